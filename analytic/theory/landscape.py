"""Here two ranges are joined by migration, as in Eqs. 5-8 of Van Moorter et al. 2020 and Eq. S2."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self

from analytic.theory.ricker import Range

ByStrategy = tuple[float, float, float]
"""This holds a value for lowland residents, for migrants and for highland residents."""


class Spring(NamedTuple):
    """These are the numbers after the spring choice and before births."""

    lowland_residents: float
    migrants: float
    highland_residents: float

    @classmethod
    def after_choice(cls, lowland: float, highland: float, share: float) -> Self:
        """Give the numbers when `share` of those that wintered on the lowland migrate."""
        return cls((1 - share) * lowland, share * lowland, highland)

    @property
    def total(self) -> float:
        """Give the number of all the animals."""
        return sum(self)

    @property
    def migrant_share(self) -> float:
        """Give m, the migrants' share of the lowland population, or 0 if that is empty."""
        lowland = self.lowland_residents + self.migrants
        return self.migrants / lowland if lowland else 0.0


@dataclass(frozen=True)
class Landscape:
    """A landscape is the two ranges, the barrier between them and the timing of the hunt."""

    lowland: Range
    highland: Range
    cost: float = 0.0
    """This is the paper's c."""
    avoidance: float = 0.0
    """This is the paper's b."""
    hidden_cost: float = 0.0
    """This kills as `cost` does, but plays no part in the choice."""
    harvest_season: Literal["summer", "winter"] = "summer"

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> Self:
        """Read the landscape from the nested dictionaries of a resolved `ricker` scenario."""
        harvest = settings.get("harvest", {})
        lowland, highland = (
            Range(
                settings[name]["recruitment"],
                settings[name]["winter_mortality"],
                settings[name]["capacity"],
                harvest.get(name, 0.0),
            )
            for name in ("lowland", "highland")
        )
        season = harvest.get("season", "summer")
        return cls(lowland, highland, harvest_season=season, **settings.get("barrier", {}))

    def with_harvest(self, lowland: float, highland: float) -> Self:
        """Give the same landscape with other proportions shot."""
        return replace(
            self,
            lowland=replace(self.lowland, harvest=lowland),
            highland=replace(self.highland, harvest=highland),
        )

    def growth(self, spring: Spring) -> ByStrategy:
        """Give the summer growth, g, of each strategy."""
        away = math.exp(self.highland.log_growth(spring.migrants + spring.highland_residents))
        return math.exp(self.lowland.log_growth(spring.lowland_residents)), away, away

    def survival(self) -> ByStrategy:
        """Give the chance of living from the end of summer growth to spring.

        The printed Eq. 6 gives migrants the highland's winter harvest. They winter on the lowland,
        so they take the lowland's, as the paper's text says.
        """
        hunted_on = self.highland if self.harvest_season == "summer" else self.lowland
        migrant = math.exp(-self.lowland.winter_mortality - self.cost - self.hidden_cost)
        return self.lowland.survival, migrant * (1 - hunted_on.harvest), self.highland.survival

    def next_winter(self, spring: Spring) -> tuple[float, float]:
        """Give the lowland and highland numbers at the end of the coming winter (Eqs. 6 and 5)."""
        growth, survival = self.growth(spring), self.survival()
        lowland = spring[0] * growth[0] * survival[0] + spring[1] * growth[1] * survival[1]
        return lowland, spring[2] * growth[2] * survival[2]

    def spring_yield(self, spring: Spring) -> float:
        """Give the proportions shot times the *spring* numbers, over highland capacity.

        This is Eq. 7 or 8.
        """
        return sum(self._shot(*spring)) / self.highland.capacity

    def bag(self, spring: Spring) -> tuple[float, float]:
        """Give the animals shot in the coming year on each range, that year's young included."""
        growth = self.growth(spring)
        crossed = 1.0
        if self.harvest_season == "winter":
            crossed = math.exp(-self.cost - self.hidden_cost)
        return self._shot(
            spring[0] * growth[0], spring[1] * growth[1] * crossed, spring[2] * growth[2]
        )

    def _shot(self, residents: float, migrants: float, highlanders: float) -> tuple[float, float]:
        if self.harvest_season == "summer":
            highlanders += migrants
        else:
            residents += migrants
        return self.lowland.harvest * residents, self.highland.harvest * highlanders
