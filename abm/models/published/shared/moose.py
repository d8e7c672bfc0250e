"""This defines the moose agent."""

import math
from enum import IntEnum, StrEnum

import numpy as np

from abm.engine.agent import Trait
from abm.models.core.state import storable
from abm.models.published.shared.liable import LiableAnimal
from abm.models.published.shared.parameters import MOST_UNITS, UNITS, Migration
from abm.processes.choice import APART, Rule
from abm.processes.migration import LEAVE, STAY
from abm.processes.siring import SIRE_STATES

MALE = 1
UNIT_NAMES = [f"U{unit:02}" for unit in range(1, UNITS + 1)]
_NOT_FIXED = -1.0
"""A negative probability tells the kernels that the rule is not the fixed one."""


@storable
class Strategy(IntEnum):
    """These are the codes in the `strategy` column. An agent shows them as lower-case text."""

    LOWLAND_RESIDENT = STAY
    MIGRANT = LEAVE
    HIGHLAND_RESIDENT = APART


@storable
class Season(StrEnum):
    """Summer runs from the spring choice to the migrants' return."""

    SUMMER = "summer"
    WINTER = "winter"


class Moose(LiableAnimal):
    """Every model of moose uses this agent, and follows only the optional traits that it needs."""

    strategy = Trait(np.uint8, labels=[strategy.name.lower() for strategy in Strategy])
    sex = Trait(np.uint8, labels=("female", "male"), optional=True)
    condition = Trait(np.float32, default=1.0, optional=True)
    """Body condition is set each autumn, and ticks wear it down in late winter."""
    calves = Trait(np.uint8, optional=True)
    """This counts the calves that a cow reared in the latest summer."""
    tick_load = Trait(np.float32, optional=True)
    """This counts the ticks that it carried at the January census, until they drop."""
    sire_state = Trait(np.uint8, labels=SIRE_STATES, optional=True)
    """This is a bull's success in the latest rut."""
    calves_sired = Trait(np.int32, optional=True)
    first_sired_at = Trait(np.int32, missing=0, optional=True)
    """This is a bull's age when his first calves are born."""
    unit = Trait(np.uint8, labels=[f"U{k + 1:02}" for k in range(MOST_UNITS)], optional=True)

    @property
    def range(self) -> str:
        """Say where it is now, "lowland" or "highland". To move it, set `strategy`."""
        away = self.strategy == "migrant" and self.model.season == Season.SUMMER
        return "highland" if away or self.strategy == "highland_resident" else "lowland"


def rule_of(migration: Migration) -> Rule:
    """Give the scenario's rule of migration in the form that kernels take."""
    return Rule(
        math.inf if migration.rule == "ideal_free" else float(migration.plasticity),
        float(migration.probability or 0) if migration.rule == "fixed" else _NOT_FIXED,
    )
