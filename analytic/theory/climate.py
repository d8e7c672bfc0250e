"""This gives values that stand for the years of a generated climate."""

import math

import numpy as np
from scipy import stats

from analytic.theory.grid import Array


def typical_years(mean: float, sd: float, most: float, years: int) -> Array:
    """Give an evenly spaced quantile of a weather variable for each of the `years`.

    The distribution is a beta from 0 to `most`, or a gamma if `most` is infinite.
    """
    shares = (np.arange(years) + 0.5) / years
    if sd == 0:
        return np.full(years, float(mean))
    if math.isinf(most):
        return np.asarray(stats.gamma.ppf(shares, (mean / sd) ** 2, scale=sd**2 / mean))
    size = mean * (most - mean) / sd**2 - 1
    return np.asarray(most * stats.beta.ppf(shares, size * mean / most, size * (1 - mean / most)))
