"""Find the normal logit, or logarithm, that gives a rate a wanted mean and standard deviation."""

import math
from functools import cache, lru_cache

import numpy as np

from abm.engine.arrays import Floats

_SCORES = np.linspace(-8, 8, 1601)
_WEIGHTS = np.exp(-(_SCORES**2) / 2) / np.exp(-(_SCORES**2) / 2).sum()


def is_too_wide(mean: float, sd: float) -> bool:
    """Say whether a chance cannot vary so much and stay from 0 to 1."""
    return sd**2 > 0.9 * mean * (1 - mean)


@lru_cache(maxsize=2**16)
def varying(mean: float, sd: float, is_unbounded: bool) -> tuple[float, float]:
    """Give the centre and the spread of the logit, or for an unbounded rate, of the logarithm.

    Many answers are kept, since each point of a sweep draws the same values of its unknown keys.
    """
    from scipy import optimize, special  # They would slow `init` down.

    if not (sd and mean):
        return 0.0, 0.0
    if is_unbounded:
        variance = math.log1p((sd / mean) ** 2)
        return math.log(mean) - variance / 2, math.sqrt(variance)
    sign = 1
    if mean >= 0.5:  # A small chance is held more exactly than one near 1.
        sign, mean = -1, 1 - mean
    centre, spread = special.logit(mean), sd / (mean * (1 - mean))
    if spread < 1e-4:
        return sign * centre, spread

    @cache  # The solver tries its first guess several times.
    def misses(centre: float, log_spread: float) -> Floats:
        chances = special.expit(centre + math.exp(min(log_spread, 9)) * _SCORES)
        moments = _WEIGHTS.dot(chances) / mean, _WEIGHTS.dot((chances - mean) ** 2) / sd**2
        return np.log([max(moment, 1e-300) for moment in moments])

    first = [centre, math.log(min(spread, 1))]
    found, _ = optimize.leastsq(lambda guess: misses(*guess.tolist()).copy(), first, epsfcn=0.0)
    return sign * float(found[0]), math.exp(found[1])
