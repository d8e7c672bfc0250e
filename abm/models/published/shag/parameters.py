"""These are the parameters of the `shag` model, after Reid et al. 2020."""

import math
from typing import Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from abm.models.published.shag.parameters_kinds import Climate, Kind, Kinds
from abm.models.published.shared.parameters import Liability
from abm.scenario.base import Scenario
from abm.scenario.parameter import (
    Probability,
    Section,
    Whole,
    chance,
    chance_list,
    number,
    parameter,
)

OCCASIONS = 17
"""Winter has this many ten-day periods, from 1 September."""
LARGEST_BROOD = 4
FIRST_BREEDING_AGE, OLDER_AGE = 3, 5

_PAPER = "published: Reid et al. 2020"
_TABLE_1A = "calibrated: to Reid et al. 2020, Table 1A"
_SPLIT = "assumed: a part of the repeatability of 0.848, calibrated to Reid et al. 2020, Table 1A"
_MOST = 10**15
_BIRDS_PER_SITE = 4
_SEEN = [
    0.7, 0.65, 0.85, 0.85, 0.9, 0.9, 0.85, 0.85, 0.3,
    0.8, 0.5, 0.3, 0.7, 0.45, 0.7, 0.6, 0.85,
]  # fmt: skip


def _like(name: str, default: float, source: str) -> Any:
    meaning = Liability.model_fields[name].description or ""
    return number(default, meaning, 0, 10_000, source)


class Colony(Section):
    """This says who there is at the start, and how many can breed."""

    nest_sites: Whole = number(500, "The most pairs that can breed.", 0, _MOST)
    initial: Whole = number(
        500 * _BIRDS_PER_SITE,
        "Birds in year 0. If absent, four for each nest site.",
        0,
        _MOST,
        known=[(121, f"{_PAPER}, Table S1")],
    )
    initial_ages: list[Probability] = chance_list(
        [0.13, 0.11, 0.09, 0.08, 0.59],
        "Shares of those birds aged 1, 2, 3, 4 and 5. They sum to 1.",
        "calibrated: to the age structure of a full colony",
        known=[([0.0, 0.2, 0.19, 0.0, 0.61], "calibrated: to Reid et al. 2020, Table S1")],
    )
    initial_females: float = chance(0.5, "Share of those birds that are female.")
    recruits: Whole = number(
        0,
        "Unrelated birds that join each autumn, to be 3 the next summer.",
        0,
        _MOST,
        known=[(16, "published: Reid et al. 2020, Table S1")],
    )
    marked_sample: bool = parameter(
        False,
        "The birds are a marked sample of a larger colony: every adult finds a mate, "
        "nest sites set no limit, and chicks are counted but not followed.",
        "assumed",
        known=[(True, _PAPER)],
    )
    marked_mates: float = chance(
        0.15,
        "In such a sample, the share whose mate is marked too.",
        "calibrated: to the 17 such pairs of Reid et al. 2020",
    )

    @model_validator(mode="before")
    @classmethod
    def _start_follows_sites(cls, given: Any) -> Any:
        sites = given.get("nest_sites") if isinstance(given, dict) else None
        if isinstance(sites, int | float) and 0 <= sites <= _MOST:
            return {"initial": min(round(_BIRDS_PER_SITE * sites), _MOST)} | given
        return given

    @model_validator(mode="after")
    def _ages_sum_to_one(self) -> Self:
        if not math.isclose(sum(self.initial_ages), 1, abs_tol=1e-6):
            raise ValueError(f"initial_ages must sum to 1, not {sum(self.initial_ages):.7g}")
        return self


class Departure(Liability):
    """A seasonal curve carries each bird's liability over the threshold."""

    genetic_variance: float = _like("genetic_variance", 0.4, _SPLIT)
    permanent_variance: float = _like("permanent_variance", 0.448, _SPLIT)
    yearly_variance: float = _like("yearly_variance", 0.152, _TABLE_1A)
    late_cut: float = number(
        -0.176, "Birds above this liability have left by `last_late`.", -1000, 1000, _TABLE_1A
    )
    early_cut: float = number(
        0.531, "Birds above this have left by `last_early`.", -1000, 1000, _TABLE_1A
    )
    last_early: Whole = number(
        4,
        "A bird that is gone by this occasion is an early migrant. Occasion 4 starts on 1 October.",
        1,
        OCCASIONS,
        "calibrated: to Reid et al. 2020, Table S3",
    )
    last_late: Whole = number(
        10,
        "The occasion at which the seasonal curve stops rising, so the last with departures.",
        1,
        OCCASIONS,
        "assumed: Reid et al. 2020 last saw most late migrants before occasion 11",
    )
    first_return: Whole = number(
        15,
        "The first occasion by which a migrant may be back. All are back to breed.",
        1,
        OCCASIONS,
        f"{_PAPER}, Table S3",
    )
    return_chance: float = chance(0.05, "The chance of returning at each occasion from then on.")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.late_cut >= self.early_cut:
            raise ValueError(
                f"the cut points are out of order: late_cut ({self.late_cut}) must be below "
                f"early_cut ({self.early_cut})"
            )
        if not self.last_early < self.last_late < self.first_return:
            raise ValueError("the occasions must rise: last_early < last_late < first_return")
        return self

    def seasonal_curve(self, kind: Kind) -> list[float]:
        """Give the straight line that is added to every liability at occasions 1 to `last_late`."""
        early, late = kind.early_shift - self.early_cut, kind.late_shift - self.late_cut
        slope = (late - early) / (self.last_late - self.last_early)
        return [
            early + slope * (occasion - self.last_early)
            for occasion in range(1, self.last_late + 1)
        ]


class Survival(Section):
    """The chance of living from one summer to the next is the age's times the strategy's."""

    first_year: float = chance(0.55, "From fledging to age 1.")
    second_year: float = chance(0.8, "From age 1 to 2.")
    adult: float = chance(
        0.878,
        "In each later year.",
        "published: Harris et al. 1994 and 1998",
        known=[(0.92, f"{_PAPER}, Table S1, 2017-18"), (0.96, f"{_PAPER}, Table S1, 2018-19")],
    )
    resident: float = chance(1.0, "Multiplies a resident's survival.")
    late_migrant: float = chance(1.0, "Multiplies a late migrant's survival.")
    early_migrant: float = chance(1.0, "Multiplies an early migrant's survival.")


class Breeding(Section):
    """These keys of breeding success are the same in every kind of year."""

    older_factor: float = number(
        math.exp(0.45), "Success from age 5, over that at ages 3-4.", 0, 100, f"{_PAPER}, Table S8C"
    )


class Wreck(Section):
    """A wreck is a rare spell of storms that kills birds of all ages, on top of ordinary deaths."""

    probability: float = chance(0.02, "The chance of a wreck in each winter.")
    resident_survival: float = chance(
        0.167,
        "A resident's chance of living through it.",
        "calibrated: so that adult residents have the survival of 0.147 in 1994 "
        "(Harris et al. 1994 and 1998); with migrants, a simulated colony's is about 0.34",
    )
    migrant_survival: float = chance(0.5, "A migrant's chance of living through it.")
    occasion: Whole = number(16, "Its victims are not seen from this occasion on.", 1, OCCASIONS)


class Observer(Section):
    """An observer does fieldwork on the simulated birds, which does not affect them."""

    ringed_share: float = chance(
        0.1,
        "Share of birds that carry a ring. 0 turns the observer off.",
        f"{_PAPER} ringed 5-10%",
        known=[(1.0, f"{_PAPER} studied marked birds")],
    )
    winters: Whole = number(
        2, "How many of the run's last winters are watched.", 1, 1_000_000, _PAPER
    )
    detection: list[Probability] = chance_list(
        _SEEN, "For each winter occasion, the chance of seeing a ringed bird that is at the colony."
    )
    summer_detection: float = chance(1.0, "The same, for a summer.", f"{_PAPER}, close to 1")


class ShagScenario(Scenario):
    """This describes one colony, whose birds stay or leave each winter."""

    model: Literal["shag"] = parameter("shag", "The model that these parameters are for.")
    colony: Colony = Field(default_factory=Colony)
    migration: Departure = Field(default_factory=Departure)
    survival: Survival = Field(default_factory=Survival)
    breeding: Breeding = Field(default_factory=Breeding)
    wreck: Wreck = Field(default_factory=Wreck)
    climate: Climate = Field(default_factory=Climate)
    kinds: Kinds = Field(default_factory=Kinds)
    observer: Observer = Field(default_factory=Observer)

    set_at_start: ClassVar[tuple[str, ...]] = ("initial", "initial_ages", "initial_females")

    @model_validator(mode="after")
    def _kinds_fit(self) -> Self:
        self.climate.check(self.kinds.by_name)
        for name, kind in self.kinds.by_name.items():
            late = self.migration.late_cut - kind.late_shift
            early = self.migration.early_cut - kind.early_shift
            if late >= early:
                raise ValueError(
                    f"kinds.{name}: the cut points are out of order: late_cut - late_shift "
                    f"({late:.4g}) must be below early_cut - early_shift ({early:.4g})"
                )
            if max(kind.successes) * self.breeding.older_factor > LARGEST_BROOD:
                raise ValueError(
                    f"kinds.{name}: a success times breeding.older_factor is above "
                    f"{LARGEST_BROOD}, the largest brood"
                )
        return self

    def idle(self) -> dict[str, str]:
        """Add the keys of wrecks, an observer, chicks or kinds of year that the run lacks."""
        keys, epochs = super().idle(), self.epochs()
        if not self.ever("wreck.probability"):
            wreck = "wreck.resident_", "wreck.migrant_", "wreck.occasion"
            keys |= dict.fromkeys(wreck, "wreck.probability is 0")
        if not self.ever("observer.ringed_share"):
            watching = (
                "observer.winters",
                "observer.detection",
                "observer.summer_",
                "wreck.occasion",
            )
            seen = *watching, "migration.first_return", "migration.return_chance"
            keys |= dict.fromkeys(seen, "nobody watches while observer.ringed_share is 0")
        if all(epoch.colony.marked_sample for epoch in epochs):
            chicks = ["colony.nest_sites", "survival.first_year"]
            if not self.colony.initial_ages[0]:
                chicks.append("survival.second_year")
            keys |= dict.fromkeys(
                chicks, "a marked sample has no limit of sites, and no young birds"
            )
        elif not self.ever("colony.marked_sample"):
            keys["colony.marked_mates"] = "colony.marked_sample is false"
        for name in self.kinds.by_name:
            if all(epoch.climate.sequence for epoch in epochs):
                drawn = f"kinds.{name}.frequency", "climate.autocorrelation"
                keys |= dict.fromkeys(drawn, "climate.sequence sets the order of the years")
            if not any(epoch.may_have(name) for epoch in epochs):
                rates = (key for key in Kind.model_fields if key != "frequency")
                keys |= {f"kinds.{name}.{key}": f"no year is of the kind {name}" for key in rates}
        return keys

    def may_have(self, kind: str) -> bool:
        """Say whether a year of the run can be of this kind."""
        if self.climate.sequence:
            return kind in self.climate.sequence[: self.years + 1]
        return kind in self.kinds.by_name and self.kinds.by_name[kind].frequency > 0

    def largest_population(self) -> tuple[float, str]:
        """Estimate the peak if every site has the best success and all live as long as adults."""
        peaks = [(float(self.colony.initial), "colony.initial")]
        for epoch in self.epochs():
            best = max(max(kind.successes) for kind in epoch.kinds.by_name.values())
            chicks = epoch.colony.nest_sites * best * max(epoch.breeding.older_factor, 1)
            if epoch.colony.marked_sample:
                chicks = 0.0
            lifetime = 1 / max(1 - epoch.survival.adult, 1 / (self.years + 1))
            peaks.append((chicks * (1 + epoch.survival.first_year * lifetime), "colony.nest_sites"))
            peaks.append((epoch.colony.recruits * lifetime, "colony.recruits"))
        return max(peaks)
