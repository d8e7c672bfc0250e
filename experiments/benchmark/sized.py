"""A life cycle in which size grows with noise and decides who migrates, breeds and survives.

It is written as a scenario in two ways, with `effects` and with formulas, and in careful NumPy.
"""

import math
from typing import Any

import numpy as np

_AGES = "calf", "adult"
NUMBERS = {
    "first_mass": 70.0,
    "first_sd": 8.0,
    "newborn_share": 0.1,
    "kept": 0.8,
    "calf_gain": 35.0,
    "adult_gain": 25.0,
    "crowding": 20.0,
    "growth_sd": 4.0,
    "cut": 55.0,
    "breeding": 0.3,
    "breeding_slope": 0.08,
    "calf_survival": 0.5,
    "adult_survival": 0.82,
    "survival_slope": 0.03,
    "calf_mass": 25.0,
    "adult_mass": 50.0,
}
"""The three versions share these. A rate is that of an animal with the mass of its age class."""


def with_effects(size: int, years: int) -> dict[str, Any]:
    """The herd starts with so many animals, and stays near that number."""
    n = NUMBERS
    growth = f"{n['kept']} * mass + gain - {n['crowding']} * density + normal(0, {n['growth_sd']})"
    return {
        "model": "lifecycle",
        "years": years,
        "seasons": ["summer", "winter"],
        "ages": {"calf": 0, "adult": 1},
        "ranges": {name: {"capacity": size} for name in ("low", "high")},
        "tactics": {"resident": "low", "migrant": {"summer": "high", "winter": "low"}},
        "start": {"adult": {"resident": size}},
        "variables": {"gain": {"calf": n["calf_gain"], "adult": n["adult_gain"]}},
        "states.mass": {
            "start": f"normal({n['first_mass']}, {n['first_sd']})",
            "newborn": f"{n['newborn_share']} * mother_mass",
        },
        "change.growth": {"season": "summer", "when": "end", "of": "mass", "to": growth},
        "choice.spring": {
            "season": "summer",
            "rule": "threshold",
            "effects": {"mass": 1},
            "cuts": [n["cut"]],
        },
        "births.calving": {
            "season": "summer",
            "rate": {"adult": n["breeding"]},
            "effects": {"mass": n["breeding_slope"]},
            "at": {"mass": n["adult_mass"]},
        },
        "survival.winter": {
            "season": "winter",
            "rate": {age: n[f"{age}_survival"] for age in _AGES},
            "effects": {"mass": n["survival_slope"]},
            "at": {"mass": {age: n[f"{age}_mass"] for age in _AGES}},
        },
    }


def with_formulas(size: int, years: int) -> dict[str, Any]:
    """The same life cycle has a formula for each rate."""

    def chance(rate: str, slope: str, age: str) -> str:
        return f"logistic({_intercept(rate, slope, age)} + {NUMBERS[slope]} * mass)"

    surviving = {age: chance(f"{age}_survival", "survival_slope", age) for age in _AGES}
    return with_effects(size, years) | {
        "births.calving": {
            "season": "summer",
            "rate": {"adult": chance("breeding", "breeding_slope", "adult")},
        },
        "survival.winter": {"season": "winter", "rate": surviving},
    }


def _intercept(rate: str, slope: str, age: str) -> float:
    return math.log(NUMBERS[rate] / (1 - NUMBERS[rate])) - NUMBERS[slope] * NUMBERS[f"{age}_mass"]


def _successes(minus_logits: Any, rng: np.random.Generator) -> Any:
    """Give the rows whose draws fall below their chances. It works in place, with no division."""
    odds = np.exp(minus_logits, out=minus_logits)
    odds += 1
    odds *= rng.random(odds.size, odds.dtype)
    return np.flatnonzero(odds < 1)


def simulate(settings: dict[str, Any], seed: int) -> list[tuple[int, int, float]]:
    """The total, the migrants and the mean mass in each year.

    It keeps what partmig keeps: each animal's id, age class and tactic, and its mass in double
    precision. Numbers that go by class are looked up in tables, as in the NumPy deer.
    """
    n, rng = NUMBERS, np.random.default_rng(seed)
    size, capacity = settings["start"]["adult"]["resident"], settings["ranges"]["low"]["capacity"]
    breeding = _intercept("breeding", "breeding_slope", "adult")
    surviving = np.array([_intercept(f"{age}_survival", "survival_slope", age) for age in _AGES])
    gains = np.array([n[f"{age}_gain"] for age in _AGES])

    ids, last_id = np.arange(1, size + 1, dtype=np.uint32), size
    mass = rng.normal(n["first_mass"], n["first_sd"], size)
    census = [(size, 0, float(mass.mean()))]
    for _ in range(settings["years"]):
        adult, away = np.ones(mass.size, np.uint8), (mass > n["cut"]).view(np.uint8)
        migrants = int(np.count_nonzero(away))
        losses = np.array([mass.size - migrants, migrants]) * (n["crowding"] / capacity)

        mothers = _successes(-n["breeding_slope"] * mass - breeding, rng)
        born = mothers.size
        ids = np.concatenate([ids, np.arange(last_id + 1, last_id + born + 1, dtype=np.uint32)])
        adult = np.concatenate([adult, np.zeros(born, np.uint8)])
        away = np.concatenate([away, away.take(mothers)])
        mass = np.concatenate([mass, n["newborn_share"] * mass.take(mothers)])
        last_id += born

        noise = rng.standard_normal(mass.size)
        noise *= n["growth_sd"]
        mass *= n["kept"]
        mass += noise
        mass += np.subtract.outer(gains, losses).take(2 * adult + away)

        minus_logits = -n["survival_slope"] * mass
        minus_logits -= surviving.take(adult)
        living = _successes(minus_logits, rng)
        ids, away, mass = ids.take(living), away.take(living), mass.take(living)
        census.append((mass.size, int(np.count_nonzero(away)), float(mass.mean())))
    return census


def simulate_barely(settings: dict[str, Any], seed: int) -> list[tuple[int, int, float]]:
    """The same census, by every short cut that this one life cycle allows.

    It keeps only each animal's mass and tactic, and works in single precision. The calves come
    last in the columns, so no age is kept or looked up.
    """
    n, rng, single = NUMBERS, np.random.default_rng(seed), np.float32
    size, capacity = settings["start"]["adult"]["resident"], settings["ranges"]["low"]["capacity"]
    breeding = _intercept("breeding", "breeding_slope", "adult")
    adults_surviving = _intercept("adult_survival", "survival_slope", "adult")
    calves_surviving = _intercept("calf_survival", "survival_slope", "calf")

    mass = n["first_mass"] + n["first_sd"] * rng.standard_normal(size, single)
    census = [(size, 0, float(mass.mean()))]
    for _ in range(settings["years"]):
        adults, away = mass.size, mass > n["cut"]
        migrants = int(np.count_nonzero(away))
        losses = np.array([adults - migrants, migrants], single) * (n["crowding"] / capacity)

        mothers = _successes(-n["breeding_slope"] * mass - breeding, rng)
        mass = np.concatenate([mass, n["newborn_share"] * mass.take(mothers)])
        away = np.concatenate([away, away.take(mothers)])

        gains = rng.standard_normal(mass.size, single)
        gains *= n["growth_sd"]
        gains -= away * (losses[1] - losses[0])
        gains[:adults] += n["adult_gain"] - losses[0]
        gains[adults:] += n["calf_gain"] - losses[0]
        mass *= n["kept"]
        mass += gains

        minus_logits = -n["survival_slope"] * mass
        minus_logits[:adults] -= adults_surviving
        minus_logits[adults:] -= calves_surviving
        living = _successes(minus_logits, rng)
        mass, away = mass.take(living), away.take(living)
        census.append((mass.size, int(np.count_nonzero(away)), float(mass.mean())))
    return census
