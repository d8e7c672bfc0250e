"""This derives three strategies from one normal liability, and fits that liability to data.

The model is that of Reid et al. 2020, supplement S5. Strategies are in the order resident, late
migrant, early migrant. Cut points come as (late, early), in standard deviations from the mean
liability.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, special

from analytic.theory.grid import Array

STRATEGIES = ("resident", "late_migrant", "early_migrant")
Cuts = tuple[float, float]

_FAR = 40.0
_SUREST = 1 - 1e-9


def strategy_shares(cuts: Cuts) -> Array:
    """Give the share of birds with each strategy."""
    return np.asarray(np.diff(special.ndtr([-np.inf, *cuts, np.inf])))


def change_table(first: Cuts, second: Cuts, repeatability: float) -> Array:
    """Give the share of birds with each strategy in a first year (rows) and a second (columns).

    `repeatability` is the correlation of a bird's liability between the years.
    """
    h, k = (np.clip([-_FAR, *cuts, _FAR], -_FAR, _FAR) for cuts in (first, second))
    below = _both_below(h[:, None], k[None, :], min(max(repeatability, -_SUREST), _SUREST))
    return np.maximum(np.diff(np.diff(below, axis=0), axis=1), 0.0)


def _both_below(h: Array, k: Array, rho: float) -> Array:
    """Give the bivariate normal distribution function. Owen's T gives it with no sampling error."""
    h, k = np.where(abs(h) < 1e-12, 1e-12, h), np.where(abs(k) < 1e-12, 1e-12, k)
    spread = math.sqrt(1 - rho**2)
    arms = special.owens_t(h, (k / h - rho) / spread) + special.owens_t(k, (h / k - rho) / spread)
    return np.asarray((special.ndtr(h) + special.ndtr(k) - (h * k < 0)) / 2 - arms)


def two_year_success(first: ArrayLike, second: ArrayLike) -> Array:
    """Give the mean chicks a year for each pair of strategies, as in Table S9.

    `first` and `second` are each year's three means.
    """
    return np.asarray(np.add.outer(first, second) / 2)


@dataclass(frozen=True)
class Interval:
    """This holds an estimate with its 95% confidence interval."""

    estimate: float
    low: float
    high: float


@dataclass(frozen=True)
class ChangeFit:
    """This is the threshold model that best explains a table of changes."""

    first: tuple[Interval, ...]
    second: tuple[Interval, ...]
    """Each year has its late and early cut point, or its only one, with Wald intervals."""
    repeatability: Interval
    """This has a profile-likelihood interval."""
    fitted: Array
    g: float
    """This is the likelihood-ratio statistic, on 3 degrees of freedom. A 2 x 2 table has none."""
    p_value: float


def fit_changes(table: ArrayLike) -> ChangeFit:
    """Fit a 3 x 3 or a 2 x 2 table by maximum likelihood. Counts need not be whole."""
    counts = _checked(table)
    birds, cuts_a_year = counts.sum(), len(counts) - 1

    def shares(values: Array) -> Array:
        return change_table(tuple(values[:cuts_a_year]), tuple(values[cuts_a_year:-1]), values[-1])

    def unpacked(free: Array, rho: float) -> Array:
        """Each early cut point is the late one plus a positive gap."""
        years = free.reshape(2, cuts_a_year)
        steps = np.hstack([years[:, :1], np.exp(np.minimum(years[:, 1:], 5))])
        return np.append(steps.cumsum(axis=1), rho)

    def deviance(free: Array, rho: float) -> float:
        fitted = np.maximum(birds * shares(unpacked(free, rho)), 1e-300)
        return float(2 * (special.xlogy(counts, counts) - counts * np.log(fitted)).sum())

    margins = [special.ndtri(np.cumsum(counts.sum(axis))[:cuts_a_year] / birds) for axis in (1, 0)]
    start = np.ravel([(cuts[0], *np.log(np.diff(cuts))) for cuts in margins])

    def profile(rho: float) -> optimize.OptimizeResult:
        return optimize.minimize(lambda free: deviance(free, rho) / birds, start, tol=1e-7)

    search = optimize.minimize_scalar(
        lambda rho: profile(rho).fun, bounds=(-_SUREST, _SUREST), options={"xatol": 1e-7}
    )
    rho, g = float(search.x), max(float(search.fun * birds), 0.0)
    best = unpacked(profile(rho).x, rho)

    def reach(end: float) -> float:
        def excess(other: float) -> float:
            return float(profile(other).fun * birds - g - special.chdtri(1, 0.05))

        if excess(end) <= 0:
            return round(end)
        return float(optimize.brentq(excess, rho, end, xtol=1e-6))

    # Fisher's information, which unlike the curvature stays usable where cells are empty.
    slopes = np.array(
        [
            (shares(best + step) - shares(best - step)).ravel() / 2e-6
            for step in 1e-6 * np.eye(best.size)
        ]
    )
    information = birds * (slopes / np.maximum(shares(best).ravel(), 1e-12)) @ slopes.T
    errors = special.ndtri(0.975) * np.sqrt(np.diag(np.linalg.pinv(information)))
    cuts = [
        Interval(value, value - error, value + error)
        for value, error in zip(best.tolist(), errors.tolist(), strict=True)
    ]
    repeatability = Interval(rho, float(reach(-_SUREST)), float(reach(_SUREST)))
    p_value = float(special.chdtrc(3, max(g, 0))) if cuts_a_year > 1 else 1.0
    return ChangeFit(
        tuple(cuts[:cuts_a_year]),
        tuple(cuts[cuts_a_year:-1]),
        repeatability,
        birds * shares(best),
        g,
        p_value,
    )


def _checked(table: ArrayLike) -> Array:
    counts = np.asarray(table, float)
    if counts.shape not in ((3, 3), (2, 2)):
        raise ValueError(
            f"a table of changes has 3 rows and 3 columns, or 2 and 2, not shape {counts.shape}"
        )
    if not (np.isfinite(counts).all() and (counts >= 0).all()):
        raise ValueError("a table of changes holds numbers of birds, finite and not negative")
    strategies = STRATEGIES if len(counts) == 3 else ("resident", "migrant")
    for axis, line, year in ((1, "row", "first"), (0, "column", "second")):
        for strategy, birds in zip(strategies, counts.sum(axis), strict=True):
            if birds <= 1e-12 * counts.sum():
                raise ValueError(
                    f"the {strategy.replace('_', ' ')} {line} is empty: with no such bird in the "
                    f"{year} year, its cut points cannot be estimated"
                )
    if counts.sum() < 4:
        raise ValueError("the table sums to less than 4: it must hold numbers of birds, not shares")
    return counts
