"""After each season's risks, the animals above a range's `ceiling` die at random."""

import math

import numpy as np

from abm.models.lifecycle.compiling.builder import Builder, Call
from abm.models.lifecycle.compiling.columns import Column, Topic
from abm.models.lifecycle.events.base import Action, LifeCycle, Phase, Step
from abm.models.lifecycle.kernels.records import CAPPED, Foreseen
from abm.models.lifecycle.tables.classes import NOBODY

CEILING_COLUMN = Column("died_ceiling", Topic.DEATHS)


def has_ceiling(cycle: LifeCycle) -> bool:
    """Say whether any range has a ceiling."""
    return any(place.ceiling is not None for place in cycle.ranges.values())


class Ceiling(Action):
    """Each range is brought down to its ceiling."""

    label = "ceiling"

    def compile(self, step: Step, cycle: LifeCycle, builder: Builder) -> list[Call]:
        """Give the one call, in which each range with a ceiling is a group."""
        from abm.models.lifecycle.kernels.ceiling import Ceilings, cap

        ceilings = [place.ceiling for place in cycle.ranges.values()]
        ranges = builder.ranges(step.season)
        is_capped = np.array([ceiling is not None for ceiling in ceilings])
        groups = np.where(is_capped[ranges], ranges, NOBODY)
        quotas = builder.add_quotas(groups, [math.floor((each or 0) + 0.5) for each in ceilings])
        record = Ceilings(
            season=step.season,
            risk=builder.add_even_risk(step.keys[0], step.season, groups),
            ceilings=quotas,
            deaths=builder.year_total(CEILING_COLUMN.name),
        )
        return [Call(cap, record, (Foreseen(CAPPED, step.season, quotas=quotas),))]


def ceiling_in(season: int) -> Step:
    """Give a season's step."""
    return Step("ceiling", Phase.CEILING, season, Ceiling(), (f"ceiling.{season}",))
