"""Counting animals, picking them out, and taking them away."""

from typing import Any

import numpy as np
from numba import types

from abm.engine.arrays import Counts, Floats, Rows
from abm.engine.bits import count_bits
from abm.engine.jit import inner, leaf
from abm.engine.lanes import LANES, Window, on_lanes
from abm.engine.rows import fill_from_end
from abm.models.lifecycle import kernels_data as d
from abm.models.lifecycle.kernels_data import Herd, Program, Work

_FEW_CELLS = 8


@on_lanes([types.uint32], types.uint32)
def _lanes_in(cells: Window, cell: Any) -> Any:
    return cells.load(2**32 - 1).bits("==", cell)


@leaf
def count_cells(cells: Rows, counts: Counts) -> None:
    """Add these animals to the counts."""
    if counts.size > _FEW_CELLS:
        for row in range(cells.size):
            counts[cells[row]] += 1
        return
    for start in range(0, cells.size, LANES):
        for cell in range(counts.size):
            counts[cell] += np.int64(count_bits(_lanes_in((cells, start), cell)))


@leaf
def remove(herd: Herd, rows: Rows, season: int) -> None:
    """The rows must rise. The last animals move into their places."""
    size, cells, counts = herd.books[d.SIZE], herd.whole[d.CELL], herd.counts
    dead = herd.ledger[season, d.DEAD]
    for cell in range(counts.size):
        counts[cell] += dead[cell]
    for k in range(rows.size):
        dead[cells[rows[k]]] += 1
    for cell in range(counts.size):
        counts[cell] -= dead[cell]
    for kept in herd.kept_whole:
        fill_from_end(herd.whole[kept], size, rows)
    for kept in herd.kept_real:
        fill_from_end(herd.real[kept], size, rows)
    herd.books[d.SIZE] = size - rows.size
    herd.books[d.LUCKY] = (size - rows.size) * (herd.books[d.LUCKY] == size)


@inner
def keep_lowest(found: int, cells: Rows, groups: Any, quotas: Floats, work: Work) -> int:
    """Of the listed rows, keep in each group the quota with the lowest draws. Returns how many.

    A cell of no group has no limit.
    """
    rows, draws, ends = work.rows, work.draws, np.zeros(quotas.size + 2, np.int64)
    for k in range(found):
        ends[groups[cells[rows[k]]] + 1] += 1
    start = 0
    for group in range(ends.size):
        start, ends[group] = start + ends[group], start
    sorted_draws, cuts = np.empty(found), np.empty(quotas.size + 1)
    for k in range(found):
        group = groups[cells[rows[k]]] + 1
        sorted_draws[ends[group]] = draws[k]
        ends[group] += 1
    cuts[0] = np.inf
    for group in range(quotas.size):
        own, quota = sorted_draws[ends[group] : ends[group + 1]], quotas[group]
        cuts[group + 1] = np.inf if quota >= own.size else _ranked(own, int(quota))
    kept = 0
    for k in range(found):
        rows[kept], draws[kept] = rows[k], draws[k]
        kept += draws[k] < cuts[groups[cells[rows[k]]] + 1]
    return kept


@leaf
def _ranked(values: Floats, rank: int) -> float:
    """The value that has `rank` others below it, by Hoare's selection."""
    low, high = 0, values.size - 1
    while low < high:
        pivot, left, right = values[rank], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        low, high = left if right < rank else low, right if rank < left else high
    return float(values[rank])


@inner
def rows_of_mothers(program: Program, herd: Herd) -> Any:
    """For each animal of age 0, its mother's row. For the others and for orphans, `NONE`."""
    size, whole, ages = herd.books[d.SIZE], herd.whole, program.codes[d.AGE_OF]
    ids, mothers, places = whole[d.ID], np.empty(size, np.int32), 2 * size + 1
    table = np.zeros(places, np.uint32)  # A hash table of rows, each plus 1.
    for row in range(size):
        place = _hashed(ids[row], places)
        while table[place]:
            place = (place + 1) % places
        table[place] = row + 1
    for row in range(size):
        mothers[row] = d.NONE
        if ages[whole[d.CELL, row]] == 0:
            place = _hashed(whole[d.MOTHER, row], places)
            while table[place] and ids[table[place] - 1] != whole[d.MOTHER, row]:
                place = (place + 1) % places
            mothers[row] = np.int64(table[place]) - 1
    return mothers


@leaf
def _hashed(animal: Any, places: int) -> int:
    return int(((np.int64(animal) * 1640531527) & 0xFFFFFFFF) * places >> 32)


@inner
def find_ties(program: Program, herd: Herd) -> None:
    """Bring `with_young` and `orphan` up to date. A founder is no orphan."""
    options, real, whole = program.options[0], herd.real, herd.whole
    mothers, ages = rows_of_mothers(program, herd), program.codes[d.AGE_OF]
    for row in range(mothers.size):
        real[options.with_young, row] = 0
    for row in range(mothers.size):
        is_young = ages[whole[d.CELL, row]] == 0 and whole[d.MOTHER, row] != 0
        real[options.orphan, row] = is_young and mothers[row] == d.NONE
        if mothers[row] != d.NONE:
            real[options.with_young, mothers[row]] = 1
