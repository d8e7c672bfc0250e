"""Find the equilibrium near a population in average weather, and whether it would stay there."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from analytic.theory.grid import Array
from analytic.theory.lifecycle.course import Course
from analytic.theory.lifecycle.eigenvalues import largest_eigenvalues
from analytic.theory.lifecycle.now import STOCK, Now
from analytic.theory.lifecycle.states import Mask
from analytic.theory.lifecycle.summaries import (
    has_moved,
    moments,
    overflows,
    stock_levels,
    without_steady_spread,
)
from analytic.theory.lifecycle.surveys import SEEN

_MOST_DENSE, _MEMORY = 150, 30
_ROUGH, _EXACT = 0.005, 1e-6
"""These errors are allowed in an eigenvalue."""
_STILL, _STILL_ON_GRIDS = 1e-9, 1e-6
"""A year must change less than this share. Sharing animals between a grid's points has kinks."""
SEARCH_STEPS = 60


class Equilibrium(NamedTuple):
    """The census has `equilibrium` in words. Where there is none, its numbers are `None`."""

    census: dict[str, Any]
    population: Now | None = None


class Packing:
    """This turns a population and what it keeps of the past into a vector near 1, and back."""

    def __init__(self, now: Now) -> None:
        self._now, self.scale = now, now.sum(1).sum()
        self._units = dict.fromkeys(sorted(now.past), 1.0)
        for name in self._units:
            if name.startswith(SEEN):
                self._units[name] = self.scale
            elif name.startswith(STOCK):
                self._units[name] = abs(now.past[name]).max() or 1.0
        self._ends = np.cumsum([now.numbers.size, *(now.past[name].size for name in self._units)])

    def packed(self, now: Now) -> Array:
        """Give a population's vector."""
        past = (now.past[name].ravel() / unit for name, unit in self._units.items())
        return np.concatenate([now.numbers.ravel() / self.scale, *past])

    def unpacked(self, vector: Array) -> Now:
        """Give a vector's population."""
        numbers, *past = np.split(vector, self._ends[:-1])
        now = self._now.branch(self.scale * numbers.reshape(self._now.numbers.shape))
        for (name, unit), values in zip(self._units.items(), past, strict=True):
            now.past[name] = unit * values.reshape(self._now.past[name].shape)
        return now


def by_class(now: Now, course: Course) -> Array:
    """Give the animals of each class, whatever their traits and numeric states."""
    return np.asarray(now.sum(1).reshape(-1, course.states.points).sum(axis=1))


def nearby_equilibrium(
    course: Course,
    epoch: int,
    now: Now,
    tries: int = 2,
    *,
    is_rough: bool = False,
    return_rate: float | None = None,
) -> Equilibrium | None:
    """Find the equilibrium near a population, if any. If `is_rough`, so is its return rate.

    A `return_rate` that is known already is not worked out again.
    """
    if course.states.numeric:  # A year lays the grids, which the search then keeps.
        now.keeps_grids = False
        now = course.pass_year(now, epoch)
        now.keeps_grids = True
    packing = Packing(now)
    scale, packed, unpacked = packing.scale, packing.packed, packing.unpacked

    def year(vector: Array) -> Array:
        return packed(course.pass_year(unpacked(vector), epoch))

    start = packed(now)
    if (point := fixed_point(year, start, on_grids=bool(course.states.numeric))) is None:
        return None
    if unpacked(point).sum(1).min() < -1e-7 * scale:
        return None
    census: dict[str, Any] = course.census(course.pass_year(unpacked(point), epoch), epoch)
    if not 1e-3 < census["total"] / scale < 1e3:
        return None
    is_held_back = overflows(unpacked(point), course.states)
    if tries and (is_held_back or has_moved(now, unpacked(point), course.states)):
        return nearby_equilibrium(
            course, epoch, unpacked(point), tries - 1, is_rough=is_rough, return_rate=return_rate
        )
    if is_held_back:
        return None
    if (radius := return_rate) is None:
        values = _multipliers(year, point, (start != 0) | (point != 0), is_rough=is_rough)
        is_left = (values.real[abs(values.imag) < 1e-6] > 1 + 1e-4).any()
        if is_left and abs(point - start).sum() > 1e-6:
            return None
        radius = float(abs(values).max())
    states, settings = course.states, course.life(epoch).settings
    levels = moments(now, states, [settings]) | stock_levels(now, states)
    for name, value in census.items():
        is_a_count = not (name in levels or name.endswith(("_mean", "_variance")))
        if is_a_count and abs(value) <= 1e-7 * scale:
            census[name] = 0.0
    if radius < 1 - 1e-5:
        words = "stable"
    elif radius < 1 + 1e-5:
        words = "neutral: it depends on the start"
    else:
        words = "unstable: the population cycles about it or leaves it"
    for name in without_steady_spread(unpacked(point), states):
        census |= {f"{name}_mean": None, f"{name}_sd": None}
        words += f", but {name} has no steady mean and SD, since a few animals' values run away"
    census |= {
        "equilibrium": words,
        "stable": bool(radius < 1 + 1e-5),
        "return_rate": round(radius, 5),
    }
    return Equilibrium(census, unpacked(point))


def fixed_point(
    year: Callable[[Array], Array], point: Array, *, on_grids: bool = False
) -> Array | None:
    """Find a vector near this point that a year leaves as it is, by Anderson's method."""
    changes, moves = np.zeros((2, _MEMORY, point.size))
    last_point, last_gap = point, point
    for step in range(SEARCH_STEPS):
        gap = year(point) - point
        if not (size := abs(gap).sum()) < 1e6:
            return None
        if size < (_STILL_ON_GRIDS if on_grids else _STILL):
            return point
        if step:
            change, oldest = gap - last_gap, (step - 1) % _MEMORY
            length = np.linalg.norm(change) or 1.0
            changes[oldest] = change / length
            moves[oldest] = (point - last_point + change / 2) / length
        known = changes[:step]
        weights = np.linalg.lstsq(known @ known.T, known @ gap, 1e-14)[0]
        last_point, last_gap = point, gap
        point = point + gap / 2 - weights @ moves[:step]
    return None


def _multipliers(
    year: Callable[[Array], Array], point: Array, is_free: Mask, *, is_rough: bool
) -> NDArray[Any]:
    """Give a year's largest eigenvalues, for small departures among the classes that are there."""
    base, size = year(point), int(is_free.sum())

    def change(direction: Array) -> Array:
        step = np.zeros(point.size)
        step[is_free] = direction.ravel()
        return np.asarray((year(point + 1e-7 * step) - base)[is_free] / 1e-7)

    if size <= _MOST_DENSE and not is_rough:
        return np.linalg.eigvals(np.transpose([change(unit) for unit in np.eye(size)]))
    waves = np.cos(np.arange(size))
    if not is_rough:
        return largest_eigenvalues(change, abs(point[is_free]) * waves + 1e-6, _EXACT).values
    start = (abs(point[is_free]) + abs(point).max() / 10) * (waves + 0.5)  # Rare classes count too.
    found = largest_eigenvalues(change, start, _ROUGH)
    if abs(abs(found.values).max() - 1) < 10 * found.error:
        found = largest_eigenvalues(change, start, _ROUGH**2)
    return found.values
