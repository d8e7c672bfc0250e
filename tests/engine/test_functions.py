"""The vector functions are right to their last places, and alike on every processor."""

import hashlib
import math
import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from abm.engine.groups import add_by_group, look_up
from abm.engine.lanes import LANES, aligned_zeros, whole_lanes
from abm.models.lifecycle.kernels import instructions as op
from abm.models.lifecycle.kernels.arithmetic import calculate
from tests.support import ROOT

TINY, HUGE = np.finfo(float).smallest_normal, np.finfo(float).max
EDGES = [0.0, 5e-324, 1e-310, TINY, 1e-17, 0.5, 1.0, 2.0, 3.0, 8.0, 1e17, HUGE, np.inf, np.nan]
EDGES += [708.4, 709.782712893384, 709.7827128933841, 745.1332191019411, 745.1332191019412, 1e3]
EDGES = np.array([*EDGES, *np.negative(EDGES)])


@numba.njit(error_model="numpy")
def _calculate(operation, a, b, out):
    calculate(operation, (a, 1), (b, 1), (a, 1), out)


@numba.njit
def _by_group(table, groups, values, out, sums):
    look_up(table, groups, out)
    add_by_group(values, groups, sums)


def calculated(operation, a, b=0.0):
    arrays = aligned_zeros(3, whole_lanes(a.size))[:, : a.size]
    arrays[0], arrays[1] = a, b
    _calculate(operation, *arrays)
    return arrays[2]


def numbers(seed):
    """Give doubles of every size and sign, and many near where the functions change their ways."""
    rng = np.random.default_rng(seed)
    anything = rng.integers(0, 2**64, 50_000, np.uint64).view(float)
    near = [rng.uniform(-reach, reach, 50_000) for reach in (1e-9, 0.5, 40, 750)]
    around = [centre + rng.uniform(-2, 2, 10_000) for centre in (-745, -709, 709)]
    denormal = rng.integers(1, 2**52, 10_000).view(float)
    return np.concatenate(
        [anything[~np.isnan(anything)], *near, *around, 1 + near[0], denormal, EDGES]
    )


def assert_within(places, found, right):
    """Allow so many units in the last place. Infinities, zeros and NaN must be the same."""
    is_special = ~np.isfinite(right) | (right == 0)
    np.testing.assert_array_equal(found[is_special], right[is_special])
    errors = np.abs(found[~is_special] - right[~is_special])
    assert (errors <= places * np.spacing(np.minimum(np.abs(right[~is_special]), HUGE / 1.5))).all()


@pytest.mark.parametrize(
    ("operation", "function", "places"),
    [
        (op.EXP, np.exp, 2),
        (op.LOG, np.log, 2),
        (op.LOGISTIC, lambda x: 1 / (1 + np.exp(-x)), 4),
        (op.SQRT, np.sqrt, 0),
        (op.ABS, np.abs, 0),
    ],
)
def test_a_function_gives_what_numpy_does_over_the_whole_range(operation, function, places):
    x = numbers(1)
    with np.errstate(all="ignore"):
        assert_within(places, calculated(operation, x), function(x))


def test_a_power_gives_what_numpy_does_and_hides_no_nan():
    rng, x = np.random.default_rng(2), numbers(2)
    exponents = [rng.uniform(-reach, reach, x.size) for reach in (1, 8, 1000)]
    pairs = [(x, y) for y in (*exponents, rng.integers(-9, 9, x.size))]
    for base, exponent in [*pairs, [each.ravel() for each in np.meshgrid(EDGES, EDGES)]]:
        with np.errstate(all="ignore"):
            right = np.where(np.isnan(base) | np.isnan(exponent), np.nan, base**exponent)
            assert_within(3, calculated(op.POWER, base, exponent), right)


def test_the_values_that_everyone_knows_are_exact():
    zero, wholes = np.zeros(1), np.arange(1.0, 100)
    assert calculated(op.EXP, zero) == 1
    assert calculated(op.LOG, zero + 1) == 0
    assert calculated(op.LOGISTIC, zero) == 0.5
    assert calculated(op.POWER, zero + 1, 0.75) == 1
    assert calculated(op.POWER, wholes, 5).tolist() == [k**5 for k in range(1, 100)]


@pytest.mark.parametrize(
    ("operation", "function"),
    [
        (op.LESS, np.less),
        (op.AT_MOST, np.less_equal),
        (op.EQUAL, np.equal),
        (op.LEAST, np.minimum),
        (op.MOST, np.maximum),
    ],
)
def test_a_comparison_hides_no_nan(operation, function):
    a, b = (each.ravel() for each in np.meshgrid(EDGES, EDGES))
    right = np.where(np.isnan(a) | np.isnan(b), np.nan, function(a, b))
    np.testing.assert_array_equal(calculated(operation, a, b), right)


def by_group(kinds, size):
    rng = np.random.default_rng(size)
    table, groups = rng.random(kinds), rng.integers(kinds, size=size).astype(np.uint32)
    values, out, sums = rng.random(size), np.zeros(whole_lanes(size)), np.ones(kinds)
    _by_group(table, groups, values, out, sums)
    np.testing.assert_array_equal(out[:size], table[groups])
    np.testing.assert_allclose(sums, 1 + np.bincount(groups, values, kinds), 1e-13)
    return sums


@pytest.mark.parametrize("kinds", [1, 7, 8, 9, 17, 32, 33, 500])
def test_groups_are_looked_up_and_summed(kinds):
    for size in (0, 1, LANES - 1, LANES, LANES + 1, 3000):
        by_group(kinds, size)


def digest():
    x = numbers(3)
    results = [calculated(each, x, 0.75) for each in (op.EXP, op.LOG, op.LOGISTIC, op.POWER)]
    results += [calculated(op.MULTIPLY_ADD, x, 0.3), by_group(12, 3000)]
    return hashlib.sha256(np.nan_to_num(np.concatenate(results), nan=math.pi)).hexdigest()


@pytest.mark.slow
def test_a_processor_with_narrow_vectors_and_no_fma_gives_the_same_bits():
    program = "from tests.engine.test_functions import digest; print(digest())"
    plain = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    printed = subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, env=plain)
    assert printed.decode().strip() == digest()
