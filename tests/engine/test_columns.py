import copy
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abm.engine.columns import LAST_ID, Columns, IdSupply, Limit
from abm.engine.tally import count_codes, mean
from abm.errors import InputError, PopulationLimitError


def table(limit=10**6, ids=None):
    traits = {"twice": (np.float32, 0), "kind": (np.uint8, 7)}
    return Columns(traits, ids or IdSupply(), Limit(limit, "the test"))


@given(st.lists(st.tuples(st.integers(0, 40), st.floats(0, 1)), max_size=12), st.randoms())
def test_rows_stay_whole_through_births_and_deaths(rounds, random):
    columns, living = table(), set()
    for born, mortality in rounds:
        rows = columns.append(born)
        assert (columns["kind"][rows] == 7).all()
        columns["twice"][rows] = 2 * columns["id"][rows]
        living |= set(columns["id"][rows].tolist())
        dying = np.array([random.random() < mortality for _ in range(len(columns))], bool)
        dead = set(columns["id"][dying].tolist())
        columns.remove(dying)
        living -= dead
        for animal in random.sample(sorted(living), min(len(living), 3)):
            columns.remove_one(columns.find(animal, 0))
            living.remove(animal)
            dead.add(animal)
        assert sorted(columns["id"]) == sorted(living)
        assert np.array_equal(columns["twice"], 2 * columns["id"])
        assert all(columns["id"][columns.find(animal, 0)] == animal for animal in living)
        assert all(columns.find(animal, 0) is None for animal in dead)


@pytest.mark.parametrize("dying", [[0, 1, 1], [True, False], True])
def test_removal_takes_one_boolean_for_each_animal(dying):
    columns = table()
    columns.append(3)
    with pytest.raises(InputError, match="each of the 3 animals"):
        columns.remove(dying)


def test_the_limit_is_exact_and_named():
    columns = table(limit=5)
    columns.append(5)
    with pytest.raises(PopulationLimitError, match="5 animals set by the test"):
        columns.append(1)


def test_ids_never_wrap_round():
    ids = IdSupply()
    ids.last = LAST_ID - 2
    assert (ids.take(2), ids.last) == (LAST_ID - 1, LAST_ID)
    with pytest.raises(PopulationLimitError, match="ids ran out"):
        ids.take(1)


@pytest.mark.parametrize("size", [0, 1, 65, 200_001])
def test_tallies_match_numpy(size):
    rng = np.random.default_rng(size)
    codes = (rng.random(size) < 0.01).astype(np.uint8)
    values = rng.normal(3, size=size).astype(np.float32)
    assert count_codes(codes, 3).tolist() == np.bincount(codes, minlength=3).tolist()
    assert mean(values) == pytest.approx(values.sum(dtype=float) / max(size, 1), rel=1e-12)


def test_a_code_with_no_category_is_not_left_out_of_the_count():
    with pytest.raises(ValueError, match="no category"):
        count_codes(np.array([0, 3], np.uint8), 3)


def test_columns_of_every_width_get_their_defaults_and_keep_in_step():
    traits = {"a": (bool, True), "b": ("i2", -3), "c": ("f4", np.nan), "d": ("f8", -0.5)}
    columns = Columns(traits | {"e": ("i8", -(2**40))}, IdSupply(), Limit(99, "the test"))
    columns.append(9)
    assert [str(columns[name][8]) for name in "abcde"] == [
        "True",
        "-3",
        "nan",
        "-0.5",
        str(-(2**40)),
    ]
    for name in "bcde":
        columns[name] = columns["id"]
    columns.remove(columns["id"] % 3 == 1)
    assert all(np.array_equal(columns[name], columns["id"]) for name in "bcde")


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_changes_its_own_arrays(copied):
    (original := table()).append(4, twice=[2, 4, 6, 8])
    original.remove(original["id"] == 4)
    (other := copied(original)).remove(original["id"] == 1)
    assert (original["twice"].tolist(), other["twice"].tolist()) == ([2, 4, 6], [6, 4])
