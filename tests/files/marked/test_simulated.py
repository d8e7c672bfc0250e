"""The fits read a run's `marked.csv` as it is written, and recover its rates."""

import json

import pytest
from scipy import stats

import abm
from tests.support import ALPHA, partmig

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

BIRDS = {
    "model": "lifecycle",
    "years": 12,
    "replicates": 2,
    "seed": 1,
    "seasons": ["summer", "winter"],
    "ages": {"chick": 0, "adult": 1},
    "tactics": {"bold": "home", "shy": "home"},
    "start": 3000,
    "choice": {
        "mood": {
            "season": "summer",
            "rule": "markov",
            "switch": {"bold": {"shy": 0.3}, "shy": {"bold": 0.1}},
        }
    },
    "births": {"nesting": {"season": "summer", "rate": {"adult": 0.4}}},
    "survival": {"cold": {"season": "winter", "rate": 0.8}},
    "survey": {"rings": {"season": "summer", "mark": 300, "detection": 0.6}},
}
HEADER = "replicate,year,id,mother,father,age,sex,tactic\n"
FIRST = {"replicate": 0}


def written(folder, changes):
    abm.run(BIRDS, changes, out=folder, report=False, theory=False, workers=1)
    return folder / "marked.csv"


def assert_recovers(estimates, parameter, truths):
    rows = [row for row in estimates if row["parameter"] == parameter]
    for row, truth in zip(rows, truths, strict=True):
        assert row["se"] < 0.03
        assert abs(row["estimate"] - truth) < stats.norm.isf(ALPHA / 2) * row["se"], row


def file_of(folder, rows):
    """Each row is a replicate, a year, an id and an age."""
    lines = (f"{run},{year},{who},,,{age},female,bold\n" for run, year, who, age in rows)
    (file := folder / "marked.csv").write_text(HEADER + "".join(lines))
    return file


def test_the_command_recovers_survival_and_detection_and_pools_no_replicates(tmp_path):
    file = written(tmp_path, {})
    done = partmig("fit", "cmr", file, "--where", "replicate=0", "--json")
    estimates = json.loads(done.stdout)["estimates"]
    assert_recovers(estimates, "survival", [0.8])
    assert_recovers(estimates, "detection", [0.6])
    for fit in (abm.fit_cmr, abm.fit_multistate):
        with pytest.raises(abm.InputError, match=r"2 replicates.*--where replicate=0"):
            fit(file)
    assert not {"tactic", "age", "mother", "father"} & set(abm.read_histories(file, where=FIRST))
    with pytest.raises(abm.InputError, match="tactic changes between its sightings"):
        abm.fit_cmr(file, where=FIRST | {"tactic": "shy"})
    with pytest.raises(abm.InputError, match="leave out --period"):
        abm.fit_cmr(file, where=FIRST, period=365)


@pytest.mark.parametrize(
    ("changes", "detection"),
    [
        ({"survey.rings.every": 2}, 0.6),
        ({"survey.tags": {"season": "summer", "mark": 50, "detection": 0.5}}, 0.8),
    ],
)
def test_survival_is_yearly_however_many_surveys_a_year_has(tmp_path, changes, detection):
    estimates = abm.fit_cmr(written(tmp_path, changes), where=FIRST).data["estimates"]
    assert_recovers(estimates, "survival", [0.8])
    assert_recovers(estimates, "detection", [detection])


def test_age_is_the_true_age_and_not_the_time_since_marking(tmp_path):
    file = written(tmp_path, {"survival.cold.rate": {"chick": 0.5, "adult": 0.9}})
    fit = abm.fit_cmr(file, where=FIRST, survival="~age", age_classes=[1])
    assert_recovers(fit.data["estimates"], "survival", [0.5, 0.9])


def test_the_states_are_the_tactics(tmp_path):
    file = written(tmp_path, {"survey.rings.detection": {"bold": 0.8, "shy": "0.5 * 0.8"}})
    estimates = abm.fit_multistate(file, where=FIRST).data["estimates"]
    assert_recovers(estimates, "detection", [0.8, 0.4])
    assert_recovers(estimates, "transition", [0.7, 0.3, 0.1, 0.9])


def test_other_replicates_show_the_years_in_which_nobody_was_seen(tmp_path):
    rows = [(0, 4, 7, 0), (0, 8, 7, 4), *((1, year, 7, year) for year in (2, 4, 6, 8, 10))]
    table = abm.read_histories(file_of(tmp_path, rows), where=FIRST)
    assert table["history"].tolist() == ["1.0.1.0"]


def test_a_year_that_no_replicate_has_gets_a_warning(tmp_path):
    file = file_of(tmp_path, [(0, 1, 7, 0), (0, 2, 7, 1), (0, 4, 7, 3)])
    with pytest.warns(UserWarning, match="no replicate has a row in year 3"):
        assert abm.read_histories(file)["history"].tolist() == ["11.1"]


def test_nothing_is_guessed_of_ages_or_years(tmp_path):
    """In a field file, 0 and 1 could say who was seen, and years 1 and 50 be of two centuries."""
    file = file_of(tmp_path, [(0, 2, 7, 1), (0, 1, 7, 0), (0, 1, 8, 0), (0, 2, 8, 1)])
    table = abm.read_histories(file)
    assert table[["history", "initial_age"]].to_numpy().tolist() == [["11", 0]] * 2
    file = file_of(tmp_path, [(0, 1, 7, 0), (0, 50, 8, 0)])
    assert abm.read_histories(file)["history"].str[0].tolist() == ["1", "0"]


def test_a_sweeps_points_are_not_pooled(tmp_path):
    vary = {"survey.rings.every": [1, 2]}
    result = abm.sweep(BIRDS, vary, years=4, workers=1, theory=False)
    result.tables["marked"].to_csv(file := tmp_path / "all.csv", index=False)
    with pytest.raises(abm.InputError, match=r"2 points.*--where point=0"):
        abm.read_histories(file, where=FIRST)
    table = abm.read_histories(file, where=FIRST | {"point": 1})
    assert set(table["history"]) == {"1.0", "1.1", "0.1"}
