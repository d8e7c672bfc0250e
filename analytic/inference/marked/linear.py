"""This models one kind of parameter linearly, from coefficients to a value for every cell.

A cell is a profile, an interval between occasions, and a class or state. Cells that agree in the
variables of the formula share a row of the design matrix.
"""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import linalg

from analytic.inference.errors import FitError
from analytic.inference.marked.formulas import MOST_COEFFICIENTS, Fixed, Formula
from analytic.inference.marked.histories import Histories, Profiles, distinct

OF_TIME = ("time", "Time", "cohort", "age", "Age")
_INITIAL_AGE = "initial_age"
_MOST_CELLS = 20_000_000


class Cells:
    """This gives each cell's variables. The axes are profile, interval, and then the `factors`."""

    def __init__(
        self,
        histories: Histories,
        used: Sequence[str],
        factors: Mapping[str, Sequence[str]],
        age_classes: Sequence[float] | None,
    ) -> None:
        for name in set(used) & set(histories.covariates) & {*OF_TIME, *factors}:
            hint = f", or {_INITIAL_AGE} if it is the age at marking" if name == "age" else ""
            raise FitError(f"the data's column {name} hides the built-in one: rename it{hint}")
        names = [name for name in dict.fromkeys(used) if name in histories.covariates]
        if {"age", "Age"} & set(used) and _INITIAL_AGE in set(histories.covariates) - set(names):
            names.append(_INITIAL_AGE)
        if age_classes is not None and "age" not in used:
            raise FitError("age classes have no effect unless a formula has `age`")
        self.profiles: Profiles = histories.profiles(names)
        self.intervals = histories.intervals
        self._factors = factors
        self._age_classes = age_classes
        self._clock = np.append(0, np.cumsum(histories.intervals))
        size = (
            len(self.profiles.first)
            * len(self.intervals)
            * np.prod(list(map(len, factors.values())))
        )
        if size > _MOST_CELLS:
            raise FitError(
                f"the model has {size:,} cells, over {_MOST_CELLS:,}: round the covariates"
            )

    def grid(self, factors: Sequence[str]) -> list[Any]:
        """Give the indices of every cell along each axis."""
        shape = (
            len(self.profiles.first),
            len(self.intervals),
            *(len(self._factors[f]) for f in factors),
        )
        return list(np.indices(shape, np.int32))

    def variable(self, name: str, at: Mapping[str, Any], offset: int) -> pd.Series:
        """Give one variable's values in these cells.

        `offset` is 1 for a detection, which belongs to the occasion that ends its interval.
        """
        profile, occasion = at["profile"], at["interval"] + offset
        first = self.profiles.first[profile]
        if name in self._factors:
            return pd.Series(pd.Categorical.from_codes(at[name], list(self._factors[name])))
        if name in ("time", "cohort"):
            return pd.Series((occasion if name == "time" else first) + 1, dtype="category")
        if name == "Time":
            return pd.Series(self._clock[occasion] - self._clock[offset])
        if name in ("age", "Age"):
            start = self.profiles.covariates.get(
                _INITIAL_AGE, pd.Series(np.zeros(len(self.profiles.first)))
            )
            if start.dtype.kind not in "iuf":
                raise FitError(f"{_INITIAL_AGE} must be a number")
            ages = np.round(
                start.to_numpy()[profile] + self._clock[occasion] - self._clock[first], 9
            )
            return pd.Series(ages) if name == "Age" else self._age_factor(ages)
        values = self.profiles.covariates[name]
        if values.dtype.kind not in "iuf":
            values = values.astype("category")
        return values.iloc[profile].reset_index(drop=True)

    def _age_factor(self, ages: Any) -> pd.Series:
        starts = np.unique(ages if self._age_classes is None else [0, *self._age_classes])
        labels = [f"{age:g}" for age in starts]
        if self._age_classes is not None:
            bounded = [f"{low} to under {high}" for low, high in itertools.pairwise(labels)]
            labels = [*bounded, f"{labels[-1]}+"]
        return pd.Series(
            pd.Categorical.from_codes(np.searchsorted(starts, ages, "right") - 1, labels)
        )


@dataclass(frozen=True)
class LinearModel:
    """This is the linear model of one kind of parameter.

    Its free parameters are the coefficients, rescaled so that each moves logits by about 1.
    """

    name: str
    rows: pd.DataFrame
    """This has the variables of each distinct value."""
    row_of_cell: Any
    """This gives each cell's row. Cells that no animal can meet have the row after the last."""
    fixed: Any
    """This has the probability to which each row is fixed, or NaN."""
    matrix: Any
    to_coefficients: Any
    terms: list[str]

    @classmethod
    def of(
        cls,
        name: str,
        model: Formula | pd.DataFrame,
        fixes: Sequence[Fixed],
        cells: Cells,
        factors: Sequence[str],
    ) -> Self:
        """Build the model from a formula, or from a table of labels by class and interval."""
        grid = dict(zip(("profile", "interval", *factors), cells.grid(factors), strict=True))
        met = grid["interval"] >= cells.profiles.first[grid["profile"]]
        if name == "detection":
            met &= ~cells.profiles.missed[grid["profile"], grid["interval"] + 1]
        fixes = [fix for fix in fixes if fix.parameter == name]
        wanted = _variables_of(name, model, fixes, factors)
        at = {axis: index[met] for axis, index in grid.items()}
        if not met.any():
            raise FitError(f"no animal could tell anything of {name}")
        offset = 1 if name == "detection" else 0
        values = {variable: cells.variable(variable, at, offset) for variable in wanted}
        keys = [pd.factorize(column, sort=True)[0] for column in values.values()]
        firsts, which = distinct(np.column_stack(keys or [np.zeros(met.sum(), int)]))
        rows = pd.DataFrame(
            {v: _trimmed(x.iloc[firsts]) for v, x in values.items()}, range(len(firsts))
        )
        row_of_cell = np.full(met.shape, len(rows), np.intp)
        row_of_cell[met] = which

        fixed, labels = np.full(len(rows), np.nan), None
        if isinstance(model, pd.DataFrame):
            labels = pd.Series(model.to_numpy()[at["class"][firsts], at["interval"][firsts]])
            fixed = np.array(pd.to_numeric(labels, errors="coerce"), float)
        selections = {str(fix.where) for fix in fixes}
        if len({(str(fix.where), fix.value) for fix in fixes}) > len(selections):
            raise FitError(f"{name} is fixed to two values at once")
        for fix in fixes:
            fixed[fix.selects(rows)] = fix.value
        free = np.isnan(fixed)
        if "to" in factors:  # Staying is the reference of the multinomial logit.
            free &= (rows["state"].astype(str) != rows["to"].astype(str)).to_numpy()
        design = pd.DataFrame(index=range(free.sum()))
        if free.any() and isinstance(model, Formula):
            design = model.matrix(rows[free].apply(_trimmed_column).reset_index(drop=True))
        elif labels is not None:
            design = pd.get_dummies(labels[free], dtype=float)[labels[free].unique()]
        terms, to_coefficients = independent(design)
        if len(terms) > MOST_COEFFICIENTS:
            raise FitError(
                f"{name} has {len(terms)} coefficients, over the limit of {MOST_COEFFICIENTS}"
            )
        matrix = np.zeros((len(rows), len(terms)))
        matrix[free] = design[terms].to_numpy(float) @ to_coefficients
        return cls(name, rows, row_of_cell, fixed, matrix, to_coefficients, terms)

    @property
    def size(self) -> int:
        """Give the number of free parameters."""
        return len(self.terms)

    def logs(self, free: Any) -> tuple[Any, Any]:
        """Give the logs of the probability and of 1 minus it, by row and for one row more."""
        logits = self.matrix @ free
        yes, no = -np.logaddexp(0, -logits), -np.logaddexp(0, logits)
        if (is_fixed := ~np.isnan(self.fixed)).any():
            yes[is_fixed] = safe_log(self.fixed[is_fixed])
            no[is_fixed] = safe_log(1 - self.fixed[is_fixed])
        return np.append(yes, NEVER), np.append(no, 0.0)

    def gradient(self, by_cell: Any) -> Any:
        """Turn the slope in each cell's logit into the slope in the free parameters."""
        by_row = np.bincount(self.row_of_cell.ravel(), by_cell.ravel(), len(self.rows) + 1)
        return by_row[:-1] @ self.matrix

    def nearest(self, logits: Any) -> Any:
        """Give the free parameters that come nearest to these logits, which are by row."""
        return np.linalg.lstsq(self.matrix, np.broadcast_to(logits, len(self.rows)))[0]


NEVER = -1e7
"""This stands for the log of zero. It is finite, so that a count of 0 times it is 0."""


def safe_log(values: Any) -> Any:
    """Give the logs of the values, with `NEVER` at zero."""
    return np.log(values, out=np.full(np.shape(values), NEVER), where=values > 0)


def _variables_of(
    name: str, model: Formula | pd.DataFrame, fixes: Sequence[Fixed], factors: Sequence[str]
) -> list[str]:
    wanted = model.variables if isinstance(model, Formula) else ["class", "time"]
    wanted = [*wanted, *(variable for fix in fixes for variable in fix.where)]
    if "to" in factors:
        wanted = ["state", "to", *wanted]
    elif "to" in wanted:
        raise FitError(f"{name} cannot depend on `to`")
    return sorted(
        dict.fromkeys(wanted), key=lambda variable: (variable == "to", variable in OF_TIME)
    )


def _trimmed(values: pd.Series) -> pd.Series:
    values = values.reset_index(drop=True)
    return values.cat.remove_unused_categories() if values.dtype == "category" else values


def _trimmed_column(values: pd.Series) -> pd.Series:
    return _trimmed(values).set_axis(values.index)


def independent(design: pd.DataFrame) -> tuple[list[str], Any]:
    """Name the columns that are not sums of earlier ones, with a matrix to make them orthogonal."""
    basis, kept = np.empty((len(design), 0)), []
    for name, column in design.items():
        rest = column.to_numpy(float)
        for _ in range(2):
            rest = rest - basis @ (basis.T @ rest)
        if (length := np.linalg.norm(rest)) > 1e-9 * np.linalg.norm(column):
            basis = np.column_stack([basis, rest / length])
            kept.append(str(name))
    if not kept:
        return kept, np.empty((0, 0))
    upper = basis.T @ design[kept].to_numpy(float)
    return kept, linalg.solve_triangular(upper, np.diag(1 / np.abs(basis).max(axis=0)))
