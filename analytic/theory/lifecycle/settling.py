"""Let the states of an uncrowded population settle, and the stocks of its empty ranges."""

from contextlib import suppress

import numpy as np

from analytic.theory.grid import Array
from analytic.theory.lifecycle.course import Course
from analytic.theory.lifecycle.equilibrium import Packing, fixed_point
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.reading import FEW
from analytic.theory.lifecycle.states import NoTheoryError
from analytic.theory.lifecycle.summaries import moments, overflows, stock_levels

_MILLISECONDS, _FEWEST_YEARS, _MOST_YEARS = 10_000, 200, 5000
_STILL, _STILL_ON_GRIDS = 1e-6, 5e-4
"""A year must change less than this share. Grids that are laid anew never quite come to rest."""
_NEARBY = 0.5
_PACE = 0.75
"""Only this share of each year's change is made, or a fixed lifespan would cycle."""


def settled(course: Course, epoch: int, now: Now) -> Now:
    """Follow a very small population until it only grows. From then on it keeps its grids."""
    most = min(max(int(_MILLISECONDS / course.effort), _FEWEST_YEARS), _MOST_YEARS)
    still = _STILL_ON_GRIDS if course.states.numeric else _STILL
    now = now.branch(now.numbers * (FEW / now.sum(1).sum()))
    before = _summary(course, epoch, now)
    scales, calm_years = abs(before), 0
    for _ in range(most):
        later = course.pass_year(now, epoch)
        if (total := later.sum(1).sum()) > 0:
            later.numbers = later.numbers * (FEW / total)
        now = course.part_way(now, later, _PACE)
        after = _summary(course, epoch, now)
        scales = np.maximum(scales, abs(after))
        calm_years = calm_years + 1 if (abs(after - before) <= still * scales).all() else 0
        if calm_years == 3 or not total > 0:
            now.keeps_grids = True
            return _polished(course, epoch, now) if total > 0 else now
        before = after
    raise NoTheoryError("the states and stocks of an uncrowded population do not settle")


def _polished(course: Course, epoch: int, now: Now) -> Now:
    """Find the structure nearby that a year leaves exactly as it is, if there is one."""
    packing = Packing(now)

    def year(vector: Array) -> Array:
        later = course.pass_year(packing.unpacked(vector), epoch)
        later.numbers = later.numbers * (packing.scale / later.sum(1).sum())
        return packing.packed(later)

    # The search may try numbers that no population has.
    with np.errstate(all="ignore"), suppress(NoTheoryError):
        if (point := fixed_point(year, packing.packed(now))) is not None:
            found = packing.unpacked(point)
            if abs(found.numbers - now.numbers).sum() < _NEARBY * FEW and not overflows(
                found, course.states
            ):
                found.numbers = found.numbers.clip(0)
                return found
    return now


def _summary(course: Course, epoch: int, now: Now) -> Array:
    """Give the share in each class, plus 1 so that it counts beside the whole, and the levels."""
    states = course.states
    shares = now.sum(1).reshape(-1, states.points).sum(axis=1) / FEW
    found = moments(now, states, [course.life(epoch).settings])
    sizes = [abs(found[f"{name}_mean"]) + found[f"{name}_sd"] for name in states.numeric]
    return np.concatenate([1 + shares, sizes, list(stock_levels(now, states).values())])
