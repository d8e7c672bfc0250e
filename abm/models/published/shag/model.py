"""The `shag` model puts the threshold model of Reid et al. 2020 in a colony that evolves."""

import itertools
from typing import Any, ClassVar, NamedTuple

import numpy as np

from abm.engine.agent import Animal
from abm.engine.arrays import Codes, Floats, Values
from abm.engine.draws import first_draws, struck
from abm.engine.tally import mean
from abm.models.core.model import Model
from abm.models.core.unwatched import steady
from abm.models.published.shag import breeding as shag_breeding
from abm.models.published.shag.agent import NO_STRATEGY, STRATEGIES, SUMMER, Shag
from abm.models.published.shag.kernels import (
    count_birds,
    find_departures,
    group_birds,
    read_strategies,
)
from abm.models.published.shag.observer import Watch
from abm.models.published.shag.parameters import FIRST_BREEDING_AGE, OLDER_AGE, ShagScenario
from abm.models.published.shared.liable import (
    Parentage,
    draw_founders,
    draw_yearly_liabilities,
    draw_young,
)
from abm.processes.weather import next_kind

# A bird's group is its place in a table of four age classes by three strategies.
_AGE_CLASSES = 2, FIRST_BREEDING_AGE, OLDER_AGE
_FIRST_ADULT_GROUP = 2 * len(STRATEGIES)
_BREEDERS = list(
    map("_".join, itertools.product(("young", "older"), STRATEGIES, ("breeders", "fledged")))
)
_CHANGES = [f"{before}_to_{now}" for before, now in itertools.product(STRATEGIES, repeat=2)]


class _Year(NamedTuple):
    """This holds what a kind of year brings."""

    frequency: float
    curve: Values
    success: Floats
    """This is the mean brood of each group."""


class ShagModel(Model[ShagScenario]):
    """This is one colony. A year runs from 1 September to the end of the next breeding season."""

    scenario_type = ShagScenario
    preset = "shag"
    agent_type: ClassVar[type[Animal]] = Shag
    _unread_traits = ("mother", "father")

    def step(self) -> None:
        """Advance from the end of one breeding season to the end of the next."""
        self.fledge()
        self.begin_year()
        self.recruit()
        self.draw_kind_of_year()
        self.depart()
        self.read_strategies()
        self.overwinter()
        self.return_to_colony()
        self.breed()
        self.take_census()

    def populate(self) -> None:
        """Create founders that have lived through the winter of year 0, and let them breed."""
        colony, birds = self.settings.colony, self.animals
        self.found(self.agent_type, birds.append(colony.initial))
        birds["sex"] = self.builtin_draws("sex").uniform(birds["id"]) >= colony.initial_females
        cumulative_shares = np.cumsum(colony.initial_ages)
        draws = self.builtin_draws("founder's age").uniform(birds["id"])
        birds["age"] = 1 + np.searchsorted(cumulative_shares, draws * cumulative_shares[-1])
        self.kind = ""
        """This names the kind of the present year."""
        self._wrecked = birds["id"][:0].copy()
        self._had_wreck = False
        self.draw_kind_of_year()
        self.depart()
        self.read_strategies()
        self.return_to_colony()
        self.breed()

    def found(self, species: type[Animal], rows: slice) -> None:
        """Draw the traits of birds from elsewhere, which are just old enough to breed."""
        self.animals["age"][rows] = FIRST_BREEDING_AGE
        self._draw_sexes(rows)
        draw_founders(self, self.animals, rows, self.parameters.migration)

    def fledge(self) -> None:
        """Add the summer's chicks as independent birds, whatever now happens to their parents."""
        rows = self.animals.append(self._chicks.mothers.size)
        self._draw_sexes(rows)
        draw_young(self, self.animals, rows, self._chicks, self.parameters.migration)

    def recruit(self) -> None:
        """Add birds that hatched elsewhere to the colony."""
        if recruits := self.parameters.colony.recruits:
            self.found(self.agent_type, self.animals.append(recruits))

    def draw_kind_of_year(self) -> None:
        """Draw the kind of year, which sets this autumn's liabilities and next summer's success."""
        climate, kinds = self.parameters.climate, self._kinds()
        if climate.sequence:
            self.kind = climate.sequence[self.year % len(climate.sequence)]
            return
        names, frequencies = list(kinds), [kind.frequency for kind in kinds.values()]
        last = names.index(self.kind) if self.kind in kinds and kinds[self.kind].frequency else None
        stream = self._stream("kind of year")
        self.kind = names[next_kind(stream, frequencies, last, climate.autocorrelation)]

    def depart(self) -> None:
        """Draw the liabilities, and let each bird leave when the season lifts its own past zero."""
        parameters, birds = self.parameters, self.animals
        draw_yearly_liabilities(self, birds, parameters.migration)
        birds["departure"] = find_departures(birds["liability"], self._kinds()[self.kind].curve)
        self.occasion = parameters.migration.last_late
        """The time of year is a winter occasion, or 0 for summer."""

    def read_strategies(self) -> None:
        """Name each bird's strategy from its departure. The observer starts the winter's list."""
        parameters, birds = self.parameters, self.animals
        birds["previous_strategy"] = birds["strategy"]
        read_strategies(birds["departure"], parameters.migration.last_early, birds["strategy"])
        watched = parameters.observer.ringed_share and self.year > max(
            parameters.years - parameters.observer.winters, 0
        )
        self._watch = Watch(self, birds, parameters) if watched else None

    def overwinter(self) -> None:
        """Draw any wreck, then let each bird survive with the chance for its age and strategy."""
        birds, wreck = self.animals, self.parameters.wreck
        self._had_wreck = first_draws(self._stream("wreck"))[0] < wreck.probability
        self._wrecked = self._wrecked[:0]
        if self._had_wreck:
            spared = np.array([wreck.resident_survival, *[wreck.migrant_survival] * 2])
            victims = struck(
                self._stream("wreck deaths"), birds["id"], birds["strategy"], 1 - spared
            )
            self._wrecked = birds["id"][victims]
            birds.remove_rows(victims)
        stream = self._stream("winter")
        birds.remove_rows(struck(stream, birds["id"], self._groups(), self._dying()))

    def return_to_colony(self) -> None:
        """Bring back every migrant that is still away."""
        self.occasion = SUMMER

    def breed(self) -> None:
        """Let pairs take nest sites and fledge 0-4 chicks, by strategy, age and kind of year."""
        parameters, birds = self.parameters, self.animals
        summer = shag_breeding.breed(
            self,
            birds,
            self._groups(),
            self._kinds()[self.kind].success,
            _FIRST_ADULT_GROUP,
            parameters.colony,
            noted=bool(self._watch) or not self._unwatched,
        )
        self._chicks = Parentage.of(birds, summer.mothers, summer.fathers)
        self._summer = {"nests": summer.nests, "chicks": summer.chicks}
        tallies = summer.tallies[_FIRST_ADULT_GROUP:].ravel().tolist()
        self._summer.update(zip(_BREEDERS, tallies, strict=True))

    def take_census(self) -> None:
        """Record the year, and collect the observer's notes."""
        super().take_census()
        if self._watch:
            for name, table in self._watch.finish(self._wrecked).items():
                self.tables.setdefault(name, []).append(table)
        self._watch = None

    def go_on(self) -> None:
        """Drop the observer's tables for winters that are no longer the last of a longer run."""
        super().go_on()
        unwatched = self.settings.years - self.settings.observer.winters
        for name in self.tables.keys() & {"encounters", "ringed"}:
            self.tables[name] = [
                table for table in self.tables[name] if (table["year"] > unwatched).any()
            ]

    def count(self) -> dict[str, Any]:
        """Count the birds that lived through the winter by strategy, and their summer's young.

        The census has these columns:

        - `residents`, `late_migrants`, `early_migrants`, `total`: birds of every age.
        - `adults`, `nests`, `chicks`, `mean_breeding_value`: the colony that summer.
        - `kind`, `wreck`: the kind of year, and 1 for a wreck.
        - `young_resident_breeders`, `young_resident_fledged`, ...: nesting birds and their chicks,
          by age (`young`, `older`) and strategy.
        - `resident_to_late_migrant`, ...: birds by their strategies last winter and this winter.

        The table of individuals adds `sex`, `departure` (the occasion), `previous_strategy`, `mate`
        and `fledged` (empty without a nest). In Python, each `abm.Shag` of an `abm.ShagModel` also
        has `departure_date`, `location` and `location_at(occasion)`.

        The virtual observer writes these files:

        - `encounters/replicate-R-year-Y.inp`: one winter's 19-occasion histories, for program MARK.
        - `encounters.csv`: all histories: `replicate`, `year`, `id`, `S1`, `W1` to `W17`, `S2`.
        - `ringed.csv`: those birds' true `sex`, `age`, `strategy`, `departure`, `survived`, `mate`
          and `fledged`.

        In Python, the last two are in `result.tables`.
        """
        birds = self.animals
        columns = birds["previous_strategy"], birds["strategy"], birds["age"]
        counts, adults = count_birds(*columns, FIRST_BREEDING_AGE)
        # Rows are last winter's strategies, and columns are this winter's.
        table = counts.reshape(NO_STRATEGY + 1, NO_STRATEGY + 1).tolist()
        residents, late, early, _ = map(sum, zip(*table, strict=True))
        changes = [number for row in table[:NO_STRATEGY] for number in row[:NO_STRATEGY]]
        return {
            "residents": residents,
            "late_migrants": late,
            "early_migrants": early,
            "total": len(birds),
            "adults": adults,
            "mean_breeding_value": round(mean(birds["breeding_value"]), 8),
            "kind": self.kind,
            "wreck": int(self._had_wreck),
            **self._summer,
            **dict(zip(_CHANGES, changes, strict=True)),
        }

    @steady
    def _kinds(self) -> dict[str, _Year]:
        parameters = self.parameters
        by_age = 0.0, 0.0, 1.0, parameters.breeding.older_factor
        return {
            name: _Year(
                kind.frequency,
                np.array(parameters.migration.seasonal_curve(kind), np.float32),
                np.outer(by_age, kind.successes).ravel(),
            )
            for name, kind in parameters.kinds.by_name.items()
        }

    @steady
    def _dying(self) -> Floats:
        survival = self.parameters.survival
        by_age = survival.first_year, survival.second_year, survival.adult, survival.adult
        return (
            1
            - np.outer(
                by_age, (survival.resident, survival.late_migrant, survival.early_migrant)
            ).ravel()
        )

    def _groups(self) -> Codes:
        return group_birds(self.animals["age"], _AGE_CLASSES, self.animals["strategy"])
