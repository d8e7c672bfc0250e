"""This models one range, by Eqs. 1-4 of Van Moorter et al. 2020.

Eq. 1 is also Eq. S1 of the later paper.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy import optimize

_MOST_CHAIN_STATES = 3000


@dataclass(frozen=True)
class Range:
    """This is a seasonal range.

    With the default capacity, numbers are the paper's scaled densities.
    """

    recruitment: float
    """This is the paper's r."""
    winter_mortality: float
    """This is the paper's mu."""
    capacity: float = 1.0
    """This is the paper's K', in animals."""
    harvest: float = 0.0
    """This is the paper's H, the proportion shot."""

    @classmethod
    def from_seasonality(cls, theta: float, phi: float, capacity: float = 1.0) -> Self:
        """Give the range that has this theta (Eq. 4) and this phi (Eq. 2)."""
        r = optimize.brentq(
            lambda r: math.exp(r) - math.exp(-phi * r) - theta, 0, 1 + math.log1p(theta), xtol=1e-15
        )
        return cls(r, phi * r, capacity)

    @property
    def phi(self) -> float:
        """Give mu / r (Eq. 2)."""
        return self.winter_mortality / self.recruitment

    @property
    def theta(self) -> float:
        """Give the seasonality of an empty range (Eq. 4)."""
        return math.exp(self.recruitment) - math.exp(-self.winter_mortality)

    @property
    def theta_at_equilibrium(self) -> float:
        """Give the seasonality of a full range (Eq. 3)."""
        return 2 * math.sinh(self.winter_mortality)

    @property
    def survival(self) -> float:
        """Give a resident's chance of living from the end of summer growth to spring."""
        return math.exp(-self.winter_mortality) * (1 - self.harvest)

    def log_growth(self, animals: float) -> float:
        """Give the log of summer growth with this many animals on the range."""
        return self.recruitment * (1 - animals / self.capacity)

    def next_spring(self, animals: float) -> float:
        """Give next spring's number in a closed population (Eq. 1)."""
        return animals * math.exp(self.log_growth(animals)) * self.survival

    def equilibrium(self) -> float:
        """Give the equilibrium in animals (Eq. 2), or 0 where residents cannot persist."""
        if self.survival == 0:
            return 0.0
        return self.capacity * max(0.0, 1 + math.log(self.survival) / self.recruitment)

    def two_cycle(self) -> tuple[float, float]:
        """Give the low and high points of the cycle that appears once r - mu passes 2."""
        level = self.equilibrium()
        if self.recruitment * level / self.capacity <= 2:
            raise ValueError("there is no two-cycle unless r - mu - h is above 2")
        # The two points of a Ricker cycle sum to twice the equilibrium.
        low = optimize.brentq(lambda n: self.next_spring(n) + n - 2 * level, 0, level * (1 - 1e-6))
        return low, 2 * level - low


def extinction_probability(home: Range, start: int, years: int) -> NDArray[np.float64]:
    """Give the chance that a small closed population is gone by each year.

    It comes from the exact Markov chain, in which next spring's number is binomial survivors plus
    Poisson surviving young.
    """
    from scipy import stats  # Slow to import, and no run needs it.

    overshoot = math.exp(max(home.recruitment - 1, 0))
    peak = max(home.capacity * overshoot, start)
    sizes = np.arange(int(peak + 12 * math.sqrt(peak) + 20))
    if sizes.size > _MOST_CHAIN_STATES:
        raise ValueError("the exact chain is for populations of up to about 2,000 animals")
    chain = np.empty((sizes.size, sizes.size))
    for animals in range(sizes.size):
        growth = math.exp(home.log_growth(animals))
        adults = stats.binom.pmf(sizes, animals, min(growth, 1) * home.survival)
        young = stats.poisson.pmf(sizes, animals * max(growth - 1, 0) * home.survival)
        chain[animals] = np.convolve(adults, young)[: sizes.size]
    chances = [np.where(sizes == start, 1.0, 0.0)]
    for _ in range(years):
        chances.append(chances[-1] @ chain)
    return np.array(chances)[:, 0]
