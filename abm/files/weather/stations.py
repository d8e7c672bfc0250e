"""Work out a covariate's monthly values from a station's daily record or monthly summaries."""

import calendar
from functools import cached_property

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.files.tables.dates import read_dates
from abm.files.tables.table import Table
from abm.files.weather.covariates import COVARIATES
from abm.files.weather.station_files import (
    DATE,
    NORWEGIAN_DATE,
    STATION,
    columns_with_units,
    failed_checks,
)

# Millimetres in a unit of rain and of snow depth. "tenths" is GHCN-Daily as NOAA stores it.
_MILLIMETRES = {"metric": (1.0, 1.0), "us": (25.4, 25.4), "tenths": (0.1, 1.0)}
_DEGREES = {"metric": (0, 1.0), "us": (32, 1.8), "tenths": (0, 10.0)}
_MOST_DAILY_RAIN, _MOST_MILLIMETRES = 2000, 12_000
_AN_INCH = 25.0
_NINETY_FAHRENHEIT = 32.2
_HOTTEST_CELSIUS, _HOTTEST_FAHRENHEIT = 57, 135
_COLDEST_CELSIUS = -90
_EARLIEST_YEAR, _LATEST_YEAR = 1700, 2200
_LEAST_OBSERVED = 0.5
"""A smaller share of its days cannot stand for a month."""
_CODES_FOR_MISSING = (999.9, 9999, 9999.9, 99.99)


class Stations:
    """This reads one file, which may hold several stations."""

    def __init__(self, table: Table, units: str) -> None:
        self.table, self._given_units = table, units
        order = "dmy" if set(NORWEGIAN_DATE) & set(table.names) else None
        dates = read_dates(table, table.first_of(DATE), order)
        if not _EARLIEST_YEAR <= min(dates).year <= max(dates).year <= _LATEST_YEAR:
            raise InputError(f"{table.path} has dates from {min(dates)} to {max(dates)}")
        self.dates = pd.DatetimeIndex(np.array(dates, "datetime64[s]"))
        distinct = self.dates.unique()
        self.daily = distinct.to_period("M").nunique() < distinct.size
        self.warnings: list[str] = []
        station = table.first_of(STATION)
        self._stations = table.text(station) if station else str(table.path)
        self._with_units = columns_with_units(table)
        self._read: dict[str, pd.Series] = {}

    def has(self, name: str) -> bool:
        """Say whether the file has the column that this covariate is made from."""
        return self.column_for(name) in (*self.table.names, *self._with_units)

    def column_for(self, name: str) -> str:
        """Give NOAA's name for the column that this covariate is made from."""
        return COVARIATES[name].daily if self.daily else COVARIATES[name].monthly

    def months(self, name: str) -> pd.DataFrame:
        """Give by station and month the `value` for a whole month, and the share `observed`."""
        dates, table = self.dates, self.table
        rows = pd.DataFrame(
            {"station": self._stations, "year": dates.year, "month": dates.month, "day": dates.day}
        ).assign(value=self._values(name), line=table.lines)
        keys = ["station", "year", "month"]
        rows = rows[rows["month"].isin(COVARIATES[name].months)].dropna()
        rows = rows.drop_duplicates([*keys, "day", "value"])
        if (again := rows.duplicated([*keys, "day"])).any():
            raise table.fault(
                rows["line"][again].iloc[0], "this date came before, with other values"
            )
        grouped = rows.groupby(keys)["value"]
        months = grouped.agg(["mean", "max", "size"]).reset_index()
        days = [
            calendar.monthrange(*when)[1] for when in zip(months.year, months.month, strict=True)
        ]
        parts = np.array(days) if self.daily else 1
        value = months["max"] if name == "snow_depth" else months["mean"] * parts
        months = months[keys].assign(value=value, observed=months["size"] / parts)
        return months[months["observed"] >= _LEAST_OBSERVED]

    def _values(self, name: str) -> pd.Series:
        """Give what each row adds to the covariate, in millimetres or in days."""
        column = self.column_for(name)
        if column in ("prcp", "snwd", "emsd"):
            if known := self._with_units.get(column):
                scale = known.unit
            else:
                of_rain, of_snow = _MILLIMETRES[self._units]
                scale = of_rain if column == "prcp" else of_snow
            most = _MOST_DAILY_RAIN if self.daily and column == "prcp" else _MOST_MILLIMETRES
            amount = scale * self._numbers(column, 0, most / scale)
            return _days(amount >= _AN_INCH, amount) if name == "snow_days" else amount
        if column == "tmax":
            celsius = self._celsius("metric" if column in self._with_units else self._units)
            above = celsius >= _NINETY_FAHRENHEIT if name == "hot_summer_days" else celsius > 0
            return _days(above, celsius)
        days = self._numbers(column, 0, 31)
        return self.dates.days_in_month.to_numpy() - days if column == "dx32" else days

    def _numbers(self, column: str, low: float, high: float) -> pd.Series:
        if column not in self._read:
            self._read[column] = self._checked(column)
        values = self._read[column]
        if (odd := (values < low) | (values > high)).any():
            line, value = self.table.lines[odd.idxmax()], values[odd.idxmax()]
            raise self.table.fault(
                line, f"{column} must be a number from {low:g} to {high:g}, not {value:g}"
            )
        return values

    def _checked(self, column: str) -> pd.Series:
        """Read a column's numbers. A value that failed its maker's checks is missing."""
        table = self.table
        known = self._with_units.get(column)
        name = known.name if known else column
        if name not in table.names:
            return pd.Series(dtype=float)
        table.respell(
            name, lambda cell: {"t": "0", "trace": "0", "m": ""}.get(cell.casefold(), cell)
        )
        values = pd.Series(table.numbers(name, -1e9, 1e9), dtype=float)
        codes = list(_CODES_FOR_MISSING)
        if known and (known.unit > 1 or column == "prcp"):
            codes.append(999)
        if self.daily and (nines := values.isin(codes)).any():
            self.warnings.append(
                f"{table.path.name}: under {name}, {values[nines].iloc[0]:g} is read as missing"
            )
            values = values.mask(nines)
        flags = values.notna() & np.array(failed_checks(table, name, self.daily))
        if failed := sum(flags):
            self.warnings.append(
                f"{table.path.name}: values of {name} that failed NOAA's quality checks "
                f"are taken as missing: {failed:,}"
            )
        if known and column != "tmax" and (coded := values.isin([-1, -3])).any():
            self.warnings.append(
                f"{table.path.name}: under {name}, -1 is read as none and -3 as missing"
            )
            values = values.mask(coded, values.map({-1: 0.0}))
        return values.mask(flags)

    def _celsius(self, units: str) -> pd.Series:
        """Give the highest temperatures in degrees Celsius.

        One that no station has ever recorded shows a fault, or the wrong units.
        """
        known = self._with_units.get("tmax")
        zero, degree = (known.zero, 1 / known.unit) if known else _DEGREES[units]
        coldest = zero + _COLDEST_CELSIUS * degree
        hottest = zero + _HOTTEST_CELSIUS * degree
        return (self._numbers("tmax", coldest, hottest) - zero) / degree

    @cached_property
    def _units(self) -> str:
        """Work out the file's units, or check those that were given.

        Each station and year is judged by itself, since downloads get pasted together.
        """
        rows = pd.DataFrame({"station": self._stations, "year": self.dates.year})
        rows["high"] = self._numbers("tmax", -1e3, 1e3)
        rows["rain"] = self._numbers("prcp", 0, 1e5)
        parts = rows.groupby(["station", "year"])
        seen = {
            _likely_units(part["high"].dropna(), part["rain"].dropna()): key for key, part in parts
        }
        seen.pop(None, None)
        evidence = "; ".join(f"{units} in {year}" for units, (_, year) in seen.items())
        if self._given_units != "auto":
            self._celsius(self._given_units)
            if set(seen) - {self._given_units}:
                self.warnings.append(
                    f"weather.units is {self._given_units}, but {self.table.path} looks {evidence}"
                )
            return self._given_units
        if len(seen) == 1:
            return str(next(iter(seen)))
        raise InputError(
            f"the units of {self.table.path} cannot be told from it"
            + (f" (it looks {evidence})" if seen else "")
            + ': set weather.units to "metric" (mm, °C), "us" (inches, °F) or "tenths" (of mm, °C)'
        )


def _likely_units(highs: pd.Series, rain: pd.Series) -> str | None:
    """Give the units that the size of the highs points to, unless the decimals disagree."""
    if highs.max() > _HOTTEST_FAHRENHEIT and _is_whole(highs):
        return "tenths"
    if _HOTTEST_CELSIUS < highs.max() <= _HOTTEST_FAHRENHEIT and not (
        _is_whole(rain) and rain.any()
    ):
        return "us"
    if highs.max() <= _HOTTEST_CELSIUS and _is_whole(10 * rain) and not _is_whole(highs):
        return "metric"
    return None


def _days(condition: pd.Series, source: pd.Series) -> pd.Series:
    return condition.astype(float).where(source.notna())


def _is_whole(values: pd.Series) -> bool:
    return bool((abs(values - values.round()) < 1e-6).all())
