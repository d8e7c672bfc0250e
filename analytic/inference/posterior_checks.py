"""Whether the chains mixed, and whether the model fits the counts."""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd

from analytic.inference.counts.panel import Panel

_WORST_R_HAT, _FEWEST_EFFECTIVE = 1.02, 400


def diagnosed(named: dict[str, Any], logs: Any, divergences: int) -> tuple[pd.DataFrame, list[str]]:
    """The estimates from draws by chain, and a sentence for each reason to distrust them."""
    with warnings.catch_warnings(action="ignore"):
        import arviz

        rows = {
            name: {
                "mean": x.mean(),
                "sd": x.std(ddof=1),
                **dict(zip(("low", "high"), np.quantile(x, [0.025, 0.975]), strict=True)),
                "f": np.mean(np.sign(x) == np.sign(x.mean())),
                "r_hat": float(arviz.rhat(x)),
                "ess": float(arviz.ess(x)),
            }
            for name, x in named.items()
        }
        latent = max(
            float(arviz.rhat(logs[..., k]))
            for k in range(0, logs.shape[2], logs.shape[2] // 50 + 1)
        )
    table = pd.DataFrame(rows).T
    problems = []
    if divergences:
        problems.append(f"{divergences:,} steps diverged, so the posterior may be biased.")
    unmixed = list(table.index[~(table["r_hat"] < _WORST_R_HAT)])
    if not latent < _WORST_R_HAT:
        unmixed.append("the abundances")
    if unmixed:
        problems.append(
            f"The chains did not mix: R-hat is {_WORST_R_HAT} or more for {', '.join(unmixed[:6])}."
        )
    if few := list(table.index[~(table["ess"] >= _FEWEST_EFFECTIVE)]):
        problems.append(
            f"There are under {_FEWEST_EFFECTIVE} effective draws of {', '.join(few[:6])}: take "
            "more draws."
        )
    return table, problems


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
