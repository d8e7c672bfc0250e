"""Read the climate that goes with counts."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from abm.errors import InputError
from abm.files.tables.table import AS_USUAL, Reading
from abm.files.weather.covariates import COVARIATES
from abm.files.weather.record import Yearly, read_source, record_of

_GAP_SHARE = 0.05


def read_climate(
    paths: Sequence[Path], names: Sequence[str], reading: Reading = AS_USUAL
) -> pd.DataFrame:
    """Those of the covariates that the files have, by year."""
    sources = [read_source(path, "auto", reading, names) for path in paths]
    if isinstance(sources[0], Yearly):
        if paths[1:]:
            raise InputError("give one table of climate by year, or any number of stations' files")
        table = sources[0].table
        columns = {n: sources[0].values(n, -1e15, 1e15) for n in names if sources[0].has(n)}
        rows = (
            pd.DataFrame(columns, table.lines)
            .assign(year=sources[0].years)
            .dropna(how="all", subset=list(columns))
            .drop_duplicates()
        )
        if (twice := rows["year"].duplicated()).any():
            raise table.fault(twice.idxmax(), "this year came before, with other weather")
        return rows.set_index("year").sort_index()
    columns, faults = {}, []
    for name in filter(COVARIATES.__contains__, names):
        try:
            record = record_of(sources, [name], _GAP_SHARE)
        except InputError as error:
            faults.append(error)
            continue
        columns[name] = record.years[name].where(record.filled[name] < 1)
        for note in record.warnings:
            warnings.warn(note, stacklevel=2)
    if faults and not columns:
        raise faults[0]
    for fault in faults:
        warnings.warn(str(fault), stacklevel=2)
    return pd.DataFrame(columns)
