"""Find the advantage of the second tactic over the first, for choosers who respond to it."""

import math

import numpy as np

from abm.engine.draws import Stream
from abm.engine.jit import inner, step_kernel
from abm.engine.making import empty, fill
from abm.models.lifecycle.kernels.choice import Decision, decide
from abm.models.lifecycle.kernels.foresight import Outlook, growth_of_tactics, new_outlook
from abm.models.lifecycle.kernels.layout import (
    ADVANTAGE,
    CELL,
    SIZE,
    TACTIC_OF,
    Herd,
    Program,
    Work,
)

_MOST_TRIES, _CLOSE_ENOUGH, _TINY = 100, 1e-7, 1e-300


@step_kernel
def find_advantage(
    program: Program, herd: Herd, now: Stream, work: Work, decision: Decision
) -> None:
    """Set the advantage to the one that the choices which it causes bring about.

    From no advantage it steps to the one that results, and further until it has passed the answer.
    It then closes in by false position, in the Illinois form.
    """
    outlook = new_outlook(program, decision.choosers.next_foreseen, herd.conditions)
    near = far = near_gap = far_gap = 0.0
    is_passed = False
    for attempt in range(_MOST_TRIES):
        if is_passed:
            guess = (near * far_gap - far * near_gap) / (far_gap - near_gap)
        else:
            guess = near + near_gap * 2.0 ** (attempt - 1)
        fill(herd.conditions[ADVANTAGE], guess)
        resulting, choosers = _try_choosing(program, herd, now, work, decision, outlook)
        gap = resulting - guess
        if gap * near_gap < 0:
            far, far_gap, is_passed = near, near_gap, True
        else:
            far_gap /= 2
        near, near_gap = guess, gap
        is_cornered = is_passed and abs(near - far) < _CLOSE_ENOUGH / choosers**0.5
        if abs(gap) < _CLOSE_ENOUGH or is_cornered:
            return


@inner
def _try_choosing(
    program: Program, herd: Herd, now: Stream, work: Work, decision: Decision, outlook: Outlook
) -> tuple[float, float]:
    """Let a copy of the herd choose. Give the advantage that results, and the choosers' number."""
    cells, counts = work.targets[: herd.cursor[SIZE]], empty(herd.counts.size, np.int64)
    for row in range(cells.size):
        cells[row] = herd.whole[CELL, row]
    for cell in range(counts.size):
        counts[cell] = herd.counts[cell]
    decide(program, herd, now, decision, work, cells, counts)

    choosing = program.codes[decision.choosers.cells]
    second = program.lists[decision.choosers.tactics.start + 1]
    after, choosers, in_second = empty(counts.size, np.float64), _TINY, 0.0
    for cell in range(counts.size):
        after[cell] = counts[cell]
        if choosing[cell]:
            choosers += counts[cell]
            if program.codes[TACTIC_OF, cell] == second:
                in_second += counts[cell]
    shares, growth = empty(2, np.float64), empty(2, np.float64)
    shares[1] = in_second / choosers
    shares[0] = 1 - shares[1]
    growth_of_tactics(program, outlook, decision.choosers, herd.counts, after, shares, growth)
    return math.log(max(growth[1], _TINY)) - math.log(max(growth[0], _TINY)), choosers
