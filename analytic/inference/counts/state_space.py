"""Eqs. 1-4 of Ruprecht et al. 2020 as a NumPyro model, in coordinates that NUTS finds easy.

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
"""A guess at log abundance minus the log count."""
_HEAVIEST = 0.9
"""Beyond this share of the animals, the log of what a harvest leaves goes on as a straight line."""


@dataclass(frozen=True)
class StateSpace:
    """`weather` is by year and covariate. With no `detection`, the counts have lognormal error."""

    panel: Panel
    weather: Any
    covariates: list[str]
    priors: dict[str, Prior]
    detection: pd.DataFrame | None
    detection_of_count: Any
    has_sizes: bool
    """Whether each unit has its own equilibrium. Density is then N over the unit's size."""

    def sample(
        self, chains: int, draws: int, acceptance: float, seed: int
    ) -> tuple[dict[str, Any], Any]:
        """Each site's draws by chain, and which steps diverged."""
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
        p, priors = self.panel, self.priors
        typical = np.nanmean(p.logs if self.detection is None else np.log(p.counts + 0.5))
        typical += 0 if self.detection is None else _UNSEEN
        step = 0.3 / math.sqrt(p.counted.sum())  # About what the counts can tell of an effect.
        density = _parameter("density", priors["density"], 0.0, step, stretched=True)
        variance = _parameter("process_variance", priors["process_variance"], 0.1, 0.03)
        level, slope = jnp.zeros(p.years.size - 1), 1 + density
        for name, scores in zip(self.covariates, self.weather[1:].T, strict=True):
            bend = 0.0
            if (crossed := f"{name}:density") in priors:
                bend = _parameter(crossed, priors[crossed], 0.0, step)
            level += scores * _parameter(name, priors[name], -bend * typical, step)
            slope += scores * bend
        if self.has_sizes:
            guess = np.nanmean(p.logs, axis=1)
            logs = guess + numpyro.sample("size scores", dist.Normal(0, 1).expand([guess.size]))
            level -= (slope - 1) * numpyro.deterministic("sizes", logs - logs.mean())[:, None]

        def expected(before: Any, r_max: Any) -> Any:
            """Log abundance a year on, without the process error."""
            grown = r_max + level + slope * before
            if not p.harvest.any():
                return grown
            shot = p.harvest[:, :-1] * jnp.exp(jnp.minimum(-grown, 50))
            beyond = jnp.log(jnp.maximum(shot, _HEAVIEST) / _HEAVIEST)
            return (
                grown
                + jnp.log1p(-jnp.minimum(shot, _HEAVIEST))
                - beyond * _HEAVIEST / (1 - _HEAVIEST)
            )

        if self.detection is None:
            first = p.counted.argmax(axis=1)
            logs, r_max = self._filtered(expected, -density * typical, variance, first)
        else:
            r_max = _parameter("r_max", priors["r_max"], -density * typical, step)
            first, logs = p.first, self._bridged(lambda x: expected(x, r_max), jnp.sqrt(variance))
        steps = (np.arange(1, p.years.size) > first[:, None]) & (
            np.arange(1, p.years.size) <= p.last[:, None]
        )
        misses = jnp.where(steps, logs[:, 1:] - expected(logs[:, :-1], r_max), 0.0)
        numpyro.factor(
            "process", -(jnp.sum(misses**2) / variance + steps.sum() * jnp.log(variance)) / 2
        )
        numpyro.deterministic("logs", logs)

    def _bridged(self, expected: Any, process_sd: Any) -> Any:
        """At a count, the unseen animals are about negative binomial. Between, a random walk.

        The binomial takes exp(log abundance) + 1/2 animals, as rounding up gives on average.
        """
        p, priors = self.panel, self.detection
        assert priors is not None
        y, late = p.counts[p.counted], ~p.counted[np.arange(len(p.units)), p.first]
        chances = numpyro.sample(
            "detection", dist.Beta(priors["alpha"].to_numpy(), priors["beta"].to_numpy())
        )
        seen = chances[self.detection_of_count[p.counted]]
        spread = 1 / jnp.sqrt(0.5 + (y + 1) * (1 - seen))
        unseen = jnp.log(0.5 + (y + 1) * (1 - seen) / seen) + spread * _scores("at_counts", y.size)
        animals = np.maximum(y - 1, 0) + jnp.exp(unseen)
        n, at_counts = animals + 0.5, jnp.log(animals)
        binomial = (
            gammaln(n + 1) - gammaln(n - y + 1) + y * jnp.log(seen) + (n - y) * jnp.log1p(-seen)
        )
        numpyro.factor("counts", jnp.sum(binomial + jnp.log(spread) + unseen - at_counts))

        given, free = jnp.zeros(p.counts.shape).at[p.counted].set(at_counts), ~p.counted
        before, after = _known_years(p)
        if late.any():  # A unit that begins before its first count.
            prior, places = self.priors["initial"], (np.flatnonzero(late), p.first[late])
            given = given.at[places].set(
                numpyro.sample("initial", dist.Uniform(prior.low, prior.high).expand([late.sum()]))
            )
            free[places] = False
        free &= (np.arange(p.years.size) > p.first[:, None]) & (
            np.arange(p.years.size) < p.last[:, None]
        )
        years, unit = np.arange(p.years.size), np.arange(len(p.units))[:, None]
        along = np.where(after > before, (years - before) / np.maximum(after - before, 1), 0.0)
        summing = np.triu(np.ones((years.size, years.size)))
        path = p.between_counts(np.log(p.counts + 0.5) + _UNSEEN)[:, :-1]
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

    def _filtered(self, expected: Any, guess: Any, variance: Any, first: Any) -> tuple[Any, Any]:
        """The abundances and r_max, by a Kalman filter and its backward pass.

        With no harvest this is their exact posterior, given the other parameters. The filter runs
        at a `guess` of r_max, and also follows how its mean would move with r_max.
        """
        p, years, prior = self.panel, np.arange(self.panel.years.size), self.priors["r_max"]
        if p.errors is None:
            errors = _parameter("observation_sd", self.priors["observation_sd"], 0.15, 0.1)
        else:
            errors = np.nan_to_num(p.errors)
        observed, noise = (
            np.nan_to_num(p.logs),
            jnp.where(p.counted, errors, 1.0) ** 2 + p.sampling,
        )
        path = p.between_counts(observed)[:, :-1]
        middle, slopes = jax.jvp(lambda x: expected(x, guess), (path,), (np.ones(path.shape),))
        live = (years >= first[:, None]) & (years <= p.last[:, None])

        def forward(state: Any, year: Any) -> Any:
            slope, shift, y, error, counted, going = year
            mean, moves, doubt = (
                slope * state[0] + shift,
                slope * state[1] + 1,
                slope**2 * state[2] + variance,
            )
            weight = going * counted / (doubt + error)
            gain = jnp.where(going, weight * doubt, 1.0)
            doubt = jnp.where(going & ~counted, doubt, gain * error)
            state = mean + gain * (y - mean), moves * (1 - gain), doubt
            return state, (*state, weight * moves**2, weight * moves * (y - mean))

        def backward(later: Any, year: Any) -> Any:
            mean, doubt, slope, shift, score, joined = year
            share = joined * doubt / (slope**2 * doubt + variance)
            sd = jnp.sqrt(jnp.where(joined, share * variance, doubt))
            here = mean + share * slope * (later - slope * mean - shift) + sd * score
            return here, (here, sd)

        line, ones = jnp.stack([slopes, middle - slopes * path]), jnp.ones(len(p.units))
        into, onward = (jnp.pad(line, ((0, 0), (0, 0), ends)) for ends in ((1, 0), (0, 1)))
        given = *into, observed, noise, p.counted, live & (years > first[:, None])
        _, (means, moves, doubts, told, pull) = jax.lax.scan(
            forward, (ones,) * 3, [x.T for x in given]
        )
        precision = told.sum() + prior.sd**-2
        centre = guess + (pull.sum() + (prior.mean - guess) * prior.sd**-2) / precision
        r_max = _parameter("r_max", prior, centre, precision**-0.5)

        scores = jnp.zeros(live.shape).at[live].set(_scores("scores", live.sum()))
        given = onward[0], onward[1] + r_max - guess, scores, live & (years < p.last[:, None])
        steps = [means + moves * (r_max - guess), doubts, *(x.T for x in given)]
        logs, sds = (x.T for x in jax.lax.scan(backward, ones, steps, reverse=True)[1])
        misfit = jnp.where(p.counted, (observed - logs) ** 2 / noise + jnp.log(noise), 0.0)
        numpyro.factor("counts", jnp.sum(jnp.where(live, jnp.log(sds), 0.0) - misfit / 2))
        return logs, r_max


def _parameter(name: str, prior: Prior, centre: Any, scale: Any, stretched: bool = False) -> Any:
    """A parameter from a score that is 0 at `centre`, and 1 about `scale` from it.

    A `stretched` score takes long strides far out, where the posterior is flat if it reaches there.
    """
    score = numpyro.sample(f"{name} score", dist.ImproperUniform(constraints.real, (), ()))
    low, high = math.isfinite(prior.low), math.isfinite(prior.high)
    support: Any = constraints.real
    if low or high:
        one_sided = (
            constraints.greater_than(prior.low) if low else constraints.less_than(prior.high)
        )
        support = constraints.interval(prior.low, prior.high) if low and high else one_sided
    to_value = dist.biject_to(support)
    if low or high:  # Within bounds the score is on a fixed log or logit scale.
        middle = prior.inside(centre if isinstance(centre, float) else prior.mean)
        centre, scale = to_value.inv(middle), scale if stretched else 1.0
    free = centre + scale * (jnp.sinh(score) if stretched else score)
    value = to_value(free)
    stretch = jnp.log(scale) + (jnp.log(jnp.cosh(score)) if stretched else 0)
    belief = -(((value - prior.mean) / prior.sd) ** 2) / 2
    numpyro.factor(f"{name} prior", belief + stretch + to_value.log_abs_det_jacobian(free, value))
    return numpyro.deterministic(name, value)


def _scores(name: str, size: int) -> Any:
    return numpyro.sample(name, dist.ImproperUniform(constraints.real, (), (int(size),)))


def _known_years(panel: Panel) -> tuple[Any, Any]:
    """For each unit and year: the nearest count, or first year, at or before it and at or after."""
    span = range(panel.years.size)
    before, after = np.zeros((2, *panel.counts.shape), int)
    for unit, counted in enumerate(panel.counted):
        known = np.union1d(np.flatnonzero(counted), panel.first[unit])
        before[unit] = known[np.maximum(np.searchsorted(known, span, "right") - 1, 0)]
        after[unit] = known[np.minimum(np.searchsorted(known, span), known.size - 1)]
    return before, after
