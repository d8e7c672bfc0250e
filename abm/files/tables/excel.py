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

_MOST_CELLS = 5_000_000
_MOST_UNPACKED = 600_000_000
_LONGEST_ROW = 2_000_000
_SHEETS_SEARCHED = 50
_ROWS_SEARCHED = 100
_EXACT = 1e15
"""Excel keeps fifteen digits."""


def read_sheet(
    path: Path, most_bytes: int, name: str | None, is_header: Callable[[list[str]], bool]
) -> list[list[str]]:
    """Read every row of a sheet, blank ones too. Formulas give the values that were last saved.

    A sheet goes by its name or its number. With neither, it is the first with the best header.
    """
    import openpyxl

    try:
        _check_size(path, min(2 * most_bytes, _MOST_UNPACKED))
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            sheets = openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets
            titles = [sheet.title for sheet in sheets]
            if name is not None:
                place = _place_of(path, str(name), titles)
            elif len(sheets) > 1:
                scores = [_likeness(path, sheet, is_header) for sheet in sheets[:_SHEETS_SEARCHED]]
                place = scores.index(max(scores))
            else:
                place = 0
            rows = list(_rows(path, sheets[place]))
    except InputError:
        raise
    except Exception:  # The zip, XML and workbook layers each have errors of their own.
        raise InputError(f"{path} is damaged, or is not an Excel workbook") from None
    if len(titles) > 1 and name is None:
        others = ", ".join(titles[:place] + titles[place + 1 :])[:200]
        note = f"the sheet {titles[place]!r} is read, and not {others}; --sheet chooses another"
        warnings.warn(f"{path.name}: {note}", stacklevel=2)
    return rows


def _likeness(path: Path, sheet: Any, is_header: Callable[[list[str]], bool]) -> tuple[int, bool]:
    """Score a sheet by how likely it is to be the one that is wanted.

    The first part counts 1 for a header, and 1 for each known name in it, up to two. The second
    says whether the sheet's title is such a name.
    """
    rows = filter(is_header, itertools.islice(_rows(path, sheet), _ROWS_SEARCHED))
    known = max((1 + min(sum(is_header([cell]) for cell in row), 2) for row in rows), default=0)
    return known, is_header([sheet.title])


def _place_of(path: Path, name: str, titles: list[str]) -> int:
    numbers = [str(place + 1) for place in range(len(titles))]
    for keys in (list(map(label_key, titles)), numbers):
        if label_key(name) in keys:
            return keys.index(label_key(name))
    raise InputError(f"{path} has no sheet {name}; it has {', '.join(titles)[:300]}")


def _rows(path: Path, sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # Some programs write them wrong.
    cells = 0
    for row in sheet.iter_rows():
        cells += len(row) + 1
        if cells > _MOST_CELLS:
            raise InputError(f"{path} has more than the limit of {_MOST_CELLS:,} cells")
        yield [_as_text(cell.value, cell.number_format) for cell in row]


def _check_size(path: Path, most_bytes: int) -> None:
    """Refuse a workbook that unpacks too large, or has a huge row.

    The library holds a whole row in memory, so a huge one is found before it is parsed.
    """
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
        return "1" if value else "0"
    if isinstance(value, datetime.date):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, int | float):
        if abs(value) >= _EXACT:
            return f"{value:.14E}"
        if value == int(value):  # A layout of zeros is how a sheet shows leading ones.
            width = len(layout) if layout and re.fullmatch("0+", layout) else 0
            return str(int(value)).zfill(width)
    return "" if value is None else str(value)
