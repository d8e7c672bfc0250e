"""The score behind a rate's `sd` follows an autoregression, which may start from a given value."""

import math

import numpy as np
import pandas as pd
import pytest

import abm
from analytic.theory.lifecycle.course import Course
from analytic.theory.lifecycle.variances import long_run_variation
from tests.support import assert_mean

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

HERD = {"model": "lifecycle", "seed": 1, "years": 2, "start": 20, "survival.s.rate": 0.8}
HERD |= {"survival.s.sd": 0.1, "weather.snow.sd": 1, "survival.s.effects.snow_lag2": 0}


def scores(changes, replicates):
    """Give the score of survival, by replicate and year."""
    scenario = abm.load_scenario(HERD, changes)
    found = np.zeros((replicates, scenario.years))
    for replicate in range(replicates):
        model = abm.LifecycleModel(scenario, replicate=replicate)
        for year in range(scenario.years):
            model.step()
            found[replicate, year] = model._interpreter.conditions[-1, 0]
    return found


def test_scores_are_stationary_and_have_their_autocorrelation():
    first, second = scores({"survival.s.autocorrelation": -0.6}, 600).T
    assert_mean(first**2, 1)
    assert_mean(second**2, 1)
    assert_mean(first * second, -0.6)


def test_the_first_year_remembers_the_latest_score():
    first, second = scores({"survival.s": {"autocorrelation": 0.8, "latest": -2}}, 300).T
    assert_mean(first, -1.6)
    assert_mean((first + 1.6) ** 2, 0.36)
    assert_mean(second, -1.28)


def test_an_autocorrelation_of_one_keeps_the_score_and_one_of_zero_changes_no_draw():
    assert (scores({"survival.s": {"autocorrelation": 1, "latest": 1.5}}, 2) == 1.5).all()
    assert (scores({"survival.s": {"autocorrelation": 0, "latest": 3}}, 2) == scores({}, 2)).all()


def test_each_replicate_takes_its_own_latest_score_from_a_file_of_draws(tmp_path):
    keys = "births.b.latest", "births.b.autocorrelation"
    pd.DataFrame([[-1.0, 1.0], [2.0, -1.0], [1.0, 1.0]], columns=keys).to_csv(
        tmp_path / "d.csv", index=False
    )
    births = {"rate": 0.5, "sd": 0.25, "litter": "poisson", "autocorrelation": 0.5, "latest": 0}
    scenario = {"model": "lifecycle", "start": 20_000, "years": 1, "births.b": births}
    changes = {"draws.file": str(tmp_path / "d.csv")}
    born = abm.run(scenario, changes, replicates=30, seed=1, workers=1, theory=False).census
    spread = math.sqrt(math.log(1.25))
    expected = 10_000 * np.exp(spread * np.array([-2, -1, 1]) - spread**2 / 2)
    errors = (
        abs(born.query("year == 1")["born"].to_numpy(float)[:, None] - expected) / expected**0.5
    )
    assert errors.min(axis=1).max() < 5
    assert set(errors.argmin(axis=1)) == {0, 1, 2}


@pytest.mark.parametrize("memory", [0.0, 0.7, -0.5, 1.0])
def test_the_theorys_sd_is_that_of_a_filtered_autoregression(memory):
    """Here N' = s N + R, so that the total is an autoregression driven by another."""
    changes = {"survival.s": {"sd": 0.002, "autocorrelation": memory}, "start": 1e8}
    changes |= {"release.r.number": 2e7, "max_animals": 10**9}
    settings = abm.load_scenario(HERD, changes).settings()
    variance = (1e8 * 0.002) ** 2 * (1 + 0.8 * memory) / (1 - 0.8 * memory) + 1e8 * 0.16
    found = long_run_variation(settings, {"snow": 0, "snow_lag2": 0}).sd["total"]
    assert found == pytest.approx(math.sqrt(variance / (1 - 0.8**2)), rel=0.01)


def test_the_theory_says_that_it_leaves_the_latest_score_out():
    scenario = abm.load_scenario(HERD, {"survival.s": {"autocorrelation": 0.5, "latest": 1}})
    assert "leaves out survival.s.latest" in Course([scenario.settings()], {}).approximations()[0]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"hunt.h": {"rate": 0.1, "autocorrelation": 0.5}}, "hunt.h.autocorrelation .* an sd"),
        ({"survival.s.latest": 1}, "survival.s.latest .* needs autocorrelation"),
        ({"schedule": [{"year": 1, "key": "survival.s.latest", "value": 1}]}, "cannot change"),
    ],
)
def test_a_key_that_lacks_what_it_needs_is_refused(changes, words):
    with pytest.raises(abm.InputError, match=words):
        abm.load_scenario(HERD, changes)
