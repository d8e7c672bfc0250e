"""Read covariates by year, from plain tables, climate indices and stations' files."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from abm.errors import InputError
from abm.files.tables.cells import tidy_name
from abm.files.tables.reading import AS_USUAL, Reading
from abm.files.weather.covariates import COVARIATES, check_months
from abm.files.weather.index_files import read_index_table
from abm.files.weather.indices import Index
from abm.files.weather.record import is_by_year, record_of
from abm.files.weather.station_files import read_station_table
from abm.files.weather.stations import Stations

_GAP_SHARE = 0.05


def read_climate(
    paths: Sequence[Path],
    names: Sequence[str],
    reading: Reading = AS_USUAL,
    months: Sequence[int] | None = None,
    *,
    are_columns: bool = False,
) -> pd.DataFrame:
    """Read by year those of the named covariates that the files have.

    A series by month gives the mean of `months`, or of all twelve. A file of one series needs no
    column of the covariate's name, unless the names `are_columns`.
    """
    if months is not None:
        check_months(months)
    stations, indices = [], []
    for path in dict.fromkeys(paths):
        source = _read(path, names, reading, months)
        if isinstance(source, Stations):
            stations.append(source)
        else:
            indices.append(source)
    columns = _from_stations(stations, names) if stations else {}
    places = _named_columns(indices, names)
    if both := columns.keys() & places.keys():
        raise InputError(f"{min(both)} is both in a table by year and in a station's file")
    if not are_columns:
        lacking = [name for name in names if name not in {*columns, *places}]
        places |= _sole_series([x for x in indices if x not in _used(places)], lacking)
    for name, (index, column) in places.items():
        columns[name] = index.by_year(column, months)
    for index in indices:
        if index not in _used(places):
            lack = index.table.lacking(f"column {' or '.join(names)}")
            if not columns and len(names) == 1:
                raise lack
            warnings.warn(str(lack), stacklevel=2)
    found = {name: columns[name] for name in names if name in columns}
    return pd.DataFrame(found).rename_axis("year").sort_index()


def _read(
    path: Path, names: Sequence[str], reading: Reading, months: Sequence[int] | None
) -> Stations | Index:
    if table := read_index_table(path, reading, names):
        return Index(table)
    table, is_in_tenths = read_station_table(path, reading, {*COVARIATES, *names})
    if COVARIATES.keys().isdisjoint(names) or is_by_year(table, names):
        return Index(table)
    stations = Stations(table, "tenths" if is_in_tenths else "auto")
    own = [name for name in names if name in COVARIATES]
    if len(own) < len(names) and not any(map(stations.has, own)):
        return Index(table)
    if months and len(own) == len(names):
        raise InputError(f"{path} is a station's, and {names[0]} has its own months: choose none")
    return stations


Places = dict[str, tuple[Index, str]]
"""This gives the table and the column of each covariate."""


def _used(places: Places) -> list[Index]:
    return [index for index, _ in places.values()]


def _named_columns(indices: Sequence[Index], names: Sequence[str]) -> Places:
    places: Places = {}
    for name in names:
        for index in indices:
            if column := index.column_of(name):
                if name in places:
                    raise InputError(
                        f"{name} is in both {places[name][0].table.path} and {index.table.path}"
                    )
                places[name] = index, column
    return places


def _sole_series(indices: Sequence[Index], names: Sequence[str]) -> Places:
    """Match covariates to files that hold one series, by file name where there are several."""
    places: Places = {}
    for name in names:
        stems = {index: tidy_name(index.table.path.stem) for index in indices}
        own = [index for index, stem in stems.items() if f"_{name}_" in f"_{stem}_"]
        if len(names) == len(indices) == 1:
            own = list(indices)
        if len(own) == 1 and (column := own[0].sole_series(name)) is not None:
            if column not in ("", "value"):
                own[0].table.note(f"the column {column} is read as {name}")
            places[name] = own[0], column
    return places


def _from_stations(sources: Sequence[Stations], names: Sequence[str]) -> dict[str, pd.Series]:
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
    return columns
