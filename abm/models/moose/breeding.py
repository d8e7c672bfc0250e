"""The rut and the calving season of the `moose` model."""

from typing import Any, NamedTuple

import numpy as np

from abm.engine.arrays import Codes, Floats, Ids, Values
from abm.engine.columns import Columns
from abm.engine.model import ColumnModel
from abm.engine.tally import count_codes, rows_with
from abm.models.core.state import storable
from abm.models.moose.kernels import draw_calves
from abm.models.moose.kernels_breeding import Herd, grown, list_calves, serve, sires_among
from abm.models.moose.parameters import OLD_AGE, Fathers, LifeTable
from abm.models.shared.liable import Parentage
from abm.processes.siring import draw_sire_states

_NO_BULLS: Any = tuple(np.empty(0, kind) for kind in ("u4", "f4", "f8", "f8", "u1"))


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


def rut_tables(p: Fathers) -> tuple[Floats, Floats, Floats]:
    """The chances of each state, a sire's weight by his state, and his limit by his age."""
    weights = p.none_weight, p.few_weight, p.many_weight
    return np.array(p.chances()), np.array(weights, float), np.array([0, *p.most_cows], float)


def hold_rut(model: ColumnModel, moose: Columns, tables: tuple[Floats, ...]) -> list[Sires]:
    """Draw each bull's state. Returns the sires of the lowland population, then the highland's."""
    herd, states, sires = _herd(moose), moose["sire_state"], []
    kinds, stream = grown(herd, 1), model.builtin_draws("rut")
    numbers = count_codes(kinds, 5).tolist()
    for cows, males in ((0, 1), (2, 3)):
        own = _NO_BULLS
        if numbers[males]:
            bulls = rows_with(kinds, males)
            draw_sire_states(stream, herd[0], bulls, herd[2], states, tables[0], states)
            own = sires_among(bulls, herd, states, *tables[1:])
        sires.append(Sires(*own, numbers[cows]))
    return sires


def bear_calves(
    model: ColumnModel, moose: Columns, life: LifeTable, room: Any, sires: list[Sires]
) -> tuple[Codes, Parentage, dict[str, int]]:
    """Each calf's strategy and parentage, and the census. `room` multiplies chances by strategy."""
    herd, calves = _herd(moose), moose["calves"]
    by_age: Any = tuple(life.calving), tuple(life.twinning)
    stream, columns = model.builtin_draws("calving"), (*herd[:4], moose["condition"])
    draw_calves(stream, *columns, (2, 3, OLD_AGE), by_age, room, life.fat_condition, calves)
    fathers = np.zeros(calves.size, np.uint32), np.zeros(calves.size, np.float32)
    kinds, of_top = grown(herd, 2), 0
    for pool, kind in zip(sires, (0, 2), strict=True):
        if (cows := rows_with(kinds, kind)).size:
            of_top += serve(stream, cows, herd[0], calves, _whole(pool), *fathers)
    parents, strategies, (mothers, *prime) = list_calves(herd, calves, *fathers, OLD_AGE)
    counts = {"born": strategies.size, "mothers": mothers, "born_to_top_sires": of_top}
    counts["prime_cows"], counts["prime_mothers"] = prime
    return strategies, Parentage(*parents), counts


def _herd(moose: Columns) -> Herd:
    return moose["id"], moose["sex"], moose["age"], moose["strategy"], moose["breeding_value"]


def _whole(pool: Sires) -> tuple[Any, ...]:
    if pool.limits is None:
        size = pool.ids.size
        pool = pool._replace(limits=np.full(size, np.inf), states=np.zeros(size, np.uint8))
    return tuple(pool)
