import numba
import numpy as np
import pytest
from scipy import special

from abm.engine import draw_bits as bits
from abm.engine.draws import Draws, key_of
from abm.processes.liability import draw_liabilities
from tests.support import assert_binomial, assert_frequencies

YEARLY, WINTER, BIRTHS = (Draws(12, 3, 40, process) for process in (5, 6, 7))
IDS = np.arange(1, 1_000_001, dtype=np.uint32)
ROWS, DRAW_BITS = IDS - 1, bits.draw_bits_of(YEARLY, IDS)


def yearly_effects(stream, ids):
    zeros, effects, draw_bits = (
        np.zeros(ids.size, "f4"),
        np.empty(ids.size, "f4"),
        np.empty_like(ids),
    )
    draw_liabilities(stream, ids, 0.0, 1.0, zeros, zeros, effects, draw_bits)
    return effects, draw_bits


@pytest.mark.parametrize("half", [bits.FIRST_HALF, bits.SECOND_HALF])
@pytest.mark.parametrize("size", [0, 1, 63, 65, IDS.size])
def test_the_struck_are_those_whose_whole_draw_is_below_their_chance(half, size):
    chance, group = np.array([0, 1e-30, 1e-5, 0.3 + 1e-5, 1]), (IDS[:size] % 6).astype(np.uint8)
    draws = bits.whole_draws(WINTER, IDS, DRAW_BITS, half, ROWS[:size])
    rows = bits.draw_hits(WINTER, IDS[:size], DRAW_BITS[:size], half, group, chance)
    assert np.array_equal(rows, np.flatnonzero(draws < np.append(chance, 0)[group]))


@pytest.mark.parametrize("groups", [14, 15, 16, 17, 250])
def test_any_number_of_groups_is_struck_exactly(groups):
    chance, ids = np.linspace(1, 0.1, groups), IDS[:20_001]
    group = (ids % (groups + 2)).astype(np.uint8)
    draws = bits.whole_draws(WINTER, IDS, DRAW_BITS, 0, ROWS[: ids.size])
    rows = bits.draw_hits(WINTER, ids, DRAW_BITS[: ids.size], 0, group, chance)
    assert np.array_equal(rows, np.flatnonzero(draws < np.append(chance, [0, 0])[group]))


def test_a_chance_finer_than_the_leading_bits_is_exact():
    draw_bits, group = np.zeros_like(IDS[:50_000]), np.zeros(50_000, np.uint8)
    rows = bits.draw_hits(WINTER, IDS[:50_000], draw_bits, 0, group, np.array([0.3 / 2**16]))
    assert_binomial(rows.size, 50_000, 0.3)


def test_the_three_draws_are_uniform_and_independent():
    effects, draw_bits = yearly_effects(YEARLY, IDS)
    assert np.array_equal(draw_bits, DRAW_BITS)
    draws = [
        special.ndtr(effects.astype(float)),
        bits.whole_draws(BIRTHS, IDS, draw_bits, bits.FIRST_HALF, ROWS),
        bits.whole_draws(WINTER, IDS, draw_bits, bits.SECOND_HALF, ROWS),
    ]
    for zoom in (1, 2**6, 2**12, 2**16):  # Ever later bits, and those where the two parts meet.
        cells = np.ravel_multi_index([(u * zoom % 1 * 16).astype(int) for u in draws], (16,) * 3)
        assert_frequencies(np.bincount(cells), np.full(4096, 1 / 4096))


def test_yearly_effects_have_normal_tails():
    draws = np.concatenate([yearly_effects(YEARLY._replace(year=t), IDS)[0] for t in range(20)])
    for cut in (3.0, 3.3, 4.0, 4.5):
        for side in (draws, -draws):
            assert_binomial(np.count_nonzero(side > cut), draws.size, special.ndtr(-cut))


def test_the_most_extreme_leading_bits_go_on_into_the_tail():
    @numba.njit
    def tail(animal, word):
        return bits.whole_tail(key_of(YEARLY, 0), animal, word)

    exact = special.ndtri(YEARLY.uniform(IDS[:500]) * 2.0**-32)
    np.testing.assert_allclose([tail(animal, 0) for animal in IDS[:500]], exact, rtol=1e-6)
    np.testing.assert_allclose([tail(animal, 2**32 - 1) for animal in IDS[:500]], -exact, rtol=1e-6)
