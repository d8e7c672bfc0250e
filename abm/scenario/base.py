"""Every scenario has a length, a number of replicates and a schedule of changes."""

import bisect
import math
import re
from collections.abc import Iterator, Mapping
from functools import cache, cached_property, reduce
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

from pydantic import ValidationInfo, model_validator

from abm.errors import InputError
from abm.scenario.calendar import Calendar
from abm.scenario.checking import check, dotted, nested, overlay, unknown_key
from abm.scenario.fit import Fit
from abm.scenario.memo import Memo
from abm.scenario.parameter import Definition, Section, Whole, definitions, parameter

FORMAT = 1
LARGEST_SEED = 2**63 - 1
OWN = "own"
_ORIGINS = ("published", "calibrated", "fitted", "assumed")


class Change(Section):
    """A change is one entry of the schedule."""

    key: str = parameter(..., 'The parameter to change, such as "barrier.cost".')
    year: Whole = parameter(..., "The spring from which the change acts.", ge=0, le=1_000_000)
    value: Any = parameter(..., "The new value.")
    ramp_years: Whole = parameter(
        0,
        "0 steps at once. Otherwise the value moves in a straight line from its level in `year` "
        "and arrives this many years later.",
        ge=0,
        le=10_000,
    )


class Scenario(Section):
    """A scenario is a checked, complete and immutable set of parameters."""

    format: Literal[1] = parameter(FORMAT, "The version of the scenario format.")
    model: str = parameter(..., "The model that these parameters are for.")
    years: Whole = parameter(100, "Years to simulate after year 0.", ge=0, le=1_000_000)
    replicates: Whole = parameter(1, "Independent repeats of the run.", ge=1, le=100_000_000)
    seed: Whole | None = parameter(
        None, "Fixes every draw. If absent, one is drawn and recorded.", ge=0, le=LARGEST_SEED
    )
    max_animals: Whole = parameter(
        250_000_000,
        "A replicate that grows past this many animals, or past the free memory, stops the run.",
        ge=1,
        le=4_000_000_000,
    )
    schedule: list[Change] = parameter([], "Changes to parameters during the run.")
    sources: dict[str, Any] | None = parameter(
        None,
        'Where values come from, by key, as in survival.adult = "published: Harris et al. 1994". '
        "Each begins with published, calibrated, fitted or assumed. The fits write it.",
    )

    set_at_start: ClassVar[tuple[str, ...]] = ()
    """The parameters with these names are read only in year 0, and so cannot be scheduled."""

    definition: ClassVar[Any] = None
    """The classes that are made for users' models hold their model's definition here."""

    def __reduce_ex__(self, protocol: Any) -> Any:
        """Have pickle make the class of a user's model again, as it has no name to be found by."""
        if self.definition is None:
            return super().__reduce_ex__(protocol)
        return _made_again, (self.definition, self.settings())

    @model_validator(mode="after")
    def _begin_checks(self, info: ValidationInfo) -> Self:
        """Take any memo that `check` was given. This comes before the checks of a subclass."""
        if info.context is not None:
            vars(self)["_memo"] = info.context
        self.memo().get("check of the sources", self._check_sources)
        return self

    def _check_sources(self) -> None:
        for key, words in dotted(self.sources or {}).items():
            if not (self._has(key) or self._has_table(key)):
                raise ValueError(f"sources: {unknown_key(type(self), key)}")
            if not (isinstance(words, str) and words.startswith(_ORIGINS)):
                raise ValueError(
                    f"sources.{key} must be text that begins with {' or '.join(_ORIGINS)}"
                )

    def memo(self) -> Memo:
        """Give the results that it shares with scenarios of its shape, before any change."""
        return self._memo

    def memo_of_run(self) -> Memo:
        """Give those that it shares with scenarios whose epochs all have the shapes of its own."""
        if not self.schedule:
            return self._memo
        return self.epochs()[-1].memo().get("memo of the run that ends so", Memo)

    @cached_property
    def _memo(self) -> Memo:
        return Memo()

    @classmethod
    def make_way(cls, given: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        """Drop the source of each value that is changed."""
        if not isinstance(sources := given.get("sources"), dict):
            return given
        changed = [f"{key}." for key in dotted(changes)]
        kept = {
            key: words
            for key, words in dotted(sources).items()
            if not any(each.startswith(f"{key}.") or key.startswith(each) for each in changed)
        }
        return given | {"sources": nested(kept) or None}

    def lost_to_changes(self, given: dict[str, Any], changes: Mapping[str, Any]) -> list[str]:
        """Say what the user may not expect to have gone, now that `changes` lie over `given`."""
        return []

    def settings(self) -> dict[str, Any]:
        """Give the parameters as nested dictionaries, in the layout of a scenario file."""
        return self.model_dump(exclude_none=True)

    def fitted(self) -> Fit:
        """Give the record of the fit that wrote this scenario, which is empty if none did."""
        return Fit()

    def calendar(self) -> Calendar:
        """Give the calendar by which reports name the years of a run."""
        return Calendar(self.fitted().last_year)

    def value(self, key: str) -> Any:
        """Give the value at a dotted key."""
        return reduce(_part, key.split("."), self)

    def at(self, year: int) -> Self:
        """Give the parameters that are in force from the spring of `year` to the next."""
        if not self.schedule:
            return self
        years, epochs = self._timeline
        return epochs[bisect.bisect_right(years, year) - 1]

    def next_change(self, year: int) -> int:
        """Give the first later year with other parameters, or else a year beyond the run."""
        years = self._timeline[0] if self.schedule else []
        place = bisect.bisect_right(years, year)
        return years[place] if place < len(years) else self.years + 1

    def spans_of_changes(self) -> list[tuple[int, int]]:
        """Give the first and last year of each scheduled change that the run reaches."""
        return [
            (change.year, _end(change)) for change in self.schedule if change.year <= self.years
        ]

    def drawn(self, replicate: int) -> tuple[Self, dict[str, float]]:
        """Give the scenario of one replicate, and the values that were drawn for it."""
        return self, {}

    def has_unknowns(self) -> bool:
        """Say whether each replicate draws its own value of some key."""
        return False

    def first_open_year(self, year: int) -> int:
        """Give the first year in which a change leaves the censuses up to `year` as they are."""
        return year + 1

    def epochs(self) -> list[Self]:
        """List every set of parameters that is in force at some time in the run."""
        if not self.schedule:
            return [self]
        years, epochs = self._timeline
        return epochs[bisect.bisect_right(years, 0) - 1 : bisect.bisect_right(years, self.years)]

    def stages(self) -> list[Self]:
        """Give `epochs`, under the name that it was released with."""
        return self.epochs()

    def cautions(self) -> list[str]:
        """Warn of settings that are allowed, but are probably not meant."""
        idle = _idle_keys_by_reason(self)
        cautions: list[str] = []
        unless = ""
        if self.definition:
            cautions += self.definition.cautions()
            unless = ", unless your class makes it act"
        for reason, keys in idle.items():
            verb = "have" if len(keys) > 1 else "has"
            cautions.append(f"{', '.join(keys)} {verb} no effect, since {reason}{unless}")
        for change in self.schedule:
            if change.year > self.years:
                cautions.append(
                    f"schedule: the change to {change.key} in year {change.year} "
                    "comes after the run ends"
                )
        return cautions

    def idle(self) -> dict[str, str]:
        """Give the beginnings of the keys that cannot act in this run, each with the reason."""
        return {}

    def ever(self, *keys: str) -> bool:
        """Say whether any of the keys is other than zero in some year."""
        return any(epoch.value(key) for epoch in self.epochs() for key in keys)

    def notes(self) -> list[str]:
        """Say what a reader of any result must know about these settings."""
        return []

    def own_words(self) -> dict[str, dict[str, str]]:
        """Give any words for its keys and outcomes that are not in its model's `words.toml`."""
        return {}

    def levers(self) -> dict[str, list[str]]:
        """Give the proportions that a harvest search sets by default, each with its keys."""
        return {}

    def twin(self) -> dict[str, Any]:
        """Give the changes that take the lasting differences between animals away."""
        raise InputError(f"the model {self.model} has no homogeneous twin")

    def only_at_start(self, key: str) -> bool:
        """Say whether a key is read only in year 0."""
        key = re.sub(r"\.\d+$", "", key)
        name = key if key.startswith(f"{OWN}.") else key.rpartition(".")[2]
        return name in self.set_at_start

    def input_files(self) -> list[Path]:
        """List the data files that a run reads."""
        return []

    def is_bound_to_a_record(self) -> bool:
        """Say whether a weather file limits the length of the run."""
        return False

    def fitted_to_inputs(self, given: Mapping[str, Any]) -> Self:
        """Give the scenario, checked against its data files.

        `given` is what the user really set.
        """
        return self

    def largest_population(self) -> tuple[float, str]:
        """Estimate the most animals alive at once, and name the key that most sets that number."""
        return 1000, "max_animals"

    @cached_property
    def _timeline(self) -> tuple[list[int], list[Self]]:
        """Give the years in which some parameter changes, and the parameters from each on."""
        kind = type(self)
        active = self._changes_by_year()
        unscheduled: dict[str, Any] = {"schedule": []}
        first = check(kind, self.settings() | unscheduled, self.memo().after(unscheduled))
        years, epochs = [-1], [first]
        for year in sorted(active):
            values = {}
            for key, change in active[year].items():
                values[key] = change.value
                if year < _end(change):
                    start = epochs[bisect.bisect_right(years, change.year) - 1].value(key)
                    values[key] = _ramped(change, start, year)
            try:
                settings = overlay(kind, epochs[-1].settings(), nested(values))
                epochs.append(check(kind, settings, epochs[-1].memo().after(values)))
            except InputError as error:
                raise InputError(f"schedule, year {year}: {error}") from None
            years.append(year)
        return years, epochs

    def _changes_by_year(self) -> dict[int, dict[str, Change]]:
        active: dict[int, dict[str, Change]] = {}
        for change in self.schedule:
            self._check_schedulable(change)
            for year in range(first_year_changed(change), _end(change) + 1):
                if active.setdefault(year, {}).setdefault(change.key, change) is not change:
                    raise InputError(f"schedule: two changes set {change.key} in year {year}")
        return active

    def _has(self, key: str) -> bool:
        """Say whether the key names a parameter, or an entry of a parameter that is a list."""
        try:
            value = self.value(key)
        except AttributeError:  # It may be another form of the keys, which is not kept.
            return bool(getattr(self.definition_of(key), "other_form", False))
        return not isinstance(value, Section) and self.definition_of(key) is not None

    def _has_table(self, key: str) -> bool:
        try:
            return isinstance(self.value(key), Section | dict)
        except AttributeError:
            return False

    def definition_of(self, key: str) -> Definition | None:
        """Give the definition of the parameter that a key names, or names a part of."""
        found: Any = self
        for name in key.split("."):
            if isinstance(found, Section):
                for each in _own_definitions(type(found)):
                    if each.key == name:
                        return each
            try:
                found = _part(found, name)
            except AttributeError:
                break
        return None

    def source_of(self, key: str) -> str | None:
        """Give what the table `sources` says of a key, or of the nearest table that holds it."""
        parts = key.split(".")
        keys = (".".join(parts[:end]) for end in range(len(parts), 0, -1))
        return next(filter(None, map(self._sources.get, keys)), None)

    @cached_property
    def _sources(self) -> dict[str, str]:
        return dotted(self.sources or {})

    def _check_schedulable(self, change: Change) -> None:
        if not self._has(change.key):
            raise InputError(f"schedule: {unknown_key(type(self), change.key)}")
        is_of_whole_run = change.key.partition(".")[0] in (*Scenario.model_fields, "model_class")
        if is_of_whole_run or self.only_at_start(change.key):
            raise InputError(f"schedule: {change.key} cannot change during a run")


@cache
def _own_definitions(kind: type[Section]) -> list[Definition]:
    return [each for each in definitions(kind) if "." not in each.key]


def _made_again(definition: Any, settings: dict[str, Any]) -> Any:
    return check(definition.scenario_type, settings)


def _idle_keys_by_reason(scenario: Scenario) -> dict[str, list[str]]:
    idle: dict[str, list[str]] = {}
    if reasons := scenario.idle():
        changed = (key for epoch in scenario.epochs() for key in _not_usual(epoch, ""))
        for key in dict.fromkeys(changed):
            if fitting := [reason for start, reason in reasons.items() if key.startswith(start)]:
                idle.setdefault(fitting[-1], []).append(key)
    return idle


def _not_usual(section: Section, prefix: str) -> Iterator[str]:
    """Give the keys whose values are not their defaults."""
    fields = type(section).model_fields
    for name, value in section:
        if isinstance(value, Section):
            yield from _not_usual(value, f"{prefix}{name}.")
        elif name in fields and value != fields[name].default:
            yield prefix + name


def _part(section: Any, name: str) -> Any:
    if isinstance(section, dict):
        if name not in section:
            raise AttributeError(name)
        return section[name]
    if isinstance(section, list) and name.isdecimal() and int(name) < len(section):
        return section[int(name)]
    return (getattr(section, "model_extra", None) or {}).get(name) or getattr(section, name)


def first_year_changed(change: Change) -> int:
    """Give the first year with a new value. In its own `year`, a ramp still has the old one."""
    return change.year + 1 if change.ramp_years else change.year


def _end(change: Change) -> int:
    return change.year + change.ramp_years


def _ramped(change: Change, start: Any, year: int) -> float:
    if not all(type(end) in (int, float) for end in (start, change.value)):
        raise InputError(
            f"schedule: {change.key} cannot ramp from {start!r} to {change.value!r}; "
            "only numbers can"
        )
    value = float(start + (change.value - start) * (year - change.year) / change.ramp_years)
    return round(value) if type(start) is int and math.isfinite(value) else value
