"""What a `lifecycle` scenario reads from files: its weather, and its known animals."""

import math
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from abm.engine.arrays import Floats
from abm.errors import InputError
from abm.models.lifecycle.variables import heritable, weather_columns
from abm.text import first_few


class Known(NamedTuple):
    """The living animals of a file, in its order."""

    columns: dict[str, Any]
    """Their ages, sexes, tactics and any breeding values; and each one's mother, counted from 1."""
    kinship: Any
    """Their coancestry, or `None` if no parent is known."""


def known_animals(scenario: Any) -> Known | None:
    """Those that the run starts from, if it has a file of them."""
    if not (file := scenario.founders.file):
        return None
    classes, path = scenario.classes(), Path(file)
    values = tuple(f"{name}_breeding_value" for name in heritable(scenario))
    stamp, oldest = path.stat().st_mtime_ns if path.exists() else 0, scenario.max_age or 1000
    return _known(path, stamp, classes.sexes, tuple(classes.tactics), values, oldest)


@lru_cache(maxsize=4)
def _known(path: Path, stamp: int, sexes: Any, tactics: Any, values: Any, oldest: int) -> Known:
    from abm.files.herds.pedigrees import read_animals

    pedigree, living, columns = read_animals(path, sexes, tactics, values, oldest)
    places = np.zeros(len(pedigree.ids) + 1, np.uint32)
    places[living] = range(1, living.size + 1)
    columns["mother"] = places[pedigree.dams[living]]
    is_related = max(pedigree.dams.max(), pedigree.sires.max()) >= 0
    return Known(columns, pedigree.coancestry(living) if is_related else None)


def years_on_record(scenario: Any) -> float:
    """The most years that the files allow."""
    first = _first_year(scenario, known := series(scenario))
    return max(min((s.index[-1] + 1 - first for s in known.values()), default=math.inf), 1)


def weather_on_record(scenario: Any) -> dict[str, Floats]:
    """Each variable from the run's first year on, after as many earlier ones as the longest lag.

    A year that the run does not need holds the variable's mean.
    """
    known, found = series(scenario), {}
    first, lags = _first_year(scenario, known), _lags(scenario)
    for name, values in known.items():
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


def mean_on_record(scenario: Any) -> dict[str, float]:
    """Of each variable's whole file."""
    return {name: float(values.mean()) for name, values in series(scenario).items()}


def _lags(scenario: Any) -> dict[str, int]:
    columns = weather_columns(scenario).values()
    return {name: max(c.lag for c in columns if c.of == name) for name in scenario.weather}


def _first_year(scenario: Any, known: dict[str, Any]) -> int:
    if scenario.first_year is not None or not known:
        return int(scenario.first_year or 0)
    lags = _lags(scenario)
    return int(max(values.index[0] + lags[name] for name, values in known.items()))


def series(scenario: Any) -> dict[str, Any]:
    """The weather variables that come from files, each by calendar year."""
    files = {n: (Path(w.file), w.column or n) for n, w in scenario.weather.items() if w.file}
    return {
        name: _read(path, column, path.stat().st_mtime_ns if path.exists() else 0)
        for name, (path, column) in files.items()
    }


@lru_cache(maxsize=32)
def _read(path: Path, column: str, stamp: int) -> Any:
    from abm.files.tables.cells import tidy_name
    from abm.files.weather.climate import read_climate  # pandas would slow `init` down.

    table = read_climate([path], [name := tidy_name(column)])
    if name not in table or table[name].dropna().empty:
        raise InputError(f"{path} needs the columns year and {column}, with numbers in them")
    return table[name].dropna()
