"""Read the climate that goes with counts."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from abm.errors import InputError
from abm.files.tables.table import AS_USUAL, Reading
from abm.files.weather.covariates import COVARIATES
from abm.files.weather.record import Yearly, read_source, record_of
from abm.files.weather.stations import Stations

_GAP_SHARE = 0.05
_LARGEST = 1e15


def read_climate(
    paths: Sequence[Path], names: Sequence[str], reading: Reading = AS_USUAL
) -> pd.DataFrame:
    """Read by year those of the named covariates that the files have."""
    sources = [read_source(path, "auto", reading, names) for path in paths]
    if isinstance(sources[0], Yearly):
        if len(paths) > 1:
            raise InputError("give one table of climate by year, or any number of stations' files")
        return _from_table(sources[0], names)
    return _from_stations(sources, names)


def _from_table(source: Yearly, names: Sequence[str]) -> pd.DataFrame:
    columns = {name: source.values(name, -_LARGEST, _LARGEST) for name in names if source.has(name)}
    rows = (
        pd.DataFrame(columns, source.table.lines)
        .assign(year=source.years)
        .dropna(how="all", subset=list(columns))
        .drop_duplicates()
    )
    if (twice := rows["year"].duplicated()).any():
        raise source.table.fault(twice.idxmax(), "this year came before, with other weather")
    return rows.set_index("year").sort_index()


def _from_stations(sources: Sequence[Stations | Yearly], names: Sequence[str]) -> pd.DataFrame:
    columns, faults = {}, []
    for name in filter(COVARIATES.__contains__, names):
        try:
            record = record_of(sources, [name], _GAP_SHARE)
        except InputError as error:
            faults.append(error)
            continue
        columns[name] = record.years[name].where(record.filled[name] < 1)
        for note in record.warnings:
            warnings.warn(note, stacklevel=3)
    if faults and not columns:
        raise faults[0]
    for fault in faults:
        warnings.warn(str(fault), stacklevel=3)
    return pd.DataFrame(columns)
