"""These checks ask whether a fitted model of counts would produce counts like the real ones."""

import math
from typing import Any

import numpy as np
import pandas as pd

from analytic.inference.counts.panel import Panel


def predictive_checks(
    panel: Panel, logs: Any, seen: Any, draws: pd.DataFrame, rng: np.random.Generator
) -> tuple[float, float, float]:
    """The paper's chi-squared check, and posterior predictive loss with its error."""
    counts = panel.counts[panel.counted]
    if seen is None:
        errors = (
            draws[["observation_sd"]].to_numpy()
            if panel.errors is None
            else panel.errors[panel.counted]
        )
        errors = np.sqrt(errors**2 + panel.sampling[panel.counted])
        scores = rng.standard_normal(logs.shape)
        real, simulated, new = (
            ((panel.logs[panel.counted] - logs) / errors) ** 2,
            scores**2,
            np.exp(logs + errors * scores),
        )
    else:
        animals = np.ceil(np.exp(logs))
        new, expected = rng.binomial(animals.astype(np.int64), seen), animals * seen
        real, simulated = ((y - expected) ** 2 / expected for y in (counts, new))
    losses = np.square(new - counts).sum(axis=1)  # Its mean is the misfit plus the variance.
    batches = [batch.mean() for batch in np.array_split(losses, 40)]
    p_value = np.mean(simulated.sum(axis=1) > real.sum(axis=1))
    return float(p_value), float(losses.mean()), float(np.std(batches, ddof=1) / math.sqrt(40))
