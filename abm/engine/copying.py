"""Copy doubles from one array to another, on the widest registers."""

from numba import types

from abm.engine.arrays import Floats
from abm.engine.jit import leaf
from abm.engine.lanes import LANES, Window, on_lanes


@on_lanes([types.float64], [types.float64])
def _copy_lanes(values: Window, out: Window) -> None:
    out.store(values.load())


@leaf
def copy_values(values: Floats, out: Floats) -> None:
    """Copy the values to the start of `out`, which must not overlap them in part."""
    if values.size < LANES:
        for k in range(values.size):
            out[k] = values[k]
        return
    last = values.size - LANES
    for start in range(0, last, LANES):
        _copy_lanes((values, start), (out, start))
    _copy_lanes((values, last), (out, last))
