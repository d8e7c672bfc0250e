"""Read what a scenario's fit needs of the data, and say what it takes for granted."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from abm.analyses.fits.herd.scenarios import MOVED, LifecycleScenario, known_weather, years_in_words
from abm.errors import InputError
from abm.files.herds.records import Wanted, read_herd
from abm.files.tables.reading import Reading
from abm.scenario.checking import dotted
from analytic.inference.herd.surveys import founders_of
from analytic.theory.lifecycle.states import States

_SMALLEST_SAMPLE = 5
"""A sample that has fractions and sums to less than this is taken to hold ratios."""


class Inputs:
    """This holds a herd's records by year, beside all else that is known of those years."""

    def __init__(
        self, scenario: LifecycleScenario, path: Path, reading: Reading, where: Mapping[str, str]
    ) -> None:
        self._scenario = scenario
        self.wanted = list(_wanted(scenario))
        used = scenario.used_variables()
        numbers = [
            name for name, x in scenario.variables.items() if name in used and isinstance(x, float)
        ]
        transfers = {
            f"{MOVED[key.split('.')[0]]}_{key.split('.')[1]}": (key, own)
            for key, own in scenario.events(*MOVED)
        }
        on_file = [
            series.column or name for name, series in scenario.weather.items() if series.file
        ]
        herd = read_herd(path, self.wanted, [*numbers, *transfers], on_file, reading, where)
        self.notes: list[str] = []
        self.variables = [name for name in numbers if name in herd and herd[name].count()]
        """The data give these variables a value in each year."""
        known = known_weather(scenario, herd.index)
        for name in self.variables:
            known[name] = self._in_every_year(name, herd[name])
        self._idle: list[str] = []
        for column, (key, transfer) in transfers.items():
            if (moved := self._moved(column, key, transfer, herd)) is not None:
                known[column] = moved
        self.known = list(known)
        self.surveys = herd.drop(columns=[*numbers, *transfers], errors="ignore")
        self.table = self.surveys.join(known)
        self.notes += self._assumptions()

    def columns(self, *kinds: str) -> list[str]:
        """Name the surveys' columns of these kinds."""
        return [each.name for each in self.wanted if each.kind in kinds]

    @property
    def has_size(self) -> bool:
        """Say whether the data have a count or a bag, since nothing else is a number of animals."""
        counts, bags = (self.surveys[self.columns(kind)] for kind in ("count", "bag"))
        return bool(counts.notna().any(axis=None) or (bags > 0).any(axis=None))

    @property
    def treatments(self) -> list[str]:
        """Name the variables that are 0 in some years, and not in others."""
        return [name for name in self.variables if (self.table[name] == 0).nunique() == 2]

    def _in_every_year(self, name: str, values: pd.Series) -> pd.Series:
        """Fill a gap only if the years on both sides of it agree."""
        earlier, later = values.ffill(), values.bfill()
        if len(unclear := values.index[earlier.notna() & later.notna() & (earlier != later)]):
            raise InputError(
                f"{name} has no value in {years_in_words(unclear)}, and changes around then: give "
                "those years a row with its value"
            )
        if len(gaps := values.index[values.isna()]):
            self.notes.append(
                f"{name} has no value in {years_in_words(gaps)}, and is taken to be as in "
                "the nearest years."
            )
        return earlier.fillna(later)

    def _moved(self, column: str, key: str, transfer: Any, herd: pd.DataFrame) -> pd.Series | None:
        """Give the animals of a release or a removal in each year, if it acted in any."""
        if column in herd:
            if (herd[column] < 0).any():
                raise InputError(f"{column} is below 0 in {herd[column].idxmin()}")
            if len(gaps := herd.index[herd[column].isna()]):
                self.notes.append(
                    f"{column} has no value in {years_in_words(gaps)}, and is taken to be 0."
                )
            if not transfer.years:
                self.notes.append(
                    f"{key} is taken to be over, and forecasts leave it out. To plan "
                    "more, give it years."
                )
            return herd[column].fillna(0)
        if not len(past := herd.index[herd.index.isin(transfer.years or [])]):
            self._idle.append(f"{key} (a column {column} would say when it did)")
            return None
        self.notes.append(f"{key} is taken to have acted in {years_in_words(past)}.")
        total = sum(dotted({"": transfer.number}).values())
        return pd.Series(total * herd.index.isin(past), herd.index, float)

    def _assumptions(self) -> Iterator[str]:
        scenario = self._scenario
        for key, survey in scenario.events("survey"):
            yield from _survey_assumptions(scenario, key, survey, self.surveys)
        later = list(self._idle)
        if scenario.schedule:
            later.append("the schedule")
        later += [
            f"weather.{name}" for name, own in scenario.weather.items() if own.chance is not None
        ]
        for key in scenario.correlations:
            if key.partition(":")[0] in scenario.weather:
                yield f'The fit leaves out correlations."{key}", and forecasts use it.'
        if later:
            yield f"These are taken not to have acted in the data's years: {', '.join(later)}."


def _wanted(scenario: LifecycleScenario) -> Iterator[Wanted]:
    for survey in scenario.survey.values():
        for name, table in survey.columns.items():
            wanted = Wanted(name, survey.headers.get(name, name), survey.kind, survey.level or 0.9)
            if survey.kind == "ratio":
                wanted = wanted._replace(usual=_usual_ratio(scenario, survey, table))
            yield wanted


def _usual_ratio(scenario: LifecycleScenario, survey: Any, table: Any) -> float:
    """Give a ratio among the scenario's own founders."""
    settings = scenario.settings()
    states, animals = States([settings], plain=True), founders_of(settings)
    places = states.places(settings)[survey.season_of(scenario.life_cycle()), states.tactic]
    above, below = (states.numbers(each, places) @ animals for each in (table, survey.per))
    return float(above / below) if above and below else 1.0


def _survey_assumptions(
    scenario: LifecycleScenario, key: str, survey: Any, data: pd.DataFrame
) -> Iterator[str]:
    values = data[list(survey.columns)]
    if survey.kind == "collars":
        values = values.fillna({name: data[f"{name}_died"] for name in survey.columns})
    if survey.kind in ("count", "ratio") and not survey.cv:
        for name in survey.columns:
            has_error = data[f"{name}_se"] > 0
            lacking = values.index[values[name].notna() & ~has_error]
            if len(lacking) and has_error.any():
                yield (
                    f"{name} has no standard error in {years_in_words(lacking)}, and {key} has no "
                    "cv, so those are taken to be as precise as the others usually are."
                )
            elif len(lacking) and survey.kind == "ratio":
                raise InputError(
                    f"{key} needs a cv, or the data a column {name}_se, since no ratio is exact"
                )
    if empty := list(values.columns[values.isna().all()]):
        effect = (
            "none of those animals is taken to have been shot" if survey.hunt else "it is not used"
        )
        yield f"The column {', '.join(empty)} is empty, so {effect}."
    values = values.drop(columns=empty)
    if survey.sample:
        are_ratios = (values % 1 > 0).any(axis=1) & (values.sum(axis=1) < _SMALLEST_SAMPLE)
        if len(years := values.index[are_ratios]):
            raise InputError(
                f"{key} has fractions in {years_in_words(years)}, and a sample is the "
                "numbers of animals "
                "seen. If only ratios were kept, multiply them by the usual size of the sample"
            )
        if len(lone := values.index[values.count(axis=1) == 1]):
            yield f"{key} has only one column in {years_in_words(lone)}, which tells no ratio."
    if survey.hunt:
        if len(gaps := values.index[values.isna().any(axis=1)]):
            yield (
                f"The bag is not fully known for {years_in_words(gaps)}. It is taken to "
                "be about that of "
                "the nearest years; write 0 where nothing was shot."
            )
        hunted = scenario.hunt[survey.hunt].applies_to(f"hunt.{survey.hunt}", scenario.life_cycle())
        unlisted = hunted & (sum(survey.weights(key, scenario.life_cycle()).values()) == 0)
        if unlisted.any():
            yield (
                f"{key} has no column for {scenario.classes().in_words(unlisted)}, so the fit "
                f"takes none of those to have been shot. But hunt.{survey.hunt} shoots them in a "
                "forecast, unless you give it a split or a quota by class."
            )
