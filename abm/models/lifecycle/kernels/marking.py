"""See some of the marked animals, and mark more. Neither changes any animal's fate."""

from typing import NamedTuple

from abm.engine.draws import YEAR, Stream, of_process
from abm.engine.jit import leaf, step_kernel
from abm.models.lifecycle.kernels.draws import (
    draw_outcomes,
    round_fairly,
    shared_uniform,
)
from abm.models.lifecycle.kernels.layout import (
    AGE,
    CALL,
    CELL,
    FATHER,
    ID,
    MOTHER,
    SEEN_AGE,
    SEEN_CALL,
    SEEN_CELL,
    SEEN_FATHER,
    SEEN_ID,
    SEEN_MOTHER,
    SEEN_YEAR,
    SIGHTINGS,
    SIGHTINGS_NEEDED,
    SIZE,
    Herd,
    Program,
    Work,
)
from abm.models.lifecycle.kernels.quotas import QUOTA_DRAWS, fill_quotas, numbers_of
from abm.models.lifecycle.kernels.rates import result_for
from abm.models.lifecycle.kernels.records import NONE, Quotas, Result

_CATCHING = 4
"""This is added to the process, so that who is caught is drawn apart from who is seen."""


class MarkingRecord(NamedTuple):
    """Each marked animal has a chance of being seen, and each group of cells gets new marks."""

    process: int
    every: int
    marks: int
    """This row of `real` is 1 for the animals that are marked."""
    detection: Result
    quotas: Quotas


@step_kernel
def see_and_mark(
    program: Program, herd: Herd, now: Stream, work: Work, survey: MarkingRecord
) -> None:
    """Note the animals that are seen and those that are marked, or ask for room to do so."""
    if (now[YEAR] + 1) % survey.every != 0:
        return
    most = herd.cursor[SIGHTINGS] + herd.cursor[SIZE]
    if most > len(herd.sightings):
        herd.cursor[SIGHTINGS_NEEDED] = most
        return
    _see(herd, now, work, survey)

    cells, groups = herd.whole[CELL], program.codes[survey.quotas.groups]
    marks, found = herd.real[survey.marks], 0
    for row in range(herd.cursor[SIZE]):
        if not marks[row] and groups[cells[row]] != NONE:
            work.rows[found] = row
            found += 1
    wanted = numbers_of(program, survey.quotas)
    rounding = of_process(now, survey.process + QUOTA_DRAWS)
    round_fairly(wanted, shared_uniform(rounding, 0))
    draw_outcomes(herd, now, survey.process + _CATCHING, found, work)
    caught = fill_quotas(program, herd, survey.quotas, wanted, found, work)
    for row in work.rows[:caught]:
        marks[row] = 1
        _note(herd, now, row)


@leaf
def _see(herd: Herd, now: Stream, work: Work, survey: MarkingRecord) -> None:
    """Note each marked animal whose draw falls below its chance of detection."""
    marks, found = herd.real[survey.marks], 0
    for row in range(herd.cursor[SIZE]):
        if marks[row]:
            work.rows[found] = row
            found += 1
    draw_outcomes(herd, now, survey.process, found, work)
    for k in range(found):
        if work.draws[k] < result_for(herd, work, survey.detection, work.rows[k]):
            _note(herd, now, work.rows[k])


@leaf
def _note(herd: Herd, now: Stream, row: int) -> None:
    """Add the animal in this row to the sightings."""
    sighting = herd.sightings[herd.cursor[SIGHTINGS]]
    sighting[SEEN_YEAR] = now[YEAR] + 1
    sighting[SEEN_CALL] = herd.cursor[CALL]
    sighting[SEEN_ID] = herd.whole[ID, row]
    sighting[SEEN_MOTHER] = herd.whole[MOTHER, row]
    sighting[SEEN_FATHER] = herd.whole[FATHER, row]
    sighting[SEEN_AGE] = herd.whole[AGE, row]
    sighting[SEEN_CELL] = herd.whole[CELL, row]
    herd.cursor[SIGHTINGS] += 1
