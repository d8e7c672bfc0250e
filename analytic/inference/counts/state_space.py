"""This is Eqs. 1-4 of Ruprecht et al. 2020 in NumPyro, in coordinates that NUTS finds easy.

Sampled as they stand, log abundances are tied tightly to detection, to each other and to the
process error, and steps diverge. So the sampler sees standard scores instead, from which a good
guess at their posterior builds the abundances. The guess changes only the speed, since
its Jacobian is counted.
"""

import math
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
from jax.scipy.special import gammaln
from numpyro.distributions import constraints
from numpyro.infer import MCMC, NUTS, init_to_uniform

from analytic.inference.counts.panel import Panel
from analytic.inference.counts.priors import Prior

_UNSEEN = 0.5
"""This is a guess at log abundance minus the log count."""
_HEAVIEST = 0.9
"""Beyond this share of the animals, the log of what a harvest leaves goes on as a straight line."""


@dataclass(frozen=True)
class StateSpace:
    """This holds the model with its data.

    `weather` is by year and covariate. With no `detection`, the counts have lognormal error.
    """

    panel: Panel
    weather: Any
    covariates: list[str]
    priors: dict[str, Prior]
    detection: pd.DataFrame | None
    detection_of_count: Any
    has_sizes: bool
    """If this is true, each unit has its own equilibrium, and density is N over the unit's size."""

    def sample(
        self, chains: int, draws: int, acceptance: float, seed: int
    ) -> tuple[dict[str, Any], Any]:
        """Give each site's draws by chain, and mark the steps that diverged."""
        shared = [f"{name} score" for name in self.priors if name != "initial"]
        with jax.enable_x64(True):
            kernel = NUTS(
                self._model,
                dense_mass=[tuple(shared)],
                target_accept_prob=acceptance,
                max_tree_depth=(6, 10),
                init_strategy=init_to_uniform(radius=1),
            )
            method = "parallel" if jax.local_device_count() >= chains else "sequential"
            run = MCMC(
                kernel,
                num_warmup=400,
                num_samples=draws,
                num_chains=chains,
                chain_method=method,
                progress_bar=False,
            )
            run.run(jax.random.key(seed), extra_fields=("diverging", "num_steps"))
            found = jax.device_get(run.get_samples(group_by_chain=True))
            return found, np.asarray(run.get_extra_fields(group_by_chain=True)["diverging"])

    def _model(self) -> None:
        panel, priors = self.panel, self.priors
        if self.detection is None:
            typical = np.nanmean(panel.logs)
        else:
            typical = np.nanmean(np.log(panel.counts + 0.5)) + _UNSEEN
        step = 0.3 / math.sqrt(panel.counted.sum())  # About what the counts can tell of an effect.
        density = _parameter("density", priors["density"], 0.0, step, stretched=True)
        variance = _parameter("process_variance", priors["process_variance"], 0.1, 0.03)
        level, slope = jnp.zeros(panel.years.size - 1), 1 + density
        for name, scores in zip(self.covariates, self.weather[1:].T, strict=True):
            interaction = 0.0
            if (crossed := f"{name}:density") in priors:
                interaction = _parameter(crossed, priors[crossed], 0.0, step)
            level += scores * _parameter(name, priors[name], -interaction * typical, step)
            slope += scores * interaction
        if self.has_sizes:
            guess = np.nanmean(panel.logs, axis=1)
            logs = guess + numpyro.sample("size scores", dist.Normal(0, 1).expand([guess.size]))
            level -= (slope - 1) * numpyro.deterministic("sizes", logs - logs.mean())[:, None]

        def expected(before: Any, r_max: Any) -> Any:
            """Give log abundance a year later, without the process error."""
            grown = r_max + level + slope * before
            if not panel.harvest.any():
                return grown
            shot = panel.harvest[:, :-1] * jnp.exp(jnp.minimum(-grown, 50))
            beyond = jnp.log(jnp.maximum(shot, _HEAVIEST) / _HEAVIEST)
            return (
                grown
                + jnp.log1p(-jnp.minimum(shot, _HEAVIEST))
                - beyond * _HEAVIEST / (1 - _HEAVIEST)
            )

        if self.detection is None:
            first = panel.counted.argmax(axis=1)
            logs, r_max = self._filtered(expected, -density * typical, variance, first)
        else:
            r_max = _parameter("r_max", priors["r_max"], -density * typical, step)
            first = panel.first
            logs = self._bridged(lambda x: expected(x, r_max), jnp.sqrt(variance))
        later_years = np.arange(1, panel.years.size)
        steps = (later_years > first[:, None]) & (later_years <= panel.last[:, None])
        misses = jnp.where(steps, logs[:, 1:] - expected(logs[:, :-1], r_max), 0.0)
        numpyro.factor(
            "process", -(jnp.sum(misses**2) / variance + steps.sum() * jnp.log(variance)) / 2
        )
        numpyro.deterministic("logs", logs)

    def _bridged(self, expected: Any, process_sd: Any) -> Any:
        """Give the log abundances in every year, when the counts are binomial.

        Between counts they are about a random walk.
        """
        panel = self.panel
        at_counts = self._logs_at_counts()
        given = jnp.zeros(panel.counts.shape).at[panel.counted].set(at_counts)
        free = ~panel.counted
        before, after = _known_years(panel)
        late = ~panel.counted[np.arange(len(panel.units)), panel.first]
        if late.any():  # A unit that begins before its first count.
            prior = self.priors["initial"]
            places = np.flatnonzero(late), panel.first[late]
            given = given.at[places].set(
                numpyro.sample("initial", dist.Uniform(prior.low, prior.high).expand([late.sum()]))
            )
            free[places] = False
        years, unit = np.arange(panel.years.size), np.arange(len(panel.units))[:, None]
        free &= (years > panel.first[:, None]) & (years < panel.last[:, None])
        along = np.where(after > before, (years - before) / np.maximum(after - before, 1), 0.0)
        summing = np.triu(np.ones((years.size, years.size)))
        path = panel.between_counts(np.log(panel.counts + 0.5) + _UNSEEN)[:, :-1]
        drift = (expected(path) - path) @ summing[1:]
        given -= drift
        logs = drift + (1 - along) * given[unit, before] + along * given[unit, after]
        if free.any():  # Each year's score moves the rest of its gap, less and less.
            numpyro.factor("between", free.sum() * jnp.log(process_sd))
            left = np.where(free, after - years, 0)
            weights = 1 / np.sqrt(left[free] * (left[free] + 1))
            walks = (
                jnp.zeros(free.shape).at[free].set(weights * _scores("gaps", free.sum())) @ summing
            )
            logs += process_sd * left * (walks - walks[unit, before])
        return logs

    def _logs_at_counts(self) -> Any:
        """Give the log abundance at each count, where the unseen are about negative binomial.

        The binomial takes exp(log abundance) + 1/2 animals, as rounding up gives on average.
        """
        panel, priors = self.panel, self.detection
        assert priors is not None
        y = panel.counts[panel.counted]
        chances = numpyro.sample(
            "detection", dist.Beta(priors["alpha"].to_numpy(), priors["beta"].to_numpy())
        )
        seen = chances[self.detection_of_count[panel.counted]]
        spread = 1 / jnp.sqrt(0.5 + (y + 1) * (1 - seen))
        unseen = jnp.log(0.5 + (y + 1) * (1 - seen) / seen) + spread * _scores("at_counts", y.size)
        animals = np.maximum(y - 1, 0) + jnp.exp(unseen)
        n, at_counts = animals + 0.5, jnp.log(animals)
        binomial = (
            gammaln(n + 1) - gammaln(n - y + 1) + y * jnp.log(seen) + (n - y) * jnp.log1p(-seen)
        )
        numpyro.factor("counts", jnp.sum(binomial + jnp.log(spread) + unseen - at_counts))
        return at_counts

    def _filtered(self, expected: Any, guess: Any, variance: Any, first: Any) -> tuple[Any, Any]:
        """Give the log abundances and r_max, by a Kalman filter and its backward pass.

        With no harvest this is their exact posterior, given the other parameters. The filter runs
        at a `guess` of r_max, and also follows how its mean would move with r_max.
        """
        panel, prior = self.panel, self.priors["r_max"]
        years = np.arange(panel.years.size)
        if panel.errors is None:
            errors = _parameter("observation_sd", self.priors["observation_sd"], 0.15, 0.1)
        else:
            errors = np.nan_to_num(panel.errors)
        observed = np.nan_to_num(panel.logs)
        noise = jnp.where(panel.counted, errors, 1.0) ** 2 + panel.sampling
        path = panel.between_counts(observed)[:, :-1]
        middle, slopes = jax.jvp(lambda x: expected(x, guess), (path,), (np.ones(path.shape),))
        live = (years >= first[:, None]) & (years <= panel.last[:, None])

        def forward(state: Any, year: Any) -> Any:
            slope, shift, y, error, counted, has_begun = year
            mean = slope * state[0] + shift
            by_r_max = slope * state[1] + 1
            spread = slope**2 * state[2] + variance
            weight = has_begun * counted / (spread + error)
            gain = jnp.where(has_begun, weight * spread, 1.0)
            spread = jnp.where(has_begun & ~counted, spread, gain * error)
            state = mean + gain * (y - mean), by_r_max * (1 - gain), spread
            return state, (*state, weight * by_r_max**2, weight * by_r_max * (y - mean))

        def backward(later: Any, year: Any) -> Any:
            mean, spread, slope, shift, score, has_next = year
            share = has_next * spread / (slope**2 * spread + variance)
            sd = jnp.sqrt(jnp.where(has_next, share * variance, spread))
            here = mean + share * slope * (later - slope * mean - shift) + sd * score
            return here, (here, sd)

        line = jnp.stack([slopes, middle - slopes * path])
        ones = jnp.ones(len(panel.units))
        into, onward = (jnp.pad(line, ((0, 0), (0, 0), ends)) for ends in ((1, 0), (0, 1)))
        given = *into, observed, noise, panel.counted, live & (years > first[:, None])
        _, (means, by_r_max, spreads, information, pull) = jax.lax.scan(
            forward, (ones,) * 3, [x.T for x in given]
        )
        precision = information.sum() + prior.sd**-2
        centre = guess + (pull.sum() + (prior.mean - guess) * prior.sd**-2) / precision
        r_max = _parameter("r_max", prior, centre, precision**-0.5)

        scores = jnp.zeros(live.shape).at[live].set(_scores("scores", live.sum()))
        given = onward[0], onward[1] + r_max - guess, scores, live & (years < panel.last[:, None])
        steps = [means + by_r_max * (r_max - guess), spreads, *(x.T for x in given)]
        logs, sds = (x.T for x in jax.lax.scan(backward, ones, steps, reverse=True)[1])
        misfit = jnp.where(panel.counted, (observed - logs) ** 2 / noise + jnp.log(noise), 0.0)
        numpyro.factor("counts", jnp.sum(jnp.where(live, jnp.log(sds), 0.0) - misfit / 2))
        return logs, r_max


def _parameter(name: str, prior: Prior, centre: Any, scale: Any, stretched: bool = False) -> Any:
    """Sample a parameter through a score that is 0 at `centre`, and 1 about `scale` from it.

    A `stretched` score takes long strides far out, where the posterior is flat if it reaches there.
    """
    score = numpyro.sample(f"{name} score", dist.ImproperUniform(constraints.real, (), ()))
    has_low, has_high = math.isfinite(prior.low), math.isfinite(prior.high)
    support: Any = constraints.real
    if has_low and has_high:
        support = constraints.interval(prior.low, prior.high)
    elif has_low:
        support = constraints.greater_than(prior.low)
    elif has_high:
        support = constraints.less_than(prior.high)
    to_value = dist.biject_to(support)
    if has_low or has_high:  # Within bounds the score is on a fixed log or logit scale.
        middle = prior.inside(centre if isinstance(centre, float) else prior.mean)
        centre = to_value.inv(middle)
        if not stretched:
            scale = 1.0
    free = centre + scale * (jnp.sinh(score) if stretched else score)
    value = to_value(free)
    stretch = jnp.log(scale) + (jnp.log(jnp.cosh(score)) if stretched else 0)
    belief = -(((value - prior.mean) / prior.sd) ** 2) / 2
    numpyro.factor(f"{name} prior", belief + stretch + to_value.log_abs_det_jacobian(free, value))
    return numpyro.deterministic(name, value)


def _scores(name: str, size: int) -> Any:
    return numpyro.sample(name, dist.ImproperUniform(constraints.real, (), (int(size),)))


def _known_years(panel: Panel) -> tuple[Any, Any]:
    """Give, for each unit and year, the nearest known year at or before it, and at or after it.

    A year is known if it has a count, or is the unit's first.
    """
    span = range(panel.years.size)
    before, after = np.zeros((2, *panel.counts.shape), int)
    for unit, counted in enumerate(panel.counted):
        known = np.union1d(np.flatnonzero(counted), panel.first[unit])
        before[unit] = known[np.maximum(np.searchsorted(known, span, "right") - 1, 0)]
        after[unit] = known[np.minimum(np.searchsorted(known, span), known.size - 1)]
    return before, after
