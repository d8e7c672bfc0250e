"""These hold extinction in the general model to exact branching processes."""

from collections.abc import Iterator

import numpy as np

from analytic.convergence.bench import Bench
from analytic.convergence.verdicts import Comparison, Estimate, Series
from analytic.theory.grid import Array


def extinction_curve(
    founders: int, young: float, survival: dict[float, float], years: int
) -> Array:
    """Give the exact chance of extinction by each year.

    Each female has a Poisson number of young, and then all survive with the year's chance.

    `survival` gives each such chance with the share of years that have it. The generating functions
    are composed over every order of years.
    """
    values, weights, curve = np.zeros(1), np.ones(1), [0.0]
    for _ in range(years):
        each = [1 - chance + chance * values for chance in survival]
        values = np.concatenate([own * np.exp(young * (own - 1)) for own in each])
        weights = np.concatenate([share * weights for share in survival.values()])
        curve.append(float(weights @ values**founders))
    return np.array(curve)


def branching(bench: Bench) -> Iterator[Comparison]:
    """Check the chance of extinction by each year, with and without catastrophes."""
    years = 14
    replicates = 1000 * bench.effort
    estimates, series = [], []
    for case, chance in (("steady years", 0.0), ("catastrophes", 0.15)):
        settings = {
            "model": "lifecycle",
            "start": 4,
            "births": {"young": {"litter": "poisson", "rate": 0.5}},
            "survival": {
                "any": {"rate": 0.68, "link": "log", "effects": {"fire": np.log(0.4).item()}}
            },
            "weather": {"fire": {"chance": chance}},
        }
        gone = (bench.census(settings, years, replicates)["total"] == 0).mean(axis=0)
        exact = extinction_curve(4, 0.5, {0.68: 1 - chance, 0.68 * 0.4: chance}, years)
        errors = np.sqrt(exact * (1 - exact) / replicates)
        estimates += [
            Estimate(f"by year {t}, {case}", exact[t], gone[t], errors[t], np.inf, 0)
            for t in (4, 8, 14)
        ]
        series.append(Series(case, range(years + 1), exact, gone, errors))
    yield Comparison("branching", "Extinction of four females", estimates, series, "Chance")


COMPARISONS = (branching,)
