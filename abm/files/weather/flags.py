"""Read the flags with which NOAA, Environment Canada and MET Norway mark a station's values."""

import re
from typing import Any

import numpy as np
import pandas as pd

from abm.files.tables.table import Table

PRESUMED_ZERO = "P"
"""This measurement flag of NOAA's marks a missing value that was written as 0."""
_UNMEASURED = ("L", "C")
"""By these flags of Canada's, rain may have fallen, or fell and was not measured."""
_ACCUMULATED = ("A", "F")
"""By these, a day's rain includes that of the unmeasured days before it."""
_THIN_SNOW, _FIRST_SNOW = 50, 300
"""Snow of the first depth in mm can go in a day, and a winter's first fall may reach the second."""
_DAYS_OF_THAW = 7


def doubted(table: Table, name: str, is_daily: bool) -> list[bool]:
    """Say which of a column's values have a flag that says that they are wrong or unmeasured."""
    if attributes := table.first_of([f"{name}_attributes"]):
        # The flags are of measurement, quality and source. A month's rain has lost days first.
        flags = [cell.split(",") for cell in table.text(attributes)]
        if is_daily:
            return [len(x) > 2 and (x[0] == PRESUMED_ZERO or bool(x[1].strip())) for x in flags]
        return [name == "prcp" and len(x) > 3 and bool(x[2].strip()) for x in flags]
    if (canadian := canadian_flags(table, name)) is not None:
        return _unmeasured(canadian)
    failed = (cell.isalpha() and len(cell) == 1 for cell in _flags(table, name, "q", "quality"))
    measured = _flags(table, name, "m", "measurement")
    return [fails or how == PRESUMED_ZERO for fails, how in zip(failed, measured, strict=True)]


def _flags(table: Table, name: str, letter: str, word: str) -> list[str]:
    own = table.names.index(name)
    near = [
        place
        for place, other in enumerate(table.names)
        if other == f"{word}_flag" and 0 < place - own <= 2
    ]
    near += map(table.names.index, table.all_of([f"{name}_{letter}flag", f"{letter}flag_{name}"]))
    return table.at(near[0]) if near else [""] * len(table.lines)


def canadian_flags(table: Table, name: str) -> list[str] | None:
    """Give the flags of a column that has Environment Canada's, which repeat its header."""
    header = table.header_of(name)
    for place, other in enumerate(table.names):
        stem = re.fullmatch("(.+)_(?:flag|indicateur)", other)
        if stem and re.fullmatch(rf"{stem[1]}(_[a-z]+)?", header):
            return [cell.upper() if cell != "NA" else "" for cell in table.at(place)]
    return None


def _unmeasured(flags: list[str]) -> list[bool]:
    marks, is_made_up_for = [], False
    for flag in reversed(flags):
        if flag not in _UNMEASURED:
            is_made_up_for = flag in _ACCUMULATED
        marks.append(flag == "M" or (flag in _UNMEASURED and not is_made_up_for))
    return marks[::-1]


def missing_days(table: Table, name: str) -> Any:
    """Give the days that each month's value leaves out, which are GSOM's first attribute."""
    if not (attributes := table.first_of([f"{name}_attributes"])):
        return np.zeros(len(table.lines))
    found = (re.match(r"(\d\d?),", cell) for cell in table.text(attributes))
    return np.array([int(days[1]) if days else 0 for days in found])


def bare_days(days: pd.DataFrame) -> pd.Index:
    """Find the days on which Environment Canada left the snow blank because there was none.

    `days` has a `station`, `date`, `depth` in mm, `high` in degrees Celsius, and whether the depth
    `is_blank` with no flag on a day with other weather. A winter with no depth at all stays a gap.
    """
    days = days.sort_values("date")
    winter = days["date"].dt.year + (days["date"].dt.month >= 8)
    found = []
    for _, own in days.groupby(["station", winter]):
        is_read = own["depth"].notna()
        if not is_read.any():
            continue
        before, after = own["depth"].ffill(), own["depth"].bfill()
        highs = own["high"].where(~is_read).groupby(is_read.cumsum())
        has_thawed = (highs.transform("count") >= _DAYS_OF_THAW) & (highs.transform("mean") > 0)
        is_before_winter = before.isna() & (after <= _FIRST_SNOW)
        is_bare = is_before_winter | after.isna() | (before <= _THIN_SNOW) | has_thawed
        found += own.index[own["is_blank"] & is_bare].tolist()
    return pd.Index(found, dtype=int)
