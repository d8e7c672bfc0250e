"""Ratios, collars and reported bags agree with their closed forms."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import abm
from analytic.theory.lifecycle.course import Course
from tests.models.lifecycle.test_marking import HERD
from tests.support import assert_frequencies, assert_mean

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

STILL = {"model": "lifecycle", "tactics": {"bold": "home", "shy": "home", "lost": "home"}}
STILL |= {"start": {"bold": 300, "shy": 100}, "years": 1}
"""Nobody is born, and nobody dies."""
SEASONAL = {
    "model": "lifecycle",
    "years": 1,
    "seasons": ["winter", "spring", "autumn"],
    "ages": {"calf": 0, "yearling": 1, "adult": 2},
    "start": {"calf": 100, "adult": 200},
    "births.b": {"season": "spring", "rate": {"adult": 0.8}},
    "survival.w": {"season": "winter", "rate": {"calf": 0.5, "yearling": 1, "adult": 0.9}},
    "survival.s": {"season": "spring", "rate": {"calf": 0.6, "yearling": 0.8, "adult": 1}},
    "hunt.h": {"season": "autumn", "rate": 0.2},
}
RATIO = {"per": {"bold": 1}, "columns": {"shy_ratio": {"shy": 1}, "bold_ratio": {"bold": 0.5}}}
COLLARS = {"collars": 30, "columns": {"kept": 1}}
BAG = {"hunt.h.quota": 100, "survey.bag": {"hunt": "h", "columns.reported": 1, "detection": 0.7}}


def census(scenario, changes, replicates=1):
    result = abm.run(scenario, changes, theory=False, seed=1, workers=1, replicates=replicates)
    return result.census.query("year > 0").astype(float)


def test_a_ratio_is_exact_without_error_and_blank_without_a_divisor():
    rows = census(STILL, {"survey.r": RATIO | {"every": 2}, "years": 2})
    assert rows["shy_ratio"].isna().tolist() == [True, False]
    assert rows[["shy_ratio", "bold_ratio"]].iloc[1].tolist() == [1 / 3, 0.5]
    rows = census(STILL, {"survey.r": RATIO | {"per": {"lost": 1}}})
    assert rows["shy_ratio"].isna().all()
    assert census(STILL, {"survey.r": {"per": 1, "columns.none.lost": 1}})["none"].tolist() == [0]


def test_each_ratio_has_its_own_lognormal_error_of_mean_one():
    rows = census(STILL, {"survey.r": RATIO | {"cv": 0.3}, "years": 4000})
    errors, others = 3 * rows["shy_ratio"] - 1, 2 * rows["bold_ratio"] - 1
    assert_mean(errors, 0)
    assert_mean(errors**2, 0.09)
    assert_mean(errors * others, 0)


def test_a_reported_bag_is_binomial_and_then_lognormal():
    reported = census(STILL, BAG, 1000)["reported"]
    assert_mean(reported, 70)
    assert_mean((reported - 70) ** 2, 21)
    reported = census(STILL, BAG | {"survey.bag.cv": 0.2}, 1000)["reported"]
    assert_mean(reported, 70)
    assert_mean((reported - 70) ** 2, (21 + 70**2) * 1.04 - 70**2 + 1 / 12)


def test_the_theory_expects_the_same_ratios_and_bags():
    settings = abm.load_scenario(STILL, BAG | {"survey.r": RATIO, "survey.c": COLLARS}).settings()
    expected = Course([settings], {}).project([0], [{}], with_surveys=True)
    assert expected["reported"][1] == pytest.approx(70)
    assert expected["shy_ratio"][1] == pytest.approx(1 / 3)


def test_collars_give_each_class_its_survival_from_census_to_census():
    columns = {f"{name}_kept": {name: 1} for name in SEASONAL["ages"]}
    rows = census(SEASONAL, {"survey.c": {"collars": 30, "columns": columns}}, 1500)
    for name, survival in zip(columns, (0.6 * 0.8, 0.5 * 0.8 * 0.8, 0.9 * 0.8), strict=True):
        died, share = rows[f"{name}_died"], rows[name]
        chances = stats.binom.pmf(range(31), 30, 1 - survival)
        assert_frequencies(np.bincount(died.astype(int), minlength=31), chances)
        np.testing.assert_allclose(share, 1 - died / 30)
        np.testing.assert_allclose(rows[f"{name}_se"], np.sqrt(share * (1 - share) / 30))
        hazards = died / rows[f"{name}_years"]
        np.testing.assert_allclose(np.exp(-hazards[share > 0]), share[share > 0])


def test_collared_animals_are_a_sample_of_the_true_fates_whatever_tactic_they_take():
    changes = {
        "hunt.h.quota": {"lost": 120},
        "choice.c": {"rule": "markov", "switch": {"bold": {"lost": 1}}},
        "survey.c": {"collars": 200, "columns": {"kept": {"bold": 1}, "safe": {"shy": 1}}},
        "survey.d": {"collars": 5, "columns.nobody.lost": 1},
    }
    rows = census(STILL, changes, 1500)
    chances = stats.hypergeom.pmf(range(121), 300, 120, 200)
    assert_frequencies(np.bincount(rows["kept_died"].astype(int), minlength=121), chances)
    assert (rows[["safe", "safe_se", "safe_died", "safe_years"]] == [1, 0, 0, 100]).all(axis=None)
    assert rows.filter(like="nobody").isna().all(axis=None)


def test_collars_on_animals_that_all_die_give_a_survival_of_zero():
    row = census(STILL, {"survival.s.rate": 0, "survey.c": COLLARS | {"collars": 1}}).iloc[0]
    assert row[["kept", "kept_se", "kept_died", "kept_years"]].tolist() == [0, 0, 1, 0.5]


def test_removed_animals_are_censored_and_released_ones_are_not_followed():
    changes = {
        "removal.late": {"season": "autumn", "number": {"adult": 20}},
        "removal.early": {"season": "winter", "number": {"adult": 100}},
        "release.in": {"season": "winter", "number": {"adult": 300}},
        "survey.c": {"collars": 60, "columns.kept.adult": 1},
    }
    assert_mean(census(SEASONAL, changes, 1500)["kept"], 0.9 * 0.8)
    assert census(STILL, {"removal.all.number": 400, "survey.c": COLLARS})["kept"].isna().all()


@pytest.mark.parametrize("is_twin", [False, True])
def test_collars_change_no_fate(is_twin):
    changes = {"homogeneous": is_twin, "removal.r": {"season": "summer", "number": 5}}
    without = census(HERD, changes, 2)
    collared = census(HERD, changes | {"survey.c": COLLARS | {"every": 2}}, 2)
    pd.testing.assert_frame_equal(collared[list(without)], without)
    assert collared["kept"].notna().tolist() == (collared["year"] % 2 == 0).tolist()


RULE = {"season": "winter", "rule": "proportion", "proportion": 0.1}
COUNT = {"survey.air": {"season": "winter", "columns.counted": 1}}
SEXES = {"cows": {"female": 1}, "bulls": {"male": 1}}
AIM = {"males_per_female": 1, "split": {"female": 1, "male": 1}, "sex_survey": "r"}
SEX_RATIO = {"season": "winter", "per": 1, "columns": SEXES}


def scheduled(key, value):
    return COUNT | {"schedule": [{"year": 2, "key": key, "value": value}]}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"survey.c": COLLARS | {"season": "summer"}}, "survey.c.season must be left out"),
        ({"survey.c": COLLARS | {"cv": 0.1}}, "survey.c.cv cannot be given with collars"),
        ({"survey.c": {"collars": 3, "columns.kept": 0.5}}, "survey.c.columns.kept must be 1"),
        ({"survey.c": {"collars": 3}}, "survey.c.columns needs a column"),
        (
            {"survey.c.collars": 3, "survey.c.columns": {"a": {"calf": 1}, "a_se": {"adult": 1}}},
            "a_se is used twice",
        ),
        ({"survey.r": SEX_RATIO | {"level": 0.9}}, "survey.r.level cannot be given with per"),
        ({"survey.r": SEX_RATIO | {"per": 0}}, "survey.r.per names no animals"),
        (COUNT | {"survey.air.level": 1}, "survey.air.level"),
        ({"survey.r": SEX_RATIO, "hunt.h": RULE | {"survey": "r"}}, "r is not a survey that is"),
        ({"survey.c": COLLARS, "hunt.h": RULE}, "the rule needs a survey that is a count"),
        (COUNT | {"survey.r": SEX_RATIO, "hunt.h": RULE | AIM}, "r is not a count or a sample"),
        (scheduled("survey.air.per", 1), "survey.air.per cannot change during a run"),
        (scheduled("survey.air", {"collars": 3}), "survey.air"),
    ],
)
def test_what_cannot_be_recorded_is_refused_by_name(changes, words):
    with pytest.raises(abm.InputError, match=re.escape(words)):
        abm.load_scenario(HERD, changes).epochs()
