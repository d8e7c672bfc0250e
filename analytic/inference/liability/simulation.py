"""Simulate the threshold model on the real pedigree, with the real animals seen in their years."""

import graphlib
from collections.abc import Iterator

import numpy as np

from analytic.inference.liability.pairs import UNKNOWN, Array, Places
from analytic.inference.liability.thresholds import Refit, Thresholds

_NUMBERS_IN_A_BATCH = 300_000


class Simulation:
    """This makes data like the user's, from the same random numbers whatever the variances."""

    def __init__(
        self,
        animals: Places,
        mothers: Places,
        fathers: Places,
        thresholds: Thresholds,
        simulations: int,
        seed: int,
    ) -> None:
        """`animals` gives the place in the pedigree of each record's animal."""
        self._animals, self._mothers, self._fathers = animals, mothers, fathers
        self._thresholds, self._simulations, self._seed = thresholds, simulations, seed
        self._generations = _generations(mothers, fathers)

    def refits(self, heritability: float, repeatability: float) -> Iterator[Refit]:
        """Simulate the tactics and fit their thresholds, a batch of data sets at a time."""
        rng = np.random.default_rng(self._seed)
        batch = max(_NUMBERS_IN_A_BATCH // max(len(self._animals), len(self._mothers)), 8)
        for done in range(0, self._simulations, batch):
            count = min(batch, self._simulations - done)
            lasting = np.sqrt(heritability) * self._breeding_values(count, rng)
            lasting += rng.normal(0, np.sqrt(repeatability - heritability), lasting.shape)
            liabilities = lasting[self._animals]
            liabilities += rng.normal(0, np.sqrt(1 - repeatability), liabilities.shape)
            yield self._thresholds.refit(liabilities > self._thresholds.values[:, None])

    def _breeding_values(self, count: int, rng: np.random.Generator) -> Array:
        """Pass breeding values of variance 1 down the pedigree, so many times."""
        known_parents = (self._mothers != UNKNOWN).astype(int) + (self._fathers != UNKNOWN)
        own_spread = np.sqrt(1 - known_parents / 4)
        # The extra last row stays 0, and is what an unknown parent passes on.
        values = np.zeros((len(own_spread) + 1, count))
        values[:-1] = own_spread[:, None] * rng.standard_normal((len(own_spread), count))
        for young in self._generations[1:]:
            values[young] += (values[self._mothers[young]] + values[self._fathers[young]]) / 2
        # The fitted thresholds already hold the drift of the real population's mean.
        drift = np.bincount(self._animals, minlength=len(values)) @ values / len(self._animals)
        return np.asarray(values[:-1] - drift)


def _generations(mothers: Places, fathers: Places) -> list[Places]:
    """Sort the animals into sets, each of which has its parents in the sets before it."""
    parents = zip(mothers.tolist(), fathers.tolist(), strict=True)
    sorter = graphlib.TopologicalSorter(
        {animal: {*pair} - {UNKNOWN} for animal, pair in enumerate(parents)}
    )
    sorter.prepare()
    generations = []
    while ready := sorter.get_ready():
        generations.append(np.array(ready))
        sorter.done(*ready)
    return generations
