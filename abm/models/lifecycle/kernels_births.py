"""New animals: the young of the year, founders and releases."""

import math
from typing import Any

import numpy as np

from abm.engine.arrays import Rows
from abm.engine.draws import Stream, key_of, of_process, process_number
from abm.engine.jit import inner, leaf
from abm.engine.quantiles import positive_poisson
from abm.engine.rows import number
from abm.models.lifecycle import kernels_data as d
from abm.models.lifecycle.kernels_data import Herd, Program, Work
from abm.models.lifecycle.kernels_herd import count_cells, keep_lowest
from abm.models.lifecycle.kernels_kinship import enter_parents
from abm.models.lifecycle.kernels_luck import (
    draw_luck,
    draw_outcomes,
    is_below,
    round_fairly,
    shared_draws,
    strike,
)
from abm.models.lifecycle.kernels_mating import have_males, pair
from abm.models.lifecycle.kernels_rates import outcome, rates, width
from abm.models.lifecycle.kernels_traits import draw_traits

_SEX = process_number("sex")
_LAST_ID = 2**32 - 1


@inner
def breed(program: Program, herd: Herd, now: Stream, step: Any, work: Work) -> bool:
    """Returns false, with nothing changed, if there is no room for the young."""
    event, options, size = program.events[step.first], program.options[0], herd.books[d.SIZE]
    cells, rows = herd.whole[d.CELL], work.rows
    means, chances = work.values[0], work.values[2, : width(herd, event)]
    keys = rates(program, herd, event, work, means, False)
    for key in range(chances.size):
        chances[key] = -math.expm1(-means[key]) if event.poisson and means[key] else means[key]
    found = strike(program, herd, now, event, keys, chances, rows)
    mating = program.events[event.mating]
    if options.sexes == 2 and (
        options.early or options.fathers or not have_males(program, herd, mating, work)
    ):
        if not options.early:
            pair(program, herd, now, mating, rows[:found], work)
        listed, found, mates = found, 0, herd.whole[d.MATE]
        for k in range(listed):
            rows[np.uint64(found)] = rows[k]
            found += mates[rows[k]] != 0
    if event.groups != d.NONE:  # Who gets a territory is drawn apart from the litters.
        draw_outcomes(herd, now, event.process + 1, found, work)
        quotas = program.lists[event.quotas : event.quotas + event.group_count]
        found = keep_lowest(found, cells, program.codes[event.groups], quotas, work)
    if options.sexes == 1 and options.fathers:
        pair(program, herd, now, mating, rows[:found], work)

    if event.poisson or event.is_varied:
        draw_outcomes(herd, now, event.process, found, work)
    litters, draws, lists, born = work.targets, work.draws, program.lists, 0
    ends = program.codes[event.outcomes :]
    for k in range(0 if event.poisson else found):
        litters[k] = outcome(ends, lists, cells[rows[k]], draws[k])
        born += litters[k]
    for k in range(found if event.poisson else 0):
        key = keys[rows[k]]
        litters[k] = positive_poisson(draws[k] * chances[key], min(means[key], 4e9), chances[key])
        born += litters[k]
        if born > _LAST_ID:
            break
    if not _has_room(herd, born):
        return False
    is_related = options.inbreeding != d.NONE
    if herd.books[d.SLOTS_NEEDED] or (is_related and not enter_parents(herd, rows[:found])):
        return False
    mothers, at = np.empty(born + 2, np.uint32), np.uint64(0)
    breeders, young = herd.ledger[step.season, d.BREEDERS], herd.ledger[step.season, d.YOUNG]
    for k in range(found):
        breeders[cells[rows[k]]] += 1
        young[cells[rows[k]]] += litters[k]
    for k in range(found):
        row, litter = rows[k], litters[k]
        mothers[at] = mothers[at + np.uint64(1)] = row  # No branch for a litter of one or two.
        for sibling in range(2, litter):
            mothers[at + np.uint64(sibling)] = row
        at += np.uint64(litter)
    for k in range(found if options.new_young != d.NONE else 0):
        herd.real[options.new_young, rows[k]] += litters[k]
    _bear(program, herd, now, event, mothers[:born])
    endow(program, herd, now, size, mothers[:born])
    for row in range(size if is_related and not options.early else 0):
        herd.whole[d.MATES_SLOT, row] = 0
    herd.tallies[d.BORN] += born
    return True


@leaf
def _has_room(herd: Herd, more: int) -> bool:
    books = herd.books
    if books[d.SIZE] + more > herd.whole.shape[1] or books[d.LAST_ID] + more > _LAST_ID:
        books[d.ROWS_NEEDED] = more
    return bool(books[d.ROWS_NEEDED] == 0)


@leaf
def _number(herd: Herd, count: int) -> None:
    """Give ids to so many more rows."""
    first, last = herd.books[d.SIZE], herd.books[d.LAST_ID]
    for kept in herd.kept_whole[2:]:
        if kept < d.LUCK:
            herd.whole[kept, first : first + count].fill(0)
    number(herd.whole[d.ID, first : first + count], last + 1)
    herd.books[d.SIZE], herd.books[d.LAST_ID] = first + count, last + count


@leaf
def _bear(program: Program, herd: Herd, now: Stream, event: Any, mothers: Rows) -> None:
    options, whole, first = program.options[0], herd.whole, herd.books[d.SIZE]
    cells, daughters, males = whole[d.CELL], program.codes[event.young], program.tables[event.males]
    _number(herd, mothers.size)
    ids, young = whole[d.ID, first : first + mothers.size], cells[first:]
    if options.sexes == 1:
        for k in range(mothers.size):
            young[k] = daughters[cells[mothers[k]]]
    else:
        draw_luck(program, herd, now)
        luck, shift = whole[d.LUCK + options.sex_byte // 4, first:], options.sex_byte % 4 * 8
        key, sons = key_of(of_process(now, _SEX), 0), options.tactics
        for k in range(mothers.size):
            hers = cells[mothers[k]]
            young[k] = daughters[hers] + sons * is_below(males[hers], luck[k] >> shift, ids, k, key)
    count_cells(young[: mothers.size], herd.counts)
    for k in range(mothers.size * options.parents):
        whole[d.MOTHER, first + k] = whole[d.ID, mothers[k]]
        whole[d.FATHER, first + k] = whole[d.MATE, mothers[k]] * options.fathers


@inner
def release(program: Program, herd: Herd, now: Stream, step: Any, work: Work) -> bool:
    """Add the event's number of founders to each cell. Returns false if there is no room."""
    event, first = program.events[step.first], herd.books[d.SIZE]
    order, numbers = program.codes[event.order], work.cells
    for k in range(order.size):
        numbers[k] = program.tables[event.rate, order[k]]
    count = int(round_fairly(numbers, shared_draws(of_process(now, event.process), 0)[0]))
    if not _has_room(herd, count):
        return False
    _number(herd, count)
    row = first
    for k in range(order.size):
        cell = order[k]
        herd.counts[cell] += int(numbers[k])
        for _ in range(int(numbers[k])):
            herd.whole[d.CELL, row], herd.whole[d.AGE, row] = cell, program.codes[d.AGE_OF, cell]
            row += 1
    herd.tallies[event.tally] += count
    endow(program, herd, now, first, work.rows[:0])
    return True


@leaf
def endow(program: Program, herd: Herd, now: Stream, first: int, mothers: Rows) -> None:
    """All that an animal starts life with. Founders have no `mothers`."""
    draw_traits(program, herd, now, first, mothers)
    whole, real, end, options = herd.whole, herd.real, herd.books[d.SIZE], program.options[0]
    for row in range(first, end if options.inbreeding != d.NONE else 0):
        if mothers.size:
            whole[d.DAMS_SLOT, row] = whole[d.SLOT, mothers[row - first]]
            whole[d.SIRES_SLOT, row] = whole[d.MATES_SLOT, mothers[row - first]]
        real[options.inbreeding, row] = herd.kinship[
            whole[d.DAMS_SLOT, row], whole[d.SIRES_SLOT, row]
        ]
    tactics = program.codes[d.TACTIC_OF]
    for index in range(len(program.memories)):
        kind, values = program.memories[index, 0], real[program.memories[index, 1]]
        for row in range(first, end):
            source = np.int64(mothers[row - first]) if mothers.size else row
            values[row] = 0
            if kind == d.MOTHERS or (kind == d.WAS and not mothers.size):
                values[row] = tactics[whole[d.CELL, source]] == program.memories[index, 2]
            elif kind == d.LAST_DENSITY and mothers.size:
                values[row] = values[source]
            elif kind == d.LAST_YOUNG:
                real[options.new_young, row] = 0
