"""This is a checked `lifecycle` scenario, with what the rest of partmig asks of any scenario."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, Self

from pydantic import model_validator

from abm.errors import InputError
from abm.models.lifecycle.events.base import Event
from abm.models.lifecycle.events.mating import Mating
from abm.models.lifecycle.outputs import Outputs
from abm.models.lifecycle.plan import Plan
from abm.models.lifecycle.schema import overrides
from abm.models.lifecycle.schema.checks import check_scenario
from abm.models.lifecycle.schema.drawn_values import Uncertainty, check_draws, warn_of_other_draws
from abm.models.lifecycle.schema.fit import check_fit
from abm.models.lifecycle.schema.keys import LifecycleKeys, event_kinds
from abm.models.lifecycle.schema.known_animals import known_animals
from abm.models.lifecycle.schema.warnings import warnings_of
from abm.models.lifecycle.schema.weather_record import weather_on_record, years_on_record
from abm.models.lifecycle.tables.fields import Formulas, numbers_in, table_in_words
from abm.models.lifecycle.variables.weather import ABOUT_THE_FILE
from abm.scenario.base import Scenario
from abm.scenario.checking import check, dotted
from abm.scenario.fitted import fit_cautions
from abm.scenario.parameter import parameter

_OF_THE_SHAPE = (
    *("species", "seasons", "sexes", "ages", "max_age", "start", "pedigree", "first_year"),
    *("founders", "unknown", "draws", "stocks", "fit"),
)
"""Nothing in these top-level keys can change during a run."""
_OF_AN_EVENTS_SHAPE = (
    *("season", "among", "who", "rule", "young_follow", "file", "column", "link"),
    *("survey", "sex_survey", "hunt", "when", "labels", "count"),
)
"""Nor can a key of an event or a variable that has one of these names."""
_USUAL_START = 1000
"""Where the founders' number is not stated, this stands in for it in the estimate of memory."""


class LifecycleScenario(LifecycleKeys):
    """This describes a species of the user's own, in which every rate is a regression."""

    model: Literal["lifecycle"] = parameter("lifecycle", "The model that these parameters are for.")

    @model_validator(mode="before")
    @classmethod
    def _one_range_needs_no_tactics(cls, given: dict[str, Any]) -> dict[str, Any]:
        if "mortality" in given:
            raise ValueError(
                "there is no key mortality: write each cause of death as [survival.NAME], whose "
                "rate is 1 minus the mortality"
            )
        ranges = given.get("ranges", {"home": {}})
        if not given.get("tactics") and isinstance(ranges, dict) and len(ranges) == 1:
            return given | {"tactics": {"resident": next(iter(ranges))}}
        return given

    @model_validator(mode="after")
    def _fits_together(self) -> Self:
        check_scenario(self)
        self.memo().get("check of the fit", lambda: check_fit(self), self.fit)
        return self

    def plan(self) -> Plan:
        """Give the steps of its year, and the variables that they need."""
        return self._plan

    def outputs(self) -> Outputs:
        """Give the columns of its census."""
        return self._outputs

    @cached_property
    def _plan(self) -> Plan:
        return Plan(self)

    @cached_property
    def _outputs(self) -> Outputs:
        return self.memo_of_run().get("outputs", lambda: Outputs(self._plan))

    @cached_property
    def _uncertainty(self) -> Uncertainty[Self]:
        return Uncertainty(self)

    @classmethod
    def make_way(cls, given: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        """Let a change for some animals leave the others with the number that all of them had."""
        given = super().make_way(given, changes)
        if changes.keys() - {*Scenario.model_fields} - {"about", "fit"} or "schedule" in changes:
            given = {name: value for name, value in given.items() if name != "about"}
        with suppress(TypeError):  # A scenario that is so malformed is refused by its checks.
            given = overrides.made_exact(given, dotted(changes))
            given = overrides.spelt_out(given, dotted(changes))
        return given

    def lost_to_changes(self, given: dict[str, Any], changes: Mapping[str, Any]) -> list[str]:
        """Name the rest of a total that was split, and the priors of the keys that were set."""
        if not (keys := list(dotted(changes))):
            return []
        return [
            *overrides.warn_of_split_totals(self, given, keys),
            *overrides.warn_of_lost_priors(self, given, keys),
        ]

    def only_at_start(self, key: str) -> bool:
        """Say yes for the keys that give the model its shape."""
        path = key.split(".")
        if path[0] in _OF_THE_SHAPE:
            return True
        if path[0] == "weather" and path[2:3] and path[2] in ABOUT_THE_FILE:
            return True
        if path[0] == "change" and path[2:] == ["of"]:
            return True
        if (
            path[0] not in ("tactics", "variables")
            and len(path) <= 3
            and path[-1] in _OF_AN_EVENTS_SHAPE
        ):
            return True
        if path[0] in event_kinds() and path[2:3] in (["latest"], ["headers"], ["level"]):
            return True
        if path[0] == "survey" and path[2:3] in (["per"], ["collars"]) and path[1] in self.survey:
            return dict(self.survey[path[1]])[path[2]] is None  # A survey keeps its kind.
        return key in type(self).model_fields.keys() - {"years", "max_animals"}

    def first_open_year(self, year: int) -> int:
        """Give the year itself, except that a change in year 0 would alter the founders."""
        return max(year, 1)

    def drawn(self, replicate: int) -> tuple[Self, dict[str, float]]:
        """Give the replicate its own value of each unknown key."""
        return self._uncertainty.drawn(replicate) if self.has_unknowns() else (self, {})

    def has_unknowns(self) -> bool:
        """Say whether there is a prior, or a file of draws."""
        return bool(self.unknown or self.draws.file)

    def cautions(self) -> list[str]:
        """Add any fit's warnings, and what in the life cycle cannot act or is not meant."""
        return [
            *fit_cautions(self),
            *warn_of_other_draws(self),
            *super().cautions(),
            *warnings_of(self),
        ]

    def notes(self) -> list[str]:
        """Add the scenario's own words about itself to the usual notes."""
        notes = super().notes()
        return [*notes, self.about] if self.about else notes

    def in_words(self, table: Formulas) -> str:
        """Write one of its numbers, formulas or tables, for the ODD text."""
        return table_in_words(table)

    def own_words(self) -> dict[str, dict[str, str]]:
        """Give the words that each kind of event has for its keys and columns."""
        words: dict[str, dict[str, str]] = {"keys": {}, "outcomes": {}}
        kinds: list[type[Event]] = [*event_kinds().values(), Mating]
        for kind in kinds:
            words["keys"] |= kind.key_words
            words["outcomes"] |= kind.column_words
        return words

    def twin(self) -> dict[str, Any]:
        """Give all animals of a class the mean rates of the founders, so that nothing evolves."""
        felt = {variable.kind for variable in self.used_variables().values()}
        if self.homogeneous or not felt & {"trait", "locus"}:
            raise InputError(
                "a homogeneous twin needs a scenario in which some effect depends on a trait or a "
                "locus. It leaves the states as they are"
            )
        return {"homogeneous": True}

    def levers(self) -> dict[str, list[str]]:
        """For each hunt by rate or by proportion, give one proportion for all that it names."""
        levers = {}
        for name, hunt in self.hunt.items():
            shares = {f"hunt.{name}.rate": hunt.rate, f"hunt.{name}.proportion": hunt.proportion}
            if keys := [key for key, value in dotted(shares).items() if type(value) is float]:
                levers[name] = keys
        return levers

    def input_files(self) -> list[Path]:
        """List the files of the weather, the founders and the draws."""
        files = [weather.file for weather in self.weather.values()]
        files += [self.founders.file, self.draws.file]
        return list(dict.fromkeys(Path(file) for file in files if file))

    def is_bound_to_a_record(self) -> bool:
        """Say whether any weather has a file."""
        return any(weather.file for weather in self.weather.values())

    def fitted_to_inputs(self, given: Mapping[str, Any]) -> Self:
        """With no `years` given, end the run where a weather record does, if that is sooner."""
        check_draws(self)
        if "years" not in given and (most := years_on_record(self)) < self.years:
            return check(type(self), self.settings() | {"years": int(most)})
        weather_on_record(self)
        known_animals(self)
        return self

    def largest_population(self) -> tuple[float, str]:
        """Give the capacities, if the founders are within reach of them."""
        numbers = {"start": _USUAL_START if self.start is None else sum(numbers_in(self.start))}
        for name, release in self.release.items():
            numbers[f"release.{name}.number"] = sum(numbers_in(release.number))
        start = sum(numbers.values()) or _USUAL_START
        room = sum(place.ceiling or place.capacity or 0 for place in self.ranges.values())
        return max(start, min(room, 20 * start)), max(numbers, key=numbers.__getitem__)
