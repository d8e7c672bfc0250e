"""A study starts from a scenario or a saved model, with the user's changes and a seed."""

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

_BITS_OF_DRAWN_SEED = 40


@dataclass(frozen=True)
class Source:
    """A source holds the settings, the changes and the seed that a study starts from.

    The settings stay raw, so that a start given as a share follows a capacity that varies.
    """

    name: str
    settings: dict[str, Any]
    changes: dict[str, Any]
    definition: Definition
    seed: int
    seed_was_drawn: bool
    saved: SavedModel | None
    files: list[Path]
    title: str = ""
    """A study file may give its reports this title."""

    @classmethod
    def of(
        cls,
        scenario: ScenarioLike | None,
        overrides: Mapping[str, Any] | None = None,
        model: ModelLike | None = None,
        **given: int | None,
    ) -> Self:
        """Make the source of a scenario or a saved model, and draw a seed if it has none.

        The `given` keywords are `years`, `replicates` and `seed`, which count where they are not
        `None`.
        """
        stated = {key: value for key, value in given.items() if value is not None}
        changes = dotted(nested({**(overrides or {}), **stated}))
        kind = class_with(scenario, model)
        saved = SavedModel(Path(str(scenario)).expanduser()) if is_saved_model(scenario) else None
        settings = saved.settings if saved else raw_settings(scenario, kind)
        if "schedule" in changes and not saved:  # Its entries can then be varied by their keys.
            settings = settings | {"schedule": changes.pop("schedule")}
        definition = (
            saved.definition(changes, kind) if saved else definition_for(settings, changes, kind)
        )
        seed = _checked_seed(changes.pop("seed", settings.get("seed")))
        return cls(
            name=name_of(scenario, kind),
            settings=settings,
            changes=changes,
            definition=definition,
            seed=secrets.randbits(_BITS_OF_DRAWN_SEED) if seed is None else seed,
            seed_was_drawn=seed is None,
            saved=saved,
            files=source_files(scenario) + files_of(kind),
        )

    @property
    def model(self) -> type[Model[Any]]:
        """Give the class that runs the scenario."""
        return self.definition.model_class  # type: ignore[no-any-return]

    def title_for(self, scenario: Scenario) -> str:
        """Give the title of a report, which is the study's, or the fit's, or else the name."""
        return self.title or scenario.fitted().title or self.name

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """Give a copy with further changes."""
        return replace(self, changes={**self.changes, **changes})

    def on_one_scale(self, keys: Collection[str], first: Mapping[str, Any]) -> Self:
        """Measure every point's weather from the `first` one's record, if files are varied."""
        if self.saved or "weather.file" not in keys:
            return self
        reference = self.scenario(first)
        if not isinstance(reference, WeatherScenario):
            return self
        scale = {
            f"weather.{name}.reference_{moment}": value
            for name in reference.standardised_covariates()
            for moment, value in zip(("mean", "sd"), reference.baseline(name), strict=True)
        }
        return self.changed({key: value for key, value in scale.items() if key not in keys})

    def scenario(self, changes: Mapping[str, Any] | None = None, quiet: bool = True) -> Scenario:
        """Give the checked scenario with these changes too, which may include a seed."""
        all_changes = {**self.changes, "seed": self.seed, **(changes or {})}
        with warnings.catch_warnings(action="ignore" if quiet else None):
            if not self.saved:
                scenario = load_scenario(self.settings, all_changes, model=self.model)
                if changes and any(key.startswith(("unknown", "draws")) for key in self.changes):
                    # A point's own values replace the priors that the other changes brought.
                    return load_scenario(scenario, changes, model=self.model)
                return scenario
            scenario = self.saved.scenario(all_changes, self.model)
        if scenario.years == self.saved.year:
            raise InputError(
                f"{self.saved.path} was saved in year {self.saved.year}: give years beyond that"
            )
        return scenario

    def latest_scenario(self, changes: Mapping[str, Any]) -> Scenario:
        """Give what `scenario` gives, but reuse the latest one if its changes were the same.

        A point's batches then share it, and so all that is worked out from it.
        """
        kept = vars(self).get("_latest")
        if kept is None or kept[0] != repr(changes):
            kept = repr(changes), self.scenario(changes)
            vars(self)["_latest"] = kept
        return kept[1]

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_latest": None}

    def unwatched(self, scenario: Scenario, replicates: range) -> Iterator[Model[Any]]:
        """Yield a model for each replicate, of which only the census will be read.

        Where it can, a replicate reuses the model of the one before.
        """
        model = None
        for replicate in replicates:
            if self.saved:
                model = self.start(scenario, replicate)
                model._census_only()
            elif model is None or not model._start_again(scenario, replicate):
                if model is not None:
                    model.release_memory()
                model = self.model._unwatched_from_start(scenario, replicate)
            yield model
            if self.saved or replicate == replicates[-1]:
                model.release_memory()

    def watched(self, scenario: Scenario, replicates: range) -> Iterator[Model[Any]]:
        """Yield a new model for each replicate."""
        for replicate in replicates:
            model = self.start(scenario, replicate)
            yield model
            model.release_memory()

    def start(self, scenario: Scenario, replicate: int) -> Model[Any]:
        """Make the model of one replicate, at year 0 or at the year that was saved."""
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


def _checked_seed(seed: Any) -> int | None:
    if seed is None:
        return None
    if isinstance(seed, float) and seed.is_integer():
        seed = int(seed)
    if type(seed) is int and 0 <= seed <= LARGEST_SEED:
        return seed
    raise InputError(f"seed must be a whole number from 0 to {LARGEST_SEED:,}, not {seed!r}")
