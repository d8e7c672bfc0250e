"""Give the animals' variables their values, at birth and at set points in the year."""

from typing import NamedTuple

import numpy as np

from abm.engine.arrays import Rows
from abm.engine.draws import Stream
from abm.engine.jit import leaf, step_kernel
from abm.models.lifecycle.kernels.layout import CELL, RANGES, SIZE, TACTIC_OF, Herd, Program, Work
from abm.models.lifecycle.kernels.records import HAS_TACTIC, ON_ITS_RANGE, OWN_VALUE, ZERO, Span


class Update(NamedTuple):
    """These assignments are made to every animal, in order."""

    assignments: Span
    season: int


@step_kernel
def update(program: Program, herd: Herd, now: Stream, work: Work, step: Update) -> None:
    """Make the assignments, as a step of the year."""
    assign(program, herd, step.assignments, step.season, 0, work.rows[:0])


@leaf
def assign(
    program: Program, herd: Herd, assignments: Span, season: int, first: int, mothers: Rows
) -> None:
    """Make the assignments to the animals from the row `first` on, who may have `mothers`."""
    cells, tactics = herd.whole[CELL], program.codes[TACTIC_OF]
    ranges = program.codes[RANGES + season]
    for index in range(assignments.start, assignments.stop):
        assignment = program.assignments[index]
        source, of, is_mothers = assignment.source, assignment.of, assignment.is_mothers
        values = herd.real[assignment.target, first : herd.cursor[SIZE]]
        for k in range(values.size):
            row = np.uint64(mothers[k] if is_mothers else first + k)
            if source == ZERO:
                values[k] = 0
            elif source == HAS_TACTIC:
                values[k] = tactics[cells[row]] == of
            elif source == ON_ITS_RANGE:
                values[k] = herd.conditions[of, ranges[cells[row]]]
            elif source == OWN_VALUE:
                values[k] = herd.real[of, row]
            else:
                raise AssertionError("an assignment has an unknown source")
