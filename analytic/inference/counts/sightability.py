"""This makes beta priors of detection from a sightability model, as in Ruprecht et al. 2020."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from analytic.inference.errors import FitError

_QUADRATURE_POINTS = 41


def detection_priors(table: pd.DataFrame, sightability: Sequence[float] = ()) -> pd.DataFrame:
    """Add `alpha` and `beta`, matched to the table's `mean` and `sd` or predicted from `canopy`.

    `sightability` is the intercept and the slope of the logit of detection on canopy cover, their
    standard errors, and the correlation of the two estimates.
    """
    if ("canopy" in table) != bool(len(sightability)):
        raise FitError("a sightability model and a column `canopy` of detection need each other")
    if "alpha" in table:
        return table
    if "canopy" in table:
        mean, variance = _predicted(table["canopy"].to_numpy(), sightability)
    else:
        mean, variance = table["mean"].to_numpy(), table["sd"].to_numpy() ** 2
    if not (fits := (variance > 0) & (variance < mean * (1 - mean))).all():
        at = fits.argmin()
        raise FitError(
            f"no chance of detection can have a mean of {mean[at]:.3g} and an SD of "
            f"{variance[at] ** 0.5:.3g}"
        )
    size = mean * (1 - mean) / variance - 1
    return table.assign(alpha=mean * size, beta=(1 - mean) * size)


def _predicted(canopy: Any, model: Sequence[float]) -> tuple[Any, Any]:
    is_numbers = all(isinstance(x, int | float) and np.isfinite(x) for x in model)
    if not (is_numbers and len(model) == 5 and min(model[2:4]) > 0 and abs(model[4]) < 1):
        raise FitError(
            "a sightability model is five numbers: the intercept, the slope, their standard errors "
            "above 0, and their correlation between -1 and 1"
        )
    intercept, slope, intercept_se, slope_se, correlation = model
    spread = (
        intercept_se**2
        + 2 * correlation * intercept_se * slope_se * canopy
        + (slope_se * canopy) ** 2
    )
    scores, weights = np.polynomial.hermite_e.hermegauss(_QUADRATURE_POINTS)
    chances = special.expit((intercept + slope * canopy)[:, None] + np.outer(spread**0.5, scores))
    mean = np.average(chances, 1, weights)
    return mean, np.average((chances - mean[:, None]) ** 2, 1, weights)
