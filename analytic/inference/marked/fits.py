"""This describes a fitted model: its estimates, their intervals, and what to beware of."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import pandas as pd
from scipy import linalg, special

from analytic.inference.errors import FitError
from analytic.inference.marked.histories import distinct
from analytic.inference.marked.linear import LinearModel
from analytic.inference.marked.maximum import (
    Likelihood,
    Maximum,
    covariance,
    jacobian,
    unseen_directions,
)

Z = float(special.ndtri(0.975))
NUMBERS = ["estimate", "se", "low", "high"]
_BOUNDARY = 9.0
"""Beyond this logit, a probability is within about 0.0001 of 0 or 1."""
_MOST_NAMED = 8
_HOPELESS = 30.0
"""The data say nothing of a logit whose standard error is above this."""


@dataclass(frozen=True, repr=False)
class Fit:
    """A fit is a model that converged."""

    model: str
    """This names the model by its formulas."""
    deviance: float
    """This is minus twice the log likelihood."""
    parameters: int
    """This many parameters can be estimated, with those on a boundary included."""
    sample_size: float
    """This is the number of releases, as program MARK counts them."""
    estimates: pd.DataFrame
    """This has a row for each distinct probability.

    The columns are `parameter`, its variables, `estimate`, `se`, the 95% interval `low` to `high`,
    and a `status` of "", "fixed", "boundary" or "confounded".
    """
    coefficients: pd.DataFrame
    """These are on the logit scale."""
    warnings: list[str]
    c_hat: float = 1.0
    """This is the overdispersion that the errors and `aicc` allow for."""
    class_probabilities: pd.DataFrame = field(default_factory=pd.DataFrame)
    """In a mixture, this has a column for each class, and a row for each row of the data."""
    _likelihood: Any = None
    _free: Any = None

    @property
    def aicc(self) -> float:
        """Give AICc, or QAICc if `c_hat` is above 1. It is infinite with too few releases."""
        k, spare = self.parameters, self.sample_size - self.parameters - 1
        if spare > 0:
            return self.deviance / self.c_hat + 2 * k + 2 * k * (k + 1) / spare
        return math.inf

    def values(self, parameter: str) -> list[float]:
        """List the estimates of one parameter, in the order of `estimates`."""
        return list(self.estimates.loc[self.estimates["parameter"] == parameter, "estimate"])

    def __repr__(self) -> str:
        return f"<Fit: {self.model}; deviance {self.deviance:.4f}, {self.parameters} parameters>"


class Model(Likelihood, Protocol):
    """A model is a likelihood whose parameters are probabilities."""

    parts: list[LinearModel]

    def labels(self) -> pd.DataFrame:
        """Give a row for each probability, with its `parameter` and its variables."""

    def possible(self, rng: np.random.Generator) -> Callable[[Any], Any]:
        """Make a function that gives the log probabilities of what could have been observed."""

    def logits(self, free: Any) -> Any:
        """Give the logit of each probability, in the order of the labels."""


def aicc_table(fits: Sequence[Fit]) -> pd.DataFrame:
    """Rank models of the same data, the best first. The index is each one's place in `fits`."""
    if len({(fit.sample_size, fit.c_hat) for fit in fits}) > 1:
        raise FitError("models can be compared only on the same data, with the same c-hat")
    names = "model", "parameters", "deviance", "aicc"
    table = pd.DataFrame([{name: getattr(fit, name) for name in names} for fit in fits])
    table["delta"] = table["aicc"] - table["aicc"].min()
    table["weight"] = np.exp(-table["delta"] / 2) / np.exp(-table["delta"] / 2).sum()
    return table.sort_values("aicc", kind="stable")


def check_c_hat(c_hat: float) -> None:
    """Refuse a c-hat below 1 or infinite. Data are never taken as less variable than the model."""
    if not 1 <= c_hat < math.inf:
        raise FitError(f"c-hat must be 1 or more, not {c_hat}")


def described(
    model: Model, best: Maximum, starts: int, c_hat: float, rng: np.random.Generator
) -> dict[str, Any]:
    """Give the fields of a `Fit` that every model fills alike. Intervals are Wald's, on logits."""
    table, logits = model.labels(), model.logits(best.free)
    spread, slopes = covariance(model, best.free), jacobian(model.logits, best.free)
    errors = np.sqrt(np.einsum("ij,ij->i", slopes @ spread, slopes))
    typical, unseen = unseen_directions(model, model.possible(rng), rng)
    general = jacobian(model.logits, typical)
    is_fixed = np.abs(general).sum(axis=1) < 1e-9
    hidden = np.linalg.norm(general @ unseen, axis=1) > 1e-5 * np.linalg.norm(general, axis=1)
    # A logit may also be extreme just because a covariate is, and then it has an error.
    on_edge = (np.abs(logits) > _BOUNDARY) & (errors > np.abs(logits) / 3)
    status = np.select(
        [is_fixed, hidden, on_edge, errors > _HOPELESS],
        ["fixed", "confounded", "boundary", "confounded"],
        "",
    )
    errors = np.where(status == "", errors * math.sqrt(c_hat), np.nan)
    estimates = np.where(status == "boundary", logits > 0, special.expit(logits))
    table["estimate"] = np.where(is_fixed, estimates.round(12), estimates)
    table["se"] = errors * estimates * (1 - estimates)
    table["low"], table["high"] = (special.expit(logits + z * errors) for z in (-Z, Z))
    table["status"] = status

    count = model.size - unseen.shape[1]
    warnings = []
    for kind, words in (
        ("confounded", "These are confounded, so their values mean nothing by themselves"),
        ("boundary", "These are on a boundary, and have no standard error"),
    ):
        if (chosen := status == kind).any():
            warnings.append(f"{words}: {_listed(table[chosen], general[chosen])}.")
    if count < model.size:
        warnings.append(f"Only {count} of the model's {model.size} parameters can be estimated.")
    if best.found_by == 1 and starts > 1:
        warnings.append(
            "Only one start reached this maximum, so there may be a higher: add starts."
        )
    return {
        "deviance": best.deviance,
        "parameters": count,
        "estimates": table,
        "coefficients": _coefficients(model.parts, best.free, spread, c_hat),
        "warnings": warnings,
        "c_hat": c_hat,
        "_likelihood": model,
        "_free": best.free,
    }


def labels_of(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Stack each parameter's rows of variables. A variable that a parameter lacks is left blank."""
    stacked = pd.concat(
        [t.astype(object).assign(parameter=name) for name, t in tables.items()], ignore_index=True
    )
    variables = {name for table in tables.values() for name in table}
    if taken := variables & {*NUMBERS, "status", "parameter"}:
        raise FitError(f"a covariate cannot be named {taken.pop()}")
    return stacked[["parameter", *stacked.columns.drop("parameter")]]


def name_of(row: pd.Series) -> str:
    """Name a row of estimates in words, such as "detection, time 7"."""
    variables = row.drop(["parameter", "status", "at_risk", *NUMBERS], errors="ignore").dropna()
    words = (
        f"{name} {f'{level:g}' if isinstance(level, float) else level}"
        for name, level in variables.items()
    )
    return ", ".join([row["parameter"].replace("_", " "), *words])


def _listed(rows: pd.DataFrame, slopes: Any) -> str:
    """List rows of estimates in words. Values that are one parameter are named once."""
    sets = list(rows.groupby(distinct(slopes.round(6))[1], sort=False))
    names = []
    for _, same in sets[:_MOST_NAMED]:
        name = name_of(same.iloc[0])
        if len(same) > 1:
            name += f" (shared with {len(same) - 1} more)"
        names.append(name)
    if len(sets) > _MOST_NAMED:
        names.append(f"and {len(sets) - _MOST_NAMED} others")
    return "; ".join(names)


def _coefficients(parts: list[LinearModel], free: Any, spread: Any, c_hat: float) -> pd.DataFrame:
    rows = [(part.name, term) for part in parts for term in part.terms]
    scale = linalg.block_diag(np.empty((0, 0)), *(p.to_coefficients for p in parts if p.size))
    inner = spread[: len(rows), : len(rows)]
    errors = np.sqrt(np.einsum("ij,ij->i", scale @ inner, scale))
    errors = np.where(
        errors < _HOPELESS * np.linalg.norm(scale, axis=1), errors * math.sqrt(c_hat), np.nan
    )
    table = pd.DataFrame(rows, columns=["parameter", "term"])
    values = scale @ free[: len(rows)]
    return table.assign(
        estimate=values, se=errors, low=values - Z * errors, high=values + Z * errors
    )
