"""The short cuts through Numba's compiler give the results that Python and NumPy give."""

import itertools

import numba
import numpy as np
import pytest

from abm.engine.jit import inner
from abm.engine.making import empty, fill, zeros

ENDS = range(-7, 8)


def compiled(function):
    helper = inner(function)
    return numba.njit(lambda *given: helper(*given))


def test_indexing_is_that_of_numpy():
    def pick(cube, i, j, k):
        return cube[i, j, k], cube[i][j][k], cube[i, j], cube[i], cube[np.uint8(1), 2, np.int32(k)]

    cube, ours = np.arange(60.0).reshape(3, 4, 5), compiled(pick)
    for place in itertools.product(range(-3, 3), range(-4, 4), range(-5, 5)):
        for found, expected in zip(ours(cube, *place), pick(cube, *place), strict=True):
            np.testing.assert_array_equal(found, expected, strict=True)


def test_slices_are_those_of_numpy():
    def cut(table, a, b):
        row = table[1]
        return row[a:b], row[a:], row[:b], table[-1, a:b], table[a:b], row[a:b:2], table[:, 1][a:b]

    table, ours = np.arange(15, dtype=np.uint32).reshape(3, 5), compiled(cut)
    for ends in itertools.product(ENDS, ENDS):
        for found, expected in zip(ours(table, *ends), cut(table, *ends), strict=True):
            np.testing.assert_array_equal(found, expected, strict=True)


def test_assignment_is_that_of_numpy():
    def put(table, marks, i, j):
        table[i, j] = 7.9
        table[0][1:][j] += 2
        table[2, 3:] = i
        marks[j] = i > 0

    ours = compiled(put)
    for place in itertools.product(range(-3, 3), range(-4, 4)):
        found, expected = ((np.zeros((3, 5), np.int32), np.zeros(4, bool)) for _ in range(2))
        ours(*found, *place)
        put(*expected, *place)
        np.testing.assert_equal(found, expected)


def test_loops_are_those_of_python():
    def walk(start, stop, step):
        code, last = 0, 99
        for last in range(start, stop, step):
            code = 16 * code + last + 8
        return code, last

    ours = compiled(walk)
    for given in itertools.product(ENDS, ENDS, (-5, -2, -1, 1, 2, 3)):
        assert ours(*given) == walk(*given)
    with pytest.raises(ValueError, match="must not be"):
        ours(0, 1, 0)


def test_arrays_are_made_and_filled():
    def make(length):
        values = empty(length, np.float32)
        fill(values, 2)
        fill(values[1:], 0.5)
        return values, zeros(length, np.uint8)

    ours = compiled(make)
    values, codes = ours(3)
    np.testing.assert_array_equal(values, np.float32([2, 0.5, 0.5]), strict=True)
    np.testing.assert_array_equal(codes, np.zeros(3, np.uint8), strict=True)
    assert ours(0)[0].size == 0
    with pytest.raises(ValueError, match="below 0"):
        ours(-1)


def test_an_array_with_gaps_is_not_filled():
    with pytest.raises(numba.core.errors.TypingError):
        compiled(lambda values: fill(values[::2], 1))(np.zeros(4))
