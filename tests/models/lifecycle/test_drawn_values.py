"""What replicates share for speed never changes a result, or lets a wrong value through."""

import copy
import pickle

import numpy as np
import pandas as pd
import pytest

import abm
from abm.errors import FormulaError, InputError
from abm.models.lifecycle.running.compiled import compiled
from abm.models.lifecycle.schema import drawn_values
from abm.scenario.checking import check, dotted, nested, overlay
from abm.scenario.memo import Memo
from tests.models.lifecycle.inventing import elaborated
from tests.models.lifecycle.inventing_states import stateful

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

HERD = {
    "model": "lifecycle",
    "years": 4,
    "seed": 3,
    "ages": {"calf": 0, "adult": 1},
    "start": {"calf": 20, "adult": 80},
    "traits": {"vigour": {"yearly_variance": 0.5, "permanent_variance": 0.5}},
    "births": {"spring": {"rate": {"adult": 0.4}, "sd": 0.1}},
    "survival": {"year": {"rate": 0.8, "effects": {"vigour": 0.5}}},
    "schedule": [{"year": 1, "key": "survival.year.rate", "value": 0.5, "ramp_years": 2}],
}
KEYS = ["start.calf", "traits.vigour.permanent_variance", "births.spring.sd", "survival.year.rate"]
ROWS = [
    [20, 0.5, 0.1, 0.8],
    [35, 2.0, 0.2, 0.9],
    [0, 0.5, 0.1, 0.7],
    [20, 0.0, 0.0, 0.6],
    [20, 0.5, 0.48, 0.8],
]
"""Two rows have one shape, and two have others. The last has too large an sd for its rate."""


def with_draws(folder, rows=ROWS):
    pd.DataFrame(rows, columns=KEYS).to_csv(folder / "draws.csv", index=False)
    return HERD | {"draws": {"file": str(folder / "draws.csv")}}


def outcome(kind, settings, memo):
    """Give the refusal, or else the compiled arrays of every year and a census."""
    try:
        scenario = check(kind, settings, memo)
        scenario.epochs()
        years = range(scenario.years + 1)
        arrays = [each.tobytes() for x in years for each in compiled(scenario, x).arrays[False]]
        model = abm.LifecycleModel(scenario)
        model.run_model()
    except (InputError, FormulaError) as error:
        return str(error)
    return arrays, repr(model.census)


def compare_with_no_memo(made, seed, tries=None):
    """Change one number at a time, so that a result which was kept without naming it shows."""
    scenario = abm.load_scenario(made, {"seed": seed, "max_animals": 100_000})
    settings, memo = scenario.settings() | {"unknown": {}, "draws": {}}, Memo()
    usual = {key: x for key, x in dotted(settings).items() if type(x) is float}
    rng, refused = np.random.default_rng(seed), set()
    start = next(key for key in usual if key.startswith(("start", "survival")))
    for key in [start, *rng.permutation(list(usual))[:tries].tolist()]:
        for value in (usual[key], 0.9 * usual[key], 0.0, -0.3, 1.0, 7.0):
            values = usual | {key: value}
            changed = overlay(None, settings, nested(values))
            expected = outcome(type(scenario), changed, None)
            assert outcome(type(scenario), changed, memo.after(values)) == expected, (key, value)
            refused.add(isinstance(expected, str))
    assert refused == {False, True}


def test_a_shared_memo_changes_no_refusal_and_no_result():
    compare_with_no_memo(HERD, 0)


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["caribou", "reindeer"])
def test_nor_does_it_in_a_herd_with_surveys(preset):
    compare_with_no_memo(abm.load_scenario(preset, {"years": 2}), 0)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_nor_does_it_in_a_generated_scenario(seed, tmp_path):
    compare_with_no_memo(stateful(seed, animals=100, years=3), seed, tries=25)
    compare_with_no_memo(elaborated(seed, tmp_path, animals=100), seed, tries=25)


@pytest.mark.parametrize("most_bytes", [0, 10**9])
def test_each_replicate_is_that_of_a_scenario_with_its_values(most_bytes, tmp_path, monkeypatch):
    monkeypatch.setattr(drawn_values, "_MOST_BYTES", most_bytes)
    result = abm.run(with_draws(tmp_path), replicates=24, theory=False, workers=1)
    drawn = result.tables["drawn"].set_index("replicate")[KEYS]
    assert set(map(tuple, drawn.to_numpy())) == set(map(tuple, ROWS[:-1]))
    for replicate, census in result.census.groupby("replicate"):
        model = abm.LifecycleModel(HERD, replicate=replicate, **drawn.loc[replicate].to_dict())
        model.run_model()
        found = census.drop(columns="replicate").reset_index(drop=True)
        pd.testing.assert_frame_equal(found, pd.DataFrame(model.census), check_exact=True)


def test_a_later_replicate_that_is_too_large_for_the_memory_is_refused(tmp_path):
    of_the_first = abm.load_scenario(with_draws(tmp_path, ROWS[:2])).drawn(0)[1]["start.calf"]
    rows = [row if row[0] == of_the_first else [1e14, *row[1:]] for row in ROWS[:2]]
    (later := tmp_path / "later").mkdir()
    with pytest.raises(InputError, match="start makes room for about"):
        abm.run(with_draws(later, rows), replicates=100, theory=False, workers=1)


def test_a_scenario_that_has_drawn_can_be_copied(tmp_path):
    scenario = abm.load_scenario(with_draws(tmp_path))
    census = abm.LifecycleModel(scenario, replicate=1).census
    for again in (copy.deepcopy(scenario), pickle.loads(pickle.dumps(scenario))):
        assert again == scenario
        assert abm.LifecycleModel(again, replicate=1).census == census


def test_a_memo_keeps_a_result_until_its_numbers_change_and_never_keeps_an_error():
    memo = Memo()
    first = memo.get("result", object, {"rate": 0.5})
    assert memo.get("result", object, {"rate": 0.5}) is first
    assert memo.get("result", object, {"rate": 0.6}) is not first
    for _ in range(2):
        with pytest.raises(ZeroDivisionError):
            memo.get("result", lambda: 1 / 0, {"rate": 0.7})


def test_only_the_size_of_a_number_that_is_not_zero_leaves_the_shape_alone():
    memo = Memo()
    assert memo.after({"rate": 0.5}) is memo.after({"rate": -2.0})
    others = [{"rate": 0.5}, {"rate": 0.0}, {"rate": 1}, {"rate": 2}, {"rate": "1"}, {"sd": 0.5}]
    assert len({memo.after(changes) for changes in others}) == len(others)
