"""This holds the rut and the calving season of the `moose` model."""

from typing import Any, NamedTuple

import numpy as np

from abm.engine.arrays import Codes, Floats, Ids, Values
from abm.engine.columns import Columns
from abm.engine.model import ColumnModel
from abm.models.core.state import storable
from abm.models.published.moose.kernels import draw_calves
from abm.models.published.moose.kernels_breeding import Herd, list_calves, rut, serve
from abm.models.published.moose.parameters import OLD_AGE, Fathers, LifeTable
from abm.models.published.shared.liable import Parentage
from abm.processes.choice import APART


@storable
class Sires(NamedTuple):
    """These are one population's bulls at the rut. Any that are then shot still father calves.

    A model that was saved before bulls had a limit has only the first three fields.
    """

    ids: Ids
    breeding_values: Values
    weights: Floats
    limits: Floats | None = None
    """Each bull can serve at most this many cows."""
    states: Codes | None = None
    cows: int = 0
    """This many cows were there to be served."""


_NO_SIRES = Sires(np.empty(0, "u4"), np.empty(0, "f4"), np.empty(0), np.empty(0), np.empty(0, "u1"))
_CALVING_AGES = 2, 3, OLD_AGE
"""First breeders, prime cows and old cows begin at these ages."""


def rut_tables(siring: Fathers) -> tuple[Floats, Floats, Floats]:
    """Give the chances of each state, a sire's weight by his state, and his limit by his age."""
    weights = siring.none_weight, siring.few_weight, siring.many_weight
    return (
        np.array(siring.chances()),
        np.array(weights, float),
        np.array([0, *siring.most_cows], float),
    )


def hold_rut(model: ColumnModel, moose: Columns, tables: Any) -> list[Sires]:
    """Draw each bull's state, and give the sires of the lowland and highland populations."""
    herd, states, stream = _herd(moose), moose["sire_state"], model._stream("rut")
    lowland = Sires(*rut(stream, herd, False, states, tables))
    if not _any_apart(herd):
        return [lowland, _NO_SIRES]
    return [lowland, Sires(*rut(stream, herd, True, states, tables))]


def bear_calves(
    model: ColumnModel, moose: Columns, life: LifeTable, factors: Any, sires: list[Sires]
) -> tuple[Codes, Parentage, dict[str, int]]:
    """Draw the calves, and give their strategies, their parentage and counts for the census.

    `factors` multiplies a cow's chances, by her strategy.
    """
    herd, calves = _herd(moose), moose["calves"]
    by_age: Any = tuple(life.calving), tuple(life.twinning)
    stream = model._stream("calving")
    ids, sexes, ages, own_strategies, _ = herd
    columns = ids, sexes, ages, own_strategies, moose["condition"]
    draw_calves(stream, *columns, _CALVING_AGES, by_age, factors, life.fat_condition, calves)
    fathers = np.zeros(calves.size, np.uint32), np.zeros(calves.size, np.float32)
    born_to_top_sires = serve(stream, herd, False, calves, _with_limits(sires[0]), *fathers)
    if _any_apart(herd):
        born_to_top_sires += serve(stream, herd, True, calves, _with_limits(sires[1]), *fathers)
    parents, strategies, (mothers, *prime) = list_calves(herd, calves, *fathers, OLD_AGE)
    counts = {"born": strategies.size, "mothers": mothers, "born_to_top_sires": born_to_top_sires}
    counts["prime_cows"], counts["prime_mothers"] = prime
    return strategies, Parentage(*parents), counts


def _herd(moose: Columns) -> Herd:
    return moose["id"], moose["sex"], moose["age"], moose["strategy"], moose["breeding_value"]


def _any_apart(herd: Herd) -> bool:
    _, _, _, strategies, _ = herd
    return APART in strategies.tobytes()


def _with_limits(pool: Sires) -> tuple[Any, ...]:
    if pool.limits is None:
        size = pool.ids.size
        pool = pool._replace(limits=np.full(size, np.inf), states=np.zeros(size, np.uint8))
    return tuple(pool)
