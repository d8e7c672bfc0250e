"""Write the tables of a results folder, a part at a time."""

import itertools
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import pyarrow as pa

from abm.models.core.catalogue import definition_of
from abm.runs.pieces import Pieces, first_replicates
from abm.runs.tables import (
    CENSUS,
    INDIVIDUALS,
    LIABILITIES,
    ROWS_AT_ONCE,
    CsvSink,
    ParquetSink,
    as_frame,
)
from abm.scenario.base import Scenario

SCENARIO = "scenario.toml"
STUDY = "study.toml"
REPORT = "report.html"
_FIELD_REPLICATES = 1000
_PARTS_AT_ONCE = 200


def table_file(name: str) -> str:
    """Give the path of a table's Parquet file within the results folder."""
    return f"{name}.parquet" if name == INDIVIDUALS else f"tables/{name}.parquet"


def write_tables(pieces: Pieces, folder: Path, run: Scenario | None) -> None:
    """Write every table as Parquet, and the census as CSV too.

    If the scenario of a single `run` is given, also write its model's own tables as CSV, and any
    field files.
    """
    (folder / table_file(CENSUS)).parent.mkdir()
    for name in pieces.names:
        as_csv = name == CENSUS or (run and name not in (INDIVIDUALS, LIABILITIES))
        with ExitStack() as stack:
            sinks: list[CsvSink | ParquetSink] = [ParquetSink(folder / table_file(name))]
            if as_csv:
                sinks.append(CsvSink(folder / f"{name}.csv"))
            for sink in sinks:
                stack.enter_context(closing(sink))
            for rows in _gathered(pieces.labelled(name)):
                for sink in sinks:
                    sink.add(rows)
    if run:
        write_field_files(run, pieces, folder)


def write_field_files(scenario: Scenario, pieces: Pieces, folder: Path) -> None:
    """Write the first replicates' virtual observations, in the layouts that field data come in."""

    def tables(name: str) -> Iterator[Any]:
        heads = (first_replicates(rows, _FIELD_REPLICATES) for _, rows in pieces.by_point(name))
        return map(as_frame, itertools.takewhile(len, heads))

    definition = definition_of(scenario)
    if definition.field_files:
        definition.part("field_files")(scenario, tables, folder)


def _gathered(parts: Iterable[pa.Table]) -> Iterator[pa.Table]:
    """Join small parts into larger ones, since they cost more to hand over than to write."""
    held = []
    rows = 0
    for part in parts:
        held.append(part)
        rows += part.num_rows
        if rows >= ROWS_AT_ONCE or len(held) >= _PARTS_AT_ONCE:
            yield pa.concat_tables(held).combine_chunks()
            held = []
            rows = 0
    if held:
        yield pa.concat_tables(held).combine_chunks()
