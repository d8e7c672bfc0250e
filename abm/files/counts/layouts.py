"""The layouts of counts: their usual headers, a column for each year, and rows of totals."""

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
    """Whether a row has a usual name, or years."""
    names = {*YEAR, *COUNT, *UNIT} - {"total", "n"}
    is_wide = sum(bool(_YEAR_HEADER.fullmatch(cell)) for cell in cells) > max(2, len(cells) / 2)
    return is_wide or any(tidy_name(cell.partition("(")[0]) in names for cell in cells)


def _measure_in(label: str) -> str | None:
    words = set(tidy_name(label).split("_")) | {tidy_name(label)}
    return next((key for key in ("se", "harvest", "count") if words & set(_MEASURES[key])), None)


def a_row_a_year(table: Table) -> Table:
    """A table with a column for each year, laid out as the others are."""
    headers = {k: m for k, x in enumerate(table.labels) if (m := _YEAR_HEADER.fullmatch(x))}
    years = {k: m[2] for k, m in headers.items() if year_of(m[2])}
    if len(years) < 3 or table.first_of([*YEAR, "count"]):
        return table
    rest = [k for k in range(len(table.names)) if k not in years]
    kinds = next(
        (
            k
            for k in rest
            if all(map(_measure_in, table.at(k))) and not any(map(is_summary, table.at(k)))
        ),
        None,
    )
    texts = [k for k in rest if k != kinds and not table.is_numeric(table.names[k])]
    unit = next((k for name in table.all_of(UNIT) if (k := table.names.index(name)) in texts), None)
    unit = table.names.index("unit") if "unit" in table.names else unit
    unit = next((k for k in (unit, *texts, *rest) if k not in (None, kinds)), None)
    if unused := [table.names[k] for k in rest if k not in (unit, kinds) and table.names[k]]:
        table.note(f"these columns are not used: {', '.join(unused)[:300]}")
    units = table.at(unit) if unit is not None else ["all"] * len(table.lines)
    of_row = [_measure_in(x) for x in table.at(kinds)] if kinds is not None else [None] * len(units)
    if kinds is None and {"harvest", "se"} & set(map(_measure_in, units)):
        raise InputError(
            f"{table.path}: some rows are harvests or errors; give each row its unit in "
            "one column, and count, harvest or se in another"
        )
    found: dict[tuple[str, str], dict[str, str]] = {}
    lines: dict[tuple[str, str], int] = {}
    for k, year in years.items():
        own = _measure_in(f"{headers[k][1]} {headers[k][3]}")
        for line, name, kind, cell in zip(table.lines, units, of_row, table.at(k), strict=True):
            lines.setdefault((name, year), line)
            if (measure := kind or own or "count") in found.setdefault((name, year), {}):
                raise table.fault(line, f"{name} has two values of {measure} for {year}")
            found[name, year][measure] = cell
    measures = [key for key in _MEASURES if any(key in cells for cells in found.values())]
    rows = [
        Row(lines[key], [*key, *(cells.get(m, "") for m in measures)])
        for key, cells in found.items()
    ]
    rows.sort(key=lambda row: row.line)
    return Table.of_rows(table.path, [Row(0, ["unit", "year", *measures]), *rows])


def fill_down(table: Table, unit: str, years: list[int]) -> None:
    """A unit may be named only in its first row."""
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
    """The units that are exactly the sum of those just above or below, or about that of all."""
    values, found = counts.to_numpy(float), []

    def is_sum(own: Any, parts: Any, slack: float) -> bool:
        telling = (own > 0) & (np.isfinite(parts).sum(axis=0) > 1)
        agree = np.isclose(own, np.nansum(parts, axis=0), rtol=slack)[telling]
        return bool(agree.sum() >= max(3, 0.8 * agree.size))

    for k, own in enumerate(values[:_MOST_COMPARED]):
        runs = [values[max(k - n, 0) : k] for n in range(2, 30)] + [
            values[k + 1 : k + 1 + n] for n in range(2, 30)
        ]
        if any(is_sum(own, run, 1e-4) for run in runs):
            found.append(k)
    rest = [k for k in range(len(values)) if k not in found]
    if rest:
        top = max(rest, key=lambda k: np.nansum(values[k]))
        found += [top] * is_sum(values[top], values[[k for k in rest if k != top]], 0.02)
    return list(counts.index[found])


def without_totals(table: Table, frame: pd.DataFrame, unit: str | None) -> pd.DataFrame:
    """A total is known by its label, or by being the sum of the other units year after year."""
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
