"""Count the animals by cell, and take some of them out of the herd."""

from typing import Any

import numpy as np
from numba import types

from abm.engine.arrays import Counts, Rows
from abm.engine.bits import count_bits
from abm.engine.jit import leaf
from abm.engine.lanes import LANES, Window, on_lanes
from abm.engine.on_demand import on_demand
from abm.engine.rows import move_from_end
from abm.models.lifecycle.kernels.layout import CELL, DEAD, ROWS_WITH_BITS, SIZE, Herd

_FEW_CELLS = 8
_NO_CELL = 2**32 - 1


@on_lanes([types.uint32], types.uint32)
def _lanes_in(cells: Window, cell: Any) -> Any:
    return cells.load(_NO_CELL).bits("==", cell)


@on_demand
@leaf
def count_cells(cells: Rows, counts: Counts) -> None:
    """Add the animals that are in these cells to the counts."""
    if counts.size > _FEW_CELLS:
        for row in range(cells.size):
            counts[cells[row]] += 1
        return
    for start in range(0, cells.size, LANES):
        for cell in range(counts.size):
            counts[cell] += np.int64(count_bits(_lanes_in((cells, start), cell)))


@on_demand
@leaf
def remove(herd: Herd, rows: Rows, season: int) -> None:
    """Take out the animals in these rows, which must rise, and count them among the season's dead.

    The last animals of the herd move into their places.
    """
    size, cells, counts = herd.cursor[SIZE], herd.whole[CELL], herd.counts
    dead = herd.totals_by_cell[season, DEAD]
    # The counts fall by as much as the dead rise, so one pass over the rows does for both.
    for cell in range(counts.size):
        counts[cell] += dead[cell]
    for k in range(rows.size):
        dead[cells[rows[k]]] += 1
    for cell in range(counts.size):
        counts[cell] -= dead[cell]

    for kept in herd.kept_whole:
        move_from_end(herd.whole[kept], size, rows)
    for kept in herd.kept_real:
        move_from_end(herd.real[kept], size, rows)
    for state in range(len(herd.states)):
        move_from_end(herd.states[state], size, rows)
    herd.cursor[SIZE] = size - rows.size
    if herd.cursor[ROWS_WITH_BITS] == size:
        herd.cursor[ROWS_WITH_BITS] = size - rows.size
    else:  # Animals with no draw bits have moved in among the others.
        herd.cursor[ROWS_WITH_BITS] = 0
