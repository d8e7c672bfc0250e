"""Read the layouts in which NOAA, Environment Canada and MET Norway give a station's record."""

import calendar
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from abm.errors import InputError
from abm.files.tables.cells import as_number, tidy_name
from abm.files.tables.dates import has_date_parts
from abm.files.tables.excel import is_workbook
from abm.files.tables.rows import Row, rows_of_text
from abm.files.tables.table import YEAR, Reading, Table
from abm.files.text import read_text

MOST_BYTES = 100_000_000
NORWEGIAN_DATE = ("tid_norsk_normaltid", "time_norwegian_mean_time")
DATE = (
    "date",
    "date_time",
    "local_date",
    "reference_time",
    *NORWEGIAN_DATE,
    "date_heure",
    "dato",
    "datum",
)
STATION = (
    "station",
    "climate_id",
    "id_climatologique",
    "climate_identifier",
    "stasjon",
    "source_id",
    "station_id",
)
_ELEMENT, _VALUE = ("element", "datatype", "element_id"), ("value", "data_value")
_FIXED_WIDTH = re.compile(r"(\S{11})(\d{4})(0[1-9]|1[0-2])([A-Z][A-Z0-9*]{3})(?=[ \d-]{5})")
_FIRST_DAY_AT, _DAY_WIDTH, _VALUE_WIDTH, _QUALITY_AT = 21, 8, 5, 6
"""These are the places and widths in a line of a .dly file. The last is within a day."""
_DAILY = ("prcp", "snwd", "tmax")
_LENGTHS = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4, "inches": 25.4}
_STEMS = {
    "prcp": "prcp|(total_)?precip(itation)?|précip_tot|nedbør|rain(fall)?",
    "snwd": "snwd|snow_?depth|snow_on_(the_)?(grnd|ground)|neige_au_sol|snødybde",
    "tmax": "tmax|max(imum)?_(air_)?temp(erature)?|temp(erature)?_max|maksimumstemperatur",
}
_BY_MAKER = {
    "prcp": (
        "total_precipitation|nedbør_(døgn|mnd)|precipitation_(24_h|month)|"
        "sum_precipitation_amount_p1[dm]"
    ),
    "snwd": "snow_on_ground|snødybde|surface_snow_thickness",
    "tmax": (
        "max_temperature|maksimumstemperatur_døgn|maximum_air_temperature_24_h|"
        "max_air_temperature_p1d"
    ),
}
"""Environment Canada and MET Norway give rain in mm, snow in cm and heat in degrees Celsius."""


class Column(NamedTuple):
    """This describes a column whose header or maker tells its unit."""

    name: str
    unit: float
    """One of the column's units is this many millimetres, or degrees Celsius."""
    zero: float = 0.0


def read_station_table(path: Path, reading: Reading, names: set[str]) -> tuple[Table, bool]:
    """Read a station's file as a table with a row for each date.

    Also say whether it is in tenths, as NOAA stores its daily records.
    """
    text = ""
    if not is_workbook(path) and reading.sheet is None:
        with warnings.catch_warnings(action="ignore"):
            text = read_text(path, MOST_BYTES, code_page=True)
        if _FIXED_WIDTH.match(text.lstrip()):
            return _side_by_side(path, _fixed_width(path, text), reading), True
        if re.match(r"\W*\w{3,12}\W+[-\d]{8,10}\W+[A-Z][A-Z0-9]{3}\W", text):
            header = ["station", "date", "element", "value", "mflag", "qflag", "sflag", "hour"]
            table = Table.of_rows(path, [Row(0, header), *rows_of_text(path, text)], reading)
            return _side_by_side(path, _long(table), reading), True
    keys = {*DATE, *YEAR, *names}
    table = Table(
        path,
        MOST_BYTES,
        lambda cells: (
            bool(keys & set(map(tidy_name, cells)))
            or has_date_parts(cells)
            or "referenceTime" in cells
        ),
        reading,
    )
    if not (table.first_of(_ELEMENT) and table.first_of(_VALUE) and table.first_of(DATE)):
        above = "\n".join(text.split("\n", table.lines[0])[: table.lines[0] - 2])
        if "snwd" in table.names and re.search(
            r"(?i)(snow|snwd)[^,;\n]{0,40}\b(cm|centimet)", above
        ):
            table.names[table.names.index("snwd")] = "snwd_cm"
        return table, False
    is_stored = bool(table.first_of(["qflag"])) and bool(table.first_of(["element"]))
    values = map(as_number, table.text(table.first_of(_VALUE) or ""))
    by_date = _side_by_side(path, _long(table), reading)
    return by_date, is_stored and not any(value and value % 1 for value in values)


Value = tuple[int, str, str, str, str, str]
"""A value comes as its line, station, date and element, its own text, and its quality flag."""


def _fixed_width(path: Path, text: str) -> Iterator[Value]:
    """Yield the values in one of NOAA's .dly files.

    A line is a month of one element. A day has five places for its value, and three flags.
    """
    for line, words in enumerate(text.split("\n"), 1):
        if not (found := _FIXED_WIDTH.match(words)):
            if words.strip():
                raise InputError(f"{path}, line {line}: this is not a line of a .dly file")
        elif (element := found[4].lower()) in _DAILY:
            for day in range(calendar.monthrange(max(int(found[2]), 1), int(found[3]))[1]):
                start = _FIRST_DAY_AT + _DAY_WIDTH * day
                own = words[start : start + _DAY_WIDTH]
                if len(own) < _VALUE_WIDTH:
                    raise InputError(f"{path}, line {line}: this line stops before its month ends")
                date = f"{found[2]}-{found[3]}-{day + 1}"
                value = own[:_VALUE_WIDTH].strip()
                flag = own[_QUALITY_AT : _QUALITY_AT + 1].strip()
                yield line, found[1], date, element, value, flag


def _long(table: Table) -> Iterator[Value]:
    def cells(*names: str) -> list[str]:
        return table.text(name) if (name := table.first_of(names)) else [""] * len(table.lines)

    flags = cells("qflag", "quality_flag", "fl_q")
    if "attributes" in table.names:
        flags = [[*cell.split(","), ""][1] for cell in cells("attributes")]
    elements = map(tidy_name, cells(*_ELEMENT))
    columns = cells(*STATION, "id"), cells(*DATE), elements, cells(*_VALUE), flags
    return zip(table.lines, *columns, strict=True)


def _side_by_side(path: Path, values: Iterator[Value], reading: Reading) -> Table:
    days: dict[tuple[str, str], tuple[int, dict[str, str]]] = {}
    elements: dict[str, bool] = {}
    for line, station, date, element, value, flag in values:
        if element not in elements:
            makers = (re.fullmatch(pattern, element) for pattern in _BY_MAKER.values())
            elements[element] = element in (*_DAILY, "dsnd", "emsd", "dx32", "dx90") or any(makers)
        if elements[element]:
            own = days.setdefault((station, date), (line, {}))[1]
            if own.setdefault(element, value) != value:
                raise InputError(f"{path}, line {line}: this date came before, with other values")
            own[f"{element}_qflag"] = flag
    names = [name + end for name in filter(elements.get, elements) for end in ("", "_qflag")]
    if not names:
        raise InputError(f"{path} has no rain, snow depth or highest temperature")
    rows = (
        Row(line, [*key, *(own.get(name, "") for name in names)])
        for key, (line, own) in days.items()
    )
    return Table.of_rows(
        path, [Row(0, ["station", "date", *names]), *rows], Reading(dates=reading.dates)
    )


def columns_with_units(table: Table) -> dict[str, Column]:
    """Find the columns whose units are told, under NOAA's names for them.

    A column of rain, snow or heat is refused if it has another name and nothing tells its unit.
    """
    found: dict[str, Column] = {}
    is_norwegian = bool(set(NORWEGIAN_DATE) & set(table.names))
    is_makers = (
        is_norwegian
        or bool(table.first_of(["climate_identifier", "source_id"]))
        or any(name.endswith("_qflag") for name in table.names)
    )
    for key, stem in _STEMS.items():
        for name in sorted(table.names, key=lambda name: name.startswith("rain")):
            given = re.fullmatch(
                rf"(?:{stem})(?:_in)?(?:_deg(?:rees)?)?_(?P<unit>[a-z]+)(?:_start_of_day_values)?",
                name,
            )
            unit = given["unit"] if given else ""
            if key == "tmax" and unit in ("c", "f"):
                found.setdefault(
                    key, Column(name, 1.0) if unit == "c" else Column(name, 1 / 1.8, 32.0)
                )
            elif key != "tmax" and unit in _LENGTHS:
                found.setdefault(key, Column(name, _LENGTHS[unit]))
            elif (
                re.fullmatch(_BY_MAKER[key], name)
                and (is_makers or not name.isascii() or "_p1" in name or "surface" in name)
            ) or (is_norwegian and name == "snow_depth" and key == "snwd"):
                found.setdefault(key, Column(name, 10.0 if key == "snwd" else 1.0))
        if key not in (*found, *table.names):
            for name in (name for name in table.names if re.fullmatch(stem, name)):
                example = {"prcp": "(mm)", "snwd": "(cm) or (mm)", "tmax": "(C) or (F)"}[key]
                raise InputError(
                    f"{table.path} does not say the unit of {name}: end its header with {example}"
                )
    return found


def failed_checks(table: Table, name: str, is_daily: bool) -> list[bool]:
    """Say which of a column's values have one of NOAA's quality flags."""
    if attributes := table.first_of([f"{name}_attributes"]):
        # The flags are of measurement, quality and source. A month's rain has lost days first.
        cells = table.text(attributes)
        if not is_daily and name != "prcp":
            return [False] * len(cells)
        place = 1 if is_daily else 2
        flags = (cell.split(",") for cell in cells)
        return [len(row) > place + 1 and bool(row[place].strip()) for row in flags]
    own = table.names.index(name)
    near = [
        place
        for place, other in enumerate(table.names)
        if other == "quality_flag" and 0 < place - own <= 2
    ]
    near += map(table.names.index, table.all_of([f"{name}_qflag", f"qflag_{name}"]))
    if not near:
        return [False] * len(table.lines)
    return [cell.isalpha() and len(cell) == 1 for cell in table.at(near[0])]
