"""Read a table that says which parameters are shared between classes and occasions."""

import re
from pathlib import Path

import pandas as pd

from abm.errors import InputError
from abm.files.tables.cells import is_missing
from abm.files.tables.table import Table

_MOST_BYTES = 1_000_000


def read_parameter_table(path: Path) -> pd.DataFrame:
    """Read a table whose column `class` names the rows.

    Each other cell is a label, or a value to fix.
    """
    table = Table(path, _MOST_BYTES, ["class"])
    columns = {name: table.text(name) for name in table.names if name not in ("class", "")}
    if not columns:
        raise InputError(f"{path} needs a column for each occasion, after the column class")
    if odd := [name for name in columns if not re.search(r"\d", name)]:
        raise InputError(f"{path}: {odd[0]} is not an occasion, whose name has a number in it")
    frame = pd.DataFrame(columns, table.text("class"))
    if (blank := frame.map(is_missing).any(axis=1).to_numpy()).any():
        raise table.fault(table.lines[blank.argmax()], "a cell has no label")
    return frame.replace(r"^(\d),(\d+)$", r"\1.\2", regex=True)
