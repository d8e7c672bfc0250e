"""Read a projection matrix."""

import itertools
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.files.kinds import kind_of
from abm.files.tables.cells import (
    as_number,
    decimal_marks,
    is_figure,
    is_missing,
    label_key,
    lone_number,
)
from abm.files.tables.rows import Row, read_rows, rows_of_text
from abm.files.text import read_text
from abm.text import first_few

_MOST_BYTES = 2_000_000
_MOST_CLASSES = 200
_RATE_LIMIT = 1e9
_GAPS = ("", "-", "--", ".", "\u2013", "\u2014")
_R_INDEX = re.compile(r"\[(,\d+|\d+,)\]")
_IN_BRACKETS = re.compile(r"\s*\[[-+\d\s.,;eE\[\]]*\]\s*;?\s*")


Numbers = list[list[float | None]]


def read_matrix(path: Path, sheet: str | None = None) -> Any:
    """Read a square of numbers. It may have headings and a column of labels, as R writes it."""
    rows = list(_rows(path, sheet))
    while (
        len(rows) > 2
        and rows[0].filled == 1 < rows[-1].filled
        and all(as_number(cell) is None for cell in rows[0].cells)
    ):
        del rows[0]  # A title.
    while rows and all(len(row.cells) > len(rows) and not row.cells[0] for row in rows):
        rows = [Row(row.line, row.cells[1:]) for row in rows]  # An empty column of a sheet.
    rows = _with_zeros(path, _without_remarks(path, rows))
    body, cells = _without_labels(rows, _numbers(path, rows))
    _check_square(path, body, cells)
    matrix = np.array(cells, float)
    return matrix[:, _order_of_columns(rows[0], body)] if len(body) < len(rows) else matrix


def _rows(path: Path, sheet: str | None) -> Iterator[Row]:
    """Give a table's rows, also where the matrix is as R, MATLAB or NumPy prints it."""
    if sheet is None and kind_of(path) == "text":
        text = read_text(path, _MOST_BYTES, code_page=True)
        if _R_INDEX.search(text):
            return rows_of_text(path, _R_INDEX.sub(" ", text))
        if _IN_BRACKETS.fullmatch(text):
            return rows_of_text(path, re.sub(r"[\[,]", " ", re.sub(r"[\];]", "\n", text)))
    return read_rows(path, _MOST_BYTES, sheet)


def _with_zeros(path: Path, rows: list[Row]) -> list[Row]:
    """Put 0 for each blank or dash in the square, since that is how papers print a zero."""
    body = rows[1:] if _has_headings(rows) else rows
    end = max((x + 1 for row in body for x, cell in enumerate(row.cells) if cell), default=0)
    start = end - len(body)
    if start not in (0, 1) or any(len(row.cells) < end for row in body):
        return rows
    gaps = [(row, x) for row in body for x in range(start, end) if row.cells[x] in _GAPS]
    for row, place in gaps:
        row.cells[place] = "0"
    if gaps:
        note = f"blanks and dashes are read as 0: {len(gaps):,}, from line {gaps[0][0].line}"
        warnings.warn(f"{path.name}: {note}", stacklevel=3)
    return rows


def _without_remarks(path: Path, rows: list[Row]) -> list[Row]:
    """Leave out a row of totals, and all rows of words at the top but the fullest."""
    top = list(itertools.takewhile(lambda row: not any(map(is_figure, row.cells)), rows))
    headings = max(top, key=lambda row: sum(not is_missing(x) for x in row.cells), default=None)
    extra = [row for row in top if row is not headings and len(top) < len(rows)]
    if len(rows) > 2 and rows[-1].cells[0].casefold() in ("total", "sum"):
        extra.append(rows[-1])
    if extra:
        lines = first_few([row.line for row in extra], 5)
        warnings.warn(f"{path.name}: these lines are left out: {lines}", stacklevel=3)
    lost = {row.line for row in extra}
    return [row for row in rows if row.line not in lost]


def _has_headings(rows: list[Row]) -> bool:
    """Say whether the first row holds words, or numbers that name the stages as the rows do."""
    if len(rows) < 2:
        return False
    corner, *across = rows[0].cells
    if any(map(_is_word, across)) or len(rows[0].cells) == len(rows[1].cells) - 1 == len(rows) - 1:
        return True
    numbers = [as_number(cell) for cell in rows[0].cells if cell]
    counts_up = numbers in [list(range(first, first + len(rows) - 1)) for first in (0, 1)]
    if corner and counts_up and len(rows) > 2:
        return True
    down = [row.cells[0] for row in rows[1:]]
    while across and not across[-1]:
        across.pop()
    if (corner and not _is_word(corner)) or len(across) != len(down):
        return False
    are_labels = all(map(_is_word, down)) or (_do_rise(down) and all(map(str.isdecimal, down)))
    return across == down or (are_labels and _do_rise(across))


def _is_word(cell: str) -> bool:
    return not (cell in _GAPS or is_missing(cell) or is_figure(cell))


def _do_rise(cells: list[str]) -> bool:
    numbers = [number for number in map(as_number, cells) if number is not None]
    return len(numbers) == len(cells) and numbers == sorted(set(numbers))


def _order_of_columns(headings: Row, rows: list[Row]) -> list[int]:
    """Give the columns in the order of the rows, if both have the same labels."""
    down = [label_key(next((x for x in row.cells if x and not is_figure(x)), "")) for row in rows]
    across = [key for key in map(label_key, headings.cells) if key in down]
    if len(set(down)) == len(rows) and sorted(across) == sorted(down):
        return list(map(across.index, down))
    return list(range(len(rows)))


def _numbers(path: Path, rows: list[Row]) -> Numbers:
    has_commas = decimal_marks({cell for row in rows for cell in row.cells}) == {","}
    try:
        return [
            [as_number(cell, ",") if has_commas else lone_number(cell) for cell in row.cells]
            for row in rows
        ]
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def _without_labels(rows: list[Row], cells: Numbers) -> tuple[list[Row], Numbers]:
    while cells and all(row[-1:] == [None] for row in cells):
        cells = [row[:-1] for row in cells]
    has_headings = _has_headings(rows)
    if has_headings:
        rows, cells = rows[1:], cells[1:]
    if (
        cells
        and all(len(row) == len(cells) + 1 for row in cells)
        and (has_headings or _is_word(rows[0].cells[0]))
    ):
        cells = [row[1:] for row in cells]
    return rows, cells


def _check_square(path: Path, rows: list[Row], cells: Numbers) -> None:
    if not 0 < len(cells) <= _MOST_CLASSES:
        raise InputError(
            f"{path} has {len(cells):,} rows, and a matrix has from 1 to {_MOST_CLASSES}"
        )
    for row, values in zip(rows, cells, strict=True):
        if len(values) != len(cells):
            raise InputError(
                f"{path}, line {row.line}: a matrix is square, but there are {len(cells)} "
                f"rows and this one has {len(values)} cells"
            )
        if not all(value is not None and 0 <= value < _RATE_LIMIT for value in values):
            raise InputError(f"{path}, line {row.line}: each cell must be a number from 0 up")
