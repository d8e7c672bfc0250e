"""Fit a threshold for each year and class, and give what is left of each record's tactic."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import linalg, sparse, special

from analytic.inference.errors import NotConvergedError
from analytic.inference.liability.pairs import Array, Pairs, Places

_FARTHEST = 5.0
"""No threshold lies more standard deviations than this from the mean liability."""
_RIDGE = 1e-3
"""This weak pull towards 0 settles effects that the data cannot, as when age is the year."""
_MOST_STEPS, _LONGEST_STEP, _TOLERANCE = 500, 0.5, 1e-5
_HIGHEST_WORKING_CORRELATION = 0.8


class Refit(NamedTuple):
    """This holds a column for each set of tactics to which the thresholds were fitted anew."""

    residuals: Array
    """A record's residual is its tactic less its chance, times the thresholds' `scale`."""
    shifts: Array
    """This is how far each stratum's threshold moved."""


class Thresholds:
    """This is a probit regression of the tactic on the year plus the class.

    It is fitted by generalised estimating equations, which allow for an animal's records being
    alike. So a change of threshold is judged mostly by the animals that were seen on both sides
    of it, and less by which animals happened to join or leave.
    """

    values: Array
    """An animal migrates if its liability is above its record's value."""
    strata: Places
    """Records of one year and class have the same number here."""
    working_correlation: float
    """This is roughly the correlation between one animal's tactics, and serves for weights."""

    def __init__(self, records: pd.DataFrame) -> None:
        self._is_migrant = records["is_migrant"].to_numpy(float)
        self._animals = indicators(records["animal"])
        self._design = sparse.hstack(
            [indicators(records["year"]), indicators(records["class"])[:, 1:]], format="csr"
        )
        self.strata = records.groupby(["year", "class"]).ngroup().to_numpy()
        self._first_of_stratum = np.unique(self.strata, return_index=True)[1]
        self._effects = np.zeros(self._design.shape[1])
        self.working_correlation = 0.0
        self._solve()
        same_animal = Pairs.sharing(records["animal"].to_numpy())
        if same_animal.count:
            products = same_animal.sum_of_products(self._standardised(self._is_migrant[:, None]))
            mean = products[0] / (2 * same_animal.count)
            self.working_correlation = float(np.clip(mean, 0, _HIGHEST_WORKING_CORRELATION))
            self._solve()

    @property
    def by_stratum(self) -> Array:
        """Give the threshold of each stratum."""
        return self.values[self._first_of_stratum]

    def refit(self, is_migrant: Array) -> Refit:
        """Fit the thresholds anew to each column of tactics.

        One scoring step from the real data's thresholds does for that.
        """
        errors = self._standardised(is_migrant)
        step = self._inverse_information @ (self._scores @ errors)
        errors -= self._slopes @ step
        errors *= (self.scale * self.spread)[:, None]
        return Refit(errors, -(self._design[self._first_of_stratum] @ step))

    def _standardised(self, is_migrant: Array) -> Array:
        return np.asarray((is_migrant - self.chances[:, None]) / self.spread[:, None])

    def _solve(self) -> None:
        for attempt in range(_MOST_STEPS):
            self._linearise()
            errors = self._standardised(self._is_migrant[:, None])[:, 0]
            step = self._inverse_information @ (self._scores @ errors - _RIDGE * self._effects)
            longest = abs(step).max()
            if longest < _TOLERANCE:
                return
            # With few records the steps can swing to and fro, so later ones are shortened.
            damping = 1 / (1 + attempt / 20)
            self._effects += step * min(damping, _LONGEST_STEP / longest)
        raise NotConvergedError("the thresholds cannot be fitted: the years have too few records")

    def _linearise(self) -> None:
        """Work out the chances at the present effects, and how they change with each effect."""
        self.values = np.clip(-(self._design @ self._effects), -_FARTHEST, _FARTHEST)
        self.chances = special.ndtr(-self.values)
        self.spread = np.sqrt(self.chances * (1 - self.chances))
        density = np.exp(-(self.values**2) / 2) / np.sqrt(2 * np.pi)
        self.scale = density / self.spread**2
        self._slopes = sparse.diags_array(density / self.spread) @ self._design
        # This inverts the matrix of equal correlations among each animal's records.
        alike, sizes = self.working_correlation, self._animals.sum(axis=0)
        shared = sparse.diags_array(alike / (1 + (sizes - 1) * alike))
        weighted = self._slopes - self._animals @ (shared @ (self._animals.T @ self._slopes))
        self._scores = weighted.T.tocsr()
        information = (self._scores @ self._slopes).toarray()
        self._inverse_information = linalg.inv(information + _RIDGE * np.eye(len(information)))


def indicators(labels: pd.Series | Array | Places) -> sparse.csr_array:
    """Give a matrix with a column for each label in order, and a 1 in each row that has it."""
    columns, _ = pd.factorize(labels, sort=True)
    return sparse.csr_array((np.ones(len(columns)), (np.arange(len(columns)), columns)))
