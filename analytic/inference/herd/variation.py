"""A rate varies between years by a normal score, on the logit scale or for a mean on the log scale.

The scenario gives the rate's mean and SD, so these turn one description into the other.
"""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jax.scipy import special

from analytic.theory.lifecycle.states import Settings

_SCORES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(15)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_EDGE, _WIDEST, _ROUNDS = 1e-9, 4.0, 5


def is_a_mean(event: Settings) -> bool:
    """Say whether an event's rate is a mean number, and not a chance."""
    return bool(event.get("litter") == "poisson")


def varied(mean: Any, spread: Any, score: Any, doubt: Any, event: Settings) -> Any:
    """Give the expected rate in a year whose score is known but for the variance `doubt`."""
    if is_a_mean(event):
        return mean * jnp.exp(spread * score + spread**2 * (doubt - 1) / 2)
    # Averaged over a normal, a logistic is nearly a flatter one. This is exact for small spreads.
    logit = special.logit(jnp.clip(mean, _EDGE, 1 - _EDGE))
    away = jnp.abs(logit) + 1e-4
    flattening = spread**2 * jnp.tanh(away / 2) / away
    linked = logit * jnp.sqrt(1 + flattening) + spread * score
    return special.expit(linked / jnp.sqrt(1 + flattening * doubt))


def sd_of(mean: Any, spread: Any, event: Settings) -> Any:
    """Give a rate's standard deviation between years, from its spread on the link's scale."""
    if is_a_mean(event):
        return mean * jnp.sqrt(jnp.expm1(spread**2))
    rates = varied(jnp.asarray(mean)[..., None], jnp.asarray(spread)[..., None], _SCORES, 0, event)
    return jnp.sqrt((rates - (rates @ _WEIGHTS)[..., None]) ** 2 @ _WEIGHTS + _EDGE**2)


def spread_of(mean: Any, sd: Any, event: Settings) -> Any:
    """Give the spread on the link's scale at which a rate has this standard deviation."""
    if is_a_mean(event):
        return jnp.sqrt(jnp.log1p((sd / (mean + _EDGE)) ** 2) + _EDGE**2)
    spread = jnp.minimum(sd / (mean * (1 - mean) + _EDGE), _WIDEST)
    for _ in range(_ROUNDS):
        spread = jnp.minimum(spread * sd / sd_of(mean, spread, event), _WIDEST)
    return spread
