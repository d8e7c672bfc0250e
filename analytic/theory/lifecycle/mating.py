"""At the rut, find what share of the females have a mate, and what those mates are like."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from analytic.theory.grid import Array
from analytic.theory.lifecycle.epoch import Epoch
from analytic.theory.lifecycle.flows import Flow, Step, summed
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.rates import Regression
from analytic.theory.lifecycle.states import Mask, Matrix, NoTheoryError

_SPARE_MATES = 1.1
"""With less room than this for mates, chance decides whether all females find one."""


class Mating:
    """Its method `rut` is an act of `Life`. `fertile` marks the rows that breed at each births."""

    def __init__(self, epoch: Epoch, fertile: Mapping[str, Mask]) -> None:
        self._epoch, self._states, self._fertile = epoch, epoch.states, fertile
        mating, births = epoch.settings["mating"], epoch.settings["births"]
        self._seasons = {name: epoch.season_of(event) for name, event in births.items()}
        self.ruts = sorted(set(self._seasons.values()))
        if "season" in mating and births:
            self.ruts = [epoch.season_of(mating)]
        self._weights = {season: self._read_weights(season) for season in self.ruts}

    def _read_weights(self, season: int) -> Regression:
        states, places = self._states, self._epoch.places[season]
        mating = self._epoch.settings["mating"]
        weights = (states.age > 0).astype(float)
        if "weights" in mating:
            weights = states.numbers(mating["weights"], places)
        weights = weights * (states.sex == len(states.sexes) - 1)
        return Regression(states, mating, places, weights, weights > 0, "mean")

    def rut(self, now: Now, season: int, name: str) -> None:
        """With two sexes, note the share of each range's females that find a mate, and whom."""
        if len(self._states.sexes) == 1:
            return
        epoch = self._epoch
        if self._states.sizes["unmated"] > 1:
            now.take(Step.of(Flow(matrices=[self._mated])))
        now.past["served"] = now.set_by_all("served", lambda: self._served(now, season))
        if now.surroundings is not None:
            females = now.sum(self._could_breed[season][:, None])
            is_used = now.set_by_all("in use", lambda: epoch.by_range(season, females) > 0)
            if now.is_rare:  # Where no other female goes, they have their own males.
                now.past["served"] = np.where(is_used, now.past["served"], 1.0)
        if epoch.nodes.heritable or epoch.locus.evolves:
            now.past |= self.fathers(now, season, season, 1.0)

    def _served(self, now: Now, season: int) -> Array:
        epoch = self._epoch
        males = epoch.by_range(season, now.sum((self._weights[season].rate > 0)[:, None]))
        if not (most := epoch.settings["mating"].get("most_mates")):
            return (males > 0).astype(float)
        females = epoch.by_range(season, now.sum(self._could_breed[season][:, None]))
        if now.chance and (most * males < _SPARE_MATES * females).any():
            raise NoTheoryError("mating.most_mates leaves females short of mates")
        return np.asarray(np.minimum(most * males, females) / np.maximum(females, 1e-300))

    def fathers(self, now: Now, rut: int, season: int, among: float | Array) -> dict[str, Array]:
        """Describe each range's fathers, who are drawn from these shares of the animals.

        That is the moments of their breeding values, and how those go with the assorted trait.
        With a locus, it is that for the fathers that pass on each allele, and their shares.
        """
        epoch = self._epoch
        found: dict[str, Array] = {}
        weights = self._relative_weights(now, rut, season, among)
        everyone = summed(now.numbers, weights)
        for allele, chances in epoch.locus.gametes().items():
            sums = self._by_range(rut, everyone * chances)
            means, spreads = epoch.nodes.genetics(epoch.settings, sums)
            found |= {f"fathers{allele}": means, f"spreads{allele}": np.array(spreads)}
            if allele:
                whole = epoch.by_range(rut, everyone[:, 0])
                found[f"share{allele}"] = sums[:, 0] / np.where(whole > 0, whole, np.inf)
            for trait in epoch.settings["mating"]["assortment"]:
                weighted = now.numbers * (weights * chances)[:, None]
                scores = self.scores(rut, weighted[:, 0], trait)
                shared = (weighted[:, 1 : 1 + means.shape[1]] * scores[:, None]).sum(axis=2)
                likeness = self._by_range(rut, shared) / np.maximum(sums[:, :1], 1e-300)
                found[f"likeness{allele}"] = likeness
        return found

    def scores(self, season: int, animals: Array, trait: str) -> Array:
        """Give a trait in standard deviations among each range's animals, by row and node."""
        epoch = self._epoch
        values = epoch.nodes.values(epoch.settings, trait)
        sums = self._by_range(season, animals @ np.vander(values, 3, increasing=True))
        mean, square = (sums[:, 1:] / np.maximum(sums[:, :1], 1e-300))[epoch.places[season]].T
        sd = np.sqrt(np.maximum(square - mean**2, 1e-12))
        return np.asarray((values - mean[:, None]) / sd[:, None])

    @cached_property
    def _mated(self) -> Matrix:
        return self._states.move(unmated=0)

    @cached_property
    def _could_breed(self) -> dict[int, Mask]:
        """For the season of each rut, mark the females that may breed at the births it serves."""
        states, found = self._states, {}
        for rut in self.ruts:
            found[rut] = np.zeros(states.size, bool)
            for name, season in self._seasons.items():
                if season == rut:
                    found[rut] |= self._fertile[name]
                elif season not in self.ruts:
                    has_birthday = season < rut or rut < self._epoch.birthday
                    age = states.age + 1 if has_birthday else states.age
                    at_age = np.bincount(states.age, self._fertile[name]) > 0
                    at_age = np.append(at_age, at_age[states.oldest] and not states.is_mortal)
                    found[rut] |= at_age[age] & (states.sex == 0)
        return found

    def _relative_weights(self, now: Now, rut: int, season: int, among: float | Array) -> Array:
        """Weigh these shares of the animals as fathers, beside the best on each range."""
        epoch, is_there = self._epoch, now.numbers[:, 0] * among > 0
        logs = self._weights[rut].log_weights(epoch.variables(now, season))
        logs = np.where(is_there, logs, -np.inf)
        best = np.full(epoch.capacities.size, -1e300)
        np.maximum.at(best, epoch.places[rut], logs.max(axis=1))
        return np.asarray(among * np.exp(logs - best[epoch.places[rut], None]))

    def _by_range(self, season: int, values: Array) -> Array:
        sums = [self._epoch.by_range(season, column) for column in values.T]
        return np.reshape(sums, (-1, self._epoch.capacities.size)).T
