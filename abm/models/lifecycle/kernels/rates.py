"""Work out a regression's value for each cell, or for each animal."""

import math

from abm.engine.arrays import Floats, Rows, Values
from abm.engine.jit import inline, inner, leaf
from abm.engine.making import fill
from abm.engine.on_demand import on_demand
from abm.models.lifecycle.kernels.layout import CELL, LIKE, SIZE, Codes, Herd, Program, Work
from abm.models.lifecycle.kernels.records import (
    CAPPED_LOG,
    LOG_WEIGHT,
    LOGIT,
    NONE,
    PLAIN,
    Rate,
    Result,
)
from abm.models.lifecycle.kernels.ties import find_ties

_LARGEST_EXPONENT = 700.0


@inline
def is_by_animal(rate: Rate) -> bool:
    """Say whether a rate differs between the animals of one cell."""
    return rate.own_terms.start != rate.own_terms.stop or rate.formula.is_by_animal != 0


@inline
def has_terms(rate: Rate) -> bool:
    """Say whether a rate has any effects."""
    return rate.shared_terms.start != rate.own_terms.stop or rate.formula.row != NONE


@inline
def number_of_rates(herd: Herd, rate: Rate) -> int:
    """Say how many values a rate has: one for each animal, or one for each cell."""
    if is_by_animal(rate):
        return int(herd.cursor[SIZE])
    return herd.counts.size


@inner
def fill_rates(program: Program, herd: Herd, rate: Rate, work: Work, out: Floats) -> Rows:
    """Fill `out` with the rates, and return the keys that give each animal's place in it."""
    if is_by_animal(rate):
        fill_rates_by_animal(program, herd, rate, work, out)
        return work.every_row[: herd.cursor[SIZE]]
    if rate.formula.row == NONE:
        fill_rates_by_cell(program, rate, herd.conditions, False, out)
    else:
        _copy_by_cell(work, rate.formula, out)
    return herd.whole[CELL, : herd.cursor[SIZE]]


@on_demand
@leaf
def _copy_by_cell(work: Work, formula: Result, out: Floats) -> None:
    for cell in range(work.cells.size):
        out[cell] = work.by_cell[formula.row, cell]


@on_demand
@leaf
def fill_rates_by_animal(program: Program, herd: Herd, rate: Rate, work: Work, out: Floats) -> None:
    """Fill `out` with each animal's own rate. The keys are then the rows."""
    size = herd.cursor[SIZE]
    if rate.needs_ties:
        find_ties(program, herd)
    if rate.formula.row == NONE:
        _sum_terms(program, herd, rate, work.cells, out[:size])
    elif rate.formula.is_by_animal:
        results, _ = results_of(herd, work, rate.formula)
        for row in range(size):
            out[row] = results[row]
    else:
        for row in range(size):
            out[row] = result_for(herd, work, rate.formula, row)


@inline
def results_of(herd: Herd, work: Work, result: Result) -> tuple[Floats, Rows]:
    """Give each animal's result of a formula, with no copy, and the keys, which are the rows."""
    columns, size = herd.states if result.is_state else work.by_animal, herd.cursor[SIZE]
    return columns[result.row, :size], work.every_row[:size]


@inline
def result_for(herd: Herd, work: Work, result: Result, row: int) -> float:
    """Give what a formula came to for the animal in this row."""
    if result.is_by_animal:
        return float(results_of(herd, work, result)[0][row])
    return float(work.by_cell[result.row, herd.whole[CELL, row]])


@on_demand
@leaf
def fill_rates_by_cell(
    program: Program, rate: Rate, conditions: Floats, typical: bool, out: Floats
) -> None:
    """Fill `out` with the rates, or if they differ within cells, with the terms that do not.

    With `typical`, give instead the rates of typical animals, with no noise between years.
    """
    tables, like, ranges = program.tables, program.codes[LIKE], program.codes[rate.ranges]
    is_noisy = rate.noise != NONE and not typical
    unaffected = rate.linked if rate.link == LOG_WEIGHT else rate.stated
    last_term = rate.own_terms.stop if typical else rate.shared_terms.stop
    for cell in range(like.size):
        if like[cell] != cell:
            out[cell] = out[like[cell]]
            continue
        if rate.shared_terms.start == rate.own_terms.stop and not is_noisy:
            out[cell] = tables[unaffected, cell]
            continue
        x, place = tables[rate.linked, cell], ranges[cell]
        if is_noisy and tables[rate.spread, cell] > 0:
            x = tables[rate.centre, cell] + tables[rate.spread, cell] * conditions[rate.noise, 0]
            if rate.link == CAPPED_LOG:  # The noise of a chance is always on the logit scale.
                x = -math.log1p(math.exp(-x))
        for index in range(rate.shared_terms.start, last_term):
            term = program.terms[index]
            shared = conditions[term.first_shared, place] * conditions[term.second_shared, place]
            x += tables[term.typical, cell] * shared
        if typical or not is_by_animal(rate):
            x = _inverse_link(rate.link, x)
        out[cell] = x


@inline
def _inverse_link(link: int, x: float) -> float:
    if link in (PLAIN, LOG_WEIGHT):
        return x
    if link == LOGIT:
        return 1 / (1 + math.exp(-x))
    return math.exp(min(x, 0.0 if link == CAPPED_LOG else _LARGEST_EXPONENT))


@inline
def is_even(table: Floats | Codes) -> bool:
    """Say whether every cell has the same value, so that no animal's need be looked up."""
    differs = False
    for cell in range(table.size):
        differs |= table[cell] != table[0]
    return not differs


@leaf
def _sum_terms(program: Program, herd: Herd, rate: Rate, by_cell: Floats, out: Floats) -> None:
    """Add each animal's own terms to its cell's. Each case is a loop, so that it vectorises."""
    cells, ranges, conditions = herd.whole[CELL], program.codes[rate.ranges], herd.conditions
    fill_rates_by_cell(program, rate, conditions, False, by_cell)
    if is_even(by_cell):
        fill(out, by_cell[0])
    else:
        for row in range(out.size):
            out[row] = by_cell[cells[row]]

    slopes = by_cell
    for index in range(rate.own_terms.start, rate.own_terms.stop):
        term = program.terms[index]
        for cell in range(ranges.size):
            place = ranges[cell]
            shared = conditions[term.first_shared, place] * conditions[term.second_shared, place]
            slopes[cell] = program.tables[term.coefficient, cell] * shared
        first, second = herd.real[term.first_own], herd.real[term.second_own]
        if term.second_own != NONE:
            _add_products(slopes, cells, first, second, out)
        elif is_even(slopes):
            slope = slopes[0]
            for row in range(out.size):
                out[row] += slope * first[row]
        else:
            _add_by_cell(slopes, cells, first, out)

    link = rate.link
    if is_by_animal(rate) and link != PLAIN and link != LOG_WEIGHT:
        for row in range(out.size):
            out[row] = _inverse_link(link, out[row])


@on_demand
@leaf
def _add_by_cell(slopes: Floats, cells: Rows, values: Values, out: Floats) -> None:
    for row in range(out.size):
        out[row] += slopes[cells[row]] * values[row]


@on_demand
@leaf
def _add_products(slopes: Floats, cells: Rows, first: Values, second: Values, out: Floats) -> None:
    for row in range(out.size):
        out[row] += slopes[cells[row]] * first[row] * second[row]
