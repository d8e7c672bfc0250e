"""Marking surveys note the right animals, and change nothing else."""

import copy

import pandas as pd
import pytest
from scipy import special

import abm
from abm.browser.watch.live import LiveRun
from abm.models.lifecycle.model import LifecycleModel
from tests.support import assert_binomial, assert_mean

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

COLUMNS = ["replicate", "year", "id", "mother", "father", "age", "sex", "tactic"]
STILL = {"model": "lifecycle", "tactics": {"bold": "home", "shy": "home"}}
STILL |= {"start": {"bold": 300, "shy": 100}}
"""Nobody is born, and nobody dies."""
HERD = {
    "model": "lifecycle",
    "years": 8,
    "seed": 1,
    "seasons": ["summer", "winter"],
    "sexes": ["female", "male"],
    "ages": {"calf": 0, "adult": 1},
    "ranges": {"low": {"capacity": 400}, "high": {"capacity": 400}},
    "tactics": {"resident": "low", "migrant": {"summer": "high", "winter": "low"}},
    "start": 300,
    "weather": {"snow": {"sd": 1, "autocorrelation": 0.5}},
    "traits": {
        "boldness": {"permanent_variance": 1, "yearly_variance": 1},
        "vigour": {"permanent_variance": 1, "yearly_variance": 1},
    },
    "choice": {
        "spring": {"season": "summer", "rule": "markov", "switch": {"resident": {"migrant": 0.2}}}
    },
    "births": {"calving": {"season": "summer", "rate": {"adult": 0.7}, "effects": {"density": -1}}},
    "survival": {"cold": {"season": "winter", "rate": 0.8, "effects": {"vigour": 1, "snow": -1}}},
}
RINGS = {"survey.rings": {"season": "summer", "mark": 30, "detection": 0.6}}
TWO_SURVEYS = RINGS | {"survey.tags": {"season": "winter", "mark": {"calf": 5}, "every": 2}}
RULE = {"season": "winter", "rule": "proportion", "proportion": 0.1}


def run(scenario, changes, **options):
    return abm.run(scenario, changes, theory=False, **{"seed": 1, "workers": 1} | options)


def marked(scenario, changes, **options):
    return run(scenario, changes, **options).tables["marked"]


def markings(rows):
    return rows.drop_duplicates(["replicate", "id"])


def test_each_class_gets_its_number_of_marks_until_none_is_unmarked():
    rows = marked(STILL, {"survey.rings.mark": {"bold": 10, "shy": 40}}, years=4)
    assert list(rows) == COLUMNS
    new = markings(rows).groupby(["tactic", "year"]).size()
    assert new["bold"].to_dict() == {1: 10, 2: 10, 3: 10, 4: 10}
    assert new["shy"].to_dict() == {1: 40, 2: 40, 3: 20}
    assert rows.groupby("year").size().tolist() == [50, 100, 130, 140]


def test_one_number_is_a_total_that_is_caught_at_random_and_rounded_fairly():
    rows = marked(STILL, {"survey.rings.mark": 100.25}, years=1, replicates=400)
    assert_binomial((rows.groupby("replicate").size() == 101).sum(), 400, 0.25)
    rows = marked(STILL, {"survey.rings.mark": 100}, years=1, replicates=400)
    shy = (rows["tactic"] == "shy").groupby(rows["replicate"]).sum()
    assert_mean(shy, 25)
    assert_mean((shy - 25) ** 2, 100 * 0.25 * 0.75 * 300 / 399)


def test_sightings_are_binomial_and_owe_nothing_to_earlier_years_or_other_surveys():
    surveys = {"survey.a": {"mark": 400, "detection": 0.3}}
    rows = marked(STILL, surveys, years=3, replicates=300).query("year > 1")
    seen = rows.groupby(["replicate", "year"]).size()
    assert_mean(seen, 120)
    assert_mean((seen - 120) ** 2, 84)
    assert_binomial(rows.duplicated(["replicate", "id"]).sum(), 400 * 300, 0.09)
    surveys["survey.b"] = {"mark": 0, "detection": 0.5}
    rows = marked(STILL, surveys, years=2, replicates=30).query("year == 2")
    assert_binomial(rows.duplicated(["replicate", "id"]).sum(), 400 * 30, 0.15)


def test_detection_follows_a_table_of_formulas():
    changes = {
        "weather.snow.sd": 1,
        "states.size.start": "normal(0, 1)",
        "survey.rings": {"mark": 400, "detection": {"bold": "logistic(2 * size - snow)"}},
    }
    result = run(STILL, changes, years=30, individuals=True)
    rows = result.individuals.query("year > 1").merge(result.census[["year", "snow"]])
    rows = rows.merge(result.tables["marked"][["year", "id"]].assign(seen=1), "left").fillna(
        {"seen": 0}
    )
    assert not rows.query("tactic == 'shy'")["seen"].any()
    bold = rows.query("tactic == 'bold'")
    residuals = bold["seen"] - special.expit(2 * bold["size"] - bold["snow"])
    for weights in (1, bold["size"], bold["snow"]):
        assert_mean(residuals * weights, 0)


@pytest.mark.parametrize(("formula", "year"), [("0.3 * year", 4), ("0.7 + 0.5 * shy", 1)])
def test_a_chance_above_1_stops_the_run(formula, year):
    with pytest.raises(abm.PartmigError, match=rf"year {year}: survey.rings.detection = .* 1\.2"):
        run(STILL, {"survey.rings": {"mark": 400, "detection": formula}}, years=5)


def test_surveys_share_their_marks_and_keep_to_their_years():
    surveys = {"survey.a": {"mark": 10, "every": 2}, "survey.b": {"mark": 1, "every": 3}}
    rows = marked(STILL, surveys, years=6)
    assert rows.groupby("year").size().to_dict() == {2: 10, 3: 11, 4: 21, 6: 31 + 32}
    assert rows["id"].nunique() == 32


def test_rows_are_those_of_the_individuals_though_nothing_else_needs_a_pedigree():
    changes = {"survey.rings": {"season": "winter", "mark": 30, "detection": 0.6}}
    rows = marked(HERD, changes, replicates=2)
    result = run(HERD, changes, replicates=2, individuals=True)
    pd.testing.assert_frame_equal(rows, result.tables["marked"])
    theirs = rows[COLUMNS[:3]].merge(result.individuals[COLUMNS])
    pd.testing.assert_frame_equal(rows, theirs, check_dtype=False)
    is_founder = rows["id"] <= 300
    assert 0 < is_founder.mean() < 1
    assert rows["age"].max() > 5
    for parent in ("mother", "father"):
        assert (rows[parent].isna() == is_founder).all()


def test_a_herd_of_females_has_mothers_and_no_fathers():
    changes = RINGS | {"sexes": ["female"], "traits.vigour.genetic_variance": 1}
    rows = marked(HERD, changes)
    assert rows["mother"].notna().any()
    assert rows["father"].isna().all()


@pytest.mark.parametrize(
    ("changes", "detection"),
    [
        ({}, 0.6),
        ({}, "logistic(boldness + snow + was_migrant + with_young + last_density + 0.1 * age)"),
        ({"homogeneous": True}, "logistic(boldness)"),
        ({"survival.cold.effects.snow_lag2": 0}, "logistic(snow_lag2)"),
        ({"sexes": ["female"]}, 0.6),
        (
            {"hunt.cull": RULE, "survey.air": {"season": "summer", "columns": {"seen": 1}}},
            0.6,
        ),
    ],
)
def test_marking_changes_no_census(changes, detection):
    plain = run(HERD, changes, replicates=3)
    marking = run(HERD, changes | TWO_SURVEYS | {"survey.rings.detection": detection}, replicates=3)
    assert "marked" not in plain.tables
    pd.testing.assert_frame_equal(plain.census, marking.census)
    pd.testing.assert_frame_equal(plain.tables["rates"], marking.tables["rates"])


def test_a_formula_that_would_change_the_census_is_refused(tmp_path):
    (file := tmp_path / "ice.csv").write_text("year,ice\n2001,1\n2002,2\n2003,0\n")
    cases = {
        "snow_lag1": {},
        "last_density": {"homogeneous": True},
        "ice_lag1": {"weather.snow.autocorrelation": 0, "weather.ice.file": str(file)},
    }
    for name, changes in cases.items():
        changes |= RINGS | {"survey.rings.detection": f"logistic({name})"}
        with pytest.raises(abm.InputError, match=f"rings.detection is alone in reading {name}"):
            abm.load_scenario(HERD, changes)


def test_no_rate_can_read_the_marks():
    with pytest.raises(abm.InputError, match=":marked"):
        abm.load_scenario(HERD, RINGS | {"survival.cold.rate": "0.5 * `:marked`"})


def test_a_saved_model_goes_on_with_its_marks(tmp_path):
    model = LifecycleModel(abm.load_scenario(HERD, TWO_SURVEYS))
    for _ in range(3):
        model.step()
    model.save(tmp_path / "herd.zip")
    whole = marked(HERD, TWO_SURVEYS)
    pd.testing.assert_frame_equal(marked(tmp_path / "herd.zip", {}), whole)
    for later in (abm.load_model(tmp_path / "herd.zip"), copy.deepcopy(model)):
        while later.running:
            later.step()
        rows = pd.concat(later.tables["marked"], ignore_index=True)
        pd.testing.assert_frame_equal(rows, whole.drop(columns="replicate"), check_dtype=False)


def test_workers_resuming_and_loading_give_the_same_table(tmp_path):
    whole = marked(HERD, TWO_SURVEYS, replicates=6)
    run(HERD, TWO_SURVEYS, replicates=2, out=tmp_path, report=False)
    run(HERD, TWO_SURVEYS, replicates=6, out=tmp_path, report=False, workers=2)
    pd.testing.assert_frame_equal(abm.load(tmp_path).tables["marked"], whole)
    written = pd.read_csv(tmp_path / "marked.csv", dtype=whole.dtypes.to_dict())
    pd.testing.assert_frame_equal(written, whole)


def test_a_sweep_has_points_and_a_run_with_no_marks_has_an_empty_file(tmp_path):
    scenario = abm.load_scenario(HERD, RINGS)
    vary = {"survey.rings.mark": [0, 30]}
    rows = abm.sweep(scenario, vary, replicates=2, workers=1, theory=False).tables["marked"]
    assert set(rows["point"]) == {1}
    pd.testing.assert_frame_equal(rows[COLUMNS], marked(HERD, RINGS, replicates=2))
    run(scenario, {"survey.rings.mark": 0}, out=tmp_path, report=False)
    assert (tmp_path / "marked.csv").read_text() == ",".join(COLUMNS) + "\n"


def test_marking_can_be_scheduled():
    schedule = [{"key": "survey.rings.mark", "year": 2, "value": 0}]
    schedule += [{"key": "survey.rings.detection", "year": 3, "value": "shy"}]
    rows = marked(STILL, {"survey.rings.mark": 50, "schedule": schedule}, years=4)
    assert markings(rows)["year"].tolist() == [1] * 50 + [2] * 50
    assert set(rows.query("year == 4")["tactic"]) == {"shy"}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"survey.rings.sample": 10}, "rings.sample cannot be given with mark"),
        ({"survey.rings.cv": 0.0}, "rings.cv cannot be given with mark"),
        ({"survey.rings.autocorrelation": 0.5}, "rings.autocorrelation cannot be given with"),
        ({"survey.rings.hunt": "cull"}, "rings.hunt cannot be given with mark"),
        ({"survey.rings.latest.seen": 5}, "rings.latest cannot be given with mark"),
        ({"survey.rings.headers.seen": "N"}, "rings.headers cannot be given with mark"),
        ({"survey.rings.columns.seen": 1}, "rings.columns cannot be given with mark"),
        ({"survey.rings.mark": -1}, "rings.mark must be 0 or more"),
        ({"survey.rings.mark": {"pup": 1}}, "rings.mark: pup is not"),
        ({"survey.rings.detection": 1.5}, "rings.detection must be a chance"),
        ({"survey.rings.detection": "fog"}, "rings.detection.*fog"),
        ({"survey.rings.detection": "normal(0.5, 0.1)"}, "rings.detection.*normal"),
        ({"survey.air.season": "summer"}, "air.columns needs a column, unless the survey has mark"),
        ({"hunt.cull": RULE}, "needs a survey that is a count, and the scenario has none"),
        ({"hunt.cull": RULE | {"survey": "rings"}}, "rings is not a survey that is a count"),
    ],
)
def test_what_means_nothing_for_marking_is_refused_by_name(changes, words):
    with pytest.raises(abm.InputError, match=words):
        abm.load_scenario(abm.load_scenario(HERD, RINGS), changes)


@pytest.mark.parametrize("detection", [0, 1.5, "0.5", {"bold": 0.5}])
def test_a_counts_detection_is_still_one_share(detection):
    with pytest.raises(abm.InputError, match=r"survey\.air\.detection must be"):
        abm.load_scenario(STILL, {"survey.air": {"columns": {"n": 1}, "detection": detection}})


def test_idle_marking_and_two_seasons_get_warnings():
    def cautions(changes):
        return " ".join(abm.load_scenario(HERD, changes).cautions())

    assert "survey" not in cautions(RINGS)
    assert "boldness" not in cautions(RINGS | {"survey.rings.detection": "logistic(boldness)"})
    assert "survey.rings sees nobody" in cautions(RINGS | {"survey.rings.mark": 0})
    assert "survey.rings and survey.tags are in different seasons" in cautions(TWO_SURVEYS)


def test_the_theory_is_the_same_with_marking():
    changes = {"hunt.cull": RULE, "survey.air": {"season": "summer", "columns": {"seen": 1}}}
    rings = RINGS | {"survey.rings.detection": "0.5 * orphan"}
    calm = {key: value for key, value in HERD.items() if key != "traits"}
    calm["survival"] = {"cold": {"season": "winter", "rate": 0.95}}
    plain = abm.theory(calm, changes)
    assert plain["total"] > 0
    assert abm.theory(calm, rings | changes) == plain


def test_the_description_has_it_and_fit_herd_refuses_it(tmp_path):
    scenario = abm.load_scenario(HERD, RINGS | {"survey.rings.detection": "logistic(snow)"})
    text = abm.describe(scenario)
    assert "unmarked animals is marked at random" in text
    assert "Its `detection` is `logistic(snow)`" in text
    assert "Each marking or sighting" in text
    (data := tmp_path / "counts.csv").write_text("year,seen\n2001,100\n2002,90\n")
    with pytest.raises(abm.InputError, match=r"cannot follow survey\.rings, which marks"):
        abm.fit_herd(scenario, data=data)


def test_the_dashboard_changes_the_number_marked():
    live = LiveRun(STILL | {"seed": 1, "survey": {"rings": {"mark": 10}}})
    live.step()
    live.change("survey.rings.mark", "25")
    live.step()
    rows = pd.concat(live._model.tables["marked"])
    assert rows.groupby("year").size().tolist() == [10, 35]


@pytest.mark.slow
def test_validation_enlarges_the_herd_and_lists_the_survey_as_unchecked():
    rings = {"mark": 10, "every": 2, "detection": "sum(1) / 1000"}
    changes = {"years": 3, "survival.cold.rate": 0.8, "survey.rings": rings}
    result = abm.validate(STILL, changes, quick=True)
    assert result["passed"]
    assert "survey.rings, since the checks are of the census" in str(result)


@pytest.mark.slow
def test_dask_gives_the_same_table():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        address = cluster.scheduler_address
        remote = marked(HERD, TWO_SURVEYS, replicates=4, workers=None, scheduler=address)
    pd.testing.assert_frame_equal(remote, marked(HERD, TWO_SURVEYS, replicates=4))
