"""The agents, the theory, and results that neither of them knows."""

import math

import numpy as np
import pytest

import abm
from abm.models.core.catalogue import predict
from abm.runs.validation import simulate
from analytic.convergence import closed_forms, heterogeneity, lifecycle, validate
from analytic.theory import Conditions, Landscape, Range, equilibrium
from analytic.theory.lifecycle.course import Course
from analytic.theory.lifecycle.states import NoTheoryError
from tests.models.lifecycle.inventing import invented
from tests.support import assert_mean, shared_file

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.mark.parametrize("seed", range(24))
def test_the_agents_of_a_random_scenario_follow_the_theory(seed):
    result = abm.run(invented(seed), seed=seed, replicates=12, workers=1, theory=False)
    for name, curve in predict(result.scenario, result.census).curves.items():
        values = result.census[name].to_numpy().reshape(12, -1)[:, 1:].mean(axis=1)
        assert_mean(values, curve[1:].mean(), 0.002 if "_mean" in name or "variance" in name else 5)


@pytest.mark.parametrize(
    "part", lifecycle.COMPARISONS + heterogeneity.COMPARISONS + closed_forms.COMPARISONS
)
def test_the_suites_own_comparisons_pass(part):
    found = validate(simulate, quick=True, suite=[part])
    assert [check for each in found for check in each.checks if not check.passed] == []


def test_a_projection_by_hand_meets_the_theory():
    scenario = {
        "model": "lifecycle",
        "years": 20,
        "seasons": ["winter", "summer"],
        "ages": {"calf": 0, "adult": 1},
        "ranges": {"home": {"capacity": 500}},
        "start": {"calf": 40, "adult": 160},
        "births": {"b": {"season": "summer", "rate": 0.5, "litter": [0.6, 0.4]}},
        "survival": {
            "cold": {
                "season": "winter",
                "rate": {"calf": 0.7, "adult": 0.9},
                "effects": {"density": -1},
            },
            "wolves": {"season": "winter", "rate": {"calf": 0.8}},
        },
        "hunt": {"h": {"season": "summer", "quota": {"adult": 10}}},
    }
    calves, adults = 40.0, 160.0
    for _ in range(20):
        cold = [1 / (1 + (1 / s - 1) * math.exp((calves + adults) / 500)) for s in (0.7, 0.9)]
        wolves = calves * (1 - 0.8 * cold[0]) * math.log(0.8) / math.log(0.8 * cold[0])
        adults = calves * 0.8 * cold[0] + adults * cold[1]
        calves, adults = 0.7 * adults, adults - 10
    curves = predict(abm.load_scenario(scenario)).curves
    found = [curves[name][-1] for name in ("calf", "adult", "died_wolves")]
    assert found == pytest.approx([calves, adults, wolves], rel=1e-9)


@pytest.mark.parametrize("season", ["summer", "winter"])
def test_van_moorters_equilibrium_with_a_cost_and_a_hunt(season):
    sides = (Range.from_seasonality(theta, 0.5) for theta in (0.5, 0.7))
    land = Landscape(*sides, cost=0.02, harvest_season=season).with_harvest(0.04, 0.07)
    level = equilibrium(Conditions(land), (0.5, 0.2))
    found = abm.theory(lifecycle.van_moorter(land, 10_000, (0.5, 0.2)))
    assert found["total"] == pytest.approx(10_000 * level.total, rel=1e-5)
    assert found["migrants"] == pytest.approx(10_000 * level.migrants, rel=1e-5)


def test_ideal_free_numbers_on_many_winter_ranges():
    costs = {f"r{k}": 0.05 * k for k in range(12)}
    rooms = {name: 3000 * (1 + k % 5) for k, name in enumerate(costs)}
    scenario = lifecycle.winter_ranges(0.42, 0.6, costs, rooms)
    census = abm.run(scenario, years=50, replicates=8, seed=1, theory=False).census.query(
        "year > 30"
    )
    theory = abm.theory(scenario)
    for name, cost in costs.items():
        survivors = rooms[name] * max(0.42 - cost, 0) / 0.6 * math.exp(-0.42)
        assert theory[f"on_{name}"] == pytest.approx(survivors, rel=1e-5, abs=1e-3)
        assert_mean(census.groupby("replicate")[f"on_{name}"].mean(), survivors, 2)


@pytest.mark.parametrize(
    ("name", "rate"),
    [
        ("moose_tanana", 1.1370),
        ("moose_vega", 1.0045),
        ("red_deer_rum", 1.0653),
        ("caribou_western_arctic", 1.1374),
        ("elk_ya_ha_tinda_migrants", 0.9508),
        ("elk_ya_ha_tinda_residents", 0.9764),
    ],
)
def test_a_published_matrix_keeps_its_growth_rate(name, rate, tmp_path):
    (file := tmp_path / "s.toml").write_text(abm.init(matrix=shared_file(f"matrices/{name}.csv")))
    assert round(abm.theory(file)["growth_rate"], 4) == rate


def test_elasticities_and_the_rest_are_those_of_the_matrix(tmp_path):
    matrix = np.array([[0, 0.4, 0.9], [0.6, 0, 0], [0, 0.8, 0.7]])
    (tmp_path / "m.csv").write_text(
        '"","V1","V2","V3"\n'
        + "".join(f'"{k}",{a},{b},{c}\n' for k, (a, b, c) in enumerate(matrix, 1))
    )
    (tmp_path / "s.toml").write_text(abm.init(matrix=tmp_path / "m.csv"))
    found = abm.theory(tmp_path / "s.toml")
    values, right = np.linalg.eig(matrix)
    rate, w, v = (
        values.real.max(),
        right[:, values.real.argmax()].real,
        np.linalg.inv(right)[values.real.argmax()].real,
    )
    elasticities = np.outer(v, w) * matrix / rate / (v @ w)
    assert found["growth_rate"] == pytest.approx(rate)
    assert found["stable_structure"]["age_1"] == pytest.approx(w[1] / w.sum())
    assert found["reproductive_values"]["age_1"] == pytest.approx(v[1] / v[0])
    assert found["generation_time"] == pytest.approx(1 / elasticities[0].sum(), abs=1e-3)
    assert found["elasticities"]["survival.all_causes.rate.age_2"] == pytest.approx(
        elasticities[2, 1], abs=1e-5
    )
    assert (found["total"], found["equilibrium"]) == (
        None,
        "none: the population grows without limit",
    )


@pytest.mark.parametrize(("r", "stable"), [(0.5, True), (1.9, True), (2.4, False), (3.2, False)])
def test_rickers_equilibrium_and_its_stability(r, stable):
    births = {"rate": math.exp(r), "effects": {"density": -r}}
    found = abm.theory(
        heterogeneity.generations(100, births) | {"ranges": {"home": {"capacity": 700}}}
    )
    assert (found["total"], found["stable"]) == (pytest.approx(700), stable)
    assert found["return_rate"] == pytest.approx(abs(1 - r), abs=1e-3)


def test_the_elk_say_what_their_page_says():
    growth = abm.theory("elk")["growth_by_tactic"]
    assert [round(growth[name], 4) for name in ("resident", "migrant")] == [0.9060, 0.8822]
    result = abm.run("elk", seed=1, replicates=2)
    assert result.theory["migrant"][25] / result.theory["resident"][25] == pytest.approx(
        6.4, abs=0.05
    )
    assert "from 12.4 for each resident to 6.4" in " ".join(result.notes)


def test_the_theory_refuses_a_variable_that_it_does_not_know():
    settings = abm.load_scenario("elk").settings()
    settings["survival"]["all_causes"]["effects"] = {"hunger": -1.0}
    with pytest.raises(NoTheoryError, match="does not know the variable hunger"):
        Course([settings], {}).project([0], [{}])


def test_a_rates_sd_keeps_its_mean():
    survival = {"a": {"rate": {"female": 0.9, "male": 0.4}, "sd": 0.15}}
    scenario = {
        "model": "lifecycle",
        "sexes": ["female", "male"],
        "start": 4000,
        "survival": survival,
    }
    census = abm.run(scenario, years=1, replicates=1500, seed=1, theory=False, workers=1).census
    for sex, rate in (("female", 0.9), ("male", 0.4)):
        lived = census.query("year == 1")[sex] / 2000
        assert_mean(lived, rate)
        assert_mean((lived - rate) ** 2, 0.15**2 + (rate * (1 - rate) - 0.15**2) / 2000)


def test_weather_has_its_moments_lags_and_correlations():
    weather = {
        "snow": {"mean": 5, "sd": 2, "autocorrelation": 0.6},
        "rain": {"sd": 1},
        "fire": {"chance": 0.2},
    }
    scenario = {
        "model": "lifecycle",
        "start": 0,
        "weather": weather,
        "correlations": {"snow:rain": -0.5},
    }
    scenario["survival"] = {"a": {"rate": 0.5, "effects": {"snow_lag2": 1}}}
    census = abm.run(scenario, years=30, replicates=300, seed=1, theory=False, workers=1).census
    snow, rain, fire, lagged = (
        census[n].to_numpy().reshape(300, -1) for n in (*weather, "snow_lag2")
    )
    np.testing.assert_array_equal(lagged[:, 2:], snow[:, :-2])
    for values, expected in (
        (snow, 5),
        ((lagged[:, :1] - 5) ** 2, 4),
        ((snow[:, 1:] - 5) * (snow[:, :-1] - 5), 2.4),
        ((snow - 5) * rain, -1),
        (fire, 0.2),
    ):
        assert_mean(values.mean(axis=1), expected)


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["lifecycle", "seabird", "trout", "elk"])
def test_a_preset_passes_its_own_validation(preset):
    assert [c for c in abm.validate(preset, quick=True)["checks"] if not c["passed"]] == []


@pytest.mark.slow
def test_the_validation_of_a_scenario_can_fail():
    class Leaky(abm.LifecycleModel):
        def survive(self, season):
            super().survive(season)
            self.animals.remove(self.draws(season).uniform(self.animals["id"]) < 0.01)

    assert not abm.validate("lifecycle", model=Leaky, quick=True)["passed"]


def test_many_traits_follow_the_breeders_equation():
    traits = {name: {"genetic_variance": 0.5, "permanent_variance": 0.3} for name in "abcde"}
    survival = {
        "s": {"rate": {"young": 0.3}, "link": "log", "effects": dict.fromkeys("abcde", 0.05)}
    }
    scenario = heterogeneity.generations(
        1000, {"rate": 6}, traits=traits, survival=survival, correlations={"a:b": 0.4}
    )
    prediction = predict(abm.load_scenario(scenario, {"years": 3}))
    assert [prediction.curves[f"{n}_mean"][3] for n in "ac"] == pytest.approx(
        [0.105, 0.075], rel=0.005
    )
    assert "breeder's equation" in " ".join(prediction.caveats())
