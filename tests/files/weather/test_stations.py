"""Stations' files, with their makers' flags and habits."""

import numpy as np
import pandas as pd
import pytest

import abm

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

DAYS = pd.date_range("2016-01-01", "2016-08-31")


def read(folder, table, header=True, **options):
    table.to_csv(folder / "w.csv", index=False, header=header)
    return abm.read_weather(folder / "w.csv", **options).loc[2016]


def canada():
    columns = {"Max Temp (°C)": -5.5, "Total Precip (mm)": 2.0, "Total Precip Flag": ""}
    snow = {
        "Snow on Grnd (cm)": np.where(DAYS <= "2016-03-08", 30, np.nan),
        "Snow on Grnd Flag": "",
    }
    return pd.DataFrame({"Date/Time": DAYS, **columns, **snow}, DAYS)


@pytest.mark.parametrize(
    "names",
    [
        None,
        "date max_temp total_precip total_precip_flag snow_grnd snow_grnd_flag",
        "LOCAL_DATE MAX_TEMPERATURE TOTAL_PRECIPITATION TOTAL_PRECIPITATION_FLAG SNOW_ON_GROUND "
        "SNOW_ON_GROUND_FLAG",
    ],
)
def test_canadas_blanks_after_the_melt_are_bare_ground(tmp_path, names):
    table = canada().assign(**{"Climate_Identifier": 1})
    if names:
        table.columns = [*names.split(), "CLIMATE_IDENTIFIER"]
    assert read(tmp_path, table)[["snow_days", "snow_depth"]].tolist() == [37, 300]


@pytest.mark.parametrize("why", ["flagged", "in deep snow", "nothing was observed"])
def test_other_blanks_of_canadas_are_gaps(tmp_path, why):
    table = canada()
    if why == "flagged":
        table.loc["2016-03-09":"2016-03-20", "Snow on Grnd Flag"] = "M"
    elif why == "in deep snow":
        table.loc["2016-02-05":"2016-02-15", "Snow on Grnd (cm)"] = np.nan
    else:
        table.loc["2016-03-09":"2016-03-20", ["Max Temp (°C)", "Total Precip (mm)"]] = np.nan
    with pytest.raises(abm.InputError, match="record for snow_days is missing"):
        read(tmp_path, table)


def test_unmeasured_rain_is_a_gap_unless_a_later_day_holds_it(tmp_path):
    table, columns = canada(), ["Total Precip (mm)", "Total Precip Flag"]
    table.loc["2016-07-05":"2016-07-06", columns] = 0.0, "L"
    assert read(tmp_path, table)["summer_rain"] == pytest.approx(124)
    table.loc["2016-07-07", columns] = 6.0, "A"
    assert read(tmp_path, table)["summer_rain"] == pytest.approx(124)


def noaa_long():
    parts = [
        pd.DataFrame({"a": "USC00420000", "b": DAYS.strftime("%Y%m%d"), "c": name, "d": value})
        for name, value in (("TMIN", -50), ("PRCP", 20), ("SNWD", 400))
    ]
    table = pd.concat(parts).sort_values("b").assign(e="", f="", g="7", h="0700")
    table.loc[(table["b"] == "20160705") & (table["c"] == "PRCP"), ["d", "e"]] = 0, "P"
    table.loc[(table["b"] == "20160205") & (table["c"] == "SNWD"), ["d", "f"]] = 5000, "G"
    return table


@pytest.mark.parametrize(
    "header",
    [
        False,
        [f"V{number}" for number in range(1, 9)],
        ["ID", "YEAR/MONTH/DAY", "ELEMENT", "DATA VALUE", "M-FLAG", "Q-FLAG", "S-FLAG", "OBS-TIME"],
        ["ID", "DATE", "ELEMENT", "DATA_VALUE", "M_FLAG", "Q_FLAG", "S_FLAG", "OBS_TIME"],
        ["site", "date", "element", "value", "flag1", "flag2", "flag3", "time"],
    ],
)
def test_noaas_long_layout_is_known_whatever_its_header(tmp_path, header):
    assert read(tmp_path, noaa_long(), header).tolist() == pytest.approx([60, 124, 400])


def test_a_zero_that_noaa_presumed_is_a_gap(tmp_path):
    table = pd.DataFrame({"DATE": DAYS, "PRCP": 2.0, "PRCP_ATTRIBUTES": ",,7", "TMAX": 5.5}, DAYS)
    table.loc["2016-07-05", ["PRCP", "PRCP_ATTRIBUTES"]] = 0.0, "P,,7"
    assert read(tmp_path, table)["summer_rain"] == pytest.approx(124)
    days = ["   20  7"] * 30 + ["    0P 7"]
    lines = (f"XX0000000012016{month}PRCP{''.join(days)}\n" for month in ("07", "08"))
    (tmp_path / "w.dly").write_text("".join(lines))
    assert abm.read_weather(tmp_path / "w.dly").loc[2016, "summer_rain"] == pytest.approx(124)


def test_the_days_that_a_monthly_summary_lacks_are_gaps(tmp_path):
    table = pd.DataFrame({"DATE": ["2016-01", "2016-02", "2016-03"], "DX32": [26, 24, 26]})
    with pytest.warns(UserWarning, match="gaps in 2016"):
        found = read(tmp_path, table.assign(DX32_ATTRIBUTES="5,7"), gap_share=0.2)
    assert found["warm_winter_days"] == pytest.approx(0)
    assert read(tmp_path, table.assign(DX32_ATTRIBUTES="7"))["warm_winter_days"] == 15


@pytest.mark.parametrize(("code", "depth"), [(7, 400), (6, 400), (2, 500)])
def test_frosts_doubted_values_are_left_out_and_so_are_its_other_hours(tmp_path, code, depth):
    table = pd.DataFrame({"sourceId": "SN1:0", "referenceTime": DAYS, "value": 40.0}, DAYS)
    table = table.assign(elementId="surface_snow_thickness", timeOffset="PT6H", qualityCode=0)
    table.loc["2016-02-10", ["value", "qualityCode"]] = 70.0, code
    both = pd.concat([table.assign(timeOffset="PT18H", value=41.0), table])
    assert read(tmp_path, both)["snow_depth"] == pytest.approx(depth)


@pytest.mark.parametrize("by", ["year", "month"])
def test_a_running_total_is_refused_and_plain_rain_is_not(tmp_path, by):
    rain = pd.Series(np.random.default_rng(0).gamma(0.3, 8, DAYS.size).round(1), DAYS)
    table = pd.DataFrame({"date": DAYS, "Rain (mm)": rain})
    assert read(tmp_path, table)["summer_rain"] == pytest.approx(rain["2016-07":].sum())
    table["Rain (mm)"] = rain.groupby(getattr(DAYS, by)).cumsum()
    with pytest.raises(abm.InputError, match="looks like a running total"):
        read(tmp_path, table)


def test_snow_in_metres_is_asked_about_and_its_unit_may_be_given_in_three_ways(tmp_path):
    table = pd.DataFrame({"date": DAYS, "TMAX": -3.5, "SNWD": 0.85})
    with pytest.raises(abm.InputError, match="end its header with its true unit"):
        read(tmp_path, table)
    assert read(tmp_path, table, ["date", "TMAX", "SNWD (m)"])["snow_depth"] == 850
    named = read(tmp_path, table, ["when", "TMAX", "HS [m]"], headers={"date": 1, "snwd": "HS [m]"})
    assert named["snow_depth"] == 850
    units = pd.DataFrame([["", "°C", "m"]], columns=table.columns)
    assert read(tmp_path, pd.concat([units, table.astype(str)]))["snow_depth"] == 850


@pytest.mark.parametrize("site", ["", "Red Pass (713) "])
def test_snotels_headers(tmp_path, site):
    columns = {
        "Precipitation Accumulation (in) Start of Day Values": np.arange(DAYS.size) / 10,
        "Snow Depth (in) Start of Day Values": 20,
        "Precipitation Increment (in)": 0.1,
        "Air Temperature Maximum (degF)": 41,
    }
    table = pd.DataFrame({"Date": DAYS} | {site + name: x for name, x in columns.items()})
    assert read(tmp_path, table).tolist() == pytest.approx([60, 157.48, 508, 91, 0])
    with pytest.warns(UserWarning, match="is a running total, and is not read"):
        assert "summer_rain" not in read(tmp_path, table.iloc[:, :3])


@pytest.mark.filterwarnings("error")
def test_a_file_for_each_year_is_one_station_and_files_that_overlap_are_two(tmp_path):
    for name, year, depth in (("a", 2019, 30), ("b", 2020, 30), ("c", 2020, 50)):
        days = pd.date_range(f"{year}-01-01", f"{year}-03-31")
        pd.DataFrame({"date": days, "Snow depth (cm)": depth}).to_csv(tmp_path / name, index=False)
    assert abm.read_weather(tmp_path / "a", tmp_path / "b")["snow_depth"].tolist() == [300, 300]
    with pytest.warns(UserWarning, match="lacks some of the stations in 2019"):
        found = abm.read_weather(*(tmp_path / name for name in "abc"))
    assert found["snow_depth"].tolist() == [300, 400]
