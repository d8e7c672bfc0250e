"""The quick suite passes the real simulator, and catches each of these faults."""

import math
import re
from functools import partial

import numpy as np
import pytest

import abm
from abm.models.published.ricker.kernels import log_growth
from abm.models.published.shared.moose import Season
from abm.runs.validation import simulate
from abm.scenario.parameter import NAME, definitions
from analytic.convergence import closed_forms, densities, management, noise, processes, validate
from analytic.convergence.scenario.variants import rewritten
from analytic.convergence.suite import MOST_CHECKS, SUITE
from analytic.convergence.verdicts import Check, Estimate
from analytic.theory import Landscape
from experiments import planted_errors
from tests.support import SCENARIOS


class HarshWinters(abm.RickerModel):
    def _rates(self):
        rates = super()._rates()
        return rates._replace(winter_mortality=tuple(1.05 * mu for mu in rates.winter_mortality))


class MisprintedEquation6(abm.RickerModel):
    def _kill(self, process, chance):
        if process == "hunt" and self.season == Season.WINTER:
            chance = chance[[0, 2, 2]]
        super()._kill(process, chance)


class HuntsBeforeCrossing(abm.RickerModel):
    def return_to_lowland(self):
        super().hunt(Season.WINTER)
        super().return_to_lowland()

    def hunt(self, season):
        if season == Season.SUMMER:
            super().hunt(season)


class AvoidsTwice(abm.RickerModel):
    def avoid_barrier(self):
        super().avoid_barrier()
        again = self.draws("again").uniform(self.animals["id"]) < self.parameters.barrier.avoidance
        self.animals["strategy"][again & (self.animals["strategy"] == 1)] = 0


class BirthsWithoutNoise(abm.RickerModel):
    def breed(self):
        strategy, (residents, migrants, highlanders) = self.animals["strategy"], self._numbers()
        home, away = log_growth(self._rates(), self._recruitment, residents, migrants + highlanders)
        gain = np.expm1([home, away, away])
        due = np.floor(np.cumsum(np.maximum(gain, 0)[strategy]) + 0.5).astype(int)
        self._bear(np.repeat(np.arange(due.size, dtype=np.uint32), np.diff(due, prepend=0)))
        self._kill("summer crowding", -gain)


class SnowReversed(abm.MooseModel):
    def _score(self, name):
        return super()._score(name) * (-1 if name == "snow_depth" else 1)


class RainReversed(abm.MooseModel):
    def _score(self, name):
        return super()._score(name) * (-1 if name == "summer_rain" else 1)


class SiresReversed(abm.MooseModel):
    def rut(self):
        super().rut()
        self._sires = [pool._replace(weights=1 / pool.weights) for pool in self._sires]


class WeatherReversed(abm.UtahModel):
    def _covariates(self, year):
        return {name: -z for name, z in super()._covariates(year).items()}


class WeatherUnlagged(abm.UtahModel):
    def _covariates(self, year):
        return {name: self.weather.standardised(name, year) for name in self.weather.names}


class NoHunt(abm.UtahModel):
    def hunt(self):
        pass


def failures(model, part):
    assert part in SUITE
    comparisons = validate(partial(simulate, model=model), quick=True, suite=[part])
    checks = [Check.judge(c.name, e, MOST_CHECKS) for c in comparisons for e in c.estimates]
    return [check.name for check in checks if not check.passed]


@pytest.mark.parametrize(
    ("fault", "part", "caught_by"),
    [
        (HarshWinters, densities.ricker_equilibrium, "ricker stable: total"),
        (MisprintedEquation6, densities.harvests, "winter harvest: migrants"),
        (HuntsBeforeCrossing, densities.harvests, "winter harvest: shot lowland"),
        (AvoidsTwice, densities.barriers, "avoidance: migrants, avoidance 0.13"),
        (BirthsWithoutNoise, noise.stationary_variance, "variance: total, ideal-free"),
        (SnowReversed, processes.moose_processes, "moose processes: calf deaths, year 2"),
        (RainReversed, processes.moose_processes, "moose processes: born, year 4"),
        (SiresReversed, processes.moose_processes, "moose processes: born to top sires"),
        (WeatherReversed, processes.utah_processes, "utah processes: total, year 3"),
        (WeatherUnlagged, processes.utah_processes, "utah processes: total, year 1"),
        (NoHunt, processes.utah_processes, "utah processes: shot"),
    ],
)
@pytest.mark.slow
def test_a_fault_in_the_agents_is_caught(fault, part, caught_by):
    assert caught_by in failures(fault, part)


def test_the_misprint_in_the_theory_is_caught(monkeypatch):
    def misprinted(land):
        migrant = math.exp(-land.lowland.winter_mortality - land.cost) * (1 - land.highland.harvest)
        return land.lowland.survival, migrant, land.highland.survival

    monkeypatch.setattr(Landscape, "survival", misprinted)
    caught = failures(None, densities.harvests)
    assert caught
    assert all(name.startswith("winter") for name in caught)


def test_the_script_plants_its_errors_in_the_agents_alone():
    part = processes.utah_processes
    assert planted_errors.is_caught(part, "growth.snow_days", 0, quick=True)
    assert planted_errors.is_caught(part, "growth.snow_days", 1, quick=True) is False
    assert planted_errors.is_caught(part, "harvest.share", -1, quick=True) is None


def with_changes(change, settings):
    """Simulate a changed scenario, and hand it over as if it were the right one."""
    wanted = {key: True for key in ("individuals",) if key in settings}
    right = abm.load_scenario({key: x for key, x in settings.items() if key not in wanted})
    census = simulate(rewritten(right.settings(), partial(change, right)) | wanted)
    census.attrs["settings"] = right.settings()
    return census


def a_trend_a_year_late(scenario, path, value):
    is_mean = path[0] == "weather" and path[2] == "mean"
    return value - (scenario.weather[path[1]].trend or 0) if is_mean else value


def fathers_without_weights(scenario, path, value):
    return 1.0 if path[:2] == ("mating", "weights") else value


def detection_ignored(scenario, path, value):
    return None if path[-1] == "assumed_detection" else value


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "part"),
    [
        (a_trend_a_year_late, management.lifecycle_weather),
        (fathers_without_weights, management.lifecycle_fathers),
        (detection_ignored, management.lifecycle_management),
    ],
)
def test_a_misread_life_cycle_is_caught(change, part):
    found = validate(partial(with_changes, change), quick=True, suite=[part])
    assert not all(Check.judge("", e, MOST_CHECKS).passed for c in found for e in c.estimates)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("part", "key", "factor"),
    [
        (management.lifecycle_weather, "weather.snow.sd", 0.5),
        (management.lifecycle_weather, "weather.snow.autocorrelation", 0),
        (management.lifecycle_rates_that_vary, "survival.winter.sd", 0.5),
        (management.lifecycle_chance, "survey.air.cv", 0),
        (closed_forms.sib_mating, "survival.inbred.effects.inbreeding", 0.5),
    ],
)
def test_a_wrong_spread_in_a_life_cycle_is_caught(part, key, factor):
    assert planted_errors.is_caught(part, key, factor, quick=True)


class MendelIgnoresInbreeding(abm.LifecycleModel):
    def breed(self, season):
        animals, before = self.animals, len(self.animals)
        super().breed(season)
        if len(animals) > before:
            values, rows = animals["size_breeding_value"], np.argsort(animals["id"])
            parents = [
                rows[np.searchsorted(animals["id"][rows], animals[role][before:])]
                for role in ("mother", "father")
            ]
            middle, inbred = (np.mean(x[parents], axis=0) for x in (values, animals["inbreeding"]))
            values[before:] = middle + (values[before:] - middle) / np.sqrt(1 - inbred)


@pytest.mark.slow
def test_mendelian_variance_that_ignores_inbreeding_is_caught():
    caught = failures(MendelIgnoresInbreeding, closed_forms.sib_mating)
    assert caught == ["sib mating: size genetic variance, generation 3"]


@pytest.mark.slow
def test_an_error_is_planted_in_every_numeric_key_of_a_life_cycle():
    planted = [key for _, _, key in planted_errors.keys("lifecycle")]
    numeric = [
        each.key
        for each in definitions(SCENARIOS["lifecycle"])
        if "number" in each.allowed or "at least" in each.allowed or "above" in each.allowed
    ]
    lacking = {
        key
        for key in numeric
        if not any(re.match(re.escape(key).replace(NAME, "[^.]+") + r"(\.|$)", x) for x in planted)
        and not key.startswith("schedule.")
    }
    assert len(numeric) > 55
    not_biology = {"years", "replicates", "seed", "max_animals", "draws.checksum"}
    # The manual names these as outside the suite. Other tests hold each to a closed form.
    formulas = {"change.NAME.to", "states.NAME.start", "states.NAME.newborn"}
    ranks = {f"{kind}.NAME.rank" for kind in ("births", "hunt", "ranges", "removal")}
    surveys = {f"survey.NAME.{key}" for key in ("collars", "level", "mark", "per")}
    drift = {
        f"{kind}.NAME.{key}"
        for kind in ("births", "hunt", "survival")
        for key in ("autocorrelation", "latest")
    }
    assert lacking == not_biology | formulas | ranks | surveys | drift


def test_an_estimate_that_is_not_a_number_fails():
    assert not Check.judge("c", Estimate.of_mean("e", 1, [1, math.nan], 5), 1).passed
