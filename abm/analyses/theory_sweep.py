"""Fill a sweep's design from the theory alone."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from abm.analyses.points import at_each_point
from abm.errors import InputError
from abm.files.stored import input_checksums
from abm.models.core.catalogue import predict
from abm.results.folder import DEFAULT_FOLDER, default_folders, try_writing, write_manifest, writing
from abm.results.outputs import REPORT
from abm.results.study import RunOptions
from abm.results.writing import write_text
from abm.runs.design import LABEL, Design
from abm.runs.source import Source
from abm.runs.tables import write_frame
from abm.scenario.checking import dotted
from abm.scenario.writing import toml_value
from abm.text import aligned, counted, first_few

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_USUALLY_SHOWN = "total", "migrant_share", "growth_rate", "equilibrium"
_MOST_PRINTED, _MOST_ON_A_PAGE = 30, 400
_WHY_NOT = "no_answer"


@dataclass(repr=False)
class TheorySweep:
    """This holds what `partmig theory` says at each point of a design."""

    design: pd.DataFrame
    """This has a row for each point, with its settings."""
    answers: pd.DataFrame
    """This has the same rows, with a column for each answer."""
    notes: list[str]
    """These say what to bear in mind."""
    _shown: list[str]
    folder: Path | None = None
    """This is where the sweep was written, if anywhere."""

    @property
    def table(self) -> pd.DataFrame:
        """Give the settings beside their answers, as in `theory.csv`."""
        clashing = {name: f"{name}_in_theory" for name in self.design}
        return self.design.join(self.answers.rename(columns=clashing))

    @property
    def summary(self) -> pd.DataFrame:
        """Give a row for each point and number, as in a simulated sweep's `summary.csv`."""
        numbers = self.answers.select_dtypes("number")
        rows = numbers.melt(var_name="outcome", value_name="theory", ignore_index=False)
        return self.design.join(rows).reset_index(drop=True)

    def plot(self) -> Figure:
        """Draw the first figure of the report."""
        for figure, _ in self._figures():
            return figure
        raise InputError("the theory gave no numbers to draw")

    def __repr__(self) -> str:
        words = aligned(self._cells(_MOST_PRINTED))
        if len(self.design) > _MOST_PRINTED:
            words += f"\nThese are the first {_MOST_PRINTED} of {len(self.design):,} settings."
        return words

    def _cells(self, most: int) -> list[list[str]]:
        table = pd.concat([self.design, self.answers[self._shown]], axis=1)[:most]
        header = [name if "." in name else name.replace("_", " ") for name in table]
        return [header, *([_cell(value) for value in row] for row in table.itertuples(index=False))]

    def _figures(self) -> list[tuple[Figure, str]]:
        from abm.analyses.figures import theory_figures

        return list(theory_figures(self.design, self.answers[self._shown].select_dtypes("number")))


def sweep_theory(
    source: Source, design: Design, outcomes: list[str], options: RunOptions, *, report: bool
) -> TheorySweep:
    """Ask the theory at each point, and write the answers if there is a folder for them."""
    folder = None if options.out is None else Path(options.out).expanduser()
    if options.out is DEFAULT_FOLDER:
        folder = next(x for x in default_folders(f"{source.name}-theory") if not x.exists())
    if folder:
        try_writing(folder, options.overwrite)
    notes = source.scenario(design.points[0], quiet=False).cautions()
    notes += source.definition.theory_notes(shown=True)
    work = partial(_answers, source)
    found = at_each_point(work, source, design.points, options.workers, options.progress)
    answers = pd.DataFrame([row for row, _ in found])
    if _WHY_NOT in answers:
        reasons = answers[_WHY_NOT].dropna()
        if len(reasons) == len(answers):
            raise InputError(reasons.iloc[0])
        notes.append(
            f"The column {_WHY_NOT} says why there is none at {counted(len(reasons), 'setting')}."
        )
    notes += dict.fromkeys(note for _, limits in found for note in limits)
    if design.method != "grid" and source.seed_was_drawn:
        notes.append(f"The design was drawn with the seed {source.seed}.")
    if unknown := [name for name in outcomes if name not in answers]:
        raise InputError(f"the theory gives no {unknown[0]}. It has {first_few(list(answers), 12)}")

    shown = outcomes or [name for name in _USUALLY_SHOWN if name in answers] or list(answers)[:4]
    result = TheorySweep(_settings(source, design), answers, notes, shown, folder)
    if folder:
        _write(result, source, folder, overwrite=options.overwrite, report=report)
    return result


def _answers(source: Source, point: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        prediction = predict(source.scenario(point))
        try:
            answers = dotted(prediction.answers())
        except InputError as reason:
            return {_WHY_NOT: str(reason)}, []
    return {name: _in_a_cell(x) for name, x in answers.items() if x != {}}, prediction.limits()


def _in_a_cell(value: Any) -> Any:
    return toml_value(value) if isinstance(value, list | Mapping) else value


def _settings(source: Source, design: Design) -> pd.DataFrame:
    """Give each point's value of each key, also where a treatment leaves the key as it was."""
    rows = []
    for number, point in enumerate(design.points):
        usual = dotted(source.scenario(point).settings()) if len(point) < len(design.keys) else {}
        row: dict[str, Any] = {"point": number}
        if design.labels:
            row[LABEL] = design.labels[number]
        rows.append(row | {key: _in_a_cell(point.get(key, usual.get(key))) for key in design.keys})
    return pd.DataFrame(rows)


def _cell(value: Any) -> str:
    if pd.isna(value):
        return "none"
    if isinstance(value, float):
        return f"{value:,.1f}" if abs(value) >= 100 else f"{round(value, 9):z.4g}"
    return str(value)


def _write(
    result: TheorySweep, source: Source, folder: Path, *, overwrite: bool, report: bool
) -> None:
    from abm.report import pages

    scenario = source.scenario()
    with writing(folder, overwrite=overwrite) as stage:
        write_frame(result.table, stage / "theory.csv")
        write_frame(result.summary, stage / "summary.csv")
        if report:
            size = counted(len(result.design), "setting")
            opening = f"This is the theory at {size}. Nothing was simulated."
            sections = [
                pages.Section("The theory at each setting", figures=result._figures()),
                pages.Section(
                    "Table",
                    cells=result._cells(_MOST_ON_A_PAGE),
                    key="theory.csv has every setting and answer.",
                ),
            ]
            write_text(
                stage / REPORT,
                pages.report(
                    source.title_for(scenario), [opening], result.notes, sections, scenario
                ),
            )
        inputs = input_checksums([*source.files, *scenario.input_files()])
        write_manifest(stage, kind="sweep of the theory", inputs=inputs)
