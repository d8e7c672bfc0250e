"""Read what tables of marked animals have in common: ids, symbols and covariates."""

import re
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.files.tables.cells import as_number, is_missing
from abm.files.tables.table import Table

MOST_OCCASIONS = 1000
_ANIMALS = ("animal", "individual", "bird", "ring", "tag", "band")
ID = ("id", *(name + end for name in _ANIMALS for end in ("_id", "", "_no", "_number", "_code")))
LIVE_ONLY = (
    "These models are of live encounters alone. --live-dead leaves the dead ones out, which gives "
    "apparent survival. If there really are none, give --no-live-dead"
)
SYMBOL = re.compile(r"[0-9A-Za-z]|\d[.,]0+")


YES = {"y", "yes", "t", "true", "j", "ja", "oui", "p", "present", "1"}
NO = {"n", "no", "f", "false", "nei", "nej", "nein", "non", "a", "absent", "0"}


def animal_column(table: Table, names: Iterable[str] = ID, *, repeats: bool = False) -> str | None:
    """Find the column that names the animal, if there is one.

    Where animals have several rows each, a column that only numbers the rows is passed over.
    """
    if "animal" in table.reading.named and "animal" in table.names:
        return "animal"
    found = [
        name for name in table.all_of(names) if not all(map(is_missing, set(table.text(name))))
    ]
    if repeats and len(found) > 1:
        found.sort(key=lambda name: len(set(table.text(name))) == len(table.lines))
    if others := [name for name in found[1:] if _group_rows_differently(table, found[0], name)]:
        table.note(
            f"{found[0]} is taken to name the animal, and not {', '.join(others)}; --animal chooses"
        )
    return next(iter(found), None)


def _group_rows_differently(table: Table, one: str, other: str) -> bool:
    first, second = table.text(one), table.text(other)
    return len({len(set(first)), len(set(second)), len(set(zip(first, second, strict=True)))}) > 1


def covariate(table: Table, name: str, strict: bool = False) -> Any:
    """Read a column as numbers if most of its values are, and otherwise as labels.

    A slip in a column of numbers is named in a warning, or refused if `strict`.
    """
    if all(
        re.fullmatch(r"[-\d.,]+ ?%", cell) or is_missing(cell) for cell in set(table.text(name))
    ):
        table.respell(name, lambda cell: cell.rstrip(" %"))
    cells = table.text(name)
    known = {cell for cell in set(cells) if not is_missing(cell)}
    numeric = {cell for cell in known if as_number(cell) is not None}
    if name != "group" and 2 * len(numeric) > len(known):
        try:
            return table.numbers(name, -np.inf, np.inf)
        except InputError as error:
            if strict:
                raise
            warnings.warn(f"{error}; so it is read as labels", stacklevel=5)
    return [cell if cell in known else None for cell in table.categories(name)]
