"""What every reader gets from the one table reader: numbers for columns, codes, units and kinds."""

import gzip
import io
import sys
import tomllib
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from packaging.requirements import Requirement

import abm
from abm.analyses.fits.life_cycles import from_matrix
from abm.files.counts.units import read_counts
from abm.files.herds.draws import read_draws
from abm.files.herds.matrices import read_matrix
from abm.files.herds.pedigrees import read_pedigree
from abm.files.herds.records import Wanted, read_herd
from abm.files.tables.extremes import far_values, missing_codes
from abm.files.tables.reading import Reading

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

COUNTS = [520, 480, 610, 555, 590, 500]


def write(folder, text):
    (folder / "a.csv").write_text(text, encoding="utf-8")
    return folder / "a.csv"


def counts(cells, top="year,count\n"):
    return top + "".join(f"{2001 + k},{cell}\n" for k, cell in enumerate(cells))


@pytest.mark.parametrize("top", ["", "When,Elg\n"])
def test_counts_and_a_herds_records_go_by_number(tmp_path, top):
    path = write(tmp_path, counts(COUNTS, top))
    found = read_counts(path, Reading(columns={"year": "1", "count": "2"}))
    assert found["count"].tolist() == COUNTS
    herd = read_herd(path, [Wanted("n", "2", "count")], [], [], Reading(columns={"year": 1}), {})
    assert herd["n"].tolist() == COUNTS


def test_tracks_and_histories_go_by_number(tmp_path):
    path = write(tmp_path, "a,2020-01-13,10.5,60.5\nb,2020-01-14,10.6,60.5\n")
    fixes = abm.read_tracks(path, animal="1", time="2", x="3", y="4", units="degrees")
    assert fixes["longitude"].tolist() == [10.5, 10.6]
    path = write(tmp_path, "".join(f"r{k},1,0,1\ns{k},1,1,0\n" for k in range(5)))
    found = abm.read_histories(path, animal="1", occasions="2:4")
    assert found["history"].tolist() == ["101", "110"] * 5


@pytest.mark.parametrize(("cell", "missing"), [("9999", ()), ("-99", ()), ("-1.0", -1), ("X", "x")])
def test_a_code_among_counts_is_missing(tmp_path, cell, missing):
    found = read_counts(write(tmp_path, counts([*COUNTS, cell])), Reading(missing=missing))
    assert found["count"].dropna().tolist() == COUNTS


@pytest.mark.parametrize("slip", [5200, 52_000])
def test_a_far_value_is_used_with_a_warning(tmp_path, slip):
    with pytest.warns(UserWarning, match=f"from 480 to 610, except for {slip} on line 8"):
        assert read_counts(write(tmp_path, counts([*COUNTS, slip])))["count"].max() == slip


def test_nines_that_fit_in_are_numbers(tmp_path):
    with warnings.catch_warnings(action="error"):
        assert read_counts(write(tmp_path, counts([*COUNTS, 999])))["count"].max() == 999
    assert missing_codes({99.9, 80.0, 61.5}) == missing_codes({99.0, 3.0}, whole=True) == set()


@given(st.integers(0, 10**6), st.integers(20, 300), st.floats(-1e3, 1e3))
def test_normal_values_are_never_far_and_a_planted_one_is(seed, size, mean):
    values = dict.fromkeys(np.random.default_rng(seed).normal(mean, 1, size).tolist(), 1)
    assert far_values(values) == []
    planted = 100 + 2 * abs(mean)
    assert far_values(values | {planted: 1}) == [planted]


@pytest.mark.parametrize("units", [",animals", "(yyyy),[n]", "winter,reindeer", ",-"])
def test_a_row_of_units_is_skipped(tmp_path, units):
    with pytest.warns(UserWarning, match="line 2 is left out as units"):
        found = read_counts(write(tmp_path, counts(COUNTS, f"year,count\n{units}\n")))
    assert found["count"].tolist() == COUNTS


def test_a_row_of_units_gives_a_tracks_kilometres(tmp_path):
    path = write(tmp_path, "id,date,x,y\n,,km,km\na,2020-01-13,500,6000\na,2020-01-14,505,6000\n")
    assert abm.read_tracks(path)["x"].tolist() == [500_000, 505_000]


def test_thousands_in_every_row_are_not_taken_for_row_names(tmp_path):
    with pytest.raises(abm.InputError, match="more cells than the header"):
        read_counts(write(tmp_path, "year,count\n1,1,200\n2,1,300\n"))


def zipped(member):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr(member, "x")
    return data.getvalue()


@pytest.mark.parametrize("reader", [read_counts, abm.read_histories, abm.read_weather, read_matrix])
@pytest.mark.parametrize(
    ("start", "kind"),
    [
        (b"II*\0\x08\0\0\0", "raster"),
        (b"ncols 4\nnrows 4\n", "raster"),
        (b"\0\0\x27\x0a" + bytes(96), "shapefile"),
        (b"\x03\x7b\x05\x10\x02\0\0\0", "dBase"),
        (b"CDF\x01\0\0", "NetCDF"),
        (b"SQLite format 3\0", "GeoPackage"),
        (b"<!DOCTYPE html>", "web page"),
        (gzip.compress(b"year,count", mtime=0), "compressed"),
        (zipped("range.shp"), "zipped shapefile"),
        (zipped("content.xml"), "OpenDocument"),
        (bytes(range(256)), "binary file"),
        (b"PAR1\x15 and no more", "not a Parquet file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_no_table_is_called_what_it_is(tmp_path, reader, start, kind):
    (tmp_path / "a.csv").write_bytes(start)
    with pytest.raises(abm.InputError, match=kind):
        reader(tmp_path / "a.csv")


def test_parquet_is_read_by_each_kind_of_reader(tmp_path):
    def saved(columns):
        pd.DataFrame(columns).to_parquet(tmp_path / "a.parquet")
        return tmp_path / "a.parquet"

    found = read_counts(
        saved({"year": [2001, 2002, 2003], "count": [850, 1.936, None]}), whole=False
    )
    assert found["count"].dropna().tolist() == [850, 1.936]
    book = {"id": [1, 2, 3, 4], "dam": [None, None, 1, 1], "sire": [None, None, 2, 3]}
    assert read_pedigree(saved(book)).inbreeding()[-1] == 0.25
    days = pd.date_range("2020-01-01", "2020-03-31", tz="UTC")
    assert abm.read_weather(saved({"date": days, "snow_depth_cm": 30})).loc[2020, "snow_days"] == 60
    assert len(abm.read_tracks(saved({"time": days, "lon": 10.5, "lat": 60.5, "id": "a"}))) == 91
    assert abm.read_histories(saved({"ch": ["011", "101"] * 5}))["history"].iloc[0] == "011"
    assert read_matrix(saved({"0": [0, 0.5], "1": [1.5, 0.9]})).tolist() == [[0, 1.5], [0.5, 0.9]]


@pytest.mark.parametrize(
    "text",
    [
        "adult,calf,stage\n0.4,0,calf\n0.9,0.6,adult\n",
        "stage,adult,calf\ncalf,0.4,0\nadult,0.9,0.6\n",
        "Details,Values,\nstage,calf,adult\n,-,-\ncalf,0,0.4\nadult,0.6,0.9\nTotal,0.6,1.3\n",
        "```\n0,0.4\n0.6,0.9\n```\n",
    ],
)
def test_a_matrix_follows_its_labels(tmp_path, text):
    assert read_matrix(write(tmp_path, text)).tolist() == [[0, 0.4], [0.6, 0.9]]


def test_draws_may_have_a_title_row_names_and_remarks(tmp_path):
    keys, values = read_draws(write(tmp_path, "Fit,,,\n,a.b,start,note\n1,0.5,7,ok\n2,0.6,8,\n"))
    assert (keys, values.tolist()) == (["a.b", "start"], [[0.5, 7], [0.6, 8]])
    with pytest.raises(abm.InputError, match="line 2: c_d must be a number"):
        read_draws(write(tmp_path, "c.d,a.b\nx/y,#DIV/0!\n0.5,0.5\n"))


def collars(who, when):
    rows = (f"{k},{1 + k // 20},2020-01-{k % 20 + 1:02} {k % 24:02}:00,60,10\n" for k in range(40))
    return f"idPosition,{who},{when},latitude,longitude\n" + "".join(rows)


@pytest.mark.parametrize("when", ["acquisitionTime", "Acq. Time [UTC]", "Zeitpunkt"])
def test_two_collars_are_two_animals(tmp_path, when):
    assert abm.read_tracks(write(tmp_path, collars("idCollar", when)))["id"].nunique() == 2
    with pytest.raises(abm.InputError, match="which may be transmitterid"):
        abm.read_tracks(write(tmp_path, collars("TransmitterID", when)))


def test_births_into_a_later_stage_keep_the_matrixs_growth(tmp_path):
    path = write(tmp_path, "0,0,5\n0.3,0.2,2\n0.1,0.4,0.5\n")
    with pytest.warns(UserWarning, match="row 2 of column 3"):
        scenario = tomllib.loads(from_matrix(path))
    assert abm.theory(scenario)["growth_rate"] == pytest.approx(1.627, abs=5e-4)
    with pytest.raises(abm.InputError, match="a survival is at most 1"):
        from_matrix(write(tmp_path, "0,0,1.2\n50,0,0\n0,80,90\n"))


def test_without_pyproj_only_degrees_are_refused(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    days = pd.date_range("2020-02-01", "2020-08-31")
    fixes = pd.DataFrame({"id": "a", "date": days, "x": 10 + days.day / 10, "y": 60.0})
    fixes.to_csv(path := tmp_path / "a.csv", index=False)
    with pytest.raises(abm.InputError, match="need the package pyproj"):
        abm.classify(path, units="degrees")
    assert "1 could be classified" in str(abm.classify(path, units="km"))


@pytest.mark.parametrize(
    ("system", "machine", "version", "is_wanted"),
    [
        ("linux", "x86_64", "#1 SMP Debian 6.1.0-13", True),
        ("win32", "AMD64", "10.0.22631", True),
        ("darwin", "arm64", "Darwin Kernel Version 22.6.0: root:xnu", False),
        ("darwin", "arm64", "Darwin Kernel Version 23.0.0: root:xnu", True),
        ("darwin", "x86_64", "Darwin Kernel Version 19.6.0: root:xnu", False),
        ("darwin", "x86_64", "Darwin Kernel Version 20.6.0: root:xnu", False),
        ("darwin", "x86_64", "Darwin Kernel Version 21.6.0: root:xnu", True),
    ],
)
def test_pyproj_is_installed_only_where_it_has_a_wheel(system, machine, version, is_wanted):
    project = tomllib.loads((Path(__file__).parents[3] / "pyproject.toml").read_text("utf-8"))
    (line,) = (each for each in project["project"]["dependencies"] if each.startswith("pyproj"))
    computer = {"sys_platform": system, "platform_machine": machine, "platform_version": version}
    assert Requirement(line).marker.evaluate(computer) == is_wanted
