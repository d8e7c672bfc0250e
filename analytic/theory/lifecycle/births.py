"""Females give birth, and their young inherit breeding values."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from analytic.theory.grid import Array
from analytic.theory.lifecycle.carrying import Carrying
from analytic.theory.lifecycle.chance import per_animal
from analytic.theory.lifecycle.epoch import Epoch
from analytic.theory.lifecycle.flows import Flow, Step, backward, forward, summed
from analytic.theory.lifecycle.mating import Mating
from analytic.theory.lifecycle.now import Limits, Now
from analytic.theory.lifecycle.quotas import highest
from analytic.theory.lifecycle.rates import Regression, with_stand_ins
from analytic.theory.lifecycle.states import Codes, Matrix, Settings


class _Births(NamedTuple):
    rates: Regression
    litters: Array | None
    """By row, this gives the chance of each size from 1. It is `None` for a Poisson number."""
    young: Matrix
    """This takes a mother's row to those of her young."""
    territories: tuple[Codes, Array] | None
    """This gives each row's group, and the most mothers that each group may have."""
    males: Array
    """By the mother's row, this is the share of her young that are male."""


class Breeding:
    """Its method `breed` is an act of `Life`."""

    def __init__(self, epoch: Epoch, carrying: Carrying) -> None:
        self._epoch, self._states, self._carrying = epoch, epoch.states, carrying
        self.births = {name: self._read(event) for name, event in epoch.settings["births"].items()}
        epoch.rates |= {f"births.{name}": births.rates for name, births in self.births.items()}
        self.mating = Mating(epoch, {name: own.rates.rate > 0 for name, own in self.births.items()})

    def _read(self, event: Settings) -> _Births:
        states, places = self._states, self._epoch.places_at(event)
        rate = states.numbers(with_stand_ins(event["rate"]), places)
        rate *= (states.sex == 0) * (states.age > 0)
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
        rates = Regression(states, event, places, rate, rate > 0, link)
        return _Births(rates, litters, self.young(event), territories, self._male_share(event))

    def _male_share(self, event: Settings) -> Array:
        if len(self._states.sexes) == 1:
            return np.zeros(self._states.size)
        return self._states.numbers(event.get("male_share"), self._epoch.places_at(event), 0.5)

    def young(self, event: Settings, *, as_mother: bool = False) -> Matrix:
        """Give the matrix from a mother's row to those of her young, who may keep her tactic."""
        states, males = self._states, self._male_share(event)
        given = None if as_mother else event.get("young_tactic")
        start: dict[str, int | Codes] = {
            "age": 0,
            "tactic": states.tactics.index(given) if given else states.tactic,
            "was": 0,
            "mother": states.memory_of("mother"),
            "last_young": 0,
        }
        for name, labels in states.labels.items():
            newborn = self._epoch.settings["states"][name].get("newborn", labels[0])
            start[f"mother's {name}"] = states.of[f"label {name}"]
            if newborn != "mother":
                start[f"label {name}"] = labels.index(newborn)
        targets = np.concatenate([states.rows(sex=sex, **start) for sex in (0, 1)])
        mothers = np.tile(np.arange(states.size), 2)
        return states.matrix(targets, mothers, np.append(1 - males, males))

    def breed(self, now: Now, season: int, name: str) -> None:
        """Add the young of one event."""
        epoch, births = self._epoch, self.births[name]
        rut = season if season in self.mating.ruts else self.mating.ruts[0]
        rate = epoch.rate(f"births.{name}", now, season)
        chance = -np.expm1(-rate) if births.litters is None else rate
        able = self._able(now, season, name, rut, chance)
        young, tilts = rate * able, None
        if births.litters is not None:
            young = young * (births.litters @ _sizes(births.litters))
        if now.chance:
            more, tilts = self._litter_deviations(now, births, rate, chance, able)
            young = young + more
        mothers = self._mothers(births, rate, able, tilts)
        now.tallies["born"] = now.tallies.get("born", 0) + now.sum(young).sum()

        keeping = Step.of(*mothers)
        if now.chance:
            calves = epoch.newcomers(now, self._sexed(now, births, now.sum(young)))
            now.numbers = keeping.forward(now.numbers) + calves
            return
        fathers = now.past
        if len(self._states.sexes) == 1 and (epoch.nodes.heritable or epoch.locus.evolves):
            fathers = self.mating.fathers(now, rut, season, chance * able)
        by_allele = self._by_fathers_allele(young, rut, fathers, births.young)
        if epoch.nodes.heritable:
            calves = self._inherit(now, rut, by_allele, chance * able, fathers)
            now.numbers = self._welcome(now, season, keeping, calves)[0]
            return
        # Only with no heritable trait is the step linear, and so one that can be kept.
        bearing = Step.of(*(flow._replace(newborn=self._newborn) for flow in by_allele.values()))
        numbers, of_old, of_new = self._welcome(now, season, keeping, bearing.forward(now.numbers))
        now.numbers = numbers
        now.steps.append(_side_by_side([keeping, *of_old], [bearing, *of_new]))

    def _welcome(
        self, now: Now, season: int, keeping: Step, calves: Array
    ) -> tuple[Array, list[Step], list[Step]]:
        return self._carrying.welcome(now, season, keeping.forward(now.numbers), calves, "newborn")

    def _by_fathers_allele(
        self, young: Array, rut: int, fathers: Mapping[str, Array], to_rows: Matrix
    ) -> dict[str, Flow]:
        """Take the young to their own rows, apart by the allele that their father gave them."""
        locus, flows = self._epoch.locus, {}
        for allele in locus.gametes():
            share = fathers[f"share{allele}"][self._epoch.places[rut], None] if allele else 1.0
            flows[allele] = Flow(young * share, [*locus.passing(allele), to_rows])
        return flows

    def _able(self, now: Now, season: int, name: str, rut: int, chance: Array) -> Array:
        """Give the share of the females that would breed which have a mate and a territory."""
        births, rank = self.births[name], self._epoch.settings["births"][name].get("rank")
        able = 1.0 - self._states.of["unmated"][:, None]  # They were released after the rut.
        if "served" in now.past:
            able = able * now.past["served"][self._epoch.places[rut], None]
        limits = None
        if births.territories:
            groups, most = births.territories
            competing = births.rates.met & np.isfinite(most[groups])
            ranks = self._epoch.ranks(f"births.{name}", rank, now, season, competing)
            if ranks is not None:
                return able * highest(now, now.numbers[:, 0] * chance * able, ranks, groups, most)
            wanting = np.maximum(np.bincount(groups, now.sum(chance * able)), 1e-280)
            room = now.set_by_all("territories", lambda: np.minimum(most, wanting) / wanting)
            able = able * room[groups, None]
            limits = Limits(chance * able, groups, wanting > most)
        if now.chance:
            return per_animal(now.drawn(chance * able, limits), chance)
        return np.asarray(able, float)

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
            sizes = _sizes(births.litters)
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
        return np.asarray(self._epoch.nodes.founders(self._epoch.settings)[0])

    @cached_property
    def _remembering(self) -> list[Matrix]:
        return [self._states.move(last_young=k) for k in range(self._states.sizes["last_young"])]

    def _mothers(
        self, births: _Births, rate: Array, able: Array, tilts: tuple[Array, Array] | None
    ) -> list[Flow]:
        """Keep the females as they are, but for any memory of their litters."""
        sizes = range(1, self._states.sizes["last_young"])
        if not sizes:
            return [Flow()]
        if births.litters is None:
            chances = [_poisson_chance(size, rate) for size in sizes[:-1]]
            chances.append(special.pdtrc(sizes[-2], rate))
        else:
            chances = [rate * column[:, None] for column in births.litters.T]
        if tilts:
            mean, slope = tilts
            chances = [chance * (1 + slope * (k - mean)) for k, chance in enumerate(chances, 1)]
        shares = [1 - able * sum(chances), *(able * chance for chance in chances)]
        return [Flow(share, [move]) for share, move in zip(shares, self._remembering, strict=False)]

    def _inherit(
        self,
        now: Now,
        rut: int,
        by_allele: Mapping[str, Flow],
        mothers: Array,
        fathers: Mapping[str, Array],
    ) -> Array:
        """Give the young their mid-parent breeding values, plus half the founders' covariance."""
        nodes, settings = self._epoch.nodes, self._epoch.settings
        arrived = np.zeros(now.numbers.shape[:2])
        for allele, flow in by_allele.items():
            his, rest = self._mates(now, rut, mothers, fathers, allele)
            if his.shape[2] == 1:  # Her mate does not depend on her node.
                born = summed(now.numbers, flow.shares)[..., None]
            else:
                born = now.numbers * np.asarray(flow.shares)[:, None]
            moments = self._mid_parent_moments(born, his, rest)
            for matrix in flow.matrices:
                moments = matrix @ moments
            arrived += moments
        used, calves = np.flatnonzero(arrived[:, 0] > 1e-250), np.zeros(now.numbers.shape)
        if used.size:
            means, spreads = nodes.genetics(settings, arrived[used])
            mendelian = nodes.covariance(settings, nodes.heritable, nodes.heritable) / 2
            each = nodes.young(settings, means, spreads + mendelian)
            calves[used] = arrived[used, :1, None] * each
        return np.asarray(calves)

    def _mates(
        self, now: Now, rut: int, mothers: Array, fathers: Mapping[str, Array], allele: str
    ) -> tuple[Array, Array]:
        """Give the mean breeding values of each mother's mate, and their covariance about that."""
        places = self._epoch.places[rut]
        means = fathers[f"fathers{allele}"][places, :, None]
        rest = fathers[f"spreads{allele}"][places]
        for trait, correlation in self._epoch.settings["mating"]["assortment"].items():
            pull = correlation * fathers[f"likeness{allele}"][places]
            scores = self.mating.scores(rut, now.numbers[:, 0] * mothers, trait)
            means = means + pull[..., None] * scores[:, None]
            rest = rest - pull[:, :, None] * pull[:, None]
        return means, rest

    def _mid_parent_moments(self, born: Array, his: Array, rest: Array) -> Array:
        """Sum the young of each mother's row, their mid-parent values, and the values' products."""
        count = len(self._epoch.nodes.heritable)
        number, hers, weighted = born[:, 0].sum(axis=1), born[:, 1 : 1 + count], born[:, :1] * his
        sums = [number[:, None], (hers + weighted).sum(axis=2) / 2]
        if self._epoch.nodes.is_exact:
            both = hers @ his.transpose(0, 2, 1)
            products = both + both.transpose(0, 2, 1) + weighted @ his.transpose(0, 2, 1)
            products += number[:, None, None] * rest
            sums.append((products.reshape(len(born), -1) + born[:, 1 + count :].sum(axis=2)) / 4)
        return np.hstack(sums)


def _side_by_side(one: list[Step], other: list[Step]) -> Step:
    """Give the sum of two chains of steps."""
    return Step(
        lambda numbers: forward(one, numbers) + forward(other, numbers),
        lambda values: backward(one, values) + backward(other, values),
    )


def _poisson_chance(count: int, mean: Array) -> Array:
    return np.asarray(np.exp(special.xlogy(count, mean) - mean - special.gammaln(count + 1)))


def _sizes(litters: Array) -> Codes:
    """Give the sizes 1, 2 and so on of these litters, as a column."""
    return np.arange(1, litters.shape[1] + 1)[:, None]
