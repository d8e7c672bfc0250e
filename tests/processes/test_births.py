import numpy as np
import pytest
from scipy import stats

from abm.engine.draws import Draws
from abm.processes.births import fathers_among_parents, mothers_of_young
from abm.processes.weather import yearly_factors
from tests.support import assert_frequencies, assert_mean

STREAM = Draws(7, 0, 1, 2)


@pytest.mark.parametrize(("mean", "adults"), [(0.17, 400_000), (2.5, 100_000), (900.0, 20_000)])
def test_litters_are_poisson_and_a_barren_group_has_none(mean, adults):
    ids = np.arange(1, 2 * adults + 1, dtype=np.uint32)
    group = (ids % 2).astype(np.uint8)
    mothers = mothers_of_young(STREAM, ids, group, np.array([0.0, mean]))
    litters = np.bincount(mothers, minlength=ids.size)
    assert not litters[group == 0].any()
    counts = np.bincount(litters[group == 1])
    assert_frequencies(counts, stats.poisson.pmf(np.arange(counts.size), mean))


def test_fathers_are_parents_of_the_same_population_in_proportion_to_their_young():
    group = np.array([0, 1, 2, 2, 0], np.uint8)
    mothers = np.repeat(np.arange(5, dtype=np.uint32), [3000, 1000, 500, 1500, 0])
    young = np.arange(10, 10 + mothers.size, dtype=np.uint32)
    fathers = mothers[fathers_among_parents(STREAM, young, group[mothers], 2)]
    assert np.array_equal(group[fathers] == 2, group[mothers] == 2)
    assert_frequencies(np.bincount(fathers[:4000]), [0.75, 0.25])
    assert_frequencies(np.bincount(fathers[4000:])[2:], [0.25, 0.75])


def test_weather_factors_have_mean_one_and_the_set_spread_and_correlation():
    factors = np.array([yearly_factors(Draws(1, 0, t, 9), 0.5, -0.6) for t in range(20_000)])
    scores = (np.log(factors) + np.log(1.25) / 2) / np.sqrt(np.log(1.25))
    for side in (0, 1):
        assert_mean(factors[:, side], 1)
        assert_mean((factors[:, side] - 1) ** 2, 0.25)
    assert_mean(scores.prod(axis=1), -0.6)
