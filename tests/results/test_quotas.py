"""A study of options states the permits to issue, apart from the bag that they should bring."""

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm
from abm.report.quotas import in_whole

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

HERD = {
    "model": "lifecycle",
    "sexes": ["female", "male"],
    "ages": {"calf": 0, "adult": 1},
    "start": 3000,
    "births.b.rate": 0.7,
    "survival.s.rate": 0.9,
    "survey.air": {"columns.seen": 1, "cv": 0.1, "latest.seen": 3007},
    "hunt.autumn": {
        "quota": 451,
        "success": 0.75,
        "split": {"calf": 0.35, "adult": {"female": 0.3, "male": 0.35}},
    },
}
OPTIONS = {
    "fixed": {},
    "rule": {"hunt.autumn": {"rule": "proportion", "proportion": 0.1}},
    "bulls": {"hunt.autumn.quota": {"adult": {"male": 80}}},
    "by rate": {"hunt.autumn.rate": 0.1},
}


def test_permits_and_the_expected_bag_are_apart_and_their_classes_add_up(tmp_path):
    abm.sweep(HERD, treatments=OPTIONS, years=3, replicates=200, seed=1, out=tmp_path)
    table = pd.read_csv(tmp_path / "quotas.csv").set_index(["class", "option"])
    whole, parts = table.loc["all"], table.drop("all").groupby("option")
    assert whole["permits"].dropna().to_dict() == {"fixed": 451, "rule": 301, "bulls": 80}
    for option, own in parts:
        sums = own[["permits", "expected_bag"]].sum()
        assert sums.tolist() == whole.loc[option, sums.index].tolist()
        error = (sums["permits"] * 0.75 * 0.25 / 200) ** 0.5
        assert sums["expected_bag"] == pytest.approx(0.75 * sums["permits"], abs=4.4 * error + 0.5)
    assert table.xs("fixed", level="option")["permits"].tolist() == [451, 158, 135, 158]
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "quota, in permits, is 451 under &#34;fixed&#34;, 301 under" in page
    assert pd.read_csv(tmp_path / "options.csv")["first_quota"][:3].tolist() == [451, 301, 80]


def test_after_a_saved_past_the_first_year_is_the_next_one(tmp_path):
    abm.save(HERD, tmp_path / "past", years=2, seed=1)
    options = {"few": {"hunt.autumn.quota": 10}, "more": {"hunt.autumn.quota": 99}}
    abm.sweep(tmp_path / "past", treatments=options, years=4, replicates=3, out=tmp_path / "out")
    table = pd.read_csv(tmp_path / "out/quotas.csv")
    assert table[table["class"] == "all"]["permits"].tolist() == [10, 99]


@given(st.lists(st.floats(0, 1e6), min_size=1, max_size=8))
def test_rounded_classes_add_up_and_each_is_within_one(numbers):
    whole = in_whole(series := pd.Series(numbers))
    assert sum(whole) == round(series.to_numpy().sum())
    assert ((series - whole).abs() <= 1).all()


def test_a_surveys_column_is_an_outcome_over_the_years_that_have_it(tmp_path):
    result = abm.sweep(
        "reindeer",
        {"hunt.autumn.proportion": [0.1, 0.2]},
        {"survey.winter.every": 2},
        outcomes=["winter_count"],
        years=4,
        burn_in=0,
        replicates=3,
        theory=False,
        out=tmp_path / "out",
    )
    expected = result.census.groupby("point")["winter_count"].mean().tolist()
    found = result.summary.query("outcome == 'winter_count'")["mean"].tolist()
    assert found == pytest.approx(expected)
