"""Measure how alike the tactics of pairs are, and which correlation of liabilities that implies."""

from functools import cached_property

import numpy as np
from scipy import sparse, special

from analytic.inference.liability.pairs import Array, Pairs
from analytic.inference.liability.thresholds import Thresholds, indicators

_ANGLES = np.linspace(-np.pi / 2, np.pi / 2, 201)
CORRELATIONS = np.sin(_ANGLES)
"""Curves are tabulated at these correlations, which lie closest where the curves are steepest."""
_MOST_THRESHOLDS, _ROUNDING = 100, 0.02
_LEAST_SPREAD = 0.01


class Resemblance:
    """The resemblance of some pairs is the weighted correlation between their records' residuals.

    Setting it equal to its expectation gives the correlation of liabilities. For a complete table
    of two years, that is the tetrachoric correlation.
    """

    def __init__(self, pairs: Pairs, records_of: sparse.csr_array, thresholds: Thresholds) -> None:
        """`records_of` has a row for each member of the pairs, with the weights of its records."""
        self._pairs, self._records_of, self._thresholds = pairs, records_of, thresholds
        self._record_weights = records_of.T @ pairs.sum_over_partners(records_of.sum(axis=1))

    def of(self, residuals: Array) -> Array:
        """Give the resemblance in each column of residuals."""
        products = self._pairs.sum_of_products(self._records_of @ residuals)
        squares = self._record_weights @ residuals**2
        return np.asarray(products / np.maximum(squares, 1e-12))

    def expected_squares(self) -> float:
        """Give the expectation of the resemblance's denominator."""
        return float(self._record_weights @ (self._thresholds.scale * self._thresholds.spread) ** 2)

    def expected_products(self) -> Array:
        """Give the expectation of the resemblance's numerator at each of `CORRELATIONS`.

        The covariance of two tactics grows with the correlation of the liabilities at the rate
        of the bivariate normal density at their thresholds. That is summed outwards from 0.
        """
        values = self._thresholds.values
        if len(np.unique(values)) > _MOST_THRESHOLDS:
            values = np.round(values / _ROUNDING) * _ROUNDING
        by_threshold = sparse.diags_array(self._thresholds.scale) @ indicators(values)
        table = self._pairs.cross_table(self._records_of @ by_threshold)
        levels = np.unique(values)
        weights, first, second = table.data, levels[table.row], levels[table.col]
        squares, products = (first**2 + second**2) / 2, first * second
        rates = [
            weights @ np.exp((products * np.sin(angle) - squares) / np.cos(angle) ** 2)
            for angle in (_ANGLES[1:] + _ANGLES[:-1]) / 2
        ]
        curve = np.concatenate([[0], np.cumsum(rates * np.diff(_ANGLES))]) / (2 * np.pi)
        return np.asarray(curve - curve[len(curve) // 2])

    @cached_property
    def curve(self) -> Array:
        """Give the expected resemblance at each of `CORRELATIONS`."""
        return self.expected_products() / self.expected_squares()

    def slopes(self, correlation: float) -> Array:
        """Give the change of the expected resemblance with each stratum's threshold.

        Two tactics cannot be alike if their thresholds are far apart. So where the correlation
        is high, much of the chance in a resemblance is that of the thresholds, which are fitted.
        """
        thresholds = self._thresholds
        strata, levels = indicators(thresholds.strata), thresholds.by_stratum
        scaled = self._records_of @ sparse.diags_array(thresholds.scale) @ strata
        table = self._pairs.cross_table(scaled)
        own, other = levels[table.row], levels[table.col]
        spread = max(np.sqrt(1 - correlation**2), _LEAST_SPREAD)
        excess = special.ndtr((correlation * own - other) / spread) - special.ndtr(-other)
        density = np.exp(-(levels**2) / 2) / np.sqrt(2 * np.pi)
        of_products = -2 * density * np.bincount(table.row, table.data * excess, len(levels))
        weights = (self._record_weights * thresholds.scale**2) @ strata
        of_squares = -density * (1 - 2 * special.ndtr(-levels)) * weights
        expected = np.interp(correlation, CORRELATIONS, self.curve)
        return np.asarray((of_products - expected * of_squares) / self.expected_squares())


def correlation_at(resemblance: float, curve: Array) -> float:
    """Give the correlation of liabilities at which the curve reaches this resemblance.

    A curve is flat near 1 where the thresholds differ. Anything on that flat is read as its end.
    """
    flat = 1e-4
    if resemblance >= curve[-1] - flat:
        return 1.0
    if resemblance <= curve[0] + flat:
        return -1.0
    return float(np.interp(resemblance, curve, CORRELATIONS))
