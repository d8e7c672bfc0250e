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
"""This takes points by row, and gives minus the log of the posterior at each."""
CHAINS = 4
_FREEDOM = 10
"""The Student's t has this many degrees of freedom."""
_TRIES = 2
"""So many steps of each chain are proposed at once, in case the earlier ones are refused."""
_ACCEPTANCE = 0.25
_FEWEST_STEPS = 50
_FURTHEST_SCORE = 8
_SLOPE_STEP = 1e-6


def mode(cost: Cost, starts: Any) -> tuple[Any, Any]:
    """Give the best point of several searches, and the covariance there.

    The prior is taken to be standard normal.
    """
    size = starts.shape[1]
    unit = np.eye(size)

    def with_slope(point: Any) -> tuple[float, Any]:
        costs = cost(np.vstack([point, point + _SLOPE_STEP * unit]))
        if costs.max() < np.inf:
            return costs[0], (costs[1:] - costs[0]) / _SLOPE_STEP
        return 1e30, point

    bounds = [(-_FURTHEST_SCORE, _FURTHEST_SCORE)] * size
    options: Any = {"jac": True, "method": "L-BFGS-B", "bounds": bounds, "tol": 1e-4}
    ends = (optimize.minimize(with_slope, start, **options) for start in starts)
    best = min(ends, key=lambda end: end.fun).x
    steps = 1e-3 * np.vstack([0 * best, unit])
    first, second = np.triu_indices(size + 1)
    costs = np.empty((size + 1, size + 1))
    costs[first, second] = costs[second, first] = cost(best + steps[first] + steps[second])
    curvature = (costs[1:, 1:] - costs[:1, 1:] - costs[1:, :1] + costs[0, 0]) / 1e-6
    values, vectors = np.linalg.eigh(np.nan_to_num(curvature, posinf=0, neginf=0))
    return best, vectors / values.clip(0.7, 1e8) @ vectors.T


def runs(cost: Cost, centre: Any, spread: Any, draws: int, rng: Any) -> Iterator[Any]:
    """Yield so many more draws each time, in an array by chain, draw and parameter.

    The chains start as far apart as `spread` says. Each run refits the proposals for the next.
    """
    size, stride = centre.size, 0.5
    points = rng.multivariate_normal(centre, spread, CHAINS)
    costs = cost(points)
    is_impossible = ~np.isfinite(costs)
    points[is_impossible] = centre
    costs[is_impossible] = cost(centre[None])[0]
    warm_up = [max(_FEWEST_STEPS, draws // part) for part in (32, 16, 8, 4)]
    history: list[Any] = []
    effective_draws = 0.0
    for run, steps in enumerate(itertools.chain(warm_up, itertools.repeat(draws))):
        kept, costs, acceptance = _walk(
            cost, points, costs, _Proposal(centre, spread, stride), steps, rng
        )
        points = kept[:, -1]
        stride = min(stride * np.exp(2 * (acceptance - _ACCEPTANCE)), 1)
        if run < len(warm_up):  # The first runs are forgotten, since they may have begun far out.
            history, effective_draws = [], 0.0
        history += list(kept)
        pooled = np.concatenate(history)
        effective_draws += acceptance * steps * CHAINS * stride**2 / 3  # This is a rough figure.
        share = effective_draws / (effective_draws + 3 * size)
        centre = centre + share * (pooled.mean(axis=0) - centre)
        spread = spread + share * (np.cov(pooled.T) - spread)
        if run >= len(warm_up):
            yield kept


class _Proposal:
    """This proposes steps that would all be taken if the posterior were its Student's t."""

    def __init__(self, centre: Any, spread: Any, stride: float) -> None:
        self._centre, self._stride = centre, stride
        self._root = np.linalg.cholesky(spread)
        self._inverse = np.linalg.inv(self._root)

    def steps_from(self, points: Any, rng: Any) -> tuple[Any, Any]:
        """Give a new point for each, and how much higher its cost may be on that account."""
        count, size = points.shape
        scores = (points - self._centre) @ self._inverse.T
        far = _FREEDOM + (scores**2).sum(axis=1)
        scales = np.sqrt(far / rng.chisquare(_FREEDOM + size, count))[:, None]
        strides = np.minimum(self._stride * rng.uniform(0.4, 1.6, (count, 1)), 1)
        new = np.sqrt(1 - strides**2) * scores + strides * scales * rng.normal(size=scores.shape)
        gains = (_FREEDOM + size) / 2 * np.log((_FREEDOM + (new**2).sum(axis=1)) / far)
        return self._centre + new @ self._root.T, gains


def _walk(
    cost: Cost, points: Any, costs: Any, proposal: _Proposal, steps: int, rng: Any
) -> tuple[Any, Any, float]:
    """Give each chain's points, the costs of the last ones, and the share of steps that moved."""
    paths = [[(point, own)] for point, own in zip(points, costs, strict=True)]
    moves = 0
    while walking := [path for path in paths if len(path) <= steps]:
        tries = [path for path in walking for _ in range(_TRIES * CHAINS // len(walking))]
        new, gains = proposal.steps_from(np.array([path[-1][0] for path in tries]), rng)
        limits = (
            np.array([path[-1][1] for path in tries]) + gains + rng.exponential(size=len(tries))
        )
        moved = None
        for path, point, own, limit in zip(tries, new, cost(new), limits, strict=True):
            if path is moved or len(path) > steps:
                continue
            if own < limit:
                moved, moves = path, moves + 1
            path.append((point, own) if own < limit else path[-1])
    kept = np.array([[point for point, _ in path[1:]] for path in paths])
    return kept, np.array([path[-1][1] for path in paths]), moves / (steps * CHAINS)
