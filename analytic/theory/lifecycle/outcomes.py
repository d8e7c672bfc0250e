"""A formula with draws has many outcomes for each kind of animal, each with its chance.

Each draw stands in only one place in a formula, so the two sides of any operation are independent.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from analytic.theory.grid import Array
from analytic.theory.lifecycle.detail import Detail

_FEWEST = 32
_FEWEST_COUNTS = 48
_HUGE_VARIANCE = 1e7
_REACH = 6.0
"""Counts are followed to so many SDs from their mean, and then as many counts further."""


class Outcomes(NamedTuple):
    """The last axis has the outcomes, and the others have the kinds of animal."""

    values: Array
    chances: Array

    @classmethod
    def certain(cls, values: float | Array) -> "Outcomes":
        """Give each kind one outcome."""
        return cls(np.asarray(values, float)[..., None], np.ones(1))

    @property
    def size(self) -> int:
        """Say how many outcomes each kind has."""
        return int(self.values.shape[-1])

    def mean(self) -> Array:
        """Give each kind's expected value."""
        if self.size == 1:
            return self.values[..., 0]
        return np.asarray((np.where(self.chances > 0, self.values, 0) * self.chances).sum(axis=-1))

    def sd(self) -> Array:
        """Give each kind's standard deviation."""
        squares = (self.values - self.mean()[..., None]) ** 2
        return np.asarray(np.sqrt(Outcomes(squares, self.chances).mean()))


def mixed(parts: Sequence[Outcomes], shares: Array, detail: Detail) -> Outcomes:
    """Give the outcomes of animals that are shared among these parts."""
    values, chances = [], []
    for part, share in zip(parts, shares, strict=True):
        own_values, own_chances = np.broadcast_arrays(*part)
        values.append(own_values)
        chances.append(own_chances * share)
    whole = Outcomes(np.concatenate(values, axis=-1), np.concatenate(chances, axis=-1))
    room = max(detail.all_outcomes * whole.size // whole.values.size, 2 * _FEWEST)
    return _fewer(whole, min(room, detail.outcomes)) if whole.size > room else whole


def joined(function: Callable[..., Any], *arguments: Outcomes, detail: Detail) -> Outcomes:
    """Apply a function to every combination of its arguments' outcomes."""
    values, chances = _crossed(arguments, detail)
    results = np.asarray(function(*values), float)
    shape = np.broadcast_shapes(results.shape, chances.shape)
    return Outcomes(np.broadcast_to(results, shape), chances)


def drawn(kind: str, *arguments: Outcomes, detail: Detail) -> Outcomes:
    """Give the outcomes of a draw, whose parameters may have several outcomes themselves."""
    parameters, chances = _crossed(arguments, detail, room_for=_FEWEST_COUNTS)
    kinds = math.prod(np.broadcast_shapes(chances.shape, *(each.shape for each in parameters)))
    points = min(max(detail.all_outcomes // kinds, _FEWEST), detail.outcomes)
    values, own_chances = _DRAWS[kind](points, *(each[..., None] for each in parameters))
    values, chances = np.broadcast_arrays(values, own_chances * chances[..., None])
    flat = *values.shape[:-2], -1
    return Outcomes(values.reshape(flat), chances.reshape(flat))


def _crossed(
    arguments: tuple[Outcomes, ...], detail: Detail, room_for: int = 1
) -> tuple[list[Array], Array]:
    """Line up every combination of the outcomes along one last axis, and give their chances."""
    uncertain = [each for each in arguments if each.size > 1]
    if not uncertain:
        return [each.values for each in arguments], np.ones(1)
    kinds = math.prod(np.broadcast_shapes(*(each.values.shape[:-1] for each in arguments)))
    room = detail.all_outcomes / kinds / room_for
    points = max(int(room ** (1 / len(uncertain))), _FEWEST)
    arguments = tuple(
        _fewer(each, min(points, detail.outcomes)) if each.size > points else each
        for each in arguments
    )
    if len(uncertain) == 1:
        (chances,) = (each.chances for each in arguments if each.size > 1)
        return [each.values for each in arguments], chances
    first, second = arguments
    values = [first.values.repeat(second.size, axis=-1), np.tile(second.values, first.size)]
    return values, first.chances.repeat(second.size, axis=-1) * np.tile(second.chances, first.size)


@cache
def _edges(points: int) -> Array:
    """Cut the chances from 0 to 1 into slices, which are thinner in the tails."""
    return np.asarray(special.ndtr(math.sqrt(3) * special.ndtri(np.linspace(0, 1, points + 1))))


def _fewer(outcomes: Outcomes, points: int) -> Outcomes:
    """Replace the outcomes by the means of some slices of them, which keeps their own mean."""
    values, chances = (x.reshape(-1, outcomes.size) for x in np.broadcast_arrays(*outcomes))
    is_lost = (~np.isfinite(values) * chances).sum(axis=1, keepdims=True) > 1e-6
    values = np.where(np.isfinite(values), values, 0)
    order = values.argsort(axis=1)
    values, chances = (np.take_along_axis(each, order, 1) for each in (values, chances))
    zeros, offsets = np.zeros((len(values), 1)), 2.0 * np.arange(len(values))[:, None]
    reach = np.hstack([zeros, chances.cumsum(axis=1)])
    sums = np.hstack([zeros, (chances * values).cumsum(axis=1)])
    edges = _edges(points)
    at_edges = np.interp(edges + offsets, (reach / reach[:, -1:] + offsets).ravel(), sums.ravel())
    means = (np.diff(at_edges, axis=1) / np.diff(edges)).clip(values[:, :1], values[:, -1:])
    shape = np.broadcast_shapes(outcomes.values.shape, outcomes.chances.shape)[:-1]
    return Outcomes(np.where(is_lost, np.nan, means).reshape(*shape, points), np.diff(edges))


@cache
def normal_points(points: int) -> tuple[Array, Array]:
    """Give so many scores and their chances, which have a mean of 0 and a variance of 1."""
    chances = np.diff(_edges(points))
    scores = -np.diff(np.exp(-(special.ndtri(_edges(points)) ** 2) / 2)) / chances
    return scores / math.sqrt(chances @ scores**2), chances


def _normal(points: int, mean: Array, sd: Array) -> tuple[Array, Array]:
    scores, chances = normal_points(points)
    return mean + np.where(sd >= 0, sd, np.nan) * scores, chances


def _gamma(points: int, mean: Array, shape: Array) -> tuple[Array, Array]:
    chances = np.diff(_edges(points))
    shares = _gamma_shares(points, shape.tobytes()).reshape(*shape.shape[:-1], points)
    return np.where(mean >= 0, mean, np.nan) * shares / chances, chances


@lru_cache(maxsize=16)
def _gamma_shares(points: int, shapes: bytes) -> Array:
    """Give each slice's share of the mean. The shapes come as bytes, which can key a cache."""
    shape = np.frombuffer(shapes)[:, None]
    below = special.gammainc(shape + 1, special.gammaincinv(shape, _edges(points)))
    return np.asarray(np.diff(below, axis=-1))


def _poisson(points: int, mean: Array) -> tuple[Array, Array]:
    is_possible = (mean >= 0) & np.isfinite(mean)
    mean = np.where(is_possible, mean, 0)
    counts = _counts(points, mean, np.sqrt(mean), np.inf)
    logs = counts * np.log(np.maximum(mean, 1e-300)) - special.gammaln(counts + 1)
    logs = _normal_if_huge(logs, counts, mean, mean)
    return np.where(is_possible, counts, np.nan), special.softmax(logs, axis=-1)


def _binomial(points: int, trials: Array, chance: Array) -> tuple[Array, Array]:
    trials = np.floor(trials + 0.5)
    is_possible = (trials >= 0) & np.isfinite(trials) & (chance >= 0) & (chance <= 1)
    trials, chance = np.where(is_possible, trials, 0), np.where(is_possible, chance, 0)
    counts = _counts(points, trials * chance, np.sqrt(trials * chance * (1 - chance)), trials)
    hits = np.minimum(counts, trials)
    logs = special.xlogy(hits, chance) + special.xlog1py(trials - hits, -chance)
    logs -= special.betaln(hits + 1, trials - hits + 1)
    logs = _normal_if_huge(logs, counts, trials * chance, trials * chance * (1 - chance))
    logs = np.where(counts > trials + 1e-9, -np.inf, logs)
    return np.where(is_possible, hits, np.nan), special.softmax(logs, axis=-1)


def _normal_if_huge(logs: Array, counts: Array, mean: Array, variance: Array) -> Array:
    """Use the normal curve where the logarithms of the exact chances would lose their digits."""
    if not (variance > _HUGE_VARIANCE).any():
        return logs
    return np.where(variance > _HUGE_VARIANCE, -((counts - mean) ** 2) / (2 * variance), logs)


def _counts(points: int, mean: Array, sd: Array, most: float | Array) -> Array:
    """Give every likely count, or where there are too many, points spread evenly among them."""
    low = np.maximum(mean - _REACH * (sd + 1), 0)
    high = np.minimum(mean + _REACH * (sd + 1), most)
    span = np.ceil(high) - np.floor(low)
    steps = np.arange(max(min(max(points, _FEWEST_COUNTS), int(span.max()) + 1), 2))
    spread = low + (high - low) * steps / steps[-1]
    return np.asarray(np.where(span <= steps[-1], np.floor(low) + steps, spread))


_DRAWS: dict[str, Callable[..., tuple[Array, Array]]] = {
    "normal": _normal,
    "gamma": _gamma,
    "poisson": _poisson,
    "binomial": _binomial,
}
