"""A key that is changed either changes the run, or is named in a warning."""

import warnings

import pytest

import abm
from abm.files.weather.covariates import COVARIATES
from abm.models.core.catalogue import PRESETS
from abm.scenario.writing import parameters_of
from tests.support import MODELS

NOT_OF_THE_ANIMALS = ("format", "model", "years", "replicates", "seed", "max_animals", "schedule")
NOT_OF_THE_ANIMALS += ("sources", "weather.file", "weather.first_year")
NOT_OF_THE_ANIMALS += ("species", "about", "mating.weights")  # One weight for all is the default.
NOT_OF_THE_ANIMALS += ("states.ticks.newborn",)  # Calves pick up their ticks before any is read.
YEARS = 6
LARGER = {
    "ideal-free": {"lowland.initial": 8000},
    "shag": {"wreck.probability": 0.7, "colony.nest_sites": 5000, "observer.ringed_share": 0.5},
    "lifecycle": {"start.migrant": {"female": 300, "male": 20}},
    "reindeer": {"start": {"female": 4500, "male": 500}},
    "seabird": {"weather.storm.chance": 0.5},
    "winter-ticks": {
        "start": {"resident": {"female": 500, "male": 30}, "migrant": 200},
        "survival.spring": {"season": "spring", "rate": 0.9},
    },
    "caribou": {"start": {"female": 900, "male": 60}},
    "hard-winters": {"weather.hard.chance": 0.5},
    "utah": {"growth.initial": 50},
    "vega": {"males.born": 3000},
}
"""So that what is rare happens within the run."""


def other_values(value, allowed):
    """The likeliest to be allowed come first."""
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, str):
        return [word for word in allowed.replace('"', "").split(" or ") if word != value]
    if isinstance(value, list):
        if not value or not isinstance(value[0], int | float):
            return []
        return [value[::-1], *([type(x)(x * f) for x in value] for f in (0.5, 0))]
    if not value:
        return [0.04, 0.4, 3]
    return [type(value)(x) for x in (value / 3, value * 3, value * 1.2, value - 1, value + 1)]


def outcome(scenario):
    model = MODELS[scenario.model](scenario)
    for _ in range(YEARS):
        model.step()
    tables = {name: [t.to_csv() for t in parts] for name, parts in model.tables.items()}
    census = [{n: x for n, x in row.items() if n not in COVARIATES} for row in model.census]
    return census, tables, model.sample_liabilities(100).tolist()


def is_felt_or_named(base, before, key, value):
    """`None` if the value is refused."""
    try:
        scenario = abm.load_scenario(base, {key: value})
    except abm.InputError:
        return None
    idle = (
        x for x in scenario.cautions() if "one is shot in" not in x and "first birthday" not in x
    )
    if any(key in caution for caution in idle):
        assert outcome(scenario)[:2] == before[:2], f"{key} is said to have no effect, but has one"
        return True
    try:
        return outcome(scenario) != before
    except abm.PopulationLimitError:
        return True


@pytest.mark.parametrize("preset", PRESETS)
def test_each_key_has_an_effect_or_a_warning(preset):
    warnings.simplefilter("ignore")
    base = abm.load_scenario(preset, {"years": YEARS, "seed": 1} | LARGER.get(preset, {}))
    before, silent = outcome(base), []
    for key, each, usual in parameters_of(base):
        if each.other_form or key.startswith(NOT_OF_THE_ANIMALS):
            continue
        if key.startswith("survey.") and key.endswith(".level"):  # Only a fit reads it.
            continue
        if key.endswith(".rank") and usual is None:  # One rank for all is the default.
            continue
        tried = other_values(usual, each.allowed)
        verdicts = set()
        for value in (value for value in tried if value != usual):
            verdicts.add(is_felt_or_named(base, before, key, value))
            if True in verdicts:
                break
        if False in verdicts and True not in verdicts:
            silent.append(key)
    assert silent == []
