"""These check what is drawn for a whole year, and what the virtual observers see."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from analytic.convergence.bench import Bench
from analytic.convergence.shags import colony
from analytic.convergence.verdicts import Comparison, Estimate
from analytic.theory.climate import typical_years

_CLIMATE = {
    "snow_days": (20.0, 9.0, 0.6, 0.15, 60.0),
    "summer_rain": (50.0, 20.0, -0.5, 0.4, math.inf),
}
"""Each variable has a mean, an SD, an autocorrelation, a trend, and the most that there can be."""


def generated_weather(bench: Bench) -> Iterator[Comparison]:
    """Check that days follow a beta distribution and rain a gamma, joined by normal scores."""
    years = 100
    keys = "mean", "sd", "autocorrelation", "trend"
    weather = {name: dict(zip(keys, values[:4], strict=True)) for name, values in _CLIMATE.items()}
    settings = {"model": "moose", "lowland": {"initial": 0}, "weather": weather}
    census = bench.census(settings, years)
    estimates = []
    for name, (mean, sd, memory, trend, most) in _CLIMATE.items():
        means = mean + trend * np.arange(years + 1)
        scores = (census[name] - means) / sd
        above = census[name] > [typical_years(level, sd, most, 1)[0] for level in means]
        for what, expected, values in (
            ("mean score", 0, scores),
            ("variance of scores", 1, scores**2),
            (
                "years on the same side of the median",
                0.5 + math.asin(memory) / math.pi,
                above[:, 1:] == above[:, :-1],
            ),
        ):
            estimates.append(Estimate.of_mean(f"{what}, {name}", expected, values.mean(axis=1), 0))
    yield Comparison.of_points("weather", "Generated weather", estimates, "Value")


def shag_years(bench: Bench) -> Iterator[Comparison]:
    """Check that drawn kinds of year are a Markov chain, and that wrecks are independent."""
    poor, memory, wrecks = 0.3, 0.5, 0.4
    kinds = {"good": {"frequency": 1 - poor}, "poor": {"frequency": poor}}
    settings = {"model": "shag", "colony": {"initial": 0}, "kinds": kinds}
    settings |= {"climate": {"autocorrelation": memory}, "wreck": {"probability": wrecks}}
    census = bench.census(settings | {"observer": {"ringed_share": 0}}, 100)
    is_poor = census["kind"] == "poor"
    estimates = [
        Estimate.of_mean(name, expected, values.mean(axis=1), 0)
        for name, expected, values in (
            ("poor years", poor, is_poor),
            ("changes", 2 * poor * (1 - poor) * (1 - memory), is_poor[:, 1:] != is_poor[:, :-1]),
            ("wrecks", wrecks, census["wreck"][:, 1:]),
        )
    ]
    yield Comparison.of_points("shag years", "Shags: kinds of year, and wrecks", estimates, "Share")


def _by_replicate(name: str, expected: float, rows: pd.DataFrame, values: pd.Series) -> Estimate:
    means = values.astype(float).groupby(rows["replicate"]).mean()
    return Estimate.of_mean(name, expected, means.to_numpy(), 0)


def shag_observer(bench: Bench) -> Iterator[Comparison]:
    """Check who is ringed, when birds leave and come back, and how often they are seen."""
    seen = np.linspace(0.4, 0.8, 17)
    ringed, summer, back = 0.5, 0.8, 0.3
    observer = {"ringed_share": ringed, "summer_detection": summer, "detection": seen.tolist()}
    migration = {"return_chance": back, "first_return": 14, "last_early": 4, "last_late": 10}
    wreck = {"probability": 1, "resident_survival": 0.6, "occasion": 12}
    size, alive = bench.capacity // 2, 0.88
    settings = colony(size, observer=observer, migration=migration, wreck=wreck)
    bench.census(settings, 1)
    if bench.tables is None:
        return
    if "ringed" not in bench.tables:
        nobody = [Estimate("birds watched", ringed * summer, 0, 0, math.inf, 0)]
        yield Comparison.of_points("shag observer", "Shags: the observer", nobody, "Share")
        return
    birds = pd.concat([bench.tables["ringed"], bench.tables["encounters"].loc[:, "W1":]], axis=1)
    stayed, lived = birds["strategy"] == "resident", birds["survived"] == 1
    trait = settings["migration"]
    winter = [f"W{k}" for k in range(1, 18)]
    sd = math.sqrt(sum(trait[f"{part}_variance"] for part in ("genetic", "permanent", "yearly")))
    halfway = (trait["early_cut"] + trait["late_cut"]) / 2
    watched = birds.groupby("replicate").size().to_numpy() / size
    adults = sum(settings["colony"]["initial_ages"][1:])

    def resident_seen(occasion: int, spared: float) -> tuple[str, float, pd.Series]:
        """Give a name, the residents' expected share seen at an occasion, and their sightings.

        Ordinary deaths fall evenly in the 18 gaps between occasions.
        """
        present = spared * (1 - (1 - alive) * occasion / 18)
        if occasion < wreck["occasion"]:
            present += 1 - spared
        name = f"residents seen at occasion {occasion}"
        return name, present * seen[occasion - 1], birds.loc[stayed, f"W{occasion}"]

    estimates = [Estimate.of_mean("birds watched", adults * ringed * summer, watched, 0)] + [
        _by_replicate(name, expected, birds, values)
        for name, expected, values in (
            (
                "gone by occasion 7",
                special.ndtr((trait["mean"] - halfway) / sd),
                birds["departure"].fillna(99) <= 7,
            ),
            ("seen in winter", seen.mean(), birds.loc[stayed & lived, winter].mean(axis=1)),
            ("seen in summer", summer, birds.loc[lived, "S2"]),
            ("seen back", seen[-1] * (1 - (1 - back) ** 4), birds.loc[~stayed & lived, "W17"]),
            resident_seen(11, wreck["resident_survival"]),
            resident_seen(12, wreck["resident_survival"]),
        )
    ]
    yield Comparison.of_points("shag observer", "Shags: the observer", estimates, "Share")


def utah_survey(bench: Bench) -> Iterator[Comparison]:
    """Check Eq. 3, with planes at first, and then helicopters whose chance differs by unit."""
    chances = np.linspace(0.5, 0.9, 10)
    plane, often = 0.35, 0.6
    survey = {"helicopter": chances.tolist(), "fixed_wing": plane, "fixed_wing_years": 4}
    growth = {"initial": bench.capacity // 20, "process_sd": 0}
    bench.census({"model": "utah", "growth": growth, "survey": survey | {"frequency": often}}, 11)
    if bench.tables is None:
        return
    units = bench.tables["units"]
    seen = units["count"] / units["animals"]
    early = units["year"] < units["year"].min() + survey["fixed_wing_years"]
    own = chances[pd.factorize(units["unit"])[0]]
    estimates = [
        _by_replicate("units flown", often, units, units["count"].notna()),
        _by_replicate("seen from a plane", plane, units, seen[early]),
        _by_replicate("seen from a helicopter, over its chance", 1, units, (seen / own)[~early]),
    ]
    yield Comparison.of_points("utah survey", "Utah: the aerial survey", estimates, "Share")


COMPARISONS = (generated_weather, shag_years, shag_observer, utah_survey)
