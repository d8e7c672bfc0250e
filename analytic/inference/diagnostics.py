"""These diagnostics say whether the chains of a Bayesian fit can be trusted."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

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
