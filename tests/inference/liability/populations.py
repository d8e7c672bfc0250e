"""These make pedigrees and tactics with known variances. They share no code with the estimator."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from tests.support import ALPHA


class Design(NamedTuple):
    """A design is a pedigree, with parents before their young, and who is seen in which year."""

    mothers: np.ndarray
    fathers: np.ndarray
    seen: pd.DataFrame


def families(count, young=2, years=4, are_parents_seen=True):
    """Make separate families, each of two parents and their young, all seen in every year."""
    size = 2 + young
    animals = np.arange(count * size)
    is_young, first = animals % size >= 2, animals // size * size
    seen = animals if are_parents_seen else animals[is_young]
    rows = pd.MultiIndex.from_product([seen, range(years)], names=["animal", "year"])
    mothers, fathers = np.where(is_young, first, -1), np.where(is_young, first + 1, -1)
    return Design(mothers, fathers, rows.to_frame(index=False))


def herd(rng, born=40, years=15, sires=4, detection=0.7):
    """Make one closed herd, in which a few males sire each year's young, often for several years.

    Even places are females. An animal lives for four years after that of its birth.
    """
    cohorts = np.repeat(np.arange(-4, years - 1), born)
    animals = np.arange(len(cohorts))
    mothers, fathers = np.full(len(animals), -1), np.full(len(animals), -1)
    dominance = rng.random(len(animals))
    rows = []
    for year in range(years):
        alive = animals[(cohorts < year) & (cohorts >= year - 4)]
        males, young = alive[alive % 2 == 1], animals[cohorts == year]
        mothers[young] = rng.choice(alive[alive % 2 == 0], len(young), replace=False)
        fathers[young] = rng.choice(males[np.argsort(dominance[males])[-sires:]], len(young))
        rows += [(animal, year) for animal in alive[rng.random(len(alive)) < detection]]
    return Design(mothers, fathers, pd.DataFrame(rows, columns=["animal", "year"]))


def liabilities(design, heritability, repeatability, rng):
    """Draw a liability of variance 1 for each row of `design.seen`."""
    genes = rng.normal(size=len(design.mothers))
    for animal in np.flatnonzero(design.mothers >= 0):
        midparent = (genes[design.mothers[animal]] + genes[design.fathers[animal]]) / 2
        genes[animal] = midparent + genes[animal] * 0.5**0.5
    permanent = rng.normal(size=len(genes)) * (repeatability - heritability) ** 0.5
    lasting = genes * heritability**0.5 + permanent
    yearly = rng.normal(size=len(design.seen)) * (1 - repeatability) ** 0.5
    return lasting[design.seen["animal"]] + yearly


def records(design, heritability, repeatability, rng, thresholds=(-0.5, 0.0, 0.8, 0.3)):
    """Draw tactics, with the thresholds taken in turn by the years."""
    cuts = np.array(thresholds)[design.seen["year"] % len(thresholds)]
    is_migrant = liabilities(design, heritability, repeatability, rng) > cuts
    return design.seen.assign(is_migrant=is_migrant)


def as_table(design, found):
    """Give the records as a user would write them."""

    def named(places):
        return [f"A{place}" if place >= 0 else "" for place in places]

    table = pd.DataFrame({"id": named(found["animal"]), "year": found["year"].to_numpy() + 2001})
    table["tactic"] = np.where(found["is_migrant"], "migrant", "resident")
    table["mother"] = named(design.mothers[found["animal"]])
    table["father"] = named(design.fathers[found["animal"]])
    return table


def assert_near(found, truth):
    """The truth lies within so many of the interval's standard errors that chance is `ALPHA`."""
    estimate, lower, upper = found
    error = (upper - lower) / (2 * stats.norm.isf(0.025))
    assert abs(estimate - truth) <= stats.norm.isf(ALPHA / 2) * error, (estimate, lower, upper)
