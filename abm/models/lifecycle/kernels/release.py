"""Add unrelated animals to the herd, as founders or as a release."""

from typing import NamedTuple

from abm.engine.draws import Stream, of_process
from abm.engine.jit import leaf, step_kernel
from abm.models.lifecycle.kernels.draws import (
    round_fairly,
    shared_uniform,
)
from abm.models.lifecycle.kernels.layout import (
    AGE,
    AGE_OF,
    CELL,
    FIRST_NEW,
    SIZE,
    Herd,
    Program,
    Work,
)
from abm.models.lifecycle.kernels.newcomers import add_rows, has_room, init_newcomers
from abm.models.lifecycle.kernels.records import Span
from abm.models.lifecycle.kernels.years import is_due


class ReleaseRecord(NamedTuple):
    """Each cell gains a number of animals."""

    season: int
    years: Span
    process: int
    numbers: int
    """This row of `tables` has the mean number for each cell."""
    order: int
    """This row of `codes` lists the cells in the order in which they are rounded and filled."""
    released: int
    """This year total counts the animals that are added."""


@step_kernel
@leaf
def release(program: Program, herd: Herd, now: Stream, work: Work, step: ReleaseRecord) -> None:
    """Round each cell's number fairly, and add so many founders to it."""
    first = herd.cursor[FIRST_NEW] = herd.cursor[SIZE]
    if not is_due(program, step.years, now):
        return
    order, numbers = program.codes[step.order], work.cells
    for k in range(order.size):
        numbers[k] = program.tables[step.numbers, order[k]]
    count = int(round_fairly(numbers, shared_uniform(of_process(now, step.process), 0)))
    if not has_room(herd, count):
        return

    add_rows(herd, count)
    row = first
    for k in range(order.size):
        cell = order[k]
        herd.counts[cell] += int(numbers[k])
        for _ in range(int(numbers[k])):
            herd.whole[CELL, row] = cell
            herd.whole[AGE, row] = program.codes[AGE_OF, cell]
            row += 1
    herd.year_totals[step.released] += count
    init_newcomers(program, herd, now, first, work.rows[:0])
