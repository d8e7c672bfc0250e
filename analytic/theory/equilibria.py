"""This finds the equilibrium that the deterministic model reaches from a given start.

Iteration alone would crawl near an exclusion boundary and never settle on an unstable point. So it
only picks the basin. For a given migrant share the numbers then have one root, and each rule is a
condition on that share.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy import optimize

from analytic.theory.ideal_free import advantage, ideal_free_share
from analytic.theory.landscape import Landscape, Spring
from analytic.theory.liabilities import Liabilities
from analytic.theory.threshold import Migration, selection_on_migrants
from analytic.theory.trajectories import Conditions, Course, Start

_FLAT = 1e-13
_SHARE_STEPS = 32
_NEUTRAL_SLOWDOWN = 10


def equilibrium(conditions: Conditions, start: Start, *, settling_years: int = 1000) -> Spring:
    """Give the equilibrium that `start` leads to. It may be unstable.

    A range that has no animals stays without residents of its own.
    """
    land, migration = conditions
    course = Course([conditions], start, genetics=False)
    has_lowland, has_highland = course.lowland > 0, course.highland > 0
    # Where migrants and highland residents do equally well, the end depends on the whole path.
    neutral = has_highland and math.isclose(*land.survival()[1:], rel_tol=1e-12)
    if neutral:
        settling_years *= _NEUTRAL_SLOWDOWN
    last = None
    for _ in range(settling_years):
        before, last = last, course.pass_year(conditions)
        if before and all(abs(a - b) <= _FLAT * b for a, b in zip(before, last, strict=True)):
            break

    residents_level = land.highland.equilibrium() if has_highland else 0.0
    if not has_lowland:
        return Spring(0.0, 0.0, residents_level)

    def numbers(setting_out: float) -> Spring:
        share = (1 - land.avoidance) * setting_out
        return _numbers_at(land, share, residents_level, course.lowland)

    if migration.rule == "fixed":
        return numbers(migration.probability)
    pull = _pull(land, migration)
    first = course.setting_out(conditions)
    return numbers(_follow(lambda share: pull(numbers(share), share), first, 1.0, _SHARE_STEPS))


def _numbers_at(land: Landscape, share: float, residents_level: float, near: float) -> Spring:
    """Give the equilibrium numbers for a fixed migrant share.

    Highland residents fill whatever room the migrants leave below their own equilibrium.
    """
    survival = land.survival()

    def spring(lowland: float) -> Spring:
        return Spring.after_choice(lowland, max(residents_level - share * lowland, 0.0), share)

    def increase(lowland: float) -> float:
        growth = land.growth(spring(lowland))
        return (1 - share) * growth[0] * survival[0] + share * growth[1] * survival[1] - 1

    sides = land.lowland, land.highland
    most = sum(side.capacity * math.exp(side.recruitment - 1) / side.recruitment for side in sides)
    return spring(_follow(increase, min(near, most), most, 1))


def _pull(land: Landscape, migration: Migration) -> Callable[[Spring, float], float]:
    """Give a function that is positive where the share that sets out would rise."""

    def wintering(spring: Spring) -> Start:
        return spring.lowland_residents + spring.migrants, spring.highland_residents

    if migration.rule == "ideal_free":
        return lambda spring, share: ideal_free_share(land, *wintering(spring)) - share
    if migration.genetic_variance > 0:
        return lambda spring, share: selection_on_migrants(
            land, spring, (1 - land.avoidance) * share
        )

    at_birth = Liabilities(migration, migration.permanent_variance)

    def without_evolution(spring: Spring, share: float) -> float:
        """The living are the newborn, weighted by the lifespan that each permanent effect gives."""
        rise = 0.0
        if migration.plasticity:
            rise = migration.plasticity * advantage(land, *wintering(spring), share)
        setting_out = at_birth.above(migration, rise)
        home, away, _ = np.minimum(land.growth(spring), 1) * land.survival()
        dying = 1 - home - (1 - land.avoidance) * setting_out * (away - home)
        living = at_birth.weights / np.maximum(dying, 1e-12)
        return float(living @ setting_out / living.sum()) - share

    return without_evolution


def _follow(rate: Callable[[float], float], start: float, top: float, steps: int) -> float:
    """Move from `start` the way that `rate` points, within [0, top], to where it first stops."""
    first = rate(start)
    if abs(first) <= _FLAT:
        return start
    sign = math.copysign(1.0, first)

    def onward(x: float) -> float:
        return sign * rate(x) - _FLAT

    here = start
    end = top if sign > 0 else 0.0
    while here != end:
        there = min(max(here + sign * top / steps, 0.0), top)
        if onward(there) <= 0:
            return float(optimize.brentq(onward, here, there, xtol=1e-15, maxiter=1000))
        here = there
    return end
