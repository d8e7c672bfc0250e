import csv
import hashlib
import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm
from abm.files.weather.covariates import COVARIATES
from tests.support import partmig, shared_file

pytestmark = pytest.mark.filterwarnings("error")


def daily(years=range(2001, 2005), station="A", rain=2.0):
    """Metric. Snow lies 50 mm deep until 10 February, and each summer is hot for five days."""
    dates = pd.date_range(f"{years[0]}-01-01", f"{years[-1]}-12-31")
    high = np.select(
        [dates.day_of_year <= 20, (dates.month == 7) & (dates.day <= 5)], [-3.3, 35.0], 15.6
    )
    depth = np.where(dates.day_of_year <= 41, 50, 0)
    columns = {"DATE": dates.strftime("%Y-%m-%d"), "PRCP": rain, "SNWD": depth, "TMAX": high}
    return pd.DataFrame({"STATION": station, **columns})


YEAR_2001 = [10, 124, 100 / 3, 70, 5]


def read(tmp_path, table, **options):
    table.to_csv(tmp_path / "w.csv", index=False)
    return abm.read_weather(tmp_path / "w.csv", **options)


@pytest.mark.parametrize("units", ["metric", "us", "tenths"])
def test_each_system_of_units_is_recognised_and_gives_the_same_covariates(tmp_path, units):
    table = daily()
    if units == "us":
        table[["PRCP", "SNWD"]] /= 25.4
        table["TMAX"] = (table["TMAX"] * 1.8 + 32).round()
    if units == "tenths":
        table[["PRCP", "TMAX"]] = (table[["PRCP", "TMAX"]] * 10).round()
    weather = read(tmp_path, table)
    assert list(weather) == list(COVARIATES)
    assert weather.loc[2001].tolist() == pytest.approx(YEAR_2001)
    assert weather.loc[2004, "warm_winter_days"] == pytest.approx(71)


def test_units_that_cannot_be_told_are_asked_for(tmp_path):
    table = daily().drop(columns="TMAX")
    with pytest.raises(abm.InputError, match=r"set weather\.units"):
        read(tmp_path, table)
    assert read(tmp_path, table, units="us").loc[2001, "summer_rain"] == pytest.approx(124 * 25.4)


@pytest.mark.parametrize("how", ["blank", "absent", "-9999"])
def test_a_few_missing_days_are_filled_with_a_warning_and_never_as_zero(tmp_path, how):
    table = daily().astype({"PRCP": object})
    gap = table["DATE"].between("2002-07-01", "2002-07-08")
    table.loc[gap, "PRCP"] = "" if how == "blank" else -9999
    with pytest.warns(UserWarning, match="gaps in 2002"):
        weather = read(tmp_path, table[~gap] if how == "absent" else table)
    assert weather.loc[2002, "summer_rain"] == pytest.approx(124)


def test_more_gaps_are_refused_with_their_years(tmp_path):
    table = daily()
    table.loc[table["DATE"].str.match("200[23]-02"), "SNWD"] = np.nan
    with pytest.raises(abm.InputError, match=r"snow_days is missing.*2002-2003"):
        read(tmp_path, table)
    with pytest.warns(UserWarning, match="2002-2003"):
        assert read(tmp_path, table, gap_share=0.5).loc[2002, "snow_days"] == pytest.approx(10)


def test_stations_are_averaged_and_a_lapse_of_one_is_no_zero(tmp_path):
    table = pd.concat([daily(), daily(range(2001, 2004), "B", rain=4.0)])
    with pytest.warns(UserWarning, match="some of the stations in 2004"):
        assert read(tmp_path, table)["summer_rain"].tolist() == pytest.approx([186, 186, 186, 124])


def test_seasons_that_the_record_only_touches_are_left_out_and_lags_shift_the_rest(tmp_path):
    weather = read(tmp_path, daily().query("'2001-03-01' <= DATE <= '2004-07-31'"), lagged=True)
    assert weather["snow_days"].dropna().index.tolist() == [2004, 2005]
    assert weather["snow_depth"].dropna().index.tolist() == [2003, 2004]


@pytest.mark.parametrize("layout", ["%d.%m.%Y", "%m/%d/%Y", "%Y%m%d"])
def test_a_spreadsheets_copy_reads_the_same(tmp_path, layout):
    table = daily()
    table["DATE"] = pd.to_datetime(table["DATE"]).dt.strftime(layout)
    text = "Station A\n\n" + table.rename(columns=str.title).to_csv(
        index=False, sep=";", decimal=","
    )
    (tmp_path / "w.csv").write_text(text, encoding="utf-16")
    assert abm.read_weather(tmp_path / "w.csv").loc[2001].tolist() == pytest.approx(YEAR_2001)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("DATE,DSND\n01/02/2001,3\n01/03/2001,4\n", "line 2: .* day-first or month-first"),
        ("DATE,DSND\n2001-02,3\n2001-13,4\n", "line 3: .* not a date"),
        ("DATE,DSND\n2001-02,3\n2001-03,lots\n", "line 3: dsnd must be a number"),
        ("DATE,DSND\n2001-02,3\n2001-02,4\n2001-03,4\n", "line 3: this date came before"),
        ("year,snow_days\n2001,3\n2001,4\n", "line 3: this year came before"),
        ("year,snow_days\n2001,-3\n", "from 0 to 60"),
        ("year,snow_days\n2001,3\n2005,4\n", "2002-2004"),
        ("year,wind\n2001,3\n", "no column snow_days"),
        ("when,snow_days\n2001,3\n", "no column year"),
    ],
)
def test_bad_files_are_refused_with_the_cause(tmp_path, text, message):
    (tmp_path / "w.csv").write_text(text)
    with pytest.raises(abm.InputError, match=message):
        abm.read_weather(tmp_path / "w.csv")


cell = st.sampled_from(["2001", "2002", "2001-02", "2001-03", "2001-02-05", "3", "", "x", "1e999"])


@given(
    header=st.sampled_from(["year,snow_days", "DATE,DSND", "DATE,SNWD"]),
    rows=st.lists(st.lists(cell, max_size=3), max_size=4),
)
def test_any_table_is_read_or_refused_cleanly(tmp_path_factory, header, rows):
    file = tmp_path_factory.getbasetemp() / "junk-weather.csv"
    file.write_text("\n".join([header, *map(",".join, rows)]))
    try:
        outcome = abm.read_weather(file, units="metric", gap_share=0).notna().all(axis=None)
    except abm.InputError as error:
        outcome = str(error)
    assert outcome


@pytest.mark.parametrize(
    ("pattern", "years"), [("gsom*", (1956, 1984, 2023)), ("ghcnd*", (2012, 2019, 2021))]
)
def test_real_files_match_sums_made_independently_and_drive_a_run(tmp_path, pattern, years):
    file = shared_file(f"weather/{pattern}")
    with file.open() as text:
        rows = list(csv.DictReader(text))
    done = partmig(
        "run", "moose-ticks", "--set", f"weather.file={file}", "--replicates", 1, "--out", tmp_path
    )
    assert done.returncode == 0, done.stderr
    census = pd.read_csv(tmp_path / "census.csv").set_index("calendar_year")
    for year in years:
        winter, summer = (
            [row for row in rows if row["DATE"][:7] in (f"{year}-{a}", f"{year}-{b}")]
            for a, b in (("02", "03"), ("07", "08"))
        )
        snow = sum(int(row["DSND"]) if "DSND" in row else float(row["SNWD"]) >= 1 for row in winter)
        rain = sum(float(row["PRCP"]) for row in summer) * (1 if "gsom" in pattern else 25.4)
        assert census.loc[year, ["snow_days", "summer_rain"]].tolist() == pytest.approx(
            [snow, rain]
        )
    inputs = json.loads((tmp_path / "manifest.json").read_text())["inputs"]
    assert inputs[file.name] == hashlib.sha256(file.read_bytes()).hexdigest()


def test_salt_lake_city_gives_the_reference_climate_table():
    expected = pd.read_csv(shared_file("counts/utah_like/climate.csv"), index_col="year")
    weather = abm.read_weather(shared_file("weather/gsom*"))
    np.testing.assert_allclose(weather.loc[expected.index, expected.columns], expected)


def test_units_that_change_within_a_file_or_are_stated_wrongly_are_not_read_quietly(tmp_path):
    table = daily()
    pasted = table["DATE"] > "2003"
    table.loc[pasted, "TMAX"] = (table["TMAX"] * 1.8 + 32).round()
    table.loc[pasted, "PRCP"] = 0.08
    with pytest.raises(abm.InputError, match="looks metric in 2002; us in 2004"):
        read(tmp_path, table)
    with pytest.raises(abm.InputError, match="tmax must be a number from -90 to 57"):
        read(tmp_path, table, units="metric")
    with pytest.warns(UserWarning, match="looks metric"):
        read(tmp_path, daily(), units="us")


def test_impossible_amounts_are_refused(tmp_path):
    with pytest.raises(abm.InputError, match="line 2: snwd must be"):
        read(tmp_path, daily().assign(SNWD=99_999))


def test_a_few_days_do_not_stand_for_their_month(tmp_path):
    table = daily().query("not '2002-02-03' <= DATE <= '2002-02-28'")
    with pytest.warns(UserWarning, match="gaps in 2002"):
        assert read(tmp_path, table, gap_share=0.2).loc[2002, "snow_days"] == pytest.approx(10)


def test_a_station_counts_once_and_a_change_of_station_is_flagged(tmp_path):
    files = {"a": daily(), "b": daily(station="B", rain=4.0), "c": daily(range(2005, 2007), "C")}
    for name, table in files.items():
        table.to_csv(tmp_path / name, index=False)
    assert abm.read_weather(*(tmp_path / n for n in "aab")).loc[2001, "summer_rain"] == 186
    with pytest.warns(UserWarning, match="lacks some of the stations in 2001-2006"):
        abm.read_weather(tmp_path / "a", tmp_path / "c")


@pytest.mark.parametrize(
    ("frequency", "layout"), [("MS", "%m/%d/%Y"), ("MS", "%d/%m/%Y"), ("ME", "%Y-%m-%d")]
)
def test_months_stay_months_when_a_spreadsheet_gives_them_a_day(tmp_path, frequency, layout):
    dates = pd.date_range("2001", periods=24, freq=frequency)
    table = pd.DataFrame({"DATE": dates.strftime(layout), "DSND": dates.month})
    assert read(tmp_path, table)["snow_days"].tolist() == [5, 5]
