"""These are the top-level keys of a scenario. Each kind of event is one of them."""

from collections.abc import Iterator
from functools import cache, cached_property
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from abm.models.lifecycle.events.base import Event, LifeCycle
from abm.models.lifecycle.events.births import Births
from abm.models.lifecycle.events.ceiling import ranks_of
from abm.models.lifecycle.events.change import Change
from abm.models.lifecycle.events.choice import Choice
from abm.models.lifecycle.events.hunt import Hunt
from abm.models.lifecycle.events.mating import Mating
from abm.models.lifecycle.events.regression import Regression
from abm.models.lifecycle.events.release import Release
from abm.models.lifecycle.events.removal import Removal
from abm.models.lifecycle.events.survey import Survey
from abm.models.lifecycle.events.survival import Survival
from abm.models.lifecycle.tables.classes import OLDEST, Classes
from abm.models.lifecycle.tables.fields import (
    File,
    Formulas,
    FormulaTables,
    Names,
    Table,
    Tables,
    named_formulas,
    named_tables,
    table,
)
from abm.models.lifecycle.tables.ranges import Range
from abm.models.lifecycle.variables.base import Variable
from abm.models.lifecycle.variables.counts import Count
from abm.models.lifecycle.variables.loci import Loci
from abm.models.lifecycle.variables.lookup import Variables
from abm.models.lifecycle.variables.reading import names_read
from abm.models.lifecycle.variables.states import State, Stock
from abm.models.lifecycle.variables.traits import Trait
from abm.models.lifecycle.variables.weather import Weather
from abm.scenario.base import Scenario
from abm.scenario.checking import nested
from abm.scenario.fit import Fit
from abm.scenario.parameter import Section, Whole, holds_names, parameter, section_of
from abm.scenario.table_keys import (
    TABLE_KEYS,
    Label,
    Labels,
    headers_key,
    missing_key,
    sheet_key,
)


def _without_dots(given: object) -> object:
    """Allow a key to be written in quotes, dots and all."""
    return nested(given) if isinstance(given, dict) else given


class Founders(Section):
    """A run may start from known animals, in place of `start`."""

    file: File | None = parameter(
        None, "A table of id, age, sex and tactic, with any dam and sire. Ancestors have no age."
    )
    sheet: Label | None = sheet_key()
    headers: dict[str, Label] | None = headers_key('dam = "Cow", age = 4')
    missing: Labels | None = missing_key()

    @model_validator(mode="after")
    def _has_a_file_to_read(self) -> Self:
        for name in TABLE_KEYS:
            if self.file is None and getattr(self, name) is not None:
                raise ValueError(f"{name} needs a file")
        return self


class Draws(Section):
    """Each replicate takes one set of values at random from a file, such as a posterior."""

    file: File | None = parameter(
        None, "A table with a column for each key, and a row for each set."
    )
    sheet: Label | None = sheet_key()
    checksum: str | None = parameter(
        None, "The fit writes this, so that a run with other draws can say so.", max_length=64
    )
    fixed: Names = parameter([], "Columns to leave out. A key that is changed by hand joins them.")

    @model_validator(mode="after")
    def _has_a_file_to_read(self) -> Self:
        if self.file is None and self.sheet is not None:
            raise ValueError("sheet needs a file")
        return self


class LifecycleKeys(Scenario):
    """This holds a scenario's keys. `LifecycleScenario` adds the checks, which read this class."""

    years: Whole = parameter(50, "Years to simulate after year 0.", ge=0, le=1_000_000)
    species: str = parameter("animals", "The word that reports use.", max_length=100)
    about: str = parameter(
        "", "Words for the report. They are left out once any value is changed.", max_length=2000
    )
    seasons: Names = parameter(["year"], "In order. The census comes just before the first.")
    sexes: Names = parameter(
        ["female"],
        'Either ["female"], when births and all numbers count females only, or ["female", "male"].',
    )
    ages: dict[str, Whole] = parameter({"adult": 0}, "The first age of each age class.")
    max_age: Whole | None = parameter(
        None, "An animal that would pass this age dies.", "assumed", ge=1, le=OLDEST
    )
    first_year: Whole | None = parameter(
        None, "The first year to read from files. If absent, the earliest that they allow."
    )
    pedigree: bool = parameter(False, "Follow inbreeding, even if no rate depends on it.")
    homogeneous: bool = parameter(
        False,
        "Draw the lasting parts of each animal's traits anew for each event, so that none lasts.",
    )
    tactics: dict[str, Any] = parameter(
        {}, "The range of each tactic in each season, or one range for the whole year."
    )
    start: Table | None = table(None, "Animals at the first census.")
    correlations: Tables = named_tables(
        {}, 'Between two traits\' breeding values or two weather variables, as "a:b" = 0.5.', -1, 1
    )
    variables: FormulaTables = named_formulas(
        {}, "A named value, which formulas and effects may use."
    )
    unknown: Annotated[dict[str, Any], BeforeValidator(_without_dots)] = parameter(
        {},
        "For each key that is not known exactly: { sd = 0.05 } about its value, or "
        "{ low = 0.6, high = 0.9 }. Each replicate draws its own, and `fit herd` estimates it.",
    )
    draws: Draws = Field(default_factory=Draws)
    fit: Fit = Field(default_factory=Fit)
    founders: Founders = Field(default_factory=Founders)
    ranges: dict[str, Range] = Field(default_factory=lambda: {"home": Range()})

    # These are the kinds of event. Those that share a phase of the season happen in this order.
    choice: dict[str, Choice] = Field(default_factory=dict)
    change: dict[str, Change] = Field(default_factory=dict)
    births: dict[str, Births] = Field(default_factory=dict)
    survival: dict[str, Survival] = Field(default_factory=dict)
    hunt: dict[str, Hunt] = Field(default_factory=dict)
    removal: dict[str, Removal] = Field(default_factory=dict)
    release: dict[str, Release] = Field(default_factory=dict)
    survey: dict[str, Survey] = Field(default_factory=dict)

    counts: dict[str, Count] = Field(default_factory=dict)
    weather: dict[str, Weather] = Field(default_factory=dict)
    traits: dict[str, Trait] = Field(default_factory=dict)
    states: dict[str, State] = Field(default_factory=dict)
    stocks: dict[str, Stock] = Field(default_factory=dict)
    loci: dict[str, Loci] = Field(default_factory=dict)
    mating: Mating = Field(default_factory=Mating)

    def fitted(self) -> Fit:
        """Give its table `fit`."""
        return self.fit

    def settings(self) -> dict[str, Any]:
        """Leave out an empty table `fit`, so that results stored without one are recognised."""
        settings = super().settings()
        if self.fit.is_empty:
            del settings["fit"]
        return settings

    def classes(self) -> Classes:
        """Give its age classes, sexes, tactics and ranges, which give its tables their meaning."""
        return self._life_cycle.classes

    def life_cycle(self) -> LifeCycle:
        """Give its classes, variables and events, with no scheduled change made."""
        return self._life_cycle

    @cached_property
    def _life_cycle(self) -> LifeCycle:
        memo = self.memo()
        classes = memo.get("classes", self._new_classes)
        events = dict(self.events(*event_kinds())) | {"mating": self.mating}
        return LifeCycle(self.years, classes, self.ranges, self.possible_variables(), events, memo)

    def _new_classes(self) -> Classes:
        labels = {name: state.labels for name, state in self.states.items() if state.labels}
        return Classes(
            self.ages,
            len(self.sexes),
            self.tactics,
            self.ranges,
            self.seasons,
            self.max_age,
            labels,
        )

    def events(self, *kinds: str) -> Iterator[tuple[str, Any]]:
        """Give the key and the table of each event of these kinds, or else of each regression."""
        regressions = (kind for kind, own in event_kinds().items() if issubclass(own, Regression))
        for kind in kinds or regressions:
            for name, event in getattr(self, kind).items():
                yield f"{kind}.{name}", event
        if not kinds:
            yield "mating", self.mating

    def possible_variables(self) -> Variables:
        """Give all the variables that an effect or a formula could depend on."""
        return Variables(
            ages_and_sexes=[*self.ages, *self.sexes],
            tactics=list(self.tactics),
            ranges=list(self.ranges),
            weather=self.weather,
            traits=self.traits,
            counts=self.counts,
            states=self.states,
            stocks=self.stocks,
            loci=self.loci,
            named=self.variables,
            correlations=self.correlations,
            columns=self._users_columns(),
        )

    def _users_columns(self) -> dict[str, float] | None:
        """Give the default of each number that a user's agent class declares."""
        if self.definition is None:
            return {}
        if (model := self.definition.user_class) is None:  # It is from a results folder.
            return None
        from abm.engine.agent import traits_of  # It would slow `init` down.

        declared = traits_of(model.agent_type, model.optional_traits).items()
        return {
            name: own.default for name, own in declared if not own.labels and own.missing is None
        }

    def used_variables(self) -> dict[str, Variable]:
        """Give the variables that some effect or formula brings to bear on the animals."""
        cycles = [epoch.life_cycle() for epoch in self.epochs()]
        return {name: cycle.variables[name] for cycle in cycles for name in names_used_in(cycle)}

    def read_variables(self) -> dict[str, Variable]:
        """Give the `used_variables`, and then those that only a marking survey reads."""
        variables = self.used_variables()
        for cycle in (epoch.life_cycle() for epoch in self.epochs()):
            for event in cycle.events.values():
                if event.only_observes():
                    for name in event.reads(cycle.variables):
                        variables.setdefault(name, cycle.variables[name])
        return variables

    def weather_variables(self) -> dict[str, Variable]:
        """Give each weather variable, and each lag of one that is used."""
        present = {name: weather.declare(name) for name, weather in self.weather.items()}
        return present | {name: own for name, own in self.read_variables().items() if own.lag}

    def heritable_traits(self) -> list[str]:
        """Name the traits that have a genetic variance in some year."""
        return [name for name in self.traits if self.ever(f"traits.{name}.genetic_variance")]

    def follows_inbreeding(self) -> bool:
        """Say whether a run keeps the animals' coancestry."""
        return self.pedigree or "inbreeding" in self.read_variables()


def names_used_in(cycle: LifeCycle) -> Iterator[str]:
    """Name the variables that bear on the animals under one set of parameters."""
    variables = cycle.variables
    for event in cycle.events.values():
        if not event.only_observes():
            yield from event.reads(variables)
    tables: list[Formulas | None] = [*ranks_of(cycle).values()]
    for name in variables.numeric_states:
        tables += [variables.states[name].start, variables.states[name].newborn]
    tables += [stock.start for stock in variables.stocks.values()]
    for each in tables:
        yield from names_read(each, variables)


@cache
def event_kinds() -> dict[str, type[Event]]:
    """Give the class of each kind of event that goes under names, as in `[hunt.NAME]`."""
    kinds = {}
    for name, field in LifecycleKeys.model_fields.items():
        section = section_of(field)
        if section and holds_names(field) and issubclass(section, Event):
            kinds[name] = section
    return kinds
