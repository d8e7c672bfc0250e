import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm
from abm.models.core.catalogue import predict
from tests.support import assert_binomial, assert_mean, capacities

STRATEGIES = ["lowland_residents", "migrants", "highland_residents"]
UNEQUAL = {"lowland.capacity": 100_000, "highland.capacity": 170_000, "highland.initial_share": 0.1}
BARRIER = {"barrier.cost": 0.015, "barrier.avoidance": 0.25}
HUNT = {"harvest.lowland": 0.03, "harvest.highland": 0.09}


@pytest.mark.parametrize(
    "changes",
    [
        {"migration.rule": "ideal_free"},
        {"migration.rule": "ideal_free", "harvest.season": "winter", "highland.capacity": 40_000},
        {"migration.rule": "ideal_free", "barrier.hidden_cost": 0.08, "lowland.phi": 0.7},
        {"migration.rule": "fixed", "migration.probability": 0.4, "harvest.highland": 0.02},
        {"migration.rule": "threshold", "migration.genetic_variance": 2.0},
        {"migration.rule": "threshold", "migration.genetic_variance": 0, "harvest.highland": 0.25},
        {"migration.plasticity": 6.0, "migration.genetic_variance": 0, "migration.mean": -0.4},
    ],
    ids=str,
)
@pytest.mark.slow
def test_long_run_means_lie_within_one_percent_of_the_equilibrium(changes):
    scenario = abm.load_scenario("threshold", UNEQUAL | BARRIER | HUNT | changes)
    level = predict(scenario).answers()
    # Where highland residents nearly hold their own, the start takes centuries to forget.
    burn_in = max(200, round(4 / (1 - level["leading_multiplier"])))
    census = abm.run(scenario, years=2 * burn_in, replicates=2, seed=1, workers=1).census
    means = census[census["year"] > burn_in].mean()
    for column in (*STRATEGIES, "total", "shot_lowland", "shot_highland"):
        assert means[column] == pytest.approx(level[column], abs=0.01 * level["total"]), column


def test_agents_follow_the_theory_through_steps_and_ramps():
    schedule = [
        {"key": "barrier.cost", "year": 10, "value": 0.1},
        {"key": "highland.phi", "year": 5, "value": 0.2, "ramp_years": 20},
        {"key": "migration.plasticity", "year": 15, "value": 4},
        {"key": "migration.genetic_variance", "year": 20, "value": 0.1},
        {"key": "harvest.lowland", "year": 25, "value": 0.1},
    ]
    result = abm.run("threshold", {"schedule": schedule}, years=40, replicates=40, seed=2)
    for year in (10, 11, 15, 25, 26, 40):
        rows, expected = result.census.query("year == @year"), result.theory.loc[year]
        for column in ("migrants", "total", "shot_lowland"):
            assert_mean(rows[column], expected[column], bias=5)
        assert_mean(rows["mean_breeding_value"], expected["mean_breeding_value"], bias=1e-3)


def test_a_step_acts_from_the_spring_of_its_year():
    schedule = [{"key": "barrier.avoidance", "year": 3, "value": 1}]
    census = abm.run("threshold", {"schedule": schedule}, years=4, replicates=1, seed=1).census
    assert (census["migrants"] > 0).tolist() == [True, True, True, False, False]


def test_nobody_wants_to_switch_under_the_ideal_free_rule():
    start = {"lowland.initial": 900, "highland.initial": 150, "barrier.cost": 0.01}
    model = abm.RickerModel(seed=1, **capacities(1000), **start)
    p, row = model.parameters, model.census[0]

    def home(n):
        return p.lowland.recruitment * (1 - n / 1000)

    def away(n):
        return p.highland.recruitment * (1 - (n + 150) / 1000) - 0.01

    assert away(row["migrants"]) >= home(row["lowland_residents"] + 1)
    assert home(row["lowland_residents"]) >= away(row["migrants"] + 1)
    liability, strategy = model.animals["liability"], model.animals["strategy"]
    assert liability[strategy == 1].min() > liability[strategy == 0].max()


def test_young_inherit_the_mid_parent_value_with_half_the_genetic_variance():
    model = abm.RickerModel("threshold", seed=3, **capacities(200_000))
    parents = {name: model.animals[name].copy() for name in ("breeding_value", "strategy")}
    model.breed()
    young = {name: model.animals[name][200_000:] for name in model.animals.names}
    middle = sum(parents["breeding_value"][young[p] - 1] for p in ("mother", "father")) / 2
    deviate = young["breeding_value"] - middle
    assert_mean(deviate**2, 0.25)
    assert_mean(deviate * middle, 0)
    assert_mean(middle**2, 0.25)
    assert_mean(young["permanent_effect"] ** 2, 0.25)
    assert_mean(young["permanent_effect"] * deviate, 0)
    assert np.array_equal(young["strategy"], parents["strategy"][young["mother"] - 1])
    assert set(young["father"]) <= set(young["mother"])


def test_age_has_the_geometric_distribution_that_winter_survival_gives():
    model = abm.RickerModel("threshold", seed=5)
    model.run_model()
    older = model.animals["age"] > 1
    ages_before = model.census[-2]["total"]
    assert_binomial(older.sum(), ages_before, math.exp(-model.parameters.lowland.winter_mortality))


def test_migrants_are_on_the_lowland_in_winter():
    model = abm.RickerModel("threshold", seed=1, **capacities(50))
    assert set(model.agents.get("range")) == {"lowland", "highland"}
    model.return_to_lowland()
    assert set(model.agents.get("range")) == {"lowland"}


def test_scenarios_under_one_seed_share_their_weather():
    noise = {"environment.winter_mortality_cv": 0.8}
    totals = [
        abm.run("threshold", noise | more, years=40, replicates=2, seed=8).census["total"]
        for more in ({}, {"barrier.cost": 0.02})
    ]
    changes = np.diff(np.log(np.reshape(totals, (4, -1))))
    correlation = np.corrcoef(changes)
    assert correlation[0, 2] > 0.9 > correlation[0, 1]


def test_extinction_is_a_result():
    hunt = {"harvest.lowland": 1, "harvest.highland": 1}
    result = abm.run("ideal-free", hunt, years=3, replicates=2, seed=1)
    assert result.census.query("year == 1")["shot_highland"].min() >= 200
    assert not result.census.query("year > 1").drop(columns=["replicate", "year"]).any(axis=None)
    assert len(result.census) == 8


def test_a_population_that_outgrows_the_limit_stops_the_run():
    with pytest.raises(
        abm.PopulationLimitError, match=r"year \d+.*1,000 animals set by max_animals"
    ):
        abm.run("ideal-free", {"max_animals": 1000}, seed=1)


def test_a_population_too_large_for_memory_is_refused_by_name():
    with pytest.raises(abm.InputError, match=r"highland\.capacity.*GB"):
        abm.RickerModel(**{"highland.capacity": 1e13})


edge = st.sampled_from([0.0, 1.0])
proportion = st.one_of(edge, st.floats(0, 1))


@given(
    st.fixed_dictionaries(
        {
            "lowland.recruitment": st.floats(0.01, 4),
            "highland.recruitment": st.floats(0.01, 4),
            "lowland.winter_mortality": proportion,
            "highland.winter_mortality": proportion,
            "lowland.capacity": st.integers(1, 300),
            "highland.capacity": st.integers(1, 300),
            "lowland.initial": st.integers(0, 400),
            "highland.initial": st.integers(0, 400),
            "barrier.cost": proportion,
            "barrier.avoidance": proportion,
            "harvest.season": st.sampled_from(["summer", "winter"]),
            "harvest.lowland": proportion,
            "harvest.highland": proportion,
            "migration.rule": st.sampled_from(["ideal_free", "threshold", "fixed"]),
            "migration.probability": proportion,
            "migration.plasticity": st.sampled_from([0, 3, 1e9]),
            "migration.genetic_variance": edge,
            "migration.permanent_variance": edge,
            "migration.yearly_variance": edge,
        }
    )
)
@pytest.mark.filterwarnings("ignore:migration.*has no effect", "ignore:.*initial is")
@pytest.mark.slow
def test_any_landscape_gives_a_consistent_census_and_a_finite_theory(changes):
    result = abm.run("ideal-free", changes, years=6, replicates=2, seed=1)
    census = result.census
    assert census[STRATEGIES].sum(axis=1).equals(census["total"])
    assert (census.drop(columns="mean_breeding_value") >= 0).all(axis=None)
    assert np.isfinite(result.theory).all(axis=None)
    answers = predict(result.scenario).answers()
    assert all(math.isfinite(value) and value >= 0 for value in answers.values())
