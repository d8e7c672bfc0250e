"""Find and change values in a scenario's unchecked settings, by the parts of a key."""

import copy
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from pydantic.fields import FieldInfo

from abm.scenario.parameter import Section, holds_list, holds_names, section_of

Settings = dict[str, Any]
Key = tuple[str, ...]
"""These are the parts of a dotted key. An entry of a list has its place as a part."""


def split(dotted: str) -> Key:
    """Give the parts of a dotted key."""
    return tuple(dotted.split(".")) if dotted else ()


def joined(key: Key) -> str:
    """Write a key with dots."""
    return ".".join(key)


def is_within(key: Key, table: Key) -> bool:
    """Say whether a key is that of the table, or of something in it."""
    return key[: len(table)] == table


def is_list_of_tables(value: Any) -> bool:
    """Say whether a value is a list such as the schedule."""
    return isinstance(value, list) and bool(value) and all(isinstance(x, dict) for x in value)


def entries(value: Any) -> Settings:
    """Give what a table or a list of tables holds. Anything else holds nothing."""
    if is_list_of_tables(value):
        return {str(place): entry for place, entry in enumerate(value)}
    return value if isinstance(value, dict) else {}


def lookup(settings: Any, key: Key) -> Any:
    """Give the value at a key, or `None` if there is none."""
    for part in key:
        settings = entries(settings).get(part)
    return settings


def leaves(value: Any, key: Key = ()) -> Iterator[tuple[Key, Any]]:
    """Give each value that holds no others, with its key."""
    if not entries(value):
        yield key, value
    for name, inner in entries(value).items():
        yield from leaves(inner, (*key, name))


def with_value(settings: Any, key: Key, value: Any) -> Any:
    """Give a copy of the settings with a value at a key, or without the key if that is `None`."""
    if not key:
        return copy.deepcopy(value)
    changed = dict(entries(settings))
    inner = with_value(changed.get(key[0]), key[1:], value)
    if inner is None:
        changed.pop(key[0], None)
    else:
        changed[key[0]] = inner
    return list(changed.values()) if isinstance(settings, list) else changed


def without(settings: Settings, key: Key, kept_depth: int) -> Settings:
    """Take a key away, with each table that this empties and whose key has over so many parts."""
    if lookup(settings, key) is None:
        return settings
    settings = dict(with_value(settings, key, None))
    if len(key) - 1 > kept_depth and lookup(settings, key[:-1]) in ({}, []):
        return without(settings, key[:-1], kept_depth)
    return settings


def with_files_under(folder: Path, settings: Settings) -> Settings:
    """Put a folder before each relative path that the settings name."""

    def moved(file: Any) -> Any:
        if isinstance(file, list):
            return list(map(moved, file))
        if not isinstance(file, str) or file.startswith("~"):
            return file
        return (folder / file).as_posix()

    for key, value in leaves(settings):
        if key[-1:] == ("file",) and value and key[0] not in ("own", "sources"):
            settings = with_value(settings, key, moved(value))
    return settings


class Place(NamedTuple):
    """This says what the schema makes of a key."""

    table: Key
    """This is the key of the innermost table of the schema, such as `survival.winter`."""
    name: str
    """This names the parameter in that table, and is empty if the key is the table's own."""
    field: FieldInfo | None
    rest: Key
    """These last parts are names of the user's own, such as age classes."""


def fields_of(section: type[Section]) -> dict[str, FieldInfo]:
    """Give the keys that a table may have."""
    others = section.other_forms.model_fields if section.other_forms else {}
    return section.model_fields | others


def place_of(section: type[Section], key: Key, table: Key = ()) -> Place:
    """Follow a key through the schema."""
    if not key:
        return Place(table, "", None, ())
    field = fields_of(section).get(key[0])
    inner = section_of(field) if field else None
    if not (field and inner):
        return Place(table, key[0], field, key[1:])
    depth = 2 if holds_names(field) or holds_list(field) else 1
    return place_of(inner, key[depth:], table + key[:depth])
