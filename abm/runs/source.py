"""What a study starts from: a scenario or a saved model, with the user's changes and a seed."""

import secrets
import warnings
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Self

from abm.errors import InputError
from abm.models.core.catalogue import ModelLike, definition_for
from abm.models.core.definition import Definition
from abm.models.core.loading import (
    ScenarioLike,
    class_with,
    is_saved_model,
    load_scenario,
    name_of,
    raw_settings,
    source_files,
)
from abm.models.core.model import Model
from abm.models.core.saved import SavedModel
from abm.models.core.user_code import files_of
from abm.scenario.base import LARGEST_SEED, Scenario
from abm.scenario.checking import dotted, nested
from abm.scenario.weather import WeatherScenario


@dataclass(frozen=True)
class Source:
    """The settings stay raw, so that a start given as a share follows a capacity that varies."""

    name: str
    settings: dict[str, Any]
    changes: dict[str, Any]
    definition: Definition
    seed: int
    seed_was_drawn: bool
    saved: SavedModel | None
    files: list[Path]

    @classmethod
    def of(
        cls,
        scenario: ScenarioLike | None,
        overrides: Mapping[str, Any] | None = None,
        model: ModelLike | None = None,
        **given: int | None,
    ) -> Self:
        """`given` are `years`, `replicates` and `seed`, which count where they are not `None`."""
        changes = {**(overrides or {}), **{k: v for k, v in given.items() if v is not None}}
        changes = dotted(nested(changes))
        kind = class_with(scenario, model)
        saved = SavedModel(Path(str(scenario)).expanduser()) if is_saved_model(scenario) else None
        settings = saved.settings if saved else raw_settings(scenario, kind)
        if "schedule" in changes and not saved:  # Its entries can then be varied by their keys.
            settings = settings | {"schedule": changes.pop("schedule")}
        definition = (
            saved.definition(changes, kind) if saved else definition_for(settings, changes, kind)
        )
        seed = changes.pop("seed", settings.get("seed"))
        if isinstance(seed, float) and seed.is_integer():
            seed = int(seed)
        if seed is not None and not (type(seed) is int and 0 <= seed <= LARGEST_SEED):
            raise InputError(
                f"seed must be a whole number from 0 to {LARGEST_SEED:,}, not {seed!r}"
            )
        return cls(
            name_of(scenario, kind),
            settings,
            changes,
            definition,
            secrets.randbits(40) if seed is None else seed,
            seed is None,
            saved,
            source_files(scenario) + files_of(kind),
        )

    @property
    def model(self) -> type[Model[Any]]:
        """The class that runs it."""
        return self.definition.model_class  # type: ignore[no-any-return]

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """With further changes."""
        return replace(self, changes={**self.changes, **changes})

    def on_one_scale(self, keys: Collection[str], first: Mapping[str, Any]) -> Self:
        """Measure every point's weather from the `first` one's record, if files are varied."""
        if self.saved or "weather.file" not in keys:
            return self
        if not isinstance(usual := self.scenario(first), WeatherScenario):
            return self
        scale = {
            f"weather.{name}.reference_{moment}": value
            for name in usual.standardised_covariates()
            for moment, value in zip(("mean", "sd"), usual.baseline(name), strict=True)
        }
        return self.changed({key: value for key, value in scale.items() if key not in keys})

    def scenario(self, changes: Mapping[str, Any] | None = None, quiet: bool = True) -> Scenario:
        """The checked scenario with these changes too, which may include a seed."""
        own, changes = changes, {**self.changes, "seed": self.seed, **(changes or {})}
        with warnings.catch_warnings(action="ignore" if quiet else None):
            if not self.saved:
                scenario = load_scenario(self.settings, changes, model=self.model)
                if own and any(key.startswith(("unknown", "draws")) for key in self.changes):
                    # A point's own values replace the priors that the other changes brought.
                    return load_scenario(scenario, own, model=self.model)
                return scenario
            scenario = self.saved.scenario(changes, self.model)
        if scenario.years == self.saved.year:
            raise InputError(
                f"{self.saved.path} was saved in year {self.saved.year}: give years beyond that"
            )
        return scenario

    def latest_scenario(self, changes: Mapping[str, Any]) -> Scenario:
        """As `scenario`. A point's batches share it, and so all that is worked out from it."""
        kept = vars(self).get("_latest")
        if kept is None or kept[0] != repr(changes):
            kept = vars(self)["_latest"] = repr(changes), self.scenario(changes)
        return kept[1]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_latest": None}

    def unwatched(self, scenario: Scenario, replicates: range) -> Iterator[Model[Any]]:
        """Each replicate, of which only the census will be read, in the last's place if it can."""
        model = None
        for replicate in replicates:
            if model is not None and not self.saved and "drawn" not in model.tables:
                model._start_again(replicate)
            elif self.saved:
                (model := self.start(scenario, replicate))._census_only()
            else:
                model = self.model._unwatched_from_start(scenario, replicate)
            yield model
            if self.saved or "drawn" in model.tables or replicate == replicates[-1]:
                model.release_memory()

    def watched(self, scenario: Scenario, replicates: range) -> Iterator[Model[Any]]:
        """Each replicate as a model of its own."""
        for replicate in replicates:
            yield (model := self.start(scenario, replicate))
            model.release_memory()

    def start(self, scenario: Scenario, replicate: int) -> Model[Any]:
        """One replicate, at year 0 or at the year that was saved."""
        if self.saved:
            return self.saved.model(self.model, scenario, replicate)
        try:
            model = self.model(scenario, replicate=replicate)
        except TypeError as error:
            if error.__traceback__ and error.__traceback__.tb_next:
                raise
            raise InputError(
                f"{self.model.__name__}.__init__ must take (self, *arguments, **options), and pass "
                "them to super().__init__"
            ) from None
        model._count_founders()
        return model
