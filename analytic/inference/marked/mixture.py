"""This is the Cormack-Jolly-Seber likelihood with latent classes, and its exact gradient.

Given its class, a history's log probability is a sum over cells, plus the log chance of never being
seen again. The sums are one sparse product, so the cost is linear in the distinct histories.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, special

from analytic.inference.marked.fits import labels_of
from analytic.inference.marked.histories import distinct
from analytic.inference.marked.linear import Cells, LinearModel, safe_log


@dataclass(frozen=True)
class Animals:
    """This holds rows of animals: their profile, when they were seen, and how many they are."""

    profile: Any
    seen: Any
    lost: Any
    counts: Any


class Mixture:
    """This is a mixture's likelihood. Arrays of cells have the axes profile, interval and class."""

    def __init__(
        self,
        cells: Cells,
        survival: LinearModel,
        detection: LinearModel,
        classes: list[str],
        animals: Animals,
    ) -> None:
        self.cells, self.parts, self.classes = cells, [survival, detection], classes
        self.size = survival.size + detection.size + len(classes) - 1
        self.in_order = True
        """If this is true, the classes may be taken to fall in detection from first to last."""
        lost = animals.lost & ~animals.seen[:, -1]
        keys = np.column_stack([animals.profile, lost, np.packbits(animals.seen, axis=1)])
        firsts, self.history_of_row = distinct(keys)
        counts = np.bincount(self.history_of_row, animals.counts)
        self.animals = Animals(animals.profile[firsts], animals.seen[firsts], lost[firsts], counts)
        self._tally = self._tally_cells()
        self._tally_back = self._tally.T.tocsr()

    def with_animals(self, animals: Animals) -> "Mixture":
        """Give the same model, for other data of the same profiles."""
        return Mixture(self.cells, self.parts[0], self.parts[1], self.classes, animals)

    def split(self, free: Any) -> list[Any]:
        """Split the parameters into those of survival, of detection and of the shares."""
        survival_end = self.parts[0].size
        detection_end = survival_end + self.parts[1].size
        return [free[:survival_end], free[survival_end:detection_end], free[detection_end:]]

    def chances(self, free: Any) -> tuple[Any, Any, Any]:
        """Give survival over each interval, detection at its end, and the classes' shares."""
        logs = self._logs(free)
        return np.exp(logs[0]), np.exp(logs[1]), np.exp(logs[-1])

    def evaluate(self, free: Any) -> tuple[float, Any]:
        """Give minus the log likelihood, and its gradient."""
        joint, (alive, die, seen, unseen, vanish, shares) = self._joint(free)
        total, weights = _log_sum(joint)
        weights *= self.animals.counts[:, None]
        lived, sighted, overlooked, last = (self._tally_back @ weights).reshape(4, *alive.shape)
        # `pull` is the slope in the chance of vanishing. It passes forward from each release.
        pull, onward = last / np.maximum(vanish[:, :-1], 1e-200), alive * unseen
        for t in range(1, pull.shape[1]):
            pull[:, t] += pull[:, t - 1] * onward[:, t - 1]
        by_log_survival = lived + pull * (onward * vanish[:, 1:] - alive)
        slopes = (
            self.parts[0].gradient(by_log_survival * self.cells.intervals[:, None] * die),
            self.parts[1].gradient(
                sighted * unseen - seen * (overlooked + pull * onward * vanish[:, 1:])
            ),
            (weights.sum(axis=0) - self.animals.counts.sum() * shares)[1:],
        )
        return float(-self.animals.counts @ total), -np.concatenate(slopes)

    def log_probabilities(self, free: Any) -> Any:
        """Give the log probability of each distinct history."""
        return _log_sum(self._joint(free)[0])[0]

    def possible(self, rng: np.random.Generator) -> Callable[[Any], Any]:
        """Make a function for the log probabilities of many histories that these animals could
        have.
        """
        profiles, occasions = self.cells.profiles, np.arange(len(self.cells.intervals) + 1)
        profile = np.resize(np.arange(len(profiles.first)), len(profiles.first) + 50 * self.size)
        first = profiles.first[profile][:, None]
        seen = rng.random((profile.size, occasions.size)) < rng.uniform(0.3, 1.2, (profile.size, 1))
        seen &= (
            (occasions > first)
            & (occasions <= rng.integers(first, occasions.size))
            & ~profiles.missed[profile]
        )
        none_lost = np.zeros(profile.size, bool)
        animals = Animals(profile, seen | (occasions == first), none_lost, np.ones(profile.size))
        made_up = self.with_animals(animals).log_probabilities
        return lambda free: np.concatenate([made_up(free), self.log_probabilities(free)])

    def class_probabilities(self, free: Any) -> Any:
        """Give the probability of each class, for each row of the data."""
        return _log_sum(self._joint(free)[0])[1][self.history_of_row]

    def start(self, rng: np.random.Generator) -> Any:
        """Draw parameters at random, about a level of its own for each class."""
        count = len(self.classes)
        detection = rng.normal(0, 1.2, count)
        if self.in_order:
            detection = np.sort(detection)[::-1]
        survival = rng.normal(1.5, 0.7, count)
        free = []
        for part, levels in zip(self.parts, (survival, detection), strict=True):
            if "class" in part.rows:
                level = levels[part.rows["class"].cat.codes]
            else:
                level = levels[count // 2]
            free.append(part.nearest(level + rng.normal(0, 0.5, len(part.rows))))
        return np.concatenate([*free, rng.normal(0, 0.5, count - 1)])

    def labels(self) -> pd.DataFrame:
        """Label survival, detection, and then the shares of a mixture."""
        tables = {part.name: part.rows for part in self.parts}
        if len(self.classes) > 1:
            tables["class_share"] = pd.DataFrame({"class": self.classes})
        return labels_of(tables)

    def logits(self, free: Any) -> Any:
        """Give the logit of each probability, in the order of the labels."""
        *own, shares = self.split(free)
        logits = [np.subtract(*p.logs(x))[:-1] for p, x in zip(self.parts, own, strict=True)]
        shares = np.append(0.0, shares)
        if shares.size > 1:
            others = [special.logsumexp(np.delete(shares, k)) for k in range(shares.size)]
            logits.append(shares - others)
        return np.concatenate(logits)

    def _logs(self, free: Any) -> tuple[Any, Any, Any, Any, Any]:
        survival, detection = self.parts
        of_survival, of_detection, shares = self.split(free)
        lives, dies = (logs[survival.row_of_cell] for logs in survival.logs(of_survival))
        seen, unseen = (logs[detection.row_of_cell] for logs in detection.logs(of_detection))
        shares = np.append(0.0, shares)
        return (
            lives * self.cells.intervals[:, None],
            seen,
            unseen,
            dies,
            shares - np.logaddexp.reduce(shares),
        )

    def _joint(self, free: Any) -> tuple[Any, tuple[Any, ...]]:
        """Give the log probability of each history and class, and what the gradient needs."""
        logs = self._logs(free)
        alive, seen, unseen, die, shares = map(np.exp, logs)
        dead, onward = -np.expm1(logs[0]), alive * unseen
        vanish = np.ones((alive.shape[0], alive.shape[1] + 1, alive.shape[2]))
        for t in reversed(range(alive.shape[1])):
            vanish[:, t] = dead[:, t] + onward[:, t] * vanish[:, t + 1]
        terms = np.concatenate([*logs[:3], safe_log(vanish[:, :-1])]).reshape(-1, shares.size)
        return self._tally @ terms + logs[-1], (alive, die, seen, unseen, vanish, shares)

    def _tally_cells(self) -> Any:
        """Mark the cells that each history lived through, was seen in, missed, and ended in."""
        animals, profiles = self.animals, self.cells.profiles
        steps = np.arange(len(self.cells.intervals))
        last = (steps.size - animals.seen[:, ::-1].argmax(axis=1))[:, None]
        lived = (steps >= profiles.first[animals.profile][:, None]) & (steps < last)
        kinds = (
            lived,
            lived & animals.seen[:, 1:],
            lived & ~animals.seen[:, 1:],
            (steps == last) & ~animals.lost[:, None],
        )
        row, kind, step = np.nonzero(np.stack(kinds, axis=1))
        column = (kind * len(profiles.first) + animals.profile[row]) * steps.size + step
        shape = len(animals.profile), len(kinds) * len(profiles.first) * steps.size
        return sparse.csr_array((np.ones(row.size), (row, column)), shape)


def _log_sum(joint: Any) -> tuple[Any, Any]:
    """Give the log of each row's sum of exponentials, and each entry's share of that sum."""
    top = functools.reduce(np.maximum, joint.T)
    scaled = np.exp(joint - top[:, None])
    total = scaled @ np.ones(joint.shape[1])
    return top + np.log(total), scaled / total[:, None]
