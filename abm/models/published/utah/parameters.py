"""These parameters of the `utah` model set the Gompertz growth of Ruprecht et al. 2020."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from abm.files.weather.covariates import COVARIATES
from abm.models.published.shared.parameters import MOST_UNITS, UNITS
from abm.scenario.parameter import (
    Probability,
    Section,
    Whole,
    chance,
    number,
    parameter,
)
from abm.scenario.weather import WeatherScenario

_TABLE_3 = "published: Ruprecht et al. 2020, Table 3"
_LEFT_OUT = "published: not in the best model of Ruprecht et al. 2020"


def _effect(default: float, meaning: str) -> Any:
    return number(default, meaning, -2, 2, _TABLE_3 if default else _LEFT_OUT)


class Growth(Section):
    """Growth follows Eqs. 1 and 2. Each covariate is standardised, and has its lag in Table 1."""

    initial: Whole = number(200, "Moose in each unit in year 0.", 0, 10**15)
    r_max: float = number(0.291, "Log growth of a unit with one moose.", -20, 20, _TABLE_3)
    density: float = _effect(-0.041, "The effect of log N.")
    process_sd: float = number(0.34, "SD of the lognormal process noise.", 0, 2, _TABLE_3)
    snow_days: float = _effect(0.116, "The effect of snow days, two years before the count.")
    snow_days_density: float = _effect(-0.003, "Its interaction with log N.")
    summer_rain: float = _effect(0.141, "The effect of summer rain, two years before.")
    summer_rain_density: float = _effect(-0.023, "Its interaction with log N.")
    snow_depth: float = _effect(0.0, "The effect of snow depth, a year before.")
    snow_depth_density: float = _effect(0.0, "Its interaction with log N.")
    warm_winter_days: float = _effect(0.0, "The effect of warm winter days, a year before.")
    hot_summer_days: float = _effect(0.0, "The effect of hot summer days, a year before.")
    survival: float = chance(0.85, "A moose's chance of living a year; births make up the growth.")

    def effects(self, name: str) -> tuple[float, float]:
        """Give a covariate's own effect, and its interaction with log N."""
        return getattr(self, name), getattr(self, f"{name}_density", 0.0)


class Units(Section):
    """A user's own units take the place of ten that are alike. `partmig fit counts` writes them."""

    names: list[str] = parameter(
        [], "If empty, they are U01 to U10.", "assumed", max_length=MOST_UNITS
    )
    sizes: list[Annotated[float, Field(ge=1e-6, le=1e6)]] = parameter(
        [], "Each one's equilibrium, as a multiple of that of `growth`. If empty, 1.", "assumed"
    )
    initial: list[Annotated[int, Field(ge=0, le=10**15)]] = parameter(
        [], "The moose in each in year 0. If empty, `growth.initial`.", "assumed"
    )

    @model_validator(mode="after")
    def _one_for_each(self) -> Self:
        if len(set(self.names) - {""}) < len(self.names):
            raise ValueError("each of the units needs a name of its own")
        if {len(self.sizes), len(self.initial)} - {0, len(self.labels)}:
            raise ValueError(
                f"sizes and initial need a number for each of the {len(self.labels)} units"
            )
        return self

    @property
    def labels(self) -> list[str]:
        """Give the units' names, which by default are U01 to U10."""
        return self.names or [f"U{unit + 1:02}" for unit in range(UNITS)]

    @property
    def log_sizes(self) -> list[float]:
        """Give the log of each unit's size. A unit feels density as log N less this."""
        return list(map(math.log, self.sizes or [1.0] * len(self.labels)))


class KnownHarvest(Section):
    """Each unit's quota is `animals` + `share` of its January number, rounded."""

    share: float = chance(0.03, "The share of a unit's January number.")
    animals: Whole = number(0, "A fixed number in each unit.", 0, 10**15)


class Survey(Section):
    """These are the aerial counts of Eq. 3."""

    frequency: float = chance(
        1 / 3, "The chance that a unit is counted in a year.", "published: Ruprecht et al. 2020"
    )
    helicopter: list[Probability] = parameter(
        [0.693, 0.767, 0.380, 0.695, 0.535, 0.747, 0.635, 0.584, 0.542, 0.639],
        "The chance that a moose is seen from a helicopter, by unit. The default is in "
        "Table 3's order.",
        _TABLE_3,
    )
    fixed_wing: float = chance(0.388, "The same from a plane, in any unit.", _TABLE_3)
    fixed_wing_years: Whole = number(
        0,
        "Years at the start in which planes are used.",
        0,
        1_000_000,
        known=[(6, "published: Ruprecht et al. 2020")],
    )


class Posterior(Section):
    """Each replicate draws one row of uncertain parameters of growth, and keeps it for good."""

    keys: list[str] = parameter([], "Keys of `growth`, one for each number in a row.", "assumed")
    deviations: list[list[float]] = parameter(
        [], "Rows of what is added to those keys. `partmig fit counts` writes them.", "assumed"
    )

    @model_validator(mode="after")
    def _rows_fit_keys(self) -> Self:
        if unknown := set(self.keys) - (Growth.model_fields.keys() - {"initial", "survival"}):
            raise ValueError(f"{min(unknown)} is not an effect in growth")
        if {len(self.keys), *map(len, self.deviations)} != {len(set(self.keys))}:
            raise ValueError("each row of deviations needs one number for each key")
        return self


class UtahScenario(WeatherScenario):
    """Several management units share the same weather."""

    model: Literal["utah"] = parameter("utah", "The model that these parameters are for.")
    years: Whole = parameter(55, "Years to simulate after year 0.", ge=0, le=1_000_000)
    growth: Growth = Field(default_factory=Growth)
    units: Units = Field(default_factory=Units)
    harvest: KnownHarvest = Field(default_factory=KnownHarvest)
    survey: Survey = Field(default_factory=Survey)
    posterior: Posterior = Field(default_factory=Posterior)

    lead_years: ClassVar[int] = 2
    set_at_start: ClassVar[tuple[str, ...]] = (
        *WeatherScenario.set_at_start,
        "initial",
        "names",
        "keys",
        "deviations",
    )

    @model_validator(mode="after")
    def _each_unit_is_surveyed(self) -> Self:
        chances = self.survey.helicopter
        if chances != Survey().helicopter and len(chances) != len(self.units.labels):
            raise ValueError(
                f"survey.helicopter needs a chance for each of the {len(self.units.labels)} units"
            )
        return self

    def founders(self) -> list[int]:
        """Give the number of moose in each unit in year 0."""
        return self.units.initial or [self.growth.initial] * len(self.units.labels)

    def covariates(self) -> list[str]:
        """List the covariates of the paper's best model, and any other that has an effect."""
        felt = {
            name
            for name in COVARIATES
            for epoch in self.epochs()
            if any(epoch.growth.effects(name))
        }
        felt |= {key.removesuffix("_density") for key in self.posterior.keys}
        return [name for name in COVARIATES if name in felt | {"snow_days", "summer_rain"}]

    def idle(self) -> dict[str, str]:
        """Add the keys of a survey that is not flown, an empty posterior, and a replaced start."""
        keys = super().idle()
        if not self.posterior.deviations:
            keys["posterior."] = "posterior.deviations is empty"
        if self.units.initial:
            keys["growth.initial"] = "units.initial takes its place"
        planes = [epoch.survey.fixed_wing_years for epoch in self.epochs()]
        if min(planes) > self.years:
            keys["survey.helicopter"] = "planes are used in every year"
        if not self.ever("survey.frequency"):
            keys |= dict.fromkeys(("survey.heli", "survey.fixed_"), "survey.frequency is 0")
        elif not any(planes):
            keys["survey.fixed_wing"] = "survey.fixed_wing_years is 0"
        return keys

    def levers(self) -> dict[str, list[str]]:
        """Give the share of each unit that is shot."""
        return {"share": ["harvest.share"]}

    def largest_population(self) -> tuple[float, str]:
        """Put every unit at twice its equilibrium. Noise can go higher, as far as `max_animals`."""
        growths = [epoch.growth for epoch in self.epochs()]
        levels = [-growth.r_max / growth.density for growth in growths if growth.density < 0]
        growing = max(growth.r_max for growth in growths) * self.years
        reach = math.log(max(self.founders()) + 1) + growing
        level = 2 * math.exp(min(max(levels, default=0), reach, 100))
        sizes = sum(self.units.sizes) or len(self.units.labels)
        start = "units.initial" if self.units.initial else "growth.initial"
        return max((sizes * level, "growth.density"), (sum(self.founders()), start))
