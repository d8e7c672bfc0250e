"""Spread the choosers over the tactics so that none of them could do better."""

import math
from typing import NamedTuple

import numpy as np

from abm.engine.arrays import Counts, Floats
from abm.engine.draws import Stream, of_process
from abm.engine.jit import inner, leaf, step_kernel
from abm.engine.making import empty, fill, zeros
from abm.models.lifecycle.kernels.draws import round_fairly, shared_uniform
from abm.models.lifecycle.kernels.foresight import growth_of_tactics, new_outlook
from abm.models.lifecycle.kernels.herd import count_cells
from abm.models.lifecycle.kernels.layout import CELL, ID, SIZE, TACTIC_OF, Herd, Program, Work
from abm.models.lifecycle.kernels.records import Choosers
from abm.processes.shuffling import shuffle_first

_MOST_TRIES, _TINY = 500, 1e-300
_ROUNDING = 1
"""This is added to the choice's process, for the draw that says where an odd animal goes."""


class IdealFree(NamedTuple):
    """The choosers are all alike, and know what the year will bring."""

    choosers: Choosers
    process: int


@step_kernel
def spread(program: Program, herd: Herd, now: Stream, work: Work, step: IdealFree) -> None:
    """Deal the choosers out at random, in the ideal-free shares to within one animal."""
    numbers = _ideal_shares(program, herd, step.choosers)
    cells, tactics = herd.whole[CELL], program.codes[TACTIC_OF]
    choosing, rows, found = program.codes[step.choosers.cells], work.rows, 0
    for row in range(herd.cursor[SIZE]):
        rows[found] = row
        found += choosing[cells[row]]
    shuffle_first(of_process(now, step.process), herd.whole[ID], rows[:found], found)
    for option in range(numbers.size):
        numbers[option] *= found
    round_fairly(numbers, shared_uniform(of_process(now, step.process + _ROUNDING), 0))

    start = 0
    for option in range(numbers.size):
        tactic = int(program.lists[step.choosers.tactics.start + option])
        stop = found if option == numbers.size - 1 else min(start + int(numbers[option]), found)
        for k in range(start, stop):
            cell = cells[rows[k]]
            cells[rows[k]] = cell - tactics[cell] + tactic
        start = stop
    fill(herd.counts, 0)
    count_cells(cells[: herd.cursor[SIZE]], herd.counts)


@inner
def _ideal_shares(program: Program, herd: Herd, choosers: Choosers) -> Floats:
    """Give the shares at which no chooser could do better.

    From where they are, animals move towards the better tactics, by steps whose length is learnt
    from the last (Barzilai and Borwein). A step that overshoots badly halves the longest allowed.
    """
    size = choosers.tactics.stop - choosers.tactics.start
    shares, best = zeros(size, np.float64), zeros(size, np.float64)
    animals = _present_shares(program, choosers, herd.counts, shares)
    if not animals:
        return best
    outlook = new_outlook(program, choosers.next_foreseen, herd.conditions)
    growth, after = empty(size, np.float64), empty(herd.counts.size, np.float64)
    last_shares, last_growth = zeros(size, np.float64), zeros(size, np.float64)
    least_gap, last_gap, pace, longest = np.inf, np.inf, 1.0, 1.0
    for attempt in range(_MOST_TRIES):
        _numbers_after(program, choosers, herd.counts, shares, after)
        growth_of_tactics(program, outlook, choosers, herd.counts, after, shares, growth)
        gap = _relative_to_the_best(growth, shares, animals)
        if gap < least_gap:
            least_gap = gap
            for k in range(size):
                best[k] = shares[k]

        moved = gained = onward = 0.0
        for k in range(size):
            change = shares[k] - last_shares[k]
            moved += change**2
            gained -= change * (growth[k] - last_growth[k])
            onward += change * growth[k]
        stride = _largest_difference(shares, last_shares)
        if gap < 1e-7 or (attempt and stride * animals < 1e-4):
            break
        if attempt:
            pace = moved / gained if gained > 0 else 4 * pace
        has_overshot = onward < 0 and gap > last_gap
        longest = stride / 2 if has_overshot else min(1.5 * longest, 1)

        last_gap = gap
        for k in range(size):
            last_shares[k], last_growth[k] = shares[k], growth[k]
            shares[k] += min(pace, 1e9) * growth[k]
        _onto_shares(shares)
        shortening = min(longest / max(_largest_difference(shares, last_shares), _TINY), 1)
        for k in range(size):
            shares[k] = last_shares[k] + (shares[k] - last_shares[k]) * shortening
    return best


@leaf
def _present_shares(program: Program, choosers: Choosers, counts: Counts, shares: Floats) -> float:
    """Add to `shares` the share of the choosers that has each tactic, and return their number."""
    choosing, among = program.codes[choosers.cells], program.lists[choosers.tactics.start :]
    animals = 0.0
    for first in range(0, counts.size, program.options[0].tactics):
        for k in range(shares.size):
            cell = first + int(among[k])
            shares[k] += counts[cell] * choosing[cell]
            animals += counts[cell] * choosing[cell]
    if animals:
        for k in range(shares.size):
            shares[k] /= animals
    return animals


@leaf
def _numbers_after(
    program: Program, choosers: Choosers, counts: Counts, shares: Floats, after: Floats
) -> None:
    """Fill `after` with the numbers by cell, if the choosers take the tactics in these shares."""
    choosing, among = program.codes[choosers.cells], program.lists[choosers.tactics.start :]
    tactics = program.options[0].tactics
    for first in range(0, counts.size, tactics):
        moving = 0.0
        for cell in range(first, first + tactics):
            after[cell] = counts[cell] * (1 - choosing[cell])
            moving += counts[cell] * choosing[cell]
        for k in range(shares.size):
            after[first + int(among[k])] += moving * shares[k]


@leaf
def _relative_to_the_best(growth: Floats, shares: Floats, animals: float) -> float:
    """Turn growth into its log ratio to the best, and return the worst loss of a tactic in use."""
    top, gap = _TINY, 0.0
    for k in range(growth.size):
        top = max(top, growth[k])
    for k in range(growth.size):
        growth[k] = math.log(max(growth[k], 1e-9 * top) / top)
        gap = max(gap, -growth[k] * min(shares[k] * animals, 1))
    return gap


@leaf
def _largest_difference(these: Floats, those: Floats) -> float:
    largest = 0.0
    for k in range(these.size):
        largest = max(largest, abs(these[k] - those[k]))
    return largest


@leaf
def _onto_shares(values: Floats) -> None:
    """Move to the nearest values that are none below 0 and sum to 1 (Michelot)."""
    level = -np.inf
    for _ in range(values.size + 1):
        excess, count = -1.0, 0
        for value in values:
            if value > level:
                excess += value
                count += 1
        if excess / count <= level:
            break
        level = excess / count
    for k in range(values.size):
        values[k] = max(values[k] - level, 0)
