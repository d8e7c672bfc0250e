"""Get three independent draws from one call of the generator, none of them any less exact.

An animal's 64 bits are the leading 32 bits of one uniform draw and the leading 16 of two others.
Those last two halves are called its draw bits. Leading bits nearly always settle a matter. When
they do not, the rest of the draw is the animal's ordinary draw from the stream of the process
concerned.
"""

from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from abm.engine.arrays import Codes, Floats, Ids, Rows
from abm.engine.bits import SPARE, list_rows, lowest_bit
from abm.engine.draws import DRAW_BITS_PART, ORDINARY_PART, Stream, draws_of_rows, fetch_ids, key_of
from abm.engine.jit import inline, kernel, leaf
from abm.engine.lanes import BYTE, LANES, Window, on_lanes
from abm.engine.philox import Key, draw_one, word_lanes
from abm.engine.quantiles import normal_tail
from abm.engine.scratch import BLOCK, block_of
from abm.engine.threads import by_rows, joined_rows

DrawBits = NDArray[np.uint32]
FIRST_HALF, SECOND_HALF = 16, 0
"""These shifts bring each 16-bit half of the draw bits to the bottom."""
_PARTS = 1 << 16
_LEADING_BYTE = 8
"""This further shift brings the leading byte of a half to the bottom."""
_NO_GROUP = 15
"""With fewer groups than this, the cuts of a batch of animals are looked up at once."""


@leaf
def fill_words(stream: Stream, ids: Ids, leading: DrawBits, draw_bits: DrawBits) -> None:
    """Give each id the leading 32 bits of a draw, and its draw bits."""
    key = key_of(stream, DRAW_BITS_PART)
    for start in range(0, ids.size, LANES):
        fetch_ids((ids, start + BLOCK))
        word_lanes((ids, start), (leading, start), (draw_bits, start), key)


@by_rows("ids", "draw_bits")
def fill_draw_bits(stream: Stream, ids: Ids, draw_bits: DrawBits) -> None:
    """Write each id's draw bits, and keep nothing of the third draw."""
    fill_words(stream, ids, draw_bits, draw_bits)


def draw_bits_of(stream: Stream, ids: Ids) -> DrawBits:
    """Give each id's draw bits, in a new array."""
    draw_bits = np.empty(ids.size, np.uint32)
    fill_draw_bits(stream, ids, draw_bits)
    return draw_bits


@leaf
def whole_tail(key: Key, animal: Any, word: Any) -> float:
    """Give the normal quantile of a draw whose leading `word` is near an end.

    All the bits of the draw matter there.
    """
    leading, rest = (word + 0.5) * 2.0**-32, draw_one(animal, key)
    beyond = min(leading, 1.0 - leading) + (rest - 0.5) * 2.0**-32
    return normal_tail(beyond) if leading < 0.5 else -normal_tail(beyond)


@kernel
def whole_draws(stream: Stream, ids: Ids, draw_bits: DrawBits, half: int, rows: Rows) -> Floats:
    """Give the uniform draws that begin with one half of the draw bits, for these rows."""
    draws = draws_of_rows(stream, ids, rows)
    for k in range(rows.size):
        draws[k] = ((draw_bits[rows[k]] >> half) % _PARTS + draws[k]) / _PARTS
    return draws


def _comparison(relation: str) -> Any:
    def write(draw_bits: Window, shift: Any, cuts: Window) -> Any:
        return (draw_bits.load(0) >> shift).to("trunc", BYTE).bits(relation, cuts.load())

    return on_lanes([types.uint32], types.uint32, [types.uint8])(write)


bytes_below, bytes_at = _comparison("<"), _comparison("==")
"""These mark the lanes where a byte of the draw bits is below the lane's cut, or equals it."""


@inline
def cut_of(chance: float) -> Any:
    """Give the cut of a chance, which is its leading byte.

    A draw that begins with a lower byte is below the chance. One that begins with this byte may be.
    """
    return np.uint8(min(max(256 * chance, 0.0), 255.0))


@inline
def is_within(gap: float, ids: Ids, row: Any, key: Key) -> bool:
    """Say whether the rest of a draw is below the `gap` between its leading bits and a chance."""
    if abs(gap - 0.5) < 0.5:  # One branch, and seldom taken.
        return bool(draw_one(ids[row], key) < gap)
    return gap >= 1


@on_lanes([types.uint8], [types.uint8], [types.uint8])
def _look_up(group: Window, table: Window, cuts: Window) -> None:
    codes = group.load(_NO_GROUP)
    cuts.store(codes.replaced(codes.truths(">", _NO_GROUP), _NO_GROUP).looked_up(table.first))


@leaf
def _list_hits(
    stream: Stream,
    ids: Ids,
    draw_bits: DrawBits,
    half: int,
    group: Codes,
    chance: Floats,
    rows: Rows,
) -> int:
    key = key_of(stream, ORDINARY_PART)
    table, cuts = block_of(np.uint8), block_of(np.uint8)
    is_short = chance.size <= _NO_GROUP
    table_size = _NO_GROUP + 1 if is_short else 256
    for code in range(table_size):
        table[code] = cut_of(chance[code]) if code < chance.size else 0
    found: Any = 0
    for start in range(0, ids.size, LANES):
        if is_short:
            _look_up((group, start), (table, 0), (cuts, 0))
        else:
            for lane in range(LANES):
                cuts[lane] = table[group[start + lane]] if start + lane < ids.size else 0
        hit = bytes_below((draw_bits, start), half + _LEADING_BYTE, (cuts, 0))
        tied = bytes_at((draw_bits, start), half + _LEADING_BYTE, (cuts, 0))
        while tied:
            row = start + int(np.int32(lowest_bit(tied)))
            if row < ids.size and group[row] < chance.size:
                gap = chance[group[row]] * _PARTS - (draw_bits[row] >> half) % _PARTS
                is_hit = is_within(gap, ids, row, key)
                hit |= np.uint64(is_hit) << lowest_bit(tied)
            tied &= tied - np.uint64(1)
        found += np.int32(list_rows((rows, found), hit, start))
    return int(found)


@by_rows("ids", "draw_bits", "group", join=joined_rows)
def draw_hits(
    stream: Stream, ids: Ids, draw_bits: DrawBits, half: int, group: Codes, chance: Floats
) -> Rows:
    """Give the rows of the animals whose whole draw falls below the chance of their group."""
    rows = np.empty(ids.size + SPARE, np.uint32)
    return rows[: _list_hits(stream, ids, draw_bits, half, group, chance, rows)]
