"""Make a control for each parameter, from its definition."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, get_args, get_origin

from pydantic.fields import FieldInfo

from abm.files.toml import parse_value
from abm.scenario import writing
from abm.scenario.base import Scenario
from abm.scenario.checking import dotted
from abm.scenario.parameter import Definition, Section, definitions, holds_list

_NOT_FOR_ONE_RUN = ("format", "model", "model_class", "replicates", "sources")
_WHOLE_REACH = 4
"""Bounds this close are the slider's ends. Wider ones only keep out nonsense."""
_MOST_STEPS = 250
_ROUNDING_ERROR = 1e-9


class Slider(NamedTuple):
    """A slider covers a convenient part of a parameter's range. The rest can be typed."""

    low: float
    high: float
    step: float


@dataclass(frozen=True)
class Control:
    """A control sets one parameter of one scenario."""

    key: str
    table: str
    """This names the table that has the parameter, and is empty at the top of the file."""
    definition: Definition
    options: tuple[str, ...]
    slider: Slider | None
    is_list: bool
    only_at_start: bool

    def read(self, text: str) -> Any:
        """Read the value that was typed. An empty box is an empty list, or else no value."""
        if not text.strip():
            return [] if self.is_list else None
        return parse_value(text)


def shown(value: Any) -> str:
    """Write a value for its box.

    A fraction shows six digits, and keeps the rest until it is edited.
    """
    if value is None:
        return ""
    return value if isinstance(value, str) else writing.shown(value)


def controls_of(scenario: Scenario) -> dict[str, Control]:
    """Give a scenario's controls by dotted key, in the order of a scenario file."""
    return {
        control.key: control
        for control in _under(scenario, "", scenario)
        if control.key.split(".")[0] not in _NOT_FOR_ONE_RUN
    }


def _under(section: Section, prefix: str, scenario: Scenario) -> Iterator[Control]:
    """Yield the controls of a section, and of the tables within it.

    This walks the values and not the classes, since a scenario can add tables of its own.
    """
    yield from _own_controls(section, prefix, scenario)
    for name, inner in section:
        if isinstance(inner, Section) and inner.holds_parameters:
            yield from _under(inner, f"{prefix}{name}.", scenario)
        elif isinstance(inner, dict):
            for label, table in inner.items():
                if isinstance(table, Section):
                    yield from _under(table, f"{prefix}{name}.{label}.", scenario)


def _own_controls(section: Section, prefix: str, scenario: Scenario) -> Iterator[Control]:
    kind = type(section)
    fields = kind.model_fields | (kind.other_forms.model_fields if kind.other_forms else {})
    for definition in definitions(kind):
        name = definition.key
        if name not in fields or not hasattr(section, name):
            continue
        field = fields[name]
        options = _options(field)
        for key, value in dotted({prefix + name: getattr(section, name)}).items():
            table = prefix.removesuffix(".")
            if not table and key != name:  # The parameter is itself a table.
                table = name
            slides = bool(prefix or definition.reach) and type(value) in (int, float)
            yield Control(
                key=key,
                table=table,
                definition=definition,
                options=options,
                slider=_slider(field, value, definition) if slides and not options else None,
                is_list=holds_list(field) or isinstance(value, list),
                only_at_start=key == "seed" or scenario.only_at_start(key),
            )


def _options(field: FieldInfo) -> tuple[str, ...]:
    if field.annotation is bool:
        return "false", "true"
    is_choice = get_origin(field.annotation) is Literal
    return tuple(map(str, get_args(field.annotation))) if is_choice else ()


def _slider(field: FieldInfo, value: float, definition: Definition) -> Slider:
    low, high = definition.bounds
    if high - low > _WHOLE_REACH:
        least_reach = 100 if definition.whole else 1
        reach = _round_up(max(3 * abs(value), least_reach))
        low, high = max(low, -reach), min(high, reach)

    step = _round_up((high - low) / _MOST_STEPS)
    if definition.whole:
        step = max(step, 1)
    first = math.ceil(low / step - _ROUNDING_ERROR)
    last = math.floor(high / step + _ROUNDING_ERROR)

    excluded = {
        side: getattr(bound, side)
        for bound in field.metadata
        for side in ("gt", "lt")
        if hasattr(bound, side)
    }
    if first * step == excluded.get("gt"):
        first += 1
    if last * step == excluded.get("lt"):
        last -= 1
    return Slider(*(float(f"{steps * step:.10g}") for steps in (first, last, 1)))


def _round_up(value: float) -> float:
    """Round up to 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= value)
