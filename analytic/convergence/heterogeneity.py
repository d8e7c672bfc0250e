"""These hold individual differences in the general model to results that need no projection."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import special

from analytic.convergence.bench import Bench, Settings, Trial
from analytic.convergence.verdicts import Comparison, Estimate, Series
from analytic.theory.grid import normal_nodes


def generations(size: float, births: Settings | None = None, **tables: Any) -> Settings:
    """Make a scenario whose parents die as they breed.

    A ceiling takes the young back to `size` at random.
    """
    sexes = len(tables.get("sexes", ["female"]))
    return {
        "model": "lifecycle",
        "ages": {"young": 0, "parent": 1},
        "ranges": {"home": {"ceiling": size}},
        "start": {"young": size},
        "births": {"young": {"litter": "poisson", "rate": 2.5 * sexes, **(births or {})}},
        **tables,
        "survival": {"replaced": {"rate": {"parent": 0}}, **tables.get("survival", {})},
    }


def frailty(bench: Bench) -> Iterator[Comparison]:
    """Check that a cohort follows the mean of its members' survival curves."""
    years, size = 15, 4 * bench.capacity
    survival = {"any": {"rate": 0.85, "effects": {"frailty": -1.0}}}
    settings = {
        "model": "lifecycle",
        "start": size,
        "survival": survival,
        "traits": {"frailty": {"permanent_variance": 1.2}},
    }
    scores, weights = normal_nodes(61)
    yearly = special.expit(special.logit(0.85) - math.sqrt(1.2) * scores)
    trial = Trial(
        bench.census(settings, years),
        {"total": size * yearly ** np.arange(years + 1)[:, None] @ weights},
    )
    estimates = []
    for age in (1, 5, 15):
        estimates += trial.means(["total"], slice(age, age + 1), f"age {age}", 0)
    yield Comparison("frailty", "A cohort with frailty", estimates, trial.series(["total"]))


def selection(bench: Bench) -> Iterator[Comparison]:
    """Check that survival exp(beta z) moves the means by G beta, and a norm's slope by G beta x."""
    years = 4
    traits = {
        "size": {"genetic_variance": 0.6, "permanent_variance": 0.4},
        "boldness": {"genetic_variance": 0.3},
        "slope": {"genetic_variance": 0.4, "yearly_variance": 0.2},
    }
    covariance = -0.5 * math.sqrt(0.6 * 0.3)
    effects = {"size": 0.2, "boldness": 0.1, "slope:snow": 0.1}
    settings = generations(
        bench.capacity,
        {"rate": 12},
        sexes=["female", "male"],
        survival={"selection": {"rate": {"young": 0.25}, "link": "log", "effects": effects}},
        traits=traits,
        correlations={"size:boldness": -0.5},
        weather={"snow": {"mean": -2.0, "trend": 0.5}},
    )
    time = np.arange(years + 1)
    theory: dict[str, Any] = {
        "size_mean": time * (0.6 * 0.2 + covariance * 0.1),
        "boldness_mean": time * (covariance * 0.2 + 0.3 * 0.1),
    }
    theory["slope_mean"] = 0.4 * 0.1 * np.append(0, np.cumsum(-2 + 0.5 * time[:-1]))
    trial = Trial(bench.census(settings, years), theory)
    estimates = trial.means(theory, slice(years, None), bias=bench.per_animal)
    yield Comparison(
        "selection",
        "Correlated traits and a reaction norm under selection",
        estimates,
        trial.series(theory),
        "Mean",
    )


def assortment(bench: Bench) -> Iterator[Comparison]:
    """Check that the genetic variance of a fully heritable trait settles at V / (1 - rho)."""
    column = "size_genetic_variance"
    estimates, series = [], []
    for rho, sexes in ((0.5, ["female", "male"]), (-0.4, ["female"])):
        settings = generations(
            bench.capacity / 4,
            sexes=sexes,
            traits={"size": {"genetic_variance": 0.8}},
            mating={"assortment": {"size": rho}},
        )
        trial = Trial(bench.census(settings, 36), {column: np.full(37, 0.8 / (1 - rho))})
        estimates += trial.means(
            [column], slice(24, None), f"rho {rho}", 0.001 + 8 * bench.per_animal
        )
        series += trial.series([column], f"rho {rho}")
    yield Comparison("assortment", "Assortative mating", estimates, series, "Genetic variance")


def tradition(bench: Bench) -> Iterator[Comparison]:
    """Check that habit, and learning from the mother, settle at the fixed point of a recursion."""
    cut, pull, size = 0.9, 1.4, bench.capacity
    joins, keeps = special.ndtr([-cut, pull - cut])
    estimates, series = list[Estimate](), list[Series]()
    for memory, settings in (("was", {"model": "lifecycle"}), ("mother", generations(size))):
        choice = {
            "rule": "threshold",
            "cuts": [cut],
            "effects": {"whim": 1.0, f"{memory}_migrant": pull},
        }
        tables = {
            "tactics": {"resident": "home", "migrant": "home"},
            "start": {"resident": size},
            "choice": {"yearly": choice},
        }
        agents = bench.census(
            settings | tables | {"traits": {"whim": {"yearly_variance": 1.0}}}, 30
        )
        trial = Trial(agents, {"migrant": np.full(31, size * joins / (1 + joins - keeps))})
        case = "habit" if memory == "was" else "learning from the mother"
        estimates += trial.late_means(["migrant"], case)
        series += trial.series(["migrant"], case)
    yield Comparison("tradition", "Habit, and learning from the mother", estimates, series)


def inbreeding(bench: Bench) -> Iterator[Comparison]:
    """Check that inbreeding rises by 1 / (2 Ne) a generation, and matches the tabular method."""
    size, years = 40, 20
    settings = generations(size, {"rate": 40}, sexes=["female", "male"], pedigree=True)
    agents = bench.census(settings, years, 60 * bench.effort)
    # Two young share a mother with chance 1 / females, and then her one mate too.
    females, males = (agents[sex][:, 1:-2] for sex in ("female", "male"))
    effective = 1 / np.mean(1 / (4 * females) + (1 / females + (1 - 1 / females) / males) / 4)
    outbred = 1 - agents["mean_inbreeding"]
    rate = 1 - (outbred[:, -1] / outbred[:, 3]) ** (1 / (years - 3))
    estimates = [
        Estimate.of_mean(
            "rise a generation", 1 / (2 * effective), rate, 1 / (2 * effective) ** 2 * 2
        )
    ]
    if bench.tables is not None:
        settings = generations(25, sexes=["female", "male"], pedigree=True) | {"individuals": True}
        settings["survival"]["replaced"]["rate"] = {"parent": 0.6}
        settings["births"]["young"] = {"rate": 0.9}
        settings["ranges"]["home"]["ceiling"] = 1000
        bench.census(settings, 12, 2)
        estimates.append(
            Estimate(
                "largest gap from the tabular method",
                0,
                _gap(bench.tables["individuals"]),
                0,
                math.inf,
                1e-4,
            )
        )
    yield Comparison.of_points("inbreeding", "Inbreeding", estimates, "F")


def _gap(individuals: Any) -> float:
    """Give the largest gap between an animal's inbreeding and that of the tabular method.

    Every young reaches a census in this run, so the pedigree is whole.
    """
    gaps = []
    for _, rows in individuals.drop_duplicates(["replicate", "id"]).groupby("replicate"):
        related = np.zeros((rows["id"].max() + 1,) * 2)
        pedigree = rows[["id", "mother", "father", "inbreeding"]].fillna(0).sort_values("id")
        for own, dam, sire, found in pedigree.itertuples(index=False):
            related[own, :own] = related[:own, own] = (related[dam, :own] + related[sire, :own]) / 2
            related[own, own] = 1 + related[dam, sire] / 2
            gaps.append(abs(related[own, own] - 1 - found))
    return float(max(gaps))


COMPARISONS = (frailty, selection, assortment, tradition, inbreeding)
