"""Write names, numbers and tables as plain text."""

import difflib
import math
import re
from collections.abc import Iterable, Sequence

Cells = list[list[str]]
"""This holds a table as rows of text, with its header first."""


def spoken(name: object) -> str:
    """Write a column's name in words."""
    return str(name).replace("_", " ")


def nearest(name: str, known: Iterable[str]) -> str | None:
    """Find the known name that this one is a slip for. About one letter in four may be wrong."""
    by_letters = {each.lower(): each for each in known}
    near = difflib.get_close_matches(name.lower(), by_letters, 1, 0.75)
    return by_letters[near[0]] if near else None


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Lay out a table, with the first column set left and the others right.

    A very long cell just sticks out.
    """
    columns = zip(*rows, strict=True)
    widths = [
        max((len(cell) for cell in column if len(cell) < 70), default=0) for column in columns
    ]
    lines = ([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])] for name, *cells in rows)
    return "\n".join("   ".join(line).rstrip() for line in lines)


def capital(words: str) -> str:
    """Make the first letter a capital, and leave the others as they are."""
    return words[:1].upper() + words[1:]


def in_a_row(items: Sequence[str], word: str = "and") -> str:
    """Join the items as in "a, b and c"."""
    return f" {word} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(number: int, noun: str) -> str:
    """Write a number with its noun, as in "1 year" or "1,200 years"."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def first_few(items: Sequence[object], most: int, rest: str = "others") -> str:
    """List at most so many items, and count the rest, as in "a, b and 5 others"."""
    listed = ", ".join(map(str, items[:most]))
    if len(items) > most:
        return f"{listed} and {len(items) - most} {rest}"
    return listed


def percent(chance: float) -> str:
    """Write a chance as a percentage, which is never rounded to 0% or 100% unless it is so."""
    nearest_end = min(chance, 1 - chance)
    places = 0
    if 0 < nearest_end < 0.02:
        places = max(1, -math.floor(math.log10(nearest_end)) - 2)
    return f"{chance:.{places}%}"


def code(text: object) -> str:
    """Write any text as one code span, in which neither Markdown nor HTML acts."""
    plain = "".join(c if c.isprintable() else " " for c in str(text)).strip() or " "
    fence = "`" * (max(map(len, re.findall("`+", plain)), default=0) + 1)
    gap = " " if len(fence) > 1 else ""
    return f"{fence}{gap}{plain}{gap}{fence}"


def code_list(names: Iterable[object]) -> str:
    """Write each name as a code span, with commas between them."""
    return ", ".join(map(code, names))
