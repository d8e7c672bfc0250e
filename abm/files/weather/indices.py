"""Make one value a year from a table by year, month or day, such as a climate index."""

import calendar
import itertools
import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.files.tables.cells import is_summary, year_of
from abm.files.tables.dates import DATE_PARTS, date_cells, read_dates
from abm.files.tables.table import YEAR, Table
from abm.files.weather.flags import doubted
from abm.files.weather.index_files import (
    SEASONS,
    has_months_twice,
    month_of,
    month_places,
    month_places_of,
)
from abm.files.weather.record import Yearly, spans
from abm.files.weather.station_files import DATE, STATION
from abm.files.weather.stations import LEAST_OBSERVED

_LARGEST = 1e15
_ALL_MONTHS = range(1, 13)
_DAYS_IN_A_YEAR = 365
_SEASON = ("seas", "season")
_GENERAL = re.compile(r"values?|index|anom(aly|alies)?")
"""These headers do not say which index their column holds."""


class Index:
    """This reads the series of one table."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._places = month_places(table.labels)
        year, self._date = table.first_of(YEAR), table.first_of(DATE)
        if when := year or self._date:
            table.leave_out(map(is_summary, table.text(when)), "are totals or means")
        if not (self._date or year) and table.first_of(["month"]):
            self._date = "month"
        if year and table.all_of(DATE_PARTS) == ["day"] and len(table.lines) > _DAYS_IN_A_YEAR:
            table.names[table.names.index("day")] = "day_of_year"

    def column_of(self, name: str) -> str | None:
        """Give the column that has this name or number, if there is one."""
        if Yearly.has_column(self.table, name) or self.table.has(name):
            return self.table.column(name) if self.table.has(name) else name
        return name if month_places_of(name, self.table.labels) else None

    def sole_series(self, name: str) -> str | None:
        """Give the column that can stand for a name that no column has, or "" for twelve of them.

        It is the only one whose header has that name in it, or names no index; or the only column
        of a table by month.
        """
        if self._places:
            return None if has_months_twice(self.table.labels) else ""
        table = self.table
        others = table.all_of([*YEAR, *DATE, *DATE_PARTS, *STATION, *_SEASON])
        columns = [x for x in table.names if x and x not in others and table.is_numeric(x)]
        named = [column for column in columns if f"_{name}_" in f"_{column}_"]
        for found in (named, list(filter(_GENERAL.fullmatch, columns))):
            if len(found) == 1:
                return found[0]
        if len(columns) == 1 and (dates := self._dates()) is not None and _is_monthly(dates):
            return columns[0]
        return None

    def by_year(self, column: str, months: Sequence[int] | None) -> pd.Series:
        """Give a column's value in each year, which is the mean of these months if it has months.

        Months that come before the turn of the year count with the year that follows.
        """
        own = month_places_of(column, self.table.labels) if column else []
        if own and (months or not self.table.has(column)):
            return self._mean_of(self._from_columns(own), months)
        if self._places and (not column or (months and not month_of(column))):
            if has_months_twice(self.table.labels):
                raise self.table.lacking(f"twelve months of {column}, but those of other series")
            return self._mean_of(self._from_columns(self._places), months)
        dates = None if self._places or not self.table.has(column) else self._dates()
        if dates is not None:
            values = pd.Series(self.table.numbers(column, -_LARGEST, _LARGEST), dates)
            in_a_year = values.groupby(dates.year)
            is_yearly = in_a_year.nunique().max() <= 1 and not _is_monthly(dates)
            if months or not is_yearly:
                return self._mean_of(self._from_rows(column, values), months)
            if not self.table.first_of(YEAR):
                return in_a_year.first()
        if months:
            raise InputError(
                f"{self.table.path} has one value of {column} a year, so no months can be chosen"
            )
        return self._from_years(column)

    def _dates(self) -> pd.DatetimeIndex | None:
        """Give each row's date, unless the table has only years."""
        table = self.table
        season, year = table.first_of(_SEASON), table.first_of(YEAR)
        if season and year and {cell.casefold() for cell in table.text(season)} <= set(SEASONS):
            parts = zip(table.years(year), map(month_of, table.text(season)), strict=True)
            return pd.DatetimeIndex(np.array([f"{y:04}-{m:02}" for y, m in parts], "datetime64[s]"))
        for name in (self._date, None):
            cells = date_cells(table, name)
            if cells and not all(year_of(cell) and len(cell) == 4 for cell in cells):
                try:
                    return pd.DatetimeIndex(np.array(read_dates(table, name), "datetime64[s]"))
                except InputError:
                    # Beside a column of years, the dates may be of something else, such as a count.
                    if not year or (
                        name is None and len(set(cells)) > 6 * len({*table.text(year)})
                    ):
                        raise
        return None

    def _from_years(self, column: str) -> pd.Series:
        source = Yearly(self.table, "auto")
        rows = pd.DataFrame({"year": source.years}, self.table.lines)
        rows["value"] = source.values(column, -_LARGEST, _LARGEST)
        return self._once_each(rows, ["year"]).set_index("year")["value"].sort_index()

    def _from_columns(self, places: list[int]) -> pd.DataFrame:
        """Give the `year`, `month` and `value` of each cell of a table with twelve columns."""
        table = self.table
        first = places.index(min(places))
        if first and places[first:] + places[:first] == sorted(places):
            raise InputError(
                f"{table.path} has its months from {calendar.month_name[first + 1]} on, so their "
                "calendar years cannot be told: begin each row with January"
            )
        years = table.years(table.year_column())
        cells = table.stacked(places, "the months")
        rows = pd.DataFrame({"year": np.tile(years, len(places))}, cells.lines)
        rows["month"] = np.repeat(_ALL_MONTHS, len(years))
        rows["value"] = cells.numbers(cells.names[0], -_LARGEST, _LARGEST)
        return self._once_each(rows, ["year", "month"])

    def _from_rows(self, column: str, values: pd.Series) -> pd.DataFrame:
        """Give the `year`, `month` and mean `value` of each month that has enough of its days."""
        table, dates = self.table, values.index
        rows = pd.DataFrame({"year": dates.year, "month": dates.month, "day": dates.day})
        rows = rows.assign(value=values.to_numpy()).set_axis(table.lines)
        is_daily = dates.to_period("M").nunique() < dates.nunique()
        if (flagged := np.array(doubted(table, column, is_daily)) & rows["value"].notna()).any():
            table.note(f"values of {column} with a flag are taken as missing: {flagged.sum():,}")
        rows = self._once_each(rows[~flagged], ["year", "month", "day"])
        months = rows.groupby(["year", "month"])["value"].agg(value="mean", days="size")
        if is_daily:
            table.note(f"{column} is by day, and each month's mean is taken")
            lengths = np.array([calendar.monthrange(*when)[1] for when in months.index])
            months = months[months["days"] >= LEAST_OBSERVED * lengths]
        return months.reset_index()

    def _once_each(self, rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
        rows = rows.dropna().drop_duplicates()
        if (twice := rows.duplicated(keys)).any():
            what = "year" if keys == ["year"] else "date"
            raise self.table.fault(twice.idxmax(), f"this {what} came before, with other weather")
        return rows

    def _mean_of(self, rows: pd.DataFrame, months: Sequence[int] | None) -> pd.Series:
        chosen = list(months or _ALL_MONTHS)
        present = sorted(set(rows["month"]))
        rows = rows[rows["month"].isin(chosen)]
        years = rows["year"] + rows["month"].isin(_before_new_year(chosen))
        grouped = rows.groupby(years)["value"]
        is_whole = grouped.size() == len(chosen)
        if not is_whole.any():
            raise InputError(
                f"{self.table.path} has no year with a value in each of the months "
                f"{spans(chosen)}. It has the months {spans(present) or 'of no year'}: choose "
                "among them with weather.NAME.months, or --months"
            )
        if not is_whole.all():
            lacking = spans(is_whole.index[~is_whole])
            self.table.note(f"these years lack some of the months, and have no value: {lacking}")
        return grouped.mean()[is_whole]


def _is_monthly(dates: pd.DatetimeIndex) -> bool:
    """Say whether the dates are one to a month, with most of the months in some year."""
    distinct = dates.unique()
    is_one_a_month = distinct.to_period("M").nunique() == distinct.size
    return bool(is_one_a_month and distinct.year.value_counts().max() > len(_ALL_MONTHS) / 2)


def _before_new_year(months: list[int]) -> list[int]:
    for place, (month, following) in enumerate(itertools.pairwise(months), 1):
        if following < month:
            return months[:place]
    return []
