"""Lay a scenario's settings out as cards, fields and boxes, from its schema alone.

The settings may be unfinished or wrong. A value of an unexpected shape gets one box with its TOML.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from pydantic.fields import FieldInfo

from abm.browser.editing import names
from abm.browser.editing.editor import axis_of
from abm.browser.editing.settings import Key, Settings, entries, fields_of, joined, leaves, lookup
from abm.browser.editing.typed import as_typed, holds_entries, marks_of, options_of
from abm.models.lifecycle.events.base import Event
from abm.models.lifecycle.events.rate_event import RateEvent
from abm.scenario.parameter import Section, holds_list, holds_names, section_of
from abm.text import capital, spoken

_SHOWN_UNASKED = 2
"""A card always shows so many of its kind's own keys, even if they are not set."""
_OF_ANY_RATE = RateEvent.model_fields.keys() - {"rate"}
_LEFT_OUT = "left out"
"""An event does nothing to the animals that its table leaves out."""
_LABELS = {"sd": "SD", "cv": "CV", "ages": "Age classes"}
_SEXES = ["female", "female, male"]


@dataclass
class Box:
    """A box holds one value."""

    key: str
    label: str
    text: str
    options: list[str] = field(default_factory=list)
    hint: str = ""
    """This is shown while the box is empty."""
    suggests: str = ""
    """This names the page's list of suggestions for it."""


@dataclass
class Row:
    """A row of a table by class has its boxes, and a choice of what they go by."""

    key: str
    heading: str
    boxes: list[Box]
    axis: str
    axes: list[str]


@dataclass
class Entry:
    """An entry is one name of a list or a table, with any value."""

    name: str
    rows: list[Row]


@dataclass
class Field:
    """A field shows one parameter: as a box, as a table by class, or as named entries."""

    key: str
    label: str
    help: str
    is_minor: bool
    box: Box | None = None
    rows: list[Row] = field(default_factory=list)
    entries: list[Entry] | None = None
    can_rename: bool = False
    is_ordered: bool = False


@dataclass
class Card:
    """A card shows one table, such as an event."""

    key: str
    title: str
    help: str
    fields: list[Field]
    holder: str = ""
    name: str = ""
    """A card that can be removed has this name or place in its `holder`."""
    can_rename: bool = False


def first_sentence(section: type[Section]) -> str:
    """Give the sentence that says what a kind of table is."""
    return (section.__doc__ or "").partition("\n")[0].replace("`", "")


class Form:
    """A form makes the cards and fields of one set of settings."""

    def __init__(
        self, schema: type[Section], settings: Settings, layout: dict[str, str], faults: str = ""
    ) -> None:
        self.schema = schema
        self.is_herd = names.is_herd(schema)
        self.settings = settings | (names.shape_of(settings) if self.is_herd else {})
        self.axes = names.axes_of(self.settings) if self.is_herd else {}
        self.keys: set[str] = set()
        """These are the keys that have a place on the page, where a fault can be shown."""
        self._layout = layout
        self._faults = faults

    def cards(self, name: str) -> list[Card]:
        """Give the cards of a top-level key that holds one table, or several."""
        return list(self._cards((name,), self.schema.model_fields[name]))

    def _cards(self, key: Key, holder: FieldInfo) -> Iterator[Card]:
        section = section_of(holder)
        if section is None or not section.holds_parameters:
            return
        if not (holds_names(holder) or holds_list(holder)):
            yield self.card(key, section, capital(", ".join(map(spoken, key))))
            for name, inner in section.model_fields.items():
                yield from self._cards((*key, name), inner)
            return
        title = capital(spoken(key[-1]))
        if not issubclass(section, Event):
            title = title.removesuffix("s")
        for name in entries(lookup(self.settings, key)):
            card = self.card((*key, name), section, title)
            card.holder, card.name = joined(key), name
            card.can_rename = self.is_herd and holds_names(holder)
            yield card

    def card(
        self, key: Key, section: type[Section], title: str, leave_out: tuple[str, ...] = ()
    ) -> Card:
        """Give the card of one table. Its kind's own keys come before those that it inherits."""
        self.keys.add(joined(key))
        known = fields_of(section)
        plain = [name for name, x in known.items() if not section_of(x) and name not in leave_out]
        is_event = issubclass(section, Event)
        own = [name for name in plain if not (is_event and name in _OF_ANY_RATE)]
        first = [name for name in plain if names.holder_named_by(name) == names.SEASONS]
        wanted = own[:_SHOWN_UNASKED]
        if len(names.names_at(self.settings, names.SEASONS)) > 1:
            wanted += first
        if is_event and "rate" in known and known["rate"].is_required():
            wanted += ["sd", "effects"]
        if lookup(self.settings, (*key, "effects")):
            wanted.append("at")
        fields = []
        for name in dict.fromkeys([*first, *own, *plain]):
            made = self.field((*key, name), known[name])
            if not self.is_herd or name in wanted:
                made.is_minor = False
            fields.append(made)
        for name, value in entries(lookup(self.settings, key)).items():
            if name not in known:
                box = self._box((*key, name), "", value)
                fields.append(Field(box.key, name, "Empty the box to remove it.", False, box))
        return Card(joined(key), title, first_sentence(section) if key else "", fields)

    def field(self, key: Key, parameter: FieldInfo) -> Field:
        """Give the field of one parameter."""
        self.keys.add(joined(key))
        value = lookup(self.settings, key)
        is_named = joined(key[:-1]) in self._faults and f" {key[-1]}" in self._faults
        is_minor = value is None and not parameter.is_required() and not (key[:-1] and is_named)
        meaning = (parameter.description or "").replace("`", "")
        made = Field(
            joined(key), _LABELS.get(key[-1]) or capital(spoken(key[-1])), meaning, is_minor
        )
        made.can_rename = self.is_herd and names.is_holder(key)
        if marks_of(parameter).get("by_class"):
            made.rows = list(self._rows(key, "", self._first_axis(key, parameter), ()))
        elif holds_entries(parameter) and (value is None or isinstance(value, dict)):
            is_by_class = bool(marks_of(parameter).get("reach"))
            made.entries = [self._entry(key, name, is_by_class) for name in self._listed(key)]
        elif made.can_rename and not holds_entries(parameter):
            made.entries = [Entry(name, []) for name in names.names_in(value)]
            made.is_ordered = True
        else:
            made.box = self._plain_box(key, parameter, value)
        return made

    def _listed(self, key: Key) -> list[str]:
        table = entries(lookup(self.settings, key))
        if key == ("unknown",):
            return list(dict.fromkeys(joined(each[:-1]) for each, _ in leaves(table) if each[1:]))
        return list(table)

    def _entry(self, holder: Key, name: str, is_by_class: bool) -> Entry:
        key = (*holder, *name.split("."))
        if is_by_class:
            return Entry(name, list(self._rows(key, "", "", ())))
        value = lookup(self.settings, key)
        if holder == ("unknown",):
            parts = "sd", "low", "high"
            boxes = [self._box((*key, part), part, entries(value).get(part)) for part in parts]
        elif holder == ("tactics",):
            boxes = list(self._places(key, value))
        else:
            boxes = [self._box(key, "from age" if holder == ("ages",) else "", value)]
        self.keys.add(joined(key))
        return Entry(name, [Row(joined(key), "", boxes, "", [])])

    def _places(self, key: Key, places: Any) -> Iterator[Box]:
        for season in names.names_at(self.settings, names.SEASONS):
            place = places.get(season) if isinstance(places, dict) else places
            box = self._box((*key, season), season, place)
            box.options = list(dict.fromkeys([*self.axes["range"], box.text]))
            yield box

    def _box(self, key: Key, label: str, value: Any, hint: str = "") -> Box:
        self.keys.add(joined(key))
        return Box(joined(key), label, as_typed(value), hint=hint)

    def _plain_box(self, key: Key, parameter: FieldInfo, value: Any) -> Box:
        box = self._box(key, "", value)
        if not parameter.is_required() and parameter.default != []:
            box.hint = as_typed(parameter.default)
        options = options_of(parameter)
        holder = names.holder_named_by(key[-1]) if self.is_herd and key[1:] else None
        if key == ("sexes",):
            box.options = list(dict.fromkeys([*_SEXES, box.text]))
        elif holder:
            box.options = list(
                dict.fromkeys(["", *names.names_at(self.settings, holder), box.text])
            )
        elif options:
            box.options = list(dict.fromkeys(["", *options, box.text]))
        else:
            box.suggests = {"key": "keys", "file": "files", "of": "names"}.get(key[-1], "")
        return box

    def _first_axis(self, key: Key, parameter: FieldInfo) -> str:
        """Lay an empty rate out by age class, since that is how most people have their rates."""
        is_by_age = key[-1] == "rate" and len(self.axes.get("age class", ())) > 1
        return "age class" if is_by_age and parameter.is_required() else ""

    def _axis(self, key: Key, if_empty: str = "") -> str:
        value = lookup(self.settings, key)
        if value not in (None, "", {}):
            return axis_of(value, self.settings)
        axis = self._layout.get(joined(key), if_empty)
        return axis if axis in self.axes else ""

    def _rows(self, key: Key, heading: str, if_empty: str, used: tuple[str, ...]) -> Iterator[Row]:
        """Lay out a table by class. Its outer names go down, and its innermost go across."""
        value, axis = lookup(self.settings, key), self._axis(key, if_empty)
        inside = {part for each, _ in leaves(value) for part in each}
        offered = [
            name
            for name, own in self.axes.items()
            if name == axis or (len(own) > 1 and name not in used and not inside & set(own))
        ]
        self.keys.add(joined(key))
        if not axis:
            box = self._box(key, "", value, _LEFT_OUT if used else "")
            yield Row(joined(key), heading, [box], "", offered)
            return
        classes = list(dict.fromkeys([*self.axes[axis], *entries(value)]))
        if used and not any(self._axis((*key, name)) for name in classes):
            held = entries(value)
            boxes = [self._box((*key, x), x, held.get(x), _LEFT_OUT) for x in classes]
            yield Row(joined(key), heading, boxes, axis, offered)
            return
        yield Row(joined(key), heading, [], axis, offered)
        for name in classes:
            inner = f"{heading}, {name}" if heading else name
            yield from self._rows((*key, name), inner, "", (*used, axis))
