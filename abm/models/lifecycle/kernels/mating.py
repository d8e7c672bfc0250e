"""Give each female a mate from her range, at the rut or at the births."""

import math
from typing import Any, NamedTuple

import numpy as np

from abm.engine.arrays import Counts, Floats, Ids, Rows, Values
from abm.engine.draws import Stream, key_of, of_process
from abm.engine.jit import inner, leaf, step_kernel
from abm.engine.lanes import LANES
from abm.engine.making import empty, fill, zeros
from abm.engine.on_demand import on_demand
from abm.engine.philox import philox4x32
from abm.models.lifecycle.kernels.draws import add_normal, draw_for_rows, list_marked
from abm.models.lifecycle.kernels.kinship import enter_parents
from abm.models.lifecycle.kernels.layout import (
    CELL,
    ID,
    MATE,
    MATES_SLOT,
    SIZE,
    SLOT,
    Codes,
    Herd,
    Program,
    Work,
)
from abm.models.lifecycle.kernels.rates import fill_rates, number_of_rates
from abm.models.lifecycle.kernels.records import NONE, Rate
from abm.processes.shuffling import shuffle_first

_MOST_TRIES = 1000
_WHO_IS_SERVED, _ASSORTING = 1, 2
"""These are added to the mating's process, to keep those draws apart from the choice of a male."""
_ATTEMPTS_PART = 2
"""This part of a stream lies beyond those of its ordinary draws and its draw bits."""


class MatingRecord(NamedTuple):
    """This says who fathers the young."""

    weights: Rate
    most_mates: int
    assorted: int
    """Mates are alike in this row of `real`, unless it is `NONE`."""
    correlation: float


class RutRecord(NamedTuple):
    """Mates are chosen before it is known who will breed."""

    mating: MatingRecord
    could_breed: int
    """This row of `codes` is 1 for the females that could breed at the next births."""


@step_kernel
@leaf
def rut(program: Program, herd: Herd, now: Stream, work: Work, step: RutRecord) -> None:
    """Forget all earlier mates, and pair every female that could breed."""
    size, cells, could_breed = herd.cursor[SIZE], herd.whole[CELL], program.codes[step.could_breed]
    fill(herd.whole[MATE, :size], 0)
    if program.options[0].inbreeding != NONE:
        fill(herd.whole[MATES_SLOT, :size], 0)
    found = 0
    for row in range(size):
        work.rows[found] = row
        found += could_breed[cells[row]]
    pair(program, herd, now, step.mating, work.rows[:found], work)


@on_demand
@leaf
def have_males(program: Program, herd: Herd, mating: MatingRecord, work: Work) -> bool:
    """Say whether every animal's range has a male that can mate. `work.ranges` notes which do."""
    weights, ranges = program.tables[mating.weights.stated], program.codes[mating.weights.ranges]
    males = work.ranges[0]
    fill(males, 1 if program.options[0].sexes == 1 else 0)
    for cell in range(ranges.size):
        males[ranges[cell]] += herd.counts[cell] * weights[cell]
    is_lacking = False
    for cell in range(ranges.size):
        is_lacking |= herd.counts[cell] > 0 and not males[ranges[cell]] > 0
    return not is_lacking


@leaf
def pair(
    program: Program, herd: Herd, now: Stream, mating: MatingRecord, females: Rows, work: Work
) -> None:
    """Give each of these females a mate from her range, or none."""
    if program.options[0].needs_fathers:
        _choose_fathers(program, herd, now, mating, females, work)
    else:
        _note_who_has_a_male(program, herd, mating, females, work)


@on_demand
@leaf
def _note_who_has_a_male(
    program: Program, herd: Herd, mating: MatingRecord, females: Rows, work: Work
) -> None:
    ranges, cells, mates = program.codes[mating.weights.ranges], herd.whole[CELL], herd.whole[MATE]
    have_males(program, herd, mating, work)
    for row in females:
        mates[row] = work.ranges[0, ranges[cells[row]]] > 0


@on_demand
def _choose_fathers(
    program: Program, herd: Herd, now: Stream, mating: MatingRecord, females: Rows, work: Work
) -> None:
    options, ranges = program.options[0], program.codes[mating.weights.ranges]
    cells, mates = herd.whole[CELL], herd.whole[MATE]
    log_weights, places = work.values[1], program.capacities.size
    keys = fill_rates(program, herd, mating.weights, work, log_weights)
    hers, her_starts = _by_range(females, cells, ranges, places)
    males = _able_males(program, herd, now, mating, females, keys, work)
    if options.sexes == 1 and males.size == females.size:
        his, his_starts = hers, her_starts
    else:
        his, his_starts = _by_range(males, cells, ranges, places)

    for row in females:
        mates[row] = 0
    brides, grooms = empty(females.size, np.uint32), empty(females.size, np.uint32)
    paired = 0
    for place in range(places):
        suitors = his[his_starts[place] : his_starts[place + 1]]
        own = hers[her_starts[place] : her_starts[place + 1]]
        picks = _pair_on_one_range(herd, now, mating, own, suitors, keys, log_weights)
        for k in range(picks.size):
            brides[np.uint64(paired + k)] = own[k]
            grooms[np.uint64(paired + k)] = picks[k]
        paired += picks.size
    if options.inbreeding == NONE or enter_parents(herd, grooms[:paired]):
        _note_mates(program, herd, brides[:paired], grooms[:paired])


@inner
def _able_males(
    program: Program,
    herd: Herd,
    now: Stream,
    mating: MatingRecord,
    females: Rows,
    keys: Rows,
    work: Work,
) -> Rows:
    """List the animals whose weight is above 0. With one sex, they are among the females."""
    log_weights, is_able = work.values[1], empty(number_of_rates(herd, mating.weights), np.float64)
    for key in range(is_able.size):
        is_able[key] = log_weights[key] > -np.inf
    males = work.targets
    if program.options[0].sexes == 2:
        return males[: list_marked(herd, now, keys, is_able, males)]
    found = 0
    for k in range(females.size):
        males[np.uint64(found)] = females[k]
        found += is_able[keys[females[k]]] > 0
    return males[:found]


@inner
def _by_range(rows: Rows, cells: Rows, ranges: Codes, places: int) -> tuple[Rows, Counts]:
    """Give the rows in order of range, and where each range's begin.

    In one loop each animal would wait for the one before, so each part has a loop of its own.
    """
    own, ranks = empty(rows.size, np.uint32), empty(rows.size, np.uint32)
    for k in range(rows.size):
        own[k] = ranges[cells[rows[k]]]
    starts = zeros(places + 1, np.int64)
    counts = starts[1:]
    for k in range(rows.size):
        ranks[k] = counts[own[k]]
        counts[own[k]] += 1
    for place in range(places):
        starts[place + 1] += starts[place]
    for k in range(rows.size):
        ranks[k] += starts[own[k]]
    ordered = empty(rows.size, np.uint32)
    for k in range(rows.size):
        ordered[ranks[k]] = rows[k]
    return ordered, starts


@inner
def _pair_on_one_range(
    herd: Herd,
    now: Stream,
    mating: MatingRecord,
    females: Rows,
    males: Rows,
    keys: Rows,
    log_weights: Floats,
) -> Rows:
    """Reorder the females so that those with a mate come first, and return their mates."""
    ids, process = herd.whole[ID], mating.weights.process
    served = males.size * mating.most_mates
    if females.size > served:
        _shuffle(of_process(now, process + _WHO_IS_SERVED), ids, females, served)
        females = females[:served]
    if not females.size:
        return females
    own_weights = empty(males.size, np.float64)
    for k in range(males.size):
        own_weights[k] = log_weights[keys[males[k]]]
    picks = _pick(of_process(now, process), ids, females, males, own_weights, mating.most_mates)
    if mating.assorted != NONE:
        stream = of_process(now, process + _ASSORTING)
        _assort(stream, ids, females, picks, herd.real[mating.assorted], mating.correlation)
    return picks


@on_demand
def _shuffle(stream: Stream, ids: Ids, females: Rows, served: int) -> None:
    shuffle_first(stream, ids, females, served)


@inner
def _pick(
    stream: Stream, ids: Ids, females: Rows, males: Rows, log_weights: Floats, most: int
) -> Rows:
    """Draw a male for each female by his weight, and again if he is taken up or is herself."""
    draws, picks = empty(females.size + LANES, np.float64), empty(females.size, np.uint32)
    draw_for_rows(stream, ids, females, draws)
    is_free = most > females.size
    for male in range(males.size):
        is_free &= log_weights[male] == log_weights[0]
    is_settled = is_free
    if is_free:  # This is the usual case, in which any male is as likely as any other.
        for k in range(females.size):
            picks[k] = males[np.uint32(draws[k] * males.size)]
            is_settled &= picks[k] != females[k]
    if not is_settled:
        _pick_in_turn(stream, ids, females, males, log_weights, most, is_free, draws, picks)
    return picks


@on_demand
def _pick_in_turn(
    stream: Stream,
    ids: Ids,
    females: Rows,
    males: Rows,
    log_weights: Floats,
    most: int,
    is_free: bool,
    draws: Floats,
    picks: Rows,
) -> None:
    """Fill in the `picks`. If the choice `is_free`, change only those of a female for herself."""
    served = zeros(males.size, np.int32)
    weights, reach = empty(males.size, np.float64), empty(males.size, np.float64)
    spent, total, is_even = 0.0, 0.0, True
    for k in range(females.size):
        if is_free and picks[k] != females[k]:
            continue
        if spent >= total / 2:
            spent = 0.0
            is_even &= _weigh(log_weights, served, most, weights, reach)
            total = reach[-1]
        draw, male = draws[k], 0
        for attempt in range(_MOST_TRIES):
            male = int(draw * males.size) if is_even else _search(reach, draw * total)
            if served[male] < most and (males[male] != females[k] or males.size == 1):
                break
            draw = _draw_again(stream, ids[females[k]], attempt)
        picks[k] = males[male]
        served[male] += 1
        if served[male] == most:
            spent += weights[male]


@leaf
def _weigh(log_weights: Floats, served: Codes, most: int, weights: Floats, reach: Floats) -> bool:
    """Fill the `weights`, relative to the best male left, and their running sum.

    Say whether they are all alike.
    """
    best = -np.inf
    for male in range(weights.size):
        if served[male] < most:
            best = max(best, log_weights[male])
    total, is_even = 0.0, True
    for male in range(weights.size):
        weights[male] = math.exp(log_weights[male] - best) if served[male] < most else 0.0
        total += weights[male]
        reach[male] = total
        is_even &= weights[male] == 1
    return is_even


@leaf
def _draw_again(stream: Stream, animal: int, attempt: int) -> float:
    """Give an animal one more uniform draw for each attempt."""
    key: Any = key_of(stream, _ATTEMPTS_PART)
    counter = np.int64(animal), attempt, np.int64(key[0]), np.int64(key[1])
    word = philox4x32(counter, key[2])[0]
    return float(((np.int64(word) & 0xFFFFFFFF) + 0.5) / 2.0**32)


@leaf
def _search(reach: Floats, point: float) -> int:
    """Give the first place whose reach is beyond the point, with no branch."""
    low, size = 0, reach.size
    while size > 1:
        half = size // 2
        low += half * (reach[low + half - 1] <= point)
        size -= half
    return low


@on_demand
def _assort(
    stream: Stream, ids: Ids, females: Rows, picks: Rows, values: Values, correlation: float
) -> None:
    """Match the same males to the females by rank, with noise that leaves this correlation."""
    size = females.size
    hers, his = empty(size, np.float32), empty(size, np.float32)
    her_ids = empty(size, np.uint32)
    total = squares = 0.0
    for k in range(size):
        hers[k] = values[females[k]]
        his[k] = correlation * values[picks[k]]
        her_ids[k] = ids[females[k]]
        total += values[picks[k]]
    for k in range(size):
        squares += (values[picks[k]] - total / size) ** 2
    add_normal(stream, her_ids, math.sqrt((1 - correlation**2) * squares / size), his)
    _sort_by(hers, females)
    _sort_by(his, picks)
    for k in range(size):  # With one sex, a mother must not be matched to herself.
        if picks[k] == females[k]:
            other = k + 1 if k + 1 < size else max(k - 1, 0)
            picks[k], picks[other] = picks[other], picks[k]


@leaf
def _sort_by(keys: Values, rows: Rows) -> None:
    """Sort by Shell's method, which compiles in a tenth of the time of NumPy's sort."""
    gap = keys.size
    while gap > 1:
        gap = max(gap * 4 // 9, 1)
        for k in range(gap, keys.size):
            key, row, at = keys[k], rows[k], k
            while at >= gap and keys[at - gap] > key:
                keys[at], rows[at] = keys[at - gap], rows[at - gap]
                at -= gap
            keys[at], rows[at] = key, row


@leaf
def _note_mates(program: Program, herd: Herd, females: Rows, males: Rows) -> None:
    """Let each female keep what her young will need of her mate, who may die before their birth."""
    whole, real = herd.whole, herd.real
    for k in range(females.size):
        whole[MATE, females[k]] = whole[ID, males[k]]
    if program.options[0].inbreeding != NONE:
        for k in range(females.size):
            whole[MATES_SLOT, females[k]] = whole[SLOT, males[k]]
    for index in range(program.genetics.shape[0]):
        trait = program.traits[index]
        for k in range(females.size):
            real[trait.mates_genetic, females[k]] = real[trait.genetic, males[k]]
    alleles = program.options[0].alleles
    for row in range(alleles.start, alleles.stop):
        his, kept = whole[row], whole[row + alleles.stop - alleles.start]
        for k in range(females.size):
            kept[females[k]] = his[males[k]]
