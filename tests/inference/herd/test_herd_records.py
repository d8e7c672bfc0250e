"""`fit herd` reads estimates, ratios, collars and treatments, and says why a herd changed."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import abm
from abm.analyses.fits.herd.inputs import Inputs
from abm.analyses.fits.herd.scenarios import fitted_text, priors_of
from abm.files.tables.reading import Reading
from analytic.inference.herd.surveys import observations
from experiments.make_docs import example
from tests.support import ROOT, assert_mean

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.exists(), reason="the shared files are absent")
HERD = {
    "model": "lifecycle",
    "sexes": ["female", "male"],
    "ages": {"calf": 0, "adult": 1},
    "start": 2000,
    "variables.cull": 0,
    "births.b": {"rate.adult": 0.3},
    "survival.s": {"rate.adult": 0.9, "effects.cull": 0.0},
    "survey.air": {"columns.counted": 1, "cv": 0.05},
    "survey.ratio": {"per.adult.female": 1, "columns.calves.calf": 1, "cv": 0.1},
    "survey.collared": {"collars": 60, "columns.cows.adult.female": 1},
}
UNKNOWN = {"unknown.births.b.rate.sd": 0.08, "unknown.survival.s.rate.sd": 0.05}
ROWS = pd.DataFrame({"year": range(2001, 2007), "counted": 900, "calves": 0.3, "cows": 0.9})


def read(table, folder, changes=None, where=None):
    table.to_csv(folder / "herd.csv", index=False)
    return Inputs(abm.load_scenario(HERD, changes), folder / "herd.csv", Reading(), where or {})


def records(changes, years, seed=1):
    census = abm.run(HERD, changes, years=years, replicates=1, seed=seed, theory=False).census
    return census[1:].astype(float).assign(year=range(2001, 2001 + years))


def fit(table, folder, changes=None, **options):
    table.to_csv(folder / "herd.csv", index=False)
    return abm.fit_herd(HERD, folder / "herd.csv", UNKNOWN | (changes or {}), **options)


def one_wrong(value, usual):
    return [usual, usual, value, usual, usual, usual]


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"calves": one_wrong(31, 0.3)}, "line 4: calves is 31.*percentage"),
        ({"cows": one_wrong(1.02, 0.9)}, "line 4: cows is 1.02, and a survival cannot be above 1"),
        (
            {"cows_died": one_wrong(25, 2), "cows_years": 18.5},
            "line 4: cows_died is 25.*more deaths",
        ),
        ({"cows": np.nan, "cows_died": 2}, "line 2: cows_died and cows_years are needed together"),
        (
            {"counted_lower": one_wrong(950, 800)},
            "line 4: counted_lower is 950.*above its estimate",
        ),
        (
            {"counted_upper": one_wrong(850, 990)},
            "line 4: counted_upper is 850.*below its estimate",
        ),
        ({"herd": list("aaabbb")}, 'line 5: the column herd has several herds.*"herd=a"'),
        ({"valley": list("aaabbb"), "year": [1, 2, 3] * 2}, 'line 5: .*repeated.*"valley=a"'),
        ({"cull": [0, 0, np.nan, 1, 1, 1]}, "cull has no value in 2003, and changes around then"),
    ],
)
def test_what_cannot_be_meant_is_refused_with_its_row_and_column(columns, words, tmp_path):
    with pytest.raises(abm.InputError, match=words):
        read(ROWS.assign(**columns), tmp_path)


def test_no_error_is_taken_as_certainty_and_a_count_of_0_is_data(tmp_path):
    table = ROWS.assign(
        herd="a",
        counted=[900, 900, 900, 900, 900, 0],
        counted_se=[90, 0, np.nan, np.nan, np.nan, 0],
        counted_lower=[np.nan, np.nan, np.nan, 900 - 196, np.nan, np.nan],
        cows=[0.8, 1, 1, 1, 0, np.nan],
        cows_se=[0.1, 0, np.nan, 0.05, 0, np.nan],
        cows_died=[np.nan] * 5 + [3],
        cows_years=[np.nan] * 5 + [21.5],
    )
    both = pd.concat([table, table.assign(herd="b")])
    inputs = read(both, tmp_path, {"survey.air.level": 0.95}, {"herd": "a"})
    seen = observations(abm.load_scenario(HERD).settings(), inputs.table)
    assert seen.is_observed.all()
    assert np.expm1(seen.variances[:, 0]) ** 0.5 * 900.5 == pytest.approx(
        [90, 0, 0, 100, 0, 0], abs=0.01
    )
    assert seen.collars[:, 2] == pytest.approx([16, 60, 60, 20, 60, 21.5])
    assert seen.values[:, 2] == pytest.approx([3.2, 0, 0, 0, 60, 3])


@pytest.mark.parametrize(("mean", "sd"), [(0.85, 0.05), (0.3, 0.15), (0.95, 0.06)])
def test_a_varying_chance_has_the_scenarios_mean_and_sd(mean, sd):
    jax = pytest.importorskip("jax", reason="the extra `fitting` is not installed")
    from analytic.inference.herd.variation import spread_of, varied

    scores = special.ndtri((np.arange(20_000) + 0.5) / 20_000)
    with jax.enable_x64(True):
        rates = np.asarray(varied(mean, spread_of(mean, sd, {}), scores, 0, {}))
    assert (rates.mean(), rates.std()) == pytest.approx((mean, sd), abs=0.004)


def test_the_fit_expects_the_collars_ratios_bags_and_transfers_that_the_agents_give():
    jax = pytest.importorskip("jax", reason="the extra `fitting` is not installed")
    from analytic.inference.herd.records import records_of
    from analytic.inference.herd.surveys import founders_of
    from analytic.inference.herd.year import Year

    changes = {
        "start": 20_000,
        "survival.s.rate.calf": 0.6,
        "survey.collared": {"collars": 2000, "columns.young.calf": 1},
        "hunt.h.quota.adult": 1500,
        "survey.bag": {"hunt": "h", "columns.reported.adult": 1, "detection": 0.6},
        "removal.out.number.adult.male": 700,
        "release.in.number.adult.female": 400,
    }
    scenario = abm.load_scenario(HERD, changes)
    agents = abm.run(scenario, years=1, replicates=60, seed=1, theory=False).census.query(
        "year == 1"
    )
    settings, known = scenario.settings(), ["removed_out", "released_in"]
    data = agents.astype(float).assign(
        reported=900, cows_died=np.nan, young_died=np.nan, cows_se=0, young_se=0
    )
    row = jax.tree.map(lambda x: x[0], records_of(settings, data, known, 60, 60).rows)
    with jax.enable_x64(True):
        found = Year(settings, scenario.plan().outline(), known, {}).live(
            founders_of(settings), None, row
        )
        expected = jax.device_get(found)
    assert_mean(agents["total"], expected.state.sum(), bias=2)
    assert_mean(agents["reported"], 900)
    assert_mean(agents["cows_died"], expected.seen["cows"])
    assert_mean(agents["young_died"], expected.seen["young"])
    assert_mean(np.log(data["calves"] + 0.02), expected.seen["calves"], bias=0.001)


@pytest.mark.slow
def test_a_fall_in_survival_after_the_last_count_is_seen_and_lasts_into_the_forecast(tmp_path):
    fall = {"schedule": [{"year": 15, "key": "survival.s.rate.adult", "value": 0.62}]}
    truth = records(fall, 20)
    table = truth[["year", "counted", "calves", "cows", "cows_se"]].copy()
    table.loc[table["year"] > 2015, "counted"] = np.nan
    found = fit(table, tmp_path, fitted=tmp_path / "now.toml", out=tmp_path / "out", draws=1000)
    survival = [year["rates"]["survival.s.rate.adult"]["median"] for year in found.data["years"]]
    error = (0.62 * 0.38 / 60 / 5) ** 0.5
    assert (np.mean(survival[:15]), np.mean(survival[15:])) == pytest.approx(
        (0.9, 0.62), abs=4 * error
    )
    last = found.data["years"][-1]["total"]
    spread = np.log(last["upper"] / last["lower"]) / 3.29
    assert abs(np.log(truth["total"].iloc[-1] / last["median"])) < 4 * spread < 0.7
    assert found.data["recent"] == ["survival.s"]
    assert found.data["contributions"]["survival.s.rate.adult"] > 0.8
    posterior = pd.read_csv(tmp_path / "out" / "posterior.csv")
    assert posterior.equals(posterior.sort_values(["chain", "iteration"]))
    assert posterior["chain"].nunique() == 4

    ahead = abm.run(tmp_path / "now.toml", years=1, replicates=300, seed=1, theory=False)
    start, end = (ahead.census.query(f"year == {year}") for year in (0, 1))
    assert 0.6 < end["adult"].sum() / start["total"].sum() < 0.8
    assert any("Recent years differ" in caution for caution in ahead.scenario.cautions())


@pytest.mark.slow
def test_a_treatments_effect_and_a_past_release_are_found(tmp_path):
    made = {
        "survival.s": {"rate.adult": 0.82, "effects.cull": 1.0},
        "schedule": [{"year": 10, "key": "variables.cull", "value": 1}],
        "release.more": {"number.adult": 600, "years": [5]},
    }
    truth = records(made, 20)
    table = truth[["year", "counted", "calves", "cows_died", "cows_years"]]
    changes = {
        "unknown.survival.s.effects.cull.sd": 1,
        "release.more": {"number.adult": 600, "years": [2005, 2023]},
    }
    found = fit(
        table.assign(cull=1 * (table["year"] > 2010)),
        tmp_path,
        changes,
        fitted=tmp_path / "now.toml",
        draws=1000,
    )
    gain = special.expit(special.logit(0.82) + 1) - 0.82  # Calves are born before the deaths.
    effect = found.data["treatments"]["cull"]["growth"]
    assert abs(effect["median"] - gain) < 4 * (effect["upper"] - effect["lower"]) / 3.29 < gain
    untreated = truth.set_index("year").at[2010, "total"] * (0.82 + 0.3 / 2) ** 10
    without = found.data["treatments"]["cull"]["total_without"]
    spread = np.log(without["upper"] / without["lower"]) / 3.29
    assert abs(np.log(without["median"] / untreated)) < 4 * spread
    assert without["upper"] < truth["total"].iloc[-1]
    assert found.data["years"][4]["growth"]["median"] > 1.2
    now = abm.load_scenario(tmp_path / "now.toml")
    assert (now.value("variables.cull"), now.value("release.more.years")) == (1, [3])


@pytest.mark.slow
def test_a_prior_that_the_data_contradict_is_named_and_a_horizon_hides_the_rows_between(tmp_path):
    table = records({}, 9)[["year", "counted", "calves", "cows"]]
    sure = {"births.b": {"rate.adult": 0.45, "sd": 0.01}, "unknown.births.b.rate.sd": 0.02}
    options = {"hindcast": "counted", "horizon": 3, "draws": 500}
    first = fit(table, tmp_path, sure, **options)
    assert any("contradict the prior of births.b.rate.adult" in note for note in first.notes)
    table.loc[table["year"] >= 2006, "counted"] *= 1.2
    before, after = (
        first.tables["forecasts"],
        fit(table, tmp_path, sure, **options).tables["forecasts"],
    )
    assert before["year"].tolist() == [2006, 2007, 2008, 2009]
    assert (before["median"] == after["median"]).tolist() == [True, True, True, False]
    assert before["last_count"][:3].tolist() == table["counted"][2:5].tolist()


@pytest.mark.slow
def test_the_chains_agree_with_nuts(tmp_path):
    import arviz
    import jax
    from numpyro.infer import MCMC, NUTS

    from analytic.inference.herd import posterior
    from analytic.inference.herd.fit import HerdModel

    scenario = abm.load_scenario(HERD, UNKNOWN | {"sexes": ["female"], "births.b.rate.adult": 0.15})
    table = abm.run(scenario, years=10, replicates=1, seed=1, theory=False).census[1:].astype(float)
    model = HerdModel(scenario.settings(), scenario.plan().outline(), priors_of(scenario), [])
    data = model._records(table, 10, 10)
    ours = next(posterior.runs(model.filter, data, 5000, np.random.default_rng(0)))
    with jax.enable_x64(True):
        nuts = NUTS(potential_fn=lambda x: model.filter.potential(x, data), dense_mass=True)
        chain = MCMC(nuts, num_warmup=300, num_samples=1500, progress_bar=False)
        chain.run(jax.random.key(0), init_params=ours[0, -1])
        theirs = np.asarray(chain.get_samples())[None]
    for k in range(ours.shape[2]):
        middle = ours[..., k].mean()
        for moment in (lambda x: x, lambda x, middle=middle: abs(x - middle)):
            both = [moment(draws[..., k]) for draws in (ours, theirs)]
            error = np.hypot(*(x.std() / float(arviz.ess(x)) ** 0.5 for x in both))
            assert abs(both[0].mean() - both[1].mean()) < stats.norm.isf(1e-5) * error


@pytest.mark.slow
@needs_shared
def test_a_herd_that_was_never_counted_has_the_growth_that_bboutools_gives():
    folder = SHARED / "data" / "herds"
    found = abm.fit_herd(example("records.md", "boreal.toml"), folder / "boreal_caribou.csv")
    assert {year["total"] for year in found.data["years"]} == {None}
    ours = pd.Series({year["year"]: year["growth"]["median"] for year in found.data["years"]})
    theirs = pd.read_csv(folder / "boreal_caribou_bboutools.csv", index_col="year")["growth"]
    assert stats.gmean(ours.loc[1990:2015]) == pytest.approx(0.953, abs=0.015)
    assert ours.corr(theirs) > 0.8


@pytest.mark.slow
@needs_shared
def test_a_crash_gives_its_risk_both_ways_and_a_long_decline_is_no_slip(tmp_path):
    answers = SHARED / "cases" / "answers"
    assert abm.fit_herd(
        answers / "herd_real_decline.toml", answers / "herd_real_decline.csv"
    ).converged
    crash = abm.fit_herd(
        answers / "crash.toml", answers / "crash.csv", fitted=tmp_path / "now.toml"
    )
    assert "Recent years differ" in str(crash)
    abm.run(tmp_path / "now.toml", years=10, replicates=200, floor=20, seed=1, out=tmp_path / "run")
    assert "If the recent years" in (tmp_path / "run" / "report.html").read_text("utf-8")


def test_a_release_that_the_data_record_does_not_go_on_in_the_forecast(tmp_path):
    changes = {"release": {"past": {"number.adult": 40}, "planned": {"number.adult": 5}}}
    inputs = read(ROWS.assign(released_past=one_wrong(40, 0)), tmp_path, changes)
    assert any("release.past is taken to be over" in note for note in inputs.notes)
    draws, file = pd.DataFrame({"start": [50.0, 60.0]}), tmp_path / "now.toml"
    text = fitted_text(abm.load_scenario(HERD, changes), draws, inputs.table, file, "herd.csv")
    assert list(tomllib.loads(text)["release"]) == ["planned"]


@pytest.mark.slow
def test_a_ratio_to_each_100_gives_the_fit_of_the_plain_ratio(tmp_path):
    pytest.importorskip("jax", reason="the extra `fitting` is not installed")
    herd = {"model": "lifecycle", "ages": {"kid": 0, "adult": 1}, "start": 100}
    herd |= {"births.b": {"rate.adult": 0.4, "sd": 0.02}, "survival.s": {"rate": 0.8, "sd": 0.02}}
    herd |= {"survey.c": {"columns.n": 1, "cv": 0.1}, "unknown.births.b.rate.sd": 0.1}
    found = []
    for each in (1, 100):
        rows = (f"{2010 + x},{100 + 4 * x},{each * (0.3 + 0.03 * (x % 3)):g}\n" for x in range(8))
        (file := tmp_path / f"{each}.csv").write_text("year,n,r\n" + "".join(rows))
        ratio = {"survey.q": {"columns.r.kid": 1, "per.adult": 1 / each, "cv": 0.1}}
        found.append(abm.fit_herd(herd | ratio, file, draws=200).data["estimates"])
    plain, scaled = (each["births.b.rate.adult"] for each in found)
    error = plain["sd"] * (1 / plain["ess"] + 1 / scaled["ess"]) ** 0.5
    assert scaled["mean"] == pytest.approx(plain["mean"], abs=4 * error)
