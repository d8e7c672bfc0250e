import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import abm
from abm.models.core.catalogue import predict
from tests.support import assert_binomial, assert_frequencies, assert_mean, capacities

STEADY = {f"weather.{name}.sd": 0 for name in ("snow_days", "summer_rain", "snow_depth")}


@pytest.mark.parametrize("preset", ["moose", "moose-ticks", "vega", "utah"])
@pytest.mark.slow
def test_each_preset_persists_and_repeats_on_any_number_of_workers(preset):
    census = abm.run(preset, years=50, replicates=10, seed=1, workers=1).census
    assert (census.query("year == 50")["total"] > 0).all()
    again = abm.run(preset, years=50, replicates=2, seed=1, workers=2).census
    assert again.equals(census.query("replicate < 2"))


@pytest.mark.parametrize(
    "changes",
    [
        {
            "migration.rule": "ideal_free",
            "harvest.summer.highland.cows": 0.05,
            "highland.initial": 900,
        },
        {"migration.rule": "fixed", "migration.probability": 0.3, "ticks.initial_load": 20_000},
        {"harvest": {"unit": "quota", "winter": {"lowland": {"cows": 90, "bulls": 150}}}},
        {"migration.plasticity": 0, "migration.snow_shift": 0.5, "barrier.hidden_cost": 0.05},
    ],
    ids=str,
)
def test_agents_follow_the_projection_through_their_own_weather(changes):
    results = [
        abm.run("moose", capacities(3000) | changes, years=25, replicates=1, seed=s)
        for s in range(16)
    ]
    for column, bias in (
        ("migrants", 5),
        ("total", 5),
        ("calves", 5),
        ("mean_breeding_value", 0.01),
    ):
        assert_mean([(r.census[column] - r.theory[column])[15:].mean() for r in results], 0, bias)


def test_the_growth_rate_and_structure_are_those_of_the_leslie_matrix():
    even = capacities(10**9) | {"condition": {"best": 5}, "highland.harshness": 1}
    answers = predict(abm.load_scenario("moose", even)).answers()
    survival = np.repeat([0.83, 0.95, 0.97, 0.88], [1, 1, 10, 11])
    survival = np.append(survival[:-1] ** np.exp(0.2 * (np.arange(22) - 12).clip(0)), 0)
    daughters = np.repeat([0, 0.35 * 1.05, 0.87 * 1.35, 0.55 * 1.15], [1, 1, 9, 12]) / 2
    leslie = np.diag(survival[:-1], -1)
    leslie[0], leslie[-1, -1] = survival * daughters, survival[-1]
    values, vectors = np.linalg.eig(leslie)
    stable = np.add.reduceat(vectors[:, values.real.argmax()].real, range(13))
    assert answers["growth_rate"] == pytest.approx(values.real.max())
    assert answers["stable_structure"]["females"] == pytest.approx(
        stable / stable.sum() / 2, abs=1e-6
    )


def test_calves_follow_their_mothers_and_twins_share_a_father():
    safe = {"predation.chance": [0, 0, 0, 0]}
    moose = abm.run("moose", safe, years=3, replicates=1, seed=1, individuals=True).individuals
    last = moose.query("year == 3").set_index("id")
    calves = last.query("age == 0")
    mothers = last.loc[calves["mother"]]
    assert list(mothers["strategy"]) == list(calves["strategy"])
    assert (set(mothers["sex"]), mothers["age"].min()) == ({"female"}, 2)
    litters = calves.groupby("mother").agg(size=("age", "size"), fathers=("father", "nunique"))
    assert list(litters["size"]) == list(last.loc[litters.index, "calves"])
    assert (set(litters["size"]), set(litters["fathers"])) == ({1, 2}, {1})


def test_sire_states_weight_the_fathers_and_a_shot_bull_still_sires():
    model = abm.MooseModel(seed=1, **capacities(40_000))
    moose = model.animals
    bulls = (moose["sex"] == 1) & (moose["age"] > 0)
    states = pd.Series(moose["sire_state"][bulls], moose["id"][bulls])
    moose.remove(bulls)
    model.step()
    fathers = pd.Series(moose["father"], moose["mother"])[moose["age"] == 0]
    weights = np.bincount(states) * [0.01, 1.35, 4.5]
    assert_frequencies(
        np.bincount(states[fathers[~fathers.index.duplicated()]]), weights / weights.sum()
    )


def test_with_every_male_shot_calving_stops():
    hunt = {"summer": {side: {"bulls": 1, "calves": 1} for side in ("lowland", "highland")}}
    born = abm.run("moose", {"harvest": hunt}, years=4, replicates=1, seed=1).census["born"]
    assert (born > 0).tolist() == [False, True, True, False, False]


def test_a_quota_larger_than_the_herd_takes_what_is_there_and_says_so():
    hunt = {"unit": "quota", "winter": {"lowland": {"bulls": 5000, "cows": 7}}}
    result = abm.run("moose", {"harvest": hunt}, years=1, replicates=1, seed=1)
    row = result.census.iloc[1]
    assert (row["bulls"], row["shot_lowland"] + row["shortfall"]) == (0, 5007)
    assert f"short by {row['shortfall']:,.0f}" in result.notes[-1]


def test_liability_shifts_with_sex_and_age():
    shifts = {"male_shift": 0.8, "age_shift": -0.1, "plasticity": 0}
    model = abm.MooseModel(seed=1, migration=shifts, **capacities(50_000))
    moose = model.animals
    assert_mean(moose["liability"] - 0.8 * moose["sex"] + 0.1 * np.minimum(moose["age"], 12), 0)
    young_cows = (moose["sex"] == 0) & (moose["age"] == 0)
    assert_binomial(moose["strategy"][young_cows].sum(), young_cows.sum(), 0.5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"harvest.summer.lowland.bulls": 20}, 'above 1: for animals, set unit to "quota"'),
        ({"harvest.unit": "quota", "harvest.winter.highland.cows": 0.2}, "a number of animals"),
        ({"siring.older_few": [0.9, 0.3, 0.3]}, "older_few and older_many sum to more than 1"),
        ({"weather.snow_days.mean": 2}, "snow_days.sd is too large"),
        ({"weather.file": "nowhere.csv"}, "cannot read"),
        ({"ticks.cohort_size": 1, "lowland.capacity": 1e5}, "ticks.cohort_size makes room"),
    ],
)
def test_bad_settings_are_named(changes, message):
    with pytest.raises(abm.InputError, match=message):
        abm.run("moose-ticks", changes)


@pytest.mark.mesa
def test_every_moose_model_has_the_same_agent_with_only_its_own_traits():
    for model in (abm.RickerModel(), abm.MooseModel(), abm.VegaModel(), abm.UtahModel()):
        assert model.agent_types == [abm.Moose]
        assert hasattr(next(iter(model.agents)), "unit") == isinstance(model, abm.UtahModel)


chance = st.one_of(st.sampled_from([0.0, 1.0]), st.floats(0, 1))


@settings(max_examples=40)
@given(
    st.fixed_dictionaries(
        {
            "lowland.capacity": st.integers(1, 60),
            "lowland.initial": st.integers(0, 60),
            "highland.initial": st.integers(0, 20),
            "life.survival": st.lists(chance, min_size=4, max_size=4),
            "condition.sd": chance,
            "migration.rule": st.sampled_from(["ideal_free", "threshold"]),
            "migration.genetic_variance": chance,
            "migration.yearly_variance": chance,
            "harvest.summer.highland.cows": chance,
            "harvest.winter.lowland.bulls": chance,
            "ticks.initial_load": st.sampled_from([0, 0.1, 3000]),
            "ticks.cohort_size": st.sampled_from([1000, 10**6]),
            "ticks.heritability": chance,
            "ticks.hatching": chance,
            "ticks.death_on_snow": chance,
        }
    )
)
@pytest.mark.slow
def test_any_herd_gives_a_consistent_census_and_a_finite_theory(changes):
    result = abm.run("moose", changes, years=4, replicates=1, seed=1)
    census = result.census
    assert census[["calves", "cows", "bulls"]].sum(axis=1).equals(census["total"])
    assert np.isfinite(census).all(axis=None)
    assert np.isfinite(result.theory).all(axis=None)
