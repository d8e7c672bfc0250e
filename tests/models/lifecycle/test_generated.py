"""Generated scenarios use every key of the schema, and each keeps its books and its theory."""

import re

import pandas as pd
import pytest

import abm
from abm.scenario.checking import dotted
from abm.scenario.parameter import NAME, definitions
from tests.models.lifecycle.inventing import elaborated
from tests.models.lifecycle.inventing_states import stateful
from tests.support import SCENARIOS

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SEEDS = range(24)


def test_every_key_of_the_schema_is_in_some_generated_scenario(tmp_path):
    used = set()
    for seed in SEEDS:
        made = elaborated(seed, tmp_path)
        used |= {key for key, x in dotted(made | {"schedule": made["schedule"][0]}).items() if x}
        used |= {key for key, x in dotted(stateful(seed)).items() if x}
    patterns = {
        each.key: re.escape(each.key).replace(NAME, "[^.]+") + r"(\.|$)"
        for each in definitions(SCENARIOS["lifecycle"])
        if not each.key.startswith("fit.")  # It only tells reports what a fit found.
    }
    assert [key for key, x in patterns.items() if not any(re.match(x, own) for own in used)] == []


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("has_states", [False, True])
def test_every_animal_is_accounted_for_on_both_paths_and_after_saving(has_states, seed, tmp_path):
    made = stateful(seed, animals=300) if has_states else elaborated(seed, tmp_path, animals=300)
    scenario = abm.load_scenario(made, {"replicates": 1})
    census = abm.run(scenario, theory=False, workers=1).census.astype(float)

    def summed(pattern):
        return census.filter(regex=pattern).sum(axis=1)

    change = summed("^(born|released_)") - summed("^(died_|removed_|shot_)")
    assert change[1:].tolist() == census["total"].diff()[1:].tolist()
    for hunt in scenario.hunt:
        if census.filter(regex=f"^bag:{hunt}:").size:
            assert summed(f"^bag:{hunt}:").tolist() == census[f"shot_{hunt}"].tolist()
            assert summed(f"^permits:{hunt}:").tolist() == census[f"quota_{hunt}"].tolist()
    model = abm.LifecycleModel(scenario)
    for _ in range(2):
        model.step()
    model.save(tmp_path / "saved")
    model = abm.load_model(tmp_path / "saved")
    model.run_model()
    stepped = pd.DataFrame(model.census).astype(float)
    pd.testing.assert_frame_equal(stepped, census.drop(columns="replicate"))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_a_generated_scenario_passes_its_own_validation(seed):
    found = abm.validate(elaborated(seed), quick=True, seed=seed)
    assert [check for check in found["checks"] if not check["passed"]] == []


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=[pytest.mark.slow] * (seed > 2)) for seed in range(24)]
)
def test_a_scenario_with_states_passes_its_own_validation(seed):
    scenario = stateful(seed, years=5)
    if {"size", "load"} <= scenario["states"].keys():  # Two grids may leave no room for ages.
        scenario.pop("max_age", None)
    found = abm.validate(scenario, quick=True, seed=seed)
    assert [check for check in found["checks"] if not check["passed"]] == []
