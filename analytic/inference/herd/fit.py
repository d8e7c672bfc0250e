"""Fit a `lifecycle` scenario to a herd's counts, composition samples and bags."""

import itertools
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from analytic.inference.diagnostics import diagnosed
from analytic.inference.errors import FitError
from analytic.inference.herd.kalman import MALES, START, Filter, Records
from analytic.inference.herd.year import (
    VARIATION,
    Row,
    Steps,
    Year,
    bag_columns,
    sd_of,
    seen_columns,
)
from analytic.theory.lifecycle.course import Course
from analytic.theory.lifecycle.states import Settings, States, variables_of

_KEPT = 1000
_VARIATION = VARIATION, math.log(0.35), 0.9
"""This prior has a median of about 0.5 on the logit scale, and 90% of it lies from 0.1 to 1.1."""
_BAG_CV = 0.5
"""This is the coefficient of variation of a bag that is not known."""
_SHOT_SHARE = 0.2
"""With no counts, this is the first guess at the share of the herd that is shot."""
_BEFORE_A_FORECAST = 3
_FEWEST_VALUES = 3
_CORRELATED, _ALIKE = 0.6, 0.9
"""Two keys are confounded beyond these correlations, in the posterior or in what the data tell."""


@dataclass(frozen=True, repr=False)
class HerdFit:
    """This holds the posterior. If there are any `problems`, the rest cannot be trusted."""

    problems: list[str]
    estimates: pd.DataFrame
    """Each key has `mean`, `sd`, the 90% interval, `r_hat`, `ess` and `prior_left`.

    The last is the share of its prior's SD that is left.
    """
    draws: pd.DataFrame
    """These are draws of each key, and of the herd at the last census under the keys of `start`."""
    herd: pd.DataFrame
    """This has the total and each class, with 90% intervals, at the census that ends each year."""
    surveys: pd.DataFrame
    """This sets each observation beside what the years before it led the model to expect."""
    bags: pd.DataFrame
    """This gives, by year and column, the chance that the herd had so many animals to shoot."""
    confounded: list[tuple[str, str]]


class HerdModel:
    """This fits a scenario to a herd's data, and forecasts its counts.

    `priors` are those of the scenario's unknown keys, and `weather` names the known weather.
    """

    def __init__(
        self, settings: Settings, steps: Steps, priors: Mapping[str, Any], weather: list[str]
    ) -> None:
        self._settings, self._weather = settings, weather
        self.seen, self.bags = seen_columns(settings), bag_columns(settings)
        self._states = states = States([settings], plain=True)
        year = Year(settings, steps, weather, {})
        seen, bags = np.ones(len(self.seen)), np.ones(len(self.bags))
        any_row = Row(seen, seen, bags, bags, np.ones(len(weather)))
        year.live(np.ones(states.size + len(year.lasting)), None, any_row)
        self.keys = [key for key in priors if key in year.read]
        """These are the unknown keys on which the data depend."""
        self._varying = {
            f"{kind}.{name}": event
            for kind in ("births", "survival")
            for name, event in settings[kind].items()
            if "sd" not in event and any(self._free_rates(f"{kind}.{name}", event))
        }
        own = {f"{key}.{VARIATION}": _VARIATION for key in self._varying}
        own[START] = "log", 0.0, 1.0
        if states.sex.any():
            own[MALES] = "log", 0.0, 0.6
        self._filter = Filter(
            settings, steps, weather, {key: priors[key] for key in self.keys} | own
        )

    def _free_rates(self, key: str, event: Settings) -> Iterator[tuple[str, float]]:
        places = np.zeros(self._states.size, int)
        for leaf, rate, _ in self._states.leaves(event["rate"], places, f"{key}.rate"):
            if rate > 0 and (rate < 1 or event.get("litter") == "poisson"):
                yield leaf, rate

    def fit(self, data: pd.DataFrame, draws: int = 2500, seed: int = 0) -> HerdFit:
        """Sample the posterior. `data` has a row for every year in turn, and NaN where unknown."""
        records, names = self._records(data, len(data)), list(self._filter.priors)
        rng = np.random.default_rng(seed)
        for scores in self._filter.runs(records, draws, rng):
            flat = scores.reshape(-1, len(names))
            named = self._named(self._filter.values(flat))
            by_chain = {key: values.reshape(len(scores), -1) for key, values in named.items()}
            estimates, problems = diagnosed(by_chain, scores, 0)
            if not problems:
                break
        kept = rng.permutation(len(flat))[:_KEPT]
        past = self._filter.histories(flat[kept], rng.integers(2**31, size=kept.size), records)
        if not np.isfinite(past["animals"]).all():
            raise FitError("no herd with this life cycle can have given these data")
        estimates[["low", "high"]] = [np.quantile(x, [0.05, 0.95]) for x in named.values()]
        left = dict(zip(names, flat.std(axis=0), strict=True))
        estimates["prior_left"] = [
            left.get(key, left.get(".".join([*key.split(".")[:2], VARIATION]))) for key in named
        ]
        posterior = {key: values[kept] for key, values in named.items()}
        chances = past["chances"].mean(axis=0)
        return HerdFit(
            problems,
            estimates.drop(columns="f"),
            pd.DataFrame(posterior | self._as_start(past["animals"][:, -1])),
            self._herd(past["animals"], data.index),
            self._surveys(past, data),
            pd.DataFrame(np.where(records.is_bagged, chances, np.nan), data.index, self.bags),
            list(_confounded(flat, names, self.keys)),
        )

    def forecast_years(self, data: pd.DataFrame, column: str) -> list[int]:
        """List the years whose value in a column has at least three values before it."""
        return list(data[column].dropna().index[_BEFORE_A_FORECAST:])

    def forecast(
        self, data: pd.DataFrame, column: str, year: int, draws: int = 500, seed: int = 0
    ) -> dict[str, Any]:
        """Forecast one count, from the earlier rows and its own year's bag."""
        row, place = year - data.index[0], self.seen.index(column)
        records, rng = self._records(data, row), np.random.default_rng([seed, row])
        for scores in self._filter.runs(records, draws, rng):
            flat = scores.reshape(-1, scores.shape[2])
            kept = flat[np.linspace(0, len(flat) - 1, _KEPT).astype(int)]
            past = self._filter.histories(kept, rng.integers(2**31, size=_KEPT), records)
            means, sds = past["expected"][:, row, place], past["variance"][:, row, place] ** 0.5
            quarters = means.reshape(4, -1).mean(axis=1)
            converged = bool(np.ptp(quarters) < 0.3 * np.hypot(means.std(), sds.mean()))
            if converged:
                break
        ends = dict(zip(("median", "lower", "upper"), _quantiles(means, sds), strict=True))
        return {"year": year, "observed": data.at[year, column], **ends, "converged": converged}

    def _records(self, data: pd.DataFrame, known: int) -> Records:
        """Give the filter the surveys of the first `known` years, and the bags of one year more."""
        years = np.arange(len(data))[:, None]
        seen = data[self.seen].where((years < known) & (data[self.seen] >= 0))
        for survey in self._settings["survey"].values():
            if "sample" in survey:
                own = seen[list(survey["columns"])]
                seen.loc[(own.count(axis=1) < 2) | (own.sum(axis=1) == 0), own.columns] = np.nan
        if seen.count().sum() < _FEWEST_VALUES:
            raise FitError(f"a fit needs at least {_FEWEST_VALUES} values of counts or samples")
        bags = data[self.bags].where((years <= known) & (data[self.bags] >= 0))
        usual = (
            bags.rolling(5, min_periods=1, center=True).mean().interpolate(limit_direction="both")
        )
        filled = bags.fillna(usual).fillna(0).to_numpy(float) * (years <= known)
        rows = Row(
            seen.fillna(1).to_numpy(float),
            seen.notna().to_numpy(float),
            filled,
            _BAG_CV * filled * bags.isna().to_numpy(),
            data[self._weather].to_numpy(float),
        )
        return Records(rows, (bags > 0).to_numpy(float), self._guess(seen, filled))

    def _guess(self, seen: pd.DataFrame, bags: Any) -> Any:
        """Guess the first herd: the scenario's structure, at the size that early counts suggest."""
        weather = self._settings["weather"]
        used = variables_of([self._settings])
        lags = [name for name in used if name.rpartition("_lag")[0] in weather]
        usual = dict.fromkeys([*weather, *lags, *self._weather], 0.0)
        shares = Course([self._settings], usual, evolving=False).start().sum(1)
        shares = (shares + 0.01 * shares.mean() + 1e-9) / (1.01 * shares.sum() + 1e-9 * shares.size)
        places = self._states.places(self._settings)[:, self._states.tactic]
        sizes = []
        for survey in self._settings["survey"].values():
            if not survey.keys() & {"hunt", "sample"}:
                season = self._states.seasons.index(survey.get("season", self._states.seasons[0]))
                for name, table in survey["columns"].items():
                    share = self._states.numbers(table, places[season]) @ shares
                    sizes.append((seen[name] + 1) / (share * survey.get("detection", 1)))
        if sizes and (counts := pd.concat(sizes).dropna().sort_index(kind="stable")).size:
            return shares * counts.head(3).median()
        if not bags.any():
            raise FitError("with neither counts nor bags, nothing tells the size of the herd")
        return shares * bags.sum(axis=1)[bags.any(axis=1)][:5].mean() / _SHOT_SHARE

    def _named(self, values: dict[str, Any]) -> dict[str, Any]:
        """Name the draws by scenario key, with each rate's `sd` for its event's variation."""
        named = {key: values[key] for key in self.keys}
        for key, event in self._varying.items():
            for leaf, rate in self._free_rates(key, event):
                sd = sd_of(values.get(leaf, rate), values[f"{key}.{VARIATION}"], event)
                named[f"{key}.sd{leaf.removeprefix(f'{key}.rate')}"] = sd
        return named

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
        logs = pd.DataFrame(np.median(past["expected"], axis=0), data.index, self.seen)
        expected, observed = np.exp(logs), data[self.seen]
        surprises = pd.DataFrame(np.median(past["surprises"], axis=0), data.index, self.seen)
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
    spread = np.cov(scores.T)
    information = np.linalg.inv(spread) - np.eye(len(names))
    for a, b in itertools.combinations(map(names.index, keys), 2):
        is_correlated = spread[a, b] ** 2 > _CORRELATED**2 * spread[a, a] * spread[b, b]
        is_informed = min(information[a, a], information[b, b]) > 1
        if is_correlated or (
            is_informed
            and information[a, b] ** 2 > _ALIKE**2 * information[a, a] * information[b, b]
        ):
            yield names[a], names[b]
