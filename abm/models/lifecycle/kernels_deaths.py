"""Ageing, the season's risks, ceilings and hunts."""

import math
from typing import Any

import numpy as np

from abm.engine.arrays import Floats
from abm.engine.draws import Stream, of_process
from abm.engine.jit import inner, leaf
from abm.models.lifecycle import kernels_data as d
from abm.models.lifecycle.kernels_data import Herd, Program, Work
from abm.models.lifecycle.kernels_herd import keep_lowest, remove
from abm.models.lifecycle.kernels_luck import draw_outcomes, strike
from abm.models.lifecycle.kernels_management import set_quotas
from abm.models.lifecycle.kernels_rates import rates, width
from abm.models.lifecycle.kernels_traits import redraw_lasting_parts

_CERTAIN = 1e30
"""The hazard of a risk that nobody survives."""


@leaf
def grow_older(program: Program, herd: Herd, season: int, work: Work) -> None:
    """Those that would pass the greatest age die."""
    older, cells, counts = program.codes[d.OLDER], herd.whole[d.CELL], herd.counts
    too_old = 0
    for cell in range(counts.size):
        too_old += counts[cell] * (older[cell] == d.NONE)
    if too_old:
        found = 0
        for row in range(herd.books[d.SIZE]):
            work.rows[found] = row
            found += older[cells[row]] == d.NONE
        for row in work.rows[:found]:
            herd.ledger[season, d.DEAD, cells[row]] -= 1  # They are in no season's risks.
        remove(herd, work.rows[:found], season)
        herd.tallies[d.TOO_OLD] += found
    for cell in range(counts.size - 1, -1, -1):
        if older[cell] > cell:
            counts[older[cell]] += counts[cell]
            counts[cell] = 0
    year = np.uint32(program.options[0].sexes * program.options[0].tactics)
    oldest = np.uint32(counts.size - year)
    for row in range(herd.books[d.SIZE]):
        cells[row] += year if cells[row] < oldest else np.uint32(0)
    ages = herd.whole[d.AGE]
    for row in range(herd.books[d.SIZE] * program.options[0].ages):
        ages[row] += 1


@inner
def survive(program: Program, herd: Herd, now: Stream, step: Any, work: Work) -> None:
    """One draw settles whether an animal dies of any of the season's risks."""
    at_risk, causes, values = (
        herd.ledger[step.season, d.AT_RISK],
        step.end - step.first,
        work.values,
    )
    for cell in range(at_risk.size):
        at_risk[cell] += herd.counts[cell]
    if not causes:
        return
    events, each = program.events[step.first : step.end], False
    for k in range(causes):
        each |= events[k].own != events[k].end
    size, dying, keys = herd.books[d.SIZE], values[causes], work.every[:0]
    for k in range(causes):
        if k and program.options[0].homogeneous:  # The step before did so for the first cause.
            redraw_lasting_parts(program, herd, of_process(now, events[k].process))
        keys = rates(program, herd, events[k], work, values[k], each)
    dying = dying[: size if each else at_risk.size]
    for key in range(dying.size):
        living = 1.0
        for k in range(causes):
            living *= values[k, key]
        dying[key] = 1 - living
    found = strike(program, herd, now, events[0], keys, dying, work.rows)
    if causes == 1:
        herd.tallies[events[0].tally] += found
    else:
        draw_outcomes(herd, now, events[0].process, found, work)
        _share_deaths(program, herd, events, keys, each, found, work)
    remove(herd, work.rows[:found], step.season)


@leaf
def _share_deaths(
    program: Program, herd: Herd, events: Any, keys: Any, each: bool, found: int, work: Work
) -> None:
    """In proportion to the hazards. Their running sums take the place of the rates."""
    values, like, last = work.values, program.codes[d.LIKE], events.size - 1
    for index in range(found if each else like.size):
        key, reach = np.int64(work.rows[index]) if each else index, 0.0
        for k in range(events.size if each or like[key] == key else 0):
            reach += min(-math.log(values[k, key]), _CERTAIN)
            values[k, key] = reach
    for index in range(found):
        key, share = np.int64(keys[work.rows[index]]), work.draws[index]
        key, cause = key if each else np.int64(like[key]), 0
        for k in range(last):
            cause += share * values[last, key] >= values[k, key]
        herd.tallies[events[cause].tally] += 1


@inner
def thin(program: Program, herd: Herd, now: Stream, step: Any, work: Work) -> None:
    """A hunt by rate or by quota, a removal, or a ceiling."""
    event, size, chances = program.events[step.first], herd.books[d.SIZE], work.values[0]
    cells = herd.whole[d.CELL, :size]
    if event.groups == d.NONE:
        keys = rates(program, herd, event, work, chances, False)
        found = strike(program, herd, now, event, keys, chances[: width(herd, event)], work.rows)
    else:
        groups, quotas = program.codes[event.groups], np.zeros(event.group_count)
        wanted = set_quotas(program, herd, now, event, quotas)
        if event.ceiling:
            wanted = _above_ceilings(herd, groups, quotas)
        if not wanted:
            return
        found = strike(program, herd, now, event, cells, program.tables[event.rate], work.rows)
        draw_outcomes(herd, now, event.process, found, work)
        if event.first != event.end:  # The vulnerable are met sooner, in a race of exponentials.
            keys = rates(program, herd, event, work, chances, False)
            for k in range(found):
                log_wait = math.log(-math.log1p(-work.draws[k]))
                work.draws[k] = log_wait - chances[keys[work.rows[k]]]
        found = keep_lowest(found, cells, groups, quotas, work)
        herd.tallies[d.SHORTFALL] += int(wanted) - found
        if event.group_tallies != d.NONE:
            for row in work.rows[:found]:
                tally = program.lists[event.group_tallies + 2 * groups[cells[row]] + 1]
                herd.tallies[int(tally)] += 1
    herd.tallies[event.tally] += found
    remove(herd, work.rows[:found], step.season)


@leaf
def _above_ceilings(herd: Herd, groups: Any, numbers: Floats) -> float:
    """Turn each range's ceiling into the animals above it. Returns their sum."""
    for cell in range(groups.size):
        if groups[cell] != d.NONE:
            numbers[groups[cell]] -= herd.counts[cell]
    above = 0.0
    for group in range(numbers.size):
        numbers[group] = max(-numbers[group], 0)
        above += numbers[group]
    return above
