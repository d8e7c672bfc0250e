"""This compares classes between two years, over many realisations of each animal's class.

These are the analyses behind Tables 1, S7 and S10 of Reid et al. 2020.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from analytic.inference.errors import FitError

_MOST_DRAWS = 200_000_000
NULLS = {
    "pooled": "both years are drawn from all the classes of both years (Table S7B)",
    "second": "the second year is drawn from the second year's classes (Tables 1B and S7C)",
    "first": "the second year is drawn from the first year's classes (Table S7D)",
    "undirected": "an animal that changes takes any other class with equal chance (Table S7E)",
}


@dataclass(frozen=True)
class Comparison:
    """This compares the classes of two years.

    Each number is a `mean` over the realisations, with their middle 95% as `low` and `high`.
    """

    frequencies: pd.DataFrame
    """This counts the animals by year and class."""
    changes: pd.DataFrame
    """This counts the animals of both years by class in each, as seen and under each null model."""
    tests: pd.DataFrame
    """This has Pearson's chi-squared for the frequencies and for each null model, with its `p`."""
    changed: pd.Series
    """This is the share of animals whose class differs between the years."""


def compare_years(
    first: pd.DataFrame,
    second: pd.DataFrame,
    counted: Sequence[Any] | None = None,
    realisations: int = 10_000,
    seed: int = 0,
) -> Comparison:
    """Compare two years, from class probabilities with a row for each animal, indexed by id.

    `counted` gives each year's ids for the frequencies, where those are not all.
    """
    rng, names = np.random.default_rng(seed), list(first.columns)
    if names != list(second.columns):
        raise FitError("the two years must have the same classes")
    years = [realise(year, realisations, rng) for year in (first, second)]
    both = first.index.intersection(second.index)
    if both.empty:
        raise FitError("no animal is in both years: their ids must match")
    size = len(names)
    by_year = []
    for k, (drawn, year) in enumerate(zip(years, (first, second), strict=True)):
        if counted is not None:
            drawn = drawn[:, year.index.isin(counted[k])]
        by_year.append(tally(drawn, size))
    class_counts = np.stack(by_year, axis=1)
    differ = independence(class_counts)
    tests = {"frequencies": {**summary(differ), "p": stats.chi2.sf(differ, size - 1).mean()}}

    before, after = (
        drawn[:, year.index.get_indexer(both)]
        for drawn, year in zip(years, (first, second), strict=True)
    )
    observed = tally(before.astype(np.int64) * size + after, size**2).reshape(-1, size, size)
    tables = {("observed", "animals"): observed}
    for null in NULLS:
        expected = _expected(null, observed)
        sampled = _sampled(null, expected, rng)
        statistic = _pearson(observed, expected)
        beaten = np.sum(_pearson(sampled, _expected(null, sampled)) >= statistic - 1e-9)
        tests[null] = {**summary(statistic), "p": (beaten + 1) / (realisations + 1)}
        shown = expected if null == "undirected" else sampled
        tables |= {(null, "animals"): shown, (null, "difference"): observed - shown}
    pairs = list(itertools.product(names, repeat=2))
    changes = [
        pd.DataFrame(
            [(*key, *pair) for pair in pairs], columns=["table", "measure", "first", "second"]
        ).assign(**summary(table.reshape(realisations, -1)))
        for key, table in tables.items()
    ]
    frequencies = pd.DataFrame(itertools.product((1, 2), names), columns=["year", "class"])
    return Comparison(
        frequencies.assign(**summary(class_counts.reshape(realisations, -1))),
        pd.concat(changes, ignore_index=True),
        pd.DataFrame(tests).T.rename_axis("test").reset_index(),
        pd.Series(summary((before != after).mean(axis=1))),
    )


def compare_groups(
    probabilities: pd.DataFrame, groups: pd.Series, realisations: int = 10_000, seed: int = 0
) -> pd.DataFrame:
    """Count the animals by group and class, with the means of Pearson's `chi_squared` and its `p`.

    `groups` has the ids as its index. An animal that is missing from either table is left out.
    """
    groups = groups[groups.index.isin(probabilities.index)].dropna()
    codes, names = pd.factorize(groups, sort=True)
    size = probabilities.shape[1]
    drawn = realise(probabilities.loc[groups.index], realisations, np.random.default_rng(seed))
    tables = tally(codes * size + drawn, names.size * size)
    statistic = independence(tables.reshape(-1, names.size, size))
    p = stats.chi2.sf(statistic, (names.size - 1) * (size - 1)).mean()
    cells = pd.DataFrame(itertools.product(names, probabilities), columns=["group", "class"])
    return cells.assign(**summary(tables), chi_squared=statistic.mean(), p=p)


def independence(tables: Any) -> Any:
    """Give Pearson's chi-squared for each of a stack of two-way tables."""
    return _pearson(tables, _independent(tables))


def realise(probabilities: pd.DataFrame, realisations: int, rng: np.random.Generator) -> Any:
    """Draw a class for each realisation and animal."""
    if not 100 <= realisations <= min(_MOST_DRAWS // max(len(probabilities), 1), 10**6):
        raise FitError(
            f"realisations must be from 100 to 1,000,000, with at most {_MOST_DRAWS:,} draws in all"
        )
    reach = probabilities.to_numpy(float).cumsum(axis=1)
    if len(twice := probabilities.index[probabilities.index.duplicated()]):
        raise FitError(f"the id {twice[0]} comes twice in a year")
    if (probabilities < 0).any(axis=None) or not np.allclose(reach[:, -1], 1, atol=0.011):
        raise FitError("each animal's class probabilities must sum to 1")
    totals = reach[:, -1].astype(np.float32)
    draws = rng.random((realisations, len(probabilities)), np.float32) * totals
    classes = np.zeros(draws.shape, np.int8 if reach.shape[1] < 128 else np.int32)
    for edge in reach[:, :-1].T:
        classes += (draws >= edge).view(np.int8)
    return classes


def tally(codes: Any, size: int, weights: Any = None) -> Any:
    """Give, for each realisation, the number or the weight of the animals with each code."""
    sums = [
        (codes == code) if weights is None else (codes == code) * weights for code in range(size)
    ]
    return np.stack([part.sum(axis=1) for part in sums], axis=1)


def summary(values: Any) -> dict[str, Any]:
    """Give the mean and the middle 95% over the first axis, which is the realisation."""
    low, high = np.quantile(values, [0.025, 0.975], axis=0)
    return {"mean": values.mean(axis=0), "low": low, "high": high}


def _independent(tables: Any) -> Any:
    whole = np.maximum(tables.sum(axis=(1, 2), keepdims=True), 1)
    return tables.sum(axis=2, keepdims=True) * tables.sum(axis=1, keepdims=True) / whole


def _expected(null: str, tables: Any) -> Any:
    rows, columns, whole = tables.sum(axis=2), tables.sum(axis=1), tables[0].sum()
    if null == "undirected":
        stayed = np.eye(tables.shape[1]) * tables
        moved = (tables - stayed).sum(axis=2, keepdims=True)
        return stayed + (1 - np.eye(tables.shape[1])) * moved / (tables.shape[1] - 1)
    if null == "pooled":
        rows = columns = (rows + columns) / 2
    return rows[:, :, None] * (rows if null == "first" else columns)[:, None, :] / whole


def _sampled(null: str, expected: Any, rng: np.random.Generator) -> Any:
    if null == "pooled":
        flat = expected.reshape(len(expected), -1)
        return rng.multinomial(round(flat[0].sum()), flat / flat[0].sum()).reshape(expected.shape)
    if null == "undirected":
        kept = np.eye(expected.shape[1]) * expected
    else:
        kept = np.zeros(expected.shape)
    animals = (expected - kept).sum(axis=2)
    chances = (expected - kept) / np.maximum(animals, 1e-9)[..., None] * (1 - 1e-12)
    return kept + rng.multinomial(np.rint(animals).astype(int), chances)


def _pearson(observed: Any, expected: Any) -> Any:
    """Give each table's chi-squared. A cell that should be empty expects a tenth of an animal."""
    return (np.square(observed - expected) / np.where(expected > 0, expected, 0.1)).sum(axis=(1, 2))
