"""Lay out a round of years in which each kind of year, and each run of years, has its due share.

Random years leave an error that falls only with the root of their number. These are the whole
period of a multiplicative generator, whose runs of values lie on an even lattice.
"""

import math
from functools import cache

import numpy as np
from scipy import signal, special

from analytic.theory.grid import Array
from analytic.theory.lifecycle.environment import Environment
from analytic.theory.lifecycle.states import Codes, NoTheoryError

_FADING = 0.6
"""Each further year of a run counts this much less, in judging a lattice."""
_YEARS_JUDGED, _MOST_JUDGED, _MOST_TRIED = 6, 24, 300
_MEMORY_ALLOWED, _LONGEST_FOR_MEMORY, _MOST_YEARS = 3, 8000, 12_000
_MOST_MEMORY = 0.99
_MOST_LAGS, _CORRECTIONS = 20, 6


def prime_for(environment: Environment, years: int, error: float) -> int:
    """Choose a round that is as good as so many years of weather with no memory.

    Each catastrophe must come in its due share of the years, within the relative `error`.
    """
    memory = max(abs(environment.memories), default=0.0)
    if memory > _MOST_MEMORY:
        raise NoTheoryError(
            f"no round of years can balance an autocorrelation above {_MOST_MEMORY}"
        )
    least = min(years * max((1 + memory) / (1 - memory) / _MEMORY_ALLOWED, 1), _LONGEST_FOR_MEMORY)
    chances = np.array(
        [
            own.weather["chance"]
            for own in environment.sources
            if own.weather and "chance" in own.weather
        ]
    )
    rarer = np.minimum(chances, 1 - chances)
    for length in range(max(int(least), years), _MOST_YEARS):
        is_prime = all((length + 1) % k for k in range(2, math.isqrt(length + 1) + 1))
        if is_prime and (abs(np.round(rarer * length) / (rarer * length) - 1) < error).all():
            return length + 1
    raise NoTheoryError(f"no round of {_MOST_YEARS:,} years gives each catastrophe its due share")


def balanced_scores(environment: Environment, prime: int, seed: int) -> Array:
    """Give the inputs' normal scores for a round of one year fewer than a prime number."""
    years, count = prime - 1, len(environment.sources)
    stride = next(k for k in range(count, count + years) if np.gcd(k, years) == 1)
    powers = _best_powers(prime, count, stride)
    places = (stride * np.arange(years)[:, None] + np.arange(count)) % years
    shifts = np.random.default_rng(seed).integers(years, size=count)
    levels = _levels(years)
    fresh = _uncorrelated(levels[(powers[places] - 1 + shifts) % years], levels)

    memories = environment.memories
    variances, directions = np.linalg.eigh(
        environment.correlations * (1 - np.outer(memories, memories))
    )
    fresh = fresh @ (directions * np.sqrt(variances.clip(0))) @ directions.T
    scores = np.empty_like(fresh)
    for k, memory in enumerate(
        memories
    ):  # The round is repeated, so that its end leads to its start.
        series = signal.lfilter([1], [1, -memory], np.tile(fresh[:, k], 4))[-years:]
        scores[:, k] = levels[series.argsort().argsort()]
    return np.transpose([np.roll(scores[:, each.source], each.lag) for each in environment.inputs])


def _uncorrelated(scores: Array, levels: Array) -> Array:
    """Take out what correlation is left between the sources, and between nearby years.

    Each source keeps its levels, so this only changes their order a little.
    """
    years, count = scores.shape
    reach = min(years // (8 * count), _MOST_LAGS)
    for _ in range(_CORRECTIONS):
        excess = -scores
        for lag in range(-reach, reach + 1):
            shifted = np.roll(scores, lag, axis=0)
            excess = excess + shifted @ (shifted.T @ scores / years)
        scores = levels[(scores - excess / 2).argsort(axis=0).argsort(axis=0)]
    return scores


def _levels(size: int) -> Array:
    """Give the mean of each of so many equal parts of the normal curve, with a variance of 1."""
    edges = special.ndtri(np.linspace(0, 1, size + 1))
    means = -np.diff(np.exp(-(edges**2) / 2))
    return np.asarray(means / means.std())


@cache
def _best_powers(prime: int, count: int, stride: int) -> Codes:
    """Give the powers of the primitive root whose lattice is most even, by Korobov's measure."""
    lags = np.arange(_YEARS_JUDGED).repeat(count)[:_MOST_JUDGED]
    places = stride * lags + np.arange(lags.size) % count
    of_first = next(x for root in range(2, prime) if (x := _powers(root, prime)).size == prime - 1)
    exponents = [k for k in range(1, prime - 1) if np.gcd(k, prime - 1) == 1][:_MOST_TRIED]

    def unevenness(exponent: int) -> float:
        multipliers = of_first[exponent * places % (prime - 1)]
        points = np.outer(np.arange(prime), multipliers) % prime / prime
        return float((1 + 6 * _FADING**lags * (points**2 - points + 1 / 6)).prod(axis=1).sum())

    return np.asarray(of_first[min(exponents, key=unevenness) * np.arange(prime - 1) % (prime - 1)])


def _powers(root: int, prime: int) -> Codes:
    powers = [1]
    while (power := powers[-1] * root % prime) != 1:
        powers.append(power)
    return np.array(powers)
