"""A year's chances share a few calls of the generator, yet each is exact and independent."""

import copy
import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import special

import abm
from tests.models.lifecycle.inventing import invented
from tests.support import assert_binomial, assert_frequencies

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def herd(animals, seasons=1, **more):
    names = [f"s{k}" for k in range(seasons)]
    plain = {"model": "lifecycle", "seasons": names, "years": 1, "replicates": 1, "seed": 1}
    return plain | {"ranges": {"home": {}}, "tactics": {"stay": "home"}, "start": animals} | more


@pytest.mark.parametrize("chance", [0, 1e-30, 1e-4, 1 / 256, 0.3 + 1e-3, 1 - 1e-4, 1])
@pytest.mark.parametrize("ages", [1, 40, 200])
def test_a_chance_finer_than_a_byte_is_exact_among_any_number_of_classes(chance, ages):
    classes = {f"a{age}": age for age in range(ages)}
    last = f"a{ages - 1}"
    hunt = {"season": "s0", "rate": {last: chance}}
    census = abm.run(herd({last: 10**6}, ages=classes, hunt={"h": hunt}), theory=False).census
    assert_binomial(census["shot_h"][1], 10**6, chance)


def test_any_two_events_of_a_year_strike_independently():
    struck, events = [], range(11)  # More than one call of the generator serves.
    for only in events:
        hunts = {f"h{k}": {"season": "s0", "rate": 0.3 * (k == only)} for k in events}
        (model := abm.LifecycleModel(herd(100_000, hunt=hunts))).step()
        struck.append(~np.isin(np.arange(1, 100_001), model.animals["id"]))
    for a, b in itertools.combinations(struck, 2):
        assert_frequencies(np.bincount(2 * a + b), [0.49, 0.21, 0.21, 0.09])


def test_yearly_effects_are_normal_and_owe_nothing_to_each_other_or_to_a_risk():
    traits = {name: {"yearly_variance": 1} for name in "xyz"}
    risk = {"season": "s0", "rate": 0.5}
    (model := abm.LifecycleModel(herd(10**6, traits=traits, survival={"r": risk}))).step()
    eighths = [(8 * special.ndtr(model.animals[name])).astype(int).clip(0, 7) for name in traits]
    assert_frequencies(np.bincount(np.ravel_multi_index(eighths, (8,) * 3)), np.full(512, 1 / 512))
    for cut in (3.0, 3.5, 4.0):
        far = sum(np.count_nonzero(abs(model.animals[name]) > cut) for name in traits)
        assert_binomial(far, 3 * len(model.animals), 2 * special.ndtr(-cut))


def test_a_new_hunt_leaves_the_other_fates_as_they_were():
    risk = {"survival": {"r": {"season": "s1", "rate": 0.5}}}
    hunt = {"hunt": {"h": {"season": "s0", "rate": 0.2}}}
    models = [abm.LifecycleModel(herd(1000, 2, **more)) for more in (risk, risk | hunt)]
    for model in models:
        model.step()
    assert set(models[1].animals["id"]) < set(models[0].animals["id"])


@pytest.mark.parametrize("scenario", ["elk", "seabird", "trout", "reindeer", *range(20, 36)])
def test_a_replicate_owes_nothing_to_the_one_before_it_in_its_batch(scenario):
    if isinstance(scenario, int):
        scenario = invented(scenario, animals=200) | {"pedigree": scenario % 3 == 0}
    options = {"replicates": 12, "years": 5, "seed": 1, "workers": 1}
    watched = type("Watched", (abm.LifecycleModel,), {})
    fast, slow = (abm.run(scenario, model=model, **options) for model in (None, watched))
    pd.testing.assert_frame_equal(fast.census, slow.census, check_exact=True)
    pd.testing.assert_frame_equal(fast.tables["rates"], slow.tables["rates"])


def test_an_idle_trait_or_a_trace_of_variance_leaves_the_fates_as_they_were():
    risk = {"survival": {"r": {"season": "s0", "rate": 0.5, "effects": {"x": 1}}}, "years": 3}
    kinds = {"x": {}}, {"x": {"yearly_variance": 1e-20}}, {"idle": {"yearly_variance": 1}, "x": {}}
    totals = [abm.run(herd(9000, traits=traits, **risk)).census["total"] for traits in kinds]
    assert totals[0].tolist() == totals[1].tolist() == totals[2].tolist()


@pytest.mark.parametrize(("snow", "leavers"), [(1, 5000), (-1, 0)])
def test_a_threshold_on_the_weather_alone_sends_everyone_one_way(snow, leavers):
    choice = {"season": "s0", "rule": "threshold", "effects": {"snow": 1}}
    more = {"weather": {"snow": {"mean": snow, "sd": 0}}, "choice": {"c": choice}}
    census = abm.run(herd(5000, tactics={"stay": "home", "go": "home"}, **more)).census
    assert census["go"][1] == leavers


@pytest.mark.parametrize("preset", ["elk", "seabird"])
def test_a_copy_of_a_model_goes_on_as_the_model_does(preset):
    (model := abm.LifecycleModel(preset, seed=2, years=8)).step()
    models = model, copy.deepcopy(model), pickle.loads(pickle.dumps(model))
    for each in models * 5:
        each.step()
    assert models[0].census == models[1].census == models[2].census
