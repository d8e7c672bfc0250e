"""This defines an animal with a heritable liability to migrate, and draws that liability."""

from typing import NamedTuple, Self

import numpy as np

from abm.engine.agent import Animal, Relative, Trait
from abm.engine.arrays import Ids, Rows, Values
from abm.engine.columns import Columns
from abm.engine.draw_bits import fill_draw_bits
from abm.engine.draws import of_process
from abm.engine.model import ColumnModel
from abm.models.core.state import storable
from abm.models.published.shared.parameters import Liability
from abm.processes.inheritance import MENDELIAN, init_newcomers, mid_parent, picked
from abm.processes.liability import YEARLY_EFFECT, draw_liabilities

DRAW_BITS = "_draw_bits"
"""In this column a model may keep the spare random bits from the draw of the yearly effect."""
_NO_DRAW_BITS = np.empty(0, np.uint32)


class LiableAnimal(Animal):
    """This animal has the traits that all migrating species share."""

    mother = Relative()
    father = Relative()
    age = Trait(np.int32)
    """Age is in whole years, and is 0 until the first census after birth."""
    liability = Trait(np.float32)
    """This is mean + breeding value + permanent effect + an effect drawn anew each year."""
    breeding_value = Trait(np.float32)
    permanent_effect = Trait(np.float32)


def draw_founders(model: ColumnModel, animals: Columns, rows: slice, trait: Liability) -> None:
    """Give animals without parents their breeding values and permanent effects."""
    _vary(model, animals, rows, trait, trait.genetic_variance)


@storable
class Parentage(NamedTuple):
    """This holds what each young has from its parents, and stays valid when their rows are gone."""

    mothers: Ids
    fathers: Ids
    mid_parent_values: Values

    @classmethod
    def of(cls, animals: Columns, mothers: Rows, fathers: Rows) -> Self:
        """Read it from the parents' rows. Where no parents are kept, rows stand in for ids."""
        values = np.empty(mothers.size, np.float32)
        mid_parent(animals["breeding_value"], mothers, fathers, values)
        if "mother" not in animals:
            return cls(mothers, fathers, values)
        return cls(picked(animals["id"], mothers), picked(animals["id"], fathers), values)


def draw_young(
    model: ColumnModel, animals: Columns, rows: slice, parentage: Parentage, trait: Liability
) -> None:
    """Give new animals their parents, and what they inherit."""
    if "mother" in animals:
        animals["mother"][rows], animals["father"][rows] = parentage.mothers, parentage.fathers
    animals["breeding_value"][rows] = parentage.mid_parent_values
    _vary(model, animals, rows, trait, trait.genetic_variance * MENDELIAN)


def _vary(
    model: ColumnModel, animals: Columns, rows: slice, trait: Liability, genetic_variance: float
) -> None:
    """Draw newcomers' genetic and permanent deviates. Their liability has no yearly effect yet."""
    ids, values = animals["id"][rows], animals["breeding_value"][rows]
    effects, liabilities = animals["permanent_effect"][rows], animals["liability"][rows]
    variances = float(genetic_variance), float(trait.permanent_variance)
    init_newcomers(model._now, ids, float(trait.mean), variances, values, effects, liabilities)
    if DRAW_BITS in animals:
        fill_draw_bits(of_process(model._now, YEARLY_EFFECT), ids, animals[DRAW_BITS][rows])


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
        animals[DRAW_BITS][rows] if DRAW_BITS in animals else _NO_DRAW_BITS,
    )
