"""These check the structured moose, their ticks, the Vega males and the Utah units."""

import math
from collections.abc import Iterator

import numpy as np

from analytic.convergence.bench import BIAS_IN_ANIMALS, STRATEGIES, Bench, Settings, Trial
from analytic.convergence.verdicts import Comparison, Estimate, Series
from analytic.theory import Gompertz, MaleLife, project_herd, project_males

_STEADY = {name: {"sd": 0} for name in ("snow_days", "summer_rain", "snow_depth")}


def _herd(bench: Bench, capacity: float, years: int, **tables: Settings) -> Trial:
    """Run the `moose` model in unchanging weather, with its defaults apart from `tables`."""
    ranges = {
        "lowland": {"capacity": capacity},
        "highland": {"capacity": 1.5 * capacity, "initial": round(capacity / 2)},
    }
    agents = bench.census({"model": "moose", "weather": _STEADY, **ranges, **tables}, years)
    weather = [(bench.resolved["weather"]["snow_days"]["mean"], 0, 0)] * (years + 1)
    return Trial(agents, project_herd([bench.resolved] * (years + 1), weather))


def moose_structure(bench: Bench) -> Iterator[Comparison]:
    """Check the projection by age and sex, under a hunt, a barrier and shifts in liability."""
    harvest = {
        "summer": {"lowland": {"bulls": 0.2}, "highland": {"cows": 0.04, "calves": 0.15}},
        "winter": {"lowland": {"cows": 0.02, "calves": 0.1}},
    }
    migration = {"male_shift": 0.6, "age_shift": -0.05}
    barrier = {"cost": 0.02, "avoidance": 0.1}
    trial = _herd(
        bench, bench.capacity / 4, 40, harvest=harvest, migration=migration, barrier=barrier
    )
    columns = (*STRATEGIES, "calves", "cows", "bulls")
    estimates = trial.late_means((*columns, "shot_lowland", "shot_highland"))
    yield Comparison("moose", "Moose by age and sex", estimates, trial.series(columns))


def moose_growth(bench: Bench) -> Iterator[Comparison]:
    """Check that a herd on empty ranges takes on the projection's stable structure and growth."""
    lowland = {"capacity": 1e6, "initial": bench.capacity // 100}
    trial = _herd(bench, 1e6, 16, lowland=lowland, highland={"capacity": 1e6})
    total, calves = trial.agents["total"], trial.agents["calves"]
    expected = trial.theory["total"]
    bias = BIAS_IN_ANIMALS / expected[10]
    estimates = [
        Estimate.of_mean(
            "rate",
            (expected[-1] / expected[10]) ** (1 / 6),
            (total[:, -1] / total[:, 10]) ** (1 / 6),
            bias,
        ),
        Estimate.of_mean(
            "share of calves",
            trial.theory["calves"][-1] / expected[-1],
            calves[:, -1] / total[:, -1],
            bias,
        ),
    ]
    yield Comparison(
        "moose growth", "Moose on empty ranges", estimates, trial.series(["total", "calves"])
    )


def ticks(bench: Bench) -> Iterator[Comparison]:
    """Check the mean-field loads, and the multiplication of ticks while they are rare."""
    capacity = bench.capacity / 5
    trial = _herd(bench, capacity, 30, ticks={"initial_load": 10_000, "heritability": 0.5})
    per_moose = BIAS_IN_ANIMALS / capacity
    estimates = [
        *trial.late_means(["total", "calf_deaths"]),
        *trial.late_means(["mean_load"], animals=per_moose * trial.theory["mean_load"][-1]),
        *trial.late_means(["late_tick_share"], animals=per_moose),
    ]
    yield Comparison(
        "ticks", "Tick loads", estimates, trial.series(["mean_load"]), "Ticks on a moose"
    )

    rare = _herd(bench, capacity, 4, ticks={"initial_load": 2, "heritability": 0})
    loads, expected = rare.agents["mean_load"], rare.theory["mean_load"]
    ratio = expected[4] / expected[1]
    estimate = Estimate.of_mean(
        "in three years", ratio, loads[:, 4] / loads[:, 1], per_moose * ratio
    )
    title = "A few ticks multiply by their reproduction number"
    yield Comparison(
        "tick increase", title, [estimate], rare.series(["mean_load"]), "Ticks on a moose"
    )


def vega(bench: Bench) -> Iterator[Comparison]:
    """Check the lifespan and the lifetime calves of males on Vega.

    Once numbers are steady, a year's deaths are a fair sample of whole lives.
    """
    born, years = bench.capacity // 10, 70
    agents = bench.census({"model": "vega", "males": {"born": born}}, years, bench.replicates // 2)
    chain = MaleLife.from_settings(bench.resolved)
    life = chain.lifetime()
    late = slice(45, None)
    deaths = (agents["shot"] + agents["died"])[:, late].sum(axis=1)
    mean = agents["calves_of_dead"][:, late].sum(axis=1) / deaths
    square = agents["calves_of_dead_squared"][:, late].sum(axis=1) / deaths
    observed = {
        "life_expectancy": agents["total"][:, late].mean(axis=1) / born - 0.5,
        "lifetime_calves": mean,
        "lifetime_variance": square - mean**2,
    }
    # The longest lives, which have the most calves, are not yet over: under 1% of the variance.
    estimates = [
        Estimate.of_mean(name.replace("_", " "), life[name], values, 0.01 * life[name])
        for name, values in observed.items()
    ]
    trial = Trial(agents, project_males([chain] * (years + 1), [born] * (years + 1)))
    yield Comparison(
        "vega", "Males on Vega", estimates, trial.series(["total", "bulls", "calves_sired"])
    )


def utah(bench: Bench) -> Iterator[Comparison]:
    """Check the stationary distribution of log N.

    The landscape is smaller and quicker than Table 3's.
    """
    level, years = 6.0, 60
    growth = {"r_max": 0.3 * level, "density": -0.3, "process_sd": 0.2, "initial": 400}
    growth |= {"snow_days": 0.2, "snow_days_density": -0.02}
    settings = {"model": "utah", "growth": growth, "harvest": {"share": 0}}
    agents = bench.census(settings, years, bench.replicates * bench.effort)
    gompertz = Gompertz.from_settings(bench.resolved, ["snow_days", "summer_rain"])
    mean, variance = gompertz.stationary() or (0, 0)
    late = slice(15, None)
    squares = (agents["mean_log_animals"] - mean) ** 2 + agents["variance_log_animals"]
    # Births and deaths add a variance of about 0.5 / N a year to log N, and lower it by half that.
    bias = 2 / math.exp(level)
    estimates = [
        Estimate.of_mean(
            "mean of log N", mean, agents["mean_log_animals"][:, late].mean(axis=1), bias
        ),
        Estimate.of_mean("variance of log N", variance, squares[:, late].mean(axis=1), bias),
    ]
    series = [Series.of_means("variance", np.arange(years + 1), variance, squares)]
    yield Comparison(
        "utah", "Utah: the Gompertz stationary variance", estimates, series, "Variance of log N"
    )


COMPARISONS = (moose_structure, moose_growth, ticks, vega, utah)
