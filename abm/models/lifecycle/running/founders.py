"""Spread the numbers of `start` over the cells, by each tactic's stable structure."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from abm.engine.arrays import Counts, Floats
from abm.models.lifecycle.compiling.builder import Builder
from abm.models.lifecycle.kernels.foresight import stable_structure
from abm.models.lifecycle.kernels.layout import ONE, Program
from abm.models.lifecycle.parameters import LifecycleScenario
from abm.models.lifecycle.tables.classes import LAST_SEASON, Mask
from abm.models.lifecycle.tables.fields import ByClass, numbers_in
from abm.models.lifecycle.variables.weather_files import usual_weather

_MOST_MALES = 0.75
"""Where females decline faster than old males die, the stable structure is all males. Founders
then have the females' ages, and are half male."""


class _Group(NamedTuple):
    """These cells share the number that has this place in `start`."""

    place: int
    cells: Counts
    tactics: Counts
    """Each cell has the place of its tactic among the group's own."""
    is_youngest: Mask


def founders_by_cell(scenario: LifecycleScenario, program: Program, builder: Builder) -> Floats:
    """Give the mean number of founders in each cell. A number's tactics share it equally."""
    with_first_labels = np.arange(builder.age.size) - builder.label_set * len(scenario.tactics)
    stable = _stable_shares(scenario, program, builder)[with_first_labels]
    start = scenario.start or 0.0
    numbers, founders = numbers_in(start), np.zeros(builder.age.size)
    groups = scenario.memo().get("groups of founders", lambda: list(_groups(start, builder)))
    for place, cells, tactics, is_youngest in groups:
        has_no_structure = np.bincount(tactics, stable[cells]) < 1e-9
        weights = np.where(has_no_structure[tactics], is_youngest, stable[cells])
        shares = weights / np.bincount(tactics, weights)[tactics]
        founders[cells] = numbers[place] * shares / shares.sum()
    return founders


def _groups(start: ByClass, builder: Builder) -> Iterator[_Group]:
    groups, numbers = builder.newcomers(start, LAST_SEASON)
    order = np.argsort(groups, kind="stable")
    ends = np.searchsorted(groups[order], np.arange(numbers.size + 1))
    for place in range(numbers.size):
        cells = order[ends[place] : ends[place + 1]]
        if cells.size:
            tactics = np.unique(builder.tactic[cells], return_inverse=True)[1]
            yield _Group(place, cells, tactics, builder.age[cells] == builder.age[cells].min())


def _stable_shares(scenario: LifecycleScenario, program: Program, builder: Builder) -> Floats:
    """Give each cell's share of its tactic, with first labels, on empty ranges in usual weather."""
    storage, cycle, tactic = builder.storage, scenario.life_cycle(), builder.tactic
    conditions = np.zeros((len(storage.conditions), len(scenario.ranges)))
    conditions[ONE] = 1
    usual = usual_weather(scenario.weather)
    for name, row in storage.conditions.items():
        if (variable := cycle.variables.find(name)) and variable.kind == "weather":
            conditions[row] = usual[variable.of]

    shares = stable_structure(program, conditions, 2)
    is_mostly_male = np.bincount(tactic, shares * builder.sex) > _MOST_MALES
    if is_mostly_male.any():
        females = stable_structure(program, conditions, 1)
        female_cells = np.arange(tactic.size) - builder.sex * program.options[0]["to_males"]
        shares = np.where(is_mostly_male[tactic], females[female_cells] / 2, shares)

    breeds = cycle.memo.get("tactics that breed", lambda: _tactics_that_breed(scenario, builder))
    return np.where(breeds[tactic], shares, 0.0)


def _tactics_that_breed(scenario: LifecycleScenario, builder: Builder) -> Mask:
    fertility = np.zeros(builder.tactic.size)
    for births in scenario.births.values():
        fertility += births.fertile(scenario.life_cycle()) & (builder.label_set == 0)
    return np.bincount(builder.tactic, fertility) > 0
