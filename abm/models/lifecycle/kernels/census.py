"""Take the census, and clear the year's totals after it."""

from typing import NamedTuple

import numpy as np

from abm.engine.arrays import Floats
from abm.engine.draws import Stream
from abm.engine.jit import leaf, step_kernel
from abm.engine.making import fill
from abm.engine.on_demand import on_demand
from abm.engine.tally import moments
from abm.models.lifecycle.kernels.layout import (
    CENSUS_ROW,
    COUNTED,
    SIZE,
    THIS_YEAR,
    Herd,
    Program,
    Work,
)
from abm.models.lifecycle.kernels.records import (
    ANIMALS,
    ANIMALS_BY_CODE,
    CONDITION,
    GENETIC_MOMENTS,
    MEAN,
    SURVEY_RESULT,
    YEAR_TOTAL,
)


class CensusTime(NamedTuple):
    """The census is taken just before this season."""

    season: int


@step_kernel
@leaf
def clear_totals(program: Program, herd: Herd, now: Stream, work: Work, step: CensusTime) -> None:
    """Begin a year in which nothing has happened, and no survey has been made."""
    fill(herd.year_totals, 0)
    fill(herd.survey_results[THIS_YEAR], np.nan)


@step_kernel
@leaf
def take_census(program: Program, herd: Herd, now: Stream, work: Work, step: CensusTime) -> None:
    """Fill the next row of the census, which must hold zeros."""
    size, counts = herd.cursor[SIZE], herd.counts
    out = herd.census[herd.cursor[CENSUS_ROW]]
    herd.cursor[CENSUS_ROW] += 1
    counted = herd.totals_by_cell[step.season, COUNTED]
    for cell in range(counts.size):
        counted[cell] += counts[cell]

    for index in range(program.census_entries.size):
        entry = program.census_entries[index]
        source, of, place = entry.source, entry.of, entry.place
        if source == ANIMALS:
            out[place] = size
        elif source == ANIMALS_BY_CODE:
            codes, columns = program.codes[of], out[place:]
            for cell in range(counts.size):
                columns[np.uint32(codes[cell])] += counts[cell]
        elif source == YEAR_TOTAL:
            out[place] = herd.year_totals[of]
        elif source == GENETIC_MOMENTS:
            _note_genetic_moments(program, herd, of, out[place:])
        elif source == MEAN:
            out[place] = _mean_of(herd, of)
        elif source == CONDITION:
            out[place] = herd.conditions[of, 0]
        elif source == SURVEY_RESULT:
            out[place] = herd.survey_results[THIS_YEAR, of]
        else:
            raise AssertionError("a census column has an unknown source")


@on_demand
@leaf
def _note_genetic_moments(program: Program, herd: Herd, index: int, out: Floats) -> None:
    trait, size = program.traits[index], herd.cursor[SIZE]
    mean, variance = moments(herd.real[trait.genetic, :size])
    out[0] = trait.mean + mean if size else 0.0
    out[1] = variance


@on_demand
@leaf
def _mean_of(herd: Herd, row: int) -> float:
    return moments(herd.real[row, : herd.cursor[SIZE]])[0]
