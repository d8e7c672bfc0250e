"""Excel needs a byte-order mark to show accents, and other readers must not mind it."""

import codecs
import os
import shutil
import subprocess
from contextlib import closing

import duckdb
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

import abm
from abm.analyses.fits.herd.scenarios import draws_text
from abm.files.marked.simulated import _COLUMNS, has_header_of_a_run
from abm.runs.tables import CsvSink, as_csv, write_frame

FRAME = pd.DataFrame({"område": ["Ås", "Łoś"], "count": [1, 2]})


@given(parts=st.lists(st.lists(st.text("aå,Ł", min_size=1), min_size=1), min_size=1, max_size=4))
def test_a_file_is_marked_once_if_any_part_has_an_accent(tmp_path_factory, parts):
    path = tmp_path_factory.getbasetemp() / "parts.csv"
    with closing(CsvSink(path)) as sink:
        for part in parts:
            sink.add(pa.table({"unit": part}))
    units = [unit for part in parts for unit in part]
    is_plain = "".join(units).isascii()
    assert path.read_bytes().startswith(b"unit" if is_plain else codecs.BOM_UTF8 + b"unit")
    assert pd.read_csv(path)["unit"].tolist() == units


def test_pandas_and_duckdb_read_a_marked_file(tmp_path):
    path = tmp_path / "a.csv"
    write_frame(FRAME, path)
    assert path.read_bytes() == as_csv(FRAME)
    assert path.read_bytes().startswith(codecs.BOM_UTF8)
    pd.testing.assert_frame_equal(pd.read_csv(path), FRAME)
    assert duckdb.read_csv(str(path)).columns == list(FRAME)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_r_reads_a_marked_file(tmp_path):
    write_frame(FRAME, tmp_path / "a.csv")
    command = ["Rscript", "-e", "d <- read.csv('a.csv'); cat(names(d), d[[1]], sum(d$count))"]
    environment = os.environ | {"LC_ALL": "C.UTF-8"}
    printed = subprocess.check_output(command, cwd=tmp_path, env=environment, encoding="utf-8")
    assert printed == "område count Ås Łoś 3"


def test_every_csv_file_of_a_run_is_marked_if_it_needs_it_and_is_read_back(tmp_path):
    units = len(abm.load_scenario("utah").units.labels)
    names = [f"Ås {number}" for number in range(units)]
    abm.run("utah", {"units.names": names}, replicates=1, out=tmp_path, report=False)
    marked = set()
    for path in tmp_path.rglob("*.csv"):
        data = path.read_bytes()
        assert data.startswith(codecs.BOM_UTF8) != data.removeprefix(codecs.BOM_UTF8).isascii()
        if not data.isascii():
            marked.add(path.name)
    assert {"units.csv", "counts.csv"} <= marked
    assert set(abm.load(tmp_path).tables["units"]["unit"]) == set(names)


def test_a_fits_draws_are_marked_if_they_need_it():
    assert draws_text(pd.DataFrame({"survival.vår.rate": [0.5]})).startswith("\ufeffsurvival")
    assert draws_text(pd.DataFrame({"survival.spring.rate": [0.5]})).startswith("survival")


def test_a_runs_marked_animals_are_known_by_their_header_behind_the_mark(tmp_path):
    write_frame(pd.DataFrame({name: ["Ås"] for name in _COLUMNS}), tmp_path / "marked.csv")
    assert has_header_of_a_run(tmp_path / "marked.csv")
