"""This fits a resource selection probability function to used and available points.

The chance that a place is used is logistic in its covariates. Used points are then a sample of the
available ones, weighted by that chance. Only the bend of the logistic tells the overall level, so
it takes a continuous covariate.
"""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from analytic.inference.errors import FitError, NotConvergedError
from analytic.inference.marked.fits import Z
from analytic.inference.marked.formulas import Formula
from analytic.inference.marked.linear import independent
from analytic.inference.marked.maximum import covariance, maximise, settle

_FEWEST_POINTS = 20
_FEWEST_VALUES = 5
_FEWEST_ANIMALS = 5
_BINS = 10
_STARTS = 4
_MOST_CODES = 20
_MOST_OUTSIDE = 0.05
_UNKNOWN_LEVEL = 1.5
"""The level counts as unknown if the log of the mean chance has a standard error above this."""


@dataclass(frozen=True, repr=False)
class SelectionFit:
    """This holds the selection function of one season."""

    coefficients: pd.DataFrame
    """These are on the logit scale.

    Their errors allow for the sample of available points, and for each animal.
    """
    validation: pd.DataFrame
    """This has, for each `id`, Spearman's correlation of its use with that predicted without it."""
    deviance: float
    _formula: Formula
    _levels: pd.DataFrame
    _covariance: Any
    _spans: pd.DataFrame
    """This has the least and the greatest value of each numeric covariate."""

    def predict(self, cells: pd.DataFrame, draws: int = 0, seed: int = 0) -> Any:
        """Give each cell's chance of use, or an iterator over `draws` of the coefficients."""
        _check_covariates(cells, self._formula.variables)
        for name in self._levels:
            known = self._levels[name]
            if (known.dtype.kind in "iuf") != (cells[name].dtype.kind in "iuf"):
                raise FitError(
                    f"{name} must be numbers in both the points and the cells, or labels in both"
                )
            if known.dtype.kind not in "iuf" and (new := ~cells[name].isin(known)).any():
                raise FitError(f"no point has this {name}, so its chance is unknown", new.idxmax())
        rows = pd.concat([cells[list(self._levels)], self._levels], ignore_index=True)
        design = self._formula.matrix(rows)[self.coefficients["term"]].to_numpy()[: len(cells)]
        best = self.coefficients["estimate"].to_numpy()
        if not draws:
            self._warn_of_extrapolation(cells)
            return special.expit(design @ best)
        others = np.random.default_rng(seed).multivariate_normal(
            best, self._covariance, draws, method="eigh"
        )
        return (special.expit(design @ values) for values in others)

    def _warn_of_extrapolation(self, cells: pd.DataFrame) -> None:
        for name, (low, high) in self._spans.items():
            if (outside := 1 - cells[name].between(low, high).mean()) > _MOST_OUTSIDE:
                warnings.warn(
                    f"{outside:.0%} of the cells have a {name} outside that of the points, "
                    f"{low:.4g} to {high:.4g}, so their use is extrapolated: check the units",
                    stacklevel=3,
                )


def fit_selection(points: pd.DataFrame, formula: str | None = None, seed: int = 0) -> SelectionFit:
    """Fit the selection function to points with `used` (1 or 0), any `id`, and covariates.

    By default all the covariates are added together. If every animal has available points of its
    own, it is compared with those alone.
    """
    names = [str(name) for name in points if name not in ("used", "id", "season")]
    model = Formula.parse(formula or "+".join(names) or "1", names)
    _check_covariates(points, model.variables)
    if not any(
        points[name].dtype.kind in "iuf" and points[name].nunique() >= _FEWEST_VALUES
        for name in model.variables
    ):
        raise FitError(
            "with only categorical covariates the probability of use cannot be identified, only "
            "its ratios: add a continuous covariate"
        )
    numeric = points[model.variables].select_dtypes("number")
    for name, column in numeric.items():
        if 2 < column.nunique() <= _MOST_CODES and (column % 1 == 0).all():
            warnings.warn(
                f"{name} has only a few whole values, and gets one slope. If they are codes of "
                "classes, write them as labels",
                stacklevel=2,
            )
    used = points["used"].to_numpy() == 1
    if not points["used"].isin([0, 1]).all() or min(used.sum(), (~used).sum()) < _FEWEST_POINTS:
        raise FitError(f"used must be 1 or 0, with at least {_FEWEST_POINTS} points of each")
    matrix = model.matrix(points.reset_index(drop=True))
    terms, scale = independent(matrix)
    if "id" in points:
        animal, ids = pd.factorize(points["id"])
    else:
        animal, ids = np.full(len(points), -1), []
    has_own_points = (animal >= 0).all() and set(animal[used]) == set(animal[~used])
    stratum = animal if has_own_points else np.zeros_like(animal)
    likelihood = _Weighted(matrix[terms].to_numpy() @ scale, used, stratum)
    try:
        best = maximise(likelihood, _STARTS, np.random.default_rng(seed))
    except NotConvergedError as error:
        raise FitError(f"the selection function cannot be identified: {error}") from None
    bread = covariance(likelihood, best.free)
    spread = bread @ likelihood.scatter(best.free, animal, len(ids)) @ bread
    _check_level(likelihood.design, used, best.free, bread)
    values, spread = scale @ best.free, scale @ spread @ scale.T
    errors = np.sqrt(np.diag(spread))
    reach = errors * (stats.t.ppf(0.975, len(ids) - 1) if len(ids) >= _FEWEST_ANIMALS else Z)
    table = pd.DataFrame(
        {
            "term": terms,
            "estimate": values,
            "se": errors,
            "low": values - reach,
            "high": values + reach,
        }
    )
    checks = []
    if len(ids) > 1:
        checks = [
            (ids[k], *likelihood.left_out(animal == k, best.free))
            for k in np.unique(animal[used])
            if k >= 0
        ]
    factors = [name for name in model.variables if points[name].dtype.kind not in "iuf"]
    covariates = points[model.variables]
    levels = covariates.drop_duplicates(factors) if factors else covariates.head(1)
    return SelectionFit(
        table,
        pd.DataFrame(checks, columns=["id", "points", "spearman"]),
        best.deviance,
        model,
        levels,
        spread,
        numeric.agg(["min", "max"]),
    )


def _check_level(design: Any, used: Any, free: Any, spread: Any) -> None:
    chances = special.expit(design[~used] @ free)
    level = chances * (1 - chances) @ design[~used] / chances.sum()
    if chances.max() < 1e-3 or not level @ spread @ level < _UNKNOWN_LEVEL**2:
        raise FitError(
            "the probability of use cannot be identified, only its ratios: selection shows no sign "
            "of levelling off along any covariate"
        )


class _Weighted:
    """This likelihood compares each stratum's used points with its available ones."""

    def __init__(self, design: Any, used: Any, stratum: Any) -> None:
        self.design, self._used, self._stratum = design, used, pd.factorize(stratum)[0]
        self.size = design.shape[1]
        self._taken, self._offered = (np.bincount(self._stratum, rows) for rows in (used, ~used))

    def start(self, rng: np.random.Generator) -> Any:
        return rng.normal(0, 1, self.size)

    def evaluate(self, free: Any) -> tuple[float, Any]:
        logs, sums, weights = self._parts(free)
        value = self._taken @ np.log(sums / self._offered) - logs[self._used].sum()
        return float(value), weights * np.expm1(logs) @ self.design

    def scatter(self, free: Any, animal: Any, animals: int) -> Any:
        """Give the score's variance: between animals if there are enough, else between points."""
        logs, _, weights = self._parts(free)
        slopes = -np.expm1(logs)[:, None] * self.design
        expected = (
            pd.DataFrame(slopes * np.minimum(weights, 0)[:, None]).groupby(self._stratum).sum()
        )
        scores = weights[:, None] * (
            slopes + (expected.to_numpy() / self._taken[:, None])[self._stratum]
        )
        if animals < _FEWEST_ANIMALS:
            return scores.T @ scores
        alone = scores[animal < 0]
        summed = pd.DataFrame(scores[animal >= 0]).groupby(animal[animal >= 0]).sum().to_numpy()
        return alone.T @ alone + summed.T @ summed * animals / (animals - 1)

    def left_out(self, mine: Any, free: Any) -> tuple[int, float]:
        """Give an animal's count of used points, and their rank correlation with a fit without it.

        Its available points are cut into ten equal bins by their predicted chance.
        """
        has_own = self._taken.size > 1
        kept = ~mine if has_own else ~(mine & self._used)
        others = _Weighted(self.design[kept], self._used[kept], self._stratum[kept])
        chances = special.expit(self.design @ settle(others, free)[1])
        offered = chances[~self._used & mine] if has_own else chances[~self._used]
        edges = np.quantile(offered, np.arange(1, _BINS) / _BINS)
        observed = np.bincount(np.searchsorted(edges, chances[mine & self._used]), minlength=_BINS)
        expected = np.bincount(np.searchsorted(edges, offered), offered, _BINS)
        correlation = np.nan
        if np.ptp(observed) and np.ptp(expected):
            correlation = float(stats.spearmanr(observed, expected).statistic)
        return int(observed.sum()), correlation

    def _parts(self, free: Any) -> tuple[Any, Any, Any]:
        """Give the log chances, each stratum's sum of available chances, and the weights."""
        logs = special.log_expit(self.design @ free)
        chances = np.exp(logs) * ~self._used
        sums = np.bincount(self._stratum, chances) + 1e-300
        return logs, sums, self._used - chances / sums[self._stratum] * self._taken[self._stratum]


def _check_covariates(table: pd.DataFrame, names: list[str]) -> None:
    for name in names:
        if name not in table:
            raise FitError(f"the cells have no column {name}")
        if (gaps := table[name].isna()).any():
            raise FitError(f"{name} is missing", gaps.idxmax())
