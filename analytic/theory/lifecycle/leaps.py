"""Leap over the centuries in which heritable traits evolve.

The numbers and ages of a population settle within a few generations, and its genes far more slowly.
So those are moved on in the direction of their change, by longer leaps while they keep to it and by
shorter ones once they have turned back.
"""

import numpy as np
from scipy import special

from analytic.theory.grid import Array
from analytic.theory.lifecycle.course import Course
from analytic.theory.lifecycle.now import Now

_LONGEST = 0.5
"""No leap is of more than so many of a trait's SDs, lest it pass two equilibria at once."""
_GAIN, _RETREAT = 3.0, 0.2
"""A leap is a multiple of the change that was seen. These alter it, without a turn and with one."""
_LOGITS, _LOST = 3.0, 1e-9
"""So many logits of an allele's frequency count as an SD, until it is as rare as the second."""


class Leaps:
    """This moves the genes of one search for an equilibrium."""

    def __init__(self, course: Course, epoch: int) -> None:
        self._nodes, self._settings = course.nodes, course.life(epoch).settings
        self._copies = course.states.of["copies"]
        traits = [self._settings["traits"][name] for name in self._nodes.heritable]
        parts = "genetic_variance", "permanent_variance", "yearly_variance"
        sds = np.sqrt([sum(trait[part] for part in parts) for trait in traits])
        self._units = np.append(sds, _LOGITS)
        self._factors, self._last = np.ones(self._units.size), np.zeros(self._units.size)
        self.lengths = [0.0]
        """Each leap has moved a trait by at most so many SDs."""

    def genes(self, now: Now) -> Array:
        """Give the mean breeding values, and then the logit of any allele's frequency."""
        sums = now.numbers.sum(axis=(0, 2))
        frequency = np.clip(now.sum(1) @ self._copies / (2 * sums[0]), _LOST, 1 - _LOST)
        return np.append(self._nodes.genetics(self._settings, sums)[0], special.logit(frequency))

    def onward(self, now: Now, change: Array) -> Now:
        """Give the population further on, whose genes have just changed by so much."""
        self._factors *= np.where(change * self._last < 0, _RETREAT, _GAIN)
        self._last = change
        if (length := abs(self._factors * change / self._units).max()) > _LONGEST:
            self._factors *= _LONGEST / length
        leap = self._factors * change
        self.lengths.append(float(abs(leap / self._units)[:-1].max()))
        weights = np.exp(leap[-1] * self._copies)
        weights *= now.sum(1).sum() / (now.sum(1) @ weights)
        return now.branch(self._nodes.shift(now.numbers * weights[:, None, None], leap[:-1]))
