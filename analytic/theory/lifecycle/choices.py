"""An infinite population chooses its tactics by one of three rules."""

from collections.abc import Mapping
from functools import cached_property
from itertools import pairwise
from typing import Any, Protocol

import numpy as np
from scipy import optimize, special

from analytic.theory.grid import Array
from analytic.theory.lifecycle.chance import with_fixed_sums
from analytic.theory.lifecycle.epoch import Epoch
from analytic.theory.lifecycle.flows import Flow, Step, backward
from analytic.theory.lifecycle.foresight import balanced, reproductive_values
from analytic.theory.lifecycle.formulas import has_formula
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.rates import Regression
from analytic.theory.lifecycle.reading import Reader
from analytic.theory.lifecycle.states import Matrix
from analytic.theory.lifecycle.switching import shares_switching

_LARGEST_ADVANTAGE = 1e4
_SD = 0.4
"""A threshold meets each point of a grid as a normal curve, whose SD is this times its width."""


class Outlook(Protocol):
    """This is what choosers foresee, which is the life of typical animals."""

    def typical_choice(self, name: str) -> "Choice":
        """Give a choice as typical animals make it."""

    def year_after(self, name: str, now: Now) -> list[Step]:
        """Give the steps of typical animals from this choice to the next year's, with no other."""


class Choice:
    """When they choose, the animals still stand on the ranges of the season before."""

    def __init__(self, epoch: Epoch, name: str, outlook: Outlook) -> None:
        self._epoch, self._name, self._outlook = epoch, name, outlook
        self.states = states = epoch.states
        self._event = event = epoch.settings["choice"][name]
        self.season = epoch.season_of(event)
        self._places = epoch.places[self.season - 1]

        self._among = [states.tactics.index(each) for each in event["among"] or states.tactics]
        self._choosers = np.isin(states.tactic, self._among)
        for names in (states.classes, states.sexes, states.tactics, *states.labels.values()):
            if named := [states.named(who, self._places) for who in event["who"] if who in names]:
                self._choosers &= np.any(named, axis=0)
        self._stay = ~self._choosers[:, None]
        found = np.flatnonzero(self._choosers) // (len(states.tactics) * states.stride)
        self._blocks = slice(found.min(initial=states.size), found.max(initial=0) + 1)
        """The choosers lie within these blocks of rows, each of one age and sex."""
        moves = (epoch.homes != epoch.homes[0]).any(axis=0)
        self._migrants = moves[states.tactic] if len(set(moves[self._among])) == 2 else None
        """These rows migrate, if that is what the choice is about."""

        self._gather = states.move(tactic=self._among[0])
        self._firsts = np.flatnonzero(states.tactic == self._among[0])
        offsets = states.stride * (np.array(self._among) - self._among[0])
        self.options = self._firsts[:, None] + offsets
        """These are the rows that differ only in their tactic, side by side."""

        leaving = np.zeros(states.size)
        if event["rule"] == "markov" and not has_formula(event["switch"]):
            leaving, self._destinations = self._read_switch()
        self._rates = Regression(
            states, event, self._places, np.minimum(leaving, 1), self._choosers, "logit"
        )

    def _read_switch(self) -> tuple[Array, Matrix]:
        """Give each row's chance of leaving its tactic, and the matrix of where leavers go."""
        states, leaving, ways = self.states, np.zeros(self.states.size), []
        for origin, tables in self._event["switch"].items():
            rows = np.flatnonzero(states.named(origin, self._places) & self._choosers)
            for target in (name for name in tables if name != origin):
                chances = states.numbers(tables[target], self._places)[rows]
                shift = states.tactics.index(target) - states.tactics.index(origin)
                leaving[rows] += chances
                ways.append((rows + states.stride * shift, rows, chances))
        targets, sources, chances = np.hstack([np.zeros((3, 0)), *ways])
        shares = chances / np.maximum(leaving[sources.astype(int)], 1e-300)
        return leaving, states.matrix(targets.astype(int), sources.astype(int), shares)

    def choose(self, now: Now) -> None:
        """Make the choice, and if it is about migrating, count those that choose to."""
        self._epoch.measure(now, self.season - 1)
        animals = now.sum(1)
        if self._event["rule"] == "ideal_free":
            shares = now.set_by_all("shares", lambda: self._even_shares(now))
            step = self.spread(shares)
            deviations = self._deviations_of_deal(now, shares) if now.chance else None
        else:
            step = self._given(now, now.set_by_all("advantage", lambda: self._advantage(now)))
            deviations = self._deviations(now, step) if now.chance else None
        now.take(step)
        if deviations is not None:
            now.numbers = now.numbers + deviations[:, None]

        if self._migrants is not None:
            migrants = (now.sum(1) - animals * ~self._choosers) @ self._migrants
            now.tallies[f"choosers:{self._name}"] = float(animals @ self._choosers)
            now.tallies[f"migrants:{self._name}"] = float(migrants)

    def spread(self, shares: Array) -> Step:
        """Deal the choosers out in these shares, whatever their class."""
        sources = self._firsts.repeat(shares.size)
        deal = self.states.matrix(self.options.ravel(), sources, np.resize(shares, sources.size))
        return Step.of(Flow(self._stay), Flow(~self._stay, [self._gather, deal]))

    def _deviations(self, now: Now, step: Step) -> Array:
        """Give the deviations after a choice in which each animal draws for itself."""
        tactics, animals = self.states.tactic, now.numbers[:, 0] * ~self._stay
        by_tactic = [animals * step.backward(1.0 * (tactics == k)[:, None]) for k in self._among]
        return self._arrivals(now.dealt("tactics", np.array(by_tactic), 0))

    def _deviations_of_deal(self, now: Now, shares: Array) -> Array:
        """Give those after a deal, which fixes each tactic's total but not who is in it."""
        expected = np.multiply.outer(shares, self._gather @ (now.numbers[:, 0] * ~self._stay))
        return self._arrivals(with_fixed_sums(now.dealt("tactics", expected, 0), expected, (1, 2)))

    def _arrivals(self, by_tactic: Array) -> Array:
        return np.asarray(sum(move @ x for move, x in zip(self._into, by_tactic, strict=True)))

    @cached_property
    def _into(self) -> list[Matrix]:
        """Give the matrices that take every row to each tactic of the choice."""
        return [self.states.move(tactic=tactic) for tactic in self._among]

    def _advantage(self, now: Now) -> float:
        """Find the advantage that the choices which it causes bring about."""
        is_felt = any("advantage" in term.names for term in self._rates.terms)
        if not (is_felt and now.sum(1) @ self._choosers > 0):
            return 0.0

        def gap(advantage: float) -> float:
            step = self._given(now, advantage)
            after = step.forward(now.numbers[:, :1])
            moved = step.forward(now.numbers[:, :1] * self._choosers[:, None, None])
            if now.chance:
                deviations = self._deviations(now, step)[:, None]
                after, moved = after + deviations, moved + deviations
            shares = moved.sum(axis=(1, 2))[self.options].sum(axis=0)
            growth = self._growth(now, after, shares / max(shares.sum(), 1e-300))
            return float(growth[1] - growth[0] - advantage)

        first = gap(0.0)
        if abs(first) < 1e-12:
            return 0.0
        near, far = 0.0, first
        while gap(far) * first > 0 and abs(far) < _LARGEST_ADVANTAGE:
            near, far = far, 2 * far
        if abs(far) < _LARGEST_ADVANTAGE:
            return float(optimize.brentq(gap, near, far, xtol=1e-12))
        return far

    def _given(self, now: Now, advantage: float) -> Step:
        """Give what the choosers do by chances of switching or by a threshold."""
        variables = self._epoch.variables(now, self.season - 1, advantage)
        if has_formula(switch := self._event.get("switch")):
            return self._by_formulas(switch, variables)
        if self._event["rule"] == "markov":
            leaving = self._rates.value(variables)
            return Step.of(Flow(1 - leaving), Flow(leaving, [self._destinations]))
        score = self._rates.score(variables)
        sd = np.sqrt(self._blur(variables)) + 1e-150
        ties_go_below = np.where(sd < 1e-100, 40, 0)
        cuts = self._event.get("cuts", [0])
        above = [special.ndtr((score - cut) / sd - ties_go_below) for cut in cuts]
        shares = [higher - lower for higher, lower in pairwise([np.ones(1), *above, np.zeros(1)])]
        return self._switching(dict(zip(self._among, shares, strict=True)))

    def _switching(self, shares: Mapping[int, Array]) -> Step:
        """Send all the choosers to the tactics, in these shares by row and node."""
        by_tactic = -1, len(self.states.tactics), self.states.stride
        blocks, stay = self._blocks, self._stay.reshape(*by_tactic, 1)
        parts = {
            k: x.reshape(*by_tactic, x.shape[1])[blocks] * ~stay[blocks] for k, x in shares.items()
        }

        def onward(numbers: Array) -> Array:
            before = numbers.reshape(*by_tactic, *numbers.shape[1:])
            after = before * stay[..., None]
            for tactic, part in parts.items():
                after[blocks, tactic] += np.einsum("btsmn,btsn->bsmn", before[blocks], part)
            return after.reshape(numbers.shape)

        def back(values: Array) -> Array:
            flows = zip(shares.values(), self._into, strict=True)
            moving = (Flow(share * ~self._stay, [move]) for share, move in flows)
            return Step.of(Flow(self._stay), *moving).backward(values)

        return Step(onward, back)

    def _by_formulas(self, switch: Any, variables: Reader) -> Step:
        def with_effects(leaving: Array) -> Array:
            return self._rates.value(variables, stated=leaving)

        key = f"choice.{self._name}"
        shares = shares_switching(key, switch, variables, self._choosers, with_effects)
        into = {self.states.tactics[k]: x for k, x in zip(self._among, self._into, strict=True)}
        staying = 1 - sum(shares.values(), np.zeros(self._stay.shape))
        return Step.of(Flow(staying), *(Flow(x, [into[name]]) for name, x in shares.items()))

    def _blur(self, variables: Reader) -> float | Array:
        """Give the variance of the score among the animals that each row and node stands for."""
        nodes, settings = self._epoch.nodes, self._epoch.settings
        names = [name for term in self._rates.terms for name in term.names]
        read = {
            name: f"`{name}`"
            for name in names
            if name in (*settings["variables"], *self.states.numeric)
        }
        shifted = [] if self._epoch.is_plain else variables.on_grids(read)
        blur: float | Array = 0.0
        for name in shifted:
            high, low = (self._rates.score(variables.shifted(name, x)) for x in (_SD, -_SD))
            blur = blur + ((high - low) / 2) ** 2
        for name in (name for name in nodes.felt if name not in shifted):
            blur = blur + self._rates.slope(variables, name) ** 2 * nodes.blur(settings, name)
        return blur

    def _growth(self, now: Now, after: Array, shares: Array) -> Array:
        """Give the log growth of each tactic over the coming year, by reproductive value.

        Those values are the females', in that year if it came again and again.
        """
        typical = self._outlook.typical_choice(self._name)
        rows = typical.states.size
        ahead = now.branch(after.reshape(rows, -1).sum(axis=1)[:, None, None])
        ahead.past, ahead.scores = {}, {}
        ahead.chance, ahead.surroundings, ahead.is_surveyed = None, None, False
        year = self._outlook.year_after(self._name, ahead)
        choosers = (now.sum(1) * self._choosers).reshape(rows, -1).sum(axis=1)
        mix = choosers[typical.options].sum(axis=1) / max(choosers.sum(), 1e-300)
        worth = reproductive_values([typical.spread(shares), *year], typical.states, choosers)
        values = backward(year, worth[:, None])[typical.options, 0]
        return np.asarray(np.log(np.maximum(mix @ values, 1e-300)))

    def _even_shares(self, now: Now) -> Array:
        shares = (now.sum(1) * self._choosers)[self.options].sum(axis=0)
        if not shares.sum() > 0:
            return np.asarray(np.eye(len(self._among))[0])
        numbers = now.numbers[:, :1].sum(axis=2, keepdims=True)

        def growth(shares: Array) -> Array:
            return self._growth(now, self.spread(shares).forward(numbers), shares)

        return balanced(growth, shares / shares.sum())
