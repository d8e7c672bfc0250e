import numpy as np
import pytest
from scipy import stats

import abm
from tests.support import assert_frequencies, assert_mean

SNOW = [5, 50, 20, 35, 0, 10]


@pytest.fixture
def record(tmp_path):
    rows = [f"{2000 + i},{snow},{30 + i},{200 + i}" for i, snow in enumerate(SNOW)]
    (tmp_path / "w.csv").write_text("\n".join(["year,snow_days,summer_rain,snow_depth", *rows]))
    return {"weather.file": str(tmp_path / "w.csv")}


def series(name, years, **changes):
    weather = abm.MooseModel(**{"seed": 1, "lowland.initial": 0} | changes).weather
    return np.array([weather.value(name, year) for year in range(years)])


@pytest.mark.parametrize(("name", "mean", "sd"), [("snow_days", 28, 16), ("summer_rain", 40, 25)])
def test_generated_weather_has_its_mean_and_variance(name, mean, sd):
    values = series(name, 8000)
    assert values.min() >= 0
    assert_mean(values, mean)
    assert_mean((values - mean) ** 2, sd**2)


def test_generated_weather_has_its_trend_and_autocorrelation():
    settings = {"mean": 1000, "sd": 10, "trend": 0.5, "autocorrelation": 0.6}
    scores = (series("snow_depth", 8000, **{"weather.snow_depth": settings}) - 1000) / 10
    scores -= 0.05 * np.arange(8000)
    fresh = scores[1:] - 0.6 * scores[:-1]
    assert_mean(fresh, 0)
    assert_mean(fresh**2, 1 - 0.6**2)
    assert_mean(fresh * scores[:-1], 0)


def test_a_trend_past_the_end_of_the_scale_stops_there():
    assert not series("snow_days", 60, **{"weather.snow_days.trend": -1})[28:].any()


def test_a_short_record_sets_the_length_of_a_run_or_is_refused(record):
    assert abm.load_scenario("moose-ticks", record).years == 5
    assert abm.load_scenario("utah", record).years == 3
    with pytest.raises(abm.InputError, match=r"allows 5 years, not 6.*repeat"):
        abm.load_scenario("moose", record | {"years": 6})
    with pytest.raises(abm.InputError, match="first_year must be from 2002 to 2004"):
        abm.load_scenario("utah", record | {"weather.first_year": 2001})


def test_a_short_record_can_be_repeated_or_resampled_by_whole_years(record):
    assert (
        series("snow_days", 14, **record, **{"weather.when_short": "repeat"}).tolist()
        == (SNOW * 3)[:14]
    )
    snow, rain = (
        series(name, 3000, **record, **{"weather.when_short": "resample"})
        for name in ("snow_days", "summer_rain")
    )
    assert snow.tolist() == [SNOW[int(r) - 30] for r in rain]
    assert_frequencies(np.bincount(rain[6:].astype(int) - 30), [1 / 6] * 6)


def test_utah_reads_the_standardised_weather_of_two_years_before(record):
    census = abm.run("utah", record, replicates=1, seed=1).census
    assert census["calendar_year"].tolist() == [2002, 2003, 2004, 2005]
    assert census["snow_days_lagged"].tolist() == pytest.approx(stats.zscore(SNOW, ddof=1)[:4])


@pytest.mark.slow
def test_a_scenario_file_finds_its_weather_from_any_folder(record, tmp_path):
    (tmp_path / "s.toml").write_text('model = "moose"\n[weather]\nfile = "w.csv"\n')
    first = abm.run(
        tmp_path / "s.toml", replicates=2, workers=2, out=tmp_path / "out", report=False
    )
    assert first.census.equals(abm.run(tmp_path / "out/scenario.toml").census)


def test_a_scheduled_trend_starts_from_its_own_year():
    schedule = [{"key": "weather.snow_days.trend", "year": 2, "value": -0.5}]
    snow = series("snow_days", 5, schedule=schedule, **{"weather.snow_days.sd": 0})
    assert snow.tolist() == [28, 28, 28, 27.5, 27]


def test_generated_settings_that_will_not_act_as_meant_draw_a_caution(record):
    def cautions(preset, **snow):
        return " ".join(abm.load_scenario(preset, {"weather.snow_days": snow}).cautions())

    assert "its change has no effect" in cautions("utah", reference_sd=0, trend=-0.2)
    assert "moves it by 22 SDs" in cautions("utah", reference_sd=0.5, trend=-0.2)
    assert cautions("utah", trend=-0.2) == cautions("moose-ticks", sd=0, trend=-0.2) == ""
    with_file = abm.load_scenario("utah", record | {"weather.snow_days.trend": -1})
    assert "comes from a file" in with_file.cautions()[0]


def test_a_run_cannot_lie_in_a_gap_that_the_whole_record_could_bear(tmp_path):
    rows = [f"{year},{year % 7},{year % 5}" for year in range(1900, 2000) if year != 1950]
    (tmp_path / "w.csv").write_text("\n".join(["year,snow_days,summer_rain", *rows]))
    weather = {"file": str(tmp_path / "w.csv"), "first_year": 1949}
    assert "gaps in 1950" in abm.load_scenario("utah", {"weather": weather}).cautions()[0]
    with pytest.raises(abm.InputError, match=r"run's own years.*gaps are in 1950"):
        abm.load_scenario("utah", {"weather": weather, "years": 3})


@pytest.mark.parametrize(
    ("preset", "name", "climate"),
    [("utah", "snow_days", {"mean": 10, "sd": 10}), ("moose", "snow_depth", {"mean": 600})],
)
@pytest.mark.slow
def test_a_changed_climate_is_felt_alike_by_a_run_a_sweep_and_the_theory(preset, name, climate):
    changes = {f"weather.{name}.{key}": value for key, value in climate.items()}
    options = {"years": 40, "replicates": 3, "seed": 1, "theory": False}
    usual = getattr(abm.load_scenario(preset).weather, name)
    stated = {f"weather.{name}.reference_{key}": getattr(usual, key) for key in ("mean", "sd")}
    total = abm.run(preset, changes, **options).census["total"]
    assert total.equals(abm.run(preset, changes | stated, **options).census["total"])
    swept = abm.sweep(preset, {key: [value] for key, value in changes.items()}, **options)
    assert swept.census["total"].tolist() == total.tolist()
    assert total.mean() < 0.8 * abm.run(preset, **options).census["total"].mean()
    assert abm.theory(preset, changes)["total"] < 0.8 * abm.theory(preset)["total"]


def test_utahs_level_in_a_poorer_climate_is_that_of_equation_1():
    z = (10 - 28) / 16
    changes = {"weather.snow_days.mean": 10, "harvest.share": 0}
    level = abm.theory("utah", changes)["mean_log_animals"]
    assert level == pytest.approx((0.291 + 0.116 * z) / (0.041 + 0.003 * z))


def test_a_run_from_a_file_says_what_its_effects_are_measured_from(record):
    notes = " ".join(abm.load_scenario("utah", record).notes())
    assert f"snow_days are measured from a mean of {np.mean(SNOW):.4g}" in notes
