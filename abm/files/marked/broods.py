"""Read each animal's breeding success."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from abm.errors import InputError
from abm.files.marked.animals import ID, animal_column
from abm.files.tables.cells import is_missing
from abm.files.tables.reading import Reading
from abm.files.tables.table import YEAR, Table

_MOST_BYTES = 50_000_000
_YOUNG = ("fledged", "chicks", "young", "success")
_OLDER_AGE = 5
_OLDEST = 200
_MOST_YOUNG = 1000
_SEXES = {"f": "female", "female": "female", "m": "male", "male": "male"}


def read_broods(path: Path, where: Mapping[str, str], reading: Reading) -> pd.DataFrame:
    """Read `id`, `year`, `fledged`, `older`, `nest` and any `sex`, where the success is known."""
    table = Table(path, _MOST_BYTES, ID, reading)
    table.keep({name: value for name, value in where.items() if name in table.names})
    who = animal_column(table)
    young = table.first_of(_YOUNG)
    year = table.first_of(YEAR)
    if not (who and young and year):
        raise InputError(
            f"{path} needs the columns id, year and fledged; it has {', '.join(table.names)}"
        )
    table.leave_out(map(is_missing, table.text(young)), f"have no {young}")
    numbers = {"year": table.years(year), "fledged": table.numbers(young, 0, _MOST_YOUNG)}
    broods = pd.DataFrame(
        {"id": table.categories(who), **numbers, "older": False, "nest": None}, table.lines
    )
    if "age" in table.names:
        table.check_in_years("age")
        broods["older"] = _are_older(table)
    if "nest" in table.names:
        broods["nest"] = [None if is_missing(nest) else nest for nest in table.categories("nest")]
    elif "mate" in table.names:
        pairs = zip(broods["id"], table.text("mate"), strict=True)
        broods["nest"] = [
            None if is_missing(pair[1]) else "\n".join(sorted(pair)) for pair in pairs
        ]
    if "sex" in table.names:
        sexes = pd.Series(table.text("sex"), table.lines)
        broods["sex"] = sexes.str.casefold().map(_SEXES)
    for faulty, reason in (
        (broods["older"].isna(), "the age must be a number, young or older"),
        (broods.duplicated(["id", "year"]), "this animal comes twice in one year"),
    ):
        if faulty.any():
            raise table.fault(faulty.idxmax(), reason)
    return broods.astype({"older": bool, "year": int})


def _are_older(table: Table) -> pd.Series:
    words = pd.Series(table.text("age"), table.lines).str.casefold()
    if words.isin(["young", "older", "old"]).any():
        return words.map({"young": False, "older": True, "old": True})
    ages = pd.Series(table.numbers("age", 0, _OLDEST), table.lines)
    return (ages >= _OLDER_AGE).where(ages.notna())
