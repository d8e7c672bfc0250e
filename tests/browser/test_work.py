"""Drafts, uploads and jobs lose nothing, and a job gives what its command gives."""

import json
import shlex
import subprocess
import time

import pandas as pd
import psutil
import pytest

import abm
from abm.browser import uploads
from abm.browser.pages.describe import DescribePage
from abm.browser.pages.fit import FitPage
from abm.browser.pages.invade import InvadePage
from abm.browser.pages.results import JobPage, earlier_results
from abm.browser.pages.run import RunPage
from abm.browser.pages.start import StartPage
from tests.browser.support import IBEX, RECORDS, act, desk_in, finished, refusal, upload
from tests.support import COMMAND

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture
def desk(tmp_path):
    (folder := tmp_path / "work").mkdir()
    (folder / "ibex.toml").write_bytes(IBEX.encode())
    made = desk_in(folder)
    yield made
    made.jobs.cancel_all()


def page_of(desk, kind, name="ibex"):
    return kind(desk, desk.workspace.draft(name))


def answer(page, **answers):
    for key, value in answers.items():
        act(page, "answer", key=key, value=value)


def files_under(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def assert_its_command_repeats_it(desk, job_page):
    job, folder = desk.jobs.find(job_page.folder), desk.workspace.folder
    assert job.state == "done", desk.jobs.messages(job)
    subprocess.run([*COMMAND, *shlex.split(job.repeating())[1:]], cwd=folder, check=True)
    first = folder / "results" / job.name
    tables = sorted(first.glob("*.csv"))
    assert tables
    for table in tables:
        assert (
            table.read_bytes() == (first.with_name(f"{job.name}-again") / table.name).read_bytes()
        )
    return first


def test_a_draft_outlasts_the_server_and_its_file_changes_only_on_saving(desk):
    folder = desk.workspace.folder
    act(page_of(desk, DescribePage), "set", key="years", value="7")
    answer(page_of(desk, RunPage), floor="20")
    page = page_of(desk_in(folder), RunPage)
    assert (page.draft.checked().years, page.text_at("floor")) == (7, "20")
    assert (folder / "ibex.toml").read_text() == IBEX
    act(page, "save", name="ibex")
    assert (folder / "ibex.toml").read_text() == IBEX.replace("12", "7")


def test_a_stored_draft_of_format_1_opens(desk):
    stored = {"format": 1, "text": IBEX + "seed = 3\n", "base": IBEX, "origin": "ibex.toml"}
    stored |= {"answers": {"run": {"floor": "5"}}, "layout": {}}
    (drafts := desk.workspace.folder / ".partmig").mkdir()
    (drafts / "ibex.json").write_text(json.dumps(stored))
    (drafts / "later.json").write_text(json.dumps(stored | {"format": 2}))
    assert page_of(desk, RunPage).draft.checked().seed == 3
    assert "upgrade" in refusal(StartPage(desk), "open", name="later")


def test_saving_asks_before_it_replaces_what_another_wrote(desk):
    file = desk.workspace.folder / "ibex.toml"
    page = page_of(desk, DescribePage)
    file.write_text(IBEX + "seed = 1\n")
    assert page_of(desk, DescribePage).draft.checked().seed == 1  # No change of ours is lost.
    act(page, "set", key="years", value="7")
    file.write_text(theirs := IBEX + "seed = 2\n")
    assert "Another program" in page_of(desk, DescribePage).html()
    assert (act(page, "save", name="ibex")["question"] != "", file.read_text()) == (True, theirs)
    assert act(page, "save", name="copy")["go"] == "/herd/copy/describe"
    assert (act(page, "save", name="ibex")["question"] != "", file.read_text()) == (True, theirs)
    act(page, "save", name="ibex", sure="yes")
    assert abm.load_scenario(file).years == 7
    assert "cannot be the name" in refusal(page, "save", name="../outside", sure="yes")


def test_a_new_herd_never_takes_the_name_of_a_file(desk):
    assert act(StartPage(desk), "new", name="ibex")["go"] == "/herd/ibex-2/describe"


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("../counts.csv", b"a,b", "cannot be the name"),
        ("..\\counts.csv", b"a,b", "cannot be the name"),
        ("/tmp/counts.csv", b"a,b", "cannot be the name"),
        ("C:counts.csv", b"a,b", "cannot be the name"),
        (".hidden.csv", b"a,b", "cannot be the name"),
        ("NUL.csv", b"a,b", "cannot be the name"),
        ("x" * 300 + ".csv", b"a,b", "cannot be the name"),
        ("model.py", b"import os", "wrong kind"),
        ("counts.xlsx", b"a,b", "not really"),
        ("counts.csv", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not really"),
        ("counts.csv", b"", "empty"),
        ("counts.csv", b"1" * 101, "larger than the limit"),
    ],
)
@pytest.mark.parametrize("kind", [StartPage, FitPage])
def test_a_bad_upload_is_refused_and_writes_nothing(kind, name, content, words, desk, monkeypatch):
    monkeypatch.setattr(uploads, "MOST_BYTES", 100)
    before = files_under(desk.workspace.folder.parent)
    page = StartPage(desk) if kind is StartPage else page_of(desk, kind)
    assert words in refusal(page, "upload", **upload(name, content))
    assert files_under(desk.workspace.folder.parent) == before


def test_an_upload_replaces_no_file(desk):
    start, folder = StartPage(desk), desk.workspace.folder
    assert "/ibex/" in act(start, "upload", **upload("ibex.toml", IBEX.encode()))["go"]
    assert "/ibex-2/" in act(start, "upload", **upload("ibex.toml", b"years = 3"))["go"]
    assert "line 1" in refusal(start, "upload", **upload("broken.toml", b"years = = 3"))
    assert "matrix" in refusal(start, "upload", **upload("records.csv", RECORDS))
    assert sorted(path.name for path in folder.iterdir()) == ["ibex-2.toml", "ibex.toml"]
    assert (folder / "ibex.toml").read_text() == IBEX
    act(start, "upload", **upload("leslie.csv", b"0,1.5\n0.5,0.5\n"))
    growth = abm.theory(desk.workspace.draft("leslie").checked())["growth_rate"]
    assert growth == pytest.approx((0.5 + 3.25**0.5) / 2)


def test_a_run_is_that_of_its_command_and_of_the_function(desk):
    folder = desk.workspace.folder
    describe = page_of(desk, DescribePage)
    act(describe, "add", key="weather", name="snow")
    snow = b"year,snow\n" + b"".join(b"%d,%d\n" % (2000 + x, x % 3) for x in range(12))
    act(describe, "upload_to", key="weather.snow.file", **upload("snow.csv", snow))
    act(describe, "set", key="survival.cold.effects.snow", value="-0.2")
    answer(page := page_of(desk, RunPage), floor="30", replicates="7")
    job_page = finished(desk, act(page, "start"))
    act(describe, "set", key="start", value="5")  # Later edits do not reach the command.
    results = assert_its_command_repeats_it(desk, job_page)
    act(describe, "undo")
    stored = abm.load(results)
    own = abm.run(page.draft.checked(), replicates=7, seed=stored.scenario.seed, workers=1)
    pd.testing.assert_frame_equal(stored.census, own.census, check_dtype=False)
    assert desk.jobs.progress(desk.jobs.find("ibex-run")) == (7 * 13, 7 * 13)  # Censuses.
    assert "below 30" in (results / "report.html").read_text("utf-8")
    listed = [each["name"] for each in earlier_results(desk_in(folder))]
    assert listed == ["ibex-run-again", "ibex-run"]


@pytest.mark.slow
def test_options_are_compared_with_the_herd_as_described(desk):
    page = page_of(desk, RunPage)
    act(page, "add_option")
    assert "name of its own" in refusal(page, "start")
    row = "options.0.changes.0"
    answer(page, **{"options.0.name": "<b>Hard", f"{row}.key": "survival.cold.rate.adult"})
    answer(page, **{f"{row}.value": "2", f"{row}.year": "6"}, seed="4")
    assert "from 0 to 1" in refusal(page, "start")
    answer(page, **{f"{row}.value": "0.3"})
    results = assert_its_command_repeats_it(desk, finished(desk, act(page, "start")))
    totals = abm.load(results).census.groupby(["year", "point"])["total"].mean().unstack()
    assert totals[0][:7].tolist() == totals[1][:7].tolist()
    assert totals[1][12] < totals[0][12] / 10


@pytest.mark.slow
def test_the_strategy_that_evolves_is_that_of_the_command(desk):
    page = InvadePage(desk, desk.workspace.from_preset("crowded-winters"))
    answer(page, vary="births.nesting.rate")
    assert "both what to vary" in refusal(page, "start")
    answer(page, vary="")
    assert_its_command_repeats_it(desk, finished(desk, act(page, "start")))


def use(page, header, **said):
    (column,) = (each for each in page.view()["columns"] if each["header"] == header)
    answer(page, **{f"{column['at']}.{part}": text for part, text in said.items()})
    return act(page, "use", name=header)


def described(desk):
    page = page_of(desk, FitPage)
    act(page, "upload", **upload("my records.csv", RECORDS))
    for header, kind, animals, season in [
        ("Total", "count", "all ages", "winter"),
        ("Kids seen", "sample", "kid", "summer"),
        ("Adults seen", "sample", "adult", "summer"),
        ("Shot", "bag", "adult", "summer"),
    ]:
        use(page, header, kind=kind, animals=animals, season=season, detection="1")
    act(page, "doubt")
    return page


def test_a_bag_makes_a_hunt_of_its_own_animals_and_a_ratio_may_be_for_each_100(desk):
    page = page_of(desk, FitPage)
    act(page, "set", key="sexes", value="female, male")
    records = b"year,Billies,Nannies,Kids per 100\n2012,,1,40\n2011,9,3,38\n2010,5,2,35\n"
    act(page, "upload", **upload("bags.csv", records))
    use(page, "Billies", kind="bag", animals="adult, male", season="summer")
    answer(page, **{"columns.2.kind": "bag"})
    assert "beside Nannies" in refusal(page, "start")
    use(page, "Nannies", animals="adult, female", season="summer")
    use(page, "Kids per 100", kind="hundred", animals="kid", per="adult, female", season="winter")
    assert page.draft.checked().hunt["summer"].quota == {
        "male": {"adult": 9},
        "female": {"adult": 1},
    }
    exact = {"survey.ratio.cv": 0, "start": 1000, "years": 1, "replicates": 1}
    last = abm.run(page.draft.checked(), exact, seed=1).census.iloc[-1]
    assert last["ratio_kids_per_100"] == pytest.approx(100 * last["kid"] / last["female_adult"])


def test_an_option_follows_a_new_name_and_says_when_its_value_has_gone(desk):
    page, describe = page_of(desk, RunPage), page_of(desk, DescribePage)
    act(page, "add_option")
    row = "options.0.changes.0"
    answer(
        page,
        **{"options.0.name": "a", f"{row}.key": "survival.cold.rate.kid", f"{row}.value": "50%"},
    )
    act(describe, "rename", key="ages", name="kid", value="lamb")
    assert page.view()["options"][0].changes == {"survival.cold.rate.lamb": 0.5}
    act(describe, "go_by", key="survival.cold.rate", value="")
    act(describe, "set", key="survival.cold.rate", value="0,8")
    assert "no longer has survival.cold.rate.lamb" in refusal(page, "start")


def test_text_from_a_page_that_is_out_of_date_is_taken_only_after_asking(desk):
    page = page_of(desk, DescribePage)
    seen = page.draft.version
    act(page, "set", key="years", value="7")
    assert act(page, "text", value=IBEX + "seed = 1", version=seen)["question"]
    assert page.draft.checked().years == 7


def test_saying_what_the_columns_are_makes_the_surveys(desk):
    page = described(desk)
    scenario = page.draft.checked()
    kinds = {name: (survey.kind, len(survey.columns)) for name, survey in scenario.survey.items()}
    assert kinds == {"count": ("count", 1), "sample": ("sample", 2), "bag": ("bag", 1)}
    assert scenario.drawn(0)[1].keys() == {
        "births.kidding.rate.adult",
        "survival.cold.rate.kid",
        "survival.cold.rate.adult",
    }
    columns = page.view()["columns"]
    assert all(column["use"] for column in columns)
    for column in columns[1:3]:
        act(page, "stop_using", key=column["key"])
    assert [bool(column["use"]) for column in page.view()["columns"]] == [1, 0, 0, 1, 1]
    assert list(page.draft.settings()["survey"]["sample"]["headers"].values()) == ["Adults seen"]


@pytest.mark.slow
def test_a_fit_is_that_of_its_command_and_leads_to_a_forecast(desk):
    pytest.importorskip("jax", reason="the fitting extra is not installed")
    job_page = finished(desk, act(described(desk), "start"))
    assert_its_command_repeats_it(desk, job_page)
    assert act(job_page, "forecast")["go"] == "/herd/ibex-fitted/run"
    forecast = finished(desk, act(page_of(desk, RunPage, "ibex-fitted"), "start"))
    census = abm.load(desk.workspace.folder / "results" / forecast.folder).census
    assert census.query("year == 0")["total"].mean() == pytest.approx(112, rel=0.2)


def test_a_job_that_is_cancelled_or_fails_leaves_all_as_it_was(desk):
    folder, page = desk.workspace.folder, page_of(desk, RunPage)
    (earlier := folder / "results" / "ibex-run").mkdir(parents=True)
    (earlier / "report.html").write_text("earlier")
    answer(page, replicates="5000000")
    before, others = files_under(folder / "results"), set(psutil.Process().children(recursive=True))
    job_page = JobPage(desk, act(page, "start")["go"].rpartition("/")[2])
    while not job_page.view()["progress"] and job_page.view()["job"].state == "running":
        time.sleep(0.1)
    started = set(psutil.Process().children(recursive=True)) - others
    assert "cancelled" in act(job_page, "cancel")["html"]
    alive = psutil.wait_procs(started, timeout=10)[1]
    assert [each for each in alive if each.status() != psutil.STATUS_ZOMBIE] == []

    answer(page, replicates="2")
    page.draft.overrides = {"max_animals": 81}
    assert "max_animals" in finished(desk, act(page, "start")).html()
    assert [each["state"] for each in earlier_results(desk)] == ["failed", "cancelled", "done"]
    assert files_under(folder / "results") == before
    assert (page.draft.text, (folder / "ibex.toml").read_text()) == (IBEX, IBEX)
