"""Follow the coming year's expected numbers by cell, and find what an animal of each is worth.

This serves ideal-free choice, the advantage of a tactic, and the founders' ages. It is of typical
animals, in this year's weather, with no later choices and no lack of males.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.engine.arrays import Counts, Floats
from abm.engine.jit import leaf, outer_kernel, shared
from abm.engine.making import fill
from abm.engine.on_demand import on_demand
from abm.engine.references import by_reference
from abm.models.lifecycle.kernels.density import measure
from abm.models.lifecycle.kernels.layout import LABELS_OF, OLDER, SEX_OF, TACTIC_OF, Codes, Program
from abm.models.lifecycle.kernels.rates import fill_rates_by_cell
from abm.models.lifecycle.kernels.records import (
    AGEING,
    BREEDING,
    CAPPED,
    MOVING,
    NONE,
    SURVIVING,
    TAKEN_BY_CHANCE,
    TAKEN_BY_QUOTA,
    Choosers,
    Foreseen,
    Quotas,
)

_MOST_ROUNDS, _SETTLED, _TINY, _HUGE = 3000, 1e-8, 1e-300, 1e100
_WIDEST_GAP = 200.0
"""Log weights that differ by more are as good as infinitely far apart."""
_KEPT = 0.25
"""Each round keeps this share of the last round's values, or a fixed lifespan would cycle."""


class Outlook(NamedTuple):
    """This is one year, which begins with the entry `start` of `Program.foreseen`."""

    start: int
    conditions: Floats
    factors: Floats
    """For each entry and cell, this is the share that lives through it, or the young of each."""
    worth: Floats
    """These are the reproductive values just before the choice."""
    cells: Floats
    sums: Floats
    """Those two are scratch, by cell and by range or group."""


@shared
def new_outlook(program: Program, start: int, conditions: Floats) -> Outlook:
    """Make an outlook with its own copy of the conditions, which it changes."""
    cells, ranges = program.codes.shape[1], conditions.shape[1]
    factors = np.empty((program.foreseen.size, cells))
    sums = np.empty((3, max(ranges, cells, program.lists.size)))
    return Outlook(start, conditions.copy(), factors, np.ones(cells), np.empty((3, cells)), sums)


@leaf
def _look_ahead(program: Program, outlook: Outlook, numbers: Floats, limited: bool) -> None:
    """Take the numbers through the year, and note its factors.

    Unless it is `limited`, there are no quotas, and the young stay in their mothers' tactic.
    """
    older = program.codes[OLDER]
    for ahead in range(program.foreseen.size):
        at = (outlook.start + ahead) % program.foreseen.size
        change, factors = program.foreseen[at], outlook.factors[at]
        if change.kind == AGEING:
            for cell in range(numbers.size - 1, -1, -1):
                if older[cell] > cell:
                    numbers[older[cell]] += numbers[cell]
                if older[cell] != cell:
                    numbers[cell] = 0
        elif change.kind == MOVING:
            measure(program, change.season, numbers, outlook.conditions, outlook.sums)
        elif change.kind == BREEDING:
            _add_young(program, outlook, change, numbers, factors, limited)
        else:
            _find_survival(program, outlook, change, numbers, factors, limited)
            for cell in range(numbers.size):
                numbers[cell] *= factors[cell]


@leaf
def _add_young(
    program: Program,
    outlook: Outlook,
    change: Foreseen,
    numbers: Floats,
    factors: Floats,
    limited: bool,
) -> None:
    """Fill `factors` with the young of one animal of each cell, and add them to the numbers."""
    fill_rates_by_cell(program, change.rate, outlook.conditions, True, factors)
    if limited and change.quotas.groups != NONE:
        shares = outlook.cells[0]
        for cell in range(numbers.size):
            shares[cell] = -math.expm1(-factors[cell]) if change.young.is_poisson else factors[cell]
        _shares_within_quota(program, outlook, change.quotas, numbers, shares)
        for cell in range(numbers.size):
            factors[cell] *= shares[cell]
    daughters = program.codes[change.young.daughters if limited else TACTIC_OF]
    for cell in range(numbers.size):
        factors[cell] *= program.tables[change.young.mean_litter, cell]
        young, males = numbers[cell] * factors[cell], program.tables[change.young.male_share, cell]
        numbers[daughters[cell]] += young * (1 - males)
        if males > 0:
            numbers[daughters[cell] + program.options[0].to_males] += young * males


@leaf
def _find_survival(
    program: Program,
    outlook: Outlook,
    change: Foreseen,
    numbers: Floats,
    factors: Floats,
    limited: bool,
) -> None:
    """Fill `factors` with the share of each cell that lives through a change."""
    if change.kind == SURVIVING:
        fill_rates_by_cell(program, change.rate, outlook.conditions, True, factors)
    elif change.kind == TAKEN_BY_CHANCE:
        fill_rates_by_cell(program, change.rate, outlook.conditions, True, factors)
        for cell in range(factors.size):
            factors[cell] = 1 - factors[cell]
    elif change.kind == TAKEN_BY_QUOTA:
        fill(factors, 1)
        if limited:
            _shares_left_by_quota(program, outlook, change, numbers, factors)
    elif change.kind == CAPPED:
        fill(factors, 1)
        if limited:
            _shares_within_quota(program, outlook, change.quotas, numbers, factors)
    else:
        raise AssertionError("the choosers cannot foresee this kind of change")


@on_demand
@leaf
def _shares_within_quota(
    program: Program, outlook: Outlook, quotas: Quotas, numbers: Floats, chances: Floats
) -> None:
    """Turn each cell's chance of applying into the share of applicants for whom there is room."""
    groups = program.codes[quotas.groups]
    room = program.lists[quotas.numbers.start : quotas.numbers.stop]
    applicants = outlook.sums[0, : room.size]
    fill(applicants, _TINY)
    for cell in range(groups.size):
        if groups[cell] != NONE:
            applicants[groups[cell]] += numbers[cell] * chances[cell]
    for cell in range(groups.size):
        chances[cell] = 1
        if groups[cell] != NONE:
            chances[cell] = min(room[groups[cell]] / applicants[groups[cell]], 1)


@on_demand
@leaf
def _shares_left_by_quota(
    program: Program, outlook: Outlook, change: Foreseen, numbers: Floats, shares: Floats
) -> None:
    """Raise each group's effort by Newton's steps, until it takes its quota."""
    groups = program.codes[change.quotas.groups]
    quotas = program.lists[change.quotas.numbers.start : change.quotas.numbers.stop]
    weights = outlook.cells[0]
    wanted, slopes, efforts = outlook.sums[0], outlook.sums[1], outlook.sums[2, : quotas.size]
    fill_rates_by_cell(program, change.rate, outlook.conditions, True, weights)
    _make_relative(groups, numbers, weights, efforts)
    fill(efforts, 0)
    for _ in range(40):
        for group in range(quotas.size):
            wanted[group] = quotas[group] / (1 + math.exp(-change.success))
            slopes[group] = 1e-200
        for cell in range(groups.size):
            own = groups[cell]
            if own != NONE:
                left = math.exp(-efforts[own] * weights[cell])
                wanted[own] -= numbers[cell] * (1 - left)
                slopes[own] += numbers[cell] * left * weights[cell]
        moved = 0.0
        for group in range(quotas.size):
            step = min(efforts[group] + wanted[group] / slopes[group], _HUGE) - efforts[group]
            efforts[group] += step
            moved = max(moved, abs(step))
        if moved < 1e-12:
            break
    for cell in range(groups.size):
        if groups[cell] != NONE:
            shares[cell] = math.exp(-efforts[groups[cell]] * weights[cell])


@leaf
def _make_relative(groups: Codes, numbers: Floats, weights: Floats, best: Floats) -> None:
    """Turn log weights into weights, of which the largest in use in each group is 1."""
    fill(best, -np.inf)
    for cell in range(groups.size):
        if groups[cell] != NONE and numbers[cell] > 0:
            best[groups[cell]] = max(best[groups[cell]], weights[cell])
    for cell in range(groups.size):
        if groups[cell] != NONE:
            gap = weights[cell] - best[groups[cell]]
            weights[cell] = math.exp(min(max(gap, -_WIDEST_GAP), _WIDEST_GAP))


@leaf
def _look_back(program: Program, outlook: Outlook, worth: Floats) -> None:
    """Turn what an animal of each cell is worth at the year's end into its worth at the start."""
    older, to_sons = program.codes[OLDER], program.options[0].to_males
    for ahead in range(program.foreseen.size - 1, -1, -1):
        at = (outlook.start + ahead) % program.foreseen.size
        change, factors = program.foreseen[at], outlook.factors[at]
        if change.kind == AGEING:
            for cell in range(worth.size):
                worth[cell] = 0 if older[cell] == NONE else worth[older[cell]]
        elif change.kind == BREEDING:
            for cell in range(worth.size):
                daughter = program.codes[change.young.daughters, cell]
                males = program.tables[change.young.male_share, cell]
                son = daughter + to_sons if males > 0 else daughter
                worth[cell] += factors[cell] * ((1 - males) * worth[daughter] + males * worth[son])
        elif change.kind != MOVING:
            for cell in range(worth.size):
                worth[cell] *= factors[cell]


@leaf
def growth_of_tactics(
    program: Program,
    outlook: Outlook,
    choosers: Choosers,
    before: Counts,
    after: Floats,
    shares: Floats,
    growth: Floats,
) -> None:
    """Fill in each tactic's `growth`, if the numbers `before` a choice become those `after` it.

    The `shares` are those of the choosers that take each tactic.
    """
    _look_ahead(program, outlook, after, True)
    _find_worth(program, outlook, choosers, before, shares)
    worth = outlook.cells[1]
    for cell in range(worth.size):
        worth[cell] = outlook.worth[cell]
    _look_back(program, outlook, worth)

    choosing, among = program.codes[choosers.cells], program.lists[choosers.tactics.start :]
    tactics = program.options[0].tactics
    fill(growth, 0)
    for first in range(0, worth.size, tactics):
        animals = 0.0
        for cell in range(first, first + tactics):
            animals += before[cell] * choosing[cell]
        for k in range(growth.size):
            growth[k] += animals * worth[first + int(among[k])]


@leaf
def _find_worth(
    program: Program, outlook: Outlook, choosers: Choosers, before: Counts, shares: Floats
) -> None:
    """Settle the reproductive values of the foreseen year, if it came again and again.

    They are the females', and a male counts as a female would.
    """
    choosing, among = program.codes[choosers.cells], program.lists[choosers.tactics.start :]
    is_male, tactics = program.codes[SEX_OF], program.options[0].tactics
    worth, earlier, after_choosing = outlook.worth, outlook.cells[1], outlook.cells[2]
    for _ in range(_MOST_ROUNDS):
        for cell in range(worth.size):
            earlier[cell] = 0 if is_male[cell] else worth[cell]
        _look_back(program, outlook, earlier)
        for first in range(0, worth.size, tactics):
            after_choosing[first] = 0
            for k in range(shares.size):
                after_choosing[first] += shares[k] * earlier[first + int(among[k])]
        old = new = 0.0
        for cell in range(worth.size):
            if is_male[cell]:
                earlier[cell] = earlier[cell - program.options[0].to_males]
            elif choosing[cell]:
                earlier[cell] = after_choosing[cell - program.codes[TACTIC_OF, cell]]
            old += before[cell] * choosing[cell] * worth[cell]
            new += before[cell] * choosing[cell] * earlier[cell]
        if not new > 0:
            return
        change = 0.0
        for cell in range(worth.size):
            value = min(_KEPT * worth[cell] + (1 - _KEPT) * earlier[cell] * old / new, _HUGE)
            change = max(change, abs(value - worth[cell]) / (1 + value))
            worth[cell] = value
        if change < _SETTLED:
            return


def stable_structure(program: Program, conditions: Floats, sexes: int) -> Floats:
    """Give each cell's share, at the census, of a tactic that is kept for good on empty ranges.

    With `sexes` 1, the shares are of the females alone. All the animals have the first labels.
    """
    outlook = new_outlook(program, 0, conditions)
    _settle_shares(program, outlook, sexes)
    return outlook.worth


@outer_kernel
def _settle_shares(arrays: Program, outlook: Outlook, sexes: int) -> None:
    """Put the stable structure in place of the outlook's `worth`."""
    program = by_reference(arrays)
    shares, numbers, totals = outlook.worth, outlook.cells[1], outlook.cells[2]
    tactics = program.codes[TACTIC_OF]
    for cell in range(shares.size):
        shares[cell] = program.codes[LABELS_OF, cell] == 0
    for _ in range(10 * _MOST_ROUNDS):
        for cell in range(shares.size):
            numbers[cell] = 1e-30 * shares[cell]
        _look_ahead(program, outlook, numbers, False)
        fill(totals, _TINY)
        for cell in range(shares.size):
            if program.codes[SEX_OF, cell] >= sexes:
                numbers[cell] = 0
            totals[tactics[cell]] += numbers[cell]
        change = 0.0
        for cell in range(shares.size):
            share = _KEPT * shares[cell] + (1 - _KEPT) * numbers[cell] / totals[tactics[cell]]
            change = max(change, abs(share - shares[cell]))
            shares[cell] = share
        if change < 1e-12:
            return
