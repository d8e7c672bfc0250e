"""An animal's luck: the leading bits of all its draws for a year, from few calls of the generator.

Each chance event has a byte of it, and each trait's yearly effect a word. A byte settles the matter
255 times in 256. Otherwise the event's ordinary draw gives the later bits, so chances are exact.
"""

import math
from typing import Any

import numpy as np
from numba import types

from abm.engine.arrays import Floats, Rows, Values
from abm.engine.bits import list_rows, lowest_bit
from abm.engine.draws import Stream, fill_block, fill_deviates, key_of, of_process, process_number
from abm.engine.jit import inline, leaf
from abm.engine.lanes import BYTE, LANES, Window, on_lanes
from abm.engine.luck import bytes_at, bytes_below, cut_of, fill_words, is_within
from abm.engine.philox import Key
from abm.engine.scratch import BLOCK, block_of
from abm.models.lifecycle import kernels_data as d
from abm.models.lifecycle.kernels_data import Herd, Program, Work

_LUCK = process_number("lifecycle: luck")
_SHORT = 160
"""Up to so many chances, it is quicker to look up those of a batch of animals at once."""
_OUTCOME = 2
"""Added to an event's process, for the draw that says what becomes of those whom it strikes."""


@leaf
def draw_luck(program: Program, herd: Herd, now: Stream) -> None:
    """For the rows that do not have this year's yet."""
    rows = slice(herd.books[d.LUCKY], herd.books[d.SIZE])
    for call in range(program.options[0].luck_calls if rows.start < rows.stop else 0):
        first, second = herd.whole[d.LUCK + 2 * call], herd.whole[d.LUCK + 2 * call + 1]
        fill_words(of_process(now, _LUCK + call), herd.whole[d.ID, rows], first[rows], second[rows])
    herd.books[d.LUCKY] = rows.stop


@inline
def is_below(chance: float, byte: Any, ids: Rows, row: Any, key: Key) -> bool:
    """Whether the draw that begins with this byte is below the chance."""
    return is_within(256 * chance - (byte & 255), ids, row, key)


@on_lanes([types.uint32], [types.uint8], types.uint8, [types.uint8])
def _look_up(keys: Window, table: Window, first: Any, cuts: Window) -> None:
    """For the keys from `first` on, take the cuts from the next 16 entries of the table."""
    own = keys.load(0).to("trunc", BYTE)
    cuts.store(cuts.load().replaced(own.truths(">=", first), (own & 15).looked_up(table.first)))


@leaf
def strike(
    program: Program, herd: Herd, now: Stream, event: Any, keys: Rows, chances: Floats, rows: Rows
) -> int:
    """List the rows whose draws fall below the chances at their keys. Returns how many."""
    draw_luck(program, herd, now)
    luck, shift = herd.whole[d.LUCK + event.byte // 4], np.uint32(event.byte % 4 * 8)
    ids, key = herd.whole[d.ID], key_of(of_process(now, event.process), 0)
    table, cuts, is_short = block_of(np.uint8), block_of(np.uint8), chances.size <= _SHORT
    for k in range(chances.size * is_short):
        table[k] = cut_of(chances[k])
    found: Any = 0
    for start in range(0, keys.size, LANES):
        size = min(keys.size - start, LANES)
        for first in range(0, chances.size * is_short, 16):
            _look_up((keys, start), (table, first), first, (cuts, 0))
        for k in range(0 if is_short else size):
            cuts[k] = cut_of(chances[keys[np.uint64(start + k)]])
        there = ~np.uint64(0) >> np.uint64(LANES - size)
        hit = bytes_below((luck, start), shift, (cuts, 0)) & there
        tied = bytes_at((luck, start), shift, (cuts, 0)) & there
        while tied:
            row = np.uint64(start) + lowest_bit(tied)
            is_hit = is_below(chances[keys[row]], luck[row] >> shift, ids, row, key)
            hit |= np.uint64(is_hit) << lowest_bit(tied)
            tied &= tied - np.uint64(1)
        found += np.int32(list_rows((rows, found), hit, start))
    return int(found)


@leaf
def draw_outcomes(herd: Herd, now: Stream, process: int, found: int, work: Work) -> None:
    """Give the listed rows uniform draws, which owe nothing to their having been listed."""
    ids, own = herd.whole[d.ID], block_of(np.uint32)
    for start in range(0, found, BLOCK):
        rows = work.rows[start : min(start + BLOCK, found)]
        for k in range(rows.size):
            own[k] = ids[rows[k]]
        stream = of_process(now, process + _OUTCOME)
        fill_block(stream, own[: rows.size], 0, work.draws[start:])


@leaf
def add_normal(stream: Stream, ids: Rows, sd: float, values: Values) -> None:
    """Add each animal's own normal deviate to its value."""
    block, deviates = block_of(np.float64), block_of(np.float32)
    for start in range(0, ids.size if sd else 0, BLOCK):
        size = fill_block(stream, ids, start, block)
        fill_deviates(block, size, sd, deviates)
        for i in range(size):
            values[np.uint64(start + i)] += deviates[i]


@leaf
def shared_draws(stream: Stream, number: int) -> tuple[float, float]:
    """Give a uniform draw and an independent normal one that belong to an event, and no animal."""
    ids, draws, deviates = block_of(np.uint32), block_of(np.float64), block_of(np.float32)
    ids[0], ids[1] = 2 * number, 2 * number + 1
    fill_deviates(draws, fill_block(stream, ids[:2], 0, draws), 1.0, deviates)
    return draws[0], np.float64(deviates[1])


@leaf
def round_fairly(numbers: Floats, draw: float) -> float:
    """Round each number up or down so that it is right on average, and return their sum.

    One uniform draw serves them all, so any run of them with a whole sum keeps that sum.
    """
    reach, total = draw, 0.0
    for k in range(numbers.size):
        reach += numbers[k]
        numbers[k] = math.floor(reach) - total
        total += numbers[k]
    return total
