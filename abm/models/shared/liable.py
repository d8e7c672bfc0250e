"""An animal with parents and a heritable liability to migrate, and how it comes by them."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from abm.engine.agent import Animal, Relative, Trait
from abm.engine.arrays import Ids, Rows, Values
from abm.engine.columns import Columns
from abm.engine.draws import of_process
from abm.engine.model import ColumnModel
from abm.models.core.state import storable
from abm.models.shared.parameters import Liability
from abm.processes.inheritance import mid_parent, picked, vary_founders, vary_young
from abm.processes.liability import YEARLY_EFFECT, draw_liabilities

LUCK = "_luck"
"""A column in which a model may keep the luck that comes with the yearly effect."""


class LiableAnimal(Animal):
    """The traits that all migrating species share."""

    mother = Relative()
    father = Relative()
    age = Trait(np.int32)
    """Whole years: 0 until the first census after birth."""
    liability = Trait(np.float32)
    """Mean + breeding value + permanent effect + this year's effect. Drawn anew each year."""
    breeding_value = Trait(np.float32)
    permanent_effect = Trait(np.float32)


def draw_founders(model: ColumnModel, animals: Columns, rows: slice, trait: Liability) -> None:
    """Give animals without parents their breeding values and permanent effects."""
    _vary(vary_founders, model, animals, rows, trait)


@storable
class Parentage(NamedTuple):
    """For each young, what it has from its parents. This outlasts them, as their rows do not."""

    mothers: Ids
    fathers: Ids
    mid_parent_values: Values

    @classmethod
    def of(cls, animals: Columns, mothers: Rows, fathers: Rows) -> Self:
        """From the parents' rows. Where no parents are kept, the rows stand in for their ids."""
        values = np.empty(mothers.size, np.float32)
        mid_parent(animals["breeding_value"], mothers, fathers, values)
        if "mother" not in animals:
            return cls(mothers, fathers, values)
        return cls(picked(animals["id"], mothers), picked(animals["id"], fathers), values)


def draw_young(
    model: ColumnModel, animals: Columns, rows: slice, parentage: Parentage, trait: Liability
) -> None:
    """Give new animals their parents, and what they inherit."""
    for name, inherited in zip(("mother", "father", "breeding_value"), parentage, strict=True):
        if name in animals:
            animals[name][rows] = inherited
    _vary(vary_young, model, animals, rows, trait)


def _vary(
    vary: Callable[..., None], model: ColumnModel, animals: Columns, rows: slice, trait: Liability
) -> None:
    ids, values = animals["id"][rows], animals["breeding_value"][rows]
    effects = animals["permanent_effect"][rows]
    variances = float(trait.genetic_variance), float(trait.permanent_variance)
    vary(model._now, ids, *variances, values, effects)
    draw_yearly_liabilities(model, animals, trait, newcomers=rows)


def draw_yearly_liabilities(
    model: ColumnModel, animals: Columns, trait: Liability, newcomers: slice | None = None
) -> None:
    """Set everyone's liability for this year. That of `newcomers` has no yearly effect yet."""
    rows = newcomers or slice(None)
    draw_liabilities(
        of_process(model._now, YEARLY_EFFECT),
        animals["id"][rows],
        float(trait.mean),
        0.0 if newcomers else float(trait.yearly_variance),
        animals["breeding_value"][rows],
        animals["permanent_effect"][rows],
        animals["liability"][rows],
        animals[LUCK][rows] if LUCK in animals else np.empty(0, np.uint32),
    )
