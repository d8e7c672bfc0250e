"""Where mates cannot wait to be chosen at the births, all females are paired at a rut."""

import numpy as np

from abm.models.lifecycle.compiling.builder import Builder, Call
from abm.models.lifecycle.events.base import Action, LifeCycle, Phase, Step
from abm.models.lifecycle.events.births import Births
from abm.models.lifecycle.events.mating import mating_of, rut_key
from abm.models.lifecycle.kernels.layout import OLDER
from abm.models.lifecycle.tables.classes import Mask


class Rut(Action):
    """Every female that could breed at the next births looks for a mate."""

    label = "mating"

    def compile(self, step: Step, cycle: LifeCycle, builder: Builder) -> list[Call]:
        """Give the one call."""
        from abm.models.lifecycle.kernels.mating import RutRecord, rut

        mating = mating_of(cycle).record(step.season, cycle, builder)
        could_breed = builder.add_codes(_could_breed(step.season, cycle, builder))
        return [Call(rut, RutRecord(mating, could_breed))]


def ruts_of(cycle: LifeCycle) -> list[Step]:
    """Give the step of each rut."""
    seasons = mating_of(cycle).ruts(cycle)
    return [Step("mating", Phase.RUT, season, Rut(), (rut_key(season),)) for season in seasons]


def _could_breed(season: int, cycle: LifeCycle, builder: Builder) -> Mask:
    """Mark the cells whose females could breed at the births that this season's rut serves."""
    could = np.zeros(builder.age.size, bool)
    lines = cycle.classes.shape[2] * cycle.classes.shape[3]
    serves_all_births = mating_of(cycle).season is not None
    for births in cycle.events_of(Births).values():
        fertile, when = births.fertile(cycle), births.season_of(cycle)
        if when == season:
            could |= fertile
        elif serves_all_births:  # She may change her tactic or labels, or have a birthday, first.
            fertile = np.repeat(fertile.reshape(-1, lines).any(axis=1), lines)
            if when < season or season < cycle.birthday():
                fertile = np.append(fertile, False)[np.asarray(builder.codes[OLDER])]
            could |= fertile
    return could
