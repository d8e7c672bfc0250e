"""Gather what a study found: outcomes, their summary beside the theory, and differences."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Self

import pandas as pd

from abm.results.estimates import difference_table, summary_table
from abm.results.expectations import Expectation, expectations
from abm.results.outcomes import Reading, read_outcomes
from abm.results.outputs import table_file
from abm.runs.pieces import Pieces
from abm.runs.plan import Plan
from abm.runs.tables import POINT, write_frame
from abm.runs.workers import Workers

_MOST_NOTES = 6
_TABLES = ("outcomes", "summary", "differences", "theory")
_BY_CLASS = "theory_by_class"
_RECENT = "if_recent_years_last"


@dataclass(frozen=True)
class Findings:
    """These are a study's tables and notes. A sweep's tables begin with `point` and its keys."""

    outcomes: pd.DataFrame
    summary: pd.DataFrame
    differences: pd.DataFrame
    theory: pd.DataFrame
    """This holds a run's expected census by year, or a sweep's expected outcomes by point."""
    notes: list[str]
    recent: pd.DataFrame | None = None
    """This is the summary by point if the recent years' rates last, where those were simulated."""
    cautions: list[str] = field(default_factory=list)
    """These notes bear on the answer itself, so a report gives them first. They are not stored."""
    theory_by_class: pd.DataFrame = field(default_factory=pd.DataFrame)
    """This holds a run's expected states by year, for the figures of each class."""

    @classmethod
    def of(
        cls,
        pieces: Pieces,
        plan: Plan,
        replicates: int,
        reading: Reading,
        workers: Workers,
        baseline: int,
        theory: bool | None,
        notes: Sequence[str],
        recent: pd.DataFrame | None,
    ) -> Self:
        """Read the census once, and ask the theory about each point."""
        outcomes = read_outcomes(pieces, plan, reading, replicates)
        expected = expectations(pieces, plan, reading, replicates, workers, theory)
        summary = summary_table(outcomes, [point.values for point in expected])
        baselines = plan.design.baselines(baseline) if plan.design else [0]
        differences = difference_table(outcomes, baselines)
        on_risk = reading.cautions(outcomes, plan)
        cautions = [*notes, *on_risk]
        notes = [
            *notes,
            *plan.source.definition.theory_notes(theory is not False),
            *on_risk,
            *_notes_of_points(expected, plan),
        ]
        if plan.design is None:
            return cls(
                outcomes=outcomes.drop(columns=POINT),
                summary=summary.drop(columns=POINT),
                differences=differences.drop(columns=POINT),
                theory=_theory_by_year(expected[0], plan.first.years),
                notes=notes,
                recent=recent,
                theory_by_class=pd.DataFrame(expected[0].curves_by_class),
                cautions=cautions,
            )
        return cls(
            outcomes=plan.table.merge(outcomes),
            summary=plan.table.merge(summary),
            differences=plan.table.merge(differences),
            theory=plan.table.merge(_theory_by_point(summary)),
            notes=notes,
            recent=None if recent is None else plan.table.merge(recent),
            cautions=cautions,
        )

    def write(self, folder: Path) -> None:
        """Write every table as Parquet, and the two that people read as CSV too."""
        for name in _TABLES:
            write_frame(getattr(self, name), folder / table_file(name))
        write_frame(self.summary, folder / "summary.csv")
        if len(self.differences):
            write_frame(self.differences, folder / "differences.csv")
        if len(self.theory_by_class):
            write_frame(self.theory_by_class, folder / table_file(_BY_CLASS))
        if self.recent is not None:
            write_frame(self.recent, folder / table_file(_RECENT))
            write_frame(self.recent, folder / f"{_RECENT}.csv")

    @classmethod
    def read(cls, folder: Path, notes: list[str]) -> Self:
        """Read back the tables that were written to a folder."""
        tables = {name: pd.read_parquet(folder / table_file(name)) for name in _TABLES}
        if (file := folder / table_file(_BY_CLASS)).exists():
            tables[_BY_CLASS] = pd.read_parquet(file)
        file = folder / table_file(_RECENT)
        return cls(**tables, notes=notes, recent=pd.read_parquet(file) if file.exists() else None)


def _notes_of_points(expected: list[Expectation], plan: Plan) -> list[str]:
    """Give each of the first few notes once, and say where it applies unless that is everywhere."""
    points_by_note: dict[str, list[int]] = {}
    for point, expectation in enumerate(expected):
        for note in expectation.notes:
            points_by_note.setdefault(note, []).append(point)

    notes = []
    for note, points in list(points_by_note.items())[:_MOST_NOTES]:
        if len(points) < len(expected):
            notes.append(f"{_in_settings(points, plan)}: {note}")
        else:
            notes.append(note)
    return notes


def _in_settings(points: list[int], plan: Plan) -> str:
    first = points[0]
    label = plan.design.labels[first] if plan.design and plan.design.labels else ""
    where = f"In setting {first}"
    if label:
        where += f' ("{label}")'
    if len(points) > 1:
        where += " and others"
    return where


def _theory_by_year(expected: Expectation, years: int) -> pd.DataFrame:
    return pd.DataFrame(expected.curves, range(years + 1)).rename_axis("year").reset_index()


def _theory_by_point(summary: pd.DataFrame) -> pd.DataFrame:
    table = summary.pivot(index=POINT, columns="outcome", values="theory")
    return table.dropna(axis=1, how="all").rename_axis(columns=None).reset_index()
