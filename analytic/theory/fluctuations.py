"""This linearises the model at an equilibrium, to find its stability and its variance."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg, special

from analytic.theory.grid import Array
from analytic.theory.ideal_free import advantage, crowding
from analytic.theory.landscape import Landscape, Spring
from analytic.theory.threshold import normal_density
from analytic.theory.trajectories import Conditions


@dataclass(frozen=True)
class Environment:
    """This holds the yearly noise in the rates, under a scenario's `[environment]` keys."""

    recruitment_cv: float = 0.0
    winter_mortality_cv: float = 0.0
    correlation: float = 0.0


class _Linearised:
    """This holds the derivatives of one year of the model at an equilibrium.

    The outputs are this spring's three numbers and next winter's two. The inputs are the two winter
    numbers, chance in the number of migrants, and relative changes in r and then mu on the lowland
    and the highland.
    """

    def __init__(self, conditions: Conditions, level: Spring) -> None:
        self.land, self.migration = conditions
        self.winter = level.lowland_residents + level.migrants, level.highland_residents
        self.setting_out = min(level.migrant_share / max(1 - self.land.avoidance, 1e-300), 1.0)
        stiffness = self._stiffness()
        slope = crowding(self.land) * self.winter[0]
        self.gain = 0.0 if math.isinf(stiffness) else 1 / (stiffness + slope)
        self.damping = 1 - self.gain * slope
        lowland, highland = self.land.lowland.capacity, self.land.highland.capacity
        sizes = [lowland, highland, min(lowland, highland), 1, 1, 1, 1]
        self.derivatives = _jacobian(self._year, 1e-6 * np.array(sizes))

    def _stiffness(self) -> float:
        """Give the change in advantage that moves the share by one, if densities stood still."""
        rule, share = self.migration, self.setting_out
        if rule.rule == "fixed" or not 1e-9 < share < 1 - 1e-9:
            return math.inf
        if rule.rule == "ideal_free":
            return 0.0
        if rule.plasticity == 0 or math.isinf(advantage(self.land, *self.winter, share)):
            return math.inf
        return rule.sd / (rule.plasticity * normal_density(special.ndtri(share)))

    def _year(self, change: Array) -> Array:
        lowland, highland = self.winter + change[:2]
        land = _scaled(self.land, 1 + change[3:])
        share = self.setting_out
        if self.gain:
            now = advantage(land, lowland, highland, share)
            share += self.gain * (now - advantage(self.land, *self.winter, share))
        migrants = (1 - land.avoidance) * share * lowland + change[2]
        spring = Spring(lowland - migrants, migrants, highland)
        return np.array([*spring, *land.next_winter(spring)])


def _scaled(land: Landscape, factors: Array) -> Landscape:
    lowland, highland = (
        replace(side, recruitment=side.recruitment * r, winter_mortality=side.winter_mortality * mu)
        for side, r, mu in zip((land.lowland, land.highland), factors[:2], factors[2:], strict=True)
    )
    return replace(land, lowland=lowland, highland=highland)


def _jacobian(function: Callable[[Array], Array], steps: Array) -> Array:
    columns = [(function(step) - function(-step)) / (2 * step.sum()) for step in np.diag(steps)]
    return np.array(columns).T


def leading_multiplier(conditions: Conditions, level: Spring) -> float:
    """Give the factor by which a small disturbance grows in a year. Below 1, `level` is stable.

    Only the populations present are disturbed, and liabilities are held as they are.
    """
    linear = _Linearised(conditions, level)
    present = np.flatnonzero(np.array(linear.winter) > 0)
    if present.size == 0:
        return 0.0
    return float(np.abs(np.linalg.eigvals(linear.derivatives[np.ix_(3 + present, present)])).max())


def stationary_covariance(
    conditions: Conditions, level: Spring, environment: Environment | None = None
) -> Array:
    """Give the linear-noise covariance of the three spring numbers around a stable equilibrium.

    Its sum is the variance of the total. A threshold rule must have yearly variance only: lasting
    differences give the share a memory, which this leaves out.
    """
    land, migration = conditions
    if migration.rule == "threshold" and migration.genetic_variance + migration.permanent_variance:
        raise ValueError("the linear-noise variance needs a liability with yearly variance only")
    if leading_multiplier(conditions, level) >= 1 - 1e-7:
        raise ValueError("the equilibrium is not stable, so there is no stationary variance")
    linear = _Linearised(conditions, level)
    lowland = linear.winter[0]
    share, avoidance = linear.setting_out, land.avoidance
    choice = (
        lowland
        * share
        * (1 - avoidance)
        * ((1 - share) * linear.damping**2 * (1 - avoidance) + avoidance)
    )
    noise = environment or Environment()
    between = np.array([[1, noise.correlation], [noise.correlation, 1]])
    weather = [
        np.expm1(between * math.log1p(cv**2))
        for cv in (noise.recruitment_cv, noise.winter_mortality_cv)
    ]
    shocks = linalg.block_diag(choice, *weather)

    # An adult is a Bernoulli survivor plus a Poisson number of surviving young.
    growth, survival = np.array(land.growth(level)), np.array(land.survival())
    lives = np.minimum(growth, 1) * survival
    by_group = np.array(level) * (lives * (1 - lives) + np.maximum(growth - 1, 0) * survival)
    births_and_deaths = np.diag([by_group[0] + by_group[1], by_group[2]])

    spring, winter = linear.derivatives[:3], linear.derivatives[3:]
    carry_over = winter[:, :2] * (np.array(linear.winter) > 0)
    added = winter[:, 2:] @ shocks @ winter[:, 2:].T + births_and_deaths
    inputs = linalg.block_diag(linalg.solve_discrete_lyapunov(carry_over, added), shocks)
    return np.asarray(spring @ inputs @ spring.T)
