"""Refuse a scenario whose ages or tactics are impossible, or make too many kinds of animal."""

import math

from abm.models.lifecycle.schema.keys import LifecycleKeys
from abm.models.lifecycle.tables.classes import OLDEST, check_known, unknown
from abm.models.lifecycle.variables.loci import MOST_LOCI

_MOST_CELLS = 100_000
_MOST_VALUES = 30_000_000


def check_shape(scenario: LifecycleKeys) -> None:
    """Raise `ValueError` unless the scenario's classes can be worked out."""
    tables = dict(scenario)
    for key in ("seasons", "ranges", "tactics", "ages"):
        if not tables[key]:
            raise ValueError(f"{key} needs at least one entry")
    _check_ages(scenario)
    for name in scenario.tactics:
        _check_tactic(scenario, name)
    _check_size(scenario)


def _check_ages(scenario: LifecycleKeys) -> None:
    firsts = sorted(scenario.ages.values())
    if firsts[0] != 0 or len(set(firsts)) < len(firsts) or firsts[-1] > OLDEST:
        raise ValueError(
            "ages gives the first age of each class: one must be 0, each must differ, and none "
            f"may pass {OLDEST}; they are {', '.join(map(str, firsts))}"
        )
    if scenario.max_age is not None and scenario.max_age < firsts[-1]:
        raise ValueError(
            f"max_age is {scenario.max_age}, so nobody reaches the class that begins at "
            f"{firsts[-1]}"
        )


def _check_tactic(scenario: LifecycleKeys, name: str) -> None:
    places = scenario.tactics[name]
    if not isinstance(places, str | dict):
        raise ValueError(f"tactics.{name} must be a range's name, or a table of them by season")
    by_season = dict.fromkeys(scenario.seasons, places) if isinstance(places, str) else places
    for season, place in by_season.items():
        check_known(f"tactics.{name}", season, scenario.seasons, "a season")
        if not isinstance(place, str) or place not in scenario.ranges:
            words = unknown(str(place)[:80], scenario.ranges, "a range")
            raise ValueError(f"tactics.{name}.{season}: {words}")
    if lacking := [season for season in scenario.seasons if season not in by_season]:
        raise ValueError(f"tactics.{name} has no range in the season {lacking[0]}")


def compiled_values(scenario: LifecycleKeys) -> int:
    """Estimate how many values the tables of the compiled year will have."""
    rows = sum(8 + 3 * len(event.effects) for _, event in scenario.events())
    rows += len(scenario.seasons) * (8 + 2 * len(scenario.counts))
    rows += 8 * len(scenario.change)
    return rows * _cells(scenario)


def _cells(scenario: LifecycleKeys) -> int:
    ages = 1 + (scenario.max_age or max(*scenario.ages.values(), 1))
    return ages * len(scenario.sexes) * _label_sets(scenario) * len(scenario.tactics)


def _label_sets(scenario: LifecycleKeys) -> int:
    return math.prod(len(state.labels) for state in scenario.states.values() if state.labels)


def _check_size(scenario: LifecycleKeys) -> None:
    cells, label_sets = _cells(scenario), _label_sets(scenario)
    if cells > _MOST_CELLS:
        raise ValueError(
            f"the ages, sexes{', labels' if label_sets > 1 else ''} and tactics make {cells:,} "
            f"kinds of animal, and the limit is {_MOST_CELLS:,}"
        )
    if (loci := sum(each.count for each in scenario.loci.values())) > MOST_LOCI:
        raise ValueError(f"the loci count {loci:,} in all, and the limit is {MOST_LOCI:,}")
    if compiled_values(scenario) > _MOST_VALUES:
        raise ValueError(
            f"with {cells:,} kinds of animal, the seasons, events and effects pass the limit of "
            f"{_MOST_VALUES:,} values"
        )
