"""These kernels turn Eqs. 5 and 6 of Van Moorter 2020 into chances for a `ricker` animal.

Chances and numbers come in threes: lowland residents, migrants, highland residents.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.engine.arrays import Codes, Counts, Floats, Ids, Rows, Values
from abm.engine.draw_bits import SECOND_HALF, DrawBits, draw_hits
from abm.engine.draws import Stream, of_process, process_number
from abm.engine.jit import shared
from abm.processes.births import fathers_among_parents
from abm.processes.choice import APART
from abm.processes.inheritance import MENDELIAN, copy_from_parents, mid_parent_among, vary
from abm.processes.weather import yearly_factors

BIRTHS, CROWDING, HUNT, CROSSING, _WINTER = map(
    process_number, ("births", "summer crowding", "hunt", "crossing", "winter")
)
_FATHERS, _SUMMER_WEATHER, _WINTER_WEATHER = map(
    process_number, ("fathers", "summer weather", "winter weather")
)
_BEYOND_ANY_LIMIT = 100.0
"""At this log growth any population stops the run. Capping there prevents overflow."""

Pair = tuple[float, float]
"""A pair has a value for the lowland, and then one for the highland."""


class Rates(NamedTuple):
    """This holds a scenario's values, in a form that kernels take."""

    recruitment: Pair
    winter_mortality: Pair
    capacity: Pair
    harvest: Pair
    summer_harvest: bool
    crossing_cost: float
    toll: float
    """A migrant knowingly gives up this much log fitness."""
    avoidance: float
    recruitment_cv: float
    winter_mortality_cv: float
    correlation: float
    mean_liability: float
    genetic_variance: float
    permanent_variance: float
    yearly_variance: float


@shared
def recruitment_of_year(now: Stream, rates: Rates) -> Pair:
    """Draw the recruitment r on each range, in this summer's weather."""
    stream = of_process(now, _SUMMER_WEATHER)
    lowland, highland = yearly_factors(stream, rates.recruitment_cv, rates.correlation)
    return rates.recruitment[0] * lowland, rates.recruitment[1] * highland


@shared
def log_growth(rates: Rates, recruitment: Pair, on_lowland: int, on_highland: int) -> Pair:
    """Give the summer's log growth on each range, with so many animals on each."""
    return (
        recruitment[0] * (1.0 - on_lowland / rates.capacity[0]),
        recruitment[1] * (1.0 - on_highland / rates.capacity[1]),
    )


@shared
def summer_fates(rates: Rates, recruitment: Pair, numbers: Counts) -> tuple[Floats, Floats, float]:
    """Give the mean young and the chance of death by strategy, and the young to expect in all.

    With growth g, an adult leaves Poisson(g - 1) young, or dies with chance 1 - g.
    """
    residents, others = int(numbers[0]), int(numbers[1] + numbers[2])
    lowland, highland = log_growth(rates, recruitment, residents, others)
    home = math.expm1(min(lowland, _BEYOND_ANY_LIMIT))
    away = math.expm1(min(highland, _BEYOND_ANY_LIMIT))
    young = np.array((max(home, 0.0), max(away, 0.0), max(away, 0.0)))
    dying = np.array((max(-home, 0.0), max(-away, 0.0), max(-away, 0.0)))
    return young, dying, residents * young[0] + others * young[1]


@shared
def inherit(
    now: Stream,
    rates: Rates,
    mothers: Rows,
    ids: Ids,
    strategies: Codes,
    values: Values,
    effects: Values,
) -> Rows:
    """Give the young, which are the last rows, their mothers' strategies and their own traits.

    Return their fathers, as places in `mothers`.
    """
    first = ids.size - mothers.size
    young, groups, young_values = ids[first:], strategies[first:], values[first:]
    copy_from_parents(strategies, mothers, groups)
    picks = fathers_among_parents(of_process(now, _FATHERS), young, groups, APART)
    maternal = np.empty(mothers.size, np.float32)
    copy_from_parents(values, mothers, maternal)
    mid_parent_among(maternal, picks, maternal, young_values)
    genetic = rates.genetic_variance * MENDELIAN
    vary(now, young, genetic, rates.permanent_variance, young_values, effects[first:])
    return picks


@shared
def hunting_chances(rates: Rates, summer: bool) -> Floats:
    """Give each strategy's chance of being shot, which is 0 outside the hunting season.

    In its season the hunt takes the proportion of the range that an animal is then on.
    """
    lowland, highland = rates.harvest if summer == rates.summer_harvest else (0.0, 0.0)
    return np.array((lowland, highland if summer else lowland, highland))


@shared
def bag_by_range(shot: Counts, summer: bool) -> tuple[int, int]:
    """Turn the numbers shot by strategy into those shot on the lowland and on the highland."""
    residents, migrants, highlanders = int(shot[0]), int(shot[1]), int(shot[2])
    if summer:
        return residents, highlanders + migrants
    return residents + migrants, highlanders


@shared
def winter_chances(now: Stream, rates: Rates) -> Floats:
    """Give each strategy's chance of death, which is 1 - exp(-mu) of its winter range."""
    stream = of_process(now, _WINTER_WEATHER)
    factors = yearly_factors(stream, rates.winter_mortality_cv, rates.correlation)
    lowland = -math.expm1(-rates.winter_mortality[0] * factors[0])
    return np.array((lowland, lowland, -math.expm1(-rates.winter_mortality[1] * factors[1])))


@shared
def winter_deaths(
    now: Stream, chances: Floats, ids: Ids, draw_bits: DrawBits, strategies: Codes
) -> Rows:
    """Give the rows of the animals that die, by the second half of the year's draw bits.

    The first half decides the births.
    """
    return draw_hits(of_process(now, _WINTER), ids, draw_bits, SECOND_HALF, strategies, chances)


@shared
def prospect(rates: Rates, recruitment: Pair, numbers: Counts) -> tuple[float, float]:
    """Give the advantage of the first migrant, and how much each one lowers it for the next."""
    on_lowland, on_highland = int(numbers[0] + numbers[1]), int(numbers[2]) + 1
    staying, leaving = log_growth(rates, recruitment, on_lowland, on_highland)
    crowding = recruitment[0] / rates.capacity[0] + recruitment[1] / rates.capacity[1]
    return leaving - staying - rates.toll, crowding
