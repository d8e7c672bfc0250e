"""This finds the maximum sustainable yield, for the landscape's harvest season."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import ndimage, optimize

from analytic.theory.equilibria import equilibrium
from analytic.theory.grid import Array
from analytic.theory.landscape import Landscape, Spring
from analytic.theory.trajectories import Conditions, Start

_HILLS = 4


@dataclass(frozen=True)
class MaximumYield:
    """This holds the proportions to shoot, and what they give at equilibrium."""

    lowland: float
    highland: float
    spring_yield: float
    """This is what is maximised: Eq. 7 or 8, in units of highland capacity."""
    bag: float
    """This is the number of animals actually shot in a year."""
    level: Spring


def maximum_sustainable_yield(conditions: Conditions, start: Start) -> MaximumYield:
    """Find the best proportions to shoot, among the equilibria that are reached from `start`.

    On a ridge, where one range's proportion makes no difference, both are given as equal.
    """
    land, migration = conditions

    def settle(proportions: Array, years: int) -> tuple[Landscape, Spring]:
        hunted = land.with_harvest(*map(float, proportions))
        return hunted, equilibrium(Conditions(hunted, migration), start, settling_years=years)

    def loss(years: int, proportions: Array) -> float:
        hunted, level = settle(proportions, years)
        return -hunted.spring_yield(level)

    # Settling is slow, and matters only where there are several equilibria. A hasty search that
    # ends in a basin which the population would not reach is done again with care.
    hasty, careful = (0, 200) if migration.rule == "threshold" else (50, 1000)
    best = _lowest_point(partial(loss, hasty), land)
    if not math.isclose(loss(hasty, best), loss(careful, best), rel_tol=1e-6):
        best = _lowest_point(partial(loss, careful), land)
    hunted, level = settle(best, careful)
    proportions = hunted.lowland.harvest, hunted.highland.harvest
    return MaximumYield(*proportions, hunted.spring_yield(level), sum(hunted.bag(level)), level)


def _lowest_point(loss: Callable[[Array], float], land: Landscape) -> Array:
    """Search a grid, then climb from its best hills: the surface has ridges, steps and peaks."""
    # The grid is fine up to the hunt that the best summer and mildest winter could just bear.
    sides = land.lowland, land.highland
    surplus = max(side.recruitment for side in sides) - min(side.winter_mortality for side in sides)
    bearable = -math.expm1(-max(surplus, 1e-3))
    steps = np.linspace(0, 1, 13) ** 1.5
    grid = np.concatenate([bearable * steps, np.linspace(bearable, 1, 6)[1:]])
    losses = np.array([[loss(np.array([low, high])) for high in grid] for low in grid])
    hills = np.argwhere(losses == ndimage.minimum_filter(losses, size=3, mode="nearest"))
    distinct = {round(float(losses[tuple(cell)]), 10): grid[cell] for cell in hills[::-1]}

    best = np.zeros(2)
    for height in sorted(distinct)[:_HILLS]:
        point = distinct[height]
        for reach in (0.1 * bearable, 0.01 * bearable):  # A restart frees a collapsed simplex.
            inward = np.diag(np.where(point > 0.5, -reach, reach))
            simplex = np.vstack([point, point + inward])
            options = {"initial_simplex": simplex, "xatol": 1e-7, "fatol": 1e-12, "maxfev": 300}
            point = optimize.minimize(
                loss, point, method="Nelder-Mead", bounds=[(0, 1)] * 2, options=options
            ).x
        if loss(point) < loss(best):
            best = point
    for proportion in best:
        if loss(even := np.full(2, proportion)) <= loss(best) * (1 - 1e-9):
            best = even
            break
    return best
