"""Each parameter is defined once, with its default, bounds, meaning and source.

The checks, `partmig init`, the reference page and the report all read these definitions.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Literal, get_args, get_origin

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field
from pydantic.fields import FieldInfo


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


_SIGNS = {"gt": "above", "ge": "at least", "lt": "below", "le": "at most"}
NAME = "NAME"
"""This stands in a key for a name of the user's own."""
Whole = Annotated[int, BeforeValidator(_whole)]
"""This is an integer, which may also be written as 1e6 or 100.0."""
Probability = Annotated[float, Field(ge=0, le=1)]


def parameter(
    default: Any,
    meaning: str,
    source: str = "",
    known: Sequence[tuple[Any, str]] = (),
    **bounds: Any,
) -> Any:
    """Define a field. A biological one has a `source`: published, calibrated or assumed.

    That is the source of the default. `known` gives other values that have one, with theirs.
    """
    extra: dict[str, Any] = {"source": source, "known": list(known)}
    return Field(default, description=meaning, json_schema_extra=extra, **bounds)


def number(
    default: Any, meaning: str, low: Any, high: Any, source: str = "assumed", **more: Any
) -> Any:
    """Define a biological parameter that lies between two bounds."""
    return parameter(default, meaning, source, ge=low, le=high, **more)


def chance(default: Any, meaning: str, source: str = "assumed", **more: Any) -> Any:
    """Define a biological parameter that lies from 0 to 1."""
    return number(default, meaning, 0, 1, source, **more)


def chance_list(default: list[Any], meaning: str, source: str = "assumed", **more: Any) -> Any:
    """Define a list that must be as long as its default. The field's type bounds its entries."""
    size: Any = {"min_length": len(default), "max_length": len(default)}
    return parameter(default, meaning, source, **size, **more)


class Section(BaseModel):
    """A table of a scenario file. Unknown keys, NaN and loosely typed values are refused."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True
    )

    other_forms: ClassVar["type[Section] | None"] = None
    """These keys may be given in place of the fields, and are turned into them."""

    holds_parameters: ClassVar[bool] = True
    """A table that only keeps a record is left out of every list of a scenario's parameters."""

    @classmethod
    def make_way(cls, given: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        """Rewrite `given` so that `changes` can be laid over it with no contradiction."""
        return given


@dataclass(frozen=True)
class Definition:
    """This describes a parameter as the documentation shows it."""

    key: str
    default: Any
    meaning: str
    allowed: str
    source: str
    known: list[tuple[Any, str]]
    other_form: bool
    whole: bool
    reach: tuple[float, float] | None = None
    """If the key may hold a table of numbers, these are the bounds of each."""

    bounds: tuple[float, float] = (-math.inf, math.inf)
    """These are the bounds of the key's number or numbers, whether or not it holds a table."""

    def source_of(self, value: Any) -> str:
        """Say where this value of the parameter comes from."""
        if not self.source or self.reach or value == self.default or value is None:
            return self.source
        sources = (source for known, source in self.known if known == value)
        return next(sources, "assumed: set by the scenario")


def section_of(field: FieldInfo) -> type[Section] | None:
    """Give the class of the table, or of the list of tables, that a field holds."""
    for kind in (field.annotation, *get_args(field.annotation)):
        if isinstance(kind, type) and issubclass(kind, Section):
            return kind
    return None


def holds_list(field: FieldInfo) -> bool:
    """Say whether the field is a list."""
    return get_origin(field.annotation) is list


def holds_names(field: FieldInfo) -> bool:
    """Say whether the field holds tables under names of the user's own, as in [ranges.park]."""
    return get_origin(field.annotation) is dict and section_of(field) is not None


def definitions(section: type[Section], prefix: str = "") -> Iterator[Definition]:
    """Give the definition of every parameter in and under a section, with its dotted key."""
    others = section.other_forms.model_fields if section.other_forms else {}
    for name, field in (section.model_fields | others).items():
        if inner := section_of(field):
            table = f"{name}.{NAME}" if holds_names(field) else name
            yield from definitions(inner, f"{prefix}{table}.")
            continue
        extra: Any = field.json_schema_extra
        yield Definition(
            key=prefix + name,
            default=None if field.is_required() else field.default,
            meaning=field.description or "",
            allowed=_allowed(field),
            source=extra["source"],
            known=extra["known"],
            other_form=name in others,
            whole=_is_whole(field.annotation),
            reach=extra.get("reach"),
            bounds=extra.get("reach") or _ends(field),
        )


def _ends(field: FieldInfo) -> tuple[float, float]:
    given = {
        sign: getattr(bound, sign)
        for bound in field.metadata
        for sign in _SIGNS
        if hasattr(bound, sign)
    }
    low = given.get("ge", given.get("gt", -math.inf))
    high = given.get("le", given.get("lt", math.inf))
    return low, high


def _is_whole(kind: Any) -> bool:
    return kind is int or any(map(_is_whole, get_args(kind)))


def _allowed(field: FieldInfo) -> str:
    for kind in (field.annotation, *get_args(field.annotation)):
        if get_origin(kind) is Literal:
            return " or ".join(
                f'"{option}"' if isinstance(option, str) else str(option)
                for option in get_args(kind)
            )
    if sizes := [bound.max_length for bound in field.metadata if hasattr(bound, "max_length")]:
        if field.annotation is str:
            return f"text of at most {sizes[0]:,} characters"
        if field.annotation == list[str]:
            return f"a list of at most {sizes[0]:,} names"
        return f"a list of {sizes[0]} numbers {_allowed_in_list(field)}".strip()
    extra: Any = field.json_schema_extra
    if reach := extra.get("reach"):
        ends = ""
        if reach[1] == 1:
            ends = f" from {reach[0]:,g} to {reach[1]:,g}"
        elif not reach[0]:
            ends = " from 0 up"
        if extra.get("has_formulas"):
            ends += " or a formula"
        return f"a number{ends}, or a table of them"
    return _bounded(field.metadata)


def _allowed_in_list(field: FieldInfo) -> str:
    """Put the bounds of a list's entries into words."""
    marks = get_args(get_args(field.annotation)[0])[1:]
    words = _bounded([bound for mark in marks for bound in getattr(mark, "metadata", ())])
    return "from 0 to 1" if words == "at least 0 and at most 1" else words


def _bounded(bounds: Sequence[Any]) -> str:
    return " and ".join(
        f"{word} {getattr(bound, name):,}"
        for name, word in _SIGNS.items()
        for bound in bounds
        if hasattr(bound, name)
    )
