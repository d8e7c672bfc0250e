"""A fit writes all its files or none, and a fitted scenario knows its draws."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import abm
from abm.analyses.fits.herd import scenarios
from abm.analyses.fits.result import Output, fit_function
from abm.results import folder as folders
from tests.support import ROOT, contents

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

STORED = ROOT / "tests/scenario/format_1"


@fit_function
def write(folder, word, out="out", scenario="f.toml"):
    output = Output([folder / "data.csv"], folder / out, folder / scenario, overwrite=True)
    output.written, output.companions = lambda _: word, {folder / "f.draws.csv": word}
    output.frames["table.csv"] = pd.DataFrame({word: [1]})
    return output.finish()


@pytest.mark.parametrize(
    "place", [{"out": "f.toml/inside"}, {"scenario": "no/f.toml"}, {"scenario": "."}]
)
def test_a_place_that_cannot_be_written_is_refused_before_the_work(place, tmp_path):
    write(tmp_path, "old")
    before, places = contents(tmp_path), {"out": "out", "scenario": "g.toml"} | place
    with pytest.raises(abm.PartmigError):
        Output([], tmp_path / places["out"], tmp_path / places["scenario"], overwrite=True)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("failing", range(14))
def test_a_failure_at_any_rename_leaves_every_file_as_it_was(failing, tmp_path, monkeypatch):
    write(tmp_path, "old")
    before, replace, calls = contents(tmp_path), Path.replace, []

    def sometimes(path, target):
        calls.append(path)
        if len(calls) == failing + 1:
            raise PermissionError(13, "Permission denied")
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", sometimes)
    try:
        write(tmp_path, "new")
    except abm.PartmigError:
        assert contents(tmp_path) == before
    else:
        assert len(calls) == 12 <= failing
        assert contents(tmp_path).keys() == before.keys()
        assert {(tmp_path / name).read_text() for name in ("f.toml", "f.draws.csv")} == {"new"}
        assert folders.read_manifest(tmp_path / "out")


def said(file, changes=None):
    return " ".join(abm.load_scenario(file, changes).cautions())


def test_a_fitted_scenario_notices_other_draws_but_not_a_spreadsheets_saving(tmp_path):
    base = {"model": "lifecycle", "start": 9, "survival.s.rate": 0.8, "ranges.home.ceiling": 999}
    draws = pd.DataFrame({"survival.s.rate": [0.7, 0.81234567, 0.9], "start": [50.0, 60.0, 70.0]})
    file, beside = tmp_path / "f.toml", tmp_path / "f.draws.csv"
    records = pd.DataFrame(index=[2020])
    file.write_text(scenarios.fitted_text(abm.load_scenario(base), draws, records, file, "x"))
    beside.write_text(text := scenarios.draws_text(draws))
    assert said(file) == said(file, {"survival.s.rate": 0.5}) == ""
    beside.write_bytes(text.replace(",", ";").replace("\n", "\r\n").encode("utf-8-sig"))
    assert said(file) == ""
    beside.write_text(text.replace("70", "700"))
    assert "f.draws.csv does not hold the draws that this scenario was fitted with" in said(file)


def test_one_that_the_release_fitted_opens_and_notices_other_draws_too(tmp_path):
    for name in ("fitted.toml", "fitted.draws.csv"):
        shutil.copy(STORED / name, tmp_path)
    file = tmp_path / "fitted.toml"
    assert said(file) == ""
    starts = abm.run(file, years=0, replicates=30, seed=1).census["calf"]
    draws = pd.read_csv(tmp_path / "fitted.draws.csv")
    assert set(starts) <= set(draws["start.calf"])
    draws.assign(**{"start.calf": 100}).to_csv(tmp_path / "fitted.draws.csv", index=False)
    assert "has start.calf = 442, but the run takes that from fitted.draws.csv" in said(file)


@pytest.mark.parametrize(("values", "count"), [([0, 0, 1, 1], 1), ([0, 1, 2, 1], 0)])
def test_a_column_that_is_only_on_or_off_is_not_quietly_made_weather(values, count, tmp_path):
    pd.DataFrame({"year": range(2000, 2004), "cull": values}).to_csv(
        tmp_path / "w.csv", index=False
    )
    scenario = {"model": "lifecycle", "start": 9, "weather.cull.file": str(tmp_path / "w.csv")}
    scenario["survival.s"] = {"rate": 0.8, "effects.cull": 1}
    notes = list(scenarios.switches(abm.load_scenario(scenario)))
    assert ["weather.cull = { mean = 1 }" in note for note in notes] == [True] * count
