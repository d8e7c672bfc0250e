"""From each replicate's outcomes to means, quantiles and paired differences, with 95% intervals."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from abm.runs.tables import EXTINCT, EXTINCTION_YEAR, GROWTH, POINT

_Z = float(special.ndtri(0.975))
_SHARES = ("share", "survival", "calving", "twinning", "sires", "proportion", "fraction")
_QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}


def outcome_names(outcomes: pd.DataFrame) -> list[str]:
    """The columns that are outcomes."""
    return [name for name in outcomes if name not in (POINT, "replicate")]


def by_point(outcomes: pd.DataFrame, name: str) -> Any:
    """One outcome as an array of points by replicates."""
    return outcomes[name].to_numpy(float).reshape(int(outcomes[POINT].iloc[-1]) + 1, -1)


def mean_interval(values: Any) -> dict[str, Any]:
    """Student's t, for each row. Values that are NaN are left out."""
    frame = pd.DataFrame(values)
    count, mean, sd = frame.count(axis=1), frame.mean(axis=1), frame.std(axis=1)
    reach = sd / np.sqrt(count) * special.stdtrit(count - 1, 0.975)
    return {"n": count, "mean": mean, "low": mean - reach, "high": mean + reach, "sd": sd}


def chance_interval(events: Any, trials: int, tail: float = 0.025) -> tuple[Any, Any]:
    """Clopper and Pearson's exact interval, which holds for rare events too."""
    low = special.betaincinv(np.maximum(events, 1), trials - events + 1, tail)
    high = special.betaincinv(events + 1, np.maximum(trials - events, 1), 1 - tail)
    return np.where(events > 0, low, 0.0), np.where(events < trials, high, 1.0)


def estimate(outcomes: pd.DataFrame, name: str) -> pd.DataFrame:
    """A row for each point: `n`, `mean`, `low`, `high` and `sd`."""
    values = by_point(outcomes, name)
    table = pd.DataFrame(mean_interval(values))
    if name == EXTINCT:
        table["low"], table["high"] = chance_interval(values.sum(axis=1), values.shape[1])
    elif not (
        name.startswith("mean_") or name == GROWTH or (values < 0).any()
    ):  # A number of animals, or a rate.
        is_share = name.partition(":")[0].endswith(_SHARES) and not (values > 1).any()
        table[["low", "high"]] = table[["low", "high"]].clip(0, 1 if is_share else None)
    return table


def summary_table(outcomes: pd.DataFrame, theory: list[dict[str, float]]) -> pd.DataFrame:
    """A row for each point and outcome."""
    tables = {}
    for name in outcome_names(outcomes):
        table = estimate(outcomes, name)
        quantiles = outcomes.groupby(POINT)[name].quantile(list(_QUANTILES.values()))
        table[list(_QUANTILES)] = quantiles.to_numpy().reshape(len(table), -1)
        table["theory"] = [values.get(name, np.nan) for values in theory]
        tables[name] = table.assign(difference=table["mean"] - table["theory"])
    return _stacked(tables)


def risk_table(outcomes: pd.DataFrame, years: int) -> pd.DataFrame:
    """For each point and year, the chance of having fallen below the floor by then."""
    fell, time = by_point(outcomes, EXTINCTION_YEAR), np.arange(years + 1)
    falls = np.array([np.searchsorted(np.sort(row), time, "right") for row in fell])
    low, high = chance_interval(falls.ravel(), fell.shape[1])
    index = {POINT: np.arange(len(fell)).repeat(time.size), "year": np.tile(time, len(fell))}
    return pd.DataFrame(index | {"risk": falls.ravel() / fell.shape[1], "low": low, "high": high})


def difference_table(outcomes: pd.DataFrame, baselines: Any) -> pd.DataFrame:
    """Each point minus its baseline, replicate by replicate. One that is its own is left out."""
    tables, baselines = {}, np.asarray(baselines)
    for name in outcome_names(outcomes):
        values = by_point(outcomes, name)
        gaps = values - values[baselines]
        table = pd.DataFrame({"baseline": baselines, **mean_interval(gaps)})
        if name == EXTINCT:
            table["low"], table["high"] = _paired_chances(gaps)
        tables[name] = table[table.index != baselines].rename(columns={"mean": "difference"})
    return _stacked(tables)


def _paired_chances(gaps: Any) -> tuple[Any, Any]:
    """Wald's interval with a pair added to each kind of disagreement, so it is never empty."""
    size = gaps.shape[1] + 2
    more, fewer = ((np.sum(gaps == sign, axis=1) + 1) / size for sign in (1, -1))
    reach = _Z * np.sqrt((more + fewer - (more - fewer) ** 2) / size)
    return np.maximum(more - fewer - reach, -1), np.minimum(more - fewer + reach, 1)


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(tables, names=["outcome", POINT]).swaplevel().reset_index()
    return table.sort_values(POINT, kind="stable", ignore_index=True)
