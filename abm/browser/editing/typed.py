"""Write a value for its box, and read what is typed there."""

import math
import re
from decimal import Decimal
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic.fields import FieldInfo

from abm.files.toml import parse_value
from abm.scenario.writing import toml_value


def marks_of(field: FieldInfo | None) -> dict[str, Any]:
    """Give what a parameter's definition says of the tables that it may hold."""
    extra: Any = field.json_schema_extra if field else None
    return extra or {}


def kinds_of(kind: Any) -> list[Any]:
    """List the types that an annotation allows, other than that of `None`."""
    if get_origin(kind) is Annotated:
        return kinds_of(get_args(kind)[0])
    if get_origin(kind) in (Union, UnionType):
        return [each for inner in get_args(kind) for each in kinds_of(inner)]
    return [] if kind is NoneType else [kind]


def options_of(field: FieldInfo) -> list[str]:
    """List the values of a parameter that has only a few."""
    kinds = kinds_of(field.annotation)
    if kinds == [bool]:
        return ["false", "true"]
    if all(get_origin(kind) is Literal for kind in kinds):
        return [str(option) for kind in kinds for option in get_args(kind)]
    return []


def holds_entries(field: FieldInfo) -> bool:
    """Say whether a parameter is a table whose names the user chooses, as `effects` is."""
    return [get_origin(kind) for kind in kinds_of(field.annotation)] == [dict]


def as_typed(value: Any) -> str:
    """Write a value for its box, with all of its digits."""
    if value is None:
        return ""
    if isinstance(value, list) and value and all(type(x) in (int, float, str) for x in value):
        is_plainly_a_list = len(value) > 1 or isinstance(value[0], str)
        if is_plainly_a_list and not any("," in str(x) for x in value):
            return ", ".join(map(as_typed, value))
    return value if isinstance(value, str) else toml_value(value)


def read_typed(text: str, field: FieldInfo | None) -> Any:
    """Read what was typed for a parameter. An empty box is no value, and commas make a list."""
    if not (text := text.strip()):
        return None
    kinds = kinds_of(field.annotation) if field else [Any]
    value = parse_value(text)
    if isinstance(value, list | dict):
        return value
    if str in kinds or kinds == [dict[str, str]]:
        return text
    parts = [part.strip() for part in text.split(",") if part.strip()]
    if kinds == [list[str]]:
        return parts
    values = [_plain(part) for part in parts]
    may_be_a_list = kinds == [Any] and not marks_of(field).get("reach") and len(parts) > 1
    if [get_origin(kind) for kind in kinds] == [list]:
        return values
    if may_be_a_list and all(type(each) in (int, float) for each in values):
        return values
    return read_number(text)


def read_number(text: str) -> Any:
    """Read a number, also as 70% or 0,7. Anything else, such as the doubtful 1,500, stays text."""
    if re.fullmatch(r"-?(0,[0-9]+|[0-9]+,([0-9]{1,2}|[0-9]{4,})) ?%?", text):
        text = text.replace(",", ".")
    if re.fullmatch(r"-?[0-9]*\.?[0-9]+ ?%", text):
        return float(Decimal(text.rstrip(" %")) / 100)
    return _plain(text)


def _plain(text: str) -> Any:
    """Read a number, true, false or text. Anything else, such as a date, stays as typed."""
    value = parse_value(text)
    if type(value) is float and not math.isfinite(value):
        return text
    return value if type(value) in (bool, int, float, str) else text
