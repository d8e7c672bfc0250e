"""A rare mutant grows as closed forms say, and as a labelled line in the ordinary theory does."""

import math
from contextlib import suppress

import numpy as np
import pytest
from scipy import special, stats

import abm
from abm.analyses.invasion.question import Question
from analytic.convergence.lifecycle import van_moorter
from analytic.theory import Range
from analytic.theory.landscape import Landscape
from analytic.theory.lifecycle.course import Course
from analytic.theory.lifecycle.environment import Environment
from analytic.theory.lifecycle.evolution.balanced_weather import balanced_scores
from analytic.theory.lifecycle.evolution.contest import SHORT
from analytic.theory.lifecycle.evolution.residents import NoResidentsError
from tests.models.lifecycle.inventing import invented
from tests.support import ROOT, assert_mean

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

ANSWERS = ROOT.parent / "shared" / "cases" / "answers"
URGE = "traits.urge.mean"
NO_GENES = {"traits.urge": {"genetic_variance": 0, "yearly_variance": 1}}
ONE_RANGE = {
    "model": "lifecycle",
    "seasons": ["year"],
    "ages": {"young": 0, "adult": 1},
    "ranges.home.capacity": 1000,
    "tactics.resident": "home",
    "start": 500,
}
RICKER = ONE_RANGE | {
    "births.all": {"season": "year", "litter": "poisson", "rate": 4, "effects.density": -1},
    "survival.old_age": {"season": "year", "rate.adult": 0},
}


def strategies(scenario, overrides=None, key=URGE, between="-3:3", **options):
    return abm.invade(scenario, key, overrides, between=between, **options)["strategies"]


def growth(scenario, key, resident, mutant, overrides=None, **options):
    found = abm.invade(scenario, key, overrides, resident=resident, mutant=mutant, **options)
    return found["growth_rate"]


def kind(strategy):
    return strategy["attracting"], strategy["uninvadable"]


def test_with_crowded_winters_residents_fill_the_wood_until_they_survive_as_migrants_do():
    birds, wintering = math.log(2.5 * 0.45 / 0.55), math.log(0.85 / 0.45)
    (found,) = strategies("crowded-winters")
    assert found["migrant_share"] == pytest.approx(1 - wintering * 0.45 / birds, abs=1e-4)
    assert found["total"] == pytest.approx(2000 * birds, rel=1e-4)
    assert kind(found) == (True, True)
    assert growth("crowded-winters", URGE, 9, -9) == pytest.approx(0.85 / 0.45, rel=1e-6)


def test_with_crowded_summers_each_range_fills_until_its_females_just_replace_themselves():
    residents, migrants = (k * math.log(0.6 * s / (1 - s)) for k, s in ((1000, 0.8), (1500, 0.736)))
    (found,) = strategies("crowded-summers")
    assert found["migrant_share"] == pytest.approx(migrants / (migrants + residents), abs=1e-4)
    assert kind(found) == (True, True)


def test_with_hard_winters_the_stable_share_has_the_highest_geometric_mean():
    (found,) = strategies("hard-winters", NO_GENES)
    assert found["migrant_share"] == pytest.approx(19 / 30, abs=1e-3)
    assert kind(found) == (True, True)
    expected = 0.55 / (0.7**0.8 * 0.15**0.2)
    assert growth("hard-winters", URGE, -9, 9, NO_GENES) == pytest.approx(expected, abs=5e-4)


@pytest.mark.skipif(not ANSWERS.exists(), reason="the shared cases are absent")
def test_the_shared_cases_have_their_exact_answers():
    choosing = NO_GENES | {
        "choice.go": {"season": "winter", "rule": "threshold", "effects.urge": 1}
    }
    ess, hedge = (ANSWERS / f"{name}.toml" for name in ("ess", "hedge"))
    assert strategies(ess, choosing)[0]["migrant_share"] == pytest.approx(0.66096, abs=1e-5)
    assert growth(ess, URGE, -9, 9, choosing) == pytest.approx(1.2573, abs=5e-5)
    assert growth(ess, URGE, 9, -9, choosing) == pytest.approx(1.6)
    (found,) = strategies(hedge, key="traits.z.mean")
    assert found["migrant_share"] == pytest.approx(19 / 24, abs=1e-3)


@pytest.mark.parametrize("cost", [0, 0.02])
def test_on_van_moorters_landscape_the_stable_share_is_that_of_equation_10(cost):
    low, high = (Range.from_seasonality(theta, 0.5) for theta in (0.5, 0.7))
    settings = van_moorter(Landscape(low, high, cost=cost), 1000, (0.5, 0.2)) | NO_GENES
    settings["choice"]["spring"] |= {"rule": "threshold", "effects.urge": 1}
    (found,) = strategies(settings)
    lowlanders, r_low, r_high = found["total"] / 1000, low.recruitment, high.recruitment
    equation_10 = (r_high - r_low * (1 - lowlanders) - cost) / ((r_high + r_low) * lowlanders)
    assert found["migrant_share"] == pytest.approx(equation_10, abs=1e-4)
    if not cost:
        assert found["migrant_share"] == pytest.approx(0.5577, abs=1e-4)


@pytest.mark.parametrize("rate", [4, 9, 13.5])
def test_a_mutant_in_a_ricker_cycle_meets_its_mean_density(rate):
    """The residents' mean density is log(rate), whether they rest or cycle."""
    found = abm.invade(
        RICKER, "births.all.effects.density", {"births.all.rate": rate}, resident=-1, mutant=-0.9
    )
    assert found["growth_rate"] == pytest.approx(rate**0.1, rel=1e-6)
    assert found["residents"] == ("equilibrium" if rate == 4 else "cycle")


@pytest.mark.parametrize("seed", range(3))
def test_under_correlated_weather_a_mutant_has_the_geometric_mean_of_its_relative_success(seed):
    settings = RICKER | {
        "weather": {"snow": {"sd": 1, "autocorrelation": 0.6}, "rain": {"mean": 1, "sd": 2}},
        "correlations": {"snow:rain": 0.5},
        "variables.care": 0,
        "survival.all": {
            "season": "year",
            "rate": "logistic(1 + care * (snow + snow_lag1 - rain / 2))",
        },
    }
    variance = 2 + 2 * 0.6 + 1 - 2 * 0.5  # The rain keeps no trace of last year's snow.
    expected = math.exp(stats.norm(-0.5, variance**0.5).expect(lambda x: special.log_expit(1 + x)))
    found = growth(settings, "variables.care", 0, 1, seed=seed)
    assert found == pytest.approx(expected / special.expit(1), abs=0.001)


def test_the_order_of_the_years_counts_for_animals_with_ages():
    """The reference is a long product of the line's matrices, as the residents never vary."""
    settings = ONE_RANGE | {
        "weather.snow": {"sd": 1, "autocorrelation": 0.5},
        "births.all": {"season": "year", "rate": 0.6, "link": "log", "effects.density": -1},
        "survival.all": {
            "season": "year",
            "rate": {"young": 0.7, "adult": 0.8},
            "effects.snow.young": 0,
        },
        "ages": {"young": 0, "yearling": 1, "adult": 2},
    }
    settings["births.all"]["rate"] = {"adult": 0.6}
    settings["survival.all"]["rate"]["yearling"] = 0.8
    rng, lines, years = np.random.default_rng(1), 4000, 600
    snow, animals, logs = rng.normal(size=lines), np.ones((2, lines)), np.zeros(lines)
    born = 0.2 / (0.7 * 0.8)
    for year in range(-50, years):
        snow = 0.5 * snow + 0.75**0.5 * rng.normal(size=lines)
        young = special.expit(special.logit(0.7) - 2 * snow)
        animals = np.array([born * animals[1] * young, 0.8 * animals.sum(axis=0)])
        logs += np.log(animals.sum(axis=0)) * (year >= 0)
        animals /= animals.sum(axis=0)
    found = growth(settings, "survival.all.effects.snow.young", 0, -2)
    assert math.log(found) == pytest.approx(
        logs.mean() / years, abs=4 * stats.sem(logs / years) + 1e-4
    )


def test_weather_on_file_is_taken_as_it_came(tmp_path):
    snow = [0.3, 1.4, -0.8, 0.0, 2.2, -1.0, 0.6]
    file = tmp_path / "snow.csv"
    file.write_text("year,snow\n" + "".join(f"{2000 + k},{x}\n" for k, x in enumerate(snow)))
    settings = RICKER | {"years": 5, "weather.snow.file": str(file), "births.all.effects.snow": 0}
    assert growth(settings, "births.all.effects.snow", 0.1, 0.4) == pytest.approx(
        math.exp(0.3 * np.mean(snow))
    )


def test_balanced_weather_has_its_moments_far_closer_than_random_years_do():
    weather = {"a": {"sd": 1, "autocorrelation": 0.7}, "b": {"sd": 1}, "c": {"chance": 0.1}}
    settings = abm.load_scenario(RICKER | {"weather": weather, "correlations": {"a:b": -0.4}})
    environment = Environment(settings.settings(), ["a", "a_lag1", "b", "c"])
    for seed in range(5):
        a, earlier, b, c = balanced_scores(environment, 1021, seed).T
        found = [
            a.mean(),
            a.var(),
            a @ earlier / 1020,
            a @ b / 1020,
            b @ c / 1020,
            b @ np.roll(b, 1) / 1020,
        ]
        assert found == pytest.approx([0, 1, 0.7, -0.4, 0, 0], abs=0.01)
        assert (c > special.ndtri(0.9)).mean() == 0.1


HERD = {
    "model": "lifecycle",
    "seasons": ["summer", "winter"],
    "sexes": ["female", "male"],
    "ages": {"calf": 0, "adult": 1},
    "ranges": {"low": {"capacity": 1000}, "high": {"capacity": 700}},
    "tactics": {"resident": "low", "migrant": {"summer": "high", "winter": "low"}},
    "start": {"resident": 400, "migrant": 300},
    "variables.skill": 0,
    "choice.go": {"season": "summer", "rule": "markov"}
    | {"switch": {"resident.migrant": "logistic(skill - 1)", "migrant.resident": 0.3}},
    "births.calving": {"season": "summer", "rate": 0.9, "effects.density": -1},
    "survival.winter": {"season": "winter", "rate": {"calf": 0.7, "adult": 0.88}},
}
QUALITY = {"traits.quality.permanent_variance": 1, "variables.merit": "quality + skill"}
CROWDING = {
    "density": {},
    "a ratio": {
        "counts.calves": {"of": {"calf": 1}, "per": {"adult": 1}},
        "births.calving.effects.calves": -2,
    },
    "few males": {
        "mating.most_mates": 1,
        "survival.rut": {"season": "summer", "rate.male.resident": 0.7},
    },
    "territories": {"births.calving.most_breeders": 100},
    "territories by rank": QUALITY
    | {"births.calving.most_breeders": 100, "births.calving.rank": "merit"},
    "a ceiling": {"ranges.high.ceiling": 200},
    "a ceiling by rank": QUALITY | {"ranges.high": {"ceiling": 200, "rank": "merit"}},
    "a quota": QUALITY
    | {"hunt.it": {"season": "summer", "quota.high.adult": 30, "effects.merit": -1}},
    "a removal by rank": QUALITY
    | {"removal.it": {"season": "winter", "number": 20, "rank": "merit"}},
    "a rule": {
        "survey.count": {"season": "winter", "columns.seen": 1},
        "hunt.it": {
            "season": "summer",
            "rule": "proportion",
            "proportion": 0.03,
            "split.migrant": 1,
        },
    },
    "a stock and a state": {
        "stocks.food.start": 1,
        "states.fat": {"start": 1, "newborn": "0.5 * mother_fat"},
        "change.grazing": {
            "season": "summer",
            "of": "food",
            "to": "0.5 * food + 1 / (1 + sum(fat) / 500)",
        },
        "change.feeding": {
            "season": "summer",
            "of": "fat",
            "to": "normal(0.4 * fat + food + skill / 4, 0.2)",
        },
        "survival.winter.effects.fat": 1,
        "survival.winter.at.fat": 1.5,
    },
    "an infection": {
        "states.health.labels": ["well", "sick"],
        "start": {"resident": {"well": 380, "sick": 20}, "migrant": 300},
        "change.spread": {
            "season": "summer",
            "of": "health",
            "switch.well.sick": "0.6 * mean(sick)",
        },
        "survival.winter.effects.sick": -0.5,
    },
}


@pytest.mark.parametrize("crowding", CROWDING)
def test_a_mutant_grows_as_a_rare_labelled_line_does_in_the_ordinary_projection(crowding):

    shift = 0.55  # The ordinary projection ranks whole nodes, and this is 8 of them.
    scenario = abm.load_scenario(HERD, CROWDING[crowding])
    line = {"states.line": {"labels": ["usual", "odd"], "newborn": "mother"}}
    line |= {"variables.skill": {"usual": 0, "odd": shift}}
    course = Course([abm.load_scenario(scenario, line).settings()], {})
    now, is_odd = course.start(), course.states.named("odd", None)
    for _ in range(150):
        now = course.pass_year(now, 0)
    now.numbers = now.numbers + 1e-9 * _moved(course, now.numbers)
    sizes = []
    for _ in range(70):
        now = course.pass_year(now, 0)
        sizes.append(now.sum(1) @ (is_odd & (course.states.sex == 0)))
    found = growth(scenario, "variables.skill", 0, shift)
    assert abs(found - 1) > 0.001
    assert found == pytest.approx(
        sizes[-1] / sizes[-2], abs=5e-4 if "rank" in crowding or "state" in crowding else 1e-5
    )


def _moved(course, numbers):
    odd = course.states.move(**{"label line": 1})
    return (odd @ numbers.reshape(len(numbers), -1)).reshape(numbers.shape)


def test_a_mutant_that_only_dies_more_shrinks_by_just_that_in_any_scenario():
    factors = []
    for seed in range(60):
        scenario = abm.load_scenario(invented(seed))
        changes = {"survival.extra": {"season": scenario.seasons[0], "rate": 1}}
        changes |= {f"release.{name}.years": [1] for name in scenario.release}
        changes |= {f"ranges.{name}.ceiling": 40_000 for name in scenario.ranges}
        scenario = abm.load_scenario(scenario, changes)
        contest = Question(scenario, "survival.extra.rate", 0.9, 1, 0).contest
        if contest.first.effort < 3 and len(factors) < 8:
            with suppress(NoResidentsError):
                factors.append(math.exp(contest.log_growth(0.9, contest.residents(1, SHORT))))
    assert factors == pytest.approx([0.9] * 8, abs=1e-4)


def test_where_the_highest_get_the_places_a_mutant_has_the_normal_tail_above_their_cut():
    settings = RICKER | {
        "traits.size.permanent_variance": 1,
        "births.all.effects.density": 0,
        "ranges.home": {"ceiling": 500, "rank": "size"},
    }
    for gain in (0.01, 0.3, -1):
        expected = 4 * stats.norm.sf(stats.norm.isf(1 / 4) - gain)
        assert growth(settings, "traits.size.mean", 0, gain) == pytest.approx(expected, abs=5e-4)


@pytest.mark.slow
def test_agents_with_little_genetic_variance_evolve_to_hedge_their_bets():
    annual = {
        "ages": {"young": 0, "adult": 1},
        "survival.old_age": {"season": "summer", "rate.adult": 0},
        "births.nesting.rate": 12,
        "ranges.home.ceiling": 1000,
        "start": {"resident": 500, "migrant": 500},
        "traits.urge": {"mean": 0, "genetic_variance": 0.03, "yearly_variance": 0.97},
    }
    census = abm.run("hard-winters", annual, years=8000, replicates=24, seed=1, theory=False).census
    late = census[census["year"] > 4000]
    shares = (late["migrants:leaving"] / late["choosers:leaving"]).groupby(late["replicate"]).mean()
    # The bias is a quarter of the genetic variance: it is 0.1 where that is 0.4.
    assert_mean(shares, strategies("hard-winters", annual)[0]["migrant_share"], bias=0.01)


def test_two_habitats_give_a_stable_generalist_or_a_branching_point_as_levenes_model_does():
    """With soft selection in two equal habitats, it branches if their optima are far apart."""

    def levene(gap):
        return {
            "model": "lifecycle",
            "seasons": ["summer", "winter"],
            "ages": {"young": 0, "adult": 1},
            "ranges": {"a": {"ceiling": 500}, "b": {"ceiling": 500}, "nests": {}},
            "tactics": {x + x: {"summer": "nests", "winter": x} for x in "ab"},
            "start": 1000,
            "variables.size": 0,
            "choice.settling": {
                "season": "winter",
                "rule": "markov",
                "switch": {"aa.bb": 0.5, "bb.aa": 0.5},
            },
            "births.all": {"season": "summer", "litter": "poisson", "rate": 1000},
            "survival.old_age": {"season": "summer", "rate.adult": 0},
            "survival.fit": {
                "season": "winter",
                "rate": {"a": f"exp(-(size - {gap})^2 / 2)", "b": f"exp(-(size + {gap})^2 / 2)"},
            },
        }

    for gap, is_stable in ((0.9, True), (1.1, False)):
        (found,) = strategies(levene(gap), key="variables.size", between="-1:1.3")
        assert found["value"] == pytest.approx(0, abs=1e-4)
        assert kind(found) == (True, is_stable)
        assert found["branching"] != is_stable


def test_safety_in_numbers_gives_a_repelling_strategy_between_two_attracting_ends():
    herding = {
        "survival.winter": {
            "season": "winter",
            "rate": {
                "wood": "0.3 + 0.2 * logistic(sum(1) / 1000)",
                "south": "0.3 + 0.2 * logistic(sum(1) / 1000)",
            },
        },
    }
    settings = abm.load_scenario("crowded-winters").settings() | {"survival": {}, "sources": {}}
    found = strategies(settings, herding | {"births.nesting.rate": 8})
    assert [each["attracting"] for each in found] == [True, False, True]
    assert [each["value"] for each in found] == pytest.approx([-3, 0, 3], abs=1e-4)


def test_females_past_breeding_do_not_hide_a_failing_line():
    settings = ONE_RANGE | {
        "ages": {"young": 0, "adult": 1, "old": 2},
        "births.all": {
            "season": "year",
            "litter": "poisson",
            "rate.adult": 4,
            "effects.density": -1,
        },
        "survival.all": {"season": "year", "rate": 0.9},
    }
    assert growth(settings, "births.all.rate.adult", 4, 2) == pytest.approx(0.5)
    varying = {"weather.snow.sd": 0.2, "births.all.effects.snow": 1}
    assert growth(settings, "births.all.rate.adult", 4, 2, varying) == pytest.approx(0.5)


def test_a_rare_catastrophe_comes_in_its_due_share_of_the_years():
    rare = NO_GENES | {"weather.hard.chance": 0.0015}
    expected = 0.55 / (0.7**0.9985 * 0.15**0.0015)
    assert growth("hard-winters", URGE, -9, 9, rare) == pytest.approx(expected, abs=2e-5)
    with pytest.raises(abm.InputError, match="each catastrophe its due share"):
        growth("hard-winters", URGE, -9, 9, {"weather.hard.chance": 1e-5})


def test_a_lower_peak_of_fitness_is_no_branching_point_and_says_nothing_of_migrants():
    peaks = "2 + exp(-4 * (x + 1)^2) + 2 * exp(-4 * (x - 1)^2)"
    settings = RICKER | {
        "seasons": ["year", "winter"],
        "ranges.south": {},
        "tactics.migrant": {"year": "home", "winter": "south"},
        "variables.x": 0,
    }
    found = abm.invade(settings, "variables.x", {"births.all.rate": peaks}, between="-2:2")
    lower, _, higher = found["strategies"]
    assert (*kind(lower), lower["branching"], *kind(higher)) == (True, False, False, True, True)
    assert "two kinds" not in found["summary"]
    assert "migrat" not in found["summary"]


def test_selection_towards_extinction_is_called_so():
    settings = RICKER | {
        "variables.greed": 0,
        "births.all.rate": "4 * exp(greed - 2 * mean(greed))",
    }
    found = abm.invade(settings, "variables.greed", between="0:2")
    assert found["strategies"] == []
    assert "evolve to its own extinction" in found["summary"]
