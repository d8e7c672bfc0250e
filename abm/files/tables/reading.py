"""Hold what the user has said about how to read a file, and find its header by that."""

import itertools
import warnings
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Self

from abm.errors import InputError
from abm.files.tables.cells import (
    stem_of,
    tidy_name,
)
from abm.files.tables.header import (
    is_column_number,
    place_of_header,
    with_any_header,
)
from abm.files.tables.rows import Row, read_rows

_MOST_TITLES = 100
_LONGEST_LABEL = 200

Header = Collection[str] | Callable[[list[str]], bool]
"""A header is known by names of which it has one, or by a test of a row's cells."""
Codes = str | float | Sequence[str | float]
"""These are one or more codes that stand for a missing value."""


@dataclass(frozen=True)
class Reading:
    """This holds what the user has said about how to read a file."""

    sheet: str | None = None
    dates: str | None = None
    """This is the order of a date's parts: dmy, mdy or ymd."""
    columns: Mapping[str, str | int | None] = field(default_factory=dict)
    """This maps the name of a role, such as animal, to the header or number of its column."""
    optional: frozenset[str] = frozenset()
    """The columns of these roles were named for another file, so this one may lack them."""
    missing: Codes = ()
    """Cells that hold one of these codes are read as blank. With "none", no nines are guessed."""

    def __post_init__(self) -> None:
        if self.dates not in (None, "dmy", "mdy", "ymd"):
            raise InputError(f"dates must be dmy, mdy or ymd, not {self.dates!r}")

    @property
    def named(self) -> dict[str, str]:
        """Give the roles that the user has named a column for, with those headers."""
        return {role: str(label) for role, label in self.columns.items() if label not in (None, "")}

    @property
    def has_numbers(self) -> bool:
        """Say whether a column is named by its number, so that the file may have no header."""
        own = (label for role, label in self.named.items() if role not in self.optional)
        return any(map(is_column_number, own))

    @property
    def codes(self) -> list[str]:
        """List the codes for a missing value, as text."""
        given = [self.missing] if isinstance(self.missing, str | int | float) else self.missing
        return [str(code).strip() for code in given]

    def check_roles(self, key: str, known: Collection[str]) -> None:
        """Refuse a column that the scenario's `key` names for a role that there is not."""
        if odd := [role for role in self.columns if role not in known]:
            raise InputError(f"{key} has no {odd[0]}: it takes {', '.join(known)}")

    @property
    def for_other_files(self) -> Self:
        """Give the reading for a command's other files, which use these headers if they can."""
        return replace(self, sheet=None, optional=frozenset(self.columns))


AS_USUAL = Reading()


def header_test(keys: Header, reading: Reading) -> Callable[[list[str]], bool]:
    """Make the test of whether a row is the header. A column that the user named also shows it."""
    named = {tidy_name(label) for label in reading.named.values() if not is_column_number(label)}
    stems = set() if callable(keys) else {stem_of(key) for key in keys if not is_column_number(key)}

    def test(cells: list[str]) -> bool:
        if any(
            stem_of(cell) in stems or tidy_name(cell) in named
            for cell in cells
            if 0 < len(cell) < _LONGEST_LABEL
        ):
            return True
        return callable(keys) and keys(cells)

    return test


def from_header(path: Path, most_bytes: int, keys: Header, reading: Reading) -> Iterator[Row]:
    """Give a file's rows from its header on, without the titles above it."""
    is_header = header_test(keys, reading)
    rows = read_rows(path, most_bytes, reading.sheet, is_header)
    top = list(itertools.islice(rows, _MOST_TITLES))
    if not (places := [place for place, row in enumerate(top) if is_header(row.cells)]):
        if top and reading.has_numbers:
            return itertools.chain(with_any_header(path, top), rows)
        names = "the usual names" if callable(keys) else f"a column {' or '.join(list(keys)[:3])}"
        first = f"; its first line is {', '.join(top[0].cells)[:200]}" if top else ""
        raise InputError(
            f"{path} has no header with {names}{first}. Add one, or name the columns by number"
        )
    start = place_of_header(top, places)
    if above := [row.line for row in top[:start] if row.filled >= max(top[start].filled, 3)]:
        note = f"rows above the header are left out: {len(above)}, from line {above[0]}"
        warnings.warn(f"{path.name}: {note}", stacklevel=4)
    return itertools.chain(top[start:], rows)
