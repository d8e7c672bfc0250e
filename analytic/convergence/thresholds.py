"""These check the threshold model's share, its plasticity and its evolution."""

import math
from collections.abc import Iterator

import numpy as np

from analytic.convergence.bench import BIAS_IN_ANIMALS, Bench, landscape
from analytic.convergence.verdicts import Comparison, Estimate, Series
from analytic.theory import Conditions, Landscape, equilibrium, threshold_share

_THREE_PARTS = {"genetic_variance": 0.9, "permanent_variance": 0.6, "yearly_variance": 0.3}


def threshold_shares(bench: Bench) -> Iterator[Comparison]:
    """Check that m = Phi(mean / sd) among founders, from the middle of the curve to its tails."""
    means = np.arange(-3.0, 4.0)
    theory, agents, estimates = [], [], []
    for mean in means.tolist():
        migration = {"rule": "threshold", "mean": mean, **_THREE_PARTS}
        settings = landscape(bench.capacity, (1, 0), migration=migration)
        theory.append(threshold_share(*Conditions.from_settings(settings), bench.capacity))
        agents.append(bench.census(settings, 0)["migrants"][:, 0] / bench.capacity)
        if mean in (-3, -1, 2):
            error = math.sqrt(theory[-1] * (1 - theory[-1]) / (bench.capacity * bench.replicates))
            observed = float(agents[-1].mean())
            estimates.append(Estimate(f"mean {mean:g}", theory[-1], observed, error, math.inf, 0))
    series = [Series.of_means("migrant share", means, theory, np.transpose(agents))]
    title = "The share above the threshold"
    yield Comparison("threshold", title, estimates, series, "Migrant share", "Mean liability")


def plastic_threshold(bench: Bench) -> Iterator[Comparison]:
    """Check that the share is the root of m = Phi((mean + plasticity * advantage(m)) / sd)."""
    estimates, series = [], []
    for plasticity in (2.0, 20.0):
        migration = {"rule": "threshold", "mean": -1.0, "plasticity": plasticity}
        trial = bench.trial(landscape(bench.capacity, migration=migration), years=60)
        estimates += trial.late_means(["migrant_share"], f"plasticity {plasticity:g}")
        series += trial.series(["migrant_share"], f"plasticity {plasticity:g}")
    title = "Plasticity moves the share towards the ideal-free one"
    yield Comparison("plastic threshold", title, estimates, series, "Migrant share")


def evolution(bench: Bench) -> Iterator[Comparison]:
    """Check that a heritable liability responds to selection, and ends at the ideal-free share."""
    migration = {"rule": "threshold", "mean": -1.5, **_THREE_PARTS}
    settings = landscape(bench.capacity, (0.6, 0), migration=migration)
    trial = bench.trial(settings, years=200)
    ideal_free = equilibrium(Conditions(Landscape.from_settings(settings)), (1, 0)).migrant_share
    # Drift and the O(1/K) loss of genetic variance shift both by a few animals' worth.
    bias = 2 * BIAS_IN_ANIMALS / bench.capacity
    column = "mean_breeding_value"
    estimates = [
        Estimate.of_mean(
            "breeding value in year 15", trial.theory[column][15], trial.agents[column][:, 15], bias
        ),
        Estimate.of_mean(
            "final share", ideal_free, trial.agents["migrant_share"][:, 140:].mean(axis=1), bias
        ),
    ]
    series = trial.series(["migrant_share", column])
    title = "A heritable threshold evolves to the ideal-free share"
    yield Comparison("evolution", title, estimates, series, "Share, or liability")


def selection_within_life(bench: Bench) -> Iterator[Comparison]:
    """Check that a costly crossing removes those most prone to leave, with nothing inherited."""
    migration = {"rule": "threshold", "permanent_variance": 0.8, "yearly_variance": 0.2}
    settings = landscape(bench.capacity, (0.8, 0), migration=migration, barrier={"cost": 0.1})
    trial = bench.trial(settings, years=60)
    columns = ["migrant_share"]
    title = "A cost selects on permanent differences"
    yield Comparison(
        "permanent effects",
        title,
        trial.late_means(columns),
        trial.series(columns),
        "Migrant share",
    )


COMPARISONS = (threshold_shares, plastic_threshold, evolution, selection_within_life)
