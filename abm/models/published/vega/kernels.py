"""The calves that a bull's state stands for."""

import numpy as np

from abm.engine.arrays import Codes, Ids, Rows
from abm.engine.draw_bits import fill_draw_bits
from abm.engine.draws import Stream, of_process, process_number, struck
from abm.engine.jit import kernel
from abm.processes.ageing import Ages
from abm.processes.births import mothers_by_draw_bits

_TWO, _MORE = process_number("two calves"), process_number("more calves")


@kernel
def sire_calves(
    now: Stream, males: tuple[Ids, Ages, Codes, Ages, Ages], two: float, beyond_three: float
) -> int:
    """State 1-2 has two with the chance `two`, and the top state 3 + Poisson(`beyond_three`).

    `males` has the ids, ages, states, calves so far and ages at the first. Returns the new calves.
    """
    (ids, ages, states, calves, first), born = males, 0
    for i in range(ids.size):
        least = (states[i] > 0) + 2 * (states[i] > 1)
        calves[i], born = calves[i] + least, born + least
        first[i] = ages[i] + 1 if least and not first[i] else first[i]
    draw_bits, stream = np.empty(ids.size, np.uint32), of_process(now, _MORE)
    fill_draw_bits(stream, ids, draw_bits)
    for fathers in (
        struck(of_process(now, _TWO), ids, states, np.array((0.0, two))),
        mothers_by_draw_bits(stream, ids, draw_bits, states, np.array((0.0, 0.0, beyond_three))),
    ):
        born += fathers.size
        for row in fathers:
            calves[row] += 1
    return born


@kernel
def the_dead(rows: Rows, ids: Ids, calves: Ages) -> tuple[Ids, int, int]:
    """Their ids, the sum of their calves, and the sum of the squares."""
    dead, total, squares = np.empty(rows.size, np.uint32), 0, 0
    for k in range(rows.size):
        dead[k], own = ids[rows[k]], int(calves[rows[k]])
        total, squares = total + own, squares + own * own
    return dead, total, squares
