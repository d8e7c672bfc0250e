"""Nothing is lost when Excel holds a file that is to be replaced, and the message names it."""

import errno
import os
import re
import stat
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

import abm
from abm.files import held, stored
from abm.results import folder as results
from abm.runs.replicates import Task
from tests.support import contents

HISTORIES = "1111 9;\n1101 4;\n1010 5;\n1000 20;\n0110 7;\n0100 11;\n"
RUN = {"years": 2, "replicates": 1, "report": False}
COSTS = {"barrier.cost": [0, 0.1]}


@contextmanager
def in_excel(path):
    """On Windows the file is opened as Excel opens it. Elsewhere the refusals are imitated."""
    if sys.platform == "win32":
        import _winapi

        access, others_may_read = _winapi.GENERIC_READ | _winapi.GENERIC_WRITE, 1
        handle = _winapi.CreateFile(str(path), access, others_may_read, 0, 3, 0, 0)
        try:
            yield
        finally:
            _winapi.CloseHandle(handle)
        return

    def refusing(original):
        def call(*names, **options):
            if Path(path).absolute() not in [Path(name).absolute() for name in names]:
                return original(*names, **options)
            error = PermissionError(errno.EACCES, "Permission denied", str(names[0]))
            error.winerror = 32
            raise error

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ("rename", "replace", "unlink"):
            patch.setattr(os, name, refusing(getattr(os, name)))
        yield


@pytest.fixture(autouse=True)
def workplace(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(held, "_PAUSE_SECONDS", 0)
    Path("birds.inp").write_text(HISTORIES)


def fit(version, **options):
    survival = ["~1", "~time"][version]
    abm.fit_cmr("birds.inp", survival=survival, out="out", lifecycle="birds.toml", **options)


def run(version, **options):
    abm.run("ideal-free", seed=version, out="out", **RUN, **options)


def sweep(version, **options):
    abm.sweep("ideal-free", COSTS, seed=version, out="out", **RUN, **options)


def theory_sweep(version, **options):
    costs = {"barrier.cost": [0, 0.1 + version / 10]}
    abm.sweep("ideal-free", costs, theory_only=True, report=False, out="out", **options)


def sensitivity(version, **options):
    pytest.importorskip("SALib")
    options |= {"method": "morris", "samples": 4, "years": 2, "report": False}
    abm.sensitivity("ideal-free", {"barrier.cost": "0:0.1"}, seed=version, out="out", **options)


def save(version, **options):
    abm.save("ideal-free", "herd.partmig", years=1, seed=version, **options)


def describe(version, **options):
    abm.describe("ideal-free", {"years": 5 + version}, out="odd.md", **options)


def refused(*names):
    files = " and ".join(re.escape(str(Path(name))) for name in names)
    return pytest.raises(abm.PartmigError, match=f"^{files} (is|are) open in another program")


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("write", "name"),
    [
        (fit, "out/estimates.csv"),
        (fit, "birds.toml"),
        (run, "out/summary.csv"),
        (sweep, "out/tables/census.parquet"),
        (theory_sweep, "out/theory.csv"),
        (sensitivity, "out/sensitivity.csv"),
        (save, "herd.partmig"),
        (describe, "odd.md"),
    ],
)
def test_a_held_file_is_named_before_any_work_and_replaced_once_closed(
    tmp_path, monkeypatch, write, name
):
    write(0)
    before = contents(tmp_path)
    with in_excel(name), refused(name), monkeypatch.context() as patch:
        patch.setattr(Task, "run", lambda *_, **__: pytest.fail("a run was wasted"))
        write(1, overwrite=True)
    assert contents(tmp_path) == before
    write(1, overwrite=True)
    after = contents(tmp_path)
    assert after[name][0] != before[name][0]
    assert not [file for file in after if Path(file).name.startswith(".")]


def test_every_held_file_is_named_and_a_users_own_may_stay_open():
    run(0)
    Path("out/mine.csv").touch()
    with in_excel("out/mine.csv"):
        names = "out/census.csv", "out/summary.csv"
        with in_excel(names[0]), in_excel(names[1]), refused(*names):
            run(1, overwrite=True)
        run(1, overwrite=True)
    assert abm.load("out").scenario.seed == 1


def opening_meanwhile(monkeypatch, excel, name):
    """Have Excel open the file once the new results are made."""
    check = results.check_no_clash

    def open_then_check(*arguments):
        excel.enter_context(in_excel(name))
        monkeypatch.setattr(results, "check_no_clash", check)
        check(*arguments)

    monkeypatch.setattr(results, "check_no_clash", open_then_check)


def test_a_file_opened_during_a_run_loses_neither_the_old_results_nor_the_new(
    tmp_path, monkeypatch
):
    run(0)
    before = contents(tmp_path)
    with ExitStack() as excel, refused("out/summary.csv") as refusal:
        opening_meanwhile(monkeypatch, excel, "out/summary.csv")
        run(1, overwrite=True)
    assert "finished work is kept" in str(refusal.value)
    assert before.items() <= contents(tmp_path).items()
    monkeypatch.setattr(Task, "run", lambda *_, **__: pytest.fail("a run was repeated"))
    run(1, overwrite=True)
    assert abm.load("out").scenario.seed == 1


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_file_opened_at_the_last_moment_undoes_the_folder_and_the_scenario(tmp_path, monkeypatch):
    fit(0)
    before = contents(tmp_path)
    monkeypatch.setattr(results, "wait_until_closed", lambda paths: None)
    with ExitStack() as excel, refused("out/report.html"):
        opening_meanwhile(monkeypatch, excel, "out/report.html")
        fit(1, overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_user_at_a_terminal_is_asked_to_close_the_file_and_the_fit_is_kept(monkeypatch):
    fit(0)
    before = Path("out/estimates.csv").read_bytes()
    asked = []
    with ExitStack() as excel:
        opening_meanwhile(monkeypatch, excel, "out/estimates.csv")
        monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
        monkeypatch.setattr(held._log, "warning", lambda text: (asked.append(text), excel.close()))
        fit(1, overwrite=True)
    assert asked[0].startswith(f"{Path('out/estimates.csv')} is open")
    assert Path("out/estimates.csv").read_bytes() != before


def test_a_read_only_file_is_replaced_and_leaves_nothing_behind():
    Path("a.csv").write_text("old")
    Path("a.csv").chmod(stat.S_IREAD)
    with stored.drafted({Path("a.csv"): "new"}) as drafts, stored.swapped_in(drafts):
        pass
    assert Path("a.csv").read_text() == "new"
    assert sorted(path.name for path in Path().iterdir()) == ["a.csv", "birds.inp"]
