"""Add animals to the herd, and give them all that they start life with."""

from typing import NamedTuple

from abm.engine.arrays import Rows
from abm.engine.draws import Stream
from abm.engine.jit import leaf, step_kernel
from abm.engine.making import fill
from abm.engine.on_demand import on_demand
from abm.engine.rows import number
from abm.models.lifecycle.kernels.layout import (
    DAMS_SLOT,
    FIRST_BITS,
    FIRST_NEW,
    ID,
    LAST_ID,
    MATES_SLOT,
    ROWS_NEEDED,
    SIRES_SLOT,
    SIZE,
    SLOT,
    Herd,
    Program,
    Work,
)
from abm.models.lifecycle.kernels.records import NONE
from abm.models.lifecycle.kernels.traits import draw_traits

LARGEST_ID = 2**32 - 1


class Admission(NamedTuple):
    """Python has put some animals into the herd."""

    season: int


@leaf
def has_room(herd: Herd, more: int) -> bool:
    """Say whether so many more animals fit. If they do not, ask for room.

    The step must then return with nothing changed, and it is called again once there is room.
    """
    cursor = herd.cursor
    if cursor[SIZE] + more > herd.whole.shape[1] or cursor[LAST_ID] + more > LARGEST_ID:
        cursor[ROWS_NEEDED] = more
    return bool(cursor[ROWS_NEEDED] == 0)


@on_demand
@leaf
def add_rows(herd: Herd, count: int) -> None:
    """Add so many rows with new ids. The caller puts them into cells, and into the counts."""
    first, last_id = herd.cursor[SIZE], herd.cursor[LAST_ID]
    for kept in herd.kept_whole[2:]:  # The first two are the ids and the cells.
        if kept < FIRST_BITS:
            fill(herd.whole[kept, first : first + count], 0)
    number(herd.whole[ID, first : first + count], last_id + 1)
    herd.cursor[SIZE] = first + count
    herd.cursor[LAST_ID] = last_id + count


@leaf
def init_newcomers(program: Program, herd: Herd, now: Stream, first: int, mothers: Rows) -> None:
    """Give the animals from the row `first` on their traits and their inbreeding.

    Founders have no `mothers`. The calls that follow give them any loci, memories and states.
    """
    if program.traits.size:
        draw_traits(program, herd, now, first, mothers)
    if program.options[0].inbreeding != NONE:
        _set_inbreeding(program, herd, first, mothers)


@on_demand
@leaf
def _set_inbreeding(program: Program, herd: Herd, first: int, mothers: Rows) -> None:
    whole = herd.whole
    for k in range(mothers.size):
        whole[DAMS_SLOT, first + k] = whole[SLOT, mothers[k]]
        whole[SIRES_SLOT, first + k] = whole[MATES_SLOT, mothers[k]]
    for row in range(first, herd.cursor[SIZE]):
        dam, sire = whole[DAMS_SLOT, row], whole[SIRES_SLOT, row]
        herd.real[program.options[0].inbreeding, row] = herd.kinship[dam, sire]


@step_kernel
@leaf
def admit(program: Program, herd: Herd, now: Stream, work: Work, step: Admission) -> None:
    """Give a founder's variables to the animals that Python has added."""
    init_newcomers(program, herd, now, herd.cursor[FIRST_NEW], work.rows[:0])
