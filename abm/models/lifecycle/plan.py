"""The plan is a scenario resolved into the steps of its year, and the variables that they need.

The order of the year stands here and in `Phase`. The kernels, the fit, the figures and the ODD text
all read it from here, and only the theory keeps a reading of its own.
"""

from abm.models.lifecycle.compiling.builder import Moment
from abm.models.lifecycle.compiling.storage import Need
from abm.models.lifecycle.events import calendar
from abm.models.lifecycle.events.base import Event, LifeCycle, Phase, Step
from abm.models.lifecycle.events.ceiling import ceiling_in, has_ceiling
from abm.models.lifecycle.events.rate_event import RateEvent
from abm.models.lifecycle.events.rut import ruts_of
from abm.models.lifecycle.events.survival import risks_in
from abm.models.lifecycle.schema.keys import LifecycleKeys
from abm.models.lifecycle.variables.base import Owner, Variable
from abm.models.lifecycle.variables.built_in import ADVANTAGE, DENSITY, INBREEDING
from abm.models.lifecycle.variables.weather import yearly_noise

_IN_THEIR_OWN_ORDER = "locus", "state", "stock"


class Plan:
    """A schedule may change the keys of events, but every year has the same steps and variables."""

    def __init__(self, scenario: LifecycleKeys) -> None:
        self.cycle = scenario.life_cycle()
        """This is the life cycle before any scheduled change."""
        self.epochs = [epoch.life_cycle() for epoch in scenario.epochs()]
        """These are all the life cycles that are in force at some time in the run."""
        self.used = scenario.used_variables()
        """Some effect or formula depends on each of these variables."""
        self._read = scenario.read_variables()
        self.has_ceiling = any(map(has_ceiling, self.epochs))
        self._is_twin = scenario.homogeneous

        self._with_noise = [
            key
            for cycle in self.epochs
            for key, event in cycle.events_of(RateEvent).items()
            if event.sd is not None
        ]
        self._names = self._names_of_variables(scenario)
        self.declarations = {
            name: [self._variable(name, cycle) for cycle in self.epochs] for name in self._names
        }
        """Each variable that a run keeps has a declaration for each epoch."""
        self.needs = self._needs()
        self.steps = self.steps_of(self.cycle)

    def outline(self) -> list[tuple[str, int, tuple[str, ...]]]:
        """Give each step's kind, season and keys, as plain values that `analytic` can read."""
        return [(step.kind, step.season, step.keys) for step in self.steps]

    def events_in(self, step: Step) -> dict[str, Event]:
        """Give the scenario's events that a step carries out, by key."""
        if step.action.only_prepares():
            return {}
        return {key: self.cycle.events[key] for key in step.keys if key in self.cycle.events}

    def events_in_season(self, season: int) -> dict[str, Event]:
        """Give the scenario's events that happen in a season, by key and in order."""
        steps = [step for step in self.steps if step.season == season]
        return {key: event for step in steps for key, event in self.events_in(step).items()}

    def variables_of(self, cycle: LifeCycle) -> list[Variable]:
        """Give the variables that a run keeps, as one epoch declares them."""
        return [self._variable(name, cycle) for name in self._names]

    def steps_of(self, cycle: LifeCycle) -> list[Step]:
        """Give the steps from just after one census to the next, with one epoch's events."""
        last = len(cycle.classes.seasons) - 1
        steps = [
            Step("weather", Phase.NEW_YEAR, 0, calendar.NewWeather()),
            Step("new_year", Phase.NEW_YEAR, 0, calendar.NewYear()),
            Step("ageing", Phase.AGEING, cycle.birthday(), calendar.Ageing()),
            Step("census", Phase.CENSUS, last, calendar.Census()),
        ]
        for season in range(last + 1):
            steps += self._steps_of_every_season(season, cycle)
        if Need.EARLY_MATES in self.needs:
            steps += ruts_of(cycle)
        for key, event in cycle.events.items():
            steps += event.steps(key, cycle)
        steps.sort(key=lambda step: (step.season, step.phase))
        return _with_redrawing(steps) if self._is_twin else steps

    def _steps_of_every_season(self, season: int, cycle: LifeCycle) -> list[Step]:
        steps = [
            Step("moving", Phase.MOVING, season, calendar.Moving()),
            risks_in(season, cycle, is_twin=self._is_twin),
        ]
        if self.has_ceiling:
            steps.append(ceiling_in(season))
        if self._updates_at(Moment.AFTER_BIRTHS) and season in cycle.birth_seasons():
            updating = calendar.Updating(Moment.AFTER_BIRTHS)
            steps.append(Step("updating", Phase.AFTER_BIRTHS, season, updating))
        if self._updates_at(Moment.SEASON_END):
            updating = calendar.Updating(Moment.SEASON_END)
            steps.append(Step("updating", Phase.SEASON_END, season, updating))
        return steps

    def _updates_at(self, moment: Moment) -> bool:
        return any(moment in own[0].updates for own in self.declarations.values())

    def _names_of_variables(self, scenario: LifecycleKeys) -> list[str]:
        """Name the variables that a run keeps. Saved models hold the shared ones in this order."""
        names = [DENSITY.name, ADVANTAGE.name, *scenario.weather_variables(), *self._with_noise]
        names += [*scenario.counts, *scenario.heritable_traits(), *scenario.traits]
        if scenario.follows_inbreeding():
            names.append(INBREEDING.name)
        for variable in self._read.values():
            if variable.owner is not Owner.NOBODY and variable.kind not in _IN_THEIR_OWN_ORDER:
                names += [variable.name, *variable.companions]
        # New animals get these last, and in this order, since each may read those before it.
        names += [*scenario.loci, *self.cycle.variables.numeric_states, *scenario.stocks]
        return list(dict.fromkeys(names))

    def _variable(self, name: str, cycle: LifeCycle) -> Variable:
        if name in self._with_noise:
            return yearly_noise(name, cycle.events_of(RateEvent)[name].noise())
        return cycle.variables[name]

    def _needs(self) -> Need:
        needs = Need.NOTHING
        for cycle in self.epochs:
            for event in cycle.events.values():
                needs |= event.needs(cycle)
        for declarations in self.declarations.values():
            for variable in declarations:
                needs |= variable.needs
        if any(variable.owner is Owner.ANIMAL for variable in self._read.values()):
            needs |= Need.RATES_BY_ANIMAL
        return needs


def _with_redrawing(steps: list[Step]) -> list[Step]:
    """Draw the lasting parts of the traits anew before each event, as the homogeneous twin does."""
    twins: list[Step] = []
    observers = 0
    for step in steps:
        if step.action.only_observes():
            observers += 1
        elif step.keys:
            redrawing = calendar.TwinRedrawing(place_in_year=len(twins) - observers)
            twins.append(Step("redrawing", step.phase, step.season, redrawing))
        twins.append(step)
    return twins
