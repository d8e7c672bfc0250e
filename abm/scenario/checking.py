"""Lay changes over raw settings, check the result, and say plainly what is wrong."""

import difflib
import re
from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from abm.errors import InputError
from abm.scenario.memo import Memo
from abm.scenario.parameter import NAME, Section, definitions, holds_names, section_of
from abm.text import nearest

S = TypeVar("S", bound=Section)
_MOST_FAULTS = 20


def nested(changes: Mapping[str, Any]) -> dict[str, Any]:
    """Turn `{"barrier.cost": 1}` into `{"barrier": {"cost": 1}}`, and make NumPy's values plain."""
    tables: dict[str, Any] = {}
    for key, value in changes.items():
        *path, name = str(key).split(".")
        table = tables
        for step in path:
            table = table.setdefault(step, {})
            if not isinstance(table, dict):
                raise InputError(f"{key} is given together with a value for {step}")
        value = _plain(value)
        if isinstance(value, dict) and isinstance(table.get(name), dict):
            value = table[name] | value
        table[name] = value
    return tables


def dotted(tables: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Turn nested tables into one table with dotted keys, which is the reverse of `nested`."""
    flat: dict[str, Any] = {}
    for name, value in tables.items():
        if isinstance(value, Mapping):
            flat |= dotted(value, f"{prefix}{name}.")
        else:
            flat[prefix + name] = value
    return flat


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return nested(value)
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def overlay(section: type[Section] | None, given: Any, changes: Any, path: str = "") -> Any:
    """Give the raw settings `given`, with the nested `changes` in force."""
    if isinstance(given, list) and isinstance(changes, dict):
        entries = list(given)
        for index, change in changes.items():
            if not (index.isdecimal() and int(index) < len(entries)):
                raise InputError(f"{path}{index}: the list has {len(entries)} entries, from 0")
            entries[int(index)] = overlay(section, entries[int(index)], change, f"{path}{index}.")
        return entries
    if given is None and section and isinstance(changes, dict):
        given = {}
    if not (isinstance(given, dict) and isinstance(changes, dict)):
        return changes
    merged = dict(section.make_way(given, changes) if section else given)
    for name, change in changes.items():
        field = section.model_fields.get(name) if section else None
        inner = section_of(field) if field else None
        before = merged.get(name)
        if before is None and field and not inner and isinstance(change, dict):
            before = field.default if isinstance(field.default, list) else None  # For one entry.
        if field and holds_names(field) and isinstance(before, dict) and isinstance(change, dict):
            merged[name] = before | {
                own: overlay(inner, before.get(own), part, f"{path}{name}.{own}.")
                for own, part in change.items()
            }
        else:
            merged[name] = overlay(inner, before, change, f"{path}{name}.")
    return merged


def check(section: type[S], settings: Mapping[str, Any], memo: Memo | None = None) -> S:
    """Give the settings as a typed section, or raise an `InputError` for the first key at fault.

    A scenario may be given the `memo` of others that have its shape.
    """
    try:
        return section.model_validate(settings, context=memo)
    except ValidationError as error:
        words = _explain(section, _in_order(error)[0])
        raise InputError(words + _misplaced(section, settings, words)) from None


def all_faults(section: type[Section], settings: Mapping[str, Any]) -> list[str]:
    """Explain each key that is at fault by itself, where `check` explains only the first."""
    try:
        section.model_validate(settings)
    except ValidationError as error:
        return [_explain(section, fault) for fault in _in_order(error)[:_MOST_FAULTS]]
    return []


def _in_order(error: ValidationError) -> list[ErrorDetails]:
    return sorted(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")


def _misplaced(section: type[Section], settings: Mapping[str, Any], words: str) -> str:
    """Give a hint if the key at fault may have been meant for the scenario itself.

    In TOML, a key that is written below a [table] belongs to that table.
    """
    for key in dotted(settings):
        table, _, name = key.rpartition(".")
        is_at_fault = table and words.startswith(table.partition(".")[0]) and name in words
        if is_at_fault and name in section.model_fields and name not in settings:
            return f". If you meant the scenario's own {name}, move it above the first [table]"
    return ""


def name_with_a_dot(section: type[Section], written: Mapping[str, Any], fault: str) -> str | None:
    """Explain a fault that came of a dot in a user's own name, which was read as two names."""
    keys = {part for each in definitions(section) for part in each.key.split(".")}

    def search(table: Mapping[str, Any], path: str) -> str | None:
        for name, value in table.items():
            first, dot, rest = str(name).partition(".")
            is_a_name = path and dot and not keys & set(rest.split("."))
            if is_a_name and path.partition(".")[0] in fault and first in fault:
                return (
                    f"{path[:-1]}: {name!r} cannot be a name, since a dot parts one name from the "
                    f"next. As it stands, {fault}"
                )
            if isinstance(value, Mapping) and (found := search(value, f"{path}{name}.")):
                return found
        return None

    tables = {name: value for name, value in written.items() if name not in ("unknown", "sources")}
    return search(tables, "")


def unknown_key(section: type[Section], key: str) -> str:
    """Write the message for a key that does not exist.

    It names any key that is near, or else lists the keys of the table.
    """
    known = [_with_names(definition.key, key) for definition in definitions(section)]
    typed = ".".join(part for part in key.lower().split(".") if not part.isdecimal())

    def likeness(candidate: str) -> float:
        whole = difflib.SequenceMatcher(None, typed, candidate).ratio()
        last = difflib.SequenceMatcher(None, typed.split(".")[-1], candidate.split(".")[-1]).ratio()
        return whole + last

    best, parts = max(known, key=likeness), typed.split(".")
    if nearest(parts[-1], best.split(".")[-1:]):
        misplaced = "." not in best and key.endswith(f".{best}")
        hint = ", which in a file goes above the first [table]" if misplaced else ""
        return f"unknown key {key}; the nearest is {best}{hint}"
    paths = [each.lower().split(".") for each in known]
    depth = max(end for end in range(len(parts)) if _names_under(parts[:end], paths))
    names = _names_under(parts[:depth], paths)
    if near := nearest(parts[depth], names):
        return f"unknown key {key}; the nearest is {'.'.join([*parts[:depth], near])}"
    table = f"the table {'.'.join(parts[:depth])}" if depth else "a scenario"
    return f"unknown key {key}; {table} has {', '.join(names)}"


def _names_under(table: list[str], paths: list[list[str]]) -> list[str]:
    depth = len(table)
    names = (path[depth] for path in paths if len(path) > depth and path[:depth] == table)
    return list(dict.fromkeys(names))


def _with_names(pattern: str, key: str) -> str:
    """Give a definition's key, with the user's own name put in from a key that they typed."""
    parts = key.split(".")
    return pattern.replace(NAME, parts[1]) if len(parts) > 1 else pattern


def _explain(section: type[Section], fault: ErrorDetails) -> str:
    key = ".".join(map(str, fault["loc"]))
    value, kind = fault["input"], fault["type"]
    if kind == "extra_forbidden":
        while isinstance(value, dict) and value:
            name, value = next(iter(value.items()))
            key += f".{name}"
        return unknown_key(section, key)
    if kind == "missing":
        return f"{key} is missing"
    if kind == "value_error":
        return f"{key}: {fault['ctx']['error']}" if key else str(fault["ctx"]["error"])
    return _explain_value(section, key, fault)


def _explain_value(section: type[Section], key: str, fault: ErrorDetails) -> str:
    value, kind = fault["input"], fault["type"]
    plain_key = ".".join(part for part in fault["loc"] if isinstance(part, str))
    fitting = (each for each in definitions(section) if _with_names(each.key, key) == plain_key)
    allowed = next((each.allowed for each in fitting), "")
    wanted = {
        "finite_number": "a finite number",
        "float_type": "a number",
        "int_type": "a whole number",
        "string_type": "text in quotes",
        "bool_type": "true or false",
        "model_type": f"a table, written [{key}]",
        "dict_type": f"a table, written [{key}]",
        "list_type": f"a list, written [[{key}]]" if isinstance(value, dict) else "a list",
    }.get(kind, allowed)
    if key != plain_key and wanted.startswith("a list of"):
        wanted = wanted.partition(" numbers ")[2]
    shown = repr(value)[:60]
    if kind == "literal_error" and (near := nearest(str(value), re.findall('"(.*?)"', wanted))):
        shown += f'; did you mean "{near}"?'
    if kind == "int_type" and key.startswith("own."):
        shown += "; for fractions, write its default with a decimal point"
    return f"{key} must be {wanted}, not {shown}" if wanted else f"{key}: {fault['msg']}"
