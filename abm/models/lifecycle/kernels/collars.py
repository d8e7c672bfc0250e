"""Follow collared animals from one census to the next. That changes no animal's fate.

Every animal that could be collared is followed, and the collared ones are drawn from among them at
the year's end. So a calf that is born late has the same chance of a collar as any other animal.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.engine.arrays import Counts
from abm.engine.draws import YEAR, Stream, of_process
from abm.engine.jit import inline, leaf, step_kernel
from abm.models.lifecycle.kernels.draws import hypergeometric, shared_uniform
from abm.models.lifecycle.kernels.layout import CELL, SIZE, THIS_YEAR, Herd, Program, Work
from abm.models.lifecycle.kernels.records import JUST_BORN, Span

_SURVIVAL, _ERROR, _DIED, _YEARS, _RESULTS = range(5)
"""Each column has these results, in this order."""


class Cohorts(NamedTuple):
    """A cohort is all the animals that could be collared for one column in this year."""

    members: int
    """This row of `real` has each animal's column, counted from 1, or 0 if it is in none."""
    totals: Span
    """These entries of `lists` are the places in `year_totals` at which the columns' own begin.

    The first is the cohort's size. Each later one is the number that were gone at a roll call.
    """
    every: int


class EnrolmentRecord(NamedTuple):
    """The cohorts are made from the whole herd, or are joined by the newborn."""

    cohorts: Cohorts
    columns: int
    """This row of `codes` has each cell's column, counted from 1."""
    only_newborn: bool


class RollCallRecord(NamedTuple):
    """The roll is called before and after each removal, and at the year's end."""

    cohorts: Cohorts
    number: int
    """They count from 1, so those lost before an odd one died, and the others were removed."""


class CollarsRecord(NamedTuple):
    """So many animals of each cohort wore a collar."""

    cohorts: Cohorts
    process: int
    collars: int
    roll_calls: int
    results: Span
    """These entries of `lists` are places in `survey_results`, with four for each column."""


@step_kernel
def enrol(program: Program, herd: Herd, now: Stream, work: Work, step: EnrolmentRecord) -> None:
    """Put each animal into the cohort of its cell."""
    if not _is_made(step.cohorts, now):
        return
    members, columns = herd.real[step.cohorts.members], program.codes[step.columns]
    for row in range(herd.cursor[SIZE]):
        if step.only_newborn and members[row] != JUST_BORN:
            continue
        column = columns[herd.whole[CELL, row]]
        members[row] = column
        if column:
            _totals_of(program, herd, step.cohorts, column - 1)[0] += 1


@step_kernel
def call_roll(program: Program, herd: Herd, now: Stream, work: Work, step: RollCallRecord) -> None:
    """Note how many of each cohort are gone."""
    if not _is_made(step.cohorts, now):
        return
    members = herd.real[step.cohorts.members]
    for column in range(_number_of(step.cohorts)):
        present = 0
        for row in range(herd.cursor[SIZE]):
            present += members[row] == column + 1
        totals = _totals_of(program, herd, step.cohorts, column)
        totals[step.number] = totals[0] - present


@step_kernel
def read_collars(
    program: Program, herd: Herd, now: Stream, work: Work, survey: CollarsRecord
) -> None:
    """Draw the fates of each column's collared animals, and give the Kaplan-Meier estimate.

    Without removals that is the share that survived, and Greenwood's error is the binomial one.
    The results stay blank if no animal was collared, or if a removal took the last of them.
    """
    if not _is_made(survey.cohorts, now):
        return
    stream = of_process(now, survey.process)
    for column in range(_number_of(survey.cohorts)):
        totals = _totals_of(program, herd, survey.cohorts, column)
        cohort = float(totals[0])
        collared = min(cohort, float(survey.collars))
        at_risk, present = collared, cohort
        survival, relative_variance, died = 1.0, 0.0, 0.0
        for number in range(1, survey.roll_calls + 1):
            lost = present - (cohort - totals[number])
            draw = shared_uniform(stream, column * survey.roll_calls + number)
            lost_collars = hypergeometric(draw, at_risk, lost, present)
            if number % 2 == 1 and lost_collars > 0:
                died += lost_collars
                survival *= 1 - lost_collars / at_risk
                if survival > 0:
                    relative_variance += lost_collars / (at_risk * (at_risk - lost_collars))
            at_risk -= lost_collars
            present -= lost
        if at_risk == 0 and survival > 0:
            continue
        first = survey.results.start + _RESULTS * column
        _record(program, herd, first + _SURVIVAL, survival)
        _record(program, herd, first + _ERROR, survival * math.sqrt(relative_variance))
        _record(program, herd, first + _DIED, died)
        _record(program, herd, first + _YEARS, _years_at_risk(survival, died, collared, at_risk))


@leaf
def _years_at_risk(survival: float, died: float, collared: float, left: float) -> float:
    """Give the time at risk that makes the deaths in each animal-year equal to the hazard.

    If none died, a removed animal counts for half a year. If all died, the hazard is taken to be a
    little above that which would have left one alive, so that a lone animal has half a year too.
    """
    if died == 0:
        return (collared + left) / 2
    if survival == 0:
        return died / (2 + math.log(died))
    return died / -math.log(survival)


@inline
def _number_of(cohorts: Cohorts) -> int:
    return cohorts.totals.stop - cohorts.totals.start


@inline
def _is_made(cohorts: Cohorts, now: Stream) -> bool:
    return (now[YEAR] + 1) % cohorts.every == 0


@inline
def _totals_of(program: Program, herd: Herd, cohorts: Cohorts, column: int) -> Counts:
    return herd.year_totals[np.int64(program.lists[cohorts.totals.start + column]) :]


@inline
def _record(program: Program, herd: Herd, entry: int, result: float) -> None:
    herd.survey_results[THIS_YEAR, int(program.lists[entry])] = result
