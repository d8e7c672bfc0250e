"""Read a herd's records: a row for each year, and a column for each thing that was surveyed."""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.files.tables.cells import is_missing, is_summary, label_key, tidy_name
from abm.files.tables.header import is_column_number
from abm.files.tables.reading import Reading
from abm.files.tables.table import YEAR, Table
from abm.text import first_few

_MOST_BYTES = 20_000_000
_MOST_YEARS = 300
_MOST_ANIMALS = 1e10
_OF_HERDS = "herd", "population", "subpopulation", "unit", "area", "replicate", "point"
_LEAST_PERCENTAGE, _TIMES_USUAL = 3, 8
"""A ratio above the first, and so many times the scenario's own, is a percentage."""
_FEW_DEATHS = 3
"""Animals that die are at risk for less than a year, so deaths may pass the years by this many."""


class Wanted(NamedTuple):
    """This describes one column of a survey."""

    name: str
    header: str
    kind: str
    """This is count, sample, ratio, collars or bag."""
    level: float = 0.9
    """This is the level of an interval between a lower and an upper bound."""
    usual: float = math.inf
    """For a ratio, this is the scenario's own."""


def read_herd(
    path: Path,
    wanted: Sequence[Wanted],
    optional: Sequence[str],
    others: Sequence[str],
    reading: Reading,
    where: Mapping[str, str],
) -> pd.DataFrame:
    """Read the records by year, with no year left out between the first and the last.

    A column C may come with C_se, which an interval is turned into, or with C_died and C_years.
    `optional` names numbers that the file may have, and `others` headers that something else reads.
    """
    table = Table(path, _MOST_BYTES, [*YEAR, *(each.header for each in wanted)], reading)
    with warnings.catch_warnings(action="ignore"):  # The user asked for the other herds to go.
        table.keep(where)
    when = table.year_column()
    table.leave_out(map(is_summary, table.text(when)), "are totals or means")
    _check_one_herd(table, when)
    wanted = [
        each._replace(header=table.column(each.header))
        if is_column_number(each.header) and table.has(each.header)
        else each
        for each in wanted
    ]
    _check_has_columns(table, wanted)
    columns = _Columns(table)
    values: dict[str, np.ndarray] = {}
    for each in wanted:
        values |= columns.of_survey(each)
    for name in optional:
        if (found := columns.numbers(name, -_MOST_ANIMALS, _MOST_ANIMALS)) is not None:
            values[name] = found
    read = {when, *columns.read, *map(tidy_name, others), *map(table.column, where), ""}
    labels = zip(table.labels, table.names, strict=True)
    if unused := [label for label, name in labels if name not in read]:
        note = (
            f"{path.name}: no survey of the scenario names {', '.join(unused)}, so the fit leaves "
            f"{'them' if len(unused) > 1 else 'it'} out"
        )
        warnings.warn(note, stacklevel=3)
    return _in_every_year(path, pd.DataFrame(values, table.years(when)).sort_index())


def _check_one_herd(table: Table, when: str) -> None:
    for name in table.all_of(_OF_HERDS):
        cells = table.text(name)
        is_a_label = name in _OF_HERDS[-2:] or not table.is_numeric(name)
        herds = {label_key(cell): cell for cell in reversed(cells) if not is_missing(cell)}
        if is_a_label and len(herds) > 1:
            second = next(k for k, x in enumerate(cells) if label_key(x) != label_key(cells[0]))
            raise table.fault(
                table.lines[second],
                f"the column {name} has several herds ({first_few(sorted(herds.values()), 12)}): "
                f'choose one, as with --where "{name}={cells[0]}"',
            )
    rows: dict[int, int] = {}
    for row, year in enumerate(table.years(when)):
        if year in rows:
            reason = f"the year {year} is repeated from line {table.lines[rows[year]]}"
            raise table.fault(table.lines[row], reason + next(_hints(table, rows[year], row), ""))
        rows[year] = row


def _hints(table: Table, one: int, other: int) -> Iterator[str]:
    """Name a column of text that tells two rows of one year apart."""
    for place, label in enumerate(table.labels):
        cells = table.at(place)
        if cells[one] != cells[other] and (place == 0 or not table.is_numeric(table.names[place])):
            yield f'. If these are several herds, choose one with --where "{label}={cells[one]}"'


def _check_has_columns(table: Table, wanted: Sequence[Wanted]) -> None:
    def is_there(each: Wanted) -> bool:
        is_by_years = each.kind == "collars" and tidy_name(f"{each.header}_died") in table.names
        return is_by_years or tidy_name(each.header) in table.names

    if lacking := [each.header for each in wanted if not is_there(each)]:
        raise InputError(
            f"{table.path} has no column {', '.join(lacking)}, which the scenario's surveys name. "
            "If yours has another header, add it to the survey, as in headers = "
            '{ counted = "Total" }. If you have no such data, add an empty column. The file has '
            f"{', '.join(table.labels)[:400]}"
        )


class _Columns:
    """This reads and checks a table's columns, and keeps their names in `read`."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.read: set[str] = set()

    def numbers(
        self, header: str, low: float, high: float, *, whole: bool = False
    ) -> np.ndarray | None:
        """Give a column's numbers, if the table has it."""
        if (name := tidy_name(header)) not in self._table.names:
            return None
        self.read.add(name)
        return np.array(self._table.numbers(name, low, high, whole=whole))

    def of_survey(self, wanted: Wanted) -> dict[str, np.ndarray]:
        """Give one column of a survey, with those that go with it."""
        if wanted.kind == "collars":
            return self._of_collars(wanted)
        is_whole = wanted.kind != "ratio"
        values = self._or_blank(wanted.header, _MOST_ANIMALS, whole=is_whole)
        if wanted.kind in ("sample", "bag"):
            return {wanted.name: values}
        if wanted.kind == "ratio":
            self._refuse(
                values > max(_LEAST_PERCENTAGE, _TIMES_USUAL * wanted.usual),
                f"{wanted.header} is {{:g}}, where the scenario has about {wanted.usual:.2g}. If "
                "that is a percentage, or a number for each 100, divide it by 100",
                values,
            )
        errors = self._or_blank(f"{wanted.header}_se", _MOST_ANIMALS)
        errors = np.where(errors > 0, errors, self._of_intervals(wanted, values, whole=is_whole))
        if wanted.kind == "ratio":
            self._refuse(
                errors > np.maximum(1, 2 * values),
                f"{wanted.header}_se is {{:g}}, which is far above its ratio. If it is a "
                "percentage, divide it by 100",
                errors,
            )
        return {wanted.name: values, f"{wanted.name}_se": errors}

    def _or_blank(self, header: str, high: float, *, whole: bool = False) -> np.ndarray:
        found = self.numbers(header, 0, high, whole=whole)
        return np.full(len(self._table.lines), np.nan) if found is None else found

    def _of_intervals(self, wanted: Wanted, values: np.ndarray, *, whole: bool) -> np.ndarray:
        """Give the standard errors that the bounds stand for. One bound is enough."""
        header = wanted.header
        lower, upper = (
            self._or_blank(f"{header}_{x}", _MOST_ANIMALS, whole=whole) for x in ("lower", "upper")
        )
        self._refuse(
            lower > values, f"{header}_lower is {{:g}}, which is above its estimate", lower
        )
        self._refuse(
            upper < values, f"{header}_upper is {{:g}}, which is below its estimate", upper
        )
        reaches = pd.DataFrame([values - lower, upper - values]).mean().to_numpy()
        return np.asarray(reaches / NormalDist().inv_cdf((1 + wanted.level) / 2))

    def _of_collars(self, wanted: Wanted) -> dict[str, np.ndarray]:
        header = wanted.header
        survival = self._or_blank(header, _MOST_ANIMALS)
        self._refuse(
            survival > 1,
            f"{header} is {{:g}}, and a survival cannot be above 1. If it is a percentage, divide "
            "it by 100",
            survival,
        )
        errors = self._or_blank(f"{header}_se", 1)
        died, years = (self._or_blank(f"{header}_{x}", _MOST_ANIMALS) for x in ("died", "years"))
        self._refuse(died % 1 > 0, f"{header}_died is {{:g}}, which is no number of animals", died)
        self._refuse(
            died > np.ceil(years) + np.minimum(years, _FEW_DEATHS),
            (
                f"{header}_died is {{:g}}, which is more deaths than the collars of "
                f"{header}_years allow"
            ),
            died,
        )
        is_lone = (
            (np.isnan(died) != np.isnan(years)) & np.isnan(survival) & (np.fmax(died, years) > 0)
        )
        self._refuse(is_lone, f"{header}_died and {header}_years are needed together", died)
        parts = {"": survival, "_se": errors, "_died": died, "_years": years}
        return {wanted.name + ending: values for ending, values in parts.items()}

    def _refuse(self, is_wrong: np.ndarray, reason: str, values: np.ndarray) -> None:
        if is_wrong.any():
            row = int(is_wrong.argmax())
            raise self._table.fault(
                self._table.lines[row], reason.replace("{:g}", f"{values[row]:g}")
            )


def _in_every_year(path: Path, herd: pd.DataFrame) -> pd.DataFrame:
    if (filled := herd.dropna(how="all").index).empty:
        raise InputError(f"{path} has no values in the surveys' columns")
    if filled[-1] - filled[0] >= _MOST_YEARS:
        raise InputError(
            f"{path} runs from {filled[0]} to {filled[-1]}, and the limit is {_MOST_YEARS} years"
        )
    if len(idle := herd.index[(herd.index < filled[0]) | (herd.index > filled[-1])]):
        years = ", ".join(map(str, idle[:12]))
        warnings.warn(
            f"{path.name}: these rows have no values, and are left out: {years}", stacklevel=4
        )
    return herd.reindex(pd.RangeIndex(filled[0], filled[-1] + 1, name="year"))
