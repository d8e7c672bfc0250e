"""Measure the selection on residents that have one value of a key."""

from typing import NamedTuple

import numpy as np

from analytic.theory.lifecycle.evolution.contest import SHORT, Care, Contest
from analytic.theory.lifecycle.evolution.residents import NoResidentsError, Residents

_WIDENING = 8


class Accuracy(NamedTuple):
    """This says how finely the theory of a scenario can tell strategies apart."""

    step: float
    """The gradient is between mutants that lie this share of the interval to either side."""
    noise: float
    """A smaller difference between two mutants' log growth means nothing."""
    root: float
    """A strategy is found to this share of the interval."""
    neutral: float
    """A mutant whose log growth is under this does not invade."""


_AT_AN_EQUILIBRIUM = Accuracy(step=1e-4, noise=1e-11, root=1e-5, neutral=1e-4)
_UNDER_WEATHER = Accuracy(step=1e-4, noise=1e-11, root=1e-3, neutral=2e-5)
_ON_GRIDS = Accuracy(step=0.01, noise=1e-6, root=1e-3, neutral=2e-4)


class Sample(NamedTuple):
    """This is the selection on residents that have one value."""

    value: float
    residents: Residents | None
    gradient: float
    """This is the slope of a mutant's log growth. It is NaN where there are no residents."""
    failure: str = ""


class Selection:
    """This measures the selection on residents, by mutants that lie within an interval."""

    def __init__(self, contest: Contest, low: float, high: float) -> None:
        self._contest, self._low, self._high, self._width = contest, low, high, high - low
        self.accuracy = _UNDER_WEATHER if contest.has_weather else _AT_AN_EQUILIBRIUM
        if contest.first.states.numeric:
            self.accuracy = _ON_GRIDS

    def at(self, value: float, near: Sample | None = None, care: Care = SHORT) -> Sample:
        """Let residents with this value settle, and give the selection on them."""
        try:
            residents = self._contest.residents(value, care, near.residents if near else None)
        except NoResidentsError as failure:
            return Sample(value, None, np.nan, str(failure))
        return Sample(value, residents, self._gradient(value, residents))

    def _gradient(self, value: float, residents: Residents) -> float:
        """Where near mutants are neutral, as far beyond a threshold, go by further ones."""
        step = self.accuracy.step * self._width
        while step < _WIDENING * self._width:
            lower, higher = max(value - step, self._low), min(value + step, self._high)
            rise = self._contest.log_growth(higher, residents)
            rise -= self._contest.log_growth(lower, residents)
            if abs(rise) > self.accuracy.noise:
                return rise / (higher - lower)
            step *= _WIDENING
        return 0.0
