"""Say what a scenario must be for `fit herd`, and write the scenario that comes of the fit."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from abm.errors import InputError
from abm.files.herds.draws import checksum_of
from abm.models.core.loading import load_scenario
from abm.models.lifecycle.parameters import LifecycleScenario as LifecycleScenario
from abm.models.lifecycle.schema.overrides import made_exact
from abm.models.lifecycle.schema.priors import Prior, priors
from abm.models.lifecycle.variables.weather_files import series_on_file
from abm.scenario.base import Scenario
from abm.scenario.checking import check, dotted, nested, overlay
from abm.scenario.writing import to_toml, toml_value
from abm.text import first_few

_MOST_CELLS = 150
_SMALLEST_SAMPLE = 5
"""A sample that has fractions and sums to less than this is taken to hold ratios."""
_REGRESSION = "season", "effects", "at"
_RATE = *_REGRESSION, "rate", "link", "sd"
_QUOTA = (
    *("quota", "split", "success", "success_sd", "rule", "survey", "sex_survey", "most"),
    *("assumed_detection", "assumed_success", "proportion", "threshold", "target", "growth"),
    "males_per_female",
)
_TRANSFER = "season", "number", "years"
_FIT_SUPPORTS = {
    "ranges": ("capacity", "ceiling"),
    "choice": (*_REGRESSION, "rule", "among", "who", "switch"),
    "births": (*_RATE, "litter", "male_share", "young_tactic"),
    "survival": _RATE,
    "hunt": (*_RATE, *_QUOTA),
    "removal": _TRANSFER,
    "release": _TRANSFER,
    "survey": (
        *("season", "hunt", "columns", "headers", "sample", "detection", "cv"),
        *("autocorrelation", "latest", "every"),
    ),
    "counts": ("of", "per"),
    "weather": ("mean", "sd", "autocorrelation", "trend", "chance", "file", "column"),
    "traits": ("mean", "genetic_variance", "permanent_variance", "yearly_variance"),
}
"""For each kind of named table, the fit follows these keys, or they bear only on forecasts."""
_OWN_KEYS = (
    *("format", "model", "years", "replicates", "seed", "max_animals", "schedule", "sources"),
    *("species", "about", "seasons", "sexes", "ages", "max_age", "first_year", "pedigree"),
    *("homogeneous", "tactics", "start", "correlations", "unknown", "draws"),
)
"""The fit follows these keys of the scenario itself, or they bear only on forecasts."""
_OF_MATING = *_REGRESSION, "weights", "assortment"
_VARIABLES = "density", "count", "weather"


def headers(scenario: LifecycleScenario) -> dict[str, str]:
    """Give each survey column's header in the file."""
    return {
        name: survey.headers.get(name, name)
        for survey in scenario.survey.values()
        for name in survey.columns
    }


def priors_of(scenario: LifecycleScenario) -> dict[str, Prior]:
    """Give the prior of each unknown key."""
    return priors(scenario)


def check_can_be_fitted(scenario: Scenario) -> LifecycleScenario:
    """Give the scenario back, or refuse it. The fit follows numbers by class, not animals."""
    if not isinstance(scenario, LifecycleScenario) or scenario.definition:
        raise InputError("fit herd needs a lifecycle scenario: `partmig init reindeer` prints one")
    if all(survey.hunt for survey in scenario.survey.values()):
        raise InputError("fit herd needs a [survey.NAME] that is a count or a sample")
    if scenario.draws.file:
        raise InputError(
            "this scenario has draws, so it is fitted already: fit the one with priors"
        )
    if beyond := next(_beyond_the_fit(scenario), None):
        raise InputError(
            f"fit herd cannot follow {beyond}: fit the scenario without it, and add it to the "
            "fitted one"
        )
    cells = (scenario.classes().oldest + 1) * len(scenario.sexes) * len(scenario.tactics)
    if cells > _MOST_CELLS:
        raise InputError(
            f"the ages, sexes and tactics make {cells:,} kinds of animal, and fit herd can follow "
            f"{_MOST_CELLS}"
        )
    for name, hunt in scenario.hunt.items():
        bags = [key for key, survey in scenario.events("survey") if survey.hunt == name]
        if len(bags) > 1:
            raise InputError(f"{' and '.join(bags)} both give the bag of hunt.{name}: keep one")
        if not bags and hunt.rate is None:
            raise InputError(
                f'fit herd needs the past bags of hunt.{name}: add a survey with hunt = "{name}"'
            )
    return scenario


def _beyond_the_fit(scenario: LifecycleScenario) -> Iterator[str]:
    """Name each variable, rule and key that is set, and is not listed as one that the fit knows."""
    for key in ("states", "stocks", "loci", "variables"):
        for name in scenario.value(key):
            yield f"{key}.{name}"
    for key, survey in scenario.events("survey"):
        if survey.kind == "marking":
            yield f"{key}, which marks animals"
    for key, event in scenario.life_cycle().events.items():
        for name in event.formulas():
            yield f"the formula in {key}.{name}"
    for name, variable in scenario.used_variables().items():
        if variable.kind not in _VARIABLES:
            yield f"the variable {name}"
        weather = scenario.weather.get(variable.of)
        if weather is None or weather.file or weather.chance is not None:
            continue
        if variable.lag or weather.autocorrelation or weather.trend:
            yield f"a lag, trend or autocorrelation of {variable.of}, unless it has a file"
    for key, choice in scenario.events("choice"):
        if choice.rule != "markov":
            yield f"{key}, whose rule is not markov"
    for key, value in dotted(scenario.model_dump(exclude_defaults=True)).items():
        path = key.split(".")
        if path[0] in _FIT_SUPPORTS:
            if path[2] not in _FIT_SUPPORTS[path[0]]:
                yield ".".join(path[:3])
        elif path[0] == "mating":
            if path[1] not in _OF_MATING:
                yield ".".join(path[:2])
        elif path[0] not in _OWN_KEYS and value is not None:
            yield ".".join(path[:2])


def assumptions(scenario: LifecycleScenario, data: pd.DataFrame) -> list[str]:
    """Say what the fit takes for granted where the scenario or the data are silent."""
    notes: list[str] = []
    for key, survey in scenario.events("survey"):
        notes += _survey_assumptions(scenario, key, survey, data[list(survey.columns)])
    later = [key for key, _ in scenario.events("removal", "release")]
    if scenario.schedule:
        later.append("the schedule")
    later += [
        f"weather.{name}"
        for name, weather in scenario.weather.items()
        if weather.chance is not None
    ]
    for key in scenario.correlations:
        if key.partition(":")[0] in scenario.weather:
            notes.append(f'The fit leaves out correlations."{key}", and forecasts use it.')
    if later:
        notes.append(f"These are taken not to have acted in the data's years: {', '.join(later)}.")
    return notes


def _survey_assumptions(
    scenario: LifecycleScenario, key: str, survey: Any, values: pd.DataFrame
) -> Iterator[str]:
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
                f"{key} has fractions in {_years(years)}, and a sample is the numbers of animals "
                "seen. If only ratios were kept, multiply them by the usual size of the sample"
            )
        if len(lone := values.index[values.count(axis=1) == 1]):
            yield f"{key} has only one column in {_years(lone)}, which tells no ratio."
    if survey.hunt:
        if len(gaps := values.index[values.isna().any(axis=1)]):
            yield (
                f"The bag is not fully known for {_years(gaps)}. It is taken to be about that of "
                "the nearest years; write 0 where nothing was shot."
            )
        hunted = scenario.hunt[survey.hunt].applies_to(f"hunt.{survey.hunt}", scenario.life_cycle())
        unlisted = hunted & (sum(survey.weights(key, scenario.life_cycle()).values()) == 0)
        if unlisted.any():
            yield (
                f"{key} has no column for {scenario.classes().in_words(unlisted)}, so none of "
                "them is taken to have been shot."
            )


def _years(years: pd.Index) -> str:
    return first_few(list(years), 8, "more years")


def known_weather(scenario: LifecycleScenario, years: pd.Index) -> pd.DataFrame:
    """Give each variable that is read from a file, and each lag of one, in the data's years."""
    series = series_on_file(scenario.weather)
    found = {}
    for name, variable in scenario.weather_variables().items():
        if variable.of in series and name in scenario.used_variables():
            found[name] = series[variable.of].reindex(years - variable.lag)
            if len(gaps := found[name].index[found[name].isna()]):
                raise InputError(f"weather.{variable.of}.file has no value for {_years(gaps)}")
    return pd.DataFrame({name: values.to_numpy() for name, values in found.items()}, years)


def switches(scenario: LifecycleScenario) -> Iterator[str]:
    """Warn of each variable from a file that is only ever on or off, and so is no weather."""
    used = {found.of for found in scenario.used_variables().values()}
    for name, values in series_on_file(scenario.weather).items():
        if name in used and values.nunique() == 2:
            off, on = sorted(values.unique())
            yield (
                f"weather.{name} is only ever {off:g} or {on:g}, as a treatment is, but a forecast "
                f"from this fit draws it as normal weather, with a mean of {values.mean():.2g} and "
                f"an SD of {values.std():.2g}. That makes the risk wrong. In the fitted scenario, "
                f"write the value that is to hold, as in weather.{name} = {{ mean = {on:g} }}, or "
                "for a catastrophe give its chance."
            )


def draws_beside(scenario: Path) -> Path:
    """Say where a fitted scenario's posterior is kept."""
    return scenario.with_suffix(".draws.csv")


def draws_text(draws: pd.DataFrame) -> str:
    """Give the text of the file that keeps the posterior's draws."""
    return str(draws.to_csv(index=False, float_format="%.6g", lineterminator="\n"))


def fitted_text(
    scenario: LifecycleScenario, draws: pd.DataFrame, herd: pd.DataFrame, path: Path, data: str
) -> str:
    """Give the scenario that is to stand at `path`, and read these draws from beside it."""
    medians = {key: float(f"{value:.5g}") for key, value in draws.median().items()}
    settings = made_exact(scenario.settings(), [*medians, "start"])
    for name, values in series_on_file(scenario.weather).items():
        settings["weather"][name] = {"mean": float(values.mean()), "sd": float(values.std())}
    last_year = herd.index[-1]
    for survey in settings["survey"].values():
        if "hunt" not in survey and len(whole_rows := herd[list(survey["columns"])].dropna()):
            survey["latest"] = whole_rows.iloc[-1].to_dict()
    dropped = "start", "first_year", "seed", "about"
    kept = {key: value for key, value in settings.items() if key not in dropped}
    file = draws_beside(path)
    fitted = load_scenario(kept, medians)
    sources = nested(dict.fromkeys(_keys_to_mark(fitted, medians), f"fitted: to {data}"))
    its_draws = {"file": str(file), "checksum": checksum_of(list(draws), draws.to_numpy())}
    # The file is not there yet, so the scenario is checked without it being read.
    fitted = check(
        type(fitted), overlay(None, fitted.settings(), {"sources": sources, "draws": its_draws})
    )
    heading = (
        f"Fitted to {data}. Year 0 is the census that ends the row of {last_year}, so year 1 is "
        f"{last_year + 1}. The fitted values are medians, and each replicate takes its own from "
        f"{file.name}, which must stay beside this file."
    )
    heading = " ".join([heading, *switches(scenario)])
    text = to_toml(fitted, heading, comments=False)
    return text.replace(toml_value(fitted.value("draws.file")), toml_value(file.name))


def _keys_to_mark(fitted: Scenario, medians: dict[str, float]) -> list[str]:
    tables = {".".join(key.split(".")[: 1 if key.startswith("start") else 3]) for key in medians}
    wholly_fitted = {
        table for table in tables if dotted({table: fitted.value(table)}).keys() <= medians.keys()
    }
    others = [
        key
        for key in medians
        if not any(f"{key}.".startswith(f"{table}.") for table in wholly_fitted)
    ]
    return [*sorted(wholly_fitted), *others]
