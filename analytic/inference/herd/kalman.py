"""This gives the posterior of a herd's parameters, with its yearly numbers summed out.

An extended Kalman filter does that sum, so only the parameters are sampled. Each is a standard
normal score under its prior. The data are arguments, so one compilation serves a whole hindcast.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy import linalg, special
from threadpoolctl import threadpool_limits

from analytic.inference.herd import near_normal
from analytic.inference.herd.year import (
    VARIATION,
    Row,
    Steps,
    Year,
    bag_columns,
    positive,
    seen_columns,
)
from analytic.theory.lifecycle.states import Settings

START, MALES = "start", "start_males"
"""These keys scale the first year's herd from a guess, and its males against its females."""
_START_CV = 0.3
"""Each class of the first year's herd varies this much about the scenario's own structure."""
_FREE = 25.0
"""This is the variance of what the logs of a sample's columns share, which tells nothing."""
_MISTAKEN = 1e-6
"""A bag's being wrong has this weight, so that one wrong row cannot bend the whole fit."""
_MOST_RUNS = 5
_MOST_VARIATION = 1.8
"""Any chance can vary so much on the logit scale, and stay within its bounds."""


class Records(NamedTuple):
    """These are the filter's data. `rows` holds an array by year for each part of a `Row`."""

    rows: Row
    is_bagged: Any
    """This is 1 in each year and column where the bag is known and above 0."""
    guess: Any
    """This is a guess at the first year's numbers."""


def value_of(prior: tuple[str, float, float], score: Any) -> Any:
    """Give a parameter's value, from its standard normal score."""
    link, centre, spread = prior
    if link == "flat":
        return centre + (spread - centre) * special.ndtr(score)
    linear = centre + spread * score
    if link == VARIATION:
        return _MOST_VARIATION * special.expit(linear)
    if link == "logit":
        return special.expit(linear)
    if link == "log":
        return jnp.exp(linear)
    return linear


def in_double(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function to give NumPy arrays in double precision, whichever thread calls it."""
    # The arrays are so small that sharing one among threads doubles the time.
    compiled = jax.jit(function, compiler_options={"xla_cpu_multi_thread_eigen": False})

    def call(*arguments: Any) -> Any:
        with jax.enable_x64(True):
            return jax.device_get(compiled(*arguments))

    return call


class Filter:
    """This is the Kalman filter of a scenario. Each prior is a link, a centre and a spread."""

    def __init__(
        self, settings: Settings, steps: Steps, weather: list[str], priors: Mapping[str, Any]
    ) -> None:
        self._settings, self._steps = settings, steps
        self._weather, self.priors = weather, dict(priors)
        self.seen, self.bags = seen_columns(settings), bag_columns(settings)
        samples = [s["columns"] for s in settings["survey"].values() if "sample" in s]
        same = [[any({a, b} <= x.keys() for x in samples) for a in self.seen] for b in self.seen]
        self._same = np.array(same, float)
        self._costs = in_double(jax.vmap(self._potential, (0, None)))
        self.values = in_double(jax.vmap(self._values))
        """This turns scores by draw and parameter into each parameter's draws."""
        self.histories = in_double(
            lambda scores, keys, data: jax.lax.map(
                lambda x: self._history(x[0], x[1], data), (scores, keys)
            )
        )
        """This gives each year's expectations and animals by class, for each draw and random key.
        """

    def _values(self, scores: Any) -> dict[str, Any]:
        return {k: value_of(prior, scores[i]) for i, (k, prior) in enumerate(self.priors.items())}

    def _run(self, scores: Any, data: Records, *, looking_back: bool) -> dict[str, Any]:
        values = self._values(scores)
        year = Year(self._settings, self._steps, self._weather, values)
        cells = year.states.size
        size = cells + len(year.lasting)
        count = len(self.seen)
        start = data.guess * values[START] * values.get(MALES, 1.0) ** (year.states.sex - 0.5)
        start_variances = jnp.pad(
            (_START_CV * start) ** 2 + start, (0, size - cells), constant_values=1
        )
        start = jnp.pad(start, (0, size - cells))
        year.live(start, None, jax.tree.map(lambda x: x[0], data.rows))
        noises = year.scores_used

        def outputs(inputs: Any, row: Row) -> Any:
            animals, found = year.live(inputs[:size], inputs[size:], row)
            seen, errors = ([found[k][n] for n in self.seen] for k in ("seen", "variance"))
            parts = [jnp.array(seen), jnp.array([found["left"][n] for n in self.bags]), animals]
            if looking_back:
                parts.append(inputs[:size])
            whole = jnp.concatenate(parts)
            return whole, (whole, jnp.array(errors))

        def step(state: Any, given: Any) -> Any:
            row, is_bagged = given
            slopes, (mean, errors) = jax.jacfwd(outputs, has_aux=True)(
                jnp.pad(state[0], (0, noises)), row
            )
            own, by_noise = slopes[:, :size], slopes[:, size:]
            spread = own @ state[1] @ own.T + by_noise @ by_noise.T
            variances = jnp.diagonal(spread)
            is_observed = row.is_observed
            bags = len(self.bags)
            herd = own[:count, :cells]  # The log of a mean number is above the mean of its log.
            herd_variance = (herd @ state[1][:cells, :cells] * herd).sum(axis=1)
            expected = mean[:count] - jnp.log1p(herd_variance) / 2

            pairs = jnp.outer(is_observed, is_observed)
            misses = is_observed * (jnp.log(row.observed + 0.5) - expected)
            same = self._same * pairs
            misses -= same @ misses / jnp.maximum(same.sum(axis=1), 1)
            total = spread[:count, :count] * pairs + _FREE * same
            total += jnp.diag(jnp.where(is_observed, errors, 1.0))
            root = jnp.linalg.cholesky(total)
            both = jnp.column_stack([misses, is_observed[:, None] * spread[:count, count:]])
            both = linalg.solve_triangular(root, both, lower=True)
            scaled, pulls = both[:, 0], both[:, 1:]
            mean, spread = mean[count:] + scaled @ pulls, spread[count:, count:] - pulls.T @ pulls
            mean, spread, chances = _given_bags(mean, spread, is_bagged)
            mean, spread = mean[bags:], spread[bags:, bags:]
            spread = (spread + spread.T) / 2  # Rounding would grow with the herd.
            floored = positive(mean, 0.02 + 0.05 * jnp.sqrt(jnp.abs(jnp.diagonal(spread))))
            mean = jnp.where(np.arange(mean.size) % size < cells, floored, mean)
            cost = scaled @ scaled / 2 + jnp.log(jnp.diagonal(root)).sum()
            found = {"cost": cost - is_bagged @ jnp.log(chances + _MISTAKEN)}
            if looking_back:
                found |= {"mean": mean, "spread": spread, "chances": chances}
                found["surprises"] = _surprises(misses, total, self._same)
                found |= {"expected": expected, "variance": variances[:count] + errors}
            return (mean[:size], spread[:size, :size]), found

        first = start, jnp.diag(start_variances)
        return dict(jax.lax.scan(step, first, (data.rows, data.is_bagged))[1])

    def _potential(self, scores: Any, data: Records) -> Any:
        return self._run(scores, data, looking_back=False)["cost"].sum() + scores @ scores / 2

    def _history(self, scores: Any, key: Any, data: Records) -> dict[str, Any]:
        """Draw the animals at the last census, and then at each earlier one given the next."""
        found = self._run(scores, data, looking_back=True)
        size = found["mean"].shape[1] // 2
        means, spreads = found.pop("mean"), found.pop("spread")
        spreads += (1e-4 + 1e-7 * spreads) * jnp.eye(2 * size)
        noise = jax.random.normal(jax.random.key(key), (len(means) + 1, size))

        def back(later: Any, year: Any) -> Any:
            mean, spread, score = year
            root = jnp.linalg.cholesky(spread)
            known = linalg.solve_triangular(root[:size, :size], later - mean[:size], lower=True)
            return mean[size:] + root[size:] @ jnp.concatenate([known, score]), later

        last = means[-1, :size] + jnp.linalg.cholesky(spreads[-1, :size, :size]) @ noise[0]
        animals = jax.lax.scan(back, last, (means, spreads, noise[1:]), reverse=True)[1]
        return found | {"animals": jnp.maximum(animals[:, : data.guess.size], 0)}

    def runs(self, data: Records, draws: int, rng: np.random.Generator) -> Iterator[Any]:
        """Yield scores by chain, draw and parameter. Each time, the chains are longer.

        A search from too small a herd can end where the bags empty it, so larger ones are tried.
        """

        def cost(points: Any) -> Any:
            size = near_normal.CHAINS  # One shape needs one compilation.
            parts = np.resize(points, (math.ceil(len(points) / size), size, points.shape[1]))
            costs = np.concatenate([self._costs(part, data) for part in parts])[: len(points)]
            return np.where(np.isnan(costs), np.inf, costs)

        starts = np.outer([0, 1, 2], np.array(list(self.priors)) == START)
        roots = _Roots(self.priors)

        def straightened(points: Any) -> Any:
            scores, slopes = roots.scores(points)
            return np.nan_to_num(
                cost(scores) - np.log(slopes).sum(axis=1), nan=np.inf, posinf=np.inf
            )

        with threadpool_limits(1), np.errstate(all="ignore"):
            mode, spread = near_normal.mode(cost, starts)
            centre = roots.of(mode)
            slopes = roots.scores(centre)[1]
        runs = near_normal.runs(straightened, centre, spread / np.outer(slopes, slopes), draws, rng)
        so_far = []
        for _ in range(_MOST_RUNS):
            with threadpool_limits(1), np.errstate(all="ignore"):
                so_far.append(roots.scores(next(runs))[0])
            yield np.concatenate(so_far, axis=1)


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


class _Roots:
    """The chains move in these coordinates: square roots of sizes, and angles of chances.

    The data often know only a sum of two mortalities or variances. On log scales that makes a bent
    ridge with two long arms, which the chains would cross slowly.
    """

    def __init__(self, priors: Mapping[str, Any]) -> None:
        links, centres, spreads = map(np.array, zip(*priors.values(), strict=True))
        self._is_chance = np.isin(links, ["logit", VARIATION])
        is_start = np.isin(list(priors), [START, MALES])
        self._is_rooted = self._is_chance | ((links == "log") & ~is_start)
        self._centres, self._spreads = centres, spreads

    def of(self, scores: Any) -> Any:
        roots = np.exp((self._centres + self._spreads * scores) / 2)
        return np.where(self._is_rooted, np.where(self._is_chance, np.arctan(roots), roots), scores)

    def scores(self, points: Any) -> tuple[Any, Any]:
        """Give the scores at these points, and their slopes. Both are NaN outside the bounds."""
        angles = np.where(abs(points) < np.pi / 2, points, np.nan)
        roots = np.where(self._is_chance, np.tan(angles), points)
        scores = (2 * np.log(roots) - self._centres) / self._spreads
        slopes = 2 * (1 + roots**2 * self._is_chance) / (roots * self._spreads)
        return np.where(self._is_rooted, scores, points), np.where(self._is_rooted, slopes, 1)
