"""Hold the result of a run or a sweep, and read it back from its folder."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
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
from abm.report.decision import Decision, risks_in
from abm.report.options import MOST_OPTIONS, Options
from abm.report.settings import some_settings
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
    """A caption holds what the summary and the figures need to know about a study."""

    name: str
    seed: int
    heading: str
    floor: float
    outcomes: list[str]
    """The user asked to see these outcomes."""
    layout: dict[str, Any] | None
    """This says how a sweep's figures are laid out. A run has none."""
    bags: tuple[str, ...] = ()
    """These census columns hold the yield, under any of a few treatments."""
    floor_of: str = "total"
    first_year: int = 1
    """This is the first year that is simulated, which follows any saved past."""
    acceptable_risk: float | None = None


def compares_options(layout: dict[str, Any] | None, design: pd.DataFrame) -> bool:
    """Say whether a few named treatments are all that a study varies."""
    if (layout or {}).get("factors") != [LABEL]:
        return False
    return len(design) <= MOST_OPTIONS and "years" not in design and TWIN not in set(design[LABEL])


class Result:
    """A result is a finished run or sweep. Tables in a folder are read when first asked for."""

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
        """This is the resolved scenario with the seed that was used, or a sweep's first one."""
        self.design = design
        """This has a row for each point of a sweep, with its values. A run has one point."""
        self.folder = folder
        """The results were written to this folder, if to any."""
        self._pieces = pieces
        self._find = findings
        self._caption = caption

    @cached_property
    def census(self) -> pd.DataFrame:
        """Give the census, with a row for each replicate and year, and in a sweep each point."""
        return self._pieces.frame(CENSUS)

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Give the model's other records, by name."""
        return {name: self._pieces.frame(name) for name in self._table_names}

    @cached_property
    def individuals(self) -> pd.DataFrame:
        """Give a row for each animal at each census."""
        if INDIVIDUALS not in self._pieces.names:
            raise InputError("this run kept no individuals: run it with individuals=True")
        return self._pieces.frame(INDIVIDUALS)

    @property
    def outcomes(self) -> pd.DataFrame:
        """Give each replicate's late means, its yield, and whether and when it died out."""
        return self._findings.outcomes

    @property
    def summary(self) -> pd.DataFrame:
        """Give means with 95% intervals beside the theory, by outcome and in a sweep by point."""
        return self._findings.summary if self._caption.layout else run_table(self._findings.summary)

    @property
    def differences(self) -> pd.DataFrame:
        """Give each point of a sweep minus the baseline, with 95% intervals.

        The differences are paired by replicate.
        """
        return self._findings.differences

    @property
    def risk(self) -> pd.DataFrame:
        """Give the chance of having fallen below the floor by each year, with its 95% interval."""
        if self._caption.layout:
            years = self.design.get("years", pd.Series(self.scenario.years, self.design.index))
            table = risk_table(self.outcomes, int(years.max()))
            is_simulated = table["year"] <= table[POINT].map(years)
            table = self.design.merge(table[is_simulated])
        else:
            table = risk_table(self.outcomes.assign(point=0), self.scenario.years)
            table = table.drop(columns=POINT)
        if (zero := self.scenario.calendar().zero) is not None:
            table["calendar_year"] = table["year"] + zero
        return table

    @property
    def acceptable_risk(self) -> float | None:
        """Give the highest risk that the study accepts, if it stated one."""
        return self._caption.acceptable_risk

    @property
    def theory(self) -> pd.DataFrame:
        """Give what the theory expects: a run's census by year, or a sweep's outcomes by point."""
        return self._findings.theory

    @property
    def notes(self) -> list[str]:
        """List what to bear in mind when reading the summary."""
        return self._findings.notes

    def plot(self) -> Figure:
        """Draw a run's numbers over time, or a sweep's response curve, against the theory."""
        from abm.drawing import mark_changes, show_calendar_years
        from abm.models.core.figures import Records
        from abm.report import sweep

        if layout := self._caption.layout:
            outcome = self._headlines[0]
            responses = sweep.figures(self.summary, outcome, sweep.Layout(**layout), self._words)
            return next(responses)[0]
        draw = definition_of(self.scenario).part("figures")
        figures = draw(self.scenario, Records(self._shown_census), self._prediction)
        figure: Figure = next(figures)[0]
        mark_changes(figure, self.scenario.spans_of_changes())
        show_calendar_years(figure, self.scenario.calendar().zero)
        return figure

    def __repr__(self) -> str:
        scenario = self.scenario
        points = f"{len(self.design):,} points, " if self._caption.layout else ""
        size = f"{points}{scenario.replicates} x {scenario.years} years"
        return f"<Result: {scenario.model}, {size}, seed {scenario.seed}>"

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
        return [
            name for name in self._pieces.names if name not in (CENSUS, INDIVIDUALS, LIABILITIES)
        ]

    @cached_property
    def _options(self) -> Options | None:
        """Give the options that are compared, if a few named treatments are all that is varied."""
        if not compares_options(self._caption.layout, self.design):
            return None
        most = replicates_shown(self.scenario.years + 1)
        heads = (first_replicates(rows, most) for rows in self._pieces.labelled(CENSUS))
        census = as_frame(joined(list(heads)))
        prediction = predict(self.scenario)
        return Options(
            census=census,
            outcomes=self.outcomes,
            summary=self.summary,
            risk=self.risk,
            fall=self._words.fall,
            species=self._words.species,
            bags=tuple(self._caption.bags or prediction.bags),
            bag_parts=prediction.bag_parts,
            ratio=prediction.sex_ratio,
            first_year=self._caption.first_year,
            calendar=self._words.calendar,
            recent_risks=self._recent_risks,
        )

    @property
    def _recent_risks(self) -> pd.DataFrame | None:
        recent = self._findings.recent
        return None if recent is None else risks_in(recent)

    @cached_property
    def _decision(self) -> Decision | None:
        """Give the risks to decide by, if one is acceptable or the risk was found both ways."""
        if self.acceptable_risk is None and self._recent_risks is None:
            return None
        summary = self._findings.summary
        fall = self._words.fall
        if "years" not in self.design:
            fall += f" by {self._words.calendar.year(self.scenario.years)}"
        where = None
        if layout := self._caption.layout:
            where = partial(some_settings, self.design[[POINT, *layout["factors"]]], self._words)
        else:
            summary = summary.assign(point=0)
        return Decision(
            risks=risks_in(summary),
            recent_risks=self._recent_risks,
            acceptable=self.acceptable_risk,
            replicates=self.scenario.replicates,
            fall=fall,
            where=where,
        )

    @cached_property
    def _shown_census(self) -> pd.DataFrame:
        return self._pieces.frame(CENSUS, replicates_shown(self.scenario.years + 1))

    @cached_property
    def _prediction(self) -> Prediction[Any]:
        """Give a run's prediction with the curves already found, so no weather file is needed."""
        prediction = predict(self.scenario, self._shown_census)
        prediction.curves = {name: column.to_numpy() for name, column in self.theory.items()}
        by_class = self._findings.theory_by_class
        prediction.curves_by_class = {name: column.to_numpy() for name, column in by_class.items()}
        return prediction  # type: ignore[no-any-return]


def load(folder: str | os.PathLike[str]) -> Result:
    """Read the result that `abm.run` or `abm.sweep` wrote to a folder, and verify its checksums."""
    path = Path(folder).expanduser()
    if (path / UNFINISHED).exists() and not (path / MANIFEST).exists():
        raise InputError(f"the study in {path} is unfinished: give its command again to finish it")
    manifest = read_manifest(path)
    if manifest is None:
        raise InputError(f"there are no results in {path}")
    check_format(manifest.get("format"), RESULTS_FORMAT, f"{path / MANIFEST}: ")
    if "tables" not in manifest:
        raise InputError(f"{path} holds a {manifest.get('kind')}, not a run or a sweep")
    checksums = {
        name: checksum for name, checksum in manifest["files"].items() if name.endswith(".parquet")
    }
    if broken := damaged(path, checksums):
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
    """Read the result in a folder that is known to be whole.

    A user's class is known only if its `definition` is given.
    """
    home = folder.resolve()
    settings = manifest["scenario"]
    design = pd.read_parquet(home / table_file("design"))
    batch = Batch(range(len(design)), range(manifest["replicates"]))
    files = {name: home / table_file(name) for name in manifest["tables"]}
    stamps = {name: file.stat().st_mtime_ns for name, file in files.items()}
    pieces = Pieces([StoredPiece(batch, files, stamps)], design)
    findings = Findings.read(home, manifest["notes"])

    built_on = manifest.get("built_on", settings["model"])
    if definition:
        scenario = check(definition.scenario_type, settings)
    else:
        scenario = stored_scenario(settings, built_on)
    caption = Caption(**manifest["caption"])
    return Result(scenario, design, pieces, lambda: findings, caption, folder)
