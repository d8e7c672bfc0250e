"""A trait is a variable that each animal inherits in part, and the kernel `traits.py` draws it."""

import math

from abm.models.lifecycle.compiling.builder import Builder, Moment, process_of
from abm.models.lifecycle.compiling.columns import Column, Topic
from abm.models.lifecycle.compiling.storage import Need
from abm.models.lifecycle.kernels.layout import FIRST_BITS
from abm.models.lifecycle.kernels.records import GENETIC_MOMENTS, MEAN, NONE, TraitRecord
from abm.models.lifecycle.tables.fields import ASSUMED
from abm.models.lifecycle.variables.base import Owner, Source, Variable
from abm.scenario.parameter import Section, number


def breeding_value(trait: str) -> str:
    """Name the animals' column of breeding values for a trait."""
    return f"{trait}_breeding_value"


def permanent_effect(trait: str) -> str:
    """Name the animals' column of permanent effects for a trait."""
    return f"{trait}_permanent_effect"


def mates_value(trait: str) -> str:
    """Name the hidden column in which a female keeps her mate's breeding value."""
    return f"{trait}:mate"


class Trait(Section, Source):
    """An animal's trait is the mean + its breeding value + permanent effect + yearly effect."""

    mean: float = number(0.0, "The founders' mean.", -1e6, 1e6, ASSUMED)
    genetic_variance: float = number(0.0, "Of the founders' breeding values.", 0, 1e12, ASSUMED)
    permanent_variance: float = number(
        0.0, "Of the effect that is kept for life.", 0, 1e12, ASSUMED
    )
    yearly_variance: float = number(0.0, "Of the effect that is drawn each year.", 0, 1e12, ASSUMED)

    def variance(self) -> float:
        """Give the founders' whole variance."""
        return self.genetic_variance + self.permanent_variance + self.yearly_variance

    def declare(self, name: str) -> Variable:
        """Declare the variable that has this name."""
        rows, needs = [breeding_value(name)], Need.NOTHING
        columns = [Column(f"{name}_mean", Topic.MEANS, MEAN, name)]
        if self.permanent_variance:
            rows.append(permanent_effect(name))
        if self.genetic_variance:
            rows.append(mates_value(name))
            needs = Need.FATHERS
            columns = [
                Column(f"{name}_{moment}", Topic.GENETICS, GENETIC_MOMENTS, name)
                for moment in ("mean", "genetic_variance")
            ]
        return Variable(
            name,
            "trait",
            Owner.ANIMAL,
            founders=self,
            newborn=self,
            updates={Moment.YEAR_START: self},
            of=name,
            columns=tuple(columns),
            other_rows=tuple(rows),
            needs=needs,
        )

    def compile(self, variable: Variable, moment: Moment, builder: Builder) -> None:
        """Add the one record from which founders, the newborn and each new year are drawn."""
        name, storage = variable.name, builder.storage
        is_heritable = name in storage.heritable
        builder.traits[name] = TraitRecord(
            value=storage.real[name],
            genetic=storage.real[breeding_value(name)] if is_heritable else NONE,
            permanent=storage.real.get(permanent_effect(name), NONE),
            mates_genetic=storage.real[mates_value(name)] if is_heritable else NONE,
            process=process_of(f"traits.{name}"),
            word=storage.draw_words.get(name, FIRST_BITS),  # With no variance, any bits will do.
            mean=self.mean,
            permanent_sd=math.sqrt(self.permanent_variance),
            yearly_sd=math.sqrt(self.yearly_variance),
        )

    def typical(self, builder: Builder) -> float:
        """Give the founders' mean."""
        return self.mean
