"""A user's own model, by the two files that the manual prints."""

import json
import os
import pickle
import re
import sys
import tomllib

import numpy as np
import pandas as pd
import pytest

import abm
from abm.browser.watch.live import LiveRun
from abm.browser.watch.views import parameters_view, year_view
from abm.runs.replicates import Task
from tests.support import ROOT, assert_mean, capacities, partmig

PAGE = (ROOT / "docs/extending.md").read_text("utf-8")
FILES = {m[2]: m[1] for m in re.finditer(r"```python\n(# (\w+\.py)\n.*?)```", PAGE, re.DOTALL)}
POACHED, ROBINS = "poached.py:Poached", "robin.py:Robins"
SMALL = capacities(500) | {"years": 10, "replicates": 3, "seed": 1}
NOBODY = SMALL | {"lowland.initial": 0}


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, code in FILES.items():
        (tmp_path / name).write_text(code)
    return tmp_path


def refused(*arguments, **options):
    done = partmig(*arguments, **options)
    assert (done.returncode, "Traceback" in done.stderr) == (2, False), done.stderr
    return done.stderr


@pytest.mark.slow
def test_the_manuals_species_is_short_and_runs_sweeps_resumes_and_is_described(home, monkeypatch):
    assert len(FILES["robin.py"].splitlines()) < 60
    asked = {"vary": {"own.away": [0.5, 0.7]}, "model": ROBINS, "years": 20, "seed": 1}
    whole = abm.sweep(**asked, replicates=6, workers=2)
    shares = whole.summary.query("outcome == 'migrant_share'")["mean"].tolist()
    assert shares[0] < shares[1]

    abm.sweep(**asked, replicates=4, out="study", report=False)
    ran, run = [], Task.run
    monkeypatch.setattr(Task, "run", lambda task, **o: ran.append(task.batch) or run(task, **o))
    resumed = abm.sweep(**asked, replicates=6, out="study", workers=1)
    assert {replicate for batch in ran for replicate in batch.replicates} == {4, 5}
    pd.testing.assert_frame_equal(resumed.census, whole.census)

    text = abm.describe(model=ROBINS)
    assert re.findall(r"^\d\. \*\*`(\w+)", text, re.MULTILINE) == [
        *("breed", "overwinter", "begin_year", "take_census")
    ]
    assert "Each bird survives with the chance for its tactic." in text
    assert "| `own.away` | `0.7` | A migrant's winter survival | assumed |" in text


def test_a_parameter_acts_from_the_year_that_the_schedule_gives():
    changes = [{"key": "own.risk", "year": t, "value": x} for t, x in ((0, 0), (3, 0.5))]
    given = SMALL | {"schedule": changes, "replicates": 40}
    poached = abm.run("threshold", given, model=POACHED).census.set_index("year")["total"]
    plain = abm.run("threshold", SMALL | {"replicates": 40}).census.set_index("year")["total"]
    assert poached.loc[3].tolist() == plain.loc[3].tolist()
    assert_mean(poached.loc[4].to_numpy() - plain.loc[4].to_numpy() / 2, 0)


@pytest.mark.parametrize("name", ["scenario.toml", "study.toml", "saved.partmig"])
@pytest.mark.slow
def test_what_a_class_wrote_is_refused_without_it_and_repeats_with_it(name, home):
    first = abm.sweep("threshold", {"own.risk": [0.2, 0.1]}, SMALL, model=POACHED, out="out")
    abm.save("threshold", "out/saved.partmig", SMALL | {"years": 4, "own.risk": 0.2}, model=POACHED)
    verb = "sweep" if name == "study.toml" else "run"
    assert "--model FILE.py:Poached" in refused(verb, f"out/{name}", "--years=10")
    again = getattr(abm, verb)(f"out/{name}", years=10, model=POACHED).census
    assert again["total"][:11].tolist() == first.census["total"][:11].tolist()


def test_a_study_that_branches_with_a_class_names_it():
    abm.save("threshold", "past.partmig", SMALL | {"years": 4})
    abm.sweep("past.partmig", {"own.risk": [0, 0.1]}, years=6, model=POACHED, out="out")
    with pytest.raises(abm.InputError, match="for the class Poached"):
        abm.sweep("out/study.toml")


def test_another_class_may_run_a_scenario_with_a_warning():
    scenario = abm.load_scenario("threshold", SMALL, model=type("Mine", (abm.RickerModel,), {}))
    with pytest.warns(UserWarning, match="for the class Mine, but Poached is running it"):
        assert abm.load_scenario(scenario, model=POACHED).model_class == "Poached"


@pytest.mark.parametrize("model", [POACHED, ROBINS])
def test_results_open_and_plot_without_running_the_class(model, home):
    given = ("threshold", SMALL) if model == POACHED else (None, {"years": 5})
    census = abm.run(*given, model=model, out="out", individuals=True).census
    assert f"scenario.toml --model {model}" in (home / "out/report.html").read_text("utf-8")
    (home / model.partition(":")[0]).write_text("open('ran', 'w')")
    result = abm.load("out")
    pd.testing.assert_frame_equal(result.census, census)
    assert result.plot().axes[0].lines
    assert pickle.loads(pickle.dumps(result.scenario)).settings() == result.scenario.settings()
    with pytest.raises(abm.InputError, match="is for the class"):
        abm.run(result.scenario)
    assert not (home / "ran").exists()


def test_a_scenario_cannot_point_to_a_file(home):
    (home / "other.py").write_text("open('ran', 'w')")
    for line in ('model_class = "other.py:X"', 'model = "other.py:X"', 'scenario = "other.py:X"'):
        (home / "given.toml").write_text(line)
        with pytest.raises(abm.InputError):
            abm.sweep("given.toml", {"years": [1, 2]})
    assert not (home / "ran").exists()


@pytest.mark.parametrize("changed", ["poached.py", "rates_of_mine.py"])
def test_a_changed_file_is_a_changed_study(changed, home, monkeypatch):
    monkeypatch.delitem(sys.modules, "rates_of_mine", raising=False)
    monkeypatch.syspath_prepend(home)
    (home / "rates_of_mine.py").write_text("SHARE = 1.0\n")
    code = FILES["poached.py"].replace("< self.risk", "< self.risk * rates_of_mine.SHARE")
    (home / "poached.py").write_text("import rates_of_mine\n" + code)
    abm.run("threshold", SMALL, model=POACHED, out="out", report=False)
    with (home / changed).open("a") as file:
        file.write("SHARE = 0.5\n")
    with pytest.raises(abm.InputError, match="the code of the model's class"):
        abm.run("threshold", SMALL | {"replicates": 4}, model=POACHED, out="out")


@pytest.mark.parametrize("preset", ["threshold", "shag", "moose-ticks", "vega", "utah"])
@pytest.mark.slow
def test_the_parents_theory_is_drawn_only_if_asked_for(preset, home):
    parent = type(abm.save(preset, "saved", years=0))
    asked = {"model": type("Mine", (parent,), {}), "years": 2, "replicates": 2, "seed": 1}
    silent = abm.run(preset, **asked, out="out")
    assert silent.summary["theory"].isna().all()
    assert "theory" not in str([t.get_text() for t in silent.plot().axes[0].get_legend().texts])
    assert "No theory is shown" in silent.notes[0]
    shown, ours = abm.run(preset, **asked, theory=True), abm.run(preset, **asked | {"model": None})
    pd.testing.assert_frame_equal(shown.summary, ours.summary)
    assert "knows nothing of what Mine adds" in shown.notes[0]


def test_the_three_analyses_take_own_parameters():
    asked = {"model": ROBINS, "years": 8, "seed": 1, "workers": 1}
    ranges = {"own.away": "0.3:0.9", "own.founders": "395:405"}
    found = abm.sensitivity(None, ranges, method="morris", samples=4, **asked).estimates
    effects = found[found["measure"] == "mu_star"].set_index("parameter")["estimate"]
    assert effects["own.away"] > 5 * effects["own.founders"]

    census = abm.run(overrides={"own.away": 0.6}, **asked | {"seed": 2}).census
    counts = census.set_index("year")["total"]
    fit = abm.calibrate(None, {"own.away": "0.3:0.9"}, counts=counts, simulations=400, **asked)
    assert fit.estimates.at[0, "mean"] == pytest.approx(0.6, abs=4.4 * fit.estimates.at[0, "sd"])
    assert fit.estimates.at[0, "sd"] < 0.05

    with pytest.raises(abm.InputError, match="has no hunt"):
        abm.optimise_harvest(vary={"own.away": "0:1"}, **asked)


@pytest.mark.parametrize(("scenario", "model"), [("threshold", POACHED), (None, ROBINS)])
def test_the_dashboard_has_sliders_for_own_parameters(scenario, model):
    run, key = LiveRun(scenario, {"seed": 1}, model), "own.risk" if scenario else "own.away"
    table = parameters_view(run)[1]
    assert (table["name"], table["open"]) == ("Own", True)
    assert next(c for c in table["controls"] if c["key"] == key)["slider"]["high"] == 1
    run.step()
    run.change(key, "0.4")
    for _ in range(3):
        run.step()
    run.follow(run.now.scenes[0].dots[0][0])
    rows = dict(year_view(run.now)["charts"][0]["rows"])
    assert (run.refusals, list(rows)) == ({}, ["this year"])
    repeated = abm.run(tomllib.loads(run.toml()), model=model).census
    assert repeated["total"].tolist() == run.now.census["total"].tolist()


def test_a_class_with_nothing_but_a_year_has_every_default():
    class Bare(abm.Model):
        def step(self):
            self.animals.append(2)
            self.begin_year()
            self.take_census()

    result = abm.run(model=Bare, years=3, out="out", individuals=True)
    assert result.census["total"].tolist() == [0, 2, 4, 6]
    assert not result.outcomes["extinct"].any()
    assert year_view(LiveRun(None, model=Bare).now)["scenes"][0]["places"][0]["count"] == "0"
    assert "`begin_year`" in abm.describe(model=Bare)
    with pytest.raises(abm.InputError, match="has no theory"):
        abm.theory(model=Bare)


def test_a_description_has_the_parents_words_only_where_its_code_runs():
    class Other(abm.RickerModel):
        def step(self):
            self.feed()
            super().step()

        def feed(self):
            """Hay is put out."""

        def overwinter(self):
            """Nobody dies."""

    text = abm.describe("threshold", model=Other)
    assert "1. **`feed`.** Hay is put out.\n2. **`breed`.**" in text
    assert "**`overwinter`.** Nobody dies.\n" in text
    both = "their winter range. The class `Poached` changes this. Each moose is first poached"
    assert both in abm.describe("threshold", model=POACHED)


@pytest.mark.mesa
def test_a_herd_built_by_hand_is_counted_from_year_0():
    class ByHand(abm.RickerModel):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            for _ in range(200):
                abm.Moose(self, age=2)

    result = abm.run("threshold", NOBODY, model=ByHand, floor=50)
    assert result.census.query("year == 0")["total"].tolist() == [200] * 3
    assert not result.outcomes["extinct"].any()
    model = ByHand("threshold", **NOBODY)
    model.step()
    assert model.datacollector.model_vars["total"] == [200, len(model.animals)]
    assert abm.run("threshold", NOBODY).outcomes["extinct"].all()


@pytest.mark.slow
def test_an_installed_package_offers_a_model(home):
    (record := home / "site/robins-1.0.dist-info").mkdir(parents=True)
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: robins\nVersion: 1.0\n")
    (record / "entry_points.txt").write_text("[partmig.models]\nrobins = offered:Robins\n")
    (home / "site/offered.py").write_text(FILES["robin.py"] + "open('ran', 'w').close()\n")
    env = os.environ | {"PYTHONPATH": str(home / "site")}
    assert "did you mean robins?" in refused("run", "robbins", env=env)
    assert not (home / "ran").exists()
    done = partmig("run", "robins", "--seed=1", "--years=5", "--out=out", env=env)
    assert done.returncode == 0, done.stderr
    assert json.loads((home / "out/manifest.json").read_text())["model"] == "robins"
    assert partmig("run", "out/scenario.toml", "--out=again", env=env).returncode == 0
    ours = abm.run(model=ROBINS, seed=1, years=5).census
    pd.testing.assert_frame_equal(abm.load("again").census, ours)


@pytest.mark.parametrize(
    ("code", "given", "message"),
    [
        ("", "absent.py:X", "cannot read the model's file absent.py"),
        ("", "mine.py", "takes FILE.py:CLASS"),
        (FILES["poached.py"], "mine.py:Poacher", "has no class Poacher; its models are Poached"),
        ("class X: pass", "mine.py:X", "X is not a model"),
        (FILES["robin.py"], "mine.py:Robins", "Robins cannot run the model 'ricker'"),
        ("a = 1\nb = (", "mine.py:X", r"SyntaxError.*\n.*mine.py, line 2: b = \("),
        ("a = 1\nb = c", "mine.py:X", r"NameError.*\n.*mine.py, line 2: b = c"),
        ("import abm\nabm.Parameter(2.0, high=1)", "mine.py:X", "at most 1, not 2.0\n.*line 2"),
        (FILES["poached.py"].replace("risk", "hunt"), "mine.py:Poached", "cannot be named hunt"),
        (FILES["poached.py"].replace("risk", "year"), "mine.py:Poached", "uses that name itself"),
    ],
)
def test_a_class_that_cannot_be_used_is_refused_by_its_cause(code, given, message, home):
    (home / "mine.py").write_text(code)
    with pytest.raises(abm.InputError, match=message):
        abm.run("threshold", SMALL, model=given)


@pytest.mark.parametrize("workers", [1, 2])
def test_an_error_in_a_year_shows_the_users_own_line(workers, home):
    (home / "poached.py").write_text(FILES["poached.py"].replace("< self.risk", "< self.rsik"))
    said = refused("run", "threshold", "--model", POACHED, "--workers", workers)
    assert re.search(r"AttributeError: .*rsik'\nIn your code: .*poached.py, line 12: self.an", said)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"own.away": 1.5}, "own.away must be at least 0 and at most 1"),
        ({"own.awya": 0.5}, "the nearest is own.away"),
        ({"own.territories": 2.5}, "must be a whole number"),
        ({"schedule": [{"key": "own.founders", "year": 2, "value": 5}]}, "cannot change"),
    ],
)
def test_own_keys_are_checked_as_ours_are(changes, message):
    with pytest.raises(abm.InputError, match=message):
        abm.load_scenario(None, changes, model=ROBINS)


def test_each_kind_of_parameter_survives_a_scenario_file():
    class Kinds(abm.RickerModel):
        chance = abm.Parameter(0, low=0, high=1)
        rates = abm.Parameter(np.array([0.1, 0.2]), low=0)
        rule = abm.Parameter("a", choices=("a", "b"))
        is_fed = abm.Parameter(False)

    own = {"chance": 0.25, "rates": [3.0, 4.5], "rule": "b", "is_fed": True}
    settings = tomllib.loads(abm.init(model=Kinds)) | {"own": own}
    assert {name: getattr(Kinds(settings), name) for name in own} == own


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "self.begin_year()\n        self.take_census()",
            "self.take_census(); self.begin_year()",
            "and then",
        ),
        ('return {"residents"', '{"residents"', "must return a dictionary"),
        ("def populate(self):", "def __init__(self):", "__init__ must take"),
    ],
)
def test_a_newcomers_slip_is_refused_by_its_cause(old, new, message, home):
    (home / "robin.py").write_text(FILES["robin.py"].replace(old, new))
    with pytest.raises(abm.InputError, match=message):
        abm.run(model=ROBINS, years=2)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("def overwinter", "def over_winter", "did you mean overwinter"),
        ("< self.risk", "< 0.1", "own.risk has no effect"),
        ('self.draws("poaching").uniform(', "np.random.random(len(", "the seed does not fix"),
        ("RickerModel):", "MooseModel):\n    def begin_year(self): pass", "is never called"),
    ],
)
def test_code_that_would_quietly_do_nothing_is_named(old, new, message, home):
    code = (
        FILES["poached.py"]
        .replace(old, new)
        .replace('(len(self.animals["id"])', "(len(self.animals))")
    )
    (home / "poached.py").write_text("import numpy as np\n" + code)
    with pytest.warns(UserWarning, match=message):
        abm.run(model=POACHED, years=1, replicates=1)


def test_a_number_of_young_from_numpy_can_be_saved():
    model = abm.save(None, "saved", model=ROBINS, years=1)
    model.animals.append(np.int64(3))
    model.save("again")
    assert len(abm.load_model("again", model=ROBINS).animals) == len(model.animals)
