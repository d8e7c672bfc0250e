"""Decide who migrates. An animal leaves when `liability + plasticity * advantage > 0`.

Every animal that leaves lowers the advantage for the next. Ranked by liability, the animals that
want to leave therefore come first, and one cut through the ranking leaves nobody wanting to switch.
A histogram finds the bin that holds the cut, and selection finds the cut within it: O(N), no sort.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.engine.arrays import Codes, Counts, Ids, Rows, Values
from abm.engine.draws import Stream, draws_of_rows
from abm.engine.jit import inline, kernel
from abm.engine.threads import by_rows

STAY, LEAVE = 0, 1
"""These are the strategy codes of the animals that choose. Animals with a higher code keep it."""

_MOST_BINS = 2048
_SAMPLE = 256


class Prospect(NamedTuple):
    """An animal weighs this against its liability. Infinite plasticity is the ideal-free rule."""

    plasticity: float
    first_advantage: float
    """This is log fitness as the only migrant, minus log fitness as a resident when all stay."""
    crowding: float
    """Each animal that has already left lowers that advantage by this much."""


@inline
def _wants_to_leave(prospect: Prospect, liability: float, already_left: int) -> bool:
    advantage = prospect.first_advantage - prospect.crowding * already_left
    if math.isinf(prospect.plasticity):
        return advantage > 0.0
    return liability + prospect.plasticity * advantage > 0.0


@by_rows("liabilities", "strategies")
def choose_by_liability(liabilities: Values, strategies: Codes) -> None:
    """Apply the rule with no plasticity: an animal leaves if its liability is above zero."""
    for i in range(strategies.size):
        choice = np.uint8(liabilities[i] > 0.0)
        strategies[i] = choice if strategies[i] <= LEAVE else strategies[i]


@kernel
def choose_by_advantage(
    ties: Stream, ids: Ids, prospect: Prospect, liabilities: Values, strategies: Codes
) -> None:
    """Set the choices from which nobody wants to switch. A draw ranks equal liabilities."""
    # A sample sets the scale. The outer bins take whatever lies beyond it.
    top, bottom = np.float32(-np.inf), np.float32(np.inf)
    for i in range(0, ids.size, ids.size // _SAMPLE + 1):
        if strategies[i] <= LEAVE:
            top, bottom = max(top, liabilities[i]), min(bottom, liabilities[i])
    bins = min(_MOST_BINS, ids.size // 16 + 1)
    scale = np.float32(bins / (top - bottom) if top - bottom > 1e-30 else 0.0)
    last_bin = np.float32(bins - 1)

    bin_of = np.empty(ids.size, np.uint16)  # Bin 0 holds the keenest, bin `bins` the non-choosers.
    for i in range(ids.size):
        position = (top - liabilities[i]) * scale
        position = position if position > np.float32(0.0) else np.float32(0.0)
        position = position if position < last_bin else last_bin
        bin_of[i] = np.int32(position) if strategies[i] <= LEAVE else np.int32(bins)
    sizes = np.zeros(bins + 1, np.int64)
    for i in range(ids.size):
        sizes[bin_of[i]] += 1

    first, last, left = _bins_in_doubt(prospect, sizes[:bins], float(top), float(scale))
    doubtful = np.empty(sizes[first : last + 1].sum(), np.uint32)
    found = 0
    for i in range(ids.size):
        if np.uint16(bin_of[i] - first) <= last - first:
            doubtful[found] = i
            found += 1
    for i in range(ids.size):
        strategies[i] = np.uint8(bin_of[i] < first) if bin_of[i] < bins else strategies[i]
    _settle(ties, ids, prospect, liabilities, strategies, doubtful, left)


@inline
def _bins_in_doubt(
    prospect: Prospect, sizes: Counts, top: float, scale: float
) -> tuple[int, int, int]:
    """Give the first and last bin in which the cut may lie, and the number of animals before them.

    A bin's liabilities are bounded with a bin to spare, which covers rounding at its edges.
    """
    width = 1.0 / scale if scale > 0.0 else math.inf
    first, left = 0, 0
    while first < sizes.size - 1 and _wants_to_leave(
        prospect, top - (first + 2) * width, left + sizes[first] - 1
    ):
        left += sizes[first]
        first += 1
    last, ahead = first, left + sizes[first]
    while last < sizes.size - 1 and _wants_to_leave(
        prospect, top - last * width if last else math.inf, ahead
    ):
        last += 1
        ahead += sizes[last]
    return first, last, left


@inline
def _settle(
    ties: Stream,
    ids: Ids,
    prospect: Prospect,
    liabilities: Values,
    strategies: Codes,
    rows: Rows,
    left: int,
) -> None:
    """Find the cut among these rows by quickselect, and mark those that leave.

    One animal is asked, and its answer decides all those ahead of it or behind it.
    """
    draws = draws_of_rows(ties, ids, rows)
    start, stop = 0, rows.size
    while start < stop:
        asked = (start + stop) // 2
        liability, draw = liabilities[rows[asked]], draws[asked]
        rows[asked], rows[stop - 1] = rows[stop - 1], rows[asked]
        draws[asked], draws[stop - 1] = draws[stop - 1], draws[asked]
        rank = start
        for k in range(start, stop):
            other = liabilities[rows[k]]
            if other > liability or (other == liability and draws[k] > draw) or k == stop - 1:
                rows[k], rows[rank] = rows[rank], rows[k]
                draws[k], draws[rank] = draws[rank], draws[k]
                rank += 1
        if _wants_to_leave(prospect, liability, left + rank - 1):
            start = rank
        else:
            stop = rank - 1
    for k in range(start):
        strategies[rows[k]] = LEAVE
