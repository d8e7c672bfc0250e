"""Which bulls are at the rut, and which of them fathers each cow's calves."""

from typing import Any

import numpy as np

from abm.engine.arrays import Codes, Floats, Ids, Rows, Values
from abm.engine.draws import Stream, key_of, of_process, process_number
from abm.engine.jit import inner, kernel
from abm.engine.philox import draw_one
from abm.engine.tally import rows_with
from abm.processes.ageing import Ages
from abm.processes.choice import APART
from abm.processes.shuffling import shuffle_first
from abm.processes.siring import SIRE_STATES, draw_sire_states, in_proportion, shared_out

_SERVED, _SIRES, _FATHERS = map(process_number, ("served", "sires", "fathers"))
_TOP_STATE = len(SIRE_STATES) - 1
Herd = tuple[Ids, Codes, Ages, Codes, Values]
"""The ids, sexes, ages, strategies and breeding values."""


@inner
def _grown(herd: Herd, age: int, sex: int, is_apart: bool) -> Rows:
    """Those of one sex and one population, from this age."""
    _, sexes, ages, strategies, _ = herd
    chosen, least, is_male = np.empty(ages.size, np.uint8), np.int32(age), sex != 0
    for i in range(ages.size):
        is_kin = ((sexes[i] != 0) == is_male) & ((strategies[i] == APART) == is_apart)
        chosen[i] = is_kin & (ages[i] >= least)
    return rows_with(chosen, 1)


@kernel
def rut(
    stream: Stream, herd: Herd, is_apart: bool, states: Codes, tables: tuple[Floats, Floats, Floats]
) -> tuple[Ids, Values, Floats, Floats, Codes, int]:
    """Draw the states of one population's bulls, and return what `Sires` holds."""
    (all_ids, _, ages, _, all_values), (chances, by_state, by_age) = herd, tables
    bulls, cows = _grown(herd, 1, 1, is_apart), _grown(herd, 1, 0, is_apart)
    draw_sire_states(stream, all_ids, bulls, ages, states, chances, states)
    size = bulls.size
    ids, values, own = (
        np.empty(size, np.uint32),
        np.empty(size, np.float32),
        np.empty(size, np.uint8),
    )
    weights, limits = np.empty(size), np.empty(size)
    for k in range(size):
        row = bulls[k]
        ids[k], values[k], own[k] = all_ids[row], all_values[row], states[row]
        weights[k] = by_state[min(states[row], _TOP_STATE)]
        limits[k] = by_age[np.uint32(min(ages[row], by_age.size - 1))]
    return ids, values, weights, limits, own, cows.size


@kernel
def serve(
    now: Stream, herd: Herd, is_apart: bool, calves: Codes, sires: Any, fathers: Ids, values: Values
) -> int:
    """Note the father and his breeding value for each mother. A cow with no bull has no calves.

    Returns the calves of the bulls that are in the top state.
    """
    (their_ids, their_values, weights, limits, states, at_rut), room = sires, 0.0
    ids, cows = herd[0], _grown(herd, 2, 0, is_apart)
    for limit in limits:
        room += limit
    served = int(min(room / max(at_rut, cows.size, 1), 1) * cows.size)
    if served < cows.size:
        shuffle_first(of_process(now, _SERVED), ids, cows, served)
        for row in cows[served:]:
            calves[row] = 0
    mothers, of_top = _with_more_than(0, calves, cows), 0
    if not mothers.size:
        return 0
    offset = draw_one(0, key_of(of_process(now, _SIRES), 0))
    picks = in_proportion(offset, shared_out(mothers.size, weights, limits), mothers.size)
    shuffle_first(of_process(now, _FATHERS), ids, mothers, mothers.size)
    for k in range(mothers.size):
        fathers[mothers[k]], values[mothers[k]] = their_ids[picks[k]], their_values[picks[k]]
        of_top += calves[mothers[k]] * (states[picks[k]] == _TOP_STATE)
    return of_top


@inner
def _with_more_than(least: int, calves: Codes, cows: Rows) -> Rows:
    has = np.empty(cows.size, np.uint8)
    for k in range(cows.size):
        has[k] = calves[cows[k]] > least
    rows = rows_with(has, 1)
    for k in range(rows.size):
        rows[k] = cows[rows[k]]
    return rows


@kernel
def list_calves(
    herd: Herd, calves: Codes, fathers: Ids, his_values: Values, old_age: int
) -> tuple[tuple[Ids, Ids, Values], Codes, tuple[int, int, int]]:
    """Each calf's parentage and strategy; and the mothers, prime cows and prime mothers."""
    ids, sexes, ages, strategies, values = herd
    has, prime, prime_mothers = np.empty(calves.size, np.uint8), 0, 0
    for i in range(calves.size):
        has[i], is_prime = calves[i] > 0, (sexes[i] == 0) & (ages[i] > 2) & (ages[i] < old_age)
        prime, prime_mothers = prime + is_prime, prime_mothers + (is_prime & (calves[i] > 0))
    first = rows_with(has, 1)
    second = _with_more_than(1, calves, first)  # Twins share a father.
    born = first.size + second.size
    hers, his = np.empty(born, np.uint32), np.empty(born, np.uint32)
    middle, own = np.empty(born, np.float32), np.empty(born, np.uint8)
    for k in range(born):
        row = first[k] if k < first.size else second[k - first.size]
        hers[k], his[k], own[k] = ids[row], fathers[row], strategies[row]
        middle[k] = (values[row] + his_values[row]) / np.float32(2)
    return (hers, his, middle), own, (first.size, prime, prime_mothers)
