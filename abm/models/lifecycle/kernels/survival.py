"""Meet all of a season's risks at once, and share the deaths among their causes."""

import math
from typing import NamedTuple

import numpy as np

from abm.engine.arrays import Rows
from abm.engine.draws import Stream
from abm.engine.jit import leaf, step_kernel
from abm.engine.on_demand import on_demand
from abm.models.lifecycle.kernels.draws import draw_hits, draw_outcomes
from abm.models.lifecycle.kernels.herd import remove
from abm.models.lifecycle.kernels.layout import AT_RISK, LIKE, SIZE, Herd, Program, Work
from abm.models.lifecycle.kernels.rates import (
    fill_rates,
    fill_rates_by_animal,
    is_by_animal,
    results_of,
)
from abm.models.lifecycle.kernels.records import Span
from abm.models.lifecycle.kernels.traits import redraw_lasting_parts

_CERTAIN = 1e30
"""This is the hazard of a risk that nobody survives."""


class RisksRecord(NamedTuple):
    """A season has any number of causes of death."""

    season: int
    causes: Span
    """These `rates` are the chances of surviving each."""
    totals: Span
    """These entries of `lists` are the year totals that count each cause's deaths."""
    redraws_traits: bool
    """The homogeneous twin has other traits for each cause."""


@step_kernel
@leaf
def survive(program: Program, herd: Herd, now: Stream, work: Work, step: RisksRecord) -> None:
    """Settle by one draw whether an animal dies of any of the season's risks."""
    at_risk = herd.totals_by_cell[step.season, AT_RISK]
    for cell in range(at_risk.size):
        at_risk[cell] += herd.counts[cell]
    causes = program.rates[step.causes.start : step.causes.stop]
    if not causes.size:
        return

    by_animal = False
    for k in range(causes.size):
        by_animal |= is_by_animal(causes[k])
    survival, keys = work.values, work.every_row[: herd.cursor[SIZE]]
    is_in_place = causes.size == 1 and causes[0].formula.is_by_animal != 0
    for k in range(0 if is_in_place else causes.size):
        if k and step.redraws_traits:  # The step before did so for the first cause.
            redraw_lasting_parts(program, herd, now, causes[k].process)
        if by_animal:
            fill_rates_by_animal(program, herd, causes[k], work, survival[k])
        else:
            keys = fill_rates(program, herd, causes[k], work, survival[k])

    size = herd.cursor[SIZE] if by_animal else at_risk.size
    living = results_of(herd, work, causes[0].formula)[0] if is_in_place else survival[0, :size]
    for k in range(1, causes.size):
        cause, product = survival[k], work.values[causes.size, :size]
        for key in range(size):
            product[key] = living[key] * cause[key]
        living = product
    found = draw_hits(program, herd, now, causes[0], keys, living, work.rows)
    if causes.size == 1:
        herd.year_totals[int(program.lists[step.totals.start])] += found
    else:
        draw_outcomes(herd, now, causes[0].process, found, work)
        _share_deaths(program, herd, step, keys, by_animal, found, work)
    remove(herd, work.rows[:found], step.season)


@on_demand
@leaf
def _share_deaths(
    program: Program,
    herd: Herd,
    step: RisksRecord,
    keys: Rows,
    by_animal: bool,
    found: int,
    work: Work,
) -> None:
    """Give each death a cause, in proportion to the hazards."""
    like, causes = program.codes[LIKE], step.causes.stop - step.causes.start
    if by_animal:
        for index in range(found):
            _sum_hazards(work, causes, np.int64(work.rows[index]))
    else:
        for cell in range(like.size):
            if like[cell] == cell:
                _sum_hazards(work, causes, cell)

    sums, totals = work.values, program.lists[step.totals.start :]
    for index in range(found):
        key = np.int64(keys[work.rows[index]])
        if not by_animal:
            key = np.int64(like[key])
        point = work.draws[index] * sums[causes - 1, key]
        cause = 0
        for k in range(causes - 1):
            cause += point >= sums[k, key]
        herd.year_totals[np.uint32(totals[cause])] += 1


@leaf
def _sum_hazards(work: Work, causes: int, key: int | np.int64) -> None:
    """Put the running sum of the hazards in place of the chances of surviving."""
    total = 0.0
    for k in range(causes):
        total += min(-math.log(work.values[k, key]), _CERTAIN)
        work.values[k, key] = total
