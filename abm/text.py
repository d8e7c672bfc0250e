"""Names and tables as plain text."""

import difflib
from collections.abc import Iterable, Sequence

Cells = list[list[str]]
"""A table, with its header first."""


def spoken(name: object) -> str:
    """A column's name in words."""
    return str(name).replace("_", " ")


def nearest(name: str, known: Iterable[str]) -> str | None:
    """The known name that this one is a slip for: about one letter in four may be wrong."""
    by_letters = {each.lower(): each for each in known}
    near = difflib.get_close_matches(name.lower(), by_letters, 1, 0.75)
    return by_letters[near[0]] if near else None


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """The first column is set left and the others right. A very long cell just sticks out."""
    columns = zip(*rows, strict=True)
    widths = [max(len(cell) * (len(cell) < 70) for cell in column) for column in columns]
    lines = ([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])] for name, *cells in rows)
    return "\n".join("   ".join(line).rstrip() for line in lines)
