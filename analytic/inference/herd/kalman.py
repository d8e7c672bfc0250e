"""This gives the likelihood of a herd's parameters, with its yearly numbers summed out.

An extended Kalman filter does that sum, so only the parameters are sampled. The data are
arguments, so one compilation serves a whole hindcast.

A herd's size is lognormal, and its structure normal. So each update moves the size by a factor,
which a fall to a fifth between two counts could not take below 0.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import linalg, special

from analytic.inference.herd.batches import in_batches
from analytic.inference.herd.near_normal import CHAINS
from analytic.inference.herd.priors import MALES, START, value_of
from analytic.inference.herd.surveys import COUNT, bag_columns, kinds_of_columns
from analytic.inference.herd.year import Row, Steps, Year, positive
from analytic.theory.lifecycle.states import Settings

_BATCH = 20
_START_CV = 0.3
"""Each class of the first year's herd varies this much about the scenario's own structure."""
_FREE = 25.0
"""This is the variance of what the logs of a sample's columns share, which tells nothing."""
_MISTAKEN = 1e-6
"""A bag's being wrong has this weight, so that one wrong row cannot bend the whole fit."""
_LARGEST_STEP = 4.0
"""No year's records change the logarithm of a herd's size by more than this."""


class Records(NamedTuple):
    """These are the filter's data. `rows` holds an array by year for each part of a `Row`."""

    rows: Row
    is_bagged: Any
    """This is 1 in each year and column where the bag is known and above 0."""
    guess: Any
    """This is a guess at the first year's numbers."""


class Filter:
    """This is the Kalman filter of a scenario. Each prior is a link, a centre and a spread."""

    def __init__(
        self, settings: Settings, steps: Steps, known: list[str], priors: Mapping[str, Any]
    ) -> None:
        self._settings, self._steps = settings, steps
        self._known, self.priors = known, dict(priors)
        kinds = kinds_of_columns(settings)
        self.seen, self.bags = list(kinds), bag_columns(settings)
        self._is_a_count = np.array([kind == COUNT for kind in kinds.values()])
        samples = [s["columns"] for s in settings["survey"].values() if "sample" in s]
        same = [[any({a, b} <= x.keys() for x in samples) for a in self.seen] for b in self.seen]
        self._same = np.array(same, float)
        self.costs = in_batches(self.potential, CHAINS)
        self.expectations = in_batches(self._expectations, _BATCH)
        """This gives what each draw expects of each year's surveys, from the years before it."""
        self.histories = in_batches(self._history, _BATCH)
        """This gives each year's expectations and states, for each draw with its random key."""

    def values(self, scores: Any) -> dict[str, Any]:
        """Turn scores by draw and parameter into each parameter's draws."""
        with jax.enable_x64(True):
            return {key: np.asarray(x) for key, x in self._values(scores.T).items()}

    def year(self, scores: Any) -> Year:
        """Give the year that has the parameters with these scores."""
        return Year(self._settings, self._steps, self._known, self._values(scores))

    def potential(self, scores: Any, data: Records) -> Any:
        """Give minus the logarithm of the posterior, but for a constant."""
        return self._run(scores, data, looking_back=False)["cost"].sum() + scores @ scores / 2

    def _expectations(self, scores: Any, data: Records) -> tuple[Any, Any]:
        found = self._run(scores, data, looking_back=False)
        return found["expected"], found["variance"]

    def _values(self, scores: Any) -> dict[str, Any]:
        return {k: value_of(prior, scores[i]) for i, (k, prior) in enumerate(self.priors.items())}

    def _run(self, scores: Any, data: Records, *, looking_back: bool) -> dict[str, Any]:
        values, year = self._values(scores), self.year(scores)
        cells, size = year.states.size, year.size
        start = (
            data.guess * values.get(START, 1.0) * values.get(MALES, 1.0) ** (year.states.sex - 0.5)
        )
        variances = jnp.pad((_START_CV * start) ** 2 + start, (0, size - cells), constant_values=1)
        start = jnp.pad(start, (0, size - cells))
        year.live(start, None, jax.tree.map(lambda x: x[0], data.rows))
        noises = year.scores_used

        def step(state: Any, given: Any) -> Any:
            found = self._step(year, noises, state, *given, looking_back=looking_back)
            later = found["mean"][:size], found["spread"][:size, :size]
            return later, found

        first = start, jnp.diag(variances)
        return dict(jax.lax.scan(step, first, (data.rows, data.is_bagged))[1])

    def _step(
        self, year: Year, noises: int, state: Any, row: Row, is_bagged: Any, *, looking_back: bool
    ) -> dict[str, Any]:
        """Give the moments of the next state, and if `looking_back` those of the last beside it."""
        cells, size, count, bags = year.states.size, year.size, len(self.seen), len(self.bags)
        doubts = jnp.diagonal(state[1])[size - len(year.drifting) :]

        def outputs(inputs: Any) -> Any:
            found = year.live(inputs[:size], inputs[size:], row, doubts)
            parts = [
                jnp.array([found.seen[name] for name in self.seen]),
                jnp.array([found.left[name] for name in self.bags]),
                found.state,
            ]
            whole = jnp.concatenate([*parts, inputs[:size]] if looking_back else parts)
            return whole, (whole, jnp.array([found.variances[name] for name in self.seen]))

        slopes, (mean, errors) = jax.jacfwd(outputs, has_aux=True)(jnp.pad(state[0], (0, noises)))
        own, by_noise = slopes[:, :size], slopes[:, size:]
        spread = own @ state[1] @ own.T + by_noise @ by_noise.T
        variances = jnp.diagonal(spread)[:count] + errors
        herd = own[:count, :cells]  # The log of a mean number is above the mean of its log.
        herd_variance = (herd @ state[1][:cells, :cells] * herd).sum(axis=1)
        expected = mean[:count] - self._is_a_count * jnp.log1p(herd_variance) / 2

        is_observed = row.seen.is_observed
        pairs = jnp.outer(is_observed, is_observed)
        misses = is_observed * (row.seen.values - expected)
        same = self._same * pairs
        misses -= same @ misses / jnp.maximum(same.sum(axis=1), 1)
        total = spread[:count, :count] * pairs + _FREE * same
        total += jnp.diag(jnp.where(is_observed, errors, 1.0))
        root = jnp.linalg.cholesky(total)
        both = jnp.column_stack([misses, is_observed[:, None] * spread[:count, count:]])
        both = linalg.solve_triangular(root, both, lower=True)
        scaled, pulls = both[:, 0], both[:, 1:]
        before = mean[count + bags :], spread[count + bags :, count + bags :]
        mean, spread = mean[count:] + scaled @ pulls, spread[count:, count:] - pulls.T @ pulls
        mean, spread, chances = _given_bags(mean, spread, is_bagged)
        mean, spread = mean[bags:], spread[bags:, bags:]
        spread = (spread + spread.T) / 2  # Rounding would grow with the herd.
        for first in range(0, mean.size, size):
            is_animal = (first <= np.arange(mean.size)) & (np.arange(mean.size) < first + cells)
            mean, spread = _by_a_factor(*before, mean, spread, is_animal)
        floored = positive(mean, 0.02 + 0.05 * jnp.sqrt(jnp.abs(jnp.diagonal(spread))))
        mean = jnp.where(np.arange(mean.size) % size < cells, floored, mean)
        cost = scaled @ scaled / 2 + jnp.log(jnp.diagonal(root)).sum()
        found = {
            "cost": cost - is_bagged @ jnp.log(chances + _MISTAKEN),
            "mean": mean,
            "spread": spread,
        }
        found |= {"expected": expected, "variance": variances}
        if looking_back:
            found |= {"chances": chances, "surprises": _surprises(misses, total, self._same)}
        return found

    def _history(self, draw: tuple[Any, Any], data: Records) -> dict[str, Any]:
        """Draw the state at the last census, and then at each earlier one given the next."""
        scores, key = draw
        found = self._run(scores, data, looking_back=True)
        size = found["mean"].shape[1] // 2
        is_animal = np.arange(size) < data.guess.size
        means, spreads = found.pop("mean"), found.pop("spread")
        spreads += (1e-4 + 1e-7 * spreads) * jnp.eye(2 * size)
        noise = jax.random.normal(jax.random.key(key), (len(means) + 1, size))

        def back(later: Any, year: Any) -> Any:
            mean, spread, score = year
            root = jnp.linalg.cholesky(spread)
            gap = _gap_of(later, mean[:size], spread[:size, :size], is_animal)
            known = linalg.solve_triangular(root[:size, :size], gap, lower=True)
            gap = root[size:] @ jnp.concatenate([known, score])
            return _state_at(gap, mean[size:], spread[size:, size:], is_animal), later

        mean, spread = means[-1, :size], spreads[-1, :size, :size]
        last = _state_at(jnp.linalg.cholesky(spread) @ noise[0], mean, spread, is_animal)
        first, states = jax.lax.scan(back, last, (means, spreads, noise[1:]), reverse=True)
        states = jnp.vstack([first, states])
        return found | {"states": jnp.where(is_animal, jnp.maximum(states, 1e-3), states)}


def _size(mean: Any, spread: Any, is_animal: Any) -> tuple[Any, Any]:
    """Give the herd's mean size, and half the variance of its logarithm."""
    total = positive(is_animal @ mean, 0.1)
    return total, jnp.log1p(jnp.abs(is_animal @ spread @ is_animal) / total**2) / 2


def _moved(gap: Any, mean: Any, total: Any, shift: Any, is_animal: Any) -> tuple[Any, Any]:
    """Add a gap to a mean, but let its part in the herd's size act as a factor, and give that."""
    share = is_animal @ gap / total
    factors = jnp.where(
        is_animal, jnp.exp(jnp.clip(share - shift, -_LARGEST_STEP, _LARGEST_STEP)), 1
    )
    return (mean + gap - is_animal * share * mean) * factors, factors


def _by_a_factor(
    old_mean: Any, old_spread: Any, mean: Any, spread: Any, is_animal: Any
) -> tuple[Any, Any]:
    """Redo a linear update of some animals as one of a lognormal size.

    A herd that a mistaken bag has all but emptied has no such size, and keeps its linear update.
    """
    total, before = _size(old_mean, old_spread, is_animal)
    after = _size(old_mean, spread, is_animal)[1]
    moved, factors = _moved(mean - old_mean, old_mean, total, before - after, is_animal)
    in_sds = is_animal @ old_mean / jnp.sqrt(jnp.abs(is_animal @ old_spread @ is_animal) + 1)
    weight = jnp.clip(2 * in_sds - 1, 0, 1)
    factors = 1 + weight * (factors - 1)
    return mean + weight * (moved - mean), spread * jnp.outer(factors, factors)


def _state_at(gap: Any, mean: Any, spread: Any, is_animal: Any) -> Any:
    """Turn a normal deviation into a state whose size is lognormal."""
    return _moved(gap, mean, *_size(mean, spread, is_animal), is_animal)[0]


def _gap_of(state: Any, mean: Any, spread: Any, is_animal: Any) -> Any:
    """Give the deviation that `_state_at` would turn into this state."""
    total, shift = _size(mean, spread, is_animal)
    factor = positive(is_animal @ state, 0.1) / total
    rest = state / jnp.where(is_animal, factor, 1) - mean
    return rest + is_animal * (jnp.log(factor) + shift) * mean


def _surprises(misses: Any, covariance: Any, same: Any) -> Any:
    """Give each miss in its own SDs: a count's alone, and a sample's beside its other columns."""
    precision = jnp.linalg.inv(covariance * jnp.maximum(same, jnp.eye(misses.size)))
    return precision @ misses / jnp.sqrt(jnp.diagonal(precision))


def _given_bags(mean: Any, spread: Any, is_bagged: Any) -> tuple[Any, Any, Any]:
    """Give the moments given that each bag left some animals, and the chance that it would.

    The first variables are what the bags left. Each in turn is cut off below 0.
    """
    chances = []
    for k in range(is_bagged.size):
        sd = jnp.sqrt(spread[k, k] + 1)
        score, along = (mean[k] + 0.5) / sd, spread[k] / sd
        chances.append(special.ndtr(score))
        pull = (
            is_bagged[k] * jnp.exp(-(score**2) / 2) / (2 * np.pi) ** 0.5 / (chances[-1] + _MISTAKEN)
        )
        shrink = jnp.clip(pull * (pull + score), 0, 1)
        mean, spread = mean + pull * along, spread - shrink * jnp.outer(along, along)
    return mean, spread, jnp.array(chances)
