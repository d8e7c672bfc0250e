"""`partmig invade` and `sweep --theory-only` answer in words, and refuse what has no answer."""

import json
import math
import shlex

import pandas as pd
import pytest

import abm
from tests.support import partmig

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

URGE = "traits.urge.mean"
BIRDS = "invade", "crowded-winters", "--key", URGE
NO_GENES = {"traits.urge": {"genetic_variance": 0, "yearly_variance": 1}}


def test_the_report_says_what_would_tip_it_and_its_command_lets_the_agents_evolve(tmp_path):
    variances = "--set", "traits.urge.genetic_variance=0"
    done = partmig(*BIRDS, "--between", "-4:4", *variances, "--out", "birds", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("This population will be partly migratory.")
    # Migrants can invade if they survive better than residents do at their own equilibrium.
    birds = abm.theory("crowded-winters", NO_GENES | {URGE: -9})
    tipping = birds["total"] / (birds["total"] + birds["born"])
    assert f"rate.south fell from 0.45 to about {tipping:.3f}, migrants could no" in done.stdout
    page = (tmp_path / "birds" / "report.html").read_text("utf-8")
    assert "Pairwise invasibility plot" in page
    assert "Selection gradient" in page

    found = json.loads((tmp_path / "birds" / "invasion.json").read_text("utf-8"))
    command = shlex.split(found["command"])[1:]
    assert (
        partmig(*command, "--seed", 1, "--no-theory", "--out", "run", cwd=tmp_path).returncode == 0
    )
    summary = pd.read_csv(tmp_path / "run" / "summary.csv").set_index("outcome")
    evolved = summary.loc["migrant_share:leaving"]
    stable = found["strategies"][0]["migrant_share"]
    assert abs(evolved["mean"] - stable) < 5 * evolved["sd"] / math.sqrt(evolved["n"]) + 0.002


def test_a_phase_diagram_has_each_outcome_where_the_closed_form_puts_it(tmp_path):
    vary = {"survival.winter.rate.south": [0.25, 0.6, 0.88], "births.nesting.rate": [0.2, 4]}
    seen = []
    options = {"between": (-4, 4), "vary": vary, "progress": lambda *done: seen.append(done)}
    found = abm.invade("crowded-winters", URGE, NO_GENES, out=tmp_path / "out", **options)
    assert [point["outcome"] for point in found["points"]] == [
        *("dies out", "resident", "dies out", "partly migratory", "dies out", "migratory")
    ]
    assert found["points"][3]["survival.winter.rate.south"] == 0.6
    share = 1 - math.log(0.85 / 0.6) * 0.6 / math.log(2 * 0.6 / 0.4)
    assert found["points"][3]["strategies"][0]["migrant_share"] == pytest.approx(share, abs=1e-4)
    assert seen[-1] == (6, 6)
    assert "Phase diagram" in (tmp_path / "out" / "report.html").read_text("utf-8")
    assert abm.invade("crowded-winters", URGE, NO_GENES, workers=2, **options) == found


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"births.nesting.rate": 0.05}, "the population dies out"),
        (
            {"births.nesting.effects.density": 0, "survival.winter.effects.density": 0},
            "without limit",
        ),
        (
            {
                "births.nesting.rate": 2000,
                "survival.winter.rate": 0.02,
                "survival.winter.effects.density": 0,
            },
            "chaotically",
        ),
    ],
)
def test_residents_that_do_not_settle_get_a_statement_and_no_number(changes, words):
    one = abm.invade("crowded-winters", URGE, NO_GENES | changes, resident=0, mutant=1)
    assert one["growth_rate"] is None
    assert words in one["summary"]
    vary = {"years": [10]}  # This scans fewer values.
    (point,) = abm.invade("crowded-winters", URGE, NO_GENES | changes, between="-1:1", vary=vary)[
        "points"
    ]
    assert point["strategies"] == []
    assert words in point["summary"]


def test_a_narrow_interval_a_neutral_key_and_a_threshold_with_no_variance_are_called_so():
    narrow = abm.invade("crowded-winters", URGE, NO_GENES, between="-1:0")
    assert [(x["value"], x["at_an_end"]) for x in narrow["strategies"]] == [(0, True)]
    assert "widen the interval" in narrow["summary"]

    alike = {"survival.winter.rate": 0.5, "survival.winter.effects.density": 0}
    neutral = abm.invade("crowded-winters", URGE, NO_GENES | alike, between="-1:1")
    assert neutral["strategies"] == []
    assert "makes no difference" in neutral["summary"]

    fixed = {"traits.urge": {"genetic_variance": 0, "yearly_variance": 0}}
    (jump,) = abm.invade("crowded-winters", URGE, fixed, between="-1:1.1")["strategies"]
    assert (jump["abrupt"], jump["migrant_share"], jump["uninvadable"]) == (True, None, False)


@pytest.mark.parametrize(
    ("key", "changes", "words"),
    [
        ("ranges.wood.capacity", {}, "no meaning for a mutant.*Try traits.urge.mean"),
        ("weather.snow.mean", {"weather.snow.sd": 1}, "no meaning for a mutant"),
        ("births.nesting.most_breeders", {}, "no meaning for a mutant"),
        ("start.resident", {}, "no meaning for a mutant"),
        ("mating.effects.urge", {}, "describes the males"),
        (
            "variables.x",
            {"variables.x": 1, "births.nesting.rate": "2 * exp(-sum(x) / 900)"},
            "through a sum",
        ),
        ("survival.winter.rate.south", {}, "survival.winter.rate.south must"),
        ("traits.urge.maen", {}, "unknown key traits.urge.maen"),
        ("traits.urg.mean", {}, "did you mean traits.urge.mean"),
        (
            URGE,
            {"release.more": {"season": "summer", "number": 5}},
            "release.more brings new animals",
        ),
    ],
)
def test_what_a_mutant_cannot_have_is_refused_by_name(key, changes, words):
    with pytest.raises(abm.InputError, match=words):
        abm.invade("crowded-winters", key, changes, between="1:2")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((*BIRDS,), "give --between"),
        ((*BIRDS, "--resident", 1), "both --resident and --mutant"),
        ((*BIRDS, "--between", "3:-3"), "the lower end comes first"),
        ((*BIRDS, "--between", "0:nan"), "must be a number"),
        ((*BIRDS, "--between", "0:1", "--mutant", 1), "and not both"),
        ((*BIRDS, "--between", "0:1", "--vary", f"{URGE}=0,1"), "cannot be varied too"),
        (
            ("invade", "ideal-free", "--key", "barrier.cost", "--between", "0:1"),
            "has no invasion analysis",
        ),
        (
            ("sweep", "elk", "--vary", "years=5,6", "--theory-only", "--floor", 9),
            "--floor is for simulations",
        ),
    ],
)
def test_a_command_that_cannot_be_meant_is_refused(arguments, words, tmp_path):
    done = partmig(*arguments, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr


def test_a_sweep_of_the_theory_has_its_answer_at_each_point_and_simulates_nothing(tmp_path):
    done = partmig(
        "sweep", "ideal-free", "--vary", "barrier.cost=0,0.02", "--theory-only", cwd=tmp_path
    )
    assert done.returncode == 0, done.stderr
    folder = tmp_path / "results" / "ideal-free-theory"
    expected = [abm.theory("ideal-free", {"barrier.cost": x})["total"] for x in (0, 0.02)]
    assert pd.read_csv(folder / "theory.csv")["total"].tolist() == pytest.approx(expected)
    summary = pd.read_csv(folder / "summary.csv").query("outcome == 'total'")
    assert summary["theory"].tolist() == pytest.approx(expected)
    assert not (folder / "census.csv").exists()


def test_a_sweep_of_the_theory_says_at_which_treatment_it_has_no_answer():
    tied = {"survival.winter.effects.orphan": -1}
    treatments = {"as it is": {}, "orphans": tied}
    found = abm.sweep("crowded-summers", None, NO_GENES, treatments=treatments, theory_only=True)
    assert found.table["total"].isna().tolist() == [False, True]
    assert "orphan ties" in found.table["no_answer"][1]
    assert any("no_answer" in note for note in found.notes)
