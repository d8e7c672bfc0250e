"""The parameters of the `lifecycle` model."""

import copy
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from abm.errors import InputError
from abm.models.lifecycle import checks, doubts, losses, records, unknowns
from abm.models.lifecycle.parameters_management import Draws, Hunt, Survey, Transfer
from abm.models.lifecycle.parameters_parts import (
    Births,
    Choice,
    Count,
    Founders,
    Mating,
    Names,
    Range,
    Survival,
    Table,
    Tables,
    Trait,
    Weather,
    table,
)
from abm.models.lifecycle.tables import OLDEST, Classes
from abm.scenario.base import Scenario
from abm.scenario.checking import check, dotted
from abm.scenario.parameter import Whole, parameter

_STRUCTURE = (
    "species",
    "seasons",
    "sexes",
    "ages",
    "max_age",
    "start",
    "pedigree",
    "first_year",
    "founders",
    "unknown",
    "draws",
)
_NOT_NUMBERS = (
    "season",
    "among",
    "who",
    "rule",
    "young_follow",
    "file",
    "column",
    "link",
    "survey",
    "sex_survey",
    "hunt",
)


class LifecycleScenario(Scenario):
    """A species of the user's own. Every rate is a regression."""

    model: Literal["lifecycle"] = parameter("lifecycle", "The model that these parameters are for.")
    years: Whole = parameter(50, "Years to simulate after year 0.", ge=0, le=1_000_000)
    species: str = parameter("animals", "The word that reports use.", max_length=100)
    about: str = parameter(
        "", "Words for the report. They are left out once any value is changed.", max_length=2000
    )
    seasons: Names = parameter(["year"], "In order. The census comes just before the first.")
    sexes: Names = parameter(["female"], 'Either ["female"], or ["female", "male"].')
    ages: dict[str, Whole] = parameter({"adult": 0}, "The first age of each age class.")
    max_age: Whole | None = parameter(
        None, "An animal that would pass this age dies.", "assumed", ge=1, le=OLDEST
    )
    first_year: Whole | None = parameter(
        None, "The first year to read from files. If absent, the earliest that they allow."
    )
    pedigree: bool = parameter(False, "Follow inbreeding, even if no rate depends on it.")
    homogeneous: bool = parameter(
        False,
        "Draw the lasting parts of each animal's traits anew for each event, so that none lasts.",
    )
    tactics: dict[str, Any] = parameter(
        {}, "The range of each tactic in each season, or one range for the whole year."
    )
    start: Table | None = table(None, "Animals at the first census.")
    correlations: Tables = table(
        {}, 'Between two traits\' breeding values or two weather variables, as "a:b" = 0.5.', -1, 1
    )
    unknown: Annotated[dict[str, Any], BeforeValidator(unknowns.as_tables)] = parameter(
        {},
        "For each key that is not known exactly: { sd = 0.05 } about its value, or "
        "{ low = 0.6, high = 0.9 }. Each replicate draws its own, and `fit herd` estimates it.",
    )
    draws: Draws = Field(default_factory=Draws)
    founders: Founders = Field(default_factory=Founders)
    ranges: dict[str, Range] = Field(default_factory=lambda: {"home": Range()})
    choice: dict[str, Choice] = Field(default_factory=dict)
    births: dict[str, Births] = Field(default_factory=dict)
    survival: dict[str, Survival] = Field(default_factory=dict)
    hunt: dict[str, Hunt] = Field(default_factory=dict)
    removal: dict[str, Transfer] = Field(default_factory=dict)
    release: dict[str, Transfer] = Field(default_factory=dict)
    survey: dict[str, Survey] = Field(default_factory=dict)
    counts: dict[str, Count] = Field(default_factory=dict)
    weather: dict[str, Weather] = Field(default_factory=dict)
    traits: dict[str, Trait] = Field(default_factory=dict)
    mating: Mating = Field(default_factory=Mating)

    @model_validator(mode="before")
    @classmethod
    def _one_range_needs_no_tactics(cls, given: Any) -> Any:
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
        checks.check(self)
        return self

    @classmethod
    def make_way(cls, given: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        """A change for some animals leaves the others with the number that all of them had."""
        given = super().make_way(given, changes)
        if changes.keys() - {*Scenario.model_fields} - {"about"} or "schedule" in changes:
            given = {name: value for name, value in given.items() if name != "about"}
        with suppress(TypeError):  # A scenario that is so malformed is refused by its checks.
            given = unknowns.fixing(given, dotted(changes))
            axes = [list(given.get(axis, [])) for axis in ("ages", "sexes", "tactics", "ranges")]
            for path in (key.split(".") for key in dotted(changes)):
                if not set(path[:1] + path[2:3]) & {*losses.TOTALS, "unknown"}:
                    given = _spelt_out(given, path, axes)
        return given

    def losses(self, given: dict[str, Any], changes: Mapping[str, Any]) -> list[str]:
        """The rest of a total that was split, and the priors of the keys that were set."""
        return losses.losses(self, given, changes)

    @cached_property
    def _classes(self) -> Classes:
        return Classes(self)

    def classes(self) -> Classes:
        """Its age classes, sexes, tactics and ranges, which give its tables their meaning."""
        return self._classes

    def events(self, *kinds: str) -> Iterator[tuple[str, Any]]:
        """The key and the table of each event of these kinds, or of all kinds and the mating."""
        for kind in kinds or ("choice", "births", "survival", "hunt"):
            yield from ((f"{kind}.{name}", event) for name, event in getattr(self, kind).items())
        if not kinds:
            yield "mating", self.mating

    def variables(self) -> list[str]:
        """All that some effect depends on, in any year."""
        terms = (term for s in self.stages() for _, event in s.events() for term in event.effects)
        return list(dict.fromkeys(name for term in terms for name in term.split(":")))

    def only_at_start(self, key: str) -> bool:
        """Those that give the model its shape."""
        path = key.split(".")
        is_shape = path[0] in _STRUCTURE or (path[0] != "tactics" and path[-1] in _NOT_NUMBERS)
        is_shape |= path[0] == "survey" and path[2:3] in (["latest"], ["headers"])
        return is_shape or key in type(self).model_fields.keys() - {"years", "max_animals"}

    def first_open_year(self, year: int) -> int:
        """A change acts after its year's census, but one in year 0 would alter the founders."""
        return max(year, 1)

    def drawn(self, replicate: int) -> tuple[Self, dict[str, float]]:
        """With its own value of each unknown key."""
        return unknowns.drawn(self, replicate) if self.has_unknowns() else (self, {})

    def has_unknowns(self) -> bool:
        """By a prior, or by a file of draws."""
        return bool(self.unknown or self.draws.file)

    def cautions(self) -> list[str]:
        """With what in the life cycle cannot act, or is probably not meant."""
        return [*unknowns.other_draws(self), *super().cautions(), *doubts.doubts(self)]

    def notes(self) -> list[str]:
        """Add the scenario's own words about itself to the usual notes."""
        notes = super().notes()
        return [*notes, self.about] if self.about else notes

    def twin(self) -> dict[str, Any]:
        """All animals of a class have the mean rates of the founders, and nothing evolves."""
        if self.homogeneous or not self.traits.keys() & set(self.variables()):
            raise InputError(
                "a homogeneous twin needs a scenario in which some effect depends on a trait"
            )
        return {"homogeneous": True}

    def levers(self) -> dict[str, list[str]]:
        """For each hunt by rate or by proportion, one proportion for all that it names."""
        hunts = (
            dotted({f"{key}.{name}": getattr(hunt, name)})
            for key, hunt in self.events("hunt")
            for name in ("rate", "proportion")
            if getattr(hunt, name) is not None
        )
        return {next(iter(keys)).split(".")[1]: list(keys) for keys in hunts if keys}

    def input_files(self) -> list[Path]:
        """Those of the weather, the founders and the draws."""
        tables: Any = *self.weather.values(), self.founders, self.draws
        return list(dict.fromkeys(Path(table.file) for table in tables if table.file))

    def is_bound_to_a_record(self) -> bool:
        """If any weather has a file."""
        return any(weather.file for weather in self.weather.values())

    def fitted_to_inputs(self, given: Mapping[str, Any]) -> Self:
        """With no `years` given, the run ends where a weather record does, if that is sooner."""
        unknowns.check_draws(self)
        if "years" not in given and (most := records.years_on_record(self)) < self.years:
            return check(type(self), self.settings() | {"years": int(most)})
        records.weather_on_record(self)
        records.known_animals(self)
        return self

    def largest_population(self) -> tuple[float, str]:
        """The capacities, if the founders are within reach of them."""
        tables = {"start": 1000 if self.start is None else self.start}
        tables |= {f"{key}.number": release.number for key, release in self.events("release")}
        numbers = {key: sum(dotted({"": table}).values()) for key, table in tables.items()}
        start = sum(numbers.values()) or 1000
        room = sum(place.ceiling or place.capacity or 0 for place in self.ranges.values())
        return max(start, min(room, 20 * start)), max(numbers, key=numbers.__getitem__)


def _spelt_out(given: Any, path: list[str], axes: list[list[str]]) -> Any:
    """The settings, with any number that the path runs past made into a table."""
    if not path:
        return given
    is_one = type(given) in (int, float) or (isinstance(given, list) and not path[0].isdecimal())
    if is_one and (names := next((axis for axis in axes if path[0] in axis), None)):
        given = {name: copy.copy(given) for name in names}
    if isinstance(given, dict) and path[0] in given:
        return given | {path[0]: _spelt_out(given[path[0]], path[1:], axes)}
    return given
