"""This does approximate Bayesian computation, for a uniform prior on the unit cube.

Each round simulates in a box, boils the summaries down to one prediction for each parameter, keeps
the simulations whose predictions are nearest to the data's, and corrects them by regression for the
distance that is left. The next box is drawn generously around the result. Within a box the prior
is still uniform, so no weights are needed.

pyABC and ELFI are not used: each brings some thirty more packages and its own seeding, and ours
must give the same bytes on any workers.
"""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import spatial, special
from scipy.stats import qmc

Array = NDArray[np.float64]
Simulate = Callable[[Array, int], Array]
"""This takes points of the cube and the round's number, and gives each point a row of summaries."""

FEWEST_SIMULATIONS = 200
_ROUNDS = (0.25, 0.25, 0.5)
"""These are the shares of the simulations that the rounds get."""
_KEPT_SHARE = 0.25
_FEWEST_KEPT = 30
_MARGIN, _LEAST_MARGIN = 0.3, 0.02
"""The next box reaches beyond the draws by a share of their range plus a share of the last box."""
_EDGE = 1e-9
_MOST_COMPARED = 5000
_NEIGHBOURS = 5


@dataclass(frozen=True)
class Posterior:
    """This holds equally weighted draws, and says whether the model can give such data at all."""

    draws: Array
    kept: NDArray[np.intp]
    """These are the simulations behind the draws, numbered through all rounds."""
    fit: float
    """This is the share of simulations that lie further from the others than the data do."""


def approximate_posterior(
    simulate: Simulate, observed: Array, dimensions: int, simulations: int, seed: int
) -> Posterior:
    """Approximate the posterior, given the `observed` summaries."""
    rng = np.random.default_rng(seed)
    low, high = np.zeros(dimensions), np.ones(dimensions)
    points, summaries = np.empty((0, dimensions)), np.empty((0, observed.size))
    for number, share in enumerate(_ROUNDS):
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The balance properties")
            fresh = qmc.Sobol(dimensions, rng=rng).random(round(share * simulations))
        fresh = low + (high - low) * fresh
        points = np.vstack([points, fresh])
        summaries = np.vstack([summaries, simulate(fresh, number)])
        inside = np.flatnonzero(((points >= low) & (points <= high)).all(axis=1))
        scaled, target = _standardised(summaries[inside], observed)
        draws, kept = _nearest_adjusted(points[inside], scaled, target, low, high, rng)
        reach = _MARGIN * np.ptp(draws, axis=0) + _LEAST_MARGIN * (high - low)
        low = np.maximum(draws.min(axis=0) - reach, low)
        high = np.minimum(draws.max(axis=0) + reach, high)
    return Posterior(draws, inside[kept], _typicality(scaled, target))


def _standardised(summaries: Array, observed: Array) -> tuple[Array, Array]:
    """Standardise the simulated and the observed summaries by the simulated ones.

    A summary that never varies gets a tiny scale, so that data which differ in it stand out.
    """
    centre, scale = summaries.mean(axis=0), np.maximum(summaries.std(axis=0), 1e-6)
    return (summaries - centre) / scale, (observed - centre) / scale


def _nearest_adjusted(
    points: Array, scaled: Array, target: Array, low: Array, high: Array, rng: np.random.Generator
) -> tuple[Array, NDArray[np.intp]]:
    shares = (points - low) / (high - low)
    predicted, aim = _predictions(scaled, target, shares)
    aim = np.clip(aim, predicted.min(axis=0), predicted.max(axis=0))  # Never extrapolate.
    gaps = (predicted - aim) / np.maximum((predicted - shares).std(axis=0), _EDGE)
    count = max(round(_KEPT_SHARE * len(points)), _FEWEST_KEPT + 3 * points.shape[1])
    kept = np.lexsort((rng.random(len(points)), np.square(gaps).sum(axis=1).round(9)))[:count]
    # On the probit scale a correction cannot leave the box.
    scores = special.ndtri(np.clip(shares[kept], _EDGE, 1 - _EDGE))
    design = np.column_stack([np.ones(kept.size), gaps[kept]])
    inverse = np.linalg.pinv(design, 1e-8)
    fitted, leverage = inverse @ scores, np.einsum("ij,ji->i", design, inverse)
    errors = (scores - design @ fitted) / np.maximum(1 - leverage, 0.1)[:, None]
    return low + (high - low) * special.ndtr(fitted[0] + errors), kept


def _predictions(scaled: Array, target: Array, values: Array) -> tuple[Array, Array]:
    """Predict each parameter from the summaries by ridge regression, in simulations and data.

    Each simulation is predicted without itself, as the data are: otherwise its prediction would be
    too good, and the posterior too narrow.
    """
    left, sizes, right = np.linalg.svd(scaled, full_matrices=False)
    centred, count = values - values.mean(axis=0), len(values)
    least = np.full(values.shape[1], np.inf)
    predicted, aim = np.zeros_like(values), np.zeros(values.shape[1])
    for penalty in count * np.logspace(-8, 2, 21):
        shrink = sizes**2 / (sizes**2 + penalty)
        leverage = np.minimum(left**2 @ shrink, 1 - 1 / count)[:, None]
        errors = (centred - left * shrink @ (left.T @ centred)) / (1 - leverage)
        loss = np.square(errors).sum(axis=0)
        better = loss < least
        least[better] = loss[better]
        predicted[:, better] = (centred - errors)[:, better]
        weights = right.T * (sizes / (sizes**2 + penalty)) @ (left.T @ centred)
        aim[better] = (target @ weights)[better]
    return predicted + values.mean(axis=0), aim + values.mean(axis=0)


def _typicality(scaled: Array, target: Array) -> float:
    tree = spatial.KDTree(scaled[:_MOST_COMPARED])
    # A simulation's nearest neighbour is itself, and is left out.
    simulated = tree.query(tree.data, _NEIGHBOURS + 1)[0][:, 1:].mean(axis=1)
    observed = tree.query(target, _NEIGHBOURS)[0].mean()
    return float((np.sum(simulated >= observed) + 1) / (simulated.size + 1))
