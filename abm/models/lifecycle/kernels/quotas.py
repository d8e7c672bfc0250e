"""Pick a set number of animals from each group, for a hunt, a removal, a ceiling or territories."""

import math

import numpy as np

from abm.engine.arrays import Floats, Rows
from abm.engine.draws import Stream
from abm.engine.jit import inner, leaf
from abm.engine.making import empty, zeros
from abm.engine.on_demand import on_demand
from abm.models.lifecycle.kernels.draws import draw_outcomes, list_marked
from abm.models.lifecycle.kernels.layout import CELL, SIZE, Codes, Herd, Program, Work
from abm.models.lifecycle.kernels.rates import fill_rates, has_terms, result_for
from abm.models.lifecycle.kernels.records import NONE, Quotas, Rate

QUOTA_DRAWS = 1
"""This is added to an event's process, for the draws that round its quotas and fill its permits."""


@inner
def numbers_of(program: Program, quotas: Quotas) -> Floats:
    """Give a copy of each group's number."""
    numbers = empty(quotas.numbers.stop - quotas.numbers.start, np.float64)
    for group in range(numbers.size):
        numbers[group] = program.lists[quotas.numbers.start + group]
    return numbers


@leaf
def cull(
    program: Program,
    herd: Herd,
    now: Stream,
    risk: Rate,
    quotas: Quotas,
    wanted: Floats,
    work: Work,
) -> int:
    """List in `work.rows` the number wanted of each group, or all of it, and return how many.

    The `risk` is 1 for the animals that are in a group. Its effects say who is taken sooner.
    """
    cells = herd.whole[CELL, : herd.cursor[SIZE]]
    found = list_marked(herd, now, cells, program.tables[risk.stated], work.rows)
    draw_outcomes(herd, now, risk.process, found, work)
    if has_terms(risk):
        _weigh_draws(program, herd, risk, found, work)
    return fill_quotas(program, herd, quotas, wanted, found, work)


@on_demand
@leaf
def _weigh_draws(program: Program, herd: Herd, risk: Rate, found: int, work: Work) -> None:
    """Turn the draws into a race of exponential waits, in which the vulnerable are met sooner."""
    log_weights = work.values[0]
    keys = fill_rates(program, herd, risk, work, log_weights)
    for k in range(found):
        log_wait = math.log(-math.log1p(-work.draws[k]))
        work.draws[k] = log_wait - log_weights[keys[work.rows[k]]]


@on_demand
def fill_quotas(
    program: Program, herd: Herd, quotas: Quotas, wanted: Floats, found: int, work: Work
) -> int:
    """Of the listed rows, keep the number wanted of each group, and return how many.

    Those with the lowest draws are kept. If there is a rank, the draws only break its ties.
    """
    rows, draws = work.rows, work.draws
    cells, groups = herd.whole[CELL], program.codes[quotas.groups]
    if quotas.rank.row != NONE:
        _put_rank_first(program, herd, quotas, wanted, found, work)
    cuts, kept = _cuts(draws[:found], rows, cells, groups, wanted), 0
    for k in range(found):
        rows[kept], draws[kept] = rows[k], draws[k]
        kept += draws[k] < cuts[groups[cells[rows[k]]] + 1]
    return kept


@on_demand
def _put_rank_first(
    program: Program, herd: Herd, quotas: Quotas, wanted: Floats, found: int, work: Work
) -> None:
    """Lower the draws of the animals whose rank is within the quota, and raise those beyond it."""
    rows, draws = work.rows, work.draws
    cells, groups = herd.whole[CELL], program.codes[quotas.groups]
    order = empty(found, np.float64)
    for k in range(found):
        order[k] = -result_for(herd, work, quotas.rank, rows[k])
    cuts = _cuts(order, rows, cells, groups, wanted)
    for k in range(found):
        cut = cuts[groups[cells[rows[k]]] + 1]
        if order[k] != cut:
            draws[k] += 1 if order[k] > cut else -1


@inner
def _cuts(draws: Floats, rows: Rows, cells: Rows, groups: Codes, quotas: Floats) -> Floats:
    """Give the lowest draw of each group that is beyond its quota.

    A cell of no group has no limit. Here such cells make group 0, and the others are one higher.
    """
    found = draws.size
    ends = zeros(quotas.size + 2, np.int64)
    for k in range(found):
        ends[groups[cells[rows[k]]] + 1] += 1
    start = 0
    for group in range(ends.size):
        size = ends[group]
        ends[group] = start
        start += size
    draws_by_group = empty(found, np.float64)
    for k in range(found):
        group = groups[cells[rows[k]]] + 1
        draws_by_group[ends[group]] = draws[k]
        ends[group] += 1

    cuts = empty(quotas.size + 1, np.float64)
    cuts[0] = np.inf
    for group in range(quotas.size):
        own = draws_by_group[ends[group] : ends[group + 1]]
        if quotas[group] >= own.size:
            cuts[group + 1] = np.inf
        else:
            cuts[group + 1] = _ranked(own, int(quotas[group]))
    return cuts


@leaf
def _ranked(values: Floats, rank: int) -> float:
    """Give the value that has `rank` others below it, by Hoare's selection."""
    low, high = 0, values.size - 1
    while low < high:
        pivot, left, right = values[rank], low, high
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left += 1
                right -= 1
        if right < rank:
            low = left
        if rank < left:
            high = right
    return float(values[rank])
