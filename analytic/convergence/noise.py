"""These check chance itself: how it shrinks with size, its variance, and extinction."""

import math
from collections.abc import Iterator

import numpy as np

from analytic.convergence.bench import STRATEGIES, Bench, Settings, landscape, single_range
from analytic.convergence.verdicts import Comparison, Estimate, Series
from analytic.theory import (
    Conditions,
    Environment,
    Range,
    equilibrium,
    extinction_probability,
    stationary_covariance,
)
from analytic.theory.grid import Array

_BURN_IN = 20
_NONLINEAR = 0.02
"""Linearising may miss this share of a variance.

The next term is of the order of the squared coefficient of variation of the numbers, which is below
0.005 in every case here.
"""


def _squared_errors(
    bench: Bench, settings: Settings, years: int, replicates: int
) -> tuple[dict[str, float], dict[str, Array]]:
    """Give the linear-noise variances, and each replicate's mean squared gap from equilibrium."""
    conditions = Conditions.from_settings(settings)
    level = equilibrium(conditions, (settings["lowland"]["initial"], 0))
    settings["lowland"]["initial"] = round(level.total)
    noise = Environment(**settings.get("environment", {}))
    covariance = stationary_covariance(conditions, level, noise)
    census = bench.census(settings, _BURN_IN + years, replicates)
    names = (*STRATEGIES, "total")
    variances = dict(zip(names, (*np.diag(covariance), covariance.sum()), strict=True))
    return variances, {
        name: ((census[name][:, _BURN_IN:] - centre) ** 2).mean(axis=1)
        for name, centre in zip(names, (*level, level.total), strict=True)
    }


def error_against_capacity(bench: Bench) -> Iterator[Comparison]:
    """Check that the relative error of a single run shrinks as K^-1/2."""
    capacities = bench.capacity * np.array([0.03, 0.3, 3.0])
    theory, observed, log_errors = [], [], []
    for capacity in capacities.tolist():
        expected, squares = _squared_errors(
            bench, landscape(capacity, (1, 0)), 80, bench.replicates
        )
        total = Estimate.of_mean("", 0, squares["total"], 0)
        theory.append(math.sqrt(expected["total"]) / capacity)
        observed.append(math.sqrt(total.observed) / capacity)
        log_errors.append(total.standard_error / total.observed / 2)
    centred = np.log(capacities) - np.log(capacities).mean()
    weights = centred / (centred @ centred)
    slope = Estimate(
        "slope of log error on log capacity",
        -0.5,
        float(weights @ np.log(observed)),
        float(np.linalg.norm(weights * log_errors)),
        bench.replicates - 1,
        _NONLINEAR / 2 * float(weights.max()),
    )
    series = [Series("total", capacities, theory, observed, np.multiply(observed, log_errors))]
    title = "Error shrinks with the square root of capacity"
    y_label = "Root mean square error / capacity"
    yield Comparison("convergence rate", title, [slope], series, y_label, "Capacity", True)


def stationary_variance(bench: Bench) -> Iterator[Comparison]:
    """Check the linear-noise variance that comes from births and deaths, choice and weather."""
    plastic = {"rule": "threshold", "plasticity": 3.0}
    weather = {"recruitment_cv": 0.06, "winter_mortality_cv": 0.06, "correlation": 0.6}
    cases = {
        "ideal-free": (landscape(1000, (1, 0)), "total"),
        "large litters": (single_range(Range(1.6, 0.8), 1000, 1), "total"),
        "plastic": (
            landscape(1000, (1, 0), migration=plastic, barrier={"avoidance": 0.2}),
            "migrants",
        ),
        "weather": (landscape(5000, (1, 0), environment=weather), "migrants"),
    }
    estimates, series = [], []
    for case, (settings, column) in cases.items():
        variances, squares = _squared_errors(bench, settings, 200, 24 * bench.effort)
        expected, name = variances[column], f"{column}, {case}"
        estimates.append(Estimate.of_mean(name, expected, squares[column], _NONLINEAR * expected))
        replicates = np.arange(1, squares[column].size + 1)
        running = np.cumsum(squares[column]) / replicates / expected
        error = squares[column].std(ddof=1) / np.sqrt(replicates) / expected
        series.append(Series(name, replicates, np.ones(replicates.size), running, error))
    title = "Variance around the equilibrium"
    y_label = "Agents' variance / theory's"
    yield Comparison("variance", title, estimates, series, y_label, "Replicates pooled")


def extinction(bench: Bench) -> Iterator[Comparison]:
    """Hold the extinction of a handful of animals to the exact Markov chain, with no bias."""
    home = Range(0.6, 0.35, 8)
    start, years = 3, 12
    replicates = 1000 * bench.effort
    census = bench.census(
        single_range(home, home.capacity, start / home.capacity), years, replicates
    )
    exact = extinction_probability(home, start, years)
    gone = census["total"] == 0
    errors = np.sqrt(exact * (1 - exact) / replicates)
    estimates = [
        Estimate(f"by year {t}", float(exact[t]), float(gone[:, t].mean()), errors[t], math.inf, 0)
        for t in (4, years)
    ]
    series = [Series.of_means("extinct", np.arange(years + 1), exact, gone)]
    title = "Extinction of a tiny population"
    yield Comparison("extinction", title, estimates, series, "Probability of being extinct")


COMPARISONS = (error_against_capacity, stationary_variance, extinction)
