"""Read any table: the cells under a header, as text, labels, numbers or years."""

import copy
import itertools
import math
import re
import statistics
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Self

from abm.errors import InputError
from abm.files.tables.cells import (
    are_years,
    as_number,
    decimal_marks,
    doubtful_mark,
    full_year,
    is_figure,
    is_missing,
    label_key,
    one_spelling,
    stem_of,
    tidy_name,
    year_of,
)
from abm.files.tables.extremes import far_values, missing_codes
from abm.files.tables.header import (
    is_column_number,
    rows_of_units,
    without_row_names,
)
from abm.files.tables.reading import AS_USUAL, Header, Reading, from_header
from abm.files.tables.rows import Row
from abm.text import first_few

YEAR = ("year", "yr", "år", "aar", "jaktår", "jahr", "année", "annee", "año", "ano", "vuosi",
        "survey_year", "hunting_year", "hunt_year", "calendar_year", "yyyy")  # fmt: skip
_ROWS_IN_A_PART = 50_000
_ROWS_SAMPLED = 2000
_SHARE_OF_NUMBERS = 0.8
_CENTURY_GAP = 40
"""A longer gap between two-digit years shows that they run into a new century."""
_SPLIT = re.compile(r"(?:^|,)([1-9]\d{0,2},\d{3})(?:,|$)")
_MULTIPLES = re.compile(r"(?i)thousand|million|tusen|(?<![\d.,])(1[ ,]?)?000(?!\d)")
_OTHER_THAN_YEARS = re.compile(r"(?i)\b(months?|mos?|mths?|weeks?|wks?|days?|d)\b")
_CREDIT = re.compile(r"(?i)(sources?|notes?|kilde|references?|url) ?:|https?://")
_REMARK = re.compile(r"(?i)\D\S*(\s\S+){2}|(sources?|notes?|kilde) ?:|\*")


class Table:
    """A table holds the cells under a header.

    Names are lower case, with `_` between words. A column that the user named takes the name of its
    role.
    """

    def __init__(
        self, path: Path, most_bytes: int, keys: Header, reading: Reading = AS_USUAL
    ) -> None:
        """Read a file. Its header is the first line with one of `keys`, so titles are skipped."""
        self._take(path, list(from_header(path, most_bytes, keys, reading)), reading)

    @classmethod
    def in_parts(
        cls, path: Path, most_bytes: int, keys: Header, reading: Reading
    ) -> Iterator[Self]:
        """Read a long table as several short ones, so that its cells are never all in memory."""
        rows = from_header(path, most_bytes, keys, reading)
        header = next(rows)
        part = list(itertools.islice(rows, _ROWS_IN_A_PART))
        while True:
            later = list(itertools.islice(rows, _ROWS_IN_A_PART))
            if later and not any(row.cells != header.cells and row.filled > 1 for row in later):
                part += later
                continue
            yield cls.of_rows(path, [header, *part], reading)
            if not later:
                return
            part = later

    @classmethod
    def of_rows(cls, path: Path, rows: list[Row], reading: Reading = AS_USUAL) -> Self:
        """Make a table from rows, of which the first is the header."""
        table = cls.__new__(cls)
        table._take(path, rows, reading)
        return table

    def _take(self, path: Path, rows: list[Row], reading: Reading) -> None:
        header, *body = rows
        body = without_row_names(path, header, body)
        units = rows_of_units(body)
        self._rows = body[len(units) :]
        self._units = units[0].cells if units else []
        self.path, self.labels, self.reading = path, header.cells, reading
        while not self.labels[-1]:
            self.labels = self.labels[:-1]
        self.names = list(map(tidy_name, self.labels))
        self.lines = [row.line for row in self._rows]
        for row in units:
            self.note(f"line {row.line} is left out as units: {' '.join(row.cells)[:100]}")
        repeats = [header.line > 0 and row.cells == header.cells for row in self._rows]
        self.leave_out(repeats, "repeat the header")
        self._leave_out_notes(header)
        self._check_widths(header)
        self._name_roles(reading)
        self._blank(reading.codes)

    def _blank(self, codes: list[str]) -> None:
        """Empty the cells that hold a code for no value, in any letter case or form of number."""
        if not codes:
            return
        words, numbers = set(map(label_key, codes)), set(map(as_number, codes)) - {None}
        cells = {cell for row in self._rows for cell in row.cells}
        coded = {cell for cell in cells if label_key(cell) in words or as_number(cell) in numbers}
        self._rows = [
            Row(row.line, ["" if cell in coded else cell for cell in row.cells])
            for row in self._rows
        ]

    def _leave_out_notes(self, header: Row) -> None:
        end = len(self._rows)
        while end > 1 and header.filled > 1 and self._rows[end - 1].filled == 1:
            end -= 1
        notes = (
            place >= end and bool(_REMARK.match(row.cells[0]))
            for place, row in enumerate(self._rows)
        )
        self.leave_out(notes, "are notes under the table")
        # Spaces may part a note into many cells. Under years or dates, its first word shows it.
        firsts = [row.cells[0] for row in self._rows]
        start = next((x for x, cell in enumerate(firsts) if _CREDIT.match(cell)), 0)
        if (
            start
            and all(map(is_figure, firsts[:start]))
            and not any(map(is_figure, firsts[start:]))
        ):
            self.leave_out((x >= start for x in range(len(firsts))), "are notes under the table")

    def _check_widths(self, header: Row) -> None:
        is_even = statistics.median(len(row.cells) for row in self._rows) <= len(header.cells)
        for row in self._rows:
            is_long = is_even and len(row.cells) > len(header.cells)
            if is_long and (split := _SPLIT.search(",".join(row.cells))):
                raise self.fault(
                    row.line,
                    f"there are more cells than the header has names: if {split[1]} is "
                    "one number, write it without the comma",
                )
            if any(row.cells[len(header.cells) :]):
                raise self.fault(row.line, "there are more cells than the header has names")

    def _name_roles(self, reading: Reading) -> None:
        places = {
            role: self._place_of(label)
            for role, label in reading.named.items()
            if role not in reading.optional or tidy_name(label) in self.names
        }
        if len(set(places.values())) < len(places):
            raise InputError(f"{self.path}: one column cannot be both {' and '.join(places)}")
        self.names = [f"{name}_2" if name in places else name for name in self.names]
        for role, place in places.items():
            self.names[place] = role

    def all_of(self, names: Iterable[str]) -> list[str]:
        """List the columns that have these names, in that order, whatever their spaces or units."""
        found: dict[str, None] = {}
        for name in names:
            if name in self.names:
                found[name] = None
            found |= dict.fromkeys(self._by_stem.get(name.replace("_", ""), []))
        return list(found)

    @cached_property
    def _by_stem(self) -> dict[str, list[str]]:
        stems: dict[str, list[str]] = {}
        for name, label in zip(self.names, self.labels, strict=True):
            own = label if name == tidy_name(label) else name
            stems.setdefault(stem_of(own), []).append(name)
        return stems

    def first_of(self, names: Iterable[str]) -> str | None:
        """Give the first of these names that is a column, or `None`."""
        return next(iter(self.all_of(names)), None)

    def column(self, label: str) -> str:
        """Give the name of a column that must be there, from its header or else its number."""
        place = self._place_of(label)
        if not self.names[place]:
            self.names[place] = str(place + 1)
        return self.names[place]

    def has(self, label: str) -> bool:
        """Say whether there is a column of this header or number."""
        is_number = is_column_number(label) and int(label) <= len(self.names)
        return is_number or tidy_name(label) in self.names

    def _place_of(self, label: str) -> int:
        if not self.has(label):
            raise self.lacking(f"column {label}")
        name = tidy_name(label)
        return self.names.index(name) if name in self.names else int(label) - 1

    def header_of(self, name: str) -> str:
        """Give a column's own header as a name is written, even if it has taken a role's name."""
        return tidy_name(self.labels[self.names.index(name)])

    def stacked(self, places: Iterable[int], name: str) -> "Table":
        """Make a table of one column, which holds the columns at these places in turn."""
        stack = copy.copy(self)
        stack.labels, stack.names, stack._units = [name], [name], []
        stack._rows = [
            Row(row.line, row.cells[place : place + 1]) for place in places for row in self._rows
        ]
        stack.lines = [row.line for row in stack._rows]
        return stack

    def unit_of(self, name: str) -> str:
        """Give what a row of units says of a column, as a name is written, or else ""."""
        place = self.names.index(name)
        return tidy_name(self._units[place]) if place < len(self._units) else ""

    def _stated_unit(self, name: str) -> str:
        """Give what a column's header says in brackets, and what a row of units says of it."""
        in_brackets = re.findall(r"[(\[]([^)\]]*)", self.labels[self.names.index(name)])
        return " ".join([*in_brackets, self.unit_of(name).replace("_", " ")]).strip()

    def check_in_years(self, name: str) -> None:
        """Refuse a column of ages that is said to be in months, weeks or days."""
        words = f"{self.header_of(name).replace('_', ' ')} {self._stated_unit(name)}"
        if unit := _OTHER_THAN_YEARS.search(words):
            raise InputError(f"{self.path}: {name} is in {unit[0]}, and must be in years")

    def lacking(self, what: str) -> InputError:
        """Make the error for a column that is not there."""
        return InputError(f"{self.path} has no {what}; it has {', '.join(self.names)[:300]}")

    def note(self, words: str) -> None:
        """Tell the user how the file was read."""
        warnings.warn(f"{self.path.name}: {words}", stacklevel=3)

    def leave_out(self, marks: Iterable[bool], why: str) -> None:
        """Drop the marked rows, and say so. `why` goes on from "rows that"."""
        marks = list(marks)
        if any(marks):
            first = self.lines[marks.index(True)]
            self._rows = [row for row, mark in zip(self._rows, marks, strict=True) if not mark]
            self.lines = [row.line for row in self._rows]
            if self._rows:
                self.note(
                    f"rows that {why} are left out: {sum(marks):,} of {len(marks):,}, from line "
                    f"{first}. The other {len(self._rows):,} are read"
                )
        if not self._rows:
            rest = f" but those that {why}" if any(marks) else ""
            raise InputError(f"{self.path} has a header but no rows{rest}")

    def keep(self, where: Mapping[str, str]) -> None:
        """Drop the rows that do not have these values."""
        for label, value in where.items():
            others = [label_key(cell) != label_key(value) for cell in self.text(self.column(label))]
            if all(others):
                there = first_few(sorted(set(self.text(self.column(label)))), 12)
                raise InputError(f"{self.path} has no row where {label} is {value}: it has {there}")
            self.leave_out(others, f"have another {label} than {value}")

    def fault(self, line: int, reason: str) -> InputError:
        """Make the error for something wrong on a line."""
        return InputError(f"{self.path}, line {line}: {reason}")

    def text(self, name: str) -> list[str]:
        """Give a column's cells. A line that stops short has blanks."""
        if self.names.count(name) > 1:
            raise InputError(f"{self.path} has two columns named {name}")
        return self.at(self.names.index(name))

    def at(self, place: int) -> list[str]:
        """Give the cells of the column at this place."""
        return [row.cells[place] if place < len(row.cells) else "" for row in self._rows]

    def categories(self, name: str) -> list[str]:
        """Give a column's labels.

        Those that differ only in case or spaces get their usual spelling.
        """
        cells = self.text(name)
        spelt, note = one_spelling(Counter(cells))
        if note:
            self.note(f"under {name}, {note}")
        return list(map(spelt.__getitem__, cells))

    def respell(self, name: str, spell: Callable[[str], str]) -> None:
        """Rewrite a column's cells, in the order of the rows."""
        place = self.names.index(name)
        for row in self._rows:
            row.cells.extend([""] * (place + 1 - len(row.cells)))
            row.cells[place] = spell(row.cells[place])

    def is_numeric(self, name: str) -> bool:
        """Say whether the column has numbers, and little else."""
        cells = [cell for cell in self.text(name)[:_ROWS_SAMPLED] if not is_missing(cell)]
        return sum(as_number(cell) is not None for cell in cells) > _SHARE_OF_NUMBERS * len(cells)

    def numbers(
        self, name: str, low: float, high: float, *, whole: bool = False, screen: bool = True
    ) -> list[float]:
        """Give a column's numbers, with NaN for a missing value.

        In a column of `whole` numbers, the point of 1.936 may mark thousands. With `screen`, a
        value far outside the rest gets a warning, and is missing if it is a code such as -99.99.
        """
        cells = self.text(name)
        if whole and _MULTIPLES.search(unit := self._stated_unit(name)):
            raise InputError(f"{self.path}: {name} is given as {unit}: write its numbers in full")
        lines = dict(zip(reversed(cells), reversed(self.lines), strict=True))
        decimal = self._decimal_mark(name, lines, whole)
        read = {
            cell: math.nan if is_missing(cell) else as_number(cell, decimal)
            for cell in dict.fromkeys(cells)
        }
        cell_of = {x: cell for cell, x in read.items() if x is not None and math.isfinite(x)}
        may_guess = screen and "none" not in self.reading.codes
        codes = missing_codes(cell_of, whole=whole) if may_guess else set()
        known = {}
        for cell, value in read.items():
            if value in codes:
                value = math.nan
            if value is None or value < low or value > high:
                limits = f"a number from {low:g} to {high:g}"
                raise self.fault(lines[cell], f"{name} must be {limits}, not {cell[:60]!r}")
            known[cell] = value
        values = [known[cell] for cell in cells]
        if whole and (wholes := [value for value in values if value % 1 == 0 and value]):
            least = statistics.median(wholes) / 20
            for cell, value in known.items():
                if least >= 5 and value % 1 and 1 < value < least:
                    reason = f"{name} {cell} could be thousands, among such large whole numbers"
                    raise self.fault(lines[cell], f"{reason}: write it in full")
        for code in sorted(codes):
            cell = cell_of.pop(code)
            remedy = '. If it is a true value, give "none" as a missing code' if code > 0 else ""
            self.note(f"under {name}, {cell} is read as missing, from line {lines[cell]}{remedy}")
        if screen and (far := far_values(Counter(x for x in values if x in cell_of))):
            rest = cell_of.keys() - far
            shown = ", ".join(f"{cell_of[value]} on line {lines[cell_of[value]]}" for value in far)
            self.note(
                f"under {name}, the values are from {min(rest):g} to {max(rest):g}, except for "
                f"{shown}. That is used as it stands, so leave it blank if it is a slip or a code"
            )
        return values

    def _decimal_mark(self, name: str, lines: Mapping[str, int], whole: bool) -> str:
        """Decide whether a column's decimal mark is a point or a comma.

        It matters only for cells such as 1.234. The column's own cells count first, and then the
        rest of the table.
        """
        doubtful = {mark: cell for cell in lines if (mark := doubtful_mark(cell))}
        if not doubtful:
            return "."
        mark, cell = min(doubtful.items())
        other = "," if mark == "." else "."
        shown = decimal_marks(lines)
        if shown == {mark} and len(doubtful) == 1:
            return mark
        sure = [
            abs(as_number(text) or 0)
            for text in lines
            if not (doubtful_mark(text) or is_missing(text))
        ]
        is_large = max(sure, default=0) >= (10 if whole else 100)
        elsewhere = shown or decimal_marks(
            {text for row in self._rows[:_ROWS_SAMPLED] for text in row.cells}
        )
        if shown:
            is_plain = not is_large
        else:
            are_all_large = len(sure) >= 3 and min(sure) >= 100
            is_plain = not (whole or elsewhere or are_all_large)
        if len(doubtful) == 1:
            if whole and is_large and mark not in shown:
                are_thousands = True
            elif mark in elsewhere or (mark == "." and is_plain):
                return mark
            else:
                are_thousands = is_large or (
                    not shown and bool(elsewhere or (whole and not any(sure)))
                )
            if are_thousands:
                self.note(f"under {name}, {cell} is read as {cell.replace(mark, '')}")
                return other
        raise self.fault(
            lines[cell],
            f"{name} {cell} could be a thousand or a decimal: write it without the mark, or with "
            "a fourth decimal",
        )

    def year_column(self) -> str:
        """Find the column of years by its name, or else as the only one with nothing but years."""
        if name := self.first_of(YEAR):
            return name
        found = [name for place, name in enumerate(self.names) if are_years(self.at(place))]
        if len(found) != 1:
            raise self.lacking("column year: name it with --year")
        self.note(f"{found[0]} is taken to be the year")
        return found[0]

    def years(self, name: str) -> list[int]:
        """Give a column's years. A season such as 2008/09 is the year in which it begins."""
        cells = self.text(name)
        years = {cell: year_of(cell) for cell in dict.fromkeys(cells)}
        for cell, year in years.items():
            if year is None:
                reason = f"the year must be a whole number, or like 2008/09, not {cell[:40]!r}"
                raise self.fault(self.lines[cells.index(cell)], reason)
        known = sorted({year or 0 for year in years.values()})
        if all(year_of(f"{year // 100}/{year % 100:02}") for year in known):
            years = {cell: (year or 0) // 100 for cell, year in years.items()}
        elif known[-1] < 100 and any(
            later - earlier > _CENTURY_GAP for earlier, later in itertools.pairwise(known)
        ):
            years = {cell: full_year(year or 0) for cell, year in years.items()}
        if season := next((cell for cell, year in years.items() if as_number(cell) != year), None):
            self.note(f"{season} is read as the year {years[season]}")
        return [years[cell] or 0 for cell in cells]
