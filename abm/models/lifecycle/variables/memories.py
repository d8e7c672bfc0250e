"""These are the variables in which an animal remembers something of its own or its mother's past.

The kernel `assignments.py` sets them.
"""

from dataclasses import dataclass

import numpy as np

from abm.engine.arrays import Floats
from abm.models.lifecycle.compiling.builder import Builder, Moment
from abm.models.lifecycle.kernels.records import (
    HAS_TACTIC,
    ON_ITS_RANGE,
    OWN_VALUE,
    ZERO,
    Assignment,
)
from abm.models.lifecycle.variables.base import Owner, Source, Variable


class Zero(Source):
    """The value is 0."""

    def compile(self, variable: Variable, moment: Moment, builder: Builder) -> None:
        """Add the assignment."""
        builder.assignments[moment].append(Assignment(builder.storage.real[variable.name], ZERO))


@dataclass(frozen=True)
class HasTactic(Source):
    """The value is 1 if the animal, or its mother, has the tactic now."""

    tactic: str
    is_mothers: bool = False

    def compile(self, variable: Variable, moment: Moment, builder: Builder) -> None:
        """Add the assignment."""
        target, tactic = builder.storage.real[variable.name], builder.classes.place_of(self.tactic)
        builder.assignments[moment].append(Assignment(target, HAS_TACTIC, tactic, self.is_mothers))

    def typical(self, builder: Builder) -> Floats:
        """Take a typical animal, and its mother, always to have had the tactic that it has."""
        return np.asarray(builder.tactic == builder.classes.place_of(self.tactic), float)


@dataclass(frozen=True)
class OnItsRange(Source):
    """The value is that of a range's variable, where the animal stands."""

    name: str

    def compile(self, variable: Variable, moment: Moment, builder: Builder) -> None:
        """Add the assignment."""
        target, read = builder.storage.real[variable.name], builder.storage.conditions[self.name]
        builder.assignments[moment].append(Assignment(target, ON_ITS_RANGE, read))


@dataclass(frozen=True)
class Copy(Source):
    """The value is that of one of the animal's own variables, or of its mother's."""

    name: str
    is_mothers: bool = False

    def compile(self, variable: Variable, moment: Moment, builder: Builder) -> None:
        """Add the assignment."""
        target, read = builder.storage.real[variable.name], builder.storage.real[self.name]
        builder.assignments[moment].append(Assignment(target, OWN_VALUE, read, self.is_mothers))


def former_tactic(tactic: str) -> Variable:
    """Declare the variable that is 1 if the animal had this tactic at the last census."""
    return Variable(
        f"was_{tactic}",
        "memory",
        Owner.ANIMAL,
        founders=HasTactic(tactic),
        newborn=Zero(),
        updates={Moment.YEAR_START: HasTactic(tactic)},
    )


def mothers_tactic(tactic: str) -> Variable:
    """Declare the variable that is 1 if the animal's mother had this tactic at its birth."""
    return Variable(
        f"mother_{tactic}",
        "memory",
        Owner.ANIMAL,
        founders=HasTactic(tactic),
        newborn=HasTactic(tactic, is_mothers=True),
    )


LAST_DENSITY = Variable(
    "last_density",
    "memory",
    Owner.ANIMAL,
    founders=Zero(),
    newborn=Copy("last_density", is_mothers=True),
    updates={Moment.SEASON_END: OnItsRange("density")},
)

NEW_YOUNG = Variable(
    ":new_young",
    "memory",
    Owner.ANIMAL,
    founders=Zero(),
    newborn=Zero(),
    updates={Moment.AFTER_BIRTHS: Zero()},
)
"""Each of a season's births adds a mother's litter to this."""

LAST_YOUNG = Variable(
    "last_young",
    "memory",
    Owner.ANIMAL,
    founders=Zero(),
    newborn=Zero(),
    updates={Moment.AFTER_BIRTHS: Copy(NEW_YOUNG.name)},
    companions=(NEW_YOUNG.name,),
)
