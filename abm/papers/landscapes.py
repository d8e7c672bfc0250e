"""Build the landscapes of Van Moorter et al. 2020, and run agents at their equilibria."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from analytic.convergence.bench import BIAS_IN_ANIMALS, STRATEGIES, Bench, landscape, side
from analytic.convergence.verdicts import Estimate
from analytic.theory import Conditions, Landscape, Range, Spring, equilibrium
from analytic.theory.grid import Array

Measure = Callable[[Landscape, Spring], float]

PAPER = "Van Moorter et al. 2020"
PHIS = 0.5, 0.95
START = 0.01, 0.01
BIAS = {0.5: BIAS_IN_ANIMALS, 0.95: 25.0}
"""This is the bias allowed, in animals, by the lowland's phi, as in `partmig validate`."""
_YEARS = 40
_MOST_ANIMALS = 30_000
HOW_SETTLED = (
    f"Agents start at the theory's equilibrium and live {_YEARS} years; points are their means "
    "over the second half."
)


def reference(phi: float, **changes: Any) -> Landscape:
    """Make the reference landscape of the paper's Table 2."""
    return Landscape(Range.from_seasonality(0.5, phi), Range.from_seasonality(0.7, phi), **changes)


def settled(land: Landscape) -> Spring:
    """Find the equilibrium that the paper's start leads to."""
    return equilibrium(Conditions(land), START)


@dataclass(frozen=True)
class Settled:
    """This sets the agents beside an equilibrium, both in the paper's scaled densities."""

    land: Landscape
    theory: Spring
    agents: list[Spring]
    """Each entry is the mean of one replicate."""
    bias: float

    def measured(self, measure: Measure) -> Array:
        """Give `measure(land, spring)` for each replicate."""
        return np.array([measure(self.land, spring) for spring in self.agents])

    def estimate(self, name: str, measure: Measure, per_density: float = 1.0) -> Estimate:
        """Set a measure of the agents beside its value in the theory.

        `per_density` is the most that the measure changes with a unit of density.
        """
        expected = measure(self.land, self.theory)
        return Estimate.of_mean(name, expected, self.measured(measure), self.bias * per_density)


def settle_agents(bench: Bench, land: Landscape, level: Spring, phi: float) -> Settled:
    """Run agents from an equilibrium, and take their means over the second half of the run.

    The capacity is chosen so that every landscape holds equally many animals.
    """
    capacity = min(bench.capacity, _MOST_ANIMALS) / level.total
    settings = landscape(
        capacity,
        lowland=side(land.lowland, capacity, level.lowland_residents + level.migrants),
        highland=side(land.highland, capacity, level.highland_residents),
        barrier={"cost": land.cost, "avoidance": land.avoidance},
        harvest={
            "season": land.harvest_season,
            "lowland": land.lowland.harvest,
            "highland": land.highland.harvest,
        },
    )
    census = bench.census(settings, _YEARS)
    means = [census[name][:, _YEARS // 2 :].mean(axis=1) / capacity for name in STRATEGIES]
    return Settled(land, level, [Spring(*row) for row in np.transpose(means)], BIAS[phi] / capacity)
