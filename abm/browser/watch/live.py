"""Step and change one replicate by hand. This is all that the page of a watched run shows."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from abm.browser.editing.verdict import caught_warnings
from abm.browser.watch import changing
from abm.browser.watch.controls import controls_of
from abm.browser.watch.kept import Kept, differences
from abm.browser.watch.life import Life
from abm.browser.watch.snapshot import Scene, Snapshot, layout_of
from abm.errors import InputError, PartmigError
from abm.models import FIRST_PRESET
from abm.models.core.catalogue import ModelLike, definition_of
from abm.models.core.loading import ScenarioLike, class_with, load_scenario, name_of, raw_settings
from abm.models.core.model import Model, checked_step, with_seed
from abm.models.core.user_code import explained, users_line
from abm.models.core.words import Words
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
    replaces_schedule = True
    """If this is true, a change takes the place of any later ones to the same key."""
    _original: Kept | None = None
    _model: Model[Any]

    def __init__(
        self,
        source: ScenarioLike | None,
        overrides: Mapping[str, Any] | None = None,
        model: ModelLike | None = None,
        theory: bool | None = None,
    ) -> None:
        self._theory = theory
        kind = class_with(source, model)
        if source is None and kind is None:
            source = FIRST_PRESET
        start = changing.at_start(raw_settings(source, kind), overrides or {}, kind)
        self.open(name_of(source, kind), start, kind)

    def open(self, name: str, start: dict[str, Any], kind: type | None = None) -> None:
        """Go to year 0 of these raw settings, with any class of the user's."""
        self._begin(start, kind)
        self._as_opened = self.start
        self.name = name
        self._clear()
        self._drop_original()
        if self.kept and self.kept.scenario.model != self.now.scenario.model:
            self.compare(False)

    def reset(self) -> None:
        """Go back to year 0 with the same seed, and drop the changes made in mid-run."""
        self._begin(self.start, self._kind)
        self._clear()

    def _clear(self) -> None:
        self.controls = controls_of(self.now.scenario)
        self.refusals = {}
        self.warnings: list[str] = []
        self.trail: list[int] = []
        """These are the animals that were followed before the present one."""

    def compare(self, keep: bool) -> None:
        """Keep the present setting beside all that follow, or stop comparing."""
        if self.kept:
            self.kept.release()
        self._drop_original()
        self.kept = Kept(self.name, _simulated(self.scenario, 0, None)[0]) if keep else None

    def compared(self) -> Kept | None:
        """Give the setting that is drawn beside the run.

        While the run is still the same as the kept setting, that is the setting before any change.
        """
        if not self.kept or differences(self.now.scenario, self.kept.scenario):
            return self.kept
        if not self._original:
            start = self._as_opened | {"seed": self.start["seed"]}
            model, _ = _simulated(load_scenario(start, model=self._kind), 0, None)
            self._original = Kept(f"{self.name}, before your changes", model)
        has_changed = differences(self.now.scenario, self._original.scenario)
        return self._original if has_changed else self.kept

    def _drop_original(self) -> None:
        if self._original:
            self._original.release()
        self._original = None

    def kept_census(self, year: int) -> pd.DataFrame | None:
        """Give the census of the setting that is compared, if there is one, up to this year."""
        compared = self.compared()
        return compared.census(year) if compared else None

    @property
    def running(self) -> bool:
        """Say whether there is another year to simulate."""
        return not self.failure and self.now.year < self.now.scenario.years

    def step(self) -> None:
        """Simulate a year. A failure leaves the last whole year on show."""
        if not self.running:
            return
        self.failure = f"Year {self.now.year + 1} was interrupted: reset the run."
        try:
            seasons = _watched_step(self._model, self.life)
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
        life = Life(animal)
        model, _ = _simulated(self.scenario, self.now.year, life)
        model.release_memory()
        if not life.is_found:
            raise InputError(f"No animal with the id {animal} has been seen so far.")
        if self.trail[-1:] == [animal]:
            self.trail.pop()
        elif self.life and self.life.animal != animal:
            self.trail.append(self.life.animal)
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
        year = self.now.year
        later = changing.later_changes(self.scenario, year, changes)
        dropped = [x for x in later if self.replaces_schedule and changing.is_within(x, changes)]
        notes: list[str] = []
        with caught_warnings(notes):
            if year:
                scenario = changing.without_changes(self.scenario, dropped)
                self._branch(changing.in_mid_run(scenario, year, changes, self.drawn))
            else:
                start = self.start
                if dropped:
                    kept = [x.model_dump() for x in self.scenario.schedule if x not in dropped]
                    start = start | {"schedule": kept}
                self._begin(changing.at_start(start, changes, self._kind), self._kind)
                self._drop_original()
        words = Words(self.now.scenario)
        self.warnings = [note for note in notes if not note.startswith("the schedule changes")]
        for change in later:
            fate = "replaces" if change in dropped else "lasts only until"
            self.warnings.append(f"Your change {fate} this scheduled one: {words.change(change)}")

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
        self.life = life if life and life.is_found else None
        self.scenario = scenario
        self.drawn = list(scenario.drawn(0)[1])
        self.failure = ""


def _watched_step(model: Model[Any], life: Life | None) -> list[Scene]:
    seasons: list[Scene] = []

    def look(model: Model[Any], season: str) -> None:
        seasons.append(Scene.of(model, season))
        if life:
            life.note_between_censuses(model)

    model._on_season = look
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
        if year == years or (life and not life.is_found):
            seasons = _watched_step(model, life)
        else:
            model.step()
        if life:
            life.note(model, layout_of(model))
    return model, seasons
