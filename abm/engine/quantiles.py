"""Turn one uniform draw into a normal or a Poisson one, exactly to the tails."""

import math
from typing import Any

import numpy as np
from numba import types

from abm.engine.jit import inline
from abm.engine.lanes import HALF, SINGLE, Lanes, Window, on_lanes

# Chebyshev interpolants, highest power first: log(1 + x) / x from sqrt(1/2) - 1 to sqrt(2) - 1, and
# z / (2u - 1) against w - 3, where w = -log(4u(1 - u)) is below 6.
_LOG = (
    -0.0989535074, 0.161262479, -0.172782061, 0.199133479, -0.24968907, 0.33334606, -0.500003751,
    0.999999968,
)  # fmt: skip
_CENTRE = (
    -7.75128556e-09, -5.88482634e-09, 6.34378622e-07, -2.67069089e-06, -1.79744475e-05,
    0.000276470219, -0.00118255147, -0.00811562355, 0.341716997, 2.29603525,
)  # fmt: skip
_ROOT_HALF_BITS = int(np.float32(math.sqrt(0.5)).view(np.int32))
_TAIL_BITS = int(np.float32(math.exp(-6) / 4).view(np.int32))

# Wichura (1988), algorithm AS 241 in single precision: ratios of cubics.
_TAIL = (
    (0.17023821103, 1.3067284816, 2.7568153900, 1.4234372777),
    (0.0, 0.12021132975, 0.73700164250, 1.0),
)
_FAR_TAIL = (
    (0.017337203997, 0.42868294337, 3.0812263860, 6.6579051150),
    (0.0, 0.012258202635, 0.24197894225, 1.0),
)

_LARGE_MEAN = 100.0


@on_lanes([types.float64], [types.float32], types.float32)
def normal_lanes(draws: Window, deviates: Window, sd: Any) -> Any:
    """Write the normal quantiles times `sd`.

    Return the bits of the 0.1% that need `normal_tail`.
    """
    scores, tails = normal_of(draws.load() - 0.5, sd)
    deviates.store(scores)
    return tails


def normal_of(centred: Lanes, sd: Any) -> tuple[Lanes, Any]:
    """Write the code of `normal_lanes`, for draws from which a half has been taken."""
    spread = (centred.like(0.25) - centred * centred).to("fptrunc", SINGLE)  # u(1 - u)
    tails = spread.to("bitcast", HALF).bits("<", _TAIL_BITS)
    offset = spread.to("bitcast", HALF) - _ROOT_HALF_BITS
    x = ((offset & 0x7FFFFF) + _ROOT_HALF_BITS).to("bitcast", SINGLE) - 1.0
    exponent = offset.apply("ashr", offset.like(23).value).to("sitofp", SINGLE)
    log = x.fma(x.polynomial(_LOG), exponent.fma(math.log(2), math.log(4) + 3))  # 3 - w
    ratio = log.polynomial(tuple(2 * c * (-1) ** (k + 1) for k, c in enumerate(_CENTRE)))
    return centred.to("fptrunc", SINGLE) * sd * ratio, tails


@inline
def normal_tail(u: float) -> float:
    """Give the normal quantile of a draw within 0.075 of 0 or 1."""
    r = math.sqrt(-math.log(min(u, 1.0 - u)))
    (a, b), x = (_TAIL, r - 1.6) if r <= 5.0 else (_FAR_TAIL, r - 5.0)
    z = (((a[0] * x + a[1]) * x + a[2]) * x + a[3]) / (((b[0] * x + b[1]) * x + b[2]) * x + b[3])
    return -z if u < 0.5 else z


@inline
def positive_poisson(u: float, mean: float, some: float) -> int:
    """Give a Poisson count that is known to be at least 1, from a `u` uniform below `some`.

    `some` is 1 - exp(-mean). The search drops through the tail, so the smallest `u` gives the
    largest count.
    """
    if mean > _LARGE_MEAN:
        return _poisson_from_mode(u, mean)
    count = 1
    mass = mean * (1.0 - some if some < 0.999 else math.exp(-mean))
    beyond = some - mass
    while u < beyond and (count < mean or mass > 1e-17):
        count += 1
        mass *= mean / count
        beyond -= mass
    return count


@inline
def _poisson_from_mode(u: float, mean: float) -> int:
    """Search outwards from the mode, since exp(-mean) may underflow."""
    low = high = int(mean)
    low_mass = high_mass = math.exp(low * math.log(mean) - mean - math.lgamma(low + 1.0))
    u -= high_mass
    while u > 0.0 and high_mass > 1e-17:
        high += 1
        high_mass *= mean / high
        u -= high_mass
        if u > 0.0 and low > 1:
            low_mass *= low / mean
            low -= 1
            u -= low_mass
            if u <= 0.0:
                return low
    return high
