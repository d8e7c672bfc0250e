"""Add the states, stocks and loci to the row of the census that is about to be taken."""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import types

from abm.engine.draws import Stream
from abm.engine.groups import add_by_group
from abm.engine.jit import step_kernel
from abm.engine.lanes import LANES, Window, on_lanes
from abm.engine.making import fill
from abm.engine.scratch import BLOCK, block_of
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


@on_lanes([types.float64], types.float64, [types.float64], [types.float64])
def _add_gaps(values: Window, origin: Any, totals: Window, squares: Window) -> None:
    """Add up the gaps from one of the values, which lose no digits when they are squared."""
    gaps = values.load() - origin
    totals.store(totals.load() + gaps)
    squares.store(squares.load() + gaps * gaps)


@step_kernel
def note_state(program: Program, herd: Herd, now: Stream, work: Work, step: Summary) -> None:
    """Note a state's mean and standard deviation, which are 0 if there are no animals."""
    values = herd.states[step.row, : herd.cursor[SIZE]]
    if not values.size:
        return
    origin, sums = values[0], block_of(np.float64)[: 2 * LANES]
    fill(sums, 0)
    in_lanes = values.size - values.size % LANES
    for start in range(0, in_lanes, LANES):
        _add_gaps((values, start), origin, (sums, 0), (sums, LANES))
    total, squares = 0.0, 0.0
    for lane in range(LANES):
        total += sums[lane]
        squares += sums[LANES + lane]
    for k in range(in_lanes, values.size):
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
    fill(sums, 0)
    if step.state != NONE:
        add_by_group(herd.states[step.state], cells, sums)
    elif step.real != NONE:
        values = block_of(np.float64)
        for start in range(0, cells.size, BLOCK):
            own, real = cells[start : start + BLOCK], herd.real[step.real, start:]
            for k in range(own.size):
                values[k] = real[k]
            add_by_group(values, own, sums)
    else:
        for cell in range(sums.size):
            sums[cell] = herd.counts[cell] * program.tables[step.table, cell]
    out, groups = herd.census[herd.cursor[CENSUS_ROW], step.place :], program.codes[step.groups]
    for cell in range(sums.size):
        out[groups[cell]] += sums[cell]
