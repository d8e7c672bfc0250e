"""In the Arnason-Schwarz model an animal survives in its state, moves, and may then be seen.

A history falls into independent legs, each from a release to the next sighting or to none. So once
the legs are counted, the cost does not depend on the number of animals.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from analytic.inference.errors import FitError
from analytic.inference.marked.fits import Fit, check_c_hat, described, labels_of
from analytic.inference.marked.formulas import Fixed, Formula
from analytic.inference.marked.histories import Histories, distinct
from analytic.inference.marked.linear import NEVER, OF_TIME, Cells, LinearModel, safe_log
from analytic.inference.marked.maximum import maximise

_MOST_STATES, _MOST_LEGS = 12, 50_000_000
_STARTS = 10


def fit_multistate(
    data: pd.DataFrame,
    *,
    survival: str = "~state",
    detection: str = "~state",
    transition: str = "~state:to",
    fixed: Sequence[str] = (),
    intervals: Sequence[float] | None = None,
    age_classes: Sequence[float] | None = None,
    c_hat: float = 1.0,
    starts: int | None = None,
    seed: int = 0,
) -> Fit:
    """Fit survival, detection and movement by state. The arguments are as for `fit_cmr`.

    `transition` is a formula for the multinomial logit of moving from `state` to `to`, against
    staying. A transition can be fixed only to 0, and is for one interval whatever its length.
    """
    check_c_hat(c_hat)
    histories = Histories.of(data, intervals)
    if len(histories.states) > _MOST_STATES:
        raise FitError(
            f"the histories have {len(histories.states)} states, over the limit of {_MOST_STATES}"
        )
    known = list(dict.fromkeys([*OF_TIME, "state", "to", *histories.covariates]))
    texts = {"survival": survival, "detection": detection, "transition": transition}
    formulas = {name: Formula.parse(text, known) for name, text in texts.items()}
    fixes = [Fixed.parse(text, list(texts), known) for text in fixed]
    used = [variable for formula in formulas.values() for variable in formula.variables]
    used += [variable for fix in fixes for variable in fix.where]
    cells = Cells(histories, used, dict.fromkeys(("state", "to"), histories.states), age_classes)
    parts = []
    for name, formula in formulas.items():
        factors = ["state", "to"] if name == "transition" else ["state"]
        parts.append(LinearModel.of(name, formula, fixes, cells, factors))
    moves = parts[2]
    stays = moves.rows["state"].astype(str) == moves.rows["to"].astype(str)
    if (moves.fixed > 0).any() or (stays & (moves.fixed == 0)).any():
        raise FitError("a transition can be fixed only to 0, and only between different states")
    model = Multistate(cells, parts, histories)
    rng = np.random.default_rng(seed)
    impossible = model.log_probabilities(model.start(rng))[model.leg_of_release] < NEVER / 2
    if impossible.any():
        row = data.index[model.row_of_release[impossible.argmax()]]
        raise FitError("the fixed values make this history impossible", row)
    if starts is None:
        starts = _STARTS
    best = maximise(model, starts, rng)
    return Fit(
        model=", ".join(f"{name} {formula.text}" for name, formula in formulas.items()),
        sample_size=histories.releases,
        **described(model, best, starts, c_hat, rng),
    )


class Multistate:
    """This is the likelihood of a multistate model.

    An origin is a profile, an occasion and a state from which some animal was released.
    """

    def __init__(self, cells: Cells, parts: list[LinearModel], histories: Histories) -> None:
        self.parts, self._gaps = parts, cells.intervals[:, None]
        self.size = sum(part.size for part in parts)
        steps, states = len(cells.intervals), len(histories.states)
        row, when = np.nonzero(histories.codes >= 0)
        state, again = histories.codes[row, when], np.append(row[1:] == row[:-1], False)
        # A leg ends in one of `steps` times `states` sightings, or after those in none.
        end = np.where(again, (np.roll(when, -1) - 1) * states + np.roll(state, -1), steps * states)
        released = again | ((when < steps) & ~histories.lost[row])
        if not released.any():
            raise FitError("no animal was released before the last occasion")
        self.row_of_release = row[released]
        keys = np.column_stack([cells.profiles.of_row[row], when, state])[released]
        firsts, origin = distinct(keys)
        if firsts.size * steps * states**2 > _MOST_LEGS:
            raise FitError("the model has too many kinds of release: round the covariates")
        self._profile, self._when, self._state = keys[firsts].T
        self._legs, self.leg_of_release = np.unique(
            origin * (steps * states + 1) + end[released], return_inverse=True
        )
        self._counts = np.bincount(self.leg_of_release, histories.counts[self.row_of_release])

    def evaluate(self, free: Any) -> tuple[float, Any]:
        """Give minus the log likelihood, and its gradient by running the recursion backwards."""
        alive, die, moves, seen = chances = self._chances(free)
        ends, leaving, arriving = self._forward(*chances)
        found = ends.ravel()[self._legs]
        pull = np.zeros(ends.shape)
        pull.ravel()[self._legs] = self._counts / np.maximum(found, 1e-200)
        never, sighted = pull[:, -1:], pull[:, :-1].reshape(arriving.shape)
        by_alive, by_moves, by_seen = (np.zeros(x.shape) for x in (alive, moves, seen))
        later = np.broadcast_to(never, leaving[:, 0].shape)
        for t in reversed(range(alive.shape[1])):
            at = self._profile, t
            arrival = sighted[:, t] * seen[at] + later * (1 - seen[at])
            survivor = np.einsum("ors,os->or", moves[at], arrival)
            np.add.at(by_seen[:, t], self._profile, arriving[:, t] * (sighted[:, t] - later))
            np.add.at(
                by_moves[:, t],
                self._profile,
                (leaving[:, t] * alive[at])[..., None] * arrival[:, None],
            )
            np.add.at(by_alive[:, t], self._profile, leaving[:, t] * (survivor - never))
            later = alive[at] * survivor + (1 - alive[at]) * never
        by_logits = (
            by_alive * alive * self._gaps * die,
            by_seen * seen * (1 - seen),
            moves * (by_moves - (by_moves * moves).sum(axis=-1, keepdims=True)),
        )
        slopes = [part.gradient(by) for part, by in zip(self.parts, by_logits, strict=True)]
        return float(-self._counts @ safe_log(found)), -np.concatenate(slopes)

    def log_probabilities(self, free: Any) -> Any:
        """Give the log probability of each distinct leg."""
        return safe_log(self._forward(*self._chances(free))[0].ravel()[self._legs])

    def possible(self, rng: np.random.Generator) -> Callable[[Any], Any]:
        """Make a function that gives the log probability of every end of every release."""
        return lambda free: safe_log(self._forward(*self._chances(free))[0].ravel())

    def start(self, rng: np.random.Generator) -> Any:
        """Draw parameters at random, such that most animals survive and stay."""
        levels = zip(self.parts, (1.0, 0.0, -1.5), strict=True)
        return np.concatenate(
            [p.nearest(rng.normal(level, 0.8, len(p.rows))) for p, level in levels]
        )

    def labels(self) -> pd.DataFrame:
        """Label survival, detection and then the transitions."""
        return labels_of({part.name: part.rows for part in self.parts})

    def logits(self, free: Any) -> Any:
        """Give the logit of each probability, in the order of the labels."""
        own, moves = self._split(free), self.parts[2]
        logits = [np.subtract(*p.logs(x))[:-1] for p, x in zip(self.parts[:2], own, strict=False)]
        # The rows of one set of transitions are together, in the order of `to`.
        scores = self._scores(own[2])[:-1].reshape(-1, moves.row_of_cell.shape[-1])
        others = np.where(np.eye(scores.shape[1], dtype=bool), NEVER, scores[:, None, :])
        return np.concatenate(
            [*logits, np.clip(scores - special.logsumexp(others, axis=2), -700, 700).ravel()]
        )

    def _split(self, free: Any) -> list[Any]:
        return np.split(free, np.cumsum([part.size for part in self.parts[:2]]))

    def _scores(self, free: Any) -> Any:
        return np.append(np.where(self.parts[2].fixed == 0, NEVER, self.parts[2].matrix @ free), 0)

    def _chances(self, free: Any) -> tuple[Any, Any, Any, Any]:
        survival, detection, moves = self.parts
        own = self._split(free)
        lives, dies = (logs[survival.row_of_cell] for logs in survival.logs(own[0]))
        seen = np.exp(detection.logs(own[1])[0])[detection.row_of_cell]
        moving = special.softmax(self._scores(own[2])[moves.row_of_cell], axis=-1)
        return np.exp(lives * self._gaps), np.exp(dies), moving, seen

    def _forward(self, alive: Any, die: Any, moves: Any, seen: Any) -> tuple[Any, Any, Any]:
        """Give each origin's chance of each end, and of being unseen before and after each step."""
        origins = np.arange(self._when.size)
        _, steps, states = alive.shape
        leaving, arriving = np.zeros((2, origins.size, steps, states))
        leaving[origins, self._when, self._state] = 1
        unseen = np.zeros((origins.size, states))
        for t in range(steps):
            at = self._profile, t
            leaving[:, t] += unseen
            arriving[:, t] = np.einsum("or,ors->os", leaving[:, t] * alive[at], moves[at])
            unseen = arriving[:, t] * (1 - seen[at])
        never = (leaving * (1 - alive[self._profile])).sum(axis=(1, 2)) + unseen.sum(axis=1)
        sighted = (arriving * seen[self._profile]).reshape(origins.size, -1)
        return np.column_stack([sighted, never]), leaving, arriving
