"""One locus is followed exactly, by each animal's number of copies of its allele."""

from functools import cached_property

import numpy as np

from analytic.theory.grid import Array
from analytic.theory.lifecycle.states import Matrix, Settings, States


class Locus:
    """Where it does not evolve, the young have the founders' genotypes, whatever their parents'."""

    def __init__(self, settings: Settings, states: States, *, evolves: bool) -> None:
        self._settings, self._states = settings, states
        self.evolves = evolves and states.locus is not None

    def gametes(self) -> dict[str, float | Array]:
        """Give the chance, as a column by row, that a father passes on each allele.

        The alleles go by the endings of the keys that describe their fathers.
        """
        if not self.evolves:
            return {"": 1.0}
        shares = self._states.of["copies"][:, None] / 2
        return {" without": 1 - shares, " with": shares}

    def passing(self, allele: str) -> list[Matrix]:
        """Give the matrices that take a mother's row to those with her young's copies."""
        return self._passing[allele] if self.evolves else self.founding

    @cached_property
    def founding(self) -> list[Matrix]:
        """Give the matrices that put any animals into Hardy-Weinberg proportions."""
        if self._states.locus is None:
            return []
        p = self._settings["loci"][self._states.locus]["frequency"]
        shares = (1 - p) ** 2, 2 * p * (1 - p), p**2
        return [sum(share * self._states.move(copies=k) for k, share in enumerate(shares))]

    @cached_property
    def _passing(self) -> dict[str, list[Matrix]]:
        states, hers = self._states, self._states.of["copies"] / 2
        mothers, shares = np.tile(np.arange(states.size), 2), np.append(1 - hers, hers)
        found = {}
        for his, allele in enumerate(self.gametes()):
            targets = np.append(states.rows(copies=his), states.rows(copies=his + 1))
            found[allele] = [states.matrix(targets, mothers, shares)]
        return found
