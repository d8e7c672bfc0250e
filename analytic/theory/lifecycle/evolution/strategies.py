"""Find the values of a key at which selection vanishes, and say of what kind each is."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import optimize

from analytic.theory.grid import Array
from analytic.theory.lifecycle.evolution.contest import LONG, SHORT, Care, Contest
from analytic.theory.lifecycle.evolution.residents import NoResidentsError, Residents
from analytic.theory.lifecycle.evolution.selection import Sample, Selection

_EDGE_HALVINGS, _DIP_HALVINGS = 4, 3
_TESTED = (0.03, 0.15, 0.3, 0.45, 0.6, 0.8, 1.0)
"""The mutants that are tried against a strategy lie these shares of the way to each end."""
_FIRST_STEP, _CLOSE_ENOUGH = 0.002, 0.03
"""These shares of the interval guide the search through the long round of weather."""


class Strategy(NamedTuple):
    """Selection vanishes at this value, or pushes it against an end of the interval."""

    value: float
    residents: Residents
    is_attracting: bool
    is_uninvadable: bool
    is_branching: bool
    """If so, mutants to both sides invade, however near they are."""
    is_at_an_end: bool
    is_abrupt: bool
    """If so, selection does not fade here, but jumps from one direction to the other."""
    slope: float
    """This says how fast the gradient changes with the residents' value."""


class Search:
    """This scans an interval, and then closes in on each change in the direction of selection."""

    def __init__(
        self,
        contest: Contest,
        low: float,
        high: float,
        points: int,
        progress: Callable[[], None] = lambda: None,
    ) -> None:
        self._contest, self._low, self._high = contest, low, high
        self._width, self._progress = high - low, progress
        self._selection = Selection(contest, low, high)
        self._accuracy = self._selection.accuracy
        self.even = [self._sample(value) for value in np.linspace(low, high, points).tolist()]
        """These samples are evenly spaced."""
        self.samples = self._with_dips(self._with_edges(self.even))

    @property
    def is_neutral(self) -> bool:
        """Say whether there are residents, and the key makes no difference to any mutant."""
        gradients = [each.gradient for each in self.samples if each.residents]
        return bool(gradients) and not any(gradients)

    def strategies(self) -> list[Strategy]:
        """Give the strategies, in rising order."""
        first, last = self.samples[0], self.samples[-1]
        found: list[Strategy | None] = []
        if first.gradient < 0:
            found.append(self._strategy(first, 0.0, is_attracting=True))
        moving = [each for each in self.samples if each.gradient != 0]
        for left, right in pairwise(moving):
            if left.gradient * right.gradient < 0:
                found.append(self._between(left, right))
        if last.gradient > 0:
            found.append(self._strategy(last, 0.0, is_attracting=True))
        distinct: list[Strategy] = []
        for each in sorted(filter(None, found), key=lambda strategy: strategy.value):
            if not distinct or each.value - distinct[-1].value > _FIRST_STEP * self._width:
                distinct.append(each)
        return distinct

    def invasibility(self) -> Array:
        """Give the log growth of each evenly spaced mutant, with a row for each resident."""
        table = np.full((len(self.even), len(self.even)), np.nan)
        for row, sample in enumerate(self.even):
            if sample.residents:
                table[row] = [
                    self._contest.log_growth(x.value, sample.residents) for x in self.even
                ]
                table[row] -= table[row, row]
        return table

    def _sample(self, value: float, near: Sample | None = None, care: Care = SHORT) -> Sample:
        self._progress()
        return self._selection.at(value, near, care)

    def _with_edges(self, samples: list[Sample]) -> list[Sample]:
        """Add samples where selection leads towards values at which there are no residents."""
        for _ in range(_EDGE_HALVINGS):
            middles = [
                (left.value + right.value) / 2
                for left, right in pairwise(samples)
                if (left.gradient > 0 and right.failure) or (left.failure and right.gradient < 0)
            ]
            samples = sorted([*samples, *map(self._sample, middles)], key=lambda x: x.value)
        return samples

    def _with_dips(self, samples: list[Sample]) -> list[Sample]:
        """Add samples where selection weakens without turning, which may hide two strategies."""
        for _ in range(_DIP_HALVINGS):
            middles = []
            for left, middle, right in zip(samples, samples[1:], samples[2:], strict=False):
                sides = np.sign(middle.gradient) * np.array([left.gradient, right.gradient])
                if sides.min() > abs(middle.gradient) and sides.max() > 2 * abs(middle.gradient):
                    middles += [(middle.value + side.value) / 2 for side in (left, right)]
            samples = sorted([*samples, *map(self._sample, middles)], key=lambda x: x.value)
        return samples

    def _between(self, left: Sample, right: Sample) -> Strategy | None:
        """Close in on a change of direction. There is none if the residents fail on the way."""
        known = {left.value: left, right.value: right}

        def gradient(value: float) -> float:
            if value not in known:
                nearest = min(known.values(), key=lambda each: abs(each.value - value))
                known[value] = self._sample(value, nearest)
            if known[value].failure:
                self.samples = sorted([*self.samples, known[value]], key=lambda x: x.value)
                raise NoResidentsError(known[value].failure)
            return known[value].gradient

        try:
            root = optimize.brentq(
                gradient, left.value, right.value, xtol=self._accuracy.root * self._width
            )
        except NoResidentsError:
            return None
        slope = (right.gradient - left.gradient) / (right.value - left.value)
        found = self._strategy(known[root], slope, is_attracting=left.gradient > 0)
        return found._replace(is_abrupt=self._is_abrupt(root, known))

    def _is_abrupt(self, root: float, known: dict[float, Sample]) -> bool:
        """Say whether the residents' tactics jump, between values too near to tell apart."""
        reach = 4 * self._accuracy.root * self._width
        near = [
            x.residents.census for v, x in known.items() if abs(v - root) < reach and x.residents
        ]
        if len(near) < 2:
            return False
        tactics = self._contest.first.states.tactics
        shares = np.array([[each[name] / each["total"] for name in tactics] for each in near])
        return bool(np.ptp(shares, axis=0).max() > 0.1)

    def _strategy(self, sample: Sample, slope: float, *, is_attracting: bool) -> Strategy:
        best = sample
        if self._contest.has_weather:
            best = self._in_the_long_round(sample, slope, is_attracting=is_attracting)
        ends = self._low, self._high
        if (best.value in ends) != (sample.value in ends):
            sample = best
        assert best.residents
        sides = self._invaders(sample)
        nearest = [next(filter(None, side), 0) for side in sides]
        return Strategy(
            best.value,
            best.residents,
            is_attracting,
            is_uninvadable=not any(1 in side for side in sides),
            is_branching=is_attracting and nearest == [1, 1],
            is_at_an_end=best.value in ends,
            is_abrupt=False,
            slope=slope,
        )

    def _in_the_long_round(self, rough: Sample, slope: float, *, is_attracting: bool) -> Sample:
        """Walk from where the short round of weather put a strategy, until selection turns."""
        here = self._sample(rough.value, rough, LONG)
        if here.failure:
            return rough
        side = np.sign(here.gradient) * (1 if is_attracting else -1)
        step = 1.5 * abs(here.gradient / slope) if slope else _CLOSE_ENOUGH * self._width
        step = max(step, _FIRST_STEP * self._width)
        while (
            value := float(np.clip(here.value + side * step, self._low, self._high))
        ) != here.value:
            there = self._sample(value, here, LONG)
            if there.failure:
                break
            if there.gradient * here.gradient <= 0:
                return self._interpolated(here, there)
            here, step = there, 2 * step
        return here

    def _interpolated(self, one: Sample, other: Sample) -> Sample:
        """Halve the gap between two samples until the gradient is all but straight across it."""
        while abs(one.value - other.value) > _CLOSE_ENOUGH * self._width:
            middle = self._sample((one.value + other.value) / 2, one, LONG)
            if middle.failure:
                break
            one, other = (middle, other) if middle.gradient * one.gradient > 0 else (one, middle)
        share = one.gradient / (one.gradient - other.gradient)
        value = one.value + share * (other.value - one.value)
        return Sample(value, self._contest.residents(value, LONG, one.residents), 0.0)

    def _invaders(self, sample: Sample) -> list[list[int]]:
        """Try ever further mutants on each side, which invade (1), fail (-1) or are neutral (0)."""
        residents = sample.residents
        assert residents
        own = self._contest.checked_own(sample.value, residents)
        ends = [end for end in (self._low, self._high) if end != sample.value]
        left_over = abs(sample.gradient) if len(ends) == 2 else 0.0

        def verdict(gap: float) -> int:
            mutant = float(np.clip(sample.value + gap, self._low, self._high))
            growth = self._contest.log_growth(mutant, residents) - own
            is_neutral = abs(growth) < self._accuracy.neutral + 2 * left_over * abs(gap)
            return 0 if is_neutral else int(np.sign(growth))

        return [[verdict(share * (end - sample.value)) for share in _TESTED] for end in ends]
