"""These check the shag model's strategies, changes between years, success and evolution."""

import itertools
from collections.abc import Iterator

import numpy as np

from analytic.convergence.bench import BIAS_IN_ANIMALS, Bench, Settings
from analytic.convergence.verdicts import Comparison, Estimate, Series
from analytic.theory import ColonyYear, change_table, project_colony, strategy_shares
from analytic.theory.strategies import STRATEGIES

_AGES = [0.13, 0.11, 0.09, 0.08, 0.59]
_SEQUENCE = ["good", "good", "poor"]
_NUMBERS = [f"{strategy}s" for strategy in STRATEGIES]


def colony(birds: int, **changes: Settings) -> Settings:
    """Make a colony like the study's, with more adults than sites, so both sexes are in surplus."""

    def kind(shifts: tuple[float, float], successes: tuple[float, float, float]) -> Settings:
        named = {f"{s}_success": value for s, value in zip(STRATEGIES, successes, strict=True)}
        return {"late_shift": shifts[0], "early_shift": shifts[1], **named}

    tables: dict[str, Settings] = {
        "colony": {
            "nest_sites": birds // 5,
            "initial": birds,
            "initial_ages": _AGES,
            "recruits": 0,
            "marked_sample": False,
            "marked_mates": 0.15,
        },
        "migration": {
            "mean": 0.1,
            "genetic_variance": 0.7,
            "permanent_variance": 0.5,
            "yearly_variance": 0.3,
            "late_cut": -0.2,
            "early_cut": 0.7,
        },
        "survival": {"first_year": 0.6, "second_year": 0.8, "adult": 0.88}
        | dict.fromkeys(STRATEGIES, 1),
        "breeding": {"older_factor": 1.5},
        "wreck": {"probability": 0, "resident_survival": 0.9, "migrant_survival": 1},
        "climate": {"sequence": _SEQUENCE},
        "kinds": {"good": kind((0, 0), (1.1, 0.8, 0.45)), "poor": kind((0.6, 0.25), (0.5, 1, 0.6))},
        "observer": {"ringed_share": 0},
    }
    return {"model": "shag", **{name: t | changes.get(name, {}) for name, t in tables.items()}}


def colony_years(settings: Settings, last: int) -> list[ColonyYear]:
    """Give the theory's years for a colony that `colony` made, up to the `last`."""
    kinds = itertools.islice(itertools.cycle(_SEQUENCE), last + 1)
    return [ColonyYear.from_settings(settings, k, settings["wreck"]["probability"]) for k in kinds]


def shag_strategies(bench: Bench) -> Iterator[Comparison]:
    """Hold a closed cohort in a good and a poor winter to the normal and bivariate normal."""
    settings = colony(bench.capacity, colony={"marked_sample": True})
    census = bench.census(settings, 2)
    _, good, poor = colony_years(settings, 2)
    estimates = [
        Estimate.of_mean(
            f"{name}, {kind} year", share, census[name][:, t] / census["total"][:, t], 0
        )
        for t, kind, year in ((1, "good", good), (2, "poor", poor))
        for name, share in zip(_NUMBERS, strategy_shares(year.standard_cuts), strict=True)
    ]
    yield Comparison.of_points(
        "shag shares", "Shags: three strategies from two cut points", estimates, "Share"
    )

    table = change_table(good.standard_cuts, poor.standard_cuts, good.liability.repeatability)
    changes = [f"{before}_to_{now}" for before, now in itertools.product(STRATEGIES, repeat=2)]
    # The rarest changes are too few in a replicate for a t interval, so they get a bird's slack.
    estimates = [
        Estimate.of_mean(
            name, share, census[name][:, 2] / census["total"][:, 2], 1 / bench.capacity
        )
        for name, share in zip(changes, table.ravel(), strict=True)
    ]
    yield Comparison.of_points(
        "shag changes", "Shags: changes of strategy between years", estimates, "Share"
    )


def shag_success(bench: Bench) -> Iterator[Comparison]:
    """Check that each class keeps its own mean success, though two birds share each brood."""
    settings = colony(bench.capacity)
    census = bench.census(settings, 2)
    years = colony_years(settings, 2)
    classes = [f"{age}_{strategy}" for age in ("young", "older") for strategy in STRATEGIES]
    estimates = [
        Estimate.of_mean(
            f"{name}, {_SEQUENCE[t]} year",
            mean,
            census[f"{name}_fledged"][:, t] / census[f"{name}_breeders"][:, t],
            BIAS_IN_ANIMALS / bench.capacity,
        )
        for t in (1, 2)
        for name, mean in zip(classes, years[t].success.ravel(), strict=True)
    ]
    yield Comparison.of_points(
        "shag success", "Shags: success by strategy, age and year", estimates, "Chicks"
    )


def shag_evolution(bench: Bench) -> Iterator[Comparison]:
    """Check selection through success that changes by the year, and through survival against it."""
    last, name = 45, "mean_breeding_value"
    cases = {
        "success": colony(bench.capacity),
        "and wrecks": colony(
            bench.capacity, wreck={"probability": 1}, survival={"late_migrant": 0.97}
        ),
    }
    estimates, series = [], []
    for case, settings in cases.items():
        agents = bench.census(settings, last)
        theory = project_colony(colony_years(settings, last), bench.capacity, _AGES)
        for column, bias in (
            (name, 4 * BIAS_IN_ANIMALS / bench.capacity),
            ("total", BIAS_IN_ANIMALS),
        ):
            label = f"final {column}, {case}"
            estimates.append(
                Estimate.of_mean(label, theory[column][-1], agents[column][:, -1], bias)
            )
        series.append(Series.of_means(case, np.arange(last + 1), theory[name], agents[name]))
    title = "Shags: the response to selection with overlapping generations"
    yield Comparison("shag evolution", title, estimates, series, "Mean breeding value")


COMPARISONS = (shag_strategies, shag_success, shag_evolution)
