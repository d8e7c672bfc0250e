import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from abm.engine.draws import Draws
from abm.engine.finding import GONE, find_rows
from abm.models.published.moose.kernels_ticks import cull, cut_up, poisson_counts, split_loads
from abm.processes.hunting import take_quotas
from abm.processes.siring import in_proportion
from tests.support import assert_binomial, assert_frequencies

STREAM = Draws(3, 0, 1, 2)
IDS = np.arange(1, 200_001, dtype=np.uint32)


@pytest.mark.parametrize(
    ("size", "chance"), [(1, 0.3), (40, 0.9), (10**6, 2e-5), (600, 0.1), (30_000, 0.6)]
)
def test_thinning_is_binomial(size, chance):
    counts = np.full(IDS.size, size)
    cull(STREAM, IDS, np.full(IDS.size, chance), counts)
    seen = np.bincount(counts)
    assert_frequencies(seen, stats.binom.pmf(np.arange(seen.size), size, chance))


def test_certain_life_and_death_are_exact():
    counts = np.array([7, 7, 10**9, 10**9, 0])
    cull(STREAM, IDS[:5], np.array([0.0, 1, 0, 1, 0.5]), counts)
    assert counts.tolist() == [0, 7, 0, 10**9, 0]


@pytest.mark.parametrize("mean", [0.2, 49.0, 51.0, 30_000.0])
def test_loads_are_poisson_to_within_the_stated_error(mean):
    counts = poisson_counts(STREAM, IDS, np.full(IDS.size, mean))
    draws = STREAM.uniform(IDS)
    assert (stats.poisson.cdf(counts - 1, mean) - 5e-4 <= draws).all()
    assert (draws <= stats.poisson.cdf(counts, mean) + 5e-4).all()


@given(st.lists(st.integers(0, 50), max_size=12), st.integers(1, 20))
def test_cohorts_add_up_to_each_load_and_none_is_too_large(loads, size):
    loads = np.array(loads, np.int64)
    hosts, counts = split_loads(loads, *cut_up(loads, size))
    assert np.bincount(hosts, counts, loads.size).tolist() == loads.tolist()
    assert ((counts > 0) & (counts <= size)).all()


@settings(max_examples=300)
@given(st.integers(0, 40), st.integers(0, 10_000), st.sampled_from(["true", "stale", "none"]))
def test_hosts_are_found_by_id_whatever_the_hint(size, seed, hint):
    rng = np.random.default_rng(seed)
    old = rng.choice(np.arange(1, 99, dtype=np.uint32), size, replace=False)
    old_rows = rng.integers(0, max(size, 1), 2 * size).astype(np.uint32)
    wanted, ids = old[old_rows], np.append(old, np.uint32([100, 101]))
    moving = np.flatnonzero(rng.random(ids.size) < 0.3)
    ids[moving] = rng.permutation(ids[moving])
    ids = ids[: rng.integers(ids.size + 1)]
    hints = {"true": old_rows, "stale": rng.permutation(old_rows), "none": old_rows[:0]}
    rows = find_rows(ids, wanted, old, hints[hint])
    assert rows.tolist() == [list(ids).index(i) if i in ids else GONE for i in wanted]


@given(st.lists(st.integers(0, 9), min_size=1, max_size=9).filter(any), st.integers(1, 30))
def test_systematic_samples_are_in_proportion(weights, size):
    offsets = [1e-17, *((np.arange(198) + 0.5) / 198), 1 - 1e-16]
    picks = [in_proportion(offset, np.array(weights), size) for offset in offsets]
    counts = np.bincount(np.concatenate(picks), minlength=len(weights))
    np.testing.assert_allclose(counts / 200, size * np.array(weights) / sum(weights), atol=0.03)
    assert not counts[np.array(weights) == 0].any()


def test_a_quota_is_exact_random_and_no_more_than_there_is():
    groups = np.repeat(np.array([0, 1, 2], np.uint8), [10_000, 5, 50])
    rows = take_quotas(STREAM, IDS[: groups.size], groups, np.array([3000, 20, 0]))
    assert np.bincount(groups[rows], minlength=3).tolist() == [3000, 5, 0]
    assert_binomial((rows < 5000).sum(), 3000, 0.5)
