"""An infinite moose population, by sex, age, strategy, last year's calves and liability."""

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
_PAST = (
    *("shot_lowland", "shot_highland", "shortfall", "born", "calf_deaths", "killed_by_predators"),
    *("mothers", "prime_cows", "prime_mothers", "born_to_top_sires"),
)


class Herd:
    """Starts in January of year 0 of a resolved `moose` scenario.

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
        self._grid = Grid(widest, max(_cells_per_sd(p, widest) for p in (settings, *later)))
        limit, ageing = (settings["life"].get(key, 0) for key in ("max_age", "senescence"))
        self._ages = np.arange((limit or (_OLDEST if ageing else _OLD)) + 1)
        self._class = np.digitize(self._ages, (1, 2, _OLD))
        self._kind = np.outer([1, 2], self._ages > 0)
        """Calf, cow or bull, by sex and age."""
        ages = 0.15 * 0.85**self._ages
        ages[-1] /= 1 if limit else 0.15
        ages /= ages.sum()
        numbers = np.array([settings["lowland"]["initial"], 0, settings["highland"]["initial"]])
        classes = np.einsum("s,a,t,n->satn", [0.5, 0.5], ages, numbers, [1, 0])
        self._moose = np.multiply.outer(classes, self._grid.cohort(0, *lasting))
        self.ticks = MeanField(settings["ticks"])
        self._past = dict.fromkeys(_PAST, 0.0)
        self._states: Array = np.tile([1.0, 0, 0], (self._ages.size, 1))
        """The bulls' shares in each siring state, by age. Founders have never sired."""
        leaving = self._choose(settings, self._moose[:, :, :, 0, 0], 0.0)
        self._moose[:, :, :, 0] = _moved(self._moose[:, :, :, 0], leaving)
        self._fatten_and_rut(settings, self._crowding(settings, self._moose[..., 0, :]), 0.0)

    def pass_year(
        self, p: Settings, snow_days: float, rain: float = 0.0, depth: float = 0.0
    ) -> None:
        """To the next January. Summer `rain` and snow `depth` are standardised."""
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
        moose, ticks, *cows = (_moved(a, leaving[: len(a)]) for a in (moose, ticks, *cows))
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
        """The expected census, with `mean_liability` and `liability_sd` before any shift."""
        numbers, trait = self._numbers(), p["migration"]
        by_strategy, each = numbers.sum(axis=(0, 1)), 1 / max(numbers.sum(), 1e-300)
        cells = self._moose[:, :, :2, :, 0].sum(axis=(0, 1, 2, 3))
        cells /= max(cells.sum(), 1e-300)
        mean = cells @ self._grid.lasting
        ticks = by_strategy @ np.eye(2)[_SUMMER_RANGE] * self.ticks.loads
        strategies = "lowland_residents", "migrants", "highland_residents"
        kinds = np.bincount(self._kind.ravel(), numbers.sum(axis=2).ravel())
        return {
            **dict(zip(strategies, by_strategy, strict=True)),
            "total": numbers.sum(),
            **self._past,
            "mean_breeding_value": each * self._moose[..., 1, :].sum(),
            **dict(zip(("calves", "cows", "bulls"), kinds, strict=True)),
            "yearling_cows": numbers[0, 1].sum(),
            "yearling_bulls": numbers[1, 1].sum(),
            "mean_load": each * ticks.sum(),
            "late_tick_share": ticks
            @ self.ticks.late_shares(p["ticks"])
            / max(ticks.sum(), 1e-300),
            "mean_liability": trait["mean"] + mean,
            "liability_sd": math.sqrt(
                cells @ (self._grid.lasting - mean) ** 2 + trait["yearly_variance"]
            ),
        }

    def structure(self) -> Array:
        """The share of the population of each sex and age, from 0 to 12 and over."""
        numbers = np.add.reduceat(self._numbers().sum(axis=2), range(_OLD + 1), axis=1)
        return np.asarray(numbers / max(numbers.sum(), 1e-300))

    def tick_reproduction_number(
        self, p: Settings, snow_days: float, rain: float = 0.0, depth: float = 0.0
    ) -> float:
        """The yearly multiplication of a few ticks like the founders, on a herd with none."""
        herd, ratio = copy.deepcopy(self), 0.0
        steady = {**p, "ticks": {**p["ticks"], "heritability": 0, "initial_load": 1e-6}}
        herd.ticks = MeanField(steady["ticks"])
        for _ in range(30):
            before = herd.ticks.loads.sum()
            herd.pass_year(steady, snow_days, rain, depth)
            if not (ratio := float(herd.ticks.loads.sum() / before)):
                break
            herd.ticks.loads /= ratio
        return ratio

    def _numbers(self) -> Array:
        """By sex, age and strategy."""
        by_calves = self._moose[..., 0, :] @ np.ones(self._grid.lasting.size)
        return np.asarray(by_calves[..., 0] + by_calves[..., 1])

    def _overwinter(
        self, p: Settings, depth: float, loads: Array, weights: Array
    ) -> tuple[Array, Array]:
        """The survivors, and the female ticks that engorge on them, by their range of origin."""
        harshness = _of_ranges(p, "harshness")[_WINTER_RANGE] * math.exp(
            p["life"]["snow_effect"] * depth
        )
        life = p["life"]
        ageing = np.exp(life.get("senescence", 0) * np.maximum(self._ages - _OLD, 0))
        base = np.take(life["survival"], self._class)[:, None] ** np.outer(ageing, harshness)
        base[-1] *= not life.get("max_age")
        engorging = (
            0.5 * p["ticks"]["engorging"] * loads / (1 + loads / p["ticks"]["grooming_load"])
        )
        lives, feeds = (
            base * (weights * each).sum(axis=2)[:, _SUMMER_RANGE][self._kind[0]]
            for each in (1, engorging)
        )
        self._past["calf_deaths"] = self._numbers()[:, 0].sum(axis=0) @ (1 - lives[0])
        origins = feeds[..., None] * np.eye(2)[_SUMMER_RANGE]
        ticks = self._moose[:, :, :, :, :1].sum(axis=3) * origins[..., None]
        return self._moose * lives[..., None, None, None], ticks

    def _condition_moments(self, p: Settings, loads: Array, weights: Array) -> tuple[Array, Array]:
        """What multiplies a survivor's chance of a calf, and of twins: by age, strategy and calves.

        With c her condition cut to 0-1, and g the share of the way that c is from fat to 1, these
        are the means of c and of c g; but for a cow about to be 2, those of g and of g squared.
        """
        mean = self._condition[:, :, None] - loads[:, None] / p["ticks"]["condition_load"]
        sd, fat = max(self._condition_sd, 1e-9), p["life"].get("fat_condition", 0)
        shares = (weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300))[:, None]
        c, _, g, square = (
            (moment * shares).sum(axis=2)[_SUMMER_RANGE]
            for start in (0, fat)
            for moment in _cut_moments((mean - start) / (1 - start), sd / (1 - start))
        )
        is_young = (self._ages == 1)[:, None, None]
        return np.where(is_young, g, c), np.where(is_young, square, fat * g + (1 - fat) * square)

    def _choose(self, p: Settings, moose: Array, depth: float) -> Array:
        """The chance of migrating by sex, age and cell, for `moose` by those and strategy."""
        rule, capacities = p["migration"], _of_ranges(p, "capacity")
        choosers, highlanders = moose[:, :, :2].sum(axis=2), moose[:, :, 2].sum()
        lowland, shot = choosers.sum(), [p["harvest"]["summer"][side]["cows"] for side in _SIDES]
        toll = p["barrier"]["cost"]
        if p["harvest"]["unit"] == "proportion" and shot[0] != shot[1]:
            toll += math.log(max(1 - shot[0], 1e-300) / max(1 - shot[1], 1e-300))
        shifts = np.add.outer([0, rule["male_shift"]], rule["age_shift"] * self._ages.clip(0, _OLD))
        shifts += rule["mean"] + rule["snow_shift"] * depth
        variance = max(rule["yearly_variance"], 1e-8)
        reach = (
            np.abs(shifts).max() + np.abs(self._grid.lasting).max() + 40 * math.sqrt(variance) + 5
        )

        levels, level_of = np.unique(shifts, return_inverse=True)
        alike = (level_of.ravel() == np.arange(levels.size)[:, None]) @ choosers.reshape(
            shifts.size, -1
        )

        def keen(rise: float) -> Array:
            return self._grid.above(-levels[:, None] - rise, variance)

        def unease(rise: float) -> float:
            """Positive while the advantage would lift liabilities by more than `rise`."""
            gone = np.vdot(alike, keen(rise))
            crowding = [lowland - gone, highlanders + gone] / capacities
            advantage = rule["calf_weight"] * (crowding[0] - crowding[1]) - toll
            return float(
                advantage if rule["rule"] == "ideal_free" else rule["plasticity"] * advantage - rise
            )

        if rule["rule"] == "fixed":
            chances = np.full_like(alike, rule["probability"])
        elif rule["rule"] == "threshold" and not rule["plasticity"]:
            chances = keen(0.0)
        elif unease(-reach) <= 0 or unease(reach) >= 0:
            chances = keen(-reach if unease(-reach) <= 0 else reach)
        else:
            chances = keen(optimize.brentq(unease, -reach, reach, xtol=1e-9))
        return np.asarray((1 - p["barrier"]["avoidance"]) * chances[level_of.reshape(shifts.shape)])

    def _crowding(self, p: Settings, moose: Array) -> Array:
        by_strategy = np.moveaxis(moose, 2, 0).reshape(3, -1).sum(axis=1)
        return np.bincount(_SUMMER_RANGE, by_strategy) / _of_ranges(p, "capacity")

    def _calve(self, p: Settings, moose: Array, first: Array, second: Array, room: Array) -> None:
        """`first` and `second` are the cows, weighted by what multiplies their two chances."""
        breeders = np.digitize(self._ages, (2, 3, _OLD))
        calving, twinning = (np.take([0, *p["life"][n]], breeders) for n in ("calving", "twinning"))
        served = self._served[_WINTER_RANGE]
        mothers = first * np.outer(calving, room * served)[..., None, None]
        calves = (
            mothers + second * np.outer(calving * twinning, room**2 * served)[..., None, None]
        ).sum(axis=(0, 3))
        self._moose[:, :, :, 0], self._moose[1, :, :, 1] = moose, 0
        self._moose[0, :, :, 0] -= mothers
        self._moose[0, :, :, 1] = mothers
        by_population = np.bincount(_WINTER_RANGE, mothers[:, :, 0].sum(axis=(0, 2)))
        sires, top = (
            np.array(x)[_WINTER_RANGE]
            for x in zip(*map(self._sires, (0, 1), by_population), strict=True)
        )
        variances = p["migration"]["genetic_variance"], p["migration"]["permanent_variance"]
        for strategy in np.flatnonzero(calves[:, 0] > 0):
            young = self._grid.young(calves[strategy], sires[strategy], *variances)
            self._moose[:, 0, strategy, 0] = calves[strategy, 0] / 2 * young
        self._past |= {"born": calves[:, 0].sum(), "born_to_top_sires": calves[:, 0] @ top}
        self._past["mothers"], self._past["prime_cows"] = (
            by_population.sum(),
            moose[0, 3:_OLD, :, 0].sum(),
        )
        self._past["prime_mothers"] = mothers[3:_OLD, :, 0].sum()

    def _sires(self, population: int, mates: float) -> tuple[Array, float]:
        """The moments of the fathers, and the share of them in the highest state.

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

    def _fatten_and_rut(self, p: Settings, crowding: Array, rain: float) -> None:
        c, siring = p["condition"], p["siring"]
        self._condition = np.add.outer(
            c["best"] - c["crowding"] * crowding + c["rain"] * rain, [0, -c["nursing"]]
        )
        self._condition_sd = c["sd"]
        chances = siring_chances(siring)[self._ages.clip(0, 4)]
        self._states = np.einsum("as,ast->at", self._states[(self._ages - 1).clip(0)], chances)
        self._weights = np.array([siring[f"{state}_weight"] for state in ("none", "few", "many")])
        self._limits = np.take([0, *siring.get("most_cows", [1e9] * 3)], self._ages, mode="clip")
        sums = self._moose @ np.ones(self._grid.lasting.size)
        adults = np.einsum("satnm,tp->spam", sums, np.eye(2)[_WINTER_RANGE])
        self._bulls, cows = adults[1], adults[0, :, 1:, 0].sum(axis=1)
        self._served = np.minimum(self._bulls[..., 0] @ self._limits, cows) / np.maximum(
            cows, 1e-300
        )

    def _prey(self, p: Settings, crowding: Array) -> None:
        predation = p.get("predation", {"chance": [0] * 4, "bulls": 1})
        hazards = (
            np.where(self._kind == 2, predation["bulls"], 1)[..., None] * crowding[_SUMMER_RANGE]
        )
        spared = (1 - np.take(predation["chance"], self._class))[:, None] ** hazards
        self._past["killed_by_predators"] = (self._numbers() * (1 - spared)).sum()
        self._moose *= spared[..., None, None, None]

    def _hunt(self, p: Settings, season: str, ranges: list[int]) -> None:
        hunt = p["harvest"][season]
        wanted = np.array(
            [[hunt[side][kind] for kind in ("calves", "cows", "bulls")] for side in _SIDES]
        )
        if not wanted.any():
            return
        groups = 3 * np.array(ranges) + self._kind[..., None]
        there = np.bincount(groups.ravel(), self._numbers().ravel())
        shot = wanted.ravel() * there
        if p["harvest"]["unit"] == "quota":
            quotas = np.floor(wanted.ravel() + 0.5)
            shot = np.minimum(quotas, there)
            self._past["shortfall"] += quotas.sum() - shot.sum()
        self._past["shot_lowland"] += shot[:3].sum()
        self._past["shot_highland"] += shot[3:].sum()
        self._moose *= (1 - shot / np.maximum(there, 1e-300))[groups][..., None, None, None]


def _cells_per_sd(p: Settings, widest: float) -> int:
    """A cell is at most 0.6 SD of the yearly effect, and of the young's lasting part."""
    trait = p["migration"]
    young = trait["genetic_variance"] / 2 + trait["permanent_variance"]
    narrowest = max(min(young, trait["yearly_variance"]), 1e-12)
    return min(max(math.ceil(math.sqrt(widest / narrowest) / 0.6), 2), 8)


def _cut_moments(mean: Array, sd: float) -> tuple[Array, Array]:
    """The mean and the mean square of a normal value that is cut to 0-1."""
    low, high = -mean / sd, (1 - mean) / sd
    inside, full = special.ndtr(high) - special.ndtr(low), special.ndtr(-high)
    at_low, at_high = (sd * np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi) for z in (low, high))
    first = mean * inside + at_low - at_high + full
    return first, (mean**2 + sd**2) * inside + mean * at_low - (1 + mean) * at_high + full


def _of_ranges(p: Settings, key: str) -> Array:
    return np.array([p[side][key] for side in _SIDES], float)


def _moved(array: Array, leaving: Array) -> Array:
    """An array by sex, age, strategy, moment and cell, after the lowland animals choose anew."""
    lowland, moved = array[:, :, 0] + array[:, :, 1], array.copy()
    np.multiply(lowland, leaving[:, :, None], out=moved[:, :, 1])
    np.multiply(lowland, 1 - leaving[:, :, None], out=moved[:, :, 0])
    return moved


def project_herd(
    years: Sequence[Settings],
    weather: Sequence[Sequence[float]],
    widest_variance: float | None = None,
) -> dict[str, Array]:
    """The expected census of each of `years`, given its snow days and rain and depth scores."""
    herd, rows = Herd(years[0], widest_variance, years), []
    for settings, conditions in zip(years, weather, strict=True):
        rows.append(herd.census(settings))
        herd.pass_year(settings, *conditions)
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
