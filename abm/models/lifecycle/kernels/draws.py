"""Settle chances by each animal's own draws.

A few calls of the generator give an animal its draw bits, which are the leading bits of all its
draws for a year. Each chance event has a byte of them, and each trait's yearly effect has a word.
A byte settles the matter 255 times in 256. Otherwise the event's ordinary draw gives the later
bits, so chances are exact.
"""

import math
from typing import Any

import numpy as np
from numba import types

from abm.engine.arrays import Floats, Ids, Rows, Values
from abm.engine.bits import list_rows, lowest_bit
from abm.engine.draw_bits import bytes_at, bytes_below, cut_of, fill_words, is_within
from abm.engine.draws import (
    ORDINARY_PART,
    Stream,
    fill_block,
    fill_deviates,
    key_of,
    of_process,
    process_number,
)
from abm.engine.jit import inline, leaf
from abm.engine.lanes import BYTE, HALF, LANES, Window, on_lanes
from abm.engine.on_demand import on_demand
from abm.engine.philox import Key, draw_one
from abm.engine.scratch import BLOCK, block_of
from abm.models.lifecycle.kernels.layout import (
    FIRST_BITS,
    ID,
    ROWS_WITH_BITS,
    SIZE,
    Herd,
    Program,
    Work,
)
from abm.models.lifecycle.kernels.records import NONE, Outcomes, Rate

_DRAW_BITS = process_number("lifecycle: luck")  # A new name would change every draw.
"""Another name for this stream would change every draw."""
_FEW_CHANCES = 160
"""Up to so many chances, it is quicker to look up those of a batch of animals at once."""
_BATCHES = 64
"""One word has a bit for each of so many batches."""
_OUTCOME = 2
"""This is added to an event's process, for the draw that says what becomes of those it hits."""


@on_demand
@leaf
def draw_bits(program: Program, herd: Herd, now: Stream) -> None:
    """Give this year's draw bits to the animals that do not have them yet."""
    rows = slice(herd.cursor[ROWS_WITH_BITS], herd.cursor[SIZE])
    if rows.start < rows.stop:
        for call in range(program.options[0].bit_calls):
            first = herd.whole[FIRST_BITS + 2 * call, rows]
            second = herd.whole[FIRST_BITS + 2 * call + 1, rows]
            fill_words(of_process(now, _DRAW_BITS + call), herd.whole[ID, rows], first, second)
    herd.cursor[ROWS_WITH_BITS] = rows.stop


@inline
def is_below(chance: float, byte: int, ids: Ids, row: int | np.uint64, key: Key) -> bool:
    """Say whether the draw that begins with this byte is below the chance."""
    return is_within(256 * chance - (byte & 255), ids, row, key)


@on_demand
@leaf
def draw_hits(
    program: Program, herd: Herd, now: Stream, rate: Rate, keys: Rows, chances: Floats, rows: Rows
) -> int:
    """List in `rows` the animals whose draws fall below their chances, and return how many.

    The `keys` give each animal's place in the `chances`, and are its cell or else its row.
    """
    if rate.byte == NONE:
        raise AssertionError("an event that draws hits must have a draw byte")
    draw_bits(program, herd, now)
    bits = herd.whole[FIRST_BITS + rate.byte // 4]
    key = key_of(of_process(now, rate.process), ORDINARY_PART)
    return _list_hits(herd, bits, rate.byte % 4, key, keys, chances, rate.is_of_escaping != 0, rows)


@inline
def list_marked(herd: Herd, now: Stream, keys: Rows, marks: Floats, rows: Rows) -> int:
    """List in `rows` the animals whose marks are 1 and not 0, and return how many."""
    # Any bits settle a chance of 0 or 1 alike, so the ids can stand in for the draw bits.
    return _list_hits(herd, herd.whole[ID], 0, key_of(now, ORDINARY_PART), keys, marks, False, rows)


@on_lanes([types.float64], types.float64, types.float64, [types.uint8])
def _cut(chances: Window, base: Any, sign: Any, cuts: Window) -> None:
    """Give the `cut_of` each `base + sign * chance`."""
    scaled = (chances.load(0.0) * sign + base) * 256.0
    scaled = scaled.like(0.0).replaced(scaled.truths(">", 0.0), scaled)
    scaled = scaled.like(255.0).replaced(scaled.truths("<", 255.0), scaled)
    cuts.store(scaled.to("fptosi", HALF).to("trunc", BYTE))


@on_lanes([types.uint32], [types.uint8], types.uint8, [types.uint8])
def _look_up(keys: Window, table: Window, first: Any, cuts: Window) -> None:
    """For the keys from `first` on, take the cuts from the next 16 entries of the table."""
    own = keys.load(0).to("trunc", BYTE)
    cuts.store(cuts.load().replaced(own.truths(">=", first), (own & 15).looked_up(table.first)))


@on_demand
@leaf
def _list_hits(
    herd: Herd,
    bits: Rows,
    byte: int,
    key: Key,
    keys: Rows,
    chances: Floats,
    are_of_escaping: bool,
    rows: Rows,
) -> int:
    """Settle the ties of many batches together, since a branch in each batch would be slow."""
    ids, shift = herd.whole[ID], np.uint32(8 * byte)
    table, cuts = block_of(np.uint8), block_of(np.uint8)
    hits, ties = block_of(np.uint64), block_of(np.uint64)
    base, sign = (1.0, -1.0) if are_of_escaping else (0.0, 1.0)
    are_by_animal = chances.size == keys.size and chances.size > herd.counts.size
    are_few = chances.size <= _FEW_CHANCES and not are_by_animal
    if are_few:
        for k in range(chances.size):
            table[k] = cut_of(base + sign * chances[k])
    found: Any = 0
    for begin in range(0, keys.size, _BATCHES * LANES):
        batches = min((keys.size - begin + LANES - 1) // LANES, _BATCHES)
        with_ties = np.uint64(0)
        for batch in range(batches):
            start = begin + batch * LANES
            size = min(keys.size - start, LANES)
            if are_few:
                for first in range(0, chances.size, 16):
                    _look_up((keys, start), (table, first), first, (cuts, 0))
            elif are_by_animal:
                _cut((chances, start), base, sign, (cuts, 0))
            else:
                for k in range(size):
                    cuts[k] = cut_of(base + sign * chances[keys[np.uint64(start + k)]])
            in_use = ~np.uint64(0) >> np.uint64(LANES - size)
            hit = bytes_below((bits, start), shift, (cuts, 0)) & in_use
            tied = bytes_at((bits, start), shift, (cuts, 0)) & in_use
            hits[batch], ties[batch] = hit, tied
            with_ties |= np.uint64(tied != 0) << np.uint64(batch)

        while with_ties:
            place = lowest_bit(with_ties)
            lane = lowest_bit(ties[place])
            row = np.uint64(begin) + place * np.uint64(LANES) + lane
            is_hit = is_below(base + sign * chances[keys[row]], bits[row] >> shift, ids, row, key)
            hits[place] |= np.uint64(is_hit) << lane
            ties[place] ^= np.uint64(1) << lane
            with_ties ^= np.uint64(ties[place] == 0) << place

        for batch in range(batches):
            found += np.int32(list_rows((rows, found), hits[batch], begin + batch * LANES))
    return int(found)


@leaf
def draw_outcomes(herd: Herd, now: Stream, process: int, found: int, work: Work) -> None:
    """Give the listed animals uniform draws, which owe nothing to their having been listed."""
    stream = of_process(now, process + _OUTCOME)
    draw_for_rows(stream, herd.whole[ID], work.rows[:found], work.draws)


@on_demand
@leaf
def draw_for_rows(stream: Stream, ids: Ids, rows: Rows, draws: Floats) -> None:
    """Write the uniform draws of the animals in these rows. `draws` needs `LANES` to spare."""
    listed_ids = block_of(np.uint32)
    for start in range(0, rows.size, BLOCK):
        own = rows[start : start + BLOCK]
        for k in range(own.size):
            listed_ids[k] = ids[own[k]]
        fill_block(stream, listed_ids[: own.size], 0, draws[start:])


@inline
def outcome_of(starts: Rows, stops: Rows, lists: Floats, cell: int, draw: float) -> np.uint32:
    """Give the outcome that a uniform draw picks among a cell's `Outcomes`."""
    passed = np.uint64(1)
    for place in range(starts[cell], stops[cell] - 2, 2):
        passed += np.uint64(2) * np.uint64(draw >= lists[np.uint64(place)])
    return np.uint32(lists[np.uint64(starts[cell]) + passed])


@inline
def ends_of(program: Program, outcomes: Outcomes) -> tuple[Rows, Rows]:
    """Give the `starts` and `stops` that `outcome_of` takes."""
    return program.codes[outcomes.starts], program.codes[outcomes.stops]


@on_demand
@leaf
def add_normal(stream: Stream, ids: Ids, sd: float, values: Values) -> None:
    """Add each animal's own normal deviate to its value."""
    if not sd:
        return
    block, deviates = block_of(np.float64), block_of(np.float32)
    for start in range(0, ids.size, BLOCK):
        size = fill_block(stream, ids, start, block)
        fill_deviates(block, size, sd, deviates)
        for i in range(size):
            values[np.uint64(start + i)] += deviates[i]


@leaf
def shared_uniform(stream: Stream, number: int) -> float:
    """Give a uniform draw that belongs to an event, and to no animal."""
    return draw_one(np.uint32(2 * number), key_of(stream, ORDINARY_PART))


@on_demand
@leaf
def shared_normal(stream: Stream, number: int) -> float:
    """Give a normal draw that belongs to an event, and is independent of its uniform ones."""
    ids, deviates = block_of(np.uint32), block_of(np.float32)
    ids[0], deviates[0] = 2 * number + 1, 0
    add_normal(stream, ids[:1], 1.0, deviates)
    return float(deviates[0])


@leaf
def shared_draws(stream: Stream, number: int) -> tuple[float, float]:
    """Give both of an event's draws, the uniform and the normal."""
    return shared_uniform(stream, number), shared_normal(stream, number)


@leaf
def round_fairly(numbers: Floats, draw: float) -> float:
    """Round each number up or down so that it is right on average, and return their sum.

    One uniform draw serves them all, so any run of them with a whole sum keeps that sum.
    """
    reach, total = draw, 0.0
    for k in range(numbers.size):
        reach += numbers[k]
        numbers[k] = math.floor(reach) - total
        total += numbers[k]
    return total


@on_demand
@leaf
def binomial(draw: float, trials: float, chance: float) -> float:
    """Turn a uniform draw into a binomial one, from so far below the mean that none lies lower."""
    if chance >= 1:
        return float(trials)
    if not chance > 0:
        return 0.0
    mean, odds = trials * chance, chance / (1 - chance)
    count = max(math.floor(mean - 8 * math.sqrt(mean * (1 - chance)) - 20), 0.0)
    log_ways = math.lgamma(trials + 1) - math.lgamma(count + 1) - math.lgamma(trials - count + 1)
    mass = math.exp(log_ways + count * math.log(chance) + (trials - count) * math.log1p(-chance))
    while draw > mass and count < trials and (count < mean or mass > 1e-15):
        draw -= mass
        mass = mass * odds * (trials - count) / (count + 1)
        count += 1
    return float(count)


@on_demand
@leaf
def hypergeometric(draw: float, sample: float, special: float, everyone: float) -> float:
    """Turn a uniform draw into the number of special animals in a sample without replacement."""
    others = everyone - special
    fewest, most = max(sample - others, 0.0), min(sample, special)
    if fewest == most:
        return fewest
    mean = sample * special / everyone
    variance = mean * others / everyone * (everyone - sample) / (everyone - 1)
    count = max(math.floor(mean - 8 * math.sqrt(variance) - 20), fewest)
    log_ways = _log_ways(special, count) + _log_ways(others, sample - count)
    mass = math.exp(log_ways - _log_ways(everyone, sample))
    while draw > mass and count < most and (count < mean or mass > 1e-15):
        draw -= mass
        mass *= (special - count) * (sample - count) / ((count + 1) * (others - sample + count + 1))
        count += 1
    return float(count)


@inline
def _log_ways(things: float, chosen: float) -> float:
    return math.lgamma(things + 1) - math.lgamma(chosen + 1) - math.lgamma(things - chosen + 1)
