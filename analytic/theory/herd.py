"""This projects an infinite moose herd by sex, age, strategy, last year's calves and liability."""

import copy
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import optimize, special

from analytic.theory.grid import Array, Grid, a_year_older
from analytic.theory.males import siring_chances
from analytic.theory.ticks import MeanField

Settings = Mapping[str, Any]

_OLD, _OLDEST = 12, 30
_SUMMER_RANGE, _WINTER_RANGE = [0, 1, 1], [0, 0, 1]
_SIDES = ("lowland", "highland")
_FOUNDERS_SURVIVAL, _FOUNDERS_MORTALITY = 0.85, 0.15
"""Founders' ages are geometric, as if they had always lived and died at these rates."""
_TICK_GENERATIONS = 30
"""A few ticks are followed for so many years, to let their rate of increase settle."""
_BULL = 2
_PAST = (
    *("shot_lowland", "shot_highland", "shortfall", "born", "calf_deaths", "killed_by_predators"),
    *("mothers", "prime_cows", "prime_mothers", "born_to_top_sires"),
)


class Herd:
    """A herd starts in January of year 0 of a resolved `moose` scenario.

    The state has the axes sex, age (the last is open), strategy, whether it reared calves, and
    the moments and cells of a `Grid`. Condition and tick load are averaged within each class.
    """

    def __init__(
        self,
        settings: Settings,
        widest_variance: float | None = None,
        later: Sequence[Settings] = (),
    ) -> None:
        """The grid is made fine enough for the `later` settings too."""
        trait = settings["migration"]
        lasting = trait["genetic_variance"], trait["permanent_variance"]
        widest = sum(lasting) if widest_variance is None else widest_variance
        self._grid = Grid(widest, max(_cells_per_sd(year, widest) for year in (settings, *later)))
        limit, ageing = (settings["life"].get(key, 0) for key in ("max_age", "senescence"))
        last_age = _OLDEST if ageing else _OLD
        self._ages = np.arange((limit or last_age) + 1)
        self._class = np.digitize(self._ages, (1, 2, _OLD))
        self._kind = np.outer([1, 2], self._ages > 0)
        """This says, by sex and age, whether an animal is a calf (0), a cow (1) or a bull (2)."""
        ages = _FOUNDERS_MORTALITY * _FOUNDERS_SURVIVAL**self._ages
        if not limit:
            ages[-1] /= _FOUNDERS_MORTALITY
        ages /= ages.sum()
        numbers = np.array([settings["lowland"]["initial"], 0, settings["highland"]["initial"]])
        classes = np.einsum("s,a,t,n->satn", [0.5, 0.5], ages, numbers, [1, 0])
        self._moose = np.multiply.outer(classes, self._grid.cohort(0, *lasting))
        self.ticks = MeanField(settings["ticks"])
        self._past = dict.fromkeys(_PAST, 0.0)
        self._states: Array = np.tile([1.0, 0, 0], (self._ages.size, 1))
        """These are the bulls' shares in each siring state, by age. Founders have never sired."""
        leaving = self._choose(settings, self._moose[:, :, :, 0, 0], 0.0)
        self._moose[:, :, :, 0] = _moved(self._moose[:, :, :, 0], leaving)
        self._fatten_and_rut(settings, self._crowding(settings, self._moose[..., 0, :]), 0.0)

    def pass_year(
        self, p: Settings, snow_days: float, rain: float = 0.0, depth: float = 0.0
    ) -> None:
        """Move on to the next January, under the settings `p`.

        Summer `rain` and snow `depth` are standardised.
        """
        self._past = dict.fromkeys(self._past, 0.0)
        loads, weights = self.ticks.burdens(p["ticks"])
        moose, ticks = self._overwinter(p, depth, loads, weights)
        moments = self._condition_moments(p, loads, weights[1])
        cows = [np.einsum("atnmc,atn->atmc", moose[0], moment)[None] for moment in moments]
        moose, ticks, *cows = (
            a_year_older(array, 1)
            for array in (moose[:, :, :, 0] + moose[:, :, :, 1], ticks, *cows)
        )

        leaving = self._choose(p, moose[..., 0, :], depth)
        moose, ticks, *cows = (
            _moved(array, leaving[: len(array)]) for array in (moose, ticks, *cows)
        )
        dropping = ticks.sum(axis=(0, 1, 4)).T
        females = np.array(
            [dropping @ np.eye(2)[where] for where in (_WINTER_RANGE, _SUMMER_RANGE)]
        )
        self.ticks.reproduce(p["ticks"], females, snow_days + _of_ranges(p, "extra_snow_days"))

        crowding = self._crowding(p, moose[..., 0, :])
        room = np.exp(-p["life"].get("crowding", 1) * crowding)[_SUMMER_RANGE]
        self._calve(p, moose, cows[0][0], cows[1][0], room)
        self._fatten_and_rut(p, crowding, rain)
        self._prey(p, crowding)
        self._hunt(p, "summer", _SUMMER_RANGE)
        hosts = self._numbers().sum(axis=(0, 1)) @ np.eye(2)[_SUMMER_RANGE]
        self.ticks.board(p["ticks"], hosts, _of_ranges(p, "capacity"))
        self._moose[:, :, 1] *= math.exp(-p["barrier"]["cost"] - p["barrier"]["hidden_cost"])
        self._hunt(p, "winter", _WINTER_RANGE)
        self._grid.follow(self._moose[..., 0, :].sum(axis=(0, 1, 2, 3)), self._moose)

    def census(self, p: Settings) -> dict[str, float]:
        """Give the expected census, with `mean_liability` and `liability_sd` before any shift."""
        numbers, trait = self._numbers(), p["migration"]
        by_strategy = numbers.sum(axis=(0, 1))
        per_animal = 1 / max(numbers.sum(), 1e-300)
        cells = self._moose[:, :, :2, :, 0].sum(axis=(0, 1, 2, 3))
        cells /= max(cells.sum(), 1e-300)
        mean = cells @ self._grid.lasting
        ticks = by_strategy @ np.eye(2)[_SUMMER_RANGE] * self.ticks.loads
        strategies = "lowland_residents", "migrants", "highland_residents"
        kinds = np.bincount(self._kind.ravel(), numbers.sum(axis=2).ravel())
        late_ticks = ticks @ self.ticks.late_shares(p["ticks"])
        return {
            **dict(zip(strategies, by_strategy, strict=True)),
            "total": numbers.sum(),
            **self._past,
            "mean_breeding_value": per_animal * self._moose[..., 1, :].sum(),
            **dict(zip(("calves", "cows", "bulls"), kinds, strict=True)),
            "yearling_cows": numbers[0, 1].sum(),
            "yearling_bulls": numbers[1, 1].sum(),
            "mean_load": per_animal * ticks.sum(),
            "late_tick_share": late_ticks / max(ticks.sum(), 1e-300),
            "mean_liability": trait["mean"] + mean,
            "liability_sd": math.sqrt(
                cells @ (self._grid.lasting - mean) ** 2 + trait["yearly_variance"]
            ),
        }

    def structure(self) -> Array:
        """Give the share of the population of each sex and age, from 0 to 12 and over."""
        numbers = np.add.reduceat(self._numbers().sum(axis=2), range(_OLD + 1), axis=1)
        return np.asarray(numbers / max(numbers.sum(), 1e-300))

    def tick_reproduction_number(
        self, p: Settings, snow_days: float, rain: float = 0.0, depth: float = 0.0
    ) -> float:
        """Give the yearly multiplication of a few ticks like the founders, on a herd with none."""
        herd, ratio = copy.deepcopy(self), 0.0
        steady = {**p, "ticks": {**p["ticks"], "heritability": 0, "initial_load": 1e-6}}
        herd.ticks = MeanField(steady["ticks"])
        for _ in range(_TICK_GENERATIONS):
            before = herd.ticks.loads.sum()
            herd.pass_year(steady, snow_days, rain, depth)
            if not (ratio := float(herd.ticks.loads.sum() / before)):
                break
            herd.ticks.loads /= ratio
        return ratio

    def _numbers(self) -> Array:
        """Give the numbers of animals by sex, age and strategy."""
        by_calves = self._moose[..., 0, :] @ np.ones(self._grid.lasting.size)
        return np.asarray(by_calves[..., 0] + by_calves[..., 1])

    def _overwinter(
        self, settings: Settings, depth: float, loads: Array, weights: Array
    ) -> tuple[Array, Array]:
        """Give the survivors, and the female ticks that engorge on them, by range of origin."""
        life = settings["life"]
        harshness = _of_ranges(settings, "harshness")[_WINTER_RANGE] * math.exp(
            life["snow_effect"] * depth
        )
        ageing = np.exp(life.get("senescence", 0) * np.maximum(self._ages - _OLD, 0))
        base = np.take(life["survival"], self._class)[:, None] ** np.outer(ageing, harshness)
        if life.get("max_age"):
            base[-1] = 0
        engorging = (
            0.5
            * settings["ticks"]["engorging"]
            * loads
            / (1 + loads / settings["ticks"]["grooming_load"])
        )
        lives, feeds = (
            base * (weights * each).sum(axis=2)[:, _SUMMER_RANGE][self._kind[0]]
            for each in (1, engorging)
        )
        self._past["calf_deaths"] = self._numbers()[:, 0].sum(axis=0) @ (1 - lives[0])
        origins = feeds[..., None] * np.eye(2)[_SUMMER_RANGE]
        ticks = self._moose[:, :, :, :, :1].sum(axis=3) * origins[..., None]
        return self._moose * lives[..., None, None, None], ticks

    def _condition_moments(
        self, settings: Settings, loads: Array, weights: Array
    ) -> tuple[Array, Array]:
        """Give what multiplies a survivor's chance of a calf, and what multiplies that of twins.

        Both go by age, strategy and calves. Let c be her condition cut to 0-1, and g the share of
        the way that c is from fat to 1. The two are then the means of c and of c g. For a cow about
        to be 2, they are those of g and of g squared.
        """
        mean = self._condition[:, :, None] - loads[:, None] / settings["ticks"]["condition_load"]
        sd = max(self._condition_sd, 1e-9)
        fat = settings["life"].get("fat_condition", 0)
        shares = (weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300))[:, None]
        c, _, g, square = (
            (moment * shares).sum(axis=2)[_SUMMER_RANGE]
            for start in (0, fat)
            for moment in _cut_moments((mean - start) / (1 - start), sd / (1 - start))
        )
        is_young = (self._ages == 1)[:, None, None]
        return np.where(is_young, g, c), np.where(is_young, square, fat * g + (1 - fat) * square)

    def _choose(self, settings: Settings, moose: Array, depth: float) -> Array:
        """Give the chance of migrating by sex, age and cell. `moose` also goes by strategy."""
        rule, capacities = settings["migration"], _of_ranges(settings, "capacity")
        choosers, highlanders = moose[:, :, :2].sum(axis=2), moose[:, :, 2].sum()
        lowland = choosers.sum()
        shot = [settings["harvest"]["summer"][side]["cows"] for side in _SIDES]
        toll = settings["barrier"]["cost"]
        if settings["harvest"]["unit"] == "proportion" and shot[0] != shot[1]:
            toll += math.log(max(1 - shot[0], 1e-300) / max(1 - shot[1], 1e-300))
        shifts = np.add.outer([0, rule["male_shift"]], rule["age_shift"] * self._ages.clip(0, _OLD))
        shifts += rule["mean"] + rule["snow_shift"] * depth
        variance = max(rule["yearly_variance"], 1e-8)
        reach = (
            np.abs(shifts).max() + np.abs(self._grid.lasting).max() + 40 * math.sqrt(variance) + 5
        )

        levels, level_of = np.unique(shifts, return_inverse=True)
        is_at_level = level_of.ravel() == np.arange(levels.size)[:, None]
        by_level = is_at_level @ choosers.reshape(shifts.size, -1)

        def leaving(rise: float) -> Array:
            return self._grid.above(-levels[:, None] - rise, variance)

        def excess(rise: float) -> float:
            """Give a positive number while the advantage would lift liabilities beyond `rise`."""
            gone = np.vdot(by_level, leaving(rise))
            crowding = [lowland - gone, highlanders + gone] / capacities
            advantage = rule["calf_weight"] * (crowding[0] - crowding[1]) - toll
            if rule["rule"] == "ideal_free":
                return float(advantage)
            return float(rule["plasticity"] * advantage - rise)

        if rule["rule"] == "fixed":
            chances = np.full_like(by_level, rule["probability"])
        elif rule["rule"] == "threshold" and not rule["plasticity"]:
            chances = leaving(0.0)
        elif excess(-reach) <= 0:
            chances = leaving(-reach)
        elif excess(reach) >= 0:
            chances = leaving(reach)
        else:
            chances = leaving(optimize.brentq(excess, -reach, reach, xtol=1e-9))
        return np.asarray(
            (1 - settings["barrier"]["avoidance"]) * chances[level_of.reshape(shifts.shape)]
        )

    def _crowding(self, settings: Settings, moose: Array) -> Array:
        by_strategy = np.moveaxis(moose, 2, 0).reshape(3, -1).sum(axis=1)
        return np.bincount(_SUMMER_RANGE, by_strategy) / _of_ranges(settings, "capacity")

    def _calve(
        self, settings: Settings, moose: Array, first: Array, second: Array, room: Array
    ) -> None:
        """Add the calves. `first` and `second` are the cows, as weighted for each calf.

        The weights are what multiplies a cow's chance of a calf, and her chance of twins.
        """
        breeders = np.digitize(self._ages, (2, 3, _OLD))
        calving, twinning = (
            np.take([0, *settings["life"][key]], breeders) for key in ("calving", "twinning")
        )
        served = self._served[_WINTER_RANGE]
        mothers = first * np.outer(calving, room * served)[..., None, None]
        twins = second * np.outer(calving * twinning, room**2 * served)[..., None, None]
        calves = (mothers + twins).sum(axis=(0, 3))
        self._moose[:, :, :, 0] = moose
        self._moose[1, :, :, 1] = 0
        self._moose[0, :, :, 0] -= mothers
        self._moose[0, :, :, 1] = mothers
        by_population = np.bincount(_WINTER_RANGE, mothers[:, :, 0].sum(axis=(0, 2)))
        fathers, top_shares = zip(*map(self._sires, (0, 1), by_population), strict=True)
        sires = np.array(fathers)[_WINTER_RANGE]
        top = np.array(top_shares)[_WINTER_RANGE]
        variances = (
            settings["migration"]["genetic_variance"],
            settings["migration"]["permanent_variance"],
        )
        for strategy in np.flatnonzero(calves[:, 0] > 0):
            young = self._grid.young(calves[strategy], sires[strategy], *variances)
            self._moose[:, 0, strategy, 0] = calves[strategy, 0] / 2 * young
        self._past |= {"born": calves[:, 0].sum(), "born_to_top_sires": calves[:, 0] @ top}
        self._past["mothers"] = by_population.sum()
        self._past["prime_cows"] = moose[0, 3:_OLD, :, 0].sum()
        self._past["prime_mothers"] = mothers[3:_OLD, :, 0].sum()

    def _sires(self, population: int, mates: float) -> tuple[Array, float]:
        """Give the moments of the fathers, and the share of them in the highest state.

        A bull's mates are in proportion to the weight of his state, up to the limit of his age.
        """
        bulls, limits = self._bulls[population], self._limits[:, None]
        numbers = bulls[:, :1] * self._states

        # The mates rise in straight lines between the scales at which a class reaches its limit.
        corners = np.unique(np.append(limits / self._weights, 0))
        mated = np.minimum(corners[:, None, None] * self._weights, limits).reshape(corners.size, -1)
        mated = mated @ numbers.ravel()
        scale = np.interp(mates, mated, corners) if 1e-200 < mates < mated[-1] else corners[-1]
        taken = np.minimum(scale * self._weights, limits)
        top = (numbers * taken)[:, -1].sum() / max((numbers * taken).sum(), 1e-300)
        return (self._states * taken).sum(axis=1) @ bulls, top

    def _fatten_and_rut(self, settings: Settings, crowding: Array, rain: float) -> None:
        condition, siring = settings["condition"], settings["siring"]
        self._condition = np.add.outer(
            condition["best"] - condition["crowding"] * crowding + condition["rain"] * rain,
            [0, -condition["nursing"]],
        )
        self._condition_sd = condition["sd"]
        chances = siring_chances(siring)[self._ages.clip(0, 4)]
        self._states = np.einsum("as,ast->at", self._states[(self._ages - 1).clip(0)], chances)
        self._weights = np.array([siring[f"{state}_weight"] for state in ("none", "few", "many")])
        self._limits = np.take([0, *siring.get("most_cows", [1e9] * 3)], self._ages, mode="clip")
        sums = self._moose @ np.ones(self._grid.lasting.size)
        adults = np.einsum("satnm,tp->spam", sums, np.eye(2)[_WINTER_RANGE])
        self._bulls, cows = adults[1], adults[0, :, 1:, 0].sum(axis=1)
        served_cows = np.minimum(self._bulls[..., 0] @ self._limits, cows)
        self._served = served_cows / np.maximum(cows, 1e-300)

    def _prey(self, settings: Settings, crowding: Array) -> None:
        predation = settings.get("predation", {"chance": [0] * 4, "bulls": 1})
        hazards = (
            np.where(self._kind == _BULL, predation["bulls"], 1)[..., None]
            * crowding[_SUMMER_RANGE]
        )
        spared = (1 - np.take(predation["chance"], self._class))[:, None] ** hazards
        self._past["killed_by_predators"] = (self._numbers() * (1 - spared)).sum()
        self._moose *= spared[..., None, None, None]

    def _hunt(self, settings: Settings, season: str, ranges: list[int]) -> None:
        hunt = settings["harvest"][season]
        wanted = np.array(
            [[hunt[side][kind] for kind in ("calves", "cows", "bulls")] for side in _SIDES]
        )
        if not wanted.any():
            return
        groups = 3 * np.array(ranges) + self._kind[..., None]
        present = np.bincount(groups.ravel(), self._numbers().ravel())
        shot = wanted.ravel() * present
        if settings["harvest"]["unit"] == "quota":
            quotas = np.floor(wanted.ravel() + 0.5)
            shot = np.minimum(quotas, present)
            self._past["shortfall"] += quotas.sum() - shot.sum()
        self._past["shot_lowland"] += shot[:3].sum()
        self._past["shot_highland"] += shot[3:].sum()
        self._moose *= (1 - shot / np.maximum(present, 1e-300))[groups][..., None, None, None]


def _cells_per_sd(settings: Settings, widest: float) -> int:
    """Give enough cells that each is at most 0.6 SD of the narrowest part of liability.

    That part is the yearly effect or the young's lasting part. There are from 2 to 8 cells to an
    SD.
    """
    trait = settings["migration"]
    young = trait["genetic_variance"] / 2 + trait["permanent_variance"]
    narrowest = max(min(young, trait["yearly_variance"]), 1e-12)
    return min(max(math.ceil(math.sqrt(widest / narrowest) / 0.6), 2), 8)


def _cut_moments(mean: Array, sd: float) -> tuple[Array, Array]:
    """Give the mean and the mean square of a normal value that is cut to 0-1."""
    low, high = -mean / sd, (1 - mean) / sd
    inside, full = special.ndtr(high) - special.ndtr(low), special.ndtr(-high)
    at_low, at_high = (sd * np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi) for z in (low, high))
    first = mean * inside + at_low - at_high + full
    return first, (mean**2 + sd**2) * inside + mean * at_low - (1 + mean) * at_high + full


def _of_ranges(settings: Settings, key: str) -> Array:
    return np.array([settings[side][key] for side in _SIDES], float)


def _moved(array: Array, leaving: Array) -> Array:
    """Give the array as it is after the lowland animals choose anew.

    Its axes are sex, age, strategy, moment and cell.
    """
    lowland, moved = array[:, :, 0] + array[:, :, 1], array.copy()
    np.multiply(lowland, leaving[:, :, None], out=moved[:, :, 1])
    np.multiply(lowland, 1 - leaving[:, :, None], out=moved[:, :, 0])
    return moved


def project_herd(
    years: Sequence[Settings],
    weather: Sequence[Sequence[float]],
    widest_variance: float | None = None,
) -> dict[str, Array]:
    """Give the expected census of each year, from its snow days and its rain and depth scores."""
    herd = Herd(years[0], widest_variance, years)
    rows = []
    for settings, conditions in zip(years, weather, strict=True):
        rows.append(herd.census(settings))
        herd.pass_year(settings, *conditions)
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
