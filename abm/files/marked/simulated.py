"""Read the table `marked.csv`, which a run writes for its marking surveys."""

import codecs
import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.errors import InputError
from abm.files.marked.sightings import histories_of
from abm.files.tables.cells import tidy_name
from abm.files.tables.table import Table
from abm.text import first_few

IS_SIMULATED = "is_simulated"
"""Histories with this attribute have no typing errors and no dead encounters to look for."""
_COLUMNS = ("replicate", "year", "id", "mother", "father", "age", "sex", "tactic")
_POPULATIONS = ("point", "replicate")
"""Rows that differ in these columns are of different populations, which use the same ids."""
_NOT_COVARIATES = {*_POPULATIONS, "year", "mother", "father", "age"}
_LAST_YEAR = 1_000_000
_OLDEST = 2 * _LAST_YEAR


def has_header_of_a_run(path: Path) -> bool:
    """Say whether a file begins as a run writes it, without reading the rest."""
    header = ",".join(_COLUMNS).encode()
    try:
        with path.open("rb") as file:
            start = file.read(len(codecs.BOM_UTF8 + header))
        return start.removeprefix(codecs.BOM_UTF8).startswith(header)
    except OSError:  # The reader will say what is wrong with it.
        return False


def is_simulated(table: Table) -> bool:
    """Say whether a table has a run's columns, even if one of them has been named as the state."""
    return set(_COLUMNS) <= set(map(tidy_name, table.labels))


def from_simulated(table: Table, where: Mapping[str, str]) -> pd.DataFrame:
    """Make a history for each animal of one replicate, with its age at marking as `initial_age`.

    A survey that met nobody leaves no row, so the other replicates show which years had one.
    """
    of_rows = {name: value for name, value in where.items() if tidy_name(name) in _COLUMNS}
    table.keep({name: value for name, value in where.items() if name not in of_rows})
    surveyed = np.unique(_years(table))
    of_replicate = {name: of_rows[name] for name in of_rows if tidy_name(name) == "replicate"}
    table.keep(of_replicate)
    _check_one_population(table)
    who = "animal" if "animal" in table.names else "id"
    _check_keeps_whole_animals(table, who, of_rows)
    table.keep(of_rows)

    years = _years(table)
    surveyed = surveyed[surveyed >= years.min()]
    _note_years_without_rows(table.path, surveyed)
    occasions = np.arange(surveyed[0], surveyed[-1] + 1)
    is_surveyed = np.isin(occasions, surveyed)
    frame = histories_of(table, who, None, years - occasions[0], is_surveyed, _NOT_COVARIATES)
    frame.attrs = {"reading": ["by year"], IS_SIMULATED: True}
    if "age" in table.names and "initial_age" not in frame:
        ages = pd.Series(table.numbers("age", 0, _OLDEST), table.lines)
        # An animal's line is its first in the file, which may have been sorted anew.
        years_seen = pd.Series(years, table.lines)
        first_years = frame["history"].str.extract("^([0.]*)")[0].str.len() + years.min()
        frame["initial_age"] = (ages - years_seen)[frame.index] + first_years
    return frame


def _years(table: Table) -> NDArray[np.int64]:
    """Read the years, which count from the start of the run and are no calendar years."""
    years = np.array(table.numbers("year", 0, _LAST_YEAR))
    if (odd := years % 1 != 0).any():
        raise table.fault(table.lines[odd.argmax()], "the year must be a whole number")
    return years.astype(np.int64)


def _check_one_population(table: Table) -> None:
    for name in _POPULATIONS:
        if name in table.names and (count := len(set(table.text(name)))) > 1:
            raise InputError(
                f"{table.path} has {count:,} {name}s, whose animals share their ids: choose one, "
                f"as with --where {name}={table.text(name)[0]}"
            )


def _check_keeps_whole_animals(table: Table, who: str, where: Mapping[str, str]) -> None:
    """Refuse to drop some of an animal's sightings, which a fit would take for misses."""
    ids = table.text(who)
    for label in where:
        cells = table.text(table.column(label))
        if len(set(zip(ids, cells, strict=True))) > len(set(ids)):
            raise InputError(
                f"{table.path}: an animal's {label} changes between its sightings, so --where "
                "cannot choose animals by it"
            )


def _note_years_without_rows(path: Path, surveyed: NDArray[np.int64]) -> None:
    """Warn of gaps in the rhythm of the surveys, since a survey may have met nobody then."""
    step = int(np.gcd.reduce(surveyed)) or 1
    lacking = np.setdiff1d(np.arange(surveyed[0], surveyed[-1], step), surveyed).tolist()
    if lacking:
        warnings.warn(
            f"{path.name}: no replicate has a row in year {first_few(lacking, 5, 'more')}, so it "
            "is taken that nobody looked then. If a survey was made and met no animal, detection "
            "is overestimated: run more replicates, which will show that year",
            stacklevel=5,
        )
