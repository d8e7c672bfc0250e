"""In spring, animals choose between two ranges by one of three rules.

Some then turn back at the barrier.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.engine.arrays import Codes, Floats, Ids, Rows, Values
from abm.engine.draws import Stream, of_process, process_number, struck
from abm.engine.jit import kernel, shared
from abm.processes.migration import LEAVE, STAY, Prospect, choose_by_advantage, choose_by_liability

APART = 2
"""This is the strategy code of highland residents, who make no choice."""
STRATEGIES = 3

_SETTING_OUT, _TIES, _AVOIDANCE = map(
    process_number, ("setting out", "equal liabilities", "avoidance")
)


class Rule(NamedTuple):
    """A rule says how animals decide."""

    plasticity: float
    """The plasticity is infinite under the ideal-free rule."""
    probability: float
    """This is the chance of setting out under the fixed rule. It is negative under the others."""


@shared
def decide(
    now: Stream,
    rule: Rule,
    advantage: float,
    crowding: float,
    ids: Ids,
    liabilities: Values,
    strategies: Codes,
) -> None:
    """Let each lowland animal decide whether to set out. See `Prospect` for the two numbers."""
    if rule.probability >= 0.0:
        chance = np.array((rule.probability, rule.probability))
        _set(strategies, struck(of_process(now, _SETTING_OUT), ids, strategies, chance), True)
    elif rule.plasticity == 0.0:
        choose_by_liability(liabilities, strategies)
    else:
        prospect = Prospect(rule.plasticity, advantage, crowding)
        choose_by_advantage(of_process(now, _TIES), ids, prospect, liabilities, strategies)


@shared
def turn_back(now: Stream, avoidance: float, ids: Ids, strategies: Codes) -> None:
    """Turn each would-be migrant back with the probability `avoidance`. Nobody chooses again."""
    if avoidance:
        chance = np.array((0.0, avoidance))
        _set(strategies, struck(of_process(now, _AVOIDANCE), ids, strategies, chance), False)


@kernel
def _set(strategies: Codes, rows: Rows, leaving: bool) -> None:
    """If `leaving`, make these animals the only ones that leave. Otherwise, make them stay."""
    if leaving:
        for i in range(strategies.size):
            strategies[i] = STAY if strategies[i] == LEAVE else strategies[i]
    for k in range(rows.size):
        strategies[rows[k]] = LEAVE if leaving else STAY


@shared
def crossing_chances(cost: float) -> Floats:
    """Give the chance of dying on the way back, by strategy.

    Migrants and their young survive it with probability exp(-cost).
    """
    return np.array((0.0, -math.expm1(-cost), 0.0))
