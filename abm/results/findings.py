"""What a study found: outcomes, their summary beside the theory, and differences."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import pandas as pd

from abm.results.estimates import difference_table, summary_table
from abm.results.expectations import expectations
from abm.results.outcomes import Reading, read_outcomes
from abm.results.outputs import table_file
from abm.runs.pieces import Pieces
from abm.runs.plan import Plan
from abm.runs.tables import POINT, write_frame
from abm.runs.workers import Workers

_MOST_NOTES = 6


@dataclass(frozen=True)
class Findings:
    """Each table of a sweep begins with `point` and the varied keys."""

    outcomes: pd.DataFrame
    summary: pd.DataFrame
    differences: pd.DataFrame
    theory: pd.DataFrame
    """A run's expected census by year, or a sweep's expected outcomes by point."""
    notes: list[str]

    @classmethod
    def of(
        cls,
        pieces: Pieces,
        plan: Plan,
        replicates: int,
        reading: Reading,
        workers: Workers,
        baseline: int,
        theory: bool,
        notes: Sequence[str],
    ) -> Self:
        """Read the census once, and ask the theory about each point."""
        outcomes = read_outcomes(pieces, plan, reading, replicates)
        expected = expectations(pieces, plan, reading, replicates, workers, theory)
        summary = summary_table(outcomes, [point.values for point in expected])
        differences = difference_table(
            outcomes, plan.design.baselines(baseline) if plan.design else [0]
        )
        notes = [
            *notes,
            *plan.source.definition.theory_notes(theory),
            *reading.cautions(outcomes, plan),
        ]
        noted: dict[str, list[int]] = {}
        for point, expectation in enumerate(expected):
            for note in expectation.notes:
                noted.setdefault(note, []).append(point)
        for note, points in list(noted.items())[:_MOST_NOTES]:
            label = plan.design.labels[points[0]] if plan.design and plan.design.labels else ""
            where = f"In setting {points[0]}"
            if label:
                where += f' ("{label}")'
            if len(points) > 1:
                where += " and others"
            notes.append(f"{where}: {note}" if len(points) < len(expected) else note)
        if plan.design is None:
            curves = (
                pd.DataFrame(expected[0].curves, range(plan.first.years + 1))
                .rename_axis("year")
                .reset_index()
            )
            tables = (table.drop(columns=POINT) for table in (outcomes, summary, differences))
        else:
            by_point = summary.pivot(index=POINT, columns="outcome", values="theory")
            curves = by_point.dropna(axis=1, how="all").rename_axis(columns=None).reset_index()
            curves = plan.table.merge(curves)
            tables = (plan.table.merge(table) for table in (outcomes, summary, differences))
        return cls(next(tables), next(tables), next(tables), curves, notes)

    def write(self, folder: Path) -> None:
        """All as Parquet, and the two that people read as CSV."""
        for name in _TABLES:
            write_frame(getattr(self, name), folder / table_file(name))
        write_frame(self.summary, folder / "summary.csv")
        if len(self.differences):
            write_frame(self.differences, folder / "differences.csv")

    @classmethod
    def read(cls, folder: Path, notes: list[str]) -> Self:
        """As they were written."""
        return cls(**{n: pd.read_parquet(folder / table_file(n)) for n in _TABLES}, notes=notes)


_TABLES = ("outcomes", "summary", "differences", "theory")
