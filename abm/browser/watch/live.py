"""Step and change one replicate by hand. This is all of the dashboard's state."""

import threading
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from abm.errors import InputError, PartmigError
from abm.models import FIRST_PRESET
from abm.models.core.catalogue import ModelLike, definition_of
from abm.models.core.loading import ScenarioLike, class_with, load_scenario, name_of, raw_settings
from abm.models.core.model import Model, checked_step, with_seed
from abm.models.core.user_code import explained, users_line
from abm.browser.watch import changing
from abm.browser.watch.controls import controls_of
from abm.browser.watch.kept import Kept
from abm.browser.watch.life import Life
from abm.browser.watch.snapshot import Scene, Snapshot, layout_of
from abm.scenario.base import Scenario
from abm.scenario.writing import to_toml


class Refusal(NamedTuple):
    """A refusal holds what was typed in a control, and why it is not in force."""

    text: str
    message: str


class LiveRun:
    """A live run is always replicate 0 of its scenario from year 0, as `partmig run` gives it.

    A change never touches the model in hand. Another simulates the past again and takes its place.
    """

    scenario: Scenario
    """This keeps the priors of any unknown keys. That of `now` has the values drawn from them."""
    drawn: list[str]
    """These are the unknown keys, whose values were drawn."""
    now: Snapshot
    life: Life | None
    """This is the life of the animal that is being followed."""
    refusals: dict[str, Refusal]
    failure: str
    """This says why the run has stopped short, if it has."""
    kept: Kept | None = None
    """This is the setting to compare with."""
    _model: Model[Any]

    def __init__(
        self,
        source: ScenarioLike | None,
        overrides: Mapping[str, Any] | None = None,
        model: ModelLike | None = None,
        theory: bool | None = None,
    ) -> None:
        self._lock = threading.RLock()
        self._theory = theory
        kind = class_with(source, model)
        self.given_class = kind
        if source is None and kind is None:
            source = FIRST_PRESET
        self.take = 0
        """This count goes up whenever playing must stop and begin afresh."""
        self.given = changing.at_start(raw_settings(source, kind), overrides or {}, kind)
        """The run was made with these raw settings."""
        self.open(name_of(source, kind), self.given, kind)

    def open(self, name: str, start: dict[str, Any], kind: type | None = None) -> None:
        """Go to year 0 of these raw settings, with any class of the user's."""
        with self._lock:
            self._begin(start, kind)
            self.controls = controls_of(self.now.scenario)
            self.name = name
            if self.kept and self.kept.scenario.model != self.now.scenario.model:
                self.compare(False)
            self.refusals = {}
            self.warnings: list[str] = []
            self.stop_playing()

    def reset(self) -> None:
        """Go back to year 0 with the same seed, and drop the changes made in mid-run."""
        self.open(self.name, self.start, self._kind)

    def compare(self, keep: bool) -> None:
        """Keep the present setting beside all that follow, or stop comparing."""
        with self._lock:
            if self.kept:
                self.kept.release()
            self.kept = Kept(self.name, _simulated(self.scenario, 0, None)[0]) if keep else None

    def kept_census(self, year: int) -> pd.DataFrame | None:
        """Give the census of the kept setting up to this year, if a setting is kept."""
        with self._lock:
            return self.kept.census(year) if self.kept else None

    def stop_playing(self) -> None:
        """Stop any playing, by moving on to the next `take`."""
        self.take += 1

    @property
    def running(self) -> bool:
        """Say whether there is another year to simulate."""
        return not self.failure and self.now.year < self.now.scenario.years

    def step(self, take: int | None = None) -> None:
        """Simulate a year, unless this `take` is over.

        A failure leaves the last whole year on show.
        """
        with self._lock:
            if not self.running or take not in (None, self.take):
                return
            self.failure = f"Year {self.now.year + 1} was interrupted: reset the run."
            try:
                seasons = _watched_step(self._model)
            except Exception as error:
                if not (isinstance(error, PartmigError) or users_line(error)):
                    raise
                self.failure = f"The run cannot go on: {explained(error)}"
                return
            if self.life:
                self.life.note(self._model, self.now.layout)
            self.now = Snapshot.of(self._model, self._theory, seasons)
            self.failure = ""
            self.refusals = {
                key: refusal
                for key, refusal in self.refusals.items()
                if not self.controls[key].only_at_start
            }

    def value(self, key: str) -> Any:
        """Give what a control shows: the value at the start, or in mid-run that of next year."""
        now = self.now
        year = now.scenario.first_open_year(now.year) if now.year else 0
        return now.scenario.at(year).value(key)

    def change(self, key: str, text: str) -> None:
        """Set a parameter as typed, or keep the run as it is and add to `refusals`.

        Values that were refused are tried again with it, since some can change only together.
        """
        with self._lock:
            waiting = {name: refusal.text for name, refusal in self.refusals.items()}
            attempts = [{key: text}]
            if waiting.keys() - {key}:
                attempts.insert(0, waiting | {key: text})
            for texts in attempts:
                try:
                    self._apply(
                        {name: self.controls[name].read(typed) for name, typed in texts.items()}
                    )
                except PartmigError as error:
                    refusal = Refusal(text, str(error))
                else:
                    self.refusals = {
                        name: old for name, old in self.refusals.items() if name not in texts
                    }
                    return
            self.refusals = self.refusals | {key: refusal}

    def follow(self, animal: int) -> None:
        """Find an animal's life so far, and go on noting it."""
        with self._lock:
            life = Life(animal)
            model, _ = _simulated(self.scenario, self.now.year, life)
            model.release_memory()
            if not life.rows:
                raise InputError(f"no census so far has counted an animal with the id {animal}")
            self.life = life

    def toml(self) -> str:
        """Give the scenario file that repeats the census so far."""
        heading = "From the dashboard. `partmig run` with this file repeats what it showed."
        return to_toml(changing.as_far_as(self.scenario, self.now.year), heading)

    def csv(self) -> str:
        """Give the census so far as CSV."""
        census = self.now.census
        whole_with_gaps = [
            name
            for name in census
            if census[name].hasnans and not (census[name].dropna() % 1).any()
        ]
        census = census.astype(dict.fromkeys(whole_with_gaps, "Int64"))
        return str(census.assign(replicate=0)[["replicate", *census]].to_csv(index=False))

    def _apply(self, changes: dict[str, Any]) -> None:
        before = self.now
        was_running = self.running
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            if before.year:
                self._branch(changing.in_mid_run(self.scenario, before.year, changes, self.drawn))
            else:
                self._begin(changing.at_start(self.start, changes, self._kind), self._kind)
        self.warnings = [str(each.message) for each in caught if each.category is UserWarning]
        if not was_running:
            self.stop_playing()

    def _begin(self, start: dict[str, Any], kind: type | None) -> None:
        scenario = with_seed(load_scenario(start, model=kind))
        model, seasons = _simulated(scenario, 0, None)
        self._adopt(scenario, model, seasons, None)
        self.start = start | {"seed": scenario.seed}
        self._kind = kind

    def _branch(self, scenario: Scenario) -> None:
        life = Life(self.life.animal) if self.life else None
        model, seasons = _simulated(scenario, self.now.year, life)
        past = pd.DataFrame(model.census)
        shared = past.columns.intersection(self.now.census.columns)
        if not past[shared].equals(self.now.census[shared]):
            raise InputError("this would change the years already shown: reset the run first")
        self._adopt(scenario, model, seasons, life)

    def _adopt(
        self, scenario: Scenario, model: Model[Any], seasons: list[Scene], life: Life | None
    ) -> None:
        self.now = Snapshot.of(model, self._theory, seasons)
        if old := getattr(self, "_model", None):
            old.release_memory()
        self._model = model
        self.life = life
        self.scenario = scenario
        self.drawn = list(scenario.drawn(0)[1])
        self.failure = ""


def _watched_step(model: Model[Any]) -> list[Scene]:
    seasons: list[Scene] = []
    model._on_season = lambda model, season: seasons.append(Scene.of(model, season))
    try:
        checked_step(model)
    finally:
        del model._on_season
    return seasons


def _simulated(scenario: Scenario, years: int, life: Life | None) -> tuple[Model[Any], list[Scene]]:
    """Give a new model after so many years, and the seasons of its last year."""
    model: Model[Any] = definition_of(scenario).model_class(scenario)
    model._count_founders()
    model.drop_default_datacollector()
    seasons: list[Scene] = []
    if life:
        life.note(model, layout_of(model))
    for year in range(1, years + 1):
        if year == years:
            seasons = _watched_step(model)
        else:
            model.step()
        if life:
            life.note(model, layout_of(model))
    return model, seasons
