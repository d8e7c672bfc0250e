"""Compile a scenario's plan into calls of kernels, once for each epoch of its schedule."""

import bisect
from functools import cached_property

import numpy as np

from abm.models.lifecycle.compiling.builder import Builder, Call, Moment, process_of
from abm.models.lifecycle.compiling.storage import Storage
from abm.models.lifecycle.events import calendar
from abm.models.lifecycle.events.assigning import calls_at
from abm.models.lifecycle.events.base import Action, Phase, Step
from abm.models.lifecycle.events.ceiling import ranks_of
from abm.models.lifecycle.events.release import filling_order
from abm.models.lifecycle.kernels.newcomers import Admission, admit
from abm.models.lifecycle.kernels.records import EMPTY
from abm.models.lifecycle.kernels.release import ReleaseRecord, release
from abm.models.lifecycle.parameters import LifecycleScenario
from abm.models.lifecycle.running.breakdown import breakdown_calls
from abm.models.lifecycle.running.founders import founders_by_cell
from abm.models.lifecycle.running.laying_out import FOUNDERS_TOTAL, storage_of
from abm.models.lifecycle.running.linking import Calls
from abm.models.lifecycle.running.program import options_of, program_of
from abm.models.lifecycle.tables.classes import LAST_SEASON


class Compiled:
    """This is one epoch of a scenario, as the kernels take it."""

    def __init__(
        self, scenario: LifecycleScenario, epoch: LifecycleScenario, storage: Storage
    ) -> None:
        self.cycle = epoch.life_cycle()
        # The plan of any scenario of this shape will do, since it is given this life cycle.
        plan = scenario.memo_of_run().get("plan", scenario.plan)
        self._steps = plan.steps_of(self.cycle)
        self.most_causes = max(len(step.keys) for step in self._steps)

        builder = Builder(self.cycle.classes, storage, self.cycle.memo)
        for variable in plan.variables_of(self.cycle):
            variable.compile(builder)
        builder.calls[Moment.CENSUS] += breakdown_calls(self.cycle, builder)
        self._times: list[tuple[int, Phase]] = []
        """Each call of the year has its season and its phase."""
        self.year = self._linked("year", self._calls_of_the_year(builder))
        self._admitting = [Call(admit, Admission(0)), *self._at(Moment.FOUNDING, builder)]
        is_first = epoch is scenario.at(0)
        if is_first:
            self._prepare_founding(epoch, builder)

        options = options_of(builder, watched=True, reads_traits_of_young=True)
        self.program = program_of(scenario, self.cycle, builder, options)
        if is_first:
            self.program.tables[self._founders] = founders_by_cell(epoch, self.program, builder)
        reads_traits = scenario.memo_of_run().get(
            ("reads traits of young", self.cycle.memo),
            lambda: self._reads_traits_of_young(epoch, storage),
        )
        options = options_of(builder, watched=False, reads_traits_of_young=reads_traits)
        census_only = self.program._replace(options=options)
        self.arrays = {True: tuple(self.program), False: tuple(census_only)}
        """They go by whether anyone looks at more than the census."""
        self.classes, self.watches = self.cycle.classes, builder.watches
        self.most_rows = dict(builder.most_rows)
        """These are the rows that its formulas need, in the arrays of `Work`."""
        last = len(self.classes.seasons) - 1
        self.census = range(bisect.bisect_left(self._times, (last, Phase.CENSUS)), len(self._times))

    def calls_from(self, season: int, first: Phase, stop: Phase) -> range:
        """Give the places of a season's calls from one phase up to, but not in, a later one."""
        return range(
            bisect.bisect_left(self._times, (season, first)),
            bisect.bisect_left(self._times, (season, stop)),
        )

    @cached_property
    def admission(self) -> Calls:
        """Give the call that makes founders of the animals that Python has added."""
        return Calls(self._admitting)

    def _linked(self, name: str, calls: list[Call]) -> Calls:
        return self.cycle.memo.get(("calls", name), lambda: Calls(calls), calls)

    def _calls_of_the_year(self, builder: Builder) -> list[Call]:
        calls = []
        for step in self._steps:
            for call in self._calls_of(step, builder):
                calls.append(call)
                self._times.append((step.season, step.phase))
                builder.foreseen += call.foreseen
        return calls

    def _calls_of(self, step: Step, builder: Builder) -> list[Call]:
        calls = step.action.compile(step, self.cycle, builder)
        return [*builder.take_preparations(), *calls]

    def _at(self, moment: Moment, builder: Builder) -> list[Call]:
        return self._compile(calendar.Updating(moment), LAST_SEASON, builder)

    def _prepare_founding(self, epoch: LifecycleScenario, builder: Builder) -> None:
        """Compile what comes before year 0: past weather, the founders, and their own past."""
        first = self._compile(calendar.NewWeather(is_first=True), 0, builder)
        later = self._compile(calendar.NewWeather(), 0, builder)
        self.first_weather = self._linked("first weather", first)
        self.later_weather = self._linked("later weather", later)

        groups, _ = builder.newcomers(epoch.start or 0.0, LAST_SEASON)
        order = self.cycle.memo.get("order of founders", lambda: filling_order(groups, builder))
        self._founders = builder.add_table(np.zeros(groups.size))
        record = ReleaseRecord(
            season=0,
            years=EMPTY,
            process=process_of("start"),
            numbers=self._founders,
            order=builder.add_codes(order),
            released=builder.year_total(FOUNDERS_TOTAL),
        )
        making = [Call(release, record), *self._admitting[1:]]
        past = [*self._at(Moment.RUN_START, builder), *self._calls_of_the_past(builder)]
        self.founding = self._linked("founding", [*making, *past])
        self.giving_a_past = self.founding.all[len(making) :]
        """The calls before those make the founders, unless they come from a file."""
        self.starts: dict[str, Calls] = {}
        """For founders from a file, these give one state at a time its `start`."""
        if epoch.founders.file:
            for name in self.cycle.variables.numeric_states:
                calls = calls_at(Moment.FOUNDING, LAST_SEASON, self.cycle, builder, only=name)
                self.starts[name] = Calls(calls)

    def _calls_of_the_past(self, builder: Builder) -> list[Call]:
        """Give the founders their last rut, the last season's density, and their surveys."""
        calls, last = [], len(self.cycle.classes.seasons) - 1
        if ruts := [step for step in self._steps if step.kind == "mating"]:
            calls += self._compile(calendar.Moving(), ruts[-1].season, builder)
            calls += self._calls_of(ruts[-1], builder)
        calls += self._compile(calendar.Moving(), last, builder)
        calls += self._compile(calendar.Updating(Moment.SEASON_END), last, builder)
        for step in self._steps:
            if step.kind == "survey":
                calls += self._calls_of(step, builder)
        return calls

    def _compile(self, action: Action, season: int, builder: Builder) -> list[Call]:
        return self._calls_of(Step("founding", Phase.NEW_YEAR, season, action), builder)

    def _reads_traits_of_young(self, epoch: LifecycleScenario, storage: Storage) -> bool:
        """Say whether a trait is read after a birth or a release, by an event or by the census."""
        mating = epoch.mating
        if mating.effects or mating.assortment or storage.traits != storage.heritable:
            return True
        if epoch.states or epoch.stocks or ranks_of(self.cycle):
            return True
        adding = (place for place, step in enumerate(self._steps) if step.action.adds_animals)
        later = {key for step in self._steps[next(adding, 0) + 1 :] for key in step.keys}
        return any(
            key in later and epoch.traits.keys() & event.reads(self.cycle.variables)
            for key, event in self.cycle.events.items()
        )


class _Compilations:
    """This keeps a scenario's compiled epochs. A copy has none, since they hold addresses."""

    def __init__(self) -> None:
        self.by_epoch: dict[int, Compiled] = {}

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return _Compilations, ()


def _compilations_of(scenario: LifecycleScenario) -> _Compilations:
    """Keep them on the scenario, so that its replicates share them."""
    if "_compilations" not in vars(scenario):
        vars(scenario)["_compilations"] = _Compilations()
    kept: _Compilations = vars(scenario)["_compilations"]
    return kept


def storage_for(scenario: LifecycleScenario) -> Storage:
    """Give the layout of a scenario's arrays, which all scenarios of its shape share."""
    return scenario.memo_of_run().get("storage", lambda: storage_of(scenario))


def compiled(scenario: LifecycleScenario, year: int) -> Compiled:
    """Give the epoch that is in force in a year."""
    by_epoch, epoch = _compilations_of(scenario).by_epoch, scenario.at(year)
    if id(epoch) not in by_epoch:
        by_epoch[id(epoch)] = Compiled(scenario, epoch, storage_for(scenario))
    return by_epoch[id(epoch)]
