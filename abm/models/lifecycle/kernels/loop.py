"""One compiled loop calls the steps of any scenario in turn, for any number of years."""

from functools import cache
from typing import Any

from numba import types

from abm.engine.calls import address_of, caller, reference_type
from abm.engine.jit import outer_kernel
from abm.engine.references import by_reference
from abm.models.lifecycle.kernels.layout import (
    CALL,
    CENSUS_ROW,
    ROWS_NEEDED,
    ROWS_WITH_BITS,
    SIGHTINGS_NEEDED,
    SLOTS_NEEDED,
    YEAR,
    Herd,
    Program,
    Records,
    Work,
)

Arrays = tuple[Any, ...]
"""Python hands a kernel a plain tuple in much less time than a named one."""

_STREAM = types.UniTuple(types.int64, 4)
_ARGUMENTS = reference_type(Program), reference_type(Herd), _STREAM, reference_type(Work)
_call = caller(_ARGUMENTS)


@cache
def address_of_step(step: object, record: type) -> int:
    """Compile or load a step's kernel, and give its address."""
    return address_of(step, _ARGUMENTS, record)


@outer_kernel
def live(
    arrays: tuple[Arrays, Arrays, Arrays], calls: Records, run: tuple[int, int], stop: int
) -> None:
    """Make the calls from the one at the cursor up to `stop`. The `run` is a seed and a replicate.

    If that takes a census and there are more rows of it to fill, go on to the next year. Return
    early from a call that has asked for room, so that it can be made again.
    """
    program = by_reference(Program(*arrays[0]))
    herd = by_reference(Herd(*arrays[1]))
    work = by_reference(Work(*arrays[2]))
    cursor = herd.cursor
    while cursor[CALL] < stop:
        now = run[0], run[1], cursor[YEAR], 0
        step = calls[cursor[CALL]]
        _call(step.kernel, (program, herd, now, work), step.record)
        if cursor[ROWS_NEEDED] or cursor[SLOTS_NEEDED] or cursor[SIGHTINGS_NEEDED]:
            return
        cursor[CALL] += 1
        if cursor[CALL] == stop and 0 < cursor[CENSUS_ROW] < len(herd.census):
            cursor[YEAR] += 1
            cursor[CALL] = 0
            cursor[ROWS_WITH_BITS] = 0
