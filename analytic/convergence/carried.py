"""Hold states, stocks, ranks and loci to results that are written out by hand.

Each case gives a scenario and its answer, and neither uses the general projection. So the tests
can hold that projection to them too.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

from analytic.convergence.bench import Bench, Settings
from analytic.convergence.verdicts import Comparison, Estimate
from analytic.theory.grid import Array


class Case(NamedTuple):
    """After so many years, the census of this scenario should have these values."""

    settings: Settings
    years: int
    expected: dict[str, float]


def size_threshold(animals: float) -> Case:
    """Project by the midpoint rule a herd whose size sets its tactic, survival and young."""
    settings = {
        "seasons": ["summer", "winter"],
        "ages": {"calf": 0, "adult": 1},
        "ranges": {"low": {"capacity": animals}, "high": {"capacity": animals}},
        "tactics": {"resident": "low", "migrant": {"summer": "high", "winter": "low"}},
        "start": {"adult": {"resident": animals}},
        "states": {"size": {"start": "normal(10, 2)", "newborn": "normal(0.3 * mother_size, 0.8)"}},
        "choice": {
            "spring": {
                "season": "summer",
                "rule": "threshold",
                "effects": {"size": 1},
                "cuts": [10],
            }
        },
        "births": {"calving": {"season": "summer", "rate": "0.7 * logistic(size - 8)"}},
        "change": {
            "growth": {
                "season": "summer",
                "when": "end",
                "of": "size",
                "to": "0.7 * size + 4 - density + 0.5 * migrant + normal(0, 1)",
            }
        },
        "survival": {
            "winter": {"season": "winter", "rate": 0.5, "effects": {"size": 0.2, "density": -1}}
        },
    }
    years, step = 15, 0.05
    sizes = np.arange(-5 + step / 2, 25, step)

    def kernel(means: Array, sd: float) -> Array:
        return np.asarray(step * stats.norm.pdf(sizes[:, None], means, sd))

    herd = animals * step * stats.norm.pdf(sizes, 10, 2)
    for _ in range(years):
        groups = []
        for is_migrant in (False, True):
            adults = herd * ((sizes > 10) == is_migrant)
            calves = kernel(0.3 * sizes, 0.8) @ (adults * 0.7 * special.expit(sizes - 8))
            means = 0.7 * sizes + 4 - adults.sum() / animals + 0.5 * is_migrant
            groups.append(kernel(means, 1) @ (adults + calves))
        living = special.expit(0.2 * sizes - np.sum(groups) / animals)
        herd, migrants = living * (groups[0] + groups[1]), living @ groups[1]
    mean = herd @ sizes / herd.sum()
    sd = np.sqrt(herd @ (sizes - mean) ** 2 / herd.sum())
    expected = {"total": herd.sum(), "migrant": migrants, "size_mean": mean, "size_sd": sd}
    return Case(settings, years, expected)


def infection(animals: float) -> Case:
    """Follow the recursion of an infection that spreads by its prevalence, and kills."""
    switch = {"well": {"sick": "1 - exp(-1.3 * mean(sick))"}, "sick": {"well": 0.2}}
    settings = {
        "ranges": {"home": {"capacity": animals}},
        "start": {"well": 0.9 * animals, "sick": 0.1 * animals},
        "states": {"health": {"labels": ["well", "sick"]}},
        "change": {"spread": {"of": "health", "switch": switch}},
        "births": {"all": {"rate": "exp(-density)"}},
        "survival": {"all": {"rate": {"well": 0.8, "sick": 0.6}}},
    }
    years, well, sick = 40, 0.9 * animals, 0.1 * animals
    for _ in range(years):
        total = well + sick
        change = well * (1 - np.exp(-1.3 * sick / total)) - 0.2 * sick
        well, sick = 0.8 * (well - change + total * np.exp(-total / animals)), 0.6 * (sick + change)
    return Case(settings, years, {"well": well, "sick": sick})


def parasites(animals: float) -> Case:
    """Give the equilibrium of negative-binomial loads that kill, and that refill a pool of larvae.

    A host with the load x lives with the chance exp(-0.02 x). So of hosts with the mean load m and
    the shape 2, the share g^2 lives, where g = 1 / (1 + m (1 - exp(-0.02)) / 2).
    """
    settings = {
        "ranges": {"home": {"capacity": animals}},
        "start": animals,
        "variables": {"room": animals},
        "states": {"load": {}},
        "stocks": {"larvae": {"start": 20 * animals}},
        "change": {
            "finding": {"of": "load", "to": "poisson(gamma(larvae / (room + sum(1)), 2))"},
            "shedding": {"of": "larvae", "when": "end", "to": "3 * sum(load)"},
        },
        "births": {"all": {"rate": "0.9 * exp(-0.3 * density)"}},
        "survival": {"all": {"rate": "0.8 * exp(-0.02 * load)"}},
    }
    spared = np.exp(-0.02)

    def gaps(point: Array) -> list[float]:
        density, mean = point
        g = 1 / (1 + mean * (1 - spared) / 2)
        growth = 0.8 * (g**2 + 0.9 * np.exp(-0.3 * density))  # The young are born with none.
        return [growth - 1, 3 * density * 0.8 * spared * g**3 / (1 + density) - 1]

    density, mean = optimize.root(gaps, [2, 10]).x
    larvae = mean * (1 + density) * animals
    total = density * animals
    return Case(
        settings, 150, {"total": total, "load_mean": larvae / 3 / total, "larvae_home": larvae}
    )


def truncation(animals: float) -> Case:
    """Shoot the heaviest 30%, which leaves a truncated normal distribution."""
    settings = {
        "start": animals,
        "states": {"mass": {"start": "normal(100, 10)"}},
        "hunt": {"trophy": {"quota": 0.3 * animals, "rank": "mass"}},
    }
    left = stats.truncnorm(-np.inf, special.ndtri(0.7), 100, 10)
    return Case(settings, 1, {"mass_mean": left.mean(), "mass_sd": left.std()})


def one_locus(animals: float) -> Case:
    """Follow an allele under viability selection, in generations that do not overlap."""
    settings = {
        "sexes": ["female", "male"],
        "ages": {"young": 0, "adult": 1},
        "ranges": {"home": {"ceiling": animals}},
        "start": {"young": animals},
        "loci": {"gene": {"frequency": 0.2}},
        "births": {"all": {"rate": 5.0, "litter": "poisson"}},
        "survival": {
            "all": {"rate": {"young": "0.5 + 0.1 * gene + 0.2 * gene_homozygous", "adult": 0.0}}
        },
    }
    years, p = 8, 0.2
    for _ in range(years):
        shares = np.array([0.5 * (1 - p) ** 2, 0.6 * 2 * p * (1 - p), 0.9 * p**2])
        shares /= shares.sum()
        p = shares[1] / 2 + shares[2]
    return Case(settings, years, {"gene_frequency": p, "gene_heterozygosity": shares[1]})


CASES: tuple[Callable[[float], Case], ...] = (
    size_threshold,
    infection,
    parasites,
    truncation,
    one_locus,
)


def states_by_hand(bench: Bench) -> Iterator[Comparison]:
    """Check each case, as a ratio to its answer. Five animals in the herd are allowed."""
    estimates = []
    for make in CASES:
        settings, years, expected = make(float(bench.capacity))
        census = bench.census({"model": "lifecycle"} | settings, years)
        for name, value in expected.items():
            label = f"{name}, {make.__name__.replace('_', ' ')}"
            ratios = census[name][:, -1] / value
            estimates.append(Estimate.of_mean(label, 1, ratios, bench.per_animal))
    title = "States, stocks, ranks and loci, worked out by hand"
    yield Comparison.of_points("states", title, estimates, "Ratio to the answer")


def lost_heterozygosity(bench: Bench) -> Iterator[Comparison]:
    """Check that neutral loci keep the share 1 - F of their heterozygosity, in a small herd."""
    settings = {
        "model": "lifecycle",
        "sexes": ["female", "male"],
        "pedigree": True,
        "ranges": {"home": {"ceiling": 40}},
        "start": 40,
        "loci": {"markers": {"frequency": 0.5, "count": 200}},
        "births": {"all": {"rate": 3.0, "litter": "poisson"}},
        "survival": {"all": {"rate": 0.6}},
    }
    census = bench.census(settings, 40, 4 * bench.replicates)
    estimates = []
    for year in (0, 10, 40):
        expected = 0.5 * (1 - census["mean_inbreeding"][:, year])
        values = census["markers_heterozygosity"][:, year] - expected + expected.mean()
        estimates.append(
            Estimate.of_mean(f"heterozygosity, year {year}", expected.mean(), values, 0)
        )
    title = "Heterozygosity, and the pedigree's inbreeding"
    yield Comparison.of_points("heterozygosity", title, estimates, "Heterozygosity")


COMPARISONS = (states_by_hand, lost_heterozygosity)
