"""What the animals foresee: the coming year's expected numbers by cell, and what each is worth.

It serves ideal-free choice, the advantage of a tactic, and the founders' ages. It is of typical
animals, in this year's weather, with no later choices and no lack of males.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from abm.engine.arrays import Floats
from abm.engine.jit import inner, kernel, leaf
from abm.engine.references import by_reference
from abm.models.lifecycle import kernels_data as d
from abm.models.lifecycle.kernels_data import Program
from abm.models.lifecycle.kernels_rates import by_cell, measure

_MOST_ROUNDS, _SETTLED = 3000, 1e-8
_WIDEST_GAP = 200.0
"""Log weights that differ by more are as good as infinitely far apart."""


class Outlook(NamedTuple):
    """The year that follows the step at `start`."""

    steps: Any
    start: int
    conditions: Floats
    factors: Floats
    """For each step and cell: the share that lives through it, or the young that each bears."""
    worth: Floats
    """Reproductive values just before the step at `start`."""
    cells: Floats
    sums: Floats


@inner
def new_outlook(program: Program, steps: Any, start: int, conditions: Floats) -> Outlook:
    """With a copy of the conditions, which it changes."""
    cells = program.codes.shape[1]
    copy, worth = np.empty((len(conditions), conditions.shape[1])), np.empty(cells)
    for row in range(len(conditions)):
        for place in range(conditions.shape[1]):
            copy[row, place] = conditions[row, place]
    for cell in range(cells):
        worth[cell] = 1
    sums = np.empty((2, max(conditions.shape[1], cells)))
    return Outlook(
        steps, start, copy, np.empty((steps.size, cells)), worth, np.empty((4, cells)), sums
    )


@leaf
def look_ahead(program: Program, outlook: Outlook, numbers: Floats, limited: bool) -> None:
    """Take the numbers through the year, and note its factors.

    Unless it is `limited`, there are no quotas, and the young stay in their mothers' tactic.
    """
    steps, rates, codes = outlook.steps, outlook.cells[0], program.codes
    tactics = program.options[0].tactics
    for ahead in range(1, steps.size):
        at = (outlook.start + ahead) % steps.size
        step, factors = steps[at], outlook.factors[at]
        if step.kind == d.AGEING:
            for cell in range(numbers.size - 1, -1, -1):
                if codes[d.OLDER, cell] > cell:
                    numbers[codes[d.OLDER, cell]] += numbers[cell]
                numbers[cell] *= codes[d.OLDER, cell] == cell
        elif step.kind == d.MOVE:
            measure(program, step.season, numbers, outlook.conditions, outlook.sums)
        elif step.kind == d.BIRTHS:
            event = program.events[step.first]
            by_cell(program, event, outlook.conditions, True, factors)
            if event.groups != d.NONE and limited:
                for cell in range(numbers.size):
                    rates[cell] = -math.expm1(-factors[cell]) if event.poisson else factors[cell]
                _shares_within_quota(program, outlook, event, numbers, rates)
                for cell in range(numbers.size):
                    factors[cell] *= rates[cell]
            for cell in range(numbers.size):
                factors[cell] *= program.tables[event.litter, cell]
                young, males = numbers[cell] * factors[cell], program.tables[event.males, cell]
                daughter = codes[event.young if limited else d.TACTIC_OF, cell]
                numbers[daughter] += young * (1 - males)
                numbers[daughter + tactics * (males > 0)] += young * males
        elif step.kind == d.SURVIVAL or step.kind == d.THINNING:
            for cell in range(numbers.size):
                factors[cell] = 1
            for index in range(step.first, step.end):
                event = program.events[index]
                is_foreseen = event.seen == d.NONE and event.years == d.NONE
                if event.groups == d.NONE or (limited and is_foreseen):
                    by_cell(program, event, outlook.conditions, True, rates)
                    if event.groups != d.NONE:
                        _taken(program, outlook, event, numbers, rates)
                    for cell in range(numbers.size):
                        factors[cell] *= rates[cell] if step.kind == d.SURVIVAL else 1 - rates[cell]
            for cell in range(numbers.size):
                numbers[cell] *= factors[cell]


@leaf
def _shares_within_quota(
    program: Program, outlook: Outlook, event: Any, numbers: Floats, chances: Floats
) -> None:
    """Turn each cell's chance of applying into the share of applicants for whom there is room."""
    groups, applicants = program.codes[event.groups], outlook.sums[0]
    for group in range(event.group_count):
        applicants[group] = 1e-300
    for cell in range(groups.size):
        if groups[cell] != d.NONE:
            applicants[groups[cell]] += numbers[cell] * chances[cell]
    for cell in range(groups.size):
        chances[cell] = 1
        if groups[cell] != d.NONE:
            room = program.lists[event.quotas + groups[cell]]
            chances[cell] = min(room / applicants[groups[cell]], 1)


@leaf
def _taken(program: Program, outlook: Outlook, event: Any, numbers: Floats, rates: Floats) -> None:
    """Turn each cell's vulnerability into the share that a quota or a ceiling takes.

    Each group's effort is raised by Newton's steps until it takes its quota.
    """
    groups, efforts = program.codes[event.groups], outlook.cells[1]
    if event.ceiling:
        _shares_within_quota(program, outlook, event, numbers, rates)
        for cell in range(groups.size):
            rates[cell] = 1 - rates[cell]
        return
    wanted, slopes = outlook.sums[0], outlook.sums[1]
    if event.link == d.LOG_WEIGHT:
        _make_relative(groups, numbers, rates, efforts[: event.group_count])
    for group in range(event.group_count):
        efforts[group] = 0
    for _ in range(40):
        for group in range(event.group_count):
            wanted[group] = program.lists[event.quotas + group] / (1 + math.exp(-event.success))
            slopes[group] = 1e-200
        for cell in range(groups.size):
            own = groups[cell]
            if own != d.NONE:
                left = math.exp(-efforts[own] * rates[cell])
                wanted[own] -= numbers[cell] * (1 - left)
                slopes[own] += numbers[cell] * left * rates[cell]
        moved = 0.0
        for group in range(event.group_count):
            change = min(efforts[group] + wanted[group] / slopes[group], 1e100) - efforts[group]
            efforts[group], moved = efforts[group] + change, max(moved, abs(change))
        if moved < 1e-12:
            break
    for cell in range(groups.size):
        rates[cell] *= 0 if groups[cell] == d.NONE else efforts[groups[cell]]
        rates[cell] = -math.expm1(-rates[cell])


@leaf
def _make_relative(groups: Any, numbers: Floats, weights: Floats, best: Floats) -> None:
    """Turn log weights into weights, of which the largest in use in each group is 1."""
    best.fill(-np.inf)
    for cell in range(groups.size):
        if groups[cell] != d.NONE and numbers[cell] > 0:
            best[groups[cell]] = max(best[groups[cell]], weights[cell])
    for cell in range(groups.size):
        if groups[cell] != d.NONE:
            gap = weights[cell] - best[groups[cell]]
            weights[cell] = math.exp(min(max(gap, -_WIDEST_GAP), _WIDEST_GAP))
        else:
            weights[cell] = 0


@leaf
def _look_back(program: Program, outlook: Outlook, worth: Floats) -> None:
    """From what an animal of each cell is worth at the year's end, to its worth at the start."""
    steps, codes, tactics = outlook.steps, program.codes, program.options[0].tactics
    for ahead in range(steps.size - 1, 0, -1):
        at = (outlook.start + ahead) % steps.size
        step, factors = steps[at], outlook.factors[at]
        if step.kind == d.AGEING:
            for cell in range(worth.size):
                worth[cell] = 0 if codes[d.OLDER, cell] == d.NONE else worth[codes[d.OLDER, cell]]
        elif step.kind == d.BIRTHS:
            event = program.events[step.first]
            for cell in range(worth.size):
                daughter, males = codes[event.young, cell], program.tables[event.males, cell]
                son = daughter + tactics * (males > 0)
                worth[cell] += factors[cell] * ((1 - males) * worth[daughter] + males * worth[son])
        elif step.kind == d.SURVIVAL or step.kind == d.THINNING:
            for cell in range(worth.size):
                worth[cell] *= factors[cell]


@inner
def growth_of_tactics(
    program: Program, outlook: Outlook, before: Any, after: Floats, shares: Floats, growth: Floats
) -> None:
    """Each tactic's growth, if the numbers `before` a choice become those `after` it.

    `shares` are those of the choosers that take each tactic. Reproductive values are those of that
    year if it came again and again. They are the females', and a male counts as a female would.
    """
    event, codes = program.events[outlook.steps[outlook.start].first], program.codes
    choosing, tactics, worth = (
        program.tables[event.choosing],
        program.options[0].tactics,
        outlook.worth,
    )
    among, later, pooled = program.lists[event.among :], outlook.cells[2], outlook.cells[3]
    look_ahead(program, outlook, after, True)
    for _ in range(_MOST_ROUNDS):
        for cell in range(worth.size):
            later[cell] = worth[cell] * (1 - codes[d.SEX_OF, cell])
        _look_back(program, outlook, later)
        for group in range(0, worth.size, tactics):
            pooled[group] = 0
            for k in range(shares.size):
                pooled[group] += shares[k] * later[group + int(among[k])]
        old = new = 0.0
        for cell in range(worth.size):
            if codes[d.SEX_OF, cell]:
                later[cell] = later[cell - tactics]
            elif choosing[cell]:
                later[cell] = pooled[cell - codes[d.TACTIC_OF, cell]]
            old += before[cell] * choosing[cell] * worth[cell]
            new += before[cell] * choosing[cell] * later[cell]
        if not new > 0:
            break
        change = 0.0
        for cell in range(worth.size):  # Some of the old is kept, or a fixed lifespan would cycle.
            value = min(0.25 * worth[cell] + 0.75 * later[cell] * old / new, 1e100)
            change = max(change, abs(value - worth[cell]) / (1 + value))
            worth[cell] = value
        if change < _SETTLED:
            break
    for cell in range(worth.size):
        later[cell] = worth[cell]
    _look_back(program, outlook, later)
    for k in range(growth.size):
        growth[k] = 0
    for group in range(0, worth.size, tactics):
        choosers = 0.0
        for cell in range(group, group + tactics):
            choosers += before[cell] * choosing[cell]
        for k in range(growth.size):
            growth[k] += choosers * later[group + int(among[k])]


@kernel
def stable_structure(arrays: Program, steps: Any, conditions: Floats, sexes: int) -> Floats:
    """At the census, each cell's share of a tactic that is kept to for good, on empty ranges.

    With `sexes` 1, it is of the females alone.
    """
    program = by_reference(arrays)
    outlook = new_outlook(program, steps, steps.size - 1, conditions)
    shares, numbers, totals = outlook.worth, outlook.cells[2], outlook.cells[3]
    tactics = program.codes[d.TACTIC_OF]
    for _ in range(10 * _MOST_ROUNDS):
        for cell in range(shares.size):
            numbers[cell], totals[cell] = 1e-30 * shares[cell], 1e-300
        look_ahead(program, outlook, numbers, False)
        for cell in range(shares.size):
            numbers[cell] *= program.codes[d.SEX_OF, cell] < sexes
            totals[tactics[cell]] += numbers[cell]
        change = 0.0
        for cell in range(shares.size):
            share = 0.25 * shares[cell] + 0.75 * numbers[cell] / totals[tactics[cell]]
            shares[cell], change = share, max(change, abs(share - shares[cell]))
        if change < 1e-12:
            break
    return shares
