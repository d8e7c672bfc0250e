"""These kernels find the bulls at the rut, and which of them fathers each cow's calves."""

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
_FEMALE, _MALE = 0, 1
_FIRST_RUT_AGE, _FIRST_CALVING_AGE = 1, 2
Herd = tuple[Ids, Codes, Ages, Codes, Values]
"""A herd is the columns of ids, sexes, ages, strategies and breeding values."""


@inner
def _rows_from_age(herd: Herd, age: int, sex: int, is_apart: bool) -> Rows:
    """Give the rows of the moose of one sex and one population that are at least this old."""
    _, sexes, ages, strategies, _ = herd
    chosen = np.empty(ages.size, np.uint8)
    least = np.int32(age)
    is_male = sex != _FEMALE
    for i in range(ages.size):
        is_in_group = ((sexes[i] != 0) == is_male) & ((strategies[i] == APART) == is_apart)
        chosen[i] = is_in_group & (ages[i] >= least)
    return rows_with(chosen, 1)


@kernel
def rut(
    stream: Stream, herd: Herd, is_apart: bool, states: Codes, tables: tuple[Floats, Floats, Floats]
) -> tuple[Ids, Values, Floats, Floats, Codes, int]:
    """Draw the states of one population's bulls, and return what `Sires` holds."""
    all_ids, _, ages, _, all_values = herd
    chances, weight_by_state, limit_by_age = tables
    bulls = _rows_from_age(herd, _FIRST_RUT_AGE, _MALE, is_apart)
    cows = _rows_from_age(herd, _FIRST_RUT_AGE, _FEMALE, is_apart)
    draw_sire_states(stream, all_ids, bulls, ages, states, chances, states)
    size = bulls.size
    ids = np.empty(size, np.uint32)
    values = np.empty(size, np.float32)
    bull_states = np.empty(size, np.uint8)
    weights, limits = np.empty(size), np.empty(size)
    for k in range(size):
        row = bulls[k]
        ids[k], values[k], bull_states[k] = all_ids[row], all_values[row], states[row]
        weights[k] = weight_by_state[min(states[row], _TOP_STATE)]
        limits[k] = limit_by_age[np.uint32(min(ages[row], limit_by_age.size - 1))]
    return ids, values, weights, limits, bull_states, cows.size


@kernel
def serve(
    now: Stream, herd: Herd, is_apart: bool, calves: Codes, sires: Any, fathers: Ids, values: Values
) -> int:
    """Note the father and his breeding value for each mother. A cow with no bull has no calves.

    Return the number of calves whose fathers are in the top state.
    """
    sire_ids, sire_values, weights, limits, states, cows_at_rut = sires
    ids = herd[0]
    cows = _rows_from_age(herd, _FIRST_CALVING_AGE, _FEMALE, is_apart)
    most_served = 0.0
    for limit in limits:
        most_served += limit
    served = int(min(most_served / max(cows_at_rut, cows.size, 1), 1) * cows.size)
    if served < cows.size:
        shuffle_first(of_process(now, _SERVED), ids, cows, served)
        for row in cows[served:]:
            calves[row] = 0
    mothers = _with_more_than(0, calves, cows)
    if not mothers.size:
        return 0
    offset = draw_one(0, key_of(of_process(now, _SIRES), 0))
    picks = in_proportion(offset, shared_out(mothers.size, weights, limits), mothers.size)
    shuffle_first(of_process(now, _FATHERS), ids, mothers, mothers.size)
    born_to_top_sires = 0
    for k in range(mothers.size):
        fathers[mothers[k]], values[mothers[k]] = sire_ids[picks[k]], sire_values[picks[k]]
        born_to_top_sires += calves[mothers[k]] * (states[picks[k]] == _TOP_STATE)
    return born_to_top_sires


@inner
def _with_more_than(least: int, calves: Codes, cows: Rows) -> Rows:
    has_more = np.empty(cows.size, np.uint8)
    for k in range(cows.size):
        has_more[k] = calves[cows[k]] > least
    rows = rows_with(has_more, 1)
    for k in range(rows.size):
        rows[k] = cows[rows[k]]
    return rows


@kernel
def list_calves(
    herd: Herd, calves: Codes, fathers: Ids, father_values: Values, old_age: int
) -> tuple[tuple[Ids, Ids, Values], Codes, tuple[int, int, int]]:
    """Give each calf's parentage and strategy, and count mothers, prime cows and prime mothers."""
    ids, sexes, ages, strategies, values = herd
    has_calves = np.empty(calves.size, np.uint8)
    prime_cows = prime_mothers = 0
    for i in range(calves.size):
        is_prime = (sexes[i] == _FEMALE) & (ages[i] > _FIRST_CALVING_AGE) & (ages[i] < old_age)
        has_calves[i] = calves[i] > 0
        prime_cows += is_prime
        prime_mothers += is_prime & (calves[i] > 0)
    first = rows_with(has_calves, 1)
    second = _with_more_than(1, calves, first)  # Twins share a father.
    born = first.size + second.size
    mother_ids, father_ids = np.empty(born, np.uint32), np.empty(born, np.uint32)
    mid_parent_values = np.empty(born, np.float32)
    calf_strategies = np.empty(born, np.uint8)
    for k in range(born):
        row = first[k] if k < first.size else second[k - first.size]
        mother_ids[k], father_ids[k] = ids[row], fathers[row]
        calf_strategies[k] = strategies[row]
        mid_parent_values[k] = (values[row] + father_values[row]) / np.float32(2)
    return (
        (mother_ids, father_ids, mid_parent_values),
        calf_strategies,
        (first.size, prime_cows, prime_mothers),
    )
