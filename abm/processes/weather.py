"""Draw what varies from year to year and is shared by every animal."""

import bisect
import itertools
import math
from collections.abc import Sequence

import numpy as np

from abm.engine.draws import Stream, add_deviates, first_draws
from abm.engine.jit import shared


@shared
def yearly_factors(stream: Stream, cv: float, correlation: float) -> tuple[float, float]:
    """Give this year's lognormal factors, of mean 1, for a rate on the lowland and the highland.

    `cv` is their coefficient of variation, and `correlation` is that of their logarithms.
    """
    if cv == 0.0:
        return 1.0, 1.0
    scores = np.zeros(2, np.float32)
    add_deviates(stream, np.array((np.uint32(0), np.uint32(1))), 1.0, scores)
    lowland, own = np.float64(scores[0]), np.float64(scores[1])
    highland = correlation * lowland + math.sqrt(1.0 - correlation * correlation) * own
    variance = math.log1p(cv * cv)
    sd = math.sqrt(variance)
    return math.exp(sd * lowland - variance / 2), math.exp(sd * highland - variance / 2)


def next_kind(stream: Stream, frequencies: Sequence[float], last: int | None, memory: float) -> int:
    """Draw the next state of a Markov chain with these long-run frequencies and autocorrelation."""
    chances = list(frequencies)
    if last is not None:
        chances = [chance * (1 - memory) for chance in chances]
        chances[last] += memory
    reach = list(itertools.accumulate(max(chance, 0) for chance in chances))
    return bisect.bisect_left(reach, first_draws(stream)[0] * reach[-1])
