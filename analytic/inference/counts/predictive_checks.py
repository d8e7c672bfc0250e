"""These checks ask whether a fitted model of counts would produce counts like the real ones."""

import math
from typing import Any

import numpy as np
import pandas as pd

from analytic.inference.counts.panel import Panel

_BATCHES = 40
"""The Monte Carlo error of the loss comes from the means of this many batches of draws."""


def predictive_checks(
    panel: Panel, logs: Any, seen: Any, draws: pd.DataFrame, rng: np.random.Generator
) -> tuple[float, float, float]:
    """Give the paper's chi-squared p-value, the posterior predictive loss, and its error."""
    counts = panel.counts[panel.counted]
    if seen is None:
        if panel.errors is None:
            errors = draws[["observation_sd"]].to_numpy()
        else:
            errors = panel.errors[panel.counted]
        errors = np.sqrt(errors**2 + panel.sampling[panel.counted])
        scores = rng.standard_normal(logs.shape)
        real_misfit = ((panel.logs[panel.counted] - logs) / errors) ** 2
        simulated_misfit = scores**2
        new_counts = np.exp(logs + errors * scores)
    else:
        animals = np.ceil(np.exp(logs))
        new_counts = rng.binomial(animals.astype(np.int64), seen)
        expected = animals * seen
        real_misfit = (counts - expected) ** 2 / expected
        simulated_misfit = (new_counts - expected) ** 2 / expected
    losses = np.square(new_counts - counts).sum(axis=1)  # Its mean is the misfit plus the variance.
    batches = [batch.mean() for batch in np.array_split(losses, _BATCHES)]
    loss_error = np.std(batches, ddof=1) / math.sqrt(_BATCHES)
    p_value = np.mean(simulated_misfit.sum(axis=1) > real_misfit.sum(axis=1))
    return float(p_value), float(losses.mean()), float(loss_error)
