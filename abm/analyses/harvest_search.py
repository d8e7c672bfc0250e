"""Search for the harvest with the highest mean yield whose risk stays under a limit."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from abm.results.estimates import chance_interval

Effort = tuple[float, ...]
"""An effort says how far each lever is along its range, from 0 to 1."""

_STEPS = 384
"""The square root of an effort has so many steps, which gives light hunts a finer grid."""
_FIRST_STRIDE, _LAST_STRIDE, _MOST_MOVES = 64, 2, 40
_ATTEMPTS, _HALVINGS = 3, 5
TAIL = 0.05 / _ATTEMPTS
"""This lets an unsafe harvest pass any of the attempts with a chance of at most 5%."""
_TUNING_TAIL = 0.001
_RATIO_MARGIN = 1.02
"""The search aims a little above the least sex ratio, so that fresh seeds bear it out."""


class Trial(NamedTuple):
    """A trial sums up the replicates of one harvest under one seed."""

    mean: float
    falls: int
    replicates: int
    sex_ratio: float = math.inf

    def risk_bound(self, tail: float) -> float:
        """Give the bound that the risk exceeds with a chance of `tail`."""
        return float(chance_interval(self.falls, self.replicates, tail)[1])


@dataclass(frozen=True)
class Search:
    """A search tries harvests by calling `attempt`.

    That is given the efforts to run, the number of replicates, and the number of the seed.
    """

    attempt: Callable[[list[Effort], int, int], list[Trial]]
    levers: int
    limit: float
    least_ratio: float = 0.0

    def best(self, replicates: int) -> Effort:
        """Find the best effort by a coarse grid and then a pattern search, all under seed 0."""
        grid = list(itertools.product(range(0, _STEPS + 1, _FIRST_STRIDE), repeat=self.levers))
        trials = self.attempt(list(map(_effort, grid)), max(replicates // 4, 2), 0)
        here = max(zip(grid, trials, strict=True), key=lambda pair: self._merit(pair[1]))[0]
        known: dict[tuple[int, ...], Trial] = {}
        stride = _FIRST_STRIDE // 2
        for _ in range(_MOST_MOVES):
            moves = itertools.product((0, -stride, stride), repeat=self.levers)
            places = (tuple(np.clip(np.add(here, move), 0, _STEPS).tolist()) for move in moves)
            near = list(dict.fromkeys(places))
            if new := [place for place in near if place not in known]:
                known |= zip(new, self.attempt(list(map(_effort, new)), replicates, 0), strict=True)
            step = max(near, key=lambda place: self._merit(known[place]))
            if step == here:
                stride //= 2
                if stride < _LAST_STRIDE:
                    break
            here = step
        return _effort(here)

    def confirm(self, effort: Effort, replicates: int) -> tuple[Effort, int, bool]:
        """Test on a fresh seed. A harvest that fails is eased, and tested on a seed fresh again.

        Give the harvest, the number of its last seed, and whether it passed.
        """
        for seed in range(1, _ATTEMPTS + 1):
            (trial,) = self.attempt([effort], replicates, seed)
            passed = trial.risk_bound(TAIL) <= self.limit and trial.sex_ratio >= self.least_ratio
            if passed or seed == _ATTEMPTS or not any(effort):
                break
            effort = self._eased(effort, replicates, seed)
        return effort, seed, passed

    def _eased(self, effort: Effort, replicates: int, seed: int) -> Effort:
        safe, unsafe = 0.0, 1.0
        for _ in range(_HALVINGS):
            scale = 0.75 * unsafe if safe == 0 and unsafe > 0.5 else (safe + unsafe) / 2
            (trial,) = self.attempt([tuple(scale * share for share in effort)], replicates, seed)
            is_safe = trial.falls == 0 or trial.risk_bound(_TUNING_TAIL) <= self.limit
            if is_safe and trial.sex_ratio >= _RATIO_MARGIN * self.least_ratio:
                safe = scale
            else:
                unsafe = scale
        return tuple(safe * share for share in effort)

    def _merit(self, trial: Trial) -> tuple[float, float]:
        """Safe harvests rank by their yield, above all unsafe ones. Ties go to the first."""
        risk = trial.falls / trial.replicates
        lacking = max(_RATIO_MARGIN * self.least_ratio - trial.sex_ratio, 0)
        if risk <= self.limit:
            return -lacking, trial.mean
        return -risk - self.least_ratio * 2, 0


def _effort(place: tuple[int, ...]) -> Effort:
    return tuple((step / _STEPS) ** 2 for step in place)
