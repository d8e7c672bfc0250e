"""A population part of the way through a year."""

from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from analytic.theory.grid import Array
from analytic.theory.lifecycle.chance import Chance, per_animal, with_fixed_sums, with_fixed_totals
from analytic.theory.lifecycle.flows import Step


@dataclass
class Now:
    """The numbers have the axes row, moment and node."""

    numbers: Array
    weather: dict[str, float]
    past: dict[str, Array] = field(default_factory=dict)
    """By range: what is left of earlier seasons, such as the males of the rut."""
    shared: dict[str, Any] = field(default_factory=dict)
    """By range: this season's density and counts."""
    tallies: dict[str, float] = field(default_factory=dict)
    steps: list[Step] = field(default_factory=list)
    has_quotas: bool = True
    year: int | None = None
    """That of the coming census. With none, events that have set years are left out."""
    scores: dict[str, float] = field(default_factory=dict)
    """By key, these are the year's normal scores of rates with an `sd`, and of surveys' errors."""
    chance: Chance | None = None
    event: str = ""
    """This names the event that is under way, to keep its draws apart from those of others."""
    is_surveyed: bool = False
    """This says whether the tallies are to include the surveys' columns."""

    def take(self, step: Step) -> None:
        """Go through a step, and keep it."""
        self.numbers = step.forward(self.numbers)
        self.steps.append(step)

    def branch(self, numbers: Array) -> Self:
        """Make another population in the same conditions."""
        return replace(
            self,
            numbers=numbers,
            past=dict(self.past),
            shared=dict(self.shared),
            tallies={},
            steps=[],
        )

    def sum(self, shares: Any) -> Array:
        """For each row, sum its animals times a share by row and node."""
        return np.asarray((self.numbers[:, 0] * shares).sum(axis=1))

    def deviations(self, name: str, variances: Array) -> Array:
        """Give independent deviations with these variances, or zeros if there is no chance."""
        if self.chance is None:
            return np.zeros_like(variances)
        return self.chance(f"{self.event}: {name}", np.maximum(variances, 0))

    def dealt(self, name: str, expected: Array, axis: Any) -> Array:
        """Give the deviations of multinomial numbers, whose sums along an axis are fixed."""
        return with_fixed_sums(self.deviations(name, expected), expected, axis)

    def drawn(self, chances: Array, limits: tuple[Array, Any, Any] | None = None) -> Array:
        """Give the shares that these chances strike, if each animal draws for itself.

        Where a quota fixes some totals, `limits` has how each share responds to more effort, each
        row's group, and whether each group's total is fixed.
        """
        if self.chance is None:
            return chances
        animals = self.numbers[:, 0]
        deviations = self.deviations("fates", animals * chances * (1 - chances))
        if limits:
            deviations = with_fixed_totals(deviations, animals * limits[0], *limits[1:])
        return chances + per_animal(deviations, animals)
