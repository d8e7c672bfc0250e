"""Hold the weather that a run draws to the numbers that its scenario gives."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from analytic.convergence.bench import Bench, Settings
from analytic.convergence.verdicts import Comparison, Estimate
from analytic.theory.grid import Array

_YEARS, _REPLICATES = 60, 200
_MOST_CORRELATED = 8
_RARE_YEARS = 8
"""A rare event may come so many times more or less than expected, whatever the standard error."""


def drawn_weather(bench: Bench, settings: Settings) -> Iterator[Comparison]:
    """Check each variable that has no file. The scenario must have no schedule."""
    weather = {name: own for name, own in settings["weather"].items() if "file" not in own}
    if not weather:
        return
    from_files = {name: {"mean": 0.0} for name in settings["weather"] if name not in weather}
    empty = settings | {"start": 0.0, "release": {}, "weather": weather | from_files}
    census = bench.census(empty, _YEARS, _REPLICATES * bench.effort)
    scores, rarity, estimates = {}, {}, []
    for name, own in weather.items():
        chance = own.get("chance")
        sd = own.get("sd", 0) if chance is None else math.sqrt(chance * (1 - chance))
        if sd:
            scores[name] = (census[name][:, 1:] - _means(own, 0)) / sd
            rarity[name] = 0 if chance is None else _RARE_YEARS / scores[name].size / sd**2
        else:
            estimates.append(_exact(f"{name} beside its mean", census[name][:, 1:], _means(own, 0)))

    def add(label: str, expected: float, values: Array, *names: str) -> None:
        bias = max(rarity[name] for name in names)
        estimates.append(Estimate.of_mean(label, expected, values.mean(axis=1), bias))

    for name, own in scores.items():
        add(f"mean score of {name}", 0, own, name)
        add(f"variance of the scores of {name}", 1, own**2, name)
        if "chance" not in weather[name]:
            add(f"variance of the first scores of {name}", 1, own[:, :3] ** 2, name)
        wanted = weather[name]["autocorrelation"]
        add(f"autocorrelation of {name}", wanted, own[:, 1:] * own[:, :-1], name)
    for one, other in itertools.combinations(list(scores)[:_MOST_CORRELATED], 2):
        given = settings["correlations"]
        wanted = given.get(f"{one}:{other}", given.get(f"{other}:{one}", 0))
        add(f"correlation of {one} and {other}", wanted, scores[one] * scores[other], one, other)
    for name, of, lag in _lags(census, weather):
        now, earlier = census[name][:, 1 + lag :], census[of][:, 1:-lag]
        estimates.append(_exact(f"{name} beside {of}", now, earlier))
    estimates += _trends(bench, empty, weather)
    yield Comparison.of_points("drawn weather", "The weather that is drawn", estimates, "Value")


def _trends(bench: Bench, empty: Settings, weather: Settings) -> Iterator[Estimate]:
    """Check each trend with no variation about it, since a year's slip is small beside that."""
    steady = {name: own | {"sd": 0.0} for name, own in weather.items() if own.get("trend")}
    if not steady:
        return
    census = bench.census(empty | {"weather": empty["weather"] | steady}, _YEARS, 2)
    for name, of, lag in [*((name, name, 0) for name in steady), *_lags(census, steady)]:
        yield _exact(f"{name} beside its trend", census[name][:, 1:], _means(steady[of], lag))


def _means(weather: Settings, lag: int) -> Array:
    """Give a variable's mean in years 1 and on, as it was so many years before."""
    mean = weather.get("chance", weather.get("mean", 0))
    return np.asarray(mean + weather.get("trend", 0) * (np.arange(_YEARS) - lag))


def _lags(census: dict[str, Array], weather: Settings) -> Iterator[tuple[str, str, int]]:
    for name in census:
        of, _, lag = name.rpartition("_lag")
        if of in weather and lag.isdecimal() and name not in weather:
            yield name, of, int(lag)


def _exact(name: str, values: Array, expected: Array) -> Estimate:
    rounding = 1e-7 * (1 + abs(expected).max())
    return Estimate(
        f"largest gap of {name}", 0, abs(values - expected).max(), 0, math.inf, rounding
    )
