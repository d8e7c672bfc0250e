"""Find the shares of the animals that are taken, when set numbers of them must be."""

import numpy as np
from scipy import optimize, special

from analytic.theory.grid import Array
from analytic.theory.lifecycle.now import Limits, Now
from analytic.theory.lifecycle.states import Codes

_CERTAIN = 10.0
"""Nobody escapes a hazard whose logarithm is as high as this."""


def within_quotas(
    now: Now, log_risks: Array, groups: Codes, quotas: Array, ranks: Array | None = None
) -> Array:
    """Give the chance 1 - exp(-effort * risk), at the effort that fills each group's quota.

    With `ranks`, take the highest instead.
    """
    animals = now.numbers[:, 0]
    there = np.bincount(groups, animals.sum(axis=1), quotas.size + 1)[:-1]
    now.tallies["shortfall"] = now.tallies.get("shortfall", 0) + (quotas - there).clip(0).sum()
    if ranks is not None:
        return highest(animals, ranks, groups, np.append(quotas, 0))
    shares = np.append(np.minimum(quotas, there + 1e-280) / (there + 1e-280), 0)
    taken = np.array(np.broadcast_to(shares[groups, None], log_risks.shape))
    is_filled = (shares > 0) & (shares < 1)
    if np.unique(log_risks[groups < quotas.size]).size > 1:
        for group in np.flatnonzero(is_filled):
            own = groups == group
            taken[own] = _race(log_risks[own], animals[own], quotas[group])
    if not now.chance:
        return taken
    return now.drawn(taken, Limits(-special.xlogy(1 - taken, 1 - taken), groups, is_filled))


def highest(animals: Array, ranks: Array, groups: Codes, places: Array) -> Array:
    """Give the shares, by row and node, that get their group's places. Ties share alike."""
    ranks = np.broadcast_to(ranks, animals.shape)
    shares = np.zeros(animals.shape)
    for group in np.flatnonzero(places > 0):
        own = groups == group
        levels = np.unique(-ranks[own], return_inverse=True)[1].reshape(-1, animals.shape[1])
        tied = np.bincount(levels.ravel(), animals[own].ravel()).astype(float)
        left = (places[group] - (tied.cumsum() - tied)).clip(0)
        shares[own] = np.where(left > tied, 1, left / np.where(tied > 0, tied, 1))[levels]
    return shares


def _race(log_risks: Array, animals: Array, quota: float) -> Array:
    """Give the shares that are shot when the vulnerable are met sooner, until the quota is full."""

    def shot(log_effort: float) -> Array:
        return np.asarray(-np.expm1(-np.exp(np.minimum(log_effort + log_risks, _CERTAIN))))

    def excess(log_effort: float) -> float:
        return float((animals * shot(log_effort)).sum() - quota)

    least, most = -log_risks.max() - 700, _CERTAIN - log_risks.min()
    return shot(optimize.brentq(excess, least, most, maxiter=500) if excess(most) > 0 else most)
