"""Say how fast each tactic that is absent from an equilibrium would grow there, while rare."""

import numpy as np

from analytic.theory.grid import Array
from analytic.theory.lifecycle.course import Course
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.states import Mask, NoTheoryError, States

_ABSENT, _RARE = 1e-6, 1e-10
"""A tactic with less than the first share is absent, and invaders have the second."""
_MILLISECONDS, _MOST_YEARS, _SETTLED = 30_000, 5000, 1e-9
_SETTLED_ON_GRIDS = 3e-6


def invasion(course: Course, epoch: int, residents: Now) -> dict[str, float]:
    """Give each absent tactic's factor of growth a year, less any animals that choose to leave."""
    states, animals = course.states, residents.sum(1)
    is_absent = np.bincount(states.tactic, animals) < _ABSENT * animals.sum()
    if is_absent.sum() * 100 * course.effort > _MILLISECONDS:
        raise NoTheoryError(f"{is_absent.sum():,} absent tactics would take minutes")
    return {
        states.tactics[tactic]: _growth(course, epoch, residents, is_absent[states.tactic], tactic)
        for tactic in np.flatnonzero(is_absent).tolist()
    }


def _growth(course: Course, epoch: int, residents: Now, rows: Mask, tactic: int) -> float:
    """Follow a few animals of a tactic among the absent `rows`, until their structure settles.

    Growth is measured by their young, since males and the old may outlast the breeders.
    """
    states, own = course.states, rows[:, None, None]
    others, few = residents.numbers * ~own, _RARE * residents.sum(1).sum()
    invaders = _like(others, states, tactic)
    now, rate, onto = residents.branch(others), np.nan, course.life(epoch).carrying.onto
    now.keeps_grids = False  # The invaders' states may lie beyond the residents'.
    settled = _SETTLED_ON_GRIDS if states.numeric else _SETTLED
    for _ in range(_MOST_YEARS):
        invaders = invaders * (few / invaders[:, 0].sum())
        grids = now.grids
        now = course.pass_year(now.branch(onto(others, residents.grids, grids) + invaders), epoch)
        later = now.numbers * own
        measured = states.age == 0 if later[states.age == 0, 0].any() else rows
        before = invaders[measured, 0].sum()
        rate, earlier = later[measured, 0].sum() / before, rate
        if abs(rate - earlier) < settled or not rate:
            break
        # Keeping some of the old calms any cycle.
        invaders = onto(invaders, grids, now.grids) / 3 + later / rate
    return round(float(rate), 6)


def _like(residents: Array, states: States, tactic: int) -> Array:
    """Give animals of every age and sex in a tactic, which are otherwise like the residents."""
    by_tactic = residents.reshape(-1, len(states.tactics), states.stride, *residents.shape[1:])
    invaders = np.zeros_like(by_tactic)
    invaders[:, tactic] = by_tactic.sum(axis=(0, 1))
    return invaders.reshape(residents.shape)
