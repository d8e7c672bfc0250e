"""Put each kind of survey on a scale where its error is nearly normal.

Counts, samples and ratios are logarithms, and collars are numbers of deaths. The data have a
column C for each of a survey's columns, and may have C_se, or C_died with C_years.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analytic.theory.lifecycle.course import Course
from analytic.theory.lifecycle.states import Settings, States, variables_of

COUNT, SAMPLE, RATIO, COLLARS, BAG = "count", "sample", "ratio", "collars", "bag"
_ADDED = {COUNT: 0.5, SAMPLE: 0.5, RATIO: 0.02}
"""So much is added to a value before its logarithm is taken, so that it may be 0."""
_OF_NO_RATIO = 1.0
"""This is the variance of the logarithm of a ratio of 0, which says little without its sample."""


class Observations(NamedTuple):
    """Each of these has a row for each year, and a column for each survey column but the bags."""

    values: Any
    """These are on the filter's scale. Where `is_observed` is 0, any value does."""
    is_observed: Any
    variances: Any
    """This is a value's own variance on that scale, where the data give one, and otherwise 0."""
    collars: Any
    """These are the animals under collars, or their years at risk."""
    is_by_years: Any
    """This is 1 where `collars` are years at risk."""


def kind_of(survey: Settings) -> str:
    """Say which kind of record a survey makes."""
    for key, kind in (("hunt", BAG), ("collars", COLLARS), ("per", RATIO), ("sample", SAMPLE)):
        if key in survey:
            return kind
    return COUNT


def unit_of(survey: Settings) -> float:
    """Give the largest weight in a ratio's divisor, which is 0.01 for a ratio to each 100."""

    def largest(table: Any) -> float:
        return max(map(largest, table.values()), default=0) if isinstance(table, dict) else table

    return largest(survey.get("per", 1)) or 1


def added_to(survey: Settings) -> float:
    """Give what is added to a value of a count, a sample or a ratio, in that value's own unit."""
    return _ADDED[kind_of(survey)] / unit_of(survey)


def kinds_of_columns(settings: Settings) -> dict[str, str]:
    """Give the kind of each column that is no bag, in the scenario's order."""
    surveys = (survey for survey in settings["survey"].values() if kind_of(survey) != BAG)
    return {name: kind_of(survey) for survey in surveys for name in survey["columns"]}


def bag_columns(settings: Settings) -> list[str]:
    """List the columns of the bags, in the scenario's order."""
    return [name for s in settings["survey"].values() if "hunt" in s for name in s["columns"]]


def founders_of(settings: Settings) -> Any:
    """Give the scenario's own founders, by row."""
    weather = settings["weather"]
    lags = [name for name in variables_of([settings]) if name.rpartition("_lag")[0] in weather]
    animals = (
        Course([settings], dict.fromkeys([*weather, *lags], 0.0), evolving=False).start().sum(1)
    )
    return animals.reshape(States([settings], plain=True).size, -1).sum(axis=1)


def observations(settings: Settings, data: pd.DataFrame) -> Observations:
    """Read the surveys' columns of the data."""
    columns = []
    for survey in settings["survey"].values():
        kind = kind_of(survey)
        for name in survey["columns"] if kind != BAG else ():
            if kind == COLLARS:
                columns.append(_of_collars(survey, name, data))
            else:
                columns.append(_of_logs(survey, name, data))
    return Observations(*(np.nan_to_num(np.transpose(x)) for x in zip(*columns, strict=True)))


def on_own_scale(survey: Settings, values: Any, collars: Any, is_by_years: Any) -> Any:
    """Turn values on the filter's scale back into animals, a ratio or survival."""
    if kind_of(survey) != COLLARS:
        return np.maximum(np.exp(values) - added_to(survey), 0)
    deaths = values / np.where(collars > 0, collars, np.nan)
    return np.where(is_by_years > 0, np.exp(-deaths), 1 - deaths)


def _column(data: pd.DataFrame, name: str) -> Any:
    values = data[name].to_numpy(float) if name in data else np.full(len(data), np.nan)
    return np.where(values >= 0, values, np.nan)


def _of_logs(survey: Settings, name: str, data: pd.DataFrame) -> Observations:
    kind, values = kind_of(survey), _column(data, name)
    shifted, nothing = values + added_to(survey), np.zeros(len(data))
    if kind == SAMPLE:
        sample = data[list(survey["columns"])]
        tells_a_ratio = (sample.count(axis=1) > 1) & (sample.sum(axis=1) > 0)
        is_observed = ~np.isnan(values) & tells_a_ratio.to_numpy()
        return Observations(np.log(shifted), 1.0 * is_observed, 1 / shifted, nothing, nothing)
    variances = np.log1p((_column(data, f"{name}_se") / shifted) ** 2)
    is_stated = variances > 0
    if is_stated.any() and not survey.get("cv"):
        variances = np.where(is_stated, variances, np.median(variances[is_stated]))
    if kind == RATIO:
        variances = np.where(values == 0, _OF_NO_RATIO, variances)
    return Observations(np.log(shifted), 1.0 * ~np.isnan(values), variances, nothing, nothing)


def _of_collars(survey: Settings, name: str, data: pd.DataFrame) -> Observations:
    """Find the number of collars that a standard error stands for.

    Where all lived or all died, a standard error is about what one other fate would change.
    """
    survival, error, died, years = (_column(data, name + x) for x in ("", "_se", "_died", "_years"))
    error = np.where(error > 0, error, np.nan)
    implied = np.where(survival % 1 > 0, survival * (1 - survival) / error**2, 1 / error)
    collars = np.where(np.isnan(implied), survey["collars"], np.maximum(implied, 1))
    is_by_years = (years > 0) & ~np.isnan(died)
    deaths = np.where(is_by_years, died, collars * (1 - survival))
    return Observations(
        deaths,
        1.0 * ~np.isnan(deaths),
        np.zeros(len(data)),
        np.where(is_by_years, years, collars),
        1.0 * is_by_years,
    )
