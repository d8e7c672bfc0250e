"""Animals switch between labels, or between tactics, by chances that may be formulas."""

from collections.abc import Callable

import numpy as np

from analytic.theory.grid import Array
from analytic.theory.lifecycle.reading import Reader
from analytic.theory.lifecycle.states import Mask, Settings


def shares_switching(
    key: str,
    switch: Settings,
    reader: Reader,
    among: Mask | bool = True,
    with_effects: Callable[[Array], Array] | None = None,
) -> dict[str, Array]:
    """Give the share that goes to each destination, by row and node.

    `with_effects` turns the stated chance of leaving into the real one.
    """
    states = reader.world.states
    shares: dict[str, Array] = {}
    for origin, ways in switch.items():
        rows = states.named(origin, None) & among
        for name in (name for name in ways if name != origin):
            chance = reader.table(f"{key}.switch.{origin}.{name}", ways[name], rows, (0, 1))
            shares[name] = shares.get(name, 0) + chance
    stated = sum(shares.values(), np.zeros((states.size, 1)))
    leaving = reader.checked(f"the sum of {key}.switch", stated, (0, 1 + 1e-9)).clip(max=1)
    if with_effects:
        leaving = with_effects(leaving)
    return {
        name: share * leaving / np.where(stated > 0, stated, 1) for name, share in shares.items()
    }
