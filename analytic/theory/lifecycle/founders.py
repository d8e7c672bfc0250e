"""Spread a scenario's founders over the classes, by the stable structure of each tactic."""

from collections.abc import Mapping

import numpy as np

from analytic.theory.grid import Array
from analytic.theory.lifecycle.flows import forward, in_the_long_run
from analytic.theory.lifecycle.life import Life, keeping_tactics
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.states import Settings, States

FEW = 1e-30
"""So many animals leave their ranges empty."""
_MOST_MALES = 0.75
"""If males would pile up beyond this share, founders are half male, with the females' ages."""


def founders_of(plain: Life, usual: Mapping[str, float]) -> Array:
    """Give the founders by age, sex and tactic."""
    states, numbers = plain.states, np.zeros(plain.states.size)
    if known := plain.settings.get("known"):
        ages, sexes, tactics = known
        by_class = numbers.reshape(-1, len(states.sexes), len(states.tactics))
        np.add.at(by_class, (np.minimum(ages, states.oldest), sexes, tactics), 1)
        return numbers

    fertility = sum((own.rates.rate for own in plain.breeding.births.values()), numbers)
    breeds = np.bincount(states.tactic, fertility) > 0
    stable = by_tactic(plain.settings, usual)[1].ravel() * breeds[states.tactic]
    for _, number, rows in states.leaves(plain.settings["start"], plain.places[-1]):
        if rows.any():
            youngest = rows & (states.age == states.age[rows].min())
            has_none = np.bincount(states.tactic, stable * rows)[states.tactic] < 1e-9
            weights = np.where(has_none, youngest, stable * rows)
            sums = np.maximum(np.bincount(states.tactic, weights), 1e-300)
            shares = weights / sums[states.tactic]
            numbers += number * shares / shares.sum()
    return numbers


def by_tactic(settings: Settings, usual: Mapping[str, float]) -> tuple[Array, Array]:
    """Give the growth and the structure of typical animals that keep to a tactic on empty ranges.

    The structure has the axes age and sex together, and tactic.
    """
    plain = Life(settings, States([settings], plain=True), None)
    for name, births in plain.breeding.births.items():
        young = plain.breeding.young(settings["births"][name], as_mother=True)
        plain.breeding.births[name] = births._replace(young=young)
    year, stable = _stable_year(plain, usual)

    males = plain.states.sex[:: len(plain.states.tactics)] == 1
    of_females = year[:, ~males][:, :, ~males]
    alone = in_the_long_run(of_females).sum(axis=2).T
    alone /= alone.sum(axis=0)
    is_mostly_male = stable[males].sum(axis=0) > _MOST_MALES
    half_each = alone.repeat(len(plain.states.sexes), axis=0) / 2
    return _growth_of_breeders(of_females), np.where(is_mostly_male, half_each, stable)


def _stable_year(plain: Life, usual: Mapping[str, float]) -> tuple[Array, Array]:
    """Give each tactic's matrix for a year in which it is kept, and its stable structure."""
    tactics = len(plain.states.tactics)
    kinds = plain.states.size // tactics
    events = keeping_tactics(plain.events)
    basis, shares = np.eye(kinds).repeat(tactics, axis=0)[..., None], np.ones((kinds, tactics))
    has_ratios = any("per" in count for count in plain.settings["counts"].values())
    rounds = 200 if has_ratios else 1  # A ratio of counts depends on the structure itself.
    for _ in range(rounds):
        now = Now(FEW * shares.reshape(-1, 1, 1), dict(usual), has_quotas=False)
        year = forward(plain.live(now, events).steps, basis)
        year = year.reshape(kinds, tactics, kinds).transpose(1, 0, 2)
        stable = in_the_long_run(year).sum(axis=2).T
        stable /= stable.sum(axis=0)
        if np.allclose(stable, shares, 0, 1e-10):
            break
        shares = (shares / shares.sum(axis=0) + stable) / 2
    return year, stable


def _growth_of_breeders(matrices: Array) -> Array:
    """Give each matrix's growth among the ages that may yet breed, or among all if none may."""
    able = matrices[:, 0] > 0
    for _ in range(able.shape[1]):
        able |= np.einsum("ti,tij->tj", 1.0 * able, matrices) > 0
    able |= ~able.any(axis=1, keepdims=True)
    values = np.linalg.eigvals(matrices * able[:, None] * able[..., None])
    return np.asarray(abs(values).max(axis=1))
