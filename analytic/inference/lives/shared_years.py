"""This gives standard errors for animals that share years and kin, and so are not independent.

An estimate's error is first shared out among the years of each replicate. Replicates are
independent, so their sums show how large it is. With few replicates, so do the slow swings of the
yearly errors, which are found by projecting them on cosines. Quick swings would understate it,
since weather and relatives make each year like the last.
"""

import math
from typing import Any

import numpy as np
from scipy import stats

from analytic.theory.grid import Array

_ENOUGH_REPLICATES = 5
_YEARS_FOR_A_COSINE, _FEWEST_COSINES, _MOST_COSINES = 9, 2, 30
_LONGEST_MEMORY = 0.85
"""No higher autocorrelation of the yearly errors is believed."""
_FOR_SKEW = 1.1
"""A run of bad years gives both a low mean and a low error, so Student's t alone holds too few."""


def standard_error(errors: Array, weights: Array) -> float:
    """Give a standard error, widened for its few degrees of freedom so that 1.96 of it hold 95%.

    Both arrays are by replicate and year. `errors` sum to 0, and `weights` say how much of the
    estimate is at stake in each year.
    """
    is_used = weights.sum(axis=1) > 0
    errors, weights = errors[is_used], weights[is_used]
    replicates, totals = len(errors), errors.sum(axis=1)
    squares, freedom = replicates * float(totals @ totals), replicates - 1
    if 0 < replicates < _ENOUGH_REPLICATES:
        swings = _slow_swings(errors - weights * (totals / weights.sum(axis=1))[:, None], weights)
        squares += replicates * float((swings**2).sum())
        freedom += swings.size
    if freedom < 1:
        return math.nan
    widening = _FOR_SKEW * stats.t.isf(0.025, freedom) / stats.norm.isf(0.025)
    return float(math.sqrt(squares / freedom) * widening)


def _slow_swings(errors: Array, weights: Array) -> Array:
    """Give values by replicate and cosine, each with the variance of one replicate's error."""
    shares = (weights**2).sum(axis=0) / (weights**2).sum()
    years = 1 / (shares @ shares)
    count = np.clip(round(years / _YEARS_FOR_A_COSINE), _FEWEST_COSINES, _MOST_COSINES)
    frequencies = np.pi * np.arange(1, min(count, np.count_nonzero(shares) - 1) + 1)
    swings = errors @ np.cos(np.outer(np.cumsum(shares) - shares / 2, frequencies)) * 2**0.5
    if not errors.any():
        return np.asarray(swings)
    # An autocorrelation is underestimated in a short series, by about this much.
    memory = (errors[:, 1:] * errors[:, :-1]).sum() / (errors**2).sum()
    memory = np.clip(memory + (1 + 4 * memory) / years, 0, _LONGEST_MEMORY)
    kept = (1 - memory) ** 2 / (1 - 2 * memory * np.cos(frequencies / years) + memory**2)
    return np.asarray(swings / np.sqrt(kept))


def by_replicate_and_year(replicates: Any, years: Any, values: Any) -> Array:
    """Sum values into an array by replicate and year."""
    replicates, years = np.asarray(replicates), np.asarray(years)
    shape = replicates.max(initial=0) + 1, years.max(initial=0) + 1
    sums = np.bincount(replicates * shape[1] + years, values, math.prod(shape))
    return sums.astype(float).reshape(shape)
