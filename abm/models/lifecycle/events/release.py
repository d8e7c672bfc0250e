"""Each table `[release.NAME]` adds unrelated animals that have the founders' traits."""

from typing import ClassVar

import numpy as np

from abm.engine.arrays import Counts
from abm.models.lifecycle.compiling.builder import Builder, Call, Moment, process_of
from abm.models.lifecycle.compiling.columns import Column, Topic
from abm.models.lifecycle.events.assigning import calls_at
from abm.models.lifecycle.events.base import LifeCycle, Phase, Step, Words, name_in
from abm.models.lifecycle.events.transfer import Transfer
from abm.models.lifecycle.tables.classes import NOBODY, Classes, Groups, Mask


class Release(Transfer):
    """A release adds unrelated animals."""

    phase = Phase.RELEASE
    can_be_foreseen = True
    adds_animals = True
    key_words: ClassVar[Words] = {
        "release.*.number": "size of the {event} (animals)",
        "release.*.years": "list of years of the {event}",
    }
    column_words: ClassVar[Words] = {"released_*": 'number added by the release "{0}" (a year)'}

    def describe(self, key: str, cycle: LifeCycle) -> str:
        """Say what the animals are like."""
        return self.in_its_years("unrelated animals with the founders' traits are added")

    def census_columns(self, name: str, classes: Classes) -> list[Column]:
        """Count the animals that it adds."""
        return [Column(f"released_{name}", Topic.TRANSFERS)]

    def leads_to(self, key: str, cycle: LifeCycle, reached: Mask) -> Mask:
        """Mark the classes that it releases."""
        groups, numbers = cycle.classes.newcomers(self.number, key, self.season_of(cycle))
        return np.asarray(np.append(numbers, 0)[groups] > 0)

    def compile(self, step: Step, cycle: LifeCycle, builder: Builder) -> list[Call]:
        """Share each number evenly among its sexes and tactics, at the youngest age it covers."""
        from abm.models.lifecycle.kernels.release import ReleaseRecord, release

        key = step.keys[0]
        groups, numbers = builder.newcomers(self.number, step.season)
        animals = np.zeros(groups.size)
        for group in np.unique(groups[groups != NOBODY]):
            own = groups == group
            cells = np.flatnonzero(own & (builder.age == builder.age[own].min()))
            animals[cells] = numbers[group] / cells.size
        record = ReleaseRecord(
            season=step.season,
            years=builder.add_list(self.years or []),
            process=process_of(key),
            numbers=builder.add_table(animals),
            order=builder.add_codes(filling_order(groups, builder)),
            released=builder.year_total(f"released_{name_in(key)}"),
        )
        return [Call(release, record), *calls_at(Moment.FOUNDING, step.season, cycle, builder)]


def filling_order(groups: Groups, builder: Builder) -> Counts:
    """Order the cells so that rounding keeps each group's total, and then its tactics' totals.

    The sexes swap places from one tactic to the next, which keeps their totals too.
    """
    pairs = groups * len(builder.classes.tactics) + builder.tactic
    blocks = np.unique(pairs, return_inverse=True)[1]
    return np.asarray(np.lexsort((builder.age, (builder.sex + blocks) % 2, blocks)))
