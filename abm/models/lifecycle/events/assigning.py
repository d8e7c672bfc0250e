"""Give the variables their values at one moment: for founders, at birth, or during the year."""

from functools import partial

from abm.models.lifecycle.compiling.builder import Builder, Call, Moment
from abm.models.lifecycle.compiling.expressions import FINITE
from abm.models.lifecycle.compiling.stages import Stages
from abm.models.lifecycle.events.base import LifeCycle
from abm.models.lifecycle.kernels.instructions import EACH_ANIMAL, NEWCOMERS
from abm.models.lifecycle.variables.scope import of_mother

_OF_NEWCOMERS = Moment.FOUNDING, Moment.BIRTH


def calls_at(
    moment: Moment, season: int, cycle: LifeCycle, builder: Builder, only: str = ""
) -> list[Call]:
    """Give the variables' own calls, and then one that works out their formulas in order.

    With `only`, give just the formula of that variable.
    """
    stages = Stages(season, builder)
    for name, key, table, is_mothers in builder.assignments[moment]:
        if only and name != only:
            continue
        scope = cycle.scope(season, by_range=name in builder.storage.conditions)
        resolve = partial(scope.table, key, table, bounds=FINITE if key else None)
        value = cycle.memo.get((name, key, moment, season), resolve, table, cycle.variables)
        over = NEWCOMERS if moment in _OF_NEWCOMERS else EACH_ANIMAL
        stages.assign(name, of_mother(value) if is_mothers else value, over)
    own_calls = [] if only else builder.calls[moment]
    return [*own_calls, *stages.calls()]
