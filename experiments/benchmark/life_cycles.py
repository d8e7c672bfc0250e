"""The scenarios that are timed, and a careful NumPy version of the deer."""

import math
from typing import Any

import numpy as np

import abm

_TACTICS = ("resident", "near", "far")
_SUMMER, _WINTER = (0.7, 0.95, 0.97), (0.8, 0.92, 0.93)
_CROSSING, _SHOT = (1.0, 0.99, 0.97), (0.03, 0.12)
_BREEDING, _TWINS, _CROWDING, _SWITCH = 0.8, 0.2, -1.5, 0.05


def deer(size: int, years: int) -> dict[str, Any]:
    """Three seasons, two sexes, three tactics, litters, switching, three risks and a hunt."""
    ages = {"calf": 0, "yearling": 1, "adult": 2}
    return {
        "model": "lifecycle",
        "years": years,
        "seasons": ["summer", "autumn", "winter"],
        "sexes": ["female", "male"],
        "ages": ages,
        "ranges": {name: {"capacity": size / 3} for name in ("valley", "hills", "peaks")},
        "tactics": {
            name: {"summer": summer, "autumn": "valley", "winter": "valley"}
            for name, summer in zip(_TACTICS, ("valley", "hills", "peaks"), strict=True)
        },
        "start": {"adult": dict.fromkeys(("female", "male"), size // 2)},
        "choice.spring": {
            "season": "summer",
            "rule": "markov",
            "switch": {a: {b: _SWITCH for b in _TACTICS if b != a} for a in _TACTICS},
        },
        "births.calving": {
            "season": "summer",
            "rate": {"adult": _BREEDING},
            "litter": [1 - _TWINS, _TWINS],
            "effects": {"density": _CROWDING},
        },
        "survival": {
            "predators": {"season": "summer", "rate": dict(zip(ages, _SUMMER, strict=True))},
            "crossing": {"season": "autumn", "rate": dict(zip(_TACTICS, _CROSSING, strict=True))},
            "cold": {"season": "winter", "rate": dict(zip(ages, _WINTER, strict=True))},
        },
        "hunt.rifles": {"season": "autumn", "rate": {"female": _SHOT[0], "male": _SHOT[1]}},
    }


def simulate_deer(settings: dict[str, Any], seed: int) -> list[tuple[int, int, float]]:
    """The total, the residents and the males in each year. It keeps ids, ages and mothers."""
    rng, size = np.random.default_rng(seed), sum(settings["start"]["adult"].values())
    capacity, last_id, census = settings["ranges"]["valley"]["capacity"], size, []
    herd: dict[str, Any] = {
        "id": np.arange(1, size + 1, dtype=np.uint32),
        "mother": np.zeros(size, np.uint32),
        "age": np.full(size, 2, np.int16),
        "sex": (np.arange(size) % 2).astype(np.uint8),
        "tactic": (np.arange(size) % 3).astype(np.uint8),
    }
    for _ in range(settings["years"] + 1):
        size, tactic = herd["id"].size, herd["tactic"]
        census.append((size, size - np.count_nonzero(tactic), float(herd["sex"].sum())))
        herd["age"] += 1
        draws = rng.random(size, np.float32)
        movers = np.flatnonzero(draws < 2 * _SWITCH)
        tactic[movers] = (tactic[movers] + 1 + (draws[movers] < _SWITCH)) % 3

        density = np.bincount(tactic, minlength=3) / capacity
        chance = 1 / (1 + (1 / _BREEDING - 1) * np.exp(-_CROWDING * density))
        cows = np.flatnonzero((herd["sex"] == 0) & (herd["age"] >= 2))
        scaled = rng.random(cows.size, np.float32) / chance.take(tactic[cows])
        mothers = np.concatenate([cows[scaled < 1], cows[scaled < _TWINS]])
        young = {
            "id": np.arange(last_id + 1, last_id + mothers.size + 1, dtype=np.uint32),
            "mother": herd["id"][mothers],
            "age": np.zeros(mothers.size, np.int16),
            "sex": rng.integers(0, 2, mothers.size, np.uint8),
            "tactic": tactic[mothers],
        }
        last_id += mothers.size
        herd = {name: np.concatenate([herd[name], young[name]]) for name in herd}
        for chances, by in (
            (_SUMMER, "age"),
            (_CROSSING, "tactic"),
            (1 - np.array(_SHOT), "sex"),
            (_WINTER, "age"),
        ):
            living = np.take(np.array(chances, np.float32), herd[by], mode="clip")
            rows = np.flatnonzero(rng.random(living.size, np.float32) < living)
            herd = {name: column.take(rows) for name, column in herd.items()}
    return census


def threshold(capacity: int, years: int) -> dict[str, Any]:
    """The preset, with this capacity on each range."""
    changes = {"lowland.capacity": capacity, "highland.capacity": capacity, "years": years}
    return abm.load_scenario("threshold", changes).settings()


def wide(ranges: int, tactics: int, years: int) -> dict[str, Any]:
    """3,000 deer, whose tactics take turns at the ranges and may switch to any other."""
    places, names = [f"range{k}" for k in range(ranges)], [f"tactic{k}" for k in range(tactics)]
    settings = deer(3000, years)
    settings["ranges"] = {place: {"capacity": 3000 / min(ranges, tactics)} for place in places}
    settings["tactics"] = {
        name: {"summer": places[k % ranges], "autumn": places[-1], "winter": places[k * 7 % ranges]}
        for k, name in enumerate(names)
    }
    switch = {a: {b: 0.1 / tactics for b in names if b != a} for a in names}
    settings["choice.spring"]["switch"] = switch
    settings["survival"]["crossing"]["rate"] = dict(zip(names, _CROSSING * tactics, strict=False))
    return settings


def as_lifecycle(ricker: dict[str, Any]) -> dict[str, Any]:
    """The life cycle of a `threshold` scenario, with the same births and deaths at equilibrium.

    A rate cannot be Poisson(g - 1), so each range's births follow its tangent on the log scale.
    """
    sides = {name: ricker[name] for name in ("lowland", "highland")}
    rates = {name: side["recruitment"] for name, side in sides.items()}
    births = math.expm1(mortality := sides["lowland"]["winter_mortality"])
    trait = {key: x for key, x in ricker["migration"].items() if key.endswith(("mean", "variance"))}
    return {
        "model": "lifecycle",
        "years": ricker["years"],
        "seasons": ["summer", "winter"],
        "ranges": {name: {"capacity": side["capacity"]} for name, side in sides.items()},
        "tactics": {"resident": "lowland", "migrant": {"summer": "highland", "winter": "lowland"}},
        "start": ricker["lowland"]["initial"],
        "traits.liability": trait,
        "choice.spring": {"season": "summer", "rule": "threshold", "effects": {"liability": 1}},
        "births.growth": {
            "season": "summer",
            "litter": "poisson",
            "rate": births,
            "effects": {"density": {name: -r * (1 + births) / births for name, r in rates.items()}},
            "at": {"density": {name: 1 - mortality / r for name, r in rates.items()}},
        },
        "survival.winter": {"season": "winter", "rate": math.exp(-mortality)},
    }
