"""Find the shares of the animals that are taken, when set numbers of them must be."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from analytic.theory.grid import Array
from analytic.theory.lifecycle.now import Limits, Now
from analytic.theory.lifecycle.states import Codes

_CERTAIN = 10.0
"""Nobody escapes a hazard whose logarithm is as high as this."""
_SD, _TIED = 0.55, 1e-7
"""A rank has an SD of this times its width, and at least of this share of its size."""


class Ranks(NamedTuple):
    """These are the ranks under one key, by row and node."""

    key: str
    values: Array
    widths: Array
    """A point of a grid stands for so wide a spread of ranks. Only rare animals need this."""


def within_quotas(
    now: Now, log_risks: Array, groups: Codes, quotas: Array, ranks: Ranks | None = None
) -> Array:
    """Give the chance 1 - exp(-effort * risk), at the effort that fills each group's quota.

    With `ranks`, take the highest instead.
    """
    animals = now.numbers[:, 0]
    there = np.bincount(groups, animals.sum(axis=1), quotas.size + 1)[:-1]
    now.tallies["shortfall"] = now.tallies.get("shortfall", 0) + (quotas - there).clip(0).sum()
    if ranks is not None:
        return highest(now, animals, ranks, groups, np.append(quotas, 0))
    shares = np.append(np.minimum(quotas, there + 1e-280) / (there + 1e-280), 0)
    taken = np.array(np.broadcast_to(shares[groups, None], log_risks.shape))
    is_filled = (shares > 0) & (shares < 1)
    if np.unique(log_risks[groups < quotas.size]).size > 1:
        for group in np.flatnonzero(is_filled):
            own = groups == group
            taken[own] = _race(log_risks[own], animals[own], quotas[group])
    if now.surroundings is not None:
        efforts = now.set_by_all("efforts", lambda: _log_efforts(taken, log_risks, groups))
        if now.is_rare:
            return _shot(efforts[groups, None] + log_risks)
    if not now.chance:
        return taken
    return now.drawn(taken, Limits(-special.xlogy(1 - taken, 1 - taken), groups, is_filled))


def highest(now: Now, animals: Array, ranks: Ranks, groups: Codes, places: Array) -> Array:
    """Give the shares, by row and node, that get their group's places. Ties share alike."""
    values = np.broadcast_to(ranks.values, animals.shape)
    if now.surroundings is not None:
        sds = np.maximum(_SD * ranks.widths, _TIED * (1 + abs(values)))
        cuts = now.set_by_all(ranks.key, lambda: _cuts(animals, values, sds, groups, places))
        if now.is_rare:
            return np.asarray(special.ndtr((values - cuts[groups, None]) / sds))
    shares = np.zeros(animals.shape)
    for group in np.flatnonzero(places > 0):
        own = groups == group
        levels = np.unique(-values[own], return_inverse=True)[1].reshape(-1, animals.shape[1])
        tied = np.bincount(levels.ravel(), animals[own].ravel()).astype(float)
        left = (places[group] - (tied.cumsum() - tied)).clip(0)
        shares[own] = np.where(left > tied, 1, left / np.where(tied > 0, tied, 1))[levels]
    return shares


def _cuts(animals: Array, ranks: Array, sds: Array, groups: Codes, places: Array) -> Array:
    """Give the rank that an animal must pass to get one of its group's places."""

    def excess(cut: float, group: int) -> float:
        own = groups == group
        passing = special.ndtr((ranks[own] - cut) / sds[own])
        return float((animals[own] * passing).sum() - places[group])

    cuts = np.where(places > 0, -np.inf, np.inf)
    lowest, topmost = (ranks - 40 * sds).min(), (ranks + 40 * sds).max()
    for group in np.flatnonzero(places > 0).tolist():
        if excess(lowest, group) > 0:
            cuts[group] = optimize.brentq(excess, lowest, topmost, (group,), 1e-15, maxiter=500)
    return cuts


def _log_efforts(taken: Array, log_risks: Array, groups: Codes) -> Array:
    """Give the logarithm of the effort that took these shares of each group."""
    efforts = np.full(groups.max() + 1, -np.inf)
    for group in np.unique(groups).tolist():
        shares, risks = taken[groups == group].ravel(), log_risks[groups == group].ravel()
        clearest = abs(shares - 0.5).argmin()
        if shares[clearest] >= 1:
            efforts[group] = np.inf
        elif shares[clearest] > 0:
            efforts[group] = np.log(-np.log1p(-shares[clearest])) - risks[clearest]
    return efforts


def _shot(log_hazards: Array) -> Array:
    return np.asarray(-np.expm1(-np.exp(np.minimum(log_hazards, _CERTAIN))))


def _race(log_risks: Array, animals: Array, quota: float) -> Array:
    """Give the shares that are shot when the vulnerable are met sooner, until the quota is full."""

    def excess(log_effort: float) -> float:
        return float((animals * _shot(log_effort + log_risks)).sum() - quota)

    least, most = -log_risks.max() - 700, _CERTAIN - log_risks.min()
    effort = optimize.brentq(excess, least, most, maxiter=500) if excess(most) > 0 else most
    return _shot(effort + log_risks)
