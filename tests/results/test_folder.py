import errno
import json
import shutil
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

import abm
from abm.models.core.catalogue import PRESETS
from abm.results import folder as results
from abm.results import identity
from abm.results.journal import Journal
from abm.runs.replicates import Task
from tests.support import capacities, contents

STORED = Path(__file__).parent / "format_1"


def run(folder, **options):
    options = {"years": 2, "replicates": 1, "report": False} | options
    return abm.run("ideal-free", out=folder, **options)


def sweep(folder, costs=(0, 0.1, 0.2), changes=None, **options):
    options = {"years": 4, "replicates": 8, "seed": 1, "report": False} | options
    changes = capacities(200) | (changes or {})
    return abm.sweep("threshold", {"barrier.cost": costs}, changes, out=folder, **options)


def census(folder):
    return (folder / "census.csv").read_bytes()


@pytest.fixture
def simulated(monkeypatch):
    """The points and replicates that are simulated, as they are."""
    runs, original = [], Task.run

    def counted(task, **options):
        runs.extend((p, r) for p in task.batch.points for r in task.batch.replicates)
        return original(task, **options)

    monkeypatch.setattr(Task, "run", counted)
    return runs


def full_disk(*arguments, **options):
    raise OSError(errno.ENOSPC, "No space left on device")


def stopped(folder, **options):
    """A sweep whose disk fills up at its third piece."""
    original = Journal.keep
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            Journal, "keep", lambda j, *a: (full_disk if len(j.pieces) == 2 else original)(j, *a)
        )
        with pytest.raises(abm.PartmigError, match=r"No space left.*finished work is kept"):
            sweep(folder, **options)
    return sorted(folder.glob(".unfinished/points-*"))


def test_results_are_replaced_only_when_asked_and_other_files_stay(tmp_path):
    run(tmp_path, seed=1, individuals=True)
    (tmp_path / "notes.txt").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(abm.InputError, match="already holds results"):
        run(tmp_path, seed=2)
    assert contents(tmp_path) == before
    run(tmp_path, seed=2, overwrite=True)
    after = contents(tmp_path)
    assert after.keys() == before.keys() - {"individuals.parquet"}
    assert after["census.csv"][0] != before["census.csv"][0]
    assert after["notes.txt"] == before["notes.txt"]


def test_a_folder_of_other_files_is_never_written_to(tmp_path):
    (tmp_path / "census.csv").write_text("field data")
    before = contents(tmp_path)
    with pytest.raises(abm.InputError, match="not a folder of partmig's results"):
        run(tmp_path, overwrite=True)
    with pytest.raises(abm.InputError, match="is a file"):
        run(tmp_path / "census.csv")
    assert contents(tmp_path) == before


def test_a_full_disk_loses_no_finished_work_and_no_old_results(tmp_path, monkeypatch, simulated):
    sweep(tmp_path, seed=2)
    before = contents(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(results, "write_manifest", full_disk)
        with pytest.raises(abm.PartmigError, match="No space left"):
            sweep(tmp_path, overwrite=True)
    assert before.items() <= contents(tmp_path).items()
    simulated.clear()
    assert sweep(tmp_path, overwrite=True).scenario.seed == 1
    assert simulated == []


def test_a_stopped_sweep_goes_on_with_the_seed_that_it_drew(tmp_path, simulated):
    stopped(tmp_path / "a", seed=None)
    with pytest.raises(abm.InputError, match="unfinished"):
        abm.load(tmp_path / "a")
    simulated.clear()
    result = sweep(tmp_path / "a", seed=None)
    assert simulated == [(point, replicate) for point in (1, 2) for replicate in range(8)]
    sweep(tmp_path / "b", seed=result.scenario.seed)
    assert census(tmp_path / "a") == census(tmp_path / "b")
    assert not any(path.name.startswith(".") for path in (tmp_path / "a").iterdir())


@pytest.mark.parametrize("earlier", [0, 3])
@pytest.mark.slow
def test_a_crash_before_any_rename_or_removal_is_recovered(tmp_path, monkeypatch, earlier):
    """The folder is copied before each such step, as SIGKILL would leave it there."""
    options = {"costs": (0, 0.1), "theory": False, "years": 1}
    folder, copies = tmp_path / "study", []
    if earlier:
        sweep(folder, **options, replicates=earlier)

    def copying(original):
        def step(path, *arguments, **more):
            copies.append(shutil.copytree(folder, tmp_path / str(len(copies))))
            return original(path, *arguments, **more)

        return step

    with monkeypatch.context() as patch:
        for name in ("rename", "replace", "unlink"):
            patch.setattr(Path, name, copying(getattr(Path, name)))
        sweep(folder, **options)
    assert len(copies) > 20
    for copy in copies:
        sweep(copy, **options)
        assert census(copy) == census(folder)
        assert contents(copy).keys() == contents(folder).keys()


def test_replicates_are_added_and_a_finished_study_is_left_alone(tmp_path, simulated):
    first = sweep(tmp_path / "a", replicates=3, individuals=True)
    more = sweep(tmp_path / "a", individuals=True)
    assert sorted(simulated) == [(p, r) for p in range(3) for r in range(8)]
    before = contents(tmp_path / "a")
    sweep(tmp_path / "a", individuals=True, seed=None)
    assert contents(tmp_path / "a") == before
    assert sweep(tmp_path / "a", individuals=True, floor=500).outcomes["extinct"].all()
    assert len(simulated) == 24
    whole = sweep(tmp_path / "b", individuals=True)
    assert census(tmp_path / "a") == census(tmp_path / "b")
    assert more.summary.equals(whole.summary)
    assert abm.load(tmp_path / "a").individuals.equals(whole.individuals)
    with pytest.raises(abm.InputError, match="was replaced"):
        _ = first.census


@pytest.mark.parametrize("finished", [True, False])
def test_another_study_is_refused_by_name_and_nothing_is_touched(tmp_path, monkeypatch, finished):
    (sweep if finished else stopped)(tmp_path)
    before = contents(tmp_path)
    for options, message in (
        ({"seed": 2}, "the seed is 1 there and 2 here"),
        ({"years": 5}, "years is 4 there and 5 here"),
        ({"changes": {"harvest.lowland": 0.1}}, "harvest.lowland is 0.0 there and 0.1 here"),
        ({"costs": (0, 0.1, 0.3)}, "barrier.cost at point 2 is 0.2 there and 0.3 here"),
        ({"costs": (0, 0.1)}, "number of points"),
        ({"replicates": 7}, "has reached 8 replicates"),
        ({"individuals": True}, "individuals is False"),
    ):
        with pytest.raises(abm.InputError, match=message):
            sweep(tmp_path, **options)
    monkeypatch.setattr(identity, "code_digest", lambda: "edited")
    with pytest.raises(abm.InputError, match="the build of"):
        sweep(tmp_path)
    monkeypatch.setattr(identity, "versions", lambda: {"partmig": "9.0"})
    with pytest.raises(abm.InputError, match=r"version of partmig .* '9\.0' here"):
        sweep(tmp_path)
    assert contents(tmp_path) == before


def test_subclasses_of_one_name_are_told_apart(tmp_path):
    def poaching(risk, closed_over=1):
        def overwinter(self):
            draws = self.draws("poaching").uniform(self.animals["id"])
            self.animals.remove(draws < self.risk * closed_over)

        return type("Poaching", (abm.RickerModel,), {"risk": risk, "overwinter": overwinter})

    run(tmp_path, model=poaching(0.1))
    run(tmp_path, model=poaching(0.1), replicates=2)
    for other in (poaching(0.2), poaching(0.1, 2)):
        with pytest.raises(abm.InputError, match="code of the model's class"):
            run(tmp_path, model=other, replicates=2)


@pytest.mark.parametrize("file", ["census.parquet", "piece.json"])
def test_only_a_damaged_piece_is_run_again(tmp_path, simulated, file):
    path = stopped(tmp_path / "a")[1] / file
    path.write_bytes(path.read_bytes()[:-9])
    simulated.clear()
    with pytest.warns(UserWarning, match="replicates-.* is damaged"):
        sweep(tmp_path / "a")
    assert (0, 7) in simulated
    assert (0, 0) not in simulated
    sweep(tmp_path / "b")
    assert census(tmp_path / "a") == census(tmp_path / "b")


def test_damaged_results_are_refused_by_load_and_mended_by_the_command(tmp_path, simulated):
    sweep(tmp_path)
    whole = census(tmp_path)
    (tmp_path / "census.csv").unlink()
    with pytest.warns(UserWarning, match="census.csv is missing"):
        sweep(tmp_path)
    assert (len(simulated), census(tmp_path)) == (24, whole)
    (tmp_path / "tables/census.parquet").write_bytes(b"PAR1")
    with pytest.raises(abm.InputError, match=r"census\.parquet is missing or damaged"):
        abm.load(tmp_path)
    with pytest.warns(UserWarning, match="damaged|changed"):
        sweep(tmp_path)
    assert census(tmp_path) == whole


def test_a_folder_in_use_is_refused(tmp_path):
    with results.writing(tmp_path) as stage:
        with pytest.raises(abm.InputError, match="another run"):
            run(tmp_path, overwrite=True)
        assert stage.is_dir()


def test_with_no_folder_named_an_unfinished_one_of_the_same_study_is_used(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    stopped(Path("results/threshold"), seed=None)
    folders = [
        sweep(results.DEFAULT_FOLDER, seed=None, years=years).folder.name for years in (3, 4, 4)
    ]
    assert folders == ["threshold-2", "threshold", "threshold-3"]


@pytest.mark.parametrize("preset", PRESETS)
def test_load_gives_what_a_run_in_memory_gives(tmp_path, preset):
    options = {"years": 3, "seed": 1, "individuals": True}
    abm.run(preset, **options, replicates=1, out=tmp_path, report=False)
    abm.run(preset, **options, replicates=3, out=tmp_path, report=False)
    loaded, held = abm.load(tmp_path), abm.run(preset, **options, replicates=3)
    assert (type(loaded), loaded.scenario, loaded.notes) == (abm.Result, held.scenario, held.notes)
    for name in ("census", "individuals", "outcomes", "summary", "theory"):
        pd.testing.assert_frame_equal(getattr(loaded, name), getattr(held, name))
    assert loaded.tables.keys() == held.tables.keys()
    for name, table in held.tables.items():
        pd.testing.assert_frame_equal(loaded.tables[name], table)
    for path in tmp_path.rglob("*.parquet"):
        assert len(duckdb.read_parquet(str(path)).fetchall()) == len(pd.read_parquet(path))
        assert not any("extension" in str(field.type) for field in pq.read_schema(path))


def test_results_open_without_their_weather_file(tmp_path):
    weather = tmp_path / "weather.csv"
    rows = "".join(f"{1990 + i},{i * 7 % 50},{i * 13 % 80}\n" for i in range(12))
    weather.write_text("year,snow_days,summer_rain\n" + rows)
    result = abm.run("utah", {"weather.file": weather}, replicates=2, out=tmp_path / "out")
    weather.unlink()
    loaded = abm.load(tmp_path / "out")
    assert loaded.summary.equals(result.summary)
    assert loaded.plot().axes


@pytest.mark.parametrize("name", ["run", "sweep"])
def test_folders_stored_in_format_1_open_whole(name):
    result = abm.load(STORED / name)
    stored = pd.read_csv(STORED / name / "census.csv")
    pd.testing.assert_frame_equal(result.census, stored, check_dtype=False)
    assert len(result.outcomes) == result.scenario.replicates * len(result.design)
    assert result.summary["theory"].notna().any()
    assert result.plot().axes
    if name == "sweep":
        assert abm.sweep(STORED / "sweep/study.toml").design.equals(result.design)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_stored_folders_of_a_life_cycle_open_whole():
    herd, options = abm.load(STORED / "herd"), abm.load(STORED / "options")
    for result in (herd, options):
        stored = pd.read_csv(result.folder / "census.csv")
        assert result.census.shape == stored.shape
        numbers = stored.select_dtypes("number")
        np.testing.assert_allclose(result.census[list(numbers)].astype(float), numbers)
        assert result.plot().axes
    assert len(herd.individuals) == herd.census["total"].sum()
    stored = pd.read_csv(STORED / "options/options.csv")
    pd.testing.assert_frame_equal(
        options._options.table[list(stored)].reset_index(drop=True), stored, check_dtype=False
    )
    assert abm.sweep(STORED / "options/study.toml").design.equals(options.design)


def test_a_newer_format_is_refused(tmp_path):
    run(tmp_path)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    (tmp_path / "manifest.json").write_text(json.dumps(manifest | {"format": 2}))
    for act in (abm.load, run):
        with pytest.raises(abm.InputError, match="upgrade partmig"):
            act(tmp_path)


def test_a_refused_command_discards_nothing_even_with_overwrite(tmp_path):
    stopped(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(abm.InputError, match="workers must be"):
        sweep(tmp_path, years=5, overwrite=True, workers=0)
    assert contents(tmp_path) == before
    assert sweep(tmp_path, floor=np.int64(5), burn_in=2.0, baseline=np.int64(1)).folder == tmp_path


@pytest.mark.parametrize("text", ["", '{"format": 1, "versions": {"partmig": "0', "[]"])
def test_overwriting_mends_a_damaged_manifest_and_keeps_the_users_files(tmp_path, text):
    options = {"years": 2, "replicates": 1, "seed": 1, "out": tmp_path, "report": False}
    abm.run("ideal-free", **options)
    (tmp_path / "manifest.json").write_text(text)
    (tmp_path / "mine.txt").write_text("mine")
    with pytest.raises(abm.InputError):
        abm.run("ideal-free", **options)
    with pytest.warns(UserWarning, match="so they stay: mine.txt"):
        abm.run("ideal-free", **options | {"years": 3}, overwrite=True)
    assert len(abm.load(tmp_path).census) == 4
    assert (tmp_path / "mine.txt").read_text() == "mine"
