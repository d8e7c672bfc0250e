"""Add the states, stocks and loci to the row of the census that is about to be taken."""

import math
from typing import NamedTuple

from abm.engine.draws import Stream
from abm.engine.jit import step_kernel
from abm.engine.tally import moments
from abm.models.lifecycle.kernels.layout import CELL, CENSUS_ROW, SIZE, Herd, Program, Work
from abm.models.lifecycle.kernels.records import NONE, REPLICATES_IN_DETAIL

_REPLICATE = 1


class Summary(NamedTuple):
    """A row of one of the herd's arrays fills the census from the column at `place`."""

    row: int
    place: int
    scale: float = 1.0


class Breakdown(NamedTuple):
    """A value is summed over the animals of each age class and tactic."""

    groups: int
    """This row of `codes` gives each cell's column, counted from `place`."""
    place: int
    state: int = NONE
    real: int = NONE
    table: int = NONE
    """The value is in a row of one of `states`, `real` and `tables`."""


@step_kernel
def note_state(program: Program, herd: Herd, now: Stream, work: Work, step: Summary) -> None:
    """Note a state's mean and standard deviation, which are 0 if there are no animals."""
    values = herd.states[step.row, : herd.cursor[SIZE]]
    if not values.size:
        return
    origin, total, squares = values[0], 0.0, 0.0
    for k in range(values.size):  # Gaps from one of the values lose no digits when squared.
        total += values[k] - origin
        squares += (values[k] - origin) ** 2
    out, gap = herd.census[herd.cursor[CENSUS_ROW]], total / values.size
    out[step.place] = origin + gap
    out[step.place + 1] = math.sqrt(max(squares / values.size - gap**2, 0.0))


@step_kernel
def note_stock(program: Program, herd: Herd, now: Stream, work: Work, step: Summary) -> None:
    """Note a stock on each range."""
    out = herd.census[herd.cursor[CENSUS_ROW]]
    for place in range(program.capacities.size):
        out[step.place + place] = herd.conditions[step.row, place]


@step_kernel
def note_mean(program: Program, herd: Herd, now: Stream, work: Work, step: Summary) -> None:
    """Note the mean of a row of `real`, times the scale."""
    mean = moments(herd.real[step.row, : herd.cursor[SIZE]])[0]
    herd.census[herd.cursor[CENSUS_ROW], step.place] = step.scale * mean


@step_kernel
def break_down(program: Program, herd: Herd, now: Stream, work: Work, step: Breakdown) -> None:
    """Sum a value by age class and tactic, in the replicates that are kept in detail."""
    if now[_REPLICATE] >= REPLICATES_IN_DETAIL:
        return
    sums, cells = work.cells, herd.whole[CELL, : herd.cursor[SIZE]]
    sums.fill(0)
    if step.state != NONE:
        for row in range(cells.size):
            sums[cells[row]] += herd.states[step.state, row]
    elif step.real != NONE:
        for row in range(cells.size):
            sums[cells[row]] += herd.real[step.real, row]
    else:
        for cell in range(sums.size):
            sums[cell] = herd.counts[cell] * program.tables[step.table, cell]
    out, groups = herd.census[herd.cursor[CENSUS_ROW], step.place :], program.codes[step.groups]
    for cell in range(sums.size):
        out[groups[cell]] += sums[cell]
