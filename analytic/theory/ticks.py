"""This is the mean-field theory of winter ticks: they are countless, and loads are lognormal."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from analytic.theory.grid import Array, normal_nodes

_EXPOSURE_NODES = 31
_SNOW_SEASON = 59
"""This is the number of days in February and March."""


class MeanField:
    """This holds the hosts' mean load and their ticks' breeding values, by summer range.

    The breeding values are taken as normal on each range, with their exact mean and variance.
    """

    def __init__(self, ticks: Mapping[str, Any]) -> None:
        self.loads = np.full(2, float(ticks["initial_load"]))
        self._means: Array = np.zeros(2)
        self._variances: Array = np.full(2, float(ticks["heritability"]))
        self._larvae = np.zeros(2)

    def late_shares(self, ticks: Mapping[str, Any]) -> Array:
        """Give the share of each range's ticks that drops after the spring migration."""
        return np.asarray(self._moments(ticks)[1, :, 0])

    def burdens(self, ticks: Mapping[str, Any]) -> tuple[Array, Array]:
        """Give the loads by range and node, and each node's weight, for averaging over exposure.

        The weights include survival, for calves and then for older moose.
        """
        scores, weights = normal_nodes(_EXPOSURE_NODES)
        variance = math.log1p(ticks["aggregation"] ** 2)
        loads = np.outer(self.loads, np.exp(math.sqrt(variance) * scores - variance / 2))
        lethal = np.array([ticks["calf_lethal_load"], ticks["adult_lethal_load"]])
        return loads, weights * 0.5 ** (
            (loads / lethal[:, None, None]) ** ticks.get("lethal_power", 2)
        )

    def reproduce(self, ticks: Mapping[str, Any], females: Array, snow_days: Array) -> None:
        """Work out the next generation's larvae and their breeding values.

        `females[when, origin, range]` would drop there if all dropped early, or all late.
        """
        snow = np.outer([1, ticks["late_snow"]], np.clip(snow_days / _SNOW_SEASON, 0, 1))
        living = snow * (1 - ticks["death_on_snow"]) + (1 - snow) * (1 - ticks["death_off_snow"])
        engorged = np.einsum(
            "wor,w,wom->wrm", females, [1, ticks["late_survival"]], self._moments(ticks)
        )
        fathers = engorged.sum(axis=(0, 1))
        mothers = np.einsum("wrm,wr->rm", engorged, living)
        self._larvae = mothers[:, 0] * ticks["eggs"] * ticks["hatching"]
        means, squares = (
            [
                parents[..., moment] / np.maximum(parents[..., 0], 1e-300)
                for parents in (mothers, fathers)
            ]
            for moment in (1, 2)
        )
        spread = sum(
            np.maximum(square - mean**2, 0) for square, mean in zip(squares, means, strict=True)
        )
        self._means = (means[0] + means[1]) / 2
        self._variances = spread / 4 + ticks["heritability"] / 2

    def board(self, ticks: Mapping[str, Any], moose: Array, capacities: Array) -> None:
        """Set the loads, as the larvae find the `moose` on each range."""
        attached = self._larvae * -np.expm1(-ticks["searching"] * moose / capacities)
        self.loads = attached / np.maximum(moose, 1e-300)

    def _moments(self, ticks: Mapping[str, Any]) -> Array:
        """Give the share of ticks and its two genetic moments, by early or late and by range."""
        mean, variance = self._means, self._variances
        sd = np.sqrt(np.maximum(variance + 1 - ticks["heritability"], 1e-12))
        z = (ticks["mean"] + mean) / sd
        share = special.ndtr(z)
        edge = variance / sd * np.exp(-(z**2) / 2) / math.sqrt(2 * math.pi)
        everyone = np.array([np.ones(2), mean, mean**2 + variance])
        late = everyone * share + edge * np.array(
            [np.zeros(2), np.ones(2), 2 * mean - variance * z / sd]
        )
        return np.array([(everyone - late).T, late.T])
