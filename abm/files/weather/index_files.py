"""Read the layouts in which climate indices are published, where they are not plain tables."""

import itertools
import re
import statistics
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from abm.errors import InputError
from abm.files.kinds import kind_of
from abm.files.tables.cells import are_years, as_number, is_figure, is_missing, tidy_name, year_of
from abm.files.tables.reading import Reading
from abm.files.tables.rows import Row, read_rows, rows_of_text
from abm.files.tables.table import Table
from abm.files.text import read_text
from abm.files.weather.station_files import MOST_BYTES, header_test_for

SEASONS = ("djf", "jfm", "fma", "mam", "amj", "mjj", "jja", "jas", "aso", "son", "ond", "ndj")
"""These are the running means of three months, in the order of their middle months."""
_NAMES = (
    "jan|janv|januar[yi]?|janvier|ene(ro)?|dj|decjan",
    "feb|febr?uar[yi]?|f[eé]vr?(ier)?|febrero|jf|janfeb",
    "mar|march|mars|maart|m[aä]rz|mär|mrz|marzo|fm|febmar",
    "apr|april|avr(il)?|abr(il)?|ma|marapr",
    "may|ma[ij]|mei|mayo|am|aprmay",
    "jun|jun[ei]|juin|junio|mj|mayjun",
    "jul|jul[yi]|juil(let)?|julio|jj|junjul",
    "aug|august|ao[uû]t|ago(sto)?|ja|julaug",
    "sept?|september|septi?embre|as|augsep",
    "o[ck]t|o[ck]tober|oct[ou]bre|so|sepoct",
    "nov|november|novi?embre|on|octnov",
    "d[eé][csz]|de[csz]ember|d[eé]cembre|dic(iembre)?|nd|novdec",
)
"""A mean of two months, such as DJ, stands for the second."""
_SHORT_NAMES = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_TIME = re.compile(r"((?:1\d|2[01])\d\d)\*{0,3}|\d{4}([-/]\d\d?){1,2}(T.*)?|(1[6-9]|20)\d{4}")
_PSL = re.compile(r"\s*\d{4} +\d{4} *\n *\d{4}( +\S+){12}")
_DECIMAL_YEAR = re.compile(r"(1[6-9]|20)\d\d\.\d{2,}")
_WHOLE_WITH_EXPONENT = re.compile(r"\d\.\d*[eE]\+0[0-3]")
_INITIALS = list("jfmamjjasond")
_ROUNDING = 0.07
"""A decimal year may be written this share of a month too early."""
_ROWS_SEARCHED = 200
_MONTHS, _DAYS = 12, 31


def month_of(label: str) -> int | None:
    """Give the month that a header or a cell names, by a word or by its number."""
    name = tidy_name(label)
    if numbered := re.fullmatch(r"(?:x|m|mon|month)?_?(0?[1-9]|1[0-2])(_0)?", name):
        return int(numbered[1])
    for word in name.split("_"):
        for month, (spellings, season) in enumerate(zip(_NAMES, SEASONS, strict=True), 1):
            if word == season or re.fullmatch(spellings, word):
                return month
    return None


def month_places(labels: Sequence[str]) -> list[int]:
    """Give the places of January to December in a header that has each once, or else none."""
    if len(labels) < _MONTHS:
        return []
    names = list(map(tidy_name, labels))
    for start in range(min(len(names), _MONTHS)):
        if names[start : start + _MONTHS] == _INITIALS:
            return list(range(start, start + _MONTHS))
    places: dict[int, list[int]] = {}
    for place, label in enumerate(labels):
        if month := month_of(label):
            places.setdefault(month, []).append(place)
    if len(places) < _MONTHS:
        return []
    # Beside the months there may be seasons' means, or spans such as J-D.
    return [
        min(own, key=lambda place: (tidy_name(labels[place]) in SEASONS, len(labels[place])))
        for _, own in sorted(places.items())
    ]


def month_places_of(name: str, labels: Sequence[str]) -> list[int]:
    """Give the places of the twelve months whose headers have this name, as nao_jan has."""
    padded = [f"_{tidy_name(label)}_" for label in labels]
    return month_places(
        [x.replace(f"_{name}_", "_", 1) if f"_{name}_" in x else "" for x in padded]
    )


def has_months_twice(labels: Sequence[str]) -> bool:
    """Say whether a header has the twelve months of more than one series."""
    first = month_places(labels)
    rest = (x for place, x in enumerate(labels) if place not in first)
    return bool(month_places([label for label in rest if tidy_name(label) not in SEASONS]))


def read_index_table(path: Path, reading: Reading, names: Sequence[str]) -> Table | None:
    """Read a table with a column for each month, or one whose header does not name its years.

    Give `None` for any other, which is a plain table with a usual header. The `names` of the
    series that are wanted help to choose a workbook's sheet.
    """
    is_header, is_of_sheet = header_test_for(reading), header_test_for(reading, names)
    with warnings.catch_warnings(action="ignore"):
        top = list(itertools.islice(_rows_as_written(path, reading, is_of_sheet), _ROWS_SEARCHED))
    has_decimal_years = _has_decimal_years(top)
    top = list(_in_usual_form(iter(top)))
    first = next((place for place in range(len(top)) if _begins_data(top, place)), None)
    if first is None:
        return None
    above = top[:first]
    header = next((row for row in reversed(above) if month_places(row.cells)), None)
    if header is None:
        width = len(top[first].cells)
        fitting = [row for row in above if abs(len(row.cells) - width) <= 1]
        is_plain = any(is_header(row.cells) for row in fitting) and not has_decimal_years
        if is_plain or not _begin_with_times(top[first:]):
            return None
        header = _header_of_series(above, top[first:])
    if has_decimal_years:
        _note(path, "the times are read as decimal years, in which January begins at .0")
    rows = list(_in_usual_form(_rows_as_written(path, reading, is_of_sheet)))
    return _table(path, header, rows[first:], reading)


def _in_usual_form(rows: Iterator[Row]) -> Iterator[Row]:
    """Give the rows with the years running down, and written as whole years or as months."""
    top = list(itertools.islice(rows, _ROWS_SEARCHED))
    if turned := _turned(top):
        return iter(turned)
    if _has_decimal_years(top):
        return map(_with_month, itertools.chain(top, rows))
    return map(_with_plain_times, itertools.chain(top, rows))


def _turned(rows: list[Row]) -> list[Row]:
    """Turn a table with a row for each month and a column for each year. Give none for another."""
    for place, header in enumerate(rows):
        years = header.cells if _TIME.fullmatch(header.cells[0]) else header.cells[1:]
        months = rows[place + 1 : place + 1 + _MONTHS]
        if are_years(years) and month_places([row.cells[0] for row in months]):
            columns = itertools.zip_longest(
                ["year", *years], *(x.cells for x in months), fillvalue=""
            )
            return [Row(header.line, list(cells)) for cells in columns]
    return []


def _has_decimal_years(rows: list[Row]) -> bool:
    """Say whether the rows begin with times such as 1990.042, which are a month apart."""
    times = [float(row.cells[0]) for row in rows if _DECIMAL_YEAR.fullmatch(row.cells[0])]
    steps = [abs(later - earlier) * _MONTHS for earlier, later in itertools.pairwise(times)]
    return len(steps) >= _MONTHS and min(steps) > 0.8 and statistics.median(steps) < 1.2


def _with_month(row: Row) -> Row:
    if not _DECIMAL_YEAR.fullmatch(row.cells[0]):
        return row
    year, month = divmod(int(float(row.cells[0]) * _MONTHS + _ROUNDING), _MONTHS)
    return Row(row.line, [f"{year}-{month + 1:02}", *row.cells[1:]])


def _with_plain_times(row: Row) -> Row:
    """Write a year such as 1.9500000e+03 plainly, as MATLAB does not, and its month too."""
    if not _WHOLE_WITH_EXPONENT.fullmatch(row.cells[0]):
        return row
    times = [f"{float(x):.15g}" if _WHOLE_WITH_EXPONENT.fullmatch(x) else x for x in row.cells[:3]]
    return Row(row.line, [*times, *row.cells[3:]])


def _rows_as_written(
    path: Path, reading: Reading, is_header: Callable[[list[str]], bool]
) -> Iterator[Row]:
    if kind_of(path) == "workbook":
        return read_rows(
            path, MOST_BYTES, reading.sheet, lambda row: is_header(row) or bool(month_places(row))
        )
    if kind_of(path) == "text" and _PSL.match(text := read_text(path, MOST_BYTES, code_page=True)):
        return rows_of_text(path, re.sub(r'[,;|"\t]', " ", text))  # Its notes are free text.
    return read_rows(path, MOST_BYTES)


def _is_data(row: Row) -> bool:
    """Say whether a row has a year or a date near its start, and then mostly figures."""
    for place, cell in enumerate(row.cells[:4]):
        if _TIME.fullmatch(cell):
            rest = row.cells[place + 1 :]
            return 2 * sum(is_figure(x) or is_missing(x) for x in rest) > len(rest)
    return False


def _begins_data(rows: list[Row], place: int) -> bool:
    """Say whether a row is of data, and is not the first and last years with which PSL begins."""
    row, following = rows[place], rows[place + 1 : place + 2]
    is_span = row.filled == 2 and all(map(_TIME.fullmatch, row.cells[:2]))
    return _is_data(row) and not (is_span and following and following[0].filled > 2)


def _begin_with_times(rows: list[Row]) -> bool:
    """Say whether the rows begin with years or dates, and not with counts of a like size."""
    firsts = [row.cells[0] for row in rows if _is_data(row)]
    if not all(map(_TIME.fullmatch, firsts)):
        return False
    years = {int(cell[:4]) for cell in firsts}
    return max(years) - min(years) < 2 * len(years)


def _header_of_series(above: list[Row], rows: list[Row]) -> Row:
    """Give the header of rows that begin with a year or a date, from their shape if need be."""
    data = [row.cells for row in rows if _is_data(row)]
    width = max(place + 1 for cells in data for place, cell in enumerate(cells) if cell)

    def counts_to(place: int, most: int) -> bool:
        numbers = {as_number(cells[place]) for cells in data if len(cells) > place}
        return len(numbers) > 1 and numbers <= set(range(1, most + 1))

    if len(data) > 1 and all(year_of(cells[0]) for cells in data) and "/" in data[0][0]:
        times = ["year"]  # Winters, such as 1990/91.
    elif not re.fullmatch(r"\d{4}\**", data[0][0]):
        times = ["date"]
    elif width > 2 and len({cells[0] for cells in data}) < len(data) and counts_to(1, _MONTHS):
        times = ["year", "month", *(["day"] if width > 3 and counts_to(2, _DAYS) else [])]
    else:
        times = ["year"]
    is_headed = above and len(above[-1].cells) == width and all(above[-1].cells[1:])
    if is_headed and not any(is_figure(x) or re.fullmatch(r"V\d+", x) for x in above[-1].cells):
        return Row(above[-1].line, [*times, *above[-1].cells[len(times) :]])
    if times == ["year"] and width - 1 in (_MONTHS, _MONTHS + 1):
        return Row(0, ["year", *_SHORT_NAMES, "annual"][:width])
    if width == len(times) + 1:
        return Row(0, [*times, "value"])
    return Row(0, [*times, *(str(place + 1) for place in range(len(times), width))])


def _table(path: Path, header: Row, rows: list[Row], reading: Reading) -> Table:
    """Make a table of the rows of data, without the notes and repeated headers among them."""
    labels = header.cells
    if (places := month_places(labels)) and min(places) == 0:
        labels = ["year", *labels]
    at = next(place for place, cell in enumerate(rows[0].cells) if _TIME.fullmatch(cell))
    if places and len(rows[0].cells) <= len(labels) and not reading.named:
        labels = [*labels[:at], "year", *labels[at + 1 :]]
    blocks: list[list[Row]] = [[]]
    others: list[Row] = []
    codes = reading.codes
    for row in rows:
        if not (found := _TIME.fullmatch("".join(row.cells[at : at + 1]))) or not _is_data(row):
            if not others and row.filled == 1 and as_number(row.cells[0]) is not None:
                codes.append(row.cells[0])  # PSL gives its code for no value under the last year.
            others.append(row)
            continue
        row.cells[at] = found[1] or found[0]
        if others and row.cells[at] < blocks[-1][-1].cells[at] > blocks[-1][0].cells[at]:
            blocks.append([])
        elif strays := [other for other in others if not month_places(other.cells)]:
            _note(path, f"line {strays[0].line} is not a year with its values, and is left out")
        blocks[-1].append(row)
        others = []
    if lost := [row for row in others if 2 * sum(map(is_figure, row.cells)) >= max(len(labels), 3)]:
        _note(path, f"line {lost[0].line} is not a year with its values, and is left out")
    body = _chosen(path, blocks, None if kind_of(path) == "workbook" else reading.sheet)
    if places := month_places(labels):
        _check_whole_rows(path, body, max(places))
    return Table.of_rows(path, [Row(header.line, labels), *body], replace(reading, missing=codes))


def _chosen(path: Path, blocks: list[list[Row]], sheet: str | None) -> list[Row]:
    """Give one of the tables that stand under each other in a file."""
    numbers = [str(place + 1) for place in range(len(blocks))]
    if sheet is not None and sheet not in numbers:
        raise InputError(f"{path} is not a workbook, and has no table {sheet}")
    if sheet is None and len(blocks) > 1:
        _note(
            path,
            f"there are {len(blocks)} tables, and the first is read. For the one from line "
            f"{blocks[1][0].line}, set the weather's sheet to 2, or delete the first",
        )
    return blocks[numbers.index(sheet or "1")]


def _check_whole_rows(path: Path, rows: list[Row], last: int) -> None:
    """Empty a short row, unless it is the latest year's, since its months cannot be told."""
    latest = max(rows[0], rows[-1], key=lambda row: row.cells[0])
    for row in rows:
        if len(row.cells) <= last and row is not latest:
            _note(path, f"line {row.line} has fewer than twelve months, and is left out")
            row.cells[1:] = [cell if _TIME.fullmatch(cell) else "" for cell in row.cells[1:]]


def _note(path: Path, words: str) -> None:
    warnings.warn(f"{path.name}: {words}", stacklevel=3)
