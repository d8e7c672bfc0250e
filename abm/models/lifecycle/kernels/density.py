"""Measure density and the scenario's counts, once the animals are on a season's ranges."""

from typing import NamedTuple

from abm.engine.arrays import Counts, Floats
from abm.engine.draws import Stream
from abm.engine.jit import inline, leaf, step_kernel
from abm.engine.making import fill
from abm.engine.on_demand import on_demand
from abm.models.lifecycle.kernels.layout import DENSITY, RANGES, Codes, Herd, Program, Work
from abm.models.lifecycle.kernels.records import NONE


class Arrival(NamedTuple):
    """The animals stand on the ranges of this season."""

    season: int


@step_kernel
@leaf
def arrive(program: Program, herd: Herd, now: Stream, work: Work, step: Arrival) -> None:
    """Measure the herd itself. An animal's range follows from its cell, so no animal is changed."""
    measure(program, step.season, herd.counts, herd.conditions, work.ranges)


@leaf
def measure(
    program: Program, season: int, numbers: Counts | Floats, conditions: Floats, sums: Floats
) -> None:
    """Set density and the counts on each range, from the numbers in each cell."""
    ranges, capacities = program.codes[RANGES + season], program.capacities
    counted = sums[0, : capacities.size]
    fill(counted, 0)
    for cell in range(numbers.size):
        counted[ranges[cell]] += numbers[cell]
    for place in range(capacities.size):
        conditions[DENSITY, place] = counted[place] / capacities[place]
    if program.counters.size:
        _measure_counts(program, season, numbers, conditions, sums)


@on_demand
@leaf
def _measure_counts(
    program: Program, season: int, numbers: Counts | Floats, conditions: Floats, sums: Floats
) -> None:
    ranges, capacities = program.codes[RANGES + season], program.capacities
    counted, divisors = sums[0, : capacities.size], sums[1, : capacities.size]
    for index in range(program.counters.shape[1]):
        counter = program.counters[season, index]
        _sum_by_range(numbers, program.tables[counter.weights], ranges, counted)
        if counter.divisor != NONE:
            _sum_by_range(numbers, program.tables[counter.divisor], ranges, divisors)
        for place in range(capacities.size):
            divisor = capacities[place] if counter.divisor == NONE else divisors[place]
            conditions[counter.condition, place] = counted[place] / (divisor or 1.0)


@inline
def _sum_by_range(numbers: Counts | Floats, weights: Floats, ranges: Codes, sums: Floats) -> None:
    fill(sums, 0)
    for cell in range(numbers.size):
        sums[ranges[cell]] += numbers[cell] * weights[cell]
