"""Work out what the top of a table holds: a header or none, R's row names, and rows of units."""

import re
import statistics
import warnings
from pathlib import Path

from abm.files.tables.cells import are_years, is_figure, is_missing
from abm.files.tables.rows import Row

_ROWS_SAMPLED = 200
_SHARE_OF_FIGURES = 0.8
_MOST_ROWS_OF_UNITS = 2
_MOST_NAMES_TO_A_ROW = 10
"""A subset of a table keeps its rows' numbers, which so may pass the number of rows."""
_SPREADSHEET_ERROR = re.compile(r"#.+[!?]")
_UNIT = re.compile(
    r"(?i)[(\[].*[)\]]|.*[%°/].*|[mck]?m|in(ch(es)?)?|ft|k?g|ha|(deg(rees?)?[ _]?)?[cf]|deg.*|utc|"
    r"y+(-?m+(-?d+)?)?|y(ea)?rs?|days?|n|no\.?|#|numbers?|counts?|animals|ind(ividuals)?\.?|head|"
    r"index|unitless|dimensionless|thousands?|millions?"
)


def is_column_number(label: str) -> bool:
    """Say whether a label could be a column's number, counted from 1."""
    return bool(re.fullmatch("[1-9][0-9]{0,2}", label))


def place_of_header(rows: list[Row], places: list[int]) -> int:
    """Choose the header among the rows at these places, each of which has a usual name in it.

    Where spaces part the cells, a title can look like a header. It gives way to a later row of
    words that stands just above the figures, if only that one fits the rows under it.
    """
    usual = statistics.median_low(row.filled for row in rows[places[-1] :])
    first = next((place for place in places if rows[place].filled >= usual), places[0])
    for place in range(first + 1, len(rows)):
        if 2 * sum(map(is_figure, rows[place].cells)) > rows[place].filled:
            later, width = rows[place - 1].cells, len(rows[place].cells)
            is_header = place - 1 in places and all(x and not is_figure(x) for x in later)
            do_fit = all(len(row.cells) == width for row in rows[first : place - 1])
            return place - 1 if is_header and len(later) == width and not do_fit else first
    return first


def with_any_header(path: Path, rows: list[Row]) -> list[Row]:
    """Give the rows from the header on, for a table whose columns are named by their numbers.

    The first full row is a header if it has only words that come nowhere else. Otherwise the
    columns' numbers are made the header.
    """
    usual = statistics.median_low(row.filled for row in rows[:_ROWS_SAMPLED])
    start = 0
    while rows[start].filled < usual and _is_title(rows[start], rows[start + 1 :]):
        start += 1
    first, rest = rows[start], rows[start + 1 :]
    if _has_only_new_words(first, rest) and not any(map(is_missing, first.cells[1:])):
        _note(path, f"line {first.line} is taken to be the header")
        return rows[start:]
    if start:
        _note(path, f"the lines before line {first.line} are taken to be a title")
    width = max(len(row.cells) for row in rows[start:])
    return [Row(0, [str(place + 1) for place in range(width)]), *rows[start:]]


def _is_title(row: Row, rest: list[Row]) -> bool:
    return not is_figure(row.cells[0]) and _has_only_new_words(Row(0, row.cells[:1]), rest)


def _has_only_new_words(row: Row, rest: list[Row]) -> bool:
    words = {cell for cell in row.cells if not is_missing(cell)}
    return not any(map(is_figure, words)) and all(words.isdisjoint(other.cells) for other in rest)


def without_row_names(path: Path, header: Row, rows: list[Row]) -> list[Row]:
    """Drop the first cell of each row, if it is one of the row names for which R writes no header.

    They are taken for such only if they number the rows, or repeat another column.
    """
    if not rows or any(len(row.cells) != len(header.cells) + 1 for row in rows):
        return rows
    firsts = [row.cells[0] for row in rows]
    if len(set(firsts)) < len(firsts) or not any(row.cells[-1] for row in rows):
        return rows
    numbers = [int(cell) for cell in firsts if re.fullmatch("[0-9]{1,9}", cell)]
    is_numbering = len(numbers) == len(rows) > 1 and max(numbers) < _MOST_NAMES_TO_A_ROW * len(rows)
    is_copy = len(rows) > 2 and any(
        all(row.cells[place] == row.cells[0] for row in rows)
        for place in range(1, len(rows[0].cells))
    )
    is_numbering = is_numbering and not are_years(firsts)
    may_be_thousands = all(re.fullmatch(r"\d{1,3},\d{3}", ",".join(row.cells[-2:])) for row in rows)
    if may_be_thousands or not (is_numbering or is_copy):
        return rows
    _note(path, "the first column has no header, and is left out as R's row names")
    return [Row(row.line, row.cells[1:]) for row in rows]


def rows_of_units(rows: list[Row]) -> list[Row]:
    """Give the rows just under a header that hold units, and no data."""
    found: list[Row] = []
    for place, row in enumerate(rows[:_MOST_ROWS_OF_UNITS]):
        if any(is_figure(cell) or _SPREADSHEET_ERROR.fullmatch(cell) for cell in row.cells):
            break
        below = rows[place + 1 : _ROWS_SAMPLED]
        words = {
            cell
            for column, cell in enumerate(row.cells)
            if not is_missing(cell) and _has_figures(below, column)
        }
        are_words = len(words) > 1 and not any(re.search(r"\d", word) for word in words)
        are_dashes = not "".join(row.cells).strip("-\u2013")
        if not (are_words or are_dashes or any(map(_UNIT.fullmatch, words))):
            break
        found.append(row)
    return found


def _has_figures(rows: list[Row], place: int) -> bool:
    cells = [cell for row in rows for cell in row.cells[place : place + 1] if not is_missing(cell)]
    return sum(map(is_figure, cells)) > _SHARE_OF_FIGURES * len(cells)


def _note(path: Path, words: str) -> None:
    warnings.warn(f"{path.name}: {words}", stacklevel=3)
