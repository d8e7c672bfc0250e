"""The chance in animals' fates is written as normal deviations with their draws' variances.

A projection has none. The theory of variances gives a year a `Chance`, and each event then asks it
how far the numbers that it moves are from their expectations.
"""

from collections.abc import Callable

import numpy as np

from analytic.theory.grid import Array
from analytic.theory.lifecycle.states import Codes, Mask

Axes = int | tuple[int, ...]
Chance = Callable[[str, Array], Array]
"""From a name that no other draw of the year has, and some variances, this gives deviations."""


def per_animal(deviations: Array, animals: Array) -> Array:
    """Turn deviations in numbers into deviations in shares of these animals."""
    return np.asarray(deviations / np.where(animals > 0, animals, np.inf))


def with_fixed_sums(deviations: Array, weights: Array, axis: Axes) -> Array:
    """Take back the deviations' sum along an axis, in proportion to the weights."""
    shares = per_animal(weights, weights.sum(axis, keepdims=True))
    return np.asarray(deviations - shares * deviations.sum(axis, keepdims=True))


def with_fixed_totals(deviations: Array, weights: Array, groups: Codes, is_fixed: Mask) -> Array:
    """Do the same for the rows of each group whose total is fixed, as by a quota."""
    totals = np.bincount(groups, deviations.sum(axis=1), len(is_fixed)).astype(float)
    sums = np.bincount(groups, weights.sum(axis=1), len(is_fixed)).astype(float)
    return np.asarray(deviations - weights * (per_animal(totals, sums) * is_fixed)[groups, None])
