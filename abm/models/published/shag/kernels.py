"""Each bird leaves in autumn when a seasonal curve lifts its liability past the threshold."""

from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from abm.engine.arrays import Codes, Counts, Values
from abm.engine.jit import kernel, leaf
from abm.engine.lanes import LANES, Window, on_lanes
from abm.engine.tally import count_codes
from abm.engine.threads import by_rows

NEVER = 0
RESIDENT, LATE_MIGRANT, EARLY_MIGRANT = 0, 1, 2


@leaf
def _first_above(liabilities: Values, cuts: Values, occasions: Codes, departures: Codes) -> None:
    for start in range(0, liabilities.size, LANES):
        for k in range(cuts.size):
            _depart((liabilities, start), (departures, start), cuts[k], occasions[k])


@on_lanes([types.float32], [types.uint8], types.float32, types.uint8)
def _depart(liabilities: Window, departures: Window, cut: Any, occasion: Any) -> None:
    before = departures.load()
    departures.store(before.replaced(liabilities.load(0.0).truths(">", cut), occasion))


@by_rows("liabilities", join=np.concatenate)
def find_departures(liabilities: Values, curve: Values) -> Codes:
    """Give the first occasion, from 1, at which liability + curve is above zero, or `NEVER`."""
    cuts, occasions = np.empty(curve.size, np.float32), np.empty(curve.size, np.uint8)
    for k in range(curve.size):  # The earliest comes last, and so wins.
        cuts[k], occasions[k] = -curve[curve.size - 1 - k], curve.size - k
    departures = np.zeros(liabilities.size + LANES, np.uint8)
    _first_above(liabilities, cuts, occasions, departures)
    return departures[: liabilities.size]


@kernel
def read_strategies(departures: Codes, last_early: int, strategies: Codes) -> None:
    """Name each animal's strategy from its departure."""
    for i in range(departures.size):
        migrant = np.uint8(EARLY_MIGRANT if departures[i] <= np.uint8(last_early) else LATE_MIGRANT)
        strategies[i] = np.uint8(RESIDENT) if departures[i] == NEVER else migrant


@kernel
def count_birds(
    previous: Codes, strategies: Codes, ages: NDArray[np.int32], adult: int
) -> tuple[Counts, int]:
    """Count the birds by last winter's strategy and this winter's, and count the adults.

    The first result is a flattened 4 x 4 table, whose fourth row and column are for no strategy.
    """
    pairs, adults = np.empty(ages.size, np.uint8), 0
    for i in range(ages.size):
        pairs[i] = 4 * previous[i] + strategies[i]
        adults += ages[i] >= adult
    return count_codes(pairs, 16), adults


@kernel
def group_birds(ages: NDArray[np.int32], classes: tuple[int, int, int], strategies: Codes) -> Codes:
    """Give each bird's group, by age class and strategy. One with no strategy becomes resident."""
    for i in range(strategies.size):
        strategies[i] = RESIDENT if strategies[i] > EARLY_MIGRANT else strategies[i]
    groups = np.empty(ages.size, np.uint8)
    second, third, fourth = np.int32(classes[0]), np.int32(classes[1]), np.int32(classes[2])
    for i in range(ages.size):
        age_class = np.uint8((ages[i] >= second) + (ages[i] >= third) + (ages[i] >= fourth))
        groups[i] = strategies[i] + 3 * age_class
    return groups
