"""Recognise the layouts of counts: usual headers, a column for each year, and rows of totals."""

import itertools
import re
from typing import Any

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.files.tables.cells import is_summary, tidy_name, year_of
from abm.files.tables.rows import Row
from abm.files.tables.table import YEAR, Table

_MOST_COMPARED = 300
_RUN_LENGTHS = range(2, 30)
"""A total may sum this many units just above or below it."""
_EXACT_SUM, _ROUGH_SUM = 1e-4, 0.02
"""These are the relative errors allowed in a sum of neighbours, and in the sum of all units."""
_FEWEST_YEARS = 3
_SHARE_AGREEING = 0.8
COUNT = (
    "count",
    "counts",
    "counted",
    "n",
    "number",
    "abundance",
    "estimate",
    "nhat",
    "total",
    "antall",
    "population_size",
)
UNIT = (
    "unit",
    "site",
    "area",
    "population",
    "herd",
    "region",
    "district",
    "zone",
    "colony",
    "management_unit",
    "gmu",
    "wmu",
)
HARVEST = (
    "harvest",
    "catch",
    "shot",
    "bag",
    "harvested",
    "cull",
    "culled",
    "killed",
    "kill",
    "hunted",
    "offtake",
    "removed",
    "removals",
    "felt",
    "felte",
    "skutt",
    "abschuss",
)
ERROR = ("se", "sehat", "standard_error", "std_error", "stderr")
_MEASURES = {"count": COUNT, "harvest": HARVEST, "se": ERROR}
_YEAR_HEADER = re.compile(r"(\D*?)[ _.]?((?:18|19|20)\d\d(?:[-/_\u2013]\d{2,4})?)(?:\.0)?(\D*)")


def is_header(cells: list[str]) -> bool:
    """Say whether a row has one of the usual names of columns, or mostly years."""
    names = {*YEAR, *COUNT, *UNIT} - {"total", "n"}
    is_wide = sum(bool(_YEAR_HEADER.fullmatch(cell)) for cell in cells) > max(2, len(cells) / 2)
    return is_wide or any(tidy_name(cell.partition("(")[0]) in names for cell in cells)


def _measure_in(label: str) -> str | None:
    words = set(tidy_name(label).split("_")) | {tidy_name(label)}
    return next((key for key in ("se", "harvest", "count") if words & set(_MEASURES[key])), None)


def a_row_a_year(table: Table) -> Table:
    """Turn a table with a column for each year into one with a row for each unit and year.

    Any other table is given back as it is.
    """
    headers = {
        place: match
        for place, label in enumerate(table.labels)
        if (match := _YEAR_HEADER.fullmatch(label))
    }
    years = {place: match[2] for place, match in headers.items() if year_of(match[2])}
    if len(years) < _FEWEST_YEARS or table.first_of([*YEAR, "count"]):
        return table
    rest = [place for place in range(len(table.names)) if place not in years]
    units, kinds = _units_and_measures(table, rest)
    found: dict[tuple[str, str], dict[str, str]] = {}
    lines: dict[tuple[str, str], int] = {}
    for place, year in years.items():
        in_header = _measure_in(f"{headers[place][1]} {headers[place][3]}")
        for line, name, kind, cell in zip(table.lines, units, kinds, table.at(place), strict=True):
            lines.setdefault((name, year), line)
            measure = kind or in_header or "count"
            if measure in found.setdefault((name, year), {}):
                raise table.fault(line, f"{name} has two values of {measure} for {year}")
            found[name, year][measure] = cell
    measures = [key for key in _MEASURES if any(key in cells for cells in found.values())]
    rows = [
        Row(lines[key], [*key, *(cells.get(measure, "") for measure in measures)])
        for key, cells in found.items()
    ]
    rows.sort(key=lambda row: row.line)
    return Table.of_rows(table.path, [Row(0, ["unit", "year", *measures]), *rows])


def _units_and_measures(table: Table, places: list[int]) -> tuple[list[str], list[str | None]]:
    """Give each row's unit, and what it measures if that is said, from the columns at `places`."""
    measure = next((place for place in places if _names_measures(table.at(place))), None)
    unit = _unit_place(table, [place for place in places if place != measure], measure)
    others = [table.names[place] for place in places if place not in (unit, measure)]
    if unused := [name for name in others if name]:
        table.note(f"these columns are not used: {', '.join(unused)[:300]}")
    units = table.at(unit) if unit is not None else ["all"] * len(table.lines)
    if measure is not None:
        return units, [_measure_in(cell) for cell in table.at(measure)]
    if {"harvest", "se"} & set(map(_measure_in, units)):
        raise InputError(
            f"{table.path}: some rows are harvests or errors; give each row its unit in "
            "one column, and count, harvest or se in another"
        )
    return units, [None] * len(units)


def _names_measures(cells: list[str]) -> bool:
    return all(map(_measure_in, cells)) and not any(map(is_summary, cells))


def _unit_place(table: Table, places: list[int], measure: int | None) -> int | None:
    texts = [place for place in places if not table.is_numeric(table.names[place])]
    if "unit" in table.names:
        named: int | None = table.names.index("unit")
    else:
        usual = map(table.names.index, table.all_of(UNIT))
        named = next((place for place in usual if place in texts), None)
    return next((place for place in (named, *texts, *places) if place not in (None, measure)), None)


def fill_down(table: Table, unit: str, years: list[int]) -> None:
    """Fill each blank unit with the one above, where a unit is named only in its first row."""
    labels = table.text(unit)
    filled = list(itertools.accumulate(labels, lambda above, own: own or above, initial=""))[1:]
    named = [label for label in labels if label]
    if (
        "" in labels
        and len(set(named)) == len(named)
        and len(set(zip(filled, years, strict=True))) == len(years)
    ):
        table.note(f"a blank {unit} is taken to be the one above")
        cells = iter(filled)
        table.respell(unit, lambda _: next(cells))


def _sums(counts: pd.DataFrame) -> list[str]:
    """List the units that are the exact sum of their neighbours, or about the sum of all."""
    values = counts.to_numpy(float)
    found = []
    for row, own in enumerate(values[:_MOST_COMPARED]):
        above = [values[max(row - length, 0) : row] for length in _RUN_LENGTHS]
        below = [values[row + 1 : row + 1 + length] for length in _RUN_LENGTHS]
        if any(_is_sum(own, run, _EXACT_SUM) for run in above + below):
            found.append(row)
    rest = [row for row in range(len(values)) if row not in found]
    if rest:
        largest = max(rest, key=lambda row: np.nansum(values[row]))
        others = [row for row in rest if row != largest]
        if _is_sum(values[largest], values[others], _ROUGH_SUM):
            found.append(largest)
    return list(counts.index[found])


def _is_sum(own: Any, parts: Any, tolerance: float) -> bool:
    comparable = (own > 0) & (np.isfinite(parts).sum(axis=0) > 1)
    agree = np.isclose(own, np.nansum(parts, axis=0), rtol=tolerance)[comparable]
    return bool(agree.sum() >= max(_FEWEST_YEARS, _SHARE_AGREEING * agree.size))


def without_totals(table: Table, frame: pd.DataFrame, unit: str | None) -> pd.DataFrame:
    """Leave out the rows of totals.

    A total is known by its label, or by being the sum of the other units year after year.
    """
    if not unit:
        return frame
    labels = pd.Series(table.text(unit), frame.index)
    totals = labels.map(is_summary).to_numpy(bool)
    totals = totals & ~totals.all()
    rest = frame.assign(unit=labels)[~totals].drop_duplicates(["unit", "year"])
    summing = _sums(rest.pivot_table("count", "unit", "year", sort=False))
    totals = totals | labels.isin(summing).to_numpy()
    table.leave_out(totals.tolist(), f"are totals ({', '.join(labels[totals].unique()[:3])})")
    return frame[~totals].copy()
