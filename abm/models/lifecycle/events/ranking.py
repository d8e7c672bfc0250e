"""Where places are limited, a `rank` says who gets them, and chance only breaks its ties."""

from abm.models.lifecycle.compiling.builder import Builder
from abm.models.lifecycle.compiling.stages import work_out
from abm.models.lifecycle.events.base import LifeCycle
from abm.models.lifecycle.kernels.records import Quotas
from abm.models.lifecycle.tables.classes import NOBODY, Mask
from abm.models.lifecycle.tables.fields import Formulas


def check_rank(key: str, rank: Formulas | None, met: Mask, season: int, cycle: LifeCycle) -> None:
    """Raise `ValueError` if a table of ranks leaves out some of the classes that compete."""
    if rank is None:
        return
    lacking = met & ~cycle.classes.covered(rank, f"{key}.rank", season)
    if lacking.any():
        raise ValueError(
            f"{key}.rank has nothing for some that compete: {cycle.classes.in_words(lacking)}"
        )


def with_rank(
    quotas: Quotas,
    key: str,
    rank: Formulas | None,
    season: int,
    cycle: LifeCycle,
    builder: Builder,
    met: Mask | bool = True,
) -> Quotas:
    """Have the highest of each group fill its number, if there is a rank."""
    if rank is None:
        return quotas
    competing = met & (builder.codes[quotas.groups] != NOBODY)
    value = cycle.scope(season).table(f"{key}.rank", rank, among=competing)
    return quotas._replace(rank=work_out(value, season, builder))
