"""These parameters of the `ricker` model set the landscape of Van Moorter et al. 2020."""

import math
from typing import ClassVar, Literal

from pydantic import Field

from abm.models.published.ricker.parameters_ranges import Highland, Range
from abm.models.published.shared.parameters import (
    TABLE_2,
    Barrier,
    Migration,
    empty_ranges,
    idle_on_two_ranges,
)
from abm.scenario.base import Scenario
from abm.scenario.parameter import Section, chance, number, parameter


class Harvest(Section):
    """The hunt takes a proportion of the animals on each range."""

    season: Literal["summer", "winter"] = parameter(
        "summer", "Migrants are hunted on the highland in summer, the lowland in winter.", "assumed"
    )
    lowland: float = chance(0.0, "H: proportion shot on the lowland.", TABLE_2)
    highland: float = chance(0.0, "H: proportion shot on the highland.", TABLE_2)


class Environment(Section):
    """Each year, each rate is multiplied by a lognormal factor of mean 1."""

    recruitment_cv: float = number(0.0, "Coefficient of variation of r between years.", 0, 2)
    winter_mortality_cv: float = number(0.0, "Coefficient of variation of mu between years.", 0, 2)
    correlation: float = number(0.0, "Correlation between the two ranges' log factors.", -1, 1)


class RickerScenario(Scenario):
    """Two ranges have Ricker growth in summer and fixed mortality in winter."""

    model: Literal["ricker"] = parameter("ricker", "The model that these parameters are for.")
    lowland: Range = Field(default_factory=Range)
    highland: Highland = Field(default_factory=Highland)
    barrier: Barrier = Field(default_factory=Barrier)
    harvest: Harvest = Field(default_factory=Harvest)
    migration: Migration = Field(default_factory=Migration)
    environment: Environment = Field(default_factory=Environment)

    set_at_start: ClassVar[tuple[str, ...]] = ("initial", "initial_share")

    def cautions(self) -> list[str]:
        """Add a caution for each range that starts at five times its capacity or more."""
        crowded = [
            f"{name}.initial is {side.initial / side.capacity:,.0f} times {name}.capacity"
            for name, side in (("lowland", self.lowland), ("highland", self.highland))
            if side.initial >= 5 * side.capacity
        ]
        return super().cautions() + crowded

    def idle(self) -> dict[str, str]:
        """Add the keys of unused rules, of an empty range, and of a hunt or noise that is off."""
        keys, empty = super().idle() | idle_on_two_ranges(self), empty_ranges(self)
        seasons = {epoch.harvest.season for epoch in self.epochs()}
        for (season, side), why in empty.items():
            rates = ["winter_mortality"] if season == "winter" else ["recruitment", "capacity"]
            keys |= {f"{side}.{rate}": why for rate in rates}
            if all((each, side) in empty for each in seasons):
                keys[f"harvest.{side}"] = why
        if not self.ever("harvest.lowland", "harvest.highland"):
            keys["harvest.season"] = "harvest.lowland and harvest.highland are 0"
        if not self.ever("environment.recruitment_cv", "environment.winter_mortality_cv"):
            keys["environment.correlation"] = "no rate varies between years"
        if not self.lowland.initial:
            keys |= dict.fromkeys(("barrier.", "migration.rule"), empty["summer", "lowland"])
        return keys

    def levers(self) -> dict[str, list[str]]:
        """Give the proportion shot on each range."""
        return {side: [f"harvest.{side}"] for side in ("lowland", "highland")}

    def largest_population(self) -> tuple[float, str]:
        """Put each range at the top of its Ricker curve, or at its start if that is higher."""
        peaks = []
        for name in ("lowland", "highland"):
            options = [(float(self.value(name).initial), f"{name}.initial")]
            for epoch in self.epochs():
                r, capacity = epoch.value(name).recruitment, epoch.value(name).capacity
                overshoot = math.exp(r - 1) / r if r > 1 else 1.0
                key = "recruitment" if overshoot > capacity else "capacity"
                options.insert(0, (capacity * overshoot, f"{name}.{key}"))
            peaks.append(max(options, key=lambda option: option[0]))
        return sum(size for size, _ in peaks), max(peaks)[1]
