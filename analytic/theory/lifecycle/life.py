"""Take a population through the year, event by event.

This is the theory's own reading of the order of the year, and of which events and keys there are.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from analytic.theory.lifecycle.births import Breeding
from analytic.theory.lifecycle.calendar import Calendar
from analytic.theory.lifecycle.carrying import Carrying
from analytic.theory.lifecycle.changes import Changing
from analytic.theory.lifecycle.choices import Choice
from analytic.theory.lifecycle.deaths import Dying
from analytic.theory.lifecycle.epoch import Epoch
from analytic.theory.lifecycle.flows import Step
from analytic.theory.lifecycle.hunts import Hunting
from analytic.theory.lifecycle.nodes import Nodes
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.states import Settings, States
from analytic.theory.lifecycle.surveys import Surveying
from analytic.theory.lifecycle.transfers import Transferring
from analytic.theory.lifecycle.twin import Twin


@dataclass(frozen=True, kw_only=True)
class Kind:
    """This is all that the rest of the theory, and the validation, know of a kind of event."""

    keys: tuple[str, ...]
    """Any other key is refused by name."""
    tally: str | None
    """This census column counts the animals that it meets. Its name goes in place of {}."""
    changes_tactics: bool
    """If so, it is left out wherever animals are to keep to one tactic."""
    numbers_of_animals: tuple[str, ...] = ()
    """The validation multiplies these keys when it makes the herd larger."""


_REGRESSION = "season", "effects", "at"
_RATE = *_REGRESSION, "rate", "link", "sd", "autocorrelation", "latest"
_TRANSFER = "season", "number", "years"
EVENT_KINDS = {
    "choice": Kind(
        keys=(*_REGRESSION, "among", "rule", "cuts", "switch", "who", "young_follow"),
        tally=None,
        changes_tactics=True,
    ),
    "change": Kind(
        keys=("season", "when", "of", "to", "switch"), tally=None, changes_tactics=False
    ),
    "births": Kind(
        keys=(*_RATE, "litter", "male_share", "young_tactic", "most_breeders", "rank"),
        tally="born",
        changes_tactics=False,
        numbers_of_animals=("most_breeders",),
    ),
    "survival": Kind(keys=_RATE, tally="died_{}", changes_tactics=False),
    "hunt": Kind(
        keys=(
            *(*_RATE, "quota", "split", "success", "success_sd", "rule", "survey", "sex_survey"),
            *("assumed_detection", "assumed_success", "proportion", "threshold", "target"),
            *("growth", "most", "males_per_female", "rank"),
        ),
        tally="shot_{}",
        changes_tactics=False,
        numbers_of_animals=("quota", "threshold", "target", "most"),
    ),
    "removal": Kind(
        keys=(*_TRANSFER, "rank"),
        tally="removed_{}",
        changes_tactics=False,
        numbers_of_animals=("number",),
    ),
    "release": Kind(
        keys=_TRANSFER, tally="released_{}", changes_tactics=False, numbers_of_animals=("number",)
    ),
    "survey": Kind(
        keys=(
            *("season", "hunt", "columns", "headers", "sample", "detection", "cv"),
            *("autocorrelation", "latest", "every", "mark", "per", "collars", "level"),
        ),
        tally=None,
        changes_tactics=False,
        numbers_of_animals=("latest",),
    ),
}
"""The theory knows these kinds of event. Any other is refused by name."""
CHANGING_TACTICS = [name for name, kind in EVENT_KINDS.items() if kind.changes_tactics]

Act = Callable[[Now, int, str], None]
"""An act takes a population through one event, given its season and its name."""


class Event(NamedTuple):
    """This is one thing that happens in a year."""

    kind: str
    season: int
    name: str = ""


class Life(Epoch):
    """This is an epoch with its events, in order."""

    def __init__(self, settings: Settings, states: States, nodes: Nodes | None) -> None:
        super().__init__(settings, states, nodes)
        self._twin = Twin(self)
        calendar = Calendar(self)
        dying = Dying(self, self._twin)
        self._surveying = Surveying(self)
        hunting = Hunting(self, self._surveying)
        self.carrying = Carrying(self)
        self.changing = Changing(self, self.carrying)
        self.transferring = Transferring(self, self.carrying)
        self.breeding = Breeding(self, self.carrying)
        self._choices = {name: Choice(self, name, self) for name in settings["choice"]}
        self._acts: dict[str, Act] = {
            "renew": calendar.renew,
            "ageing": calendar.age,
            "choice": self._choose,
            "move": calendar.move,
            "change": self.changing.change,
            "rut": self.breeding.mating.rut,
            "births": self.breeding.breed,
            "survival": dying.survive,
            "ceiling": dying.cap,
            "hunt": hunting.hunt,
            "removal": self.transferring.remove,
            "release": self.transferring.release,
            "survey": self._surveying.survey,
            "close": calendar.close,
        }
        self.events = list(self._order())

    def _order(self) -> Iterator[Event]:
        yield Event("renew", 0)
        for season in range(len(self.states.seasons)):
            if season == self.birthday:
                yield Event("ageing", season)
            yield from self._each("choice", season)
            yield Event("move", season)
            for name in self.changing.names_in(season, "start"):
                yield Event("change", season, name)
            if season in self.breeding.mating.ruts and not self.is_plain:
                yield Event("rut", season)
            yield from self._each("births", season)
            yield Event("survival", season)
            yield Event("ceiling", season)
            yield from self._each("hunt", season)
            yield from self._each("removal", season)
            yield from self._each("release", season)
            for name in self.changing.names_in(season, "end"):
                yield Event("change", season, name)
            for name in self._surveying.names_in(season):
                yield Event("survey", season, name)
            yield Event("close", season)

    def _each(self, kind: str, season: int) -> list[Event]:
        return [Event(kind, season, name) for name in self.names_in(kind, season)]

    def live(self, now: Now, events: list[Event] | None = None) -> Now:
        """Take a population through these events, or through a whole year."""
        for kind, season, name in self.events if events is None else events:
            now.event = f"{kind} {name} in season {season}"
            if self._twin.is_twin and self._may_feel_traits(kind, name):
                self._twin.redraw_lasting_parts(now)
            self._acts[kind](now, season, name)
        return now

    def _may_feel_traits(self, kind: str, name: str) -> bool:
        if kind == "ceiling":
            return any("rank" in place for place in self.settings["ranges"].values())
        if kind == "removal":
            return "rank" in self.settings[kind][name]
        return kind == "change" or f"{kind}.{name}" in self.rates

    def _choose(self, now: Now, season: int, name: str) -> None:
        if self._twin.is_twin:
            self._twin.redraw_lasting_parts(now)
        self._choices[name].choose(now)

    @cached_property
    def plain(self) -> "Life":
        """Give the life of typical animals, which is the one that choosers foresee."""
        return Life(self.settings, States([self.settings], plain=True), None)

    def typical_choice(self, name: str) -> Choice:
        """Give a choice as typical animals make it."""
        return self.plain._choices[name]

    def year_after(self, name: str, now: Now) -> list[Step]:
        """Give the steps of typical animals that keep their tactic for a year from a choice."""
        events = self.plain.events
        at = events.index(Event("choice", self._choices[name].season, name))
        return self.plain.live(now, keeping_tactics(events[at + 1 :] + events[:at])).steps


def keeping_tactics(events: list[Event]) -> list[Event]:
    """Leave out the events that change an animal's tactic."""
    return [event for event in events if event.kind not in CHANGING_TACTICS]


def tactics_can_change(settings: Settings) -> bool:
    """Say whether a scenario has any event that changes an animal's tactic."""
    return any(settings[kind] for kind in CHANGING_TACTICS)
