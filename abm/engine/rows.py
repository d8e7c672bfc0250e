"""Close the rows of the dead and fill those of newcomers, in all columns with one call."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numba import carray, types
from numba.extending import intrinsic
from numpy.typing import NDArray

from abm.engine.arrays import Ids, Rows
from abm.engine.jit import inline, kernel

Layout = NDArray[np.uint64]
"""A layout holds each column's address, the size of an entry, and the bits of its default."""


def layout_of(columns: Iterable[tuple[NDArray[Any], Any]]) -> Layout:
    """Make the layout of these arrays and defaults. It holds only as long as those arrays do."""
    entries = []
    for array, default in columns:
        bits = np.array(default).astype(array.dtype).view(f"u{array.itemsize}")
        entries.append((array.ctypes.data, array.itemsize, bits))
    return np.array(entries, np.uint64)


@intrinsic  # type: ignore[untyped-decorator]
def _pointer(context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return builder.inttoptr(given[0], context.get_value_type(types.voidptr))

    return types.voidptr(types.uint64), generate


@inline
def move_from_end(column: NDArray[Any], size: int, holes: Rows) -> None:
    """Close the holes, last first, with the last rows. Only as many values move as have died."""
    for k in range(holes.size):
        column[holes[np.uint64(holes.size - 1 - k)]] = column[np.uint64(size - 1 - k)]


@kernel
def fill_from_end(column: NDArray[Any], size: int, holes: Rows) -> None:
    """Let Python close the holes of one column, as `move_from_end` does."""
    move_from_end(column, size, holes)


@kernel
def close_rows(layout: Layout, size: int, holes: Rows) -> None:
    """Close the holes in every column of the layout, as `fill_from_end` does in one."""
    for k in range(len(layout)):
        start, width = _pointer(layout[k, 0]), layout[k, 1]
        if width == 1:
            move_from_end(carray(start, size, np.uint8), size, holes)
        elif width == 2:
            move_from_end(carray(start, size, np.uint16), size, holes)
        elif width == 4:
            move_from_end(carray(start, size, np.uint32), size, holes)
        else:
            move_from_end(carray(start, size, np.uint64), size, holes)


@inline
def number(ids: Ids, first: int) -> None:
    """Fill the array with consecutive ids, from `first` on."""
    for k in range(ids.size):
        ids[k] = first + k


@kernel
def open_rows(layout: Layout, ids: Ids, first: int, end: int, first_id: int) -> None:
    """Give these rows each column's default, and their ids."""
    for k in range(len(layout)):
        start, width, bits = _pointer(layout[k, 0]), layout[k, 1], layout[k, 2]
        if width == 1:
            carray(start, end, np.uint8)[first:].fill(bits)
        elif width == 2:
            carray(start, end, np.uint16)[first:].fill(bits)
        elif width == 4:
            carray(start, end, np.uint32)[first:].fill(bits)
        else:
            carray(start, end, np.uint64)[first:].fill(bits)
    number(ids[first:end], first_id)
