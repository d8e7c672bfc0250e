"""The result of a run or a sweep, and how it is read back from its folder."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from abm.errors import InputError
from abm.files.stored import check_format
from abm.models.core.catalogue import definition_of, predict
from abm.models.core.definition import Definition
from abm.models.core.loading import stored_scenario
from abm.models.core.theory import Prediction
from abm.models.core.words import Words
from abm.report.options import MOST_OPTIONS, Options
from abm.report.summary import headlines, run_table
from abm.results.estimates import risk_table
from abm.results.expectations import replicates_shown
from abm.results.findings import Findings
from abm.results.folder import MANIFEST, RESULTS_FORMAT, UNFINISHED, damaged, read_manifest
from abm.results.outputs import table_file
from abm.runs.batches import Batch
from abm.runs.design import LABEL, TWIN
from abm.runs.pieces import Pieces, StoredPiece, first_replicates
from abm.runs.tables import CENSUS, INDIVIDUALS, LIABILITIES, POINT, as_frame, joined
from abm.scenario.base import Scenario
from abm.scenario.checking import check

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Caption:
    """What the summary and the figures need to be told."""

    name: str
    seed: int
    heading: str
    floor: float
    outcomes: list[str]
    """Those that the user asked to see."""
    layout: dict[str, Any] | None
    """Of a sweep's figures."""
    bags: tuple[str, ...] = ()
    """The census columns of the yield, under any of a few treatments."""
    floor_of: str = "total"
    first_year: int = 1
    """This is the first year that is simulated, which follows any saved past."""


class Result:
    """A finished run or sweep. Tables in a folder are read when first asked for."""

    def __init__(
        self,
        scenario: Scenario,
        design: pd.DataFrame,
        pieces: Pieces,
        findings: Callable[[], Findings],
        caption: Caption,
        folder: Path | None = None,
    ) -> None:
        self.scenario = scenario
        """The resolved scenario, with the seed that was used. Of a sweep, its first point's."""
        self.design = design
        """A row for each point of a sweep, with its values. A run has one point."""
        self.folder = folder
        """Where the results were written, if anywhere."""
        self._pieces, self._find, self._caption = pieces, findings, caption

    @cached_property
    def census(self) -> pd.DataFrame:
        """A row for each replicate and year, and in a sweep for each point."""
        return self._pieces.frame(CENSUS)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """The model's other records, by name."""
        return {name: self._pieces.frame(name) for name in self._table_names}

    @cached_property
    def individuals(self) -> pd.DataFrame:
        """A row for each animal at each census."""
        if INDIVIDUALS not in self._pieces.names:
            raise InputError("this run kept no individuals: run it with individuals=True")
        return self._pieces.frame(INDIVIDUALS)

    @property
    def outcomes(self) -> pd.DataFrame:
        """A row for each replicate: its late means, its yield, and whether and when it died out."""
        return self._findings.outcomes

    @property
    def summary(self) -> pd.DataFrame:
        """Means with 95% intervals, beside the theory's: by outcome, and in a sweep by point."""
        return self._findings.summary if self._caption.layout else run_table(self._findings.summary)

    @property
    def differences(self) -> pd.DataFrame:
        """Each point of a sweep minus the baseline, paired by replicate, with 95% intervals."""
        return self._findings.differences

    @property
    def risk(self) -> pd.DataFrame:
        """By year, the chance of having fallen below the floor, with its 95% interval."""
        if not self._caption.layout:
            return risk_table(self.outcomes.assign(point=0), self.scenario.years).drop(
                columns=POINT
            )
        years = self.design.get("years", pd.Series(self.scenario.years, self.design.index))
        table = risk_table(self.outcomes, int(years.max()))
        return self.design.merge(table[table["year"] <= table[POINT].map(years)])

    @property
    def theory(self) -> pd.DataFrame:
        """What the theory expects: a run's census by year, or a sweep's outcomes by point."""
        return self._findings.theory

    @property
    def notes(self) -> list[str]:
        """What to bear in mind when reading the summary."""
        return self._findings.notes

    def plot(self) -> Figure:
        """A run's numbers over time, or a sweep's response curve, against the theory."""
        from abm.drawing import mark_changes
        from abm.models.core.figures import Records
        from abm.report import sweep

        if layout := self._caption.layout:
            outcome = self._headlines[0]
            return next(sweep.figures(self.summary, outcome, sweep.Layout(**layout), self._words))[
                0
            ]
        figures = definition_of(self.scenario).part("figures")
        figure: Figure = next(
            figures(self.scenario, Records(self._shown_census), self._prediction)
        )[0]
        mark_changes(figure, self.scenario.spans_of_changes())
        return figure

    def __repr__(self) -> str:
        s = self.scenario
        points = f"{len(self.design):,} points, " if self._caption.layout else ""
        return f"<Result: {s.model}, {points}{s.replicates} x {s.years} years, seed {s.seed}>"

    @cached_property
    def _findings(self) -> Findings:
        return self._find()

    @cached_property
    def _words(self) -> Words:
        return Words(self.scenario, self._caption.floor, self._caption.floor_of)

    @property
    def _headlines(self) -> list[str]:
        return headlines(self._findings.summary, self._caption.outcomes)

    @property
    def _table_names(self) -> list[str]:
        return [n for n in self._pieces.names if n not in (CENSUS, INDIVIDUALS, LIABILITIES)]

    @cached_property
    def _options(self) -> Options | None:
        """Of a study of a few named treatments, with nothing else varied."""
        factors = (self._caption.layout or {}).get("factors")
        if factors != [LABEL] or len(self.design) > MOST_OPTIONS or "years" in self.design:
            return None
        if TWIN in set(self.design[LABEL]):
            return None
        most = replicates_shown(self.scenario.years + 1)
        heads = (first_replicates(rows, most) for rows in self._pieces.labelled(CENSUS))
        census, prediction = as_frame(joined(list(heads))), predict(self.scenario)
        return Options(
            census,
            self.summary,
            self.risk,
            self._words.fall,
            self._words.species,
            tuple(self._caption.bags or prediction.bags),
            prediction.bag_parts,
            prediction.sex_ratio,
            self._caption.first_year,
        )

    @cached_property
    def _shown_census(self) -> pd.DataFrame:
        return self._pieces.frame(CENSUS, replicates_shown(self.scenario.years + 1))

    @cached_property
    def _prediction(self) -> Prediction[Any]:
        """Of a run. Its curves are those already found, so a weather file is not needed again."""
        prediction = predict(self.scenario, self._shown_census)
        prediction.curves = {name: column.to_numpy() for name, column in self.theory.items()}
        return prediction  # type: ignore[no-any-return]


def load(folder: str | os.PathLike[str]) -> Result:
    """The result that `abm.run` or `abm.sweep` wrote to a folder. Its checksums are verified."""
    path = Path(folder).expanduser()
    if (path / UNFINISHED).exists() and not (path / MANIFEST).exists():
        raise InputError(f"the study in {path} is unfinished: give its command again to finish it")
    if (manifest := read_manifest(path)) is None:
        raise InputError(f"there are no results in {path}")
    check_format(manifest.get("format"), RESULTS_FORMAT, f"{path / MANIFEST}: ")
    if "tables" not in manifest:
        raise InputError(f"{path} holds a {manifest.get('kind')}, not a run or a sweep")
    tables = {name: sum_ for name, sum_ in manifest["files"].items() if name.endswith(".parquet")}
    if broken := damaged(path, tables):
        raise InputError(
            f"{path / broken[0]} is missing or damaged: giving the study's command again mends it"
        )
    try:
        return from_manifest(path, manifest)
    except (LookupError, TypeError):
        raise InputError(f"{path / MANIFEST} is damaged: an entry is missing") from None


def from_manifest(
    folder: Path, manifest: dict[str, Any], definition: Definition | None = None
) -> Result:
    """Of a folder that is known to be whole. A user's class is known only by a `definition`."""
    home, settings = folder.resolve(), manifest["scenario"]
    design = pd.read_parquet(home / table_file("design"))
    piece = StoredPiece(
        Batch(range(len(design)), range(manifest["replicates"])),
        {name: home / table_file(name) for name in manifest["tables"]},
        {name: (home / table_file(name)).stat().st_mtime_ns for name in manifest["tables"]},
    )
    findings = Findings.read(home, manifest["notes"])
    built_on = manifest.get("built_on", settings["model"])
    scenario = (
        check(definition.scenario_type, settings)
        if definition
        else stored_scenario(settings, built_on)
    )
    caption = Caption(**manifest["caption"])
    return Result(scenario, design, Pieces([piece], design), lambda: findings, caption, folder)
