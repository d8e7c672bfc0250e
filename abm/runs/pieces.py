"""Read finished batches back in the order of the census, from memory or from files."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from abm.errors import InputError
from abm.runs.batches import Batch
from abm.runs.design import LABEL
from abm.runs.tables import DRAWN, POINT, ROWS_AT_ONCE, as_frame


@dataclass(frozen=True)
class HeldPiece:
    """This piece keeps a batch's tables in memory."""

    batch: Batch
    tables: Mapping[str, pa.Table]

    @property
    def names(self) -> list[str]:
        return list(self.tables)

    def schema(self, name: str) -> pa.Schema:
        return self.tables[name].schema

    def parts(self, name: str) -> Iterable[pa.Table]:
        return [self.tables[name]]


@dataclass(frozen=True)
class StoredPiece:
    """This piece keeps a batch's tables in Parquet files. A finished results folder is one."""

    batch: Batch
    files: Mapping[str, Path]
    stamps: Mapping[str, int] = field(default_factory=dict)
    """These say when each file was written, since a folder that is not locked may be replaced."""

    @property
    def names(self) -> list[str]:
        return list(self.files)

    def schema(self, name: str) -> pa.Schema:
        return pq.read_schema(self._path(name))

    def parts(self, name: str) -> Iterator[pa.Table]:
        with pq.ParquetFile(self._path(name)) as file:
            for group in range(file.num_row_groups):
                for rows in file.iter_batches(ROWS_AT_ONCE, [group], use_threads=False):
                    yield pa.Table.from_batches([rows])

    def _path(self, name: str) -> Path:
        path = self.files[name]
        if name in self.stamps and not (
            path.exists() and path.stat().st_mtime_ns == self.stamps[name]
        ):
            raise InputError(
                f"{path} was replaced or removed before this result had read it: "
                "use abm.load on the folder"
            )
        return path


Piece = HeldPiece | StoredPiece
"""A piece holds a batch's tables, each in order of point and replicate."""


class Pieces:
    """This reads a study's pieces as whole tables.

    It holds no more than a part of a few pieces in memory, however long the study.
    """

    def __init__(self, pieces: Iterable[Piece], design: pd.DataFrame) -> None:
        self.pieces = list(pieces)
        self._design = design

    @property
    def names(self) -> list[str]:
        """Name the tables that any piece has."""
        return sorted({name for piece in self.pieces for name in piece.names})

    def _labels(self, name: str) -> pd.DataFrame:
        """Give the design's columns for a table.

        A key that a replicate drew is left out, so that it keeps the value that was drawn.
        """
        if name != DRAWN:
            return self._design
        own = {column for piece in self._having(name) for column in piece.schema(name).names}
        kept = [column for column in self._design if column not in own or column in (POINT, LABEL)]
        return self._design[kept]

    def by_point(self, name: str) -> Iterator[tuple[int, pa.Table]]:
        """Yield rows of one point at a time, without the design's columns.

        No replicate is split between two parts.
        """
        waiting = sorted(self._having(name), key=lambda piece: -piece.batch.points.start)
        reading: list[_Reader] = []
        labels = self._labels(name)
        for point in range(len(self._design)):
            while waiting and waiting[-1].batch.points.start <= point:
                reading.append(_Reader(waiting.pop(), name, set(labels)))
            reading.sort(key=lambda reader: reader.batch.replicates.start)
            for reader in reading:
                yield from ((point, rows) for rows in reader.rows_of(point))
            reading = [reader for reader in reading if reader.batch.points.stop > point + 1]

    def labelled(self, name: str) -> Iterator[pa.Table]:
        """Yield the rows as users get them, all with the same columns and with a sweep's keys."""
        schemas = [piece.schema(name) for piece in self._having(name)]
        schema = pa.unify_schemas(schemas, promote_options="permissive")
        labels = self._labels(name)
        own_columns = [column for column in schema if column.name not in labels]
        schema = pa.schema(own_columns, schema.metadata)
        keys = pa.Table.from_pandas(labels, preserve_index=False)
        keys = keys.select([] if keys.num_columns == 1 else keys.column_names)

        def conformed(point: int, rows: pa.Table) -> pa.Table:
            present = set(rows.column_names)
            size = rows.num_rows
            columns = [
                rows[column.name] if column.name in present else pa.nulls(size, column.type)
                for column in schema
            ]
            table = pa.table(columns, schema=schema)
            for key, values in zip(keys.column_names, keys.columns, strict=True):
                table = table.append_column(key, pa.repeat(values[point], size))
            return table

        yield conformed(0, schema.empty_table())
        yield from (conformed(point, rows) for point, rows in self.by_point(name))

    def frame(self, name: str, replicates: int | None = None) -> pd.DataFrame:
        """Give a whole table, or only the first `replicates` of a run's."""
        parts = []
        for rows in self.labelled(name):
            kept = rows if replicates is None else first_replicates(rows, replicates)
            parts.append(kept)
            if kept.num_rows < rows.num_rows:
                break
        return as_frame(pa.concat_tables(parts))

    def _having(self, name: str) -> list[Piece]:
        having = [piece for piece in self.pieces if name in piece.names]
        return sorted(
            having, key=lambda piece: (piece.batch.points.start, piece.batch.replicates.start)
        )


def first_replicates(rows: pa.Table, replicates: int) -> pa.Table:
    """Keep those of one point's rows that belong to its first `replicates`."""
    return rows[: int(np.searchsorted(rows["replicate"].to_numpy(), replicates))]


class _Reader:
    """A reader hands over a piece's rows, point by point."""

    def __init__(self, piece: Piece, name: str, dropped: set[str]) -> None:
        self.batch = piece.batch
        self._parts = _whole_replicates(_split_by_point(piece.parts(name), dropped))
        self._next: tuple[int, pa.Table] | None = None

    def rows_of(self, point: int) -> Iterator[pa.Table]:
        while (part := self._next or next(self._parts, None)) and part[0] == point:
            self._next = None
            yield part[1]
        self._next = part


def _split_by_point(parts: Iterable[pa.Table], dropped: set[str]) -> Iterator[tuple[int, pa.Table]]:
    for rows in parts:
        has_points = POINT in rows.column_names
        points = rows[POINT].to_numpy() if has_points else np.zeros(rows.num_rows, int)
        rows = rows.select([name for name in rows.column_names if name not in dropped])
        starts = np.flatnonzero(np.diff(points, prepend=-1)).tolist()
        for start, stop in itertools.pairwise([*starts, rows.num_rows]):
            yield int(points[start]), rows[start:stop]


def _whole_replicates(parts: Iterable[tuple[int, pa.Table]]) -> Iterator[tuple[int, pa.Table]]:
    """Join the rows that go on with a replicate to the rows before them."""
    for point, group in itertools.groupby(parts, key=lambda part: part[0]):
        held: list[pa.Table] = []
        for _, rows in group:
            if held:
                last_replicate = held[-1]["replicate"][-1].as_py()
                rest = first_replicates(rows, last_replicate + 1)
                if rest.num_rows < rows.num_rows:
                    yield point, pa.concat_tables([*held, rest])
                    held = []
                    rows = rows[rest.num_rows :]
            held.append(rows)
        yield point, pa.concat_tables(held)
