"""A parameter is a standard normal score under its prior, which is a link, centre and spread."""

from collections.abc import Mapping
from typing import Any

import jax.numpy as jnp
import numpy as np
from jax.scipy import special

from analytic.inference.herd.rates import VARIATION

START, MALES = "start", "start_males"
"""These keys scale the first year's herd from a guess, and its males against its females."""
_MOST_VARIATION = 1.8
"""Any chance can vary so much on the logit scale, and stay within its bounds."""


def value_of(prior: tuple[str, float, float], score: Any) -> Any:
    """Give a parameter's value, from its standard normal score."""
    link, centre, spread = prior
    if link == "flat":
        return centre + (spread - centre) * special.ndtr(score)
    linear = centre + spread * score
    if link == VARIATION:
        return _MOST_VARIATION * special.expit(linear)
    if link == "logit":
        return special.expit(linear)
    if link == "log":
        return jnp.exp(linear)
    return linear


class Roots:
    """The chains move in these coordinates: square roots of sizes, and angles of chances.

    The data often know only a sum of two mortalities or variances. On log scales that makes a bent
    ridge with two long arms, which the chains would cross slowly.
    """

    def __init__(self, priors: Mapping[str, Any]) -> None:
        links, centres, spreads = map(np.array, zip(*priors.values(), strict=True))
        self._is_chance = np.isin(links, ["logit", VARIATION])
        is_start = np.isin(list(priors), [START, MALES])
        self._is_rooted = self._is_chance | ((links == "log") & ~is_start)
        self._centres, self._spreads = centres, spreads

    def of(self, scores: Any) -> Any:
        """Give the points that have these scores."""
        roots = np.exp((self._centres + self._spreads * scores) / 2)
        return np.where(self._is_rooted, np.where(self._is_chance, np.arctan(roots), roots), scores)

    def scores(self, points: Any) -> tuple[Any, Any]:
        """Give the scores at these points, and their slopes. Both are NaN outside the bounds."""
        angles = np.where(abs(points) < np.pi / 2, points, np.nan)
        roots = np.where(self._is_chance, np.tan(angles), points)
        scores = (2 * np.log(roots) - self._centres) / self._spreads
        slopes = 2 * (1 + roots**2 * self._is_chance) / (roots * self._spreads)
        return np.where(self._is_rooted, scores, points), np.where(self._is_rooted, slopes, 1)
