"""Work out one event's regression, for each row and node."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from analytic.theory.grid import Array, normal_nodes
from analytic.theory.lifecycle.formulas import has_formula
from analytic.theory.lifecycle.reading import Reader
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
        self.rate, self.link, self.places, self.met = rate, link, places, met
        self.formulas = event["rate"] if has_formula(event.get("rate")) else None
        """If the rate has formulas, `rate` only says which rows it is above 0 for."""
        self.nudge: Array | None = None
        """This multiplies `rate`, while an elasticity is measured."""
        self._sd = states.numbers(event.get("sd"), places) * met
        self._varying: Array | None = None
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
            total = total + slopes * _where_felt(value - level, slopes, variables, names)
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

    def value(
        self, variables: Variables, year_score: float | None = None, stated: Array | None = None
    ) -> Array:
        """Give the rate. A normal `year_score` says how good the year is for one with an `sd`.

        A rate that has formulas must be `stated`, by row and node.
        """
        if stated is None:
            stated = self.rate[:, None]
        rate = stated if self.nudge is None else stated * self.nudge[:, None]
        if year_score is not None:
            centres, spreads = self._variation(stated[:, 0])[..., None]
            inverse = np.exp if self.link == "mean" else special.expit
            rate = np.where(spreads > 0, inverse(centres + spreads * year_score), rate)
        if not self.terms:
            return np.asarray(rate)
        if self.link == "logit":
            return np.asarray(special.expit(special.logit(rate) + self.score(variables)))
        scaled = rate * np.exp(np.minimum(self.score(variables), 300))
        return np.asarray(np.minimum(scaled, 1) if self.link == "log" else scaled)

    def _variation(self, rates: Array) -> Array:
        """Give each row's centre and spread. A rate that has an `sd` is the same in every year."""
        if self._varying is None:
            find = log_normal if self.link == "mean" else logit_normal
            pairs = zip(rates.tolist(), self._sd.tolist(), strict=True)
            self._varying = np.transpose([find(x, sd) if x and sd else (0, 0) for x, sd in pairs])
        return self._varying


def _where_felt(values: Array, slopes: Array, variables: Variables, names: list[str]) -> Array:
    """Give a term's values. A formula need be finite only for the animals that feel it."""
    if (
        not isinstance(variables, Reader)
        or not variables.world.settings["variables"].keys() & names
    ):
        return values
    return variables.checked(f"the effect of {':'.join(names)}", np.where(slopes != 0, values, 0))


def with_stand_ins(table: object) -> object:
    """Put a half in place of each formula, which says that the rate is neither 0 nor 1."""
    if isinstance(table, Mapping):
        return {name: with_stand_ins(inner) for name, inner in table.items()}
    return 0.5 if isinstance(table, str) else table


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
