"""The versions of a life cycle must agree before they are timed."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import stats

import abm
from experiments.benchmark import life_cycles, plain_mesa, sized, slim, vectorised

Census = list[tuple[int, int, float]]
Simulate = Callable[[dict[str, Any], int], Census]
_FEATURES = ("mean total", "squared yearly change", "mean of the second", "last of the third")


def _partmig(columns: list[str], settings: dict[str, Any], seed: int) -> Census:
    census = abm.run(settings, seed=seed, replicates=1, workers=1).census
    return list(census[columns].itertuples(index=False))


partmig = partial(_partmig, ["total", "migrants", "mean_breeding_value"])
partmig_deer = partial(_partmig, ["total", "resident", "male"])
PEERS: dict[str, Simulate] = {"NumPy": vectorised.simulate, "plain Mesa": plain_mesa.simulate}
partmig_sized = partial(_partmig, ["total", "migrant", "mass_mean"])
SIZED_PEERS: dict[str, Simulate] = {"NumPy": sized.simulate, "bare NumPy": sized.simulate_barely}
if slim.PROGRAM:
    PEERS["SLiM"] = SIZED_PEERS["SLiM"] = slim.simulate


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


def sized_disagreements(replicates: int = 60) -> list[str]:
    """In the life cycle with a size, whose version with formulas counts as a peer."""
    settings, as_formulas = sized.with_effects(1000, 30), sized.with_formulas(1000, 30)
    peers = SIZED_PEERS | {"its formulas": lambda _, seed: partmig_sized(as_formulas, seed)}
    return differences(partmig_sized, peers, settings, replicates)


def disagreements() -> list[str]:
    """In the threshold preset and the deer."""
    moose, deer = life_cycles.threshold(1000, 30), life_cycles.deer(1200, 30)
    moose["migration"]["mean"] = -0.7  # Away from the optimum, so that selection acts.
    found = differences(partmig, PEERS, moose)
    return found + differences(partmig_deer, {"NumPy's deer": life_cycles.simulate_deer}, deer)
