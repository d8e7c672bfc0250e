"""Every rate is a regression: its value for each cell, or for each animal."""

import math
from typing import Any

import numpy as np

from abm.engine.arrays import Floats, Rows
from abm.engine.jit import inline, inner, leaf
from abm.models.lifecycle import kernels_data as d
from abm.models.lifecycle.kernels_data import Herd, Program, Work
from abm.models.lifecycle.kernels_herd import find_ties


@leaf
def measure(program: Program, season: int, numbers: Any, conditions: Floats, sums: Floats) -> None:
    """Density and the counts on each range, with the animals where they are in this season."""
    places, capacities = program.codes[d.PLACES + season], program.capacities
    for place in range(capacities.size):
        sums[0, place] = 0
    for cell in range(numbers.size):
        sums[0, places[cell]] += numbers[cell]
    for place in range(capacities.size):
        conditions[d.DENSITY, place] = sums[0, place] / capacities[place]
    for count in range(program.counters.shape[1]):
        counter = program.counters[season, count]
        for place in range(capacities.size):
            sums[0, place], sums[1, place] = 0, 0 if counter[2] != d.NONE else capacities[place]
        for side in range(1 + (counter[2] != d.NONE)):
            for cell in range(numbers.size):
                sums[side, places[cell]] += numbers[cell] * program.tables[counter[1 + side], cell]
        for place in range(capacities.size):
            conditions[counter[0], place] = sums[0, place] / (sums[1, place] or 1.0)


@inline
def unlinked(link: int, x: float) -> float:
    """The inverse of the link."""
    if link == d.PLAIN or link == d.LOG_WEIGHT:
        return x
    if link == d.LOGIT:
        return 1 / (1 + math.exp(-x))
    return math.exp(min(x, 0.0 if link == d.CAPPED_LOG else 700.0))


@leaf
def by_cell(program: Program, event: Any, conditions: Floats, typical: bool, out: Floats) -> None:
    """The rates; or if they differ within cells, the part of the predictor that does not.

    `typical` gives instead the rates of typical animals, in a year with no luck of the event's own.
    """
    tables, like, places = program.tables, program.codes[d.LIKE], program.codes[event.place]
    is_noisy = event.noise != d.NONE and not typical
    for cell in range(like.size):
        if like[cell] != cell:
            out[cell] = out[like[cell]]
            continue
        if event.first == event.end and not is_noisy:
            out[cell] = tables[event.base if event.link == d.LOG_WEIGHT else event.rate, cell]
            continue
        x, place = tables[event.base, cell], places[cell]
        if is_noisy and tables[event.spread, cell] > 0:
            x = tables[event.centre, cell] + tables[event.spread, cell] * conditions[event.noise, 0]
            x = -math.log1p(math.exp(-x)) if event.link == d.CAPPED_LOG else x
        for index in range(event.first, event.end if typical else event.own):
            term = program.terms[index]
            shared = conditions[term.first, place] * conditions[term.second, place]
            x += tables[term.usual, cell] * shared
        out[cell] = unlinked(event.link, x) if typical or event.own == event.end else x


@inner
def rates(program: Program, herd: Herd, event: Any, work: Work, out: Floats, each: bool) -> Rows:
    """Fill `out`, and return each animal's place in it. With `each`, that is its own row."""
    size = herd.books[d.SIZE]
    if not each and event.own == event.end:
        by_cell(program, event, herd.conditions, False, out)
        return herd.whole[d.CELL, :size]
    if event.ties:
        find_ties(program, herd)
    _by_animal(program, herd, event, work.cells, out[:size])
    return work.every[:size]


@inline
def width(herd: Herd, event: Any) -> int:
    """How many rates an event has: one for each animal, or one for each cell."""
    return int(herd.books[d.SIZE] if event.own != event.end else herd.counts.size)


@inline
def is_even(table: Any) -> bool:
    """Whether every cell has the same value, so that no animal's need be looked up."""
    differs = False
    for cell in range(table.size):
        differs |= table[cell] != table[0]
    return not differs


@leaf
def _by_animal(program: Program, herd: Herd, event: Any, slopes: Floats, out: Floats) -> None:
    cells, places, conditions = herd.whole[d.CELL], program.codes[event.place], herd.conditions
    by_cell(program, event, conditions, False, slopes)
    if is_even(slopes):
        out.fill(slopes[0])
    else:
        for row in range(out.size):
            out[row] = slopes[cells[row]]
    for index in range(event.own, event.end):
        term = program.terms[index]
        for cell in range(places.size):
            shared = conditions[term.first, places[cell]] * conditions[term.second, places[cell]]
            slopes[cell] = program.tables[term.table, cell] * shared
        own, other = herd.real[term.own], herd.real[term.other]
        if term.other == d.NONE and is_even(slopes):
            slope = slopes[0]
            for row in range(out.size):
                out[row] += slope * own[row]
        elif term.other == d.NONE:
            for row in range(out.size):
                out[row] += slopes[cells[row]] * own[row]
        else:
            for row in range(out.size):
                out[row] += slopes[cells[row]] * own[row] * other[row]
    if event.own != event.end and event.link != d.PLAIN and event.link != d.LOG_WEIGHT:
        for row in range(out.size):
            out[row] = unlinked(event.link, out[row])


@inline
def outcome(ends: Any, lists: Floats, cell: Any, draw: float) -> Any:
    """A litter's size, or the tactic that an animal takes. `lists` has each after its reach."""
    first, passed = np.uint64(ends[0, cell]), np.uint64(1)
    for place in range(ends[0, cell], ends[1, cell] - 2, 2):
        passed += np.uint64(2) * np.uint64(draw >= lists[np.uint64(place)])
    return np.uint32(lists[first + passed])
