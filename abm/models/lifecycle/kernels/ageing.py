"""Make every animal a year older."""

from typing import NamedTuple

import numpy as np

from abm.engine.draws import Stream
from abm.engine.jit import leaf, step_kernel
from abm.engine.on_demand import on_demand
from abm.models.lifecycle.kernels.herd import remove
from abm.models.lifecycle.kernels.layout import (
    AGE,
    CELL,
    DEAD,
    OLDER,
    SIZE,
    TOO_OLD,
    Herd,
    Program,
    Work,
)
from abm.models.lifecycle.kernels.records import NONE


class Birthday(NamedTuple):
    """All animals have their birthday in this season."""

    season: int


@step_kernel
@leaf
def grow_older(program: Program, herd: Herd, now: Stream, work: Work, step: Birthday) -> None:
    """Move each animal to the next age's cell. Those that would pass the greatest age die."""
    options, older = program.options[0], program.codes[OLDER]
    cells, counts = herd.whole[CELL], herd.counts
    for cell in range(counts.size):
        if older[cell] == NONE and counts[cell]:
            _remove_the_oldest(program, herd, step.season, work)
            break
    for cell in range(counts.size - 1, -1, -1):
        if older[cell] > cell:
            counts[older[cell]] += counts[cell]
            counts[cell] = 0
    cells_of_one_age = np.uint32(options.sexes * options.to_males)
    first_of_the_oldest = np.uint32(counts.size - cells_of_one_age)
    for row in range(herd.cursor[SIZE]):
        cells[row] += cells_of_one_age if cells[row] < first_of_the_oldest else np.uint32(0)
    if options.keeps_ages:
        ages = herd.whole[AGE]
        for row in range(herd.cursor[SIZE]):
            ages[row] += 1


@on_demand
@leaf
def _remove_the_oldest(program: Program, herd: Herd, season: int, work: Work) -> None:
    older, cells = program.codes[OLDER], herd.whole[CELL]
    found = 0
    for row in range(herd.cursor[SIZE]):
        work.rows[found] = row
        found += older[cells[row]] == NONE
    for row in work.rows[:found]:
        herd.totals_by_cell[season, DEAD, cells[row]] -= 1  # They are in no season's risks.
    remove(herd, work.rows[:found], season)
    herd.year_totals[TOO_OLD] += found
