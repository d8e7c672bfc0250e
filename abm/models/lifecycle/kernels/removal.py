"""Take a set number of animals away, at random or by their rank."""

from typing import NamedTuple

from abm.engine.draws import Stream, of_process
from abm.engine.jit import step_kernel
from abm.models.lifecycle.kernels.draws import (
    round_fairly,
    shared_uniform,
)
from abm.models.lifecycle.kernels.herd import remove
from abm.models.lifecycle.kernels.layout import SHORTFALL, Herd, Program, Work
from abm.models.lifecycle.kernels.quotas import QUOTA_DRAWS, cull, numbers_of
from abm.models.lifecycle.kernels.records import Quotas, Rate, Span
from abm.models.lifecycle.kernels.years import is_due


class RemovalRecord(NamedTuple):
    """Each group of cells loses a number of animals."""

    season: int
    years: Span
    risk: Rate
    quotas: Quotas
    removed: int
    """This year total counts the animals that are taken."""


@step_kernel
def take_away(program: Program, herd: Herd, now: Stream, work: Work, step: RemovalRecord) -> None:
    """Take each group's number, and count any that are not there as a shortfall."""
    if not is_due(program, step.years, now):
        return
    numbers = numbers_of(program, step.quotas)
    stream = of_process(now, step.risk.process + QUOTA_DRAWS)
    wanted = int(round_fairly(numbers, shared_uniform(stream, numbers.size)))
    if not wanted:
        return
    found = cull(program, herd, now, step.risk, step.quotas, numbers, work)
    herd.year_totals[step.removed] += found
    herd.year_totals[SHORTFALL] += wanted - found
    remove(herd, work.rows[:found], step.season)
