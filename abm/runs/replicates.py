"""Run a batch of replicates in this process."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from abm.engine.arrays import Counts, Floats, Values
from abm.engine.threads import threads
from abm.errors import NO_MEMORY, FormulaError, InputError, PopulationLimitError
from abm.models.core.model import SAMPLED_REPLICATES, Model, checked_step, is_unchanged
from abm.models.core.unwatched import as_rows
from abm.models.core.user_code import noting_users_line
from abm.runs.batches import Batch
from abm.runs.individuals import snapshot
from abm.runs.interrupts import deferred_interrupt
from abm.runs.source import Source
from abm.runs.tables import CENSUS, INDIVIDUALS, LIABILITIES, POINT, ParquetSink, joined

_SAMPLED_YEARS = 100
_SAMPLED_ANIMALS = 1000
_RESERVED_TABLE_NAMES = (
    CENSUS,
    INDIVIDUALS,
    LIABILITIES,
    "design",
    "outcomes",
    "summary",
    "differences",
    "theory",
)


@dataclass(frozen=True)
class Task:
    """A task holds all that a worker needs to run a batch."""

    source: Source
    batch: Batch
    changes: list[dict[str, Any]]
    """These are the changes to the scenario at each point of the batch."""
    individuals: bool = False
    sample_liabilities: bool = False
    draft: Path | None = None
    """The individuals are streamed to this folder, where the worker can reach one."""
    threads: int = 1

    def run(self, on_years: Callable[[int], None] | None = None) -> dict[str, pa.Table]:
        """Run the batch, and give its tables by name, each in order of point and replicate."""
        tables: dict[str, list[pa.Table]] = defaultdict(list)
        with ExitStack() as stack:
            stop_if_interrupted = stack.enter_context(deferred_interrupt())
            stack.enter_context(threads(self.threads))
            stack.enter_context(noting_users_line())
            keep_animals = tables[INDIVIDUALS].append
            if self.individuals and self.draft:
                self.draft.mkdir(exist_ok=True)
                sink = ParquetSink(self.draft / f"{INDIVIDUALS}.parquet")
                keep_animals = stack.enter_context(closing(sink)).add
            for point, changes in zip(self.batch.points, self.changes, strict=True):

                def at_census(model: Model[Any], years: int, point: int = point) -> None:
                    if self.individuals:
                        keep_animals(_of_point(snapshot(model), point))
                    if on_years:
                        on_years(years)
                    stop_if_interrupted()

                try:
                    for name, table in self._run_point(changes, at_census).items():
                        tables[name].append(_of_point(table, point))
                except (FormulaError, PopulationLimitError, MemoryError) as error:
                    where = "".join(f"{key} = {value!r}, " for key, value in changes.items())
                    if isinstance(error, FormulaError):
                        raise FormulaError(f"{where}{error}") from None
                    cause = NO_MEMORY if isinstance(error, MemoryError) else error
                    raise PopulationLimitError(f"{where}{cause}") from None
        return {name: joined(parts) for name, parts in tables.items() if parts}

    def _run_point(
        self, changes: dict[str, Any], at_census: Callable[[Model[Any], int], None]
    ) -> dict[str, pa.Table]:
        scenario = self.source.latest_scenario(changes)
        years_between_samples = scenario.years // (_SAMPLED_YEARS + 1) + 1
        rows: list[dict[str, Any]] = []
        counted: list[Floats] = []
        years = np.arange(scenario.years + 1)
        samples: list[tuple[int, int, Values]] = []
        frames: dict[str, list[tuple[int, pd.DataFrame]]] = defaultdict(list)

        unwatched = not self.individuals and is_unchanged(self.source.model)

        def is_sampled(model: Model[Any]) -> bool:
            is_wanted = self.sample_liabilities and model.samples_liabilities
            return is_wanted and model.replicate < SAMPLED_REPLICATES

        def record(model: Model[Any], years: int = 1) -> None:
            if is_sampled(model) and model.year % years_between_samples == 0:
                values = model.sample_liabilities(_SAMPLED_ANIMALS)
                samples.append((model.replicate, model.year, values))
            at_census(model, years)

        def run_to_the_end(model: Model[Any]) -> None:
            while (year := model.year) < scenario.years:
                until = scenario.years
                if is_sampled(model):
                    next_sample = year - year % years_between_samples + years_between_samples
                    until = min(next_sample, until)
                if unwatched and model._leap(until):
                    record(model, model.year - year)
                else:
                    checked_step(model)

        starts = self.source.unwatched if unwatched else self.source.watched
        for model in starts(scenario, self.batch.replicates):
            model.drop_default_datacollector()
            record(model)
            model.on_census = record
            run_to_the_end(model)
            rows += model.census
            if unwatched and model._counted and model.census:  # The years after a saved past.
                rows += as_rows(_named(model, model._counted, years[len(model.census) :]))
            elif unwatched:
                counted += model._counted
            for name, parts in model.tables.items():
                frames[name] += [(model.replicate, part) for part in parts]

        census = {"replicate": np.repeat(self.batch.replicates, years.size)}
        if counted:
            census |= _named(model, counted, np.tile(years, len(self.batch.replicates)))
        else:
            census |= _by_column(rows, alike=unwatched)
        tables = {CENSUS: pa.table(census)}
        if samples:
            tables[LIABILITIES] = _liabilities(samples)
        return tables | {name: _stacked(name, parts) for name, parts in frames.items() if parts}


def _named(model: Model[Any], counted: list[Floats], years: Counts) -> dict[str, Any]:
    return {"year": years} | model._columns(np.concatenate(counted), years)


def _by_column(rows: list[dict[str, Any]], alike: bool) -> dict[str, Any]:
    """Turn rows into columns. Unless the rows are `alike`, some years may leave a column out."""
    if alike:
        return {name: list(map(itemgetter(name), rows)) for name in rows[0]}
    names = dict.fromkeys(name for row in rows for name in row)
    return {name: [row.get(name) for row in rows] for name in names}


def _liabilities(samples: list[tuple[int, int, Values]]) -> pa.Table:
    replicates, years, values = zip(*samples, strict=True)
    sizes = list(map(len, values))
    when = {"replicate": replicates, "year": years}
    columns = {name: np.repeat(np.array(labels, np.int32), sizes) for name, labels in when.items()}
    return pa.table(columns | {"liability": np.concatenate(values)})


def _stacked(name: str, parts: list[tuple[int, pd.DataFrame]]) -> pa.Table:
    if not name.isidentifier() or name in _RESERVED_TABLE_NAMES:
        raise InputError(f"a model's table cannot be named {name!r}")
    table = pd.concat([part for _, part in parts], ignore_index=True)
    replicates = [replicate for replicate, _ in parts]
    sizes = [len(part) for _, part in parts]
    table.insert(0, "replicate", np.repeat(replicates, sizes))
    return pa.Table.from_pandas(table, preserve_index=False)


def _of_point(table: pa.Table, point: int) -> pa.Table:
    if POINT in table.column_names:
        raise InputError(f"a model cannot have a column named {POINT!r}")
    return table.append_column(POINT, pa.array(np.full(table.num_rows, point, np.int64)))
