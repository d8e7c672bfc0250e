"""In these short runs of large populations, every rate and effect of a model acts, and strongly.

Near an equilibrium, density dependence hides much of an error. A few years from the start do not.
The values are chosen to show errors, and are not those of real animals.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from analytic.convergence.bench import (
    BIAS_IN_ANIMALS,
    STRATEGIES,
    Bench,
    Settings,
    Trial,
    landscape,
)
from analytic.convergence.shags import colony, colony_years
from analytic.convergence.verdicts import Comparison
from analytic.theory import MaleLife, project_colony, project_herd, project_males

_BAGS = ("shot_lowland", "shot_highland")
_UTAH_LAGS = {"snow_days": 2, "summer_rain": 2, "snow_depth": 1}
_UTAH_LAGS |= {"warm_winter_days": 1, "hot_summer_days": 1}
"""Weather shows in the count after so many years (Ruprecht et al. 2020, Table 1)."""
_MOOSE_CLIMATE = {"snow_days": (0, 1), "summer_rain": (40, 25), "snow_depth": (300, 120)}
"""The manual says that the moose's weather is measured from these means and SDs."""


def _set_weather(values: Mapping[str, Sequence[float]], **more: float) -> Settings:
    """Make the tables that give each covariate these values, from year 0."""
    return {
        "weather": {name: {"mean": years[0], "sd": 0, **more} for name, years in values.items()},
        "schedule": [
            {"key": f"weather.{name}.mean", "year": year, "value": value}
            for name, years in values.items()
            for year, value in enumerate(years)
            if year and value != years[year - 1]
        ],
    }


def ricker_processes(bench: Bench) -> Iterator[Comparison]:
    """Check growth, the choice, the barrier and the hunt, far from their equilibrium."""
    migration = {"rule": "threshold", "mean": -0.8, "plasticity": 4.0}
    migration |= {"genetic_variance": 0.9, "permanent_variance": 0.6, "yearly_variance": 0.5}
    settings = landscape(
        2 * bench.capacity,
        (1.6, 0.3),
        migration=migration,
        barrier={"cost": 0.15, "hidden_cost": 0.2, "avoidance": 0.3},
        harvest={"lowland": 0.1, "highland": 0.15},
    )
    trial = bench.trial(settings, years=6)
    estimates = trial.means((*STRATEGIES, *_BAGS), slice(1, None))
    estimates += trial.means(["mean_breeding_value"], slice(6, None), bias=bench.per_animal)
    title = "Every process of the Ricker model at once"
    yield Comparison("ricker processes", title, estimates, trial.series(STRATEGIES))


def _herd(bench: Bench, weather: Mapping[str, Sequence[float]], **tables: Settings) -> Trial:
    size = bench.capacity
    ranges = {
        "lowland": {"capacity": size, "initial": 3 * size // 2, "harshness": 1.4},
        "highland": {"capacity": size, "initial": size // 2, "harshness": 2.2},
    }
    tables = {name: ranges.get(name, {}) | tables.get(name, {}) for name in ranges | tables}
    years = len(weather["snow_days"]) - 1
    agents = bench.census({"model": "moose", **_set_weather(weather), **tables}, years)
    scores = [(np.array(weather[name]) - mean) / sd for name, (mean, sd) in _MOOSE_CLIMATE.items()]
    return Trial(
        agents, project_herd([bench.resolved] * (years + 1), np.transpose(scores).tolist())
    )


def _hunt(rates: Sequence[float]) -> Settings:
    """Make a hunt from rates for calves, cows and bulls on the lowland, and then the highland."""
    kinds = "calves", "cows", "bulls"
    return {
        side: dict(zip(kinds, rates[start : start + 3], strict=True))
        for side, start in (("lowland", 0), ("highland", 3))
    }


def moose_processes(bench: Bench) -> Iterator[Comparison]:
    """Check moose with hunts and predators through a deep second winter and a dry third summer."""
    weather = {"snow_days": [28] * 5, "summer_rain": [55, 55, 5, 55, 55]}
    weather["snow_depth"] = [240, 540, 240, 240, 240]
    trial = _herd(
        bench,
        weather,
        life={"crowding": 0.3, "fat_condition": 0.6, "twinning": [0.4, 0.8, 0.6]}
        | {"calving": [0.7, 0.9, 0.6], "max_age": 18, "senescence": 0.3},
        condition={"best": 1.2, "crowding": 0.2, "rain": 0.12, "nursing": 0.2, "sd": 0.2},
        predation={"chance": [0.2, 0.25, 0.1, 0.3], "bulls": 2.0},
        migration={"mean": -0.9, "male_shift": 0.6, "age_shift": -0.06, "snow_shift": 0.4}
        | {"genetic_variance": 0.9, "permanent_variance": 0.6, "yearly_variance": 0.5},
        barrier={"cost": 0.1, "hidden_cost": 0.15, "avoidance": 0.25},
        siring={"none_weight": 0.5, "few_weight": 3.0, "age_2": 0.4}
        | {"age_3_few": [0.6, 0.5, 0.4], "age_3_many": [0.2, 0.3, 0.5]},
        harvest={"summer": _hunt([0.2, 0.12, 0.2, 0.2, 0.15, 0.2])},
    )
    classes = ("calves", "cows", "bulls")
    births = ("born", "prime_cows", "prime_mothers", "mothers", "born_to_top_sires")
    deaths = ("killed_by_predators", "yearling_cows", *_BAGS)
    estimates = trial.means((*STRATEGIES, *classes, *births, *deaths), slice(1, None))
    for year, columns in ((2, ["calf_deaths", "migrants"]), (3, ["calf_deaths"]), (4, ["born"])):
        estimates += trial.means(columns, slice(year, year + 1), f"year {year}")
    estimates += trial.means(["mean_breeding_value"], slice(4, None), bias=bench.per_animal)
    title = "Moose through a deep winter and a dry summer"
    series = trial.series((*classes, "born", "calf_deaths"))
    yield Comparison("moose processes", title, estimates, series)


def moose_bulls(bench: Bench) -> Iterator[Comparison]:
    """Check a herd whose winter quotas take so many bulls that some cows are not served."""
    weather = {"snow_days": [28] * 5, "summer_rain": [40] * 5, "snow_depth": [300] * 5}
    quotas = bench.capacity * np.array([0.08, 0.03, 0.2, 0.02, 0.01, 0.04])
    harvest = {"unit": "quota", "winter": _hunt(quotas.tolist())}
    trial = _herd(bench, weather, harvest=harvest, siring={"most_cows": [1, 2, 3]})
    estimates = trial.means(("born", "calves", "cows", "bulls", *_BAGS), slice(1, None))
    estimates += trial.means(["born"], slice(4, None), "year 4")
    series = trial.series(["born", "cows", "bulls"])
    yield Comparison("moose bulls", "Moose with too few bulls", estimates, series)


def tick_processes(bench: Bench) -> Iterator[Comparison]:
    """Check ticks after a spring with little snow, and after one with much.

    Here the young bulls are the best sires.
    """
    weather = {"snow_days": [12, 45, 28, 28], "summer_rain": [40] * 4, "snow_depth": [300] * 4}
    ticks = {"initial_load": 30_000, "heritability": 0.6, "adult_lethal_load": 70_000}
    ticks |= {"late_survival": 0.5, "late_snow": 0.4, "lethal_power": 3, "aggregation": 0.5}
    siring = {"age_2": 0.7, "age_2_many": 0.8, "older_many": [0.05, 0.1, 0.2]}
    trial = _herd(bench, weather, ticks=ticks, lowland={"extra_snow_days": -8}, siring=siring)
    estimates = trial.means(["calf_deaths", "cows", "born", "born_to_top_sires"], slice(1, None))
    estimates += trial.means(["late_tick_share"], slice(1, None), bias=bench.per_animal)
    for year in (1, 2, 3):
        bias = bench.per_animal * trial.theory["mean_load"][year]
        estimates += trial.means(["mean_load"], slice(year, year + 1), f"year {year}", bias)
    series = trial.series(["mean_load"])
    title = "Ticks after springs with little and much snow"
    yield Comparison("tick processes", title, estimates, series, "Ticks on a moose")


def vega_processes(bench: Bench) -> Iterator[Comparison]:
    """Check the Vega males under Table A2a, and under A2b.

    There is one cohort, so each year of the census is one age.
    """
    born, years = bench.capacity, 6
    males = {"born": born, "natural_death": [0.06, 0.1, 0.08, 0.12, 0.15]}
    no_more = [{"key": "males.born", "year": 1, "value": 0}]
    sired = ["sired_one_or_two", "sired_three_or_more"]
    for name, by, columns in (
        ("vega processes", "last_year", [*sired, "calves_sired", "shot", "died"]),
        ("vega early sires", "first_reproduction", sired),
    ):
        siring = {"by": by, "age_2": 0.6 if by == "last_year" else 0.35}
        settings = {"model": "vega", "males": males, "siring": siring, "schedule": no_more}
        agents = bench.census(settings | {"hunting": {"calves": 0.2}}, years)
        life = MaleLife.from_settings(bench.resolved)
        trial = Trial(agents, project_males([life] * (years + 1), [born] + [0] * years))
        estimates = [
            estimate
            for case, ages in (("to 2", slice(1, 3)), ("at 3", slice(3, 4)), ("later", slice(4, 7)))
            for estimate in trial.means(columns, ages, case, 0)
        ]
        title = f"One cohort of Vega males, siring by {by.replace('_', ' ')}"
        yield Comparison(name, title, estimates, trial.series(columns), x_label="Age")


def shag_processes(bench: Bench) -> Iterator[Comparison]:
    """Check shags with a wreck every winter, recruits from elsewhere, and survival by strategy."""
    size, years = 2 * bench.capacity, 4
    settings = colony(
        size,
        colony={"recruits": size // 10, "nest_sites": size // 8},
        migration={"mean": 0.4},
        survival={"resident": 0.95, "late_migrant": 0.85, "early_migrant": 0.9},
        wreck={"probability": 1, "resident_survival": 0.8, "migrant_survival": 0.9},
    )
    agents = bench.census(settings, years)
    start = settings["colony"]["initial_ages"]
    trial = Trial(agents, project_colony(colony_years(settings, years), size, start))
    columns = ["residents", "late_migrants", "early_migrants", "adults", "chicks"]
    estimates = trial.means(columns, slice(1, None))
    estimates += trial.means(["adults"], slice(4, None), "year 4")
    yield Comparison("shag processes", "Shags through wrecks", estimates, trial.series(columns))


def utah_processes(bench: Bench) -> Iterator[Comparison]:
    """Check Eq. 1 without noise, while each covariate in turn has one unusual year."""
    years, start, units = 9, bench.capacity // 10, 10
    growth = {"initial": start, "r_max": 0.55, "density": -0.05, "process_sd": 0, "survival": 0.7}
    growth |= {"snow_days": 0.2, "summer_rain": 0.25, "snow_depth": -0.2}
    growth |= {"snow_days_density": -0.01, "summer_rain_density": -0.015}
    growth |= {"snow_depth_density": 0.012, "warm_winter_days": -0.07, "hot_summer_days": 0.06}
    unusual = {"snow_days": 1, "summer_rain": 3, "snow_depth": 1}
    unusual |= {"warm_winter_days": 6, "hot_summer_days": 7}
    weather = {
        name: [45 if year == unusual_year else 30 for year in range(years + 1)]
        for name, unusual_year in unusual.items()
    }
    settings = _set_weather(weather, reference_mean=28, reference_sd=10)
    harvest = {"share": 0.06, "animals": start // 20}
    agents = bench.census(
        {"model": "utah", "growth": growth, "harvest": harvest, **settings}, years
    )

    rows = [(float(start), 0.0, 0.0)]
    for year in range(1, years + 1):
        before = rows[-1][0]
        rate = growth["r_max"] + growth["density"] * np.log(before)
        for name, lag in _UTAH_LAGS.items():
            effect = growth[name] + growth.get(f"{name}_density", 0) * np.log(before)
            rate += effect * (weather[name][max(year - lag, 0)] - 28) / 10
        grown = before * np.exp(rate)
        shot = harvest["animals"] + harvest["share"] * before
        rows.append((grown - shot, shot, grown - before * growth["survival"]))
    trial = Trial(
        agents, dict(zip(("total", "shot", "born"), units * np.array(rows).T, strict=True))
    )
    bias = units * BIAS_IN_ANIMALS  # Each unit's quota is rounded, and each has its own bias.
    estimates = trial.means(["shot", "born"], slice(1, None), bias=bias)
    for year in range(1, years + 1):
        estimates += trial.means(["total"], slice(year, year + 1), f"year {year}", bias)
    title = "Utah: each covariate at its lag, and the hunt"
    yield Comparison("utah processes", title, estimates, trial.series(["total", "born", "shot"]))


COMPARISONS = (
    ricker_processes,
    moose_processes,
    moose_bulls,
    tick_processes,
    vega_processes,
    shag_processes,
    utah_processes,
)
