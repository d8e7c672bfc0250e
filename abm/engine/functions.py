"""Write the code of `exp`, `log` and their kin for `Lanes` of doubles.

They use only IEEE sums, products and quotients, each rounded by itself, so every processor gives
the same bits. Each is right to within a few units in the last place.
"""

import math
from typing import Any

from abm.engine.lanes import DOUBLE, HALF, WORD, Lanes

_LARGEST_POWER = 8.0
"""Beyond this exponent, `power` would magnify the error of its logarithm too much."""

# The first of these has only 32 bits, so its product with any exponent is exact.
_LN2_HEAD, _LN2_TAIL = 0.6931471803691238, 1.9082149292705877e-10
_ROUNDER = 1.5 * 2.0**52
"""Adding this rounds a number to a whole one, and leaves that in the lowest bits of the sum."""
_FRACTION_BITS, _BIAS = 52, 1023
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_SMALLEST_NORMAL, _DENORMAL_SHIFT = 2.0**-1022, 54

# The highest power comes first. These are the even and the odd part of the numerator of the Pade
# approximant of exp(r), and the series of (log((1 + s) / (1 - s)) - 2s) / s^3. All are in squares.
_EVEN, _ODD = (1 / 665280, 1 / 792, 5 / 44, 1.0), (1 / 15840, 1 / 66, 1 / 2)
_LOG_SERIES = tuple(2 / odd for odd in range(23, 1, -2))


def exp(x: Lanes) -> Lanes:
    """Give e to the power of x."""
    return _exp(x, None)


def _exp(x: Lanes, tail: Lanes | None) -> Lanes:
    """Give e to the power of x, to which a `tail` of less than 1 may add further digits."""
    even, odd, twos = _exp_parts(_clipped(x, -750.0, 712.0), tail)
    half = twos >> 1  # Two factors reach the denormals and infinity, which one could not.
    return ((odd + odd) / (even - odd) + 1.0) * _two_to(half) * _two_to(twos - half)


def logistic(x: Lanes) -> Lanes:
    """Give 1 / (1 + exp(-x)), with one division. It is 0 where that `exp` would overflow."""
    even, odd, twos = _exp_parts(_clipped(x.apply("fneg"), -700.0, 710.0))
    above, below = even + odd, even - odd
    return below / (below + (above + above) * _two_to(twos - 1))


def log(x: Lanes) -> Lanes:
    """Give the natural logarithm."""
    head, tail = _log_parts(x)
    special = x.replaced(x.truths("<", 0.0), math.nan).replaced(x.truths("==", 0.0), -math.inf)
    return special.replaced(_is_positive_and_finite(x), head + tail)


def power(x: Lanes, y: Lanes) -> Lanes:
    """Give x to the power of y, or NaN where the caller must work that out.

    That is so unless x is positive and finite, and y is a fraction within `_LARGEST_POWER` of 0.
    Whole powers are left out because they should be exact where they can be.
    """
    head, tail = _log_parts(x)
    y_head = _leading_half(y)
    result = _exp(y_head * head, (y - y_head) * head + y * tail)
    unknown = x.like(math.nan)
    result = unknown.replaced(_is_positive_and_finite(x), result)
    result = unknown.replaced(y.call("fabs").truths("<", _LARGEST_POWER), result)
    return result.replaced(y.truths("==", y + _ROUNDER - _ROUNDER), math.nan)


def _exp_parts(x: Lanes, tail: Lanes | None = None) -> tuple[Lanes, Lanes, Lanes]:
    """Give the parts of exp(x) = (even + odd) / (even - odd) * 2^twos.

    Only the lowest bits of `twos` mean anything.
    """
    shifted = (x if tail is None else x + tail) * (1 / math.log(2)) + _ROUNDER
    twos = shifted - _ROUNDER
    small = twos * _LN2_TAIL
    rest = x - twos * _LN2_HEAD - (small if tail is None else small - tail)
    square = rest * rest
    return _series(square, _EVEN), rest * _series(square, _ODD), shifted.to("bitcast", WORD)


def _log_parts(x: Lanes) -> tuple[Lanes, Lanes]:
    """Give the logarithm of a positive number as a head of 26 bits and a tail."""
    is_denormal = x.truths("<", _SMALLEST_NORMAL)
    bits = x.replaced(is_denormal, x * 2.0**_DENORMAL_SHIFT).to("bitcast", WORD)
    bits = bits + ((_BIAS << _FRACTION_BITS) - _ROOT_HALF_BITS)
    twos = (bits >> _FRACTION_BITS).to("trunc", HALF).to("sitofp", DOUBLE) - float(_BIAS)
    twos = twos.replaced(is_denormal, twos - float(_DENORMAL_SHIFT))
    # Now x = (1 + f) * 2^twos, and 1 + f lies from sqrt(1/2) to sqrt(2).
    f = ((bits & (2**_FRACTION_BITS - 1)) + _ROOT_HALF_BITS).to("bitcast", DOUBLE) - 1.0
    s, half_square, whole = f / (f + 2.0), f * f * 0.5, twos * _LN2_HEAD
    square = s * s
    small = s * (half_square + square * _series(square, _LOG_SERIES)) + twos * _LN2_TAIL
    head = _leading_half(whole + (f - half_square))
    return head, whole - head + f - half_square + small


def _series(x: Lanes, coefficients: tuple[float, ...]) -> Lanes:
    total = x.like(coefficients[0])
    for coefficient in coefficients[1:]:
        total = total * x + coefficient
    return total


def _two_to(twos: Lanes) -> Lanes:
    return ((twos + _BIAS) << _FRACTION_BITS).to("bitcast", DOUBLE)


def _leading_half(x: Lanes) -> Lanes:
    """Keep 26 bits, so that the product of two such numbers is exact."""
    return (x.to("bitcast", WORD) & -(2**27)).to("bitcast", DOUBLE)


def _clipped(x: Lanes, low: float, high: float) -> Lanes:
    """Bring the numbers within bounds. A NaN stays."""
    x = x.replaced(x.truths("<", low), low)
    return x.replaced(x.truths(">", high), high)


def _is_positive_and_finite(x: Lanes) -> Any:
    return x.builder.and_(x.truths(">", 0.0), x.truths("<", math.inf))
