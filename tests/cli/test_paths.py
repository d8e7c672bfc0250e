"""Wildcards and `~` mean the same on every system, and only in the names of files."""

import json
import os
import tomllib
from pathlib import Path

import pytest

from abm import InputError
from abm.cli import options
from abm.cli.options import Option
from tests.support import partmig

FILES = Option("files", list[Path], "", is_argument=True)
FILE = options.file_argument("")


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    Path("gps [2020]").mkdir()
    for name in ("b.xlsx", "a.xlsx", "~$a.xlsx", "herd.toml", "gps [2020]/c.csv"):
        Path(name).touch()
    return tmp_path


def test_wildcards_give_the_files_in_order_without_excels_own(home):
    assert FILES.value(["*.xlsx", "gps [2020]/?.csv", "absent.csv"]) == [
        *map(Path, ["a.xlsx", "b.xlsx", "gps [2020]/c.csv", "absent.csv"])
    ]
    assert FILES.value([f"~{os.sep}*.toml"]) == [home / "herd.toml"]
    assert FILE.value("a.*") == Path("a.xlsx")
    assert options.SCENARIO.value("*.toml") == "herd.toml"


def test_a_wildcard_that_gives_no_file_or_too_many_is_refused():
    with pytest.raises(InputError, match=r"no file matches \*\.inp"):
        FILES.value(["a.xlsx", "*.inp"])
    with pytest.raises(InputError, match=r"matches a\.xlsx, b\.xlsx, where only one"):
        FILE.value("*.xlsx")


def test_a_place_to_write_is_never_found_by_a_wildcard(home):
    assert options.OUT.value("gps*") == Path("gps*")
    assert options.OUT.value("~/fit") == home / "fit"


def test_a_formula_is_never_taken_for_files():
    Path("birds.inp").write_text("1111 9;\n1101 4;\n1010 5;\n1000 20;\n0110 7;\n0100 11;\n")
    Path("Time-and-Age").touch()
    formulas = "--survival", "~time", "--detection", "Time*Age"
    done = partmig("fit", "cmr", "~/b*.inp", *formulas, "--json")
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["parameters"] > 3


def test_a_backslash_between_double_quotes_gets_a_hint_on_the_command_line_too():
    assert options.SET.value([r"weather.file=data\new.csv"]) == {"weather.file": r"data\new.csv"}
    with pytest.raises(InputError, match="forward slashes"):
        options.SET.value([r'weather.file=["data\new.csv"]'])


def test_a_scenario_that_is_printed_through_a_code_page_keeps_its_accents():
    Path("vån.csv").write_text("0,1.2\n0.5,0.8\n")
    printed = partmig(
        "init", "--matrix", "vån.csv", env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    )
    assert printed.stdout.isascii()
    assert "vån.csv" in json.dumps(tomllib.loads(printed.stdout), ensure_ascii=False)
