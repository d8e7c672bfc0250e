"""Check and compile a table `switch`: the chances of going from one tactic, or label, to others."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from abm.engine.arrays import Floats
from abm.models.lifecycle.compiling.builder import Builder, Call
from abm.models.lifecycle.compiling.expressions import (
    CHANCE,
    Bounds,
    Check,
    Expression,
    apply,
    fixed,
    where,
)
from abm.models.lifecycle.compiling.stages import Stages
from abm.models.lifecycle.kernels import instructions as op
from abm.models.lifecycle.kernels.records import Outcomes
from abm.models.lifecycle.tables.classes import NOBODY, Classes, Mask, check_known
from abm.models.lifecycle.tables.fields import ByClass, Formulas, formulas_in
from abm.models.lifecycle.variables.scope import Scope

Switch = Mapping[str, Mapping[str, Formulas]]
_ROUNDING = 1e-9
_SUM_OF_CHANCES = Bounds(0.0, 1 + _ROUNDING, "a sum of chances from 0 to 1")


def ways_of(switch: Switch) -> list[tuple[str, str, Formulas]]:
    """List each origin and destination, with the chance of going that way."""
    return [(origin, *way) for origin, ways in switch.items() for way in ways.items()]


def check_switch(
    key: str, switch: Switch, among: list[str], what: str, season: int, classes: Classes
) -> None:
    """Raise `ValueError` if it has other names than those `among`, or chances that sum past 1."""
    known = dict.fromkeys(among)
    for origin, ways in switch.items():
        if not isinstance(ways, dict):
            other = among[1] if origin == among[0] else among[0]
            kind = "tactics" if other in classes.tactics else "labels"
            raise ValueError(
                f"{key}.switch.{origin} must be a table of the {kind} that it leads to, as in "
                f"{{ {other} = 0.1 }}"
            )
        for name in (origin, *ways):
            check_known(f"{key}.switch", name, known, what)
        total: float | Floats = 0.0
        for name, table in ways.items():
            classes.check_table(table, f"{key}.switch.{origin}.{name}", season, (0, 1))
            if isinstance(table, float):  # Among many tactics, an array for each way would be slow.
                total = total + table
            elif not formulas_in("", table):
                total = total + classes.numbers(table, "", season) * classes.named([origin])
        if np.max(total) > _SUM_OF_CHANCES.high:
            raise ValueError(
                f"{key}.switch.{origin}: its chances sum to {np.max(total):.6g}, which is past 1"
            )


def switching_calls(
    key: str,
    switch: Switch,
    scope: Scope,
    builder: Builder,
    among: Mask | bool = True,
    with_effects: Callable[[Expression], Expression] | None = None,
) -> list[Call]:
    """Move each animal to the cell that one draw picks, by chances that may be formulas.

    `with_effects` turns the stated chance of leaving into the real one.
    """
    classes = builder.classes
    chances: dict[str, Expression] = {}
    own_offsets = np.zeros(builder.age.size)
    for origin, ways in switch.items():
        from_here = among & classes.by_cell(classes.named([origin]))
        own_offsets[from_here] = classes.cell_offset(origin)
        for name in (name for name in ways if name != origin):
            way, others = f"{key}.switch.{origin}.{name}", chances.get(name, 0.0)
            chances[name] = scope.table(way, ways[name], others, CHANCE, from_here)

    reaches, total = {}, fixed(0)
    for name, chance in chances.items():
        total = reaches[name] = total + chance
    if len(chances) > 1:
        everyone = np.ones(builder.age.size, bool)
        check = Check(f"{key}.switch", "", _SUM_OF_CHANCES, everyone)
        total = reaches[list(chances)[-1]] = scope.checked(total, check)

    draw, leaving = Expression(op.UNIFORM, row=key), fixed(1)
    if with_effects:
        draw, leaving = draw * total, with_effects(apply(op.LEAST, total, 1.0))
    shift = fixed(0)
    for name in reversed(reaches):
        is_within = apply(op.LESS, draw, reaches[name] * leaving)
        shift = where(is_within, classes.cell_offset(name) - own_offsets, shift)
    stages = Stages(scope.season, builder)
    stages.add(shift, op.EACH_ANIMAL, op.SHIFT_CELL)
    return stages.calls()


def compile_switch(
    switch: Mapping[str, Mapping[str, ByClass]], season: int, builder: Builder
) -> tuple[Floats, Outcomes]:
    """Give each cell's chance of leaving its tactic, and where those that leave go.

    This is quicker than `switching_calls`, but every chance must be a number.
    """
    classes = builder.classes
    others = classes.shape[:-1]
    groups, leaving = np.full(classes.shape, NOBODY, np.int32), np.zeros(classes.shape)
    destinations: list[list[tuple[int, float]]] = []
    for origin, ways in switch.items():
        names = [name for name in ways if name != origin]
        chances = np.zeros((*others, len(names)))
        for index, name in enumerate(names):
            chances[..., index] = _chances(ways[name], origin, season, classes)
        kinds, places = np.unique(
            chances.reshape(math.prod(others), -1), axis=0, return_inverse=True
        )
        tactic, targets = classes.place_of(origin), [classes.place_of(name) for name in names]
        groups[..., tactic] = len(destinations) + places.reshape(others)
        leaving[..., tactic] = chances.sum(axis=-1)
        destinations += [list(zip(targets, kind, strict=True)) for kind in kinds]
    outcomes = builder.add_outcomes(classes.by_cell(groups), [*destinations, []])
    return np.minimum(classes.by_cell(leaving), 1), outcomes


def _chances(table: ByClass, origin: str, season: int, classes: Classes) -> float | Floats:
    """Give the chances of one way out of a tactic, by age class, sex and set of labels."""
    if isinstance(table, float):  # Among many tactics, an array for each way would be slow.
        return table
    return classes.numbers(table, "", season)[..., classes.place_of(origin)]
