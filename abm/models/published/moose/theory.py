"""This gives the theory's predictions for a `moose` scenario."""

import copy
import math
from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from abm.files.weather.covariates import COVARIATES
from abm.models.core.loading import load_scenario
from abm.models.core.theory import Curves, Prediction, share
from abm.models.published.moose.parameters import MooseScenario
from analytic import theory
from analytic.theory.climate import typical_years

_MOST_YEARS = 4000
"""One run may spend this many years of projection, which take a few seconds."""
_SETTLING_YEARS = 400
_YEARS_WHILE_RARE = 60
_SCORED = "summer_rain", "snow_depth"
_STRATEGIES = ["lowland_residents", "migrants", "highland_residents"]


class MoosePrediction(Prediction[MooseScenario]):
    """This projects each replicate through the weather that it really had."""

    bags = ("shot_lowland", "shot_highland")
    residents = ("lowland_residents",)
    sex_ratio = "bulls_per_cow"

    @property
    def outcomes(self) -> list[str]:
        """List the numbers, the bag where there is a hunt, and the load where there are ticks."""
        hunts = [epoch.harvest.table() for epoch in self._scenario.epochs()]
        bags = ["shot_lowland", "shot_highland"] if np.any(hunts) else []
        ticks = ["calf_deaths", "mean_load"] if self._scenario.ticks.initial_load else []
        return [*_STRATEGIES, "total", "calves", "cows", "bulls", *bags, *ticks]

    def derived(self, columns: Mapping[str, Any], years: slice) -> dict[str, Any]:
        """Add the realised rates. Survival is from one January to the next, whatever the cause."""
        derived = super().derived(columns, years)
        if "mothers" not in columns:  # The past of a model that an earlier release saved.
            return derived

        def now(*names: str) -> Any:
            return sum(columns[name][..., max(years.start or 0, 1) :].sum(-1) for name in names)

        def before(name: str) -> Any:
            return columns[name][..., max(years.start or 0, 1) - 1 : -1].sum(-1)

        return derived | {
            "prime_calving": share(now("prime_mothers"), now("prime_cows")),
            "twinning": share(now("born") - now("mothers"), now("mothers")),
            "calves_per_cow": share(now("calves"), now("cows")),
            "bulls_per_cow": share(now("bulls"), now("cows")),
            "calf_winter_survival": 1 - share(now("calf_deaths"), before("calves")),
            "calf_survival": share(now("yearling_cows", "yearling_bulls"), before("calves")),
            "cow_survival": share(now("cows") - now("yearling_cows"), before("cows")),
            "bull_survival": share(now("bulls") - now("yearling_bulls"), before("bulls")),
        }

    def inputs(self) -> dict[str, float]:
        """Give the rates of prime cows and calves, before crowding, weather, ticks and killing."""
        life = self._scenario.at(self._scenario.years).life
        prime = {"prime_calving": life.calving[1], "twinning": life.twinning[1]}
        calves = dict.fromkeys(("calf_winter_survival", "calf_survival"), life.survival[0])
        return prime | calves | dict.fromkeys(("cow_survival", "bull_survival"), life.survival[2])

    def _curves(self) -> Curves:
        years = self._by_year(MooseScenario.settings)
        traits = [epoch.migration for epoch in self._scenario.epochs()]
        widest = max(trait.genetic_variance + trait.permanent_variance for trait in traits)
        return self._averaged(
            lambda weather: theory.project_herd(years, weather, widest), self._histories
        )

    def caveats(self) -> list[str]:
        """Say what the projection is conditional on, and what it leaves out for small loads."""
        notes = self._history_note(self._histories, "weather")
        if self._scenario.ticks.initial_load and self._scenario.ticks.grooming_load < 100:
            notes.append(
                "The theory is for large loads: it leaves out chance in counts of a few ticks."
            )
        return notes

    def limits(self) -> list[str]:
        """Warn that the answers are for constant weather, if the scenario's weather varies."""
        varies = any(self._scenario.moments(name)[1] for name in self._scenario.covariates())
        if not varies:
            return []
        return [
            "These answers are for this climate's average weather in every year, apart from those "
            "under `in_varying_weather`."
        ]

    def answers(self) -> dict[str, Any]:
        """Give where the founders settle under the last parameters, and their growth when rare.

        Reports compare a run with a projection of an infinite herd through the same weather (`Herd`
        and `project_herd` in `analytic.theory`). It averages over condition and tick load. `partmig
        theory moose` projects 400 years of average weather:

        - the census columns, `migrant_share`: the herd in the last year.
        - `structure`: that herd by sex and age, from 0 to 12 and over.
        - `in_varying_weather`: long-run mean numbers with good and bad years, which are lower.
        - `settled`: false if numbers still change by over 0.1% in 20 years.
        - `growth_rate`, `stable_structure`: growth and structure on empty ranges, without ticks or
          quotas.

        `partmig theory moose-ticks` adds these keys under `ticks`:

        - `reproduction_number`: the yearly multiplication of a few ticks introduced to a tick-free
          herd at equilibrium.
        - `mean_load`, `lowland_load`, `highland_load`: ticks per moose after 400 years of average
          weather, overall and by summer range.
        - `late_share`: the share of ticks that then drop late.
        """
        now = self._scenario.at(self._scenario.years)
        scores = [now.scores(name)[0] if name in now.covariates() else 0.0 for name in _SCORED]
        weather = [now.moments("snow_days")[0], *scores]
        herd, rows = _project(now, {}, weather, _SETTLING_YEARS)
        end = {name: float(value) for name, value in rows[-1].items()}
        lowland = end["lowland_residents"] + end["migrants"]
        sparse, early = _project(now, _changes_for_rarity(now), weather, _YEARS_WHILE_RARE)
        answers = {
            **{name: end[name] for name in (*_STRATEGIES, "total", "calves", "cows", "bulls")},
            "migrant_share": end["migrants"] / lowland if lowland else 0.0,
            "shot_lowland": end["shot_lowland"],
            "shot_highland": end["shot_highland"],
            "settled": all(
                abs(row[name] - end[name]) <= 1e-3 * end["total"]
                for row in rows[-20:]
                for name in _STRATEGIES
            ),
            "structure": _by_sex(herd),
            "growth_rate": float(early[-1]["total"] / max(early[-2]["total"], 1e-300)),
            "stable_structure": _by_sex(sparse),
        }
        if any(now.moments(name)[1] for name in now.covariates()):
            answers["in_varying_weather"] = self._in_varying_weather(now, copy.deepcopy(herd))
        if now.ticks.initial_load:
            free, _ = _project(now, {"ticks.initial_load": 0}, weather, _SETTLING_YEARS // 2)
            answers["ticks"] = {
                "reproduction_number": free.tick_reproduction_number(now.settings(), *weather),
                "mean_load": end["mean_load"],
                **dict(
                    zip(("lowland_load", "highland_load"), herd.ticks.loads.tolist(), strict=True)
                ),
                "late_share": end["late_tick_share"],
            }
        return answers

    def _in_varying_weather(self, now: MooseScenario, herd: theory.Herd) -> dict[str, float]:
        """Average a long run through a fair sample of this climate's years, in random order."""
        settings = now.settings()
        rng = np.random.default_rng(0)
        weather = [rng.permutation(_fair_sample(now, name)) for name in ("snow_days", *_SCORED)]
        rows = []
        for conditions in np.transpose(weather).tolist() * 2:
            herd.pass_year(settings, *conditions)
            rows.append(herd.census(settings))
        names = [*_STRATEGIES, "total"]
        if now.ticks.initial_load:
            names.append("mean_load")
        settled = rows[_SETTLING_YEARS:]
        return {name: float(np.mean([row[name] for row in settled])) for name in names}

    @cached_property
    def _histories(self) -> Counter[tuple[tuple[float, float, float], ...]]:
        """Count the replicates with each distinct run of (snow days, rain score, depth score)."""
        columns = [self._column("snow_days")]
        for name in _SCORED:
            mean, sd = (
                self._scenario.baseline(name) if name in self._scenario.covariates() else (0, 0)
            )
            columns.append((self._column(name) - mean) / sd if sd else 0 * columns[0])
        return self._distinct(np.stack(columns, axis=2), _MOST_YEARS)


def _project(
    scenario: MooseScenario, changes: dict[str, Any], weather: list[float], years: int
) -> tuple[theory.Herd, list[dict[str, float]]]:
    """Give the herd after so many years of the same weather, and its census of each year."""
    settings = load_scenario(scenario, changes).settings()
    herd = theory.Herd(settings)
    rows = []
    for _ in range(years):
        herd.pass_year(settings, *weather)
        rows.append(herd.census(settings))
    return herd, rows


def _changes_for_rarity(scenario: MooseScenario) -> dict[str, Any]:
    """Give the changes that free about 1,000 founders from crowding, ticks and quotas."""
    changes: dict[str, Any] = {
        "lowland.capacity": 1e15,
        "highland.capacity": 1e15,
        "ticks.initial_load": 0,
    }
    founders = max(scenario.lowland.initial + scenario.highland.initial, 1)
    for side in ("lowland", "highland"):
        changes[f"{side}.initial"] = math.ceil(1000 * scenario.value(side).initial / founders)
    if scenario.harvest.unit == "quota":
        changes["harvest"] = MooseScenario().harvest.model_dump()
    return changes


def _fair_sample(scenario: MooseScenario, name: str) -> Any:
    """Give typical years of a covariate: snow days as they are, and the others as scores."""
    if name not in scenario.covariates():
        return np.zeros(_SETTLING_YEARS)
    if record := scenario.record():
        values = np.resize(record.years[name], _SETTLING_YEARS)
    else:
        values = typical_years(*scenario.moments(name), COVARIATES[name].most, _SETTLING_YEARS)
    usual, scale = scenario.baseline(name) if name in _SCORED else (0, 1)
    return (values - usual) / (scale or np.inf)


def _by_sex(herd: theory.Herd) -> dict[str, list[float]]:
    return dict(zip(("females", "males"), herd.structure().round(6).tolist(), strict=True))
