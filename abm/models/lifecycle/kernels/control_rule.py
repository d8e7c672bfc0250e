"""Set a hunt's quota from the latest surveys, and from nothing else of the herd."""

from typing import NamedTuple

import numpy as np

from abm.engine.arrays import Floats
from abm.engine.jit import leaf
from abm.engine.on_demand import on_demand
from abm.models.lifecycle.kernels.layout import Program
from abm.models.lifecycle.kernels.records import EMPTY, FEMALES, MALES, RECRUITS, Span


class SexRatioAim(NamedTuple):
    """A rule may shift its quota between the sexes, so as to leave a set ratio."""

    males_per_female: float
    detection: float
    """The count is divided by this, to give the herd in permits."""
    sampled: Span
    """These entries of `lists` are the survey columns that give the ratio."""
    groups_sampled: Span
    groups_hunted: Span
    """Those entries give the group of each such column, and of each share of the quota."""


NO_AIM = SexRatioAim(0.0, 1.0, EMPTY, EMPTY, EMPTY)


class ControlRule(NamedTuple):
    """The quota is `proportion * (scale * count - threshold)`, from 0 up to `most`."""

    counted: Span
    """These entries of `lists` are the survey columns whose sum is the count."""
    scale: float
    threshold: float
    proportion: float
    most: float
    aim: SexRatioAim


NO_RULE = ControlRule(EMPTY, 0.0, 0.0, 0.0, 0.0, NO_AIM)


@on_demand
@leaf
def follow_rule(program: Program, rule: ControlRule, latest: Floats, quotas: Floats) -> None:
    """Turn the groups' shares of the quota into numbers of animals."""
    count = 0.0
    for index in range(rule.counted.start, rule.counted.stop):
        count += latest[int(program.lists[index])]
    total = min(rule.proportion * max(rule.scale * count - rule.threshold, 0), rule.most)
    total = np.floor(total + 0.5)
    for group in range(quotas.size):
        quotas[group] *= total
    if total:
        _steer_sex_ratio(program, rule.aim, latest, count, quotas)


@leaf
def _steer_sex_ratio(
    program: Program, aim: SexRatioAim, latest: Floats, count: float, quotas: Floats
) -> None:
    """Share the two sexes' quotas anew, so that the herd that is left is nearest to the aim."""
    columns = program.lists[aim.sampled.start : aim.sampled.stop]
    males = females = sampled = 0.0
    for k in range(columns.size):
        seen, kind = latest[int(columns[k])], program.lists[aim.groups_sampled.start + k]
        sampled += seen
        if kind == MALES:
            males += seen
        elif kind == FEMALES:
            females += seen
        elif kind == RECRUITS:
            males += seen / 2
            females += seen / 2
    if not sampled:
        return

    kinds = program.lists[aim.groups_hunted.start : aim.groups_hunted.stop]
    of_males = of_females = 0.0
    for group in range(quotas.size):
        if kinds[group] == MALES:
            of_males += quotas[group]
        elif kinds[group] == FEMALES:
            of_females += quotas[group]
    both, ratio = of_males + of_females, aim.males_per_female
    per_sampled = count / aim.detection / sampled
    males_to_shoot = (per_sampled * males - ratio * (per_sampled * females - both)) / (1 + ratio)
    males_to_shoot = min(max(males_to_shoot, 0), both)
    for group in range(quotas.size):
        if kinds[group] == MALES:
            quotas[group] *= males_to_shoot / of_males
        elif kinds[group] == FEMALES:
            quotas[group] *= (both - males_to_shoot) / of_females
