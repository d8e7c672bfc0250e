"""A plan is a study whose every point has been checked, with nothing yet run or written."""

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
from abm.scenario.fitted import fit_cautions
from abm.scenario.writing import toml_value

MOST_RUNS = 100_000_000
_BYTES_PER_CENSUS_ROW = 400
_BYTES_PER_INDIVIDUAL_ROW = 100
_BYTES_PER_OUTCOME_ROW = 400
_BYTES_PER_WORKER = 300e6
# Rough costs, used only to size batches and to see whether workers repay their start.
_SECONDS_PER_ANIMAL_YEAR = 5e-9
_SECONDS_TO_DRAW = 2e-3
_SECONDS_TO_FOUND = 3e-4
_SECONDS_TO_REPAY = 6.0

_MOST_CAUTIONS = 20
_MOST_QUOTED_CHARACTERS = 200


@dataclass(frozen=True)
class Size:
    """This says how large one replicate at a point is, and about how long it takes."""

    rows: int
    animals: float
    seconds: float


class Plan:
    """A plan holds a study's checked points. A run is a study with one point and no design.

    Points share the source's seed. With a `seed_block`, each block of that many points gets a seed
    of its own.
    """

    def __init__(self, source: Source, design: Design | None = None, seed_block: int = 0) -> None:
        if design:
            source = source.on_one_scale(design.keys, design.points[0])
        self.source = source
        self.design = design
        self._seed_block = seed_block
        self.points = design.points if design else [{}]
        self._model_is_unchanged = is_unchanged(source.model)
        self.sizes: list[Size] = []
        self.outcomes: list[str] = []
        """The theory compares these census columns, at one point or more."""
        self._most_bytes = 0.0
        self._largest_key = ""
        self.data_files: list[Path] = []
        if design:
            for key in design.recipe.get("vary", design.keys):
                if key in source.changes:
                    raise InputError(f"{key} is both set and varied")
        cautions = self._check_points()
        self.first = self.scenario(0)
        self.cautions = _shortened(cautions, fit_cautions(self.first))
        self.added: list[str] = []
        """A user's class adds these census columns, which are outcomes too."""
        if source.definition.user_class:
            model = source.start(self.first, 0)
            self.added = added_columns(model)
            self.outcomes += self.added
            model.release_memory()

    def changes(self, point: int) -> dict[str, Any]:
        """Give the changes that make this point's scenario."""
        if not self._seed_block:
            return self.points[point]
        seed = other_seed(self.source.seed, point // self._seed_block)
        return self.points[point] | {"seed": seed}

    def scenario(self, point: int) -> Scenario:
        """Make a point's scenario anew, since a large design's scenarios would fill the memory."""
        return self.source.scenario(self.changes(point))

    @cached_property
    def inputs(self) -> dict[str, str]:
        """Give the checksums of the files that the study reads."""
        return input_checksums(self.source.files + self.data_files)

    @cached_property
    def table(self) -> pd.DataFrame:
        """Give a row for each point, with its number, its treatment and each varied key's value."""
        columns: dict[str, Any] = {"point": range(len(self.points))}
        if self.design:
            if self.design.labels:
                columns[LABEL] = self.design.labels
            for key in self.design.keys:
                columns[key] = self._column(key)
        return pd.DataFrame(columns)

    def warn(self) -> None:
        """Warn of settings that are allowed, but probably not meant."""
        for caution in self.cautions:
            warnings.warn(caution, stacklevel=3)

    def describe(self, point: int) -> str:
        """Describe a point for a message."""
        text = f"point {point}"
        if self.design and self.design.labels:
            text += f", {self.design.labels[point]!r}"
        values = ", ".join(f"{key} = {value!r}" for key, value in self.points[point].items())
        if values:
            text += f" ({values[:_MOST_QUOTED_CHARACTERS]})"
        return text

    def check_room(self, replicates: int, *, in_memory: bool, individuals: bool = False) -> None:
        """Refuse a study that is too large to run, or to keep in memory."""
        runs = replicates * len(self.points)
        free = free_memory()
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
        """Guess roughly how long the study takes on one core."""
        theory = self.source.definition.seconds_of_theory * (len(self.points) - 1)
        return replicates * sum(size.seconds for size in self.sizes) + theory

    def workers(self, asked: int | None, replicates: int) -> tuple[int, int]:
        """Choose the number of processes, and of threads in each.

        By default all cores are used, if the study is long enough. Threads take only the cores that
        no process has.
        """
        cores = min(asked or usable_cores(), usable_cores())
        fitting = max(int(free_memory() // (self._most_bytes + _BYTES_PER_WORKER)), 1)
        if asked is None:
            is_long = self.seconds(replicates) > _SECONDS_TO_REPAY
            asked = min(usable_cores(), fitting) if is_long else 1
        if asked < 1:
            raise InputError(f"workers must be at least 1, not {asked}")
        workers = min(asked, replicates * len(self.points))
        if workers > fitting:
            raise InputError(
                f"workers is {asked}, but at this {self._largest_key} the free memory holds only "
                f"{fitting}"
            )
        return workers, max(cores // workers, 1)

    def _check_points(self) -> list[str]:
        """Check every point, and give the cautions that arise, each of them once."""
        with warnings.catch_warnings(record=True, action="always") as caught:
            notes = [note for point in range(len(self.points)) for note in self._check(point)]
        notes += [str(warning.message) for warning in caught]

        lengths_differ = len({size.rows for size in self.sizes}) > 1
        if lengths_differ and not (self.design and "years" in self.design.keys):
            notes.append(
                "the weather records differ in length, so the means are of different years"
            )

        return list(dict.fromkeys(notes))

    def _check(self, point: int) -> list[str]:
        try:
            scenario = self.source.scenario(self.changes(point), quiet=False)
            needed = self.source.model.memory_needed(scenario, watched=not self._model_is_unchanged)
        except InputError as error:
            raise InputError(f"{self.describe(point)}: {error}" if self.design else error) from None
        animals, key = scenario.largest_population()
        if (needed, key) > (self._most_bytes, self._largest_key):
            self._most_bytes = needed
            self._largest_key = key
        self.sizes.append(self._size(scenario, animals))
        self.outcomes += [name for name in predict(scenario).outcomes if name not in self.outcomes]
        self.data_files += [file for file in scenario.input_files() if file not in self.data_files]
        return scenario.cautions()

    def _size(self, scenario: Scenario, animals: float) -> Size:
        definition = PLAIN if self.source.definition.user_class else self.source.definition
        seconds_per_year = definition.seconds_per_year + animals * _SECONDS_PER_ANIMAL_YEAR
        rows = scenario.years + 1
        to_begin = _SECONDS_TO_FOUND + (_SECONDS_TO_DRAW if scenario.has_unknowns() else 0)
        return Size(rows, animals, to_begin + rows * seconds_per_year)

    def _column(self, key: str) -> list[Any]:
        values = [self._value(point, key) for point in range(len(self.points))]
        if key == "weather.file":
            values = self._file_labels()
        kinds = {type(value) for value in values if value is not None}
        if kinds <= {int, float} or kinds in ({str}, {bool}):
            return values
        return [_as_text(value) for value in values]

    def _file_labels(self) -> list[str]:
        """Label each point's files, by name alone where that tells them apart.

        How a path was typed then changes nothing.
        """
        short = len({file.name for file in self.data_files}) == len(self.data_files)
        files = (self.scenario(point).input_files() for point in range(len(self.points)))
        return [", ".join(file.name if short else str(file) for file in used) for used in files]

    def _value(self, point: int, key: str) -> Any:
        """Give a key's value at a point.

        A treatment that leaves a key alone has the scenario's own value, unless that is drawn.
        """
        if key in self.points[point]:
            return self.points[point][key]
        try:
            scenario = self.scenario(point)
            if key in scenario.drawn(0)[1]:
                return None
            if self.source.saved:
                scenario = scenario.at(self.source.saved.year)
            value = scenario.value(key)
        except AttributeError:
            return None
        return [change.model_dump() for change in value] if key == "schedule" else value


def _shortened(cautions: list[str], always: list[str]) -> list[str]:
    """Give the cautions that are `always` given, and then the first of the others."""
    others = [caution for caution in cautions if caution not in always]
    more = len(others) - _MOST_CAUTIONS
    if more > 0:
        others[_MOST_CAUTIONS:] = [f"there are {more:,} more warnings like these"]
    return always + others


def other_seed(seed: int, *path: int) -> int:
    """Derive a seed whose draws are independent of the given one's, and of any other path's."""
    return int(np.random.SeedSequence(seed, spawn_key=path).generate_state(1, np.uint64)[0] >> 1)


def _as_text(value: Any) -> str | None:
    return value if value is None or isinstance(value, str) else toml_value(value)
