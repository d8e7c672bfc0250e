"""The table `[mating]` says who fathers the young."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from abm.models.lifecycle.compiling.builder import Builder, Call
from abm.models.lifecycle.compiling.storage import Need
from abm.models.lifecycle.events.base import LifeCycle, Phase, Step, Words
from abm.models.lifecycle.events.regression import Regression
from abm.models.lifecycle.kernels.records import LOG_WEIGHT, NONE
from abm.models.lifecycle.tables.classes import FEMALE, Mask, check_known
from abm.models.lifecycle.tables.fields import (
    ASSUMED,
    Table,
    Tables,
    named_tables,
    refuse_keys,
    table,
)
from abm.scenario.checking import dotted
from abm.scenario.parameter import Whole, number, parameter

if TYPE_CHECKING:
    from abm.models.lifecycle.kernels.mating import MatingRecord

_NO_LIMIT = 10**9


class Mating(Regression):
    """These keys say who fathers the young."""

    season: str | None = parameter(None, "The season of the rut. If absent, that of the births.")
    weights: Table | None = table(None, "A male's weight as a father. If absent, 1 from age 1.")
    most_mates: Whole | None = number(
        None, "The most females that a male has.", 1, _NO_LIMIT, ASSUMED
    )
    assortment: Tables = named_tables({}, "The correlation between mates in one trait.", -1, 1)

    phase = Phase.RUT
    can_be_foreseen = True
    key_words: ClassVar[Words] = {
        "mating.season": "season of mating",
        "mating.effects.*": "effect of {variable} on a male's mating success",
        "mating.effects": "effects on a male's mating success",
        "mating.at.*": "reference value of {variable} for a male's mating success",
        "mating.at": "reference values for a male's mating success",
        "mating.weights": "relative mating success of a male",
        "mating.most_mates": "largest number of mates of a male",
        "mating.assortment.*": "correlation between mates in {0}",
        "mating.assortment": "correlation between mates",
    }

    def describe(self, key: str, cycle: LifeCycle) -> str:
        """Say who the father is."""
        if cycle.classes.has_males:
            return (
                "The father is a male from her range at the rut, and without one she has no young."
            )
        return "The father is another of the mothers on her range."

    def ruts(self, cycle: LifeCycle) -> list[int]:
        """List the seasons in which mates are chosen."""
        if self.season and cycle.birth_seasons():
            return [self.season_of(cycle)]
        return cycle.birth_seasons()

    def needs(self, cycle: LifeCycle) -> Need:
        """Ask for fathers if they are not alike, and for a rut unless the births can pair them."""
        needs = Need.NOTHING
        if self.effects or self.most_mates:
            needs |= Need.FATHERS
        if self.most_mates or self.ruts(cycle) != cycle.birth_seasons():
            needs |= Need.EARLY_MATES
        return needs

    def applies_to(self, key: str, cycle: LifeCycle) -> Mask:
        """Mark the classes that have a weight."""
        weights = 1.0 if self.weights is None else self.weights
        return cycle.classes.covered(weights, key, self.season_of(cycle))

    def can_meet(self, cycle: LifeCycle) -> Mask:
        """Mark the males, or with one sex, everyone."""
        met = np.ones(cycle.classes.shape, bool)
        if cycle.classes.has_males:
            met[:, FEMALE] = False
        return met

    def cells_met(self, key: str, cycle: LifeCycle) -> Mask:
        """Leave out age 0 too, unless the scenario gives it a weight."""
        met = super().cells_met(key, cycle)
        if self.weights is None:
            met[: math.prod(cycle.classes.shape[1:])] = False
        return met

    def check_season(self, key: str, cycle: LifeCycle) -> None:
        """Allow it to have no season of its own."""
        if self.season is not None:
            super().check_season(key, cycle)

    def check(self, key: str, cycle: LifeCycle) -> None:
        """Also check that there are males for its keys, and a trait for any assortment."""
        super().check(key, cycle)
        if not cycle.classes.has_males:
            reason = 'needs sexes = ["female", "male"]'
            refuse_keys(key, self, ("season", "weights", "most_mates"), reason)
        if len(self.assortment) > 1:
            raise ValueError(
                "mating.assortment can be reached in one trait, and not in "
                f"{' and '.join(self.assortment)} at once"
            )
        traits = cycle.variables.traits
        for name, correlation in self.assortment.items():
            check_known("mating.assortment", name, traits, "a trait")
            if not (isinstance(correlation, float) and -1 <= correlation <= 1):
                raise ValueError(
                    f"mating.assortment.{name} must be one correlation from -1 to 1, not "
                    f"{correlation}"
                )
            if correlation and not traits[name].variance():
                raise ValueError(
                    f"mating.assortment.{name} cannot be reached, since {name} has no variance"
                )

    def warnings(self, key: str, cycle: LifeCycle) -> Iterator[str]:
        """Also warn if it cannot act."""
        yield from super().warnings(key, cycle)
        yield from self.warn_of_effects_on_all_alike(key, cycle)
        if not cycle.birth_seasons() and any(dotted(self.model_dump()).values()):
            yield "mating has no effect, since there are no births"

    def steps(self, key: str, cycle: LifeCycle) -> list[Step]:
        """Give none, since the births pair the animals, or else the steps of `rut.py` do."""
        return []

    def compile(self, step: Step, cycle: LifeCycle, builder: Builder) -> list[Call]:
        """Refuse, since the births and the rut take its `record`."""
        raise TypeError("the mating is no step of its own")

    def record(self, season: int, cycle: LifeCycle, builder: Builder) -> "MatingRecord":
        """Give the record for a rut in this season."""
        at_that_rut = self.model_copy(update={"season": cycle.classes.seasons[season]})
        return at_that_rut._record(cycle, builder)

    def _record(self, cycle: LifeCycle, builder: Builder) -> "MatingRecord":
        from abm.models.lifecycle.kernels.mating import MatingRecord

        season = self.season_of(cycle)
        weights = builder.age > 0 if self.weights is None else builder.numbers(self.weights, season)
        can_father = builder.sex == len(cycle.classes.sexes) - 1
        rate = builder.add_rate(rut_key(season), season, weights * can_father, LOG_WEIGHT)
        trait, correlation = next(iter(self.assortment.items()), ("", 0.0))
        return MatingRecord(
            weights=self.with_effects(rate, "mating", cycle, builder),
            most_mates=self.most_mates or _NO_LIMIT,
            assorted=builder.storage.real[trait] if correlation else NONE,
            correlation=correlation,
        )


def mating_of(cycle: LifeCycle) -> Mating:
    """Give the scenario's one table of mating."""
    return cycle.events_of(Mating)["mating"]


def rut_key(season: int) -> str:
    """Name the draws of the rut in a season."""
    return f"mating.{season}"
