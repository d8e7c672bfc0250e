"""States, stocks, ranks and loci do what the manual says, in the agents and in the theory."""

import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import abm
from abm.models.core.catalogue import predict
from analytic.convergence import carried
from experiments.make_docs import DOCS, blocks, example
from tests.models.lifecycle import field_figures
from tests.models.lifecycle.inventing_states import stateful

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

BASE = {"model": "lifecycle", "seed": 1}
HEALTH = {"health": {"labels": ["well", "sick"]}}


def lived(settings, years=1, kind=abm.LifecycleModel):
    model = kind(BASE | settings)
    for _ in range(years):
        model.step()
    return model


def projected(settings, years):
    scenario = abm.load_scenario(BASE | settings, {"years": years})
    return predict(scenario).curves


def agrees(values, expected):
    return abs(np.mean(values) - expected) <= 4.5 * stats.sem(values)


@pytest.mark.parametrize("make", carried.CASES, ids=lambda make: make.__name__)
def test_the_theory_gives_what_was_worked_out_by_hand(make):
    settings, years, expected = make(50_000.0)
    curves = projected(settings, years)
    assert {name: curves[name][-1] for name in expected} == pytest.approx(expected, rel=1e-3)


def test_the_equilibrium_of_parasites_is_their_closed_form():
    settings, _, expected = carried.parasites(50_000.0)
    found = abm.theory(BASE | settings)
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-3)
    assert found["equilibrium"] == "stable"
    assert found["growth_rate"] == pytest.approx(0.8 * 1.9)  # Few hosts keep no larvae.


def test_growth_and_elasticities_are_those_of_a_population_whose_infection_has_settled():
    def growth(sick_survival):
        def year(share):
            sick = 0.8 * share - (1 - share) * np.expm1(-1.5 * share)
            return 0.8 * (2 - sick), sick_survival * sick

        return sum(year(optimize.brentq(lambda x: year(x)[1] / sum(year(x)) - x, 1e-6, 1)))

    settings = carried.infection(1000.0).settings
    settings["change"]["spread"]["switch"]["well"]["sick"] = "1 - exp(-1.5 * mean(sick))"
    settings["survival"]["all"]["rate"]["sick"] = 0.75
    found = abm.theory(BASE | settings)
    assert found["growth_rate"] == pytest.approx(growth(0.75), rel=1e-6)
    elasticity = np.log(growth(0.75001) / growth(0.75)) / np.log(0.75001 / 0.75)
    assert found["elasticities"]["survival.all.rate.sick"] == pytest.approx(elasticity, abs=2e-4)


def test_the_growth_rate_is_the_eigenvalue_of_the_kernel():
    settings = {
        "start": 100,
        "states": {"size": {"start": 5, "newborn": "normal(2, 0.5)"}},
        "births": {"all": {"rate": "0.2 * exp(0.2 * size)", "litter": "poisson"}},
        "survival": {"all": {"rate": 0.3, "effects": {"size": 0.25}}},
        "change": {"growth": {"of": "size", "when": "end", "to": "normal(2 + 0.7 * size, 0.6)"}},
    }
    sizes, step = np.linspace(-3, 16, 500, retstep=True)
    young = np.outer(step * stats.norm.pdf(sizes, 2, 0.5), 0.2 * np.exp(0.2 * sizes))
    living = special.expit(special.logit(0.3) + 0.25 * sizes)
    kernel = step * stats.norm.pdf(sizes[:, None], 2 + 0.7 * sizes, 0.6) * living
    expected = abs(np.linalg.eigvals(kernel @ (np.eye(sizes.size) + young))).max()
    assert abm.theory(BASE | settings)["growth_rate"] == pytest.approx(expected, rel=3e-4)


def test_a_tactic_invades_with_the_state_that_only_its_own_range_gives():
    settings = {
        "ranges": {"river": {"capacity": 100}, "sea": {}},
        "tactics": {"resident": "river", "rover": "sea"},
        "start": {"resident": 100},
        "states": {"size": {}},
        "change": {"growth": {"of": "size", "to": "normal(1 + 99 * sea, 0.1)"}},
        "births": {"all": {"rate": {"river": "1 / (1 + density)", "sea": "size / 125"}}},
        "survival": {"all": {"rate": 0.6}},
    }
    assert abm.theory(BASE | settings)["invasion"] == pytest.approx({"rover": 0.6 * 1.8}, rel=1e-4)


def test_an_infection_never_arises_from_no_case():
    settings = carried.infection(20_000.0).settings | {"start": 20_000}
    assert not abm.run(BASE | settings, years=30, workers=1).census["sick"].any()
    assert abm.theory(BASE | settings)["sick"] == 0


def test_changes_come_in_their_order_and_see_the_animals_of_their_moment():
    def noting(when, stock):
        return {"when": when, "of": stock, "to": "sum(1)"}

    census = lived(
        {
            "start": {"adult": 100},
            "ages": {"calf": 0, "adult": 1},
            "states": {"x": {"start": 1, "newborn": "mother_x + sum(1)"}},
            "stocks": {"early": {}, "late": {}},
            "change": {
                "last": noting("end", "late"),
                "double": {"of": "x", "to": "2 * x"},
                "add": {"of": "x", "to": "x + mean(x)"},
                "first": noting("start", "early"),
            },
            "births": {"all": {"rate": 1.0}},
            "removal": {"old": {"number": {"adult": 100}}},
            "release": {"new": {"number": {"adult": 25}}},
        }
    ).census[-1]
    assert (census["early_home"], census["late_home"]) == (100, 125)
    assert census["x_mean"] == pytest.approx((100 * 104 + 25) / 125)


def test_an_animal_switches_once_and_a_table_leaves_the_others_alone():
    switch = {"a": {"b": {"female": 1.0}}, "b": {"c": 1.0}}
    settings = {
        "sexes": ["female", "male"],
        "start": {"a": 100, "b": 40},
        "states": {"stage": {"labels": ["a", "b", "c"]}, "x": {"start": 3}},
        "change": {"on": {"of": "stage", "switch": switch}, "up": {"of": "x", "to": {"c": 10}}},
    }
    expected = {"a": 50, "b": 50, "c": 40, "x_mean": 5}
    census, curves = lived(settings).census[-1], projected(settings, 1)
    assert {name: census[name] for name in expected} == pytest.approx(expected)
    assert {name: curves[name][1] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(("newborn", "sick"), [(None, 0), ("sick", 100), ("mother", 30)])
def test_the_young_have_their_label_and_can_read_their_mothers(newborn, sick):
    settings = {
        "ages": {"calf": 0, "adult": 1},
        "start": {"adult": {"well": 70, "sick": 30}},
        "states": {
            "health": {"labels": ["well", "sick"], "newborn": newborn},
            "exposed": {"newborn": "mother_sick"},
        },
        "births": {"all": {"rate": 1.0}},
    }
    expected = {"sick": 30 + sick, "exposed_mean": 30 / 200}
    census, curves = lived(settings).census[-1], projected(settings, 1)
    assert {name: census[name] for name in expected} == pytest.approx(expected)
    assert {name: curves[name][1] for name in expected} == pytest.approx(expected)


def test_labels_are_keys_of_quotas_counts_surveys_and_releases():
    census = lived(
        {
            "start": {"well": 70, "sick": 30},
            "states": HEALTH,
            "hunt": {"test": {"quota": {"sick": 10}}},
            "release": {"some": {"number": 5}, "ill": {"number": {"sick": 2}}},
            "survey": {"all": {"columns": {"seen_sick": {"sick": 1}}}},
        }
    ).census[-1]
    assert (census["well"], census["sick"], census["seen_sick"]) == (75, 22, 22)


RANKED = {"start": {"adult": 1000}, "ages": {"calf": 0, "adult": 1}}
RANKED["states"] = {"mass": {"start": "normal(0, 1)", "newborn": "mother_mass"}}


@pytest.mark.parametrize(
    ("event", "kept"),
    [
        ({"hunt": {"it": {"quota": 300, "rank": "mass"}}}, slice(0, 700)),
        ({"removal": {"it": {"number": 300, "rank": "-mass"}}}, slice(300, None)),
        ({"ranges": {"home": {"ceiling": 200, "rank": "mass"}}}, slice(800, None)),
        (
            {
                "births": {"it": {"rate": 1.0, "most_breeders": 100, "rank": "mass"}},
                "survival": {"it": {"rate": {"adult": 0.0}}},
            },
            slice(900, None),
        ),
    ],
)
def test_a_rank_truncates_exactly(event, kept):
    before = np.sort(lived(RANKED, 0).animals["mass"])
    assert np.sort(lived(RANKED | event).animals["mass"]).tolist() == before[kept].tolist()
    cuts = special.ndtri([kept.start / 1000, (kept.stop or 1000) / 1000])
    mean = projected(RANKED | event, 1)["mass_mean"][1]
    assert mean == pytest.approx(stats.truncnorm(*cuts).mean(), abs=1e-3)


def test_chance_breaks_the_ties_of_a_rank():
    settings = {"sexes": ["female", "male"], "start": 200, "replicates": 200}
    settings |= {"hunt": {"it": {"quota": 150, "rank": "male"}}}
    animals = abm.run(BASE | settings, years=1, individuals=True, workers=1).individuals
    left = animals[animals["year"] == 1]
    assert set(left["sex"]) == {"female"}
    assert len(left) == 200 * 50
    counts = left["id"].value_counts()
    assert counts.size == 100
    assert stats.chisquare(counts).pvalue > 1e-4


def test_each_parent_passes_on_one_of_its_copies_and_loci_are_unlinked():
    settings = {
        "sexes": ["female", "male"],
        "seasons": ["summer", "autumn"],
        "ages": {"calf": 0, "adult": 1},
        "start": {"adult": 20_000},
        "loci": {"one": {"frequency": 0.3}, "many": {"frequency": 0.2, "count": 70}},
        "births": {"all": {"season": "summer", "rate": 1.0}},
        "mating": {"season": "autumn"},
    }
    animals = abm.run(BASE | settings, years=1, individuals=True, workers=1).individuals
    now = animals[animals["year"] == 1].set_index("id")
    young = now[now["age"] == 0]
    hers, his = (now.loc[young[parent]].reset_index() for parent in ("mother", "father"))
    fewest = (hers["one"] == 2) * 1 + (his["one"] == 2)
    most = (hers["one"] > 0) * 1 + (his["one"] > 0)
    assert young["one"].reset_index(drop=True).between(fewest, most).all()
    deviations = young["many"].to_numpy() - (hers["many"] + his["many"]) / 2
    assert agrees(deviations, 0)
    assert agrees(deviations**2, 70 * 0.2 * 0.8)
    assert agrees((now["many"] - 28) ** 2, 140 * 0.2 * 0.8)


def test_founders_have_the_ages_of_animals_with_the_mean_of_each_start():
    def calves(rate, states):
        settings = {"ages": {"calf": 0, "adult": 1}, "start": 100_000, "states": states}
        settings |= {"births": {"all": {"rate": rate}}, "survival": {"all": {"rate": 0.7}}}
        return lived(settings, 0).census[0]["calf"], projected(settings, 0)["calf"][0]

    with_state = calves("mass / 10", {"mass": {"start": "exp(normal(1, 0.5))"}})
    assert with_state == pytest.approx(calves(np.exp(1.125) / 10, {}), rel=2e-3)


def test_founders_from_a_file_keep_their_states_and_later_states_read_them(tmp_path):
    (tmp_path / "herd.csv").write_text("id,age,mass,health,gene\nA,3,250,sick,2\nB,1,,well,1\n")
    settings = {
        "founders": {"file": str(tmp_path / "herd.csv")},
        "loci": {"gene": {"frequency": 0.0}},
        "states": HEALTH | {"mass": {"start": "100 * age"}, "fat": {"start": "mass / 10 + gene"}},
    }
    model = lived(settings, 0)
    found = [(each.mass, each.fat, each.health, each.gene) for each in model.agents]
    assert found == [(250, 27, "sick", 2), (100, 11, "well", 1)]
    assert model.census[0]["gene_heterozygosity"] == 0.5
    assert projected(settings | {"max_age": 5}, 0)["sick"][0] == 1


def test_results_do_not_depend_on_workers_and_states_csv_adds_up_to_the_census(tmp_path):
    scenario = stateful(8, animals=400)
    one = abm.run(scenario, replicates=6, theory=False, workers=1, out=tmp_path / "one")
    two = abm.run(scenario, replicates=6, theory=False, workers=2, individuals=True)
    pd.testing.assert_frame_equal(one.census, two.census)
    table = pd.read_csv(tmp_path / "one" / "states.csv")
    sums = table.assign(size=table["size_mean"] * table["animals"]).groupby(["replicate", "year"])
    assert sums["sick"].sum().tolist() == one.census["sick"].tolist()
    assert (sums["size"].sum() / sums["animals"].sum()).tolist() == pytest.approx(
        one.census["size_mean"].tolist()
    )
    means = two.individuals.groupby(["replicate", "year"])["size"].mean()
    assert means.tolist() == pytest.approx(one.census["size_mean"].tolist())


def test_the_twin_draws_the_alleles_anew_so_that_they_do_not_evolve():
    settings = carried.one_locus(20_000.0).settings | {"homogeneous": True}
    frequencies = abm.run(BASE | settings, years=6, workers=1).census["gene_frequency"]
    assert frequencies[1:].max() < 0.26  # One round of selection gives 0.247, and six give 0.57.


class Marked(abm.Individual):
    worms = abm.Trait("int16", default=2)


class Wormy(abm.LifecycleModel):
    agent_type = Marked

    def move(self, season):
        super().move(season)
        self.animals["worms"] += self.animals["id"] % 2 == 1


def test_a_column_of_a_users_class_is_a_variable(tmp_path):
    settings = BASE | {"ages": {"calf": 0, "adult": 1}, "start": {"adult": 100}}
    settings |= {"births": {"all": {"rate": 1.0}}, "survival": {"all": {"rate": "worms == 2"}}}
    result = abm.run(settings, model=Wormy, years=1, workers=1, out=tmp_path / "run")
    assert result.census[["calf", "adult"]].iloc[1].tolist() == [100, 50]
    assert abm.load(tmp_path / "run").census.equals(result.census)
    with pytest.raises(abm.InputError, match="worms is not a variable"):
        abm.load_scenario(settings)


@pytest.mark.mesa
def test_agents_show_and_take_states_and_a_write_that_would_be_lost_is_an_error():
    settings = {"start": 10, "traits": {"urge": {"genetic_variance": 1}, "flat": {}}}
    settings["states"] = HEALTH | {"mass": {"start": "10 * age + sick"}}
    model = lived(settings | {"loci": {"gene": {"frequency": 0.5}}}, 0)
    animal = abm.Individual(model, age=3, health="sick")
    assert (animal.mass, animal.health) == (31, "sick")
    animal.mass += 0.1
    model.agents.set("health", "sick")
    model.step()
    assert (animal.mass, model.census[-1]["sick"]) == (31.1, 11)

    for name, words in (("urge", "Write urge_breeding_value"), ("flat_breeding_value", "state")):
        with pytest.raises(abm.InputError, match=words):
            setattr(animal, name, 1.0)
    model.animals["urge"][:3] += 1
    animal.remove()
    with pytest.raises(abm.InputError, match="Write urge_breeding_value"):
        model.step()


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"states": {"a": {}, "b": {}, "c": {}}}, "2 numeric states, and there are 3"),
        (
            {"loci": {"g": {"frequency": 0.1, "count": 2}}, "survival": {"all": {"rate": "g / 4"}}},
            "one locus that has an effect",
        ),
    ],
)
def test_a_run_goes_on_where_the_theory_cannot_follow(settings, reason):
    result = abm.run(BASE | {"start": 50} | settings, years=2, workers=1)
    assert any(reason in note for note in result.notes)
    assert len(result.census) == 3
    assert result.summary["theory"].isna().all()


def test_females_that_are_released_after_the_rut_wait_a_year_in_the_theory_too():
    settings = {
        "sexes": ["female", "male"],
        "seasons": ["spring", "autumn"],
        "ages": {"calf": 0, "adult": 1},
        "start": {"adult": 20},
        "births": {"all": {"season": "spring", "rate": {"adult": 1.0}}},
        "survival": {"all": {"season": "spring", "rate": {"calf": 0.0}}},
        "mating": {"season": "autumn"},
        "release": {"late": {"season": "autumn", "number": {"adult": 100}, "years": 1}},
    }
    born = [row["born"] for row in lived(settings, 3).census]
    assert born == [0, 10, 10, 60] == pytest.approx(projected(settings, 3)["born"].tolist())


def test_the_fit_refuses_states_and_formulas_by_name(tmp_path):
    from abm.analyses.fits.herd.scenarios import check_can_be_fitted

    for changes, name in (
        ({"states.mass.start": 1}, "states.mass"),
        (
            {"survival.more": {"season": "winter", "rate": "0.9"}},
            "the formula in survival.more.rate",
        ),
    ):
        with pytest.raises(abm.InputError, match=f"cannot follow {name}"):
            check_can_be_fitted(abm.load_scenario("reindeer", changes))


def test_formulas_and_labels_stay_text_in_pages_and_tables(tmp_path):
    labels = ["=cmd()", "<script>alert(1)</script>"]
    settings = {"start": {labels[1]: 30}, "states": {"$x^$": {"labels": labels}, "y": {}}}
    settings["change"] = {"it": {"of": "y", "to": f"-1 + `{labels[1]}`"}}
    abm.run(BASE | settings, years=2, workers=1, out=tmp_path / "run")
    assert "<script>alert" not in (tmp_path / "run" / "report.html").read_text("utf-8")
    for path in Path(tmp_path / "run").rglob("*.csv"):
        cells = pd.read_csv(path, header=None, dtype=str).stack()
        assert not cells.str.startswith(("=cmd", "-1 +")).any(), path


def recipe(word):
    text = next(x for _, x in blocks(DOCS / "states.md") if x.startswith(word))
    herd = next(x for _, x in blocks(DOCS / "states.md") if x.startswith("# herd.toml"))
    assert len((herd + text).splitlines()) < 20
    return tomllib.loads(herd + text)


def late(scenario, changes=None):
    census = abm.run(
        scenario, changes, years=80, replicates=8, seed=1, theory=False, workers=1
    ).census
    return census[census["year"] > 60].mean()


def test_the_recipes_do_what_the_manual_says():
    alone = late(example("states.md", "herd.toml"))
    grazed, hunted = late(recipe("stocks.forage")), late(recipe("variables.hazard"))
    assert 0.2 < grazed["forage_low"] < 0.9
    assert grazed["total"] < 0.95 * alone["total"]
    assert hunted["wolves_low"] > 5
    assert hunted["wolves_high"] == 0
    assert 0.2 * alone["total"] < hunted["total"] < 0.8 * alone["total"]
    taught = late(recipe("states.route"))
    assert taught["migrant"] > taught["resident"]
    assert (
        late(recipe("states.route"), {"release.veterans.number.adult.knowing": 0})["migrant"] == 0
    )
    assert late(recipe("loci.lethals"))["lethals_frequency"] < 0.017


@pytest.mark.slow
def test_the_presets_have_the_field_figures_that_the_manual_gives():
    moose = field_figures.of_moose(20)
    assert agrees(moose["load"], 32_527)
    assert moose["migrant"].mean() < 0.8 * moose["resident"].mean()
    assert moose.mean()[["died at 47,000", "died between", "calving"]].tolist() == pytest.approx(
        [0.70, 0.30, 0.57], abs=0.03
    )
    assert moose["twins"].mean() < 0.05
    trout = field_figures.of_trout(20).mean().tolist()
    assert trout == pytest.approx([0.62, 0.78, 0.475, 0.245], abs=0.03)
    deer = field_figures.of_deer(20).mean()
    assert deer["resident"] == pytest.approx(0.42, abs=0.04)
    assert deer["migrant"] < deer["resident"] / 2


def test_winter_ticks_thrive_after_springs_with_little_snow():
    census = abm.run("winter-ticks", seed=1, replicates=4, theory=False, workers=1).census
    increase = np.log(census["ticks_mean"]).groupby(census["replicate"]).diff()
    assert increase.corr(census["snow"]) < -0.5


ANNUAL = {"survival.all": {"season": "year", "rate": 0.5}, "seasons": ["year"], "start": 1000}
REPLACING = {"births.all": {"season": "year", "rate": 1.0, "litter": "poisson"}}


def test_a_threshold_on_a_state_that_a_trait_makes_has_the_normal_tail():
    settings = {
        "seasons": ["year"],
        "start": 1000,
        "traits.quality.permanent_variance": 1,
        "states.mass.start": "100 + 10 * quality",
        "survival.all": {"season": "year", "rate": "mass > 113"},
    }
    expected = 1000 * stats.norm.sf(1.3)
    assert projected(settings, 1)["total"][-1] == pytest.approx(expected, rel=0.01)


def test_a_state_that_mothers_pass_on_settles_as_an_autoregression_does():
    settings = ANNUAL | {
        "ranges.home.capacity": 1000,
        "tactics.resident": "home",
        "births.all": {"season": "year", "rate": 2, "litter": "poisson", "effects.density": -1},
        "states.mass": {"start": 10, "newborn": "normal(20 + 0.8 * mother_mass, 3)"},
    }
    found = abm.theory(BASE | settings)
    assert found["total"] == pytest.approx(1000 * np.log(2), rel=1e-4)
    assert (found["mass_mean"], found["mass_sd"]) == pytest.approx((100, 5), rel=0.01)


def test_a_state_with_an_endless_tail_is_given_no_mean():
    settings = ANNUAL | {
        "ranges.home.capacity": 1000,
        "tactics.resident": "home",
        "births.all": {"season": "year", "rate": 2, "litter": "poisson", "effects.density": -1},
        "states.load": {"start": 1, "newborn": 1},
        "change.growth": {"season": "year", "of": "load", "to": "2.1 * load"},
    }
    found = abm.theory(BASE | settings)  # Half survive each year, so the mean is a sum of 1.05^n.
    assert (found["load_mean"], found["load_sd"]) == (None, None)
    with pytest.raises(abm.InputError, match="load grows without limit"):
        abm.theory(BASE | settings, {"change.growth.to": "gamma(2.5 * load, 20)"})


def test_choosers_weigh_up_tactics_beside_a_state_that_no_rate_reads():
    settings = {
        "seasons": ["summer", "winter"],
        "ranges": {"home": {"capacity": 1000}, "south": {}},
        "tactics": {"resident": "home", "migrant": {"summer": "home", "winter": "south"}},
        "start": 500,
        "choice.go": {"season": "winter", "rule": "ideal_free"},
        "births.all": {"season": "summer", "rate": 2, "litter": "poisson", "effects.density": -1},
        "survival.winter": {
            "season": "winter",
            "link": "log",
            "rate": {"home": 0.8, "south": 0.5},
            "effects.density.home": -1,
        },
    }
    counting = {
        "states.journeys": {},
        "change.going": {"season": "winter", "of": "journeys", "to": "journeys + migrant"},
    }
    plain, counted = projected(settings, 8), projected(settings | counting, 8)
    assert counted["migrant"] == pytest.approx(plain["migrant"], rel=1e-6)
    assert counted["journeys_mean"][-1] > 0.5


@pytest.mark.parametrize(
    ("name", "words"),
    [("sick", 'Write health = "sick"'), ("range", "Write tactic"), ("food", "change of it")],
)
def test_a_write_to_a_label_a_range_or_a_stock_says_what_to_write_instead(name, words):
    model = lived(ANNUAL | {"states": HEALTH, "stocks.food.start": 1}, years=0)
    with pytest.raises(abm.InputError, match=words):
        setattr(next(iter(model.agents)), name, 1)


def test_a_sweep_keeps_the_commas_within_a_formula():
    settings = BASE | ANNUAL | {"states.mass.start": 1, "years": 0, "replicates": 1}
    census = abm.sweep(settings, {"states.mass.start": "min(2, 3),max(4, 5)"}).census
    assert sorted(census["mass_mean"]) == [2, 5]


def test_a_run_says_in_how_many_replicates_an_infection_faded_out():
    settings = BASE | ANNUAL | REPLACING | {"states": HEALTH, "years": 30, "replicates": 3}
    result = abm.run(settings | {"start": {"well": 990, "sick": 10}})
    assert any(note.endswith("they once had: sick in 3.") for note in result.notes)
