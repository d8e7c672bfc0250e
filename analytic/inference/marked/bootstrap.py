"""This tests the fit of a mark-recapture model by a parametric bootstrap."""

from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np
from scipy import special

from analytic.inference.errors import FitError
from analytic.inference.marked.fits import Fit
from analytic.inference.marked.maximum import descend, settle
from analytic.inference.marked.mixture import Animals, Mixture

_MOST_ANIMALS = 2_000_000
_CERTAIN = 300.0
"""A logit so large leaves the other classes no share."""


@dataclass(frozen=True)
class GoodnessOfFit:
    """This holds the result of a bootstrap test.

    Deviances here are from the saturated model, which gives each history its own frequency.
    """

    observed: float
    simulated: Any
    p_value: float
    """This is the chance of so large a deviance if the model is true."""
    c_hat: float
    """This is the observed deviance over the mean of the simulated ones."""


def goodness_of_fit(
    fit: Fit,
    replicates: int = 200,
    seed: int = 0,
    progress: Callable[[int, int], None] | None = None,
) -> GoodnessOfFit:
    """Simulate the same releases from a `fit_cmr` model, and fit it to each data set again."""
    model = _checked(fit, replicates)
    rng, simulated = np.random.default_rng(seed), np.empty(replicates)
    for index in range(replicates):
        other = model.with_animals(simulate(model, fit._free, rng))
        least = other.evaluate(fit._free)[0]
        if model.size:  # The pull brings a parameter back from a boundary.
            least = min(settle(other, descend(other, fit._free)[1])[0], least)
        simulated[index] = _from_saturated(other.animals, 2 * least)
        if progress:
            progress(index + 1, replicates)
    return _judged(_from_saturated(model.animals, fit.deviance), simulated)


class _FixedClasses:
    """This is a mixture's survival and detection, for animals whose classes are taken as known."""

    def __init__(self, model: Mixture, animals: Sequence[Animals]) -> None:
        sure = _CERTAIN * np.eye(len(animals))
        self.groups = [
            (model.with_animals(own), (logits - logits[0])[1:])
            for own, logits in zip(animals, sure, strict=True)
            if own.counts.size
        ]
        self.size = model.size - len(animals) + 1

    def evaluate(self, free: Any) -> tuple[float, Any]:
        parts = [group.evaluate(np.append(free, shares)) for group, shares in self.groups]
        return sum(value for value, _ in parts), sum(slope[: self.size] for _, slope in parts)

    def start(self, rng: np.random.Generator) -> Any:
        return self.groups[0][0].start(rng)[: self.size]

    def fitted(self, start: Any) -> tuple[float, Any]:
        """Give the fitted deviance from each group's saturated model, and the parameters."""
        value, free = settle(self, descend(self, start)[1])
        return 2 * value + sum(_from_saturated(g.animals, 0) for g, _ in self.groups), free


def goodness_by_class(fit: Fit, replicates: int = 200, seed: int = 0) -> GoodnessOfFit:
    """Test the fit with each animal fixed in its likeliest class (Reid et al. 2020, Table S4A)."""
    model, rng = _checked(fit, replicates), np.random.default_rng(seed)
    real, classes = model.animals, range(len(model.classes))
    likeliest = np.zeros(real.counts.size, int)
    likeliest[model.history_of_row] = model.class_probabilities(fit._free).argmax(axis=1)
    groups = [Animals(*(x[likeliest == k] for x in astuple(real))) for k in classes]
    fixed = _FixedClasses(model, groups)
    observed, free = fixed.fitted(fit._free[: fixed.size])
    simulated = np.empty(replicates)
    for index in range(replicates):
        drawn = iter([simulate(g, np.append(free, shares), rng) for g, shares in fixed.groups])
        animals = [next(drawn) if own.counts.size else own for own in groups]
        simulated[index] = _FixedClasses(model, animals).fitted(free)[0]
    return _judged(observed, simulated)


def _checked(fit: Fit, replicates: int) -> Mixture:
    if not isinstance(model := fit._likelihood, Mixture):
        raise FitError("the bootstrap is for the models of fit_cmr")
    if not 19 <= replicates <= 100_000:
        raise FitError(f"the bootstrap takes from 19 to 100,000 replicates, not {replicates}")
    if model.animals.counts.sum() > _MOST_ANIMALS:
        raise FitError(f"the bootstrap takes at most {_MOST_ANIMALS:,} animals")
    return model


def _judged(observed: float, simulated: Any) -> GoodnessOfFit:
    if simulated.mean() < 1e-3:
        raise FitError("the model is saturated, so its fit cannot be tested")
    p_value = (np.sum(simulated >= observed) + 1) / (simulated.size + 1)
    return GoodnessOfFit(observed, simulated, float(p_value), float(observed / simulated.mean()))


def simulate(model: Mixture, free: Any, rng: np.random.Generator) -> Animals:
    """Simulate animals that are marked as the real ones were.

    Captured ones are lost at each occasion's real rate.
    """
    survival, detection, shares = model.chances(free)
    profile = np.repeat(model.animals.profile, model.animals.counts.astype(int))
    kind = rng.choice(shares.size, profile.size, p=shares)
    first = model.cells.profiles.first[profile]
    losses, captures = _losses(model.animals)
    seen = first[:, None] == np.arange(captures.size)
    alive, lost = np.zeros(profile.size, bool), np.zeros(profile.size, bool)
    for t in range(captures.size - 1):
        draws = rng.random((3, profile.size))
        lost |= seen[:, t] & (draws[0] * max(captures[t], 1) < losses[t])
        alive = (alive | seen[:, t]) & ~lost & (draws[1] < survival[profile, t, kind])
        seen[:, t + 1] |= alive & (draws[2] < detection[profile, t, kind])
    return Animals(profile, seen, lost, np.ones(profile.size))


def _losses(animals: Animals) -> tuple[Any, Any]:
    """Count the animals that were lost and those that were captured, by occasion."""
    occasions = animals.seen.shape[1]
    last = occasions - 1 - animals.seen[:, ::-1].argmax(axis=1)
    losses = np.bincount(last, animals.counts * animals.lost, occasions)
    return losses, animals.counts @ animals.seen


def _from_saturated(animals: Animals, deviance: float) -> float:
    """Give the deviance from the saturated model.

    That model also explains the losses, so their part is added to the fitted one's.
    """

    def entropy(parts: Any, wholes: Any) -> float:
        return float(-2 * special.xlogy(parts, parts / np.maximum(wholes, 1)).sum())

    losses, captures = _losses(animals)
    marked = np.bincount(animals.profile, animals.counts)[animals.profile]
    of_losses = entropy(losses, captures) + entropy(captures - losses, captures)
    return deviance + of_losses - entropy(animals.counts, marked)
