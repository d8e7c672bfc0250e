"""Compiled years, dropped columns and threads may not change a single number."""

import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm
from abm.engine.columns import LAST_ID
from abm.engine.threads import PART, threads
from abm.runs import plan
from abm.runs.source import Source
from tests.support import MODELS, ROOT, capacities

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def assert_same_as_step_by_step(preset, changes, **options):
    watched = type("Watched", (MODELS[abm.load_scenario(preset).model],), {})
    fast, slow = (abm.run(preset, changes, model=m, workers=1, **options) for m in (None, watched))
    pd.testing.assert_frame_equal(fast.census, slow.census, check_exact=True)
    for name in fast._pieces.names:
        pd.testing.assert_frame_equal(fast._pieces.frame(name), slow._pieces.frame(name))


def sometimes(*values):
    return st.sampled_from([0, *values])


@given(
    st.fixed_dictionaries(
        {
            "lowland.capacity": st.sampled_from([3, 60, 1500]),
            "highland.capacity": st.sampled_from([5, 900]),
            "lowland.recruitment": st.sampled_from([0.3, 2.8]),
            "highland.initial": sometimes(40),
            "barrier.cost": sometimes(0.05),
            "barrier.hidden_cost": sometimes(0.1),
            "barrier.avoidance": sometimes(0.3, 1),
            "harvest.season": st.sampled_from(["summer", "winter"]),
            "harvest.lowland": sometimes(0.1, 1),
            "harvest.highland": sometimes(0.2),
            "environment.recruitment_cv": sometimes(0.3),
            "environment.winter_mortality_cv": sometimes(0.5),
            "environment.correlation": sometimes(-0.5),
            "migration.rule": st.sampled_from(["threshold", "ideal_free", "fixed"]),
            "migration.probability": sometimes(0.4),
            "migration.plasticity": sometimes(3),
            "migration.mean": sometimes(-0.6),
            "migration.yearly_variance": sometimes(0.25),
            "schedule": st.sampled_from([0, 4]).map(
                lambda ramp: [{"key": "barrier.cost", "year": 5, "value": 0.2, "ramp_years": ramp}]
            ),
        }
    )
)
def test_compiled_years_give_the_census_of_single_steps(changes):
    assert_same_as_step_by_step("threshold", changes, years=14, replicates=6, seed=1)


@pytest.mark.parametrize(
    ("preset", "changes"),
    [
        ("ideal-free", {"years": 250} | capacities(300)),
        ("shag", {"years": 12}),
        ("shag-buchan", {}),
        ("vega", {"years": 12}),
        ("utah", {"years": 5}),
        ("moose", {"years": 12, "highland.initial": 200}),
        ("moose", {"years": 12}),
        ("moose-ticks", {"years": 12}),
        ("moose-ticks", {"years": 12, "harvest.winter.lowland.cows": 0.1, "barrier.cost": 0.1}),
    ],
)
def test_what_nobody_reads_does_not_matter(preset, changes):
    assert_same_as_step_by_step(preset, changes, replicates=9, seed=1)


@pytest.mark.parametrize(
    ("preset", "key", "value"),
    [
        ("moose", "predation.bulls", 3),
        ("moose", "harvest.winter.lowland.cows", 0.2),
        ("moose", "weather.snow_depth.mean", 900),
        ("shag", "survival.adult", 0.6),
        ("shag", "kinds.good.resident_success", 0.5),
        ("vega", "hunting.calves", 0.7),
    ],
)
def test_what_is_worked_out_once_follows_the_schedule(preset, key, value):
    schedule = [{"key": key, "year": 3, "value": value, "ramp_years": 2}]
    assert_same_as_step_by_step(preset, {"schedule": schedule}, years=8, replicates=9, seed=1)


@pytest.mark.parametrize("preset", ["threshold", "shag", "moose-ticks"])
def test_a_model_that_was_treated_and_saved_goes_on_as_it_would_have(tmp_path, preset):
    scenario = abm.load_scenario(preset, {"seed": 1, "years": 8})
    model = MODELS[scenario.model](scenario)
    for _ in range(5):
        model.step()
    model.animals.remove(model.animals["id"] % 7 == 0)
    model.animals["breeding_value"] += 0.5
    if preset == "moose-ticks":
        model.infestation.ticks["count"] //= 10
    model.save(tmp_path / "treated.partmig")
    census = abm.run(tmp_path / "treated.partmig", replicates=1).census
    for _ in range(3):
        model.step()
    assert census.drop(columns="replicate").to_dict("records") == model.census


def test_a_population_that_grows_into_parts_gives_the_same_census():
    growing = capacities(PART) | {"lowland.initial": PART - 50_000, "highland.initial": 20_000}
    assert_same_as_step_by_step("threshold", growing, years=5, replicates=1, seed=1)


@pytest.mark.parametrize("preset", ["ideal-free", "moose-ticks"])
def test_the_number_of_threads_changes_no_animal(preset):
    large = capacities(2 * PART) | {"lowland.initial": 2 * PART, "highland.initial": PART}
    scenario, models = abm.load_scenario(preset, large | {"seed": 1}), []
    for count in (1, 2):
        with threads(count):
            models.append(model := MODELS[scenario.model](scenario))
            model.step()
            model.step()
    assert models[0].census == models[1].census
    for name in model.animals.names:
        assert np.array_equal(models[0].animals[name], models[1].animals[name])


@pytest.mark.parametrize(
    ("asked", "replicates", "expected"),
    [(1, 9, (1, 1)), (4, 1, (1, 4)), (8, 3, (3, 2)), (99, 2, (2, 4)), (None, 1, (1, 8))],
)
def test_processes_and_threads_share_the_cores(monkeypatch, asked, replicates, expected):
    monkeypatch.setattr(plan, "usable_cores", lambda: 8)
    assert plan.Plan(Source.of("threshold")).workers(asked, replicates) == expected


def test_a_method_that_is_replaced_in_place_is_not_bypassed(monkeypatch):
    monkeypatch.setattr(abm.RickerModel, "overwinter", lambda model: model.animals.remove_all())
    assert abm.run("threshold", years=1, replicates=1, workers=1).census["total"].iloc[-1] == 0


def test_compiled_years_stop_before_the_ids_run_out():
    model = abm.RickerModel("threshold", seed=1, **capacities(1000))
    model._id_supply.last = LAST_ID - 1000
    model._census_only()
    while model._leap(100):
        pass
    assert 3 < model.year < 10
    assert np.unique(model.animals["id"]).size == len(model.animals)
    with pytest.raises(abm.PopulationLimitError, match="ids ran out"):
        model.step()


@pytest.mark.slow
def test_no_kernel_reads_or_writes_beyond_an_array(tmp_path):
    code = """
import warnings, abm
from tests.models.lifecycle.inventing import invented
warnings.simplefilter("ignore")
presets = "threshold ideal-free moose-ticks shag vega utah lifecycle seabird trout reindeer"
for scenario in [*presets.split(), *(invented(k, animals=3 + k * k % 400) for k in range(60))]:
    for individuals in (False, True):
        abm.run(scenario, years=4, replicates=2, seed=1, workers=1, individuals=individuals)
"""
    checking = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, env=checking, capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
