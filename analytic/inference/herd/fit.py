"""Fit a `lifecycle` scenario to a herd's counts, samples, ratios, collars and bags."""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import jax
import numpy as np
import pandas as pd
from scipy import optimize, special

from analytic.inference.diagnostics import by_chain_and_iteration, diagnosed
from analytic.inference.errors import FitError
from analytic.inference.herd import posterior
from analytic.inference.herd.history import History, history_of
from analytic.inference.herd.kalman import Filter, Records
from analytic.inference.herd.priors import MALES, START
from analytic.inference.herd.rates import PERSISTENCE, VARIATION, estimated_spread
from analytic.inference.herd.records import records_of
from analytic.inference.herd.surveys import (
    COLLARS,
    bag_columns,
    founders_of,
    kinds_of_columns,
    observations,
    on_own_scale,
)
from analytic.inference.herd.variation import is_a_mean, sd_of
from analytic.inference.herd.year import Steps, Year
from analytic.theory.lifecycle.states import Settings, States

_KEPT, _KEPT_FOR_A_FORECAST = 1000, 400
_VARIATION = VARIATION, math.log(0.35), 0.9
"""This prior has a median of about 0.5 on the logit scale, and 90% of it lies from 0.1 to 1.1."""
_PERSISTENCE = "logit", 0.0, 1.2
"""This prior of an autocorrelation has a median of 0.5, and 90% of it lies from 0.12 to 0.88."""
_CORRELATED, _ALIKE = 0.6, 0.9
"""Two keys are confounded beyond these correlations, in the posterior or in what the data tell."""


@dataclass(frozen=True, repr=False)
class HerdFit:
    """This holds the posterior. If there are any `problems`, the rest cannot be trusted."""

    problems: list[str]
    estimates: pd.DataFrame
    """Each key has `mean`, `sd`, the 90% interval, `r_hat`, `ess` and `prior_left`.

    It also has `prior_low` and `prior_high`. `prior_left` is the share of its prior's SD that is
    left, and `prior_gap` says by how many SDs the data alone differ from the prior.
    """
    draws: pd.DataFrame
    """These are draws of each key, and of the state at the last census under the scenario's keys.

    The index is their chain and iteration.
    """
    herd: pd.DataFrame
    """This has the total and each class, with 90% intervals, at the census that ends each year."""
    surveys: pd.DataFrame
    """This sets each observation beside what the years before it led the model to expect."""
    bags: pd.DataFrame
    """This gives, by year and column, the chance that the herd had so many animals to shoot."""
    confounded: list[tuple[str, str]]
    history: History


class HerdModel:
    """This fits a scenario to a herd's data, and forecasts its counts.

    `priors` are those of the scenario's unknown keys. `known` names the data's columns of weather,
    treatments and transfers. Without `has_size`, the data tell nothing of the herd's size.
    """

    def __init__(
        self,
        settings: Settings,
        steps: Steps,
        priors: Mapping[str, Any],
        known: list[str],
        *,
        has_size: bool = True,
    ) -> None:
        self._settings, self._known, self._has_size = settings, known, has_size
        self._kinds, self.bags = kinds_of_columns(settings), bag_columns(settings)
        self.seen = list(self._kinds)
        self._states = states = States([settings], plain=True)
        self._varying = {
            f"{kind}.{name}": event
            for kind in ("births", "survival")
            for name, event in settings[kind].items()
            if "sd" not in event and any(self._free_rates(f"{kind}.{name}", event))
        }
        own: dict[str, Any] = {f"{key}.{VARIATION}": _VARIATION for key in self._varying}
        own |= {f"{key}.{PERSISTENCE}": _PERSISTENCE for key in self._varying}
        year = Year(settings, steps, known, dict.fromkeys(own, 0.5))
        ones = pd.DataFrame(1.0, range(3), [*self.seen, *self.bags, *known])
        any_row = jax.tree.map(lambda x: x[0], self._records(ones, 3, 3).rows)
        jax.eval_shape(lambda state: year.live(state, None, any_row).state, np.ones(year.size))
        self._drifting = year.drifting
        self.keys = [key for key in priors if key in year.rates.read]
        """These are the unknown keys on which the data depend."""
        if has_size:
            own[START] = "log", 0.0, 1.0
        if states.sex.any():
            own[MALES] = "log", 0.0, 0.6
        if not (self.keys or own):
            raise FitError("the scenario leaves nothing to estimate: list some keys under unknown")
        self.filter = Filter(settings, steps, known, {key: priors[key] for key in self.keys} | own)

    def _free_rates(self, key: str, event: Settings) -> Iterator[tuple[str, float]]:
        places = np.zeros(self._states.size, int)
        for leaf, rate, _ in self._states.leaves(event["rate"], places, f"{key}.rate"):
            if rate > 0 and (rate < 1 or is_a_mean(event)):
                yield leaf, rate

    def _records(self, data: pd.DataFrame, surveyed: int, bagged: int) -> Records:
        return records_of(self._settings, data, self._known, surveyed, bagged)

    def fit(
        self, data: pd.DataFrame, draws: int = 2500, seed: int = 0, treatments: Sequence[str] = ()
    ) -> HerdFit:
        """Sample the posterior. `data` has a row for every year in turn, and NaN where unknown."""
        records, names = self._records(data, len(data), len(data)), list(self.filter.priors)
        rng = np.random.default_rng(seed)
        for scores in posterior.runs(self.filter, records, draws, rng):
            flat = scores.reshape(-1, len(names))
            named = self._named(flat)
            by_chain = {key: values.reshape(len(scores), -1) for key, values in named.items()}
            estimates, problems = diagnosed(by_chain, scores, 0)
            if not problems:
                break
        stride = max(len(flat) // _KEPT, 1)
        index = by_chain_and_iteration(*scores.shape[:2])
        kept = (
            np.arange(len(flat))
            .reshape(len(scores), -1)[:, ::stride][:, : _KEPT // len(scores)]
            .ravel()
        )
        past = self.filter.histories((flat[kept], rng.integers(2**31, size=kept.size)), records)
        if not np.isfinite(states := past["states"]).all():
            raise FitError("no herd with this life cycle can have given these data")
        estimates[["low", "high"]] = [np.quantile(x, [0.05, 0.95]) for x in named.values()]
        estimates = estimates.drop(columns="f").join(self._beside_priors(flat, rng))
        values = {key: values[kept] for key, values in named.items()} | self._as_now(states[:, -1])
        chances = np.where(records.is_bagged, past["chances"].mean(axis=0), np.nan)
        return HerdFit(
            problems,
            estimates,
            pd.DataFrame(values, index[kept]),
            self._herd(states[:, 1:, : self._states.size], data.index),
            self._surveys(past, data),
            pd.DataFrame(chances, data.index, self.bags),
            list(_confounded(flat, names, self.keys)),
            history_of(self.filter, flat[kept], states, records, data[self._known], treatments),
        )

    def forecast(
        self,
        data: pd.DataFrame,
        column: str,
        year: int,
        draws: int = 500,
        seed: int = 0,
        horizon: int = 1,
    ) -> dict[str, Any]:
        """Forecast one count, from rows at least `horizon` years old and the bags since."""
        row, place = year - data.index[0], self.seen.index(column)
        records = self._records(data, row + 1 - horizon, row + 1)
        rng = np.random.default_rng([seed, row])
        for scores in posterior.runs(self.filter, records, draws, rng):
            flat = scores.reshape(-1, scores.shape[2])
            kept = flat[np.linspace(0, len(flat) - 1, _KEPT_FOR_A_FORECAST).astype(int)]
            means, variances = (x[:, row, place] for x in self.filter.expectations(kept, records))
            sds = variances**0.5
            quarters = means.reshape(4, -1).mean(axis=1)
            converged = bool(np.ptp(quarters) < 0.3 * np.hypot(means.std(), sds.mean()))
            if converged:
                break
        ends = dict(zip(("median", "lower", "upper"), _quantiles(means, sds), strict=True))
        return {"year": year, "observed": data.at[year, column], **ends, "converged": converged}

    def _named(self, scores: Any) -> dict[str, Any]:
        """Name the draws by scenario key, with each rate's `sd` for its event's variation."""
        values = self.filter.values(scores)
        named = {key: values[key] for key in self.keys}
        for key, event in self._varying.items():
            spread = estimated_spread(values[f"{key}.{VARIATION}"], event)
            for leaf, rate in self._free_rates(key, event):
                with jax.enable_x64(True):
                    sd = np.asarray(sd_of(values.get(leaf, rate + 0 * spread), spread, event))
                named[f"{key}.sd{leaf.removeprefix(f'{key}.rate')}"] = sd
            named[f"{key}.autocorrelation"] = values[f"{key}.{PERSISTENCE}"]
        return named

    def _beside_priors(self, scores: Any, rng: np.random.Generator) -> pd.DataFrame:
        """Under its prior a score has the mean 0 and the SD 1, so the data's part is the rest."""
        names, rows = list(self.filter.priors), {}
        for key, values in self._named(rng.standard_normal(scores.shape)).items():
            event, _, last = key.rpartition(".")
            own = f"{event}.{PERSISTENCE}" if last == "autocorrelation" else ""
            estimated = own or ".".join([*key.split(".")[:2], VARIATION])
            column = scores[:, names.index(key if key in names else estimated)]
            rows[key] = {
                "prior_left": column.std(),
                "prior_gap": column.mean() / max(1 - column.var(), 0.25) ** 0.5,
                "prior_low": np.quantile(values, 0.05),
                "prior_high": np.quantile(values, 0.95),
            }
        return pd.DataFrame(rows).T

    def _as_now(self, states: Any) -> dict[str, Any]:
        """Give the last state under a scenario's keys: each lasting rate's score, and the start."""
        now = {}
        for key, scores in zip(self._drifting[::-1], states.T[::-1], strict=False):
            kind, _, name = key.partition(".")
            if kind != "weather" and (
                key in self._varying or "autocorrelation" in self._settings[kind][name]
            ):
                now[f"{key}.latest"] = scores
        animals = states[:, : self._states.size]
        if not self._has_size:
            animals = (
                animals * founders_of(self._settings).sum() / animals.sum(axis=1, keepdims=True)
            )
        return now | self._as_start(animals)

    def _as_start(self, animals: Any) -> dict[str, Any]:
        states = self._states
        every_axis = (
            (states.classes, states.age_class),
            (states.sexes, states.sex),
            (states.tactics, states.tactic),
        )
        axes = [(names, codes) for names, codes in every_axis if len(names) > 1]
        start = {}
        for places in itertools.product(*(range(len(names)) for names, _ in axes)):
            rows, key = np.ones(states.size, bool), "start"
            for (names, codes), place in zip(axes, places, strict=True):
                rows, key = rows & (codes == place), f"{key}.{names[place]}"
            start[key] = (animals @ rows).round()
        return start

    def _herd(self, animals: Any, years: Any) -> pd.DataFrame:
        states = self._states
        groups = {"total": np.ones(states.size)}
        for names in (states.classes, states.sexes, states.tactics):
            if len(names) > 1:
                groups |= {name: states.named(name, None) for name in names}
        tables = {
            name: pd.DataFrame(np.quantile(animals @ rows, [0.5, 0.05, 0.95], axis=0).T, years)
            for name, rows in groups.items()
        }
        table = pd.concat(tables, names=["animals", "year"])
        return table.set_axis(["median", "low", "high"], axis=1).reset_index()

    def _surveys(self, past: dict[str, Any], data: pd.DataFrame) -> pd.DataFrame:
        """Tabulate each observation with its expected value and its surprise.

        A sample's expected numbers are its own size, shared out.
        """
        seen, medians = observations(self._settings, data), np.median(past["expected"], axis=0)
        expected, observed = pd.DataFrame(index=data.index), pd.DataFrame(index=data.index)
        surveys = {name: x for x in self._settings["survey"].values() for name in x["columns"]}
        for k, name in enumerate(self._kinds):
            survey = surveys[name]
            collars = seen.collars[:, k], seen.is_by_years[:, k]
            expected[name] = on_own_scale(survey, medians[:, k], *collars)
            values = np.where(
                seen.is_observed[:, k], on_own_scale(survey, seen.values[:, k], *collars), np.nan
            )
            observed[name] = data[name].fillna(pd.Series(values, data.index))
        surprises = pd.DataFrame(np.median(past["surprises"], axis=0), data.index, self.seen)
        for name in (name for name, kind in self._kinds.items() if kind == COLLARS):
            surprises[name] *= -1  # The filter counts deaths, and the table gives survival.
        for survey in self._settings["survey"].values():
            if "sample" not in survey:
                continue
            names = list(survey["columns"])
            own = expected[names].where(observed[names].notna())
            expected[names] = own.mul(observed[names].sum(axis=1) / own.sum(axis=1), axis=0)
            surprises[names] *= _blame(observed[names])
        parts = {"observed": observed, "expected": expected, "surprise": surprises}
        table = pd.DataFrame(
            {name: part.T.stack(future_stack=True) for name, part in parts.items()}
        )
        return table.rename_axis(["column", "year"]).dropna(subset="observed").reset_index()


def _blame(sample: pd.DataFrame) -> pd.DataFrame:
    """Give the share of each surprise to keep, which is 1 unless a year has just two columns.

    Their ratio cannot tell which of the two is wrong. The one that is further from its own usual
    number keeps the whole surprise, and the other keeps less in proportion.
    """
    logs = np.log(sample + 0.5)
    distances = (logs - logs.median()).abs() + 1e-3
    shares = distances.div(distances.max(axis=1), axis=0)
    return shares.where(sample.count(axis=1) == 2, 1.0, axis=0)


def _quantiles(means: Any, sds: Any) -> list[float]:
    """Give the median and the 90% interval of a count, from a mixture of normal logs."""
    ends = (means - 9 * sds).min(), (means + 9 * sds).max()

    def at(share: float) -> float:
        log = optimize.brentq(lambda x: special.ndtr((x - means) / sds).mean() - share, *ends)
        return max(math.exp(log) - 0.5, 0)

    if not np.isfinite(ends).all():
        raise FitError("no herd with this life cycle can have given these data")
    return [at(0.5), at(0.05), at(0.95)]


def _confounded(scores: Any, names: list[str], keys: list[str]) -> Iterator[tuple[str, str]]:
    """Yield pairs that the posterior correlates, or on which the data bear in nearly one way."""
    spread = np.atleast_2d(np.cov(scores.T))
    information = np.linalg.inv(spread) - np.eye(len(names))
    for a, b in itertools.combinations(map(names.index, keys), 2):
        is_correlated = spread[a, b] ** 2 > _CORRELATED**2 * spread[a, a] * spread[b, b]
        is_informed = min(information[a, a], information[b, b]) > 1
        if is_correlated or (
            is_informed
            and information[a, b] ** 2 > _ALIKE**2 * information[a, a] * information[b, b]
        ):
            yield names[a], names[b]
