"""In the `ricker` model, expected numbers of moose follow Eqs. 5 and 6 of Van Moorter 2020."""

import math
from typing import Any

import numpy as np

from abm.engine.agent import Animal
from abm.engine.arrays import Counts, Floats, Rows
from abm.engine.columns import LAST_ID
from abm.engine.draw_bits import DrawBits, draw_bits_of, fill_draw_bits
from abm.engine.draws import of_process
from abm.engine.tally import mean
from abm.engine.threads import PART
from abm.models.core.unwatched import as_rows, steady
from abm.models.published.ricker import kernels as ricker
from abm.models.published.ricker.kernels import Rates
from abm.models.published.ricker.kernels_years import (
    CENSUS_WIDTH,
    COLUMNS,
    MEAN_VALUE,
    live_years,
    order_of,
)
from abm.models.published.ricker.parameters import RickerScenario
from abm.models.published.shared.liable import DRAW_BITS, draw_founders, draw_yearly_liabilities
from abm.models.published.shared.moose import Season, rule_of
from abm.models.published.shared.two_ranges import TwoRangeModel
from abm.processes.births import mothers_by_draw_bits
from abm.processes.inheritance import copy_from_parents
from abm.processes.liability import YEARLY_EFFECT

_ANIMAL_YEARS_AT_ONCE = 10_000_000
"""Between two compiled calls, Python shows progress and hears Ctrl-C."""


class RickerModel(TwoRangeModel[RickerScenario]):
    """Moose live on a lowland and a highland. A year runs from one spring to the next."""

    scenario_type = RickerScenario
    preset = "ideal-free"
    _unread_traits = ("mother", "father", "age")
    _counts_in_arrays = True

    def step(self) -> None:
        """Advance from one spring census to the next."""
        self.breed()
        self.hunt(Season.SUMMER)
        self.return_to_lowland()
        self.hunt(Season.WINTER)
        self.overwinter()
        self.begin_year()
        self.choose_range()
        self.avoid_barrier()
        self.take_census()

    def populate(self) -> None:
        """Put the founders on their winter ranges and let them make their first choice."""
        self.shot_lowland = self.shot_highland = 0
        self._settle_founders()
        self.choose_range()
        self.avoid_barrier()

    def found(self, species: type[Animal], rows: slice) -> None:
        """Make founders yearlings, and draw their traits. Age affects no rate in this model."""
        if "age" in self.animals:
            self.animals["age"][rows] = 1
        draw_founders(self, self.animals, rows, self.parameters.migration)

    def breed(self) -> None:
        """Draw the summer's births and deaths.

        With summer growth g, an adult leaves Poisson(g - 1) young, or survives with chance g.
        """
        moose = self.animals
        young, dying, expected = ricker.summer_fates(
            self._rates(), self._recruitment, self._numbers()
        )
        moose.check_room(expected - 10 * math.sqrt(expected))  # Refuse before drawing them all.
        if expected > 0.0:
            stream = self._stream("births")
            columns = moose["id"], self._draw_bits(), moose["strategy"]
            self._bear(mothers_by_draw_bits(stream, *columns, young))
        if dying.any():
            self._kill("summer crowding", dying)

    def hunt(self, season: Season) -> None:
        """In the hunting season, shoot each animal with the proportion set for its range."""
        if summer := season == Season.SUMMER:
            self.shot_lowland = self.shot_highland = 0
        if (chances := ricker.hunting_chances(self._rates(), summer)).any():
            before = self._numbers()
            self._kill("hunt", chances)
            bag = ricker.bag_by_range(before - self._numbers(), summer)
            self.shot_lowland, self.shot_highland = bag

    def overwinter(self) -> None:
        """Let each animal survive with probability exp(-mu) of its winter range."""
        moose = self.animals
        chances = ricker.winter_chances(self._now, self._rates())
        columns = moose["id"], self._draw_bits(), moose["strategy"]
        moose.remove_rows(ricker.winter_deaths(self._now, chances, *columns))

    def choose_range(self) -> None:
        """Let lowland animals weigh their liability against the advantage of the coming summer."""
        self.season = Season.SUMMER
        rates = self._rates()
        draw_yearly_liabilities(self, self.animals, self.parameters.migration)
        self._recruitment = ricker.recruitment_of_year(self._now, rates)
        self._decide(*ricker.prospect(rates, self._recruitment, self._numbers()))

    def count(self) -> dict[str, Any]:
        """Give the spring numbers, and the bag of the year just ended.

        The census has these columns:

        - `lowland_residents`, `migrants`, `highland_residents`, `total`: in spring, after the
          choice and before births.
        - `shot_lowland`, `shot_highland`: the bag of the year just ended.
        - `mean_breeding_value`: over all living animals.

        Individuals also have `age`, `liability`, `breeding_value`, `permanent_effect` and
        `strategy`.
        """
        return as_rows(self._columns(self._numbers_now(), np.array([self.year])))[0]

    def _numbers_now(self) -> Floats:
        bags = self.shot_lowland, self.shot_highland
        value = mean(self.animals["breeding_value"])
        return np.array([[*self._numbers().tolist(), *bags, value]])

    def _columns(self, numbers: Floats, years: Counts) -> dict[str, Any]:
        counts = numbers[:, :MEAN_VALUE].T.astype(np.int64)
        residents, migrants, highlanders, shot_lowland, shot_highland = counts
        return {
            "lowland_residents": residents,
            "migrants": migrants,
            "highland_residents": highlanders,
            "total": residents + migrants + highlanders,
            "shot_lowland": shot_lowland,
            "shot_highland": shot_highland,
            "mean_breeding_value": np.rint(numbers[:, MEAN_VALUE] * 1e8) / 1e8 + 0.0,
        }

    def _census_only(self) -> None:
        super()._census_only()
        self.animals.leave_be(["liability"])
        if DRAW_BITS not in self.animals:
            self.animals.add(DRAW_BITS, self._draw_bits())

    def _draw_bits(self) -> DrawBits:
        """Give each animal's spare random bits from this spring's draw of the yearly effect.

        They are kept from the spring only if nobody can have changed the order of events.
        """
        if DRAW_BITS in self.animals:
            return self.animals[DRAW_BITS]
        return draw_bits_of(of_process(self._now, YEARLY_EFFECT), self.animals["id"])

    def _leap(self, until: int) -> bool:
        moose = self.animals
        last = min(until, self.settings.next_change(self.year) - 1)
        years = min(last - self.year, _ANIMAL_YEARS_AT_ONCE // (len(moose) + 1000))
        if years < 1 or len(moose) > PART:  # Beyond that, threads gain more than Python costs.
            return False
        census = np.zeros((years, CENSUS_WIDTH))
        columns, rows = moose.lend((*COLUMNS, DRAW_BITS))
        rows = min(rows, 2 * len(moose) + 1000, PART)  # Growth ends the call, to keep it short.
        lived, size, last_id, self._recruitment = live_years(
            columns, len(moose), self._id_supply.last, (rows, LAST_ID), self._now[:3],
            self._plain_settings(), self._recruitment, _ORDER, census,
        )  # fmt: skip
        moose.take_back(size, last_id)
        self._counted.append(census[:lived])
        self.year += lived
        return lived > 0

    def _bear(self, mothers: Rows) -> None:
        """Add a young for each entry of `mothers`."""
        moose = self.animals
        young = moose.append(mothers.size)
        columns = (moose[name] for name in ("id", "strategy", "breeding_value", "permanent_effect"))
        picks = ricker.inherit(self._now, self._rates(), mothers, *columns)
        if self._unwatched:
            fill_draw_bits(
                of_process(self._now, YEARLY_EFFECT), moose["id"][young], moose[DRAW_BITS][young]
            )
        else:
            for name, parents in (("mother", mothers), ("father", mothers[picks])):
                copy_from_parents(moose["id"], parents, moose[name][young])
            draw_yearly_liabilities(self, moose, self.parameters.migration, newcomers=young)

    @steady
    def _plain_settings(self) -> tuple[Any, Any]:
        """Give the rates and the rule as plain tuples, which Numba takes faster than named ones."""
        return tuple(self._rates()), tuple(rule_of(self.parameters.migration))

    @steady
    def _rates(self) -> Rates:
        parameters = self.parameters
        lowland, highland = parameters.lowland, parameters.highland
        noise, trait = parameters.environment, parameters.migration
        summer = parameters.harvest.season == "summer"
        summer_hunt = (
            (parameters.harvest.lowland, parameters.harvest.highland) if summer else (0.0, 0.0)
        )
        return Rates(
            recruitment=(lowland.recruitment, highland.recruitment),
            winter_mortality=(lowland.winter_mortality, highland.winter_mortality),
            capacity=(float(lowland.capacity), float(highland.capacity)),
            harvest=(parameters.harvest.lowland, parameters.harvest.highland),
            summer_harvest=summer,
            crossing_cost=parameters.barrier.cost + parameters.barrier.hidden_cost,
            toll=self._toll(*summer_hunt),
            avoidance=parameters.barrier.avoidance,
            recruitment_cv=noise.recruitment_cv,
            winter_mortality_cv=noise.winter_mortality_cv,
            correlation=noise.correlation,
            mean_liability=trait.mean,
            genetic_variance=trait.genetic_variance,
            permanent_variance=trait.permanent_variance,
            yearly_variance=trait.yearly_variance,
        )


_ORDER = order_of(RickerModel.step)
