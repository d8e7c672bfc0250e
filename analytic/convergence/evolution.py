"""These check that the agents evolve to the strategies that the invasion analysis finds."""

from collections.abc import Iterator

from analytic.convergence.bench import Bench, Settings
from analytic.convergence.verdicts import Comparison, Estimate, Series
from analytic.theory.lifecycle.evolution.contest import Climate, Contest
from analytic.theory.lifecycle.evolution.strategies import Search

_BIAS = 0.001
"""Drift spreads the mean liability about the strategy, and the share is not linear in it."""
_YEARS = 120


def evolution_to_a_stable_share(bench: Bench) -> Iterator[Comparison]:
    """Check the share of migrants that evolves where those that stay crowd each other in winter."""
    census = bench.census(_crowded_winters(bench.capacity / 2), _YEARS)
    shares = census["migrants:leaving"][:, 1:] / census["choosers:leaving"][:, 1:]
    stable = _stable_share(bench.resolved)
    late = shares[:, _YEARS // 2 :].mean(axis=1)
    yield Comparison(
        "evolution to a stable share",
        "Evolution to the stable share of migrants",
        [Estimate.of_mean("migrant share", stable, late, _BIAS)],
        [Series.of_means("migrant share", census["year"][0, 1:], stable, shares)],
        "Migrant share",
    )


def _crowded_winters(size: float) -> Settings:
    survival = {"home": {"young": 0.6, "adult": 0.75}, "south": {"young": 0.4, "adult": 0.5}}
    return {
        "model": "lifecycle",
        "seasons": ["summer", "winter"],
        "sexes": ["female", "male"],
        "ages": {"young": 0, "adult": 1},
        "ranges": {"home": {"capacity": size}, "south": {}},
        "tactics": {"resident": "home", "migrant": {"summer": "home", "winter": "south"}},
        "start": {"resident": round(size)},
        "traits": {"urge": {"mean": -0.5, "genetic_variance": 0.6, "yearly_variance": 0.4}},
        "choice": {"leaving": {"season": "winter", "rule": "threshold", "effects": {"urge": 1}}},
        "births": {
            "eggs": {"season": "summer", "litter": "poisson", "rate": 5, "effects": {"density": -1}}
        },
        "survival": {
            "winter": {
                "season": "winter",
                "link": "log",
                "rate": survival,
                "effects": {"density": {"home": -1}},
            }
        },
    }


def _stable_share(settings: Settings) -> float:
    def with_mean(mean: float) -> Settings:
        return settings | {"traits": {"urge": settings["traits"]["urge"] | {"mean": mean}}}

    (strategy,) = Search(Contest(with_mean, 0, Climate({})), -2, 2, 5).strategies()
    census = strategy.residents.census
    return census["migrants:leaving"] / census["choosers:leaving"]


COMPARISONS = (evolution_to_a_stable_share,)
