import numpy as np
import pytest
from scipy import stats

import abm
from abm.models.core.catalogue import predict
from tests.models.published.test_moose import STEADY
from tests.support import ALPHA, assert_mean, capacities


def run(seed=1, **changes):
    return abm.run("moose-ticks", changes, years=60, replicates=16, seed=seed, workers=1).census


@pytest.fixture(scope="module")
def census():
    return run()


def snow_effects(census):
    """For each replicate: the slopes of log growth on snow days 1, 2 and 3 years back."""
    slopes = []
    for _, years in census.groupby("replicate"):
        snow = np.column_stack([years["snow_days"].shift(lag) for lag in (1, 2, 3)])[10:]
        growth = np.log(years["total"]).diff()[10:]
        slopes.append(np.linalg.lstsq(snow - snow.mean(axis=0), growth)[0])
    return np.array(slopes).T


def test_snow_raises_growth_two_years_on_and_only_through_ticks(census):
    one, two, three = snow_effects(census)
    assert stats.ttest_1samp(two, 0, alternative="greater").pvalue < ALPHA
    assert two.mean() > 3 * abs(three.mean())
    assert_mean(one, 0)
    assert_mean(snow_effects(run(**{"ticks.initial_load": 0}))[1], 0)


def test_loads_and_outbreaks_are_of_the_published_size():
    """As calibrated: after the first 20 years, in which migrants still shed most of their ticks."""
    census = abm.run("moose-ticks", replicates=12, seed=1, theory=False).census.query("year >= 20")
    assert census["mean_load"].mean() == pytest.approx(32_527, rel=0.15)
    died = census.groupby("replicate")["calf_deaths"].shift(-1) / census["calves"]
    assert died[census["calf_load"].between(44_000, 50_000)].mean() == pytest.approx(0.7, abs=0.05)
    assert died[census["calf_load"] < 18_000].mean() < 0.4
    assert 0.15 < (died.dropna() > 0.5).mean() < 0.5
    rates = census.groupby("replicate")[["born", "mothers", "prime_mothers", "prime_cows"]]
    outbreaks = rates.shift(-1)[died > 0.5].sum()
    assert outbreaks["prime_mothers"] / outbreaks["prime_cows"] < 0.6
    assert outbreaks["born"] / outbreaks["mothers"] - 1 < 0.05


def test_cohorts_ten_times_smaller_give_the_same_results(census):
    smaller = run(**{"ticks.cohort_size": 3000})
    for column in ("total", "migrants", "mean_load", "calf_deaths", "late_tick_share"):
        assert_mean((smaller - census).groupby(census["replicate"])[column].mean(), 0)
    assert_mean(snow_effects(smaller)[1] - snow_effects(census)[1], 0)


def test_a_cohort_can_be_one_tick():
    changes = capacities(100) | {"ticks.initial_load": 20, "ticks.cohort_size": 1} | STEADY
    model = abm.MooseModel(seed=1, **changes)
    model.step()
    assert set(model.agents_by_type[abm.Tick].get("count")) == {1}
    result = abm.run("moose", changes, years=2, replicates=30, seed=1)
    assert_mean(
        result.census.query("year == 2")["mean_load"], result.theory["mean_load"][2], bias=5
    )


def test_loads_are_aggregated_as_set():
    loads = (
        abm.MooseModel("moose-ticks", seed=1, **capacities(50_000)).animals["tick_load"] / 30_000
    )
    assert_mean((loads - 1) ** 2, 0.35**2)


@pytest.mark.parametrize(("mean", "carried"), [(-20, False), (20, True)])
def test_migrants_leave_early_ticks_behind_and_carry_late_ones(mean, carried):
    everyone = {"migration.rule": "fixed", "migration.probability": 1, "ticks.mean": mean}
    census = abm.run("moose-ticks", everyone, years=2, replicates=1, seed=1).census
    assert (census["ticks"] > 0).tolist() == [True, carried, carried]


@pytest.mark.parametrize("searching", [0.003, 0.005])
def test_ticks_persist_just_when_their_reproduction_number_is_above_one(searching):
    changes = STEADY | {"ticks.searching": searching, "ticks.heritability": 0, "years": 150}
    result = abm.run("moose-ticks", changes, replicates=1, seed=1)
    ticks = predict(result.scenario).answers()["ticks"]
    assert (ticks["reproduction_number"] > 1) == (searching == 0.005)
    assert result.census["mean_load"][120:].mean() == pytest.approx(
        ticks["mean_load"], rel=0.2, abs=1
    )


@pytest.mark.mesa
def test_ticks_are_agents_that_pass_through_their_stages():
    seen = []

    class Watched(abm.MooseModel):
        def look(self):
            seen.append({(t.stage, t.age, t.host) for t in self.agents_by_type[abm.Tick]})

        def lay_tick_eggs(self):
            self.look()
            super().lay_tick_eggs()
            self.look()

        def pick_up_ticks(self):
            self.look()
            super().pick_up_ticks()

    watched, plain = (
        kind("moose-ticks", seed=1, **capacities(200)) for kind in (Watched, abm.MooseModel)
    )
    for model in (watched, plain):
        model.step()
    assert watched.census == plain.census
    assert seen == [{("engorged", 10, None)}, {("egg", 0, None)}, {("questing_larva", 3, None)}]
    ticks = watched.agents_by_type[abm.Tick]
    assert set(ticks.get("stage")) == {"on_host"}
    assert len({agent.unique_id for agent in watched.agents}) == len(ticks) + len(watched.animals)
    loads = ticks.groupby("host").agg("count", sum)
    assert loads == {
        moose.unique_id: moose.tick_load for moose in watched.agents_by_type[abm.Moose]
    }


@pytest.mark.mesa
def test_ticks_that_a_user_removes_do_no_harm():
    treated = abm.MooseModel("moose-ticks", seed=1, **{"ticks.calf_lethal_load": 1})
    treated.agents_by_type[abm.Tick].select().do("remove")
    treated.step()
    assert treated.census[1]["calf_deaths"] < 0.6 * treated.census[0]["calves"]
    abm.Tick(treated, count=5, stage="egg", range="lowland")
    with pytest.raises(abm.InputError, match="must have a host"):
        treated.step()
