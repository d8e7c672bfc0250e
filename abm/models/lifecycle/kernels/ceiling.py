"""Kill the animals that are above a range's ceiling."""

from typing import NamedTuple

from abm.engine.draws import Stream
from abm.engine.jit import step_kernel
from abm.models.lifecycle.kernels.herd import remove
from abm.models.lifecycle.kernels.layout import Herd, Program, Work
from abm.models.lifecycle.kernels.quotas import cull, numbers_of
from abm.models.lifecycle.kernels.records import NONE, Quotas, Rate


class Ceilings(NamedTuple):
    """Each range that has a ceiling is a group."""

    season: int
    risk: Rate
    ceilings: Quotas
    deaths: int
    """This year total counts the deaths."""


@step_kernel
def cap(program: Program, herd: Herd, now: Stream, work: Work, step: Ceilings) -> None:
    """Bring each range down to its ceiling."""
    groups, room = program.codes[step.ceilings.groups], numbers_of(program, step.ceilings)
    for cell in range(groups.size):
        if groups[cell] != NONE:
            room[groups[cell]] -= herd.counts[cell]
    excess, is_crowded = room, False
    for group in range(room.size):
        is_crowded |= room[group] < 0
        excess[group] = max(-room[group], 0)
    if is_crowded:
        found = cull(program, herd, now, step.risk, step.ceilings, excess, work)
        herd.year_totals[step.deaths] += found
        remove(herd, work.rows[:found], step.season)
