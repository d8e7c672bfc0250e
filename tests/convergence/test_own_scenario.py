"""`validate SCENARIO` catches errors in the spreads and in kinship, and says what it leaves out."""

from functools import partial

import pytest

import abm
from abm.runs import validation
from analytic.convergence.scenario.variants import rewritten

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SHEEP = {
    "model": "lifecycle",
    "seasons": ["spring", "rut", "winter"],
    "sexes": ["female", "male"],
    "ages": {"lamb": 0, "young": 1, "adult": 3},
    "start": 600,
    "ranges.home.capacity": 900,
    "weather.gales": {"sd": 2, "autocorrelation": 0.5, "trend": 0.02},
    "traits.horns.genetic_variance": 0.4,
    "mating": {"season": "rut", "weights": {"young": 1, "adult": 4}},
    "births.b": {"season": "spring", "rate": {"young": 0.6, "adult": 0.9}},
    "survival.w": {
        "season": "winter",
        "rate": {"lamb": 0.6, "young": 0.85, "adult": 0.85},
        "sd": 0.04,
        "autocorrelation": 0.8,
        "effects": {"density": -1, "gales": -0.2, "inbreeding.lamb": -2},
        "at.density": 0.8,
    },
    "survey.c": {"season": "rut", "columns.n": 1, "detection": 0.7, "cv": 0.15},
    "survey.r": {"season": "rut", "columns.lambs.lamb": 1, "per": {"adult": 1}, "cv": 0.1},
    "hunt.h": {"season": "rut", "rate": 0.05},
    "survey.bag": {"hunt": "h", "columns.reported": 1, "detection": 0.7, "cv": 0.1},
}
FAULTS = {
    "weather.gales.sd": (0.5, "drawn weather: variance of the scores of gales"),
    "weather.gales.autocorrelation": (0, "drawn weather: autocorrelation of gales"),
    "survival.w.sd": (0.5, "yearly rates: spread of died_w as survival.w varies"),
    "survival.w.autocorrelation": (
        0,
        "yearly rates: spread of the change in died_w as survival.w varies",
    ),
    "survey.r.cv": (0.5, "surveys: spread of lambs"),
    "survey.r.per.adult": (0.95, "chance: mean of lambs"),
    "survey.bag.detection": (0.8, "chance: mean of reported"),
    "survey.c.cv": (0, "surveys: spread of n"),
    "mating.weights.adult": (0.25, "parents: share of fathers that are adult"),
    "survival.w.effects.inbreeding.lamb": (0.5, "inbred: died w"),
}


def failures():
    return [
        each["name"] for each in abm.validate(SHEEP, quick=True)["checks"] if not each["passed"]
    ]


def with_fault(simulate, key, settings, model=None):
    def change(path, value):
        return value * FAULTS[key][0] if ".".join(path) == key else value

    return simulate(rewritten(settings, change), model)


@pytest.mark.slow
def test_the_right_simulation_passes():
    assert failures() == []


@pytest.mark.slow
@pytest.mark.parametrize("key", FAULTS)
def test_a_planted_error_fails(key, monkeypatch):
    monkeypatch.setattr(validation, "simulate", partial(with_fault, validation.simulate, key))
    assert FAULTS[key][1] in failures()


def test_a_reintroduction_has_no_parents_to_check_at_first():
    scenario = {"model": "lifecycle", "sexes": ["female", "male"], "start": 0, "years": 3}
    scenario |= {
        "release.r": {"number": 11, "years": 1},
        "births.b.rate": 0.5,
        "mating.most_mates": 3,
    }
    found = abm.validate(scenario, quick=True)
    assert found["passed"]
    assert any(part.startswith("the fathers") for part in found["not_checked"])


def test_it_lists_what_it_did_not_check(tmp_path):
    scenario = {
        "model": "lifecycle",
        "start": 100,
        "survival.s.rate": 0.9,
        "unknown.survival.s.rate.sd": 0.02,
        "release.late": {"number": 5, "years": [30]},
        "survey.rare": {"columns.n": 1, "every": 20},
        "schedule": [{"year": 10, "key": "survival.s.rate", "value": 0.8}],
    }
    found = abm.validate(scenario, quick=True, out=tmp_path)
    assert found["passed"]
    assert [part.partition(",")[0] for part in found["not_checked"]] == [
        "the table unknown",
        "the change to survival.s.rate in year 10",
        "survey.rare",
        "release.late",
        "the long-run standard deviations",
    ]
    assert "survey.rare" in (tmp_path / "validation.html").read_text("utf-8")
