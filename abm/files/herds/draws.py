"""Read sets of a scenario's values, such as the draws of a posterior."""

import hashlib
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.files.tables.cells import is_figure
from abm.files.tables.rows import read_rows
from abm.files.tables.table import Table

_MOST_BYTES = 100_000_000
_LARGEST = 1e15


def checksum_of(keys: Sequence[str], values: Any) -> str:
    """Make a fingerprint of the numbers, which a spreadsheet does not change by saving them."""
    columns = sorted(zip(keys, np.transpose(values).tolist(), strict=True))
    text = "\n".join(
        ",".join([key, *(f"{value:.6g}" for value in column)]) for key, column in columns
    )
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _has_a_key(cells: list[str]) -> bool:
    return any(re.fullmatch(r"[a-z_]+(\.\w+)+", cell) for cell in cells)


def read_draws(path: Path, sheet: str | None = None) -> tuple[list[str], Any]:
    """Read the header's dotted keys, and an array with a row for each set of values."""
    if not (rows := list(read_rows(path, _MOST_BYTES, sheet, _has_a_key))):
        raise InputError(f"{path} is empty")
    while (
        len(rows) > 2 and not any(map(is_figure, rows[1].cells)) and rows[0].filled < rows[1].filled
    ):
        del rows[0]  # A title.
    table = Table.of_rows(path, rows)
    columns = {
        label: table.numbers(name, -_LARGEST, _LARGEST, whole=name.startswith("start_"))
        for place, (name, label) in enumerate(zip(table.names, table.labels, strict=True))
        if "." in label or (name and any(map(is_figure, table.at(place))))
    }
    if not columns:
        raise table.lacking("column of numbers")
    if unused := [label or "one with no name" for label in table.labels if label not in columns]:
        table.note(f"these columns are not used: {', '.join(unused)}")
    keys, values = list(columns), np.transpose(list(columns.values()))
    if (gaps := np.argwhere(np.isnan(values))).size:
        raise table.fault(table.lines[gaps[0, 0]], f"{keys[gaps[0, 1]]} has no value")
    return keys, values
