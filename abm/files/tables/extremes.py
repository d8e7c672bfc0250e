"""Find the values that lie far outside the rest of their column."""

import itertools
import re
from collections.abc import Collection, Mapping, Sequence

_NINES = re.compile(r"9{2,}|9+\.9+")
_TIMES_THE_LARGEST = 2
_TIMES_THE_LARGEST_FOR_99 = 5
"""A code is so many times the size of any other value. A true 99 is likelier than a true 99.99."""
_WIDTHS_AWAY = 5
"""A far value lies this many times the range of the rest beyond them."""
_FEWEST_OTHERS, _FEWEST_ROWS = 4, 10
"""The rest are so many distinct values, or two or more with so many rows for each far one."""
_MOST_AT_AN_END = 3


def missing_codes(values: Collection[float], *, whole: bool = False) -> set[float]:
    """Find the codes for no value, such as -99.99 and 9999, among a column's distinct values.

    Nines are a code only where they do not fit in. Among `whole` numbers of animals, 99 is none.
    """
    nines = {value for value in values if _is_nines(value)}
    if not nines:
        return set()
    rest = [value for value in values if value not in nines]
    if not rest:
        return {value for value in nines if value <= -99}
    largest, least = max(map(abs, rest)), min(rest)
    codes = set()
    for value in nines:
        times = _TIMES_THE_LARGEST_FOR_99 if value in (99, 9.9) else _TIMES_THE_LARGEST
        if (value <= -99 and least >= 0) or (
            abs(value) > times * largest and not (value == 9.9 or (whole and value == 99))
        ):
            codes.add(value)
    return codes


def far_values(counts: Mapping[float, int]) -> list[float]:
    """List the few values that a wide gap parts from the rest. Each comes with its rows' number.

    A narrower gap will do for one that is written as codes are, such as -9.
    """
    ordered, rows = sorted(counts), sum(counts.values())
    most = min(_MOST_AT_AN_END, max(1, len(ordered) // 5))
    found: list[float] = []
    for low, high in itertools.product(range(most + 1), repeat=2):
        end = len(ordered) - high
        outside, others = ordered[:low] + ordered[end:], end - low
        are_rare = rows > _FEWEST_ROWS * sum(counts[value] for value in outside)
        is_judged = others >= _FEWEST_OTHERS or (others > 1 and are_rare)
        if is_judged and len(outside) > len(found):
            found = outside if _are_far(outside, ordered[low], ordered[end - 1]) else found
    return found


def _are_far(values: Sequence[float], least: float, greatest: float) -> bool:
    gap = max(_WIDTHS_AWAY * (greatest - least), abs(least) / 2, abs(greatest) / 2)
    gaps = (gap / _WIDTHS_AWAY if _is_like_a_code(value) else gap for value in values)
    return all(
        not least - x <= value <= greatest + x for value, x in zip(values, gaps, strict=True)
    )


def _is_like_a_code(value: float) -> bool:
    return value == -9 or (value < 0 and _is_nines(value))


def _is_nines(value: float) -> bool:
    return bool(_NINES.fullmatch(f"{abs(value):.7g}"))
