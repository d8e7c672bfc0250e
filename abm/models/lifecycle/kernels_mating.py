"""Who fathers whose young."""

import math
from typing import Any

import numpy as np

from abm.engine.arrays import Floats, Ids, Rows, Values
from abm.engine.draws import Stream, draws_of_rows, key_of, of_process
from abm.engine.jit import inner, leaf
from abm.engine.philox import philox4x32
from abm.models.lifecycle import kernels_data as d
from abm.models.lifecycle.kernels_data import Herd, Program, Work
from abm.models.lifecycle.kernels_kinship import enter_parents
from abm.models.lifecycle.kernels_luck import add_normal, strike
from abm.models.lifecycle.kernels_rates import rates, width
from abm.processes.shuffling import shuffle_first

_MOST_TRIES = 1000


@inner
def rut(program: Program, herd: Herd, now: Stream, step: Any, work: Work) -> None:
    """Every female that could breed at the next births looks for a mate."""
    cells, mates, found = herd.whole[d.CELL], herd.whole[d.MATE], 0
    could_breed = program.codes[program.events[step.first].could_breed]
    for row in range(herd.books[d.SIZE]):
        mates[row], work.rows[found] = 0, row
        found += could_breed[cells[row]]
    for row in range(herd.books[d.SIZE] if program.options[0].inbreeding != d.NONE else 0):
        herd.whole[d.MATES_SLOT, row] = 0
    pair(program, herd, now, program.events[step.first], work.rows[:found], work)


@leaf
def have_males(program: Program, herd: Herd, event: Any, work: Work) -> bool:
    """Whether every animal's range has a male that can mate. `work.ranges` notes which do."""
    males, weights, places = work.ranges[0], program.tables[event.rate], program.codes[event.place]
    for place in range(males.size):
        males[place] = program.options[0].sexes == 1
    for cell in range(places.size):
        males[places[cell]] += herd.counts[cell] * weights[cell]
    lacking = False
    for cell in range(places.size):
        lacking |= herd.counts[cell] > 0 and not males[places[cell]] > 0
    return not lacking


@inner
def pair(program: Program, herd: Herd, now: Stream, event: Any, females: Rows, work: Work) -> None:
    """Give each of these females a mate from her range, or none.

    Where nothing depends on who he is, all that matters is whether there is one.
    """
    options, places = program.options[0], program.codes[event.place]
    cells, mates = herd.whole[d.CELL], herd.whole[d.MATE]
    if not options.fathers:
        males = work.ranges[0]
        have_males(program, herd, event, work)
        for row in females:
            mates[row] = males[places[cells[row]]] > 0
        return

    log_weights, ranges = work.values[1], program.capacities.size
    keys = rates(program, herd, event, work, log_weights, False)
    hers, her_ends = his, his_ends = _by_range(females, cells, places, ranges)
    able, found = np.empty(width(herd, event)), 0
    for key in range(able.size):
        able[key] = log_weights[key] > -np.inf
    if options.sexes == 2:
        found = strike(program, herd, now, event, keys, able, work.targets)
    elif not _all_able(females, keys, able):
        for row in females:
            work.targets[found] = row
            found += able[keys[row]] > 0
    else:
        found = d.NONE  # The mothers are the fathers too.
    if found != d.NONE:
        his, his_ends = _by_range(work.targets[:found], cells, places, ranges)
    ids, stream = herd.whole[d.ID], of_process(now, event.process)
    for row in females:
        mates[row] = 0
    couples, paired = np.empty((2, females.size), np.uint32), 0
    for place in range(ranges):
        males, own = (
            his[his_ends[place] : his_ends[place + 1]],
            hers[her_ends[place] : her_ends[place + 1]],
        )
        if own.size > males.size * options.most_mates:
            served = males.size * options.most_mates
            shuffle_first(of_process(now, event.process + 1), ids, own, served)
            own = own[:served]
        if not own.size:
            continue
        shares = np.empty(males.size)
        for k in range(males.size):
            shares[k] = log_weights[keys[males[k]]]
        picks = _pick(stream, ids, own, males, shares, options.most_mates)
        if options.assorted != d.NONE:
            values, noise = herd.real[options.assorted], of_process(now, event.process + 2)
            _assort(noise, ids, own, picks, values, options.assortment)
        brides, grooms = couples[0, paired:], couples[1, paired:]
        for k in range(own.size):
            brides[k], grooms[k] = own[k], picks[k]
        paired += own.size
    if options.inbreeding == d.NONE or enter_parents(herd, couples[1, :paired]):
        _note_mates(program, herd, couples[0, :paired], couples[1, :paired])


@leaf
def _all_able(rows: Rows, keys: Rows, able: Floats) -> bool:
    is_so = True
    for k in range(rows.size):
        is_so &= able[keys[rows[k]]] > 0
    return is_so


@inner
def _by_range(rows: Rows, cells: Rows, places: Any, ranges: int) -> tuple[Rows, Any]:
    """The rows in order of range, and where each range's begin."""
    ends, ordered = np.zeros(ranges + 1, np.int64), np.empty(rows.size, np.uint32)
    own, ranks = np.empty(rows.size, np.uint32), np.empty(rows.size, np.uint32)
    for k in range(rows.size):  # In one loop, each animal would wait for the one before.
        own[k] = places[cells[rows[k]]]
    counts = ends[1:]
    for k in range(rows.size):
        ranks[k] = counts[own[k]]
        counts[own[k]] += 1
    for place in range(ranges):
        ends[place + 1] += ends[place]
    for k in range(rows.size):
        ranks[k] += ends[own[k]]
    for k in range(rows.size):
        ordered[ranks[k]] = rows[k]
    return ordered, ends


@inner
def _pick(stream: Stream, ids: Ids, females: Rows, males: Rows, logs: Floats, most: int) -> Rows:
    """Each female draws a male by his weight, and draws again if he is taken up or is herself.

    `logs` are the logarithms of the weights, which are taken relative to the best male left.
    """
    draws, picks = draws_of_rows(stream, ids, females), np.empty(females.size, np.uint32)
    is_free = most > females.size
    for male in range(males.size):
        is_free &= logs[male] == logs[0]
    for k in range(females.size * is_free):  # The usual case: any male is as likely as any other.
        picks[k] = males[np.uint32(draws[k] * males.size)]
    served = np.zeros(males.size, np.int32)
    weights, reach = np.empty(males.size), np.empty(males.size)
    spent, total, is_even = 0.0, 0.0, True
    for k in range(females.size):
        if is_free and picks[k] != females[k]:
            continue
        if spent >= total / 2:
            spent, total, best = 0.0, 0.0, -np.inf
            for male in range(males.size):
                if served[male] < most:
                    best = max(best, logs[male])
            for male in range(males.size):
                weights[male] = math.exp(logs[male] - best) if served[male] < most else 0.0
                total += weights[male]
                reach[male] = total
                is_even &= weights[male] == 1
        draw, male = draws[k], 0
        for attempt in range(_MOST_TRIES):
            male = int(draw * males.size) if is_even else _search(reach, draw * total)
            if served[male] < most and (males[male] != females[k] or males.size == 1):
                break
            key: Any = key_of(stream, 2)
            counter = np.int64(ids[females[k]]), attempt, np.int64(key[0]), np.int64(key[1])
            word = philox4x32(counter, key[2])[0]
            draw = ((np.int64(word) & 0xFFFFFFFF) + 0.5) / 2.0**32
        picks[k] = males[male]
        served[male] += 1
        spent += weights[male] * (served[male] == most)
    return picks


@leaf
def _search(reach: Floats, point: float) -> int:
    """The first place whose reach is beyond the point."""
    low, size = 0, reach.size
    while size > 1:
        half = size // 2
        low += half * (reach[low + half - 1] <= point)
        size -= half
    return low


@inner
def _assort(
    stream: Stream, ids: Ids, females: Rows, picks: Rows, values: Values, rho: float
) -> None:
    """Match the same males to the females by rank, with noise that leaves the correlation `rho`."""
    size, total, squares = females.size, 0.0, 0.0
    hers, his, own = (
        np.empty(size, np.float32),
        np.empty(size, np.float32),
        np.empty(size, np.uint32),
    )
    for k in range(size):
        hers[k], his[k], own[k] = values[females[k]], rho * values[picks[k]], ids[females[k]]
        total += values[picks[k]]
    for k in range(size):
        squares += (values[picks[k]] - total / size) ** 2
    add_normal(stream, own, math.sqrt((1 - rho**2) * squares / size), his)
    _sort_by(hers, females)
    _sort_by(his, picks)
    for k in range(size):  # With one sex, a mother must not be matched to herself.
        if picks[k] == females[k]:
            other = k + 1 if k + 1 < size else max(k - 1, 0)
            picks[k], picks[other] = picks[other], picks[k]


@leaf
def _sort_by(keys: Values, rows: Rows) -> None:
    """Shell's sort, which compiles in a tenth of the time of NumPy's."""
    gap = keys.size
    while gap > 1:
        gap = max(gap * 4 // 9, 1)
        for k in range(gap, keys.size):
            key, row, at = keys[k], rows[k], k
            while at >= gap and keys[at - gap] > key:
                keys[at], rows[at] = keys[at - gap], rows[at - gap]
                at -= gap
            keys[at], rows[at] = key, row


@leaf
def _note_mates(program: Program, herd: Herd, females: Rows, males: Rows) -> None:
    """She keeps what her young will need of him, since he may die before they are born."""
    whole, real = herd.whole, herd.real
    for k in range(females.size):
        whole[d.MATE, females[k]] = whole[d.ID, males[k]]
    for k in range(females.size if program.options[0].inbreeding != d.NONE else 0):
        whole[d.MATES_SLOT, females[k]] = whole[d.SLOT, males[k]]
    for index in range(program.genetics.shape[0]):
        trait = program.traits[index]
        for k in range(females.size):
            real[trait.mates, females[k]] = real[trait.genetic, males[k]]
