"""Carry draws of log abundance forward through years that no count corrects."""

import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from analytic.inference.counts.panel import Panel

TOTAL = "(all)"
SIZE = "size:"
"""This begins the name of a unit's equilibrium, which is a multiple of the typical unit's."""
_HIGHEST_LOG = 300
"""Log abundance is capped here, so that its exponential cannot overflow."""


def weather_of(
    weather: pd.DataFrame, year: int, draws: int, rng: np.random.Generator
) -> pd.DataFrame:
    """Give this year's recorded weather, and fill any gaps from a random year for each draw."""
    if weather.empty:
        return weather
    drawn = weather.dropna().sample(draws, replace=True, random_state=rng)
    return drawn.assign(**weather.loc[year].dropna()) if year in weather.index else drawn


def a_year_on(
    logs: Any, draws: pd.DataFrame, weather: pd.DataFrame, harvest: Any, rng: np.random.Generator
) -> Any:
    """Draw log abundance a year later. A unit that its harvest empties stays empty."""
    level, slope = draws["r_max"].to_numpy(), 1 + draws["density"].to_numpy()
    for name, scores in weather.items():
        level = level + scores.to_numpy() * draws[name].to_numpy()
        slope = slope + scores.to_numpy() * np.asarray(draws.get(f"{name}:density", 0.0))
    alive = np.isfinite(logs)
    sizes = np.log(draws.filter(regex=f"^{SIZE}").to_numpy())
    own = (1 - slope[:, None]) * sizes if sizes.size else 0.0
    grown = level[:, None] + own + slope[:, None] * np.where(alive, logs, 0)
    grown = np.minimum(grown, _HIGHEST_LOG)
    left = np.where(alive, np.exp(grown) - harvest, 0)
    noise = draws[["process_sd"]].to_numpy() * rng.standard_normal(logs.shape)
    return np.log(left, out=np.full(logs.shape, -np.inf), where=left > 0) + noise


def with_total(logs: Any, units: list[str]) -> tuple[Any, list[str]]:
    """Add the sum of Eq. 4 to logs by draw and unit, as one more unit, if there are several."""
    if len(units) == 1:
        return logs, units
    return np.hstack([logs, special.logsumexp(logs, axis=1, keepdims=True)]), [*units, TOTAL]


def banded(logs: Any, units: list[str], years: Any) -> pd.DataFrame:
    """Give the median and 95% interval of abundance, from logs by draw, unit and year."""
    table = pd.MultiIndex.from_product([units, years], names=["unit", "year"]).to_frame(index=False)
    ends = np.exp(np.quantile(logs, [0.5, 0.025, 0.975], axis=0, method="nearest"))
    return table.assign(**dict(zip(("median", "low", "high"), ends.reshape(3, -1), strict=True)))


def growth_responses(
    draws: pd.DataFrame, abundance: pd.DataFrame, panel: Panel, names: Iterable[str], scale: float
) -> pd.DataFrame:
    """Give lambda against each covariate, as in Fig. 4 of Ruprecht et al. 2020.

    The covariate is in its SDs from the mean. The curves are for a unit at the 2.5% and the 97.5%
    quantile of abundance, under the median harvest.
    """
    units = abundance[abundance["unit"] != TOTAL]
    own = (SIZE + units["unit"]).map(draws.median()).fillna(1)
    sizes = scale * (units["median"] / own).quantile([0.025, 0.975])
    given = panel.harvest[panel.harvest_given]
    harvest = np.median(given) if given.size else 0
    scores = np.linspace(-2, 2, 21)
    tables = []
    for name, size in itertools.product(names, np.maximum(sizes, 1)):
        usual = draws["r_max"] + draws["density"] * np.log(size)
        effect = draws[name] + draws.get(f"{name}:density", 0.0) * np.log(size)
        growth = np.exp(usual.to_numpy()[:, None] + np.outer(effect, scores)) - harvest / size
        ends = np.quantile(growth.clip(0), [0.5, 0.025, 0.975], axis=0)
        labels = {"covariate": name, "animals": size, "harvest": harvest, "score": scores}
        tables.append(
            pd.DataFrame(labels | dict(zip(("median", "low", "high"), ends, strict=True)))
        )
    return pd.concat(tables, ignore_index=True)
