"""Let the residents settle, and keep the surroundings that they make in each year."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import cycle, islice
from typing import Any, Literal, NamedTuple

import numpy as np

from analytic.theory.grid import Array
from analytic.theory.lifecycle.course import Course
from analytic.theory.lifecycle.equilibrium import by_class, nearby_equilibrium
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.states import NoTheoryError

DIES_OUT = "the population dies out from its start"
NO_LIMIT = "the population grows without limit"
CHAOS = "the population never settles, but fluctuates chaotically"
UNSETTLED = "the population never settles"

_MILLISECONDS, _FEWEST_YEARS, _MOST_YEARS = 30_000, 400, 6000
_FIRST_ROUND, _SHORTEST_WINDOW, _LONGEST_WINDOW = 8, 120, 600
_GONE, _ENDLESS = 1e-6, 1e9
"""A population that has fallen or risen by these factors has died out, or has no limit."""
_GONE_UNDER_WEATHER = 1e-30
_SAME, _SAME_ON_GRIDS, _IN_STEP = 1e-5, 1e-3, 0.01
"""The means of two windows agree within the first shares, and two rounds' ends within the last."""
_NUDGE, _APART = 1e-10, 1e-4


class NoResidentsError(NoTheoryError):
    """The residents die out or never settle. The message says which."""


class Year(NamedTuple):
    """This is all that a rare animal meets in one year."""

    weather: dict[str, float]
    scores: dict[str, float]
    surroundings: dict[str, Any] | None = None


class Residents(NamedTuple):
    """These residents have settled. An equilibrium has one year, which repeats."""

    kind: Literal["equilibrium", "cycle", "weather"]
    start: Now
    years: list[Year]
    weights: Array
    """A long-run mean gives each year this weight."""
    census: dict[str, float]
    """This has the long-run means."""


_AVERAGE = Year({}, {})


def settle(course: Course, weather: Sequence[Year], start: Now) -> Residents:
    """Follow a population through any round of weather, until it has settled."""
    now = start.branch(start.numbers)
    now.keeps_grids = False
    if now.numbers.shape[2] != course.nodes.size:  # The key gives a trait some variance, or none.
        now.numbers = np.multiply.outer(now.sum(1), course.nodes.founders(course.life(0).settings))
    follower = _Follower(course, now.sum(1).sum(), has_weather=bool(weather))
    return follower.under(weather, now) if weather else follower.in_average_years(now)


def lived(course: Course, now: Now, year: Year) -> Now:
    """Take a population through a year, whose surroundings it makes unless it is rare."""
    before = now.branch(now.numbers)
    before.scores, before.surroundings = year.scores, year.surroundings
    later = course.pass_year(before, 0, year.weather)
    later.surroundings = None
    return later


class _Follower:
    def __init__(self, course: Course, first: float, *, has_weather: bool) -> None:
        self._course, self._first = course, first
        sizes = [first, *(c for c in course.life(0).capacities if 0 < c < np.inf)]
        self._fewest = min(sizes) * (_GONE_UNDER_WEATHER if has_weather else _GONE)
        self._most = max(sizes) * _ENDLESS
        self._years = int(np.clip(_MILLISECONDS / course.effort, _FEWEST_YEARS, _MOST_YEARS))

    def in_average_years(self, now: Now) -> Residents:
        """Find a stable equilibrium, or else a cycle, which need not have a whole period."""
        course, length, spent = self._course, _FIRST_ROUND, 0
        same = _SAME_ON_GRIDS if course.states.numeric else _SAME
        while spent < self._years:
            now = self._through(now, [_AVERAGE] * length)
            if (level := self._equilibrium(now)) is not None:
                return self._recorded("equilibrium", level, [_AVERAGE], np.ones(1))[0]
            if length >= _SHORTEST_WINDOW:
                window = _window(min(length, _LONGEST_WINDOW))
                years = [_AVERAGE] * window.size
                before, between = self._recorded("cycle", now, years, window)
                found, now = self._recorded("cycle", between, years, window)
                spent += 2 * window.size
                if self._is_chaotic(between, now, years):
                    raise NoResidentsError(CHAOS)
                names = "total", *course.states.tactics
                gap = max(abs(found.census[name] - before.census[name]) for name in names)
                if gap < same * found.census["total"]:
                    return found
            spent, length = spent + length, 2 * length
        raise NoResidentsError(UNSETTLED)

    def under(self, weather: Sequence[Year], now: Now) -> Residents:
        """Repeat the round until the population ends it as it began."""
        now = self._through(now, lead_in(self._course, weather))
        weights, totals = np.full(len(weather), 1 / len(weather)), []
        for _ in range(max(self._years // len(weather), 3)):
            found, later = self._recorded("weather", now, weather, weights)
            if self._gap(now, later) < _IN_STEP:
                return found
            now = later
            totals.append(now.sum(1).sum())
        is_sinking = totals[-1] < _GONE * self._first and totals[-1] < totals[0]
        raise NoResidentsError(DIES_OUT if is_sinking else UNSETTLED)

    def _equilibrium(self, now: Now) -> Now | None:
        # The search may try numbers that no population has.
        with np.errstate(all="ignore"), suppress(NoTheoryError):
            found = nearby_equilibrium(self._course, 0, now.branch(now.numbers), is_rough=True)
            if found and found.population and found.census["stable"]:
                return found.population.branch(found.population.numbers.clip(0))
        return None

    def _through(self, now: Now, years: Sequence[Year]) -> Now:
        for year in years:
            now = lived(self._course, now, year)
            if not (total := now.numbers.sum()) > self._fewest:
                raise NoResidentsError(DIES_OUT)
            if total > self._most:
                raise NoResidentsError(NO_LIMIT)
        return now

    def _recorded(
        self,
        kind: Literal["equilibrium", "cycle", "weather"],
        start: Now,
        years: Sequence[Year],
        weights: Array,
    ) -> tuple[Residents, Now]:
        """Give the residents of these years, and the population at their end."""
        states, now = self._course.states, start
        kept = [year._replace(surroundings={}) for year in years]
        animals, tallies = np.zeros(states.size), dict[str, float]()
        for year, weight in zip(kept, weights.tolist(), strict=True):
            now = self._through(now, [year])
            animals += weight * now.sum(1)
            for name, tally in now.tallies.items():
                tallies[name] = tallies.get(name, 0.0) + weight * float(tally)
        by_tactic = np.bincount(states.tactic, animals).tolist()
        census = {"total": sum(by_tactic), **dict(zip(states.tactics, by_tactic, strict=True))}
        return Residents(kind, start, kept, weights, census | tallies), now

    def _is_chaotic(self, start: Now, end: Now, years: Sequence[Year]) -> bool:
        """Say whether a very slightly larger population would have ended far from this one."""
        if self._course.states.numeric:  # Grids that are laid anew part the two in any case.
            return False
        return (
            self._gap(end, self._through(start.branch(start.numbers * (1 + _NUDGE)), years))
            > _APART
        )

    def _gap(self, one: Now, other: Now) -> float:
        first, second = by_class(one, self._course), by_class(other, self._course)
        return float(abs(first - second).sum() / first.sum())


def lead_in(course: Course, years: Sequence[Year]) -> list[Year]:
    """Give the years that lead up to a round, in which a population forgets how it began."""
    length = max(min(3 * course.states.oldest, 100), 15) + len(years) // 16
    return list(islice(cycle(years[::-1]), length))[::-1]


def _window(years: int) -> Array:
    """Give weights that rise and fall so smoothly that a mean over any cycle is all but exact."""
    shares = (np.arange(years) + 0.5) / years
    weights = np.exp(-1 / (shares * (1 - shares)))
    return np.asarray(weights / weights.sum())
