"""Say what a scenario must be for `fit herd`, and write the scenario that comes of the fit."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from abm.errors import InputError
from abm.files.herds.draws import checksum_of
from abm.files.stored import marked_for_excel
from abm.models.core.loading import load_scenario
from abm.models.lifecycle.parameters import LifecycleScenario as LifecycleScenario
from abm.models.lifecycle.schema.overrides import made_exact
from abm.models.lifecycle.schema.priors import Prior, priors
from abm.models.lifecycle.tables.fields import has_formula
from abm.models.lifecycle.variables.weather import ABOUT_THE_FILE
from abm.models.lifecycle.variables.weather_files import series_on_file
from abm.scenario.base import Scenario
from abm.scenario.checking import check, dotted, nested, overlay
from abm.scenario.writing import to_toml, toml_value
from abm.text import first_few

MOVED = {"release": "released", "removal": "removed"}
"""The name of each kind of transfer's column in the data begins with this."""
_MOST_CELLS = 150
_REGRESSION = "season", "effects", "at"
_RATE = *_REGRESSION, "rate", "link", "sd", "autocorrelation", "latest"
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
        *("autocorrelation", "latest", "every", "per", "collars", "level"),
    ),
    "counts": ("of", "per"),
    "weather": ("mean", "sd", "autocorrelation", "trend", "chance", "file", *ABOUT_THE_FILE),
    "traits": ("mean", "genetic_variance", "permanent_variance", "yearly_variance"),
}
"""For each kind of named table, the fit follows these keys, or they bear only on forecasts."""
_OWN_KEYS = (
    *("format", "model", "years", "replicates", "seed", "max_animals", "schedule", "sources"),
    *("species", "about", "seasons", "sexes", "ages", "max_age", "first_year", "pedigree"),
    *("homogeneous", "tactics", "start", "correlations", "unknown", "draws", "variables", "fit"),
)
"""The fit follows these keys of the scenario itself, or they bear only on forecasts."""
_OF_MATING = *_REGRESSION, "weights", "assortment"
_VARIABLES = "density", "count", "weather", "formula"


def priors_of(scenario: LifecycleScenario) -> dict[str, Prior]:
    """Give the prior of each unknown key."""
    return priors(scenario)


def check_can_be_fitted(scenario: Scenario) -> LifecycleScenario:
    """Give the scenario back, or refuse it. The fit follows numbers by class, not animals."""
    if not isinstance(scenario, LifecycleScenario) or scenario.definition:
        raise InputError("fit herd needs a lifecycle scenario: `partmig init reindeer` prints one")
    if all(survey.hunt for survey in scenario.survey.values()):
        raise InputError("fit herd needs a [survey.NAME] that is not a bag")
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
    for key in ("states", "stocks", "loci"):
        for name in scenario.value(key):
            yield f"{key}.{name}"
    for name, table in scenario.variables.items():
        if has_formula(table):
            yield f"the formula in variables.{name}"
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


def years_in_words(years: pd.Index) -> str:
    """List the first few of some years."""
    return first_few(list(years), 8, "more years")


def known_weather(scenario: LifecycleScenario, years: pd.Index) -> pd.DataFrame:
    """Give each variable that is read from a file, and each lag of one, in the data's years."""
    series = series_on_file(scenario.weather)
    found = {}
    for name, variable in scenario.weather_variables().items():
        if variable.of in series and name in scenario.used_variables():
            found[name] = series[variable.of].reindex(years - variable.lag)
            if len(gaps := found[name].index[found[name].isna()]):
                raise InputError(
                    f"weather.{variable.of}.file has no value for {years_in_words(gaps)}"
                )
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
                "for a catastrophe give its chance. A treatment is better made a number of "
                "[variables], with a column of that name in the data."
            )


def draws_beside(scenario: Path) -> Path:
    """Say where a fitted scenario's posterior is kept."""
    return scenario.with_suffix(".draws.csv")


def draws_text(draws: pd.DataFrame) -> str:
    """Give the text of the file that keeps the posterior's draws."""
    return marked_for_excel(draws.to_csv(index=False, float_format="%.6g", lineterminator="\n"))


def fitted_text(
    scenario: LifecycleScenario,
    draws: pd.DataFrame,
    herd: pd.DataFrame,
    path: Path,
    data: str,
    record: Mapping[str, Any] | None = None,
) -> str:
    """Give the scenario that is to stand at `path`, and read these draws from beside it.

    `record` is what the fit found, which the reports of later runs repeat.
    """
    medians = {key: float(f"{value:.5g}") for key, value in draws.median().items()}
    settings = made_exact(scenario.settings(), [*medians, "start"])
    for name, values in series_on_file(scenario.weather).items():
        settings["weather"][name] = {"mean": float(values.mean()), "sd": float(values.std())}
    last_year = herd.index[-1]
    for survey in settings["survey"].values():
        is_read_by_rules = survey.keys().isdisjoint({"hunt", "per", "collars"})
        if is_read_by_rules and len(whole_rows := herd[list(survey["columns"])].dropna()):
            survey["latest"] = whole_rows.iloc[-1].to_dict()
    for name in settings["variables"].keys() & set(herd):
        settings["variables"][name] = float(herd[name].iloc[-1])
    for kind, word in MOVED.items():
        recorded = [name for name in settings[kind] if f"{word}_{name}" in herd]
        settings[kind] = _still_to_come(settings[kind], recorded, herd.index)
    settings["fit"] = dict(record or {})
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


def _still_to_come(
    transfers: Mapping[str, Any], recorded: list[str], years: pd.Index
) -> dict[str, Any]:
    """Drop the years that the data have, and count any later calendar years from the last row.

    A transfer that the data have `recorded` is over, unless it names years to come.
    """
    kept = {}
    for name, transfer in transfers.items():
        if "years" not in transfer:
            if name not in recorded:
                kept[name] = transfer
        elif coming := [
            x - years[-1] if x > years[-1] else x for x in transfer["years"] if x not in years
        ]:
            kept[name] = transfer | {"years": list(map(int, coming))}
    return kept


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
