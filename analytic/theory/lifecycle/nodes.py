"""The animals' traits are kept as nodes of a quadrature.

The numbers have the axes row, moment and node. Moment 0 is the number of animals. The next are
their summed breeding values in each heritable trait, and then the summed products of those.
"""

import itertools
import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from analytic.theory.grid import Array
from analytic.theory.lifecycle.detail import FINE, Detail
from analytic.theory.lifecycle.formulas import (
    COMPARISONS,
    DRAWS,
    formulas_of,
    functions_in,
    names_in,
)
from analytic.theory.lifecycle.states import Settings, events_of, variables_of

_GENETIC, _PERMANENT, _YEARLY = "genetic_variance", "permanent_variance", "yearly_variance"
_NO_DRAW = "a state with no draw"
_BLUR = 0.16
"""A threshold meets each node as a normal curve, whose variance is this times its width squared."""


def nodes_for(
    epochs: Sequence[Settings], rows: int, *, evolving: bool = True, detail: Detail = FINE
) -> "Nodes":
    """Lay out a grid where it is small enough, and otherwise a sample."""
    is_twin = epochs[0].get("homogeneous")
    evolving = evolving and not is_twin
    grid = Nodes(epochs, evolving=evolving, detail=detail)
    if len(grid.axes) <= max(detail.nodes):
        grid.lay_out(epochs)
        most = (FINE if _has_numeric_states(epochs) else detail).most_values
        if grid.is_resolved and rows * grid.moments * grid.size <= max(most, rows):
            return grid
    sample = (SampledTwins if is_twin else Breeders)(epochs, evolving=evolving, detail=detail)
    sample.lay_out(epochs)
    return sample


def _has_numeric_states(epochs: Sequence[Settings]) -> bool:
    return any("labels" not in state for state in epochs[0]["states"].values())


def _uses(trait: str, epochs: Sequence[Settings]) -> set[tuple[str, bool]]:
    """Give each event that feels a trait, and whether by a threshold, with no other trait.

    A formula counts as two events, since it needs the trait's whole value at each node.
    """
    uses = set()
    for epoch in epochs:
        for key, event in events_of(epoch).items():
            for names in (term.split(":") for term in event["effects"]):
                if trait in names:
                    is_alone = sum(name in epoch["traits"] for name in names) == 1
                    uses.add((key, event.get("rule") == "threshold" and is_alone))
        for key, table in formulas_of(epoch).items():
            if trait in names_in(table, epoch["variables"]):
                functions = functions_in(table, epoch["variables"])
                is_sharp = key.endswith(".rank") or key.startswith("choice.")
                is_sharp |= not functions.isdisjoint(COMPARISONS)
                uses |= {(key, is_sharp), ("any formula", False)}
                if _gives_a_state(key, epoch):
                    uses.add((key if functions & set(DRAWS) else _NO_DRAW, True))
    return uses


def _gives_a_state(key: str, settings: Settings) -> bool:
    kind, name, last = [*key.split("."), ""][:3]
    is_a_change = kind == "change" and last == "to"
    return kind == "states" or (is_a_change and settings[kind][name]["of"] in settings["states"])


def _widest_variance(trait: str, epochs: Sequence[Settings]) -> float:
    """Give the most that a trait's lasting part may vary, once assortment has widened it."""
    correlations = [x for epoch in epochs for x in epoch["mating"]["assortment"].values()]
    widening = 1 - min(max([0, *correlations]), 0.9)
    variances = [epoch["traits"][trait] for epoch in epochs]
    return float(max(own[_GENETIC] / widening + own[_PERMANENT] for own in variances))


def _normal_sample(size: int, dimensions: int) -> Array:
    """Make a Sobol sample, corrected to have exactly the right mean and covariance."""
    if not dimensions:
        return np.zeros((1, 0))
    from scipy import stats  # It is slow to import, and few scenarios need it.

    half = special.ndtri(stats.qmc.Sobol(dimensions, rng=0).random(size // 2))
    scores = np.vstack([half, -half])
    return np.asarray(scores @ np.linalg.inv(np.linalg.cholesky(scores.T @ scores / size)).T)


class Nodes:
    """This is a grid over the lasting and the yearly part of each trait that matters.

    The young of each class are taken as normal, with their exact mean and covariance. A yearly
    effect that only one threshold feels needs no nodes: it is `private` to that choice.
    """

    is_exact = True

    def __init__(self, epochs: Sequence[Settings], *, evolving: bool, detail: Detail) -> None:
        self._detail, self._counts = detail, detail.nodes
        if _has_numeric_states(epochs):
            self._counts = detail.nodes_beside_states
        self.is_evolving = evolving

        def ever(name: str, *parts: str) -> bool:
            return any(epoch["traits"][name][part] for epoch in epochs for part in parts)

        first = epochs[0]
        felt = variables_of(epochs) | set(first["mating"]["assortment"])
        self.felt = [name for name in first["traits"] if name in felt]
        self.genetic = [name for name in first["traits"] if ever(name, _GENETIC)]
        self.heritable = self.genetic if evolving else []
        uses = {name: _uses(name, epochs) for name in self.felt}
        self._is_sharp = {name: any(sharp for _, sharp in uses[name]) for name in self.felt}
        self._makes_a_state = {x for x in self.felt if any(key == _NO_DRAW for key, _ in uses[x])}
        self.private = [
            name
            for name in self.felt
            if len(uses[name]) == 1
            and self._is_sharp[name]
            and name not in first["mating"]["assortment"]
        ]
        self.lasting = [name for name in self.felt if ever(name, _GENETIC, _PERMANENT)]
        self.axes = [(name, True) for name in self.lasting]
        self.axes += [(n, False) for n in self.felt if ever(n, _YEARLY) and n not in self.private]
        count = len(self.heritable)
        self.moments = 1 + count + count**2
        self.centre = np.zeros(len(self.lasting))
        self.overflows = False
        """This says whether animals have reached the grid's edge."""

    def lay_out(self, epochs: Sequence[Settings]) -> None:
        """Choose the nodes."""
        sizes = []
        for name, _ in self.axes:
            at_a_threshold, elsewhere = self._counts[len(self.axes)]
            sizes.append(at_a_threshold if self._is_sharp[name] else elsewhere)
        if len(sizes) == 1 and self.axes[0][0] in self._makes_a_state:
            sizes = [self._detail.nodes_making_a_state]
        self.shape, self.size = tuple(sizes), math.prod(sizes)
        widest = [_widest_variance(name, epochs) for name in self.lasting]
        scales = np.sqrt(widest + [1] * (len(sizes) - len(widest)))
        self._spacing = 2 * self._detail.reach * scales / (np.array(sizes) - 1)
        steps = np.indices(sizes).reshape(len(sizes), self.size).T - (np.array(sizes) - 1) / 2
        self._points = steps * self._spacing
        yearly = self._points[:, len(self.lasting) :]
        self._yearly_weights = np.exp(-(yearly**2).sum(axis=1) / 2)
        self.lasting_size = math.prod(sizes[: len(self.lasting)])
        self._yearly_weights /= self._yearly_weights.sum() / self.lasting_size
        spacing = self._spacing[: len(self.lasting)]
        narrowest = (
            np.linalg.eigvalsh(self._spread(s) / np.outer(spacing, spacing)) for s in epochs
        )
        self.is_resolved = all(values.min(initial=1) > 0.3 for values in narrowest)

    def covariance(self, epoch: Settings, rows: Sequence[str], columns: Sequence[str]) -> Array:
        """Give the covariances of the founders' breeding values."""
        given, traits = epoch["correlations"], epoch["traits"]
        values = np.zeros((len(rows), len(columns)))
        for (i, a), (j, b) in itertools.product(enumerate(rows), enumerate(columns)):
            correlation = 1 if a == b else given.get(f"{a}:{b}", given.get(f"{b}:{a}", 0))
            values[i, j] = correlation * math.sqrt(traits[a][_GENETIC] * traits[b][_GENETIC])
        return values

    def by_part(self, numbers: Array) -> Array:
        """Give the lasting and the yearly parts of the traits an axis each."""
        return numbers.reshape(*numbers.shape[:2], self.lasting_size, -1)

    def _private_variance(self, epoch: Settings, name: str) -> float:
        return float(epoch["traits"][name][_YEARLY]) if name in self.private else 0.0

    def _spread(self, epoch: Settings) -> Array:
        permanent = np.diag([epoch["traits"][name][_PERMANENT] for name in self.lasting])
        return np.asarray(self.covariance(epoch, self.lasting, self.lasting) + permanent)

    def values(self, epoch: Settings, name: str) -> Array:
        """Give a trait at each node, without any private part."""
        trait = epoch["traits"][name]
        values = np.full(self.size, trait["mean"], float)
        for axis, (own, is_lasting) in enumerate(self.axes):
            if own == name and is_lasting:
                values += self.centre[axis] + self._points[:, axis]
            elif own == name:
                values += math.sqrt(trait[_YEARLY]) * self._points[:, axis]
        return values

    def blur(self, epoch: Settings, name: str) -> float:
        """Give the variance of a trait about each node, as a threshold meets it."""
        yearly = epoch["traits"][name][_YEARLY]
        widths = [
            self._spacing[axis] ** 2 * (1 if is_lasting else yearly)
            for axis, (own, is_lasting) in enumerate(self.axes)
            if own == name
        ]
        return float(max(self._private_variance(epoch, name), _BLUR * min(widths, default=0)))

    def width(self, epoch: Settings, name: str) -> float:
        """Give the width of a trait's values that each node stands for."""
        return math.sqrt(self.blur(epoch, name) / _BLUR)

    def founders(self, epoch: Settings) -> Array:
        """Give one founder, by moment and node."""
        spread = self.covariance(epoch, self.heritable, self.heritable)
        return np.asarray(self.young(epoch, np.zeros((1, len(self.heritable))), spread[None])[0])

    def young(self, epoch: Settings, means: Array, spreads: Array) -> Array:
        """Give one animal for each mean and covariance of breeding values."""
        count = len(self.lasting)
        choose = np.array([[a == b for b in self.heritable] for a in self.lasting], float)
        choose = choose.reshape(count, len(self.heritable))
        fixed = (
            self._spread(epoch)
            - choose @ self.covariance(epoch, self.heritable, self.heritable) @ choose.T
        )
        shared = spreads @ choose.T
        inverse = np.linalg.inv(choose @ shared + fixed)
        gaps = (self._points[:, :count] + self.centre).T - (means @ choose.T)[..., None]
        pulled = inverse @ gaps
        logs = np.log(self._yearly_weights) - np.einsum("rtn,rtn->rn", pulled, gaps) / 2
        weights = np.exp(logs - logs.max(axis=1, keepdims=True))[:, None]
        weights /= weights.sum(axis=2, keepdims=True)
        values = means[..., None] + shared @ pulled
        rest = spreads - shared @ inverse @ shared.transpose(0, 2, 1)
        products = values[:, :, None] * values[:, None] + rest[..., None]
        moments = [np.ones_like(weights), values, products.reshape(len(means), -1, self.size)]
        return np.asarray(np.concatenate(moments, axis=1) * weights)

    def renew(self, epoch: Settings, numbers: Array) -> Array:
        """Give the animals new yearly effects. Its transpose, for values, is `expect`."""
        if self.lasting_size == self.size:
            return numbers
        sums = self.by_part(numbers).sum(axis=3)
        return np.asarray(
            sums.repeat(self.size // self.lasting_size, axis=2) * self._yearly_weights
        )

    def expect(self, values: Array) -> Array:
        """Give the mean over the yearly effects to come."""
        sums = (
            (values * self._yearly_weights).reshape(len(values), self.lasting_size, -1).sum(axis=2)
        )
        return np.asarray(sums.repeat(self.size // self.lasting_size, axis=1))

    def follow(self, numbers: Array) -> Array:
        """Move the grid by whole nodes, so that it stays on a population that evolves."""
        if not (self.heritable and (weights := numbers[:, 0].sum(axis=0)).sum() > 0):
            return numbers
        weights, grid = weights / weights.sum(), numbers.reshape(*numbers.shape[:2], *self.shape)
        for axis in range(len(self.lasting)):
            steps = self._points[:, axis] / self._spacing[axis]
            self.overflows |= bool(weights[abs(steps) > 0.9 * steps.max()].sum() > 0.002)
            if abs(shift := round(weights @ steps)) > self.shape[axis] // 40:
                self.centre[axis] += shift * self._spacing[axis]
                targets = (np.arange(self.shape[axis]) - shift).clip(0, self.shape[axis] - 1)
                moved = np.tensordot(grid, np.eye(self.shape[axis])[targets], (axis + 2, 0))
                grid = np.moveaxis(moved, -1, axis + 2)
        return grid.reshape(numbers.shape)

    def shift(self, numbers: Array, leap: Array) -> Array:
        """Add a leap to every animal's breeding values, and move the grid with them."""
        by_name = dict(zip(self.heritable, leap, strict=True))
        self.centre = self.centre + [by_name.get(name, 0.0) for name in self.lasting]
        animals, sums, products = np.split(numbers, [1, 1 + leap.size], axis=1)
        later = sums + animals * leap[:, None]
        more = sums[:, :, None] * leap[:, None] + leap[:, None, None] * later[:, None]
        return np.hstack([animals, later, products + more.reshape(products.shape)])

    def genetics(self, epoch: Settings, sums: Array) -> tuple[Array, Array]:
        """Give the mean and covariance of breeding values, from moments along the last axis."""
        count, each = len(self.heritable), 1 / np.maximum(sums[..., :1], 1e-300)
        means = sums[..., 1 : 1 + count] * each
        products = (sums[..., 1 + count :] * each).reshape(*sums.shape[:-1], count, count)
        return means, products - means[..., None] * means[..., None, :]


class Breeders(Nodes):
    """This follows the multivariate breeder's equation, by class.

    Each year every class has the founders' variances anew, and keeps only its mean breeding values.
    """

    is_exact = False

    def lay_out(self, epochs: Sequence[Settings]) -> None:
        """Choose the nodes."""
        self.size, self.lasting_size = self._detail.sample, 1
        self._points = _normal_sample(self.size, len(self.felt))
        self._yearly_weights = np.full(self.size, 1 / self.size)
        self._by_epoch = {id(epoch): self._deviations(epoch) for epoch in epochs}
        self.moments, self.centre = 1 + len(self.heritable), np.zeros(len(self.heritable))

    def _deviations(self, epoch: Settings) -> tuple[Array, Array]:
        """Give each node's deviations in the traits, and in the breeding values that they imply."""
        traits = epoch["traits"]
        yearly = [0.0 if name in self.private else traits[name][_YEARLY] for name in self.felt]
        own = np.add([traits[name][_PERMANENT] for name in self.felt], yearly)
        spread = self.covariance(epoch, self.felt, self.felt) + np.diag(own)
        values, vectors = np.linalg.eigh(spread)
        nodes = self._points @ (vectors * np.sqrt(values.clip(0))) @ vectors.T
        shared = self.covariance(epoch, self.felt, self.heritable)
        return nodes, nodes @ np.linalg.pinv(spread) @ shared

    def values(self, epoch: Settings, name: str) -> Array:
        """Give a trait at each node, about the population's present mean."""
        evolved = self.centre[self.heritable.index(name)] if name in self.heritable else 0
        return np.asarray(
            epoch["traits"][name]["mean"]
            + evolved
            + self._by_epoch[id(epoch)][0][:, self.felt.index(name)]
        )

    def blur(self, epoch: Settings, name: str) -> float:
        """Give enough variance to smooth the steps between nodes."""
        trait = epoch["traits"][name]
        whole = trait[_GENETIC] + trait[_PERMANENT] + trait[_YEARLY]
        return float(max(self._private_variance(epoch, name), 0.003 * whole))

    def young(self, epoch: Settings, means: Array, spreads: Array) -> Array:
        """Give one animal for each mean. The covariances are taken to be the founders'."""
        values = means[:, :, None] + self._by_epoch[id(epoch)][1].T
        return np.concatenate([np.ones((len(means), 1, self.size)), values], axis=1) / self.size

    def renew(self, epoch: Settings, numbers: Array) -> Array:
        """Draw all the variation anew."""
        if not self.heritable:
            return super().renew(epoch, numbers)
        sums = numbers.sum(axis=2)
        self.centre = self.genetics(epoch, sums.sum(axis=0))[0]
        return np.asarray(sums[:, :1, None] * self.young(epoch, *self.genetics(epoch, sums)))

    def follow(self, numbers: Array) -> Array:
        """Leave the numbers alone, since the nodes move when they are renewed."""
        return numbers

    def shift(self, numbers: Array, leap: Array) -> Array:
        """Add a leap to every animal's breeding values."""
        return np.hstack([numbers[:, :1], numbers[:, 1:] + numbers[:, :1] * leap[:, None]])

    def genetics(self, epoch: Settings, sums: Array) -> tuple[Array, Array]:
        """Give the mean breeding values, with the founders' covariance."""
        means = sums[..., 1:] / np.maximum(sums[..., :1], 1e-300)
        spread = self.covariance(epoch, self.heritable, self.heritable)
        return means, np.broadcast_to(spread, (*sums.shape[:-1], *spread.shape))


class SampledTwins(Nodes):
    """Where nothing lasts, each of a sample of lasting parts meets each of one of yearly parts."""

    is_exact = False

    def lay_out(self, epochs: Sequence[Settings]) -> None:
        """Choose the nodes."""
        counts = len(self.lasting), len(self.axes) - len(self.lasting)
        size = self._detail.sample
        if all(counts):
            size = max(64, 2 ** math.ceil(math.log2(4 * max(counts))))
        lasting, yearly = (_normal_sample(size, count) for count in counts)
        self.lasting_size, self.size = len(lasting), len(lasting) * len(yearly)
        self._points = np.hstack(
            [lasting.repeat(len(yearly), axis=0), np.tile(yearly, (len(lasting), 1))]
        )
        self._yearly_weights = np.full(self.size, 1 / len(yearly))

    def values(self, epoch: Settings, name: str) -> Array:
        """Give a trait at each node, without any private part."""
        trait = epoch["traits"][name]
        values = np.full(self.size, trait["mean"], float)
        if name in self.lasting:
            variances, vectors = np.linalg.eigh(self._spread(epoch))
            root = (vectors * np.sqrt(variances.clip(0))) @ vectors.T
            values += self._points[:, : len(root)] @ root[self.lasting.index(name)]
        if (name, False) in self.axes:
            values += math.sqrt(trait[_YEARLY]) * self._points[:, self.axes.index((name, False))]
        return values

    blur = Breeders.blur

    def founders(self, epoch: Settings) -> Array:
        """Give one founder, who is as likely to be at any node."""
        return np.full((1, self.size), 1 / self.size)
