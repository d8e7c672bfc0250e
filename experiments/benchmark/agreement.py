"""The versions of a life cycle must agree before they are timed."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import abm
from experiments.benchmark import life_cycles, plain_mesa, slim, vectorised

Census = list[tuple[int, int, float]]
Simulate = Callable[[dict[str, Any], int], Census]
_FEATURES = ("mean total", "squared yearly change", "mean of the second", "last of the third")


def _partmig(columns: list[str], settings: dict[str, Any], seed: int) -> Census:
    census = abm.run(settings, seed=seed, replicates=1, workers=1).census
    return list(census[columns].itertuples(index=False))


partmig = partial(_partmig, ["total", "migrants", "mean_breeding_value"])
partmig_deer = partial(_partmig, ["total", "resident", "male"])
PEERS: dict[str, Simulate] = {"NumPy": vectorised.simulate, "plain Mesa": plain_mesa.simulate}
if slim.PROGRAM:
    PEERS["SLiM"] = slim.simulate


def _features(simulate: Simulate, settings: dict[str, Any], replicates: int) -> Any:
    runs = np.array([simulate(settings, seed) for seed in range(replicates)])
    totals, second, third = np.moveaxis(runs, 2, 0)
    return totals.mean(1), (np.diff(totals) ** 2).mean(1), second.mean(1), third[:, -1]


def differences(
    ours: Simulate, peers: dict[str, Simulate], settings: dict[str, Any], replicates: int = 60
) -> list[str]:
    """Welch tests of the census's three columns. One in 2,000 such sets gives a false alarm."""
    own, level = _features(ours, settings, replicates), 0.0005 / len(peers) / len(_FEATURES)
    return [
        f"partmig and {name} differ in the {feature}"
        for name, peer in peers.items()
        for feature, a, b in zip(_FEATURES, own, _features(peer, settings, replicates), strict=True)
        if stats.ttest_ind(a, b, equal_var=False).pvalue < level
    ]


def disagreements() -> list[str]:
    """In both life cycles."""
    moose, deer = life_cycles.threshold(1000, 30), life_cycles.deer(1200, 30)
    moose["migration"]["mean"] = -0.7  # Away from the optimum, so that selection acts.
    found = differences(partmig, PEERS, moose)
    return found + differences(partmig_deer, {"NumPy's deer": life_cycles.simulate_deer}, deer)
