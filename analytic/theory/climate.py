"""This gives values that stand for the years of a generated climate."""

import math

import numpy as np
from scipy import special

from analytic.theory.grid import Array


def typical_years(mean: float, sd: float, most: float, years: int) -> Array:
    """Give an evenly spaced quantile of a weather variable for each of the `years`.

    The distribution is a beta from 0 to `most`, or a gamma if `most` is infinite.
    """
    shares = (np.arange(years) + 0.5) / years
    if sd == 0:
        return np.full(years, float(mean))
    if math.isinf(most):
        return np.asarray(special.gammaincinv((mean / sd) ** 2, shares) * (sd**2 / mean))
    size = mean * (most - mean) / sd**2 - 1
    shapes = size * mean / most, size * (1 - mean / most)
    return np.asarray(most * special.betaincinv(*shapes, shares))
