"""Find a share of variance, and its interval, by asking which shares could have given the data."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from analytic.inference.liability.pairs import Array

SHARES = np.sin(np.linspace(0, np.pi / 2, 2001))
"""The expected resemblance is given at each of these shares of variance, from 0 to 1."""
_END = len(SHARES) - 1
_STRIDE = 200
"""Data are simulated at one share in so many. The spread changes smoothly between them."""
_TIE = 1e-4
"""Resemblances that are closer than this are equal, to the accuracy of the thresholds."""


class Estimate(NamedTuple):
    """An estimate comes with the ends of its 95% interval."""

    estimate: float
    lower: float
    upper: float

    def moved_to(self, estimate: float) -> "Estimate":
        """Give another estimate with this interval, which is stretched if it would not hold it."""
        return Estimate(estimate, min(self.lower, estimate), max(self.upper, estimate))


class _Spread(NamedTuple):
    """These are the median of the simulated resemblances, and the ends of their middle 95%."""

    least: float
    median: float
    most: float


def share_at(observed: float, expected: Array, shares: Array = SHARES) -> float:
    """Give the share at which the observed resemblance is expected, or else the nearest end."""
    if observed >= expected[-1] - _TIE:
        return float(shares[-1])
    return float(np.interp(observed, expected, shares))


def by_simulation(observed: float, expected: Array, simulate: Callable[[float], Array]) -> Estimate:
    """Give the share at which the observed resemblance is the median of the simulated ones.

    The interval has the shares at which it is in their middle 95%. Unlike a standard error, this
    inversion of a test holds near 0 and 1. `expected` shows where to simulate first, and gives the
    shape of the curves between the simulated shares.
    """

    @cache
    def spread(place: int) -> _Spread:
        values = simulate(float(SHARES[place]))
        return _Spread(*np.quantile(values, [0.025, 0.5, 0.975], method="weibull"))

    start = int(np.searchsorted(SHARES, share_at(observed, expected)))
    first = min(start, _END - 1) // _STRIDE * _STRIDE
    last = first + _STRIDE
    while True:
        # Data more extreme than is usual at 0 or 1 would get a falsely short interval, or none.
        if first == 0:
            observed = max(observed, spread(0).median)
        if last == _END:
            observed = min(observed, spread(_END).median)
        if first > 0 and spread(first).most >= observed - _TIE:
            first -= _STRIDE
        elif last < _END and spread(last).least <= observed + _TIE:
            last += _STRIDE
        else:
            break

    simulated, places = np.arange(first, last + 1, _STRIDE), np.arange(first, last + 1)
    departures = np.array([spread(place) - expected[place] for place in simulated])
    least, median, most = (
        expected[places] + np.interp(places, simulated, column) for column in departures.T
    )
    estimate = share_at(observed, np.maximum.accumulate(median), SHARES[places])
    possible = SHARES[places[(least - _TIE <= observed) & (observed <= most + _TIE)]]
    return Estimate(
        estimate, float(possible.min(initial=estimate)), float(possible.max(initial=estimate))
    )
