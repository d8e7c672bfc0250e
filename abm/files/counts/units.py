"""Read counts by unit and year, and the priors of their detection."""

import re
from dataclasses import replace
from pathlib import Path

import pandas as pd

from abm.errors import InputError
from abm.files.counts.layouts import (
    COUNT,
    ERROR,
    HARVEST,
    UNIT,
    a_row_a_year,
    fill_down,
    is_header,
    without_totals,
)
from abm.files.tables.cells import are_years, is_missing, is_summary, tidy_name
from abm.files.tables.dates import read_dates
from abm.files.tables.reading import AS_USUAL, Reading
from abm.files.tables.table import YEAR, Table

_MOST_BYTES = 10_000_000
_MOST_ANIMALS = 1e15
_NO_ANIMALS = {
    "rate",
    "percent",
    "pct",
    "share",
    "per",
    "quota",
    "effort",
    "days",
    "success",
    "date",
    "se",
    "sd",
    "cv",
    "permits",
    "limit",
    "kg",
    "weight",
}
"""These words make a column about the harvest something other than the number shot."""
_DETECTION: dict[str, dict[str, tuple[float, float]]] = {
    "alpha": {"alpha": (1e-6, 1e12), "beta": (1e-6, 1e12)},
    "mean": {"mean": (0, 1), "sd": (0, 0.5)},
    "canopy": {"canopy": (0, 100)},
}
"""These are the ways to give detection, by their first column, with each column's limits."""


def read_counts(
    path: Path, reading: Reading = AS_USUAL, *, whole: bool = True, others: tuple[str, ...] = ()
) -> pd.DataFrame:
    """Read `year` and `count`, and whichever of `unit`, `harvest`, `se` and `aircraft` there are.

    The index is the line in the file. `others` are the columns that something else reads.
    """
    asked = dict(reading.named)
    shot = asked.pop("harvest", "")
    reading = replace(reading, columns=asked)
    table = a_row_a_year(Table(path, _MOST_BYTES, is_header, reading))
    when, years = _years(table)
    frame = pd.DataFrame({"year": years}, table.lines)
    bags = [] if shot in ("", "none") else _named_harvest(table, shot)
    taken = {when, *bags, *others}
    count = _count_column(table, taken)
    if not shot:
        bags = _harvest_columns(table, {*taken, count})
    error = table.first_of(name for name in ERROR if name not in taken)
    if unit := _unit_column(table, {*taken, count, *bags}, years):
        fill_down(table, unit, years)
    for key, names in (("count", [count]), ("harvest", bags), ("se", [error] if error else [])):
        if names:
            parts = [table.numbers(name, 0, _MOST_ANIMALS, whole=whole) for name in names]
            frame[key] = pd.DataFrame(parts).sum(min_count=1).to_numpy()
    read = {*taken, count, *bags, error, unit, "aircraft", ""}
    if unused := [name for name in table.names if name not in read]:
        hint = "" if bags or shot else ". If one is the harvest, name it with --harvest"
        table.note(f"these columns are not used: {', '.join(unused)[:300]}{hint}")
    frame = _labelled(table, without_totals(table, frame, unit), unit)
    _refuse_repeated_years(table, frame, unit)
    if frame["count"].isna().all():
        raise InputError(f"{path} has no counts")
    return frame.dropna(axis=1, how="all")


def _years(table: Table) -> tuple[str, list[int]]:
    """Give the column that says when, and each row's year. Rows of totals are left out first."""
    dated = None if table.first_of(YEAR) else table.first_of(["date", "survey_date"])
    when = dated or table.year_column()
    pairs = zip(table.text(when), table.at(0), strict=True)
    table.leave_out((is_summary(year or first) for year, first in pairs), "are totals or means")
    if dated and not are_years(table.text(dated)):
        return when, [date.year for date in read_dates(table, dated)]
    return when, table.years(when)


def _refuse_repeated_years(table: Table, frame: pd.DataFrame, unit: str | None) -> None:
    if (twice := frame.duplicated(frame.columns.intersection(["unit", "year"]))).any():
        hint = "" if unit else ", and there is no column unit: name one with --unit"
        year = frame["year"][twice].iloc[0]
        raise table.fault(twice.idxmax(), f"the year {year} is repeated{hint}")


def _count_column(table: Table, taken: set[str]) -> str:
    found = [name for name in table.all_of(COUNT) if name not in taken]
    found = found or [
        name
        for name in table.names
        if {"count", "counted"} & set(name.split("_"))
        and name not in taken
        and not _NO_ANIMALS & set(name.split("_"))
    ]
    if "count" in found:
        return "count"
    found = list(filter(table.is_numeric, found))
    if len(found) != 1:
        raise table.lacking("column count: name it with --count")
    table.note(f"{found[0]} is taken to be the count")
    return found[0]


def _named_harvest(table: Table, given: str) -> list[str]:
    if tidy_name(given) in table.names:
        return [table.column(given)]
    return [table.column(label) for label in given.split("+")]


def _harvest_columns(table: Table, taken: set[str]) -> list[str]:
    """Find the column of the harvest, if there is one.

    A likely column is never passed over, as the herd would be taken for unhunted.
    """
    if usual := [name for name in HARVEST if name in table.names and name not in taken]:
        return usual[:1]
    found = [
        name
        for name, label in zip(table.names, table.labels, strict=True)
        if name not in taken and "%" not in label and not _NO_ANIMALS & set(name.split("_"))
        if re.search(rf"harvest|felling|(^|_)({'|'.join(HARVEST)})s?(_|$)", name)
        and table.is_numeric(name)
    ]
    if len(found) > 1:
        raise InputError(
            f"{table.path} has several columns that could be the harvest: choose one with "
            f"--harvest, add them with --harvest {'+'.join(found)}, or give --harvest none"
        )
    for name in found:
        table.note(f"{name} is taken to be the harvest; --harvest none leaves it out")
    return found


def _unit_column(table: Table, taken: set[str], years: list[int]) -> str | None:
    """Find the column of the units, if there is one.

    Numbers, such as an area in hectares, are units only if they tell a year's rows apart.
    """
    if "unit" in table.names and "unit" not in taken:
        return "unit"
    found = sorted((name for name in table.all_of(UNIT) if name not in taken), key=table.is_numeric)
    if len(set(years)) == len(years):
        return next((name for name in found if not table.is_numeric(name)), None)
    if not found:
        others = [name for name in table.names if name and name not in (*taken, "aircraft")]
        found = [name for name in others if not table.is_numeric(name)]
    for name in found:
        labels = table.text(name)
        pairs = set(zip(labels, years, strict=True))
        if len(pairs) == len(years) >= 2 * len(set(labels)):
            if name not in UNIT:
                table.note(f"{name} is taken to be the unit")
            return name
    return table.first_of(name for name in UNIT if name not in taken)


def read_count_series(path: Path) -> pd.Series:
    """Read the counts of one population by year, in order. Years with no count are left out."""
    counts = read_counts(path)
    if not counts["year"].is_unique or counts.filter(["unit"]).nunique().gt(1).any():
        raise InputError(f"{path} has several units, and a calibration takes one series")
    return counts.set_index("year")["count"].dropna().sort_index()


def read_detection(path: Path, reading: Reading = AS_USUAL) -> pd.DataFrame:
    """Read `alpha` and `beta`, `mean` and `sd`, or `canopy`, with any `unit` and `aircraft`."""
    table = Table(path, _MOST_BYTES, list(_DETECTION), reading)
    limits = _DETECTION[table.first_of(list(_DETECTION)) or "alpha"]
    numbers = {name: table.numbers(table.column(name), *ends) for name, ends in limits.items()}
    frame = pd.DataFrame(numbers, table.lines)
    if (blank := frame.isna().any(axis=1)).any():
        raise table.fault(blank.idxmax(), f"{' or '.join(limits)} is missing")
    return _labelled(table, frame, table.first_of(UNIT))


def _labelled(table: Table, frame: pd.DataFrame, unit: str | None) -> pd.DataFrame:
    if unit:
        frame["unit"] = table.categories(unit)
        if (blank := frame["unit"].map(is_missing)).any():
            raise table.fault(blank.idxmax(), f"{unit} is missing")
    if "aircraft" in table.names:
        frame["aircraft"] = [
            None if is_missing(cell) else tidy_name(cell) for cell in table.text("aircraft")
        ]
    return frame
