"""A numeric state is kept on a grid, which is laid anew over its values whenever they change.

So the grid needs no bounds from the user. An animal whose value lies between two points is shared
between them, which keeps the mean. A state with few values, such as a count, is kept exactly.
"""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import special

from analytic.theory.grid import Array
from analytic.theory.lifecycle.outcomes import Outcomes

_NEGLIGIBLE, _OF_THE_VARIANCE = 1e-11, 1e-6
"""A value is left off the grid if it has less than these shares of the animals and the variance."""
_SAMPLE = 6000
_GOLDEN = 0.6180339887498949
_SPARE = 4
"""So many points at least lie beyond the values, in case they move while the grid is kept."""
_LEVELS = special.ndtr(np.concatenate([[-np.inf], np.linspace(-5, 5, 200), [np.inf]]))
_HEAP = 0.15
"""A value that so large a share of the animals have is taken to be theirs exactly."""


class Grid(NamedTuple):
    """The points rise. Each stands for the values within half its width, which may be 0."""

    points: Array
    widths: Array

    @classmethod
    def blank(cls, size: int) -> "Grid":
        """Give a grid for a state that has no values yet."""
        return cls(np.arange(size, dtype=float), np.zeros(size))

    def shares(self, outcomes: Outcomes) -> Array:
        """Turn the last axis from outcomes into the share that goes to each point."""
        points = self.points
        values, chances = np.broadcast_arrays(*outcomes)
        positions = np.interp(values, points, np.arange(points.size))
        below = np.minimum(positions.astype(int), points.size - 2)
        upper = chances * (positions - below)
        kinds = values.size // outcomes.size
        places = (below.reshape(kinds, -1) + points.size * np.arange(kinds)[:, None]).ravel()
        shares = np.bincount(places, (chances - upper).ravel(), kinds * points.size)
        shares += np.bincount(places + 1, upper.ravel(), kinds * points.size)
        return np.asarray(shares, float).reshape(*values.shape[:-1], points.size)


def laid_over(
    values: Array, animals: Array, size: int, cuts: Sequence[float], *, is_smooth: bool
) -> Grid:
    """Lay a grid over the values that so many animals have.

    No animal is shared across one of the `cuts`. A state that `is_smooth` has a continuous
    distribution, of which the values are only points.
    """
    squares = (values - animals @ values / max(animals.sum(), 1e-300)) ** 2
    is_there = animals > _NEGLIGIBLE * animals.sum()
    is_there |= animals * squares > _OF_THE_VARIANCE * (animals @ squares)
    values, animals = values[is_there], animals[is_there]
    if not values.size:
        return Grid.blank(size)
    distinct, shares = _pooled(*_sample(values, animals))
    if distinct.size <= size - _SPARE:
        distinct, shares = _pooled(values, animals)
    points, exact = distinct, distinct[shares > _HEAP]
    if distinct.size > size - _SPARE:
        within = [cut for cut in cuts if values.min() <= cut <= values.max()]
        sides = [cut + side * 1e-9 * max(abs(cut), 1e-3) for cut in within for side in (-1, 0, 1)]
        exact = np.concatenate([exact, sides, [values.min(), values.max()]])
        points = np.union1d(_spread(distinct, shares, size - _SPARE - exact.size), exact)
    elif not is_smooth:
        exact = points
    widths = np.gradient(points) if points.size > 1 else np.zeros(1)
    widths[np.isin(points, [*exact, points[0], points[-1]])] = 0
    return padded(Grid(points, widths), size)


def _sample(values: Array, animals: Array) -> tuple[Array, Array]:
    """Take a weighted sample that is rich in rare values, since sorting them all would be slow."""
    if values.size <= _SAMPLE:
        return values, animals
    reach = np.sqrt(animals).cumsum()
    steps = np.arange(_SAMPLE)
    picks = np.searchsorted(reach, reach[-1] * (steps + steps * _GOLDEN % 1) / _SAMPLE)
    ends = [values.argmin(), values.argmax()]
    weights = np.sqrt(animals[picks]) * reach[-1] / _SAMPLE
    return np.append(values[picks], values[ends]), np.append(weights, animals[ends])


def _pooled(values: Array, animals: Array) -> tuple[Array, Array]:
    distinct, places = np.unique(values, return_inverse=True)
    return distinct, np.bincount(places, animals) / animals.sum()


def _spread(values: Array, shares: Array, size: int) -> Array:
    """Space the points partly by the animals, and partly so that sharing adds least variance."""
    edges = np.interp(_LEVELS, shares.cumsum() - shares / 2, values)
    by_variance = np.diff(edges) ** (2 / 3) * np.diff(_LEVELS) ** (1 / 3)
    parts = 0.7 * by_variance / by_variance.sum() + 0.3 * np.diff(_LEVELS)
    return np.asarray(
        np.interp(np.linspace(0, 1, size + 2)[1:-1], np.append(0, parts.cumsum()), edges)
    )


def padded(grid: Grid, size: int) -> Grid:
    """Put the points that are left over beyond both ends."""
    points, spare = grid.points, size - grid.points.size
    span = max(points[-1] - points[0], 1e-3 * abs(points).max()) or 1.0
    below, above = span * _margins(spare // 2), span * _margins(spare - spare // 2)
    padded = np.concatenate([points[0] - below[::-1], points, points[-1] + above])
    return Grid(padded, np.concatenate([0 * below, grid.widths, 0 * above]))


@cache
def _margins(count: int) -> Array:
    """Give the distances of so many points from an end, as shares of the grid's span."""
    return np.geomspace(0.02, 0.5, count)
