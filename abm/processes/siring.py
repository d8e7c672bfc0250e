"""The rut: each bull's siring state, and which bull fathers each calf."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.engine.arrays import Codes, Floats, Ids, Rows
from abm.engine.draws import Stream, draws_of_rows
from abm.engine.jit import kernel

SIRE_STATES = ("none", "one_or_two", "three_or_more")


@kernel
def draw_sire_states(
    stream: Stream,
    ids: Ids,
    bulls: Rows,
    ages: NDArray[np.int32],
    history: Codes,
    chances: Floats,
    states: Codes,
) -> None:
    """`chances[age - 1, history]` are those of 1-2 and of 3 or more; the last age holds on."""
    draws, table = draws_of_rows(stream, ids, bulls), chances.ravel()
    oldest = chances.shape[0]
    for k in range(bulls.size):
        row = bulls[k]
        place = np.uint64(6 * (min(max(ages[row], 1), oldest) - 1) + 2 * min(history[row], 2))
        few, many, draw = table[place], table[place + np.uint64(1)], draws[k]
        states[row] = np.uint8(draw < few + many) + np.uint8(draw < many)


@kernel
def in_proportion(offset: float, weights: NDArray[Any], size: int) -> Rows:
    """`size` indices in rising order, in which each expects its share of the weight.

    Systematic sampling from one uniform `offset`: no search, and so no branch to guess.
    """
    total = weights[0] * 0
    for k in range(weights.size):
        total += weights[k]
    passed, scale, reach = np.zeros(size + 1, np.uint32), size / total, total * 0
    last = weights.size - 1
    while weights[last] == 0:  # Rounding must not pass the last that has any weight.
        last -= 1
    for k in range(last):
        reach += weights[k]
        passed[np.uint64(min(int(reach * scale + offset), size))] += 1
    index = np.uint32(0)
    for k in range(size):
        index += passed[k]
        passed[k] = index
    return passed[:size]


@kernel
def shared_out(mates: int, weights: Floats, limits: Floats) -> Floats:
    """Each male's expected mates: in proportion to his weight, but never above his limit.

    What the limited ones cannot take goes to the others. The limits must add up to `mates`.
    """
    scale, shares = 0.0, np.empty(weights.size)
    for weight in weights:
        scale += weight
    scale = mates / scale
    while True:
        left, free = float(mates), 0.0
        for k in range(weights.size):
            is_full = scale * weights[k] >= limits[k]
            left -= limits[k] if is_full else 0.0
            free += 0.0 if is_full else weights[k]
        if free == 0 or left / free <= scale * (1 + 1e-12):
            for k in range(weights.size):
                shares[k] = min(scale * weights[k], limits[k])
            return shares
        scale = left / free
