"""Write names, numbers and tables as plain text."""

import difflib
import math
import re
from collections.abc import Iterable, Sequence

Cells = list[list[str]]
"""This holds a table as rows of text, with its header first."""
PROGRESS_VARIABLE = "PARTMIG_PROGRESS"
"""If this variable of the environment is set, a command prints its progress as lines of text."""
PROGRESS_LINE = r"progress: (\d+) of (\d+)"
_ROUNDING_ERROR = 1e-10
"""An interval has no width if its ends differ by less than this share of them, or of 1."""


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


def percent(chance: float, least_places: int = 0) -> str:
    """Write a chance as a percentage, which is never rounded to 0% or 100% unless it is so."""
    nearest_end = min(chance, 1 - chance)
    places = 0
    if 0 < nearest_end < 0.02:
        places = max(1, -math.floor(math.log10(nearest_end)) - 2)
    return f"{chance:.{max(places, least_places)}%}"


def places_for(low: float, high: float, places: int) -> int:
    """Give at least so many decimal places, and enough to show the width of an interval.

    Rounding the ends may then change the width by no more than half.
    """
    low, high = float(low), float(high)
    width = abs(high - low)
    if not math.isfinite(width) or width <= _ROUNDING_ERROR * max(abs(low), abs(high), 1):
        return places
    while abs(abs(round(high, places) - round(low, places)) - width) > width / 2:
        places += 1
    return places


def form_for(low: float, high: float, form: str) -> str:
    """Add to a format, such as ",.1f", ".0%" or ".3g", the digits that an interval needs."""
    flags, _, rest = form.partition(".")
    digits, kind = int(rest[:-1]), rest[-1]
    if kind == "%":
        return f"{flags}.{places_for(100 * low, 100 * high, digits)}%"
    size = max(abs(low), abs(high))
    whole_digits = math.floor(math.log10(size)) + 1 if kind == "g" and 0 < size < math.inf else 0
    return f"{flags}.{places_for(low, high, digits - whole_digits) + whole_digits}{kind}"


def ends(low: float, high: float, form: str) -> str:
    """Write an interval as "1.2 to 1.5", with more digits than the format's if it needs them."""
    form = form_for(low, high, form)
    return f"{low:{form}} to {high:{form}}"


def with_ends(value: float, low: float, high: float, form: str, called: str = "") -> str:
    """Write an estimate and, in brackets and to the same digits, its interval.

    What the interval is `called` comes first in the brackets.
    """
    interval = f"{called} {ends(low, high, form)}".lstrip()
    return f"{value:{form_for(low, high, form)}} ({interval})"


def percents(low: float, high: float, *within: float) -> list[str]:
    """Write the ends of a chance's interval as percentages, and then any chances within it."""
    places = places_for(100 * low, 100 * high, 0)
    return [percent(chance, places) for chance in (low, high, *within)]


def code(text: object) -> str:
    """Write any text as one code span, in which neither Markdown nor HTML acts."""
    plain = "".join(c if c.isprintable() else " " for c in str(text)).strip() or " "
    fence = "`" * (max(map(len, re.findall("`+", plain)), default=0) + 1)
    gap = " " if len(fence) > 1 else ""
    return f"{fence}{gap}{plain}{gap}{fence}"


def code_list(names: Iterable[object]) -> str:
    """Write each name as a code span, with commas between them."""
    return ", ".join(map(code, names))
