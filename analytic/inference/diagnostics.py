"""These diagnostics say whether the chains of a Bayesian fit can be trusted."""

import warnings
from typing import Any

import numpy as np
import pandas as pd

_WORST_R_HAT, _FEWEST_FOR_A_CHAIN = 1.01, 100
"""These are ArviZ's limits. The effective draws are needed both in the bulk and in the tails."""
_MOST_LATENT_CHECKED = 50
_MOST_NAMED = 6


def diagnosed(named: dict[str, Any], logs: Any, divergences: int) -> tuple[pd.DataFrame, list[str]]:
    """Give the estimates from draws by chain, and a sentence for each reason to distrust them."""
    with warnings.catch_warnings(action="ignore"):
        import arviz

        rows = {
            name: {
                "mean": draws.mean(),
                "sd": draws.std(ddof=1),
                **dict(zip(("low", "high"), np.quantile(draws, [0.025, 0.975]), strict=True)),
                "f": np.mean(np.sign(draws) == np.sign(draws.mean())),
                "r_hat": float(arviz.rhat(draws)),
                "ess": float(arviz.ess(draws)),
                "ess_tail": float(arviz.ess(draws, method="tail", prob=(0.05, 0.95))),
            }
            for name, draws in named.items()
        }
        stride = logs.shape[2] // _MOST_LATENT_CHECKED + 1
        latent = max(float(arviz.rhat(logs[..., k])) for k in range(0, logs.shape[2], stride))
    table = pd.DataFrame(rows).T
    problems = []
    if divergences:
        problems.append(f"{divergences:,} steps diverged, so the posterior may be biased.")
    unmixed = list(table.index[~(table["r_hat"] < _WORST_R_HAT)])
    if not latent < _WORST_R_HAT:
        unmixed.append("the abundances")
    if unmixed:
        names = ", ".join(unmixed[:_MOST_NAMED])
        problems.append(f"The chains did not mix: R-hat is {_WORST_R_HAT} or more for {names}.")
    fewest = _FEWEST_FOR_A_CHAIN * len(logs)
    if few := list(table.index[~(table[["ess", "ess_tail"]] >= fewest).all(axis=1)]):
        names = ", ".join(few[:_MOST_NAMED])
        problems.append(f"There are under {fewest:,} effective draws of {names}: take more draws.")
    return table, problems


def by_chain_and_iteration(chains: int, iterations: int) -> pd.MultiIndex:
    """Give the index of draws that lie one chain after another."""
    return pd.MultiIndex.from_product(
        [range(chains), range(iterations)], names=["chain", "iteration"]
    )
