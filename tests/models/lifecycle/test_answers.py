"""Answers that both the agents and the theory could get wrong, against values worked by hand."""

import math
import warnings

import numpy as np
import pytest
from scipy import special, stats

import abm
from tests.support import assert_binomial, assert_mean, partmig

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

BOTH = ["female", "male"]
WINTERING = {
    "seasons": ["summer", "winter"],
    "ranges": {"home": {"capacity": 5000}, "south": {}},
    "tactics": {"resident": "home", "migrant": {"summer": "home", "winter": "south"}},
    "births.b": {"season": "summer", "litter": "poisson", "rate": 3, "effects.density": -1},
    "survival.w": {
        "season": "winter",
        "link": "log",
        "rate": {"home": 0.9, "south": 0.4},
        "effects.density.home": -1,
    },
}


def run(tables, years=1, replicates=12, **options):
    scenario = {"model": "lifecycle"} | tables
    return abm.run(scenario, years=years, replicates=replicates, seed=1, workers=1, **options)


def theory(tables):
    with warnings.catch_warnings(record=True, action="always") as caught:
        found = abm.theory({"model": "lifecycle"} | tables)
    return found, " ".join(str(each.message) for each in caught)


def assert_both(result, name, expected, bias=0.0):
    """The agents' last census and the theory's each have this value."""
    assert_mean(result.census.groupby("replicate")[name].last(), expected, bias)
    assert result.theory[name].iloc[-1] == pytest.approx(expected, abs=bias + 1e-6)


@pytest.mark.parametrize(
    ("at", "product"),
    [
        ({}, 3 * 5),
        ({"snow": 4}, 3 * (5 - 4)),
        ({"size": 1, "snow": 4}, (3 - 1) * (5 - 4)),
        ({"size:snow": 14}, 3 * 5 - 14),
        ({"size": 1, "snow": 4, "size:snow": {"female": 14}}, (3 * 5 - 14, 2)),
    ],
)
def test_a_product_is_of_centred_variables_unless_it_has_its_own_centre(at, product):
    survival = {"rate": 0.6, "effects": {"size:snow": -0.2}, "at": at}
    tables = {"sexes": BOTH, "start": 8000, "weather.snow.mean": 5, "traits.size.mean": 3}
    result = run(tables | {"survival.s": survival})
    for sex, value in zip(BOTH, np.broadcast_to(product, 2), strict=True):
        assert_both(result, sex, 4000 * special.expit(special.logit(0.6) - 0.2 * value))


@pytest.mark.parametrize("part", ["genetic_variance", "permanent_variance"])
@pytest.mark.parametrize(("mean", "slope"), [(400, -1), (400, 2), (-9000, 1), (0, -1)])
def test_a_quota_selects_whatever_the_traits_mean(part, mean, slope):
    tables = {"start": 5000, "traits.mass": {"mean": mean, part: 100}}
    result = run(tables | {"hunt.cull": {"quota": 4000, "effects.mass": slope}})
    mass = np.linspace(-80, 80, 16001)
    efforts = np.linspace(-30, 30, 1201)[:, None]
    left = stats.norm.pdf(mass, 0, 10) * np.exp(-np.exp(np.minimum(efforts + slope * mass, 50)))
    shift = np.interp(-0.2, -left.sum(axis=1) / 100, left @ mass / left.sum(axis=1))
    assert abs(shift) == pytest.approx(13.9, abs=0.1)
    assert_both(result, "mass_mean", mean + shift, 0.1)  # The theory's grid is 2.75 apart.


@pytest.mark.parametrize(("mean", "slope"), [(900, 1), (900, -1), (0, 1)])
def test_fathers_are_weighed_whatever_the_traits_mean(mean, slope):
    tables = {"sexes": BOTH, "ages": {"young": 0, "old": 1}, "start": 6000, "births.b.rate": 0.9}
    tables |= {"survival.s.rate.old": 0, "traits.mass": {"mean": mean, "genetic_variance": 0.5}}
    result = run(tables | {"mating.effects.mass": slope})
    assert_both(result, "born", 2700)
    assert_both(result, "mass_mean", mean + slope * 0.5 / 2, 1e-3)


def test_choosers_foresee_a_quota_whatever_the_traits_mean():
    tables = WINTERING | {"start": 4000, "choice.c": {"season": "winter", "rule": "ideal_free"}}
    tables["hunt.h"] = {"season": "winter", "quota": 900, "effects.mass": 1, "at.mass.home": 1}
    light, heavy = (run(tables | {"traits.mass.mean": x}, 3, 1) for x in (0, 900))
    assert heavy.census["migrant"].tolist() == light.census["migrant"].tolist()
    assert heavy.theory["migrant"].tolist() == pytest.approx(light.theory["migrant"].tolist())


def test_a_twin_is_the_herd_itself_where_nothing_lasts():
    risk = {"rate": 0.85, "effects.condition": 1}
    tables = {"seasons": ["a", "b"], "start": 500, "traits.condition.yearly_variance": 2}
    tables["survival"] = {n: risk | {"season": s} for n, s in zip("xyz", "abb", strict=True)}
    real, twin = (run(tables | {"homogeneous": x}, 3) for x in (False, True))
    assert twin.census.equals(real.census)
    assert twin.theory["total"].tolist() == pytest.approx(real.theory["total"].tolist())


@pytest.mark.parametrize("traits", ["a", "abcd"])
def test_in_a_twin_each_cause_of_death_meets_lasting_parts_of_its_own(traits):
    effects = dict.fromkeys(traits, len(traits) ** -0.5)
    tables = {"start": 9000, "homogeneous": True}
    tables["traits"] = {name: {"mean": 0.3, "genetic_variance": 2} for name in traits}
    tables["survival"] = {n: {"rate": x, "effects": effects} for n, x in (("x", 0.8), ("y", 0.5))}
    scores = 0.3 * len(traits) ** 0.5 + 2**0.5 * special.ndtri((np.arange(1500) + 0.5) / 1500)
    x, y = (np.logaddexp(0, -special.logit(rate) - scores) for rate in (0.8, 0.5))
    result, both = run(tables), x[:, None] + y
    assert_both(result, "total", 9000 * np.exp(-both).mean(), 5)
    assert_both(result, "died_x", 9000 * (-np.expm1(-both) * x[:, None] / both).mean(), 5)
    assert "a_mean" not in result.theory


@pytest.mark.parametrize(
    ("tables", "name", "expected"),
    [
        ({"start": 0, "release.r.number": 1}, "male", 5),
        ({"start": 0, "release.r.number": 0.25}, "total", 2.5),
        ({"start": 1}, "male", 0.5),
        ({"start": 100, "hunt.h": {"quota": 3, "split": {"female": 1, "male": 1}}}, "male", 35),
        ({"start": 100, "hunt.h.quota": {"female": 1.5, "male": 1.5}}, "male", 35),
        ({"start": 100, "removal.r.number": {"male": 0.5}}, "male", 45),
        ({"start": 0, "tactics": {"a": "home", "b": "home"}, "release.r.number": 1}, "b", 5),
    ],
)
def test_an_odd_animal_goes_to_each_class_in_its_share(tables, name, expected):
    assert_both(run({"sexes": BOTH} | tables, 10, 300), name, expected)


def test_a_rules_odd_permit_does_too_and_whole_totals_are_kept():
    tables = {"sexes": BOTH, "start": 100, "survey.air.columns.seen": 1}
    tables["hunt.h"] = {"rule": "proportion", "proportion": 0.03, "split": {"female": 1, "male": 1}}
    census = run(tables, 1, 400).census.query("year == 1")
    assert set(census["quota_h"]) == set(census["shot_h"]) == {3}
    assert_binomial((census["bag:h:male"] == 2).sum(), 400, 0.5)
    pairs = {"sexes": BOTH, "tactics": {"a": "home", "b": "home"}, "start": 2}
    assert (run(pairs, 0, 50).census[["a", "b", *BOTH]] == 1).all(axis=None)


def test_an_odd_ideal_free_animal_takes_either_of_two_equal_ranges():
    tables = {"ranges": {name: {"capacity": 10} for name in "ab"}, "tactics": {"x": "a", "y": "b"}}
    tables |= {"start.x": 7, "choice.c.rule": "ideal_free", "births.b.rate": 1e-9}
    tables["survival.s"] = {"rate": 1, "link": "log", "effects.density": -1e-3}
    census = run(tables, 1, 400, theory=False).census.query("year == 1 and total == 7")
    assert_binomial((census["x"] == 4).sum(), len(census), 0.5)


def test_the_report_gives_the_share_that_chose_to_migrate(tmp_path):
    tables = WINTERING | {"ages": {"chick": 0, "adult": 1}, "start.chick": 4000}
    tables |= {"seasons": ["winter", "summer"], "traits.z": {"mean": 0.6745, "yearly_variance": 1}}
    tables["choice.go"] = {"season": "winter", "rule": "threshold", "effects.z": 1}
    tables["survival.w"] = {"season": "winter", "rate.resident": 0}
    result = run(tables, out=tmp_path)
    assert_mean(result.outcomes["migrant_share:go"], 0.75)
    assert result.summary.at["migrant_share:go", "theory"] == pytest.approx(0.75, abs=1e-4)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "chose to migrate in the go choice is 75% in year 1" in page
    assert "The migrant share is 100%, because" in page


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"pedigree": True}, "inbreeding rises about twice as fast"),
        ({"traits.z.genetic_variance": 1, "births.b.effects.z": 1}, "is doubled"),
        ({"traits.z.permanent_variance": 1, "births.b.effects.z": 1}, ""),
        ({"pedigree": True, "sexes": BOTH}, ""),
    ],
)
def test_following_only_females_warns_where_it_changes_the_genetics(tables, words):
    base = {"model": "lifecycle", "start": 30, "births.b.rate": 0.4}
    said = [x for x in abm.load_scenario(base, tables).cautions() if "only females" in x]
    assert len(said) == bool(words)
    assert all(words in each and 'add sexes = ["female", "male"]' in each for each in said)


def test_an_equilibrium_that_an_absent_tactic_could_invade_says_so():
    found, said = theory(WINTERING | {"start": {"resident": 1000}})
    births = 1 + 3 * math.exp(-found["total"] / 5000)
    assert found["invasion"] == {"migrant": pytest.approx(0.4 * births, abs=1e-5)}
    assert found["equilibrium"] == "stable, but only while migrant is absent"
    assert "open to invasion" in said
    found, _ = theory(WINTERING | {"start": {"migrant": 1000}})
    assert found["invasion"] == {"resident": pytest.approx(0.9 / 0.4, abs=1e-5)}
    found, said = theory(WINTERING | {"start": 1000})
    assert (found["invasion"], found["equilibrium"]) == ({}, "stable")
    assert "invasion" not in said


@pytest.mark.parametrize(
    "more",
    [
        {},
        {"counts.old": {"of.adult": 1, "per": 1}, "survival.s.effects.old": -2},
        {"sexes": BOTH, "mating.most_mates": 1, "survival.m.rate.male": 0.95},
    ],
)
def test_an_elasticity_is_what_changing_its_key_does(more):
    tables = {"ages": {"calf": 0, "adult": 1}, "start": 100, "ranges.home.capacity": 100}
    tables["births.b"] = {"rate.adult": 0.5, "effects.density": -3, "at.density": 0.5}
    tables["survival.s"] = {"rate": {"calf": 0.5, "adult": 0.8}, "effects.density": -1}
    scenario = abm.load_scenario(
        {"model": "lifecycle"} | tables, more | {"survival.s.at.density": 1}
    )
    found = abm.theory(scenario)
    assert len(found["elasticities"]) >= 3
    for key, elasticity in found["elasticities"].items():
        higher = abm.theory(scenario, {key: scenario.value(key) * 1.0001})["growth_rate"]
        assert elasticity == pytest.approx((higher / found["growth_rate"] - 1) / 1e-4, abs=2e-4)


def test_the_equilibrium_of_a_reintroduction_is_that_of_the_released_animals():
    release = {"season": "summer", "number.resident": 8, "years": [2, 3]}
    found, _ = theory(WINTERING | {"start": 0, "release.pen": release})
    assert found["total"] == pytest.approx(theory(WINTERING | {"start.resident": 8})[0]["total"])


def test_each_tactics_growth_allows_for_the_variance_of_traits():
    tables = {"tactics": {"a": "home", "b": "home"}, "start": 100, "traits.u.yearly_variance": 2}
    tables |= {"births.b.rate": 0.4, "survival.s": {"rate": 0.8, "effects.u.a": 1}}
    scores = 2**0.5 * special.ndtri((np.arange(10**5) + 0.5) / 10**5)
    expected = {"a": 1.4 * special.expit(special.logit(0.8) + scores).mean(), "b": 1.4 * 0.8}
    assert theory(tables)[0]["growth_by_tactic"] == pytest.approx(expected, rel=1e-4)


def test_a_stage_matrix_has_reproductive_values_by_stage_and_no_growth_by_stage(tmp_path):
    matrix = np.array([[0, 0, 25], [0.5, 0.6, 0], [0, 0.04, 0.85]])
    np.savetxt(tmp_path / "m.csv", matrix, delimiter=",")
    (tmp_path / "s.toml").write_text(abm.init(matrix=tmp_path / "m.csv"))
    found, (values, left) = abm.theory(tmp_path / "s.toml"), np.linalg.eig(matrix.T)
    worth = left[:, values.real.argmax()].real
    assert found["growth_by_tactic"] == {}
    by_stage = [found["reproductive_values"][f"stage_{k}"] for k in (1, 2, 3)]
    assert by_stage == pytest.approx(worth / worth[0])


@pytest.mark.parametrize(
    ("tables", "risk", "words"),
    [
        ({"start": 0, "release.r.number": 4}, 0, "from when it first reaches it"),
        ({"start": 6, "release.r.number": 4}, 0, "from when it first reaches it"),
        ({"start": 0, "release.r.number": 1}, 1, "100% of the replicates never reach the floor"),
        ({"start": 0, "release.r": {"number": 12, "years": 2}, "removal.x.number": 1}, 1, "first"),
    ],
)
def test_the_risk_counts_from_when_a_herd_first_reaches_the_floor(tables, risk, words):
    result = run(tables, 5, 3, floor=10)
    assert result.risk["risk"].iloc[-1] == risk
    assert words in " ".join(result.notes)
    assert "floor_reached" not in run({"start": 10}, 5, 3, floor=10).outcomes


@pytest.mark.parametrize(("burn_in", "risk"), [(2, 1), (3, 0)])
def test_a_burn_in_starts_every_replicates_risk_in_one_year(burn_in, risk):
    result = run({"start": 0, "release.r.number": 4}, 5, 3, floor=10, burn_in=burn_in)
    assert set(result.outcomes["extinct"]) == {risk}


def test_a_run_that_strays_from_its_theory_says_why():
    tables = {"sexes": BOTH, "ages": {"calf": 0, "adult": 1}, "births.b.rate.adult": 0.9}
    tables["survival.s.rate"] = 0.8
    (said,) = (x for x in run(tables | {"start.adult": 3}, 15, 400).notes if "strays far" in x)
    assert "no male on her range at the rut" in said
    assert "strays" not in " ".join(run(tables | {"start.adult": 3000}, 15).notes)


def test_a_trait_with_no_genetic_variance_has_its_mean_in_the_census():
    tables = {"start": 9000, "traits.vigour": {"mean": 2, "permanent_variance": 0.25}}
    tables["survival.s"] = {"rate": 0.2, "link": "log", "effects.vigour": 0.4, "at.vigour": 2}
    result = run(tables, individuals=True)
    assert_both(result, "vigour_mean", 2 + 0.4 * 0.25, 1e-4)
    means = result.individuals.groupby(["replicate", "year"])["vigour"].mean()
    assert result.census["vigour_mean"].tolist() == pytest.approx(means.tolist(), abs=1e-5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[ranges."St. Kilda"]\ncapacity = 9', "ranges: 'St. Kilda' cannot be a name, since a dot"),
        ('ages = { calf = 0, "1.5" = 1 }', "ages: '1.5' cannot be a name"),
        ('hunt.h.rule = "treshold"', """not 'treshold'; did you mean "threshold"?"""),
        ("release.pen.number = 1e13", "release.pen.number makes room for about"),
    ],
)
def test_a_message_names_the_cause(text, words, tmp_path):
    (file := tmp_path / "s.toml").write_text(f'model = "lifecycle"\nstart = 9\n{text}\n')
    with pytest.raises(abm.InputError) as caught:
        abm.run(file)
    assert words in str(caught.value)


@pytest.mark.slow
def test_a_herd_that_outgrows_a_shells_limit_of_memory_gets_a_message(tmp_path):
    resource = pytest.importorskip("resource", reason="this system has no limits of resources")
    text = 'model = "lifecycle"\nstart = 500\nbirths.b = { rate = 30, litter = "poisson" }\n'
    (tmp_path / "s.toml").write_text(text)
    done = partmig(
        "run",
        "s.toml",
        cwd=tmp_path,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (4 * 10**9,) * 2),
    )
    assert done.returncode == 2
    assert "memory" in done.stderr.splitlines()[-1]
    assert "Traceback" not in done.stderr
