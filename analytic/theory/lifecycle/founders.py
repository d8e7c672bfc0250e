"""Spread a scenario's founders over the classes, by the stable structure of each tactic."""

from collections.abc import Mapping

import numpy as np

from analytic.theory.grid import Array
from analytic.theory.lifecycle.flows import forward, in_the_long_run
from analytic.theory.lifecycle.life import Life, keeping_tactics
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.reading import FEW
from analytic.theory.lifecycle.states import Settings, States

_MOST_MALES = 0.75
"""If males would pile up beyond this share, founders are half male, with the females' ages."""


def founders_of(life: Life, usual: Mapping[str, float]) -> Array:
    """Give the founders in each row. Their ages are those of animals with the first labels."""
    states, plain, numbers = life.states, life.plain, np.zeros(life.states.size)
    if known := life.settings.get("known"):
        places = {"age": np.minimum(known["age"], states.oldest)}
        places |= {name: known[name] for name in ("sex", "tactic")}
        places |= {f"label {name}": known[name] for name in states.labels if name in known}
        axes = np.broadcast_arrays(*(places.get(name, 0) for name in states.sizes))
        np.add.at(
            numbers,
            states.as_founders()[np.ravel_multi_index(axes, list(states.sizes.values()))],
            1,
        )
        return numbers

    rates = (own.rates.rate for own in plain.breeding.births.values())
    breeds = np.bincount(plain.states.tactic, sum(rates, np.zeros(plain.states.size))) > 0
    by_class = by_tactic(plain.settings, usual)[1].reshape(-1, len(states.sexes), breeds.size)
    ages = np.minimum(states.age, plain.states.oldest)
    stable = by_class[ages, states.sex, states.tactic] * breeds[states.tactic]
    for number, rows in states.newcomers(life.settings["start"], life.places[-1]):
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
