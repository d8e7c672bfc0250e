"""Turn Arrow tables into CSV, Parquet and pandas, and write them a part at a time."""

import codecs
import io
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet as pq

CENSUS = "census"
INDIVIDUALS = "individuals"
LIABILITIES = "liabilities"
DRAWN = "drawn"
POINT = "point"
EXTINCT = "extinct"
EXTINCTION_YEAR = "extinction_year"
PERSISTENCE = "persistence"
RISKS = (EXTINCT, EXTINCTION_YEAR, PERSISTENCE)
FLOOR_REACHED = "floor_reached"
"""This outcome is there only if some replicate starts below the floor."""
MINIMUM = "minimum"
GROWTH = "stochastic_growth"
YIELD_CV = "yield_cv"
ROWS_AT_ONCE = 65_536
_MOST_BYTES_IN_MEMORY = 50_000_000
_FORMULA = r"^([=+\-@\t\r])"


def joined(tables: Sequence[pa.Table]) -> pa.Table:
    """Join tables one after another. A column that some of them lack is null there."""
    return pa.concat_tables(tables, promote_options="permissive")


def as_frame(table: pa.Table) -> pd.DataFrame:
    """Convert a table to pandas. Columns of whole numbers stay so where some are missing."""
    nullable = [
        field.name
        for field in table.schema
        if pa.types.is_integer(field.type)
        and (table[field.name].null_count or field.name in ("mother", "father"))
    ]
    return table.to_pandas().astype(dict.fromkeys(nullable, "Int64"))


class ParquetSink:
    """This writes a Parquet file, and gathers small tables into row groups of a useful size."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._writer: pq.ParquetWriter | None = None
        self._tables: list[pa.Table] = []
        self._rows = 0

    def add(self, table: pa.Table) -> None:
        """Append rows."""
        if self._writer is None:
            self._writer = pq.ParquetWriter(self._path, table.schema)
        self._tables.append(table)
        self._rows += table.num_rows
        if self._rows >= ROWS_AT_ONCE:
            self._flush(self._writer)

    def close(self) -> None:
        """Write what is left, and finish the file."""
        if self._writer is not None:
            try:
                self._flush(self._writer)
            finally:
                self._writer.close()

    def _flush(self, writer: pq.ParquetWriter) -> None:
        tables = self._tables
        self._tables = []
        self._rows = 0
        if tables:
            writer.write_table(pa.concat_tables(tables))


class CsvSink:
    """This writes a CSV file in UTF-8, with plain line ends on every system.

    Text that looks like a formula gets a `'` before it. A file that is not all ASCII begins with
    a byte-order mark, as in `marked_for_excel`.
    """

    def __init__(self, path: Path | BinaryIO) -> None:
        self._file = path.open("w+b") if isinstance(path, Path) else path
        self._is_marked = False

    def add(self, table: pa.Table) -> None:
        """Append rows."""
        part = io.BytesIO()
        if not self._file.tell():
            names = _as_text(pa.array(table.column_names)).to_pylist()
            header = pd.DataFrame(columns=names).to_csv(index=False, lineterminator="\n")
            part.write(header.encode())
        columns = pa.table(list(map(_as_text, table.columns)), names=table.column_names)
        pyarrow.csv.write_csv(columns, part, pyarrow.csv.WriteOptions(include_header=False))
        data = part.getvalue()
        if not (self._is_marked or data.isascii()):
            self._mark()
        self._file.write(data)

    def close(self) -> None:
        """Finish the file."""
        self._file.close()

    def _mark(self) -> None:
        """Put the mark before whatever has been written, which may be too much for memory."""
        with tempfile.SpooledTemporaryFile(_MOST_BYTES_IN_MEMORY) as earlier:
            self._file.seek(0)
            shutil.copyfileobj(self._file, earlier)
            earlier.seek(0)
            self._file.seek(0)
            self._file.write(codecs.BOM_UTF8)
            shutil.copyfileobj(earlier, self._file)
        self._is_marked = True


def write_frame(frame: pd.DataFrame, path: Path) -> None:
    """Write a frame as CSV or as Parquet, according to the path's suffix."""
    sink = CsvSink(path) if path.suffix == ".csv" else ParquetSink(path)
    try:
        sink.add(pa.Table.from_pandas(frame, preserve_index=False))
    finally:
        sink.close()


def as_csv(frame: pd.DataFrame) -> bytes:
    """Give the bytes that `write_frame` would write to a CSV file."""
    file = io.BytesIO()
    CsvSink(file).add(pa.Table.from_pandas(frame, preserve_index=False))
    return file.getvalue()


def _as_text(column: pa.ChunkedArray) -> pa.ChunkedArray:
    if pa.types.is_dictionary(column.type):
        column = column.cast(column.type.value_type)
    if pa.types.is_string(column.type) or pa.types.is_large_string(column.type):
        return pc.replace_substring_regex(column, _FORMULA, r"'\1")
    return column
