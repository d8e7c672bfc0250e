"""Say whether an event that has set years takes place in this one."""

from abm.engine.draws import YEAR, Stream
from abm.engine.jit import leaf
from abm.models.lifecycle.kernels.layout import Program
from abm.models.lifecycle.kernels.records import Span


@leaf
def is_due(program: Program, years: Span, now: Stream) -> bool:
    """Look for this year among those in `lists`, which count from 1. None at all means all."""
    is_listed = years.start == years.stop
    for index in range(years.start, years.stop):
        is_listed |= program.lists[index] == now[YEAR] + 1
    return is_listed
