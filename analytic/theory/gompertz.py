"""This is the Gompertz model of Ruprecht et al. 2020 (Eqs. 1 and 2), for one management unit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import ndimage, optimize

from analytic.theory.grid import Array

LOG_NUMBERS = np.arange(-0.7, 25, 0.03)
"""A unit's chances are kept on this grid of log N. Below half a moose, the unit is empty."""


@dataclass(frozen=True)
class Gompertz:
    """The model is log N' = log(N exp(r + b log N + weather) - harvest) + noise."""

    r_max: float
    density: float
    process_sd: float = 0.0
    effects: Sequence[tuple[float, float]] = ()
    """Each standardised covariate has its effect, and its interaction with log N."""
    share: float = 0.0
    quota: float = 0.0
    """The harvest is `share` * N + `quota`."""

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any], covariates: Sequence[str]) -> Self:
        """Read the model from a resolved `utah` scenario."""
        growth, harvest = settings["growth"], settings["harvest"]
        effects = [(growth[name], growth.get(f"{name}_density", 0.0)) for name in covariates]
        return cls(
            growth["r_max"],
            growth["density"],
            growth["process_sd"],
            effects,
            harvest["share"],
            harvest["animals"],
        )

    def of_size(self, log_size: float) -> Self:
        """Give the same model for a unit whose equilibrium is larger by this much in log N."""
        effects = [(b - d * log_size, d) for b, d in self.effects]
        return replace(self, r_max=self.r_max - self.density * log_size, effects=effects)

    def in_climate(self, moments: Sequence[tuple[float, float]]) -> Self:
        """Give the same model for standard covariates, where each really has this mean and SD."""
        pairs = list(zip(self.effects, moments, strict=True))
        return replace(
            self,
            r_max=self.r_max + sum(b * mean for (b, _), (mean, _) in pairs),
            density=self.density + sum(d * mean for (_, d), (mean, _) in pairs),
            effects=[(b * sd, d * sd) for (b, d), (_, sd) in pairs],
        )

    def next_chances(self, chances: Array, weather: Array) -> Array:
        """Give the chances a year later, for each row of `chances` and `weather`.

        What a row loses from its sum is the chance that the unit has emptied.
        """
        x = LOG_NUMBERS
        level, slope = (weather @ np.reshape(self.effects, (-1, 2))).T[:, :, None]
        growth = np.exp(np.minimum(self.r_max + level + (self.density + slope) * x, 100))
        left = np.maximum(growth - self.share - self.quota * np.exp(-x), 1e-300)
        moved = placed(x + np.log(left), chances)
        # Sharing between two cells has already added a sixth of a cell's square to the variance.
        spread = math.sqrt(max((self.process_sd / (x[1] - x[0])) ** 2 - 1 / 6, 1e-9))
        return np.asarray(ndimage.gaussian_filter1d(moved, spread, mode="constant", truncate=6))

    def level(self) -> float | None:
        """Give the log N at which the unit settles in average weather, or `None` if it does not."""
        if self.density >= 0:
            return None

        def surplus(x: float) -> float:
            return (
                math.exp(self.r_max + self.density * x) - self.share - self.quota * math.exp(-x) - 1
            )

        top = -self.r_max / self.density
        if self.share == self.quota == 0:
            return top
        tried = np.linspace(top, 0, 2001) if top > 0 else np.zeros(0)
        below = next((x for x in tried.tolist() if surplus(x) > 0), None)
        return None if below is None else float(optimize.brentq(surplus, below, top))

    def stationary(self) -> tuple[float, float] | None:
        """Give the mean and variance of log N under independent years, or `None` if it has none.

        They are exact without harvest. With it, the model is linearised around its level.
        """
        if (x := self.level()) is None:
            return None
        growth = math.exp(self.r_max + self.density * x)
        memory = growth * (1 + self.density) - self.share
        shocks = self.process_sd**2 + sum((growth * (b + d * x)) ** 2 for b, d in self.effects)
        kept = memory**2 + sum((growth * d) ** 2 for _, d in self.effects)
        return (x, shocks / (1 - kept)) if kept < 1 else None


def placed(logs: Array, chances: Array) -> Array:
    """Put rows of chances at any log N on the grid, sharing each between the two nearest cells."""
    rows, cells = len(logs), LOG_NUMBERS.size
    position = np.minimum(
        (logs - LOG_NUMBERS[0]) / (LOG_NUMBERS[1] - LOG_NUMBERS[0]), cells - 1.001
    )
    chances = chances * (position >= 0)
    position = np.maximum(position, 0)
    below = position.astype(int) + cells * np.arange(rows)[:, None]
    beyond = position % 1
    parts = (below, 1 - beyond), (below + 1, beyond)
    sums = sum(
        np.bincount(at.ravel(), (chances * part).ravel(), rows * cells) for at, part in parts
    )
    return np.reshape(np.asarray(sums, float), (rows, cells))


def project_units(years: Sequence[Gompertz], start: float, weather: Array) -> tuple[Array, Array]:
    """Give a unit's mean N, and its mean log N if occupied, by history and year.

    `weather` has the covariates that bear on each count, by history, year and covariate.
    """
    first = np.full((len(weather), 1), math.log(max(start, 1e-300)))
    chances = placed(first, np.ones_like(first))
    rows = []
    for year, model in enumerate(years):
        occupied = np.maximum(chances.sum(axis=1), 1e-300)
        rows.append((chances @ np.exp(LOG_NUMBERS), chances @ LOG_NUMBERS / occupied))
        if year + 1 < len(years):
            chances = model.next_chances(chances, weather[:, year + 1])
    numbers, logs = np.transpose(rows, (1, 2, 0))
    return numbers, logs
