"""The three rules by which animals choose their tactics."""

import math
from typing import Any

import numpy as np

from abm.engine.arrays import Counts, Floats, Rows
from abm.engine.draws import Stream, of_process
from abm.engine.jit import inner, leaf
from abm.engine.scratch import BLOCK, block_of
from abm.models.lifecycle import kernels_data as d
from abm.models.lifecycle.kernels_data import Herd, Program, Work
from abm.models.lifecycle.kernels_forecast import Outlook, growth_of_tactics, new_outlook
from abm.models.lifecycle.kernels_herd import count_cells, rows_of_mothers
from abm.models.lifecycle.kernels_luck import draw_outcomes, round_fairly, shared_draws, strike
from abm.models.lifecycle.kernels_rates import is_even, measure, outcome, rates, width
from abm.processes.shuffling import shuffle_first

_MOST_TRIES = 500
_ROUNDING = 1
"""This is added to a choice's process, for the draw that says where an odd animal goes."""


@inner
def choose(program: Program, herd: Herd, now: Stream, steps: Any, at: int, work: Work) -> None:
    """The animals still stand on the ranges of the season before."""
    event = program.events[steps[at].first]
    stream, cells, counts = of_process(now, event.process), herd.whole[d.CELL], herd.counts
    measure(program, event.place - d.PLACES, counts, herd.conditions, work.ranges)
    if event.migrates != d.NONE:
        for cell in range(counts.size):
            if program.codes[event.choosers, cell]:
                herd.tallies[event.tally] += counts[cell]
            else:  # These migrants make no choice, and are taken from all the migrants after it.
                herd.tallies[event.tally + 1] -= counts[cell] * program.codes[event.migrates, cell]
    if event.rule == d.IDEAL_FREE:
        outlook = new_outlook(program, steps, at, herd.conditions)
        _spread(program, herd, stream, event, _even_shares(program, herd, outlook, event), work)
    else:
        if event.advantage:
            outlook = new_outlook(program, steps, at, herd.conditions)
            _find_advantage(program, herd, stream, outlook, event, work)
        _decide(program, herd, stream, event, work, cells[: herd.books[d.SIZE]], counts)
    if event.migrates != d.NONE:
        for cell in range(counts.size):
            herd.tallies[event.tally + 1] += counts[cell] * program.codes[event.migrates, cell]
    if event.follow != d.NONE:
        mothers, tactics = rows_of_mothers(program, herd), program.codes[d.TACTIC_OF]
        is_among = program.codes[event.follow]
        for row in range(mothers.size):
            if mothers[row] != d.NONE and is_among[cells[row]] and is_among[cells[mothers[row]]]:
                counts[cells[row]] -= 1
                cells[row] += tactics[cells[mothers[row]]] - tactics[cells[row]]
                counts[cells[row]] += 1


@inner
def _decide(
    program: Program, herd: Herd, now: Stream, event: Any, work: Work, cells: Rows, counts: Counts
) -> None:
    """Change the `cells` and `counts`, which are the herd's or copies of them."""
    values, tactics = work.values[0], program.codes[d.TACTIC_OF]
    keys = rates(program, herd, event, work, values, event.rule == d.THRESHOLD)
    if event.rule == d.THRESHOLD:
        _by_threshold(program, event, values, cells)
        counts.fill(0)
        count_cells(cells, counts)
        return
    found = strike(program, herd, now, event, keys, values[: width(herd, event)], work.rows)
    if event.is_varied:
        draw_outcomes(herd, now, event.process, found, work)
    rows, draws, ends, lists = work.rows, work.draws, program.codes[event.outcomes :], program.lists
    for k in range(found):
        old = cells[rows[k]]
        new = cells[rows[k]] = np.uint32(old - tactics[old] + outcome(ends, lists, old, draws[k]))
        counts[old] -= 1
        counts[new] += 1


@leaf
def _by_threshold(program: Program, event: Any, scores: Floats, cells: Rows) -> None:
    """Each step is a loop of its own, so that it vectorises."""
    cuts, among = program.lists[event.cuts :], program.lists[event.among :]
    choosing, chosen = program.codes[event.choosers], block_of(np.int32)
    tactics, is_for_all = np.int32(program.options[0].tactics), is_even(choosing) and choosing[0]
    for start in range(0, cells.size, BLOCK):
        own, score = cells[start : start + BLOCK], scores[start:]
        chosen[: own.size].fill(among[0])
        for index in range(event.choices - 1):
            cut, tactic = cuts[index], np.int32(among[index + 1])
            for k in range(own.size):
                chosen[k] = tactic if score[k] > cut else chosen[k]
        for k in range(own.size):
            chosen[k] += tactics * np.int32((np.int32(own[k]) + 0.5) * (1 / tactics))
        for k in range(own.size if is_for_all else 0):
            own[k] = chosen[k]
        for k in range(0 if is_for_all else own.size):
            own[k] += choosing[own[k]] * (chosen[k] - own[k])


@inner
def _find_advantage(
    program: Program, herd: Herd, stream: Stream, outlook: Outlook, event: Any, work: Work
) -> None:
    """Set the advantage to the one that the choices which it causes bring about.

    From no advantage it steps to the one that results, and further until it has passed the answer.
    It then closes in by false position, in the Illinois form.
    """
    near, far, near_gap, far_gap, is_passed = 0.0, 0.0, 0.0, 0.0, False
    after, shares, growth = np.empty(herd.counts.size), np.empty(2), np.empty(2)
    choosing, second = program.tables[event.choosing], program.lists[event.among + 1]
    cells, counts = work.targets[: herd.books[d.SIZE]], np.empty(after.size, np.int64)
    for attempt in range(100):
        guess = near + near_gap * 2.0 ** (attempt - 1)
        if is_passed:
            guess = (near * far_gap - far * near_gap) / (far_gap - near_gap)
        for place in range(herd.conditions.shape[1]):
            herd.conditions[d.ADVANTAGE, place] = guess
        for cell in range(after.size):
            counts[cell] = herd.counts[cell]
        for row in range(cells.size):
            cells[row] = herd.whole[d.CELL, row]
        _decide(program, herd, stream, event, work, cells, counts)
        for cell in range(after.size):
            after[cell] = counts[cell]
        choosers, shares[1] = 1e-300, 0
        for cell in range(after.size):
            choosers += after[cell] * choosing[cell]
            shares[1] += after[cell] * choosing[cell] * (program.codes[d.TACTIC_OF, cell] == second)
        shares[0], shares[1] = 1 - shares[1] / choosers, shares[1] / choosers
        growth_of_tactics(program, outlook, herd.counts, after, shares, growth)
        gap = math.log(max(growth[1], 1e-300)) - math.log(max(growth[0], 1e-300)) - guess
        if gap * near_gap < 0:
            far, far_gap, is_passed = near, near_gap, True
        else:
            far_gap /= 2
        near, near_gap = guess, gap
        if abs(gap) < 1e-7 or (is_passed and abs(near - far) < 1e-7 / choosers**0.5):
            return


@inner
def _even_shares(program: Program, herd: Herd, outlook: Outlook, event: Any) -> Floats:
    """The shares at which no chooser could do better.

    From where they are, animals move towards the better tactics, by steps whose length is learnt
    from the last (Barzilai and Borwein). A step that overshoots badly halves the longest allowed.
    """
    counts, choosing, tactics = (
        herd.counts,
        program.tables[event.choosing],
        program.options[0].tactics,
    )
    among, size = program.lists[event.among :], event.choices
    shares, growth, best = np.zeros(size), np.empty(size), np.zeros(size)
    last_shares, last_growth, after = np.zeros(size), np.zeros(size), np.empty(counts.size)
    choosers = 0.0
    for group in range(0, counts.size, tactics):
        for k in range(size):
            shares[k] += counts[group + int(among[k])] * choosing[group + int(among[k])]
    for k in range(size):
        choosers += shares[k]
    for k in range(size if choosers else 0):
        shares[k] /= choosers
    least, last_gap, pace, longest = np.inf, np.inf, 1.0, 1.0
    for attempt in range(_MOST_TRIES if choosers else 0):
        for group in range(0, counts.size, tactics):
            moving = 0.0
            for cell in range(group, group + tactics):
                after[cell] = counts[cell] * (1 - choosing[cell])
                moving += counts[cell] * choosing[cell]
            for k in range(size):
                after[group + int(among[k])] += moving * shares[k]
        growth_of_tactics(program, outlook, counts, after, shares, growth)
        top, gap = 1e-300, 0.0
        for k in range(size):
            top = max(top, growth[k])
        moved, gained, stride, onward = 0.0, 0.0, 0.0, 0.0
        for k in range(size):
            growth[k] = math.log(max(growth[k], 1e-9 * top) / top)
            gap = max(gap, -growth[k] * min(shares[k] * choosers, 1))
            moved += (shares[k] - last_shares[k]) ** 2
            gained -= (shares[k] - last_shares[k]) * (growth[k] - last_growth[k])
            stride = max(stride, abs(shares[k] - last_shares[k]))
            onward += (shares[k] - last_shares[k]) * growth[k]
        if gap < least:
            least = gap
            for k in range(size):
                best[k] = shares[k]
        if gap < 1e-7 or (attempt and stride * choosers < 1e-4):
            break
        pace = pace if not attempt else moved / gained if gained > 0 else 4 * pace
        longest = stride / 2 if onward < 0 and gap > last_gap else min(1.5 * longest, 1)
        last_gap, stride = gap, 1e-300
        for k in range(size):
            last_shares[k], last_growth[k] = shares[k], growth[k]
            shares[k] += min(pace, 1e9) * growth[k]
        _onto_shares(shares)
        for k in range(size):
            stride = max(stride, abs(shares[k] - last_shares[k]))
        for k in range(size):
            shares[k] = last_shares[k] + (shares[k] - last_shares[k]) * min(longest / stride, 1)
    return best


@leaf
def _onto_shares(values: Floats) -> None:
    """The nearest values that are none below 0 and sum to 1 (Michelot)."""
    level = -np.inf
    for _ in range(values.size + 1):
        total, count = -1.0, 0
        for value in values:
            if value > level:
                total, count = total + value, count + 1
        if total / count <= level:
            break
        level = total / count
    for k in range(values.size):
        values[k] = max(values[k] - level, 0)


@inner
def _spread(
    program: Program, herd: Herd, stream: Stream, event: Any, shares: Floats, work: Work
) -> None:
    """Deal the choosers out at random, in those shares to within one animal."""
    cells, choosing, tactics = (
        herd.whole[d.CELL],
        program.codes[event.choosers],
        program.codes[d.TACTIC_OF],
    )
    rows, found = work.rows, 0
    for row in range(herd.books[d.SIZE]):
        rows[found] = row
        found += choosing[cells[row]]
    shuffle_first(stream, herd.whole[d.ID], rows[:found], found)
    for choice in range(shares.size):
        shares[choice] *= found
    round_fairly(shares, shared_draws(of_process(stream, event.process + _ROUNDING), 0)[0])
    start = 0
    for choice in range(shares.size):
        end = found if choice == shares.size - 1 else min(start + int(shares[choice]), found)
        for k in range(start, end):
            cell = cells[rows[k]]
            cells[rows[k]] = cell - tactics[cell] + int(program.lists[event.among + choice])
        start = end
    herd.counts.fill(0)
    count_cells(cells[: herd.books[d.SIZE]], herd.counts)
