"""Split a text file or a workbook into rows of cells, and set its comments aside."""

import csv
import itertools
import re
import statistics
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from abm.errors import InputError
from abm.files.kinds import kind_of
from abm.files.tables.cells import is_figure, is_missing
from abm.files.tables.excel import read_sheet
from abm.files.tables.parquet import read_parquet
from abm.files.text import read_text

MOST_COLUMNS = 5000
_SAMPLE = 1000
_CHARACTERS_SAMPLED = 200_000
_SHARE_OF_FIGURES = 0.6
_END = "\ue000"
"""This is added as a last line. Only a quote that is never closed takes it in."""
_RUN_TOGETHER = re.compile(r"(?<=\d)(?=-9{2,4}\.\d)")
"""In columns of a fixed width, a code such as -999.9 leaves no space before it."""
_DELIMITERS = "\t;|,"
"""Semicolons come before commas, which may then be decimal ones."""


class Row(NamedTuple):
    """A row is a line of the file that is not blank."""

    line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        """Count the cells that are not blank."""
        return len(self.cells) - self.cells.count("")


def read_rows(
    path: Path,
    most_bytes: int,
    sheet: str | None = None,
    is_header: Callable[[list[str]], bool] = any,
) -> Iterator[Row]:
    """Read rows of trimmed cells.

    With no `sheet`, a workbook gives the first sheet that has a header.
    """
    if (kind := kind_of(path)) == "workbook":
        return _cleaned(path, enumerate(read_sheet(path, most_bytes, sheet, is_header), 1))
    if sheet is not None and path.is_file():
        raise InputError(f"{path} is not a workbook, so it has no sheet {sheet}")
    if kind == "parquet":
        return _cleaned(path, enumerate(read_parquet(path, most_bytes), 1))
    return rows_of_text(path, read_text(path, most_bytes, code_page=True))


def rows_of_text(path: Path, text: str) -> Iterator[Row]:
    """Split text into rows. Cells may be parted by tabs, semicolons, bars, commas or spaces."""
    text = text.rstrip("\x1a")
    if "```" in text[:_CHARACTERS_SAMPLED]:  # Markdown puts these around a pasted table.
        text = re.sub(r"(?m)^```\w*$", "", text)
    if stated := re.match(r'"?sep=(.)"?\n', text):
        delimiter = stated[1]
        text = text[stated.end() - 1 :]
    else:
        delimiter = _delimiter(text[:_CHARACTERS_SAMPLED])
    if delimiter == " ":
        text = _RUN_TOGETHER.sub(" ", text.replace("\t", " "))
    return _cleaned(path, _split(path, text, delimiter))


def _delimiter(text: str) -> str:
    unquoted = re.sub(r'(?m)(?:^|(?<=[\t;|, ]))"(?:[^"\n]|""){0,2000}+"', "x", text)
    lines = [line.strip(" ") for line in unquoted.split("\n") if line.strip()]
    lines = [line for line in lines if line[:2] != "# "] or lines
    common = _common_delimiters(lines)
    if not common and len(lines) > 3:
        common = _common_delimiters(lines[len(lines) // 2 :])
    if not common:
        return " "
    # Semicolons in most rows' notes do not part cells, if the header above has only the commas.
    first = next(place for place, line in enumerate(lines) if common[0] in line)
    counts = {line.count(common[-1]) for line in lines[max(first - 1, 0) : -1]}
    if first > 0 and len(counts) == 1 and 0 not in counts:
        return common[-1]
    return common[0]


def _common_delimiters(lines: list[str]) -> list[str]:
    return [mark for mark in _DELIMITERS if sum(mark in line for line in lines) > len(lines) / 2]


def _split(path: Path, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    taken: list[str] = []
    start = 1

    def lines() -> Iterator[str]:
        for found in re.finditer(r".*\n|.+", text):
            line = found[0]
            if len(line) > MOST_COLUMNS and line.count(delimiter) >= MOST_COLUMNS:
                line = line.rstrip(delimiter + "\n") + "\n"
                if line.count(delimiter) >= MOST_COLUMNS * (10 if delimiter == " " else 1):
                    raise _too_wide(path, start)
            if not taken and line[0] == "#" and line.count('"') % 2:
                line = line.replace('"', "'")
            taken.append(line)
            yield line
        taken.append(_END)
        yield _END

    unclosed = "a quote opens here and is not closed, so later rows would be lost"
    try:
        for cells in csv.reader(lines(), delimiter=delimiter, skipinitialspace=True):
            if len(taken) > 1 and _holds_rows(taken, delimiter):
                raise InputError(f"{path}, line {start}: {unclosed}")
            if taken != [_END]:
                yield start, cells
            start += len(taken)
            taken.clear()
    except csv.Error as error:
        reason = unclosed if len(taken) > 1 else error
        raise InputError(f"{path}, line {start}: {reason}") from None


def _holds_rows(lines: list[str], delimiter: str) -> bool:
    """Say whether what was read as one row, with a note of several lines, is really several."""
    try:
        list(csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        return True
    first, *rest = (line.count(delimiter) for line in lines)
    return delimiter != " " and first * rest.count(first) > 1 and rest[-1] == first


def _too_wide(path: Path, line: int) -> InputError:
    return InputError(f"{path}, line {line}: there are over {MOST_COLUMNS:,} columns, the limit")


def _cleaned(path: Path, lines: Iterable[tuple[int, list[str]]]) -> Iterator[Row]:
    def trimmed() -> Iterator[Row]:
        for line, cells in lines:
            if any(cells[MOST_COLUMNS:]):
                raise _too_wide(path, line)
            cells = [
                (cell if cell.isascii() else _composed(cell)).strip().rstrip("\0")
                for cell in cells[:MOST_COLUMNS]
            ]
            if any(cells):
                yield Row(line, cells)

    rows = trimmed()
    sample = list(itertools.islice(rows, _SAMPLE))
    shape = _Shape(sample)
    comments = []
    has_begun = False
    for place, row in enumerate(itertools.chain(sample, rows)):
        if not _has_hash(row):
            has_begun = has_begun or shape.is_full(row)
            yield row
        elif has_begun and shape.is_data(row):
            yield row
        elif has_begun:
            comments.append(row.line)
        elif header := shape.as_header(row, sample[place + 1 : place + 2]):
            has_begun = True
            yield header
    if comments:
        note = f"lines that begin with # are left out as comments: {len(comments):,}"
        warnings.warn(f"{path.name}: {note}, from line {comments[0]}", stacklevel=2)


def _composed(cell: str) -> str:
    """Normalise a cell, so that labels that look the same are the same."""
    return unicodedata.normalize("NFC", cell).replace("\xa0", " ")


def _has_hash(row: Row) -> bool:
    return row.cells[0][:1] == "#" and not is_missing(row.cells[0])


class _Shape:
    """This holds what the rows that do not begin with # are like, to judge the others by."""

    def __init__(self, sample: list[Row]) -> None:
        self._rows = [row for row in sample if not _has_hash(row)]
        self._firsts = {row.cells[0] for row in self._rows}
        self._figures: dict[int, bool] = {}
        self._widest = max((len(row.cells) for row in self._rows), default=0)
        self._filled = statistics.median_high([row.filled for row in self._rows or sample] or [0])

    def is_full(self, row: Row) -> bool:
        return row.filled >= self._filled

    def as_header(self, row: Row, following: list[Row]) -> Row | None:
        """Give a row that begins with # as a header, or `None` if it does not look like one.

        Some programs begin their header with #, and some people name a column so.
        """
        cells = [row.cells[0].lstrip("# "), *row.cells[1:]]
        for after in following:
            if len(cells) == len(after.cells) + 1 and not cells[0]:
                cells = cells[1:]
            fits = len(cells) == len(after.cells) > 1 and all(cells[1:])
            if fits and any(map(is_figure, after.cells)) and not self._is_header(after):
                return Row(row.line, cells)
        return None

    def _is_header(self, row: Row) -> bool:
        """Say whether the row has a word over a column of figures."""
        return any(
            cell and not (is_missing(cell) or is_figure(cell)) and self._has_figures(place)
            for place, cell in enumerate(row.cells[1:], 1)
        )

    def is_data(self, row: Row) -> bool:
        """Say whether a row that begins with # holds data, as that of a ring such as #B-1 does.

        A remark does not, nor does a row that # has set aside.
        """
        if len(self._rows) < 2:
            return row.filled > 1
        first, rest = row.cells[0], row.cells[0].lstrip("# ")
        if row.filled == 1 or not rest:
            return bool(re.fullmatch(r"#\w+", first)) and self._filled <= 2
        if self._has_figures(0):
            return bool(re.fullmatch(r"#\w+", first)) and not self._is_header(row)
        is_short = 2 * row.filled < self._filled and " " in first
        is_set_aside = rest in self._firsts and not re.fullmatch(r"#\w*\d\w*", first)
        is_long = any(row.cells[self._widest :])
        return not (is_short or is_long or is_set_aside or self._is_header(row))

    def _has_figures(self, place: int) -> bool:
        if place not in self._figures:
            cells = [row.cells[place] for row in self._rows[1:] if len(row.cells) > place]
            cells = [cell for cell in cells if not is_missing(cell)]
            self._figures[place] = sum(map(is_figure, cells)) > _SHARE_OF_FIGURES * len(cells)
        return self._figures[place]
