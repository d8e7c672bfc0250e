"""This gives the threshold model's share and response to selection, for normal liabilities."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from scipy import optimize, special

from analytic.theory.ideal_free import advantage
from analytic.theory.landscape import Landscape, Spring


@dataclass(frozen=True)
class Migration:
    """This holds the decision rule and the liability, under a scenario's `[migration]` keys."""

    rule: Literal["ideal_free", "threshold", "fixed"] = "ideal_free"
    mean: float = 0.0
    genetic_variance: float = 0.0
    permanent_variance: float = 0.0
    yearly_variance: float = 0.0
    plasticity: float = 0.0
    probability: float = 0.0

    @property
    def sd(self) -> float:
        """Give the standard deviation of liability among founders."""
        return math.sqrt(self.genetic_variance + self.permanent_variance + self.yearly_variance)

    @property
    def repeatability(self) -> float:
        """Give the correlation of a founder's liability between years, or 1 if nothing varies."""
        return 1 - self.yearly_variance / self.sd**2 if self.sd else 1.0

    @property
    def heritability(self) -> float:
        """Give the genetic share of the variance in liability."""
        return self.genetic_variance / self.sd**2 if self.sd else 0.0


def normal_density(z: float) -> float:
    """Give the standard normal density."""
    return math.exp(-z * z / 2) / math.sqrt(2 * math.pi)


def share_above_zero(mean: float, sd: float) -> float:
    """Give Phi(mean / sd). With no variance, nobody passes a threshold that they only touch."""
    if sd:
        return float(special.ndtr(mean / sd))
    return 1.0 if mean > 0 else 0.0


def consistent_share(
    land: Landscape,
    plasticity: float,
    lowland: float,
    highland: float,
    share_after: Callable[[float], float],
) -> float:
    """Find the share m that equals `share_after(plasticity * advantage(m))`.

    The argument of `share_after` is a rise in every animal's liability.
    """
    if plasticity == 0:
        return share_after(0.0)

    def excess(share: float) -> float:
        return min(share_after(plasticity * advantage(land, lowland, highland, share)), 1) - share

    return float(optimize.brentq(excess, 0, 1, xtol=1e-14, maxiter=500))


def threshold_share(
    land: Landscape, migration: Migration, lowland: float, highland: float = 0.0
) -> float:
    """Give the share of founders that sets out.

    It is the root of m = Phi((mean + plasticity * a(m)) / sd).
    """

    def share_after(rise: float) -> float:
        return share_above_zero(migration.mean + rise, migration.sd)

    return consistent_share(land, migration.plasticity, lowland, highland, share_after)


def selection_on_migrants(land: Landscape, spring: Spring, share: float) -> float:
    """Give the gene copies that a migrant passes to next spring, minus those of a lowland resident.

    An animal counts itself if it survives, and half of each surviving young. It fathers as many
    young as it bears, but those live or die with their mothers' groups. So where the groups
    survive unequally, this is not quite zero at the ideal-free share.
    """
    growth, survival = land.growth(spring), land.survival()
    young = [max(g - 1, 0.0) for g in growth]
    born = (1 - share) * young[0], share * young[1]
    sired = [survival[0], survival[1]]
    if sum(born) > 0:
        sired = [(born[0] * survival[0] + born[1] * survival[1]) / sum(born)] * 2
    resident, migrant = (
        min(growth[i], 1) * survival[i] + young[i] * (survival[i] + sired[i]) / 2 for i in (0, 1)
    )
    return migrant - resident


def response_to_selection(
    land: Landscape, migration: Migration, lowland: float, highland: float = 0.0
) -> float:
    """Give one year's change in the lowland founders' mean breeding value, by the threshold rule.

    It is the breeder's equation for a threshold trait: V_A * density at the threshold / sd, times
    the difference in fitness between those who migrate and those who stay, over mean fitness.
    """
    setting_out = threshold_share(land, migration, lowland, highland)
    share = (1 - land.avoidance) * setting_out
    spring = Spring.after_choice(lowland, highland, share)
    survivors = land.next_winter(spring)[0]
    if migration.genetic_variance == 0 or survivors == 0:
        return 0.0
    covariance = migration.genetic_variance * normal_density(special.ndtri(setting_out))
    covariance *= (1 - land.avoidance) / migration.sd
    return covariance * selection_on_migrants(land, spring, share) * lowland / survivors
