"""This holds what a comparison measures, and turns that into a verdict."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

FALSE_ALARM_RATE = 0.002
"""This rate is for the whole suite.

It is a fifth of the promised 0.01, as some estimates are not quite normal.
"""


@dataclass(frozen=True)
class Estimate:
    """An estimate is one number from the agents, beside the theory's."""

    name: str
    expected: float
    observed: float
    standard_error: float
    degrees_of_freedom: float
    bias: float
    """A finite population may lie this far from the infinite one that the theory describes."""

    @classmethod
    def of_mean(cls, name: str, expected: float, by_replicate: ArrayLike, bias: float) -> Self:
        """Estimate a mean from one value for each independent replicate."""
        values = np.asarray(by_replicate, float)
        error = values.std(ddof=1) / math.sqrt(values.size)
        return cls(name, float(expected), float(values.mean()), float(error), values.size - 1, bias)


@dataclass(frozen=True)
class Check:
    """A check is an estimate with its verdict."""

    name: str
    expected: float
    observed: float
    tolerance: float
    passed: bool
    standard_error: float
    bias: float

    @classmethod
    def judge(cls, comparison: str, estimate: Estimate, checks_in_suite: int) -> Self:
        """Judge an estimate.

        The tolerance is the bias plus a two-sided t interval, with Bonferroni's correction.
        """
        t = stats.t.isf(FALSE_ALARM_RATE / checks_in_suite / 2, estimate.degrees_of_freedom)
        tolerance = float(estimate.bias + t * estimate.standard_error)
        expected, observed = float(estimate.expected), float(estimate.observed)
        passed = abs(observed - expected) <= tolerance
        name = f"{comparison}: {estimate.name}"
        error, bias = float(estimate.standard_error), float(estimate.bias)
        return cls(name, expected, observed, tolerance, passed, error, bias)


@dataclass(frozen=True)
class Series:
    """A series is a curve of the theory, with the agents' means and standard errors at each x."""

    label: str
    x: ArrayLike
    theory: ArrayLike
    agents: ArrayLike
    standard_error: ArrayLike

    @classmethod
    def of_means(cls, label: str, x: ArrayLike, theory: ArrayLike, values: ArrayLike) -> Self:
        """Make a series from `values` that have a row for each replicate."""
        rows = np.asarray(values, float)
        error = rows.std(axis=0, ddof=1) / math.sqrt(len(rows))
        return cls(label, x, np.broadcast_to(theory, np.shape(x)), rows.mean(axis=0), error)


@dataclass(frozen=True)
class Comparison:
    """A comparison sets the agents beside the theory, and holds what is needed to plot them."""

    name: str
    title: str
    estimates: list[Estimate]
    series: list[Series]
    y_label: str = "Animals"
    x_label: str = "Year"
    logarithmic: bool = False
    checks: list[Check] = field(default_factory=list)
    """The suite fills these in, since a tolerance depends on how many checks there are."""

    @classmethod
    def of_points(cls, name: str, title: str, estimates: list[Estimate], label: str) -> Self:
        """Make a comparison whose plot has each estimate against its expectation."""
        points = sorted((e.expected, e.observed, e.standard_error) for e in estimates)
        theory, agents, errors = np.array(points).T
        series = [Series("agents", theory, theory, agents, errors)]
        return cls(name, title, estimates, series, f"{label}, agents", f"{label}, theory")
