"""Work out the theory for a run that is under way."""

from functools import lru_cache
from typing import Any, NamedTuple

from abm.browser.watch.snapshot import Snapshot
from abm.models.core.catalogue import predict
from abm.models.core.theory import Curves, Prediction
from abm.scenario.base import Scenario

_YEARS_IN_VIEW = 200
_YEARS_IN_VIEW_IF_FOLLOWING = 25
"""Fewer years are in view at first where the theory cannot look ahead of the census."""


class Theory(NamedTuple):
    """This holds the theory's curves from year 0, and why the animals may rightly leave them."""

    curves: Curves
    notes: list[str]
    horizon: int
    """This is the last year in view."""


def theory_of(now: Snapshot) -> Theory:
    """Give the theory up to the horizon, or up to this year where it follows the run's weather."""
    if not now.shows_theory:
        return Theory({}, [], _horizon(now, _YEARS_IN_VIEW))
    if predict(now.scenario).follows_census:
        prediction = predict(_until(now.scenario, now.year), now.census)
        return _answer(prediction, _horizon(now, _YEARS_IN_VIEW_IF_FOLLOWING))
    ahead = _until(now.scenario, _horizon(now, _YEARS_IN_VIEW))
    return _ahead(type(ahead), ahead.model_dump_json())


def _horizon(now: Snapshot, least: int) -> int:
    """Give the last year in view, which doubles whenever the run passes it."""
    horizon = least
    while horizon < now.year:
        horizon *= 2
    return min(now.scenario.years, horizon)


@lru_cache(maxsize=8)
def _ahead(kind: type[Scenario], settings: str) -> Theory:
    """Give a scenario's whole theory. The settings come as text, which can key a cache."""
    scenario = kind.model_validate_json(settings)
    return _answer(predict(scenario), scenario.years)


def _until(scenario: Scenario, year: int) -> Scenario:
    return scenario.model_copy(update={"years": year, "replicates": 1})


def _answer(prediction: Prediction[Any], horizon: int) -> Theory:
    """Give a prediction's curves and notes.

    Where there is a further table, the notes are left out: the caveats are about that table, and it
    is not shown.
    """
    notes = [] if prediction.further_table else prediction.caveats() + prediction.remarks()
    return Theory(prediction.curves, notes, horizon)
