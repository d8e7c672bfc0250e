"""Count, sum and search a column."""

from typing import Any

import numpy as np
from numba import types
from numpy.typing import NDArray

from abm.engine.arrays import Codes, Counts, Rows, Values
from abm.engine.bits import SPARE, count_bits, lanes_with, list_rows
from abm.engine.jit import leaf, shared
from abm.engine.lanes import DOUBLE, LANES, Window, on_lanes
from abm.engine.scratch import block_of
from abm.engine.threads import by_rows, joined_rows

_BYTE = np.dtype(np.uint8)


@leaf
def count_code(codes: Codes, code: int) -> int:
    """Count the animals that have this code. Only kernels can call it."""
    count: Any = 0
    for start in range(0, codes.size, LANES):
        count += np.int64(count_bits(lanes_with((codes, start), code)))
    return int(count)


@by_rows("codes", join=sum)
def count_codes(codes: Codes, kinds: int) -> Counts:
    """Count the animals that have each of the first `kinds` codes. Any other code is an error."""
    counts, counted = np.zeros(kinds, np.int64), 0
    for kind in range(kinds):
        if counted == codes.size:
            break
        counts[kind] = count_code(codes, kind)
        counted += counts[kind]
    if counted != codes.size:
        raise ValueError("a column of categories holds a code that stands for no category")
    return counts


@leaf
def _find(codes: Codes, code: int, rows: Rows) -> int:
    found: Any = 0
    for start in range(0, codes.size, LANES):
        found += np.int32(list_rows((rows, found), lanes_with((codes, start), code), start))
    return int(found)


@by_rows("codes", join=joined_rows)
def rows_with(codes: Codes, code: int) -> Rows:
    """Give the rows that hold this code."""
    rows = np.empty(codes.size + SPARE, np.uint32)
    return rows[: _find(codes, code, rows)]


def rows_where(mask: NDArray[np.bool_]) -> Rows:
    """Give the rows in which the mask is true."""
    return rows_with(np.ascontiguousarray(mask).view(_BYTE), 1)


@on_lanes([types.float32], [types.float64])
def _add_lanes(values: Window, sums: Window) -> None:
    sums.store(sums.load() + values.load(0.0).to("fpext", DOUBLE))


@on_lanes([types.float32], [types.float64])
def _add_squares(values: Window, sums: Window) -> None:
    wide = values.load(0.0).to("fpext", DOUBLE)
    sums.store(sums.load() + wide * wide)


@leaf
def _sum(values: Values, squared: bool) -> float:
    sums, total = block_of(np.float64), 0.0
    for lane in range(LANES):
        sums[lane] = 0
    if squared:
        for start in range(0, values.size, LANES):
            _add_squares((values, start), (sums, 0))
    else:
        for start in range(0, values.size, LANES):
            _add_lanes((values, start), (sums, 0))
    for lane in range(LANES):
        total += sums[lane]
    return total


@leaf
def moments(values: Values) -> tuple[float, float]:
    """Give the mean and the variance. Only kernels can call it."""
    size = max(values.size, 1)
    average = _sum(values, False) / size
    return average, max(_sum(values, True) / size - average * average, 0.0)


@by_rows("values", join=sum)
def _total(values: Values) -> float:
    return _sum(values, False)


@shared
def mean(values: Values) -> float:
    """Give the mean, or 0 for no values.

    The order of additions is fixed, so every machine agrees.
    """
    return _total(values) / max(values.size, 1)
