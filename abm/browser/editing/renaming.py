"""Rename or remove a season, a class, an event or a variable wherever a herd's settings use it."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from abm.browser.editing import names
from abm.browser.editing.names import HERD, SEASONS
from abm.browser.editing.settings import (
    Key,
    Place,
    Settings,
    is_list_of_tables,
    joined,
    leaves,
    lookup,
    place_of,
    split,
    with_value,
    without,
)

_BY_KEY = ("unknown", "sources")
"""These tables hold something about other keys, under those keys."""
_LISTS_OF_NAMES = ("among", "who", "labels")
_IN_A_FORMULA = re.compile(r"`([^`]+)`|(?<![\w.])([^\W\d]\w*)\b(?!\s*\()")


@dataclass(frozen=True)
class Renaming:
    """This gives one of a holder's names another."""

    holder: Key
    old: str
    new: str
    taken: frozenset[str] = frozenset()
    """These are the other names, which stay even if they look as if made from the old one."""

    def key(self, key: Key) -> Key:
        """Give what a key becomes."""
        if key[:1] and key[0] in _BY_KEY:
            return key[:1] + self.key(key[1:])
        if key[: len(self.holder) + 1] == (*self.holder, self.old):
            return (*self.holder, self.new, *key[len(self.holder) + 1 :])
        if key[:1] == ("tactics",):
            is_season = self.holder == SEASONS and key[2:] == (self.old,)
            return (*key[:2], self.new) if is_season else key
        place = place_of(HERD, key)
        if not names.is_shared(self.holder) or not place.rest:
            return key
        return key[: -len(place.rest)] + tuple(map(self._term, place.rest))

    def value(self, value: Any, key: Key) -> Any:
        """Give what the value at an old key becomes."""
        if isinstance(value, dict):
            if key[:1] and isinstance(value.get("key"), str) and "value" in value:
                changed = split(value["key"])
                new_value = self.value(value["value"], changed)
                return value | {"key": joined(self.key(changed)), "value": new_value}
            return {
                self.key((*key, name))[-1]: self.value(inner, (*key, name))
                for name, inner in value.items()
            }
        if isinstance(value, list):
            return [self.value(entry, key) for entry in value]
        if isinstance(value, str) and key[0] not in _BY_KEY:
            return self._text(value, key, place_of(HERD, key))
        return value

    def _text(self, text: str, key: Key, place: Place) -> str:
        if key == ("draws", "fixed"):
            return joined(self.key(split(text)))
        extra: Any = place.field.json_schema_extra if place.field else {}
        if key == self.holder:
            is_a_use = True
        elif key[0] == "tactics":
            is_a_use = self.holder == ("ranges",)
        elif place.table and (holder := names.holder_named_by(place.name)):
            is_a_use = holder == self.holder
        elif not names.is_shared(self.holder):
            is_a_use = False
        elif extra.get("has_formulas") and text != self.old:
            return _IN_A_FORMULA.sub(self._in_formula, text)
        elif extra.get("has_formulas"):
            is_a_label = place.name == "newborn" and self.holder[-1] == "labels"
            return self.new if is_a_label else _quoted(self.new)
        else:
            is_a_use = place.name in (*_LISTS_OF_NAMES, "of")
        return self.new if is_a_use and text == self.old else text

    def _in_formula(self, match: re.Match[str]) -> str:
        name = match[1] or match[2]
        new = self._term(name)
        return match[0] if new == name else _quoted(new)

    def _term(self, term: str) -> str:
        """Rename a variable, also in a product, and in the names that are made from it."""
        made = re.compile(rf"(mother_)?{re.escape(self.old)}(_lag\d+|_homozygous|_heterozygous)?")
        parts = []
        for part in term.split(":"):
            if part not in self.taken and (match := made.fullmatch(part)):
                part = f"{match[1] or ''}{self.new}{match[2] or ''}"
            parts.append(part)
        return ":".join(parts)


def _quoted(name: str) -> str:
    return name if name.isidentifier() else f"`{name}`"


def renaming(settings: Settings, holder: Key, old: str, new: str) -> Renaming:
    """Make the renaming of one of these settings' names."""
    return Renaming(holder, old, new, frozenset(names.shared_names(settings).keys() - {old}))


def renamed(settings: Settings, change: Renaming) -> Settings:
    """Give the settings with the new name wherever they had the old one."""
    own = (*change.holder, change.old)
    if change.holder == ("weather",) and lookup(settings, (*own, "file")):
        column = lookup(settings, (*own, "column")) or change.old  # It was read by its own name.
        settings = with_value(settings, (*own, "column"), column)
    result: Settings = change.value(settings, ())
    return result


def removed(settings: Settings, holder: Key, name: str) -> tuple[Settings, list[Key]]:
    """Give the settings without a name, and the other keys that went since they were for it alone.

    A formula that uses it stays, as does a list that would otherwise come to mean all animals. The
    scenario's checks then point to them.
    """
    marking = renaming(settings, holder, name, "\0")
    gone = list(_keys_with(settings, marking))
    for key in reversed(gone):
        kept_depth = 0 if key[0] in (*_BY_KEY, "schedule") else len(place_of(HERD, key).table)
        if key == (*holder, name):
            kept_depth = len(holder) - 1
        settings = without(settings, key, kept_depth)
    for key, value in leaves(settings):
        if isinstance(value, list) and (len(value) > 1 or key == holder):
            is_kept = [marking.value(entry, key) == entry for entry in value]
            rest = [entry for entry, stays in zip(value, is_kept, strict=True) if stays]
            if rest != value:
                settings = with_value(settings, key, rest or None)
    return settings, [key for key in gone if key != (*holder, name)]


def _keys_with(value: Any, marking: Renaming, key: Key = ()) -> Iterator[Key]:
    """Give the shortest keys that have the name in them, and the changes that are made to such."""
    if is_list_of_tables(value):
        for place, entry in enumerate(value):
            changed = split(str(entry.get("key", "")))
            if marking.key(changed) != changed:
                yield (*key, str(place))
    elif isinstance(value, dict):
        for name, inner in value.items():
            if marking.key((*key, name)) != (*key, name):
                yield (*key, name)
            else:
                yield from _keys_with(inner, marking, (*key, name))
