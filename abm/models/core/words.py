"""Put keys and outcomes into the words that figures, reports and the dashboard use.

Each model lists its own in `words.toml`, and this folder's file has those that all share. In a
pattern, `*` stands for one name, which the words repeat as {0}, {1} and so on. A unit comes last,
in brackets.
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
            return f"scheduled {self.key(entry.key, unit=unit)}"
        for end in range(len(path), 0, -1):
            if words := self._found("keys", ".".join(path[:end]), "[^.]+"):
                name = without_unit(words)
                notes = [", ".join(map(_spoken_part, path[end:]))]
                if unit:
                    notes.append(words.removeprefix(name).removeprefix(" (").removesuffix(")"))
                return f"{name} ({'; '.join(filter(None, notes))})".removesuffix(" ()")
        return ", ".join(map(spoken, path))

    def outcome(self, name: str) -> str:
        """Put an outcome of the summary, or a census column, into words."""
        for axis, kind in (("tactics", "with the tactic"), ("ages", "in the age class")):
            if name in getattr(self._scenario, axis, ()):
                return f"number {kind} {spoken(name)}"
        return self._found("outcomes", name, ".+?") or spoken(name)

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

    def _found(self, table: str, name: str, wild: str) -> str:
        for file in self._files:
            for pattern, words in file.get(table, {}).items():
                if match := re.fullmatch(re.escape(pattern).replace(r"\*", f"({wild})"), name):
                    colon = " times " if table == "keys" else ", "
                    names = (spoken(part).replace(":", colon) for part in match.groups())
                    return str(words.format(*names, species=self.species, fall=self.fall))
        return ""
