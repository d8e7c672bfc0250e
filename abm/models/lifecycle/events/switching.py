"""Check and compile a table `switch`, which has the chances of going from one tactic to others."""

from collections.abc import Mapping

import numpy as np

from abm.engine.arrays import Floats
from abm.models.lifecycle.compiling.builder import Builder
from abm.models.lifecycle.kernels.records import Outcomes
from abm.models.lifecycle.tables.classes import NOBODY, Classes, check_known
from abm.models.lifecycle.tables.fields import ByClass

Switch = Mapping[str, Mapping[str, ByClass]]


def check_switch(key: str, switch: Switch, among: list[str], season: int, classes: Classes) -> None:
    """Raise `ValueError` if it names other tactics, or the chances from one sum past 1."""
    known = dict.fromkeys(among)
    for origin, ways in switch.items():
        if not isinstance(ways, dict):
            other = among[1] if origin == among[0] else among[0]
            raise ValueError(
                f"{key}.switch.{origin} must be a table of the tactics that it leads to, as in "
                f"{{ {other} = 0.1 }}"
            )
        for name in (origin, *ways):
            check_known(f"{key}.switch", name, known, "a tactic of this choice")
        total = np.zeros(classes.shape[:2])
        for name, table in ways.items():
            classes.check_table(table, f"{key}.switch.{origin}.{name}", season, (0, 1))
            total += _chances(table, origin, season, classes)
        if total.max() > 1 + 1e-9:
            raise ValueError(
                f"{key}.switch.{origin}: its chances sum to {total.max():.6g}, which is past 1"
            )


def compile_switch(switch: Switch, season: int, builder: Builder) -> tuple[Floats, Outcomes]:
    """Give each cell's chance of leaving its tactic, and where those that leave go."""
    classes = builder.classes
    ages, sexes, _ = classes.shape
    groups, leaving = np.full(classes.shape, NOBODY, np.int32), np.zeros(classes.shape)
    destinations: list[list[tuple[int, float]]] = []
    for origin, ways in switch.items():
        names = [name for name in ways if name != origin]
        chances = np.zeros((ages, sexes, len(names)))
        for index, name in enumerate(names):
            chances[..., index] = _chances(ways[name], origin, season, classes)
        kinds, places = np.unique(chances.reshape(ages * sexes, -1), axis=0, return_inverse=True)
        tactic, targets = classes.place_of(origin), [classes.place_of(name) for name in names]
        groups[..., tactic] = len(destinations) + places.reshape(ages, sexes)
        leaving[..., tactic] = chances.sum(axis=2)
        destinations += [list(zip(targets, kind, strict=True)) for kind in kinds]
    outcomes = builder.add_outcomes(classes.by_cell(groups), [*destinations, []])
    return np.minimum(classes.by_cell(leaving), 1), outcomes


def _chances(table: ByClass, origin: str, season: int, classes: Classes) -> float | Floats:
    """Give the chances of one way out of a tactic, by age class and sex."""
    if isinstance(table, float):  # Among many tactics, an array for each way would be slow.
        return table
    return classes.numbers(table, "", season)[..., classes.place_of(origin)]
