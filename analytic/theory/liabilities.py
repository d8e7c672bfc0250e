"""This follows the distribution of liability in an infinite lowland population, year by year.

Survival that differs between migrants and residents bends it away from the normal curve.
"""

import math

import numpy as np
from scipy import optimize

from analytic.theory.grid import Array, Grid
from analytic.theory.landscape import ByStrategy
from analytic.theory.threshold import Migration


class Liabilities:
    """This holds the moments, on a `Grid`, of a population scaled to one animal."""

    def __init__(self, founders: Migration, widest_variance: float) -> None:
        self._grid = Grid(widest_variance)
        self._moments = self._grid.cohort(0, founders.genetic_variance, founders.permanent_variance)

    @property
    def weights(self) -> Array:
        """Give the share of the animals in each cell."""
        return np.asarray(self._moments[0])

    @property
    def mean_breeding_value(self) -> float:
        """Give the mean breeding value of all the animals."""
        return float(self._moments[1].sum())

    def mean_and_sd(self, migration: Migration) -> tuple[float, float]:
        """Give the mean and the SD of the whole liability, with its yearly effect."""
        mean = float(self.weights @ self._grid.lasting)
        variance = float(self.weights @ (self._grid.lasting - mean) ** 2)
        return migration.mean + mean, math.sqrt(variance + migration.yearly_variance)

    def above(self, migration: Migration, rise: float) -> Array:
        """Give each cell's chance that liability + `rise` is above zero."""
        return self._grid.above(-migration.mean - rise, migration.yearly_variance)

    def keenest(self, migration: Migration, share: float) -> Array:
        """Give each cell's chance of being among the `share` with the highest liability."""
        if self.weights.size == 1 or not 1e-12 < share < 1 - 1e-12:
            return np.full(self.weights.size, share)
        mean, sd = self.mean_and_sd(migration)
        span = 16 * sd + np.ptp(self._grid.lasting)
        rise = optimize.brentq(
            lambda rise: self.weights @ self.above(migration, rise) - share,
            -mean - span,
            -mean + span,
            xtol=1e-10 * span,
        )
        return self.above(migration, rise)

    def pass_year(
        self, migration: Migration, migrating: Array, growth: ByStrategy, survival: ByStrategy
    ) -> None:
        """Select among the adults, and add their surviving young."""
        groups = [self._moments * (1 - migrating), self._moments * migrating]
        following = np.asarray(sum(groups[i] * min(growth[i], 1) * survival[i] for i in (0, 1)))
        bearing = [groups[i].sum(axis=1) * max(growth[i] - 1, 0) for i in (0, 1)]
        fathers = bearing[0] + bearing[1]
        mothers = bearing[0] * survival[0] + bearing[1] * survival[1]
        if mothers[0] > 0:
            variances = migration.genetic_variance, migration.permanent_variance
            following += mothers[0] * self._grid.young(mothers, fathers, *variances)
        if following[0].sum() > 0:
            self._moments = following / following[0].sum()
            self._grid.follow(self.weights, self._moments)
