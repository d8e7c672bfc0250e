"""Keys and outcomes in words."""

import re
from pathlib import Path

import pytest

import abm
from abm.models.core.catalogue import BUILT_IN
from abm.models.core.words import Words
from abm.models.lifecycle.parameters import event_kinds
from abm.scenario.parameter import definitions
from abm.scenario.writing import parameters_of
from tests.support import MODELS

NO_SETTING = ("format", "model", "replicates", "schedule", "sources", "fit")
ROOT = Path(__file__).parents[2]
FILES = sorted([*ROOT.glob("abm/**/presets/*.toml"), *ROOT.glob("tests/**/pinned/*.toml")])


@pytest.mark.parametrize("model", BUILT_IN)
def test_every_parameter_has_words_of_its_own(model):
    scenario = abm.load_scenario(model=MODELS[model])
    keys = [d.key for d in definitions(type(scenario)) if d.key.split(".")[0] not in NO_SETTING]
    words = Words(scenario)
    assert [key for key in keys if not words._found("keys", key, "[^.]+")] == []
    assert len(set(map(words.key, keys))) == len(keys)


@pytest.mark.parametrize(
    ("preset", "key", "expected"),
    [
        ("moose", "harvest.winter.lowland.bulls", "winter harvest of bulls on the lowland"),
        ("moose", "life.survival.0", "winter survival by age (entry 1)"),
        ("elk", "start.migrant", "starting number of animals (migrant)"),
        ("elk", "ranges.park.capacity", 'capacity of the range "park" (animals)'),
        (
            "elk",
            "choice.spring.effects.urge:snow",
            "effect of urge times snow on the spring choice",
        ),
        ("elk", "hunt.{0}.quota", 'quota of the hunt "{0}" (animals)'),
        ("elk", "hunt.autumn.sd", "SD between years of the share shot in the autumn hunt"),
        ("elk", "survival.winter.at.density", "reference value of density for the winter survival"),
        (
            "elk",
            "survival.predators.rate.calf.valley",
            'chance of surviving "predators" (calf, valley)',
        ),
        (
            "elk",
            "survival.road.effects.with_young",
            'effect of having young on the chance of surviving "road"',
        ),
        (
            "elk",
            "births.calving.effects.snow_lag2",
            "effect of snow 2 years before on the calving rate",
        ),
        (
            "elk",
            "births.spring.effects.big_lagoon",
            "effect of big lagoon on the spring birth rate",
        ),
        ("elk", "births.second.rate", 'birth rate in "second"'),
        ("elk", "unknown.survival.winter.rate.calf.sd", "prior SD of the winter survival (calf)"),
        ("elk", "correlations.snow:ice", "correlation between snow and ice"),
        ("elk", "tactics.migrant.summer", 'summer range of the tactic "migrant"'),
    ],
)
def test_a_key_in_words(preset, key, expected):
    assert Words(abm.load_scenario(preset)).key(key) == expected


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("file", FILES, ids=lambda file: file.stem)
def test_no_two_keys_of_a_scenario_share_a_label_and_none_is_the_bare_key(file):
    scenario = abm.load_scenario(file)
    words = Words(scenario)
    keys = [key for key, *_ in parameters_of(scenario) if key.split(".")[0] not in NO_SETTING]
    labels = {key: words.key(key, unit=False) for key in keys}
    assert len(set(labels.values())) == len(labels) > 10
    for key, label in labels.items():
        assert label != key.replace("_", " ").replace(".", ", ")
        assert not re.search(r"^(the|what|most) |[{}:]|\b(\w+) \2\b", label)


@pytest.mark.parametrize("name", ["predators", "road", "first"])
def test_an_events_own_name_is_quoted_in_the_words_for_each_of_its_keys(name):
    scenario = abm.load_scenario("elk")
    kinds = tuple(f"{kind}.NAME." for kind in event_kinds())
    keys = [each.key for each in definitions(type(scenario)) if each.key.startswith(kinds)]
    assert len(keys) > 70
    for key in keys:
        assert f'"{name}"' in Words(scenario).key(key.replace("NAME", name))


def test_entries_of_a_schedule_are_told_apart():
    schedule = [{"key": "barrier.cost", "year": year, "value": 0.1} for year in (2, 4)]
    words = Words(abm.load_scenario("threshold", {"schedule": schedule}))
    assert words.key("schedule.1.value") == "scheduled cost of crossing the barrier in entry 2"
    assert words.key("schedule.0.year") == "year of the scheduled change in entry 1"
