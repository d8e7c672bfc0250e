"""Have the workers find the theory's value of each outcome at each point."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from abm.models.core.catalogue import predict
from abm.models.core.theory import Curves
from abm.results.outcomes import Reading, late_means
from abm.runs.pieces import Pieces, first_replicates
from abm.runs.plan import Plan
from abm.runs.source import Source
from abm.runs.tables import CENSUS, as_frame, joined
from abm.runs.workers import Workers

_MOST_ROWS = 200_000
"""The theory follows, and the figures draw, at most this many rows of a point's census."""
_SECONDS, _SHARE_OF_SIMULATION = 0.4, 0.2
"""Unless the theory was asked for, a point allows it the greater of these, in estimated work."""
_MOST_NOTED = 30
"""At most this many points get caveats, which can take ten times as long as their curves."""


@dataclass(frozen=True)
class Expectation:
    """This holds what the theory expects at one point."""

    values: dict[str, float]
    notes: list[str]
    curves: Curves
    """The curves are kept for a run, and not for a sweep."""
    curves_by_class: Curves = field(default_factory=dict)


def replicates_shown(rows_each: int) -> int:
    """Give the most replicates that the figures and the theory look at."""
    return max(_MOST_ROWS // rows_each, 1)


def expectations(
    pieces: Pieces,
    plan: Plan,
    reading: Reading,
    replicates: int,
    workers: Workers,
    theory: bool | None,
) -> list[Expectation]:
    """Give an expectation for each point. Without `theory`, it has only remarks on the census.

    If `theory` is `None`, it is given as far as it does not keep the user waiting.
    """
    with_theory = theory is not False
    points_between_notes = len(plan.points) // _MOST_NOTED + 1
    questions = (
        _Question(
            plan.source,
            plan.changes(point) | {"replicates": replicates},
            census,
            reading,
            [*plan.outcomes, *reading.also],
            with_theory=with_theory,
            seconds_allowed=None if theory else _seconds_allowed(plan, point, replicates),
            with_curves=plan.design is None,
            with_notes=point % points_between_notes == 0,
        )
        for point, census in enumerate(_censuses(pieces, plan))
    )
    answering = Workers() if plan.design is None or not with_theory else workers
    return list(answering.in_order(_Question.answer, questions))


def _seconds_allowed(plan: Plan, point: int, replicates: int) -> float:
    return max(_SECONDS, _SHARE_OF_SIMULATION * replicates * plan.sizes[point].seconds)


def _censuses(pieces: Pieces, plan: Plan) -> Iterator[Any]:
    if not predict(plan.first).follows_census:
        yield from [None] * len(plan.points)
        return
    for point, parts in itertools.groupby(pieces.by_point(CENSUS), key=lambda part: part[0]):
        most = replicates_shown(plan.sizes[point].rows)
        heads = (first_replicates(rows, most) for _, rows in parts)
        yield as_frame(joined(list(itertools.takewhile(pa.Table.__len__, heads))))


@dataclass(frozen=True)
class _Question:
    source: Source
    changes: dict[str, Any]
    census: Any
    reading: Reading
    outcomes: list[str]
    with_theory: bool
    seconds_allowed: float | None
    with_curves: bool
    with_notes: bool

    def answer(self) -> Expectation:
        scenario = self.source.scenario(self.changes)
        prediction = predict(scenario, self.census)
        prediction.seconds_allowed = self.seconds_allowed
        curves = prediction.curves if self.with_theory else {}
        scenario_notes = scenario.notes() if self.with_notes else []
        remarks = scenario_notes + prediction.remarks()
        if not curves:
            return Expectation({}, remarks, {})

        saved = self.source.saved
        first_year = self.reading.first_year(scenario.years, saved.year if saved else None)
        late = slice(first_year, None)
        values = prediction.further_theory() | late_means(curves, self.outcomes, late)
        values |= prediction.expected(late)

        caveats = prediction.caveats() if self.with_notes else []
        notes = caveats + remarks
        if saved:
            notes.append(
                "The theory starts from year 0, and knows nothing of the luck of the saved past. "
                "Intervals are for futures of that one past."
            )
        numbers = {name: float(value) for name, value in values.items() if np.ndim(value) == 0}
        if not self.with_curves:
            return Expectation(numbers, notes, {})
        return Expectation(numbers, notes, curves, prediction.curves_by_class)
