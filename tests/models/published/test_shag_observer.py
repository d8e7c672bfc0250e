import re

import numpy as np
import pandas as pd
import pytest

import abm
from tests.support import assert_binomial

WINTER = [f"W{k}" for k in range(1, 18)]


@pytest.fixture(scope="module")
def study():
    changes = {
        "colony.initial": 30_000,
        "observer.ringed_share": 0.6,
        "observer.summer_detection": 0.9,
    }
    result = abm.run("shag-buchan", changes, replicates=1, seed=1, individuals=True)
    return result, result.tables["encounters"].merge(result.tables["ringed"])


def test_birds_are_seen_only_at_the_colony_and_with_each_occasions_chance(study):
    result, birds = study
    birds = birds.query("survived == 1")
    for k, chance in enumerate(result.scenario.observer.detection, 1):
        gone = (birds["departure"] <= k).fillna(False).to_numpy(bool)
        assert_binomial(birds[f"W{k}"][~gone].sum(), (~gone).sum(), chance)
        back = 1 - 0.95 ** max(k - 14, 0)
        if gone.any():
            assert_binomial(birds[f"W{k}"][gone].sum(), gone.sum(), chance * back)
    assert_binomial(birds["S2"].sum(), len(birds), 0.9)


def test_the_dead_drop_out_evenly_through_the_year(study):
    result, birds = study
    dead = birds.query("survived == 0 and strategy == 'resident'")
    assert not dead["S2"].any()
    assert dead["fledged"].isna().all()
    for k, chance in enumerate(result.scenario.observer.detection, 1):
        assert_binomial(dead[f"W{k}"].sum(), len(dead), chance * (18 - k) / 18)


def test_rings_last_and_a_history_starts_with_the_last_ones_summer(study):
    birds = study[1]
    first, second = birds.query("year == 1"), birds.query("year == 2 and id <= 30000")
    assert birds["S1"].all()
    assert_binomial(len(first), 30_000, 0.6 * 0.9)
    assert set(first.query("S2 == 1")["id"]) == set(second["id"]) & set(first["id"])


def test_the_truth_table_agrees_with_the_individuals(study):
    result, birds = study
    both = birds.merge(result.individuals, on=["replicate", "year", "id"], how="left")
    assert both["age_y"].notna().equals(both["survived"] == 1)
    both = both.query("survived == 1")
    for name in ("strategy", "fledged", "sex", "age"):
        assert list(both[f"{name}_x"]) == list(both[f"{name}_y"])


def test_a_wrecks_victims_are_last_seen_before_it():
    wreck = {"probability": 1, "resident_survival": 0, "occasion": 12}
    changes = {"wreck": wreck, "observer.detection": [1] * 17, "years": 1, "schedule": []}
    tables = abm.run("shag-buchan", changes, replicates=1, seed=1).tables
    residents = tables["encounters"][tables["ringed"]["strategy"] == "resident"]
    assert np.unique(residents[WINTER], axis=0).tolist() == [[1] * 11 + [0] * 6]


def test_watching_changes_no_bird():
    watched, unwatched = (
        abm.run("shag", {"observer.ringed_share": share}, years=5, replicates=2, seed=1)
        for share in (1, 0)
    )
    assert watched.census.equals(unwatched.census)
    assert set(watched.tables["ringed"]["year"]) == {4, 5}
    assert unwatched.tables == {}


def test_mark_files_hold_the_same_histories_and_are_replaced_whole(tmp_path):
    options = {"seed": 1, "out": tmp_path, "report": False, "overwrite": True}
    abm.run("shag-buchan", replicates=3, **options)
    abm.run("shag-buchan", replicates=2, **options)
    assert len(list((tmp_path / "encounters").iterdir())) == 4
    rows = pd.read_csv(tmp_path / "encounters.csv").query("replicate == 1 and year == 2")
    lines = (tmp_path / "encounters/replicate-1-year-2.inp").read_text().splitlines()
    parsed = [re.fullmatch(r"/\* (\d+) \*/ ([01]{19}) 1;", line).groups() for line in lines]
    histories = rows[["S1", *WINTER, "S2"]].astype(str).agg("".join, axis=1)
    assert parsed == list(zip(rows["id"].astype(str), histories, strict=True))
