"""Surveys, and the quotas that are set from them."""

import math
from typing import Any

import numpy as np

from abm.engine.arrays import Floats
from abm.engine.draws import YEAR, Stream, of_process
from abm.engine.jit import leaf
from abm.models.lifecycle import kernels_data as d
from abm.models.lifecycle.kernels_data import Herd, Program
from abm.models.lifecycle.kernels_luck import round_fairly, shared_draws


@leaf
def is_due(program: Program, event: Any, year: int) -> bool:
    """Whether an event takes place in the year that follows the census of `year`."""
    found = event.years == d.NONE
    for index in range(event.year_count):
        found |= program.lists[event.years + index] == year + 1
    return bool(found)


@leaf
def _binomial(draw: float, trials: float, chance: float) -> float:
    """By inversion, from so far below the mean that no draw lies lower."""
    if chance >= 1 or not chance > 0:
        return trials * (chance >= 1)
    mean, odds = trials * chance, chance / (1 - chance)
    count = max(math.floor(mean - 8 * math.sqrt(mean * (1 - chance)) - 20), 0.0)
    mass = math.lgamma(trials + 1) - math.lgamma(count + 1) - math.lgamma(trials - count + 1)
    mass = math.exp(mass + count * math.log(chance) + (trials - count) * math.log1p(-chance))
    while draw > mass and count < trials and (count < mean or mass > 1e-15):
        draw, mass, count = draw - mass, mass * odds * (trials - count) / (count + 1), count + 1
    return float(count)


@leaf
def survey(program: Program, herd: Herd, now: Stream, step: Any) -> None:
    """A bag is the animals before the hunt less those after it."""
    event = program.events[step.first]
    stream, found = of_process(now, event.process), herd.seen[d.THIS_YEAR, event.seen :]
    scores, memory = herd.seen[d.ERROR, event.seen :], event.memory * (now[YEAR] >= 0)
    for column in range(event.columns):
        fresh = math.sqrt(1 - memory**2) * shared_draws(stream, column)[1]
        scores[column] = memory * scores[column] + fresh
    if (now[YEAR] + 1) % event.every:
        return
    everyone = weight = 0.0
    for column in range(event.columns):
        animals = visible = 0.0
        for cell in range(herd.counts.size):
            visible += herd.counts[cell] * program.tables[event.rate + column, cell]
            animals += herd.counts[cell] * (program.tables[event.rate + column, cell] > 0)
        draw = shared_draws(stream, column)[0]
        error = math.exp(event.error * scores[column] - event.error**2 / 2)
        if event.rule == d.BAG:
            found[column] = animals if step.kind == d.BEFORE_HUNT else found[column] - animals
        elif event.rule == d.COUNT:
            seen = _binomial(draw, animals, event.detection * visible / animals)
            found[column] = math.floor(seen * error + 0.5)
        else:
            found[column] = visible * error
            everyone, weight = everyone + animals, weight + found[column]
    left = min(everyone, event.sample)
    for column in range(event.columns):
        if event.rule == d.SAMPLE:
            chance = 1.0 if column == event.columns - 1 else found[column] / weight
            weight -= found[column]
            found[column] = _binomial(shared_draws(stream, column)[0], left, chance)
            left -= found[column]
        herd.seen[d.LATEST, event.seen + column] = found[column]


@leaf
def set_quotas(program: Program, herd: Herd, now: Stream, event: Any, quotas: Floats) -> float:
    """The animals that hunters will take of each group, if they are there. Returns the whole quota.

    A control rule reads the latest surveys, and nothing else of the herd.
    """
    for group in range(quotas.size):
        quotas[group] = program.lists[event.quotas + group]
    if event.seen != d.NONE:
        _follow_rule(program, event, herd.seen[d.LATEST], quotas)
    stream = of_process(now, event.process + 1)
    rounding, score = shared_draws(stream, quotas.size)
    permits = round_fairly(quotas, rounding)
    if event.quota_tally != d.NONE:
        herd.tallies[event.quota_tally] += int(permits)
    success = event.success + event.success_spread * score
    for group in range(quotas.size):
        if event.group_tallies != d.NONE:
            herd.tallies[int(program.lists[event.group_tallies + 2 * group])] += int(quotas[group])
        if success < np.inf:
            chance = 1 / (1 + math.exp(-success))
            quotas[group] = _binomial(shared_draws(stream, group)[0], quotas[group], chance)
    return permits


@leaf
def _follow_rule(program: Program, event: Any, latest: Floats, quotas: Floats) -> None:
    """From the shares of the split to animals. `scale` is the growth over the assumed detection."""
    count = 0.0
    for column in range(event.columns):
        count += latest[event.seen + column]
    total = min(event.proportion * max(event.scale * count - event.threshold, 0), event.most)
    total = np.floor(total + 0.5)
    for group in range(quotas.size):
        quotas[group] *= total
    males = females = sampled = of_males = of_females = 0.0
    for column in range(event.sampled_columns):
        seen, kind = latest[event.sampled + column], program.lists[event.groups_seen + column]
        males += seen * ((kind == d.MALES) + 0.5 * (kind == d.RECRUITS))
        females += seen * ((kind == d.FEMALES) + 0.5 * (kind == d.RECRUITS))
        sampled += seen
    if not (sampled and total):
        return
    for group in range(quotas.size):
        of_males += quotas[group] * (program.lists[event.sexes + group] == d.MALES)
        of_females += quotas[group] * (program.lists[event.sexes + group] == d.FEMALES)
    both, each = of_males + of_females, count / event.detection / sampled
    shot = (each * males - event.ratio * (each * females - both)) / (1 + event.ratio)
    shot = min(max(shot, 0), both)
    for group in range(quotas.size):
        if program.lists[event.sexes + group] == d.MALES:
            quotas[group] *= shot / of_males
        elif program.lists[event.sexes + group] == d.FEMALES:
            quotas[group] *= (both - shot) / of_females
