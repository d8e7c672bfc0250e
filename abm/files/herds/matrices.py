"""Read a projection matrix."""

from pathlib import Path
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.files.tables.cells import as_number, decimal_marks, lone_number
from abm.files.tables.rows import read_rows

_MOST_BYTES, _MOST_CLASSES = 2_000_000, 200


def read_matrix(path: Path, sheet: str | None = None) -> Any:
    """A square of numbers. It may have a row of headings and a column of labels, as R writes."""
    rows = list(read_rows(path, _MOST_BYTES, sheet))
    while (
        rows[2:] and rows[0].filled == 1 < rows[-1].filled and as_number(rows[0].cells[0]) is None
    ):
        del rows[0]  # A title.
    has_commas = decimal_marks({cell for row in rows for cell in row.cells}) == {","}
    try:
        cells = [
            [as_number(cell, ",") if has_commas else lone_number(cell) for cell in row.cells]
            for row in rows
        ]
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    while cells and all(row[-1:] == [None] for row in cells):
        cells = [row[:-1] for row in cells]
    has_headings = len(cells) > 1 and (
        None in cells[0][1:] or not rows[0].cells[0] or len(cells[0]) < len(cells[1])
    )
    rows, cells = rows[has_headings:], cells[has_headings:]
    if (
        cells
        and all(len(row) == len(cells) + 1 for row in cells)
        and (has_headings or cells[0][0] is None)
    ):
        cells = [row[1:] for row in cells]
    if not 0 < len(cells) <= _MOST_CLASSES:
        raise InputError(
            f"{path} has {len(cells):,} rows, and a matrix has from 1 to {_MOST_CLASSES}"
        )
    for row, values in zip(rows, cells, strict=True):
        if len(values) != len(cells):
            raise InputError(
                f"{path}, line {row.line}: a matrix is square, but there are {len(cells)} "
                f"rows and this one has {len(values)} cells"
            )
        if not all(value is not None and 0 <= value < 1e9 for value in values):
            raise InputError(f"{path}, line {row.line}: each cell must be a number from 0 up")
    return np.array(cells, float)
