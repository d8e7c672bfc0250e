"""This is a population part of the way through a year."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from analytic.theory.grid import Array
from analytic.theory.lifecycle.chance import (
    Axes,
    Chance,
    per_animal,
    with_fixed_sums,
    with_fixed_totals,
)
from analytic.theory.lifecycle.flows import Step
from analytic.theory.lifecycle.grids import Grid
from analytic.theory.lifecycle.states import Codes, Mask

T = TypeVar("T")
STOCK = "stock: "
"""Among what is left of the past, the names of the stocks begin with this."""


class Limits(NamedTuple):
    """A quota or a ceiling fixes the totals of some groups of rows."""

    responses: Array
    """This says how each share responds to more effort."""
    groups: Codes
    is_fixed: Mask
    """This marks the groups whose totals are fixed."""


@dataclass
class Now:
    """The numbers have the axes row, moment and node."""

    numbers: Array
    weather: dict[str, float]
    past: dict[str, Array] = field(default_factory=dict)
    """By range, this is what is left of earlier seasons, such as the males of the rut."""
    shared: dict[str, Array] = field(default_factory=dict)
    """By range, these are this season's density and counts."""
    tallies: dict[str, float] = field(default_factory=dict)
    steps: list[Step] = field(default_factory=list)
    has_quotas: bool = True
    year: int | None = None
    """This is that of the coming census. With none, events that have set years are left out."""
    scores: dict[str, float] = field(default_factory=dict)
    """By key, these are the year's normal scores of rates with an `sd`, and of surveys' errors."""
    chance: Chance | None = None
    event: str = ""
    """This names the event that is under way, to keep its draws apart from those of others."""
    is_surveyed: bool = False
    """This says whether the tallies are to include the surveys' columns."""
    grids: dict[str, Grid] = field(default_factory=dict)
    """The numeric states are on these grids."""
    laid: dict[str, Grid] = field(default_factory=dict)
    """Each event last laid this grid."""
    keeps_grids: bool = False
    """If so, each event uses its last grid again, so that one year can be compared with another."""
    surroundings: dict[str, Any] | None = None
    """If it is given, the year keeps here all that the animals bring about together."""
    is_rare: bool = False
    """If so, these animals are too few to alter anything, and meet others' `surroundings`."""

    def set_by_all(self, name: str, find: Callable[[], T]) -> T:
        """Give something that depends on the whole population, such as its density."""
        if self.surroundings is None:
            return find()
        key = f"{self.event}: {name}"
        if not self.is_rare:
            self.surroundings[key] = find()
        found: T = self.surroundings[key]
        return found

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
            grids=dict(self.grids),
            laid=dict(self.laid),
            tallies={},
            steps=[],
        )

    def sum(self, shares: float | Array | Mask) -> Array:
        """For each row, sum its animals times a share by row and node."""
        animals = self.numbers[:, 0]
        if isinstance(shares, np.ndarray) and shares.shape[-1] > 1:
            return np.asarray(np.einsum("...n,...n->...", animals, shares))
        return np.asarray(np.einsum("rn->r", animals) * np.ravel(shares))

    def deviations(self, name: str, variances: Array) -> Array:
        """Give independent deviations with these variances, or zeros if there is no chance."""
        if self.chance is None:
            return np.zeros_like(variances)
        return self.chance(f"{self.event}: {name}", np.maximum(variances, 0))

    def dealt(self, name: str, expected: Array, axis: Axes) -> Array:
        """Give the deviations of multinomial numbers, whose sums along an axis are fixed."""
        return with_fixed_sums(self.deviations(name, expected), expected, axis)

    def drawn(self, chances: Array, limits: Limits | None = None) -> Array:
        """Give the shares that come of these chances, if each animal draws for itself."""
        if self.chance is None:
            return chances
        animals = self.numbers[:, 0]
        deviations = self.deviations("fates", animals * chances * (1 - chances))
        if limits:
            weights = animals * limits.responses
            deviations = with_fixed_totals(deviations, weights, limits.groups, limits.is_fixed)
        return chances + per_animal(deviations, animals)
