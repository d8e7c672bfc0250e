"""Give each replicate its own values of the uncertain keys, from their priors or from a file."""

import math
import zlib
from collections.abc import Iterator
from functools import lru_cache
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from abm.engine.arrays import Floats
from abm.errors import InputError
from abm.files.herds.draws import checksum_of, read_draws
from abm.models.lifecycle.schema.keys import LifecycleKeys
from abm.models.lifecycle.schema.priors import bounds_of, numbers_at, priors
from abm.models.lifecycle.schema.shape import compiled_values
from abm.models.lifecycle.variables.weather_files import last_changed
from abm.scenario.checking import check, nested, overlay
from abm.scenario.memo import Memo
from abm.scenario.parameter import Section

Kind = TypeVar("Kind", bound=LifecycleKeys)
_MOST_TRIES = 200
_BYTES_OF_AN_EPOCH = 30_000
"""A checked and compiled epoch takes about so much memory, besides its tables."""
_MOST_BYTES = 150_000_000


def draws_on_file(file: str, sheet: str | None) -> tuple[list[str], Floats]:
    """Give the keys of a file of draws, and its rows."""
    return _read(Path(file), last_changed(Path(file)), sheet)


@lru_cache(maxsize=4)
def _read(path: Path, changed: int, sheet: str | None) -> tuple[list[str], Floats]:
    return read_draws(path, sheet)


def check_draws(scenario: LifecycleKeys) -> None:
    """Raise `InputError` unless each column is a number of the scenario, within its bounds."""
    if not (file := scenario.draws.file):
        return
    keys, rows = draws_on_file(file, scenario.draws.sheet)
    with_priors = priors(scenario)
    for key, values in zip(keys, rows.T, strict=True):
        if key in scenario.draws.fixed:
            continue
        try:
            numbers = numbers_at(scenario, key, file)
        except ValueError as error:
            raise InputError(str(error)) from None
        if list(numbers) != [key]:
            raise InputError(f"{file}: {key} is a table, and a column is for a number")
        if key in with_priors:
            raise InputError(f"{key} is both in the table unknown and in {file}")
        low, high = bounds_of(scenario, key)
        if not low <= values.min() <= values.max() <= high:
            raise InputError(f"{file}: {key} must be from {low:g} to {high:g}")


def warn_of_other_draws(scenario: LifecycleKeys) -> Iterator[str]:
    """Say so where the file of draws is not the one that the scenario was fitted with.

    A fit states each key's median, so that tells too, in a scenario that has no checksum.
    """
    draws = scenario.draws
    if not draws.file:
        return
    keys, rows = draws_on_file(draws.file, draws.sheet)
    name = Path(draws.file).name
    if draws.checksum not in (None, checksum_of(keys, rows)):
        yield (
            f"{name} does not hold the draws that this scenario was fitted with, and the run takes "
            "its herds and rates from that file. Fit it again, or if the change is meant, remove "
            "draws.checksum"
        )
        return
    for key, median in zip(keys, np.median(rows, axis=0).tolist(), strict=True):
        if key in draws.fixed or not (scenario.source_of(key) or "").startswith("fitted"):
            continue
        if not math.isclose(stated := scenario.value(key), median, rel_tol=2e-4, abs_tol=1e-9):
            yield (
                f"the scenario has {key} = {stated:g}, but the run takes that from {name}, "
                f"whose median is {median:g}. Either those are the draws of another fit, or the "
                "value was edited: to use your own, list its key in draws.fixed"
            )
            return


def _checked_but_for(changes: dict[str, Any], raw: dict[str, Any], checked: Any) -> dict[str, Any]:
    """Give raw settings in which each section that the changes leave alone is the checked one."""
    settings, parts = dict(raw), dict(checked)
    for name, part in raw.items():
        if name not in changes and isinstance(parts[name], Section):
            settings[name] = parts[name]
        elif isinstance(part, dict):
            settings[name] = _checked_but_for(changes.get(name, {}), part, parts[name])
    return settings


class Uncertainty(Generic[Kind]):
    """This holds what all the replicates of a scenario draw their values from."""

    def __init__(self, scenario: Kind) -> None:
        self._kind, self._seed = type(scenario), scenario.seed
        self._priors = priors(scenario)
        self._fixed = scenario.draws.fixed
        draws = scenario.draws
        self._on_file = draws_on_file(draws.file, draws.sheet) if draws.file else None

        exact: dict[str, Any] = {"unknown": {}, "draws": {}}
        drawn_keys = nested(self._values(0, 0))
        self._settings = _checked_but_for(drawn_keys, scenario.settings(), scenario) | exact
        self._memo = scenario.memo().after(exact)
        self._by_values: Memo | None = None
        """Replicates that take the same row of the file share a scenario, if memory allows."""
        if self._on_file and not self._priors:
            each = len(scenario.epochs()) * (_BYTES_OF_AN_EPOCH + 8 * compiled_values(scenario))
            if len(self._on_file[1]) * each <= _MOST_BYTES:
                self._by_values = Memo()

    def drawn(self, replicate: int) -> tuple[Kind, dict[str, float]]:
        """Give a replicate's scenario, and the values that were drawn for it.

        Values that cannot go together, such as chances that sum past 1, are drawn again.
        """
        for attempt in range(_MOST_TRIES):
            values = self._values(replicate, attempt)
            try:
                return self._scenario_with(values), values
            except InputError as error:
                fault = error
        raise InputError(f"no values of the unknown keys can go together: {fault}")

    def _scenario_with(self, values: dict[str, float]) -> Kind:
        if self._by_values is None:
            return self._checked_with(values)
        return self._by_values.get(tuple(values.values()), lambda: self._checked_with(values))

    def _checked_with(self, values: dict[str, float]) -> Kind:
        settings = overlay(None, self._settings, nested(values))
        scenario = check(self._kind, settings, self._memo.after(values))
        scenario.epochs()
        return scenario

    def _values(self, replicate: int, attempt: int) -> dict[str, float]:
        """Draw each key's score by its name, so that options under comparison share values."""

        def rng_of(name: str) -> np.random.Generator:
            entropy = [self._seed or 0, replicate, attempt, zlib.crc32(name.encode())]
            return np.random.default_rng(entropy)

        values = {}
        if self._on_file:
            keys, rows = self._on_file
            row = zip(keys, rows[rng_of("draws").integers(len(rows))].tolist(), strict=True)
            values = {key: value for key, value in row if key not in self._fixed}
        for key, prior in self._priors.items():
            values[key] = prior.at(rng_of(key).standard_normal())
        return values
