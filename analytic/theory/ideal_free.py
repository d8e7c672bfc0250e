"""This gives the advantage of migrating, and the shares that follow from it (Eqs. 9-11 and S3)."""

import math

import numpy as np
from scipy import optimize

from analytic.theory.landscape import Landscape, Spring


def advantage(land: Landscape, lowland: float, highland: float, share: float) -> float:
    """Give the log of the right side of Eq. 9 over its left, when `share` of the lowland leaves.

    `lowland` and `highland` are the animals that wintered on each range.
    """
    gain = land.highland.log_growth(highland + share * lowland) - land.cost
    gain -= land.lowland.log_growth((1 - share) * lowland)
    spared_home, spared_away = 1 - land.lowland.harvest, 1 - land.highland.harvest
    if land.harvest_season == "winter" or spared_home == spared_away:
        return gain
    if spared_home == 0 or spared_away == 0:
        return math.copysign(math.inf, spared_away - spared_home)
    return gain + math.log(spared_away / spared_home)


def crowding(land: Landscape) -> float:
    """Give the fall in the advantage with each animal that leaves."""
    return sum(side.recruitment / side.capacity for side in (land.lowland, land.highland))


def ideal_free_share(land: Landscape, lowland: float, highland: float = 0.0) -> float:
    """Give Eq. 10, clipped to [0, 1]. With no highland residents or harvest it is Eq. S3.

    This is the share that sets out. Eq. 11 is this times (1 - avoidance). With an empty lowland it
    is the limit as the lowland empties.
    """
    alone = advantage(land, 0.0, highland, 0.0)
    level = land.lowland.recruitment / land.lowland.capacity / crowding(land)
    if alone == 0:
        return level
    if lowland * crowding(land) == 0:
        return 1.0 if alone > 0 else 0.0
    return min(max(level + alone / (lowland * crowding(land)), 0.0), 1.0)


def growth_maximising_share(land: Landscape, lowland: float, highland: float = 0.0) -> float:
    """Give m*, the share that leaves the most animals on the lowland next spring (Fig. 2)."""
    if lowland == 0:
        return 0.0

    def loss(share: float) -> float:
        return -land.next_winter(Spring.after_choice(lowland, highland, share))[0]

    # On crowded ranges the curve has more than one peak, so a grid picks the hill.
    grid = np.linspace(0, 1, 201)
    best = int(np.argmin([loss(share) for share in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, grid.size - 1)]
    peak = optimize.minimize_scalar(loss, bounds=bounds, method="bounded", options={"xatol": 1e-10})
    return float(min(peak.x, grid[best], key=loss))
