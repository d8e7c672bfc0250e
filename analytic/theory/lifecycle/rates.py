"""Work out one event's regression, for each row and node."""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from analytic.theory.grid import Array, normal_nodes
from analytic.theory.lifecycle.states import Codes, Mask, Settings, States

Variables = Callable[[str], float | Array]
"""This gives a variable by name, as a number or as an array that fits rows by nodes."""


class Term(NamedTuple):
    """This is one effect, with a value for each row."""

    names: list[str]
    slopes: Array
    centres: list[Array]
    """Each variable is taken less its own centre."""
    level: Array
    """The product is taken less this."""


class Regression:
    """`rate` is the value when every variable is at its `at`. Rows that are not `met` keep it."""

    def __init__(
        self, states: States, event: Settings, places: Codes, rate: Array, met: Mask, link: str
    ) -> None:
        self.rate, self.link, self.places = rate, link, places
        self.nudge: float | Array = 1.0
        """This multiplies `rate`, while an elasticity is measured."""
        self._sd = states.numbers(event.get("sd"), places) * met
        self.terms: list[Term] = []
        for term, table in event["effects"].items():
            names = term.split(":")
            level = states.numbers(event["at"].get(term), places, np.nan)[:, None]
            centres = [
                states.numbers(event["at"].get(name), places)[:, None] * np.isnan(level)
                for name in names
            ]
            slopes = (states.numbers(table, places) * met)[:, None]
            self.terms.append(Term(names, slopes, centres, np.nan_to_num(level)))

    def score(self, variables: Variables) -> Array:
        """Sum the effects. A product is of centred variables, unless it has a centre of its own."""
        total = np.zeros((self.rate.size, 1))
        for names, slopes, centres, level in self.terms:
            value = variables(names[0]) - centres[0]
            if len(names) == 2:
                value = value * (variables(names[1]) - centres[1])
            total = total + slopes * (value - level)
        return total

    def slope(self, variables: Variables, trait: str) -> float | Array:
        """Give the slope of the score on one trait."""
        total: float | Array = 0.0
        for names, slopes, centres, _ in self.terms:
            for place in (k for k, name in enumerate(names) if name == trait):
                if len(names) == 2:
                    total = total + slopes * (variables(names[1 - place]) - centres[1 - place])
                else:
                    total = total + slopes
        return total

    def log_weights(self, variables: Variables) -> Array:
        """Give the logarithms of relative weights, whose own values might overflow."""
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(self.rate)[:, None] + self.score(variables))

    def value(self, variables: Variables, year_score: float | None = None) -> Array:
        """Give the rate. A normal `year_score` says how good the year is for one with an `sd`."""
        rate = self.rate * self.nudge
        if year_score is not None:
            centres, spreads = self._variation
            inverse = np.exp if self.link == "mean" else special.expit
            rate = np.where(spreads > 0, inverse(centres + spreads * year_score), rate)
        rate = rate[:, None]
        if not self.terms:
            return np.asarray(rate)
        if self.link == "logit":
            return np.asarray(special.expit(special.logit(rate) + self.score(variables)))
        scaled = rate * np.exp(np.minimum(self.score(variables), 300))
        return np.asarray(np.minimum(scaled, 1) if self.link == "log" else scaled)

    @cached_property
    def _variation(self) -> Array:
        find = log_normal if self.link == "mean" else logit_normal
        pairs = zip(self.rate.tolist(), self._sd.tolist(), strict=True)
        return np.transpose([find(mean, sd) if mean and sd else (0, 0) for mean, sd in pairs])


def log_normal(mean: float, sd: float) -> tuple[float, float]:
    """Give the mean and SD of the logarithm of a lognormal number."""
    spread = math.sqrt(math.log(1 + (sd / mean) ** 2))
    return math.log(mean) - spread**2 / 2, spread


@lru_cache(maxsize=1024)
def logit_normal(mean: float, sd: float) -> tuple[float, float]:
    """Give the mean and SD of the logit of a logit-normal chance."""
    scores, weights = normal_nodes(121)

    def centre_for(spread: float) -> float:
        def excess(centre: float) -> float:
            return float(weights @ special.expit(centre + spread * scores) - mean)

        return float(optimize.brentq(excess, -2000, 2000))

    def excess_sd(spread: float) -> float:
        chances = special.expit(centre_for(spread) + spread * scores)
        return math.sqrt(weights @ (chances - mean) ** 2) - sd

    spread = float(optimize.brentq(excess_sd, 0, 60))
    return centre_for(spread), spread
