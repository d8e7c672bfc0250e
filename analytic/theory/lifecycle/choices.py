"""The three rules of choice, for an infinite population."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import optimize, special

from analytic.theory.grid import Array
from analytic.theory.lifecycle.chance import with_fixed_sums
from analytic.theory.lifecycle.flows import Flow, Step, backward, forward, in_the_long_run
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.rates import Regression
from analytic.theory.lifecycle.states import Settings

_MOST_DENSE = 300


class Choosing:
    """`life` is the year that it is part of."""

    def __init__(self, life: Any) -> None:
        self._life = life
        self._moves = (life.homes != life.homes[0]).any(axis=0)
        self.choices = {name: _Choice(life, name, e) for name, e in life.settings["choice"].items()}

    def choose(self, now: Now, season: int, name: str) -> None:
        """The animals still stand on the ranges of the season before."""
        self._life.measure(now, season - 1)
        choice = self.choices[name]
        choosers, others = now.sum(1) @ choice.choosers, now.sum(1) * ~choice.choosers
        step, deviations = choice.step(now)
        now.take(step)
        if now.chance:
            now.numbers = now.numbers + deviations[:, None]
        if len(set(self._moves[choice.among])) == 2:
            migrates = self._moves[self._life.states.tactic]
            now.tallies[f"choosers:{name}"] = float(choosers)
            now.tallies[f"migrants:{name}"] = float((now.sum(1) - others) @ migrates)


class _Choice:
    def __init__(self, life: Any, name: str, event: Settings) -> None:
        self._life, self._name, self._event, states = life, name, event, life.states
        self._season = life.season_of(event)
        self.among = [states.tactics.index(n) for n in event["among"] or states.tactics]
        self.choosers, places = np.isin(states.tactic, self.among), life.places[self._season - 1]
        for names in (states.classes, states.sexes, states.tactics):
            if named := [states.named(n, places) for n in event["who"] if n in names]:
                self.choosers &= np.any(named, axis=0)
        self._stay = ~self.choosers[:, None]
        self._gather = states.move(tactic=self.among[0])
        self._firsts = np.flatnonzero(states.tactic == self.among[0])
        stride = states.size // np.prod([states.sizes[n] for n in ("age", "sex", "tactic")])
        self.options = self._firsts[:, None] + stride * (np.array(self.among) - self.among[0])
        """The rows that differ only in their tactic, side by side."""
        leaving = np.zeros(states.size)
        if event["rule"] == "markov":
            ways = []
            for origin, tables in event["switch"].items():
                rows = np.flatnonzero(states.named(origin, places) & self.choosers)
                for target in tables.keys() - {origin}:
                    chances = states.numbers(tables[target], places)[rows]
                    shift = states.tactics.index(target) - states.tactics.index(origin)
                    leaving[rows] += chances
                    ways.append((rows + stride * shift, rows, chances))
            targets, rows, chances = np.hstack([np.zeros((3, 0)), *ways])
            shares = chances / np.maximum(leaving[rows.astype(int)], 1e-300)
            self._moves = [states.matrix(targets.astype(int), rows.astype(int), shares)]
        self._rates = Regression(
            states, event, places, np.minimum(leaving, 1), self.choosers, "logit"
        )

    def step(self, now: Now) -> tuple[Step, Any]:
        """Give what the choosers do, given what all the others do, and what chance adds to that."""
        if self._event["rule"] == "ideal_free":
            shares = self._even_shares(now)
            return self.spread(shares), self._deviations_of_deal(now, shares)
        step = self._given(now, self._advantage(now))
        return step, self._deviations(now, step)

    def _outcomes(self, now: Now, step: Step) -> Array:
        """Give the choosers of each row and node by the tactic that they take, on a first axis."""
        tactics, animals = self._life.states.tactic, now.numbers[:, 0] * ~self._stay
        return np.array(
            [animals * step.backward(1.0 * (tactics == k)[:, None]) for k in self.among]
        )

    def _deviations(self, now: Now, step: Step) -> Any:
        """Give the deviations after a choice in which each animal draws for itself."""
        if not now.chance:
            return 0.0
        return self._arrivals(now.dealt("tactics", self._outcomes(now, step), 0))

    def _deviations_of_deal(self, now: Now, shares: Array) -> Any:
        """Give those after a deal, which fixes each tactic's total but not who is in it."""
        if not now.chance:
            return 0.0
        expected = np.multiply.outer(shares, self._gather @ (now.numbers[:, 0] * ~self._stay))
        return self._arrivals(with_fixed_sums(now.dealt("tactics", expected, 0), expected, (1, 2)))

    def _arrivals(self, by_tactic: Array) -> Any:
        return sum(move @ each for move, each in zip(self._into, by_tactic, strict=True))

    @cached_property
    def _into(self) -> list[Any]:
        """Give the matrices that take every row to each tactic of the choice."""
        return [self._life.states.move(tactic=tactic) for tactic in self.among]

    def _advantage(self, now: Now) -> float:
        """Find the advantage that the choices which it causes bring about."""
        is_felt = any("advantage" in names for names, *_ in self._rates.terms)
        if not (is_felt and now.sum(1) @ self.choosers > 0):
            return 0.0

        def gap(advantage: float) -> float:
            step = self._given(now, advantage)
            after = step.forward(now.numbers[:, :1])
            moved = step.forward(now.numbers[:, :1] * self.choosers[:, None, None])
            if now.chance:
                deviations = self._deviations(now, step)[:, None]
                after, moved = after + deviations, moved + deviations
            shares = moved.sum(axis=(1, 2))[self.options].sum(axis=0)
            growth = self._growth(now, after, shares / max(shares.sum(), 1e-300))
            return float(growth[1] - growth[0] - advantage)

        near, far = 0.0, gap(0.0)
        if abs(first := far) < 1e-12:
            return 0.0
        while gap(far) * first > 0 and abs(far) < 1e4:
            near, far = far, 2 * far
        return float(optimize.brentq(gap, near, far, xtol=1e-12)) if abs(far) < 1e4 else far

    def _given(self, now: Now, advantage: float) -> Step:
        life = self._life
        variables = life.variables(now, self._season - 1, advantage)
        if self._event["rule"] == "markov":
            leaving = self._rates.value(variables)
            return Step.of(Flow(1 - leaving), Flow(leaving, self._moves))
        score, nodes = self._rates.score(variables), life.nodes
        blur = sum(
            self._rates.slope(variables, n) ** 2 * nodes.blur(life.settings, n) for n in nodes.felt
        )
        sd = np.sqrt(blur) + 1e-150
        above = [
            special.ndtr((score - cut) / sd - (sd < 1e-100) * 40)
            for cut in self._event.get("cuts", [0])
        ]
        shares = -np.diff([np.ones_like(above[0]), *above, np.zeros_like(above[0])], axis=0)
        flows = (Flow(s * ~self._stay, [move]) for s, move in zip(shares, self._into, strict=True))
        return Step.of(Flow(self._stay), *flows)

    def spread(self, shares: Array) -> Step:
        """The choosers are dealt out in these shares, whatever their class."""
        sources = self._firsts.repeat(shares.size)
        deal = self._life.states.matrix(
            self.options.ravel(), sources, np.resize(shares, sources.size)
        )
        return Step.of(Flow(self._stay), Flow(~self._stay, [self._gather, deal]))

    def _growth(self, now: Now, after: Array, shares: Array) -> Array:
        """The log growth of each tactic over the coming year, by reproductive value.

        Those values are the females', in that year if it came again and again.
        """
        plain = self._life.plain
        own, states = plain.choosing.choices[self._name], plain.states
        at = plain.events.index(("choice", self._season, self._name))
        events = [e for e in plain.events[at + 1 :] + plain.events[:at] if e[0] != "choice"]
        ahead = now.branch(after.reshape(states.size, -1).sum(axis=1)[:, None, None])
        ahead.past, ahead.scores, ahead.chance, ahead.is_surveyed = {}, {}, None, False
        year = plain.live(ahead, events).steps
        choosers = (now.sum(1) * self.choosers).reshape(states.size, -1).sum(axis=1)
        mix = choosers[own.options].sum(axis=1) / max(choosers.sum(), 1e-300)
        worth = _worth([own.spread(shares), *year], states, choosers)
        values = backward(year, worth[:, None])[own.options, 0]
        return np.asarray(np.log(np.maximum(mix @ values, 1e-300)))

    def _even_shares(self, now: Now) -> Array:
        shares = (now.sum(1) * self.choosers)[self.options].sum(axis=0)
        if not shares.sum() > 0:
            return np.asarray(np.eye(len(self.among))[0])
        numbers = now.numbers[:, :1].sum(axis=2, keepdims=True)

        def growth(shares: Array) -> Array:
            return self._growth(now, self.spread(shares).forward(numbers), shares)

        return balanced(growth, shares / shares.sum())


def _worth(year: list[Step], states: Any, choosers: Array) -> Array:
    """Reproductive values, of the females that the choosers can lead to. Males have the same."""
    females, twin = states.sex == 0, states.rows(sex=0)
    reached = np.bincount(twin, choosers, states.size) > 0
    if states.size <= _MOST_DENSE:
        matrix = forward(year, np.eye(states.size)[..., None])[..., 0] * np.outer(females, females)
        while (more := reached | (matrix @ reached > 0)).sum() > reached.sum():
            reached = more
        onward = matrix * reached * reached[:, None]
        worth = (
            in_the_long_run(onward).sum(axis=0) * reached if onward.any() else np.ones(states.size)
        )
        if (rate := (worth @ matrix)[reached].sum() / worth[reached].sum()) > 0 and (
            rest := females & ~reached
        ).any():
            for _ in range(states.size):  # Those of the tactics that nobody takes as yet.
                worth[rest] = ((worth @ matrix) / rate).clip(0, 1e100)[rest]
        return np.asarray(worth[twin] / worth[reached].max())
    worth = np.ones(states.size)
    for _ in range(3000):
        later = backward(year, (worth * females)[:, None])[twin, 0]
        if not choosers @ later > 0:
            break
        worth, old = (
            np.minimum(worth / 4 + 0.75 * later * (choosers @ worth) / (choosers @ later), 1e100),
            worth,
        )
        if np.allclose(worth, old, 1e-9, 1e-12):
            break
    return worth


def balanced(growth: Callable[[Array], Array], start: Array) -> Array:
    """Shares at which all tactics in use grow alike, and no other grows faster.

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
        best, worst = rates.argmax(), np.where(shares > 0, rates, np.inf).argmin()
        if rates[best] - rates[worst] < 1e-9:
            break
        if size > 2 and attempt % (2 * size) == 0:
            found = optimize.root(
                residual, np.append(shares, shares @ rates), options={"maxfev": 20 * size}
            )
            if np.abs(found.fun).max() < 1e-8:
                shares = np.where(found.x[:-1] > 1e-9, found.x[:-1], 0)
                return np.asarray(shares / shares.sum())
        way = np.zeros(size)
        way[[best, worst]] = shares[worst], -shares[worst]

        def lead(part: float, ends: Any = (shares, way), pair: Any = (best, worst)) -> float:
            return float(np.subtract(*growth(ends[0] + part * ends[1]).take(pair)))

        shares += way * (1 if lead(1) >= 0 else optimize.brentq(lead, 0, 1, xtol=1e-12))
        if size == 2:
            break
    return shares
