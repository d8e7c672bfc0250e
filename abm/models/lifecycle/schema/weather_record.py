"""Match the years of a run to the calendar years of its weather files."""

import math

import numpy as np

from abm.engine.arrays import Floats
from abm.errors import InputError
from abm.models.lifecycle.schema.keys import LifecycleKeys
from abm.models.lifecycle.variables.weather_files import series_on_file
from abm.text import first_few


def years_on_record(scenario: LifecycleKeys) -> float:
    """Give the most years that the files allow."""
    if not (series := series_on_file(scenario.weather)):
        return math.inf
    last = min(int(values.index[-1]) for values in series.values())
    return max(last + 1 - _first_year(scenario), 1)


def weather_on_record(scenario: LifecycleKeys) -> dict[str, Floats]:
    """Give each file's variable for the run, after as many earlier years as the longest lag.

    A year that the run does not need holds the variable's mean.
    """
    if not (series := series_on_file(scenario.weather)):
        return {}
    first, lags, found = _first_year(scenario), _longest_lags(scenario), {}
    for name, values in series.items():
        needed = range(first - lags[name], first + scenario.years)
        if lacking := [year for year in needed if year not in values.index]:
            raise InputError(
                f"weather.{name}.file has no value for {first_few(lacking, 1, 'more years')}, "
                f"and the run needs {needed[0]} to {needed[-1]}: fill them in, or change "
                "years or first_year"
            )
        years = range(first - max(lags.values()), first + scenario.years)
        found[name] = values.reindex(years, fill_value=values.mean()).to_numpy(np.float64)
    return found


def _longest_lags(scenario: LifecycleKeys) -> dict[str, int]:
    variables = scenario.weather_variables().values()
    return {name: max(own.lag for own in variables if own.of == name) for name in scenario.weather}


def _first_year(scenario: LifecycleKeys) -> int:
    if scenario.first_year is not None:
        return scenario.first_year
    lags, series = _longest_lags(scenario), series_on_file(scenario.weather)
    return max(int(values.index[0]) + lags[name] for name, values in series.items())
