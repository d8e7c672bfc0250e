"""This predicts ranges and a migrant share from two seasons' selection.

It follows Van Moorter et al. 2020.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from analytic.inference.errors import FitError
from analytic.inference.space.selection import SelectionFit

ALL = "(all)"
_DRAWS = 200


@dataclass(frozen=True)
class Ranges:
    """Highland is what is more selected in summer than in winter. Lowland is the rest."""

    cells: pd.DataFrame
    """Each cell has its `winter` and `summer` chance of use, its `range`, and its `suitability`."""
    populations: pd.DataFrame
    """Each population, and "(all)", has its ranges' capacities and their `ratio`.

    It also has the migrant `share`, with a 95% interval.
    """


def predict_ranges(
    winter: SelectionFit, summer: SelectionFit, cells: pd.DataFrame, seed: int = 0
) -> Ranges:
    """Give each cell its range, and each population its capacities and its migrant share.

    A range's capacity is its summer suitability: the chance of use times any `area`, summed. With
    equal recruitment and no cost, Eq. S3 gives the highland's share of the capacity.
    """
    if "area" in (*winter._formula.variables, *summer._formula.variables):
        raise FitError("area is the size of a cell, so a covariate needs another name")
    area = cells["area"].to_numpy(float) if "area" in cells else np.ones(len(cells))
    if (odd := ~(area > 0)).any():
        raise FitError("the area must be above 0", cells.index[odd.argmax()])
    if "population" in cells:
        group, names = pd.factorize(cells["population"], sort=True)
    else:
        group, names = np.full(len(cells), -1), []

    def capacities(in_winter: Any, in_summer: Any) -> Any:
        """Give the capacities by population, with the whole first, and by range."""
        codes = 2 * (group + 1) + (in_summer > in_winter)
        sums = np.bincount(codes, in_summer * area, 2 * len(names) + 2).reshape(-1, 2)
        return np.vstack([sums.sum(axis=0), sums[1:]])

    in_winter, in_summer = winter.predict(cells), summer.predict(cells)
    lowland, highland = capacities(in_winter, in_summer).T
    winter_draws = winter.predict(cells, _DRAWS, seed)
    summer_draws = summer.predict(cells, _DRAWS, seed + 1)
    drawn = np.array(list(map(capacities, winter_draws, summer_draws)))
    table = pd.DataFrame({"population": [ALL, *names], "lowland": lowland, "highland": highland})
    table["ratio"] = table["highland"] / table["lowland"]
    table["share"] = highland / (lowland + highland)
    drawn_shares = drawn[..., 1] / drawn.sum(axis=2)
    table["low"], table["high"] = np.quantile(drawn_shares, [0.025, 0.975], axis=0)
    predicted = {
        "winter": in_winter,
        "summer": in_summer,
        "range": np.where(in_summer > in_winter, "highland", "lowland"),
        "suitability": in_summer * area,
    }
    return Ranges(cells.assign(**predicted), table)


def harvest_regression(ranges: Ranges, harvest: pd.Series) -> tuple[dict[str, float], pd.DataFrame]:
    """Regress log harvest on log summer suitability by `unit`, and give the units used too."""
    if "unit" not in ranges.cells:
        raise FitError("to explain the harvest, the cells need a column unit")
    units = (
        ranges.cells.groupby("unit")[["suitability"]]
        .sum()
        .join(harvest.rename("harvest"), how="inner")
    )
    units = units[(units > 0).all(axis=1)]
    if len(units) < 3 or units["suitability"].nunique() < 2:
        raise FitError(f"only {len(units)} units have both cells and a harvest above 0")
    line = stats.linregress(np.log(units["suitability"]), np.log(units["harvest"]))
    reach = line.stderr * stats.t.ppf(0.975, len(units) - 2)
    answer = {
        "intercept": line.intercept,
        "slope": line.slope,
        "low": line.slope - reach,
        "high": line.slope + reach,
        "r_squared": line.rvalue**2,
        "units": len(units),
        "left_out": len(harvest) - len(units),
    }
    return answer, units.reset_index()


def compare_shares(ranges: Ranges, observed: pd.DataFrame) -> tuple[dict[str, float], pd.DataFrame]:
    """Compare the predicted migrant shares with the observed, and give the matched rows too.

    `observed` has the columns `population`, `migrants` and `animals`.
    """
    if not (observed["migrants"].between(0, observed["animals"]) & (observed["animals"] > 0)).all():
        raise FitError("each population needs animals, and from 0 to that many migrants")
    if (observed[["migrants", "animals"]] % 1 != 0).any(axis=None):
        raise FitError("migrants and animals must be numbers of animals, not shares")
    both = ranges.populations[["population", "share"]].merge(
        observed[["population", "migrants", "animals"]]
    )
    if len(both) < 3:
        raise FitError(
            f"only {len(both)} populations are both in the cells and observed, and 3 are needed"
        )
    both["observed"] = both["migrants"] / both["animals"]
    gaps = both["observed"] - both["share"]
    varies = both[["share", "observed"]].nunique().min() > 1
    correlation = p_value = np.nan
    if varies:
        correlation, p_value = stats.pearsonr(both["share"], both["observed"])
    answer = {
        "correlation": correlation,
        "p_value": p_value,
        "mean_error": gaps.mean(),
        "mean_absolute_error": gaps.abs().mean(),
        "populations": len(both),
        "left_out": len(observed) - len(both),
    }
    return answer, both


def moose_clusters() -> pd.DataFrame:
    """Give the 19 Fennoscandian clusters, with migrants by the overlap criterion.

    They come from the table under Figure S7 in the supplement to Van Moorter et al., "Seasonal
    release from competition explains partial migration in European moose".
    """
    nan = np.nan
    columns = {
        "population": list("ABCDEFGHIJKLMNOPQRS"),
        "animals": [30, 54, 54, 19, 16, 21, 42, 29, 13, 13, 24, 22, 43, 31, 13, 41, 22, 26, 32],
        "males": [9, 8, 8, 6, 4, 2, 20, 7, 4, 8, 3, 5, 6, 10, 2, 13, 4, 0, 0],
        "migrants": [29, 31, 49, 16, 7, 1, 31, 15, 5, 7, 0, 1, 15, 17, 8, 11, 2, 13, 15],
        "mean_age": [
            4.9, 4.8, 5.2, 5.5, 5.8, 8.4, *[nan] * 4, 7.1, 6.7, 3.0, 2.7, 3.1, nan, nan, 7.1, 8.7,
        ],
    }  # fmt: skip
    return pd.DataFrame(columns)
