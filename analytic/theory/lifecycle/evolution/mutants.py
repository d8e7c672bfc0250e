"""Give the long-run growth of a line of mutant females that is too rare to alter anything."""

import math

import numpy as np

from analytic.theory.grid import Array
from analytic.theory.lifecycle.course import Course
from analytic.theory.lifecycle.eigenvalues import largest_eigenvalues
from analytic.theory.lifecycle.evolution.residents import Residents, Year, lead_in, lived
from analytic.theory.lifecycle.flows import Step, forward, may_leave_young
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.states import Mask, NoTheoryError
from analytic.theory.lifecycle.summaries import has_moved, overflows

_ABSENT = 1e-7
"""A tactic with less than this share of the residents has none, and so no mutant arises in it."""
_EXACT, _EXACT_ON_GRIDS, _MOST_ROUNDS = 1e-12, 1e-8, 40
_YEARS_FOR_BREEDERS = 8
_NO_GROWTH, _MOST_IDLE = 1e-300, 1e100


def log_growth(mutant: Course, residents: Residents, *, is_patient: bool = False) -> float:
    """Give the logarithm of the factor a year.

    Under weather, `is_patient` gives the line a whole round in which to settle.
    """
    now = _founders(mutant, residents)
    if residents.kind == "equilibrium":
        return math.log(max(_at_equilibrium(mutant, now, residents.years[0]), _NO_GROWTH))
    lead = residents.years if is_patient else lead_in(mutant, residents.years)
    if residents.kind == "cycle":  # Its years do not join up, but their first weights are nothing.
        lead = []
    return _over_years(mutant, now, lead, residents)


def _founders(mutant: Course, residents: Residents) -> Now:
    """Give females of the residents' classes and states, with the mutant's own traits."""
    states, animals = mutant.states, residents.start.sum(1)
    is_there = np.bincount(states.tactic, animals) > _ABSENT * animals.sum()
    females = animals * is_there[states.tactic] * (states.sex == 0) / animals.sum()
    traits = mutant.nodes.founders(mutant.life(0).settings)
    now = residents.start.branch(np.multiply.outer(females, traits))
    now.is_rare, now.keeps_grids = True, False
    return now


def _breeders(mutant: Course, steps: list[Step]) -> Mask:
    """Mark the females that may yet have daughters. The rest may outlast a failing line."""
    states = mutant.states
    is_daughter = (states.age == 0) & (states.sex == 0)
    shape = states.size, mutant.nodes.size
    return may_leave_young(steps, np.broadcast_to(is_daughter[:, None], shape))[:, None]


def _females(mutant: Course) -> Mask:
    return np.asarray(mutant.states.sex == 0)[:, None, None]


def _at_equilibrium(mutant: Course, now: Now, year: Year) -> float:
    """Give the leading eigenvalue of the year, on grids that have come to suit the mutant."""
    states = mutant.states
    tolerance = _EXACT_ON_GRIDS if states.numeric else _EXACT
    for attempt in range(_MOST_ROUNDS):
        if states.numeric or now.past:  # A year lays the grids, and leaves the mutant its own past.
            now.keeps_grids = False
            now = lived(mutant, now, year)
        now.keeps_grids = True
        steps = lived(mutant, now, year).steps
        counted = _breeders(mutant, steps)
        if not (now.numbers * counted).any():
            counted = _females(mutant)
        if not (start := now.numbers * counted).any():
            return 0.0
        factor, structure, error = _leading(steps, start, counted, tolerance)
        before, now = now.branch(start), now.branch(structure)
        has_grids_to_lay = states.numeric and (
            attempt == 0 or overflows(now, states) or has_moved(before, now, states)
        )
        if error < 1e3 * tolerance and not has_grids_to_lay:
            return factor
    raise NoTheoryError("the mutants' ages and states do not settle")


def _leading(
    steps: list[Step], start: Array, counted: Mask, tolerance: float
) -> tuple[float, Array, float]:
    def year(vector: Array) -> Array:
        return np.ravel(forward(steps, vector.reshape(start.shape)) * counted)

    found = largest_eigenvalues(year, start.ravel(), tolerance)
    structure = abs(found.vector).reshape(start.shape)
    return float(found.values.real.max()), structure / structure.sum(), found.error


def _over_years(mutant: Course, now: Now, lead: list[Year], residents: Residents) -> float:
    years, females = [*lead, *residents.years], _females(mutant)
    counted, ahead = np.zeros(now.numbers.shape, bool), now
    for year in years[:_YEARS_FOR_BREEDERS]:
        ahead = lived(mutant, ahead, year)
        counted |= _breeders(mutant, ahead.steps)
    if mutant.states.numeric:  # The points of a grid stand for other values in each year.
        by_class = counted.reshape(-1, mutant.states.points * mutant.nodes.size).any(axis=1)
        counted = by_class.repeat(mutant.states.points)[:, None, None]
    if not (now.numbers * counted).any():
        counted = females

    now.numbers = now.numbers / (now.numbers * counted).sum()
    factors = []
    for year in years:
        now = lived(mutant, now, year)
        factors.append(float((now.numbers * counted).sum()))
        if not factors[-1] > 0:
            return math.log(_NO_GROWTH)
        now.numbers = np.minimum(now.numbers * females / factors[-1], _MOST_IDLE)
    return float(residents.weights @ np.log(factors[len(lead) :]))
