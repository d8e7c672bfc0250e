"""A fit's record reaches the reports, risks are judged, and ties are called ties."""

import json
import warnings

import numpy as np
import pandas as pd
import pytest

import abm
from abm.browser.watch.controls import controls_of
from abm.report import ties
from abm.report.decision import verdicts
from abm.scenario.writing import parameter_rows
from abm.text import percent
from tests.report.reading import download, opening_of, text_of

pytestmark = pytest.mark.filterwarnings("ignore:The fit warns", "ignore:The recent years")

HERD = {
    "model": "lifecycle",
    "years": 6,
    "seed": 1,
    "start": 40,
    "ranges": {"home": {"ceiling": 500}},
    "births": {"calving": {"rate": 0.25}},
    "survival": {"winter": {"rate": 0.8}},
    "hunt": {"autumn": {"rate": 0.01}},
}
RECENT = {"survival.winter.rate": 0.65}
FIT = {
    "title": "Hill <b>caribou</b>",
    "data": "hill.csv",
    "last_year": 2022,
    "findings": ["The herd is steady."],
    "warnings": ["Calves are <i>poorly</i> known."],
    "methods": "A model was fitted.",
    "priors": [["parameter", "prior"], ["survival", "wide"]],
    "history": [[2020, 45.0, 37.0, 58.0], [2022, 40.0, 33.0, 50.0]],
    "counts": [{"name": "aerial", "values": [[2020, 38.0, 33.0, 43.0]]}],
    "if_recent_years_last": [{"key": key, "value": value} for key, value in RECENT.items()],
}
FITTED = HERD | {"fit": FIT}
ASKED = {"replicates": 40, "floor": 20, "theory": False}
OPTIONS = {"as now": {}, "the same": {}, "cull": {"hunt.autumn.rate": 0.4}}


def test_the_table_changes_no_census_and_is_no_parameter():
    plain, fitted = (abm.run(each, replicates=3) for each in (HERD, FITTED))
    pd.testing.assert_frame_equal(plain.census, fitted.census)
    assert "fit" not in plain.scenario.settings()
    assert list(parameter_rows(fitted.scenario)) == list(parameter_rows(plain.scenario))
    assert controls_of(fitted.scenario).keys() == controls_of(plain.scenario).keys()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"fit.history": [[2020, 1.0]]}, "each row must be a year"),
        ({"fit.history": [[2020, 5.0, 9.0, 1.0]]}, "lower limit is above"),
        ({"fit.last_year": 2021}, "after fit.last_year"),
        ({"fit.priors": [["a", "b"], ["c"]]}, "as many entries"),
        ({"fit.warnings": "one"}, "must be a list"),
        ({"fit.if_recent_years_last.0.key": "survival.winter.rat"}, "nearest is"),
        ({"fit.if_recent_years_last.0.key": "years"}, "may change rates"),
        ({"fit.if_recent_years_last.0.value": 7}, "fit.if_recent_years_last: "),
        ({"unknown.fit.history.0.1.sd": 1}, "fit.history"),
        ({"schedule": [{"key": "fit.title", "year": 1, "value": "x"}]}, "cannot change"),
    ],
)
def test_bad_contents_are_refused(changes, words):
    with pytest.raises(abm.InputError, match=words):
        abm.run(FITTED, changes)


@pytest.mark.parametrize("risk", [0, 1, 5, float("nan"), "low"])
def test_an_acceptable_risk_is_a_chance(risk):
    with pytest.raises(abm.InputError, match="between 0 and 1"):
        abm.run(HERD, acceptable_risk=risk)


def test_a_run_goes_from_records_to_decision(tmp_path):
    result = abm.run(FITTED, **ASKED, acceptable_risk=0.3, out=tmp_path)
    usual = result.risk["risk"].iloc[-1]
    recent = abm.run(HERD, RECENT, **ASKED).risk["risk"].iloc[-1]
    assert usual < recent
    assert opening_of(tmp_path).startswith(
        f"The risk of falling below 20 by 2028 is {percent(usual)}. If the recent years' rates "
        f"last, it is {percent(recent)}."
    )
    text = text_of(tmp_path)
    order = [FIT["title"], FIT["warnings"][0], "Mean of 2027-2028", *FIT["findings"], "Methods"]
    places = [text.index(words) for words in order]
    assert places == sorted(places)
    assert "add --set" not in text

    drawn = download(tmp_path, "history-and-forecast.csv").set_index(["series", "mark"])
    assert drawn.loc[("forecast", "line"), "x"].tolist() == list(range(2022, 2029))
    bars = drawn.loc[[("counts: aerial", "interval of y")], ["x", "low", "high"]]
    assert bars.to_numpy().tolist() == [[2020, 33, 43]]

    loaded = abm.load(tmp_path)
    assert loaded.acceptable_risk == 0.3
    assert loaded._decision.sentences() == result._decision.sentences()
    assert abm.load_scenario(tmp_path / "scenario.toml").fit == result.scenario.fit
    with pytest.warns(UserWarning, match="poorly"):  # The folder is complete already.
        abm.run(FITTED, **ASKED, acceptable_risk=0.3, out=tmp_path)


def test_a_study_judges_its_options_and_calls_a_tie(tmp_path):
    abm.sweep(FITTED, treatments=OPTIONS, **ASKED, acceptable_risk=0.4, out=tmp_path / "a")
    opening = opening_of(tmp_path / "a")
    assert 'is met under "as now" and "the same"; it is not met under "cull"' in opening
    assert 'lowest under "as now" and "the same", which tie' in opening
    assert "If the recent years' rates last, that limit is not met" in opening

    study = tmp_path / "study.toml"
    study.write_text('title = "Three ways"\n' + (tmp_path / "a/study.toml").read_text())
    again = abm.sweep(study, theory=False, out=tmp_path / "a")
    assert again.acceptable_risk == 0.4
    assert "Three ways" in text_of(tmp_path / "a")


def test_a_folder_with_none_of_this_is_stored_as_before(tmp_path):
    abm.run(HERD, out=tmp_path, report=False)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    assert not {"acceptable_risk", "title"} & manifest["asked"].keys()
    assert "[fit]" not in (tmp_path / "scenario.toml").read_text()


def test_an_option_that_sets_a_recent_rate_says_so():
    with pytest.warns(UserWarning, match='"feed" sets survival.winter.rate'):
        abm.sweep(FITTED, treatments={"feed": {"survival.winter.rate": 0.9}}, theory=False)


def test_other_analyses_give_the_warnings_and_the_flag(tmp_path):
    vary = {"births.calving.rate": "0.2:0.3"}
    abm.sensitivity(FITTED, vary, method="morris", samples=4, theory=False, out=tmp_path)
    with warnings.catch_warnings(record=True, action="always") as caught:
        description = abm.describe(FITTED)
    assert FIT["warnings"][0] in description
    for text in (text_of(tmp_path), " ".join(str(each.message) for each in caught)):
        assert FIT["warnings"][0] in text
        assert "--set survival.winter.rate=0.65" in text
    assert "--set" not in " ".join(abm.load_scenario(FITTED, RECENT).cautions())


def test_a_saved_model_keeps_the_record(tmp_path):
    abm.save(FITTED, tmp_path / "past.partmig", years=2)
    result = abm.run(tmp_path / "past.partmig", years=6, **ASKED)
    assert result.scenario.fit.title == FIT["title"]
    assert result._decision.recent_risks["risk"][0] > result._decision.risks["risk"][0]


def test_a_scheduled_change_is_dated_by_the_first_census_that_it_alters():
    schedule = [{"key": "survival.winter.rate", "year": 2, "value": 0.0}]
    result = abm.run(FITTED, {"schedule": schedule}, theory=False)
    first_empty = result.census.query("total == 0")["year"].min()
    words = result._words
    said = words.change(result.scenario.schedule[0], words.calendar)
    assert said.startswith(f"From {2022 + first_empty},")


def test_a_verdict_needs_the_whole_interval():
    risks = pd.DataFrame({"risk_low": [0, 0.01, 0.06], "risk_high": [0.04, 0.09, 0.2]})
    assert verdicts(risks, 0.05).tolist() == ["met", "too close to call", "not met"]


def test_ties_go_by_paired_differences():
    luck = np.arange(20) * 100.0
    wobble = np.resize([5, -5.1], 20)
    values = pd.DataFrame([luck, luck - 1, luck + wobble, luck])
    assert ties.highest(values.mean(axis=1), values) == [0, 2, 3]
