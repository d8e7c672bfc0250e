"""This describes a shag colony's year, and its response to selection when generations overlap."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from analytic.theory.grid import Array, Grid
from analytic.theory.strategies import STRATEGIES, Cuts
from analytic.theory.threshold import Migration


@dataclass(frozen=True)
class ColonyYear:
    """This holds the rates of one winter and of the breeding season after it."""

    liability: Migration
    """Only its mean and variances are used."""
    cuts: Cuts
    """These are the late and early cut points in units of liability, after this year's shifts."""
    survival: Array
    """This goes by age (1, 2, 3, 4, 5 and over) and strategy."""
    success: Array
    """This goes by age class (3-4, 5 and over) and strategy."""
    nest_sites: float
    recruits: float = 0.0
    marked_sample: bool = False
    marked_mates: float = 1.0

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any], kind: str, wreck: int) -> Self:
        """Read a year from a resolved `shag` scenario. `wreck` is 1 in a wreck, and otherwise 0."""
        trait, rates, year = settings["migration"], settings["survival"], settings["kinds"][kind]
        colony = settings["colony"]
        parts = ("mean", "genetic_variance", "permanent_variance", "yearly_variance")
        spared = [
            settings["wreck"][f"{who}_survival"] for who in ("resident", "migrant", "migrant")
        ]
        after_wreck = 1 - wreck * (1 - np.array(spared))
        by_strategy = np.array([rates[strategy] for strategy in STRATEGIES]) * after_wreck
        by_age = rates["first_year"], rates["second_year"], *[rates["adult"]] * 3
        young = [year[f"{strategy}_success"] for strategy in STRATEGIES]
        return cls(
            Migration("threshold", *(trait[part] for part in parts)),
            (trait["late_cut"] - year["late_shift"], trait["early_cut"] - year["early_shift"]),
            np.outer(by_age, by_strategy),
            np.outer((1, settings["breeding"]["older_factor"]), young),
            colony["nest_sites"],
            colony["recruits"],
            colony["marked_sample"],
            colony["marked_mates"],
        )

    @property
    def standard_cuts(self) -> Cuts:
        """Give the cut points in the founders' standard deviations from their mean."""
        late, early = (cut - self.liability.mean for cut in self.cuts)
        if sd := self.liability.sd:
            return late / sd, early / sd
        return (np.inf if late >= 0 else -np.inf), (np.inf if early >= 0 else -np.inf)

    def strategies(self, grid: Grid) -> Array:
        """Give the chance of each strategy in each cell."""
        trait = self.liability
        leaves, early = (grid.above(cut - trait.mean, trait.yearly_variance) for cut in self.cuts)
        return np.array([1 - leaves, leaves - early, early])


def yearly_response(
    years: Sequence[ColonyYear], frequencies: Sequence[float]
) -> tuple[float, float]:
    """Give the yearly change in mean breeding value, and the generation time.

    The colony is taken to be full and closed. The change is the covariance of breeding value with
    relative lifetime success, over the mean age of parents, for chicks with the founders'
    liabilities. Kinds of year come independently. The result does not hold through wrecks.
    """
    trait = years[0].liability
    grid = Grid(trait.genetic_variance + trait.permanent_variance)
    chicks = grid.cohort(0, trait.genetic_variance, trait.permanent_variance)
    lives, rears = np.zeros((5, chicks.shape[1])), np.zeros((2, chicks.shape[1]))
    for year, frequency in zip(years, frequencies, strict=True):
        lives += frequency * year.survival @ year.strategies(grid)
        rears += frequency * (year.survival[-1] * year.success) @ year.strategies(grid)
    adult, dies = lives[-1], np.maximum(1 - lives[-1], 1e-12)
    at_3, at_4, from_5 = (
        lives[0] * lives[1] * [rears[0], adult * rears[0], adult**2 * rears[1] / dies]
    )
    success = at_3 + at_4 + from_5
    if (mean := float(chicks[0] @ success)) == 0:
        return 0.0, 0.0
    generation = float(chicks[0] @ (3 * at_3 + 4 * at_4 + (5 + adult / dies) * from_5)) / mean
    return float(chicks[1] @ success) / mean / generation, generation


def wreck_response(calm: ColonyYear, wreck: ColonyYear) -> float:
    """Give the step in mean breeding value that one wreck adds, among birds like the founders."""
    trait = calm.liability
    grid = Grid(trait.genetic_variance + trait.permanent_variance)
    birds = grid.cohort(0, trait.genetic_variance, trait.permanent_variance)
    survivors = [birds[:2] @ (year.survival[-1] @ year.strategies(grid)) for year in (calm, wreck)]
    before, after = (float(values / number) if number else 0.0 for number, values in survivors)
    return after - before
