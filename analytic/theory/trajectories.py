"""This follows the deterministic course of an infinite population, year by year."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from analytic.theory.grid import Array
from analytic.theory.ideal_free import ideal_free_share
from analytic.theory.landscape import Landscape, Spring
from analytic.theory.liabilities import Liabilities
from analytic.theory.threshold import Migration, consistent_share

Start = tuple[float, float]
"""These are the animals that winter on the lowland and on the highland before year 0."""


class Conditions(NamedTuple):
    """These are the landscape and the rule of migration in one year."""

    landscape: Landscape
    migration: Migration = Migration()

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> Self:
        """Read the conditions from the nested dictionaries of a resolved `ricker` scenario."""
        return cls(Landscape.from_settings(settings), Migration(**settings.get("migration", {})))


class Course:
    """This holds the state of the deterministic model at the end of a winter."""

    def __init__(
        self, years: Sequence[Conditions], start: Start, *, genetics: bool, fewest: float = 0.0
    ) -> None:
        """Without `genetics`, liabilities are followed only if some year's numbers need them."""
        self.lowland, self.highland = map(float, start)
        self._fewest, self._last = fewest, years[0]
        rules = {year.migration for year in years}
        self._genetics = genetics or any(rule.rule == "threshold" for rule in rules)
        widest = max(rule.genetic_variance + rule.permanent_variance for rule in rules)
        self.liabilities = Liabilities(years[0].migration, widest if self._genetics else 0.0)

    def setting_out(self, now: Conditions) -> float:
        """Give the share of the lowland population that chooses to leave, before avoidance."""
        land, migration = now
        if migration.rule == "fixed":
            return migration.probability
        if migration.rule == "ideal_free":
            return ideal_free_share(land, self.lowland, self.highland)

        def share_after(rise: float) -> float:
            return min(float(self.liabilities.weights @ self.liabilities.above(migration, rise)), 1)

        return consistent_share(
            land, migration.plasticity, self.lowland, self.highland, share_after
        )

    def enter(self, now: Conditions) -> None:
        """Take up these conditions. A change cannot bring back a population that dwindled away."""
        if now != self._last:
            if self.lowland < self._fewest:
                self.lowland = 0.0
            if self.highland < self._fewest:
                self.highland = 0.0
        self._last = now

    def pass_year(self, now: Conditions) -> Spring:
        """Move on to the end of the next winter, and return the spring on the way."""
        land, migration = now
        self.enter(now)
        setting_out = self.setting_out(now)
        spring = Spring.after_choice(
            self.lowland, self.highland, (1 - land.avoidance) * setting_out
        )
        if self._genetics:
            migrating = (1 - land.avoidance) * self._who(migration, setting_out)
            self.liabilities.pass_year(migration, migrating, land.growth(spring), land.survival())
        self.lowland, self.highland = land.next_winter(spring)
        return spring

    def _who(self, migration: Migration, setting_out: float) -> Array:
        if migration.rule == "fixed":
            return np.full(self.liabilities.weights.size, setting_out)
        if migration.rule == "threshold" and migration.plasticity == 0:
            return self.liabilities.above(migration, 0.0)
        return self.liabilities.keenest(migration, setting_out)


def trajectory(years: Sequence[Conditions], start: Start, fewest: float = 0.0) -> dict[str, Array]:
    """Give the expected census, with a row for each entry of `years`, from year 0.

    Beside the census columns are `mean_liability` and `liability_sd` of the lowland population.
    A population below `fewest` animals when conditions change is taken as extinct.
    """
    course = Course(years, start, genetics=True, fewest=fewest)
    rows, bag = [], (0.0, 0.0)
    for now in years:
        breeding_value = course.liabilities.mean_breeding_value
        liability = course.liabilities.mean_and_sd(now.migration)
        spring = course.pass_year(now)
        # Nothing selects among highland residents, so their mean stays at zero.
        breeding_value *= 1 - spring.highland_residents / spring.total if spring.total else 0
        rows.append((*spring, spring.total, *bag, breeding_value, *liability))
        bag = now.landscape.bag(spring)
    names = (*Spring._fields, "total", "shot_lowland", "shot_highland", "mean_breeding_value")
    return dict(zip((*names, "mean_liability", "liability_sd"), np.array(rows).T, strict=True))


def last_change(
    years: Sequence[Conditions], start: Start, fewest: float = 0.0
) -> tuple[Conditions, Start]:
    """Give the final conditions, with the mean liability and the numbers that they begin from."""
    changes = (index for index in range(len(years) - 1, 0, -1) if years[index] != years[index - 1])
    course = Course(years, start, genetics=True, fewest=fewest)
    for year in years[: next(changes, 0)]:
        course.pass_year(year)
    course.enter(years[-1])
    land, migration = years[-1]
    evolved = replace(migration, mean=migration.mean + course.liabilities.mean_breeding_value)
    return Conditions(land, evolved), (course.lowland, course.highland)
