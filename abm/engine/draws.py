"""Every random draw belongs to an animal.

A draw is a pure function of (seed, replicate, year, process, id). It does not depend on the order
of the animals, on who else is alive, or on which worker runs the replicate.
"""

import math
import zlib
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import types
from numpy.typing import ArrayLike

from abm.engine.arrays import Codes, Floats, Ids, Rows, Values
from abm.engine.bits import SPARE, lanes_below, lanes_with, list_rows, lowest_bit
from abm.engine.jit import inline, kernel, leaf, shared
from abm.engine.lanes import LANES, Window, on_lanes
from abm.engine.philox import Key, draw_lanes, philox4x32
from abm.engine.quantiles import normal_lanes, normal_tail
from abm.engine.scratch import BLOCK, block_of
from abm.engine.threads import by_rows, joined_rows
from abm.errors import InputError

_process_names: dict[int, str] = {}


Stream = tuple[int, int, int, int]
"""A stream is `Draws` as a plain tuple, which Python hands to a kernel in a third of the time."""
YEAR, PROCESS = 2, 3
ORDINARY_PART, DRAW_BITS_PART = 0, 1
"""These parts of a stream give its ordinary draws and its draw bits (see `key_of`)."""


class Draws(NamedTuple):
    """This gives the draws of one process in one year. An id always gives the same draw."""

    seed: int
    replicate: int
    year: int
    process: int

    def uniform(self, ids: ArrayLike) -> Floats:
        """Give one draw for each id, uniform on (0, 1)."""
        out = np.empty(np.size(ids))
        fill_uniform(self[:], _checked(ids), out)
        return out

    def normal(self, ids: ArrayLike) -> Floats:
        """Give one standard normal draw for each id: the normal quantile of `uniform(ids)`."""
        out = np.zeros(np.size(ids), np.float32)
        add_deviates(self[:], _checked(ids), 1.0, out)
        return out.astype(np.float64)


def _checked(ids: ArrayLike) -> Ids:
    """Refuse a count, a mask or a trait in place of ids, as animals would then share draws."""
    array = np.asarray(ids)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise InputError(
            'draws are for a list of ids, such as animals["id"], not a count or a mask'
        )
    return np.ascontiguousarray(array, np.uint32)


@cache
def process_number(name: str) -> int:
    """Give the number that stands for a named process in the generator's counter.

    It does not depend on which other processes exist.
    """
    number = zlib.crc32(name.encode())
    if (other := _process_names.setdefault(number, name)) != name:
        raise InputError(f"the processes {name!r} and {other!r} would share draws: rename one")
    return number


@shared
def of_process(now: Stream, process: int) -> Stream:
    """Give the stream of another process, in the same year and replicate."""
    return now[0], now[1], now[YEAR], process


@inline
def key_of(stream: Stream, part: int) -> Key:
    """Give the generator's key for one part of a stream. The parts are independent."""
    seed, replicate, year, process = stream
    return philox4x32((part, process, year, replicate), seed)


@on_lanes([types.uint32])
def fetch_ids(ids: Window) -> None:
    """Start to fetch these ids from memory, so that they are at hand when needed."""
    ids.prefetch()


@leaf
def fill_block(stream: Stream, ids: Ids, start: int, draws: Floats) -> int:
    """Write the draws of up to `BLOCK` ids from `start`, and give the number of those ids.

    Draws that belong to no animal fill the rest of the last batch of `LANES`.
    """
    key, size = key_of(stream, ORDINARY_PART), min(ids.size - start, BLOCK)
    for first in range(0, size, LANES):
        fetch_ids((ids, start + first + BLOCK))
        draw_lanes((ids, start + first), (draws, first), key)
    return size


@by_rows("ids", "out")
def fill_uniform(stream: Stream, ids: Ids, out: Floats) -> None:
    """Write each id's uniform draw to `out`."""
    draws = block_of(np.float64)
    for start in range(0, ids.size, BLOCK):
        for i in range(fill_block(stream, ids, start, draws)):
            out[np.uint64(start + i)] = draws[i]


@leaf
def fill_deviates(draws: Floats, size: int, sd: float, deviates: Values) -> None:
    """Turn the first `size` draws of a block into normal deviates."""
    for first in range(0, size, LANES):
        tails = normal_lanes((draws, first), (deviates, first), sd)
        while tails:
            i = np.uint64(first) + lowest_bit(tails)
            deviates[i] = sd * normal_tail(draws[i])
            tails &= tails - np.uint64(1)


@by_rows("ids", "values")
def add_deviates(stream: Stream, ids: Ids, variance: float, values: Values) -> None:
    """Add each animal's own normal deviate of the given variance to its value."""
    if not variance:
        return
    draws, deviates = block_of(np.float64), block_of(np.float32)
    for start in range(0, ids.size, BLOCK):
        size = fill_block(stream, ids, start, draws)
        fill_deviates(draws, size, math.sqrt(variance), deviates)
        for i in range(size):
            values[np.uint64(start + i)] += deviates[i]


@leaf
def _list_hits(
    stream: Stream, ids: Ids, group: Codes, chance: Floats, rows: Rows, draws: Floats
) -> int:
    found: Any = 0
    for start in range(0, ids.size, BLOCK):
        for first in range(0, fill_block(stream, ids, start, draws), LANES):
            hit, low, bound = np.uint64(0), np.uint64(0), 0.0
            for code in range(chance.size):
                members = lanes_with((group, start + first), code)
                if members:
                    if chance[code] != bound:
                        low, bound = lanes_below((draws, first), chance[code]), chance[code]
                    hit |= members & low
            found += np.int32(list_rows((rows, found), hit, start + first))
    return int(found)


@by_rows("ids", "group", join=joined_rows)
def struck(stream: Stream, ids: Ids, group: Codes, chance: Floats) -> Rows:
    """Give the rows of the animals whose own draw falls below the chance of their group."""
    rows = np.empty(ids.size + SPARE, np.uint32)
    return rows[: _list_hits(stream, ids, group, chance, rows, block_of(np.float64))]


@kernel
def draws_of_rows(stream: Stream, ids: Ids, rows: Rows) -> Floats:
    """Give the uniform draws of the animals in these rows."""
    own_ids, draws = np.empty(rows.size, np.uint32), np.empty(rows.size)
    for k in range(rows.size):
        own_ids[k] = ids[rows[k]]
    fill_uniform(stream, own_ids, draws)
    return draws


@kernel
def first_draws(stream: Stream) -> tuple[float, float]:
    """Give the uniform draw of id 0 and its normal quantile, for what all animals share."""
    ids, draws, scores = block_of(np.uint32), block_of(np.float64), block_of(np.float32)
    ids[0] = 0
    fill_deviates(draws, fill_block(stream, ids[:1], 0, draws), 1.0, scores)
    return draws[0], np.float64(scores[0])


@by_rows("ids", "sexes")
def toss_coins(stream: Stream, ids: Ids, sexes: Codes) -> None:
    """Give each animal a 0 or a 1, with even chances."""
    draws = block_of(np.float64)
    for start in range(0, ids.size, BLOCK):
        for i in range(fill_block(stream, ids, start, draws)):
            sexes[np.uint64(start + i)] = draws[i] >= 0.5
