"""These are the keys of a range."""

from abm.models.lifecycle.tables.fields import ASSUMED, LARGEST, FormulaTable, formulas
from abm.scenario.parameter import Section, number, parameter


class Range(Section):
    """A range is a place where animals spend a season."""

    capacity: float | None = parameter(
        None,
        "The number of animals at which `density` is 1. It limits a herd only if a rate has an "
        "effect of `density`.",
        ASSUMED,
        gt=0,
        le=LARGEST,
    )
    ceiling: float | None = number(
        None,
        "After a season's risks, animals above this number die.",
        0,
        LARGEST,
        ASSUMED,
    )
    rank: FormulaTable | None = formulas(
        None, "The lowest animals are the first lost to the ceiling. If absent, chance decides."
    )
