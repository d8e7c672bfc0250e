"""Read a table of animals by their strategy in two years: 3 x 3, or 2 x 2 for migrant or not."""

import re
from pathlib import Path

import pandas as pd

from abm.errors import InputError
from abm.files.tables.cells import as_number, lone_number
from abm.files.tables.reading import Reading
from abm.files.tables.rows import Row, read_rows
from abm.files.tables.table import Table

_ORDER = ["resident", "late_migrant", "early_migrant"]
_SPELLINGS = (r"r|res(idents?)?", r"lm?|late(migrants?)?", r"em?|early(migrants?)?")
_MOST_BYTES = 100_000
_MOST_ANIMALS = 1e15


def read_changes(path: Path, sheet: str | None = None) -> pd.DataFrame:
    """Read a table of changes, whose rows are the first year.

    Labels set the order. Without them it is resident, late migrant, early migrant.
    """
    rows = list(read_rows(path, _MOST_BYTES, sheet))
    if "migrant" in {cell.casefold() for row in rows for cell in row.cells}:
        return _of_two_strategies(path, sheet)
    return _of_three_strategies(path, rows)


def _of_three_strategies(path: Path, rows: list[Row]) -> pd.DataFrame:
    columns: list[str] = []
    labels, numbers = [], []
    for row in rows:
        try:
            values = [value for cell in row.cells if (value := lone_number(cell)) is not None]
        except ValueError as error:
            raise InputError(f"{path}, line {row.line}: {error}") from None
        named = [name for cell in row.cells if (name := _strategy(cell))]
        words = [cell for cell in row.cells if cell and as_number(cell) is None]
        if len(values) == 3 and (named or not words):
            labels.append(named[0] if named else None)
            numbers.append(values)
        elif not values and not numbers and len(words) >= 3:
            columns = _header(path, row, named)
        elif numbers or named or len(values) > 1:
            raise InputError(
                f"{path}, line {row.line}: expected three numbers of animals, after resident, "
                f"late_migrant, early_migrant or no label; found {' | '.join(row.cells)[:80]!r}"
            )
    if len(numbers) != 3:
        raise InputError(f"{path} has {len(numbers)} rows of numbers, and a table of changes has 3")
    if any(labels) and set(labels) != set(_ORDER):
        raise InputError(f"{path}: the rows must be labelled {', '.join(_ORDER)}, once each")
    index = labels if any(labels) else []
    if not (index and columns) and (index or columns or _ORDER) != _ORDER:
        raise InputError(
            f"{path}: label both the rows and the columns, or keep the order {', '.join(_ORDER)}"
        )
    return pd.DataFrame(numbers, index or _ORDER, columns or _ORDER).loc[_ORDER, _ORDER]


def _of_two_strategies(path: Path, sheet: str | None) -> pd.DataFrame:
    table = Table(path, _MOST_BYTES, ["resident"], Reading(sheet))
    order = ["resident", "migrant"]
    labels = [cell.casefold() for cell in table.text(table.names[0])]
    if sorted(labels) != sorted(order):
        raise InputError(f"{path}: the rows must be labelled resident and migrant, once each")
    columns = {name: table.numbers(table.column(name), 0, _MOST_ANIMALS) for name in order}
    return pd.DataFrame(columns, labels).loc[order]


def _header(path: Path, row: Row, named: list[str]) -> list[str]:
    if sorted(named) != sorted(_ORDER):
        raise InputError(f"{path}, line {row.line}: the columns must be {', '.join(_ORDER)}")
    return named


def _strategy(cell: str) -> str | None:
    letters = re.sub(r"[\W_]", "", cell.casefold())
    for name, spelling in zip(_ORDER, _SPELLINGS, strict=True):
        if re.fullmatch(spelling, letters):
            return name
    return None
