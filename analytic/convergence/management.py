"""These check what people do to a herd in the general model, and what varies about it."""

import copy
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from analytic.convergence.bench import BIAS_IN_ANIMALS, Bench, Settings, Trial
from analytic.convergence.scenario.parents import parents
from analytic.convergence.scenario.spreads import Spreads
from analytic.convergence.scenario.weather import drawn_weather
from analytic.convergence.verdicts import Comparison, Estimate
from analytic.theory.lifecycle.course import Course

_GROWN = {"yearling": 1, "adult": 1}


def _herd(size: float, **tables: Any) -> Settings:
    """Make a herd of two sexes and three age classes, on a year of three seasons."""
    return {
        "model": "lifecycle",
        "seasons": ["summer", "autumn", "winter"],
        "sexes": ["female", "male"],
        "ages": {"calf": 0, "yearling": 1, "adult": 2},
        "ranges": {"home": {"capacity": size}},
        "start": size,
        **tables,
    }


def _epochs(settings: Settings, years: int) -> list[Settings]:
    """Give the settings that are in force after each census, by our own reading of the schedule."""
    epochs = []
    for year in range(years):
        epoch = copy.deepcopy(settings)
        for change in settings["schedule"]:
            *path, name = change["key"].split(".")
            table = epoch
            for step in path:
                table = table[step]
            since = year - change["year"]
            progress = min(since / change["ramp_years"], 1) if change["ramp_years"] else 1
            if since >= 0:
                table[name] += progress * (change["value"] - table[name])
        epochs.append(epoch)
    return epochs


def lifecycle_management(bench: Bench) -> Iterator[Comparison]:
    """Hold every kind of hunt, survey and translocation, with a schedule, to the projection."""
    size, years = 2 * bench.capacity, 4
    settings = _herd(
        size,
        weather={"snow": {"mean": 3.0, "trend": 0.5}},
        traits={"mass": {"mean": 400.0, "permanent_variance": 4.0}},
        births={
            "calving": {
                "season": "summer",
                "rate": {"adult": 0.8},
                "litter": [0.3, 0.7],
                "effects": {"density:snow": -0.8, "mass": 0.1},
                "at": {"density": 0.5, "snow": 3.2, "mass": 399.0},
            }
        },
        survival={
            "winter": {
                "season": "winter",
                "rate": 0.9,
                "effects": {"density:snow": -0.3},
                "at": {"density:snow": 3.0},
            }
        },
        hunt={
            "target": {
                "season": "autumn",
                "rule": "target",
                "survey": "air",
                "sex_survey": "ground",
                "target": 1.1 * size,
                "growth": 1.25,
                "assumed_detection": 0.7,
                "assumed_success": 0.9,
                "males_per_female": 0.85,
                "split": {"calf": 0.3, "adult": {"female": 0.3, "male": 0.4}},
                "success": 0.8,
            },
            "share": {
                "season": "autumn",
                "rule": "proportion",
                "survey": "air",
                "proportion": 0.04,
                "assumed_detection": 0.6,
                "effects": {"mass": -2.0},
            },
            "surplus": {
                "season": "winter",
                "rule": "threshold",
                "survey": "tracks",
                "threshold": 0.2 * size,
                "proportion": 0.1,
            },
            "capped": {
                "season": "winter",
                "rule": "threshold",
                "survey": "tracks",
                "threshold": 0,
                "most": 0.01 * size,
            },
            "permits": {
                "season": "summer",
                "quota": 0.02 * size,
                "split": {"female": 1, "male": 3},
            },
            "poaching": {
                "season": "winter",
                "rate": {"male": 0.1},
                "link": "log",
                "effects": {"snow": 0.2},
                "at": {"snow": 4.0},
            },
        },
        removal={"zoo": {"season": "winter", "number": {"calf": 0.02 * size}, "years": [2]}},
        release={"pen": {"season": "summer", "number": {"yearling": 0.05 * size}, "years": [1, 4]}},
        survey={
            "air": {
                "season": "winter",
                "columns": {"counted": 1},
                "detection": 0.7,
                "latest": {"counted": 0.75 * size},
            },
            "tracks": {"season": "summer", "columns": {"tracked": {"adult": 0.9}}, "every": 2},
            "ground": {
                "season": "summer",
                "sample": size // 4,
                "columns": {
                    "young": {"calf": 0.6},
                    "cows": {"female": _GROWN},
                    "bulls": {"male": _GROWN},
                },
            },
            "bag": {"hunt": "share", "columns": {"calves_shot": {"calf": 1}}},
        },
        schedule=[
            {"year": 2, "key": "survival.winter.rate", "value": 0.8},
            {"year": 1, "key": "births.calving.rate.adult", "value": 0.6, "ramp_years": 2},
        ],
    )
    agents = bench.census(settings, years)
    weather = [{"snow": 3.0 + 0.5 * year} for year in range(years)]
    course = Course(_epochs(bench.resolved, years), weather[0])
    trial = Trial(agents, course.project(range(years), weather, with_surveys=True))
    skipped = "resident", "tracked", "mass_mean", "male_", "female_"
    names = [name for name in trial.theory if not name.startswith(skipped)]
    # The theory's grid of masses is as close as this to the steep choice of the hunters.
    bias = BIAS_IN_ANIMALS + 2e-5 * size
    estimates = trial.means(names, slice(1, None), bias=bias)
    estimates += trial.means(["tracked"], slice(2, None, 2), bias=bias)
    estimates += trial.means(["mass_mean"], slice(1, None), bias=0.001)
    title = "Hunts, surveys, translocations and a schedule"
    yield Comparison("management", title, estimates, trial.series(["total", "calf", "adult"]))


def _varying_herd(bench: Bench) -> tuple[Settings, dict[str, float]]:
    """Make a hunted herd in which all that can vary does, and give its usual weather."""
    settings = _herd(
        3000,
        ranges={"home": {"capacity": 3000}, "hills": {}},
        tactics={
            "resident": "home",
            "migrant": {"summer": "hills", "autumn": "hills", "winter": "home"},
        },
        weather={
            "snow": {"mean": 1.0, "sd": 2.0, "autocorrelation": 0.6, "trend": 0.03},
            "rain": {"sd": 1.0, "autocorrelation": -0.3},
            "ice": {"chance": 0.25, "autocorrelation": 0.4},
        },
        correlations={"snow:rain": -0.4, "snow:ice": 0.3},
        choice={
            "spring": {
                "season": "summer",
                "rule": "markov",
                "switch": {"resident": {"migrant": 0.2}, "migrant": {"resident": 0.3}},
                "effects": {"snow_lag2": 0.1},
                "at": {"snow_lag2": 1.0},
            }
        },
        births={
            "calving": {
                "season": "summer",
                "rate": {"adult": 1.4},
                "litter": "poisson",
                "sd": 0.1,
                "effects": {"rain": 0.05},
            }
        },
        survival={
            "winter": {
                "season": "winter",
                "rate": {"calf": 0.7, "yearling": 0.85, "adult": 0.85},
                "sd": 0.03,
                "effects": {"density": -2.0, "snow": -0.1, "ice": -0.2},
                "at": {"density": 1.2, "snow": 1.0},
            }
        },
        hunt={
            "permits": {
                "season": "autumn",
                "rule": "proportion",
                "proportion": 0.08,
                "success": 0.7,
                "success_sd": 0.12,
            },
            "poaching": {"season": "autumn", "rate": {"male": 0.06}, "sd": 0.02},
        },
        survey={
            "air": {
                "season": "winter",
                "columns": {"cows": {"female": 1}, "bulls": {"male": 1}},
                "detection": 0.6,
                "cv": 0.2,
                "autocorrelation": 0.7,
            },
            "ground": {
                "season": "summer",
                "columns": {"young": {"calf": 1}, "old": _GROWN},
                "sample": 400,
                "cv": 0.15,
            },
        },
    )
    usual = {"snow": 1.0, "snow_lag2": 1.0, "rain": 0.0, "ice": 0.25}
    return bench.completed(settings), usual


def lifecycle_weather(bench: Bench) -> Iterator[Comparison]:
    """Check that the weather has its given means, trends, variances, correlations and lags."""
    yield from drawn_weather(bench, _varying_herd(bench)[0])


def lifecycle_rates_that_vary(bench: Bench) -> Iterator[Comparison]:
    """Check that each rate with an `sd`, and hunters' success, spreads numbers as theory says."""
    yield from Spreads(bench, *_varying_herd(bench), 6).of_rates()


def lifecycle_chance(bench: Bench) -> Iterator[Comparison]:
    """Check the spread from chance and from the surveys' errors, and the long-run variances."""
    spreads = Spreads(bench, *_varying_herd(bench), 6)
    yield from spreads.of_fates()
    yield from spreads.of_surveys()
    yield from spreads.in_the_long_run()


def lifecycle_fathers(bench: Bench) -> Iterator[Comparison]:
    """Check that males sire by their weights, on their own range, up to their limit of mates."""
    traits = {
        "antlers": {"mean": 300.0, "genetic_variance": 0.6, "yearly_variance": 0.4},
        "colour": {"permanent_variance": 1.0},
    }
    settings = _herd(
        2000,
        ranges={"home": {}, "hills": {}},
        tactics={
            "resident": "home",
            "migrant": {"summer": "home", "autumn": "hills", "winter": "home"},
        },
        births={"calving": {"season": "summer", "rate": {"adult": 0.9}}},
        traits=traits,
        mating={
            "season": "autumn",
            "weights": {"yearling": 1, "adult": 3},
            "effects": {"antlers": 0.6, "antlers:colour": 0.2},
            "at": {"antlers": 299.0},
            "assortment": {"colour": 0.4},
            "most_mates": 3,
        },
    )
    completed = bench.completed(settings)
    if bench.tables is None:
        return
    yield from parents(bench, completed, {})
    alone = settings | {"sexes": ["female"], "mating": {"effects": {"antlers": -3.0}}}
    alone["traits"] = {"antlers": {"mean": 300.0, "genetic_variance": 0.05}}
    for comparison in parents(bench, bench.completed(alone), {}):
        title = "Second parents, where only females are followed"
        yield replace(comparison, name="parents of one sex", title=title)


def unknown_keys(bench: Bench) -> Iterator[Comparison]:
    """Check that each replicate lives by its own draw from each prior."""
    size = 2000
    settings = {
        "model": "lifecycle",
        "sexes": ["female", "male"],
        "start": 2 * size,
        "survival": {"any": {"rate": {"female": 0.7, "male": 0.5}}},
        "unknown": {
            "survival": {
                "any": {"rate": {"female": {"sd": 0.1}, "male": {"low": 0.2, "high": 0.6}}}
            }
        },
    }
    census = bench.census(settings, 1, 200 * bench.effort)
    estimates = []
    for sex, mean, variance in (("female", 0.7, 0.1**2), ("male", 0.4, 0.4**2 / 12)):
        lived = census[sex][:, 1] / size
        variance += (mean * (1 - mean) - variance) / size
        estimates += [
            Estimate.of_mean(f"mean survival, {sex}", mean, lived, 0),
            Estimate.of_mean(f"its variance, {sex}", variance, (lived - mean) ** 2, 0.1 * variance),
        ]
    yield Comparison.of_points("unknown", "Values drawn from priors", estimates, "Value")


COMPARISONS = (
    lifecycle_management,
    lifecycle_weather,
    lifecycle_rates_that_vary,
    lifecycle_chance,
    lifecycle_fathers,
    unknown_keys,
)
