"""These check that the agents evolve to the strategies that the invasion analysis finds."""

from collections.abc import Iterator

import numpy as np

from analytic.convergence.bench import Bench, Settings
from analytic.convergence.verdicts import Comparison, Estimate, Series
from analytic.theory.lifecycle.evolution.contest import Climate, Contest
from analytic.theory.lifecycle.evolution.strategies import Search

_BIAS = 0.002
"""Drift spreads the mean liability about the strategy, and the share is not linear in it."""
_BIAS_UNDER_WEATHER = 0.02
"""Runs of hard and of mild winters spread it much further, by an SD of about 0.3."""


def _birds(size: float, **tables: Settings) -> Settings:
    return {
        "model": "lifecycle",
        "seasons": ["summer", "winter"],
        "ages": {"young": 0, "adult": 1},
        "tactics": {"resident": "home", "migrant": {"summer": "home", "winter": "south"}},
        "start": {"resident": round(size)},
        "traits": {"urge": {"mean": -0.5, "genetic_variance": 0.4, "yearly_variance": 0.6}},
        "choice": {"leaving": {"season": "winter", "rule": "threshold", "effects": {"urge": 1}}},
        **tables,
    }


def evolution_to_a_stable_share(bench: Bench) -> Iterator[Comparison]:
    """Check the share that evolves where winters are crowded, and where some are hard."""
    size = bench.capacity / 2
    crowded = _birds(
        size,
        ranges={"home": {"capacity": size}, "south": {}},
        births={
            "eggs": {"season": "summer", "litter": "poisson", "rate": 5, "effects": {"density": -1}}
        },
        survival={
            "winter": {
                "season": "winter",
                "link": "log",
                "rate": {
                    "home": {"young": 0.6, "adult": 0.8},
                    "south": {"young": 0.4, "adult": 0.5},
                },
                "effects": {"density": {"home": -1}},
            }
        },
    )
    yield _evolved(bench, crowded | {"sexes": ["female", "male"]}, "crowded winters", 120, _BIAS)

    size = bench.capacity / 10
    hedging = _birds(
        size,
        ranges={"home": {"ceiling": size}, "south": {}},
        weather={"hard": {"chance": 0.2}},
        births={"eggs": {"season": "summer", "litter": "poisson", "rate": 5}},
        survival={
            "old_age": {"season": "summer", "rate": {"adult": 0}},
            "winter": {"season": "winter", "rate": {"home": "0.7 - 0.55 * hard", "south": 0.55}},
        },
    )
    yield _evolved(bench, hedging, "hard winters", 800, _BIAS_UNDER_WEATHER)


def _evolved(bench: Bench, settings: Settings, name: str, years: int, bias: float) -> Comparison:
    census = bench.census(settings, years)
    shares = census["migrants:leaving"][:, 1:] / census["choosers:leaving"][:, 1:]
    stable = _stable_share(bench.resolved)
    estimate = Estimate.of_mean("migrant share", stable, shares[:, years // 2 :].mean(axis=1), bias)
    series = Series.of_means("migrant share", census["year"][0, 1:], np.full(years, stable), shares)
    title = f"Evolution to the stable share of migrants, with {name}"
    return Comparison(f"evolution with {name}", title, [estimate], [series])


def _stable_share(settings: Settings) -> float:
    def with_mean(mean: float) -> Settings:
        return settings | {"traits": {"urge": settings["traits"]["urge"] | {"mean": mean}}}

    climate = Climate({name: own["chance"] for name, own in settings["weather"].items()})
    (strategy,) = Search(Contest(with_mean, 0, climate), -1.5, 1.5, 3).strategies()
    census = strategy.residents.census
    return census["migrants:leaving"] / census["choosers:leaving"]


COMPARISONS = (evolution_to_a_stable_share,)
