import math
import re
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm
from abm import InputError, load_scenario
from abm.models.core.catalogue import PRESETS
from abm.scenario.parameter import definitions
from abm.scenario.writing import to_toml
from tests.support import SCENARIOS

KEYS = [d.key for d in definitions(SCENARIOS["ricker"]) if not d.key.startswith("schedule")]


def load(**changes):
    return load_scenario("ideal-free", {k.replace("__", "."): v for k, v in changes.items()})


def test_the_presets_are_the_papers_landscape():
    scenario = load()
    rates = [(r.recruitment, r.winter_mortality) for r in (scenario.lowland, scenario.highland)]
    assert np.round(rates, 4).tolist() == [[0.3061, 0.1530], [0.4141, 0.2070]]
    assert load(lowland__capacity=1e5).lowland.initial == 1000
    threshold = load_scenario("threshold", {"lowland.capacity": 500})
    assert (threshold.lowland.initial, threshold.highland.initial) == (500, 0)


def test_changing_one_of_a_pair_keeps_the_other():
    low = load(lowland__phi=0.95, highland__phi=0.95)
    assert (low.lowland.theta, low.highland.theta) == pytest.approx((0.5, 0.7))
    assert (low.highland.recruitment, low.highland.winter_mortality) == pytest.approx(
        (0.3491, 0.3316), abs=5e-5
    )
    assert load_scenario(low, {"lowland.theta": 0.9}).lowland.phi == pytest.approx(0.95)
    faster = load_scenario({"lowland": {"phi": 0.95}}, {"lowland.recruitment": 1}).lowland
    assert faster.winter_mortality == pytest.approx(0.2396, abs=5e-5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lowland.capcity": 5}, "unknown key lowland.capcity; the nearest is lowland.capacity"),
        ({"barier.cost": 5}, "unknown key barier.cost; the nearest is barrier.cost"),
        ({"avoidance": 0.1}, "the nearest is barrier.avoidance"),
        ({"highland.thetta": 1}, "the nearest is highland.theta"),
        ({"barrier.avoidance": 1.5}, "barrier.avoidance must be at least 0 and at most 1, not 1.5"),
        ({"lowland.phi": -1}, "lowland.phi must be at least 0"),
        ({"barrier.cost": math.nan}, "barrier.cost must be a finite number, not nan"),
        ({"lowland.capacity": math.inf}, "lowland.capacity must be a finite number"),
        ({"lowland.theta": math.nan}, "lowland.theta must be a finite number"),
        ({"years": 2.5}, "years must be a whole number"),
        ({"years": True}, "years must be a whole number"),
        ({"seed": -1}, "seed must be at least 0"),
        ({"harvest.lowland": "0,1"}, "harvest.lowland must be a number"),
        ({"harvest.season": "fall"}, 'harvest.season must be "summer" or "winter"'),
        ({"harvest": 0.1}, "harvest must be a table"),
        ({"migration.rule": "fixed"}, "needs migration.probability"),
        ({"lowland.theta": 0.5, "lowland.recruitment": 0.3}, "lowland: give either"),
        ({"lowland.initial": 5, "lowland.initial_share": 0.3}, "lowland: give either"),
        ({"barrier.years": 2}, "above the first [table]"),
        ({"schedule": {"key": "a"}}, "written [[schedule]]"),
        ({"format": 2}, "upgrade partmig"),
        ({"model": "elk"}, "model must be one of"),
    ],
)
def test_bad_settings_are_named(changes, message):
    with pytest.raises(InputError) as error:
        load_scenario("ideal-free", changes)
    assert message in str(error.value)


junk = st.recursive(
    st.one_of(st.floats(), st.integers(), st.text(max_size=3), st.booleans(), st.none()),
    lambda inner: st.one_of(
        st.lists(inner, max_size=2), st.dictionaries(st.text(max_size=2), inner)
    ),
    max_leaves=3,
)


@given(
    st.dictionaries(st.sampled_from([*KEYS, "lowland", "schedule", "years.x"]), junk, max_size=2)
)
def test_any_settings_load_and_round_trip_or_are_refused_cleanly(changes):
    try:
        scenario = load_scenario("ideal-free", changes)
    except InputError as error:
        refusal = str(error)
    else:
        refusal = "none"
        assert load_scenario(tomllib.loads(to_toml(scenario, ""))) == scenario
    assert "\n" not in refusal.replace("".join(changes), "") or "unknown key" in refusal


@pytest.mark.parametrize("preset", PRESETS)
def test_a_written_preset_reads_back_the_same(preset):
    scenario = load_scenario(preset, {"seed": np.int64(7)})
    assert load_scenario(tomllib.loads(to_toml(scenario, "A heading"))) == scenario


@pytest.mark.parametrize("model", SCENARIOS)
def test_every_biological_parameter_says_where_it_comes_from(model):
    for d in definitions(SCENARIOS[model]):
        assert d.meaning
        is_value = d.reach or d.allowed.startswith(("at ", "above")) or model != "lifecycle"
        if "." in d.key and is_value and not d.other_form and not d.key.startswith("schedule"):
            assert d.source.startswith(("published: ", "calibrated", "assumed")), d.key


def test_settings_that_the_rule_ignores_draw_a_caution():
    assert "migration.plasticity has no effect" in load(migration__plasticity=2).cautions()[0]
    assert load(migration__plasticity=2, migration__rule="threshold").cautions() == []


@pytest.mark.parametrize(
    ("preset", "changes", "words"),
    [
        ("deer", {}, "the presets are caribou, "),
        ("Mose", {}, "did you mean moose?"),
        ("threshold", {"barrier.wolves": 1}, "the table barrier has "),
        ("threshold", {"wolves.number": 1}, "a scenario has "),
        ("threshold", {"barier.wolves": 1}, "the nearest is barrier"),
        ("threshold", {"barrier.cost.high": 1}, "barrier.cost"),
    ],
)
def test_only_a_name_that_is_really_near_is_suggested(preset, changes, words):
    with pytest.raises(abm.InputError, match=re.escape(words)):
        abm.load_scenario(preset, changes)
