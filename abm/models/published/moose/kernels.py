"""These kernels give the `moose` model's rates by age, summer density, snow and body condition."""

import numpy as np
from numpy.typing import NDArray

from abm.engine.arrays import Codes, Floats, Ids, Values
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
    """Draw 0, 1 or 2 calves for each moose.

    `by_age` has a cow's best chances of calving, then of twins. Both are multiplied by her range's
    factor, and by her condition cut to 0-1. For twins and for a first breeder, the condition is
    replaced by the share of the way from `fat` to 1 that she has come.
    """
    calving, twinning = by_age
    draws = block_of(np.float64)
    for start in range(0, ids.size, BLOCK):
        for i in range(fill_block(stream, ids, start, draws)):
            row = np.uint64(start + i)
            prime, old = ages[row] >= class_starts[1], ages[row] >= class_starts[2]
            condition = min(max(conditions[row], np.float32(0)), np.float32(1))
            reserves = max(condition - fat, 0.0) / (1 - fat)
            factor = _one_of(by_strategy, strategies[row] > 0, strategies[row] > 1)
            any_calf = _one_of(calving, prime, old) * factor * (condition if prime else reserves)
            twins = any_calf * _one_of(twinning, prime, old) * factor * reserves
            cow = (sexes[row] == 0) & (ages[row] >= class_starts[0])
            calves[row] = np.uint8(cow & (draws[i] < any_calf)) + np.uint8(cow & (draws[i] < twins))


@inline
def _one_of(values: Three, past_first: bool, past_second: bool) -> float:
    first, second, third = values
    lower = second if past_first else first
    return third if past_second else lower


@kernel
def mean_condition(
    strategies: Codes, calves: Codes, by_range: tuple[float, float], nursing: float, out: Values
) -> None:
    """Write each animal's expected autumn condition to `out`."""
    home, away, cost = np.float32(by_range[0]), np.float32(by_range[1]), np.float32(nursing)
    for i in range(out.size):
        out[i] = (away if strategies[i] else home) - (cost if calves[i] else np.float32(0))


@kernel
def winter_chances(usual: Floats, ageing: Floats, harshness: tuple[float, float]) -> Floats:
    """Give the chances of death in winter, by age and strategy.

    Old age and the range's harshness multiply the hazard.
    """
    chances = np.empty((usual.size, 3))
    for age in range(usual.size):
        for strategy in range(3):
            power = ageing[age] * harshness[strategy // 2]
            chances[age, strategy] = 1 - usual[age] ** power if ageing[age] < np.inf else 1.0
    return chances


@kernel
def predation_chances(by_age: Floats, crowding: tuple[float, float], bulls: float) -> Floats:
    """Give the chances of being killed by predators, by age and then by range and sex.

    Crowding, and being a bull, multiply the hazard.
    """
    chances = np.empty((by_age.size, 4))
    for age in range(by_age.size):
        for place in range(4):
            pressure = crowding[place // 2] * (bulls if age and place % 2 else 1.0)
            if age < 2 or by_age[age] != by_age[age - 1]:
                chances[age, place] = 1 - (1 - by_age[age]) ** pressure
            else:  # Powers are slow.
                chances[age, place] = chances[age - 1, place]
    return chances


@by_rows("strategies", "sexes", join=np.concatenate)
def by_range_and_sex(strategies: Codes, sexes: Codes) -> Codes:
    """Give each animal's column in the table from `predation_chances`."""
    places = np.empty(sexes.size, np.uint8)
    for i in range(sexes.size):
        places[i] = 2 * (strategies[i] > 0) + sexes[i]
    return places


@kernel
def count_classes(ages: NDArray[np.int32], sexes: Codes) -> tuple[int, int, int, int, int]:
    """Count the calves, cows and bulls, and then the yearling cows and yearling bulls."""
    calves = bulls = yearlings = young_bulls = 0
    has_unknown_sex = False
    for i in range(ages.size):
        has_unknown_sex |= sexes[i] > 1
        calves += ages[i] <= 0
        bulls += (ages[i] > 0) & (sexes[i] > 0)
        yearlings += ages[i] == 1
        young_bulls += (ages[i] == 1) & (sexes[i] > 0)
    if has_unknown_sex:
        raise ValueError("a column of categories holds a code that stands for no category")
    return calves, ages.size - calves - bulls, bulls, yearlings - young_bulls, young_bulls


@kernel
def count_calves(ages: NDArray[np.int32]) -> int:
    """Count the moose of age 0."""
    calves = 0
    for i in range(ages.size):
        calves += ages[i] == 0
    return calves


@kernel
def from_code(strategies: Codes, lowest: int) -> Codes:
    """Give 1 for each strategy whose code is at least `lowest`, and otherwise 0."""
    ranges = np.empty(strategies.size, np.uint8)
    for i in range(strategies.size):
        ranges[i] = strategies[i] >= np.uint8(lowest)
    return ranges
