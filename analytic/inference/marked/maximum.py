"""This maximises a likelihood from many starts, with a strict test of convergence."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar, cast

import numpy as np
from scipy import optimize
from threadpoolctl import ThreadpoolController

from analytic.inference.errors import FitError, NotConvergedError
from analytic.inference.marked.linear import NEVER

_PULL, _LAST_PULL = 0.02, 2e-5
"""The search draws each parameter gently to 0, so that none sticks on the flat end of a logit.
Only Newton's short steps, at the end, go without."""
_CONTENDING = 6.0
"""A start is searched further if it ends within this much log likelihood of the best."""
_FLAT = 1e-6
"""This is the least curvature that is told from none."""
_NEWTON_STEPS = 40
_SETTLED = 1e-9
_CONVERGED = 1e-4
_SAME_DEVIANCE = 0.01
_MANY_PARAMETERS = 60
_TYPICAL_POINTS = 3
_THREADS = ThreadpoolController()
"""On matrices this small, BLAS threads cost far more than they save."""
_NOT_CONVERGED = (
    "the fit did not converge: a coefficient may be running to infinity; "
    "try a simpler model, or more starts"
)
F = TypeVar("F", bound=Callable[..., Any])


def _on_one_thread(function: F) -> F:
    return cast(F, _THREADS.wrap(limits=1)(function))


class Likelihood(Protocol):
    """A likelihood is a model with its data."""

    size: int

    def evaluate(self, free: Any) -> tuple[float, Any]:
        """Give minus the log likelihood, and its gradient."""

    def start(self, rng: np.random.Generator) -> Any:
        """Draw parameters at random, away from the boundaries."""


@dataclass(frozen=True)
class Maximum:
    """This is the best point that any start reached."""

    free: Any
    deviance: float
    found_by: int
    """This many starts ended there."""


def maximise(model: Likelihood, starts: int, rng: np.random.Generator) -> Maximum:
    """Search from many starts, and raise an error unless the best point is a maximum."""
    if not 1 <= starts <= 10_000:
        raise FitError(f"starts must be from 1 to 10,000, not {starts}")
    if not model.size:
        return Maximum(np.empty(0), 2 * model.evaluate(np.empty(0))[0], starts)
    ends = sorted((descend(model, model.start(rng)) for _ in range(starts)), key=lambda e: e[0])
    freed: list[tuple[float, Any]] = []
    for index, (value, free) in enumerate(ends):
        if value < ends[0][0] + _CONTENDING:
            repeated = index > 0 and value - ends[index - 1][0] < 1e-4
            freed.append(freed[-1] if repeated else settle(model, free))
    # A maximum far out on a boundary can hide from the first pull.
    freed += [settle(model, 2 * model.start(rng)) for _ in range(starts // 4)]
    value, free = min(freed, key=lambda end: end[0])
    found_by = sum(2 * (other - value) < _SAME_DEVIANCE for other, _ in freed)
    value, free = _newton(model, value, free)
    return Maximum(free, 2 * value, found_by)


def settle(model: Likelihood, start: Any) -> tuple[float, Any]:
    """Go from near a minimum to within about 0.001 of it, and give the value and the point."""
    free = descend(model, start, _LAST_PULL)[1]
    return model.evaluate(free)[0], free


def descend(model: Likelihood, start: Any, pull: float = _PULL) -> tuple[float, Any]:
    """Give the lowest value that a quasi-Newton search reaches, and the point where it does."""

    def pulled(free: Any) -> tuple[float, Any]:
        value, slope = model.evaluate(free)
        return value + pull * free @ free / 2, slope + pull * free

    options = {
        "maxcor": 30,
        "maxiter": 2000,
        "ftol": 1e-10 if pull >= _PULL else 1e-13,
        "gtol": 1e-6,
    }
    with _THREADS.limit(limits=1):
        end = optimize.minimize(pulled, start, jac=True, method="L-BFGS-B", options=options)
    return float(end.fun) if np.isfinite(end.fun) else np.inf, end.x


@_on_one_thread
def covariance(model: Likelihood, free: Any) -> Any:
    """Invert the curvature. A flat direction gets a huge variance, not an infinite one."""
    values, vectors = np.linalg.eigh(_curvature(model, free))
    return vectors / np.maximum(values, _FLAT) @ vectors.T


@_on_one_thread
def unseen_directions(
    model: Likelihood, outcomes: Callable[[Any], Any], rng: np.random.Generator
) -> tuple[Any, Any]:
    """Give a typical point, and the directions there in which none of the `outcomes` changes.

    `outcomes` gives log probabilities.

    Being away from the maximum, this counts a parameter on a boundary as estimable.
    """
    best = np.empty(0), np.eye(model.size)
    if not model.size:
        return best
    for _ in range(_TYPICAL_POINTS):
        point = model.start(rng)
        slopes = jacobian(outcomes, point)[outcomes(point) > NEVER / 1e3]
        slopes = np.vstack([slopes, np.zeros((model.size, model.size))])
        _, sizes, directions = np.linalg.svd(np.linalg.qr(slopes, mode="r"))
        unseen = directions[sizes <= 1e-8 * max(sizes[0], 1)].T
        if unseen.shape[1] <= best[1].shape[1]:
            best = point, unseen
        if not unseen.size:
            break
    return best


def jacobian(function: Callable[[Any], Any], at: Any, step: float = 1e-4) -> Any:
    """Give a function's slopes by central differences, with a column for each parameter."""
    columns = [(function(at + d) - function(at - d)) / (2 * step) for d in step * np.eye(at.size)]
    return np.column_stack(columns) if columns else np.empty((np.size(function(at)), 0))


def _curvature(model: Likelihood, free: Any) -> Any:
    slopes = jacobian(lambda point: model.evaluate(point)[1], free, 1e-5)
    return (slopes + slopes.T) / 2


def _onward(model: Likelihood, value: float, free: Any, axes: Any) -> tuple[float, Any]:
    """Search on with the last curvature, as each new one costs two gradients for each parameter.

    Newton's steps alone take a probability to its boundary by only one logit at a time.
    """

    def scaled(scores: Any) -> tuple[float, Any]:
        own, slope = model.evaluate(free + axes @ scores)
        return own, slope @ axes

    options = {"maxcor": 30, "maxiter": model.size, "ftol": 1e-15, "gtol": 1e-6}
    end = optimize.minimize(
        scaled, np.zeros(model.size), jac=True, method="L-BFGS-B", options=options
    )
    return (float(end.fun), free + axes @ end.x) if end.fun < value else (value, free)


@_on_one_thread
def _newton(model: Likelihood, value: float, free: Any) -> tuple[float, Any]:
    """Finish with Newton's steps, and leave a saddle along its falling direction."""
    if not np.isfinite(value):
        raise NotConvergedError(_NOT_CONVERGED)
    gain = bend = np.inf
    for _ in range(_NEWTON_STEPS):
        slope = model.evaluate(free)[1]
        values, vectors = np.linalg.eigh(_curvature(model, free))
        step = -vectors @ (vectors.T @ slope / np.maximum(np.abs(values), _FLAT))
        gain, bend = -slope @ step, -values[0] - 1e-9 * values[-1]
        if bend > _CONVERGED:
            step -= np.copysign(1, slope @ vectors[:, 0]) * vectors[:, 0]
        elif gain < _SETTLED:
            break
        step /= max(np.abs(step).max() / 3, 1)
        trials = ((model.evaluate(free + step / 2**k)[0], k) for k in range(20))
        lower, halvings = next((trial for trial in trials if trial[0] < value), (value, None))
        if halvings is None:
            break
        value, free = lower, free + step / 2**halvings
        if model.size > _MANY_PARAMETERS:
            value, free = _onward(
                model, value, free, vectors / np.maximum(np.abs(values), _FLAT) ** 0.5
            )
    if not (gain < _CONVERGED and bend < 100 * _CONVERGED):
        raise NotConvergedError(_NOT_CONVERGED)
    return value, free
