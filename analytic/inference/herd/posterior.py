"""Sample the posterior of a herd's parameters, as scores under their priors."""

from collections.abc import Iterator
from typing import Any

import jax
import numpy as np

from analytic.inference.herd import near_normal
from analytic.inference.herd.kalman import Filter, Records
from analytic.inference.herd.priors import START, Roots

_MOST_RUNS = 8


def runs(kalman: Filter, data: Records, draws: int, rng: np.random.Generator) -> Iterator[Any]:
    """Yield scores by chain, draw and parameter. Each time, the chains are longer.

    A search from too small a herd can end where the bags empty it, so larger ones are tried.
    """

    with jax.enable_x64(True):
        on_device = jax.device_put(data)

    def cost(points: Any) -> Any:
        costs = kalman.costs(points, on_device)
        return np.where(np.isnan(costs), np.inf, costs)

    sizes = [0, 1, 2] if data.is_bagged.any() else [0]
    starts = np.outer(sizes, np.array(list(kalman.priors)) == START)
    roots = Roots(kalman.priors)

    def straightened(points: Any) -> Any:
        scores, slopes = roots.scores(points)
        return np.nan_to_num(cost(scores) - np.log(slopes).sum(axis=1), nan=np.inf, posinf=np.inf)

    with np.errstate(all="ignore"):
        mode, spread = near_normal.mode(cost, starts)
        centre = roots.of(mode)
        slopes = roots.scores(centre)[1]
    chains = near_normal.runs(straightened, centre, spread / np.outer(slopes, slopes), draws, rng)
    so_far = []
    for _ in range(_MOST_RUNS):
        with np.errstate(all="ignore"):
            so_far.append(roots.scores(next(chains))[0])
        yield np.concatenate(so_far, axis=1)
