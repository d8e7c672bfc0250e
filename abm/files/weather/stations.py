"""Work out a covariate's monthly values from a station's daily record or monthly summaries."""

import calendar
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.files.tables.cells import is_summary
from abm.files.tables.dates import read_dates
from abm.files.tables.extremes import far_values, missing_codes
from abm.files.tables.table import Table
from abm.files.weather.covariates import COVARIATES
from abm.files.weather.flags import bare_days, canadian_flags, doubted, missing_days
from abm.files.weather.station_files import (
    DATE,
    NORWEGIAN_DATE,
    STATION,
    columns_with_units,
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
LEAST_OBSERVED = 0.5
"""A smaller share of its days cannot stand for a month."""
_CODES_FOR_MISSING = (999.9, 9999, 9999.9, 99.99)
SHALLOWEST = 150
"""A record that never has this many millimetres of snow may well be in centimetres."""
_FEWEST_RISES, _RISES_TO_A_FALL = 6, 5
_CLEAR_FALL = 0.95
"""A running total rises far more often than it falls to under this share of its last value."""


class Stations:
    """This reads one file, which may hold several stations."""

    def __init__(self, table: Table, units: str) -> None:
        self.table, self._given_units = table, units
        order = "dmy" if set(NORWEGIAN_DATE) & set(table.names) else None
        if date := table.first_of(DATE):
            table.leave_out(map(is_summary, table.text(date)), "are totals or means")
        dates = read_dates(table, date, order)
        if not _EARLIEST_YEAR <= min(dates).year <= max(dates).year <= _LATEST_YEAR:
            raise InputError(f"{table.path} has dates from {min(dates)} to {max(dates)}")
        self.dates = pd.DatetimeIndex(np.array(dates, "datetime64[s]"))
        distinct = self.dates.unique()
        self.daily = distinct.to_period("M").nunique() < distinct.size
        self.warnings: list[str] = []
        station = table.first_of(STATION)
        self.has_stations = bool(station)
        self._stations = table.text(station) if station else str(table.path)
        self._with_units = columns_with_units(table)
        snow = self._name_of("snwd")
        self._snow_cells = table.text(snow) if snow in table.names else []
        """These are the depths of snow as they were written."""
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
        ).assign(value=self._values(name), line=table.lines, share=self._share_observed(name))
        keys = ["station", "year", "month"]
        rows = rows[rows["month"].isin(COVARIATES[name].months)].dropna()
        rows = rows.drop_duplicates([*keys, "day", "value"])
        if (again := rows.duplicated([*keys, "day"])).any():
            raise table.fault(
                rows["line"][again].iloc[0], "this date came before, with other values"
            )
        months = (
            rows.groupby(keys)
            .agg(mean=("value", "mean"), max=("value", "max"), size=("share", "sum"))
            .reset_index()
        )
        days = [
            calendar.monthrange(*when)[1] for when in zip(months.year, months.month, strict=True)
        ]
        parts = np.array(days) if self.daily else 1
        value = months["max"] if name == "snow_depth" else months["mean"] * parts
        months = months[keys].assign(value=value, observed=months["size"] / parts)
        return months[months["observed"] >= LEAST_OBSERVED]

    def _share_observed(self, name: str) -> Any:
        """Give the share of each row's days that its value is of.

        A month's greatest depth stands as it is. So does a count that lacks one day, unless every
        other day was counted, since filling it in would add less than a day.
        """
        column = self.column_for(name)
        if self.daily or column == "emsd":
            return 1.0
        lost, length = missing_days(self.table, column), self.dates.days_in_month.to_numpy()
        if column != "prcp":
            lost[(lost == 1) & (self._numbers(column, 0, 31) < length - 1).to_numpy()] = 0
        return 1 - np.minimum(lost, length - 1) / length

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
            if column == "prcp":
                self._refuse_running_total(amount)
                return amount / self._share_observed(name)
            if column == "snwd":
                self._check_depths(amount, scale)
                amount = self._with_bare_ground(amount)
            return _days(amount >= _AN_INCH, amount) if name == "snow_days" else amount
        if column == "tmax":
            celsius = self._celsius("metric" if column in self._with_units else self._units)
            above = celsius >= _NINETY_FAHRENHEIT if name == "hot_summer_days" else celsius > 0
            return _days(above, celsius)
        days = self._numbers(column, 0, 31) / self._share_observed(name)
        length = self.dates.days_in_month.to_numpy()
        days = days.mask((days > length) & (self._share_observed(name) < 1), length)
        return length - days if column == "dx32" else days

    def _name_of(self, column: str) -> str:
        return known.name if (known := self._with_units.get(column)) else column

    def _warn(self, words: str) -> None:
        if (note := f"{self.table.path.name}: {words}") not in self.warnings:
            self.warnings.append(note)

    def _refuse_running_total(self, rain: pd.Series) -> None:
        rows = pd.DataFrame({"station": self._stations, "date": self.dates, "rain": rain})
        for _, own in rows.dropna().sort_values("date").groupby("station")["rain"]:
            before = own.shift()
            rises, falls = (own > before).sum(), (own < _CLEAR_FALL * before).sum()
            if rises >= max(_FEWEST_RISES, _RISES_TO_A_FALL * falls):
                raise InputError(
                    f"{self.table.path}: {self._name_of('prcp')} looks like a running total, since "
                    f"it rises {rises:,} times and falls {falls:,}. Give the rain of each "
                    f"{'day' if self.daily else 'month'} alone"
                )

    def _check_depths(self, depths: pd.Series, scale: float) -> None:
        """Ask for the unit of snow that is read as millimetres, and is too shallow for that."""
        if scale != 1 or not 0 < (deepest := depths.max()) < SHALLOWEST:
            return
        name, is_told = self._name_of("snwd"), "snwd" in self._with_units
        words = f"{name} is at most {deepest:g}, which is little for millimetres"
        remedy = "end its header with its true unit, as (m) or (cm)"
        if deepest < _AN_INCH and not _is_whole(depths.dropna()) and not (is_told and deepest > 5):
            raise InputError(f"{self.table.path}: {words}: {remedy}")
        if not is_told and (deepest < _AN_INCH or not self.has_stations):
            self._warn(f"{words}. If it is in another unit, {remedy}")

    def _with_bare_ground(self, depths: pd.Series) -> pd.Series:
        """Put 0 where Environment Canada's blank means that there was no snow."""
        table, name = self.table, self._name_of("snwd")
        if not self.daily or (flags := canadian_flags(table, name)) is None:
            return depths
        days = pd.DataFrame({"station": self._stations, "date": self.dates, "depth": depths})
        days["high"] = self._celsius("metric") if "tmax" in self._with_units else np.nan
        is_blank = [
            cell in ("", "NA") and not flag
            for cell, flag in zip(self._snow_cells, flags, strict=True)
        ]
        days["is_blank"] = is_blank
        if self._with_units.keys() - {"snwd"}:  # A day with no values at all was not observed.
            rain = self._numbers("prcp", 0, np.inf).reindex(days.index)
            days["is_blank"] &= days["high"].notna() | rain.notna()
        if (bare := bare_days(days)).size:
            self._warn(
                f"under {name}, blank days with no flag are read as bare ground before the snow "
                f"and after a melt: {bare.size:,}"
            )
        return depths.mask(depths.index.isin(bare), 0.0)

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
        name = self._name_of(column)
        if name not in table.names:
            return pd.Series(dtype=float)
        table.respell(
            name, lambda cell: {"t": "0", "trace": "0", "m": ""}.get(cell.casefold(), cell)
        )
        values = pd.Series(table.numbers(name, -1e9, 1e9, screen=False), dtype=float)
        flags = values.notna() & np.array(doubted(table, name, self.daily))
        if failed := flags.sum():
            self._warn(
                f"values of {name} that were not measured or failed their maker's quality checks "
                f"are taken as missing: {failed:,}"
            )
        values = values.mask(flags)
        codes = list(_CODES_FOR_MISSING)
        if known and (known.unit > 1 or column != "snwd"):
            codes.append(999)
        codes = codes if self.daily else []
        far_out = missing_codes(set(values.dropna()))
        codes += [code for code in far_out if code <= -99 or code > 9000]
        if (nines := values.isin(codes)).any():
            self._warn(f"under {name}, {values[nines].iloc[0]:g} is read as missing")
            values = values.mask(nines)
        if known and column != "tmax" and (coded := values.isin([-1, -3])).any():
            self.warnings.append(
                f"{table.path.name}: under {name}, -1 is read as none and -3 as missing"
            )
            values = values.mask(coded, values.map({-1: 0.0}))
        for value in far_values(values.value_counts().to_dict()):
            line = table.lines[(values == value).idxmax()]
            self._warn(f"under {name}, {value:g} on line {line} is far from the rest, but is used")
        return values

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
