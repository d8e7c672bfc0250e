"""Draw each bull's siring state in the rut, and which bull fathers each calf."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.engine.arrays import Codes, Floats, Ids, Rows
from abm.engine.draws import Stream, draws_of_rows
from abm.engine.jit import kernel

SIRE_STATES = ("none", "one_or_two", "three_or_more")
_LAST_STATE = len(SIRE_STATES) - 1
_CHANCES_A_HISTORY = 2
_CHANCES_AN_AGE = len(SIRE_STATES) * _CHANCES_A_HISTORY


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
    """Draw each bull's siring state.

    `chances[age - 1, history]` holds the chances of siring one or two, and three or more. The last
    age also serves all older bulls.
    """
    draws, table = draws_of_rows(stream, ids, bulls), chances.ravel()
    oldest = chances.shape[0]
    for k in range(bulls.size):
        row = bulls[k]
        age, past = min(max(ages[row], 1), oldest), min(history[row], _LAST_STATE)
        place = np.uint64(_CHANCES_AN_AGE * (age - 1) + _CHANCES_A_HISTORY * past)
        few, many, draw = table[place], table[place + np.uint64(1)], draws[k]
        states[row] = np.uint8(draw < few + many) + np.uint8(draw < many)


@kernel
def in_proportion(offset: float, weights: NDArray[Any], size: int) -> Rows:
    """Give `size` indices in rising order, among which each expects its share of the weight.

    This is systematic sampling from one uniform `offset`. It needs no search, and so has no branch
    to guess.
    """
    total = weights[0] * 0
    for k in range(weights.size):
        total += weights[k]
    passed = np.zeros(size + 1, np.uint32)
    scale = size / total
    reach = total * 0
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
    """Give each male's expected mates, in proportion to his weight but never above his limit.

    What the limited ones cannot take goes to the others. The limits must add up to `mates`.
    """
    shares = np.empty(weights.size)
    total = 0.0
    for weight in weights:
        total += weight
    scale = mates / total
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
