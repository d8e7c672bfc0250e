"""Sample a posterior that is not far from normal, with no need of its gradient.

The steps are Metropolis's, and the proposals are Crank and Nicolson's about a Student's t that is
fitted during the warm-up. For a Kalman filter in JAX this takes a tenth of the time of NUTS, whose
compilation alone is longer than the whole fit.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import optimize

Cost = Callable[[Any], Any]
"""From points by row, minus the log of the posterior at each."""
CHAINS = 10
_FREEDOM, _ACCEPTANCE, _FEWEST_STEPS = 10, 0.25, 50


def mode(cost: Cost, starts: Any) -> tuple[Any, Any]:
    """The best of several searches, and the covariance there, under a standard normal prior."""
    size = starts.shape[1]
    unit = np.eye(size)

    def with_slope(point: Any) -> tuple[float, Any]:
        costs = cost(np.vstack([point, point + 1e-6 * unit]))
        return (costs[0], (costs[1:] - costs[0]) / 1e-6) if costs.max() < np.inf else (1e30, point)

    options: Any = {"jac": True, "method": "L-BFGS-B", "bounds": [(-8, 8)] * size, "tol": 1e-4}
    best = min((optimize.minimize(with_slope, x, **options) for x in starts), key=lambda x: x.fun).x
    steps = 1e-3 * np.vstack([0 * best, unit])
    first, second = np.triu_indices(size + 1)
    costs = np.empty((size + 1, size + 1))
    costs[first, second] = costs[second, first] = cost(best + steps[first] + steps[second])
    bends = (costs[1:, 1:] - costs[:1, 1:] - costs[1:, :1] + costs[0, 0]) / 1e-6
    values, vectors = np.linalg.eigh(np.nan_to_num(bends, posinf=0, neginf=0))
    return best, vectors / values.clip(0.7, 1e8) @ vectors.T


def runs(cost: Cost, centre: Any, spread: Any, draws: int, rng: Any) -> Iterator[Any]:
    """So many draws by chain, draw and parameter; and then, if asked, as many again, and again.

    The chains start as far apart as `spread` says. Each run refits the proposals for the next.
    """
    size, stride = centre.size, 0.5
    costs = cost(points := rng.multivariate_normal(centre, spread, CHAINS))
    points[~np.isfinite(costs)], costs[~np.isfinite(costs)] = centre, cost(centre[None])[0]
    warm_up = [max(_FEWEST_STEPS, draws // part) for part in (32, 16, 8, 4)]
    for stage, steps in enumerate(itertools.chain(warm_up, itertools.repeat(draws))):
        root, kept, taken = np.linalg.cholesky(spread), [], 0.0
        scores = np.linalg.solve(root, (points - centre).T).T
        for _ in range(steps):
            far = _FREEDOM + (scores**2).sum(axis=1)
            scales = np.sqrt(far / rng.chisquare(_FREEDOM + size, CHAINS))[:, None]
            strides = np.minimum(stride * rng.uniform(0.4, 1.6, (CHAINS, 1)), 1)
            new = np.sqrt(1 - strides**2) * scores + strides * scales * rng.normal(
                size=scores.shape
            )
            new_costs = cost(centre + new @ root.T)
            gain = (_FREEDOM + size) / 2 * np.log((_FREEDOM + (new**2).sum(axis=1)) / far)
            moves = new_costs < costs + gain + rng.exponential(size=CHAINS)
            scores[moves], costs[moves] = new[moves], new_costs[moves]
            kept.append(points := centre + scores @ root.T)
            taken += moves.mean() / steps
        stride = min(stride * np.exp(2 * (taken - _ACCEPTANCE)), 1)
        pooled = np.concatenate(kept)
        worth = taken * len(pooled) * stride**2 / 3  # About the effective draws.
        share = worth / (worth + 3 * size)
        centre = centre + share * (pooled.mean(axis=0) - centre)
        spread = spread + share * (np.cov(pooled.T) - spread)
        if stage >= len(warm_up):
            yield np.stack(kept, axis=1)
