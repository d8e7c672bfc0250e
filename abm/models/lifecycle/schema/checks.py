"""Refuse a scenario whose parts do not fit together. Each event checks its own keys."""

import math

from abm.models.lifecycle.events.base import LifeCycle
from abm.models.lifecycle.events.ceiling import check_ranks, ranks_of
from abm.models.lifecycle.events.choice import Choice
from abm.models.lifecycle.events.survey import Survey
from abm.models.lifecycle.schema.crowding import crowded_ranges
from abm.models.lifecycle.schema.first_values import check_first_values, check_variables
from abm.models.lifecycle.schema.keys import LifecycleKeys
from abm.models.lifecycle.schema.names import check_columns_of_events, check_names
from abm.models.lifecycle.schema.observers import check_observers
from abm.models.lifecycle.schema.priors import priors
from abm.models.lifecycle.schema.shape import check_shape
from abm.models.lifecycle.tables.classes import LAST_SEASON
from abm.models.lifecycle.variables.covariances import check_correlations


def check_scenario(scenario: LifecycleKeys) -> None:
    """Raise `ValueError`, naming the key and the cause.

    A check that goes through the memo is not repeated for a scenario of the same shape, unless the
    numbers that are given with it differ.
    """
    memo = scenario.memo()
    memo.get("check of the names", lambda: check_names(scenario))
    memo.get("check of the shape", lambda: check_shape(scenario))
    cycle = scenario.life_cycle()
    if (scenario.start is None) == (scenario.founders.file is None):
        raise ValueError(
            "a scenario needs either start, with the animals at the first census, or founders.file"
        )
    cycle.classes.check_table(scenario.start or 0.0, "start", LAST_SEASON, (0, math.inf))

    memo.get("check of the seasons", lambda: _check_seasons(cycle))
    memo.get("check of the variables", lambda: check_variables(cycle))
    memo.get("check of the first values", lambda: check_first_values(cycle), cycle.variables)
    check_ranks(cycle)
    for key, event in (cycle.events_of(Survey) | dict(cycle.events)).items():
        event.check(key, cycle)  # The surveys come first, since a control rule reads them.
    memo.get("check of the columns", lambda: check_columns_of_events(scenario))
    _check_foresight(cycle)
    memo.get("check of the observers", lambda: check_observers(scenario))

    memo.get("check of the capacities", lambda: _check_capacities(cycle))
    for name, count in scenario.counts.items():
        for season in range(len(scenario.seasons)):
            cycle.classes.check_tables(count, f"counts.{name}", season)
    priors(scenario)
    variables = cycle.variables
    memo.get("check of the correlations", lambda: check_correlations(variables), variables)


def _check_seasons(cycle: LifeCycle) -> None:
    for key, event in cycle.events.items():
        event.check_season(key, cycle)


def _check_capacities(cycle: LifeCycle) -> None:
    for name, key in crowded_ranges(cycle):
        if cycle.ranges[name].capacity is None:
            raise ValueError(f"ranges.{name}.capacity is missing, and {key} needs it")


def _check_foresight(cycle: LifeCycle) -> None:
    """Refuse a choice that rests on foreseeing a year, if some of it cannot be foreseen."""
    weighing = [key for key, own in cycle.events_of(Choice).items() if own.weighs_up_tactics()]
    if not weighing:
        return
    unforeseen: list[str | None] = [f"states.{name}" for name in cycle.classes.labels]
    unforeseen += [f"ranges.{name}.rank" for name in ranks_of(cycle)]
    unforeseen += [event.beyond_foresight(key, cycle) for key, event in cycle.events.items()]
    if first := next(filter(None, unforeseen), None):
        raise ValueError(
            f"in {weighing[0]} the animals weigh up their tactics, and they cannot foresee {first}"
            '. Let them choose by the rule "threshold" or "markov", with no effect of advantage'
        )
