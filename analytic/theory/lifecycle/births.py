"""The rut and the births, with the inheritance of breeding values."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from analytic.theory.grid import Array
from analytic.theory.lifecycle.chance import per_animal
from analytic.theory.lifecycle.flows import Flow, Step
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.rates import Regression
from analytic.theory.lifecycle.states import NoTheoryError, Settings

_SPARE_MATES = 1.1
"""With less room than this for mates, chance decides whether all females find one."""


class _Births(NamedTuple):
    rates: Regression
    litters: Array | None
    """By row, the chance of each size from 1. `None` for a Poisson number."""
    young: Any
    """The matrix from a mother's row to those of her young."""
    territories: tuple[Any, Array] | None
    males: Array
    """By the mother's row, this is the share of her young that are male."""


class Breeding:
    """`life` is the year that it is part of."""

    def __init__(self, life: Any) -> None:
        self._life, self._states, mating = life, life.states, life.settings["mating"]
        self.births = {name: self._read(event) for name, event in life.settings["births"].items()}
        life.rates |= {f"births.{name}": births.rates for name, births in self.births.items()}
        self._seasons = {name: life.season_of(e) for name, e in life.settings["births"].items()}
        seasons = set(self._seasons.values())
        self.ruts = [life.season_of(mating)] if "season" in mating and seasons else sorted(seasons)
        self._weights = {}
        for season in self.ruts:
            states, places = self._states, life.places[season]
            weights = (
                states.numbers(mating["weights"], places) if "weights" in mating else states.age > 0
            )
            weights = 1.0 * weights * (states.sex == len(states.sexes) - 1)
            self._weights[season] = Regression(states, mating, places, weights, weights > 0, "mean")

    def _read(self, event: Settings) -> _Births:
        states, places = self._states, self._life.places[self._life.season_of(event)]
        rate = states.numbers(event["rate"], places) * (states.sex == 0) * (states.age > 0)
        litters, link = None, "mean"
        if event["litter"] != "poisson":
            leaves = list(states.leaves(event["litter"], places))
            litters = np.zeros((states.size, max((len(x) for _, x, _ in leaves), default=1)))
            for _, chances, rows in leaves:
                litters[rows, : len(chances)] = np.divide(chances, sum(chances))
            link = event.get("link", "logit")
        territories = None
        if "most_breeders" in event:
            groups, most = states.groups(event["most_breeders"], places)
            pairs, kinds = np.unique([groups, places], axis=1, return_inverse=True)
            territories = kinds.ravel(), np.append(np.floor(most + 0.5), np.inf)[pairs[0]]
        return _Births(
            Regression(states, event, places, rate, rate > 0, link),
            litters,
            self.young(event),
            territories,
            states.numbers(event.get("male_share"), places, 0.5) * (len(states.sexes) - 1),
        )

    def young(self, event: Settings, *, as_mother: bool = False) -> Any:
        """From a mother's row to those of her young. They may all be kept in her tactic."""
        states, places = self._states, self._life.places[self._life.season_of(event)]
        males = states.numbers(event.get("male_share"), places, 0.5) * (len(states.sexes) - 1)
        given = None if as_mother else event.get("young_tactic")
        tactic = states.tactics.index(given) if given else states.tactic
        start = {
            "age": 0,
            "tactic": tactic,
            "was": 0,
            "mother": states.memory_of("mother"),
            "last_young": 0,
        }
        targets = np.concatenate([states.rows(sex=sex, **start) for sex in (0, 1)])
        return states.matrix(
            targets, np.tile(np.arange(states.size), 2), np.append(1 - males, males)
        )

    def rut(self, now: Now, season: int, name: str) -> None:
        """With two sexes: the share of each range's females that find a mate, and who those are."""
        if len(self._states.sexes) == 1:
            return
        life, weights = self._life, self._weights[season]
        males = life.by_range(season, now.sum((weights.rate > 0)[:, None]))
        now.past["served"] = 1.0 * (males > 0)
        if most := life.settings["mating"].get("most_mates"):
            females = life.by_range(season, now.sum(self._could_breed[season][:, None]))
            if now.chance and (most * males < _SPARE_MATES * females).any():
                raise NoTheoryError("mating.most_mates leaves females short of mates")
            now.past["served"] = np.minimum(most * males, females) / np.maximum(females, 1e-300)
        if life.nodes.heritable:
            now.past |= self._fathers(now, season, self._relative_weights(now, season, season, 1.0))

    @cached_property
    def _could_breed(self) -> dict[int, Any]:
        """By the season of the rut: the females that may breed at the births which it serves."""
        states, life, found = self._states, self._life, {}
        oldest = states.sizes["age"] - 1
        for rut in self.ruts:
            found[rut] = np.zeros(states.size, bool)
            for name, season in self._seasons.items():
                fertile = self.births[name].rates.rate > 0
                if season == rut:
                    found[rut] |= fertile
                elif season not in self.ruts:
                    age = states.age + (season < rut or rut < life.birthday)
                    at_age = np.bincount(states.age, fertile) > 0
                    at_age = np.append(at_age, at_age[oldest] and not states.is_mortal)
                    found[rut] |= at_age[age] & (states.sex == 0)
        return found

    def _relative_weights(self, now: Now, rut: int, season: int, among: Any) -> Array:
        """Weigh these shares of the animals as fathers, beside the best on each range."""
        life, is_there = self._life, now.numbers[:, 0] * among > 0
        logs = self._weights[rut].log_weights(life.variables(now, season))
        logs = np.where(is_there, logs, -np.inf)
        best = np.full(life.capacities.size, -1e300)
        np.maximum.at(best, life.places[rut], logs.max(axis=1))
        return np.asarray(among * np.exp(logs - best[life.places[rut], None]))

    def _fathers(self, now: Now, season: int, weights: Array) -> dict[str, Array]:
        """By range: their breeding values' moments, and how those go with the assorted trait."""
        life, weighted = self._life, now.numbers * weights[:, None]
        sums = self._by_range(season, weighted.sum(axis=2))
        means, spreads = life.nodes.genetics(life.settings, sums)
        found = {"fathers": means, "spreads": np.array(spreads)}
        for trait in life.settings["mating"]["assortment"]:
            scores = self._scores(season, weighted[:, 0], trait)
            shared = (weighted[:, 1 : 1 + means.shape[1]] * scores[:, None]).sum(axis=2)
            found["likeness"] = self._by_range(season, shared) / np.maximum(sums[:, :1], 1e-300)
        return found

    def _by_range(self, season: int, values: Array) -> Array:
        return np.transpose([self._life.by_range(season, column) for column in values.T])

    def _scores(self, season: int, animals: Array, trait: str) -> Array:
        """The trait in standard deviations among these animals of each range, by row and node."""
        life = self._life
        values = life.nodes.values(life.settings, trait)
        sums = self._by_range(season, animals @ np.vander(values, 3, increasing=True))
        mean, square = (sums[:, 1:] / np.maximum(sums[:, :1], 1e-300))[life.places[season]].T
        return np.asarray(
            (values - mean[:, None]) / np.sqrt(np.maximum(square - mean**2, 1e-12))[:, None]
        )

    def breed(self, now: Now, season: int, name: str) -> None:
        """One event's births."""
        life, births, nodes = self._life, self.births[name], self._life.nodes
        rut = season if season in self.ruts else self.ruts[0]
        rate = life.rate(f"births.{name}", now, season)
        able = (
            now.past["served"][life.places[rut], None]
            if "served" in now.past
            else np.ones((rate.shape[0], 1))
        )
        chance = -np.expm1(-rate) if births.litters is None else rate
        limits = None
        if births.territories:
            groups, most = births.territories
            wanting = np.maximum(np.bincount(groups, now.sum(chance * able)), 1e-280)
            able = able * (np.minimum(most, wanting) / wanting)[groups, None]
            limits = chance * able, groups, wanting > most
        if now.chance:
            able = per_animal(now.drawn(chance * able, limits), chance)
        size = (
            1
            if births.litters is None
            else births.litters @ np.arange(1, births.litters.shape[1] + 1)[:, None]
        )
        young, tilts = rate * able * size, None
        if now.chance:
            more, tilts = self._litter_deviations(now, births, rate, chance, able)
            young = young + more
        mothers = self._mothers(births, rate, able, tilts)
        now.tallies["born"] = now.tallies.get("born", 0) + now.sum(young).sum()
        if now.chance:
            calves = life.newcomers(now, self._sexed(now, births, now.sum(young)))
            now.numbers = Step.of(*mothers).forward(now.numbers) + calves
            return
        if not nodes.heritable:
            now.take(Step.of(*mothers, Flow(young, [births.young], self._newborn)))
            return
        if len(self._states.sexes) == 1:
            weights = self._relative_weights(now, rut, season, chance * able)
            fathers = self._fathers(now, rut, weights)
        else:
            fathers = now.past
        calves = self._inherit(now, rut, young, chance * able, fathers, births.young)
        now.numbers = Step.of(*mothers).forward(now.numbers) + calves

    def _litter_deviations(
        self, now: Now, births: _Births, rate: Array, chance: Array, able: Array
    ) -> tuple[Array, tuple[Array, Array]]:
        """Give the further young for each female that chance brings by the sizes of litters.

        With them come the mean litter, and how fast each size's share rises with its size.
        """
        if births.litters is None:
            mean = per_animal(rate, chance)
            square = mean * (1 + rate)
        else:
            sizes = np.arange(1, births.litters.shape[1] + 1)[:, None]
            mean, square = births.litters @ sizes, births.litters @ sizes**2
        variances = now.numbers[:, 0] * chance * able * (square - mean**2)
        deviations = now.deviations("litters", variances)
        return per_animal(deviations, now.numbers[:, 0]), (mean, per_animal(deviations, variances))

    def _sexed(self, now: Now, births: _Births, young: Array) -> Array:
        """Take the young of each mother's row to their own rows, with their sexes drawn."""
        calves, states = births.young @ young, self._states
        if len(states.sexes) == 1:
            return np.asarray(calves)
        # Both sexes get their shares of these, so that together they hold the whole variance.
        shared = births.young @ (young * births.males * (1 - births.males))
        daughters = states.rows(sex=0)
        more = now.deviations("sexes", np.bincount(daughters, shared, states.size).astype(float))
        return np.asarray(calves + more[daughters] * np.where(states.sex == 0, 1, -1))

    @cached_property
    def _newborn(self) -> Array:
        return np.asarray(self._life.nodes.founders(self._life.settings)[0])

    @cached_property
    def _remembering(self) -> list[Any]:
        return [self._states.move(last_young=k) for k in range(self._states.sizes["last_young"])]

    def _mothers(
        self, births: _Births, rate: Array, able: Array, tilts: tuple[Array, Array] | None
    ) -> list[Flow]:
        """They stay as they are, but for any memory of their litters."""
        sizes = range(1, self._states.sizes["last_young"])
        if not sizes:
            return [Flow()]
        if births.litters is None:
            chances = [stats.poisson.pmf(k, rate) for k in sizes[:-1]] + [
                stats.poisson.sf(sizes[-2], rate)
            ]
        else:
            chances = [rate * column[:, None] for column in births.litters.T]
        if tilts:
            mean, slope = tilts
            chances = [chance * (1 + slope * (k - mean)) for k, chance in enumerate(chances, 1)]
        shares = [1 - able * sum(chances), *(able * chance for chance in chances)]
        return [Flow(share, [move]) for share, move in zip(shares, self._remembering, strict=False)]

    def _inherit(
        self, now: Now, rut: int, young: Array, mothers: Array, fathers: Any, rows: Any
    ) -> Array:
        """Mid-parent breeding values, plus half the founders' covariance."""
        life, nodes, places = self._life, self._life.nodes, self._life.places[rut]
        count, born = len(nodes.heritable), now.numbers * young[:, None]
        his, rest = fathers["fathers"][places, :, None], fathers["spreads"][places]
        for trait, rho in life.settings["mating"]["assortment"].items():
            pull = rho * fathers["likeness"][places]
            his = (
                his
                + pull[..., None] * self._scores(rut, now.numbers[:, 0] * mothers, trait)[:, None]
            )
            rest = rest - pull[:, :, None] * pull[:, None]
        his = np.broadcast_to(his, (len(born), count, born.shape[2]))
        number, hers, weighted = born[:, 0].sum(axis=1), born[:, 1 : 1 + count], born[:, :1] * his
        sums = [number[:, None], (hers + weighted).sum(axis=2) / 2]
        if nodes.is_exact:
            both = hers @ his.transpose(0, 2, 1)
            products = both + both.transpose(0, 2, 1) + weighted @ his.transpose(0, 2, 1)
            products += number[:, None, None] * rest
            sums.append((products.reshape(len(born), -1) + born[:, 1 + count :].sum(axis=2)) / 4)
        arrived = rows @ np.hstack(sums)
        used, calves = np.flatnonzero(arrived[:, 0] > 1e-250), np.zeros_like(born)
        means, spreads = nodes.genetics(life.settings, arrived[used])
        mendelian = nodes.covariance(life.settings, nodes.heritable, nodes.heritable) / 2
        if used.size:
            calves[used] = arrived[used, :1, None] * nodes.young(
                life.settings, means, spreads + mendelian
            )
        return np.asarray(calves)
