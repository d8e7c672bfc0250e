"""After each season's risks, the animals above a range's `ceiling` die, at random or by rank."""

import math

import numpy as np

from abm.models.lifecycle.compiling.builder import Builder, Call
from abm.models.lifecycle.compiling.columns import Column, Topic
from abm.models.lifecycle.compiling.expressions import fixed
from abm.models.lifecycle.compiling.stages import work_out
from abm.models.lifecycle.events.base import Action, LifeCycle, Phase, Step
from abm.models.lifecycle.events.ranking import check_rank
from abm.models.lifecycle.kernels.records import CAPPED, Foreseen, Result
from abm.models.lifecycle.tables.classes import NOBODY
from abm.models.lifecycle.tables.fields import Formulas
from abm.models.lifecycle.variables.reading import check_formulas, no_draws, no_mothers

CEILING_COLUMN = Column("died_ceiling", Topic.DEATHS)


def has_ceiling(cycle: LifeCycle) -> bool:
    """Say whether any range has a ceiling."""
    return any(place.ceiling is not None for place in cycle.ranges.values())


def ranks_of(cycle: LifeCycle) -> dict[str, Formulas]:
    """Give the `rank` of each range that has one."""
    return {name: place.rank for name, place in cycle.ranges.items() if place.rank is not None}


def check_ranks(cycle: LifeCycle) -> None:
    """Raise `ValueError` if a range's rank has no ceiling, or leaves out animals that go there."""
    classes = cycle.classes
    for name, rank in ranks_of(cycle).items():
        key = f"ranges.{name}"
        if cycle.ranges[name].ceiling is None:
            raise ValueError(f"{key}.rank needs a ceiling, whose places it gives out")
        for season in range(len(classes.seasons)):
            classes.check_tables(cycle.ranges[name], key, season)
            check_rank(key, rank, classes.covered({name: 1.0}, key, season), season, cycle)
        check_formulas(f"{key}.rank", rank, cycle.variables, no_draws, no_mothers)


def _lowest_first(
    ranks: dict[str, Formulas], season: int, cycle: LifeCycle, builder: Builder
) -> Result:
    """Give the order in which animals are lost, which is the reverse of their ranks."""
    scope, value = cycle.scope(season), fixed(0)
    for name, rank in ranks.items():
        is_there = builder.ranges(season) == cycle.classes.place_of(name)
        value = scope.table(f"ranges.{name}.rank", rank, otherwise=value, among=is_there)
    return work_out(value * -1.0, season, builder)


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
        if ranks := ranks_of(cycle):
            quotas = quotas._replace(rank=_lowest_first(ranks, step.season, cycle, builder))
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
