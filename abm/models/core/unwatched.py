"""These functions serve an unwatched model, which is one of which only the census will be read."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

T = TypeVar("T")


def as_rows(columns: dict[str, Any]) -> list[dict[str, Any]]:
    """Turn arrays by name into rows of plain numbers."""
    values = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in values]


def steady(method: Callable[[Any], T]) -> Callable[[Any], T]:
    """Mark a method that depends on the parameters alone.

    An unwatched model works it out once for each set of parameters.
    """
    name = f"_steady {method.__qualname__}"

    @wraps(method)
    def kept(model: Any) -> T:
        epoch, value = model.__dict__.get(name, (None, None))
        if epoch is not model.parameters:
            value = method(model)
            if model._unwatched:
                model.__dict__[name] = model.parameters, value
        return value  # type: ignore[no-any-return]

    return kept
