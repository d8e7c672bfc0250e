"""Let scenarios that differ only in the sizes of some numbers share what is worked out from them.

Such scenarios have one shape: the same keys, names, formulas and whole numbers, and zeros in the
same places. Nearly all the replicates of a scenario with unknown keys have the same shape.
"""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeVar, cast

Made = TypeVar("Made")
_MOST_SHAPES = 16
"""A memo keeps so many shapes that changes lead to. Any more are worked out each time."""


class Memo:
    """This keeps results for all the scenarios of one shape. A copy of it is empty."""

    def __init__(self) -> None:
        self._results: dict[Hashable, tuple[tuple[object, ...], object]] = {}
        self._changed: dict[Hashable, Memo] = {}

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Memo, ()

    def get(self, name: Hashable, make: Callable[[], Made], *numbers: object) -> Made:
        """Give the result that has this name, which nobody may then change.

        It may depend on the shape, and on whatever is given as `numbers`. It is made again when
        those differ from the last time. An error is never kept, so a check can be a result too.
        """
        kept = self._results.get(name)
        if kept is None or kept[0] != numbers:
            kept = self._results[name] = numbers, make()
        return cast(Made, kept[1])

    def after(self, changes: Mapping[str, Any]) -> "Memo":
        """Give the memo of a scenario that is made from one of this shape by these changes."""
        shape = tuple((key, _shape_of(value)) for key, value in changes.items())
        if shape not in self._changed and len(self._changed) < _MOST_SHAPES:
            self._changed[shape] = Memo()
        return self._changed.get(shape) or Memo()


def _shape_of(value: object) -> Hashable:
    """Give `None` for a number whose size does not count. Write out any other value."""
    return None if type(value) is float and value else repr(value)
