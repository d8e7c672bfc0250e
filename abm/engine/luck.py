"""Three independent draws from one call of the generator, none of them any less exact.

An animal's 64 bits are the leading 32 of one uniform draw and the leading 16 of two others. Its
`luck` is those last two. Leading bits nearly always settle a matter. When they do not, the rest of
the draw is the animal's ordinary draw from the stream of the process concerned.
"""

from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from abm.engine.arrays import Codes, Floats, Ids, Rows
from abm.engine.bits import SPARE, lanes_with, list_rows, lowest_bit
from abm.engine.draws import Stream, draws_of_rows, fetch_ids, key_of
from abm.engine.jit import kernel, leaf
from abm.engine.lanes import LANES, QUARTER, Window, on_lanes
from abm.engine.philox import draw_one, word_lanes
from abm.engine.quantiles import normal_tail
from abm.engine.scratch import BLOCK, block_of
from abm.engine.threads import by_rows, joined_rows

Luck = NDArray[np.uint32]
FIRST_HALF, SECOND_HALF = 16, 0
"""Shifts that bring each 16-bit draw to the bottom."""
_PARTS = 1 << 16


@leaf
def fill_words(stream: Stream, ids: Ids, leading: Luck, luck: Luck) -> None:
    """Give each id the leading 32 bits of a draw, and its luck."""
    key = key_of(stream, 1)
    for start in range(0, ids.size, LANES):
        fetch_ids((ids, start + BLOCK))
        word_lanes((ids, start), (leading, start), (luck, start), key)


@by_rows("ids", "luck")
def draw_luck(stream: Stream, ids: Ids, luck: Luck) -> None:
    """Only the luck."""
    fill_words(stream, ids, luck, luck)


def luck_of(stream: Stream, ids: Ids) -> Luck:
    """The same as a new array."""
    luck = np.empty(ids.size, np.uint32)
    draw_luck(stream, ids, luck)
    return luck


@leaf
def whole_tail(stream: Stream, animal: Any, word: Any) -> float:
    """The normal quantile of a draw whose leading `word` is near an end, where all bits matter."""
    leading, rest = (word + 0.5) * 2.0**-32, draw_one(animal, key_of(stream, 0))
    beyond = min(leading, 1.0 - leading) + (rest - 0.5) * 2.0**-32
    return normal_tail(beyond) if leading < 0.5 else -normal_tail(beyond)


@kernel
def whole_draws(stream: Stream, ids: Ids, luck: Luck, half: int, rows: Rows) -> Floats:
    """The uniform draws of the animals in these rows."""
    draws = draws_of_rows(stream, ids, rows)
    for k in range(rows.size):
        draws[k] = ((luck[rows[k]] >> half) % _PARTS + draws[k]) / _PARTS
    return draws


@on_lanes([types.uint32], types.uint32, types.uint32)
def _up_to(luck: Window, half: Any, cut: Any) -> Any:
    return (luck.load(0) >> half).to("trunc", QUARTER).bits("<=", luck.builder.trunc(cut, QUARTER))


@on_lanes([types.uint32], types.uint32, types.uint32)
def _at(luck: Window, half: Any, cut: Any) -> Any:
    return (luck.load(0) >> half).to("trunc", QUARTER).bits("==", luck.builder.trunc(cut, QUARTER))


@leaf
def _strike(
    stream: Stream, ids: Ids, luck: Luck, half: int, group: Codes, chance: Floats, rows: Rows
) -> int:
    found: Any = 0
    key, cuts = key_of(stream, 0), block_of(np.uint32)
    for code in range(chance.size):
        cuts[code] = np.uint32(min(max(chance[code] * _PARTS, 0.0), _PARTS - 1.0))
    for start in range(0, ids.size, LANES):
        hit, low, tied, last = np.uint64(0), np.uint64(0), np.uint64(0), 0.0
        for code in range(chance.size):
            members = lanes_with((group, start), code)
            if not (members and chance[code] > 0):
                continue
            if chance[code] != last:
                cut, last = cuts[code], chance[code]
                low, tied = _up_to((luck, start), half, cut), _at((luck, start), half, cut)
            hit |= members & low
            members &= tied
            while members:
                bit = lowest_bit(members)
                rest = draw_one(ids[start + int(np.int32(bit))], key)
                hit ^= np.uint64(not rest < last * _PARTS - cuts[code]) << bit
                members &= members - np.uint64(1)
        found += np.int32(list_rows((rows, found), hit, start))
    return int(found)


@by_rows("ids", "luck", "group", join=joined_rows)
def struck_by_luck(
    stream: Stream, ids: Ids, luck: Luck, half: int, group: Codes, chance: Floats
) -> Rows:
    """The rows of the animals whose whole draw falls below the chance of their group."""
    rows = np.empty(ids.size + SPARE, np.uint32)
    return rows[: _strike(stream, ids, luck, half, group, chance, rows)]
