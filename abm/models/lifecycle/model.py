"""The `lifecycle` model: the seasons, ranges, tactics and rates that a scenario gives."""

from typing import Any, ClassVar

import numpy as np
import pandas as pd

from abm.engine.agent import Animal, Trait
from abm.engine.arrays import Counts, Floats
from abm.engine.columns import Columns, Limit
from abm.errors import InputError, PopulationLimitError
from abm.models.core.model import Model
from abm.models.core.unwatched import as_rows
from abm.models.lifecycle import kernels_data as d
from abm.models.lifecycle.agent import Individual, OwnTraits
from abm.models.lifecycle.interpreter import Interpreter
from abm.models.lifecycle.parameters import LifecycleScenario
from abm.models.lifecycle.program import Compiled, compiled
from abm.models.lifecycle.records import Known, known_animals
from abm.models.lifecycle.steps import METHODS
from abm.models.lifecycle.storage import Blocks

_ANIMAL_YEARS_AT_ONCE = 20_000_000
"""Between two compiled calls, Python shows progress and hears Ctrl-C."""
_WITH_RATES = 20
"""The first replicates, whose realised rates are kept."""
_ENDOW = np.array([(d.ENDOW, 0, 0, 0)], d.STEPS)
_WEATHER = np.array([(d.WEATHER, 0, 1, 0), (d.WEATHER, 0, 0, 0)], d.STEPS)


class LifecycleModel(Model[LifecycleScenario]):
    """A year runs from one census to the next, through the scenario's seasons.

    A subclass may extend `live_season`, or one kind of event: `choose`, `move`, `mate`, `breed`,
    `survive`, `hunt`, `transfer` or `survey`. Each takes the season's name, and is called in
    every season.
    """

    scenario_type = LifecycleScenario
    preset = "lifecycle"
    agent_type: ClassVar[type[Animal]] = Individual
    samples_liabilities = False
    _counts_in_arrays = True
    _interpreter: Interpreter

    def step(self) -> None:
        """Live through each season, and take the census."""
        self.open_year()
        for season in self.settings.seasons:
            self.live_season(season)
            if self._on_season:
                self._on_season(self, season)
        self.turn_calendar()
        self.take_census()

    def open_year(self) -> None:
        """Draw the year's weather, and each animal's yearly effects."""
        self._carry_out("open_year", self.settings.seasons[0])

    def live_season(self, season: str) -> None:
        """All that happens in one season."""
        self.season = season
        for method in METHODS:
            getattr(self, method)(season)

    def age(self, season: str) -> None:
        """In the first season that has births, every animal becomes a year older."""
        self._carry_out("age", season)

    def choose(self, season: str) -> None:
        """Animals choose their tactics."""
        self._carry_out("choose", season)

    def move(self, season: str) -> None:
        """They go to their tactics' ranges, and this season's densities are set."""
        self._carry_out("move", season)

    def mate(self, season: str) -> None:
        """Females find mates, where that is not done at the births."""
        self._carry_out("mate", season)

    def breed(self, season: str) -> None:
        """The young are born."""
        self._carry_out("breed", season)

    def survive(self, season: str) -> None:
        """Animals meet the season's risks, and then any ceiling."""
        self._carry_out("survive", season)

    def hunt(self, season: str) -> None:
        """The hunts, in the scenario's order."""
        self._carry_out("hunt", season)

    def transfer(self, season: str) -> None:
        """The removals, and then the releases."""
        self._carry_out("transfer", season)

    def survey(self, season: str) -> None:
        """The counts and samples at the season's end."""
        self._carry_out("survey", season)

    def populate(self) -> None:
        """The founders have had a past: earlier weather, a rut, a density, and surveys."""
        now, storage = compiled(self.settings, 0)
        self.season = self.settings.seasons[-1]
        """The one that the animals are in."""
        known = known_animals(self.settings)
        if hasattr(self, "_interpreter") and self._unwatched and not known:
            self._interpreter.forget()
        else:
            self._blocks.leave_be(())
            self._interpreter = Interpreter(self._blocks, storage, now)
        if self._unwatched and not known:
            self._interpreter.look_away(now)
        for year in range(-storage.lead, 0) if now.program.climates.size else ():
            is_later = int(year > -storage.lead)
            self._run(_WEATHER, range(is_later, is_later + 1), year=year)
        if known:
            self._run(now.founding, range(1), year=-1)
            self._admit_known(known, storage.heritable)
        self._run(now.founding, range(bool(known), now.founding.size), year=-1)
        for survey in self.settings.at(0).survey.values():
            for name, number in survey.latest.items():
                self._interpreter.seen[d.LATEST, storage.seen[name]] = number

    def _admit_known(self, known: Known, heritable: list[str]) -> None:
        """Relatives' breeding values are drawn by their coancestry, unless the file gives them."""
        animals, given = self.animals, known.columns
        plain = {name: given[name] for name in ("age", "sex", "tactic", "mother")}
        self.found(self.agent_type, animals.append(given["age"].size, **plain))
        if known.kinship is not None and "inbreeding" in animals:
            self._interpreter.kinship = np.pad(known.kinship.astype(np.float32), (1, 0))
            animals[":slot"] = np.arange(1, len(animals) + 1)
            animals["inbreeding"] = 2 * known.kinship.diagonal() - 1
        related = (
            None
            if known.kinship is None or not heritable
            else np.linalg.cholesky(2 * known.kinship)
        )
        for name in heritable:
            drawn = animals[column := f"{name}_breeding_value"]
            values = drawn if related is None else related @ drawn
            values = np.where(np.isnan(stated := given.get(column, values)), values, stated)
            animals[name] += values - drawn
            animals[column] = values

    def found(self, species: type[Animal], rows: slice) -> None:
        """An animal that is added by hand has a founder's traits."""
        if rows.stop != len(self.animals):
            raise InputError("found() takes the rows that animals.append() has just returned")
        self._run(_ENDOW, range(1), first_new=rows.start)

    def count(self) -> dict[str, Any]:
        """The numbers now, and the births, deaths and weather of the year just ended."""
        return as_rows(self._columns(self._numbers_now(), np.array([self.year])))[0]

    def _numbers_now(self) -> Floats:
        ended, census = compiled(self.settings, max(self.year - 1, 0))[0], self._empty_census(1)
        stream, last = (self.seed, self.replicate, self.year), ended.steps.size - 1
        self._interpreter.run(ended, stream, ended.steps, range(last, last + 1), census)
        return census  # type: ignore[no-any-return]

    def take_census(self) -> None:
        """In the last year, also write up the realised rates."""
        super().take_census()
        if self.year == self.settings.years and self.replicate < _WITH_RATES:
            self.tables["rates"] = [self._ledger()]

    def go_on(self) -> None:
        """Where the saved model had fewer tallies, take them from its last census, by name."""
        super().go_on()
        self._interpreter.check_shapes()
        names = compiled(self.settings, 0)[1].tallies
        if self._interpreter.tallies.size != len(names):
            last = self.census[-1] | {":old_age": self.census[-1].get("died_old_age")}
            self._interpreter.tallies = np.array([last.get(name) or 0 for name in names], np.int64)

    def _columns_a_past_may_lack(self) -> tuple[str, ...]:
        return compiled(self.settings, 0)[1].newer_columns

    def traits(self, species: type[Animal]) -> dict[str, Trait]:
        """Those of the scenario, and then those of the agent class."""
        if not hasattr(self, "_own_traits"):
            self._own_traits = OwnTraits(self.settings, compiled(self.settings, 0)[1])
        declared = super().traits(species)
        if twice := declared.keys() & self._own_traits.by_name.keys():
            raise InputError(
                f"{species.__name__} declares {min(twice)}, which the scenario's animals have "
                "already"
            )
        return self._own_traits.by_name | declared

    @classmethod
    def _bytes_each(cls, scenario: Any, *, watched: bool) -> int:
        """The rows that are kept, twice since they are copied as they grow, and the scratch."""
        storage = compiled(scenario, 0)[1]
        rows = sum(map(len, storage.kept(watched=watched, origins=False)))
        scratch = 16 + storage.by_animal * 8 * (len(scenario.survival) + 1)
        scratch += 8 * storage.needs(watched=watched)["fathers"]
        return 8 * rows + scratch + watched * (cls.bytes_per_animal() + 40)

    def _new_columns(self, traits: dict[str, Any], limit: Limit) -> Columns:
        if self._populations:
            return super()._new_columns(traits, limit)
        return Blocks(traits, self._id_supply, limit, compiled(self.settings, 0)[1])

    @property
    def _blocks(self) -> Blocks:
        return self.animals  # type: ignore[return-value]

    @property
    def _now_compiled(self) -> Compiled:
        return compiled(self.settings, self.year)[0]

    def _carry_out(self, method: str, season: str) -> None:
        now = self._now_compiled
        if season not in self.settings.seasons:
            raise InputError(
                f"{season!r} is not one of the seasons {', '.join(self.settings.seasons)}"
            )
        if span := now.spans.get((method, self.settings.seasons.index(season))):
            self._run(now.steps, span)

    def _run(self, steps: Any, span: range, year: int | None = None, **more: Any) -> None:
        stream = self.seed, self.replicate, self.year if year is None else year
        self._interpreter.run(self._now_compiled, stream, steps, span, **more)

    def _look_away(self) -> None:
        super()._look_away()
        self._interpreter.look_away(self._now_compiled)

    def _leap(self, until: int) -> bool:
        years = min(until, self.settings.next_change(self.year)) - self.year
        years = min(years, _ANIMAL_YEARS_AT_ONCE // (len(self.animals) + 1000) + 1)
        steps, census = self._now_compiled.steps, self._empty_census(years)
        try:
            self._run(steps, range(steps.size), census=census)
        except PopulationLimitError as error:
            where = f"replicate {self.replicate}, year {self._interpreter.year + 1}"
            raise PopulationLimitError(f"{where}: {error}") from None
        self._counted.append(census)
        self.year += years
        if self.year == self.settings.years and self.replicate < _WITH_RATES:
            self.tables["rates"] = [self._ledger()]
        return True

    def _empty_census(self, years: int) -> Any:
        return np.zeros((years, compiled(self.settings, 0)[1].width))

    def _columns(self, numbers: Floats, years: Counts) -> dict[str, Any]:
        storage, columns = compiled(self.settings, 0)[1], dict[str, Any]()
        for name, place in storage.columns.items():
            column, weather = numbers[:, place], self.settings.weather.get(name)
            if place < storage.whole_columns:
                columns[name] = column.astype(np.int64)
            elif name in storage.seen:
                unseen = ~(column >= 0) | (years == 0)
                columns[name] = np.ma.array(np.where(unseen, 0, column), np.int64, mask=unseen)
            elif weather and weather.file:
                columns[name] = np.ma.array(column.round(8), mask=years == 0)
            else:
                columns[name] = column.round(8)
        return columns

    def _ledger(self) -> pd.DataFrame:
        """Sums over the run, for each season, age, sex and tactic that had any animals."""
        classes, ledger = self.settings.classes(), self._interpreter.ledger
        seasons, cells = np.nonzero(ledger.any(axis=1))
        ages, sexes, tactics, kinds = self._now_compiled.program.codes[: d.CLASS_OF + 1, cells]
        labels = {"season": (classes.seasons, seasons), "age_class": (list(classes.ages), kinds)}
        labels |= {"sex": (list(classes.sexes), sexes), "tactic": (classes.tactics, tactics)}
        sums = zip(
            ("at_risk", "died", "mothers", "young", "counted"),
            ledger[seasons, :, cells].T,
            strict=True,
        )
        return pd.DataFrame(
            {n: np.array(x, object)[k] for n, (x, k) in labels.items()} | {"age": ages} | dict(sums)
        )
