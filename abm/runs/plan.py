"""A study whose every point has been checked, with nothing yet run or written."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.engine.memory import free_memory
from abm.errors import InputError
from abm.files.stored import input_checksums
from abm.models.core.catalogue import PLAIN, predict
from abm.models.core.model import added_columns, is_unchanged
from abm.runs.design import LABEL, Design
from abm.runs.source import Source
from abm.runs.workers import usable_cores
from abm.scenario.base import Scenario
from abm.scenario.writing import toml_value

MOST_RUNS = 100_000_000
_BYTES_PER_CENSUS_ROW = 400
_BYTES_PER_INDIVIDUAL_ROW = 100
_BYTES_PER_OUTCOME_ROW = 400
_BYTES_PER_WORKER = 300e6
# Rough costs, used only to size batches and to see whether workers repay their start.
_SECONDS_PER_ANIMAL_YEAR, _SECONDS_TO_FOUND, _SECONDS_TO_REPAY = 5e-9, 3e-4, 6.0
_MOST_CAUTIONS = 20


@dataclass(frozen=True)
class Size:
    """Of one replicate at a point."""

    rows: int
    animals: float
    seconds: float


class Plan:
    """A run is a study with one point and no design.

    Points share the source's seed. With `seed_block`, each so many points get a seed of their own.
    """

    def __init__(self, source: Source, design: Design | None = None, seed_block: int = 0) -> None:
        if design:
            source = source.on_one_scale(design.keys, design.points[0])
        self.source, self.design, self._seed_block = source, design, seed_block
        self.points = design.points if design else [{}]
        self._is_ours = is_unchanged(source.model)
        self.sizes: list[Size] = []
        self.outcomes: list[str] = []
        """The census columns that the theory compares at any point."""
        self._most_bytes, self._largest_key = 0.0, ""
        self.data_files: list[Path] = []
        for key in design.recipe.get("vary", design.keys) if design else []:
            if key in source.changes:
                raise InputError(f"{key} is both set and varied")
        with warnings.catch_warnings(record=True, action="always") as caught:
            notes = [note for point in range(len(self.points)) for note in self._check(point)]
        notes += [str(warning.message) for warning in caught]
        if len({size.rows for size in self.sizes}) > 1 and "years" not in (
            design.keys if design else []
        ):
            notes.append(
                "the weather records differ in length, so the means are of different years"
            )
        self.cautions = list(dict.fromkeys(notes))
        if (more := len(self.cautions) - _MOST_CAUTIONS) > 0:
            self.cautions[_MOST_CAUTIONS:] = [f"there are {more:,} more warnings like these"]
        self.first = self.scenario(0)
        self.added: list[str] = []
        """The census columns that a user's class adds, which are outcomes too."""
        if source.definition.user_class:
            self.added = added_columns(model := source.start(self.first, 0))
            self.outcomes += self.added
            model.release_memory()

    def changes(self, point: int) -> dict[str, Any]:
        """What makes this point's scenario."""
        if not self._seed_block:
            return self.points[point]
        return self.points[point] | {
            "seed": other_seed(self.source.seed, point // self._seed_block)
        }

    def scenario(self, point: int) -> Scenario:
        """Made when asked for: a large design's scenarios would fill the memory."""
        return self.source.scenario(self.changes(point))

    @cached_property
    def inputs(self) -> dict[str, str]:
        """The checksums of the files that the study reads."""
        return input_checksums(self.source.files + self.data_files)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each point, with its number, its treatment and the value of each varied key."""
        columns: dict[str, Any] = {"point": range(len(self.points))}
        if self.design and self.design.labels:
            columns[LABEL] = self.design.labels
        for key in self.design.keys if self.design else []:
            values = [self._value(point, key) for point in range(len(self.points))]
            if key == "weather.file":
                values = self._file_labels()
            kinds = {type(value) for value in values if value is not None}
            plain = kinds <= {int, float} or kinds in ({str}, {bool})
            columns[key] = values if plain else [_as_text(value) for value in values]
        return pd.DataFrame(columns)

    def warn(self) -> None:
        """Of settings that are allowed, but probably not meant."""
        for caution in self.cautions:
            warnings.warn(caution, stacklevel=3)

    def describe(self, point: int) -> str:
        """The point, for a message."""
        label = f", {self.design.labels[point]!r}" if self.design and self.design.labels else ""
        values = ", ".join(f"{key} = {value!r}" for key, value in self.points[point].items())
        return f"point {point}{label}" + (f" ({values[:200]})" if values else "")

    def check_room(self, replicates: int, *, in_memory: bool, individuals: bool = False) -> None:
        """Refuse a study that is too large to run, or to keep in memory."""
        runs, free = replicates * len(self.points), free_memory()
        rows = replicates * sum(size.rows for size in self.sizes)
        if runs > MOST_RUNS:
            raise InputError(
                f"{len(self.points):,} points and {replicates:,} replicates make {runs:,} runs, "
                f"and the limit is {MOST_RUNS:,}"
            )
        if in_memory and rows * _BYTES_PER_CENSUS_ROW > free:
            raise InputError(
                f"replicates and years make a census of {rows:,} rows, too many for the "
                f"{free / 1e9:,.1f} GB of free memory: give `out` to write it to a folder"
            )
        if runs * _BYTES_PER_OUTCOME_ROW > free:
            raise InputError(
                f"the outcomes of {runs:,} replicates would not fit in the {free / 1e9:,.1f} GB "
                "of free memory"
            )
        animals = replicates * sum(size.rows * size.animals for size in self.sizes)
        if in_memory and individuals and animals * _BYTES_PER_INDIVIDUAL_ROW > free:
            raise InputError(
                f"individuals may come to {animals:,.0f} rows, too many for the memory: give `out` "
                "to write them to a file, or use fewer replicates or years"
            )

    def seconds(self, replicates: int) -> float:
        """A rough guess at the time on one core."""
        theory = self.source.definition.seconds_of_theory * (len(self.points) - 1)
        return replicates * sum(size.seconds for size in self.sizes) + theory

    def workers(self, asked: int | None, replicates: int) -> tuple[int, int]:
        """Processes, and threads in each: by default all cores, if the study is long enough.

        Threads take only the cores that no process has.
        """
        cores = min(asked or usable_cores(), usable_cores())
        fitting = max(int(free_memory() // (self._most_bytes + _BYTES_PER_WORKER)), 1)
        if asked is None:
            asked = (
                min(usable_cores(), fitting) if self.seconds(replicates) > _SECONDS_TO_REPAY else 1
            )
        if asked < 1:
            raise InputError(f"workers must be at least 1, not {asked}")
        if (workers := min(asked, replicates * len(self.points))) > fitting:
            raise InputError(
                f"workers is {asked}, but at this {self._largest_key} the free memory holds only "
                f"{fitting}"
            )
        return workers, max(cores // workers, 1)

    def _check(self, point: int) -> list[str]:
        try:
            scenario = self.source.scenario(self.changes(point), quiet=False)
            needed = self.source.model.memory_needed(scenario, watched=not self._is_ours)
        except InputError as error:
            raise InputError(f"{self.describe(point)}: {error}" if self.design else error) from None
        animals, key = scenario.largest_population()
        self._most_bytes, self._largest_key = max(
            (self._most_bytes, self._largest_key), (needed, key)
        )
        definition = self.source.definition
        yearly = (PLAIN if definition.user_class else definition).seconds_per_year
        seconds = _SECONDS_TO_FOUND + (scenario.years + 1) * (
            yearly + animals * _SECONDS_PER_ANIMAL_YEAR
        )
        self.sizes.append(Size(scenario.years + 1, animals, seconds))
        self.outcomes += [name for name in predict(scenario).outcomes if name not in self.outcomes]
        self.data_files += [f for f in scenario.input_files() if f not in self.data_files]
        return scenario.cautions()

    def _file_labels(self) -> list[str]:
        """By name where that tells them apart, so that how a path was typed changes nothing."""
        short = len({file.name for file in self.data_files}) == len(self.data_files)
        files = (self.scenario(point).input_files() for point in range(len(self.points)))
        return [", ".join(file.name if short else str(file) for file in used) for used in files]

    def _value(self, point: int, key: str) -> Any:
        """A treatment that leaves a key alone has the scenario's own value, unless it is drawn."""
        if key in self.points[point]:
            return self.points[point][key]
        try:
            scenario = self.scenario(point)
            if key in scenario.drawn(0)[1]:
                return None
            value = (scenario.at(self.source.saved.year) if self.source.saved else scenario).value(
                key
            )
        except AttributeError:
            return None
        return [change.model_dump() for change in value] if key == "schedule" else value


def other_seed(seed: int, *path: int) -> int:
    """A seed whose draws are independent of the given one's, and of any other path's."""
    return int(np.random.SeedSequence(seed, spawn_key=path).generate_state(1, np.uint64)[0] >> 1)


def _as_text(value: Any) -> str | None:
    return value if value is None or isinstance(value, str) else toml_value(value)
