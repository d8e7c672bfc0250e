"""Read the cells of a Parquet file, as text."""

import itertools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from abm.errors import InputError
from abm.files.tables.cells import doubtful_mark

_ROWS_IN_A_BATCH = 10_000
_BYTES_IN_A_CELL = 4
"""A file may hold as many cells as the largest text file would, if each were this long."""


def read_parquet(path: Path, most_bytes: int) -> Iterator[list[str]]:
    """Yield the header, and then each row."""
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        with path.open("rb") as source:
            file = pq.ParquetFile(source)
            most_cells = most_bytes // _BYTES_IN_A_CELL
            if file.metadata.num_rows * file.metadata.num_columns > most_cells:
                raise InputError(f"{path} has more than the limit of {most_cells:,} cells")
            # pandas stores an index that has no name under one of its own.
            names = file.schema_arrow.names
            ranges = _named_ranges(file.schema_arrow)
            yield [*ranges, *("" if name.startswith("__index_level_") else name for name in names)]
            for batch in file.iter_batches(_ROWS_IN_A_BATCH):
                for cells in zip(*map(_as_text, batch.columns), strict=True):
                    yield [*(str(next(numbers)) for numbers in ranges.values()), *cells]
    except (pa.ArrowException, OSError):
        raise InputError(f"{path} is damaged, or is not a Parquet file") from None


def _named_ranges(schema: Any) -> dict[str, Iterator[int]]:
    """Give an index such as consecutive years, of which pandas stores only the start and step."""
    try:
        return {
            str(index["name"]): itertools.count(int(index["start"]), int(index["step"]))
            for index in (schema.pandas_metadata or {}).get("index_columns", [])
            if isinstance(index, dict) and index["name"]
        }
    except (AttributeError, KeyError, TypeError, ValueError):  # Another program wrote these notes.
        return {}


def _as_text(column: Any) -> list[str]:
    import pyarrow as pa

    if pa.types.is_timestamp(column.type) and column.type.tz:
        # On Windows, Arrow has no table of time zones, and pandas has.
        column = pa.array(column.to_pandas().dt.tz_localize(None))
    try:
        cells = [cell or "" for cell in column.cast(pa.string()).to_pylist()]
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        return ["(not text)"] * len(column)
    if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
        # A fourth decimal shows that the point of 1.936 does not mark thousands.
        return [cell + "0" if doubtful_mark(cell) else cell for cell in cells]
    return cells
