"""Turn what a user does in the form into changed settings."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from abm.browser.editing import names
from abm.browser.editing.names import SEASONS
from abm.browser.editing.renaming import removed, renamed, renaming
from abm.browser.editing.rewriting import Move
from abm.browser.editing.settings import (
    Key,
    Settings,
    entries,
    joined,
    leaves,
    lookup,
    place_of,
    split,
    with_files_under,
    with_value,
    without,
)
from abm.browser.editing.typed import holds_entries, read_typed
from abm.errors import InputError
from abm.models.core.catalogue import PRESETS
from abm.models.core.loading import raw_settings
from abm.models.lifecycle.schema.overrides import TOTALS, made_exact
from abm.scenario.base import Scenario
from abm.scenario.checking import nested, overlay
from abm.scenario.parameter import holds_list, holds_names
from abm.text import first_few

_SHAPE = ("seasons", "ages", "ranges", "tactics")
_GONE = "That is no longer in the scenario."


@dataclass
class Editor:
    """An editor makes one change to some settings."""

    schema: type[Scenario]
    settings: Settings
    folder: Path
    layout: dict[str, str]
    """For a table by class that has no numbers yet, this says what it is to go by."""
    move: Move = lambda key: key
    """This says what the change has made of each old key."""
    notes: list[str] = field(default_factory=list)

    def set(self, key: Key, text: str) -> None:
        """Give a key the value that was typed."""
        place = place_of(self.schema, key)
        self._check_is_there(place.table)
        self._spell_out(key)
        value = text if key[0] == "tactics" else read_typed(text, place.field)
        if key[0] == "tactics" and isinstance(everywhere := lookup(self.settings, key[:2]), str):
            seasons = names.names_at(self.settings, SEASONS)
            self._put(key[:2], dict.fromkeys(seasons, everywhere))
        if key[0] == "unknown" and value is not None:  # A prior has one of two forms.
            for other in ("low", "high") if key[-1] == "sd" else ("sd",):
                self._put((*key[:-1], other), None)
        if value is None:
            self._clear(key)
        elif names.is_herd(self.schema):
            self._put(key, value)
        else:  # Some of the papers' keys take the place of others.
            self.settings = overlay(self.schema, self.settings, nested({joined(key): value}))
        self._disown(key)

    def go_by(self, key: Key, axis: str) -> None:
        """Make a number into a table by an axis, such as sex. With no axis, do the reverse."""
        place, value = place_of(self.schema, key), lookup(self.settings, key)
        self._check_is_there(place.table)
        is_total = place.name in TOTALS
        if not axis:
            self._merge(key, is_total)
            return
        classes = names.axes_of(self.settings).get(axis)
        if not classes:
            raise InputError(_GONE)
        if value in (None, "", {}):
            if inner := self.layout.get(joined(key)):
                self.layout |= {joined((*key, name)): inner for name in classes}
            self.layout[joined(key)] = axis
            return
        self._forget_layout(key)
        share = _divided(value, len(classes)) if is_total else value
        self._put(key, dict.fromkeys(classes, share))
        self._respell_priors(key, classes)
        self._disown(key)

    def add(self, holder: Key, name: str) -> Key:
        """Add a name to a holder, or an entry to a list or a table, and give its key."""
        place = place_of(self.schema, holder)
        top = self.schema.model_fields.get(holder[0])
        if top and len(holder) == 1 and holds_list(top) and holder != SEASONS:
            listed = list(entries(self.settings.get(holder[0])).values())
            self._put(holder, [*listed, {}])
            return (*holder, str(len(listed)))
        if len(holder) > 1:
            self._check_is_there(place.table)
        if holder == ("unknown",):
            if not name or lookup(self.settings, key := (*holder, *split(name))):
                raise InputError("Choose a value that is not yet listed.")
            self._put(key, {"sd": ""})
            return key
        if names.is_holder(holder):
            names.check_new(self.settings, holder, name)
        elif not name or "." in name:
            raise InputError("Type a name that has no dot.")
        self._spell_out(holder)
        if holder == SEASONS:
            self._add_season(name)
        elif holder[-1] == "labels":
            self._put(holder, [*names.names_at(self.settings, holder), name])
        elif lookup(self.settings, (*holder, name)) is not None:
            raise InputError(f"The name {name} is in use. Choose another.")
        elif len(holder) == 1 and top and holds_names(top):
            self._put((*holder, name), {})
        else:
            self._put((*holder, name), self._first_value(holder))
        return (*holder, name)

    def rename(self, holder: Key, old: str, new: str) -> None:
        """Rename something wherever the settings use it."""
        self._check_has(holder, old)
        if new == old:
            return
        names.check_new(self.settings, holder, new)
        self._spell_out(holder)
        change = renaming(self.settings, holder, old, new)
        self.settings, self.move = renamed(self.settings, change), change.key
        moved = {joined(change.key(split(key))): axis for key, axis in self.layout.items()}
        self.layout.clear()
        self.layout |= moved

    def remove(self, holder: Key, name: str) -> None:
        """Remove a name with all that was for it alone, or an entry of a list or a table."""
        key = (*holder, *split(name))
        self._forget_layout(key)
        if not (names.is_herd(self.schema) and names.is_holder(holder)):
            self._check_is_there(key)
            self.settings = without(self.settings, key, len(place_of(self.schema, holder).table))
            if key[0] == "schedule":
                self.move = lambda old: _after_removal(old, holder, int(name))
            return
        self._check_has(holder, name)
        if holder[0] in _SHAPE and len(names.names_at(self.settings, holder)) == 1:
            raise InputError("A herd needs at least one of these. You can rename it.")
        self._spell_out(holder)
        self.settings, others = removed(self.settings, holder, name)
        also = f", and with it {first_few(list(map(joined, others)), 5)}" if others else ""
        self.notes.append(f"Removed {name}{also}.")

    def put_earlier(self, holder: Key, name: str) -> None:
        """Move a name one place up its list."""
        self._check_has(holder, name)
        listed = names.names_at(self.settings, holder)
        at = listed.index(name)
        listed.insert(max(at - 1, 0), listed.pop(at))
        self._put(holder, listed)

    def _put(self, key: Key, value: Any) -> None:
        self.settings = with_value(self.settings, key, value)

    def _check_is_there(self, table: Key) -> None:
        is_made_by_user = len(table) > 1 and names.is_herd(self.schema)
        is_made_by_user |= any(part.isdecimal() for part in table)
        known = self.settings | (names.shape_of(self.settings) if is_made_by_user else {})
        if is_made_by_user and lookup(known, table) is None:
            raise InputError(_GONE)

    def _check_has(self, holder: Key, name: str) -> None:
        if not names.is_holder(holder) or name not in names.names_at(self.settings, holder):
            raise InputError(_GONE)

    def _spell_out(self, key: Key) -> None:
        """Write down the default names, before a change that would make them lapse."""
        if names.is_herd(self.schema) and key[0] in _SHAPE:
            shape = names.shape_of(self.settings)
            for holder in ("ranges", "tactics") if key[0] in ("ranges", "tactics") else key[:1]:
                self._put((holder,), shape[holder])

    def _clear(self, key: Key) -> None:
        """Empty a box. An entry such as an effect keeps its name, so that its box stays."""
        place = place_of(self.schema, key)
        depth = len(place.table)
        for end in range(depth + 1, len(key)):
            if axis := axis_of(lookup(self.settings, key[:end]), self.settings):
                self.layout[joined(key[:end])] = axis
        self.settings = without(self.settings, key, depth)
        if key[0] == "unknown":
            self._put(key[:-1], lookup(self.settings, key[:-1]) or {"sd": ""})
        elif place.rest and place.field and holds_entries(place.field):
            entry = key[: depth + 2]
            self._put(entry, lookup(self.settings, entry) or "")

    def _merge(self, key: Key, is_total: bool) -> None:
        values = [value for _, value in leaves(lookup(self.settings, key)) if value is not None]
        if is_total and values and all(type(value) in (int, float) for value in values):
            self._put(key, round(sum(values), 9))
        elif values and all(value == values[0] for value in values):
            self._put(key, values[0])
        else:
            self._clear(key)
            if values:
                self.notes.append("Those numbers differed, so type the one that holds for all.")
        self._forget_layout(key)
        self._disown(key)

    def _forget_layout(self, key: Key) -> None:
        for inner in [each for each in self.layout if split(each)[: len(key)] == key]:
            del self.layout[inner]
        self.layout[joined(key)] = ""

    def _respell_priors(self, key: Key, classes: list[str]) -> None:
        """Let the priors of a table's numbers follow them into their new places."""
        priors = entries(lookup(self.settings, ("unknown", *key)))
        if priors and all(isinstance(inner, dict) for inner in priors.values()):
            self._put(("unknown", *key), dict.fromkeys(classes, priors))

    def _add_season(self, name: str) -> None:
        seasons = names.names_at(self.settings, SEASONS)
        self._put(SEASONS, [*seasons, name])
        for tactic, places in entries(self.settings.get("tactics")).items():
            if entries(places):
                self._put(("tactics", tactic, name), list(places.values())[-1])
        if len(seasons) > 1:
            return
        for kind in names.EVENTS:  # With one season, they did not have to name it.
            for event, table in entries(self.settings.get(kind)).items():
                if not {"season", "hunt"} & entries(table).keys():
                    self._put((kind, event, "season"), seasons[0])

    def _first_value(self, holder: Key) -> Any:
        if holder == ("ages",):
            firsts = entries(self.settings["ages"]).values()
            return max((first for first in firsts if type(first) is int), default=-1) + 1
        if holder == ("tactics",):
            return next(iter(names.names_at(self.settings, ("ranges",))), "")
        return ""

    def _disown(self, key: Key) -> None:
        """Stop crediting a changed value to its source, or drawing it from a fit."""
        if key[0] in Scenario.model_fields or key[0] in ("unknown", "draws", "about"):
            return
        changes = nested({joined(key): 0})
        self._put(("sources",), Scenario.make_way(self.settings, changes).get("sources"))
        if (about := self.settings.get("about")) and any(
            about == raw_settings(preset).get("about") for preset in PRESETS
        ):
            self._put(("about",), None)
        draws = with_files_under(self.folder, {"draws": self.settings.get("draws", {})})
        fixed = lookup(made_exact(draws, [joined(key)]), ("draws", "fixed"))
        if fixed and fixed != lookup(self.settings, ("draws", "fixed")):
            self._put(("draws", "fixed"), fixed)
            self.notes.append(f"{joined(key)} is now your own value, and not the fit's.")


def axis_of(value: Any, settings: Settings) -> str:
    """Name what a table goes by, such as sex. A number goes by nothing."""
    first = next(iter(value), None) if isinstance(value, dict) else None
    return next((axis for axis, own in names.axes_of(settings).items() if first in own), "")


def _divided(value: Any, parts: int) -> Any:
    if isinstance(value, dict):
        return {name: _divided(inner, parts) for name, inner in value.items()}
    if type(value) not in (int, float):
        return value
    return value // parts if value % parts == 0 else round(value / parts, 9)


def _after_removal(key: Key, holder: Key, place: int) -> Key | None:
    """Give what a key becomes when an entry of a list has gone."""
    if key[: len(holder)] != holder or len(key) == len(holder):
        return key
    own = int(key[len(holder)])
    if own == place:
        return None
    return (*holder, str(own - (own > place)), *key[len(holder) + 1 :])
