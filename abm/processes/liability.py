"""Draw each animal's liability to migrate, or its value of any other trait, in a given year."""

import math
from typing import Any

import numpy as np
from numba import types

from abm.engine.arrays import Ids, Values
from abm.engine.bits import lowest_bit
from abm.engine.draw_bits import DrawBits, fill_words, whole_tail
from abm.engine.draws import ORDINARY_PART, Stream, key_of, process_number
from abm.engine.jit import leaf
from abm.engine.lanes import DOUBLE, LANES, Window, on_lanes
from abm.engine.quantiles import normal_of
from abm.engine.scratch import BLOCK, block_of
from abm.engine.threads import by_rows

YEARLY_EFFECT = process_number("yearly effect")


@by_rows("ids", "breeding_values", "permanent_effects", "liabilities", "draw_bits")
def draw_liabilities(
    stream: Stream,
    ids: Ids,
    mean: float,
    yearly_variance: float,
    breeding_values: Values,
    permanent_effects: Values,
    liabilities: Values,
    draw_bits: DrawBits,
) -> None:
    """Write each liability: the mean + breeding value + permanent effect + this year's effect.

    The stream's draw bits come with it at no cost, and are written unless `draw_bits` is empty.
    """
    sd = math.sqrt(yearly_variance)
    words, unwanted = block_of(np.uint32), block_of(np.uint32)
    for start in range(0, ids.size, BLOCK):
        rows = slice(start, start + BLOCK)
        if sd or draw_bits.size:
            fill_words(stream, ids[rows], words, draw_bits[rows] if draw_bits.size else unwanted)
        lasting = breeding_values[rows], permanent_effects[rows]
        sum_parts(stream, ids[rows], words, mean, sd, lasting, liabilities[rows])


@on_lanes(
    [types.uint32], types.float32, types.float32, [types.float32], [types.float32], [types.float32]
)
def _sum_lanes(
    words: Window, mean: Any, sd: Any, genes: Window, permanent: Window, out: Window
) -> Any:
    centred = (words.load(2**31) ^ 2**31).to("sitofp", DOUBLE) * 2.0**-32 + 2.0**-33
    yearly, tails = normal_of(centred, sd)
    out.store(genes.load(0.0) + mean + permanent.load(0.0) + yearly, may_end=True)
    return tails


@leaf
def sum_parts(
    stream: Stream,
    ids: Ids,
    words: DrawBits,
    mean: float,
    sd: float,
    lasting: tuple[Values, Values],
    values: Values,
) -> None:
    """Sum the mean, the two `lasting` parts, and a yearly effect from a draw's leading `words`."""
    genes, permanent = lasting
    if not sd:
        for row in range(ids.size):
            values[row] = np.float32(mean) + genes[row] + permanent[row]
        return
    words = words[: ids.size]
    key = key_of(stream, ORDINARY_PART)
    for start in range(0, ids.size, LANES):
        tails = _sum_lanes(
            (words, start), mean, sd, (genes, start), (permanent, start), (values, start)
        )
        while tails:
            row = start + int(np.int32(lowest_bit(tails)))
            yearly = np.float32(sd * whole_tail(key, ids[row], words[row]))
            values[row] = np.float32(mean) + genes[row] + permanent[row] + yearly
            tails &= tails - np.uint64(1)
