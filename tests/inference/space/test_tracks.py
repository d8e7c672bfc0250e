import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import special

import abm
from abm.files.tables import table
from analytic.inference import Classification, classify
from analytic.inference.space.tracks import volume_of_intersection
from analytic.theory import change_table, fit_changes
from tests.support import assert_binomial, assert_mean, partmig, shared_file


@pytest.mark.parametrize("units", ["degrees", "m"])
def test_the_elk_distances_of_the_readme(units):
    found = classify(abm.read_tracks(shared_file("tracks/ya_ha*"), units=units))
    ours = pd.concat([found.animals, found.skipped]).set_index(["id", "year"])["distance_km"]
    rows = re.findall(
        r"^\| (200\d) \| (.*) \|$", shared_file("README.md").read_text(), re.MULTILINE
    )
    known = {
        (elk, int(year)): float(km)
        for year, row in rows
        for elk, km in re.findall(r"(\w+) ([\d.]+)", row)
    }
    assert len(known) == 21
    assert ours.dropna().to_dict() == pytest.approx(known, abs=0.2)


def test_the_movebank_sample_is_read_and_nothing_is_dropped_silently():
    found = classify(abm.read_tracks(shared_file("tracks/movebank*")))
    assert (len(found.animals), found.skipped["reason"].str.contains("0 summer").all()) == (0, True)


@pytest.mark.parametrize(
    ("shift", "scale", "closed_form"),
    [
        (1, 1, 2 * special.ndtr(-0.5)),
        (3, 1, 2 * special.ndtr(-1.5)),
        # Concentric, with variances in the ratio k, they cross where r2 / 2 = k log k / (k - 1).
        (0, 3, 1 - 9 ** (-1 / 8) + 9 ** (-9 / 8)),
        (0, 30, 1 - 900 ** (-1 / 899) + 900 ** (-900 / 899)),
    ],
)
def test_the_overlap_of_two_normal_ranges(shift, scale, closed_form):
    rng, slant = np.random.default_rng(1), np.array([[2, 1], [0, 0.5]])
    pairs = rng.normal(size=(12, 2, 20_000, 2))
    assert_mean(
        [volume_of_intersection(a @ slant, (scale * b + [shift, 0]) @ slant) for a, b in pairs],
        closed_form,
    )


def fixes(dates, east, **more):
    return pd.DataFrame(
        {
            "id": "a",
            "date": pd.to_datetime(np.repeat(dates, 6)),
            "longitude": np.repeat(east, 6),
            "latitude": 0.0,
        }
        | more
    )


def test_seasons_may_span_new_year_and_ranges_the_date_line():
    track = fixes(["2000-12-20", "2001-01-10", "2001-07-01"], [179.99, -179.99, -179.0])
    (row,) = classify(track, winter=[12, 1]).animals.itertuples()
    assert (row.year, row.winter_fixes, row.distance_km) == (
        2001,
        12,
        pytest.approx(111.32, abs=0.01),
    )
    south = fixes(["2000-06-20", "2000-07-01", "2000-12-20", "2001-01-10"], [0] * 4)
    (row,) = classify(south, winter=[6, 7], summer=[12, 1]).animals.itertuples()
    assert (row.year, row.summer_fixes, row.overlap) == (2000, 12, pytest.approx(1, abs=0.01))


def test_the_shares_interval_allows_for_animals_that_repeat_themselves():
    rng, covered = np.random.default_rng(2), 0
    for _ in range(200):
        moved = (rng.normal(size=(30, 1)) + 0.3 * rng.normal(size=(30, 5))).ravel() > 0
        years = pd.DataFrame({"id": np.repeat(range(30), 5), "migrant_by_distance": moved})
        _, low, high = Classification(years, years).share("distance")
        covered += low < 0.5 < high
    assert_binomial(covered, 200, 0.95)


def test_a_two_by_two_table_gives_back_its_cut_points_and_repeatability():
    fit = fit_changes(500 * change_table((0.3,), (-0.2,), 0.7))
    assert [x.estimate for x in (*fit.first, *fit.second, fit.repeatability)] == pytest.approx(
        [0.3, -0.2, 0.7], abs=1e-3
    )


def test_the_command_honours_visible_and_its_switches_feed_the_inverse(tmp_path):
    lives = ["00"] * 6 + ["01"] * 2 + ["10"] + ["11"] * 5
    rows = ["visible;Individual Local Identifier;timestamp;location-long;location-lat"]
    for animal, life in enumerate(lives):
        for year, moved in enumerate(life, 2001):
            rows += [
                f"true;=A{animal};{13 + day}.{month}.{year} 10:00;{east},0{day};60,5"
                for day in range(5)
                for month, east in ((2, 10), (7, 10 + int(moved)))
            ]
            rows.append(f"false;=A{animal};20.7.{year};50;60")
    (tmp_path / "a.csv").write_text("\n".join(rows))
    done = partmig("classify", "a.csv", "--json", "--out", "out", cwd=tmp_path)
    answer = json.loads(done.stdout)
    assert "28 are not visible" in done.stderr
    assert answer["switches"] == {"distance": [[6, 2], [1, 5]], "overlap": [[6, 2], [1, 5]]}
    assert {
        "id",
        "year",
        "distance_km",
        "overlap",
        "migrant_by_distance",
        "migrant_by_overlap",
    } <= answer["animals"][0].keys()
    inverse = json.loads(
        partmig("fit", "changes", "out/switches-by-distance.csv", "--json", cwd=tmp_path).stdout
    )
    assert inverse["first_cut"]["estimate"] == pytest.approx(special.ndtri(8 / 14), abs=1e-3)


def test_labels_that_look_alike_are_one_and_a_decimal_comma_settles_its_column(tmp_path):
    rows = [
        "id;date;lon;lat",
        "\u00c5 1;2020-01-01;-10,5;60,125",
        "A\u030a\xa01;2020-01-02;-10,125;60,25",
    ]
    (tmp_path / "a.csv").write_text("\n".join(rows), encoding="utf-8")
    read = abm.read_tracks(tmp_path / "a.csv")
    assert read["id"].nunique() == 1
    assert read[["longitude", "latitude"]].to_numpy().tolist() == [
        [-10.5, 60.125],
        [-10.125, 60.25],
    ]
    (tmp_path / "a.csv").write_text("id;date;x;y\na;2020-01-01;-581,945;5000000")
    with pytest.raises(abm.InputError, match="could be a thousand"):
        abm.read_tracks(tmp_path / "a.csv")


def test_kilometres_do_not_pass_quietly_for_metres(tmp_path):
    (tmp_path / "a.csv").write_text("id,date,x,y\na,2020-02-01,602,5732\na,2020-07-01,560,5700")
    with pytest.warns(UserWarning, match="If they are kilometres"):
        abm.read_tracks(tmp_path / "a.csv")
    assert abm.read_tracks(tmp_path / "a.csv", units="km")["x"].tolist() == [602_000, 560_000]


def test_reading_in_parts_changes_nothing_and_one_late_date_settles_the_order(
    tmp_path, monkeypatch
):
    text = "id,date,lon,lat\n" + "".join(
        f"{day % 3},{day}/02/2020,{day},1\n" for day in range(1, 14)
    )
    (tmp_path / "a.csv").write_text(text + "1,,3,3\n1,1/2/2020,0,0\n1,1/2/2020,NA,4\n")
    monkeypatch.setattr(table, "_ROWS_IN_A_PART", 2)
    with pytest.warns(UserWarning, match="2 have no position, 1 have no animal or no time"):
        read = abm.read_tracks(tmp_path / "a.csv")
    assert read["date"].tolist() == list(pd.date_range("2020-02-01", periods=13))
    assert (read["id"].astype(int) == read["longitude"] % 3).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,date,lon,lat\na,2020-01-01,10,95\n", "line 2: lat must be a number from -90 to 90"),
        ("id,date,lon,lat\na,2020-01-01,581945,5\n", "line 2: lon must be"),
        (
            "id,date,lon,lat\na,01/02/2020 10:00,1,1\na,03/04/2020,1,1\n",
            "line 2: .* day-first or month-first",
        ),
        (
            "id,date,lon,lat\n" + "".join(f"a,1/{day}/2020,1,1\n" for day in range(1, 13)),
            "day-first or month-first",
        ),
        ("id,date,x,y\na,2020-01-01,10,60\n", "could be degrees"),
        ("id,date,x,y,utm-zone\na,2020-01-01,5e5,6e6,11N\na,2020-01-02,5e5,6e6,12N\n", "UTM zones"),
        (
            "who,date,lon,lat\n" + "a,2020-01-01,1,6\nb,2020-01-02,1,6\n" * 2,
            "animal, which may be who",
        ),
        ("elk,date,lon,lat\n" + "1,2020-01-01,1,6\n2,2020-01-01,1,6\n" * 2, "its times repeat"),
    ],
)
def test_bad_tracks_are_refused(tmp_path, text, message):
    (tmp_path / "a.csv").write_text(text)
    with warnings.catch_warnings(action="ignore"), pytest.raises(abm.InputError, match=message):
        abm.read_tracks(tmp_path / "a.csv")
