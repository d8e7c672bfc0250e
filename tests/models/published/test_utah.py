import math

import numpy as np
import pandas as pd
import pytest

import abm
from abm.models.core.catalogue import predict
from tests.support import assert_binomial, assert_mean, shared_file

BARE = {"weather.snow_days.sd": 0, "weather.summer_rain.sd": 0, "harvest.share": 0}


def test_without_weather_or_harvest_a_unit_settles_at_1209():
    assert predict(abm.load_scenario("utah", BARE)).answers()["median_per_unit"] == pytest.approx(
        1209, abs=0.5
    )
    for noise, years in ((0, 250), (0.34, 150)):
        result = abm.run(
            "utah",
            BARE | {"growth.process_sd": noise},
            years=years,
            replicates=12,
            seed=1,
            workers=1,
        )
        late = result.census[result.census["year"] > years - 60].groupby("replicate")
        # Births and deaths lower log N by 0.25 / N a year, which 1 / 0.041 years add up to 0.01.
        assert_mean(
            late["mean_log_animals"].mean(), 0.291 / 0.041, bias=0.01 + 1.8 * 0.959 ** (years - 60)
        )


def test_each_years_growth_is_equations_1_and_2_with_the_published_lags():
    changes = {"growth.initial": 3000, "harvest.share": 0.1, "growth.snow_depth": -0.1}
    tables = abm.run("utah", changes, years=12, replicates=60, seed=1, workers=1).tables
    climate = tables["climate"].set_index(["replicate", "year"])
    units = (
        tables["units"]
        .assign(next=lambda u: u.groupby(["replicate", "unit"])["animals"].shift(-1))
        .dropna(subset="next")
    )

    def weather(name, lag, mean, sd):
        return (
            climate[name]
            .loc[list(zip(units.replicate, units.year + 1 - lag, strict=True))]
            .to_numpy()
            - mean
        ) / sd

    n = units["animals"].to_numpy()
    snow, rain, depth = (
        weather("snow_days", 2, 28, 16),
        weather("summer_rain", 2, 40, 25),
        weather("snow_depth", 1, 300, 120),
    )
    rate = (
        0.291
        - 0.041 * np.log(n)
        + snow * (0.116 - 0.003 * np.log(n))
        + rain * (0.141 - 0.023 * np.log(n))
    )
    residuals = np.log(
        units["next"] / (n * np.exp(rate - 0.1 * depth) - units["harvest"])
    ).to_numpy()
    assert np.array_equal(units["harvest"], np.rint(0.1 * n))
    demographic = float(np.mean(1 / n))
    assert_mean(residuals**2, 0.34**2, bias=demographic)
    for predictor in (1, snow, rain, depth):
        assert_mean(residuals * predictor, 0, bias=demographic)


def test_agents_follow_the_theory_under_weather_and_harvest():
    results = [
        abm.run("utah", {"growth.process_sd": 0.1}, replicates=1, seed=seed) for seed in range(20)
    ]
    gaps = [(r.census["mean_log_animals"] - r.theory["mean_log_animals"]).iloc[-1] for r in results]
    assert_mean(gaps, 0, bias=0.02)


def test_the_stationary_variance_has_its_closed_form():
    answers = predict(abm.load_scenario("utah", BARE)).answers()
    assert answers["log_variance"] == pytest.approx(0.34**2 / (1 - 0.959**2))
    assert answers["mean_per_unit"] == pytest.approx(
        math.exp(0.291 / 0.041 + answers["log_variance"] / 2)
    )
    assert not predict(abm.load_scenario("utah", {"harvest.animals": 500})).answers()["stationary"]


def test_the_survey_sees_each_unit_and_aircraft_with_its_chance():
    result = abm.run("utah", {"survey.fixed_wing_years": 6}, years=30, replicates=8, seed=1)
    units = result.tables["units"]
    flown = units.dropna(subset="count")
    assert_binomial(len(flown), len(units), 1 / 3)
    planes = flown[flown["year"] < 1964]
    assert set(planes["aircraft"]) == {"fixed_wing"}
    assert_binomial(planes["count"].sum(), planes["animals"].sum(), 0.388)
    sums = flown.drop(planes.index).groupby("unit")[["count", "animals"]].sum()
    for (count, animals), chance in zip(
        sums.to_numpy(), result.scenario.survey.helicopter, strict=True
    ):
        assert_binomial(count, animals, chance)


def test_the_survey_is_written_in_the_reference_layout(tmp_path):
    reference = shared_file("counts/utah_like")
    for replicates in (3, 2):
        abm.run("utah", years=5, replicates=replicates, seed=1, out=tmp_path, overwrite=True)
    assert len(list((tmp_path / "surveys").iterdir())) == 2
    for name in ("counts.csv", "climate.csv", "detection.csv"):
        ours, theirs = (
            pd.read_csv(folder / name) for folder in (tmp_path / "surveys/replicate-1", reference)
        )
        assert list(ours) == list(theirs)
        assert ours.iloc[0, 0] == theirs.iloc[0, 0]


def test_a_quota_larger_than_a_unit_empties_it_and_reports_the_shortfall():
    census = abm.run(
        "utah", {"harvest.animals": 5000, "harvest.share": 0}, years=2, replicates=1, seed=1
    ).census
    assert census["total"].tolist() == [2000, 0, 0]
    assert (census["shot"] + census["shortfall"]).tolist() == [0, 50_000, 50_000]


def test_the_theory_follows_units_that_a_fixed_quota_empties():
    changes = {"harvest.animals": 12, "weather.snow_days.sd": 0, "weather.summer_rain.sd": 0}
    result = abm.run("utah", changes, years=12, replicates=300, seed=1, workers=1)
    last = result.census.query("year == 12")
    assert last["units_occupied"].mean() < 9
    assert_mean(last["total"], result.theory["total"][12], bias=20)
    assert_mean(last["mean_log_animals"], result.theory["mean_log_animals"][12], bias=0.02)


def test_units_of_their_own_sizes_meet_their_theory():
    units = {"names": ["north", "south"], "sizes": [0.2, 5], "initial": [100, 900]}
    changes = {"units": units, "growth": {"r_max": 1.8, "density": -0.3, "process_sd": 0.1}}
    result = abm.run("utah", changes, years=15, replicates=200, seed=1)
    last = result.census.query("year == 15")
    assert_mean(last["total"], result.theory["total"].iloc[-1])
    means = result.tables["units"].groupby(["year", "unit"])["animals"].mean().unstack().iloc[-1]
    assert means["south"] / means["north"] == pytest.approx(25, rel=0.05)
