"""Find the mothers, draw their litters, and add the young to the herd."""

import math
from typing import NamedTuple

import numpy as np

from abm.engine.arrays import Floats, Rows
from abm.engine.draws import ORDINARY_PART, Stream, key_of, of_process, process_number
from abm.engine.jit import inner, leaf, step_kernel
from abm.engine.making import empty, fill
from abm.engine.on_demand import on_demand
from abm.engine.quantiles import positive_poisson
from abm.models.lifecycle.kernels.draws import (
    draw_bits,
    draw_hits,
    draw_outcomes,
    ends_of,
    is_below,
    outcome_of,
)
from abm.models.lifecycle.kernels.herd import count_cells
from abm.models.lifecycle.kernels.kinship import enter_parents
from abm.models.lifecycle.kernels.layout import (
    BORN,
    BREEDERS,
    CELL,
    FATHER,
    FIRST_BITS,
    FIRST_NEW,
    ID,
    MATE,
    MATES_SLOT,
    MOTHER,
    SIZE,
    SLOTS_NEEDED,
    YOUNG,
    Herd,
    Program,
    Work,
)
from abm.models.lifecycle.kernels.mating import MatingRecord, have_males, pair
from abm.models.lifecycle.kernels.newcomers import LARGEST_ID, add_rows, has_room, init_newcomers
from abm.models.lifecycle.kernels.quotas import fill_quotas
from abm.models.lifecycle.kernels.rates import fill_rates, is_even, number_of_rates, results_of
from abm.models.lifecycle.kernels.records import NONE, Outcomes, Quotas, Rate, Result, Young

_SEX = process_number("sex")
_TERRITORIES = 1
"""This is added to the process, so that who gets a territory is drawn apart from the litters."""
_LARGEST_MEAN = 4e9


class BirthsRecord(NamedTuple):
    """This is one time of giving birth."""

    season: int
    rate: Rate
    """This is the chance that a female breeds, or the mean of her Poisson litter."""
    any_young: Result
    """If a formula gives each female her own mean, this is her chance of having any young."""
    mating: MatingRecord
    territories: Quotas
    litters: Outcomes
    young: Young
    sex_byte: int
    """This byte of a newborn's draw bits settles its sex."""
    young_this_season: int
    """This row of `real` counts each mother's young, unless it is `NONE`."""
    notes_mothers: bool
    """This leaves each newborn's mother's row in `work.targets`, for the calls that follow."""


@step_kernel
def breed(program: Program, herd: Herd, now: Stream, work: Work, births: BirthsRecord) -> None:
    """Bring the young into the herd, or change nothing and ask for room."""
    options, first = program.options[0], herd.cursor[SIZE]
    if births.rate.formula.is_by_animal:
        means, keys = results_of(herd, work, births.rate.formula)
    else:
        means = work.values[0]
        keys = fill_rates(program, herd, births.rate, work, means)
    chances = means[: number_of_rates(herd, births.rate)]
    if births.any_young.is_by_animal:
        chances, _ = results_of(herd, work, births.any_young)
    elif births.young.is_poisson:
        chances = work.values[2, : chances.size]
        for key in range(chances.size):
            chances[key] = -math.expm1(-means[key]) if means[key] else 0.0
    found = draw_hits(program, herd, now, births.rate, keys, chances, work.rows)
    found = _find_mothers(program, herd, now, births, found, work)

    if births.young.is_poisson or births.litters.is_varied:
        draw_outcomes(herd, now, births.rate.process, found, work)
    mothers, litters = work.rows[:found], work.targets[:found]
    sizes = program.tables[births.young.mean_litter]
    if births.young.is_poisson:
        born = _poisson_litters(mothers, keys, means, chances, work.draws, litters)
    elif is_even(sizes) and sizes[0] == 1:
        fill(litters, 1)
        born = found
    else:
        born = _listed_litters(program, herd, births.litters, mothers, work.draws, litters)
    if not has_room(herd, born) or herd.cursor[SLOTS_NEEDED]:
        return
    follows_kin = options.inbreeding != NONE
    if follows_kin and not enter_parents(herd, mothers):
        return

    _count_litters(herd, births, mothers, litters)
    mother_of_each = mothers if born == found else _repeated(mothers, litters, born)
    _bear(program, herd, now, births, mother_of_each)
    init_newcomers(program, herd, now, first, mother_of_each)
    herd.cursor[FIRST_NEW] = first
    if births.notes_mothers:
        targets = work.targets
        for k in range(born):
            targets[k] = mother_of_each[k]
    if follows_kin and not options.mates_early:
        fill(herd.whole[MATES_SLOT, :first], 0)
    herd.year_totals[BORN] += born


@leaf
def _find_mothers(
    program: Program, herd: Herd, now: Stream, births: BirthsRecord, found: int, work: Work
) -> int:
    """Keep the listed females that have a mate and a territory, and return how many."""
    options, rows = program.options[0], work.rows
    if options.sexes == 2 and (
        options.mates_early
        or options.needs_fathers
        or not have_males(program, herd, births.mating, work)
    ):
        if not options.mates_early:
            pair(program, herd, now, births.mating, rows[:found], work)
        mates, mated = herd.whole[MATE], 0
        for k in range(found):
            rows[np.uint64(mated)] = rows[k]
            mated += mates[rows[k]] != 0
        found = mated

    territories = births.territories
    if territories.groups != NONE:
        draw_outcomes(herd, now, births.rate.process + _TERRITORIES, found, work)
        most = program.lists[territories.numbers.start : territories.numbers.stop]
        found = fill_quotas(program, herd, territories, most, found, work)

    if options.sexes == 1 and options.needs_fathers:  # The other mothers stand in for fathers.
        pair(program, herd, now, births.mating, rows[:found], work)
    return found


@on_demand
@leaf
def _poisson_litters(
    mothers: Rows, keys: Rows, means: Floats, chances: Floats, draws: Floats, litters: Rows
) -> int:
    """Give each mother a Poisson number of young, given that she has any, and return their sum."""
    born = 0
    for k in range(mothers.size):
        key = keys[mothers[k]]
        mean = min(means[key], _LARGEST_MEAN)
        litters[k] = positive_poisson(draws[k] * chances[key], mean, chances[key])
        born += litters[k]
        if born > LARGEST_ID:
            break
    return born


@on_demand
@leaf
def _listed_litters(
    program: Program, herd: Herd, sizes: Outcomes, mothers: Rows, draws: Floats, litters: Rows
) -> int:
    """Give each mother a litter by the chances of each size, and return their sum."""
    cells, lists = herd.whole[CELL], program.lists
    starts, stops = ends_of(program, sizes)
    born = 0
    for k in range(mothers.size):
        litters[k] = outcome_of(starts, stops, lists, cells[mothers[k]], draws[k])
        born += litters[k]
    return born


@leaf
def _count_litters(herd: Herd, births: BirthsRecord, mothers: Rows, litters: Rows) -> None:
    cells = herd.whole[CELL]
    breeders = herd.totals_by_cell[births.season, BREEDERS]
    young = herd.totals_by_cell[births.season, YOUNG]
    for k in range(mothers.size):
        breeders[cells[mothers[k]]] += 1
        young[cells[mothers[k]]] += litters[k]
    if births.young_this_season != NONE:
        for k in range(mothers.size):
            herd.real[births.young_this_season, mothers[k]] += litters[k]


@inner
def _repeated(mothers: Rows, litters: Rows, born: int) -> Rows:
    """List each mother once for each of her young."""
    rows, at = empty(born + 2, np.uint32), np.uint64(0)
    for k in range(mothers.size):
        row, litter = mothers[k], litters[k]
        rows[at] = row
        rows[at + np.uint64(1)] = row  # So a litter of one or two needs no branch.
        for sibling in range(2, litter):
            rows[at + np.uint64(sibling)] = row
        at += np.uint64(litter)
    return rows[:born]


@leaf
def _bear(program: Program, herd: Herd, now: Stream, births: BirthsRecord, mothers: Rows) -> None:
    """Add a newborn for each entry of `mothers`, with its sex, its tactic and its parents."""
    options, whole, first = program.options[0], herd.whole, herd.cursor[SIZE]
    add_rows(herd, mothers.size)
    cells, daughters = whole[CELL], program.codes[births.young.daughters]
    ids, young = whole[ID, first : first + mothers.size], cells[first : first + mothers.size]
    if options.sexes == 1:
        for k in range(mothers.size):
            young[k] = daughters[cells[mothers[k]]]
    else:
        draw_bits(program, herd, now)
        bits, shift = whole[FIRST_BITS + births.sex_byte // 4, first:], births.sex_byte % 4 * 8
        key = key_of(of_process(now, _SEX), ORDINARY_PART)
        male_shares = program.tables[births.young.male_share]
        to_sons = options.to_males
        for k in range(mothers.size):
            hers = cells[mothers[k]]
            is_male = is_below(male_shares[hers], bits[k] >> shift, ids, k, key)
            young[k] = daughters[hers] + to_sons * is_male
    count_cells(young, herd.counts)

    if options.keeps_parents:
        _note_parents(program, herd, first, mothers)


@on_demand
@leaf
def _note_parents(program: Program, herd: Herd, first: int, mothers: Rows) -> None:
    whole, needs_fathers = herd.whole, program.options[0].needs_fathers
    for k in range(mothers.size):
        whole[MOTHER, first + k] = whole[ID, mothers[k]]
        whole[FATHER, first + k] = whole[MATE, mothers[k]] if needs_fathers else 0
