"""These hold the general model to results that are worked out by hand, with no projection.

The simulation and the projection share no code, but they can share a misreading of a scenario.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import optimize, special

from analytic.convergence.bench import Bench, Settings, Trial
from analytic.convergence.heterogeneity import generations
from analytic.convergence.verdicts import Comparison, Estimate
from analytic.theory.grid import normal_nodes

_BOTH = ["female", "male"]


def _after_a_year(bench: Bench, settings: Settings, case: str, **expected: float) -> list[Estimate]:
    census = bench.census({"model": "lifecycle"} | settings, 1)
    return [
        Estimate.of_mean(f"{name}, {case}", value, census[name][:, 1], 1)
        for name, value in expected.items()
    ]


def effects_by_hand(bench: Bench) -> Iterator[Comparison]:
    """Check three rules of effects.

    A product is of centred variables, a quota's weights are relative, and a homogeneous twin has no
    differences between its animals.
    """
    size = bench.capacity
    product: Settings = {
        "start": size,
        "ranges": {"home": {"capacity": size / 0.8}},
        "weather": {"snow": {"mean": 50.0}},
        "survival": {
            "any": {
                "rate": 0.7,
                "effects": {"density:snow": -0.5},
                "at": {"density": 0.5, "snow": 48.0},
            }
        },
    }
    living = special.expit(special.logit(0.7) - 0.5 * (0.8 - 0.5) * (50 - 48))
    estimates = _after_a_year(bench, product, "under a product", total=size * living)

    # Males are met e times as fast, so their share that is left is the females' to that power.
    left = optimize.brentq(lambda share: share + share**math.e - 1, 0, 1)
    for mean in (-1000.0, 1000.0):
        quota = {
            "sexes": _BOTH,
            "start": size,
            "traits": {"mass": {"mean": mean}},
            "hunt": {
                "cull": {"quota": size / 2, "effects": {"mass": 1.0}, "at": {"mass": {"male": -1}}}
            },
        }
        estimates += _after_a_year(bench, quota, f"at a mass of {mean:g}", female=size / 2 * left)

    scores, weights = normal_nodes(41)
    risk = {"rate": 0.8, "effects": {"vigour": 1.0}}
    twin = {
        "start": size,
        "homogeneous": True,
        "seasons": ["summer", "winter"],
        "traits": {"vigour": {"permanent_variance": 1.5, "yearly_variance": 1.0}},
        "survival": {
            name: risk | {"season": season}
            for name, season in (("heat", "summer"), ("cold", "winter"), ("wolves", "winter"))
        },
    }
    in_a_year = special.expit(special.logit(0.8) + scores[:, None] + 1.5**0.5 * scores) @ weights
    estimates += _after_a_year(bench, twin, "in a twin", total=size * weights @ in_a_year**3)
    yield Comparison.of_points("effects", "Effects, worked out by hand", estimates, "Animals")


def odd_animals(bench: Bench) -> Iterator[Comparison]:
    """Check that an animal that cannot be shared goes to each class as often as its share says."""
    years, split = 20, {"female": 0.7, "male": 0.3}
    cases: dict[str, tuple[Settings, float]] = {
        "founders": ({"start": 3}, 1.5),
        "releases": ({"start": 0, "release": {"pen": {"number": 1}}}, years / 2),
        "permits": (
            {"start": 100, "hunt": {"any": {"quota": 1, "split": split}}},
            50 - 0.3 * years,
        ),
    }
    estimates = []
    for case, (tables, males) in cases.items():
        census = bench.census({"model": "lifecycle", "sexes": _BOTH} | tables, years, 200)
        estimates.append(Estimate.of_mean(f"males after {case}", males, census["male"][:, -1], 0))
    yield Comparison.of_points("odd animals", "Numbers that cannot be shared", estimates, "Males")


def mothers_and_young(bench: Bench) -> Iterator[Comparison]:
    """Check that hunters spare cows with calves, orphans die, and calves go with their mothers."""
    size = bench.capacity
    calving, risk, living, leaving = 0.6, 0.4, 0.9, 0.3
    settings: Settings = {
        "seasons": ["summer", "autumn", "winter"],
        "ages": {"calf": 0, "cow": 1},
        "tactics": {"stayer": "home", "leaver": "home"},
        "start": {"cow": {"stayer": size}},
        "births": {"calving": {"season": "summer", "rate": calving}},
        "hunt": {
            "cows": {
                "season": "summer",
                "rate": {"cow": risk},
                "link": "log",
                "effects": {"with_young": -0.7},
            }
        },
        "choice": {
            "leaving": {
                "season": "autumn",
                "rule": "markov",
                "who": ["cow"],
                "switch": {"stayer": {"leaver": leaving}},
                "young_follow": True,
            }
        },
        "survival": {
            "winter": {
                "season": "winter",
                "rate": {"calf": living},
                "link": "log",
                "effects": {"orphan": -1.0},
            }
        },
    }
    orphaned = risk * math.exp(-0.7)
    cows = size * (1 - calving * orphaned - (1 - calving) * risk)
    mothered = size * calving * (1 - orphaned) * living
    calves = mothered + size * calving * orphaned * living / math.e
    expected = {"cow": cows, "calf": calves, "leaver": leaving * (cows + mothered)}
    estimates = _after_a_year(bench, settings, "with ties", **expected)
    yield Comparison.of_points("ties", "Mothers and their young", estimates, "Animals")


def weighing_tactics(bench: Bench) -> Iterator[Comparison]:
    """Check that with no crowding, the advantage of migrating is the log ratio of two survivals."""
    size = bench.capacity
    settings = {
        "seasons": ["winter", "summer"],
        "ranges": {"home": {}, "south": {}},
        "tactics": {"resident": "home", "migrant": {"winter": "south", "summer": "home"}},
        "start": {"resident": size},
        "traits": {"whim": {"mean": 0.2, "yearly_variance": 1.0}},
        "choice": {
            "autumn": {
                "season": "winter",
                "rule": "threshold",
                "effects": {"advantage": 2.0, "whim": 1.0},
                "at": {"whim": 0.5},
            }
        },
        "survival": {"winter": {"season": "winter", "rate": {"home": 0.6, "south": 0.9}}},
    }
    chose = size * special.ndtr(2 * math.log(0.9 / 0.6) + 0.2 - 0.5)
    expected = {"migrants:autumn": chose, "choosers:autumn": size, "migrant": 0.9 * chose}
    estimates = _after_a_year(bench, settings, "by advantage", **expected)
    yield Comparison.of_points("advantage", "Choice by advantage", estimates, "Animals")


def sib_mating(bench: Bench) -> Iterator[Comparison]:
    """Check inbreeding and genetic variance in the descendants of one pair.

    One pair's young are full sibs, so from the second generation all have an F of a quarter.

    Their survival falls by that. In founders' variances, the genetic variance is 1/2 among the
    sibs, and 1/4 + 1/2 among their young. It then stays so, as inbred parents add only 3/8.
    """
    size, slope, variance = 1200, -2.0, 0.8
    depression = {"rate": {"young": 0.9}, "link": "log", "effects": {"inbreeding": slope}}
    settings = generations(
        size,
        {"rate": 2 * size},
        sexes=_BOTH,
        start={"young": {"female": 1, "male": 1}},
        survival={"inbred": depression},
        traits={"size": {"genetic_variance": variance}},
        schedule=[{"year": 1, "key": "births.young.rate", "value": 5.0}],
    )
    agents = bench.census(settings, 3, 32 * bench.effort)
    agents["survival"] = 1 - agents["died_inbred"] / np.maximum(agents["born"], 1)
    inbreeding = np.array([0, 0, 0.25, 0.25])
    theory: dict[str, Any] = {
        "survival": np.append(1, 0.9 * np.exp(slope * inbreeding[1:])),
        "size_genetic_variance": variance * np.array([0.5, 0.5, 0.75, 0.75]),
    }
    trial = Trial(agents, theory)
    estimates = [
        estimate
        for year in (1, 2, 3)
        for estimate in trial.means(theory, slice(year, year + 1), f"generation {year}", 4 / size)
    ]
    title = "Inbreeding depression and Mendelian variance after sib mating"
    yield Comparison("sib mating", title, estimates, trial.series(theory), "Value")


COMPARISONS = (effects_by_hand, odd_animals, mothers_and_young, weighing_tactics, sib_mating)
