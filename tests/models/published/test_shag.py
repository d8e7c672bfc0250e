import itertools
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import abm
from tests.support import ALPHA, assert_binomial, assert_frequencies, assert_mean

STRATEGIES = ["resident", "late_migrant", "early_migrant"]
CALM = {"wreck.probability": 0, "observer.ringed_share": 0}
TABLE_1A = [[22.4, 19.1, 3.1], [2.0, 17.3, 8.7], [0.0, 4.1, 26.3]]
TABLE_S9 = {
    False: [[0.78, 1.01, 0.83], [0.66, 0.89, 0.71], [0.47, 0.70, 0.52]],
    True: [[1.22, 1.58, 1.30], [1.03, 1.40, 1.11], [0.74, 1.10, 0.82]],
}


def colony(sites, **changes):
    return abm.ShagModel(seed=1, **{"colony.nest_sites": sites} | CALM | changes)


@pytest.fixture(scope="module")
def buchan():
    return abm.run("shag-buchan", replicates=200, seed=1, individuals=True, workers=1)


def test_the_study_preset_gives_table_1a(buchan):
    winters = buchan.individuals.pivot(index=["replicate", "id"], columns="year", values="strategy")
    table = pd.crosstab(winters[1], winters[2], normalize=True).loc[STRATEGIES, STRATEGIES]
    assert np.abs(103 * table.to_numpy() - TABLE_1A).max() < 3
    last = buchan.census.query("year == 2")
    for before, now in itertools.product(STRATEGIES, repeat=2):
        birds = ((winters[1] == before) & (winters[2] == now)).sum()
        assert last[f"{before}_to_{now}"].sum() == birds
    assert_mean(last["total"], (121 * 0.92 + 16) * 0.96)


@pytest.mark.parametrize("older", [False, True])
def test_the_study_preset_gives_table_s9(buchan, older):
    birds = buchan.individuals[(buchan.individuals["age"] >= 5) == older]
    means = birds.groupby(["year", "strategy"])["fledged"].mean().astype(float)
    table = np.add.outer(means[1][STRATEGIES].to_numpy(), means[2][STRATEGIES].to_numpy()) / 2
    assert np.abs(table - TABLE_S9[older]).max() < 0.05
    assert set(birds.query("year > 0")["fledged"]) == {0, 1, 2, 3, 4}


def test_birds_leave_when_the_curve_carries_them_over_the_threshold():
    model = colony(20_000, **{"climate.sequence": ["poor"]})
    birds = model.animals
    cuts = np.linspace(0.323, -0.713, 7)[0] + (-0.713 - 0.323) / 6 * np.arange(-3, 7)
    chances = np.diff(stats.norm.sf(cuts), prepend=0)
    assert_frequencies(np.bincount(birds["departure"]), [1 - chances.sum(), *chances])
    expected = np.select([birds["departure"] == 0, birds["departure"] <= 4], [0, 2], 1)
    assert np.array_equal(birds["strategy"], expected)


@pytest.mark.mesa
def test_a_bird_is_away_from_its_departure_until_late_winter():
    class Watched(abm.ShagModel):
        def overwinter(self):
            self.midwinter = {(bird.strategy, bird.location) for bird in self.agents}
            super().overwinter()

    model = Watched("shag-buchan", seed=1)
    model.step()
    assert model.midwinter == set(zip(STRATEGIES, ["colony", "away", "away"], strict=True))
    assert set(model.agents.get("location")) == {"colony"}
    for bird in model.agents:
        away = [k for k in range(1, 18) if bird.location_at(k) == "away"]
        assert away == (list(range(bird.departure, max(away[-1], 14) + 1)) if away else [])
        assert (bird.departure == 4) == (bird.departure_date == "1 October")
        assert (bird.departure_date is None) == (bird.strategy == "resident")
    released = abm.Shag(model, sex="male")
    assert (released.age, released.sex, released.strategy, released.fledged) == (
        3,
        "male",
        None,
        None,
    )


def test_pairs_are_two_adults_of_opposite_sex_on_a_limited_number_of_sites():
    result = abm.run(
        "shag", {"colony.nest_sites": 50}, years=6, replicates=2, seed=2, individuals=True
    )
    birds = result.individuals.set_index(["replicate", "year", "id"])
    breeders = birds[birds["mate"].notna()].reset_index()
    mates = birds.loc[list(zip(breeders.replicate, breeders.year, breeders.mate, strict=True))]
    assert breeders["age"].min() == 3
    assert (mates["sex"].to_numpy() != breeders["sex"].to_numpy()).all()
    assert list(mates["mate"]) == list(breeders["id"])
    assert list(mates["fledged"]) == list(breeders["fledged"])
    assert birds["fledged"].notna().equals(birds["mate"].notna())
    assert result.census["nests"].max() == 50
    assert 2 * result.census["chicks"].sum() == breeders["fledged"].sum()

    yearlings = birds.query("age == 1 and year > 0").reset_index()
    mothers = birds.loc[
        list(zip(yearlings.replicate, yearlings.year - 1, yearlings.mother, strict=True))
    ]
    assert set(mothers["sex"]) == {"female"}
    assert list(mothers["mate"]) == list(yearlings["father"])
    assert (mothers["fledged"] > 0).all()


def test_mates_and_nest_sites_go_by_chance_alone():
    model = colony(30_000)
    birds = pd.DataFrame({name: model.animals[name] for name in model.animals.names}).set_index(
        "id"
    )
    adults = birds[birds["age"] >= 3]
    first_half = np.arange(len(adults)) < len(adults) / 2
    assert stats.chi2_contingency(pd.crosstab(first_half, adults["mate"] > 0)).pvalue > ALPHA
    females = adults.query("sex == 0 and mate > 0")
    assert stats.pearsonr(females.index, females["mate"]).pvalue > ALPHA
    assert_mean(
        females["liability"].to_numpy() * birds.loc[females["mate"], "liability"].to_numpy(), 0
    )


@pytest.mark.parametrize("heritability", [0.0, 0.4, 0.8])
def test_a_parent_offspring_regression_recovers_the_heritability(heritability):
    variances = {"genetic_variance": heritability, "permanent_variance": 0.848 - heritability}
    changes = {"colony.nest_sites": 20_000, "migration": variances} | CALM
    birds = abm.run("shag", changes, years=1, replicates=1, seed=3, individuals=True).individuals
    parents = birds.query("year == 0").set_index("id")["liability"]
    young = birds.query("year == 1 and age == 1").drop_duplicates("mother")
    middle = (parents[young["mother"]].to_numpy() + parents[young["father"]].to_numpy()) / 2
    fit = stats.linregress(middle, young["liability"])
    assert abs(fit.slope - heritability) < stats.norm.isf(ALPHA / 2) * fit.stderr < 0.07


def test_without_genetic_variance_nothing_evolves():
    variances = {"genetic_variance": 0, "permanent_variance": 0.848}
    changes = {"migration": variances, "climate.sequence": "good"} | CALM
    census = abm.run("shag", changes, years=60, replicates=12, seed=1, workers=1).census
    assert not census["mean_breeding_value"].any()
    last = census.query("year == 60")
    assert_mean(last["residents"] / last["total"], stats.norm.cdf(-0.176))


def test_evolution_follows_the_theory_through_drawn_years_and_wrecks():
    changes = {"colony.nest_sites": 1500, "wreck.probability": 0.05, "wreck.resident_survival": 0.6}
    changes |= {
        "wreck.migrant_survival": 0.9,
        "climate.autocorrelation": 0.5,
        "colony.recruits": 30,
    }
    results = [abm.run("shag", changes, years=60, replicates=1, seed=seed) for seed in range(24)]
    agents, theory = (
        np.array([getattr(r, table)["mean_breeding_value"].iloc[-1] for r in results])
        for table in ("census", "theory")
    )
    assert_mean(agents - theory, 0)
    assert stats.ttest_1samp(agents, 0).pvalue < ALPHA


def test_survival_is_by_age_and_strategy_and_a_wreck_adds_to_it():
    changes = {"wreck.probability": 1, "survival.early_migrant": 0.7}

    class Counted(abm.ShagModel):
        def overwinter(self):
            self.before = self.classes()
            super().overwinter()

        def classes(self):
            return np.bincount(
                3 * np.minimum(self.animals["age"] - 1, 2) + self.animals["strategy"]
            )

    model = Counted(seed=1, **{"colony.nest_sites": 20_000} | changes)
    model.step()
    chances = np.outer([0.55, 0.8, 0.878], [0.167, 0.5, 0.5 * 0.7]).ravel()
    for after, before, chance in zip(model.classes(), model.before, chances, strict=True):
        assert_binomial(after, before, chance)
    assert [row["wreck"] for row in model.census] == [0, 1]


@pytest.mark.parametrize("memory", [-0.2, 0.0, 0.7])
def test_kinds_of_year_have_their_frequencies_and_autocorrelation(memory):
    kinds = {"good": {"frequency": 0.5}, "poor": {"frequency": 0.3}, "mild": {"frequency": 0.2}}
    model, drawn = colony(0, kinds=kinds, **{"climate.autocorrelation": memory}), []
    for _ in range(12_000):
        model.begin_year()
        model.draw_kind_of_year()
        drawn.append(list(kinds).index(model.kind))
    changes = pd.crosstab(np.array(drawn[:-1]), np.array(drawn[1:])).to_numpy()
    for last, row in enumerate(changes):
        assert_frequencies(row, (1 - memory) * np.array([0.5, 0.3, 0.2]) + memory * np.eye(3)[last])


def test_the_colony_preset_persists():
    census = abm.run("shag", years=50, replicates=40, seed=1, workers=1).census
    assert (census.query("year == 50")["total"] > 0).mean() >= 0.9


@pytest.mark.parametrize("females", [0, 1])
def test_a_colony_of_one_sex_dies_out_cleanly(tmp_path, females):
    changes = {"colony.initial_females": females, "colony.nest_sites": 10}
    result = abm.run(
        "shag", changes, years=150, replicates=2, seed=1, out=tmp_path, individuals=True
    )
    assert not result.census["chicks"].any()
    assert not result.census.query("year == 150")["total"].any()
    assert not result.theory["chicks"].any()


@pytest.mark.slow
def test_workers_change_no_byte_and_the_folder_repeats(tmp_path):
    options = {"report": False, "seed": 5}
    changes = {"colony.nest_sites": 40, "kinds.mild.frequency": 0.25, "kinds.good.frequency": 0.25}
    abm.run("shag", changes, years=8, replicates=4, workers=2, out=tmp_path / "a", **options)
    abm.run(tmp_path / "a/scenario.toml", workers=1, out=tmp_path / "b", **options)
    for name in ("census.csv", "encounters.csv", "ringed.csv"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()


chance = st.one_of(st.sampled_from([0.0, 1.0]), st.floats(0, 1))


@given(
    st.fixed_dictionaries(
        {
            "colony.nest_sites": st.integers(0, 30),
            "colony.initial": st.integers(0, 60),
            "colony.recruits": st.integers(0, 3),
            "colony.marked_sample": st.booleans(),
            "colony.initial_females": chance,
            "survival.adult": chance,
            "survival.resident": chance,
            "wreck.probability": chance,
            "observer.ringed_share": chance,
            "breeding.older_factor": chance,
            "kinds.good.resident_success": st.sampled_from([0, 1, 4]),
            "migration.mean": st.floats(-5, 5),
            "migration.genetic_variance": chance,
            "migration.permanent_variance": chance,
            "migration.yearly_variance": chance,
        }
    )
)
@pytest.mark.filterwarnings("ignore:colony.nest_sites has no effect")
@pytest.mark.slow
def test_any_colony_gives_a_consistent_census_and_a_finite_theory(changes):
    result = abm.run("shag", changes, years=5, replicates=2, seed=1)
    census = result.census
    assert census[[f"{s}s" for s in STRATEGIES]].sum(axis=1).equals(census["total"])
    assert (census["chicks"] <= 4 * census["nests"]).all()
    assert np.isfinite(result.theory).all(axis=None)
    answers = result._prediction.answers()
    assert math.isclose(np.sum(answers["changes"]), 1)
    assert math.isfinite(answers.get("yearly_response", 0))
