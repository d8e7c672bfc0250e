"""These compare the general model with its own projection, and with published results."""

import math
from collections.abc import Iterator, Mapping

import numpy as np

from analytic.convergence.bench import Bench, Settings, Trial
from analytic.convergence.verdicts import Comparison
from analytic.theory import Conditions, Landscape, Range, trajectory
from analytic.theory.grid import Array
from analytic.theory.lifecycle.course import Course

_OF_TRAITS = ("_mean", "_genetic_variance")


def lifecycle_processes(bench: Bench) -> Iterator[Comparison]:
    """Hold three seasons with every kind of event to the projection."""
    size, years = 2 * bench.capacity, 5
    settings: Settings = {
        "model": "lifecycle",
        "seasons": ["spring", "autumn", "winter"],
        "sexes": ["female", "male"],
        "ages": {"young": 0, "yearling": 1, "adult": 2},
        "max_age": 6,
        "ranges": {
            "low": {"capacity": size, "ceiling": 0.85 * size},
            "high": {"capacity": size / 2},
        },
        "tactics": {
            "resident": "low",
            "early": {"spring": "high", "autumn": "high", "winter": "low"},
            "late": {"spring": "low", "autumn": "high", "winter": "low"},
        },
        "start": {"resident": size / 2, "early": size / 4, "late": size / 4},
        "choice": {
            "leaving": {
                "season": "spring",
                "rule": "threshold",
                "cuts": [-0.2, 0.7],
                "effects": {"urge": 1.0, "density": 0.3, "was_early": 0.4},
            },
            "following": {
                "season": "autumn",
                "rule": "markov",
                "who": ["male"],
                "among": ["resident", "late"],
                "switch": {"resident": {"late": 0.3}, "late": {"resident": 0.7}},
                "effects": {"snow": {"resident": 0.8}},
            },
        },
        "births": {
            "litters": {
                "season": "spring",
                "rate": {"yearling": 0.8, "adult": 0.6},
                "litter": [0.5, 0.3, 0.2],
                "male_share": 0.45,
                "most_breeders": {"high": size / 40},
                "effects": {"snow_lag1": -0.4, "last_young": -0.3},
            }
        },
        "survival": {
            "wolves": {
                "season": "winter",
                "rate": {"young": 0.7, "adult": 0.95},
                "effects": {"males": 1.0, "last_density": -0.5},
            },
            "hunger": {
                "season": "winter",
                "rate": 0.85,
                "link": "log",
                "effects": {"density": -0.2, "density:snow": {"young": -0.2}},
                "at": {"density": 0.6},
            },
            "road": {"season": "autumn", "rate": {"high": 0.85}},
        },
        "hunt": {
            "bulls": {"season": "autumn", "rate": {"male": {"adult": 0.3}}},
            "cull": {
                "season": "winter",
                "quota": {"female": size / 12},
                "effects": {"mother_resident": 3.0},
            },
        },
        "counts": {"males": {"of": {"male": 1}, "per": 1}},
        "weather": {"snow": {"mean": -0.5, "trend": 0.4}},
        "traits": {
            "urge": {"genetic_variance": 0.5, "permanent_variance": 0.3, "yearly_variance": 0.3}
        },
        "mating": {"weights": {"adult": 3, "yearling": 1}},
    }
    agents = bench.census(settings, years)
    weather = [{"snow": -0.5 + 0.4 * t, "snow_lag1": -0.9 + 0.4 * t} for t in range(years)]
    course = Course([bench.resolved], {"snow": -0.5, "snow_lag1": -0.5})
    theory = course.project([0] * years, weather)
    trial = Trial(agents, theory)
    names = [
        name
        for name in theory
        if not name.endswith(_OF_TRAITS)
        and name != "shortfall"
        and not name.startswith(("male_", "female_"))
    ]
    estimates = trial.means(names, slice(1, None))
    estimates += trial.means(["urge_mean"], slice(years, None), bias=bench.per_animal)
    yield Comparison(
        "lifecycle",
        "The general model, with every kind of event",
        estimates,
        trial.series(names[:4]),
    )


def van_moorter(land: Landscape, capacity: float, start: tuple[float, float]) -> Settings:
    """Write Eqs. 5 and 6 as a life cycle.

    Each spring, an animal is replaced by Poisson(growth) young.
    """
    sides = {"lowland": land.lowland, "highland": land.highland}
    return {
        "model": "lifecycle",
        "seasons": ["summer", "winter"],
        "ages": {"young": 0, "parent": 1},
        "ranges": {name: {"capacity": capacity * side.capacity} for name, side in sides.items()},
        "tactics": {
            "lowland_residents": "lowland",
            "migrants": {"summer": "highland", "winter": "lowland"},
            "highland_residents": "highland",
        },
        "start": {
            "young": {
                "lowland_residents": capacity * start[0],
                "highland_residents": capacity * start[1],
            }
        },
        "choice": {
            "spring": {
                "season": "summer",
                "rule": "ideal_free",
                "among": ["lowland_residents", "migrants"],
            }
        },
        "births": {
            "growth": {
                "season": "summer",
                "litter": "poisson",
                "rate": {name: math.exp(side.recruitment) for name, side in sides.items()},
                "effects": {"density": {name: -side.recruitment for name, side in sides.items()}},
            }
        },
        "survival": {
            "replaced": {"season": "summer", "rate": {"parent": 0}},
            "crossing": {"season": "winter", "rate": {"migrants": math.exp(-land.cost)}},
            "winter": {
                "season": "winter",
                "rate": {name: math.exp(-side.winter_mortality) for name, side in sides.items()},
            },
        },
        "hunt": {
            "hunt": {
                "season": land.harvest_season,
                "rate": {name: side.harvest for name, side in sides.items()},
            }
        },
    }


def lifecycle_ideal_free(bench: Bench) -> Iterator[Comparison]:
    """Check Van Moorter's Eqs. 5, 6 and 10 with a cost and a hunt, and several winter ranges."""
    yield _against_van_moorter(bench)
    yield _among_winter_ranges(bench)


def _against_van_moorter(bench: Bench) -> Comparison:
    lowland, highland = (Range.from_seasonality(theta, 0.5) for theta in (0.5, 0.7))
    land = Landscape(lowland, highland, cost=0.02).with_harvest(0.03, 0.06)
    size, years = bench.capacity, 12
    agents = bench.census(van_moorter(land, size, (0.8, 0.2)), years)
    springs = trajectory([Conditions(land)] * (years + 1), (0.8, 0.2))
    theory = {
        "total": size * springs["total"],
        "highland_residents": size * springs["highland_residents"],
    }
    theory["migrants"] = np.append(
        0,
        (theory["total"] - theory["highland_residents"])[1:]
        * (springs["migrants"] / (springs["total"] - springs["highland_residents"]))[:-1],
    )
    trial = Trial(agents, theory)
    return Comparison(
        "lifecycle van moorter",
        "Van Moorter's model as a life cycle",
        trial.late_means(theory),
        trial.series(theory),
    )


def _among_winter_ranges(bench: Bench) -> Comparison:
    years = 40
    growth, crowding = 0.4, 0.5
    costs = {"a": 0.0, "b": 0.1, "c": 0.25, "d": 0.5}
    relative_sizes = {"a": 1, "b": 2, "c": 0.5, "d": 3}
    capacities = {name: bench.capacity * size for name, size in relative_sizes.items()}
    agents = bench.census(winter_ranges(growth, crowding, costs, capacities), years)
    theory: dict[str, Array] = {}
    for name, cost in costs.items():
        wintering = capacities[name] * max(growth - cost, 0) / crowding
        theory[f"on_{name}"] = np.full(years + 1, wintering * math.exp(-growth))
    trial = Trial(agents, theory)
    return Comparison(
        "lifecycle winter ranges",
        "Ideal-free among four winter ranges",
        trial.late_means(trial.theory),
        trial.series(trial.theory),
    )


def winter_ranges(
    growth: float, crowding: float, costs: Mapping[str, float], capacities: Mapping[str, float]
) -> Settings:
    """Make a colony whose animals choose freely among winter ranges.

    Summer growth is exp(`growth`), and winter survival is exp(-cost - `crowding` * density).
    """
    return {
        "model": "lifecycle",
        "seasons": ["summer", "winter"],
        "ranges": {"colony": {}} | {name: {"capacity": size} for name, size in capacities.items()},
        "tactics": {f"on_{name}": {"summer": "colony", "winter": name} for name in costs},
        "start": sum(capacities.values()) / 5,
        "choice": {"autumn": {"season": "winter", "rule": "ideal_free"}},
        "births": {"young": {"season": "summer", "litter": "poisson", "rate": math.expm1(growth)}},
        "survival": {
            "winter": {
                "season": "winter",
                "link": "log",
                "rate": {name: math.exp(-cost) for name, cost in costs.items()},
                "effects": {"density": -crowding},
            }
        },
    }


COMPARISONS = (lifecycle_processes, lifecycle_ideal_free)
