"""Use these to define a scenario's keys that hold a table by class, a file or some names."""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator

from abm.scenario.checking import dotted
from abm.scenario.parameter import Section, parameter
from abm.text import code

ASSUMED = "assumed: set by the scenario"
"""This is the source of every number that a user gives."""
LARGEST = 10**15
DEEPEST = 10
"""Tables may lie so many deep within each other."""

ByClass = float | Mapping[str, Any]
"""This is a number, or a table of them by age class, sex, tactic, range or label."""
Formulas = float | str | Mapping[str, Any]
"""This is the same, with a formula in place of any of the numbers."""


def _as_numbers(given: object, depth: int = 0) -> ByClass:
    if isinstance(given, dict) and depth < DEEPEST:
        return {name: _as_numbers(value, depth + 1) for name, value in given.items()}
    if isinstance(given, int | float) and _is_a_number(given):
        return float(given)
    hint = "; a formula cannot stand here" if isinstance(given, str) else ""
    raise ValueError(f"expected a number or a table of numbers, not {repr(given)[:60]}{hint}")


def _as_formulas(given: object, path: tuple[str, ...] = ()) -> Formulas:
    if isinstance(given, dict) and len(path) < DEEPEST:
        return {name: _as_formulas(value, (*path, name)) for name, value in given.items()}
    if isinstance(given, str):
        return given
    if isinstance(given, int | float) and _is_a_number(given):
        return float(given)
    under = f" under {'.'.join(path)[:80]}" if path else ""
    raise ValueError(
        f"expected a number, a formula or a table of them{under}, not {repr(given)[:60]}"
    )


def _is_a_number(given: float) -> bool:
    return type(given) in (int, float) and abs(given) <= LARGEST


def _as_list(given: object) -> object:
    return [given] if isinstance(given, str) else given


def _as_absolute(given: object) -> object:
    return str(Path(given).expanduser().absolute()) if isinstance(given, str | Path) else given


Table = Annotated[Any, BeforeValidator(_as_numbers)]
"""A key of this type holds a `ByClass`."""
Tables = Annotated[dict[str, Any], BeforeValidator(_as_numbers)]
"""A key of this type holds one under each of some names."""
FormulaTable = Annotated[Any, BeforeValidator(_as_formulas)]
FormulaTables = Annotated[dict[str, Any], BeforeValidator(_as_formulas)]
"""Those two are the same for `Formulas`."""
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


def formulas(default: object, meaning: str, low: float = -math.inf, high: float = math.inf) -> Any:
    """Define a key like `table`, in which a formula may stand for any number."""
    field = table(default, meaning, low, high)
    field.json_schema_extra["has_formulas"] = True
    return field


def named_formulas(
    default: object, meaning: str, low: float = -math.inf, high: float = math.inf
) -> Any:
    """Define a key like `named_tables`, in which a formula may stand for any number."""
    field = named_tables(default, meaning, low, high)
    field.json_schema_extra["has_formulas"] = True
    return field


def formulas_in(key: str, given: Formulas | None) -> dict[str, str]:
    """Give each formula of a table, by its dotted key."""
    return {leaf: value for leaf, value in dotted({key: given}).items() if isinstance(value, str)}


def table_in_words(given: Formulas | None) -> str:
    """Write a number, a formula or a table of them, for the ODD text."""
    entries = []
    for path, value in dotted({"": given}).items():
        words = code(" ".join(value.split())) if isinstance(value, str) else f"{value:g}"
        entries.append(f"{words} for {code(path[1:])}" if path else words)
    return ", ".join(entries) or "an empty table"


def with_stand_ins(given: Formulas | None) -> ByClass | None:
    """Put a half in place of each formula, where all that matters is that it is neither 0 nor 1."""
    if isinstance(given, Mapping):
        return {name: with_stand_ins(inner) for name, inner in given.items()}
    return 0.5 if isinstance(given, str) else given


def tables_by_class(section: Section) -> Iterator[tuple[str, Formulas, tuple[float, float]]]:
    """Give the name, the value and the bounds of each of a section's `table` keys that is set."""
    for name, bounds in _keys_by_class(type(section)).items():
        if (value := getattr(section, name)) is not None:
            yield name, value, bounds


@cache
def _keys_by_class(kind: type[Section]) -> dict[str, tuple[float, float]]:
    extras: dict[str, Any] = {name: x.json_schema_extra for name, x in kind.model_fields.items()}
    return {name: extra["reach"] for name, extra in extras.items() if extra.get("by_class")}


def has_formula(given: Formulas | None) -> bool:
    """Say whether any entry of a table is a formula."""
    if isinstance(given, dict):
        return any(map(has_formula, given.values()))
    return isinstance(given, str)


def numbers_in(given: ByClass | None) -> list[float]:
    """List all the numbers of a table."""
    if given is None:
        return []
    if isinstance(given, Mapping):
        return [number for inner in given.values() for number in numbers_in(inner)]
    return [given]


def refuse_keys(key: str, section: Section, names: Iterable[str], reason: str) -> None:
    """Raise `ValueError` with the reason, if the section sets any of these names."""
    for name in names:
        if getattr(section, name) is not None:
            raise ValueError(f"{key}.{name} {reason}")
