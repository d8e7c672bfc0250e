"""These parameters of the `moose` model set a population by age and sex, on two ranges."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from abm.models.published.moose.parameters_ticks import Ticks
from abm.models.published.shared.parameters import (
    Barrier,
    Migration,
    empty_ranges,
    idle_on_two_ranges,
)
from abm.models.published.shared.siring import Siring
from abm.scenario.parameter import Probability, Section, Whole, chance_list, number, parameter
from abm.scenario.weather import WeatherScenario

OLD_AGE, OLDEST = 12, 30
"""Rates fall with age from `OLD_AGE`, and fall no further beyond `OLDEST`."""
_FIELD = "calibrated: with the other rates, to the field figures on the manual's page for moose"
_BEFORE_PREDATION: dict[str, dict[str, Any]] = {
    "life": {"senescence": 0.0, "max_age": 0, "crowding": 1.0, "fat_condition": 0.0},
    "predation": {"chance": [0.0] * 4},
    "ticks": {"lethal_power": 2.0},
}
"""A scenario that is complete but for these keys is from the first release, and meant these."""
_MOST = 10**15


_HARSHNESS = "Winter survival here is that of the age, to this power."
_EXTRA_SNOW = "Snow days here, beyond those of the weather."


class MooseRange(Section):
    """This is a range. The defaults are the lowland's."""

    capacity: float = number(1000, "Summer numbers at which crowding is 1.", 1, _MOST)
    initial: Whole = number(
        1000, "Moose that winter here in year 0. If absent, the capacity.", 0, _MOST
    )
    harshness: float = number(1.0, _HARSHNESS, 0, 100)
    extra_snow_days: float = number(0.0, _EXTRA_SNOW, -60, 60)

    @model_validator(mode="before")
    @classmethod
    def _start_follows_capacity(cls, given: Any) -> Any:
        capacity = given.get("capacity") if isinstance(given, dict) else None
        if isinstance(capacity, int | float) and 1 <= capacity <= _MOST and cls is MooseRange:
            return {"initial": round(capacity)} | given
        return given


class MooseHighland(MooseRange):
    """The highland has the harder winter."""

    initial: Whole = number(0, "Moose that winter here in year 0.", 0, _MOST)
    harshness: float = number(1.8, _HARSHNESS, 0, 100)
    extra_snow_days: float = number(10.0, _EXTRA_SNOW, -60, 60)


class MooseMigration(Migration):
    """This is the ricker model's rule, with shifts in liability."""

    rule: Literal["ideal_free", "threshold", "fixed"] = parameter(
        "threshold", Migration.model_fields["rule"].description or "", "assumed"
    )
    plasticity: float = number(
        10.0, Migration.model_fields["plasticity"].description or "", 0, 10**12
    )
    age_shift: float = number(
        0.0, f"Liability added for each year of age, up to {OLD_AGE}.", -100, 100
    )
    male_shift: float = number(0.0, "Liability added for a male.", -100, 100)
    snow_shift: float = number(0.0, "Liability added for each SD of snow depth.", -100, 100)
    calf_weight: float = number(
        0.2, "The log fitness that a moose expects to lose by a unit of crowding.", 0, 100
    )


class LifeTable(Section):
    """These rates are for an empty range, a cow in full condition and an average winter."""

    survival: list[Probability] = chance_list(
        [0.83, 0.95, 0.97, 0.88], "Winter survival at age 0, 1, 2-11 and 12.", _FIELD
    )
    senescence: float = number(
        0.2, f"Each year of age past {OLD_AGE} multiplies the winter's hazard by exp(this).", 0, 5
    )
    max_age: Whole = number(
        22,
        f"No moose lives through the winter at this age, from {OLD_AGE} up. 0 is no limit.",
        0,
        OLDEST,
        "published: the oldest known wild moose, in a summary of longevity records",
    )
    snow_effect: float = number(
        0.3, "Each SD of snow depth multiplies harshness by exp(this).", -5, 5
    )
    calving: list[Probability] = chance_list(
        [0.35, 0.87, 0.55],
        "The chance of rearing a calf to autumn at age 2, 3-11, and 12 or over.",
        _FIELD,
    )
    twinning: list[Probability] = chance_list(
        [0.05, 0.35, 0.15], "The chance that she then rears two, at those ages.", _FIELD
    )
    crowding: float = number(
        0.1,
        "Both chances are multiplied by exp(-this * summer numbers / capacity).",
        0,
        100,
        _FIELD,
    )
    fat_condition: float = number(
        0.85,
        "A cow needs more than this condition to calve at age 2, or to have twins.",
        0,
        0.99,
        _FIELD,
    )

    @model_validator(mode="after")
    def _old_age_comes_first(self) -> Self:
        if 0 < self.max_age < OLD_AGE:
            raise ValueError(
                f"max_age must be 0, or from {OLD_AGE} to {OLDEST}, not {self.max_age}"
            )
        return self


class Predation(Section):
    """This is a year's kill by wolves and bears, whose numbers follow those of the moose."""

    chance: list[Probability] = chance_list(
        [0.2, 0.25, 0.06, 0.15],
        "The chance of being killed on a summer range at its capacity, at age 0, 1, 2-11, and 12 "
        "or over. The hazard is in proportion to crowding.",
        _FIELD,
    )
    bulls: float = number(1.4, "Multiplies the hazard of males aged 1 and over.", 0, 100)


class Condition(Section):
    """Next year's calving is multiplied by autumn body condition, cut to 0-1."""

    best: float = number(1.13, "The mean on an empty range.", -10, 10, _FIELD)
    crowding: float = number(
        0.1, "What is lost when summer numbers equal the capacity.", 0, 10, _FIELD
    )
    rain: float = number(0.05, "What each SD of summer rain adds.", -10, 10)
    nursing: float = number(0.05, "What a cow loses by rearing calves.", 0, 10)
    sd: float = number(0.1, "The SD among animals.", 0, 10)


class Fathers(Siring):
    """The Vega states serve as weights in the choice of fathers."""

    few_weight: float = number(1.35, "A bull's weight as a father in state 1-2.", 0.001, 1000)
    many_weight: float = number(4.5, "The same in state 3 or more.", 0.001, 1000)
    none_weight: float = number(
        0.01, "The same in state none: he sires if no better bull is left.", 0.001, 1000
    )
    most_cows: list[Annotated[Whole, Field(ge=0, le=1_000_000)]] = chance_list(
        [3, 10, 20], "The most cows that a bull can serve in a rut, at age 1, 2, and 3 or over."
    )


class Take(Section):
    """This is the hunt on one range in one season."""

    calves: float = number(0.0, "Calves shot.", 0, _MOST)
    cows: float = number(0.0, "Females aged 1 and over.", 0, _MOST)
    bulls: float = number(0.0, "Males aged 1 and over.", 0, _MOST)


class Takes(Section):
    """This is the hunt in one season."""

    lowland: Take = Field(default_factory=Take)
    highland: Take = Field(default_factory=Take)

    def table(self) -> list[list[float]]:
        """Give a row for each range, with its calves, cows and bulls."""
        return [[take.calves, take.cows, take.bulls] for take in (self.lowland, self.highland)]


class Hunt(Section):
    """The summer hunt follows the rut, on the summer ranges; the winter one follows the return."""

    unit: Literal["proportion", "quota"] = parameter(
        "proportion", "Whether the numbers below are proportions, or animals.", "assumed"
    )
    summer: Takes = Field(default_factory=Takes)
    winter: Takes = Field(default_factory=Takes)

    def table(self) -> list[list[float]]:
        """Give a row for each season and range, with its calves, cows and bulls."""
        return self.summer.table() + self.winter.table()

    @model_validator(mode="after")
    def _fits_the_unit(self) -> Self:
        for season in ("summer", "winter"):
            for side, take in getattr(self, season):
                for who, value in take:
                    key = f"{season}.{side}.{who}"
                    if self.unit == "proportion" and value > 1:
                        raise ValueError(
                            f'{key} is {value:g}, above 1: for animals, set unit to "quota"'
                        )
                    if self.unit == "quota" and 0 < value < 0.5:
                        raise ValueError(f"{key} is {value:g}, but a quota is a number of animals")
        return self


class MooseScenario(WeatherScenario):
    """This describes moose, and their ticks if those are wanted."""

    model: Literal["moose"] = parameter("moose", "The model that these parameters are for.")
    lowland: MooseRange = Field(default_factory=MooseRange)
    highland: MooseHighland = Field(default_factory=MooseHighland)
    life: LifeTable = Field(default_factory=LifeTable)
    predation: Predation = Field(default_factory=Predation)
    condition: Condition = Field(default_factory=Condition)
    siring: Fathers = Field(default_factory=Fathers)
    migration: MooseMigration = Field(default_factory=MooseMigration)
    barrier: Barrier = Field(default_factory=Barrier)
    harvest: Hunt = Field(default_factory=Hunt)
    ticks: Ticks = Field(default_factory=Ticks)

    set_at_start: ClassVar[tuple[str, ...]] = (
        *WeatherScenario.set_at_start,
        "initial",
        "initial_load",
        "senescence",
        "max_age",
    )

    @model_validator(mode="before")
    @classmethod
    def _as_it_was_meant(cls, given: Any) -> Any:
        """Fill in the first release's values where a scenario gives its full set of rates.

        Today's defaults were calibrated together, and do not suit a full set of older rates.
        """
        tables: dict[str, type[Section]] = {
            "life": LifeTable,
            "condition": Condition,
            "ticks": Ticks,
        }
        for name, kind in tables.items():
            older = kind.model_fields.keys() - _BEFORE_PREDATION.get(name, {}).keys()
            if not (isinstance(table := given.get(name), dict) and older <= table.keys()):
                return given
        if not isinstance(given.get("predation", {}), dict):
            return given
        return given | {name: old | given.get(name, {}) for name, old in _BEFORE_PREDATION.items()}

    def covariates(self) -> list[str]:
        """List snow days, for the ticks, and each other covariate that something responds to."""
        epochs = self.epochs()
        felt = {
            "snow_days": True,
            "summer_rain": any(epoch.condition.rain for epoch in epochs),
            "snow_depth": any(
                epoch.life.snow_effect or epoch.migration.snow_shift for epoch in epochs
            ),
        }
        return [name for name, is_felt in felt.items() if is_felt]

    def standardised_covariates(self) -> list[str]:
        """List all but snow days, which ticks feel as they are."""
        return self.covariates()[1:]

    def cautions(self) -> list[str]:
        """Add a caution if moose never grow old."""
        ageless = (
            "life.senescence and life.max_age are 0, so some moose will live far longer than real "
            "ones do; `partmig init moose` prints rates that fit field figures"
        )
        if self.ever("life.senescence", "life.max_age"):
            return super().cautions()
        return [*super().cautions(), ageless]

    def idle(self) -> dict[str, str]:
        """Add the keys of unused rules, an empty range, and absent ticks, hunts or predators."""
        keys, epochs = super().idle() | idle_on_two_ranges(self), self.epochs()
        for (season, side), why in empty_ranges(self).items():
            rate = "harshness" if season == "winter" else "capacity"
            keys |= dict.fromkeys((f"{side}.{rate}", f"harvest.{season}.{side}."), why)
        if not any(
            epoch.migration.plasticity or epoch.migration.rule == "ideal_free" for epoch in epochs
        ):
            keys["migration.calf_weight"] = "migration.plasticity is 0"
        if not any(value for epoch in epochs for row in epoch.harvest.table() for value in row):
            keys["harvest.unit"] = "nothing is hunted"
        if not any(value for epoch in epochs for value in epoch.predation.chance):
            keys["predation.bulls"] = "predation.chance is 0 at every age"
        if not self.ticks.initial_load:
            ticks = (
                "ticks.",
                "lowland.extra_snow_days",
                "highland.extra_snow_days",
                "weather.snow_days.",
            )
            keys |= dict.fromkeys(ticks, "there are no ticks while ticks.initial_load is 0")
        return keys

    def levers(self) -> dict[str, list[str]]:
        """Give one proportion for all classes on each summer range.

        Quotas have no natural bounds, so a hunt by quota has no levers.
        """
        return {
            side: [f"harvest.summer.{side}.{who}" for who in Take.model_fields]
            for side in Takes.model_fields
            if self.harvest.unit == "proportion"
        }

    def largest_population(self) -> tuple[float, str]:
        """Allow for moose at twice the capacities, with cohorts for three times the first load."""
        sizes = [
            (factor * epoch.value(f"{side}.{key}"), f"{side}.{key}")
            for epoch in self.epochs()
            for side in ("lowland", "highland")
            for key, factor in (("capacity", 2), ("initial", 1))
        ]
        moose, key = max(sizes)
        cohort_size = min(epoch.ticks.cohort_size for epoch in self.epochs())
        cohorts = 3 * self.ticks.initial_load / cohort_size
        return 2 * moose * (1 + cohorts), "ticks.cohort_size" if cohorts > 100 else key
