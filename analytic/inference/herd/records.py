"""Turn a herd's table of records into the filter's data, and guess its first year's numbers."""

from typing import Any

import numpy as np
import pandas as pd

from analytic.inference.errors import FitError
from analytic.inference.herd.kalman import Records
from analytic.inference.herd.surveys import COUNT, bag_columns, founders_of, kind_of, observations
from analytic.inference.herd.year import Row
from analytic.theory.lifecycle.states import Settings, States, variables_of

_BAG_CV = 0.5
"""This is the coefficient of variation of a bag that is not known."""
_SHOT_SHARE = 0.2
"""With no counts, this is the first guess at the share of the herd that is shot."""
_FEWEST_VALUES = 3
_MANY = 100_000
"""A herd whose size is not known, and does not matter, is taken to have so many animals."""


def records_of(
    settings: Settings, data: pd.DataFrame, known: list[str], surveyed: int, bagged: int
) -> Records:
    """Give the surveys of the first `surveyed` years, and the bags of the first `bagged`."""
    years = np.arange(len(data))[:, None]
    early = data.where(np.broadcast_to(years < surveyed, data.shape))
    seen = observations(settings, data)
    if surveyed < len(data):  # A forecast of an estimate needs to know how precise that will be.
        before = observations(settings, early).variances
        seen = seen._replace(variances=np.where(years < surveyed, before, seen.variances))
    seen = seen._replace(is_observed=seen.is_observed * (years < surveyed))
    if seen.is_observed.sum() < _FEWEST_VALUES:
        raise FitError(f"a fit needs at least {_FEWEST_VALUES} values of surveys other than bags")
    bags = data[bag_columns(settings)]
    bags = bags.where((years < bagged) & (bags >= 0))
    usual = bags.rolling(5, min_periods=1, center=True).mean().interpolate(limit_direction="both")
    filled = bags.fillna(usual).fillna(0).to_numpy(float) * (years < bagged)
    doubts = _BAG_CV * filled * bags.isna().to_numpy()
    rows = Row(seen, filled, doubts, data[known].to_numpy(float))
    return Records(rows, (bags > 0).to_numpy(float), _guess(settings, early, filled))


def _size_matters(settings: Settings) -> bool:
    """Say whether any rate or transfer depends on how many animals there are."""
    crowding = {"density", *(name for name, own in settings["counts"].items() if "per" not in own)}
    has_ceiling = any("ceiling" in own for own in settings["ranges"].values())
    has_transfers = bool(settings["release"] or settings["removal"])
    return has_ceiling or has_transfers or not crowding.isdisjoint(variables_of([settings]))


def _guess(settings: Settings, seen: pd.DataFrame, bags: Any) -> Any:
    """Guess the first herd: the scenario's structure, at the size that early counts suggest."""
    states, founders = States([settings], plain=True), founders_of(settings)
    shares = founders + 0.01 * founders.mean() + 1e-9
    shares /= shares.sum()
    places = states.places(settings)[:, states.tactic]
    sizes = []
    for survey in settings["survey"].values():
        if kind_of(survey) == COUNT:
            season = states.seasons.index(survey.get("season", states.seasons[0]))
            for name, table in survey["columns"].items():
                share = states.numbers(table, places[season]) @ shares
                sizes.append((seen[name] + 1) / (share * survey.get("detection", 1)))
    if sizes and (counts := pd.concat(sizes).dropna().sort_index(kind="stable")).size:
        return shares * counts.head(3).median()
    if bags.any():
        return shares * bags.sum(axis=1)[bags.any(axis=1)][:5].mean() / _SHOT_SHARE
    return shares * (founders.sum() if _size_matters(settings) else _MANY)
