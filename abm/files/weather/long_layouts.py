"""Read a station's record that has one value to a row or to a place, as NOAA and Frost give it."""

import calendar
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from abm.errors import InputError
from abm.files.tables.cells import as_number, is_figure, is_missing, tidy_name
from abm.files.tables.reading import Reading
from abm.files.tables.rows import Row
from abm.files.tables.table import Table
from abm.files.weather.flags import PRESUMED_ZERO

FIXED_WIDTH = re.compile(r"(\S{11})(\d{4})(0[1-9]|1[0-2])([A-Z][A-Z0-9*]{3})(?=[ \d-]{5})")
_FIRST_DAY_AT, _DAY_WIDTH, _VALUE_WIDTH = 21, 8, 5
"""These are the places and widths in a line of a .dly file. A day's flags follow its value."""
ELEMENT, VALUE = ("element", "datatype", "element_id"), ("value", "data_value")
_ELEMENTS = {"prcp", "snwd", "tmax", "tmin", "tavg", "tobs", "snow", "awnd"}
_STATION = re.compile(r"(GHCND:)?[A-Z]{2}[A-Z0-9]{9}")
_DATE = re.compile(r"(1[7-9]|2\d)\d{6}|\d{1,4}[-/.]\d\d?[-/.]\d{1,4}(\D.*)?")
_FROST_DOUBTS = ("6", "7")
"""These are Frost's quality codes for a very uncertain and for an erroneous value."""


class Value(NamedTuple):
    """This is one element's value at a station on a date."""

    line: int
    station: str
    date: str
    element: str
    text: str
    is_doubted: bool


def fixed_width(path: Path, text: str) -> Iterator[Value]:
    """Yield the values in one of NOAA's .dly files.

    A line is a month of one element. A day has five places for its value, and three flags.
    """
    for line, words in enumerate(text.split("\n"), 1):
        if not (found := FIXED_WIDTH.match(words)):
            if words.strip():
                raise InputError(f"{path}, line {line}: this is not a line of a .dly file")
        elif (element := found[4].lower()) in ("prcp", "snwd", "tmax"):
            for day in range(calendar.monthrange(max(int(found[2]), 1), int(found[3]))[1]):
                start = _FIRST_DAY_AT + _DAY_WIDTH * day
                own = words[start : start + _DAY_WIDTH]
                if len(own) < _VALUE_WIDTH:
                    raise InputError(f"{path}, line {line}: this line stops before its month ends")
                date = f"{found[2]}-{found[3]}-{day + 1}"
                flags = own[_VALUE_WIDTH:]
                value = own[:_VALUE_WIDTH].strip()
                yield Value(
                    line, found[1], date, element, value, _is_doubted(flags[:1], flags[1:2])
                )


def _is_doubted(how: str, quality: str) -> bool:
    quality = quality.strip()
    return how == PRESUMED_ZERO or (quality.isalpha() and len(quality) == 1)


def noaa_header(top: list[Row]) -> tuple[int, list[str]] | None:
    """Know NOAA's daily records with a row for each value by what their first rows hold.

    Give the place of the first row of data, and a header for it.
    """
    for start, row in enumerate(top):
        places = [place for place, cell in enumerate(row.cells) if cell.lower() in _ELEMENTS]
        dates = [place for place, cell in enumerate(row.cells) if _DATE.fullmatch(cell)]
        if len(places) != 1 or not dates:
            continue
        element = places[0]
        if not is_figure("".join(row.cells[element + 1 : element + 2])):
            return None
        names = [f"column_{place + 1}" for place in range(max(len(x.cells) for x in top[start:]))]
        stations = [place for place, cell in enumerate(row.cells) if _STATION.fullmatch(cell)]
        if stations or (dates[0] and not is_figure(row.cells[dates[0] - 1])):
            names[(stations or [dates[0] - 1])[0]] = "station"
        names[element : element + 2] = ["element", "value"]
        for place, flag in enumerate(["mflag", "qflag"], element + 2):
            cells = {cell for other in top[start:] for cell in other.cells[place : place + 1]}
            if place < len(names) and all(is_missing(x) or len(x) == 1 for x in cells):
                names[place] = flag
        names[dates[0]] = "date"
        return start, names
    return None


def long_values(table: Table, date: str, station: str | None) -> Iterator[Value]:
    """Yield the values of a table that has an element and a value in each row."""

    def cells(*names: str | None) -> list[str]:
        name = table.first_of(filter(None, names))
        return table.text(name) if name else [""] * len(table.lines)

    hows = cells("mflag", "measurement_flag", "fl_m")
    qualities = cells("qflag", "quality_flag", "fl_q")
    if "attributes" in table.names:
        flags = [[*cell.split(","), ""] for cell in cells("attributes")]
        hows, qualities = [row[0] for row in flags], [row[1] for row in flags]
    doubts = [
        _is_doubted(how, quality) or code.removesuffix(".0") in _FROST_DOUBTS
        for how, quality, code in zip(hows, qualities, cells("quality_code"), strict=True)
    ]
    elements = map(tidy_name, cells(*ELEMENT))
    values = list(
        map(Value, table.lines, cells(station, "id"), cells(date), elements, cells(*VALUE), doubts)
    )
    return _at_usual_hours(values, cells("time_offset"))


def _at_usual_hours(values: list[Value], offsets: list[str]) -> Iterator[Value]:
    """Keep the series that MET Norway prefers, where Frost gives a day's value at several hours."""
    are_usual = [
        offset == ("PT18H" if "temperature" in value.element else "PT6H")
        for value, offset in zip(values, offsets, strict=True)
    ]
    usual = {value[1:4] for value, is_usual in zip(values, are_usual, strict=True) if is_usual}
    for value, is_usual in zip(values, are_usual, strict=True):
        if is_usual or value[1:4] not in usual:
            yield value


def has_only_whole_values(table: Table) -> bool:
    """Say whether no value has decimals, as none has where NOAA stores them in tenths."""
    values = map(as_number, set(table.text(table.first_of(VALUE) or "")))
    return not any(value and value % 1 for value in values)


def side_by_side(
    path: Path, values: Iterator[Value], is_wanted: Callable[[str], bool], reading: Reading
) -> Table:
    """Make a table with a row for each date, and a column and a flag for each wanted element."""
    days: dict[tuple[str, str], tuple[int, dict[str, str]]] = {}
    elements: dict[str, bool] = {}
    for line, station, date, element, text, is_doubted in values:
        if element not in elements:
            elements[element] = is_wanted(element)
        if elements[element]:
            own = days.setdefault((station, date), (line, {}))[1]
            if own.setdefault(element, text) != text:
                raise InputError(f"{path}, line {line}: this date came before, with other values")
            own[f"{element}_qflag"] = "X" if is_doubted else ""
    names = [name + end for name in filter(elements.get, elements) for end in ("", "_qflag")]
    if not names:
        raise InputError(f"{path} has no rain, snow depth or highest temperature")
    rows = (
        Row(line, [*key, *(own.get(name, "") for name in names)])
        for key, (line, own) in days.items()
    )
    header = Row(0, ["station", "date", *names])
    return Table.of_rows(path, [header, *rows], Reading(dates=reading.dates, missing=reading.codes))
