"""Read a weather record by calendar year, from stations' files or from a plain table."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple
from warnings import warn

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.files.tables.cells import is_summary, year_of
from abm.files.tables.dates import date_cells
from abm.files.tables.reading import AS_USUAL, Codes, Reading
from abm.files.tables.table import YEAR, Table
from abm.files.weather.covariates import COVARIATES, ROLES
from abm.files.weather.station_files import DATE, read_station_table
from abm.files.weather.stations import SHALLOWEST, Stations

_LENGTHS = {"_mm": 1.0, "_cm": 10.0, "_m": 1000.0, "_in": 25.4, "_inches": 25.4}
_IN_MILLIMETRES = ("summer_rain", "snow_depth")
_MOST_SHARE_OUTSIDE = 0.05
"""A larger share of years before and after a covariate's record is left out, and not filled in."""


class Record(NamedTuple):
    """A record holds covariates by year, with no gap left."""

    years: pd.DataFrame
    filled: pd.DataFrame
    """This is the share of each value that was missing."""
    warnings: list[str]


def read_record(
    paths: Sequence[Path],
    names: Sequence[str] | None,
    units: str,
    gap_share: float,
    reading: Reading = AS_USUAL,
) -> Record:
    """Read the named covariates, or else all that there are, averaged over stations and files."""
    reading.check_roles("weather.headers", ROLES)
    return record_of([read_source(path, units, reading) for path in paths], names, gap_share)


def record_of(
    sources: "Sequence[Stations | Yearly]", names: Sequence[str] | None, gap_share: float
) -> Record:
    """Make the record that `read_record` gives, from files that have already been read."""
    path = sources[0].table.path
    is_asked = names is not None
    if len({type(source) for source in sources}) > 1:
        raise InputError("weather.file mixes stations' files with plain tables by year")
    if names is None:
        names = [name for name in COVARIATES if any(source.has(name) for source in sources)]
    columns, missing, warnings = {}, {}, []
    for name in names or ["snow_days"]:
        if not (usable := [source for source in sources if source.has(name)]):
            raise InputError(
                f"{path} has no column {sources[0].column_for(name)}, for {name}; "
                f"it has {', '.join(sources[0].table.names)[:300]}"
            )
        months = pd.concat([source.months(name) for source in usable])
        if months.empty and not is_asked:
            warnings.append(f"{path.name} has no values for {name}")
            continue
        months = months.sort_values("observed").drop_duplicates(
            ["station", "year", "month"], keep="last"
        )
        months = _with_files_joined(months, usable)
        calendar = _calendar(name, usable)
        if (own := _own_years(calendar, months, gap_share)).size < calendar.size:
            first, last = own.get_level_values("year")[[0, -1]]
            warnings.append(
                f"the record for {name} runs only from {first} to {last}, so other years "
                "are left out"
            )
        columns[name], missing[name], notes = _by_year(name, months, own, gap_share)
        warnings += notes
    years = pd.DataFrame(columns).dropna().rename_axis("year")
    if years.empty:
        raise InputError(f"{path} covers no whole year of {', '.join(columns)}")
    warnings += [
        note for source in sources if isinstance(source, Stations) for note in source.warnings
    ]
    return Record(years, pd.DataFrame(missing).loc[years.index], warnings)


def _with_files_joined(
    months: pd.DataFrame, sources: "Sequence[Stations | Yearly]"
) -> pd.DataFrame:
    """Take files that name no station as parts of one record, as far as they do not overlap."""
    is_unnamed = months["station"].isin([str(source.table.path) for source in sources]).to_numpy()
    turn = months.groupby([is_unnamed, "year", "month"]).cumcount().astype(str)
    return months.assign(station=np.where(is_unnamed, "file " + turn, months["station"]))


def read_source(
    path: Path, units: str, reading: Reading, names: Sequence[str] = ()
) -> "Stations | Yearly":
    """Read a file as a plain table by year, or as a station's record by day or month."""
    table, is_in_tenths = read_station_table(path, reading, {*COVARIATES, *names})
    if is_by_year(table, names):
        return Yearly(table, units)
    return Stations(table, "tenths" if is_in_tenths and units == "auto" else units)


def is_by_year(table: Table, names: Sequence[str]) -> bool:
    """Say whether a table has covariates by year, and is not a station's record."""
    date = table.first_of(DATE)
    dates = date_cells(table, date)
    if not dates:
        return True
    has_covariates = any(name.startswith((*COVARIATES, *names)) for name in table.names)
    year = table.first_of(YEAR)
    if year and (has_covariates or not date):
        return (
            len(set(dates)) < 1.5 * len(set(table.text(year)))
            or not table.all_of(["day", "month", *DATE])
            or (has_covariates and "snow_depth" not in " ".join(table.names))
        )
    return has_covariates and all(year_of(cell) and len(cell) == 4 for cell in dates)


class Yearly:
    """This reads a table with a row for each year, as if each year were one month."""

    def __init__(self, table: Table, units: str) -> None:
        self.table = table
        self._scale = _LENGTHS["_in"] if units == "us" else 1.0
        year = table.year_column()
        table.leave_out(map(is_summary, table.text(year)), "are totals or means")
        self.years = table.years(year)
        for line, each in zip(table.lines, self.years, strict=True):
            if not 1 <= each <= 9999:
                raise table.fault(line, "the year must be from 1 to 9999")

    def has(self, name: str) -> bool:
        """Say whether the table has this column, with or without a unit in its header."""
        return self.has_column(self.table, name)

    @staticmethod
    def has_column(table: Table, name: str) -> bool:
        """Say the same of any table."""
        return any(name + end in table.names for end in ("", *_LENGTHS))

    def column_for(self, name: str) -> str:
        """Give the name of a covariate's column, which here is the covariate's own."""
        return name

    def values(self, name: str, low: float, high: float) -> Any:
        """Give a column's values, with lengths in millimetres."""
        end = next(end for end in ("", *_LENGTHS) if name + end in self.table.names)
        values = np.array(self.table.numbers(name + end, low, high))
        if name in _IN_MILLIMETRES and not end:
            units = (self.table.unit_of(name), self.table.header_of(name).rpartition("_")[2])
            end = next((f"_{unit}" for unit in units if f"_{unit}" in _LENGTHS), "")
        values *= _LENGTHS.get(end, self._scale if name in _IN_MILLIMETRES else 1)
        if name == "snow_depth" and not end and 0 < np.nan_to_num(values).max() < SHALLOWEST:
            self.table.note(
                "snow_depth is read as millimetres. If it is in centimetres, name it "
                "snow_depth_cm, or if in metres snow_depth_m"
            )
        return values

    def months(self, name: str) -> pd.DataFrame:
        """Give a covariate's values by station and year, with each year as one whole month."""
        table = self.table
        values = self.values(name, 0, COVARIATES[name].most)
        rows = pd.DataFrame({"year": np.array(self.years, int), "month": 0, "observed": 1.0})
        rows["station"] = table.text("station") if "station" in table.names else str(table.path)
        rows["value"] = values
        rows = rows.dropna().drop_duplicates()
        if (again := rows.duplicated(["station", "year"])).any():
            raise table.fault(
                table.lines[again.idxmax()], "this year came before, with other values"
            )
        return rows


def _calendar(name: str, sources: Sequence[Stations | Yearly]) -> pd.MultiIndex:
    """List each (year, month) that the covariate needs, in years whose season the files span."""
    if dated := [source.dates for source in sources if isinstance(source, Stations)]:
        months = COVARIATES[name].months
        first, last = min(map(min, dated)), max(map(max, dated))
        start = first.year + 1 if first.month > months[0] else first.year
        stop = last.year + 1 if last.month >= months[-1] else last.year
    else:
        years = [year for source in sources if isinstance(source, Yearly) for year in source.years]
        months = (0,)
        start, stop = int(min(years)), int(max(years)) + 1
    return pd.MultiIndex.from_product([range(start, stop), months], names=["year", "month"])


def _own_years(calendar: pd.MultiIndex, months: pd.DataFrame, gap_share: float) -> pd.MultiIndex:
    """Cut the calendar to the years in which this covariate was measured, if many lie outside.

    Snow is often measured from a later year than the rest, and the years before are no gap.
    """
    years = calendar.get_level_values("year")
    seasons = calendar.get_level_values("month")
    begun, ended = (
        months.loc[(months["month"] == month) & (months["observed"] > 0), "year"]
        for month in (seasons.min(), seasons.max())
    )
    own = (years >= begun.min()) & (years <= ended.max())
    is_short = own.any() and (~own).mean() > min(gap_share, _MOST_SHARE_OUTSIDE)
    return calendar[own] if is_short else calendar


def _by_year(
    name: str, months: pd.DataFrame, calendar: pd.MultiIndex, gap_share: float
) -> tuple[pd.Series, pd.Series, list[str]]:
    """Give each year's value, the share of it that was missing, and notes on the gaps.

    Stations are weighted by the days that they observed. A lost month takes its usual value.
    """
    if calendar.empty:
        return pd.Series(dtype=float), pd.Series(dtype=float), []
    grouped = months.assign(weighted=months["value"] * months["observed"]).groupby(
        ["year", "month"]
    )
    values = (grouped["weighted"].sum() / grouped["observed"].sum()).reindex(calendar)
    missing = 1 - grouped["observed"].max().reindex(calendar, fill_value=0.0)
    values = values.fillna(values.groupby("month").transform("mean"))
    gappy = spans(missing.index.get_level_values("year")[missing > 0])
    if missing.mean() > gap_share or values.isna().any():
        raise InputError(
            f"{missing.mean():.1%} of the record for {name} is missing, and weather.gap_share "
            f"allows {gap_share:.1%}; the gaps are in {gappy}"
        )
    notes = []
    if gappy:
        notes.append(f"the record for {name} has gaps in {gappy}, which were filled in")
    reporting = grouped.size().reindex(calendar)
    if uneven := spans(
        reporting.index.get_level_values("year")[reporting < months["station"].nunique()]
    ):
        notes.append(f"{name} lacks some of the stations in {uneven}")
    by_year = values.groupby("year")
    return (
        by_year.mean() if name == "snow_depth" else by_year.sum(),
        missing.groupby("year").mean(),
        notes,
    )


def spans(years: Iterable[int]) -> str:
    """Write years as runs, such as "1950, 1961-1964"."""
    ordered = np.unique(list(years))
    runs = np.split(ordered, np.flatnonzero(np.diff(ordered) > 1) + 1) if ordered.size else []
    return ", ".join(str(run[0]) if run.size == 1 else f"{run[0]}-{run[-1]}" for run in runs)


def read_weather(
    *files: str | os.PathLike[str],
    units: str = "auto",
    gap_share: float = 0.05,
    lagged: bool = False,
    sheet: str | None = None,
    dates: str | None = None,
    headers: Mapping[str, str | int] | None = None,
    missing: Codes = (),
) -> pd.DataFrame:
    """Read every covariate that the files give, by calendar year, in days and millimetres.

    With `lagged`, each value stands in the year of the January count that it bears on. `sheet`
    chooses one of a workbook, and `dates` is "dmy" or "mdy" where the file does not show which.
    `headers` names columns by header or number, as in {"snwd": "HS (cm)"}, and `missing` gives your
    own codes for a missing value.
    """
    if units not in ("auto", "metric", "us", "tenths") or not files:
        raise InputError('read_weather takes files, and units "auto", "metric", "us" or "tenths"')
    reading = Reading(sheet, dates, headers or {}, missing=missing)
    record = read_record([Path(file) for file in files], None, units, gap_share, reading)
    for warning in record.warnings:
        warn(warning, stacklevel=2)
    if not lagged:
        return record.years
    shifted = {
        name: values.set_axis(values.index + COVARIATES[name].lag)
        for name, values in record.years.items()
    }
    return pd.DataFrame(shifted)
