"""This runs many years of the `ricker` model in one compiled call.

It serves a run in which nobody reads ages or parents. The order of events is read from the model's
`step`, and the two use the same functions. The tests hold them to the same census, bit for bit.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from abm.engine.arrays import Codes, Counts, Floats, Ids, Rows, Values
from abm.engine.draw_bits import DrawBits, fill_draw_bits
from abm.engine.draws import YEAR, Stream, of_process, struck
from abm.engine.jit import inner, kernel
from abm.engine.references import by_reference
from abm.engine.rows import fill_from_end, number
from abm.engine.tally import count_codes, mean
from abm.models.published.ricker import kernels as ricker
from abm.models.published.ricker.kernels import Pair, Rates
from abm.processes.births import mothers_by_draw_bits
from abm.processes.choice import STRATEGIES, Rule, crossing_chances, decide, turn_back
from abm.processes.liability import YEARLY_EFFECT, draw_liabilities

COLUMNS = ("id", "strategy", "liability", "breeding_value", "permanent_effect")
_SHOT_LOWLAND, _SHOT_HIGHLAND, MEAN_VALUE = 3, 4, 5
"""In a row of the census, these places follow the numbers of the three strategies."""
CENSUS_WIDTH = MEAN_VALUE + 1
_EVENTS = (
    "breed", "hunt summer", "hunt winter", "return_to_lowland", "overwinter", "begin_year",
    "choose_range", "avoid_barrier", "take_census",
)  # fmt: skip
_BREED, _SUMMER_HUNT, _WINTER_HUNT, _RETURN, _OVERWINTER, _NEW_YEAR, _CHOOSE, _AVOID, _COUNT = (
    range(len(_EVENTS))
)


def order_of(step: Callable[[Any], None]) -> Counts:
    """Give the numbers of the events that a model's step calls, in order."""
    order = []

    class Listener:
        def __getattr__(self, name: str) -> Any:
            return lambda *season: order.append(_EVENTS.index(" ".join([name, *season])))

    step(Listener())
    return np.array(order, np.int64)


class Herd(NamedTuple):
    """This holds the `COLUMNS` and the draw bits, with their spare rows."""

    ids: Ids
    strategies: Codes
    liabilities: Values
    values: Values
    effects: Values
    draw_bits: DrawBits


@kernel
def live_years(
    columns: tuple[Any, ...],
    size: int,
    last_id: int,
    limits: tuple[int, int],
    start: tuple[int, int, int],
    settings: tuple[tuple[Any, ...], tuple[Any, ...]],
    recruitment: Pair,
    order: Counts,
    census: Floats,
) -> tuple[int, int, int, Pair]:
    """Fill a row of `census` a year, with the three numbers, the two bags and the mean value.

    `start` has the seed, the replicate and the year. Stop before a year whose young would pass the
    `limits` of rows or of ids. Return the years lived, `size`, `last_id` and `recruitment`.
    """
    herd = by_reference(Herd(*columns))
    rates, rule = Rates(*settings[0]), Rule(*settings[1])
    seed, replicate, year = start
    most_rows, highest_id = limits
    now = seed, replicate, year, 0
    numbers = count_codes(herd.strategies[:size], STRATEGIES)
    has_draw_bits = True
    for lived in range(len(census)):
        for event in order:
            ids = herd.ids[:size]
            strategies = herd.strategies[:size]
            draw_bits = herd.draw_bits[:size]
            dead = ids[:0]
            if event == _BREED:
                mean_young, dying, expected = ricker.summer_fates(rates, recruitment, numbers)
                if size + expected > most_rows:
                    return lived, size, last_id, recruitment
                stream = of_process(now, ricker.BIRTHS)
                mothers = mothers_by_draw_bits(stream, ids, draw_bits, strategies, mean_young)
                if size + mothers.size > most_rows or last_id + mothers.size > highest_id:
                    return lived, size, last_id, recruitment
                _bear(herd, size, last_id, now, rates, mothers)
                size, last_id = size + mothers.size, last_id + mothers.size
                dead = _struck(herd, size, of_process(now, ricker.CROWDING), dying)
            elif _SUMMER_HUNT <= event <= _WINTER_HUNT:
                dead = _hunt(herd, size, now, rates, event == _SUMMER_HUNT, census[lived])
            elif event == _RETURN and rates.crossing_cost:
                crossing = crossing_chances(rates.crossing_cost)
                dead = _struck(herd, size, of_process(now, ricker.CROSSING), crossing)
            elif event == _OVERWINTER:
                chances = ricker.winter_chances(now, rates)
                dead = ricker.winter_deaths(now, chances, ids, draw_bits, strategies)
                has_draw_bits = False
            elif event == _NEW_YEAR:
                now = (seed, replicate, now[YEAR] + 1, 0)
            elif event == _CHOOSE:
                recruitment = _choose(herd, size, now, rates, rule)
                has_draw_bits = True
            elif event == _AVOID:
                turn_back(now, rates.avoidance, ids, strategies)
            elif event == _COUNT:
                numbers = count_codes(strategies, STRATEGIES)
                census[lived, MEAN_VALUE] = mean(herd.values[:size])
                for kind in range(STRATEGIES):
                    census[lived, kind] = numbers[kind]
            if dead.size:
                size = _remove(herd, size, dead, has_draw_bits)
    return len(census), size, last_id, recruitment


@inner
def _bear(herd: Herd, size: int, last_id: int, now: Stream, rates: Rates, mothers: Rows) -> None:
    end = size + mothers.size
    number(herd.ids[size:end], last_id + 1)
    fill_draw_bits(of_process(now, YEARLY_EFFECT), herd.ids[size:end], herd.draw_bits[size:end])
    herd.effects[size:end].fill(0)
    ids, strategies = herd.ids[:end], herd.strategies[:end]
    ricker.inherit(now, rates, mothers, ids, strategies, herd.values[:end], herd.effects[:end])


@inner
def _choose(herd: Herd, size: int, now: Stream, rates: Rates, rule: Rule) -> Pair:
    """Let the lowland animals choose their range, and give the coming summer's recruitment."""
    ids, strategies, liabilities = herd.ids[:size], herd.strategies[:size], herd.liabilities[:size]
    draw_liabilities(
        of_process(now, YEARLY_EFFECT), ids, rates.mean_liability, rates.yearly_variance,
        herd.values[:size], herd.effects[:size], liabilities, herd.draw_bits[:size],
    )  # fmt: skip
    recruitment = ricker.recruitment_of_year(now, rates)
    advantage, crowding = 0.0, 0.0
    if rule.plasticity:
        numbers = count_codes(strategies, STRATEGIES)
        advantage, crowding = ricker.prospect(rates, recruitment, numbers)
    decide(now, rule, advantage, crowding, ids, liabilities, strategies)
    return recruitment


@inner
def _struck(herd: Herd, size: int, stream: Stream, chance: Floats) -> Rows:
    if max(chance[0], max(chance[1], chance[2])) == 0.0:
        return herd.ids[:0]
    return struck(stream, herd.ids[:size], herd.strategies[:size], chance)


@inner
def _remove(herd: Herd, size: int, dead: Rows, with_draw_bits: bool) -> int:
    """Fill the rows of the dead from the end, and give the new size.

    Liabilities are not moved, since spring draws them anew. Nor are the draw bits, once the winter
    has spent them.
    """
    fill_from_end(herd.ids, size, dead)
    fill_from_end(herd.strategies, size, dead)
    fill_from_end(herd.values, size, dead)
    fill_from_end(herd.effects, size, dead)
    if with_draw_bits:
        fill_from_end(herd.draw_bits, size, dead)
    return size - dead.size


@inner
def _hunt(herd: Herd, size: int, now: Stream, rates: Rates, summer: Any, row: Floats) -> Rows:
    if summer != rates.summer_harvest or not (rates.harvest[0] or rates.harvest[1]):
        return herd.ids[:0]
    dead = _struck(herd, size, of_process(now, ricker.HUNT), ricker.hunting_chances(rates, summer))
    shot = np.zeros(STRATEGIES, np.int64)
    for animal in dead:
        shot[herd.strategies[animal]] += 1
    row[_SHOT_LOWLAND], row[_SHOT_HIGHLAND] = ricker.bag_by_range(shot, summer)
    return dead
