"""Set a rare mutant against residents that differ from it in the value of one key."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from analytic.theory.lifecycle.course import Course
from analytic.theory.lifecycle.environment import Environment
from analytic.theory.lifecycle.evolution.balanced_weather import balanced_scores, prime_for
from analytic.theory.lifecycle.evolution.mutants import log_growth
from analytic.theory.lifecycle.evolution.residents import Residents, Year, settle
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.search import after_set_years
from analytic.theory.lifecycle.states import NoTheoryError, Settings, variables_of


class Care(NamedTuple):
    """A round of weather has at least so many years, and this error in a catastrophe's chance."""

    years: int
    error: float


SHORT, LONG, LONGEST = Care(126, 0.15), Care(1020, 0.004), Care(4092, 0.004)
_ITS_OWN = 0.01
"""A mutant that is like the residents must neither grow nor shrink by more than this."""


class Climate(NamedTuple):
    """This holds what the settings do not say of the weather."""

    usual: Mapping[str, float]
    record: Sequence[Mapping[str, float]] = ()
    """These are the years of any weather on file, which are taken in their order."""
    seed: int = 0


class Contest:
    """`settings_at` gives the scenario in which the key has some value.

    Any genetic variance counts as permanent variance, so nothing but the key is inherited.
    """

    def __init__(
        self,
        settings_at: Callable[[float], Settings],
        some_value: float,
        climate: Climate,
    ) -> None:
        self.settings_at, self.climate = settings_at, climate
        self.course = lru_cache(maxsize=64)(self._course)
        self.first = self.course(some_value)
        settings = self.first.life(0).settings
        for name, release in settings["release"].items():
            if "years" not in release:
                raise NoTheoryError(
                    f"release.{name} brings new animals in every year, which no mutant can replace"
                )
        self._environment = Environment(settings, variables_of([settings]))
        self.has_weather = bool(self._environment.inputs or climate.record)
        self._rounds: dict[Care, list[Year]] = {}

    def _course(self, value: float) -> Course:
        return Course([self.settings_at(value)], self.climate.usual, evolving=False)

    def _round(self, care: Care) -> list[Year]:
        environment, record = self._environment, self.climate.record
        if not environment.inputs:
            return [Year(dict(weather), {}) for weather in record]
        if care not in self._rounds:
            prime = prime_for(environment, *care)
            self._rounds[care] = []
            for k, scores in enumerate(balanced_scores(environment, prime, self.climate.seed)):
                weather, others = environment.conditions(
                    zip(environment.inputs, scores.tolist(), strict=True)
                )
                if record:
                    weather |= record[k % len(record)]
                self._rounds[care].append(Year(weather, others))
        return self._rounds[care]

    def residents(self, value: float, care: Care, near: Residents | None = None) -> Residents:
        """Let residents with this value settle, or raise `NoResidentsError`."""
        return settle(self.course(value), self._round(care), near.start if near else self._founders)

    @cached_property
    def _founders(self) -> Now:
        return after_set_years(self.first, 0)

    def log_growth(self, mutant: float, residents: Residents) -> float:
        """Give the logarithm of a mutant's factor of growth a year."""
        return log_growth(self.course(mutant), residents)

    def growth(self, resident: float, mutant: float) -> tuple[float, Residents]:
        """Give one mutant's factor with the greatest care, and the residents that it met."""
        is_quick = self.first.effort * LONGEST.years < 4000
        residents = self.residents(resident, LONGEST if is_quick else LONG)
        own = self.checked_own(resident, residents)
        found = log_growth(self.course(mutant), residents, is_patient=True)
        return float(np.exp(found - own)), residents

    def checked_own(self, resident: float, residents: Residents) -> float:
        """Give the log growth of a mutant that is no different. It is 0, but for the grids."""
        own = self.log_growth(resident, residents)
        if abs(own) > _ITS_OWN:
            raise NoTheoryError(
                f"a line of the residents' own females would grow by a factor of {np.exp(own):.3g} "
                "a year, so they have not settled"
            )
        return own
