"""Use these to define a scenario's keys that hold a table by class, a file or some names."""

import math
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from abm.scenario.parameter import Section, parameter

ASSUMED = "assumed: set by the scenario"
"""This is the source of every number that a user gives."""
LARGEST = 10**15
DEEPEST = 6
"""Tables may lie so many deep within each other."""

ByClass = float | Mapping[str, Any]
"""This is a number, or a table of them by age class, sex, tactic or range."""


def _as_numbers(given: object, depth: int = 0) -> ByClass:
    if isinstance(given, dict) and depth < DEEPEST:
        return {name: _as_numbers(value, depth + 1) for name, value in given.items()}
    if isinstance(given, int | float) and type(given) in (int, float) and abs(given) <= LARGEST:
        return float(given)
    raise ValueError(f"expected a number or a table of numbers, not {repr(given)[:60]}")


def _as_list(given: object) -> object:
    return [given] if isinstance(given, str) else given


def _as_absolute(given: object) -> object:
    return str(Path(given).expanduser().absolute()) if isinstance(given, str | Path) else given


Table = Annotated[Any, BeforeValidator(_as_numbers)]
"""A key of this type holds a `ByClass`."""
Tables = Annotated[dict[str, Any], BeforeValidator(_as_numbers)]
"""A key of this type holds one under each of some names."""
File = Annotated[str, BeforeValidator(_as_absolute)]
Names = Annotated[list[str], BeforeValidator(_as_list)]


def table(default: object, meaning: str, low: float = 0, high: float = math.inf) -> Any:
    """Define a key that holds a number or a table by class, with each number between two bounds."""
    field = named_tables(default, meaning, low, high)
    field.json_schema_extra["by_class"] = True
    return field


def named_tables(default: object, meaning: str, low: float = 0, high: float = math.inf) -> Any:
    """Define a key whose entries go by other names than those of classes, such as variables'."""
    field = parameter(default, meaning, ASSUMED)
    field.json_schema_extra["reach"] = low, high
    return field


def tables_by_class(section: Section) -> Iterator[tuple[str, ByClass, tuple[float, float]]]:
    """Give the name, the value and the bounds of each of a section's `table` keys that is set."""
    values = dict(section)
    for name, field in type(section).model_fields.items():
        extra: Any = field.json_schema_extra
        if extra.get("by_class") and values[name] is not None:
            yield name, values[name], extra["reach"]


def numbers_in(given: ByClass | None) -> list[float]:
    """List all the numbers of a table."""
    if given is None:
        return []
    if isinstance(given, Mapping):
        return [number for inner in given.values() for number in numbers_in(inner)]
    return [given]


def refuse_keys(key: str, section: Section, names: Iterable[str], reason: str) -> None:
    """Raise `ValueError` with the reason, if the section sets any of these names."""
    values = dict(section)
    for name in names:
        if values[name] is not None:
            raise ValueError(f"{key}.{name} {reason}")
