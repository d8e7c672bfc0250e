"""What a cell's text means: no value, a number, a year or a label."""

import datetime
import re
import unicodedata
from collections import Counter
from collections.abc import Collection

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "."}
_MISSING |= {"\u2013", "\u2014", "..", "n.a.", "<na>", "#i/t", "<null>"}
_NO_DATA = re.compile(r"-(9{3,6}|3276[78])([.,]0+)?|-3[.,]40?\d*e\+0?38")
"""The codes of loggers and of rasters."""
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+\u2212]?[1-9]\d{0,2}([ '\u2019\u2009\u202f.,])\d{3}(\1\d{3})*([.,]\d+)?")
_DOUBTFUL = re.compile(r"[-+\u2212]?[1-9]\d{0,2}([.,])\d{3}")
_FRACTION = re.compile(r"[-+\u2212]?\d+([.,])\d+")
_SUMMARY = re.compile(
    r"(?i)\b((sub)?total[set]?|sum(ma|me)?|overall|combined|statewide|mean|average|i ?alt|gesamt"
    r"|insgesamt|yhteensä)\b|^\(?alle?( \w+s)?\)?$"
)
SEASON = re.compile(r"(?:[^\W\d]+ )?(\d{4}) ?[-/_\u2013] ?(\d{4}|\d\d?)")
_OTHER = {".": ",", ",": "."}


def is_missing(cell: str) -> bool:
    """Whether the cell has one of the usual spellings of no value."""
    return (cell := cell.casefold()) in _MISSING or bool(
        cell[0] == "-" and _NO_DATA.fullmatch(cell)
    )


def as_number(cell: str, decimal: str = ".") -> float | None:
    """The number in a cell, or `None`. `decimal` settles what 1.234 and 1,234 are."""
    if "," not in cell and (decimal == "." or "." not in cell) and _PLAIN.fullmatch(cell):
        return float(cell)
    if (mark := doubtful_mark(cell)) and mark != decimal:
        cell = cell.replace(mark, "")
    elif not mark and (grouped := _GROUPED.fullmatch(cell)):
        if (grouped[3] or " ")[0] == grouped[1] != " ":
            return None
        cell = cell.replace(grouped[1], "")
    plain = cell.replace(",", ".").replace("\u2212", "-")
    return float(plain) if _PLAIN.fullmatch(plain) else None


def lone_number(cell: str) -> float | None:
    """The same, where no column tells what a comma is. Raises `ValueError` if that matters."""
    if doubtful_mark(cell) == ",":
        raise ValueError(f"{cell} could be a thousand or a decimal: write it without the comma")
    return as_number(cell)


def doubtful_mark(cell: str) -> str:
    """The point or comma of a cell that could be either a fraction or some thousands."""
    return found[1] if (found := _DOUBTFUL.fullmatch(cell)) else ""


def decimal_marks(cells: Collection[str]) -> set[str]:
    """Those that some cell shows beyond doubt."""
    marks = set()
    for cell in cells:
        if ("." in cell or "," in cell) and not doubtful_mark(cell):
            if found := _FRACTION.fullmatch(cell):
                marks.add(found[1])
            elif (found := _GROUPED.fullmatch(cell)) and as_number(cell) is not None:
                marks.add(found[3][0] if found[3] else _OTHER[found[1]])
    return marks


def tidy_name(cell: str) -> str:
    """A header in lower case, with `_` between its words."""
    return "_".join(re.findall(r"[^\W_]+", cell.casefold()))


def label_key(cell: str) -> str:
    """The same for labels that differ only in letter case or spaces."""
    return "".join(unicodedata.normalize("NFKC", cell).casefold().split())


def year_of(cell: str) -> int | None:
    """Or `None`, if the cell is neither a whole number nor two years in turn."""
    if season := SEASON.fullmatch(cell):
        return int(season[1]) if str(int(season[1]) + 1).endswith(season[2]) else None
    value = None if is_missing(cell) else as_number(cell, "," if "," not in cell else ".")
    return int(value) if value is not None and value % 1 == 0 and 0 <= value <= 1e6 else None


def full_year(year: int) -> int:
    """For one of two digits, the latest such year that is not in the future."""
    latest = datetime.date.today().year + 1
    return latest - (latest - year) % 100


def are_years(cells: list[str]) -> bool:
    """Whether a column holds only years. Counts could lie in their range, but would not fill it."""
    years = {year_of(cell) or 0 for cell in set(cells) if not is_summary(cell)}
    if len(years) < 3 or not 1800 <= min(years) <= max(years) <= 2100:
        return False
    return max(years) - min(years) < 6 * len(years)


def is_summary(cell: str) -> bool:
    """Whether a row's label says that it sums up other rows."""
    return bool(_SUMMARY.search(cell))


def stem_of(label: str) -> str:
    """A header without its spaces, or a unit in brackets. A share of a thing is not that thing."""
    return tidy_name(re.sub(r"(?i)[(\[](?![^)\]]*(%|per|rate|/))[^)\]]*[)\]]", "", label)).replace(
        "_", ""
    )


def one_spelling(counts: Counter[str]) -> tuple[dict[str, str], str]:
    """Each label's commonest spelling, and what to say if that changes any."""
    usual: dict[str, str] = {}
    spelt = {x: usual.setdefault(label_key(x), x) for x, _ in counts.most_common()}
    pairs = [f"{x} and {y}" for x, y in spelt.items() if x != y and not is_missing(x)]
    note = (
        f"labels that differ only in letter case or spaces are read as one: {'; '.join(pairs[:5])}"
    )
    return spelt, note if pairs else ""
