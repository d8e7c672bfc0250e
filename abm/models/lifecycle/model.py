"""This is the Mesa model, whose methods carry out the steps of a scenario's plan."""

from typing import Any, ClassVar, cast

import numpy as np

from abm.engine.agent import Animal, Trait
from abm.engine.arrays import Counts, Floats
from abm.engine.columns import Columns, Limit
from abm.errors import InputError, PopulationLimitError
from abm.models.core.model import Model
from abm.models.core.unwatched import as_rows
from abm.models.lifecycle.agent import Individual, OwnTraits
from abm.models.lifecycle.compiling.storage import Need
from abm.models.lifecycle.events.base import Phase
from abm.models.lifecycle.kernels.layout import LATEST
from abm.models.lifecycle.kernels.records import REPLICATES_IN_DETAIL
from abm.models.lifecycle.parameters import LifecycleScenario
from abm.models.lifecycle.running.blocks import Blocks
from abm.models.lifecycle.running.breakdown import states_table
from abm.models.lifecycle.running.compiled import Compiled, compiled, storage_for
from abm.models.lifecycle.running.interpreter import Interpreter
from abm.models.lifecycle.running.linking import Calls
from abm.models.lifecycle.running.results import census_columns, realised_rates
from abm.models.lifecycle.running.sightings import marked_table
from abm.models.lifecycle.schema.known_animals import KnownAnimals, known_animals
from abm.models.lifecycle.variables.traits import breeding_value
from abm.scenario.base import Scenario

_ANIMAL_YEARS_AT_ONCE = 20_000_000
"""Between two compiled calls, Python shows progress and hears Ctrl-C."""
_BEFORE_THE_RUN = -1
"""The founders are drawn in this year."""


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
        self._carry_out(self.settings.seasons[0], Phase.NEW_YEAR, before=Phase.AGEING)

    def live_season(self, season: str) -> None:
        """Carry out all that happens in one season."""
        self.season = season
        self.age(season)
        self.choose(season)
        self.move(season)
        self.mate(season)
        self.breed(season)
        self.survive(season)
        self.hunt(season)
        self.transfer(season)
        self.survey(season)

    def age(self, season: str) -> None:
        """In the first season that has births, every animal becomes a year older."""
        self._carry_out(season, Phase.AGEING, before=Phase.CHOICE)

    def choose(self, season: str) -> None:
        """Animals choose their tactics."""
        self._carry_out(season, Phase.CHOICE, before=Phase.MOVING)

    def move(self, season: str) -> None:
        """They go to their ranges, the densities are set, and the season's changes are made."""
        self._carry_out(season, Phase.MOVING, before=Phase.RUT)

    def mate(self, season: str) -> None:
        """Females find mates, where that is not done at the births."""
        self._carry_out(season, Phase.RUT, before=Phase.BIRTHS)

    def breed(self, season: str) -> None:
        """The young are born."""
        self._carry_out(season, Phase.BIRTHS, before=Phase.SURVIVAL)

    def survive(self, season: str) -> None:
        """Animals meet the season's risks, and then any ceiling."""
        self._carry_out(season, Phase.SURVIVAL, before=Phase.HUNT)

    def hunt(self, season: str) -> None:
        """The hunts take place, in the scenario's order."""
        self._carry_out(season, Phase.HUNT, before=Phase.REMOVAL)

    def transfer(self, season: str) -> None:
        """The removals are made, then the releases, and then the changes at the season's end."""
        self._carry_out(season, Phase.REMOVAL, before=Phase.SURVEY)

    def survey(self, season: str) -> None:
        """The counts, samples and marking surveys are made, at the season's end."""
        self._carry_out(season, Phase.SURVEY, before=Phase.CENSUS)

    def populate(self) -> None:
        """Make the founders, and give them a past: earlier weather, a rut, a density, surveys."""
        first, storage = compiled(self.settings, 0), storage_for(self.settings)
        self.season = self.settings.seasons[-1]
        """This is the season that the animals are in."""
        known = known_animals(self.settings)
        is_census_only = self._unwatched and not known
        if is_census_only and hasattr(self, "_interpreter"):
            self._interpreter.forget()
        else:
            self._blocks.leave_be(())
            self._interpreter = Interpreter(self._blocks, storage, first, self._own_traits.refusals)
        if is_census_only:
            self._interpreter.census_only(first)

        if storage.weather:
            earliest = -storage.years_of_past_weather
            self._run(first.first_weather, first.first_weather.all, earliest)
            for year in range(earliest + 1, 0):
                self._run(first.later_weather, first.later_weather.all, year)
        founding = first.founding.all
        if known:
            self._admit_known(known)
            founding = first.giving_a_past
        self._run(first.founding, founding, _BEFORE_THE_RUN)
        for survey in self.settings.at(0).survey.values():
            for name, number in survey.latest.items():
                self._interpreter.survey_results[LATEST, storage.survey_results[name]] = number

    def _admit_known(self, known: KnownAnimals) -> None:
        """Add a file's animals. Breeding values that it does not give go by their coancestry."""
        animals, given = self.animals, known.columns
        heritable, labelled = self.settings.heritable_traits(), self.settings.classes().labels
        plain = {n: given[n] for n in ("age", "sex", "tactic", "mother", *labelled) if n in given}
        self.found(self.agent_type, animals.append(given["age"].size, **plain))
        mixing = None
        if known.kinship is not None and heritable:
            mixing = np.linalg.cholesky(2 * known.kinship)
        if known.kinship is not None and "inbreeding" in animals:
            self._interpreter.kinship = np.pad(known.kinship.astype(np.float32), (1, 0))
            animals[":slot"] = np.arange(1, len(animals) + 1)
            animals["inbreeding"] = 2 * known.kinship.diagonal() - 1
        for name in heritable:
            column = breeding_value(name)
            drawn = animals[column]
            related = drawn if mixing is None else mixing @ drawn
            stated = given.get(column, related)
            values = np.where(np.isnan(stated), related, stated)
            animals[name] += values - drawn
            animals[column] = values
        for name in self.settings.loci.keys() & given.keys():
            hers, his = self.settings.loci[name].allele_rows(name)
            copies = animals[name] = given[name]
            animals[hers] = copies > 0
            animals[his] = animals[f"{name}_homozygous"] = copies == 2
            animals[f"{name}_heterozygous"] = copies == 1
        self._interpreter.guard.remember()
        for name, start in compiled(self.settings, 0).starts.items():
            self._run(start, start.all, _BEFORE_THE_RUN)
            if name in given:
                animals[name] = np.where(np.isnan(given[name]), animals[name], given[name])

    def found(self, species: type[Animal], rows: slice) -> None:
        """Give a founder's traits, loci and states to animals that have been added by hand."""
        if rows.stop != len(self.animals):
            raise InputError("found() takes the rows that animals.append() has just returned")
        now, stream = self._now_compiled, (self.seed, self.replicate, self.year)
        self._interpreter.run(now, stream, now.admission, now.admission.all, first_new=rows.start)

    def count(self) -> dict[str, Any]:
        """Give the numbers now, and the births, deaths and weather of the year just ended.

        A run writes these files:

        - `census.csv`: `total`, each tactic and each age class. With two sexes it also has
          `female`, `male` and such columns as `male_adult`. For the year just ended it has `born`,
          `died_NAME`, `shot_NAME` and the weather. A hunt with a quota adds `quota_NAME` and
          `shortfall`, and for each class of the quota `permits:NAME:CLASS` and `bag:NAME:CLASS`. A
          choice between staying and migrating adds `choosers:NAME`, and `migrants:NAME` for those
          that chose to migrate.
        - `rates.csv`: sums over all years of the first 20 replicates, by season, age, sex and
          tactic: the animals `at_risk`, those that `died`, the `mothers`, their `young`, and those
          `counted`.
        - `marked.csv`: with a marking survey, a row for each marking or sighting: `replicate`,
          `year`, `id`, `mother`, `father`, `age`, `sex` and `tactic`.
        - `individuals.parquet`: with `--individuals`, each animal's `id`, `mother`, `father`,
          `age`, `sex`, `tactic`, traits and states at each census.

        A summary gives the mean of each replicate's own share. The sex ratio leaves out a class
        that is only of age 0.

        The census gives each trait's `NAME_mean`. For a heritable trait that is the founders' mean
        plus the mean breeding value, and `NAME_genetic_variance` comes with it. For any other trait
        it is the mean of the living animals' values.

        States, stocks and loci add to them:

        - `census.csv`, and `partmig theory`: `NAME_mean` and `NAME_sd` for a number, a count of
          each label, `STOCK_RANGE` for a stock, and `NAME_frequency` and `NAME_heterozygosity` for
          loci. A mean is 0 when there are no animals.
        - `states.csv`: the `animals`, the means, the counts of labels and the frequencies, by year,
          age class and tactic, in the first 20 replicates. It is left out if a year would have over
          5,000 such numbers.
        - `partmig lives`: each state, label and set of loci is treated as a trait. Lives are
          grouped by their value at the first census, and selection is on the value in each year.
        - `rates.csv`: the label of each state that has labels.
        - `individuals.parquet`, and the agents: each state, and the copies at the loci.

        Each column C of a survey of collars gives these:

        - `C`: the share that survived all causes of death, hunts included.
        - `C_se`: its binomial standard error, which is 0 if none died or all did.
        - `C_died`: the number of collared animals that died.
        - `C_years`: the animal-years at risk, such that `C_died / C_years` is the hazard,
          -log(`C`). If none died, it is the number collared. If all died, the hazard is taken to be
          2 + log(`C_died`).

        An animal that a `removal` takes is censored, and is no death. `C` is then the Kaplan-Meier
        estimate, with Greenwood's standard error. All four are blank if no animal was collared, or
        if a removal took the last collared animal.

        In `marked.csv`, the `year` is that of the next census, so the first is 1. The age and
        tactic are those at the survey, and the ids are those of `individuals.parquet`. A parent is
        blank if it is unknown, as for founders and released animals. The father is always blank if
        only females are followed. In Python the table is `result.tables["marked"]`. A sweep writes
        it to `tables/marked.parquet`, with a column `point`.
        """
        return as_rows(self._columns(self._numbers_now(), np.array([self.year])))[0]

    def take_census(self) -> None:
        """In the last year, also write up the realised rates."""
        super().take_census()
        self._keep_rates()

    def go_on(self) -> None:
        """Where the saved model had fewer year totals, take them from its last census, by name."""
        super().go_on()
        names = storage_for(self.settings).year_totals
        if self._interpreter.year_totals.size != len(names):
            totals = [self.census[-1].get(name) or 0 for name in names]
            self._interpreter.year_totals = np.array(totals, np.int64)
        self._interpreter.check_restored()

    def traits(self, species: type[Animal]) -> dict[str, Trait]:
        """Give those of the scenario, and then those of the agent class."""
        if not hasattr(self, "_own_traits"):
            self._own_traits = OwnTraits(self.settings, storage_for(self.settings))
        declared = super().traits(species)
        if twice := declared.keys() & self._own_traits.by_name.keys():
            raise InputError(
                f"{species.__name__} declares {min(twice)}, which the scenario's animals have "
                "already"
            )
        return self._own_traits.by_name | declared

    @classmethod
    def _bytes_each(cls, scenario: Scenario, *, watched: bool) -> int:
        """Count the rows that are kept, twice since they are copied as they grow, and scratch."""
        settings = cast(LifecycleScenario, scenario)
        storage = storage_for(settings)
        needs = storage.needs_when(watched=watched)
        whole, real = storage.kept(watched=watched, origins=False)
        size = 2 * (4 * (whole.size + real.size) + 8 * len(storage.states)) + 16
        size += 2 * 4 * (storage.alleles.stop - storage.alleles.start)  # Those of the mates.
        if Need.RATES_BY_ANIMAL in needs:
            size += 8 * (len(settings.survival) + 1)
        if storage.states:  # A formula's results have a row of their own.
            size += 8 * (len(settings.survival) + 1)
        if Need.FATHERS in needs:
            size += 8
        if watched:
            size += cls.bytes_per_animal() + 40
        return size

    def _new_columns(self, traits: dict[str, Any], limit: Limit) -> Columns:
        if self._populations:
            return super()._new_columns(traits, limit)
        return Blocks(traits, self._id_supply, limit, storage_for(self.settings))

    def _columns_a_past_may_lack(self) -> tuple[str, ...]:
        return tuple(self.settings.outputs().newer_columns())

    @property
    def _blocks(self) -> Blocks:
        return cast(Blocks, self.animals)

    @property
    def _now_compiled(self) -> Compiled:
        return compiled(self.settings, self.year)

    def _carry_out(self, season: str, first: Phase, *, before: Phase) -> None:
        now, seasons = self._now_compiled, self.settings.seasons
        if season not in seasons:
            raise InputError(f"{season!r} is not one of the seasons {', '.join(seasons)}")
        if span := now.calls_from(seasons.index(season), first, before):
            self._run(now.year, span, self.year)

    def _run(self, calls: Calls, span: range, year: int) -> None:
        stream = self.seed, self.replicate, year
        self._interpreter.run(self._now_compiled, stream, calls, span)
        self._keep_sightings()

    def _census_only(self) -> None:
        super()._census_only()
        self._interpreter.census_only(self._now_compiled)

    def _numbers_now(self) -> Floats:
        ended, census = compiled(self.settings, max(self.year - 1, 0)), self._empty_census(1)
        stream = self.seed, self.replicate, self.year
        self._interpreter.run(ended, stream, ended.year, ended.census, census)
        return self._without_states(census, self.year)

    def _leap(self, until: int) -> bool:
        years = min(until, self.settings.next_change(self.year)) - self.year
        years = min(years, _ANIMAL_YEARS_AT_ONCE // (len(self.animals) + 1000) + 1)
        now, census = self._now_compiled, self._empty_census(years)
        stream = self.seed, self.replicate, self.year
        try:
            self._interpreter.run(now, stream, now.year, now.year.all, census)
        except PopulationLimitError as error:
            where = f"replicate {self.replicate}, year {self._interpreter.year + 1}"
            raise PopulationLimitError(f"{where}: {error}") from None
        self._keep_sightings()
        self._counted.append(self._without_states(census, self.year + 1))
        self.year += years
        self._keep_rates()
        return True

    def _empty_census(self, years: int) -> Floats:
        return np.zeros((years, storage_for(self.settings).census_width))

    def _without_states(self, census: Floats, first_year: int) -> Floats:
        """Give the census's own columns. Keep any sums that follow them in the table of states."""
        columns = len(self.settings.outputs().columns)
        if census.shape[1] == columns:
            return census
        if self.replicate < REPLICATES_IN_DETAIL:
            years, parts = first_year + np.arange(len(census)), self.tables.setdefault("states", [])
            if parts and first_year in parts[-1]["year"].to_numpy()[:1]:  # It is counted again.
                parts.pop()
            parts.append(states_table(self.settings.life_cycle(), census[:, columns:], years))
        return census[:, :columns].copy()

    def _columns(self, numbers: Floats, years: Counts) -> dict[str, Any]:
        return census_columns(self.settings.outputs(), numbers, years)

    def _keep_sightings(self) -> None:
        """Add the last run's to the table `marked`, which is there even if nobody is marked."""
        if not self._interpreter.has_marks:
            return
        sightings = self._interpreter.sightings
        if len(sightings) or "marked" not in self.tables:
            now = self._now_compiled
            part = marked_table(now.classes, now.program.codes, sightings)
            self.tables.setdefault("marked", []).append(part)

    def _keep_rates(self) -> None:
        if self.year == self.settings.years and self.replicate < REPLICATES_IN_DETAIL:
            codes, totals = self._now_compiled.program.codes, self._interpreter.totals_by_cell
            self.tables["rates"] = [realised_rates(self.settings.classes(), codes, totals)]
