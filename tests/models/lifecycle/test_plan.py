"""One plan orders the year, and each part that reads a scenario refuses what it does not list."""

import ast
import copy
import pickle

import numpy as np
import pytest

import abm
from abm.models.lifecycle.running.compiled import compiled
from abm.models.lifecycle.schema.keys import event_kinds
from analytic.theory.lifecycle.course import Course
from analytic.theory.lifecycle.life import EVENT_KINDS
from analytic.theory.lifecycle.states import NoTheoryError
from tests.models.lifecycle.inventing import elaborated
from tests.support import ROOT

HERD = {"model": "lifecycle", "start": 100, "seed": 1, "survival": {"winter": {"rate": 0.8}}}


@pytest.mark.parametrize("seed", range(10))
def test_the_theorys_own_order_of_events_is_the_plans(seed):
    scenario = abm.load_scenario(elaborated(seed))
    course = Course([scenario.settings()], dict.fromkeys(scenario.weather_variables(), 0.0))
    theirs = [(f"{kind}.{name}", season) for kind, season, name in course.life(0).events if name]
    named = (step for step in scenario.plan().steps if step.kind in event_kinds())
    assert theirs == [(step.keys[0], step.season) for step in named if step.kind != "survival"]


def test_the_theory_lists_only_keys_that_exist():
    for name, kind in EVENT_KINDS.items():
        assert set(kind.keys) <= event_kinds()[name].model_fields.keys()


@pytest.mark.parametrize(
    ("spoil", "named"),
    [
        (lambda s: s.update(flood={"spring": {"rate": 0.1}}), "flood.spring"),
        (lambda s: s.update(cannibalism=0), "cannibalism"),
        (lambda s: s["survival"]["winter"].update(shelter=0.5), "survival.winter.shelter"),
        (lambda s: s["ranges"]["home"].update(forage=2.0), "ranges.home.forage"),
        (lambda s: s["mating"].update(harem=3), "mating.harem"),
        (lambda s: s["hunt"].update(autumn={"rule": "lottery"}), "the rule lottery"),
        (lambda s: s["survival"]["winter"]["effects"].update(mass=0.1), "the variable mass"),
    ],
)
def test_the_theory_refuses_what_it_does_not_list_even_in_a_later_epoch(spoil, named):
    first = abm.load_scenario(HERD).settings()
    later = copy.deepcopy(first)
    spoil(later)
    with pytest.raises(NoTheoryError, match=named):
        Course([first, later], {})


def test_the_theory_accepts_a_kind_of_event_that_the_scenario_does_not_use():
    settings = abm.load_scenario(HERD).settings() | {"flood": {}, "cannibalism": False}
    assert Course([settings], {}).project([0], [{}])["total"] == pytest.approx([100, 80])


def test_a_subclass_with_a_parameter_of_its_own_keeps_its_parents_theory():
    class Poached(abm.LifecycleModel):
        risk = abm.Parameter(0.02, "Chance of being poached", low=0, high=1)

    settings = abm.load_scenario(HERD, model=Poached).settings()
    assert settings.keys() >= {"model_class", "own"}
    assert Course([settings], {}).project([0], [{}])["total"] == pytest.approx([100, 80])


def test_a_removal_that_the_run_never_reaches_has_a_theory_of_none_removed():
    settings = abm.load_scenario(HERD, {"removal.cull": {"number": 5, "years": [9]}}).settings()
    assert Course([settings], {}).project([0], [{}])["removed_cull"].tolist() == [0, 0]


def test_the_fit_refuses_a_step_that_it_does_not_list():
    pytest.importorskip("jax", reason="the extra `fitting` is not installed")
    from analytic.inference.errors import FitError
    from analytic.inference.herd.fit import HerdModel

    scenario = abm.load_scenario("reindeer")
    steps = [*scenario.plan().outline(), ("flood", 0, ("flood.spring",))]
    with pytest.raises(FitError, match=r"cannot follow flood\.spring"):
        HerdModel(scenario.settings(), steps, {}, [])


def test_a_copy_of_a_scenario_holds_no_addresses_of_this_process():
    scenario = abm.load_scenario(HERD)
    address = compiled(scenario, 0).year.linked["record"][0]
    assert np.int64(address).tobytes() not in pickle.dumps(scenario)
    assert compiled(copy.deepcopy(scenario), 0).year.linked["record"][0] != address


def test_few_arguments_have_no_real_type():
    annotations = [
        ast.unparse(node.annotation)
        for path in (ROOT / "abm/models/lifecycle").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.arg) and node.annotation
    ]
    assert sum("Any" in text for text in annotations) < 0.06 * len(annotations)
