"""The `moose` model has age, sex, condition and hunting on two ranges, with or without ticks."""

import math
from typing import Any

import numpy as np

from abm.engine.agent import Animal
from abm.engine.arrays import Codes, Floats
from abm.engine.draws import add_deviates, struck
from abm.engine.tally import mean
from abm.models.core.unwatched import steady
from abm.models.published.moose import kernels
from abm.models.published.moose.breeding import bear_calves, hold_rut, rut_tables
from abm.models.published.moose.kernels_ticks import killed_by_ticks
from abm.models.published.moose.parameters import OLD_AGE, OLDEST, MooseScenario
from abm.models.published.moose.ticks import Infestation, Tick
from abm.models.published.shared.liable import draw_founders, draw_yearly_liabilities, draw_young
from abm.models.published.shared.moose import Season, Strategy
from abm.models.published.shared.two_ranges import TwoRangeModel
from abm.models.published.shared.weather import YearlyWeather
from abm.processes.ageing import struck_by_age
from abm.processes.choice import APART
from abm.processes.hunting import take_quotas
from abm.processes.migration import LEAVE

_AGE_CLASSES = 1, 2, OLD_AGE
_FOUNDERS_SURVIVAL = 0.85
"""Founders' ages are geometric: each age has this share of the number at the age before."""
_STRATEGIES = [f"{strategy.name.lower()}s" for strategy in Strategy]
_FIRST_ON_HIGHLAND = {Season.SUMMER: LEAVE, Season.WINTER: APART}
_KINDS = ("calves", "cows", "bulls")
_TALLIES = ("shot_lowland", "shot_highland", "shortfall", "born")
_FOR_RATES = ("mothers", "prime_cows", "prime_mothers", "born_to_top_sires", "killed_by_predators")
_YEARLINGS = ("yearling_cows", "yearling_bulls")


class MooseModel(TwoRangeModel[MooseScenario]):
    """A year runs from one January census to the next."""

    scenario_type = MooseScenario
    preset = "moose"
    optional_traits = ("sex", "condition", "calves", "sire_state", "tick_load")
    _unread_traits = ("mother", "father")
    _newer_columns = _FOR_RATES + _YEARLINGS

    def step(self) -> None:
        """Live through late winter, spring, summer, autumn and early winter."""
        self.overwinter()
        self.grow_older()
        self.choose_range()
        self.avoid_barrier()
        self.drop_ticks()
        self.lay_tick_eggs()
        self.calve()
        self.fatten()
        self.hatch_ticks()
        self.rut()
        self.fall_prey()
        self.hunt(Season.SUMMER)
        self.pick_up_ticks()
        self.return_to_lowland()
        self.hunt(Season.WINTER)
        self.turn_calendar()
        self.take_census()

    def populate(self) -> None:
        """Create founders that have had a summer of average weather, with no calves and no hunt."""
        self.weather = YearlyWeather(self, self.settings)
        self._tallies = dict.fromkeys(_TALLIES + _FOR_RATES, 0)
        self._calf_deaths = 0
        self.year = -1
        self._settle_founders()
        self.choose_range()
        self.avoid_barrier()
        self._summer_numbers = self._numbers()
        self.fatten()
        self.rut()
        self.infestation = None
        if self.settings.ticks.initial_load:
            self.infestation = Infestation(self, self.add_species(Tick, self.limit), self.animals)
            self.infestation.found(self.parameters.ticks)
        self.season, self.year = Season.WINTER, 0

    def found(self, species: type[Animal], rows: slice) -> None:
        """Give founders a random sex, age and liability."""
        if species is not Tick:
            draws = self.builtin_draws("founder's age").uniform(self.animals["id"][rows])
            ages = np.log(draws) // math.log(_FOUNDERS_SURVIVAL)
            oldest = self.settings.life.max_age
            self.animals["age"][rows] = ages % (oldest + 1) if oldest else ages
            self._draw_sexes(rows)
            draw_founders(self, self.animals, rows, self.parameters.migration)

    def overwinter(self) -> None:
        """Kill moose by age, range and snow depth. Ticks then kill some, and weaken the rest."""
        parameters, moose = self.parameters, self.animals
        self._tallies = dict.fromkeys(_TALLIES + _FOR_RATES, 0)
        calves = kernels.count_calves(moose["age"])
        snow = math.exp(min(parameters.life.snow_effect * self._score("snow_depth"), 50))
        harshness = parameters.lowland.harshness * snow, parameters.highland.harshness * snow
        dying = kernels.winter_chances(*self._survival_by_age(), harshness)
        self._kill_by_age("winter", dying, moose["strategy"])
        if self.infestation:
            self.infestation.recount_loads()
            self._suffer_from_ticks()
        self._calf_deaths = calves - kernels.count_calves(moose["age"])

    def choose_range(self) -> None:
        """Let every lowland moose choose its range, last year's calves for the first time."""
        moose, rule = self.animals, self.parameters.migration
        self.season = Season.SUMMER
        draw_yearly_liabilities(self, moose, rule)
        if rule.age_shift or rule.male_shift or rule.snow_shift:
            shifts = (
                rule.age_shift * np.minimum(moose["age"], OLD_AGE) + rule.male_shift * moose["sex"]
            )
            moose["liability"] += shifts + rule.snow_shift * self._score("snow_depth")
        self._decide(*self._prospect())

    def drop_ticks(self) -> None:
        """Let engorged female ticks fall off, before or after their host's migration."""
        if self.infestation:
            ranges = self._ranges(Season.WINTER), self._ranges(Season.SUMMER)
            self.infestation.drop_off(self.parameters.ticks, *ranges)

    def lay_tick_eggs(self) -> None:
        """Let the female ticks that survive on the ground lay their eggs."""
        if self.infestation:
            lowland, highland = self.parameters.lowland, self.parameters.highland
            snow = self.weather.value("snow_days", self.year)
            snow_days = snow + lowland.extra_snow_days, snow + highland.extra_snow_days
            self.infestation.lay_eggs(self.parameters.ticks, snow_days)

    def calve(self) -> None:
        """Draw calves by age, condition and summer crowding. Calves follow their mother."""
        parameters, moose = self.parameters, self.animals
        self._summer_numbers = self._numbers()
        home, away = (math.exp(-parameters.life.crowding * each) for each in self._crowding())
        factors = home, away, away
        strategies, parentage, counts = bear_calves(
            self, moose, parameters.life, factors, self._sires
        )
        young = moose.append(strategies.size, strategy=strategies)
        self._draw_sexes(young)
        draw_young(self, moose, young, parentage, parameters.migration)
        self._tallies |= counts

    def fatten(self) -> None:
        """Draw each moose's autumn condition, which follows crowding, rain and nursing."""
        moose, condition = self.animals, self.parameters.condition
        rain = condition.rain * self._score("summer_rain")
        home, away = (
            condition.best - condition.crowding * each + rain for each in self._crowding()
        )
        columns = moose["strategy"], moose["calves"]
        kernels.mean_condition(*columns, (home, away), condition.nursing, moose["condition"])
        add_deviates(self._stream("condition"), moose["id"], condition.sd**2, moose["condition"])

    def hatch_ticks(self) -> None:
        """Hatch the ticks' eggs. The larvae climb the plants where their mothers fell."""
        if self.infestation:
            self.infestation.hatch(self.parameters.ticks)

    def rut(self) -> None:
        """Draw the bulls' siring states, which weight who fathers next spring's calves."""
        self._sires = hold_rut(self, self.animals, self._rut_tables())

    def fall_prey(self) -> None:
        """Let wolves and bears kill moose, with a higher chance where moose are more crowded."""
        predation, moose = self.parameters.predation, self.animals
        if not any(predation.chance):
            return
        chances = kernels.predation_chances(
            self._predation_by_age(), self._crowding(), predation.bulls
        )
        places = kernels.by_range_and_sex(moose["strategy"], moose["sex"])
        before = len(moose)
        self._kill_by_age("predation", chances, places)
        self._tallies["killed_by_predators"] = before - len(moose)

    def hunt(self, season: Season) -> None:
        """Shoot calves, cows and bulls on each range. A quota takes at most what is there."""
        harvest, moose = self.parameters.harvest, self.animals
        if (wanted := self._hunts().get(season)) is None:
            return
        groups = np.uint8(len(_KINDS)) * self._ranges(season) + self._kinds()
        stream = self._stream(f"{season} hunt")
        if harvest.unit == "quota":
            quotas = np.floor(wanted + 0.5).astype(np.int64)
            rows = take_quotas(stream, moose["id"], groups, quotas)
            self._tallies["shortfall"] += int(quotas.sum()) - rows.size
        else:
            rows = struck(stream, moose["id"], groups, wanted)
        on_highland = int(np.count_nonzero(groups.take(rows) >= len(_KINDS)))
        self._tallies["shot_lowland"] += rows.size - on_highland
        self._tallies["shot_highland"] += on_highland
        moose.remove_rows(rows)

    def pick_up_ticks(self) -> None:
        """Let larvae board the moose on the summer ranges."""
        if self.infestation:
            capacities = self.parameters.lowland.capacity, self.parameters.highland.capacity
            self.infestation.attach(self.parameters.ticks, self._ranges(Season.SUMMER), capacities)

    def take_census(self) -> None:
        """Count the ticks on each moose, and then record the year."""
        if self.infestation:
            self.infestation.count_loads()
        super().take_census()

    def count(self) -> dict[str, Any]:
        """Give January numbers by last summer's strategy, the year's totals and the weather.

        The census has these columns:

        - `lowland_residents`, `migrants`, `highland_residents`, `total`: moose in January, by last
          summer's strategy.
        - `calves`, `cows`, `bulls`, `mean_breeding_value`: the herd in January.
        - `born`, `shot_lowland`, `shot_highland`, `shortfall`: totals for the year just ended.
        - `calf_deaths`: the previous row's calves that died by spring.
        - `mothers`, `prime_cows`, `prime_mothers`, `born_to_top_sires`, `killed_by_predators`,
          `yearling_cows`, `yearling_bulls`: counts for the realised rates. Prime cows are aged
          3-11, and top sires are in Vega's class "3 or more calves".
        - `calendar_year`, `snow_days`, `summer_rain`, `snow_depth`: the weather of the coming year.

        The table of individuals adds `sex`, `condition`, `calves` (reared last summer),
        `sire_state` and `tick_load`. In a subclass of `abm.MooseModel`, extend `grow_older`
        (spring) or `turn_calendar` (January) instead of `begin_year`.



        With ticks, the census adds `ticks`, `mean_load`, `calf_load` and `late_tick_share`. Its
        `total` and `individuals.parquet` include only moose.

        In Python, each cohort is an `abm.Tick`, with `count`, `stage`, `age` (months), `range` or
        `host`, `mother`, `breeding_value` and `liability`. To treat moose, remove cohorts or change
        their `count` between steps.
        """
        classes = kernels.count_classes(self.animals["age"], self.animals["sex"])
        return {
            **dict(zip(_STRATEGIES, self._numbers().tolist(), strict=True)),
            "total": len(self.animals),
            **{name: self._tallies[name] for name in _TALLIES},
            "mean_breeding_value": round(mean(self.animals["breeding_value"]), 8),
            **dict(zip(_KINDS, classes[:3], strict=True)),
            "calf_deaths": self._calf_deaths,
            **(self.infestation.census() if self.infestation else {}),
            "calendar_year": self.weather.first_year + self.year,
            **{name: self.weather.rounded(name, self.year) for name in self.weather.names},
            **{name: self._tallies[name] for name in _FOR_RATES},
            **dict(zip(_YEARLINGS, classes[3:], strict=True)),
        }

    def _census_only(self) -> None:
        super()._census_only()
        if self.infestation:
            self.infestation.census_only()

    @steady
    def _survival_by_age(self) -> tuple[Floats, Floats]:
        """Give survival in a usual winter by age, and the factor by which age raises the hazard.

        The factor is infinite from the greatest age on.
        """
        life, ages = self.parameters.life, np.arange(OLDEST + 1)
        ageing = np.exp(life.senescence * np.maximum(ages - OLD_AGE, 0))
        if life.max_age:
            ageing[life.max_age :] = np.inf
        return np.take(life.survival, np.digitize(ages, _AGE_CLASSES)).astype(float), ageing

    @steady
    def _predation_by_age(self) -> Floats:
        classes = np.digitize(np.arange(OLD_AGE + 1), _AGE_CLASSES)
        return np.take(self.parameters.predation.chance, classes).astype(float)

    @steady
    def _rut_tables(self) -> tuple[Floats, ...]:
        return rut_tables(self.parameters.siring)

    @steady
    def _hunts(self) -> dict[Season, Floats]:
        """Give the share or quota to shoot of each range and kind, for each season with a hunt."""
        tables = {each: np.ravel(getattr(self.parameters.harvest, each).table()) for each in Season}
        return {season: wanted for season, wanted in tables.items() if wanted.any()}

    def _kill_by_age(self, process: str, chances: Floats, states: Codes) -> None:
        moose, stream = self.animals, self._stream(process)
        moose.remove_rows(struck_by_age(stream, moose["id"], moose["age"], states, chances))

    def _suffer_from_ticks(self) -> None:
        moose, ticks = self.animals, self.parameters.ticks
        lethal = float(ticks.calf_lethal_load), float(ticks.adult_lethal_load)
        columns = moose["id"], moose["age"], moose["tick_load"], moose["condition"]
        harm = lethal, ticks.lethal_power, float(ticks.condition_load)
        moose.remove_rows(killed_by_ticks(self._stream("ticks kill"), *columns, *harm))

    def _prospect(self) -> tuple[float, float]:
        """Give the advantage of the first migrant, and how much each one lowers it for the next."""
        lowland, highland = self.parameters.lowland, self.parameters.highland
        harvest, weight = self.parameters.harvest, self.parameters.migration.calf_weight
        residents, migrants, highlanders = self._numbers().tolist()
        gain = (residents + migrants) / lowland.capacity - (highlanders + 1) / highland.capacity
        if harvest.unit == "proportion":
            toll = self._toll(harvest.summer.lowland.cows, harvest.summer.highland.cows)
        else:  # Moose do not perceive a quota.
            toll = self._toll(0.0, 0.0)
        crowding = weight * (1 / lowland.capacity + 1 / highland.capacity)
        return weight * gain - toll, crowding

    def _score(self, name: str) -> float:
        felt = self.year >= 0 and name in self.weather.names
        return self.weather.standardised(name, self.year) if felt else 0.0

    def _crowding(self) -> tuple[float, float]:
        """Give, for each range, the moose that came in spring over the capacity."""
        residents, migrants, highlanders = self._summer_numbers.tolist()
        lowland, highland = self.parameters.lowland, self.parameters.highland
        return residents / lowland.capacity, (migrants + highlanders) / highland.capacity

    def _ranges(self, season: Season) -> Codes:
        """Give 1 for each moose that is on the highland in this season, and 0 for the others."""
        return kernels.from_code(self.animals["strategy"], _FIRST_ON_HIGHLAND[season])

    def _kinds(self) -> Codes:
        """Give 0 for each calf, 1 for each cow and 2 for each bull."""
        return np.asarray((self.animals["age"] > 0) * (self.animals["sex"] + np.uint8(1)))
