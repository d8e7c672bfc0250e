"""These kernels draw and count the calves that a bull's siring state stands for."""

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
    """Draw the calves that each bull's state stands for, and return their total.

    A bull in state 1-2 has two with the chance `two`, and one in the top state has 3 +
    Poisson(`beyond_three`). `males` has the ids, ages, states, calves so far and ages at first
    siring.
    """
    ids, ages, states, calves, first_sired_at = males
    born = 0
    for i in range(ids.size):
        least = (states[i] > 0) + 2 * (states[i] > 1)
        calves[i] = calves[i] + least
        born += least
        first_sired_at[i] = ages[i] + 1 if least and not first_sired_at[i] else first_sired_at[i]
    stream = of_process(now, _MORE)
    draw_bits = np.empty(ids.size, np.uint32)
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
    """Give the ids of the males in these rows, the sum of their calves, and the sum of squares."""
    dead = np.empty(rows.size, np.uint32)
    total = squares = 0
    for k in range(rows.size):
        dead[k] = ids[rows[k]]
        sired = int(calves[rows[k]])
        total += sired
        squares += sired * sired
    return dead, total, squares
