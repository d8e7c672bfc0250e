"""Work out what a cell's text means: no value, a number, a year or a label."""

import datetime
import re
import unicodedata
from collections import Counter
from collections.abc import Collection

_MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "none", "-", "."}
_MISSING |= {"\u2013", "\u2014", "..", "n.a.", "<na>", "#i/t", "<null>"}
_NO_DATA = re.compile(
    r"-(9{3,6}|3276[78])([.,]0+)?|-3[.,]40?\d*e\+0?38|-?9[.,]969\d*e\+0?36|\*{3,}"
)
"""This matches what loggers, rasters, NetCDF and Fortran write for a missing value."""
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[-+\u2212]?[1-9]\d{0,2}([ '\u2019\u2009\u202f.,])\d{3}(\1\d{3})*([.,]\d+)?")
_DOUBTFUL = re.compile(r"[-+\u2212]?[1-9]\d{0,2}([.,])\d{3}")
_FRACTION = re.compile(r"[-+\u2212]?\d+([.,])\d+")
_SUMMARY = re.compile(
    r"(?i)\b((sub)?total[set]?|sum(ma|me)?|overall|combined|statewide|mean|average|i ?alt|gesamt"
    r"|insgesamt|yhteensä)\b|^\(?alle?( \w+s)?\)?$"
)
SEASON = re.compile(r"(?:[^\W\d]+ )?(\d{4}) ?[-/_\u2013] ?(\d{4}|\d\d?)")
_OTHER_MARK = {".": ",", ",": "."}
_LARGEST_YEAR = 1e6
_EARLIEST_LIKELY_YEAR, _LATEST_LIKELY_YEAR = 1800, 2100
_FEWEST_YEARS = 3
_WIDEST_MEAN_GAP = 6


def is_missing(cell: str) -> bool:
    """Say whether the cell has one of the usual spellings of no value."""
    cell = cell.casefold()
    return cell in _MISSING or bool(cell[0] in "-9*" and _NO_DATA.fullmatch(cell))


def as_number(cell: str, decimal: str = ".") -> float | None:
    """Give the number in a cell, or `None`. `decimal` settles what 1.234 and 1,234 are."""
    if "," not in cell and (decimal == "." or "." not in cell) and _PLAIN.fullmatch(cell):
        return float(cell)
    if (mark := doubtful_mark(cell)) and mark != decimal:
        cell = cell.replace(mark, "")
    elif not mark and (grouped := _GROUPED.fullmatch(cell)):
        separator, fraction = grouped[1], grouped[3]
        if fraction and fraction[0] == separator:
            return None
        cell = cell.replace(separator, "")
    plain = cell.replace(",", ".").replace("\u2212", "-")
    return float(plain) if _PLAIN.fullmatch(plain) else None


def is_figure(cell: str) -> bool:
    """Say whether the cell is a number or a date."""
    return as_number(cell) is not None or bool(re.fullmatch(r"\d[-\d/.: T]+Z?", cell))


def lone_number(cell: str) -> float | None:
    """Give the number in a cell that has no column to tell what a comma means.

    Raise `ValueError` if the comma could mark either decimals or thousands.
    """
    if doubtful_mark(cell) == ",":
        raise ValueError(f"{cell} could be a thousand or a decimal: write it without the comma")
    return as_number(cell)


def doubtful_mark(cell: str) -> str:
    """Give the cell's point or comma if it could mark either decimals or thousands, or else ""."""
    return found[1] if (found := _DOUBTFUL.fullmatch(cell)) else ""


def decimal_marks(cells: Collection[str]) -> set[str]:
    """Give the decimal marks that some cell shows beyond doubt."""
    marks = set()
    for cell in cells:
        if ("." in cell or "," in cell) and not doubtful_mark(cell):
            if found := _FRACTION.fullmatch(cell):
                marks.add(found[1])
            elif (found := _GROUPED.fullmatch(cell)) and as_number(cell) is not None:
                marks.add(found[3][0] if found[3] else _OTHER_MARK[found[1]])
    return marks


def tidy_name(cell: str) -> str:
    """Put a header in lower case, with `_` between its words."""
    return "_".join(re.findall(r"[^\W_]+", cell.casefold()))


def label_key(cell: str) -> str:
    """Give a key that is the same for labels that differ only in letter case or spaces."""
    return "".join(unicodedata.normalize("NFKC", cell).casefold().split())


def year_of(cell: str) -> int | None:
    """Give the cell's year, or `None` if it is neither a whole number nor two years in turn."""
    if season := SEASON.fullmatch(cell):
        return int(season[1]) if str(int(season[1]) + 1).endswith(season[2]) else None
    value = None if is_missing(cell) else as_number(cell, "," if "," not in cell else ".")
    if value is not None and value % 1 == 0 and 0 <= value <= _LARGEST_YEAR:
        return int(value)
    return None


def full_year(year: int) -> int:
    """Give the latest year that ends in these two digits and is no later than next year."""
    latest = datetime.date.today().year + 1
    return latest - (latest - year) % 100


def are_years(cells: list[str]) -> bool:
    """Say whether a column holds only years.

    Counts could lie in their range, but would not fill it.
    """
    years = {year_of(cell) or 0 for cell in set(cells) if not is_summary(cell)}
    if len(years) < _FEWEST_YEARS:
        return False
    if min(years) < _EARLIEST_LIKELY_YEAR or max(years) > _LATEST_LIKELY_YEAR:
        return False
    return max(years) - min(years) < _WIDEST_MEAN_GAP * len(years)


def is_summary(cell: str) -> bool:
    """Say whether a row's label marks it as a summary of other rows."""
    return bool(_SUMMARY.search(cell))


def stem_of(label: str) -> str:
    """Give a header without its spaces, and without any unit in brackets.

    Brackets that tell of a share or a rate stay, since a share of a thing is not that thing.
    """
    without_unit = re.sub(r"(?i)[(\[](?![^)\]]*(%|per|rate|/))[^)\]]*[)\]]", "", label)
    return tidy_name(without_unit).replace("_", "")


def one_spelling(counts: Counter[str]) -> tuple[dict[str, str], str]:
    """Give each label's commonest spelling, and a note for the user if that changes any."""
    usual: dict[str, str] = {}
    spelt = {label: usual.setdefault(label_key(label), label) for label, _ in counts.most_common()}
    pairs = [f"{old} and {new}" for old, new in spelt.items() if old != new and not is_missing(old)]
    note = (
        f"labels that differ only in letter case or spaces are read as one: {'; '.join(pairs[:5])}"
    )
    return spelt, note if pairs else ""
