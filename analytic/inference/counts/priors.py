"""This holds the priors of the state-space model, and reads those that a user writes."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Self

from analytic.inference.errors import FitError

DEFAULTS = {
    "r_max": "normal(0.304, 0.08)",
    "density": "normal(0, 2, -2, 2)",
    "process_variance": "uniform(0, 2)",
    "climate": "normal(0, 10)",
    "observation_sd": "normal(0, 0.5, 0, inf)",
    "initial": "uniform(0, 12)",
}
"""The first four are those of Ruprecht et al. 2020. The last two are assumed."""


@dataclass(frozen=True)
class Prior:
    """A prior is a normal distribution between bounds. With an infinite SD it is uniform."""

    mean: float
    sd: float
    low: float
    high: float

    @classmethod
    def parse(cls, name: str, text: str) -> Self:
        """Read uniform(LOW, HIGH), normal(MEAN, SD) or normal(MEAN, SD, LOW, HIGH)."""
        found = re.fullmatch(r"\s*(normal|uniform)\s*\((.*)\)\s*", text)
        try:
            match (found[1], *map(float, found[2].split(","))) if found else ():
                case ("uniform", float(low), float(high)) if -math.inf < low < high < math.inf:
                    return cls((low + high) / 2, math.inf, low, high)
                case ("normal", float(mean), float(sd), *ends) if len(ends) in (0, 2):
                    low, high = map(float, ends or (-math.inf, math.inf))
                    if math.isfinite(mean) and 0 < sd < math.inf and low < high:
                        return cls(mean, sd, low, high)
        except ValueError:
            pass
        raise FitError(
            f"the prior of {name} must be uniform(LOW, HIGH), normal(MEAN, SD) or "
            f"normal(MEAN, SD, LOW, HIGH), not {text!r}"
        )

    def inside(self, value: float) -> float:
        """Give the value, or a point near it that the prior allows."""
        margin = min((self.high - self.low) / 10, 0.05)
        return min(max(value, self.low + margin), self.high - margin)


def chosen_priors(
    given: Mapping[str, str], effects: Sequence[str], others: Sequence[str]
) -> dict[str, Prior]:
    """Give the priors of r_max, density, each effect, the process variance, and the `others`."""
    names = ["r_max", "density", *effects, "process_variance", *others]
    if unknown := given.keys() - {*names, "climate"}:
        raise FitError(f"this model has no prior {min(unknown)}; it has {', '.join(names)}")
    texts = {**DEFAULTS, **given}
    priors = {name: Prior.parse(name, texts.get(name, texts["climate"])) for name in names}
    for name in priors.keys() & {"process_variance", "observation_sd"}:
        if priors[name].low < 0:
            raise FitError(f"the prior of {name} must have a lower bound of 0 or more")
    if "initial" in priors and priors["initial"].sd < math.inf:
        raise FitError("the prior of initial must be uniform")
    return priors
