"""The rut and the calving season of the `moose` model."""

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
    """One population's bulls at the rut. Those that are then shot still father their calves.

    A model that was saved before bulls had a limit has only the first three.
    """

    ids: Ids
    breeding_values: Values
    weights: Floats
    limits: Floats | None = None
    """The most cows that each can serve."""
    states: Codes | None = None
    cows: int = 0
    """Those that were there to be served."""


_NONE = Sires(np.empty(0, "u4"), np.empty(0, "f4"), np.empty(0), np.empty(0), np.empty(0, "u1"))


def rut_tables(p: Fathers) -> tuple[Floats, Floats, Floats]:
    """The chances of each state, a sire's weight by his state, and his limit by his age."""
    weights = p.none_weight, p.few_weight, p.many_weight
    return np.array(p.chances()), np.array(weights, float), np.array([0, *p.most_cows], float)


def hold_rut(model: ColumnModel, moose: Columns, tables: Any) -> list[Sires]:
    """Draw each bull's state. Returns the sires of the lowland population, then the highland's."""
    herd, states, stream = _herd(moose), moose["sire_state"], model._stream("rut")
    lowland = Sires(*rut(stream, herd, False, states, tables))
    return [lowland, Sires(*rut(stream, herd, True, states, tables)) if _any_apart(herd) else _NONE]


def bear_calves(
    model: ColumnModel, moose: Columns, life: LifeTable, room: Any, sires: list[Sires]
) -> tuple[Codes, Parentage, dict[str, int]]:
    """Each calf's strategy and parentage, and the census. `room` multiplies chances by strategy."""
    herd, calves = _herd(moose), moose["calves"]
    by_age: Any = tuple(life.calving), tuple(life.twinning)
    stream, columns = model._stream("calving"), (*herd[:4], moose["condition"])
    draw_calves(stream, *columns, (2, 3, OLD_AGE), by_age, room, life.fat_condition, calves)
    fathers = np.zeros(calves.size, np.uint32), np.zeros(calves.size, np.float32)
    of_top = serve(stream, herd, False, calves, _whole(sires[0]), *fathers)
    if _any_apart(herd):
        of_top += serve(stream, herd, True, calves, _whole(sires[1]), *fathers)
    parents, strategies, (mothers, *prime) = list_calves(herd, calves, *fathers, OLD_AGE)
    counts = {"born": strategies.size, "mothers": mothers, "born_to_top_sires": of_top}
    counts["prime_cows"], counts["prime_mothers"] = prime
    return strategies, Parentage(*parents), counts


def _herd(moose: Columns) -> Herd:
    return moose["id"], moose["sex"], moose["age"], moose["strategy"], moose["breeding_value"]


def _any_apart(herd: Herd) -> bool:
    return APART in herd[3].tobytes()


def _whole(pool: Sires) -> tuple[Any, ...]:
    if pool.limits is None:
        size = pool.ids.size
        pool = pool._replace(limits=np.full(size, np.inf), states=np.zeros(size, np.uint8))
    return tuple(pool)
