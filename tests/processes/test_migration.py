import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from abm.engine.draws import Draws
from abm.processes.migration import Prospect, choose_by_advantage
from tests.support import assert_binomial

TIES = Draws(1, 0, 0, 0)
SHAPES = {
    "normal": lambda rng, n: rng.normal(size=n),
    "outliers": lambda rng, n: rng.standard_cauchy(n),
    "many ties": lambda rng, n: rng.integers(-2, 3, n),
    "all equal": lambda rng, n: np.full(n, 0.25),
    "barely different": lambda rng, n: 1 + 1e-7 * rng.integers(0, 9, n),
    "sorted": lambda rng, n: np.sort(rng.normal(size=n)),
}


def choose(prospect, liabilities, strategies, ids=None):
    ids = np.arange(1, liabilities.size + 1, dtype=np.uint32) if ids is None else ids
    chosen = strategies.copy()
    choose_by_advantage(TIES, ids, prospect, liabilities, chosen)
    return chosen


@settings(max_examples=600)
@given(
    size=st.sampled_from([0, 1, 2, 17, 300, 5000, 40_000]),
    shape=st.sampled_from(sorted(SHAPES)),
    plasticity=st.sampled_from([1e-6, 0.5, 5.0, 1e4, math.inf]),
    first=st.one_of(st.floats(-0.3, 1.2), st.sampled_from([-math.inf, math.inf])),
    highlanders=st.sampled_from([0.0, 0.3, 0.999, 1.0]),
    seed=st.integers(0, 1000),
)
def test_the_choices_are_those_of_a_full_sort(size, shape, plasticity, first, highlanders, seed):
    rng = np.random.default_rng(seed)
    liabilities = SHAPES[shape](rng, size).astype(np.float32)
    strategies = np.where(rng.random(size) < highlanders, 2, rng.integers(0, 2, size)).astype("u1")
    prospect = Prospect(plasticity, first, 0.8 / max(size, 1))

    choosers = np.flatnonzero(strategies < 2)
    ranked = choosers[np.lexsort((-TIES.uniform(choosers + 1), -liabilities[choosers]))]
    advantage = first - prospect.crowding * np.arange(ranked.size)
    keen = advantage if math.isinf(plasticity) else liabilities[ranked] + plasticity * advantage
    expected = strategies.copy()
    expected[ranked] = keen > 0
    assert np.array_equal(choose(prospect, liabilities, strategies), expected)


def test_equal_animals_have_equal_chances_whatever_their_row():
    size = 20_000
    prospect = Prospect(math.inf, 0.3, 1 / size)
    chosen = choose(prospect, np.zeros(size, np.float32), np.zeros(size, np.uint8))
    assert chosen.sum() == pytest.approx(0.3 * size, abs=1)
    assert_binomial(chosen[: size // 2].sum(), chosen.sum(), 0.5)
