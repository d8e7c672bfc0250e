"""Shoot animals, each with its own chance or until a quota is filled."""

import math
from typing import NamedTuple

import numpy as np

from abm.engine.arrays import Floats
from abm.engine.draws import Stream, of_process
from abm.engine.jit import leaf, step_kernel
from abm.models.lifecycle.kernels.control_rule import ControlRule, follow_rule
from abm.models.lifecycle.kernels.draws import (
    binomial,
    draw_hits,
    round_fairly,
    shared_normal,
    shared_uniform,
)
from abm.models.lifecycle.kernels.herd import remove
from abm.models.lifecycle.kernels.layout import CELL, LATEST, SHORTFALL, Herd, Program, Work
from abm.models.lifecycle.kernels.quotas import QUOTA_DRAWS, cull, numbers_of
from abm.models.lifecycle.kernels.rates import fill_rates, number_of_rates
from abm.models.lifecycle.kernels.records import Quotas, Rate, Span


class HuntByRate(NamedTuple):
    """Each animal has a chance of being shot."""

    season: int
    chance: Rate
    bag: int
    """This year total counts the animals that are shot."""


@step_kernel
@leaf
def hunt_by_rate(program: Program, herd: Herd, now: Stream, work: Work, hunt: HuntByRate) -> None:
    """Shoot the animals whose draws fall below their chances."""
    chances = work.values[0, : number_of_rates(herd, hunt.chance)]
    keys = fill_rates(program, herd, hunt.chance, work, chances)
    found = draw_hits(program, herd, now, hunt.chance, keys, chances, work.rows)
    herd.year_totals[hunt.bag] += found
    remove(herd, work.rows[:found], hunt.season)


class HuntByQuota(NamedTuple):
    """Each group of cells has a number of permits."""

    season: int
    risk: Rate
    quotas: Quotas
    """Under a control rule, these are the groups' shares of the quota."""
    has_rule: bool
    rule: ControlRule
    success: float
    success_spread: float
    """Those are the centre and spread of the logit of the chance that a permit is filled."""
    permits: int
    bag: int
    """Those two year totals count the whole hunt's permits and bag."""
    permits_by_group: Span
    bag_by_group: Span
    """If the groups have names, those entries of `lists` are their own year totals."""


@step_kernel
def hunt_by_quota(program: Program, herd: Herd, now: Stream, work: Work, hunt: HuntByQuota) -> None:
    """Issue the permits, and shoot an animal for each that is filled, while there are any."""
    quotas = numbers_of(program, hunt.quotas)
    if hunt.has_rule:
        follow_rule(program, hunt.rule, herd.survey_results[LATEST], quotas)
    permits = _issue_permits(program, herd, now, hunt, quotas)
    if not permits:
        return
    groups = program.codes[hunt.quotas.groups]
    found = cull(program, herd, now, hunt.risk, hunt.quotas, quotas, work)
    herd.year_totals[hunt.bag] += found
    herd.year_totals[SHORTFALL] += permits - found
    totals = program.lists[hunt.bag_by_group.start : hunt.bag_by_group.stop]
    if totals.size:
        for row in work.rows[:found]:
            herd.year_totals[int(totals[groups[herd.whole[CELL, row]]])] += 1
    remove(herd, work.rows[:found], hunt.season)


@leaf
def _issue_permits(
    program: Program, herd: Herd, now: Stream, hunt: HuntByQuota, quotas: Floats
) -> int:
    """Turn the quotas into the permits that hunters will fill, and return the number issued."""
    stream = of_process(now, hunt.risk.process + QUOTA_DRAWS)
    permits = int(round_fairly(quotas, shared_uniform(stream, quotas.size)))
    herd.year_totals[hunt.permits] += permits
    totals = program.lists[hunt.permits_by_group.start : hunt.permits_by_group.stop]
    for group in range(totals.size):
        herd.year_totals[int(totals[group])] += int(quotas[group])

    if hunt.success < np.inf:
        success = hunt.success + hunt.success_spread * shared_normal(stream, quotas.size)
        chance = 1 / (1 + math.exp(-success))
        for group in range(quotas.size):
            quotas[group] = binomial(shared_uniform(stream, group), quotas[group], chance)
    return permits
