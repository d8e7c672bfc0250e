"""Turn named tuples of numbers into the NumPy records that kernels read.

Python builds a record as a named tuple, so a missing or misspelt field is an error. A kernel reads
the same fields under the same names.
"""

from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple, get_type_hints

import numpy as np
from numpy.typing import NDArray

Record = tuple[Any, ...]
"""A record is a named tuple whose fields are `int`, `bool`, `float` or other records."""
_NUMBERS: dict[type, type] = {int: np.int64, bool: np.int64, float: np.float64}


class ArrayOf(NamedTuple):
    """This marks a field as an array, so that kernels can be compiled before there is one."""

    items: type
    """This is a NumPy type of number, or a kind of record."""
    axes: int = 1


@cache
def dtype_of(kind: type) -> np.dtype[Any]:
    """Give the NumPy type of a kind of record or number."""
    if issubclass(kind, tuple):
        return np.dtype([(name, dtype_of(field)) for name, field in get_type_hints(kind).items()])
    if issubclass(kind, np.number):
        return np.dtype(kind)
    if kind in _NUMBERS:
        return np.dtype(_NUMBERS[kind])
    raise TypeError(f"a record cannot hold a {kind.__name__}")


def as_array(kind: type, records: Iterable[Record]) -> NDArray[Any]:
    """Make an array of records of one kind."""
    return np.array(list(records), dtype_of(kind))
