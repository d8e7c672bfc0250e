"""Find the mothers of this year's young."""

import numpy as np

from abm.engine.draws import Stream
from abm.engine.jit import inner, leaf, step_kernel
from abm.engine.making import empty, zeros
from abm.engine.on_demand import on_demand
from abm.models.lifecycle.kernels.layout import (
    AGE_OF,
    CELL,
    ID,
    MOTHER,
    SIZE,
    Codes,
    Herd,
    Program,
    Work,
)
from abm.models.lifecycle.kernels.records import NONE, Span

_GOLDEN = 1640531527
"""Multiplying by this spreads consecutive ids evenly over 32 bits."""


@inner
def rows_of_mothers(program: Program, herd: Herd) -> Codes:
    """Give each animal of age 0 its mother's row. Give orphans and all others `NONE`."""
    size, whole, ages = herd.cursor[SIZE], herd.whole, program.codes[AGE_OF]
    ids = whole[ID]
    places = 2 * size + 1
    table = zeros(places, np.uint32)  # This is a hash table of the rows, each plus 1.
    for row in range(size):
        place = _hashed(ids[row], places)
        while table[place]:
            place = (place + 1) % places
        table[place] = row + 1

    mothers = empty(size, np.int32)
    for row in range(size):
        mothers[row] = NONE
        if ages[whole[CELL, row]] == 0:
            place = _hashed(whole[MOTHER, row], places)
            while table[place] and ids[table[place] - 1] != whole[MOTHER, row]:
                place = (place + 1) % places
            mothers[row] = np.int64(table[place]) - 1
    return mothers


@leaf
def _hashed(animal: int, places: int) -> int:
    return int(((np.int64(animal) * _GOLDEN) & 0xFFFFFFFF) * places >> 32)


@on_demand
def find_ties(program: Program, herd: Herd) -> None:
    """Bring `with_young` and `orphan` up to date. A founder is no orphan."""
    options, real, whole = program.options[0], herd.real, herd.whole
    mothers, ages = rows_of_mothers(program, herd), program.codes[AGE_OF]
    for row in range(mothers.size):
        real[options.with_young, row] = 0
    for row in range(mothers.size):
        is_young = ages[whole[CELL, row]] == 0 and whole[MOTHER, row] != 0
        real[options.orphan, row] = is_young and mothers[row] == NONE
        if mothers[row] != NONE:
            real[options.with_young, mothers[row]] = 1


@step_kernel
def update_ties(program: Program, herd: Herd, now: Stream, work: Work, _: Span) -> None:
    """Find the ties as a step of its own, before a formula that reads them."""
    find_ties(program, herd)
