"""Calving and twinning by age, summer density and body condition."""

import numpy as np
from numpy.typing import NDArray

from abm.engine.arrays import Codes, Ids, Values
from abm.engine.draws import Stream, fill_block
from abm.engine.jit import inline, kernel
from abm.engine.scratch import BLOCK, block_of
from abm.engine.threads import by_rows

Three = tuple[float, float, float]


@by_rows("ids", "sexes", "ages", "strategies", "conditions", "calves")
def draw_calves(
    stream: Stream,
    ids: Ids,
    sexes: Codes,
    ages: NDArray[np.int32],
    strategies: Codes,
    conditions: Values,
    class_starts: tuple[int, int, int],
    by_age: tuple[Three, Three],
    by_strategy: Three,
    fat: float,
    calves: Codes,
) -> None:
    """0, 1 or 2 for each moose. `by_age` has a cow's best chances of calving, then of twins.

    Both are multiplied by her range's factor, and by her condition cut to 0-1. For twins and for
    a first breeder, that is instead the share of the way from `fat` to 1 that she has come.
    """
    draws, (calving, twinning) = block_of(np.float64), by_age
    for start in range(0, ids.size, BLOCK):
        for i in range(fill_block(stream, ids, start, draws)):
            row = np.uint64(start + i)
            prime, old = ages[row] >= class_starts[1], ages[row] >= class_starts[2]
            condition = min(max(conditions[row], np.float32(0)), np.float32(1))
            reserves = max(condition - fat, 0.0) / (1 - fat)
            room = _one_of(by_strategy, strategies[row] > 0, strategies[row] > 1)
            any_calf = _one_of(calving, prime, old) * room * (condition if prime else reserves)
            twins = any_calf * _one_of(twinning, prime, old) * room * reserves
            cow = (sexes[row] == 0) & (ages[row] >= class_starts[0])
            calves[row] = np.uint8(cow & (draws[i] < any_calf)) + np.uint8(cow & (draws[i] < twins))


@inline
def _one_of(values: Three, past_first: bool, past_second: bool) -> float:
    first, second, third = values
    lower = second if past_first else first
    return third if past_second else lower


@kernel
def mean_condition(
    strategies: Codes, calves: Codes, by_strategy: Values, nursing: float, out: Values
) -> None:
    """Each animal's expected autumn condition."""
    home, away, cost = by_strategy[0], by_strategy[1], np.float32(nursing)
    for i in range(out.size):
        out[i] = (away if strategies[i] else home) - (cost if calves[i] else np.float32(0))
