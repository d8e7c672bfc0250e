"""Read the layouts in which NOAA, Environment Canada and MET Norway give a station's record."""

import itertools
import re
import warnings
from collections.abc import Callable, Collection
from pathlib import Path
from typing import NamedTuple

from abm.errors import InputError
from abm.files.kinds import kind_of
from abm.files.tables.cells import is_figure, stem_of, tidy_name
from abm.files.tables.dates import has_date_parts
from abm.files.tables.header import is_column_number
from abm.files.tables.reading import Reading, header_test
from abm.files.tables.rows import Row, read_rows
from abm.files.tables.table import YEAR, Table
from abm.files.text import read_text
from abm.files.weather.flags import canadian_flags
from abm.files.weather.long_layouts import (
    ELEMENT,
    FIXED_WIDTH,
    VALUE,
    fixed_width,
    has_only_whole_values,
    long_values,
    noaa_header,
    side_by_side,
)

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
    "timestamp",
    "time",
)
STATION = (
    "station",
    "climate_id",
    "id_climatologique",
    "climate_identifier",
    "stasjon",
    "source_id",
    "station_id",
    "site_id",
    "station_name",
)
_NOAAS = ("prcp", "snwd", "tmax", "dsnd", "emsd", "dx32", "dx90")
_ROWS_SEARCHED = 100
_LENGTHS = {"mm": 1.0, "cm": 10.0, "m": 1000.0, "in": 25.4, "inches": 25.4, "ft": 304.8}
_STEMS = {
    "prcp": (
        "prcp(_d_1)?|(total_|daily_)?precip(itation)?(_increment|_sum|_total|_amount)?|précip_tot|"
        "nedbør|(total_)?rain(fall)?(_sum)?"
    ),
    "snwd": (
        "snwd(_i_1)?|snow_?depth(_max)?|snow_(on_)?(the_)?(grnd|ground)|neige_au_sol|snødybde|"
        "depth_of_snow"
    ),
    "tmax": (
        "t_?max(_d_1)?|max(imum)?_(air_)?temp(erature)?|(air_)?temp(erature)?(_2m)?_max(imum)?|"
        "maksimumstemperatur"
    ),
}
_LOOKS_LIKE = {
    "prcp": "^prec|precip|rain",
    "snwd": "snow.*(depth|ground|grnd)|depth.*snow",
    "tmax": "max.*temp|temp.*max",
}
_WORDS = {"prcp": "rain", "snwd": "snow depth", "tmax": "highest temperature"}
_UNIT = r"(?:_in)?(?:_deg(?:rees)?)?_(?:deg|â_)?(?P<unit>[a-z]+)(?:_start_of_day_values)?"
_SITE = r"(?:.+_\d+_)?"
"""SNOTEL may put the site's name and number before each header."""
_DEGREES = {"c": (1.0, 0.0), "f": (1 / 1.8, 32.0), "k": (1.0, 273.15)}
_DEGREES |= {"celsius": _DEGREES["c"], "fahrenheit": _DEGREES["f"]}
_BY_MAKER = {
    "prcp": (
        "total_precip(itation)?|nedbør_(døgn|mnd)|precipitation_(24_h|month)|"
        "sum_precipitation_amount_p1[dm]"
    ),
    "snwd": "snow_on_ground|snow_grnd|snødybde|surface_snow_thickness",
    "tmax": (
        "max_temp(erature)?|maksimumstemperatur_døgn|maximum_air_temperature_24_h|"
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


def header_test_for(reading: Reading, names: Collection[str] = ()) -> Callable[[list[str]], bool]:
    """Make the test of whether a row is the header of a table of weather."""
    keys = {*DATE, *YEAR, *itertools.filterfalse(is_column_number, names)}
    has_key = header_test(keys, reading)

    def test(cells: list[str]) -> bool:
        return has_key(cells) or has_date_parts(cells) or not keys.isdisjoint(map(tidy_name, cells))

    return test


def read_station_table(path: Path, reading: Reading, names: set[str]) -> tuple[Table, bool]:
    """Read a station's file as a table with a row for each date.

    Also say whether it is in tenths, as NOAA stores its daily records.
    """
    is_header = header_test_for(reading, names)
    text = ""
    with warnings.catch_warnings(action="ignore"):  # Reading the table gives the same warnings.
        if kind_of(path) == "text" and reading.sheet is None:
            text = read_text(path, MOST_BYTES, code_page=True)
            if FIXED_WIDTH.match(text.lstrip()):
                return side_by_side(path, fixed_width(path, text), _is_wanted, reading), True
        rows = read_rows(path, MOST_BYTES, reading.sheet, is_header)
        top = list(itertools.islice(rows, _ROWS_SEARCHED))
    has_time = header_test_for(reading)
    if any(row.filled > 1 and has_time(row.cells) and all(row.cells) for row in _above_data(top)):
        is_header = has_time  # A title may well name the index that is wanted.
    has_long_header = any(_is_long_header(row.cells) for row in top)
    if not has_long_header and (noaa := noaa_header(top)):
        start, header = noaa
        body = (
            row
            for row in itertools.chain(top[start:], rows)
            if not start or row.cells != top[start - 1].cells
        )
        table = Table.of_rows(path, [Row(0, header), *body])
        is_stored = not start or "qflag" in header or table.text("date")[0].isdecimal()
        return _by_date(table, reading), is_stored and has_only_whole_values(table)
    table = Table(path, MOST_BYTES, is_header, reading)
    if table.first_of(ELEMENT) and table.first_of(VALUE) and table.first_of(DATE):
        is_compact = table.text(table.first_of(DATE) or "")[0].isdecimal()
        is_stored = bool(table.first_of(["element"]) and (is_compact or table.first_of(["qflag"])))
        return _by_date(table, reading), is_stored and has_only_whole_values(table)
    titles = "\n".join(text.split("\n", table.lines[0])[: table.lines[0] - 2])
    if "snwd" in table.names and re.search(r"(?i)(snow|snwd)[^,;\n]{0,40}\b(cm|centimet)", titles):
        table.names[table.names.index("snwd")] = "snwd_cm"
    return table, False


def _above_data(rows: list[Row]) -> list[Row]:
    """Give the row just above the first that begins with a figure, if there is one."""
    first = next((place for place, row in enumerate(rows) if is_figure(row.cells[0])), 0)
    return rows[first - 1 : first] if first else []


def _is_long_header(cells: list[str]) -> bool:
    """Say whether a header names the date, element, value and flags, or has no flags to name."""
    stems = set(map(stem_of, cells))
    groups: list[tuple[str, ...]] = [DATE, ELEMENT, VALUE]
    if len(cells) > len(groups) + 1:
        groups.append(("qflag", "quality_flag", "fl_q", "attributes", "quality_code"))
    return all(not stems.isdisjoint(map(stem_of, group)) for group in groups)


def _is_wanted(element: str) -> bool:
    return element in _NOAAS or any(re.fullmatch(x, element) for x in _BY_MAKER.values())


def _by_date(table: Table, reading: Reading) -> Table:
    values = long_values(table, table.first_of(DATE) or "", table.first_of(STATION))
    return side_by_side(table.path, values, _is_wanted, reading)


def columns_with_units(table: Table) -> dict[str, Column]:
    """Find the columns whose units are told, under NOAA's names for them.

    A column of rain, snow or heat is refused if it has another name and nothing tells its unit.
    """
    found: dict[str, Column] = {}
    for key, stem in _STEMS.items():
        if key in table.reading.named:
            names = [key]
        else:  # All precipitation comes before rain alone.
            names = sorted(filter(None, table.names), key=lambda name: "rain" in name)
        if columns := [column for name in names if (column := _with_unit(table, key, name))]:
            found[key] = columns[0]
            if others := [x.name for x in columns[1:] if "rain" not in x.name]:
                table.note(f"{columns[0].name} is read, and not {', '.join(others)}")
        elif key not in table.names:
            for name in (name for name in names if re.fullmatch(stem, name)):
                example = {"prcp": "(mm)", "snwd": "(cm) or (mm)", "tmax": "(C) or (F)"}[key]
                raise InputError(
                    f"{table.path} does not say the unit of {name}: end its header with {example}"
                )
            _note_passed_over(table, key)
    return found


def _with_unit(table: Table, key: str, name: str) -> Column | None:
    """Describe a column, if it is of this element and its header or its maker tells its unit."""
    if key in table.reading.named:
        stem, header = ".+?", table.header_of(name)
    else:
        stem, header = f"{_SITE}(?:{_STEMS[key]})", name
    for words in (header, f"{header}_{table.unit_of(name)}"):
        if given := re.fullmatch(stem + _UNIT, words):
            if key == "tmax" and given["unit"] in _DEGREES:
                return Column(name, *_DEGREES[given["unit"]])
            if key != "tmax" and given["unit"] in _LENGTHS:
                return Column(name, _LENGTHS[given["unit"]])
    is_norwegian = bool(set(NORWEGIAN_DATE) & set(table.names))
    if re.fullmatch(_BY_MAKER[key], name):
        is_makers = (
            is_norwegian
            or bool(table.first_of(["climate_identifier", "source_id", f"{name}_qflag"]))
            or canadian_flags(table, name) is not None
            or not name.isascii()
            or "_p1" in name
            or "surface" in name
        )
    else:
        is_makers = is_norwegian and (name, key) == ("snow_depth", "snwd")
    return Column(name, 10.0 if key == "snwd" else 1.0) if is_makers else None


def _note_passed_over(table: Table, key: str) -> None:
    """Warn of a column that looks like an element of which none was found."""
    for name in table.names:
        if re.search(_LOOKS_LIKE[key], name) and not name.endswith("flag"):
            if key == "prcp" and re.search("accum|cumul|^prec_i_", name):
                table.note(f"{name} is a running total, and is not read: give each day's own rain")
            else:
                table.note(
                    f"{name} is not read. If it is each day's {_WORDS[key]}, name it as {key} in "
                    "the weather's headers"
                )
            return
