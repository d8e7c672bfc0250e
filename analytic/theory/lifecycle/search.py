"""Find where the founders settle in average weather."""

from contextlib import suppress
from typing import Any

import numpy as np

from analytic.theory.lifecycle.course import Course
from analytic.theory.lifecycle.equilibrium import (
    SEARCH_STEPS,
    Equilibrium,
    by_class,
    nearby_equilibrium,
)
from analytic.theory.lifecycle.grids import padded
from analytic.theory.lifecycle.leaps import Leaps
from analytic.theory.lifecycle.life import EVENT_KINDS
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.states import NoTheoryError
from analytic.theory.lifecycle.summaries import stock_levels

_MILLISECONDS, _MILLISECONDS_OF_LEAPS = 6000, 1200
"""So much of `Course.effort` may be spent on following years, and on leaps that may have no end."""
_FIRST_YEARS, _FEWEST_YEARS, _MOST_YEARS, _MOST_SET_YEARS = 30, 150, 40_000, 1000
_MOST_LEAPS = 80
_SHORT, _LONG = 0.03, 0.1
"""Leaps of so many SDs are closing in on an equilibrium, and are still on their way."""
_NEARLY_STILL = 1e-4
"""Where Anderson's method is costly, it waits until a year changes less than this share."""
_FIXED = 5e-4
"""A tactic is all but fixed once long leaps move less than this share of the animals."""
_CREEP = 0.01
"""Selection against a rare allele fades as it gets rarer, so it never ends. The search does, once
this share of the animals is all that changes class in the later half of its years."""
_RIPPLE = 1e-3
"""A change of less than this share is no cycle. Grids that are laid anew cause such ripples."""
_UNBOUNDED = 100
"""A population that has risen or fallen by this factor may well go on doing so."""


def equilibrium(course: Course, epoch: int) -> Equilibrium:
    """Follow the founders until they settle.

    Only part of each year's change is made, which calms cycles; Anderson's method then finishes.
    A point that a rare tactic could grow away from is not taken.
    """
    search = _Search(course, epoch)
    try:
        found = search.by_leaps() if search.can_leap else search.by_years()
    except _EndedError as end:
        return end.answer
    words = "none was found: the population is still changing"
    if search.evolves:
        words += ", as it can for centuries while its genes evolve"
    return found or Equilibrium(search.nothing | {"equilibrium": words})


class _EndedError(Exception):
    """The population has died out, or grows without limit."""

    def __init__(self, census: dict[str, Any]) -> None:
        self.answer = Equilibrium(census)


class _Search:
    """This takes the founders on, for as many years as can be afforded."""

    def __init__(self, course: Course, epoch: int) -> None:
        self._course, self._epoch = course, epoch
        self._now, life = after_set_years(course, epoch), course.life(epoch)
        self._first = self._now.sum(1).sum()
        self._most = 1e12 * max(self._first, *(c for c in life.capacities if c < np.inf), 1)
        self.nothing: dict[str, Any] = dict.fromkeys(course.census(self._now, epoch))
        is_selected = bool(set(course.nodes.heritable) & set(course.nodes.felt))
        self.can_leap, self.evolves = is_selected, is_selected or life.locus.evolves
        self._left = 0
        self._pace = 1.0

    def by_years(self) -> Equilibrium | None:
        """Follow twice as many years each time, and look for an equilibrium near their end."""
        years, self._left = _FIRST_YEARS, self._affordable(_MILLISECONDS)
        is_costly = self.evolves and self._left < 10 * SEARCH_STEPS
        while self._left > 0:
            before, span = self._now, years * self._pace
            self._follow(years)
            moved = self._moved_since(before)
            if (not is_costly or moved < _NEARLY_STILL * span) and (found := self._solved()):
                return found
            if self.evolves and moved < _CREEP and span > 400:
                return self._nearly_reached()
            years = min(2 * years, max(self._left, 1))
        return None

    def by_leaps(self) -> Equilibrium | None:
        """Let the population settle for a generation or two, move its traits on, and so on."""
        leaps, moves, patience = Leaps(self._course, self._epoch), [], _NEARLY_STILL
        years, lengths = min(max(self._course.states.oldest, 6), 20), leaps.lengths
        self._left = self._affordable(_MILLISECONDS_OF_LEAPS)
        self._follow(_FIRST_YEARS)
        while self._left > 0 and len(lengths) < _MOST_LEAPS:
            before = self._now
            self._follow(years)
            genes = leaps.genes(self._now)
            self._follow(years)
            moves.append(self._moved_since(before))
            self._now = leaps.onward(self._now, leaps.genes(self._now) - genes)
            if min(lengths[-4:]) > _LONG:
                if moves[-1] <= min(_FIXED, *moves[-3:-1]) + 1e-12:
                    return self._nearly_reached()
            elif lengths[-1] <= min(lengths[-2] + 1e-9, _SHORT) and moves[-1] < patience * years:
                if found := self._solved():
                    return found
                patience /= 10
        is_bounded = 1 / _UNBOUNDED < self._now.sum(1).sum() / self._first < _UNBOUNDED
        return None if is_bounded and lengths[-1] > _SHORT else self.by_years()

    def _affordable(self, milliseconds: float) -> int:
        return min(int(milliseconds / self._course.effort), _MOST_YEARS) + _FEWEST_YEARS

    def _follow(self, years: int) -> None:
        """Go on for some years, and go more gently from then on if they cycle."""
        course, turns, last = self._course, 0, 0.0
        for _ in range(years):
            later = course.pass_year(self._now, self._epoch)
            change = later.sum(1).sum() - self._now.sum(1).sum()
            if change * last < 0 and abs(change) > _RIPPLE * self._now.sum(1).sum():
                turns += 1
            last = change
            self._now = course.part_way(self._now, later, self._pace)
            self._now.numbers = course.nodes.follow(self._now.numbers)
            self._check_size()
        self._left -= years
        if turns > 2 or self._pace == 1:
            self._pace = max(self._pace / 2, 0.02)

    def _check_size(self) -> None:
        if (total := self._now.sum(1).sum()) > self._most:
            words = "none: the population grows without limit"
            raise _EndedError(self.nothing | {"equilibrium": words})
        if total <= 1e-9 * min(self._first, 1):
            stocks = dict.fromkeys(stock_levels(self._now, self._course.states))
            census = dict.fromkeys(self.nothing, 0.0) | stocks
            raise _EndedError(census | {"equilibrium": "the population dies out"})

    def _moved_since(self, before: Now) -> float:
        """Give the share of the animals that have changed class."""
        first, last = by_class(before, self._course), by_class(self._now, self._course)
        return float(abs(last - first).sum() / last.sum())

    def _solved(self) -> Equilibrium | None:
        self._left -= SEARCH_STEPS
        # The search may try numbers that no population has.
        with np.errstate(all="ignore"), suppress(NoTheoryError):
            return nearby_equilibrium(self._course, self._epoch, self._now)
        return None

    def _nearly_reached(self) -> Equilibrium:
        words = "nearly reached: the numbers have all but settled, and a trait still evolves"
        census = self._course.census(self._course.pass_year(self._now, self._epoch), self._epoch)
        return Equilibrium(census | {"equilibrium": words}, self._now)


def after_set_years(course: Course, epoch: int) -> Now:
    """Take the founders through any events that have set years."""
    now, settings = course.start(), course.life(epoch).settings
    events = (event for kind in EVENT_KINDS for event in settings[kind].values())
    last = max((year for event in events for year in event.get("years", ())), default=0)
    for year in range(1, min(last, _MOST_SET_YEARS) + 1):
        now.year = year
        if now.sum(1).sum() > 1e100:
            break
        now = course.pass_year(now, epoch)
        now.numbers = course.nodes.follow(now.numbers)
    now.year = None
    return now


def refined(fine: Course, epoch: int, coarse: Equilibrium) -> Equilibrium | None:
    """Take an equilibrium from coarse grids of states to fine ones, if it has no traits."""
    rough, rate = coarse.population, coarse.census.get("return_rate")
    if rough is None or rate is None or fine.nodes.size * fine.nodes.moments > 1:
        return None
    now, states = rough.branch(rough.numbers), fine.states
    now.laid, now.keeps_grids = {}, False
    sizes, margins = [1, 1], [(0, 0), (0, 0)]
    for axis, name in enumerate(states.numeric):
        sizes[axis] = rough.grids[name].points.size
        now.grids[name] = padded(rough.grids[name], states.grid_shape[axis])
        spare = states.grid_shape[axis] - sizes[axis]
        margins[axis] = spare // 2, spare - spare // 2
    numbers = rough.sum(1).clip(0).reshape(-1, *sizes)
    now.numbers = np.pad(numbers, [(0, 0), *margins]).reshape(-1, 1, 1)
    # The search may try numbers that no population has.
    with np.errstate(all="ignore"), suppress(NoTheoryError):
        return nearby_equilibrium(fine, epoch, fine.pass_year(now, epoch), return_rate=rate)
    return None
