"""Read a herd's records: a row for each year, and a column for each thing that was surveyed."""

import warnings
from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from abm.errors import InputError
from abm.files.tables.cells import is_summary, tidy_name
from abm.files.tables.table import YEAR, Reading, Table

_MOST_BYTES = 20_000_000
_MOST_YEARS = 300
_MOST_ANIMALS = 1e10


def read_herd(
    path: Path, headers: Mapping[str, str], others: Mapping[str, str], reading: Reading
) -> pd.DataFrame:
    """Read the records by year, with no year left out between the first and the last.

    `headers` maps the names that the columns are given to the file's headers. `others` are the
    headers that something else reads.
    """
    table = Table(path, _MOST_BYTES, [*YEAR, *headers.values()], reading)
    when = table.year_column()
    table.leave_out(map(is_summary, table.text(when)), "are totals or means")
    if lacking := [header for header in headers.values() if tidy_name(header) not in table.names]:
        raise InputError(
            f"{path} has no column {', '.join(lacking)}, which the scenario's surveys name. "
            "If yours has another header, add it to the survey, as in headers = "
            '{ counted = "Total" }. If you have no such data, add an empty column. The file has '
            f"{', '.join(table.labels)[:400]}"
        )
    lines: dict[int, int] = {}
    for line, year in zip(table.lines, table.years(when), strict=True):
        if year in lines:
            raise table.fault(line, f"the year {year} is repeated from line {lines[year]}")
        lines[year] = line
    values = {
        name: table.numbers(tidy_name(header), 0, _MOST_ANIMALS, whole=True)
        for name, header in headers.items()
    }
    read = {when, *map(tidy_name, [*headers.values(), *others.values()])}
    columns = zip(table.labels, table.names, strict=True)
    if unused := [label for label, name in columns if name not in read]:
        note = (
            f"{path.name}: no survey of the scenario names {', '.join(unused)}, so the fit leaves "
            f"{'them' if len(unused) > 1 else 'it'} out"
        )
        warnings.warn(note, stacklevel=3)
    return _in_every_year(path, pd.DataFrame(values, list(lines)).sort_index())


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
