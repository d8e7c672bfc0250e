"""The theory saves work without losing its answers, and says where it has done so."""

import warnings

import numpy as np
import pytest
from scipy import special

import abm
from abm.models.core.catalogue import predict
from abm.models.core.loading import load_scenario
from analytic.theory.lifecycle.course import Course
from analytic.theory.lifecycle.detail import COARSE, FINE
from analytic.theory.lifecycle.histories import balanced
from analytic.theory.lifecycle.search import equilibrium, refined

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

HERD = {
    "model": "lifecycle",
    "seed": 1,
    "seasons": ["summer", "winter"],
    "ranges": {"home": {"capacity": 1000}, "south": {}},
    "tactics": {"resident": "home", "migrant": {"summer": "home", "winter": "south"}},
    "ages": {"young": 0, "adult": 1},
    "start": {"resident": 500, "migrant": 500},
    "births.b": {"season": "summer", "rate.adult": 0.7, "effects.density": -1},
    "survival.w": {"season": "winter", "rate": {"home": 0.85, "south": 0.7}},
}
URGE = {
    "traits.urge": {"genetic_variance": 0.3, "yearly_variance": 0.7},
    "choice.go": {"season": "winter", "rule": "threshold", "effects.urge": 1},
}
MASS = {
    "states.mass": {"start": "normal(0, 1)", "newborn": "normal(-2, 0.5)"},
    "change.growth": {"season": "summer", "of": "mass", "to": "0.6 * mass + normal(0.3, 0.5)"},
    "survival.w.effects.mass": 0.3,
}
SNOW = {"weather.snow": {"sd": 1, "autocorrelation": 0.3}, "survival.w.effects.snow": -0.3}


def course_of(scenario, detail=FINE):
    return Course([load_scenario(scenario).settings()], {}, detail=detail)


def answers(scenario):
    with warnings.catch_warnings(action="ignore"):
        return abm.theory(scenario)


@pytest.mark.parametrize("count", [2, 3, 8])
def test_balanced_weather_has_each_years_mean_and_the_variance_and_keeps_its_lags(count):
    series = np.random.default_rng(count).normal(size=(50, 2002)) + np.linspace(0, 3, 2002)
    weather = np.stack([series[:, 2:], series[:, :-2]], axis=2)
    few = balanced(weather, [("snow", 0), ("snow", 2)], count)
    assert few.mean(axis=0) == pytest.approx(weather.mean(axis=0))
    assert few.var(axis=0).mean() == pytest.approx(1 - 1 / 50, rel=4 * (2 / 2000) ** 0.5)
    assert (few[:, 2:, 1] == few[:, :-2, 0]).all()


@pytest.mark.parametrize("chance", [0.02, 0.5])
def test_balanced_storms_stay_whole_and_come_as_often_as_the_replicates_had_them(chance):
    storms = 1.0 * (np.random.default_rng(1).random((100, 80, 1)) < chance)
    few = balanced(storms, [("storm", 0)], 3)
    assert set(few.ravel()) == {0, 1}
    assert abs(few.sum(axis=0).cumsum() - 3 * storms.mean(axis=0).cumsum()).max() <= 0.5 + 1e-9


def test_weather_that_all_replicates_share_is_left_as_it_is():
    shared = np.random.default_rng(1).normal(size=(1, 30, 1)).repeat(7, axis=0)
    assert (balanced(shared, [("snow", 0)], 2) == shared[:2]).all()


def test_a_few_balanced_histories_are_within_their_stated_luck_of_all_the_replicates_own():
    result = abm.run(HERD | SNOW, years=40, replicates=30, workers=1, theory=False)
    whole, quick = (predict(result.scenario, result.census) for _ in range(2))
    quick.seconds_allowed = 0.05
    note = next(note for note in quick.caveats() if "series of weather" in note)
    luck = float(note.partition("off by about ")[2].split()[0])
    gaps = quick.curves["total"] - whole.curves["total"]
    assert 0 < abs(gaps[32:].mean()) < luck
    assert abs(gaps).max() < 0.02 * whole.curves["total"].mean()
    assert "The theory follows each replicate's own weather." in whole.caveats()


@pytest.mark.parametrize("more", [URGE, MASS, URGE | MASS], ids=["trait", "state", "both"])
def test_coarse_grids_are_within_the_stated_share_of_fine_ones(more):
    fine, coarse = (course_of(HERD | more, x).project([0] * 12, [{}] * 12) for x in (FINE, COARSE))
    for name in ("total", "migrant", "born", "died_w"):
        assert coarse[name] == pytest.approx(fine[name], rel=0.01)


def test_a_run_says_when_its_grids_are_coarse_or_it_has_no_theory_and_theory_asks_for_it(
    tmp_path, monkeypatch
):
    def run(**options):
        scenario = HERD | MASS | {"years": 10, "replicates": 2}
        return abm.run(scenario, workers=1, report=False, **options)

    monkeypatch.setattr("abm.results.expectations._SECONDS", 0.02)
    assert "coarse grids" in " ".join(run().notes)
    monkeypatch.setattr("abm.results.expectations._SECONDS", 0.001)
    without = run(out=tmp_path / "out")
    assert "total" not in without.theory
    assert "To see it, add --theory." in " ".join(without.notes)
    asked = run(out=tmp_path / "out", theory=True)
    assert "total" in asked.theory
    assert "--theory" not in " ".join(asked.notes)


def test_a_tactic_that_goes_to_fixation_ends_the_search_at_the_numbers_of_that_tactic(monkeypatch):
    years, pass_year = [], Course.pass_year
    monkeypatch.setattr(Course, "pass_year", lambda *given: years.append(1) or pass_year(*given))
    found = equilibrium(course_of(HERD | URGE), 0).census
    assert len(years) < 500
    alone = answers(HERD | {"start": {"resident": 1000}})
    assert found["equilibrium"].startswith("nearly reached")
    assert found["resident"] == pytest.approx(alone["total"], rel=1e-3)


@pytest.mark.parametrize(("variance", "mean"), [(0.3, 0), (0.001, 3)])
def test_leaps_stop_where_the_tactics_do_equally_well_however_slowly_the_trait_evolves(
    variance, mean
):
    changes = {"traits.urge.genetic_variance": variance, "traits.urge.mean": mean}
    found = answers(HERD | URGE | changes | {"survival.w.effects.density.home": -2})
    wintering_at_home = found["choosers:go"] - found["migrants:go"]
    assert found["equilibrium"] == "stable"
    assert wintering_at_home == pytest.approx(
        1000 * (special.logit(0.85) - special.logit(0.7)) / 2, rel=1e-4
    )


@pytest.mark.parametrize(("rate", "words"), [(0.2, "dies out"), (0.3, "grows without limit")])
def test_a_population_that_evolves_and_has_no_bounds_is_not_taken_to_be_still_on_its_way(
    rate, words
):
    free = {"births.b": {"season": "summer", "rate.adult": rate}}
    found = answers(HERD | URGE | free | {"survival.w.rate.home": 0.8})
    assert words in found["equilibrium"]


def test_a_leap_moves_the_mean_breeding_values_and_keeps_their_covariance():
    second = {"traits.size.genetic_variance": 0.5, "correlations": {"urge:size": 0.4}}
    course = course_of(HERD | URGE | second)
    settings, nodes = course.life(0).settings, course.nodes
    numbers, leap = course.pass_year(course.start(), 0).numbers, np.array([0.3, -0.7])
    before, values = (
        nodes.genetics(settings, numbers.sum(axis=(0, 2))),
        nodes.values(settings, "urge"),
    )
    after = nodes.genetics(settings, nodes.shift(numbers, leap).sum(axis=(0, 2)))
    assert after[0] == pytest.approx(before[0] + leap)
    assert after[1] == pytest.approx(before[1])
    assert nodes.values(settings, "urge") == pytest.approx(values + 0.3)


def test_an_equilibrium_from_coarse_grids_is_finished_on_fine_ones():
    fine, coarse = course_of(HERD | MASS), equilibrium(course_of(HERD | MASS, COARSE), 0)
    direct, finished = equilibrium(fine, 0).census, refined(fine, 0, coarse).census
    for name in ("total", "mass_sd"):
        assert finished[name] == pytest.approx(direct[name], rel=5e-5)
    assert coarse.census["mass_sd"] != pytest.approx(direct["mass_sd"], rel=5e-5)


def test_a_report_draws_the_theory_of_a_state_in_each_class(tmp_path):
    herd = {"model": "lifecycle", "years": 3, "start": 50, "ages": {"calf": 0, "adult": 1}}
    herd |= {"births.b.rate.adult": 0.5, "survival.s.rate": 0.7}
    herd |= {
        "states.mass": {"start": 10, "newborn": 2},
        "change.g": {"of": "mass", "to": "mass + 1"},
    }
    abm.run(herd, seed=1, out=tmp_path, workers=1)
    calves = abm.load(tmp_path)._prediction.states_by_class("mass", "calf", "resident")
    assert calves[1:] == pytest.approx([2, 2, 2])
