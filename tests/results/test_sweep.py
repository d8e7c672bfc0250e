import csv

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import abm
from abm.results.estimates import difference_table
from abm.runs import pieces, tables
from tests.support import assert_binomial, assert_mean, capacities, partmig

SMALL = capacities(300)


def row(table, point, outcome):
    return table.set_index(["point", "outcome"]).loc[point, outcome]


def test_each_point_is_the_run_with_those_settings():
    vary = {"lowland.capacity": [200, 400], "years": [3, 5]}
    result = abm.sweep("threshold", vary, replicates=3, seed=1)
    for point, census in result.census.groupby("point"):
        changes = result.design.loc[point, list(vary)].to_dict()
        alone = abm.run("threshold", changes, replicates=3, seed=1)
        assert (census[list(vary)] == list(changes.values())).all(axis=None)
        assert census[alone.census.columns].reset_index(drop=True).equals(alone.census)
        assert row(result.summary, point, "total")["theory"] == alone.summary.at["total", "theory"]


def test_the_summary_and_the_differences_are_those_of_the_census():
    changes = SMALL | {"environment.winter_mortality_cv": 0.8}
    result = abm.sweep("threshold", {"harvest.lowland": [0, 0.05]}, changes, years=20, seed=2)
    late = result.census.query("year >= 16").groupby(["point", "replicate"]).mean()
    unhunted, hunted = late.loc[0], late.loc[1]
    total = row(result.summary, 1, "total")
    interval = stats.ttest_1samp(hunted["total"], 0).confidence_interval()
    assert (total["low"], total["high"]) == pytest.approx(interval)
    assert [total["q05"], total["median"]] == pytest.approx(
        np.quantile(hunted["total"], [0.05, 0.5])
    )
    means = [row(result.summary, 1, name)["mean"] for name in ("yield", "bag")]
    spring, shot = hunted[["lowland_residents", "shot_lowland"]].mean()
    assert means == pytest.approx([0.05 * spring, shot])

    gap = row(result.differences, 1, "total")
    paired = stats.ttest_rel(hunted["total"], unhunted["total"]).confidence_interval()
    assert (gap["low"], gap["high"]) == pytest.approx(paired)
    assert gap["sd"] < total["sd"], "shared weather should cancel"


def test_risk_and_time_to_extinction_are_those_of_a_pure_death_process():
    dying = {"lowland.initial": 3, "lowland.recruitment": 1e-9}
    vary = {"lowland.winter_mortality": [0.3]}
    result = abm.sweep(
        "threshold", vary, dying | {"highland.recruitment": 1e-9}, years=6, replicates=600, seed=3
    )
    gone = (1 - np.exp(-0.3 * np.arange(7))) ** 3
    risk, year = (row(result.summary, 0, name) for name in ("extinct", "extinction_year"))
    assert_binomial(year["n"], 600, gone[-1])
    exact = stats.binomtest(int(year["n"]), 600).proportion_ci()
    assert (risk["low"], risk["high"]) == pytest.approx(exact)
    assert_mean(
        result.outcomes["extinction_year"].dropna(), np.diff(gone) @ np.arange(1, 7) / gone[-1]
    )
    assert_mean(result.outcomes["persistence"], (1 - gone[:-1]).sum())


def test_a_floor_counts_any_year_after_the_burn_in():
    start = {"lowland.initial": 3000, "harvest.lowland": 0.5, "harvest.highland": 0.5}
    start["schedule"] = [
        {"year": 6, "key": f"harvest.{side}", "value": 0} for side in ("lowland", "highland")
    ]
    early, during, late = (
        abm.run("ideal-free", start, years=50, floor=1000, burn_in=b, seed=1) for b in (None, 6, 40)
    )
    assert early.outcomes["extinct"].all()
    assert "already below the floor" in during.notes[0]
    assert not late.outcomes["extinct"].any()
    assert late.summary.at["total", "mean"] == pytest.approx(
        late.census.query("year >= 40")["total"].mean()
    )


@pytest.mark.parametrize("chances", [(0.02, 0.0), (0.3, 0.1)])
def test_paired_risks_have_honest_intervals(chances):
    draws = np.random.default_rng(1).random((2000, 40))
    covered = 0
    for weather in draws[:300]:
        events = np.concatenate([weather < chance for chance in chances])
        outcomes = pd.DataFrame({"point": np.repeat([0, 1], 40), "extinct": events})
        gap = difference_table(outcomes, [0, 0]).iloc[0]
        covered += gap["low"] <= chances[1] - chances[0] <= gap["high"]
    assert stats.binomtest(covered, 300, 0.95, "less").pvalue > 1e-5


def test_replicates_are_added_until_the_precision_is_reached(tmp_path):
    def sweep(precision, **options):
        options = {"years": 5, "seed": 1, "report": False, "precision": precision} | options
        return abm.sweep("threshold", {"barrier.cost": [0, 0.1]}, SMALL, **options)

    rough = sweep("total=2%", out=tmp_path).scenario.replicates
    result = sweep("total=1%", out=tmp_path)
    totals = result.summary.query("outcome == 'total'")
    reach = ((totals["high"] - totals["mean"]) / totals["mean"]).max()
    assert rough < result.scenario.replicates
    assert 0.007 < reach <= 0.01
    assert result.census.equals(sweep("total=1%").census)
    with pytest.warns(UserWarning, match="not reached in 30 replicates"):
        assert "not reached" in sweep("extinct=0.01", max_replicates=30).notes[0]


@pytest.mark.parametrize(
    ("preset", "vary", "outcome"),
    [
        ("shag-buchan", {"climate.sequence": [["good"], ["poor"]]}, "migrant_share"),
        ("moose", {"ticks.initial_load": [0, 20_000]}, "total"),
        ("vega", {"hunting.calves": "0.2:0.6:2"}, "yield"),
        ("utah", {"harvest.share": "0,0.1"}, "yield"),
    ],
)
def test_every_model_can_be_swept(tmp_path, preset, vary, outcome):
    result = abm.sweep(preset, vary, years=4, replicates=6, seed=1, out=tmp_path)
    gap = row(result.differences, 1, outcome)
    assert gap["low"] * gap["high"] > 0
    assert len(pd.read_csv(tmp_path / "census.csv")) == len(result.census) == 60
    assert abm.sweep(tmp_path / "study.toml").census.equals(result.census)
    if preset == "moose":
        assert result.census["mean_load"].isna().tolist() == [True] * 30 + [False] * 30


def test_how_the_tables_are_cut_into_parts_changes_nothing(tmp_path, monkeypatch):
    def sweep(**options):
        return abm.sweep("vega", {"males.born": [4, 9]}, years=45, replicates=9, seed=1, **options)

    whole = sweep()
    monkeypatch.setattr(pieces, "ROWS_AT_ONCE", 7)
    monkeypatch.setattr(tables, "ROWS_AT_ONCE", 100)
    assert sweep(out=tmp_path, report=False).summary.equals(whole.summary)
    assert whole.outcomes["lifetime_calves"].notna().all()


def test_treatments_branch_from_one_saved_burn_in(tmp_path):
    done = partmig("save", "threshold", tmp_path / "burn-in", "--years", 6, "--seed", 1)
    assert done.returncode == 0, done.stderr
    options = {"years": 12, "replicates": 3}
    result = abm.sweep(
        tmp_path / "burn-in", {"barrier.cost": [0, 0.3]}, **options, out=tmp_path / "a"
    )
    totals = result.census.pivot(index="year", columns=["point", "replicate"], values="total")
    assert (totals.loc[:6].nunique(axis=1) == 1).all()
    assert totals.loc[12].is_unique
    assert (
        totals[0, 0].tolist()
        == abm.run("threshold", years=12, replicates=1, seed=1).census["total"].tolist()
    )
    assert abm.sweep(tmp_path / "a/study.toml").census.equals(result.census)
    with pytest.raises(abm.InputError, match="years beyond"):
        abm.run(tmp_path / "burn-in")
    with pytest.raises(abm.InputError, match="from 7 to 12 years, after the saved past"):
        abm.run(tmp_path / "burn-in", years=12, burn_in=6)


LABELS = ["=1+1", "+x", "-x", "@SUM(A1)", "<script>alert(1)</script>", r"$\bad$ _é, \"q\""]


def test_a_study_file_runs_and_its_labels_stay_text(tmp_path):
    named = "".join(
        f"[treatments.'{x}']\nharvest.lowland = {i / 50}\n" for i, x in enumerate(LABELS)
    )
    study = 'scenario = "threshold"\nyears = 3\nreplicates = 2\n[vary]\nmigration.mean = [-1, 1]\n'
    (tmp_path / "study.toml").write_text(study + named, encoding="utf-16")
    done = partmig("sweep", "study.toml", "--years", 2, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    folder = tmp_path / "results/study"
    for name in ("census", "summary", "differences"):
        with (folder / f"{name}.csv").open(encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
        assert {r["treatment"] for r in rows} == {"'" * (x[0] in "=+-@") + x for x in LABELS}
        assert {r["migration.mean"] for r in rows} == {"-1", "1"}
    assert "<script>" not in (folder / "report.html").read_text("utf-8")
    result = abm.load(folder)
    assert (list(result.design["treatment"].unique()), result.scenario.years) == (LABELS, 2)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('scenario = "vega"\nreplicats = 3', "the nearest is replicates"),
        ('scenario = "vega"\nseed = "1"', "seed must be a whole number"),
        ('scenario = "vega"\nformat = 2', "upgrade partmig"),
        ('scenario = "vega"\n[treatments]\na = 1', "must be a table of changes"),
        ("[vary]\nyears = [1, 2]", "names its scenario"),
    ],
)
def test_a_bad_study_file_is_refused(tmp_path, text, message):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(abm.InputError, match=message):
        abm.sweep(tmp_path / "study.toml")


def test_a_varied_climate_is_felt_on_one_scale(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    snow = np.array([10, 20, 30, 15, 25, 20])
    for name, days in (("a.csv", snow), ("b.csv", snow + 14)):
        pd.DataFrame({"year": range(2000, 2006), "snow_days": days, "summer_rain": snow}).to_csv(
            name
        )
    options = {"years": 3, "replicates": 2, "seed": 1, "report": False}
    files = abm.sweep("utah", {"weather.file": "a.csv,b.csv"}, **options, out="out")
    scores = files.census.groupby("point")["snow_days_lagged"].mean()
    assert scores[1] - scores[0] == pytest.approx(14 / snow.std(ddof=1))
    assert abm.sweep("out/study.toml").census.equals(files.census)
    steady = {"weather.snow_days.sd": [0.0], "weather.snow_days.mean": [12, 44]}
    drawn = abm.sweep("utah", steady, **options).census.groupby("point")["snow_days_lagged"].mean()
    assert drawn.tolist() == [-1, 1]  # The scenario's own mean is 28, and its SD 16.


def test_a_treatment_is_compared_with_the_same_setting_under_the_baseline():
    treatments = {"none": {}, "road": {"barrier.cost": 0.1}}
    changes = SMALL | {"barrier.cost": 0.01}
    result = abm.sweep(
        "threshold", {"harvest.lowland": [0, 0.1]}, changes, treatments=treatments, years=2
    )
    pairs = result.differences.query("outcome == 'total'")[["point", "baseline"]]
    assert pairs.to_numpy().tolist() == [[1, 0], [2, 0], [3, 1]]
    assert result.design["barrier.cost"].tolist() == [0.01, 0.01, 0.1, 0.1]


def test_designs_that_would_mislead_are_warned_of():
    changes = SMALL | {"years": 1, "schedule": [{"key": "barrier.cost", "year": 0, "value": 0}]}
    with pytest.warns(UserWarning, match="schedule changes barrier.cost again"):
        abm.sweep("threshold", {"barrier.cost": [0.1, 0.2]}, changes)
    with pytest.warns(UserWarning, match="only the values 0 and 0.1"):
        abm.sweep("threshold", {"schedule.0.value": (0, 0.1)}, changes, design="lhs", points=2)
