"""Counts, tracks, habitat and weather give the same answer in each of their usual layouts."""

import numpy as np
import pandas as pd
import pytest

import abm
from abm.files.counts.units import read_counts
from abm.files.space.habitat import read_points
from tests.support import ROOT, shared_file

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

COUNTS = pd.DataFrame({"unit": list("aaabbb"), "year": [2001, 2002, 2003] * 2})
COUNTS = COUNTS.assign(count=[900, 1200, 1100, 40, 0, 55], harvest=[90, 80, 70, 4, 3, 2])
SUMS = COUNTS.groupby("year", as_index=False)[["count", "harvest"]].sum()


def saved(folder, table, name="a.csv", **options):
    text = table if isinstance(table, str) else table.to_csv(index=False, **options)
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


@pytest.mark.parametrize(
    "layout",
    [
        pd.concat([COUNTS, SUMS.assign(unit="Grand total")]),
        pd.concat([COUNTS, SUMS.assign(unit="Hordaland")]),
        pd.concat([COUNTS, SUMS.assign(unit="Utah", count=[940, 1200, 1160])]),
        pd.concat([COUNTS, pd.DataFrame({"unit": ["Total"], "count": 3295})]),
        COUNTS.assign(unit=["a", "", "", "b", "", ""], year=[200102, 200203, 200304] * 2),
        pd.concat([COUNTS, pd.DataFrame({"unit": ["a"], "year": "Sum", "count": 3200})]),
        COUNTS.rename(columns={"harvest": "Animals shot", "count": "Count (n)", "year": "Winter"}),
        COUNTS.rename(columns={"unit": "herd"}).assign(
            area=[12.5] * 3 + [80] * 3, harvest_rate=0.1
        ),
        COUNTS.rename(columns={"unit": "Vald"}).assign(
            year=lambda t: [f"{y}-{y + 1}" for y in t.year]
        ),
        COUNTS.assign(unit=[*"aAabb", " B"]),
        COUNTS.assign(year=lambda t: [f"15.01.{y}" for y in t.year]).rename(
            columns={"year": "date"}
        ),
        COUNTS.melt(["unit", "year"])
        .pivot(index=["unit", "variable"], columns="year", values="value")
        .reset_index(),
        "site,count_2001,count_2002,count_2003,harvest_2001,harvest_2002,harvest_2003\n"
        "a,900,1200,1100,90,80,70\nb,40,0,55,4,3,2\n",
    ],
)
def test_counts(layout, tmp_path):
    read = read_counts(saved(tmp_path, layout))
    assert read[list(COUNTS)].to_numpy().tolist() == COUNTS.to_numpy().tolist()


def test_an_area_in_hectares_is_no_unit_and_is_named(tmp_path):
    with pytest.warns(UserWarning, match="not used: area"):
        read = read_counts(saved(tmp_path, "year,area,count\n2001,12,5\n2002,14,6\n"))
    assert list(read) == ["year", "count"]


def herd():
    days, rng = pd.date_range("2021-02-01", "2021-08-31", freq="2D"), np.random.default_rng(0)
    places = rng.normal([-110.5, 44.2], 0.01, (2, days.size, 2)).round(5)
    places[1, days.month > 4, 1] += 0.5
    table = pd.DataFrame(places.reshape(-1, 2), columns=["lon", "lat"])
    return table.assign(id=np.repeat(["stays", "goes"], days.size), date=[*days] * 2)


def animals(file, **options):
    return abm.classify(file, **options).tables["animals"]


def one_more(table, **cells):
    extra = table.iloc[[80]].assign(**cells)
    return pd.concat([table, extra])


@pytest.mark.parametrize(
    "edit",
    [
        lambda t: one_more(t, lon=110.5),
        lambda t: one_more(t, lat=46.2),
        lambda t: one_more(t, lat=44.4, **{"algorithm-marked-outlier": "true"}),
        lambda t: one_more(t.assign(FixType="val. GPS-3D"), lat=44.4, FixType="No Fix"),
        lambda t: t.assign(Year=t.date.dt.year, DOY=t.date.dt.dayofyear).drop(columns="date"),
        lambda t: t.assign(
            y=0, year=2021, month=t.date.dt.month, day=t.date.dt.day, time="06:00"
        ).drop(columns="date"),
        lambda t: one_more(t, lat=44.4, Valid="No"),
        lambda t: one_more(one_more(t, lat=999), date=pd.Timestamp("2180-07-01")),
        lambda t: t.assign(Yr=21, Month=t.date.dt.strftime("%b"), Day=t.date.dt.day).drop(
            columns="date"
        ),
        lambda t: t.assign(GPS_DateTime=t.date, date="2021-01-15"),
        lambda t: t.assign(animal=t.id, id=range(len(t))),
        lambda t: t.assign(id=[x.upper() if k % 5 == 1 else x for k, x in enumerate(t.id)]),
    ],
)
def test_tracks(edit, tmp_path):
    clean = animals(saved(tmp_path, herd(), "clean.csv"))
    assert clean["migrant_by_distance"].tolist() == [True, False]
    pd.testing.assert_frame_equal(animals(saved(tmp_path, edit(herd()))), clean)


def test_a_birds_flight_and_its_stopovers_are_kept(tmp_path):
    north = np.concatenate([np.zeros(40), [5, 10, 10, 18], np.full(40, 25), [20, 12]])
    table = pd.DataFrame({"id": "a", "date": pd.date_range("2021-03-01", periods=north.size)})
    noise = np.random.default_rng(0).normal(0, 0.01, north.size)
    assert (
        len(abm.read_tracks(saved(tmp_path, table.assign(lon=noise, lat=north)))) >= north.size - 2
    )


def test_a_file_for_each_collar_as_telonics_writes_it(tmp_path):
    files = []
    for name, own in herd().groupby("id"):
        table = pd.DataFrame({"Acquisition Time": own.date.dt.strftime("%Y.%m.%d 06:00:00")})
        table = table.assign(**{"Iridium Latitude": 1, "GPS Fix Attempt": "Succeeded (3D)"})
        table = table.assign(
            **{"GPS Latitude": own.lat, "GPS Longitude": own.lon, "Predeployment Data": "No"}
        )
        top = "Telonics Data Report\nReport Format,Condensed,1\nCTN,659121A\n\n"
        rest = (
            "2021.02.02 06:00:00,,Failed,,,No\n2021.02.04 06:00:00,,Succeeded (3D),44.3,-110,Yes\n"
        )
        files.append(saved(tmp_path, top + table.to_csv(index=False) + rest, f"{name}.csv"))
    clean = saved(tmp_path, herd(), "clean.csv")
    pd.testing.assert_frame_equal(animals(files), animals(clean))
    pd.testing.assert_frame_equal(animals([clean, *files]), animals(clean))


@pytest.mark.parametrize(
    ("name", "fixes", "collars", "first"),
    [
        ("lotek.CSV", 14, 4, "2018-10"),
        ("lotek_2.csv", 11, 1, "2015-12"),
        ("vectronics.csv", 21, 1, "2018-01"),
    ],
)
def test_real_collars(name, fixes, collars, first):
    read = abm.read_tracks(
        shared_file(f"tracks/collars/{name}"), dates="dmy" if "2" in name else None
    )
    assert (len(read), read["id"].nunique(), f"{read['date'].min():%Y-%m}") == (
        fixes,
        collars,
        first,
    )


@pytest.mark.parametrize("is_fetched", [False, True])
def test_a_collar_that_stopped_is_no_migrant(tmp_path, is_fetched):
    table = herd()
    still = (table.id == "stays") & (table.date >= "2021-06-01")
    table.loc[still, ["lon", "lat"]] = np.random.default_rng(1).normal(
        [-110.46, 44.24], 1e-4, (still.sum(), 2)
    )
    table.loc[table.index[still][-1], "lat"] += 0.1 * is_fetched
    found = abm.classify(saved(tmp_path, table))
    assert found.tables["animals"]["id"].tolist() == ["goes"]
    assert found.tables["skipped"]["reason"].tolist() == ["the collar stopped moving on 2021-06-01"]


def test_one_season_of_points_with_another_name_for_used_and_some_blanks(tmp_path):
    rng = np.random.default_rng(0)
    height = rng.normal(0, 2, 6000)
    points = pd.DataFrame({"height": height[:4000], "Type": "random"})
    used = height[4000:][rng.random(2000) < 1 / (1 + np.exp(-height[4000:]))]
    points = pd.concat([points, pd.DataFrame({"height": [*used, np.nan], "Type": "Used"})])
    fit = abm.fit_habitat(saved(tmp_path, points))
    slope = fit.data["all"]["coefficients"][1]
    assert abs(slope["estimate"] - 1) < 4 * slope["se"] < 1.5
    assert any("have no height are left out: 1 of" in note for note in fit.notes)
    assert read_points(tmp_path / "a.csv")["used"].sum() == used.size


def station():
    days, rng = pd.date_range("2014-01-01", "2016-12-31"), np.random.default_rng(0)
    table = pd.DataFrame(
        {"STATION": "XX000000001", "DATE": days, "PRCP": rng.integers(0, 99, days.size) / 10}
    )
    return table.assign(
        SNWD=10 * rng.integers(0, 9, days.size), TMAX=rng.integers(-99, 350, days.size) / 10
    )


def stored(t):
    tenths = t.assign(PRCP=(10 * t.PRCP).round(), TMAX=(10 * t.TMAX).round(), TMIN=0)
    return tenths.melt(["STATION", "DATE"]).astype({"value": int})


def fixed_width(t):
    rows = stored(t)
    months = rows.groupby([rows.DATE.dt.strftime("%Y%m"), "variable"])
    return "".join(
        f"XX000000001{month}{element}"
        + "".join(f"{x:5}  7" for x in [*own.value, *[-9999] * 3][:31])
        + "\n"
        for (month, element), own in months
    )


def named(t, *headers):
    return t.assign(SNWD=t.SNWD // 10).set_axis(headers, axis=1)


@pytest.mark.parametrize(
    "layout",
    [
        fixed_width,
        lambda t: "# Snow depth in cm\n" + t.assign(SNWD=t.SNWD // 10).to_csv(index=False),
        lambda t: t.assign(PRCP=[x or "T" for x in t.PRCP]),
        lambda t: (
            stored(t)
            .assign(m="", q="", s=7)
            .to_csv(index=False, header=False, date_format="%Y%m%d")
        ),
        lambda t: (
            stored(t).set_axis(["ID", "DATE", "ELEMENT", "DATA_VALUE"], axis=1).assign(Q_FLAG="")
        ),
        lambda t: named(
            t, "Climate ID", "Date/Time", "Total Precip (mm)", "Snow on Grnd (cm)", "Max Temp (°C)"
        ).assign(Year=t.DATE.dt.year, **{"Total Snow (cm)": 1, "Total Rain (mm)": 0}),
        lambda t: named(
            t,
            "CLIMATE_IDENTIFIER",
            "LOCAL_DATE",
            "TOTAL_PRECIPITATION",
            "SNOW_ON_GROUND",
            "MAX_TEMPERATURE",
        ),
        lambda t: (
            named(
                t,
                "Stasjon",
                "Tid(norsk normaltid)",
                "Nedbør (døgn)",
                "Snødybde",
                "Maksimumstemperatur (døgn)",
            ).to_csv(index=False, sep=";", decimal=",", date_format="%d.%m.%Y")
            + "Data er gyldig per 01.01.2024 (CC BY 4.0);;;;\n"
        ),
        lambda t: named(
            t,
            "Station",
            "Time(norwegian mean time)",
            "Precipitation (24 h)",
            "Snow depth",
            "Maximum air temperature (24 h)",
        ),
        lambda t: named(
            t,
            "sourceId",
            "referenceTime",
            "sum(precipitation_amount P1D)",
            "surface_snow_thickness",
            "max(air_temperature P1D)",
        ).melt(["sourceId", "referenceTime"], var_name="elementId"),
        lambda t: named(t, "station", "d", "PRCP", "SNWD (cm)", "TMAX").assign(
            year=t.DATE.dt.year, month=t.DATE.dt.month, day=t.DATE.dt.day
        ),
    ],
)
def test_weather(layout, tmp_path):
    clean = abm.read_weather(saved(tmp_path, station(), "clean.csv"))
    assert clean.shape == (3, 5)
    pd.testing.assert_frame_equal(abm.read_weather(saved(tmp_path, layout(station()))), clean)


def test_a_flagged_value_is_missing_however_wild(tmp_path):
    table = station().assign(SNWD_ATTRIBUTES=",,7,")
    table.loc[40, ["SNWD", "SNWD_ATTRIBUTES"]] = 99_999, ",G,7,"
    with pytest.warns(UserWarning, match="quality checks are taken as missing: 1"):
        assert abm.read_weather(saved(tmp_path, table))["snow_depth"].tolist() == [80] * 3


def test_codes_for_no_value_are_not_measurements(tmp_path):
    table = named(station(), "station", "date", "Rain (mm)", "Snow depth (cm)", "Max temp (C)")
    table.iloc[40, 3] = 999
    assert abm.read_weather(saved(tmp_path, table))["snow_depth"].tolist() == [80] * 3
    text = "used;height;cover;x\n1;900;4,5%;1,5\n0;1.684;5%;1\n0;-32768;5%;2\n1;950;6%;2\n"
    text += "0;-3,4028235e+38;1%;2\n"
    points = read_points(saved(tmp_path, text))
    assert points[["height", "cover"]].to_numpy().tolist() == [[900, 4.5], [1684, 5], [950, 6]]


def test_a_number_that_a_comma_has_split_is_refused(tmp_path):
    with pytest.raises(abm.InputError, match=r"line 3: .* if 1,054 is one number"):
        read_counts(saved(tmp_path, "year,count,harvest,note\n1,900,5,\n2,1,054,6,\n3,950,7,\n"))


def test_snow_may_begin_later_and_its_unit_is_never_guessed(tmp_path):
    table = station()
    with pytest.warns(UserWarning, match="snow_days runs only from 2015 to 2016"):
        late = abm.read_weather(
            saved(tmp_path, table.assign(SNWD=table.SNWD.where(table.DATE > "2015")))
        )
    pd.testing.assert_frame_equal(late, abm.read_weather(saved(tmp_path, table))[1:])
    with pytest.raises(abm.InputError, match="does not say the unit of snow_depth"):
        abm.read_weather(saved(tmp_path, table.rename(columns={"SNWD": "Snow depth"})))
    plain = saved(tmp_path, "year,Snow depth (cm)\n2001,40\n")
    assert abm.read_weather(plain)["snow_depth"].tolist() == [400]


READERS = {
    "tracks": lambda path: animals(path).to_csv(),
    "counts": lambda path: read_counts(path).to_csv(index=False),
    "marked": lambda path: round(
        abm.fit_cmr(path, survival="~group" if path.suffix == ".inp" else "~sex").data["deviance"],
        5,
    ),
    "weather": lambda path: abm.read_weather(path, gap_share=0.6).round(9).to_csv(),
}


@pytest.mark.parametrize("kind", READERS)
def test_each_shared_case_gives_its_clean_twins_answer(kind):
    if not (folder := ROOT.parent / "shared/cases" / kind).is_dir():
        pytest.skip("../shared/cases is absent")
    files = [path for path in folder.iterdir() if "quote" not in path.name]
    assert {READERS[kind](path) for path in files} == {READERS[kind](folder / "clean.csv")}
