"""Read used and available points, a landscape's cells, and what is known of its populations."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.files.marked.animals import animal_column, covariate
from abm.files.space.tracks import PLACES
from abm.files.tables.cells import is_missing
from abm.files.tables.reading import AS_USUAL, Reading
from abm.files.tables.table import Table

_MOST_BYTES = 300_000_000
_MOST_ANIMALS = 1e15
_USED = (
    "used",
    "use",
    "case",
    "presence",
    "present",
    "pres",
    "is_used",
    "used_available",
    "used_avail",
)
_PERHAPS_USED = ("response", "status", "type", "point_type", "observed", "obs", "pa", "choice", "y")
_FLAGS = dict.fromkeys(("1", "true", "t", "yes", "y", "used", "use", "present", "presence"), 1)
_FLAGS |= dict.fromkeys(("0", "false", "f", "no", "n", "absent", "absence", "background"), 0)
_FLAGS |= dict.fromkeys(("available", "avail", "random", "unused"), 0)
_SEASONS = {"winter": "winter", "w": "winter", "vinter": "winter"}
_SEASONS |= {"summer": "summer", "s": "summer", "sommer": "summer"}
_FLAGS |= {f"{flag}{point}0": flag for flag in (0, 1) for point in ".,"}
_NOT_HABITAT = re.compile(
    "|".join(
        [
            *PLACES,
            "cell|year|population|unit|area|utm.*|point_[xy]|[xy]_?(coord|[12]).*|objectid|fid|.*_id|row(name)?s?",
        ]
    )
)


def is_habitat(name: str) -> bool:
    """Say whether a column is a covariate by default.

    One that says where, when or which is a covariate only if a formula names it.
    """
    return not _NOT_HABITAT.fullmatch(name)


def read_points(
    path: Path, reading: Reading = AS_USUAL, formula: str | None = None
) -> pd.DataFrame:
    """Read `season`, `used`, any `id`, and the covariates. The index is the line in the file.

    A point that lacks a covariate of the formula is left out.
    """
    table = Table(path, _MOST_BYTES, (*_USED, *_PERHAPS_USED, "season"), reading)
    used = _used_column(table)
    who = animal_column(table, repeats=True)
    season = table.first_of(["season"])
    table.names = [
        f"{name[:-2]}_id" if name not in (used, who) and re.search("[a-z]ID$", label) else name
        for name, label in zip(table.names, table.labels, strict=True)
    ]
    empty = [
        name
        for place, name in enumerate(table.names)
        if name and all(map(is_missing, set(table.at(place))))
    ]
    if empty:
        table.note(f"these columns are empty: {', '.join(empty)}")
    taken = [used, who, season, *empty]
    habitat = set(filter(is_habitat, table.names))
    wanted = set(re.findall(r"\w+", formula.casefold())) if formula else habitat
    _leave_out_blanks(
        table, [name for name in table.names if name in wanted and name and name not in taken]
    )
    points = _rest(table, taken, habitat)
    points["used"] = _coded(table, used, _FLAGS, "1 or 0")
    labels = set(map(str.casefold, table.text(season))) if season else {"all year"}
    if season and len(labels) > 1:
        points["season"] = _coded(table, season, _SEASONS, "winter or summer")
    else:
        only = min(labels)
        points["season"] = _SEASONS.get(only, only or "all year")
    return points.assign(id=_labels(table, who)) if who else points


def _used_column(table: Table) -> str:
    if name := table.first_of(_USED):
        return name
    found = [
        name
        for name in table.all_of(_PERHAPS_USED)
        if {_FLAGS.get(cell.casefold()) for cell in set(table.text(name))} == {0, 1}
    ]
    if len(found) != 1:
        raise table.lacking("column used: name it with --used")
    table.note(f"{found[0]} is taken to say which points are used")
    return found[0]


def _coded(table: Table, name: str, codes: Mapping[str, object], allowed: str) -> pd.Series:
    values = pd.Series(table.text(name), table.lines).str.casefold().map(codes)
    if values.isna().any():
        raise table.fault(values.isna().idxmax(), f"{name} must be {allowed}")
    return values


def _leave_out_blanks(table: Table, names: list[str]) -> None:
    for name in names:
        blanks = list(map(is_missing, table.text(name)))
        if 2 * sum(blanks) > len(blanks):
            raise InputError(f"{table.path}: {name} is mostly blank; leave it out with --formula")
        table.leave_out(blanks, f"have no {name}")


def read_cells(path: Path, covariates: list[str], reading: Reading = AS_USUAL) -> pd.DataFrame:
    """Read the covariates of a landscape's cells, and any `area`, `population` and `unit`."""
    table = Table(path, _MOST_BYTES, covariates, reading)
    _leave_out_blanks(table, [name for name in covariates if name in table.names])
    labels = [name for name in ("population", "unit") if name in table.names]
    cells = _rest(table, [*labels, "area"], covariates).assign(
        **{name: _labels(table, name) for name in labels}
    )
    return cells.assign(area=table.numbers("area", 0, np.inf)) if "area" in table.names else cells


def read_by(path: Path, key: str, names: list[str], reading: Reading = AS_USUAL) -> pd.DataFrame:
    """Read columns of numbers from 0 up, with a row for each value of `key`."""
    table = Table(path, _MOST_BYTES, [key], reading)
    numbers = {
        name: table.numbers(table.column(name), 0, _MOST_ANIMALS, whole=True) for name in names
    }
    rows = pd.DataFrame({key: _labels(table, key), **numbers}, table.lines)
    if (odd := rows[key].isna() | rows[key].duplicated()).any():
        raise table.fault(odd.idxmax(), f"the {key} is missing, or came before")
    return rows


def _rest(table: Table, taken: list[str | None], strict: Collection[str]) -> pd.DataFrame:
    names = [name for name in table.names if name and name not in taken]
    columns = {
        name: _labels(table, name) if name == "date" else covariate(table, name, name in strict)
        for name in names
    }
    return pd.DataFrame(columns, table.lines)


def _labels(table: Table, name: str) -> list[str | None]:
    return [None if is_missing(cell) else cell for cell in table.categories(name)]
