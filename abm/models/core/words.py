"""Put keys and outcomes into the words that figures, reports and the dashboard use.

Each model lists its own in `words.toml`, and this folder's file has those that all share. In a
pattern, `*` stands for one name and `#` for a number, which the words repeat as {0}, {1} and so on.
A unit comes last, in brackets. Words must read well after "the", whatever name a user has chosen.

The words for a key may also use {event} for the event that it belongs to, {rate} for that event's
rate, and {variable} for the last name in the pattern, where that is a variable or a product.
"""

import re
import tomllib
from functools import cache
from importlib import resources
from typing import Any

from abm.models.core.catalogue import definition_of
from abm.scenario.base import OWN, Change, Scenario
from abm.scenario.calendar import RUN_YEARS, Calendar
from abm.scenario.writing import shown
from abm.text import spoken

_SEASONS = ("spring", "summer", "autumn", "fall", "winter")
_PARTS_OF_A_PRIOR = {"sd": "prior SD", "low": "lowest prior value", "high": "highest prior value"}
_ONE_NAME, _ANY_TEXT = "[^.]+", ".+?"


@cache
def listed(package: str) -> dict[str, Any]:
    """Read a package's `words.toml`, if it has one."""
    file = resources.files(package) / "words.toml"
    return tomllib.loads(file.read_text("utf-8")) if file.is_file() else {}


def without_unit(words: str) -> str:
    """Take the unit off an outcome's words, for use in a sentence."""
    return re.sub(r" \([^()]*\)$", "", words)


def _spoken_part(name: str) -> str:
    return f"entry {int(name) + 1}" if name.isdecimal() else spoken(name)


class Words:
    """This gives the words of one scenario.

    `floor` is the size below which a population counts as at risk.
    """

    def __init__(self, scenario: Scenario, floor: float = 1, floor_of: str = "total") -> None:
        self._scenario = scenario
        self._files: list[dict[str, Any]] = [
            scenario.own_words(),
            listed(definition_of(scenario).package),
            listed(str(__package__)),
        ]
        self.calendar = scenario.calendar()
        usual = next(file["species"] for file in self._files if "species" in file)
        self.species: str = getattr(scenario, "species", usual)
        self.fall_is_dying_out = floor == 1 and floor_of == "total"
        self.fall = "dying out" if floor == 1 else f"falling below {floor:,g}"
        self.fell = "died out" if floor == 1 else f"fell below {floor:,g} {self.species}"
        if floor_of != "total":
            self.fall = f"falling below {floor:,g} in the class {spoken(floor_of)}"
            self.fell = self.fall.replace("falling", "fell", 1)

    def key(self, key: str, *, unit: bool = True) -> str:
        """Put a dotted key into words.

        Names beyond the parameter's own say which animals it is for.
        """
        path = key.split(".")
        if path[0] == OWN and (own := self._scenario.definition_of(key)):
            return own.meaning.rstrip(".")
        if (entry := self._entry(path)) and path[2] == "value":
            return f"scheduled {self.key(entry.key, unit=unit)}{self._which_entry(path)}"
        if path[0] == "unknown" and len(path) > 2 and path[-1] in _PARTS_OF_A_PRIOR:
            uncertain = self.key(".".join(path[1:-1]), unit=unit)
            return f"{_PARTS_OF_A_PRIOR[path[-1]]} of the {uncertain}"
        for end in range(len(path), 0, -1):
            if words := self._found("keys", ".".join(path[:end]), _ONE_NAME):
                name = without_unit(words)
                notes = [", ".join(map(_spoken_part, path[end:]))]
                if unit:
                    notes.append(words.removeprefix(name).removeprefix(" (").removesuffix(")"))
                name += self._which_entry(path)
                return f"{name} ({'; '.join(filter(None, notes))})".removesuffix(" ()")
        return ", ".join(map(spoken, path))

    def outcome(self, name: str) -> str:
        """Put an outcome of the summary, or a census column, into words."""
        for axis, kind in (("tactics", "with the tactic"), ("ages", "in the age class")):
            if name in getattr(self._scenario, axis, ()):
                return f"number {kind} {spoken(name)}"
        return self._found("outcomes", name, _ANY_TEXT) or spoken(name)

    def change(self, change: Change, calendar: Calendar = RUN_YEARS) -> str:
        """Write an entry of the schedule as a sentence."""
        what = self.key(change.key, unit=False)
        value = change.value if isinstance(change.value, str) else shown(change.value)
        first = calendar.year_of_change(change.year)
        if change.ramp_years:
            last = calendar.year_of_change(change.year + change.ramp_years)
            return f"From {first} to {last}, the {what} moves steadily to {value}."
        return f"From {first}, the {what} is {value}."

    def _entry(self, path: list[str]) -> Change | None:
        is_entry = len(path) == 3 and path[0] == "schedule" and path[1].isdecimal()
        if is_entry and int(path[1]) < len(self._scenario.schedule):
            return self._scenario.schedule[int(path[1])]
        return None

    def _which_entry(self, path: list[str]) -> str:
        """Tell an entry of the schedule from any others."""
        if self._entry(path) and len(self._scenario.schedule) > 1:
            return f" in {_spoken_part(path[1])}"
        return ""

    def _event(self, kind: str, name: str) -> str:
        table = "events_named_for_a_season" if name in _SEASONS else "events"
        return self._found(table, f"{kind}.{name}", _ONE_NAME) or f'{kind} "{spoken(name)}"'

    def _variable(self, product: str) -> str:
        names = product.split(":")
        return " times ".join(
            self._found("variables", name, _ANY_TEXT) or spoken(name) for name in names
        )

    def _found(self, table: str, name: str, wild: str) -> str:
        for file in self._files:
            for pattern, words in file.get(table, {}).items():
                expression = re.escape(pattern).replace(r"\*", f"({wild})").replace(r"\#", r"(\d+)")
                if match := re.fullmatch(expression, name):
                    return self._filled(words, name, match.groups())
        return ""

    def _filled(self, words: str, key: str, names: tuple[str, ...]) -> str:
        """Put the names that a pattern matched into its words."""
        phrases = {"species": self.species, "fall": self.fall}
        if "{event}" in words:
            phrases["event"] = self._event(*key.split(".")[:2])
        if "{rate}" in words:
            phrases["rate"] = self.key(".".join([*key.split(".")[:2], "rate"]), unit=False)
        if "{variable}" in words:
            phrases["variable"] = self._variable(names[-1])
        return words.format(*(spoken(name).replace(":", ", ") for name in names), **phrases)
