import math

import numba
import numpy as np
import pytest
from scipy import special, stats

from abm.engine.draws import Draws, fill_deviates, process_number, struck
from abm.engine.lanes import LANES
from abm.engine.philox import draw_lanes, philox4x32
from abm.engine.quantiles import positive_poisson
from abm.engine.tally import count_codes, mean, rows_with
from abm.engine.threads import PART
from abm.errors import InputError
from tests.support import ALPHA, assert_binomial, assert_frequencies, assert_mean

STREAM = Draws(seed=12, replicate=3, year=40, process=5)
IDS = np.arange(1, 400_001, dtype=np.uint32)


@pytest.mark.parametrize(
    ("counter_and_key", "expected"),
    [
        ("0 0 0 0 0 0", "6627e8d5 e169c58d bc57ac4c 9b00dbd8"),
        ("ffffffff " * 6, "408f276d 41c83b0e a20bc7c6 6d5451fd"),
        (
            "243f6a88 85a308d3 13198a2e 03707344 a4093822 299f31d0",
            "d16cfe09 94fdcceb 5001e420 24126ea1",
        ),
    ],
)
def test_keys_are_the_known_answers_of_random123(counter_and_key, expected):
    *counter, low, high = (int(word, 16) for word in counter_and_key.split())
    seed = np.array([low, high], np.uint32).view(np.int64).item()
    assert [f"{word % 2**32:08x}" for word in key_of(tuple(counter), seed)] == expected.split()


@numba.njit
def poisson(u, mean, some):
    return positive_poisson(u, mean, some)


@numba.njit
def key_of(counter, seed):
    return philox4x32(counter, seed)


@numba.njit
def draws_of(animal, key):
    draws = np.empty(LANES)
    draw_lanes((np.full(LANES, animal, np.uint32), 0), (draws, 0), (key[0], key[1], key[2], key[3]))
    return draws


@pytest.mark.parametrize(
    ("counter", "key", "expected"),
    [
        ((0, 0), 0, 0xFF1DAE59_6CD10DF2),
        ((0xFFFFFFFF, 0xFFFFFFFF), 0xFFFFFFFF, 0x2C3F628B_AB4FD7AD),
        ((0x243F6A88, 0x85A308D3), 0x13198A2E, 0xDD7CE038_F62A4C12),
    ],
)
def test_draws_are_the_known_answers_of_random123(counter, key, expected):
    draws = draws_of(counter[0] ^ 77, np.array([77, counter[1], key, 0], np.uint64))
    assert set(draws) == {((expected >> 12) + 0.5) / 2**52}


def test_a_stream_joins_the_two_generators():
    key = np.array(key_of((0, STREAM.process, STREAM.year, STREAM.replicate), STREAM.seed), "u8")
    assert STREAM.uniform([9])[0] == draws_of(9, key)[0]


def test_the_tails_of_many_normal_draws_are_as_heavy_as_they_should_be():
    draws = np.concatenate([STREAM._replace(year=t).normal(IDS) for t in range(50)])
    for cut in (3.0, 3.3, 4.0, 4.5):  # The formula changes at 3.23.
        for side in (draws, -draws):
            assert_binomial(np.count_nonzero(side > cut), draws.size, special.ndtr(-cut))


def test_a_draw_does_not_depend_on_the_other_animals():
    some = np.random.default_rng(0).permutation(IDS)[:1001]
    assert np.array_equal(STREAM.uniform(some), STREAM.uniform(IDS)[some - 1])
    assert np.array_equal(STREAM.normal(some), STREAM.normal(IDS)[some - 1])
    assert [STREAM.normal([i])[0] for i in some[:50]] == list(STREAM.normal(some[:50]))


def test_draws_have_their_distributions():
    assert stats.kstest(STREAM.uniform(IDS), "uniform").pvalue > ALPHA
    assert stats.kstest(STREAM.normal(IDS), "norm").pvalue > ALPHA


@pytest.mark.parametrize("field", [*Draws._fields, "id"])
def test_neighbouring_counters_are_independent(field):
    if field == "id":
        first, second = STREAM.normal(IDS[::2]), STREAM.normal(IDS[1::2])
    else:
        other = STREAM._replace(**{field: getattr(STREAM, field) + 1})
        first, second = STREAM.normal(IDS), other.normal(IDS)
    assert_mean(first * second, 0)
    assert_mean((first**2 - 1) * (second**2 - 1), 0)
    cells = [(30 * special.ndtr(draws)).astype(int) for draws in (first, second)]
    assert_frequencies(np.bincount(30 * cells[0] + cells[1]), np.full(900, 1 / 900))


@pytest.mark.parametrize("field", Draws._fields)
def test_one_animals_draws_are_independent_from_one_counter_to_the_next(field):
    draws = np.array([STREAM._replace(**{field: k}).uniform([1])[0] for k in range(20_000)])
    cells = (10 * draws).astype(int)
    assert_frequencies(np.bincount(10 * cells[::2] + cells[1::2]), np.full(100, 0.01))


def test_the_normal_quantile_is_right_out_to_the_last_draw():
    @numba.njit
    def quantiles(u):
        normals = np.empty(u.size, np.float32)
        fill_deviates(u, u.size, 1.0, normals)
        return normals

    tails = np.geomspace(2.0**-53, 0.5, 20_000)
    u = np.concatenate([tails, 1 - tails, np.linspace(0.01, 0.99, 150 * LANES)])
    np.testing.assert_allclose(quantiles(u), special.ndtri(u), rtol=1e-6, atol=2e-7)


@pytest.mark.parametrize("rate", [1e-4, 0.17, 3.0, 40.0, 99.0])
def test_poisson_counts_are_right_far_into_the_tail(rate):
    for count in range(1, int(stats.poisson.isf(1e-11, rate))):
        inside = stats.poisson.sf([count - 1, count], rate)
        if inside[0] - inside[1] > 1e-12:
            assert poisson(inside.mean(), rate, -math.expm1(-rate)) == count


def test_processes_that_would_share_draws_are_refused():
    process_number("plumless")
    with pytest.raises(InputError, match="plumless"):
        process_number("buckeroo")  # These two words have the same CRC-32.


def test_each_group_is_struck_with_its_own_chance():
    group = (IDS % 4).astype(np.uint8)
    rows = struck(STREAM, IDS, group, np.array([0.0, 0.3, 1.0]))
    counts = np.bincount(group[rows], minlength=4)
    assert list(counts[[0, 2, 3]]) == [0, IDS.size // 4, 0]
    assert_binomial(counts[1], IDS.size // 4, 0.3)
    assert (np.diff(rows.astype(int)) > 0).all()


@pytest.mark.parametrize("size", [0, 1, 31, 32, 33, 64, 65, 1023, 1024, 1025, 2100, PART + 65])
def test_every_size_of_population_gets_the_same_draws(size):
    ids, group, chance = IDS[:size], (IDS[:size] % 2).astype(np.uint8), np.array([0.2, 1.0])
    draws = STREAM.uniform(IDS)[:size]
    assert np.array_equal(STREAM.uniform(ids), draws)
    assert np.array_equal(struck(STREAM, ids, group, chance), np.flatnonzero(draws < chance[group]))
    assert np.array_equal(STREAM.normal(ids), STREAM.normal(IDS)[:size])
    assert np.array_equal(rows_with(group, 1), np.flatnonzero(group))
    assert count_codes(group, 2).tolist() == [size // 2, size - size // 2]
    assert mean(ids.astype(np.float32)) == ((size + 1) / 2 if size else 0)
