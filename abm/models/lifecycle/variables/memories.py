"""In these variables an animal remembers something of its own or its mother's past.

Each is a state with a change, which needs no table in the scenario.
"""

from abm.models.lifecycle.compiling.builder import Moment
from abm.models.lifecycle.compiling.storage import Need
from abm.models.lifecycle.kernels.records import JUST_BORN
from abm.models.lifecycle.variables.assigned import ZERO, Formula
from abm.models.lifecycle.variables.base import Owner, Variable


def former_tactic(tactic: str) -> Variable:
    """Declare the variable that is 1 if the animal had this tactic at the last census."""
    return Variable(
        f"was_{tactic}",
        "memory",
        Owner.ANIMAL,
        founders=Formula({tactic: 1.0}),
        newborn=ZERO,
        updates={Moment.YEAR_START: Formula({tactic: 1.0})},
    )


def mothers_tactic(tactic: str) -> Variable:
    """Declare the variable that is 1 if the animal's mother had this tactic at its birth."""
    return Variable(
        f"mother_{tactic}",
        "memory",
        Owner.ANIMAL,
        founders=Formula({tactic: 1.0}),
        newborn=Formula({tactic: 1.0}, is_mothers=True),
    )


LAST_DENSITY = Variable(
    "last_density",
    "memory",
    Owner.ANIMAL,
    founders=ZERO,
    newborn=Formula("last_density", is_mothers=True),
    updates={Moment.SEASON_END: Formula("density")},
)

NEW_YOUNG = Variable(
    ":new_young",
    "memory",
    Owner.ANIMAL,
    founders=ZERO,
    newborn=ZERO,
    updates={Moment.AFTER_BIRTHS: ZERO},
)
"""Each of a season's births adds a mother's litter to this."""

LAST_YOUNG = Variable(
    "last_young",
    "memory",
    Owner.ANIMAL,
    founders=ZERO,
    newborn=ZERO,
    updates={Moment.AFTER_BIRTHS: Formula(f"`{NEW_YOUNG.name}`")},
    companions=(NEW_YOUNG.name,),
)

MARKED = Variable(
    ":marked",
    "memory",
    Owner.ANIMAL,
    founders=ZERO,
    newborn=ZERO,
    needs=Need.MOTHERS | Need.AGES,
)
"""A marking survey sets this to 1. Each sighting gives the animal's parents and its true age."""


COHORT = ":cohort:"


def cohort_in(survey: str) -> Variable:
    """Declare the variable that says for which column of a collar survey an animal is followed."""
    return Variable(
        COHORT + survey, "memory", Owner.ANIMAL, founders=ZERO, newborn=Formula(JUST_BORN)
    )
