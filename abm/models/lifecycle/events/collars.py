"""A `[survey.NAME]` that has `collars` follows some animals from one census to the next."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from abm.engine.arrays import Floats
from abm.models.lifecycle.compiling.builder import Builder, Call, process_of
from abm.models.lifecycle.events.base import Action, LifeCycle, Phase, Step
from abm.models.lifecycle.kernels.layout import OLDER
from abm.models.lifecycle.kernels.records import NONE
from abm.models.lifecycle.variables.base import Variable
from abm.models.lifecycle.variables.memories import cohort_in

if TYPE_CHECKING:
    from abm.models.lifecycle.kernels.collars import Cohorts

RESULTS = {"": False, "_se": False, "_died": True, "_years": False}
"""Each column has results whose names end so, in the kernel's order. Those marked are whole."""


@dataclass(frozen=True)
class Collaring:
    """This is one survey's collars, which several steps of the year share."""

    key: str
    collars: int
    every: int
    columns: Mapping[str, Floats]
    """Each column has 1 for its classes."""

    def steps(self, cycle: LifeCycle) -> list[Step]:
        """Give all its steps but those that each removal puts on either side of its own."""
        last = len(cycle.classes.seasons) - 1
        steps = [self._step(Phase.NEW_YEAR, 0, Enrolment(self, only_newborn=False))]
        for season in cycle.birth_seasons():
            steps.append(self._step(Phase.AFTER_BIRTHS, season, Enrolment(self, only_newborn=True)))
        steps.append(self._step(Phase.SURVEY, last, RollCall(self, _roll_calls(cycle))))
        steps.append(self._step(Phase.SURVEY, last, Reading(self)))
        return steps

    def steps_around(self, removal: str, cycle: LifeCycle) -> tuple[Step, Step]:
        """Give the roll calls before and after a removal, whose animals did not die."""
        season = cycle.events[removal].season_of(cycle)
        earlier = 2 * _removals(cycle).index(removal)
        return (
            self._step(Phase.REMOVAL, season, RollCall(self, earlier + 1)),
            self._step(Phase.REMOVAL, season, RollCall(self, earlier + 2)),
        )

    def totals(self, cycle: LifeCycle) -> list[str]:
        """Name the year totals of each cohort's size, and of its losses at each roll call."""
        numbers = range(_roll_calls(cycle) + 1)
        return [_total(column, number) for column in self.columns for number in numbers]

    def cohorts(self, builder: Builder) -> "Cohorts":
        """Give the part of the record that all its steps have."""
        from abm.models.lifecycle.kernels.collars import Cohorts

        firsts = [builder.year_total(_total(column, 0)) for column in self.columns]
        members = builder.storage.real[cohort_variable(self.columns).name]
        return Cohorts(members, builder.add_list(firsts), self.every)

    def _step(self, phase: Phase, season: int, action: Action) -> Step:
        return Step("collars", phase, season, action, (self.key,))


@dataclass(frozen=True)
class _OfCollars(Action):
    """No step of a collar survey changes the run."""

    collaring: Collaring

    def only_observes(self) -> bool:
        """Say yes, since a collar changes nothing else of an animal."""
        return True

    def only_prepares(self) -> bool:
        """Say yes, since the collars are read at the year's end."""
        return True


@dataclass(frozen=True)
class Enrolment(_OfCollars):
    """The animals that could be collared are noted, just after the census or at their birth."""

    only_newborn: bool

    def compile(self, step: Step, cycle: LifeCycle, builder: Builder) -> list[Call]:
        """Give the one call. Animals at the census go by the class that they will age into."""
        from abm.models.lifecycle.kernels.collars import EnrolmentRecord, enrol

        columns = np.zeros(builder.age.size, np.int32)
        for number, classes in enumerate(self.collaring.columns.values(), 1):
            columns[cycle.classes.by_cell(classes) > 0] = number
        if not self.only_newborn:
            older = np.asarray(builder.codes[OLDER])
            columns = np.where(older == NONE, 0, columns[older])
        cohorts = self.collaring.cohorts(builder)
        record = EnrolmentRecord(cohorts, builder.add_codes(columns), self.only_newborn)
        return [Call(enrol, record)]


@dataclass(frozen=True)
class RollCall(_OfCollars):
    """Those of them that are gone are counted."""

    number: int

    def compile(self, step: Step, cycle: LifeCycle, builder: Builder) -> list[Call]:
        """Give the one call."""
        from abm.models.lifecycle.kernels.collars import RollCallRecord, call_roll

        return [Call(call_roll, RollCallRecord(self.collaring.cohorts(builder), self.number))]


class Reading(_OfCollars):
    """The survival of the collared animals is worked out."""

    def only_prepares(self) -> bool:
        """Say no, since this step gives the results."""
        return False

    def compile(self, step: Step, cycle: LifeCycle, builder: Builder) -> list[Call]:
        """Give the one call."""
        from abm.models.lifecycle.kernels.collars import CollarsRecord, read_collars

        collaring, places = self.collaring, builder.storage.survey_results
        results = [places[column + ending] for column in collaring.columns for ending in RESULTS]
        record = CollarsRecord(
            cohorts=collaring.cohorts(builder),
            process=process_of(collaring.key),
            collars=collaring.collars,
            roll_calls=_roll_calls(cycle),
            results=builder.add_list(results),
        )
        return [Call(read_collars, record)]


def cohort_variable(columns: Iterable[str]) -> Variable:
    """Declare a survey's variable, by the name of its first column, which no other survey has."""
    return cohort_in(next(iter(columns), ""))


def _removals(cycle: LifeCycle) -> list[str]:
    """Give the keys of the removals, in the order in which they happen."""
    keys = [key for key in cycle.events if key.startswith("removal.")]
    return sorted(keys, key=lambda key: cycle.events[key].season_of(cycle))


def _roll_calls(cycle: LifeCycle) -> int:
    return 2 * len(_removals(cycle)) + 1


def _total(column: str, number: int) -> str:
    return f":{column}:{number}"
