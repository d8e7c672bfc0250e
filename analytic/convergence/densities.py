"""These compare mean numbers with the Ricker and ideal-free equations."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from analytic.convergence.bench import (
    BIAS_IN_ANIMALS,
    STRATEGIES,
    Bench,
    Settings,
    landscape,
    side,
    single_range,
)
from analytic.convergence.verdicts import Comparison, Estimate, Series
from analytic.theory import Landscape, Range, ideal_free_share


def ricker_equilibrium(bench: Bench) -> Iterator[Comparison]:
    """Check growth to equilibrium on one range against Eqs. 1 and 2."""
    trial = bench.trial(single_range(Range.from_seasonality(0.5, 0.5), bench.capacity, 0.1))
    title = "One range: Ricker growth to equilibrium"
    yield Comparison("ricker stable", title, trial.late_means(["total"]), trial.series(["total"]))


def ricker_two_cycle(bench: Bench) -> Iterator[Comparison]:
    """Check Eq. 1 past its first bifurcation.

    In the high years growth is below 1, so adults starve.
    """
    home = Range(2.4, 0.15, bench.capacity)
    trial = bench.trial(single_range(home, bench.capacity, 0.6), years=31)
    pairs = np.sort(trial.agents["total"][:, 12:].reshape(bench.replicates, -1, 2))
    # The cycle's curvature turns the same chance into a larger bias.
    estimates = [
        Estimate.of_mean(name, level, pairs[:, :, i].mean(axis=1), 2 * BIAS_IN_ANIMALS)
        for i, (name, level) in enumerate(zip(("low", "high"), home.two_cycle(), strict=True))
    ]
    yield Comparison(
        "ricker two-cycle", "One range: a two-cycle", estimates, trial.series(["total"])
    )


def ideal_free_shares(bench: Bench) -> Iterator[Comparison]:
    """Check Eq. 10 on the two landscapes of Fig. 3.

    At phi 0.95, the variance over the size is 12 animals.
    """
    for phi, start, animals in ((0.5, (0.2, 0.2), BIAS_IN_ANIMALS), (0.95, (0.2, 0.05), 25.0)):
        trial = bench.trial(landscape(bench.capacity, start, phi))
        yield Comparison(
            f"ideal-free phi {phi}",
            f"Ideal-free migration at phi {phi}",
            trial.late_means(["migrant_share", "total"], animals=animals),
            trial.series(STRATEGIES),
        )


def fixed_share(bench: Bench) -> Iterator[Comparison]:
    """Check Eqs. 5 and 6 at a given migrant share m."""
    trial = bench.trial(
        landscape(bench.capacity, migration={"rule": "fixed", "probability": 0.3}), 60
    )
    estimates = trial.late_means(["migrant_share", "total"])
    yield Comparison(
        "fixed share", "A fixed chance of migrating", estimates, trial.series(STRATEGIES)
    )


def equal_summer_fitness(bench: Bench) -> Iterator[Comparison]:
    """Check that migrants and residents grow equally in summer, as Eq. 9 says.

    An even summer hunt samples each range, so the bag shows the growth achieved there.
    """
    shot = 0.1
    highland = side(Range.from_seasonality(0.7, 0.5), 2 * bench.capacity, 0)
    harvest = {"lowland": shot, "highland": shot}
    trial = bench.trial(landscape(bench.capacity, (1.5, 0), highland=highland, harvest=harvest))
    series, growth = [], []
    for tactic, bag in (("lowland_residents", "shot_lowland"), ("migrants", "shot_highland")):
        theory, agents = (
            census[bag][..., 1:] / (shot * census[tactic][..., :-1])
            for census in (trial.theory, trial.agents)
        )
        series.append(Series.of_means(tactic.replace("_", " "), trial.years[:-1], theory, agents))
        growth.append(agents.mean(axis=1))
    bias = BIAS_IN_ANIMALS / bench.capacity
    estimate = Estimate.of_mean("migrants' growth minus residents'", 0, growth[1] - growth[0], bias)
    title = "Migrants and residents do equally well in summer"
    yield Comparison("equal fitness", title, [estimate], series, "Summer growth")


def highland_excluded(bench: Bench) -> Iterator[Comparison]:
    """Check that highland residents dwindle, as migrants share their summer but not winter."""
    trial = bench.trial(landscape(bench.capacity, (0.9, 0.3)), years=160)
    theory, agents = trial.theory["highland_residents"], trial.agents["highland_residents"]
    decline = Estimate.of_mean(
        "yearly multiplier",
        theory[11:41].sum() / theory[10:40].sum(),
        agents[:, 11:41].sum(axis=1) / agents[:, 10:40].sum(axis=1),
        1 / theory[10:40].mean(),
    )
    left = Estimate.of_mean("animals left", theory[-1], agents[:, -1], BIAS_IN_ANIMALS)
    title = "Highland residents are excluded"
    yield Comparison("exclusion", title, [decline, left], trial.series(STRATEGIES))


def barriers(bench: Bench) -> Iterator[Comparison]:
    """Check cost in Eqs. 6 and 10, either side of where migration ends, and avoidance (Eq. 11)."""
    for key, title, values in (
        ("cost", "A cost that the animals allow for", (0.025, 0.1)),
        ("hidden_cost", "A cost that the animals do not perceive", (0.1,)),
        ("avoidance", "Avoidance of the barrier", (0.13, 0.5)),
    ):
        name = key.replace("_", " ")
        estimates, series = [], []
        for value in values:
            trial = bench.trial(landscape(bench.capacity, barrier={key: value}), years=60)
            estimates += trial.late_means(["migrants", "total"], f"{name} {value}")
            series += trial.series(["migrants", "total"], f"{name} {value}")
        yield Comparison(name, title, estimates, series)


def harvests(bench: Bench) -> Iterator[Comparison]:
    """Check Eqs. 5 and 6 under an uneven hunt, and the animals shot."""
    columns = (*STRATEGIES, "shot_lowland", "shot_highland")
    # In winter the crossing kills many, so the bag shows that it comes before the hunt.
    for season, lowland, highland, barrier in (
        ("summer", 0.04, 0.1, {"cost": 0.02}),
        ("winter", 0.05, 0.15, {"cost": 0.02, "hidden_cost": 0.08}),
    ):
        harvest: Settings = {"season": season, "lowland": lowland, "highland": highland}
        settings = landscape(bench.capacity, harvest=harvest, barrier=barrier)
        trial = bench.trial(settings, years=60)
        title = f"A {season} hunt, and its bag"
        yield Comparison(
            f"{season} harvest", title, trial.late_means(columns), trial.series(columns)
        )


def density_patterns(bench: Bench) -> Iterator[Comparison]:
    """Check the migrant share against density, by Eq. S3.

    The share falls, stays level or rises, as r_H is above, equal to or below r_L.
    """
    home = Range(0.3, 0.15, bench.capacity)
    densities = np.linspace(0.2, 1.6, 8)
    estimates, series = [], []
    for case, recruitment in (("r_H > r_L", 0.45), ("r_H = r_L", 0.3), ("r_H < r_L", 0.2)):
        away = replace(home, recruitment=recruitment, capacity=1.5 * bench.capacity)
        theory, agents = [], []
        for density in densities:
            lowland, highland = side(home, home.capacity, density), side(away, away.capacity, 0)
            settings = landscape(bench.capacity, lowland=lowland, highland=highland)
            agents.append(bench.census(settings, 0, 2)["migrants"][:, 0] / lowland["initial"])
            theory.append(ideal_free_share(Landscape(home, away), lowland["initial"]))
        series.append(Series.of_means(case, densities, theory, np.transpose(agents)))
        # The choice holds no chance, so only the last whole animal may differ.
        estimates += [
            Estimate.of_mean(
                f"{case}, density {densities[i]:.1f}",
                theory[i],
                agents[i],
                1 / (densities[i] * bench.capacity),
            )
            for i in (1, -1)
        ]
    title = "The migrant share against density (Eq. S3)"
    yield Comparison("density", title, estimates, series, "Migrant share", "Lowland density, N / K")


COMPARISONS = (
    ricker_equilibrium,
    ricker_two_cycle,
    ideal_free_shares,
    fixed_share,
    equal_summer_fitness,
    highland_excluded,
    barriers,
    harvests,
    density_patterns,
)
