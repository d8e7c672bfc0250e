"""This fits breeding success by class, year and age: Tables S8 and S9 of Reid et al. 2020.

A quasi-Poisson model of factors needs only each cell's count, sum and sum of squares, so all the
realisations of the animals' classes are fitted at once.
"""

import itertools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special, stats

from analytic.inference.errors import FitError
from analytic.inference.marked.assignments import realise, summary, tally

AGES = ("young", "older")
_NEWTON_STEPS = 25
_RUNAWAY = 12.0
"""A coefficient beyond this is running to infinity, as when a class has no young."""


@dataclass(frozen=True)
class SuccessFit:
    """This holds the fitted breeding success.

    Each number is a `mean` over the realisations, with their middle 95% as `low` and `high`.
    """

    effects: pd.DataFrame
    """This is Table S8, on the log scale, for each year and for both, with the mean `se` and `p`.
    """
    tests: pd.DataFrame
    """This has the deviance that class explains in each year, and that class by year does in both.

    It also has the `difference` from that of randomised success, and how often this is negative.
    """
    means: pd.DataFrame
    """This has the expected young by year, class and age."""
    two_years: pd.DataFrame
    """This is Table S9: the mean young over both years for each pair of classes, with its `se`."""
    warnings: list[str]


class _Fitted(NamedTuple):
    coefficients: Any
    covariance: Any
    deviance: Any
    """This is the deviance up to a constant of the data."""
    dispersion: Any
    spare: int


def fit_success(
    first: pd.DataFrame,
    second: pd.DataFrame,
    broods: pd.DataFrame,
    realisations: int = 10_000,
    seed: int = 0,
) -> SuccessFit:
    """Fit success from each year's class probabilities by id, and the next summers' broods.

    `broods` has `id`, `year` (1 or 2), `fledged` and `older` (true or false). Two animals with the
    same `nest` in a year share one brood, and are resampled together.
    """
    rng, names = np.random.default_rng(seed), list(first.columns)
    if not (np.isfinite(broods["fledged"]) & (broods["fledged"] >= 0)).all():
        raise FitError("fledged must be a number from 0 up")
    real, randomised = zip(
        *(
            _cell_sums(chances, broods[broods["year"] == year], realisations, rng)
            for year, chances in enumerate((first, second), 1)
        ),
        strict=True,
    )
    data = np.concatenate(real, axis=2), np.concatenate(randomised, axis=2)
    cells = pd.DataFrame(itertools.product((1, 2), names, AGES), columns=["year", "class", "age"])
    by_class = {name: cells["class"] == name for name in names[1:]}
    crossed = {f"{name}:year": rows & (cells["year"] == 2) for name, rows in by_class.items()}
    base = {names[0]: cells["year"] > 0}
    present = data[0][0].sum(axis=0) > 0
    effects, tests, warnings = [], [], []
    for label, rows, tested, others in (
        ("year 1", cells["year"] == 1, by_class, {}),
        ("year 2", cells["year"] == 2, by_class, {}),
        ("both years", cells["year"] > 0, crossed, by_class | {"year": cells["year"] == 2}),
    ):
        columns = base | others | tested
        if cells.loc[rows & present, "age"].nunique() == len(AGES):
            columns["older"] = cells["age"] == "older"
        design = pd.DataFrame(columns)
        full, without = (
            [_quasi_poisson(terms[rows].to_numpy(float), sums[:, :, rows]) for sums in data]
            for terms in (design, design.drop(columns=list(tested)))
        )
        explained, by_chance = (b.deviance - a.deviance for a, b in zip(full, without, strict=True))
        fit = full[0]
        errors = np.sqrt(np.einsum("rii->ri", fit.covariance))
        usable = (np.abs(fit.coefficients).max(axis=1) < _RUNAWAY) & (errors.max(axis=1) < 100)
        if usable.mean() < 0.5:
            raise FitError(f"in {label}, a class or an age has no young, so its success has no log")
        if not usable.all():
            warnings.append(
                f"In {np.mean(~usable):.2%} of the realisations a class or an age has no young in "
                f"{label}. The effects leave those out."
            )
        values, errors = fit.coefficients[usable], errors[usable]
        p = 2 * stats.t.sf(np.abs(values) / np.maximum(errors, 1e-12), fit.spare)
        table = pd.DataFrame({"model": label, "term": design.columns, **summary(values)})
        effects.append(table.assign(se=errors.mean(axis=0), p=p.mean(axis=0)))
        difference = {f"difference_{k}": v for k, v in summary(explained - by_chance).items()}
        tests.append(
            {
                "model": label,
                **summary(explained),
                "p": stats.chi2.sf(explained / fit.dispersion, len(tested)).mean(),
                **difference,
                "randomisation_p": np.mean(explained < by_chance),
            }
        )
    matrix = design.to_numpy(float)
    expected = np.exp(values @ matrix.T)
    two_years = _two_years(names, matrix, expected, fit.covariance[usable])
    means = cells.assign(**summary(expected))
    return SuccessFit(
        pd.concat(effects, ignore_index=True), pd.DataFrame(tests), means, two_years, warnings
    )


def _cell_sums(
    chances: pd.DataFrame, broods: pd.DataFrame, realisations: int, rng: np.random.Generator
) -> tuple[Any, Any]:
    """Give the real and the randomised sums of 1, y and y squared, by realisation and cell."""
    broods = broods[broods["id"].isin(chances.index)]
    if len(broods) < 4 * chances.shape[1]:
        raise FitError(f"only {len(broods)} animals of a year have both a history and a brood")
    classes = realise(chances.loc[broods["id"]], realisations, rng)
    codes = 2 * classes + broods["older"].to_numpy(np.int8)
    young = broods["fledged"].to_numpy(float)
    nest = pd.factorize(broods["nest"])[0] if "nest" in broods else np.full(len(broods), -1)
    nest = np.where(nest < 0, -1 - np.arange(nest.size), nest)
    _, one_of_each, nest = np.unique(nest, return_index=True, return_inverse=True)
    resampled = rng.choice(young[one_of_each], (realisations, one_of_each.size))[:, nest]
    real, randomised = (
        np.array([tally(codes, 2 * chances.shape[1], y**power) for power in range(3)])
        for y in (young, resampled)
    )
    return real, randomised


def _quasi_poisson(design: Any, sums: Any) -> _Fitted:
    """Fit a quasi-Poisson model by Newton's method, for every realisation together."""
    count, total, squares = sums
    products = (design[:, :, None] * design[:, None, :]).reshape(len(design), -1)
    size = design.shape[1]
    values = np.zeros((len(count), size))
    values[:, 0] = np.log((total.sum(axis=1) + 0.1) / count.sum(axis=1))
    information, moving = np.empty((len(count), size, size)), np.arange(len(count))
    for _ in range(_NEWTON_STEPS):
        expected = count[moving] * np.exp(values[moving] @ design.T)
        information[moving] = (expected @ products).reshape(-1, size, size) + 1e-10 * np.eye(size)
        step = np.linalg.solve(
            information[moving], ((total[moving] - expected) @ design)[..., None]
        )[..., 0]
        length = np.abs(step).max(axis=1)
        values[moving] += step / np.maximum(length, 1)[:, None]
        moving = moving[length > 1e-8]
        if not moving.size:
            break
    means, spare = np.exp(values @ design.T), round(count[0].sum()) - size
    dispersion = ((squares - 2 * means * total + count * means**2) / means).sum(axis=1) / spare
    dispersion = np.maximum(dispersion, 1e-12)
    deviance = 2 * (count * means - special.xlogy(total, means)).sum(axis=1)
    return _Fitted(
        values, np.linalg.inv(information) * dispersion[:, None, None], deviance, dispersion, spare
    )


def _two_years(names: list[str], design: Any, expected: Any, covariance: Any) -> pd.DataFrame:
    """Give the mean young over both years for each pair of classes, with delta-method errors."""
    rows = []
    for (a, age), (i, before), (j, after) in itertools.product(
        enumerate(AGES), enumerate(names), enumerate(names)
    ):
        cells = [2 * i + a, 2 * (len(names) + j) + a]
        slopes = expected[:, cells] @ design[cells] / 2
        error = np.sqrt(np.einsum("ri,rij,rj->r", slopes, covariance, slopes)).mean()
        rows.append(
            {
                "age": age,
                "first": before,
                "second": after,
                **summary(expected[:, cells].mean(axis=1)),
                "se": error,
            }
        )
    return pd.DataFrame(rows)
