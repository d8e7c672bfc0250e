"""Carry changed settings into a scenario's text, and keep its comments and its layout.

The text is cut into statements, and only those whose values differ are written again. That lets a
name change in place, which matters because the order of tactics and events has a meaning.
"""

import tomllib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from abm.browser.editing.settings import (
    Key,
    Settings,
    entries,
    is_list_of_tables,
    is_within,
    joined,
    lookup,
    split,
)
from abm.scenario.checking import nested
from abm.scenario.writing import toml_key, toml_value

Move = Callable[[Key], Key | None]
"""This gives the key that an old one has become, or `None` if it has gone."""


@dataclass(frozen=True)
class _Statement:
    """A statement is a table's header, a key with its value, or a line with neither."""

    text: str
    table: Key
    name: Key = ()
    is_header: bool = False
    was: Key = ()
    """An empty statement holds the place of the value that had this key."""

    @property
    def key(self) -> Key:
        return self.table + self.name

    @property
    def is_blank(self) -> bool:
        return not (self.name or self.is_header)


def settings_in(text: str) -> Settings:
    """Parse a scenario's text, which must be valid TOML."""
    return nested(tomllib.loads(text))


def rewritten(text: str, settings: Settings, move: Move = lambda key: key) -> str:
    """Give the text that has these settings, and is otherwise as like `text` as can be."""
    old = list(_statements(text))
    draft = _completed(list(_kept(old, settings_in(text), settings, move)), settings)
    if _parsed(draft) is not None and settings_in(draft) == settings:
        return draft
    # Some layouts allow no such change, as when a table that was written in dotted keys needs a
    # header. The comments then come first.
    comments = [_Statement(f"{note.strip()}\n", ()) for x in old if (note := _comment(x.text))]
    return _completed(comments, settings)


def _parsed(text: str) -> Settings | None:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return None


def _statements(text: str) -> Iterator[_Statement]:
    table: Key = ()
    lengths: dict[Key, int] = {}
    pending = ""
    for line in text.removesuffix("\n").split("\n") if text else ():
        pending += f"{line}\n"
        if (parsed := _parsed(pending)) is None:  # The value goes on in the next line.
            continue
        if not parsed:
            yield _Statement(pending, table)
        elif pending.lstrip().startswith("["):
            table = _only_key(parsed)
            if pending.lstrip().startswith("[["):
                lengths[table] = lengths.get(table, 0) + 1
                table = (*table, str(lengths[table] - 1))
            yield _Statement(pending, table, is_header=True)
        else:
            names = (_parsed(f"{pending[:at]} = 0") for at in _places_of("=", pending))
            yield _Statement(pending, table, _only_key(next(filter(None, names))))
        pending = ""


def _places_of(sign: str, text: str) -> Iterator[int]:
    return (at for at, each in enumerate(text) if each == sign)


def _only_key(parsed: Any) -> Key:
    if not (isinstance(parsed, dict) and parsed):
        return ()
    ((name, inner),) = parsed.items()
    return split(name) + _only_key(inner)


def _comment(statement: str) -> str:
    """Give the comment that ends a statement, with the spaces before it."""
    for at in _places_of("#", statement):
        if _parsed(statement[:at]) is not None:
            return statement[len(statement[:at].rstrip(" \t")) :].rstrip("\n")
    return ""


def _kept(
    old: list[_Statement], before: Settings, settings: Settings, move: Move
) -> Iterator[_Statement]:
    table: Key = ()
    for each in old:
        if each.is_blank:
            yield replace(each, table=table)
            continue
        key = move(each.key)
        if key is None or (value := lookup(settings, key)) is None:
            if key and each.name:
                yield _Statement("", table, was=key)
            continue
        if each.is_header:
            if not isinstance(value, dict):
                continue
            table = key
            new = _header(key, settings)
            is_same = key == each.key
        else:
            new = _assignment(table, key, value)
            is_same = key == each.key and repr(value) == repr(lookup(before, each.key))
        text = each.text if is_same else f"{new.text.rstrip()}{_comment(each.text)}\n"
        yield replace(new, text=text)


def _header(key: Key, settings: Settings) -> _Statement:
    if isinstance(lookup(settings, key[:-1]), list):
        return _Statement(f"[[{toml_key(joined(key[:-1]))}]]\n", key, is_header=True)
    return _Statement(f"[{toml_key(joined(key))}]\n", key, is_header=True)


def _assignment(table: Key, key: Key, value: Any) -> _Statement:
    name = key[len(table) :]
    return _Statement(f"{toml_key(joined(name))} = {toml_value(value)}\n", table, name)


def _completed(statements: list[_Statement], settings: Settings) -> str:
    """Add the settings that no statement has yet, and give the whole text."""
    for key in list(_lacking(statements, settings, ())):
        _add(statements, settings, key)
    return "".join(each.text for each in statements)


def _lacking(statements: list[_Statement], value: Any, key: Key) -> Iterator[Key]:
    within = [each for each in statements if not each.is_blank and is_within(each.key, key)]
    if key and not within:
        yield key
    elif not any(each.name and each.key == key for each in within):
        for name, inner in entries(value).items():
            yield from _lacking(within, inner, (*key, name))


def _add(statements: list[_Statement], settings: Settings, key: Key) -> None:
    """Put a key where it was, or after the last of its table, or in a new table at the end."""
    value, parent = lookup(settings, key), key[:-1]
    own = [
        at
        for at, each in enumerate(statements)
        if not each.is_blank and is_within(each.key, parent)
    ]
    beside = [at for at in own if is_within(parent, statements[at].table)]
    vacated = [
        at
        for at, each in enumerate(statements)
        if is_within(each.was, key) and is_within(parent, each.table)
    ]
    is_table = isinstance(value, dict) or is_list_of_tables(value)
    if vacated:
        statements[vacated[0]] = _assignment(statements[vacated[0]].table, key, value)
    elif is_table and (not parent or not beside or beside[-1] != own[-1]):
        statements += _tables(settings, key)
    elif beside:
        statements.insert(beside[-1] + 1, _assignment(statements[beside[-1]].table, key, value))
    elif parent:
        header = _header(parent, settings)
        statements += [_Statement("\n", parent), header, _assignment(parent, key, value)]
    else:
        first_table = own[0] if own else len(statements)
        statements.insert(first_table, _assignment((), key, value))


def _tables(settings: Settings, key: Key) -> Iterator[_Statement]:
    held = entries(lookup(settings, key))
    if len(key) == 1 and held and all(isinstance(inner, dict) for inner in held.values()):
        for name in held:
            yield from _tables(settings, (*key, name))
        return
    yield _Statement("\n", key)
    yield _header(key, settings)
    for name, inner in held.items():
        yield _assignment(key, (*key, name), inner)
