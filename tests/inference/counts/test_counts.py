import json

import numpy as np
import pandas as pd
import pytest
from scipy import special

import abm
from abm.cli.fitting import _fit
from abm.files.counts.units import read_counts, read_detection
from abm.files.tables.reading import Reading
from abm.files.weather.climate import read_climate
from analytic.inference import FitError, fit_counts
from analytic.inference.counts.fit import (
    CountFit,
    _without_unlikely_zeros,
    abundance_table,
    warn_of_moose_prior,
)
from analytic.inference.counts.panel import Panel
from analytic.inference.counts.priors import Prior
from analytic.inference.diagnostics import diagnosed
from tests.support import assert_mean, partmig, shared_file

LAGGED = ["--covariate", "snow_days:2", "--covariate", "summer_rain:2", "--interactions"]


def fit_folder(folder, *options):
    files = [
        word for name in ("climate", "detection") for word in (f"--{name}", folder / f"{name}.csv")
    ]
    done = partmig("fit", "counts", folder / "counts.csv", *files, *LAGGED, "--json", *options)
    assert done.returncode == 0, done.stderr
    answer = json.loads(done.stdout)
    assert (answer["converged"], answer["divergences"]) == (True, 0)
    return pd.DataFrame(answer["estimates"]).T


@pytest.mark.slow
def test_the_posterior_is_that_of_jags():
    folder = shared_file("counts/utah_like")
    reference = pd.read_csv(folder / "posterior.csv", index_col="name")
    ours = fit_folder(folder).loc[reference.index]
    assert (abs(ours["mean"] - reference["mean"]) < 0.25 * reference["sd"]).all()
    assert ours["sd"].tolist() == pytest.approx(reference["sd"].tolist(), rel=0.2)
    assert (ours["r_hat"] < 1.02).all()


@pytest.mark.slow
def test_a_simulated_survey_gives_back_its_parameters_and_a_scenario(tmp_path):
    changes = {"survey.fixed_wing_years": 6, "growth.snow_days": -0.1, "growth.process_sd": 0.2}
    truth = abm.run(
        "utah", changes, replicates=1, seed=1, out=tmp_path / "field", report=False
    ).scenario
    folder = tmp_path / "field/surveys/replicate-0"
    found = fit_folder(folder, "--scenario", tmp_path / "mine.toml", "--out", tmp_path / "fit")
    weather = pd.read_csv(folder / "climate.csv")
    planted = {"process_sd": 0.2}
    for name, sd in (("snow_days", 16), ("summer_rain", 25)):  # The fit standardises by the record.
        for end, effect in zip(("", ":density"), truth.growth.effects(name), strict=True):
            planted[name + end] = effect * weather[name].std() / sd
    for name, value in (planted | {"density": -0.041, "r_max": 0.291}).items():
        assert abs(found.at[name, "mean"] - value) < 4.4 * found.at[name, "sd"], name
    assert found.filter(like="fixed_wing", axis=0)["mean"].between(0.15, 0.55).all()

    scenario = abm.load_scenario(tmp_path / "mine.toml")
    assert scenario.growth.density == pytest.approx(found.at["density", "mean"], abs=1e-6)
    spread = pd.DataFrame(scenario.posterior.deviations, columns=scenario.posterior.keys).std()
    assert spread["r_max"] == pytest.approx(found.at["r_max", "sd"], rel=4.4 / 800**0.5)
    assert abm.run(scenario, years=3, replicates=2).census["total"].all()


def test_each_replicate_keeps_one_draw_of_the_posterior():
    calm = {
        f"growth.{key}": 0 for key in ("density", "process_sd", "r_max", "snow_days", "summer_rain")
    }
    calm |= {"growth.snow_days_density": 0, "growth.summer_rain_density": 0, "harvest.share": 0}
    draws = {"posterior": {"keys": ["r_max"], "deviations": [[-0.2], [0.2]]}}
    census = abm.run("utah", calm | draws, years=4, replicates=60, seed=1).census
    rates = np.log(census.query("year == 4")["total"] / 2000) / 4
    assert_mean(abs(rates), 0.2)
    assert_mean(rates, 0)


@pytest.mark.slow
def test_lognormal_counts_give_the_posterior_that_quadrature_gives():
    """With no harvest the logs are jointly normal, so the posterior can be summed on a grid."""
    rng, years = np.random.default_rng(1), np.arange(16)
    logs = 6 + np.cumsum(rng.normal(0.03, 0.15, years.size))
    seen = years[years % 3 != 1]
    table = pd.DataFrame(
        {"year": years[seen], "count": np.exp(logs[seen] + rng.normal(0, 0.1, seen.size))}
    )
    fit = fit_counts(
        table.assign(se=table["count"] * np.expm1(0.01) ** 0.5),
        priors={"process_variance": "uniform(0, 0.5)"},
    )
    grid = [(b, sd) for b in np.linspace(-0.2, 0.1, 90) for sd in np.linspace(0.002, 0.5**0.5, 90)]
    y, weights = np.log(table["count"].to_numpy()), []
    for density, sd in grid:
        reach = np.tril((1 + density) ** np.abs(np.subtract.outer(years, years)))[seen]
        drift = reach[:, 1:].sum(axis=1)
        spread = (
            sd**2 * reach[:, 1:] @ reach[:, 1:].T
            + 0.01 * np.eye(seen.size)
            + 0.08**2 * np.outer(drift, drift)
        )
        spread += 1e4 * np.outer(reach[:, 0], reach[:, 0])
        gap = y - 0.304 * drift - 6 * reach[:, 0]
        weights.append(
            np.log(sd) - (np.linalg.slogdet(spread)[1] + gap @ np.linalg.solve(spread, gap)) / 2
        )
    assert fit.problems == []
    for name, mean in zip(("density", "process_sd"), special.softmax(weights) @ grid, strict=True):
        row = fit.estimates.loc[name]
        assert row["mean"] == pytest.approx(mean, abs=4.4 * row["sd"] / row["ess"] ** 0.5)

    ahead = fit.forecast(3, harvest=0)
    assert (fit.forecast(3, harvest=100)["median"] < ahead["median"]).all()
    assert fit.forecast(3, harvest=1e6)["extinct"].tolist() == [1, 1, 1]


@pytest.mark.slow
def test_the_wildebeest_fit_cleanly():
    with pytest.warns(UserWarning, match="not of single animals|mostly its prior"):
        fit = fit_counts(
            read_counts(shared_file("counts/wildebeest.csv"), Reading(columns={"count": "Nhat"}))
        )
    assert fit.problems == []
    counted = fit.abundance.dropna()
    assert (abs(np.log(counted["median"] / counted["count"])) < 0.3).all()


def two_units():
    """The harvest of a's last year is not in yet, and b begins late and stops early."""
    rows = [("a", 2000, 90, 5), ("a", 2001, 95, 7), ("a", 2002, 90, 10), ("a", 2003, 100, np.nan)]
    rows += [("b", 2001, 280, 30), ("b", 2002, 300, 20)]
    return Panel.of(pd.DataFrame(rows, columns=["unit", "year", "count", "harvest"]))


def test_the_total_is_summed_draw_by_draw_once_every_unit_has_begun():
    animals = np.repeat([[[100], [300]], [[300], [100]], [[150], [250]]], 4, axis=2)
    table = abundance_table(two_units(), np.log(animals), 10, binomial=False)
    total = table[table["unit"] == "(all)"]
    assert total["year"].tolist() == [2001, 2002, 2003]
    assert total[["low", "median", "high"]].to_numpy() == pytest.approx(40)


def test_a_forecast_takes_each_units_latest_harvest():
    still = pd.DataFrame({"r_max": [0.0], "density": 0.0, "process_sd": 0.0})
    hidden = two_units(), pd.DataFrame(), np.log([[100, 300]])
    fit = CountFit([], still, still, still, 0, 0.5, 0, 0, 1, *hidden)
    ahead = fit.forecast(2)
    assert ahead["unit"].tolist() == ["a", "a", "b", "b", "(all)", "(all)"]
    assert ahead["median"].tolist() == pytest.approx([90, 80, 280, 260, 370, 340])
    assert fit.forecast(1, harvest=1)["median"].tolist() == pytest.approx([99, 299, 398])


def test_a_warning_on_the_way_reaches_the_json_and_the_report(tmp_path):
    from abm.analyses.fits.result import Output

    with pytest.warns(UserWarning, match="mostly its prior"):  # noqa: PT031
        output = Output([tmp_path / "a"], tmp_path / "out", None, True)
        warn_of_moose_prior(0.05)
        warn_of_moose_prior(0.077)
        found = output.finish()
    (warning,) = found.data["warnings"]
    assert "mostly its prior" in warning
    assert "mostly its prior" in (tmp_path / "out/report.html").read_text()


def test_a_column_that_is_named_has_no_second_role(tmp_path):
    (tmp_path / "a.csv").write_text("year,population,catch,valley\n2000,5,1,x\n2001,6,2,x\n")
    assert list(read_counts(tmp_path / "a.csv", Reading(columns={"count": "population"}))) == [
        "year",
        "count",
        "harvest",
    ]
    assert list(
        read_counts(tmp_path / "a.csv", Reading(columns={"count": "catch", "unit": "valley"}))
    ) == [
        "year",
        "count",
        "unit",
    ]


def test_counts_and_priors_that_say_nothing_are_refused(tmp_path):
    with pytest.raises(FitError, match="all the same"):
        fit_counts(pd.DataFrame({"year": range(2000, 2005), "count": 100}))
    (tmp_path / "a.csv").write_text("unit,alpha,beta\na,3,2\nb,,2\n")
    with pytest.raises(abm.InputError, match="line 3: alpha or beta is missing"):
        read_detection(tmp_path / "a.csv")


def test_chains_that_did_not_mix_say_so_first(tmp_path, capsys):
    from abm.analyses.fits.result import Output

    apart = np.random.default_rng(1).normal(size=(4, 500)) + np.arange(4)[:, None]
    _, problems = diagnosed({"r_max": apart}, apart[..., None], 3)
    assert [problem.split()[1] for problem in problems] == ["steps", "chains", "are"]
    output = Output([tmp_path / "a"], tmp_path / "out", None, True, alarms=problems, lines=["Lead"])
    found = output.finish()
    _fit(lambda: found)
    with pytest.warns(UserWarning, match="steps|chains|are"):
        _fit(lambda: found, as_json=True)
    text = capsys.readouterr().out
    assert text.startswith("NOT TO BE TRUSTED: 3 steps diverged")
    assert '{\n  "converged": false,\n  "warnings": [\n    "3 steps' in text
    page = (tmp_path / "out/report.html").read_text()
    assert page.index("3 steps diverged") < page.index("Lead")


def test_noaa_files_give_the_climate_of_the_plain_table():
    names = ["snow_days", "summer_rain"]
    plain = read_climate([shared_file("counts/utah_like/climate.csv")], names)
    noaa = read_climate([shared_file("weather/gsom*")], names)
    assert noaa.loc[1956].tolist() == pytest.approx(plain.loc[1956].tolist())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,count\n2000,5\n2001,-4\n", "line 3: count must be a number from 0"),
        ("unit,year,count\na,2000,5\nb,2000,4\na,2000,6\n", "line 4: the year 2000 is repeated"),
        ("year,deer\n2000,5\n", "no column count: name it with --count"),
        ("year;count\n2000;850\n2001;1.2\n", "line 3: count 1.2 could be thousands"),
        ("year,count,shot_cows,shot_bulls\n2000,5,1,1\n", "--harvest shot_cows.shot_bulls"),
    ],
)
def test_bad_counts_are_refused(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(abm.InputError, match=message):
        read_counts(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"covariates": {"snow": 2}}, "no snow for 1999, which at a lag of 2 the year 2001 needs"),
        ({"covariates": {"rain": 1}}, "no rain"),
        ({"priors": {"r_max": "cauchy(0, 1)"}}, "must be uniform"),
        ({"priors": {"rmax": "normal(0, 1)"}}, "no prior rmax"),
        ({"priors": {"process_variance": "normal(0, 1)"}}, "lower bound"),
        (
            {"detection": pd.DataFrame({"unit": ["x"], "alpha": 1, "beta": 1})},
            "no prior of detection",
        ),
    ],
)
def test_bad_models_are_refused_before_sampling(options, message):
    table = pd.DataFrame({"year": range(2000, 2005), "count": [5, 6, 7, 8, 9]})
    with pytest.raises(FitError, match=message):
        fit_counts(
            table, climate=pd.DataFrame({"snow": [1, 5, 2, 4]}, range(2000, 2004)), **options
        )
    assert Prior.parse("x", "normal(1, 2, 0, inf)") == Prior(1, 2, 0, np.inf)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.slow
def test_units_of_different_sizes_keep_them_in_the_forecast_and_the_scenario(tmp_path):
    rng, sizes, rows = np.random.default_rng(0), {"few": 3, "many": 4000, "some": 200}, []
    for unit, size in sizes.items():
        log = 0
        for year in range(2000, 2025):
            log = 0.6 * log + rng.normal(0, 0.15)
            rows.append((unit, year, rng.poisson(size * np.exp(log + rng.normal(0, 0.1)))))
    counts = pd.DataFrame(rows, columns=["unit", "year", "count"])
    assert (counts["count"] == 0).any()
    counts.to_csv(tmp_path / "a.csv", index=False)
    priors = {"r_max": "normal(0, 3)"}
    fit = abm.fit_counts(
        tmp_path / "a.csv", priors=priors, forecast=30, scenario=tmp_path / "a.toml"
    )
    assert fit.converged, fit.notes
    density = fit.data["estimates"]["density"]
    assert abs(density["mean"] + 0.4) < 4 * density["sd"]
    last = fit.tables["forecast"].groupby("unit").last().loc[list(sizes)]
    assert (last["low"] < list(sizes.values())).all()
    assert (last["high"] / list(sizes.values())).between(1, 3).all()
    units = abm.run(tmp_path / "a.toml", replicates=40, seed=1, theory=False).tables["units"]
    medians = units[units["year"] > units["year"].max() - 9].groupby("unit")["animals"].median()
    assert medians.between(last["low"], last["high"]).to_dict() == dict.fromkeys(sizes, True)


def test_a_zero_among_large_counts_is_no_survey():
    table = pd.DataFrame({"year": range(6), "count": [900, 0, 800, 30, 0, 0]})
    with pytest.warns(UserWarning, match="no survey: 1$|half an animal"):
        assert (
            _without_unlikely_zeros(table)["count"].isna().tolist() == [False, True] + [False] * 4
        )
