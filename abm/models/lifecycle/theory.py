"""Ask the theory what it expects of a `lifecycle` scenario, and say what that leaves out."""

from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from abm.engine.arrays import Floats
from abm.errors import InputError
from abm.models.core.theory import CHOSEN_SHARE, Curves, Invadable, Prediction, Validatable, share
from abm.models.lifecycle import remarks
from abm.models.lifecycle.compiling.columns import Topic
from abm.models.lifecycle.events import choice
from abm.models.lifecycle.events.ceiling import has_ceiling
from abm.models.lifecycle.events.rate_event import has_yearly_variation
from abm.models.lifecycle.parameters import LifecycleScenario
from abm.models.lifecycle.schema.crowding import crowded_ranges
from abm.models.lifecycle.schema.known_animals import known_animals
from abm.models.lifecycle.variables.weather import ABOUT_THE_FILE
from abm.models.lifecycle.variables.weather_files import series_on_file, usual_weather
from abm.scenario.checking import nested
from analytic.theory.lifecycle.course import Course
from analytic.theory.lifecycle.detail import COARSE
from analytic.theory.lifecycle.equilibrium import Equilibrium
from analytic.theory.lifecycle.growth import on_empty_ranges
from analytic.theory.lifecycle.histories import balanced
from analytic.theory.lifecycle.invasion import invasion
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.search import equilibrium, refined
from analytic.theory.lifecycle.states import NoTheoryError
from analytic.theory.lifecycle.summaries import BY_CLASS
from analytic.theory.lifecycle.variances import long_run_variation

_SECONDS, _MOST_SECONDS = 20.0, 120.0
"""Unless the curves are to be quick, the first is spent on them. None may take over the second."""
_OVERRUN = 3
"""Quick curves are left out if the least that they need is this many times what is allowed."""
_ENOUGH_HISTORIES = 8
"""Coarse grids cost less accuracy than following fewer histories of weather than this."""
_SAVING = 0.7
"""Coarse grids are used only where they take less than this share of the time."""
_WORTH = 9
"""A balanced history has no more luck than the mean of about so many replicates' own."""
_SLOW_YEAR = 10
"""The answers use coarse grids where a year on fine ones takes more milliseconds than this."""
_NO_ANSWER = "The theory has no answer for this scenario, since"
_COARSE = "To save time, the theory's {} use coarse grids, and may be off by 1% or so."
_HARDLY_ANY = 0.01
_OF_GROWTH = (
    *("growth_rate", "growth_by_tactic", "stable_structure", "reproductive_values"),
    *("generation_time", "elasticities"),
)
_STATED = "The theory uses the stated value of each unknown key, and each replicate draws its own."


class LifecyclePrediction(Prediction[LifecycleScenario]):
    """This projects each replicate through the weather that it really had."""

    has_viability = True

    def __init__(self, scenario: LifecycleScenario, census: pd.DataFrame | None = None) -> None:
        super().__init__(scenario, census)
        classes = scenario.classes()
        moves = classes.moves
        self.choices = {
            f"{CHOSEN_SHARE}{name}": (choice.migrants_column(name), choice.choosers_column(name))
            for name in choice.choices_of_migration(scenario.life_cycle())
        }
        self._limits: list[str] = []
        self.bags = tuple(scenario.outputs().names(Topic.BAGS)) or ("shot",)
        exact = (x for x in scenario.survey.values() if x.hunt and not (x.detection or x.cv))
        self.bag_parts = tuple(name for survey in exact for name in survey.columns)
        if moves.any() and not moves.all():
            self.migrants = tuple(np.array(classes.tactics)[moves].tolist())
            self.residents = tuple(np.array(classes.tactics)[~moves].tolist())
        else:
            self.migrants = self.residents = (":none",)
        self.sex_ratio = "males_per_female" if len(classes.sexes) == 2 else ""

    @property
    def outcomes(self) -> list[str]:
        """Name the numbers by tactic, class and sex, the year's totals, the traits and states."""
        scenario, classes = self._scenario, self._scenario.classes()
        axes = classes.tactics, list(classes.ages), classes.sexes
        names = ["total", *(name for axis in axes if len(axis) > 1 for name in axis)]
        if scenario.births:
            names.append("born")
        outputs = scenario.outputs()
        names += outputs.deaths() + outputs.names(Topic.BAGS, Topic.RULE_QUOTAS, Topic.TRANSFERS)
        names += outputs.names(Topic.GENETICS, Topic.MEANS, Topic.INBREEDING)
        return names + outputs.names(Topic.LABELS, Topic.STATES, Topic.STOCKS, Topic.LOCI)

    def derived(self, columns: Mapping[str, Any], years: slice) -> dict[str, Any]:
        """Add the sex ratio, leaving out any class that is only of age 0."""
        derived, ages = super().derived(columns, years), self._scenario.classes().ages
        if self.sex_ratio:
            grown = list(ages)[1:] if 1 in ages.values() else list(ages)
            males, females = (
                sum(columns[f"{sex}_{n}"][..., years].sum(-1) for n in grown)
                for sex in ("male", "female")
            )
            derived[self.sex_ratio] = share(males, females)
        return derived

    def ages_of_first_choice(self) -> dict[str, int]:
        """Younger animals still have the tactic that they were born to."""
        return choice.ages_of_first_choice(self._scenario.life_cycle())

    def carried(self) -> list[str]:
        """Name the states and the loci."""
        return [*self._scenario.states, *self._scenario.loci]

    def happenings(self, census: pd.DataFrame) -> list[str]:
        """Say what became of the states, the stocks and the alleles."""
        return remarks.courses_of_states(self._scenario, census)

    def usual_weather(self) -> dict[str, float]:
        """Give each variable's mean in the first year, or over its whole file."""
        means = usual_weather(self._scenario.at(0).weather)
        return {name: means[own.of] for name, own in self._scenario.weather_variables().items()}

    @cached_property
    def _course(self) -> Course | str:
        """Give the theory's projection, or else say why there is none."""
        epochs, usual = list(map(_settings, self._scenario.epochs())), self.usual_weather()
        try:
            course = Course(epochs, usual)
        except NoTheoryError as reason:
            return f"{_NO_ANSWER} {reason}"
        wanted = min(len(self._own_histories), _ENOUGH_HISTORIES) if self.seconds_allowed else 0
        if wanted * self._seconds(course) > (self.seconds_allowed or 0):
            return _coarser(course, epochs)
        return course

    def _seconds(self, course: Course) -> float:
        """Estimate how long one history takes."""
        return course.effort * max(self._scenario.years, 1) / 1000

    def _curves(self) -> Curves:
        if isinstance(course := self._course, str) or not self._histories:
            return {}
        places = {id(epoch): k for k, epoch in enumerate(self._scenario.epochs())}
        epochs, names = self._by_year(lambda epoch: places[id(epoch)])[:-1], list(course.usual)

        def project(history: Sequence[Sequence[float]]) -> Curves:
            return course.project(epochs, [dict(zip(names, year, strict=True)) for year in history])

        try:
            with threadpool_limits(1):  # The matrices are too small to gain from threads.
                curves = self._averaged(project, self._histories)
        except NoTheoryError as reason:
            self._course = f"{_NO_ANSWER} {reason}"
            return {}
        self.curves_by_class = {
            name: curves.pop(name) for name in list(curves) if name.startswith(BY_CLASS)
        }
        return curves

    def states_by_class(self, name: str, age_class: str, tactic: str) -> Floats | None:
        """Give the mean of a state, the share with a label, or an allele's frequency, by year."""
        key = f"{BY_CLASS}{name}:{age_class}:{tactic}"
        if not self.curves or key not in self.curves_by_class:
            return None
        animals = self.curves_by_class[f"{BY_CLASS}animals:{age_class}:{tactic}"]
        return np.asarray(
            self.curves_by_class[key] / np.where(animals > _HARDLY_ANY, animals, np.nan)
        )

    @cached_property
    def _own_histories(self) -> Counter[Any]:
        """Count the replicates' different histories of weather."""
        if not self.usual_weather():
            return Counter({((),) * self._scenario.years: self._scenario.replicates})
        return _counted(self._weather)

    @cached_property
    def _weather(self) -> Floats:
        """Give the weather by replicate, year and variable."""
        columns = [self._column(name)[:, 1:] for name in self.usual_weather()]
        return np.stack(columns, axis=2).astype(float)

    @cached_property
    def _histories(self) -> Counter[Any]:
        """Give the replicates' own histories, or else a few that stand for them, or else none."""
        if isinstance(course := self._course, str):
            return Counter()
        allowed, most = _SECONDS, _MOST_SECONDS
        if self.seconds_allowed:
            allowed, most = self.seconds_allowed, _OVERRUN * self.seconds_allowed
        each, own = self._seconds(course), self._own_histories
        count = min(max(int(allowed / each), 2), len(own))
        if count * each > most:
            return Counter()
        if count == len(own):
            return own
        sources = [(x.of, x.lag) for x in self._scenario.weather_variables().values()]
        return _counted(balanced(self._weather, sources, count))

    @property
    def _is_balanced(self) -> bool:
        return bool(self._histories) and self._histories is not self._own_histories

    def remarks(self) -> list[str]:
        """Add the reason, where there are no curves."""
        scenario, notes = self._scenario, super().remarks()
        if self._census is not None and scenario.years:
            notes += remarks.barren(scenario, self._column)
            notes += remarks.all_young(scenario, self._column)
            notes += remarks.fade_outs(scenario, self._column)
            notes += remarks.undecided(
                scenario, self._census[self._census["year"] == scenario.years]
            )
        if "curves" in vars(self) and not self.curves:
            notes.append(self._why_no_curves())
        return notes

    def _why_no_curves(self) -> str:
        if isinstance(self._course, str):
            return f"{self._course}."
        if self.seconds_allowed and self._seconds(self._course) < _MOST_SECONDS:
            return "No theory is shown, since it would slow the run. To see it, add --theory."
        return "No theory is shown, since projecting so many classes and years would take minutes."

    def _unfilled(self, census: pd.DataFrame) -> float:
        scenario, unfilled = self._scenario, 0.0
        for name in scenario.hunt:
            if f"quota_{name}" in census and scenario.ever(f"hunt.{name}.success"):
                permits = census.groupby("year")[f"quota_{name}"].mean().dropna()
                for year, number in permits.items():
                    success = scenario.at(max(year - 1, 0)).hunt[name].success
                    unfilled += number * (0 if success is None else 1 - success)
        return unfilled

    def caveats(self) -> list[str]:
        """Say where the theory only approximates."""
        if isinstance(course := self._course, str):
            return []
        notes = []
        if self._census is not None and "total" in self.curves:
            followed = self._histories.total() * (_WORTH if self._is_balanced else 1)
            notes += remarks.strays(self._scenario, self._column, self.curves, followed)
        notes += self._savings(course)
        notes += [f"{n}." for n in course.approximations()]
        if self._scenario.founders.file and self._scenario.heritable_traits():
            notes.append(
                "The theory takes the known animals as unrelated, with average breeding values."
            )
        if has_yearly_variation(self._scenario.life_cycle()):
            notes.append("The theory uses the mean of each rate that has an sd.")
        if self._scenario.unknown or self._scenario.draws.file:
            notes.append(_STATED)
        if "total" in self.curves and self.curves["total"].min() < 100:
            notes.append(
                "The theory is for an infinite population, from which a small one can stray far."
            )
        return notes

    def _savings(self, course: Course) -> list[str]:
        """Say what weather the curves follow, and what they leave out to save time."""
        notes = []
        if self._is_balanced:
            count, years = self._histories.total(), self._scenario.years
            late = self._column("total")[:, years - years // 5 :].mean(axis=1)
            luck = 2 * late.std(ddof=1) / (_WORTH * count) ** 0.5
            notes.append(
                f"To save time, the theory follows {count:,} series of weather that have the "
                "replicates' mean, in place of each replicate's own. That can put its total off by "
                f"about {max(luck, 1):,.0f} late in the run."
            )
            if self.seconds_allowed:
                notes[-1] += " Add --theory to follow more."
        elif self._histories:
            notes += self._history_note(self._histories, "weather")
        if course.states.detail is COARSE:
            notes.append(_COARSE.format("curves") + " Add --theory for fine ones.")
        return notes

    def to_validate(self) -> Validatable:
        """Give the settings with each unknown key as stated, and any known animals as a start."""
        scenario = self._scenario
        if isinstance(course := self._course, str):
            raise InputError(
                f"{course[0].lower()}{course[1:]}, so the simulation cannot be held to it"
            )
        plain: dict[str, Any] = {"unknown": {}, "draws": {}, "founders": {}, "sources": {}}
        if known := known_animals(scenario):
            classes, start = scenario.classes(), Counter[str]()
            names = {"sex": classes.sexes, "tactic": classes.tactics, **classes.labels}
            for row, age in enumerate(known.columns["age"]):
                path = [list(classes.ages)[classes.class_of_age[min(age, classes.oldest)]]]
                path += [names[x][known.columns[x][row]] for x in names if x in known.columns]
                start[".".join(path)] += 1
            plain["start"] = nested(start)
        first_year = scenario.at(0).settings() | plain
        return Validatable(
            scenario.settings() | plain,
            first_year,
            course.usual,
            course.approximations(),
            bool(course.states.numeric),
        )

    def to_invade(self) -> Invadable:
        """Give the last year's settings, with the weather on file as one year after another."""
        scenario = self._scenario
        last = scenario.at(scenario.years)
        on_file = pd.DataFrame(series_on_file(last.weather)).dropna().sort_index()
        lagged = {
            name: np.roll(on_file[own.of].to_numpy(float), own.lag)
            for name, own in last.weather_variables().items()
            if own.of in on_file
        }
        record: Any = pd.DataFrame(lagged).to_dict("records")
        notes = self._held_still()
        if lagged and not record:
            raise InputError("the files of weather have no year in common")
        if record:
            notes.append(f"The {len(record):,} years of weather on file are repeated in order.")
        if scenario.schedule:
            notes.append(
                f"The answers are for the values that the schedule gives in year {scenario.years}."
            )
        return Invadable(_settings(last), LifecyclePrediction(last).usual_weather(), record, notes)

    def answers(self) -> dict[str, Any]:
        """Answer under the last year's parameters, in average weather.

        All the answers except `sd` are for average weather.

        - `total` and the other census columns: the equilibrium that the founders reach, if there is
          one. Where selection all but fixes a
          tactic, it is "nearly reached", and the trait's mean is only where the search stopped.
        - `stable`, `return_rate`: whether the numbers of the tactics that are there return after a
          small disturbance. The disturbance is multiplied by the return rate each year.
        - `invasion`: for each tactic that is absent from the equilibrium, the factor by which a few
          such animals would grow in a year. Above 1, the equilibrium lasts only until one arrives.
        - `sd`: the long-run standard deviation of the total and of each tactic. It comes from
          chance, the weather, rates that have an `sd`, and the errors of any survey that sets a
          quota.
        - `growth_rate`, `stable_structure`, `reproductive_values`, `generation_time`: those of an
          uncrowded population with no quotas. The growth rate is that of females that can still
          breed. Reproductive values are by age class and by tactic, and so by stage for a stage
          matrix.
        - `growth_by_tactic`: the growth rate of uncrowded females that all keep to one tactic.
          There is none where the young are born into a set `young_tactic`, or where over 30 tactics
          have animals that differ.
        - `elasticities`: the proportional change in that growth rate when you change the rate under
          each key. If animals never change tactic, only the tactic that grows fastest has any.

        With states, `growth_rate` is that of an uncrowded population whose states and stocks have
        settled. So it includes an infection that the founders have and that spreads by prevalence.
        It leaves out one that needs a crowd, or that only a release brings. Its young have the
        founders' genotypes.
        """
        with threadpool_limits(1):
            return self._answers()

    def _answers(self) -> dict[str, Any]:
        last = self._scenario.at(self._scenario.years)
        epochs, usual = [_settings(last)], LifecyclePrediction(last).usual_weather()
        try:
            fine = Course(epochs, usual)
            course = _coarser(fine, epochs) if fine.effort > _SLOW_YEAR else fine
            steady = Course(epochs, usual, evolving=False, detail=course.states.detail)
            level = equilibrium(course, 0)
        except NoTheoryError as reason:
            raise InputError(
                f"the theory has no answer for this scenario, since {reason}: `partmig run` "
                "simulates it"
            ) from None
        if course is not fine:
            if finer := refined(fine, 0, level):
                course, level = fine, finer
            self._limits.append(_COARSE.format("growth rates" if finer else "answers"))
        self._course = course
        found, population = dict(level.census), level.population
        if found["total"] and self.migrants[0] in found:
            migrants = sum(found[name] for name in self.migrants)
            found["migrant_share"] = migrants / found["total"]
        for name, (migrants, choosers) in self.choices.items():
            if found.get(choosers):
                found[name] = found[migrants] / found[choosers]
        found["invasion"] = {}
        if population:
            found |= self._invasion(course, population, found["equilibrium"])
        found["sd"] = self._sd(last, usual, level) if population else None
        try:
            return found | on_empty_ranges(steady, 0)
        except NoTheoryError as reason:
            self._limits.append(f"The theory gives no growth rate, since {reason}.")
            return found | dict.fromkeys(_OF_GROWTH)

    def _invasion(self, course: Course, population: Now, words: str) -> dict[str, Any]:
        """Give the growth of the absent tactics, and say so where one could invade."""
        try:
            growth = invasion(course, 0, population)
        except NoTheoryError as reason:
            self._limits.append(
                f"The theory does not say which tactics could invade, since {reason}."
            )
            return {"invasion": None}
        if growth and (self._scenario.weather or has_yearly_variation(self._scenario.life_cycle())):
            self._limits.append(
                "The invasion is in average years. Where years vary, a tactic that is safer or "
                "riskier can lie on the other side of 1. To allow for that, give the animals a "
                "choice, and use `partmig invade`."
            )
        if invaders := [name for name, factor in growth.items() if factor > 1 + 1e-5]:
            best = max(invaders, key=growth.__getitem__)
            words += f", but only while {best} is absent"
            self._limits.append(
                f"This equilibrium is open to invasion: a few animals with the tactic {best} would "
                f"grow by a factor of {growth[best]:.4g} a year. Its stability and return rate are "
                "only for the tactics that are there."
            )
        return {"invasion": growth, "equilibrium": words}

    def _sd(
        self, epoch: LifecycleScenario, usual: dict[str, float], level: Equilibrium
    ) -> dict[str, float] | None:
        """Give the long-run standard deviations, and say what they leave out."""
        settings = _settings(epoch)
        for name, values in series_on_file(epoch.weather).items():
            settings["weather"][name] = {
                "mean": float(values.mean()),
                "sd": float(values.std(ddof=0)),
                "autocorrelation": float(values.autocorr()) if values.nunique() > 2 else 0.0,
            }
        try:
            found = long_run_variation(settings, usual, level)
        except NoTheoryError as reason:
            self._limits.append(f"The theory gives no standard deviations, since {reason}.")
            return None
        if found.is_rough:
            self._limits.append(
                "The standard deviations are rough, since the population does not respond in "
                "proportion to disturbances of this size. A simulation gives better ones."
            )
        if any(weather.file for weather in epoch.weather.values()):
            self._limits.append(
                "The standard deviations take weather from a file as normal, with the file's mean, "
                "SD and autocorrelation."
            )
        if any(weather.trend for weather in epoch.weather.values()):
            self._limits.append("The standard deviations leave out the weather's trend.")
        return found.sd

    def limits(self) -> list[str]:
        """Say what the answers leave out."""
        scenario = self._scenario
        notes = []
        if not isinstance(self._course, str):
            notes = [f"{note}." for note in self._course.approximations()]
        if scenario.weather or has_yearly_variation(scenario.life_cycle()):
            notes.append(
                "The equilibrium and the growth rates are for an average year. Years that vary "
                "usually lower growth."
            )
        if (
            scenario.removal
            or scenario.release
            or any(hunt.rate is None for hunt in scenario.hunt.values())
        ):
            notes.append(
                "The growth rate is that of an uncrowded population with no quotas or releases, so "
                "it can be above 1 in a herd that is shot out."
            )
        if any(event.years for _, event in scenario.events("removal", "release")):
            notes.append(
                "The equilibrium is that which follows any removals and releases in set years."
            )
        if any(crowded_ranges(scenario.life_cycle())) or has_ceiling(scenario.life_cycle()):
            notes.append(
                "The growth rate, reproductive values and elasticities are those of an uncrowded "
                "population, and not of the equilibrium."
            )
        if scenario.release and scenario.classes().labels:
            notes.append(
                "The growth rate leaves out any infection or label that only a release brings."
            )
        return self._limits + notes + self._held_still()

    def _held_still(self) -> list[str]:
        """Say what would change from year to year or between replicates, and is kept fixed."""
        scenario, notes = self._scenario, []
        for name, weather in scenario.at(scenario.years).weather.items():
            if weather.trend:
                last = (weather.mean or 0) + weather.trend * max(scenario.years - 1, 0)
                notes.append(
                    f"The answers leave out the trend of {name}, and so are for the first year's "
                    f"climate. For the last year's, set weather.{name}.mean to {last:.4g}."
                )
        if any(variable.kind == "year" for variable in scenario.used_variables().values()):
            notes.append(
                f"The answers are for a year that stays at {scenario.years}, the run's last."
            )
        if scenario.unknown or scenario.draws.file:
            notes.append(_STATED)
        return notes


def _coarser(fine: Course, epochs: Sequence[dict[str, Any]]) -> Course:
    """Give the course on coarse grids, if they save much and follow the traits in the same way."""
    try:
        coarse = Course(epochs, fine.usual, detail=COARSE)
    except NoTheoryError:
        return fine
    is_as_exact = coarse.nodes.is_exact or not fine.nodes.is_exact
    return coarse if is_as_exact and coarse.effort < _SAVING * fine.effort else fine


def _counted(histories: Floats) -> Counter[Any]:
    return Counter(tuple(map(tuple, years)) for years in histories.tolist())


def _settings(epoch: LifecycleScenario) -> dict[str, Any]:
    """Give the raw settings, with the columns of any known animals."""
    settings = epoch.settings()
    for table in (settings["founders"], *settings["weather"].values()):
        for key in ABOUT_THE_FILE:  # The theory is given what was read, and not how.
            table.pop(key, None)
    if known := known_animals(epoch):
        settings["known"] = known.columns
    return settings
