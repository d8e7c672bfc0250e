"""Surveys, control rules, translocations and unknown keys."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import abm
from abm.models.lifecycle.tables.variation import varying
from analytic.convergence.viability import extinction_curve
from tests.support import assert_binomial, assert_mean

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

STILL = {
    "model": "lifecycle",
    "sexes": ["female", "male"],
    "start": {"female": 700, "male": 300},
    "survey": {"air": {"columns": {"seen": 1}}},
}
"""Nobody is born, and nobody dies."""
SEXES = {"cows": {"female": 1}, "bulls": {"male": 1}}


def census(changes, years=1, replicates=1):
    result = abm.run(STILL, changes, years=years, replicates=replicates, seed=1, theory=False)
    return result.census.query("year > 0").astype(float)


def test_a_count_is_binomial_and_its_error_has_its_cv_and_its_memory():
    seen = census({"survey.air.detection": 0.3}, 4000)["seen"]
    assert_mean(seen, 300)
    assert_mean((seen - 300) ** 2, 210)
    runs = census({"survey.air": {"cv": 0.2, "autocorrelation": 0.6}}, 2, 3000)
    first, second = runs.pivot_table("seen", "year", "replicate").to_numpy() / 1000
    assert_mean(first, 1)
    assert_mean((first - 1) ** 2, 0.04)
    assert_mean((first - 1) * (second - 1), 1.04**0.6 - 1)


def test_a_sample_is_multinomial_by_visibility_and_is_made_in_its_years():
    ground = {"sample": 100, "every": 2, "columns": SEXES | {"bulls": {"male": 0.5}}}
    rows = census({"survey.ground": ground}, 4000)
    assert rows["cows"].isna().tolist() == [True, False] * 2000
    rows, share = rows.dropna(), 150 / 850
    assert (rows["cows"] + rows["bulls"] == 100).all()
    assert_mean(rows["bulls"], 100 * share)
    assert_mean((rows["bulls"] - 100 * share) ** 2, 100 * share * (1 - share))


@pytest.mark.parametrize(
    ("rule", "quota"),
    [
        ({"rule": "proportion", "proportion": 0.1}, lambda n: 0.1 * n),
        ({"rule": "threshold", "threshold": 600, "most": 90}, lambda n: np.clip(n - 600, 0, 90)),
        ({"rule": "target", "target": 900, "growth": 1.2}, lambda n: np.maximum(1.2 * n - 900, 0)),
    ],
)
def test_a_rule_sees_the_last_count_and_not_the_truth(rule, quota):
    survey = {"detection": 0.5, "cv": 0.3, "latest": {"seen": 520}}
    rows = census({"hunt.h": rule | {"assumed_detection": 0.8}, "survey.air": survey}, 6)
    counts = np.append(520, rows["seen"][:-1])
    assert rows["shot_h"].tolist() == rows["quota_h"].tolist()
    assert abs(rows["quota_h"] - quota(counts / 0.8)).max() <= 0.5


def test_a_rule_leaves_the_wanted_sex_ratio_and_the_bag_says_who_was_shot():
    hunt = {"rule": "target", "target": 600, "growth": 1, "males_per_female": 0.5}
    changes = {"hunt.h": hunt | {"split": {"female": 1, "male": 1}, "survey": "air"}}
    changes["survey.ground.columns"] = SEXES
    changes["survey.bag"] = {"hunt": "h", "columns": {"hinds": {"female": 1}, "stags": {"male": 1}}}
    row = census(changes).iloc[0]
    assert row[["female", "male", "hinds", "stags"]].tolist() == [400, 200, 300, 100]


def test_a_rule_that_allows_for_unfilled_permits_reaches_its_target_and_its_sex_ratio():
    hunt = {"rule": "target", "target": 600, "growth": 1, "males_per_female": 0.5, "success": 0.8}
    changes = {"hunt.h": hunt | {"split": {"female": 1, "male": 1}, "survey": "air"}}
    changes["survey.ground.columns"] = SEXES
    assert "add assumed_success = 0.8" in " ".join(abm.load_scenario(STILL, changes).cautions())
    result = abm.run(
        STILL, changes | {"hunt.h.assumed_success": 0.8}, years=1, replicates=99, seed=1
    )
    rows = result.census.query("year == 1")
    assert set(rows["quota_h"]) == {500}
    for sex, left in (("female", 400), ("male", 200)):
        assert_mean(rows[sex], left)
        assert result.theory[sex][1] == pytest.approx(left)
    assert "fell short" not in " ".join(result.notes)


def test_a_split_quota_falls_short_by_chance():
    hunt = {"quota": 100, "split": {"female": 3, "male": 1}, "success": 0.7}
    rows = census({"hunt.h": hunt}, 1, 500)
    assert (rows["shot_h"] + rows["shortfall"] == 100).all()
    assert_binomial((300 - rows["male"]).sum(), 25 * 500, 0.7)
    shot = census({"hunt.h": hunt | {"success_sd": 0.2}}, 1, 2000)["shot_h"]
    assert_mean((shot - 70) ** 2, 100 * 0.21 + 100 * 99 * 0.04)


def test_releases_and_removals_come_in_their_years_and_are_no_yield():
    changes = {"release.r": {"number": 11, "years": [2, 4]}}
    changes["removal.z"] = {"number": {"male": 400}, "years": 3}
    result = abm.run(STILL, changes, years=4, seed=1)
    males = result.census["male"][2]
    assert males in (305, 306)
    assert result.census["total"].tolist() == [1000, 1000, 1011, 1011 - males, 1022 - males]
    assert result.theory["total"].tolist() == pytest.approx([1000, 1000, 1011, 705.5, 716.5])
    assert result.census["shortfall"][3] == 400 - males
    assert "yield" not in result.outcomes


@pytest.mark.slow
@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"hunt.autumn": {"rule": "target", "target": 4000, "growth": 1.3, "success": 0.8}},
        {"hunt.autumn.quota": 700, "release.r": {"season": "summer", "number": {"calf": 90}}},
    ],
)
def test_management_meets_its_projection(changes):
    found = abm.validate(scenario=abm.load_scenario("reindeer", changes), quick=True)
    assert [check["name"] for check in found["checks"] if not check["passed"]] == []


def test_each_replicate_lives_by_its_own_draw_which_options_share():
    changes = {"survival.s.rate": {"female": 0.8, "male": 0.5}, "start.female": 20_000}
    changes["unknown.survival.s.rate"] = {"female": {"sd": 0.1}, "male": {"low": 0.2, "high": 0.4}}
    options = {"as it is": {}, "known": {"survival.s.rate.male": 1}}
    result = abm.sweep(STILL, {}, changes, treatments=options, years=1, replicates=300, seed=1)
    drawn, known = (rows for _, rows in result.tables["drawn"].groupby("point"))
    rates = drawn["survival.s.rate.female"].to_numpy()
    assert_mean(rates, 0.8)
    assert_mean((rates - 0.8) ** 2, 0.01)
    assert_mean(drawn["survival.s.rate.male"], 0.3)
    assert result.design["survival.s.rate.male"].isna().tolist() == [True, False]
    assert known["survival.s.rate.female"].tolist() == rates.tolist()
    later = result.census.query("year == 1")
    misses = later["female"][:300].to_numpy() - 20_000 * rates
    assert_mean(misses**2 / (20_000 * rates * (1 - rates)), 1)
    assert (later["male"][300:] == 300).all()


def test_a_file_of_draws_is_taken_by_whole_rows(tmp_path):
    (file := tmp_path / "draws.csv").write_text("start.female,start.male\n10,1\n20,2\n")
    rows = census({"draws.file": str(file)}, 1, 40)
    assert set(zip(rows["female"], rows["male"], strict=True)) == {(10, 1), (20, 2)}
    fixed = abm.load_scenario(
        abm.load_scenario(STILL, {"draws.file": str(file)}), {"start.male": 7}
    )
    assert set(abm.run(fixed, years=0, replicates=9).census["male"]) == {7}


@pytest.mark.parametrize("mean", [1e-4, 0.1, 0.5, 0.94, 0.999])
@pytest.mark.parametrize("width", [1e-3, 0.3, 0.94])
def test_any_allowed_sd_is_met(mean, width):
    centre, spread = varying(mean, sd := width * (mean * (1 - mean)) ** 0.5, False)
    chances = special.expit(centre + spread * special.ndtri((np.arange(10**6) + 0.5) / 10**6))
    assert [chances.mean(), chances.std()] == pytest.approx([mean, sd], rel=0.01)


def test_viability_and_the_report_of_options(tmp_path):
    scenario = {"model": "lifecycle", "start": 4, "births.b": {"litter": "poisson", "rate": 0.5}}
    scenario |= {
        "survival.s.rate": 0.68,
        "hunt.h.rate": 0,
        "survey.bag": {"hunt": "h", "columns.shot_all": 1},
    }
    options = {"<b>rest</b>": {}, "hunt": {"hunt.h.rate": 0.3}}
    result = abm.sweep(scenario, treatments=options, years=8, replicates=1500, seed=1, out=tmp_path)
    table, risk = pd.read_csv(tmp_path / "options.csv"), pd.read_csv(tmp_path / "risk.csv")
    for point, survival in enumerate((0.68, 0.68 * 0.7)):
        exact, own = extinction_curve(4, 0.5, {survival: 1}, 8), risk.query(f"point == {point}")
        for year in (2, 8):
            assert_binomial(round(1500 * own["risk"].iloc[year]), 1500, exact[year])
        assert table["risk"][point] == pytest.approx(own["risk"].iloc[-1])
    runs = result.census.query("point == 1").groupby("replicate")
    outcomes = result.outcomes.query("point == 1")
    assert outcomes["minimum"].tolist() == runs["total"].min().tolist()
    growth = runs["total"].apply(lambda n: np.log(n[n > 0]).diff().mean())
    np.testing.assert_allclose(outcomes["stochastic_growth"], growth, atol=1e-12)
    assert table["bag"][1] == pytest.approx((runs["shot_h"].sum() / 8).median())
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "highest under &#34;hunt&#34;" in page
    assert "<b>rest" not in page


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"survey.july.columns.july_calves.yearling": 1}, "and july_calves overlap"),
        ({"survey.winter.columns.total": 1}, "total is the name of an output column"),
        ({"survey.bag.sample": 10}, "cannot be given for a bag"),
        ({"survey.bag.hunt": "autum"}, "did you mean autumn"),
        ({"hunt.autumn.survey": "july"}, "july is not a survey that is a count"),
        ({"hunt.autumn.rule": "target"}, "hunt.autumn.target is missing"),
        ({"hunt.autumn.threshold": 5}, 'is not for the rule "proportion"'),
        ({"hunt.autumn.split.adult.male": 0}, "needs a split with a share for females and one"),
        ({"release.r": {"season": "winter", "number": 1, "years": [0]}}, "the first is 1"),
        ({"unknown.survival.wintr.rate.sd": 0.1}, "no such number; it has survival.winter.rate"),
        ({"unknown.survey.winter.detection.sd": 0.5}, "0.9 cannot vary by 0.5"),
        ({"unknown.start": 0.1}, "must give each key a prior"),
        ({"unknown.years.sd": 1}, "not a whole one"),
    ],
)
def test_refusals(changes, words):
    with pytest.raises(abm.InputError, match=words):
        abm.load_scenario("reindeer", changes)
