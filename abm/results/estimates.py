"""Turn replicates' outcomes into means, quantiles and paired differences, with 95% intervals."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from abm.runs.intervals import mean_interval, paired_chances
from abm.runs.tables import EXTINCT, EXTINCTION_YEAR, GROWTH, POINT

_SHARES = ("share", "survival", "calving", "twinning", "sires", "proportion", "fraction")
_QUANTILES = {"q05": 0.05, "q25": 0.25, "median": 0.5, "q75": 0.75, "q95": 0.95}


def outcome_names(outcomes: pd.DataFrame) -> list[str]:
    """Name the columns of the table that are outcomes."""
    return [name for name in outcomes if name not in (POINT, "replicate")]


def by_point(outcomes: pd.DataFrame, name: str) -> Any:
    """Give one outcome as an array of points by replicates."""
    points = int(outcomes[POINT].iloc[-1]) + 1
    return outcomes[name].to_numpy(float).reshape(points, -1)


def chance_interval(events: Any, trials: int, tail: float = 0.025) -> tuple[Any, Any]:
    """Give Clopper and Pearson's exact interval of a chance, which holds for rare events too."""
    low = special.betaincinv(np.maximum(events, 1), trials - events + 1, tail)
    high = special.betaincinv(events + 1, np.maximum(trials - events, 1), 1 - tail)
    return np.where(events > 0, low, 0.0), np.where(events < trials, high, 1.0)


def estimate(outcomes: pd.DataFrame, name: str) -> pd.DataFrame:
    """Estimate one outcome, in a row for each point with `n`, `mean`, `low`, `high` and `sd`."""
    values = by_point(outcomes, name)
    table = pd.DataFrame(mean_interval(values))
    if name == EXTINCT:
        table["low"], table["high"] = chance_interval(values.sum(axis=1), values.shape[1])
        return table
    may_be_negative = name.startswith("mean_") or name == GROWTH or (values < 0).any()
    if not may_be_negative:  # It is a number of animals, or a rate.
        is_share = name.partition(":")[0].endswith(_SHARES) and not (values > 1).any()
        table[["low", "high"]] = table[["low", "high"]].clip(0, 1 if is_share else None)
    return table


def summary_table(outcomes: pd.DataFrame, theory: list[dict[str, float]]) -> pd.DataFrame:
    """Summarise the replicates beside the theory, in a row for each point and outcome."""
    tables = {}
    for name in outcome_names(outcomes):
        table = estimate(outcomes, name)
        quantiles = outcomes.groupby(POINT)[name].quantile(list(_QUANTILES.values()))
        table[list(_QUANTILES)] = quantiles.to_numpy().reshape(len(table), -1)
        table["theory"] = [values.get(name, np.nan) for values in theory]
        tables[name] = table.assign(difference=table["mean"] - table["theory"])
    return _stacked(tables)


def risk_table(outcomes: pd.DataFrame, years: int) -> pd.DataFrame:
    """Give, for each point and year, the chance of having fallen below the floor by then."""
    years_of_falls = by_point(outcomes, EXTINCTION_YEAR)
    points, replicates = years_of_falls.shape
    all_years = np.arange(years + 1)
    fallen = np.array(
        [np.searchsorted(np.sort(row), all_years, "right") for row in years_of_falls]
    ).ravel()
    low, high = chance_interval(fallen, replicates)
    return pd.DataFrame(
        {
            POINT: np.arange(points).repeat(all_years.size),
            "year": np.tile(all_years, points),
            "risk": fallen / replicates,
            "low": low,
            "high": high,
        }
    )


def difference_table(outcomes: pd.DataFrame, baselines: Any) -> pd.DataFrame:
    """Subtract from each point its baseline, replicate by replicate.

    A point that is its own baseline is left out.
    """
    baselines = np.asarray(baselines)
    tables = {}
    for name in outcome_names(outcomes):
        values = by_point(outcomes, name)
        gaps = values - values[baselines]
        table = pd.DataFrame({"baseline": baselines, **mean_interval(gaps)})
        if name == EXTINCT:
            table["low"], table["high"] = paired_chances(gaps)
        tables[name] = table[table.index != baselines].rename(columns={"mean": "difference"})
    return _stacked(tables)


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat(tables, names=["outcome", POINT]).swaplevel().reset_index()
    return table.sort_values(POINT, kind="stable", ignore_index=True)
