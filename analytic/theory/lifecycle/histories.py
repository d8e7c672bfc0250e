"""Make a few histories of weather that stand for those of many replicates.

The first few replicates alone would carry their own luck. So they are altered to have, between
them, all the replicates' mean weather in each year. What the population does in proportion to the
weather is then exact, and only the rest is left to the luck of a few.
"""

from collections.abc import Sequence

import numpy as np

from analytic.theory.grid import Array

_MOST_LEVELS = 6
"""Weather with no more values than this, such as a storm or none, keeps to those values."""


def balanced(weather: Array, sources: Sequence[tuple[str, int]], count: int) -> Array:
    """Give `count` histories, which must be at least 2. The axes are history, year and variable.

    `sources` gives each variable's series, and the years by which it lags behind that.
    """
    replicates, years, _ = weather.shape
    found, rng = np.empty((count, *weather.shape[1:])), np.random.default_rng(0)
    for name in dict.fromkeys(name for name, _ in sources):
        lags = {place: lag for place, (own, lag) in enumerate(sources) if own == name}
        dates = {place: np.arange(years) - lag for place, lag in lags.items()}
        all_dates = np.unique(list(dates.values()))
        columns = {place: all_dates.searchsorted(own) for place, own in dates.items()}
        series = np.empty((replicates, all_dates.size))
        for place, own in columns.items():
            series[:, own] = weather[:, :, place]
        if np.unique(series).size <= _MOST_LEVELS:
            few = _dealt(series, count, rng)
        else:
            few = _centred(series, count)
        for place, own in columns.items():
            found[:, :, place] = few[:, own]
    return found


def _centred(series: Array, count: int) -> Array:
    """Move the first histories onto the mean, and give back the variance that this takes away."""
    deviations = series[:count] - series[:count].mean(axis=0)
    widening = np.sqrt((1 - 1 / len(series)) / (1 - 1 / count))
    means = series[0] + (series - series[0]).mean(axis=0)  # This is exact where all are alike.
    return np.asarray((means + widening * deviations).clip(series.min(), series.max()))


def _dealt(series: Array, count: int, rng: np.random.Generator) -> Array:
    """Give each value to its share of the histories, first to those that really had it.

    What a year's rounding leaves over is carried on to the next year.
    """
    order = np.lexsort((rng.random((count, series.shape[1])), -series[:count]), axis=0)
    ranks = order.argsort(axis=0)
    levels, steps = np.unique(series), np.zeros(ranks.shape, int)
    for level in levels[1:]:
        so_far = np.floor(count * (series >= level).mean(axis=0).cumsum() + 0.5)
        steps += ranks < np.diff(so_far, prepend=0)
    return np.asarray(levels[steps])
