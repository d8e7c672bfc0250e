"""These kernels thin cohorts of ticks, split loads into cohorts, and harm the ticks' hosts."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.engine.arrays import Codes, Counts, Floats, Ids, Rows, Values
from abm.engine.draws import Stream, add_deviates, fill_block, fill_deviates, key_of, of_process
from abm.engine.jit import inline, kernel
from abm.engine.philox import draw_one
from abm.engine.scratch import BLOCK, block_of
from abm.engine.tally import count_code, rows_with
from abm.engine.threads import by_rows, joined_rows
from abm.processes.inheritance import GENES, PERMANENT
from abm.processes.siring import in_proportion

_EXACT_UP_TO = 50.0
"""Counts are exact up to this variance. Above it, the normal quantile with its correction for
skew misplaces less than 0.0005 of the probability, and costs a hundredth of the time."""
_FEMALE_SHARE = 0.5


@inline
def _nearly_normal(score: float, mean: float, variance: float, skew: float) -> int:
    return max(int(mean + math.sqrt(variance) * score + skew * (score * score - 1) / 6 + 0.5), 0)


@inline
def _by_search(draw: float, first: float, size: float, odds: float, step: float) -> int:
    """Draw a count by inversion, where P(k + 1) / P(k) = (size - step * k) / (k + 1) * odds."""
    count, mass = 0, first
    while draw > mass and (mass > 1e-17 or count < size * odds):
        draw -= mass
        mass *= (size - step * count) / (count + 1) * odds
        count += 1
    return count


@by_rows("ids", "chances", "counts")
def cull(stream: Stream, ids: Ids, chances: Floats, counts: Counts) -> None:
    """Replace each count by a binomial draw, in which each tick lives with its cohort's chance."""
    draws, scores, exact = block_of(np.float64), block_of(np.float32), block_of(np.uint8)
    for start in range(0, ids.size, BLOCK):
        size = fill_block(stream, ids, start, draws)
        fill_deviates(draws, size, 1.0, scores)
        for i in range(size):  # Apart from the searches, so that it vectorises.
            row = np.uint64(start + i)
            n, p = counts[row], chances[row]
            exact[i] = n * p * (1 - p) <= _EXACT_UP_TO
            many = min(_nearly_normal(scores[i], n * p, n * p * (1 - p), 1 - 2 * p), n)
            counts[row] = n if exact[i] else many
        for i in range(size):
            if exact[i]:
                n, p = counts[start + i], chances[start + i]
                rare = min(p, 1 - p)
                none = math.exp(n * math.log1p(-rare))
                few = min(_by_search(draws[i], none, n, rare / (1 - rare), 1), n)
                counts[start + i] = few if p <= 0.5 else n - few


@by_rows("ids", "means", join=np.concatenate)
def poisson_counts(stream: Stream, ids: Ids, means: Floats) -> Counts:
    """Draw a Poisson count for each id."""
    draws, scores = block_of(np.float64), block_of(np.float32)
    counts = np.empty(ids.size, np.int64)
    for start in range(0, ids.size, BLOCK):
        size = fill_block(stream, ids, start, draws)
        fill_deviates(draws, size, 1.0, scores)
        for i in range(size):
            row = np.uint64(start + i)
            counts[row] = _nearly_normal(scores[i], means[row], means[row], 1.0)
        for i in range(size):
            mean = means[np.uint64(start + i)]
            if mean <= _EXACT_UP_TO:
                counts[start + i] = _by_search(draws[i], math.exp(-mean), 1, mean, 0)
    return counts


@by_rows("ids", "ages", "loads", "conditions", join=joined_rows)
def killed_by_ticks(
    stream: Stream,
    ids: Ids,
    ages: NDArray[np.int32],
    loads: Values,
    conditions: Values,
    lethal: tuple[float, float],
    power: float,
    wearing: float,
) -> Rows:
    """Give the rows of the moose that ticks kill, and lower the condition of all.

    Survival is 2^-(load / lethal)^power, with a lethal load for calves and one for others. Each
    moose loses its load over `wearing` in condition.
    """
    for k in range(ids.size):
        conditions[k] -= loads[k] / np.float32(wearing)
    draws, hazards, at_risk = block_of(np.float64), block_of(np.float64), block_of(np.uint32)
    rows = np.empty(ids.size + 1, np.uint32)
    dead = np.uint64(0)
    for start in range(0, ids.size, BLOCK):
        size = fill_block(stream, ids, start, draws)
        found = np.uint64(0)
        for i in range(size):
            row = np.uint64(start + i)
            ratio = loads[row] / lethal[int(ages[row] > 0)]
            is_safe = power >= 1 and ratio <= 1 and draws[i] >= ratio  # Powers are slow.
            hazards[i] = 0.0 if is_safe else math.log(2) * ratio**power
        for i in range(size):  # The chance of death is below the hazard, which clears most.
            at_risk[found] = i
            found += np.uint64(draws[i] < hazards[i])
        for k in range(found):
            place = at_risk[k]
            rows[dead] = start + place
            dead += np.uint64(1.0 - draws[place] > math.exp(-hazards[place]))
    return rows[:dead]


@kernel
def cut_up(loads: Counts, most: int) -> tuple[Counts, int]:
    """Give the fewest cohorts of at most `most` ticks that hold each load, and their sum."""
    pieces, cohorts = np.empty(loads.size, np.int64), 0
    for host in range(loads.size):
        pieces[host] = math.ceil(loads[host] / most)  # Exact, since a load is below 2^53.
        cohorts += pieces[host]
    return pieces, cohorts


@kernel
def split_loads(loads: Counts, pieces: Counts, cohorts: int) -> tuple[Rows, Counts]:
    """Cut each load into even `pieces`, and give each cohort's host (as a row) and count."""
    hosts, counts = np.empty(cohorts + 4, np.uint32), np.empty(cohorts + 4, np.int64)
    filled = 0
    for host in range(loads.size):
        load, parts = loads[host], pieces[host]
        each = int(load / max(parts, 1))  # Exact, since a load is below 2^53.
        smaller = parts - (load - each * parts)
        for k in range(4):  # Always four, so that there is seldom a branch to guess.
            hosts[np.uint64(filled + k)] = host
            counts[np.uint64(filled + k)] = each + (k >= smaller)
        for k in range(4, parts):
            hosts[np.uint64(filled + k)] = host
            counts[np.uint64(filled + k)] = each + (k >= smaller)
        filled += parts
    return hosts[:cohorts], counts[:cohorts]


@kernel
def sum_loads(hosts: Rows, counts: Counts, loads: Values) -> None:
    """Set each host's load to the sum of its cohorts."""
    sums = np.zeros(loads.size, np.int64)
    for k in range(hosts.size):
        sums[hosts[k]] += counts[k]
    for host in range(loads.size):
        loads[host] = sums[host]


@by_rows("ids", "values", "liabilities")
def draw_tick_traits(
    now: Stream,
    ids: Ids,
    variances: tuple[float, float],
    mean: float,
    values: Values,
    liabilities: Values,
) -> None:
    """Add a genetic deviate to each breeding value, and a lasting one besides for the liability."""
    add_deviates(of_process(now, GENES), ids, variances[0], values)
    for k in range(ids.size):
        liabilities[k] = values[k] + np.float32(mean)
    add_deviates(of_process(now, PERMANENT), ids, variances[1], liabilities)


@kernel
def count_ticks(
    counts: Counts, liabilities: Values, loads: Values, ages: NDArray[np.int32]
) -> tuple[int, int, float]:
    """Count all the ticks and those that will drop late, and give the mean load of a calf."""
    ticks = late = calves = on_calves = 0
    for k in range(counts.size):
        ticks += counts[k]
        late += counts[k] * (liabilities[k] > 0)
    for host in range(ages.size):
        is_calf = ages[host] == 0
        calves += is_calf
        on_calves += int(loads[host]) * is_calf
    return ticks, late, on_calves / max(calves, 1)


@kernel
def rows_holding(column: NDArray[Any], value: int) -> Rows:
    """Give the same rows as `rows_where(column == value)`."""
    holds = np.empty(column.size, np.uint8)
    for k in range(column.size):
        holds[k] = column[k] == value
    return rows_with(holds, 1)


@kernel
def fall_off(
    hosts: Rows,
    liabilities: Values,
    loads: Values,
    rates: tuple[float, float, float],
    before: Codes,
    after: Codes,
    ranges: Codes,
) -> Floats:
    """Set where each cohort lands, and return a tick's chance of doing so as an engorged female.

    `rates` are the chance of engorging alone, the load that halves it, and that of living late.
    """
    most, halving, late_survival = np.float32(rates[0]), np.float32(rates[1]), rates[2]
    early_factor, late_factor = _FEMALE_SHARE, _FEMALE_SHARE * late_survival
    chances = np.empty(hosts.size)
    for k in range(hosts.size):
        host, late = hosts[k], np.uint8(liabilities[k] > 0)
        ranges[k] = late * after[host] + (1 - late) * before[host]
        engorging = most / (np.float32(1) + loads[host] / halving)
        chances[k] = engorging * (late_factor if late else early_factor)
    return chances


@kernel
def mate(stream: Stream, counts: Counts, values: Values) -> None:
    """Add to each cohort's breeding value that of a random tick."""
    key = key_of(stream, 0)
    size = values.size
    mate_values = np.empty(size, np.float32)
    mates = in_proportion(draw_one(0, key), counts, size)
    rotation = int(draw_one(1, key) * size)
    for k in range(size):
        mate_values[np.uint64(k + rotation - size * (k + rotation >= size))] = values[mates[k]]
    for k in range(size):
        values[k] += mate_values[k]


@kernel
def on_the_ground(liabilities: Values, ranges: Codes, living: tuple[float, ...]) -> Floats:
    """Give each cohort's chance of surviving on the ground, by its range and when it dropped."""
    early_lowland, early_highland, late_lowland, late_highland = living
    chances = np.empty(ranges.size)
    for k in range(ranges.size):
        early = early_highland if ranges[k] else early_lowland
        late = late_highland if ranges[k] else late_lowland
        chances[k] = late if liabilities[k] > 0 else early
    return chances


@kernel
def mean_loads(counts: Counts, places: Codes, ranges: Codes, reach: tuple[float, ...]) -> Floats:
    """Give each moose's expected load, from the larvae and the moose on its range."""
    searching, lowland_capacity, highland_capacity = reach
    means, by_range = np.empty(ranges.size), np.empty(2)
    for side in range(2):
        capacity = highland_capacity if side else lowland_capacity
        moose, larvae = count_code(ranges, side), 0
        for k in range(counts.size):
            larvae += counts[k] * (places[k] == side)
        by_range[side] = -math.expm1(-searching * moose / capacity) * larvae / max(moose, 1)
    for host in range(ranges.size):
        means[host] = by_range[1] if ranges[host] else by_range[0]
    return means


@kernel
def find_origins(stream: Stream, counts: Counts, places: Codes, ranges: Codes, hosts: Rows) -> Rows:
    """Pick for each new cohort a cohort of larvae on its host's range, in proportion to size."""
    sides, origins = np.empty(hosts.size, np.uint8), np.empty(hosts.size, np.uint32)
    larvae = np.empty(counts.size, np.int64)
    key = key_of(stream, 0)
    for k in range(hosts.size):
        sides[k] = ranges[hosts[k]]
    for side in range(2):
        rows = rows_with(sides, side)
        if rows.size:
            for k in range(counts.size):
                larvae[k] = counts[k] * (places[k] == side)
            picks = in_proportion(draw_one(side, key), larvae, rows.size)
            for k in range(rows.size):
                origins[rows[k]] = picks[k]
    return origins
