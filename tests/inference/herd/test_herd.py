"""The integrated model of a herd."""

import json

import numpy as np
import pandas as pd
import pytest

import abm
from abm.analyses.fits.herd import scenarios
from analytic.inference.herd import near_normal
from experiments.herd_coverage import trials
from tests.support import assert_binomial, assert_mean, partmig, shared_file

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DEER = {
    "model": "lifecycle",
    "ages": {"calf": 0, "adult": 1},
    "start": 1000,
    "births.b": {"rate": 0.4, "sd": 0.04},
    "survival": {"wolves": {"rate": 0.92, "sd": 0.01}, "cars": {"rate": 0.95, "sd": 0.01}},
    "hunt.h": {"rule": "threshold", "threshold": 900, "proportion": 0.6},
    "survey.air": {"columns.counted": 1, "cv": 0.05, "headers.counted": "Total"},
    "survey.ground": {"sample": 300, "columns": {"young": {"calf": 1}, "old": {"adult": 1}}},
    "survey.bag": {"hunt": "h", "columns.bagged": 1},
}
UNKNOWN = {
    "unknown.births.b.rate": {"low": 0.1, "high": 0.9},
    "unknown.survival": {"wolves.rate.sd": 0.05, "cars.rate.sd": 0.04},
}


@pytest.fixture(scope="module")
def records():
    census = abm.run(DEER, years=24, seed=1, theory=False).census[1:].astype(float)
    table = census[["year", "counted", "young", "old", "bagged"]].rename(
        columns={"counted": "Total"}
    )
    return table.assign(year=table["year"] + 2000), census["total"].iloc[-1]


def fitted(table, folder, changes=None, **options):
    table.to_csv(folder / "herd.csv", index=False)
    return abm.fit_herd(DEER, folder / "herd.csv", UNKNOWN | (changes or {}), **options)


def test_the_chains_find_a_skewed_posterior():
    def cost(points):  # The logs of two gamma variables, of which the second is added to the first.
        logs = points - np.outer(points[:, 0], [0, 1])
        return (np.exp(logs) - [2, 5] * logs).sum(axis=1)

    start = near_normal.mode(cost, np.zeros((1, 2)))
    draws = next(near_normal.runs(cost, *start, 3000, np.random.default_rng(0)))
    assert_mean(np.exp(draws[..., 0]).mean(axis=1), 2)
    assert_mean(np.exp(draws[..., 1] - draws[..., 0]).var(axis=1), 5)


@pytest.mark.slow
def test_a_fit_finds_the_truth_and_its_scenario_starts_from_the_last_herd(records, tmp_path):
    table, truth = records
    table = table.drop(index=5).assign(remarks="none").sample(frac=1, random_state=0)
    fit = fitted(table, tmp_path, fitted=tmp_path / "f.toml", out=tmp_path / "out")
    births = fit.data["estimates"]["births.b.rate"]
    assert abs(births["mean"] - 0.4) < 4 * births["sd"] < 0.08
    assert fit.data["confounded"] == [["survival.wolves.rate", "survival.cars.rate"]]
    assert "names remarks" in " ".join(fit.notes)
    assert "not fully known for 2005" in " ".join(fit.notes)
    later = abm.run(tmp_path / "f.toml", years=1, replicates=200, seed=1)
    start = later.census.query("year == 0")["total"]
    assert abs(start.mean() - truth) < 4 * start.std() < 0.2 * truth
    assert later.tables["drawn"]["births.b.rate"].nunique() > 100
    last = table.set_index("year").at[2024, "Total"]
    assert set(later.census.query("year == 1")["quota_h"]) == {round(0.6 * (last - 900))}
    assert later.scenario.source_of("births.b.rate") == "fitted: to herd.csv"


@pytest.mark.slow
def test_a_forecast_knows_nothing_of_its_own_year_or_later(records, tmp_path):
    table = records[0].copy()
    table.loc[[*range(1, 18), 23], "Total"] = np.nan
    first = fitted(table, tmp_path, hindcast="Total", draws=500).tables["forecasts"]
    table.loc[21:, ["Total", "young"]] *= 1.2
    table.loc[22:, "bagged"] *= 1.2
    second = fitted(table, tmp_path, hindcast="Total", draws=500).tables["forecasts"]
    assert first["year"].tolist() == [2021, 2022, 2024]
    assert (first["median"] == second["median"]).tolist() == [True, False, False]


@pytest.mark.slow
def test_an_unbearable_bag_is_named_and_no_scenario_is_written(records, tmp_path):
    table = records[0].copy()
    table.loc[12, "bagged"] = 2500
    fit = fitted(table, tmp_path, fitted=tmp_path / "f.toml", draws=300)
    assert "could not have borne the bag of 2012: bagged is 2,500" in fit.notes[0]
    assert not fit.converged
    assert not (tmp_path / "f.toml").exists()


@pytest.mark.slow
def test_a_tenfold_bag_that_the_herd_could_have_borne_is_named_too(records, tmp_path):
    table = records[0].assign(bagged=40)
    table.loc[24, "bagged"] = 400
    fit = fitted(table, tmp_path, draws=100)
    assert "bagged is 400 in 2024, and at most 40 in any other year" in fit.notes[0]


@pytest.mark.slow
def test_short_chains_write_a_scenario_only_if_told_to(records, tmp_path):
    fit = fitted(records[0], tmp_path, fitted=tmp_path / "f.toml", draws=20, force=True)
    assert "did not mix" in fit.notes[0]
    assert abm.load_scenario(tmp_path / "f.toml").draws.file == str(tmp_path / "f.draws.csv")


@pytest.mark.parametrize(
    ("edit", "changes", "words"),
    [
        (lambda t: t.drop(columns="old"), {}, "has no column old, which the scenario's surveys"),
        (lambda t: pd.concat([t, t[2:3]]), {}, "line 26: the year 2003 is repeated from line 4"),
        (lambda t: t.assign(bagged=-1), {}, "line 2: bagged must be a number from 0"),
        (lambda t: t.assign(young=0.34, old=1), {}, "a sample is the numbers of animals"),
        (lambda t: t, {"survival.cars.effects.orphan": -1}, "cannot follow the variable orphan"),
        (lambda t: t, {"births.b.most_breeders": 9}, "cannot follow births.b.most_breeders"),
        (lambda t: t, {"hunt.cull.quota": 5}, "needs the past bags of hunt.cull"),
    ],
)
def test_refusals(edit, changes, words, records, tmp_path):
    with pytest.raises(abm.InputError, match=words):
        fitted(edit(records[0]), tmp_path, changes)


def test_a_key_that_the_fit_does_not_list_is_refused(records, tmp_path, monkeypatch):
    monkeypatch.setitem(scenarios._FIT_SUPPORTS, "survival", ("rate",))
    with pytest.raises(abm.InputError, match=r"cannot follow survival\.wolves\.sd"):
        fitted(records[0], tmp_path)


@pytest.mark.slow
def test_intervals_hold_the_truth_of_herds_that_the_agents_simulated():
    held = trials(8, seed=1, draws=500)
    assert_mean(held.iloc[:, :-3].mean(axis=1), 0.9)
    assert_binomial(held["total"].sum(), 8, 0.9)


@pytest.mark.slow
def test_hardangerviddas_counts_are_forecast_better_than_by_the_last_count():
    data = shared_file("herds/hardangervidda.csv")
    done = partmig(
        "fit", "herd", "reindeer", "--data", data, "--hindcast", "winter_count", "--json"
    )
    found = json.loads(done.stdout)
    assert (found["converged"], len(found["forecasts"])) == (True, 8)
    assert found["rms_log_error"]["last_count"] == pytest.approx(0.202, abs=5e-4)
    # The manual's figure. Between seeds of the sampler it has an SD of about 0.002.
    assert found["rms_log_error"]["model"] == pytest.approx(0.151, abs=4 * 0.002)


@pytest.mark.slow
@pytest.mark.parametrize(("column", "factor"), [("young", 10), ("old", 0.1), ("Total", 2)])
def test_the_surprise_is_in_the_column_that_was_mistyped(column, factor, records, tmp_path):
    table = records[0].copy()
    table.loc[12, column] = round(table.loc[12, column] * factor)
    fit = fitted(table, tmp_path, draws=200)
    year = fit.tables["surveys"].query("year == 2012").set_index("column")["surprise"]
    name = {"Total": "counted"}.get(column, column)
    assert year[name] * np.log(factor) > 0
    assert abs(year[name]) > 4 > year.drop(name).abs().max()
    assert sum(" in 2012 is " in note for note in fit.notes) == 1


@pytest.mark.slow
def test_a_last_count_that_is_tenfold_too_low_writes_no_scenario(records, tmp_path):
    table = records[0].copy()
    table.loc[24, "Total"] //= 10
    fit = fitted(table, tmp_path, fitted=tmp_path / "f.toml", draws=200)
    assert not fit.converged
    assert any("in 2024, and at least" in note for note in fit.notes)
    assert not (tmp_path / "f.toml").exists()
