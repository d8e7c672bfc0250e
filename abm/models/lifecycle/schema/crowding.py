"""Find the ranges whose capacity matters, because something there depends on density."""

from collections.abc import Iterator

import numpy as np

from abm.models.lifecycle.events.base import LifeCycle
from abm.models.lifecycle.events.ceiling import ranks_of
from abm.models.lifecycle.events.regression import Regression
from abm.models.lifecycle.tables import syntax
from abm.models.lifecycle.tables.classes import Mask
from abm.models.lifecycle.tables.fields import Formulas


def crowded_ranges(cycle: LifeCycle) -> Iterator[tuple[str, str]]:
    """Give each range whose capacity matters, with a key that makes it matter."""
    classes, counts = cycle.classes, cycle.variables.counts
    tactics_change = any(key.startswith("choice.") for key in cycle.events)
    for key, name, felt, season, last_season in _dependences(cycle):
        tactics = felt.any(axis=(0, 1, 2))
        if name == "density" or (name in counts and counts[name].per is None):
            places = classes.where[season, tactics]
        elif name == "last_density":
            places = classes.where[last_season]
            if not (tactics_change and tactics.any()):
                places = places[tactics]
        else:
            continue
        for place in np.unique(places):
            yield classes.ranges[place], key


def _dependences(cycle: LifeCycle) -> Iterator[tuple[str, str, Mask, int, int]]:
    """Give each key with a variable that it reads, and the classes that it reads that for.

    With them come the season on whose ranges the animals stand, and the season that has just ended.
    """
    classes, everyone = cycle.classes, np.ones(cycle.classes.shape, bool)
    for key, event in cycle.events.items():
        season, last_season = event.season_of_place(cycle), event.season_of(cycle) - 1
        tables = [(f"{key}.{name}", table, everyone) for name, table in event.formulas().items()]
        if isinstance(event, Regression):
            met = event.applies_to(key, cycle)
            for term, names, coefficients in event.terms():
                felt = met & (classes.numbers(coefficients, key, season) != 0)
                for name in names:
                    yield f"{key}.effects.{term}", name, felt, season, last_season
                    if name in cycle.variables.named:
                        tables.append((f"variables.{name}", cycle.variables.named[name], felt))
        for read in _read_by(tables, season, cycle):
            yield *read, season, last_season

    for season in range(len(classes.seasons)):
        tables = [
            (f"ranges.{name}.rank", rank, classes.covered({name: 1.0}, "", season))
            for name, rank in ranks_of(cycle).items()
        ]
        if season in cycle.birth_seasons():
            for name in cycle.variables.numeric_states:
                newborn = cycle.variables.states[name].newborn
                tables.append((f"states.{name}.newborn", newborn or 0.0, everyone))
        for read in _read_by(tables, season, cycle):
            yield *read, season, season - 1


def _read_by(
    tables: list[tuple[str, Formulas, Mask]], season: int, cycle: LifeCycle
) -> Iterator[tuple[str, str, Mask]]:
    """Follow some tables of formulas, each for some classes, through the scenario's variables."""
    named, followed = cycle.variables.named, set()
    while tables:
        key, table, among = tables.pop()
        for leaf, text, chosen in cycle.classes.leaves(table, key, season):
            if not isinstance(text, str):
                continue
            felt = np.zeros_like(among)
            felt[chosen] = among[chosen]
            for node, _ in syntax.parts_of(syntax.parse(leaf, text)):
                if isinstance(node, syntax.Name):
                    yield leaf, node.name, felt
                    way = node.name, felt.any(axis=(0, 1, 2)).tobytes()
                    if node.name in named and way not in followed:
                        followed.add(way)
                        tables.append((f"variables.{node.name}", named[node.name], felt))
