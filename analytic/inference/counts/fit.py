"""Fit the Gompertz state-space model of Ruprecht et al. 2020 to counts."""

import math
import os
import sys
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from analytic.inference.counts.forecasts import (
    SIZE,
    TOTAL,
    a_year_on,
    banded,
    weather_of,
    with_total,
)
from analytic.inference.counts.panel import Panel, standardised
from analytic.inference.counts.predictive_checks import predictive_checks
from analytic.inference.counts.priors import DEFAULTS, Prior, chosen_priors
from analytic.inference.diagnostics import diagnosed
from analytic.inference.errors import FitError

if TYPE_CHECKING:
    from analytic.inference.counts.state_space import StateSpace

CLIMATE_MODELS = {
    "summer rainfall + winter ticks": {"summer_rain": 2, "snow_days": 2},
    "summer rainfall": {"summer_rain": 2},
    "winter ticks": {"snow_days": 2},
    "winter severity": {"snow_depth": 1},
    "summer rainfall + winter severity": {"summer_rain": 2, "snow_depth": 1},
    "heat stress": {"warm_winter_days": 1, "hot_summer_days": 1},
}
"""These are the models of the paper's Tables 1 and 2, each with its covariates and their lags."""
_CHAINS = 4
_ACCEPTANCES = 0.9, 0.98, 0.998
"""If any step diverges, the chains are run again with shorter steps."""
_MOST_VALUES = 200_000_000
_SELDOM_MISSED = 50
_MOSTLY_PRIOR = 0.75
"""A posterior is mostly its prior if it keeps more than this share of the prior's SD.

The paper's own posterior of r_max keeps 0.63.
"""


@dataclass(frozen=True, repr=False)
class CountFit:
    """This holds the posterior. If there are any `problems`, the rest cannot be trusted."""

    problems: list[str]
    estimates: pd.DataFrame
    """Each parameter has `mean`, `sd`, the 95% interval `low` to `high`, `f`, `r_hat` and `ess`."""
    draws: pd.DataFrame
    abundance: pd.DataFrame
    """Each unit and year has its `count`, the `median`, and the 95% interval.

    Several units also have their sum, "(all)", from the year in which the last of them begins.
    """
    divergences: int
    predictive_p: float
    """This is the share of draws whose simulated counts fit worse than the real ones.

    A value near 0.5 is good.
    """
    predictive_loss: float
    loss_error: float
    """This is the Monte Carlo error of the predictive loss."""
    scale: float
    """One unit of the counts stands for this many animals."""
    _panel: Panel
    _weather: pd.DataFrame
    _last: Any
    """This is log abundance in the last year, by draw and unit."""

    def forecast(self, years: int, harvest: float | None = None, seed: int = 0) -> pd.DataFrame:
        """Forecast abundance with `harvest` animals shot in each unit each year.

        By default each unit repeats its latest harvest. A harvest given for the last year is kept.
        Weather beyond the record is resampled from it.
        """
        if not 1 <= years <= 200 or not 0 <= (harvest or 0) < math.inf:
            raise FitError("a forecast is for 1 to 200 years, under a harvest of 0 or more")
        rng = np.random.default_rng(seed)
        panel, logs = self._panel, self._last
        bags = panel.harvest_ahead(years, None if harvest is None else harvest * self.scale)
        tables = []
        for year, shot in enumerate(bags, panel.years[-1] + 1):
            weather = weather_of(self._weather, year, len(logs), rng)
            logs = a_year_on(logs, self.draws, weather, shot, rng)
            every, units = with_total(logs, panel.units)
            table = banded(every[..., None] - math.log(self.scale), units, [year])
            table["harvest"] = np.append(shot, shot.sum())[: len(units)] / self.scale
            tables.append(table.assign(extinct=np.isneginf(every).mean(axis=0)))
        return pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)


def fit_counts(
    counts: pd.DataFrame,
    *,
    climate: pd.DataFrame | None = None,
    covariates: Mapping[str, int] | None = None,
    interactions: bool = False,
    detection: pd.DataFrame | None = None,
    priors: Mapping[str, str] | None = None,
    scale: float | None = None,
    draws: int = 1000,
    seed: int = 0,
    equilibria: str | None = None,
) -> CountFit:
    """Sample the posterior by NUTS, in four chains. This needs NumPyro and ArviZ.

    Args:
        counts: This has `year` and `count`, and any of `unit`, `harvest`, `se` and `aircraft`.
        climate: This has covariates, indexed by year. Each is standardised over the whole table.
        covariates: This gives each covariate's lag in years.
        interactions: Let each covariate interact with log N.
        detection: This has beta priors: `alpha` and `beta`, and any of `unit` and `aircraft`.
            Without them the counts are estimates with lognormal error, from `se` or else estimated.
        priors: These are given by name, as in `{"r_max": "normal(0.2, 0.1)"}`.
        scale: One unit of the counts is this many animals, such as 1e6. The results keep that unit.
        draws: Each chain gives this many.
        seed: This seeds the chains.
        equilibria: These are "shared" or "own". By default, units of clearly different sizes get
            their own.
    """
    if equilibria not in (None, "shared", "own"):
        raise FitError(f"equilibria must be shared or own, not {equilibria!r}")
    scale = _scale_of(counts, scale)
    counts = counts.assign(**counts.filter(["count", "harvest", "se"]) * scale)
    binomial = detection is not None
    if not binomial:
        counts = _without_unlikely_zeros(counts)
    panel = Panel.of(counts)
    lags = dict(covariates or {})
    most_draws = _MOST_VALUES // (_CHAINS * panel.counts.size)
    if not 100 <= draws <= most_draws:
        raise FitError(f"draws must be from 100 to {most_draws:,}")
    if interactions and not lags:
        raise FitError("interactions need a covariate")
    weather = lagged_weather(panel, climate, lags, binomial)
    _check_counts(counts, binomial)
    effects = []
    for name in lags:
        effects.append(name)
        if interactions:
            effects.append(f"{name}:density")
    has_sizes = len(panel.units) > 1 and (
        equilibria == "own" if equilibria else panel.differ_in_size
    )
    model = _state_space(panel, weather, effects, detection, dict(priors or {}), has_sizes)
    acceptances = _ACCEPTANCES if binomial else _ACCEPTANCES[1:]
    for acceptance in acceptances:
        sites, diverged = model.sample(_CHAINS, draws, acceptance, seed)
        divergences = int(diverged.sum())
        if not divergences:
            break

    named = _named(sites, effects, model.detection)
    if has_sizes:
        named |= {SIZE + unit: np.exp(sites["sizes"][..., k]) for k, unit in enumerate(panel.units)}
    estimates, problems = diagnosed(named, sites["logs"][:, :, panel.counted], divergences)
    table = pd.DataFrame({name: values.ravel() for name, values in named.items()})
    logs = sites["logs"].reshape(-1, *panel.counts.shape).copy()
    rng = np.random.default_rng(seed)
    seen = None
    if binomial:
        chances = sites["detection"].reshape(len(table), -1)
        seen = chances[:, model.detection_of_count[panel.counted]]
    checks = predictive_checks(panel, logs[:, panel.counted], seen, table, rng)
    _fill_after_last_counts(logs, panel, weather, table, rng)
    abundance = abundance_table(panel, logs, scale, binomial)
    if "r_max" not in (priors or {}):
        warn_of_moose_prior(estimates.at["r_max", "sd"])
    hidden = panel, weather, logs[:, :, -1].copy()
    return CountFit(problems, estimates, table, abundance, divergences, *checks, scale, *hidden)


def _fill_after_last_counts(
    logs: Any, panel: Panel, weather: pd.DataFrame, draws: pd.DataFrame, rng: np.random.Generator
) -> None:
    for t in range(panel.last.min() + 1, panel.years.size):
        scores = weather_of(weather, panel.years[t], len(draws), rng)
        onward = a_year_on(logs[:, :, t - 1], draws, scores, panel.harvest[:, t - 1], rng)
        logs[:, :, t] = np.where(t > panel.last, onward, logs[:, :, t])


def abundance_table(panel: Panel, logs: Any, scale: float, binomial: bool) -> pd.DataFrame:
    """Tabulate abundance from its logs by draw, unit and year. A unit has none before it begins."""
    logs, units = with_total(logs, panel.units)
    table = banded(logs - math.log(scale), units, panel.years)
    begins = _begins(panel, binomial)
    table.insert(2, "count", pd.Series(panel.counts.ravel() / scale))
    first = dict(zip(panel.units, panel.years[begins], strict=True))
    first[TOTAL] = max(first.values())
    return table[table["year"] >= table["unit"].map(first)].reset_index(drop=True)


def warn_of_moose_prior(posterior_sd: float) -> None:
    """Warn if the posterior of r_max is mostly its default prior.

    An r_max above 0 implies an equilibrium, even for a population that only ever fell.
    """
    if posterior_sd > _MOSTLY_PRIOR * Prior.parse("r_max", DEFAULTS["r_max"]).sd:
        warnings.warn(
            "r_max is mostly its prior, which is for moose, and the density effect and the "
            "forecast follow from it: any rise or fall is made to level off. Compare a fit with "
            "the prior 'r_max=normal(0, 1)'",
            stacklevel=3,
        )


def _begins(panel: Panel, binomial: bool) -> Any:
    return panel.first if binomial else panel.counted.argmax(axis=1)


def lagged_weather(
    panel: Panel, climate: pd.DataFrame | None, lags: Mapping[str, int], binomial: bool
) -> pd.DataFrame:
    """Standardise the covariates, which must cover the years of growth up to the last count."""
    years = panel.years[_begins(panel, binomial).min() + 1 : panel.last.max() + 1]
    if taken := lags.keys() & {*DEFAULTS, "detection", "process_sd", "logs", "scores"}:
        raise FitError(f"a covariate cannot be named {min(taken)}")
    weather = standardised(climate, lags)
    for name, lag in lags.items():
        needed = weather[name].reindex(years)
        if len(gaps := needed.index[needed.isna()]):
            more = f" (nor for {len(gaps) - 1} more years)" if len(gaps) > 1 else ""
            raise FitError(
                f"the climate has no {name} for {gaps[0] - lag}, which at a lag of {lag} the year "
                f"{gaps[0]} needs{more}"
            )
    return weather


def _without_unlikely_zeros(table: pd.DataFrame) -> pd.DataFrame:
    """Take a 0 as a year with no survey if a large count follows it and no small one precedes."""
    if not ({"year", "count"} <= set(table) and (table["count"] == 0).any()):
        return table
    rows = table.reset_index(drop=True).sort_values("year")
    others = rows["count"].where(rows["count"] > 0).groupby(rows.get("unit", 0 * rows["year"]))
    unlikely = (
        (rows["count"] == 0)
        & (others.bfill() > _SELDOM_MISSED)
        & ~(others.ffill() <= _SELDOM_MISSED)
    )
    unlikely = unlikely.sort_index().to_numpy()
    if unlikely.any():
        years = ", ".join(map(str, table["year"][unlikely].unique()[:12]))
        warnings.warn(
            f"counts of 0 among counts of over {_SELDOM_MISSED} are taken as years with "
            f"no survey: {years}",
            stacklevel=3,
        )
    if ((table["count"] == 0) & ~unlikely).any():
        warnings.warn(
            "a count of 0 is taken as half an animal, and each count has Poisson error too",
            stacklevel=3,
        )
    return table.assign(count=table["count"].mask(unlikely))


def _check_counts(table: pd.DataFrame, binomial: bool) -> None:
    counts = table["count"]
    if binomial and (odd := counts.fillna(0).round(6) % 1 != 0).any():
        raise FitError("with priors of detection, a count must be a whole number", odd.idxmax())
    if not binomial and "se" not in table and counts.nunique() == 1:
        raise FitError(
            "the counts are all the same, so their error cannot be estimated: give standard "
            "errors, or priors of detection"
        )


def _state_space(
    panel: Panel,
    weather: pd.DataFrame,
    effects: list[str],
    detection: pd.DataFrame | None,
    priors: dict[str, str],
    has_sizes: bool,
) -> "StateSpace":
    others = ["observation_sd"] if panel.errors is None else []
    chances, of_count = None, None
    if detection is not None:
        others, (chances, of_count) = ["initial"], panel.detection_priors(detection)
        highest = max(12, math.log1p(np.nanmax(panel.counts)) + 3)
        priors.setdefault("initial", f"uniform(0, {highest})")
    chosen = chosen_priors(priors, effects, others)
    if "jax" not in sys.modules:  # So that the chains can run side by side.
        os.environ.setdefault("JAX_NUM_CPU_DEVICES", str(_CHAINS))
    from analytic.inference.counts.state_space import StateSpace

    matrix = weather.reindex(panel.years).fillna(0).to_numpy(float)
    return StateSpace(panel, matrix, list(weather), chosen, chances, of_count, has_sizes)


def _named(
    sites: dict[str, Any], effects: list[str], chances: pd.DataFrame | None
) -> dict[str, Any]:
    """Give each parameter's draws, by chain."""
    named = {name: sites[name] for name in ("r_max", "density")}
    named["process_sd"] = np.sqrt(sites["process_variance"])
    named |= {name: sites[name] for name in (*effects, "observation_sd") if name in sites}
    if chances is not None:
        for k, row in enumerate(chances.itertuples()):
            named[f"detection:{row.unit}:{row.aircraft}"] = sites["detection"][..., k]
    return named


def _scale_of(counts: pd.DataFrame, scale: float | None) -> float:
    """Give the number of animals in one unit of the counts, with a warning if it is a guess.

    r_max is the growth of a population of one animal, so its prior needs counts of animals.
    """
    if scale is not None and not 0 < scale < 1e12:
        raise FitError(f"scale must be above 0, not {scale}")
    values = counts["count"] if "count" in counts else pd.Series(dtype=float)
    small = values[(values > 0) & (values < 10) & (values % 1 != 0)]
    if scale is not None or small.empty:
        return scale or 1.0
    scale = 10.0 ** math.ceil(math.log10(100 / small.min()))
    warnings.warn(
        f"the counts are not of single animals, and are taken to be of {scale:,.0f}s. That sets "
        "what r_max and its prior mean, so give the true scale",
        stacklevel=3,
    )
    return scale
