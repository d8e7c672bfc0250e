"""Choosers judge a tactic by reproductive value, and may spread out until no tactic is better."""

from collections.abc import Callable

import numpy as np
from scipy import optimize

from analytic.theory.grid import Array
from analytic.theory.lifecycle.flows import Step, backward, forward, in_the_long_run, reachable
from analytic.theory.lifecycle.states import States

_MOST_DENSE = 300
"""With more rows than this, the year is not written out as a matrix."""


def reproductive_values(year: list[Step], states: States, choosers: Array) -> Array:
    """Give those of the females that the choosers can lead to. A male has a female's."""
    if states.size <= _MOST_DENSE:
        return _by_matrix(year, states, choosers)
    females, as_female = states.sex == 0, states.rows(sex=0)
    worth = np.ones(states.size)
    for _ in range(3000):
        later = backward(year, (worth * females)[:, None])[as_female, 0]
        if not choosers @ later > 0:
            break
        old = worth
        worth = np.minimum(old / 4 + 0.75 * later * (choosers @ old) / (choosers @ later), 1e100)
        if np.allclose(worth, old, 1e-9, 1e-12):
            break
    return worth


def _by_matrix(year: list[Step], states: States, choosers: Array) -> Array:
    females, as_female = states.sex == 0, states.rows(sex=0)
    matrix = forward(year, np.eye(states.size)[..., None])[..., 0] * np.outer(females, females)
    reached = reachable(matrix, np.bincount(as_female, choosers, states.size) > 0)
    onward = matrix * reached * reached[:, None]
    worth = np.ones(states.size)
    if onward.any():
        worth = in_the_long_run(onward).sum(axis=0) * reached
    rate = (worth @ matrix)[reached].sum() / worth[reached].sum()
    untaken = females & ~reached  # These are of the tactics that nobody takes as yet.
    if rate > 0 and untaken.any():
        for _ in range(states.size):
            worth[untaken] = ((worth @ matrix) / rate).clip(0, 1e100)[untaken]
    return np.asarray(worth[as_female] / worth[reached].max())


def balanced(growth: Callable[[Array], Array], start: Array) -> Array:
    """Find the shares at which all tactics in use grow alike, and no other grows faster.

    Animals move from the worst tactic in use to the best until the two are level. With many
    tactics that is slow, so a root of Fischer and Burmeister's function is tried after each round.
    """
    shares, size = start.copy(), start.size

    def residual(guess: Array) -> Array:
        used = guess[:-1].clip(0)
        lag = guess[-1] - growth(used / max(used.sum(), 1e-300)).clip(guess[-1] - 20)
        return np.append(guess[:-1] + lag - np.hypot(guess[:-1], lag), guess[:-1].sum() - 1)

    for attempt in range(60 * size):
        rates = growth(shares)
        best, worst = int(rates.argmax()), int(np.where(shares > 0, rates, np.inf).argmin())
        if rates[best] - rates[worst] < 1e-9:
            break
        if size > 2 and attempt % (2 * size) == 0:
            guess = np.append(shares, shares @ rates)
            found = optimize.root(residual, guess, options={"maxfev": 20 * size})
            if np.abs(found.fun).max() < 1e-8:
                shares = np.where(found.x[:-1] > 1e-9, found.x[:-1], 0)
                return np.asarray(shares / shares.sum())
        shares = _levelled(growth, shares, best, worst)
        if size == 2:
            break
    return shares


def _levelled(growth: Callable[[Array], Array], shares: Array, best: int, worst: int) -> Array:
    """Move animals from the worst tactic to the best, until they are level or none is left."""
    way = np.zeros(shares.size)
    way[[best, worst]] = shares[worst], -shares[worst]

    def lead(part: float) -> float:
        rates = growth(shares + part * way)
        return float(rates[best] - rates[worst])

    part = 1.0 if lead(1) >= 0 else float(optimize.brentq(lead, 0, 1, xtol=1e-12))
    return shares + way * part
