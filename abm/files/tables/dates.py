"""Read a column of dates, and never guess between day-first and month-first."""

import datetime
import re
from collections.abc import Mapping
from contextlib import suppress

from abm.files.tables.cells import as_number, full_year, is_missing
from abm.files.tables.table import YEAR, Table

_MONTHS = "january february march april may june july august september october november december"
_MONTH = ("month", "mon", "mo", "mnth", "mm", "måned", "monat", "mois")
_DAY = ("day", "dy", "day_of_month", "dag", "jour")
_DAY_OF_YEAR = ("doy", "day_of_year", "yday", "julian_day", "julian", "jday")
DATE_PARTS = (*_MONTH, *_DAY, *_DAY_OF_YEAR)
_CLOCK = re.compile(r"(?i)[T ,:_]+\d\d?:\d\d.*|(?<=\d{4})[T ]\d\d\.?\d\d.*|^[a-z]*day,? |(?<=\d)Z$")
_YEAR_FIRST = re.compile(
    r"(\d{4})(?:[-/.] ?(\d\d?)(?:[-/.] ?(\d\d?))?|(\d\d)(\d\d)(?:\d{4,6})?)(?:[T ].*)?"
)
_THREE = re.compile(r"(\d\d?)([-/. ]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?:[T ].*)?")
_NAMED = re.compile(
    r"(?:(\d{4}|\d\d?)(?:st|nd|rd|th)?[-./ ]*)?([a-z]{3,9})[-.,/ ]*"
    r"(?:(\d\d?)(?:st|nd|rd|th)?[-,/ ]+)?(\d{4}|\d\d?)(?:[t ,:].*)?"
)
_SERIAL = re.compile(r"\d{4,5}([.,]\d+)?|\d[.,]\d+[Ee]\+0?4")
_DAY_ZERO = datetime.date(1899, 12, 30)
_SERIALS = range(25_569, 60_000)
"""These are a spreadsheet's day numbers from 1970 on. R's count from 1970, and are lower."""
Parts = tuple[str, str, str]


def date_cells(table: Table, name: str | None) -> list[str] | None:
    """Give the column's dates as text, without their times of day.

    With no column, join each date from the columns of its parts, or give `None` if there are none.
    """
    if name:
        known = {cell: _CLOCK.sub("", cell) for cell in set(table.text(name))}
        return [known[cell] for cell in table.text(name)]
    year, month, day, day_of_year = map(table.first_of, (YEAR, _MONTH, _DAY, _DAY_OF_YEAR))
    if not (year and (month or day_of_year)):
        return None
    parts = (year, month, day) if month and (day or not day_of_year) else (year, day_of_year)
    rows = list(zip(*(table.text(part) for part in parts if part), strict=True))
    joined = {row: _joined(row, is_by_day=parts[1] == day_of_year) for row in set(rows)}
    return [joined[row] for row in rows]


def _joined(parts: tuple[str, ...], is_by_day: bool) -> str:
    if any(map(is_missing, parts)):
        return ""
    year, *rest = (re.sub(r"[.,]0+$", "", part) for part in parts)
    year = str(full_year(int(year))) if re.fullmatch("[0-9]{1,2}", year) else year
    return f"{year} day {rest[0]}" if is_by_day else "-".join([year, *rest, "1"][:3])


def has_date_parts(cells: list[str]) -> bool:
    """Say whether a header has a month, or a day of the year."""
    return any(cell.casefold() in _MONTH + _DAY_OF_YEAR for cell in cells)


def read_dates(table: Table, name: str | None, order: str | None = None) -> list[datetime.date]:
    """Read a date for each row.

    A month with no day is read as its first. `order` is the usual one for the kind of file.
    """
    cells = date_cells(table, name) or []
    lines = dict(zip(reversed(cells), reversed(table.lines), strict=True))
    dates = as_dates(table, lines, order, maybe_monthly=True)
    return [dates[cell] for cell in cells]


def as_dates(
    table: Table, lines: Mapping[str, int], order: str | None = None, *, maybe_monthly: bool
) -> dict[str, datetime.date]:
    """Give the date in each cell.

    `lines` maps the cells to their lines in the file. A monthly record may date each month by its
    first.
    """
    threes = {cell: found for cell in lines if (found := _THREE.fullmatch(cell))}
    if threes:
        order = table.reading.dates or order or _only_order(table, lines, threes, maybe_monthly)
    serials = {cell: int(as_number(cell) or 0) for cell in lines if _SERIAL.fullmatch(cell)}
    has_serials = max(serials.values(), default=0) in _SERIALS
    dates = {}
    date: datetime.date | None
    for cell in sorted(lines, key=lines.__getitem__):
        if cell in serials and has_serials:
            date = _DAY_ZERO + datetime.timedelta(serials[cell])
        elif found := re.fullmatch(r"([12]\d{3}) day (\d{1,3})", cell):
            date = datetime.date(int(found[1]), 1, 1) + datetime.timedelta(int(found[2]) - 1)
        elif cell in threes:
            date = _date(_in_order(threes[cell], order or ""))
        else:
            date = _date(_parts(cell, maybe_monthly))
        if not date or (" day " in cell and str(date.year) != cell[:4]):
            raise table.fault(lines[cell], f"{cell[:40]!r} is not a date: write it as YYYY-MM-DD")
        dates[cell] = date
    return dates


def _only_order(
    table: Table, lines: Mapping[str, int], threes: Mapping[str, re.Match[str]], maybe_monthly: bool
) -> str:
    orders = _orders(list(threes.values()), maybe_monthly)
    if len(orders) == 1:
        return orders[0]
    if orders:
        reason = "could be day-first or month-first: give --dates " + " or ".join(orders)
    else:
        reason = "begins dates that fit no one order of day and month: write them as YYYY-MM-DD"
    cell = min(threes, key=lines.__getitem__)
    raise table.fault(lines[cell], f"{cell!r} {reason}")


def _parts(cell: str, maybe_monthly: bool) -> Parts | None:
    if found := _YEAR_FIRST.fullmatch(cell):
        return found[1], found[2] or found[4], found[3] or found[5] or "1"
    if maybe_monthly and (found := re.fullmatch(r"(\d\d?)[-/.](\d{4})", cell)):
        return found[2], found[1], "1"
    if maybe_monthly and (found := re.fullmatch(r"((?:1[6-9]|20)\d\d)[Mm]?(\d\d)", cell)):
        return found[1], found[2], "1"
    if maybe_monthly and (found := re.fullmatch(r"(\d{4})[-/ ]?([A-Za-z]{3,9})", cell)):
        cell = f"{found[2]} {found[1]}"
    if not (found := _NAMED.fullmatch(cell.casefold())) or (found[1] and found[3]):
        return None
    year, day = found[4], found[1] or found[3] or "1"
    if len(day) == 4:
        year, day = day, year
    if len(year) < 4 and not (found[1] or found[3] or maybe_monthly):
        return None
    months = (
        str(number) for number, name in enumerate(_MONTHS.split(), 1) if name.startswith(found[2])
    )
    return year, next(months, "0"), day


def _in_order(found: re.Match[str], order: str) -> Parts:
    parts = dict(zip(order, found.group(1, 3, 4), strict=True))
    return parts["y"], parts["m"], parts["d"]


def _date(parts: Parts | None) -> datetime.date | None:
    with suppress(ValueError):
        if parts:
            year, month, day = map(int, parts)
            return datetime.date(full_year(year) if len(parts[0]) <= 2 else year, month, day)
    return None


def _orders(dates: list[re.Match[str]], maybe_monthly: bool) -> list[str]:
    """List the orders of day, month and year in which every date exists.

    The year is last, unless the dates speak against it.
    """
    orders = [
        order
        for order in ("dmy", "mdy", "ymd")
        if all(_date(_in_order(date, order)) for date in dates)
    ]
    firsts, seconds, lasts = ({int(date[group]) for date in dates} for group in (1, 3, 4))
    has_dashes = dates[0][2] == "-"
    fewest_firsts = 2 * len(lasts) if has_dashes else len(lasts)
    is_year_last = len(firsts) >= fewest_firsts or "mdy" in orders[:1]
    if "ymd" in orders[1:] and is_year_last:
        orders.remove("ymd")
    if maybe_monthly and len(dates) >= 12 and {1} in (firsts, seconds) and firsts != seconds:
        by_month = "dmy" if firsts == {1} else "mdy"
        return [by_month] if by_month in orders else orders
    return orders
