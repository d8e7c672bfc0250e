"""Read the cells of a workbook's sheet, as text."""

import datetime
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from abm.errors import InputError
from abm.files.tables.cells import label_key

_MOST_CELLS, _MOST_UNPACKED, _LONGEST_ROW = 5_000_000, 600_000_000, 2_000_000
_EXACT = 1e15
"""Excel keeps fifteen digits."""


def is_workbook(path: Path) -> bool:
    """By its first bytes. The old binary format is refused."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            start = file.read(4)
    except OSError:
        return False
    if start == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path} is an old or a locked Excel file: save it as .xlsx or .csv")
    return start == b"PK\x03\x04"


def read_sheet(
    path: Path, most_bytes: int, name: str | None, is_header: Callable[[list[str]], bool]
) -> list[list[str]]:
    """Every row, blank ones too. Formulas give the values that were last saved.

    A sheet goes by its name or its number. With neither, it is the first with the best header.
    """
    import openpyxl

    try:
        _check_size(path, min(2 * most_bytes, _MOST_UNPACKED))
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            titles = [sheet.title for sheet in sheets]
            if name is None:
                scores = [
                    _likeness(path, sheet, is_header) for sheet in sheets[: 50 * (len(sheets) > 1)]
                ]
                place = scores.index(max(scores)) if scores else 0
            else:
                place = _place_of(path, str(name), titles)
            rows = list(_rows(path, sheets[place]))
    except InputError:
        raise
    except Exception:  # The zip, XML and workbook layers each have errors of their own.
        raise InputError(f"{path} is damaged, or is not an Excel workbook") from None
    if titles[1:] and name is None:
        others = ", ".join(titles[:place] + titles[place + 1 :])[:200]
        note = f"the sheet {titles[place]!r} is read, and not {others}; --sheet chooses another"
        warnings.warn(f"{path.name}: {note}", stacklevel=2)
    return rows


def _likeness(path: Path, sheet: Any, is_header: Callable[[list[str]], bool]) -> tuple[int, bool]:
    """Whether a row is a header, and has two known names; and whether the sheet has such a name."""
    rows = filter(is_header, itertools.islice(_rows(path, sheet), 100))
    known = max((1 + min(sum(is_header([x]) for x in row), 2) for row in rows), default=0)
    return known, is_header([sheet.title])


def _place_of(path: Path, name: str, titles: list[str]) -> int:
    for keys in (list(map(label_key, titles)), [str(k + 1) for k in range(len(titles))]):
        if label_key(name) in keys:
            return keys.index(label_key(name))
    raise InputError(f"{path} has no sheet {name}; it has {', '.join(titles)[:300]}")


def _rows(path: Path, sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Some programs write them wrong.
    cells = 0
    for row in sheet.iter_rows():
        if (cells := cells + len(row) + 1) > _MOST_CELLS:
            raise InputError(f"{path} has more than the limit of {_MOST_CELLS:,} cells")
        yield [_as_text(cell.value, cell.number_format) for cell in row]


def _check_size(path: Path, most_bytes: int) -> None:
    """The library holds a whole row in memory, so a huge one is found before it is parsed."""
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > most_bytes:
            raise InputError(f"{path} unpacks to more than the limit of {most_bytes:,} bytes")
        for name in (name for name in archive.namelist() if "worksheets/" in name):
            with archive.open(name) as file:
                while len(part := file.read(_LONGEST_ROW)) == _LONGEST_ROW:
                    if b"row>" not in part and part.count(b"c>") + part.count(b"<c ") > 100:
                        raise InputError(
                            f"{path} has a row of over {_LONGEST_ROW:,} bytes, which is the limit"
                        )


def _as_text(value: Any, layout: str | None) -> str:
    if isinstance(value, bool):
        return str(int(value))
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, int | float):
        if abs(value) >= _EXACT:
            return f"{value:.14E}"
        if value == int(value):  # A layout of zeros is how a sheet shows leading ones.
            return str(int(value)).zfill(
                len(layout) if layout and re.fullmatch("0+", layout) else 0
            )
    return "" if value is None else str(value)
