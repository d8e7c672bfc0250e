"""Declare age, year, density, advantage, inbreeding, and the ties between mothers and young.

They have no source, since a kernel of its own works out each.
"""

from abm.models.lifecycle.compiling.columns import Column, Topic
from abm.models.lifecycle.compiling.storage import Need
from abm.models.lifecycle.kernels.records import MEAN
from abm.models.lifecycle.variables.base import Owner, Variable

AGE = Variable("age", "age", Owner.ANIMAL, needs=Need.AGES)
YEAR = Variable("year", "year", Owner.NOBODY)

DENSITY = Variable("density", "density", Owner.RANGE)
"""The kernel `density.py` sets this whenever the animals arrive on their ranges."""

ADVANTAGE = Variable("advantage", "advantage", Owner.WORLD)
"""The kernel `advantage.py` solves for this before a choice that depends on it."""

WITH_YOUNG = Variable("with_young", "tie", Owner.ANIMAL, companions=("orphan",), needs=Need.MOTHERS)
ORPHAN = Variable("orphan", "tie", Owner.ANIMAL, companions=("with_young",), needs=Need.MOTHERS)
"""The kernel `ties.py` sets those two before any rate that depends on either."""

INBREEDING = Variable(
    "inbreeding",
    "inbreeding",
    Owner.ANIMAL,
    columns=(Column("mean_inbreeding", Topic.INBREEDING, MEAN, "inbreeding"),),
    needs=Need.KINSHIP | Need.FATHERS,
)
"""The kernel `newcomers.py` sets this at birth, to the parents' coancestry."""
