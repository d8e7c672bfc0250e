"""Say how fast each tactic that is absent from an equilibrium would grow there, while rare."""

import numpy as np

from analytic.theory.lifecycle.course import Course
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.states import Mask, NoTheoryError

_ABSENT, _RARE = 1e-6, 1e-10
"""A tactic with less than the first share is absent, and invaders have the second."""
_MILLISECONDS, _MOST_YEARS, _SETTLED = 30_000, 5000, 1e-9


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
    traits = others.sum(axis=0)
    invaders = np.multiply.outer(states.tactic == tactic, traits)
    now, rate = residents, np.nan
    for _ in range(_MOST_YEARS):
        invaders = invaders * (few / invaders[:, 0].sum())
        now = course.pass_year(now.branch(others + invaders), epoch)
        later = now.numbers * own
        measured = states.age == 0 if later[states.age == 0, 0].any() else rows
        before = invaders[measured, 0].sum()
        rate, earlier = later[measured, 0].sum() / before, rate
        if abs(rate - earlier) < _SETTLED or not rate:
            break
        invaders = invaders / 3 + later / rate  # Keeping some of the old calms any cycle.
    return round(float(rate), 6)
