"""Give the wanted correlation to weather that is either on or off, such as a catastrophe."""

import math
from functools import lru_cache
from statistics import NormalDist

import numpy as np


@lru_cache(maxsize=1024)
def correlation_of_scores(key: str, wanted: float, *chances: float | None) -> float:
    """Give the correlation of two normal scores that gives their variables the wanted one.

    A variable with a chance is 1 where its score is high, which weakens every correlation.
    """
    known = [chance for chance in chances if chance is not None and 0 < chance < 1]
    if not (wanted and known):
        return wanted
    cuts = [NormalDist().inv_cdf(chance) for chance in known]
    spread = math.prod(math.sqrt(chance * (1 - chance)) for chance in known)
    angles = np.linspace(-math.pi / 2, math.pi / 2, 4001)
    if len(known) == 1:
        reached = np.sin(angles) * NormalDist().pdf(cuts[0]) / spread
    else:  # The covariance grows by the bivariate density at the two cuts.
        a, b = cuts
        middle = (angles[1:] + angles[:-1]) / 2
        heights = np.exp((2 * a * b * np.sin(middle) - a * a - b * b) / (2 * np.cos(middle) ** 2))
        reached = np.append(0, np.cumsum(heights)) / (2 * heights.size * spread)
        reached -= reached[angles.size // 2]
    if not reached[0] - 1e-4 <= wanted <= reached[-1] + 1e-4:
        raise ValueError(
            f"{key} cannot be {wanted:g}: with a chance of {known[0]:g}, it can only be from "
            f"{reached[0]:.2f} to {reached[-1]:.2f}"
        )
    return math.sin(np.interp(wanted, reached, angles))
