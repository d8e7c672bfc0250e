"""This says what a step of the year is, and what every kind of event provides."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum, auto
from functools import partial
from typing import ClassVar, NamedTuple, TypeVar

import numpy as np

from abm.models.lifecycle.compiling.builder import Builder, Call
from abm.models.lifecycle.compiling.columns import Column
from abm.models.lifecycle.compiling.storage import Need
from abm.models.lifecycle.tables.classes import Classes, Mask, check_known
from abm.models.lifecycle.tables.fields import Formulas, formulas_in, has_formula, tables_by_class
from abm.models.lifecycle.tables.ranges import Range
from abm.models.lifecycle.variables.lookup import Variables
from abm.models.lifecycle.variables.reading import check_formulas, names_read, no_draws, no_mothers
from abm.models.lifecycle.variables.scope import Scope
from abm.scenario.memo import Memo
from abm.scenario.parameter import Section, parameter
from abm.text import code

Kind = TypeVar("Kind", bound="Event")
Words = dict[str, str]
"""Each pattern of keys or columns has its words, as `core/words.py` explains."""


class Phase(IntEnum):
    """A season has these in order. Only the first has `NEW_YEAR`, and only the last `CENSUS`."""

    NEW_YEAR = auto()
    AGEING = auto()
    CHOICE = auto()
    MOVING = auto()
    CHANGE = auto()
    RUT = auto()
    BIRTHS = auto()
    AFTER_BIRTHS = auto()
    SURVIVAL = auto()
    CEILING = auto()
    HUNT = auto()
    REMOVAL = auto()
    RELEASE = auto()
    LATE_CHANGE = auto()
    SURVEY = auto()
    SEASON_END = auto()
    CENSUS = auto()


class Step(NamedTuple):
    """This is one thing that happens in a year."""

    kind: str
    """For an event, this is the name of its table in the scenario, such as `hunt`."""
    phase: Phase
    season: int
    action: "Action"
    keys: tuple[str, ...] = ()
    """These name the events that it carries out, such as `hunt.autumn`."""


class Action(ABC):
    """An action is what a step does."""

    label: ClassVar[str] = ""
    """The diagram of the year calls it this. An event's default is its kind."""
    can_be_foreseen: ClassVar[bool] = False
    """This says that its calls have a `Foreseen` for any births or deaths that it causes.

    Choosers' foresight and the founders' stable structure are made from those. Without this, a
    scenario in which animals weigh up their tactics is refused, and the founders get a warning.
    """
    adds_animals: ClassVar[bool] = False

    @abstractmethod
    def compile(self, step: Step, cycle: "LifeCycle", builder: Builder) -> list[Call]:
        """Give the kernels that carry the step out, each with its record."""

    def has_draw_byte(self) -> bool:
        """Say whether the step has a byte of each animal's draw bits, as `draw_hits` needs."""
        return False

    def only_prepares(self) -> bool:
        """Say whether a later step finishes its work, so that a reader need not be told of it."""
        return False

    def only_observes(self) -> bool:
        """Say whether the census must be the same without it, draw for draw."""
        return False


class Event(Section, Action):
    """An event is an action that a scenario lists, as in `[hunt.autumn]`.

    The methods take its `key`, such as `hunt.autumn`, or its `name`, such as `autumn`.
    """

    season: str | None = parameter(None, "When it happens. With one season it may be left out.")

    phase: ClassVar[Phase]
    key_words: ClassVar[Words] = {}
    column_words: ClassVar[Words] = {}
    """Reports call its keys and columns by those words."""

    @abstractmethod
    def describe(self, key: str, cycle: "LifeCycle") -> str:
        """Say what it does, for the ODD description. The text follows its key and a colon."""

    def census_columns(self, name: str, classes: Classes) -> list[Column]:
        """Declare the columns that it adds to the census."""
        return []

    def hidden_totals(self, key: str, cycle: "LifeCycle") -> list[str]:
        """Name the year totals that it keeps for itself, which are no columns of the census."""
        return []

    def steps(self, key: str, cycle: "LifeCycle") -> list[Step]:
        """Give the steps that it adds to the year."""
        return [Step(key.partition(".")[0], self.phase, self.season_of(cycle), self, (key,))]

    def has_draw_byte(self) -> bool:
        """Take a byte of each animal's draw bits, as `draw_hits` needs."""
        return True

    def needs(self, cycle: "LifeCycle") -> Need:
        """Say what a run must follow for its sake."""
        return Need.NOTHING

    def season_of(self, cycle: "LifeCycle") -> int:
        """Give the season in which it happens."""
        seasons = cycle.classes.seasons
        return seasons.index(self.season) if self.season else 0

    def season_of_place(self, cycle: "LifeCycle") -> int:
        """Give the season on whose ranges the animals stand when it happens."""
        return self.season_of(cycle)

    def check_season(self, key: str, cycle: "LifeCycle") -> None:
        """Raise `ValueError` if it has no season. All events pass this before any other check."""
        seasons = cycle.classes.seasons
        if self.season is not None:
            check_known(f"{key}.season", self.season, seasons, "a season")
        elif len(seasons) > 1:
            raise ValueError(f"{key}.season is missing: it is one of {', '.join(seasons)}")

    def check(self, key: str, cycle: "LifeCycle") -> None:
        """Raise `ValueError`, naming the key and the cause, if its keys do not fit the scenario."""
        check_tables = partial(cycle.classes.check_tables, self, key, self.season_of_place(cycle))
        cycle.memo.get((key, "check of tables"), check_tables, self)
        cycle.memo.get((key, "check of formulas"), lambda: self._check_formulas(key, cycle))

    def _check_formulas(self, key: str, cycle: "LifeCycle") -> None:
        for name, table in self.formulas().items():
            check_formulas(f"{key}.{name}", table, cycle.variables, no_draws, no_mothers)

    def formulas(self) -> dict[str, Formulas]:
        """Give those of its tables that hold a formula, by their keys within the event."""
        return {name: table for name, table, _ in tables_by_class(self) if has_formula(table)}

    def formulas_in_words(self) -> str:
        """Give the ODD's sentence on each formula, with a space before it."""
        return "".join(
            f" Its {code(leaf)} is {code(' '.join(text.split()))}."
            for name, table in self.formulas().items()
            for leaf, text in formulas_in(name, table).items()
        )

    def reads(self, variables: Variables) -> list[str]:
        """Name the variables that it depends on, both itself and through `[variables]`."""
        return [name for table in self.formulas().values() for name in names_read(table, variables)]

    def beyond_foresight(self, key: str, cycle: "LifeCycle") -> str | None:
        """Name any part of it that animals who weigh up their tactics cannot foresee."""
        if not self.can_be_foreseen:
            return key
        return f"{key}.rank" if dict(self).get("rank") is not None else None

    def warnings(self, key: str, cycle: "LifeCycle") -> Iterator[str]:
        """Say what in its keys is allowed, but cannot act or is probably not meant."""
        return iter(())

    def leads_to(self, key: str, cycle: "LifeCycle", reached: Mask) -> Mask:
        """Mark the classes that it can fill from those `reached`, for the warning of empty ones."""
        return np.zeros(cycle.classes.shape, bool)

    def kills(self, cycle: "LifeCycle") -> Mask:
        """Mark the classes of which it kills some every year, for the warning of immortals."""
        return np.zeros(cycle.classes.shape, bool)

    def limits_population(self, cycle: "LifeCycle") -> bool:
        """Say whether it acts more strongly on a larger herd, for the warning of endless growth."""
        return False


@dataclass(frozen=True)
class LifeCycle:
    """This is all that an event may know of its scenario, for one set of parameters."""

    years: int
    classes: Classes
    ranges: Mapping[str, Range]
    variables: Variables
    events: Mapping[str, Event]
    """They go by key."""
    memo: Memo
    """This keeps what need not be worked out again for each replicate that draws its own values."""

    def events_of(self, kind: type[Kind]) -> dict[str, Kind]:
        """Give the events of one class, by key."""
        return {key: event for key, event in self.events.items() if isinstance(event, kind)}

    def scope(self, season: int, *, by_range: bool = False) -> Scope:
        """Give formulas their meaning, for the animals on a season's ranges or for the ranges."""
        return Scope(self.variables, self.classes, season, by_range=by_range)

    def birth_seasons(self) -> list[int]:
        """List the seasons that have births."""
        return list(self.memo.get("birth seasons", self._birth_seasons))

    def _birth_seasons(self) -> list[int]:
        births = [event for event in self.events.values() if event.phase is Phase.BIRTHS]
        return sorted({event.season_of(self) for event in births if event.adds_animals})

    def birthday(self) -> int:
        """Give the season in which animals become a year older."""
        return min(self.birth_seasons(), default=0)


def name_in(key: str) -> str:
    """Give the user's own name of an event, such as `autumn` for `hunt.autumn`."""
    return key.partition(".")[2]
