"""Let animals choose their tactics by a threshold or by chances of switching."""

from typing import NamedTuple

import numpy as np

from abm.engine.arrays import Counts, Floats, Rows
from abm.engine.draws import Stream
from abm.engine.jit import leaf, step_kernel
from abm.engine.making import fill
from abm.engine.on_demand import on_demand
from abm.engine.scratch import BLOCK, block_of
from abm.models.lifecycle.kernels.draws import draw_hits, draw_outcomes, ends_of, outcome_of
from abm.models.lifecycle.kernels.herd import count_cells
from abm.models.lifecycle.kernels.layout import CELL, SIZE, TACTIC_OF, Herd, Program, Work
from abm.models.lifecycle.kernels.rates import (
    fill_rates,
    fill_rates_by_animal,
    is_even,
    number_of_rates,
    results_of,
)
from abm.models.lifecycle.kernels.records import NONE, Choosers, Outcomes, Rate, Span
from abm.models.lifecycle.kernels.ties import rows_of_mothers


class Decision(NamedTuple):
    """Each chooser decides for itself."""

    choosers: Choosers
    is_by_threshold: bool
    rate: Rate
    """This is the score for a threshold, and otherwise the chance of leaving its tactic."""
    cuts: Span
    """These entries of `lists` are the thresholds."""
    destinations: Outcomes
    """These are the tactics that those who leave may take."""


class Following(NamedTuple):
    """Young of age 0 take their mothers' tactics."""

    is_among: int
    """This row of `codes` is 1 for the cells whose tactics are part of the choice."""


class Tally(NamedTuple):
    """The animals are added to a year total, each with the weight of its cell."""

    weights: int
    """This is a row of `codes`."""
    total: int


@step_kernel
@leaf
def choose(program: Program, herd: Herd, now: Stream, work: Work, decision: Decision) -> None:
    """Move the choosers to the cells of the tactics that they decide on."""
    decide(program, herd, now, decision, work, herd.whole[CELL, : herd.cursor[SIZE]], herd.counts)


@leaf
def decide(
    program: Program,
    herd: Herd,
    now: Stream,
    decision: Decision,
    work: Work,
    cells: Rows,
    counts: Counts,
) -> None:
    """Change the `cells` and `counts`, which are the herd's or copies of them."""
    if decision.is_by_threshold:
        if decision.rate.formula.is_by_animal:
            scores, _ = results_of(herd, work, decision.rate.formula)
        else:
            scores = work.values[0]
            fill_rates_by_animal(program, herd, decision.rate, work, scores)
        _apply_thresholds(program, decision, scores, cells)
        fill(counts, 0)
        count_cells(cells, counts)
    else:
        _switch(program, herd, now, decision, work, cells, counts)


@on_demand
@leaf
def _switch(
    program: Program,
    herd: Herd,
    now: Stream,
    decision: Decision,
    work: Work,
    cells: Rows,
    counts: Counts,
) -> None:
    """Draw who leaves its tactic, and which it takes."""
    chances = work.values[0, : number_of_rates(herd, decision.rate)]
    keys = fill_rates(program, herd, decision.rate, work, chances)
    found = draw_hits(program, herd, now, decision.rate, keys, chances, work.rows)
    if decision.destinations.is_varied:
        draw_outcomes(herd, now, decision.rate.process, found, work)
    rows, draws, lists, tactics = work.rows, work.draws, program.lists, program.codes[TACTIC_OF]
    starts, stops = ends_of(program, decision.destinations)
    for k in range(found):
        old = cells[rows[k]]
        new = np.uint32(old - tactics[old] + outcome_of(starts, stops, lists, old, draws[k]))
        cells[rows[k]] = new
        counts[old] -= 1
        counts[new] += 1


@on_demand
@leaf
def _apply_thresholds(program: Program, decision: Decision, scores: Floats, cells: Rows) -> None:
    """Give each chooser the tactic of its score. Each part is a loop, so that it vectorises."""
    cuts = program.lists[decision.cuts.start : decision.cuts.stop]
    among = program.lists[decision.choosers.tactics.start :]
    choosing, chosen = program.codes[decision.choosers.cells], block_of(np.int32)
    tactics = np.int32(program.options[0].tactics)
    is_for_all = is_even(choosing) and choosing[0]
    for start in range(0, cells.size, BLOCK):
        own, score = cells[start : start + BLOCK], scores[start:]
        fill(chosen[: own.size], among[0])
        for index in range(cuts.size):
            cut, tactic = cuts[index], np.int32(among[index + 1])
            for k in range(own.size):
                chosen[k] = tactic if score[k] > cut else chosen[k]
        for k in range(own.size):  # This is the first cell of its age and sex, with no division.
            chosen[k] += tactics * np.int32((np.int32(own[k]) + 0.5) * (1 / tactics))
        if is_for_all:
            for k in range(own.size):
                own[k] = chosen[k]
        else:
            for k in range(own.size):
                own[k] += choosing[own[k]] * (chosen[k] - own[k])


@step_kernel
def follow_mothers(program: Program, herd: Herd, now: Stream, work: Work, step: Following) -> None:
    """Give each animal of age 0 its mother's tactic, if she lives and both are in the choice."""
    cells, counts, tactics = herd.whole[CELL], herd.counts, program.codes[TACTIC_OF]
    mothers, is_among = rows_of_mothers(program, herd), program.codes[step.is_among]
    for row in range(mothers.size):
        if mothers[row] != NONE and is_among[cells[row]] and is_among[cells[mothers[row]]]:
            counts[cells[row]] -= 1
            cells[row] += tactics[cells[mothers[row]]] - tactics[cells[row]]
            counts[cells[row]] += 1


@step_kernel
@leaf
def add_to_total(program: Program, herd: Herd, now: Stream, work: Work, step: Tally) -> None:
    """Add the weighted number of animals to the total."""
    weights, total = program.codes[step.weights], 0
    for cell in range(weights.size):
        total += herd.counts[cell] * weights[cell]
    herd.year_totals[step.total] += total
