"""This projects an infinite shag colony by sex, age and liability through a given run of years."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from analytic.theory.colony import ColonyYear
from analytic.theory.grid import Array, Grid, a_year_older
from analytic.theory.strategies import STRATEGIES

_LARGEST_BROOD = 4
_CLASSES = [f"{age}_{strategy}" for age in ("young", "older") for strategy in STRATEGIES]
_NAMES = (
    *(f"{strategy}s" for strategy in STRATEGIES),
    *(
        "total",
        "adults",
        "mean_breeding_value",
        "mean_liability",
        "liability_sd",
        "nests",
        "chicks",
    ),
    *(f"{name}_{what}" for what in ("breeders", "fledged") for name in _CLASSES),
    *(f"{before}_to_{now}" for before, now in itertools.product(STRATEGIES, repeat=2)),
)


def project_colony(
    years: Sequence[ColonyYear], founders: float, ages: Sequence[float], females: float = 0.5
) -> dict[str, Array]:
    """Give the expected census for each of `years`, with `mean_liability` and `liability_sd`.

    The founders have lived through the first winter, and `ages` are their shares aged 1 to 5.
    """
    traits = [year.liability for year in years]
    grid = Grid(max(trait.genetic_variance + trait.permanent_variance for trait in traits))
    founder = grid.cohort(0, traits[0].genetic_variance, traits[0].permanent_variance)
    birds = founders * np.multiply.outer(np.outer((females, 1 - females), ages), founder)
    last_winter = np.zeros((5, 3, grid.lasting.size))  # Birds by age, strategy and cell.
    chicks, rows = np.zeros_like(founder), []
    for index, year in enumerate(years):
        variances = year.liability.genetic_variance, year.liability.permanent_variance
        survival = year.survival if index else np.ones_like(year.survival)
        if index:
            birds, last_winter = a_year_older(birds, axis=1), a_year_older(last_winter, axis=0)
            birds[:, 0] = chicks / 2
            if year.recruits:
                birds[:, 2] += year.recruits / 2 * grid.cohort(0, *variances)
        lives = survival[:, :, None] * year.strategies(grid)
        changes = (last_winter @ lives.transpose(0, 2, 1)).sum(axis=0)
        last_winter = birds[:, :, 0].sum(axis=0)[:, None] * lives
        by_strategy = lives @ birds.transpose(0, 1, 3, 2)  # Sex, age, strategy, moment.
        birds *= lives.sum(axis=1)[:, None]

        adults = np.concatenate([by_strategy[:, 2] + by_strategy[:, 3], by_strategy[:, 4]], axis=1)
        summer, parents = _breed(adults, year)
        chicks = np.zeros_like(founder)
        if parents[0, 0] > 0 and not year.marked_sample:
            chicks = parents[0, 0] * grid.young(parents[0], parents[1], *variances)

        cells = last_winter.sum(axis=(0, 1))
        total = cells.sum()
        per_bird = 1 / max(total, 1e-300)
        mean = per_bird * cells @ grid.lasting
        variance = per_bird * cells @ (grid.lasting - mean) ** 2 + year.liability.yearly_variance
        traits_now = (
            per_bird * by_strategy[..., 1].sum(),
            year.liability.mean + mean,
            math.sqrt(variance),
        )
        numbers = *by_strategy[..., 0].sum(axis=(0, 1)), total, adults[..., 0].sum()
        rows.append((*numbers, *traits_now, *summer, *changes.ravel()))
        grid.follow(cells, birds, last_winter, chicks)
    return dict(zip(_NAMES, np.array(rows).T, strict=True))


def _breed(adults: Array, year: ColonyYear) -> tuple[Array, Array]:
    """Give the summer's census, and the moments of each sex as parents.

    `adults` holds the moments by sex and class.
    """
    by_sex, success = adults[..., 0].sum(axis=1), year.success.ravel()
    if year.marked_sample:
        pairs = year.marked_mates * by_sex.min()
    else:
        pairs = min(by_sex.min(), year.nest_sites)
    one_bird = adults / np.maximum(by_sex, 1e-300)[:, None, None]
    shares = one_bird[..., 0]
    typical = max(float(shares.mean(axis=0) @ success), 1e-300)
    brood = (
        shares[::-1] @ np.minimum(np.outer(success, success), _LARGEST_BROOD * typical) / typical
    )
    alone = (by_sex - pairs) @ shares if year.marked_sample else np.zeros(success.size)
    parents = pairs * (brood[..., None] * one_bird).sum(axis=1)
    breeders = pairs * shares.sum(axis=0) + alone
    fledged = pairs * (shares * brood).sum(axis=0) + alone * success
    totals = pairs + alone.sum(), parents[0, 0] + alone @ success
    return np.concatenate([totals, breeders, fledged]), parents
