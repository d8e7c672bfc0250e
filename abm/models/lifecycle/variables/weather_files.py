"""Read the weather variables that come from files."""

from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from abm.errors import InputError
from abm.files.weather.covariates import ROLES
from abm.models.lifecycle.variables.weather import Weather
from abm.scenario.table_keys import (
    HowToRead,
)

if TYPE_CHECKING:
    import pandas as pd  # It would slow `init` down.


def last_changed(path: Path) -> int:
    """Give the time of a file's last change, so that a cache can tell when to read it again."""
    return path.stat().st_mtime_ns if path.exists() else 0


def series_on_file(weather: Mapping[str, Weather]) -> "dict[str, pd.Series]":
    """Give each variable that has a file, by calendar year."""
    found = {}
    for name, own in weather.items():
        if own.file:
            path = Path(own.file)
            how = HowToRead.of(own.sheet, own.headers, own.missing)
            months = None if own.months is None else tuple(own.months)
            found[name] = _read(path, name, own.column, months, how, last_changed(path))
    return found


def usual_weather(weather: Mapping[str, Weather]) -> dict[str, float]:
    """Give each variable's mean in the first year, or over its whole file."""
    means = {name: own.chance or own.mean or 0.0 for name, own in weather.items()}
    return means | {name: float(values.mean()) for name, values in series_on_file(weather).items()}


@lru_cache(maxsize=32)
def _read(
    path: Path,
    variable: str,
    column: str | None,
    months: tuple[int, ...] | None,
    how: HowToRead,
    changed: int,
) -> "pd.Series":
    from abm.files.tables.cells import tidy_name
    from abm.files.weather.climate import read_climate

    name, reading = tidy_name(column or variable), how.reading()
    reading.check_roles(f"weather.{variable}.headers", ROLES)
    chosen = None if months is None else list(months)
    table = read_climate([path], [name], reading, chosen, are_columns=bool(column))
    if name not in table or table[name].dropna().empty:
        raise InputError(
            f"{path} needs the columns year and {column or variable}, with numbers in them"
        )
    return table[name].dropna()
