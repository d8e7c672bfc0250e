"""In the `utah` model, the expected growth of moose is Eq. 1 of Ruprecht et al. 2020."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from abm.engine.agent import Animal, Trait
from abm.engine.arrays import Counts, Floats
from abm.engine.draws import struck
from abm.engine.tally import count_codes
from abm.files.weather.covariates import COVARIATES
from abm.models.core.model import Model
from abm.models.published.shared.moose import Moose
from abm.models.published.shared.weather import YearlyWeather
from abm.models.published.utah.parameters import Growth, UtahScenario
from abm.processes.births import mothers_of_young
from abm.processes.hunting import take_quotas


class UtahModel(Model[UtahScenario]):
    """A year runs from one January count to the next. Moose never change unit."""

    scenario_type = UtahScenario
    preset = "utah"
    agent_type: ClassVar[type[Animal]] = Moose
    optional_traits = ("unit",)
    _newer_columns = ("born",)

    def step(self) -> None:
        """Live a year, in which the harvest is subtracted after growth."""
        self.set_quotas()
        self.grow()
        self.hunt()
        self.begin_year()
        self.take_census()

    def traits(self, species: type[Animal]) -> dict[str, Trait]:
        """Give the traits, with the scenario's names for the units in tables."""
        traits = super().traits(species)
        if "unit" in traits and hasattr(self, "settings"):
            unit = Trait(np.uint8, labels=self.settings.units.labels, optional=True)
            unit.name = "unit"
            return traits | {"unit": unit}
        return traits

    @property
    def _units(self) -> Any:
        return np.arange(len(self.settings.units.labels))

    def populate(self) -> None:
        """Start every unit with yearlings."""
        self.weather = YearlyWeather(self, self.settings)
        self.animals.append(sum(self.settings.founders()))
        self.animals["unit"] = np.repeat(self._units, self.settings.founders())
        self.animals["age"] = 1
        self._born = 0
        self.quotas = self._shot = np.zeros(self._units.size, np.int64)
        self._by_unit: dict[str, list[Counts]] = {"animals": [], "count": [], "harvest": []}

    def set_quotas(self) -> None:
        """Set each unit's quota from its January numbers."""
        harvest = self.parameters.harvest
        self.quotas = harvest.animals + np.rint(harvest.share * self._numbers()).astype(np.int64)

    def grow(self) -> None:
        """Draw each moose's survival and Poisson young, which add up to its unit's growth."""
        moose, factors = self.animals, self._growth_factors()
        survival = np.minimum(factors, self.parameters.growth.survival)
        expected = float(self._numbers() @ (factors - survival))
        moose.check_room(expected - 10 * expected**0.5)
        ids, units = moose["id"], moose["unit"]
        mothers = mothers_of_young(self._stream("births"), ids, units, factors - survival)
        inherited = {"mother": ids[mothers], "unit": units[mothers]}
        moose.remove_rows(struck(self._stream("deaths"), ids, units, 1 - survival))
        young = moose.append(mothers.size)
        self._born = mothers.size
        for name, values in inherited.items():
            moose[name][young] = values

    def hunt(self) -> None:
        """Take each unit's quota at random, or all its moose if there are fewer."""
        moose = self.animals
        rows = take_quotas(self._stream("hunt"), moose["id"], moose["unit"], self.quotas)
        self._shot = count_codes(moose["unit"][rows], self._units.size)
        moose.remove_rows(rows)

    def survey(self) -> Counts:
        """Count the moose that are seen in each unit, or give -1 where no survey is flown.

        By Eq. 3, each moose of a surveyed unit is seen with that unit's chance.
        """
        moose, survey = self.animals, self.parameters.survey
        chances = np.resize(survey.helicopter, self._units.size)
        if self.year < survey.fixed_wing_years:
            chances[:] = survey.fixed_wing
        flown = self.builtin_draws("survey flown").uniform(self._units) < survey.frequency
        seen = struck(self._stream("survey"), moose["id"], moose["unit"], chances * flown)
        return np.where(flown, count_codes(moose["unit"][seen], self._units.size), -1)

    def take_census(self) -> None:
        """Record the year and fly the survey. In the last year, write the survey up."""
        super().take_census()
        this_year = {"animals": self._numbers(), "count": self.survey(), "harvest": self._shot}
        for name, values in this_year.items():
            self._by_unit[name][self.year :] = [values]
        if self.year == self.settings.years:
            self.tables |= {"units": [self._unit_table()], "climate": [self._climate_table()]}

    def count(self) -> dict[str, Any]:
        """Give January numbers, the hunt just past, and the lagged weather that bore on them.

        A run writes these files:

        - `surveys/replicate-R/counts.csv`: `unit`, `year`, `count` (blank without a survey), the
          `harvest` after that count, and `aircraft` if planes were used.
        - `surveys/replicate-R/climate.csv`: the weather by calendar year, neither lagged nor
          standardised.
        - `surveys/replicate-R/detection.csv`: beta priors for helicopter detection, centred on the
          truth and as precise as the paper's.
        - `units.csv`, `climate.csv`: counts and weather for all replicates, with the true number of
          `animals`.
        - `census.csv`: `total`, `units_occupied`, the mean and variance of log N in those units,
          `shot`, `shortfall` (unfilled quota), `calendar_year`, and the lagged covariates
          (`snow_days_lagged`, ...).
        """
        numbers = self._numbers()
        occupied = numbers[numbers > 0]
        logs = np.log(occupied) if occupied.size else np.zeros(1)
        return {
            "total": len(self.animals),
            "mean_log_animals": round(float(logs.mean()), 8),
            "variance_log_animals": round(float(logs.var()), 8),
            "units_occupied": occupied.size,
            "shot": int(self._shot.sum()),
            "shortfall": int((self.quotas - self._shot).sum()),
            "calendar_year": self.weather.first_year + self.year,
            **{
                f"{name}_lagged": round(score, 8)
                for name, score in self._covariates(self.year).items()
            },
            "born": self._born,
        }

    def _growth(self) -> Growth:
        """Give this year's parameters, moved by this replicate's draw from any posterior."""
        growth, posterior = self.parameters.growth, self.settings.posterior
        if not posterior.deviations:
            return growth
        draw = self.draws_of_year("posterior", 0).uniform([0])[0]
        deviations = posterior.deviations[int(draw * len(posterior.deviations))]
        row = zip(posterior.keys, deviations, strict=True)
        return growth.model_copy(update={key: getattr(growth, key) + shift for key, shift in row})

    def _growth_factors(self) -> Floats:
        """Draw the factor by which each unit is expected to grow before the hunt.

        Eq. 2 puts the noise on what is left after the harvest, so the quota is added back.
        """
        growth = self._growth()
        numbers = np.maximum(self._numbers(), 1)
        density = np.log(numbers) - self.parameters.units.log_sizes
        rate = growth.r_max + growth.density * density
        for name, score in self._covariates(self.year + 1).items():
            effect, interaction = growth.effects(name)
            rate += score * (effect + interaction * density)
        grown = numbers * np.exp(np.minimum(rate, 100))
        noise = np.exp(growth.process_sd * self.builtin_draws("process noise").normal(self._units))
        return np.asarray(
            np.where(grown > self.quotas, (grown - self.quotas) * noise + self.quotas, grown)
            / numbers
        )

    def _covariates(self, year: int) -> dict[str, float]:
        return {
            name: self.weather.standardised(name, year - COVARIATES[name].lag)
            for name in self.weather.names
        }

    def _numbers(self) -> Counts:
        return count_codes(self.animals["unit"], self._units.size)

    def _unit_table(self) -> pd.DataFrame:
        """Give a row for each unit and year. A year's harvest is taken after its January count."""
        animals, counts, shot = (np.array(values).T for values in self._by_unit.values())
        years = np.arange(self.year + 1)
        planes = [year < self.settings.at(year).survey.fixed_wing_years for year in years.tolist()]
        columns = {
            "unit": np.repeat(self.settings.units.labels, years.size),
            "year": np.tile(self.weather.first_year + years, self._units.size),
            "count": pd.arrays.IntegerArray(counts.ravel(), counts.ravel() < 0),
            "harvest": np.roll(shot, -1, axis=1).ravel(),
            "aircraft": np.tile(np.where(planes, "fixed_wing", "helicopter"), self._units.size),
            "animals": animals.ravel(),
        }
        return pd.DataFrame(columns)

    def _climate_table(self) -> pd.DataFrame:
        years = range(-self.settings.lead_years, self.year + 1)
        values = {
            name: [round(self.weather.value(name, year), 6) for year in years]
            for name in self.weather.names
        }
        return pd.DataFrame({"year": self.weather.first_year + np.array(years), **values})
