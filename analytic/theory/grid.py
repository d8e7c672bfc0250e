"""This is a grid over the lasting part of liability: breeding value + permanent effect.

A population on it is three *moments* in each cell: its animals, the sum of their breeding values,
and the sum of the squares of those.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

Array = NDArray[np.float64]

_REACH = 8
_BLUR = 0.6
"""This is the SD, in cells, of the narrowest normal curve that the grid represents smoothly."""


class Grid:
    """A grid reaches 8 SDs either side of the mean. With no variance it has one cell."""

    def __init__(self, widest_variance: float, cells_per_sd: int = 40) -> None:
        """`widest_variance` is the largest genetic + permanent variance that the run will have."""
        self._cell = math.sqrt(widest_variance) / cells_per_sd
        reach = _REACH * cells_per_sd if widest_variance else 0
        self.lasting = self._cell * np.arange(-reach, reach + 1)

    def above(self, cut: float | Array, yearly_variance: float) -> Array:
        """Give each cell's chance that the lasting part plus the yearly effect is above `cut`."""
        sd = max(math.sqrt(yearly_variance), _BLUR * self._cell)
        excess = self.lasting - cut
        return np.asarray(special.ndtr(excess / sd) if sd else excess > 0, float)

    def cohort(self, mean: float, genetic: float, permanent: float) -> Array:
        """Give the moments of one animal whose lasting parts are normal, with these variances."""
        if self.lasting.size == 1:
            return np.array([[1.0], [0.0], [0.0]])
        variance = max(genetic + permanent, (_BLUR * self._cell) ** 2)
        distance = (self.lasting - mean) ** 2 / (2 * variance)
        weights = np.exp(distance.min() - distance)
        weights /= weights.sum()
        slope = genetic / variance
        expected = mean + slope * (self.lasting - mean)
        squares = expected**2 + genetic * (1 - slope)
        return np.array([weights, weights * expected, weights * squares])

    def young(self, mothers: Array, fathers: Array, genetic: float, permanent: float) -> Array:
        """Give the moments of one young, from those of the parents weighted by their young.

        The one approximation is that the young are normal, with their exact mean and variance.
        """
        means = [parents[1] / parents[0] for parents in (mothers, fathers)]
        spread = (
            mothers[2] / mothers[0] + fathers[2] / fathers[0] - sum(mean * mean for mean in means)
        )
        return self.cohort(sum(means) / 2, max(spread, 0.0) / 4 + genetic / 2, permanent)

    def follow(self, animals: Array, *arrays: Array) -> None:
        """Move by whole cells to centre on `animals`, and move the contents of `arrays` along."""
        if self.lasting.size == 1 or animals.sum() <= 0:
            return
        middle = self.lasting[self.lasting.size // 2]
        if shift := round((float(animals @ self.lasting / animals.sum()) - middle) / self._cell):
            self.lasting = self.lasting + shift * self._cell
            for array in arrays:
                array[...] = np.roll(array, -shift, axis=-1)
                if shift > 0:
                    array[..., -shift:] = 0.0
                else:
                    array[..., :-shift] = 0.0


@cache
def normal_nodes(count: int) -> tuple[Array, Array]:
    """Give the Gauss-Hermite points and weights for averaging over a standard normal."""
    scores, weights = special.roots_hermitenorm(count)
    return scores, weights / weights.sum()


def a_year_older(animals: Array, axis: int) -> Array:
    """Move every animal up an age class. The last class also keeps its own."""
    older = np.empty_like(animals)
    old, new = animals.swapaxes(0, axis), older.swapaxes(0, axis)
    new[1:] = old[:-1]
    new[0] = 0
    if len(old) > 1:
        new[-1] += old[-1]
    return older
