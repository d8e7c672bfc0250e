"""Refuse a scenario whose parts do not fit together. Each event checks its own keys."""

import math

from abm.models.lifecycle.events.base import LifeCycle
from abm.models.lifecycle.events.choice import Choice
from abm.models.lifecycle.events.regression import crowded_ranges
from abm.models.lifecycle.events.survey import Survey
from abm.models.lifecycle.schema.keys import LifecycleKeys
from abm.models.lifecycle.schema.names import check_columns_of_events, check_names
from abm.models.lifecycle.schema.priors import priors
from abm.models.lifecycle.schema.shape import check_shape
from abm.models.lifecycle.tables.classes import LAST_SEASON
from abm.models.lifecycle.variables.covariances import check_correlations


def check_scenario(scenario: LifecycleKeys) -> None:
    """Raise `ValueError`, naming the key and the cause."""
    check_names(scenario)
    check_shape(scenario)
    cycle = scenario.life_cycle()
    if (scenario.start is None) == (scenario.founders.file is None):
        raise ValueError(
            "a scenario needs either start, with the animals at the first census, or founders.file"
        )
    cycle.classes.check_table(scenario.start or 0.0, "start", LAST_SEASON, (0, math.inf))

    for key, event in cycle.events.items():
        event.check_season(key, cycle)
    for key, event in (cycle.events_of(Survey) | dict(cycle.events)).items():
        event.check(key, cycle)  # The surveys come first, since a control rule reads them.
    check_columns_of_events(scenario)
    _check_foresight(cycle)

    for name, key in crowded_ranges(cycle):
        if scenario.ranges[name].capacity is None:
            raise ValueError(f"ranges.{name}.capacity is missing, and {key} needs it")
    for name, count in scenario.counts.items():
        for season in range(len(scenario.seasons)):
            cycle.classes.check_tables(count, f"counts.{name}", season)
    priors(scenario)
    check_correlations(cycle.variables)


def _check_foresight(cycle: LifeCycle) -> None:
    """Refuse a choice that rests on foreseeing a year with an event that cannot be foreseen."""
    weighing = [key for key, own in cycle.events_of(Choice).items() if own.weighs_up_tactics()]
    unforeseen = [key for key, event in cycle.events.items() if not event.can_be_foreseen]
    if weighing and unforeseen:
        raise ValueError(
            f"in {weighing[0]} the animals weigh up their tactics, and they cannot foresee "
            f"{unforeseen[0]}"
        )
