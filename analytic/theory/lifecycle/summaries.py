"""Give the census columns of the states, stocks and loci, and their sums by class and tactic."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from analytic.theory.grid import Array
from analytic.theory.lifecycle.now import STOCK, Now
from analytic.theory.lifecycle.states import Settings, States

BY_CLASS = "by class: "
"""The name of a sum for one age class and tactic begins with this."""
_AT_THE_ENDS, _MOVED = 1e-3, 0.03
_FAR_OUT, _OF_THE_VARIANCE = 300, 0.2
"""No grid can hold a tail that has this share of the variance, so many SDs from the mean."""


def label_counts(now: Now, states: States) -> dict[str, float]:
    """Count the animals that have each label."""
    animals = now.sum(1)
    return {
        x: float(animals @ states.named(x, None)) for own in states.labels.values() for x in own
    }


def stock_levels(now: Now, states: States) -> dict[str, float]:
    """Give each stock on each range."""
    stocks = {key.removeprefix(STOCK): x for key, x in now.past.items() if key.startswith(STOCK)}
    return {
        f"{name}_{place}": level
        for name, levels in stocks.items()
        for place, level in zip(states.ranges, levels, strict=True)
    }


def moments(now: Now, states: States, epochs: Sequence[Settings]) -> dict[str, float]:
    """Give the states' means and SDs, and the loci's frequencies. With no animals they are 0."""
    animals = now.sum(1)
    row: dict[str, Any] = {}
    shares = animals / (animals.sum() if animals.sum() > 0 else np.inf)
    for name in states.numeric:
        row[f"{name}_mean"], row[f"{name}_sd"] = _mean_and_sd(name, now, states)
    for name in epochs[0]["loci"]:
        if name == states.locus:
            row[f"{name}_frequency"] = shares @ states.of["copies"] / 2
            row[f"{name}_heterozygosity"] = shares @ (states.of["copies"] == 1)
        elif len(frequencies := {epoch["loci"][name]["frequency"] for epoch in epochs}) == 1:
            p = frequencies.pop()  # Nothing selects on it, and an infinite herd has no drift.
            row[f"{name}_frequency"] = shares.sum() * p
            row[f"{name}_heterozygosity"] = shares.sum() * 2 * p * (1 - p)
    return row


def sums_by_class(now: Now, states: States) -> dict[str, float]:
    """Give the animals, and the sum of each state, label and locus, by age class and tactic."""
    weights: dict[str, Array] = {name: _values(name, now, states) for name in states.numeric}
    weights |= {
        x: states.named(x, None).astype(float) for own in states.labels.values() for x in own
    }
    if states.locus:
        weights[states.locus] = states.of["copies"] / 2
    if not weights:
        return {}
    groups = [f"{age}:{tactic}" for age in states.classes for tactic in states.tactics]
    codes, animals = states.age_class * len(states.tactics) + states.tactic, now.sum(1)
    return {
        f"{BY_CLASS}{name}:{group}": float(total)
        for name, each in {"animals": np.ones(states.size), **weights}.items()
        for group, total in zip(
            groups, states.sum_by(codes, animals * each, len(groups)), strict=True
        )
    }


def overflows(now: Now, states: States) -> bool:
    """Say whether animals have piled up at an end of a grid that was laid for other values."""
    for name in states.numeric:
        mean, sd = _mean_and_sd(name, now, states)
        values, points = _values(name, now, states), now.grids[name].points
        is_at_an_end = (values == points[0]) | (values == points[-1])
        weights = now.sum(1) * (1 + ((values - mean) / (sd + 1e-9 * abs(mean) + 1e-300)) ** 2)
        if weights @ is_at_an_end > _AT_THE_ENDS * now.sum(1).sum():
            return True
    return False


def without_steady_spread(now: Now, states: States) -> list[str]:
    """Name the states that owe much of their variance to a very few animals, far out."""
    found, shares = [], abs(now.sum(1)) / now.sum(1).sum()
    for name in states.numeric:
        mean, sd = _mean_and_sd(name, now, states)
        squares = (_values(name, now, states) - mean) ** 2
        is_far = squares > (_FAR_OUT * (sd + 1e-9 * abs(mean))) ** 2
        if shares @ (squares * is_far) > _OF_THE_VARIANCE * sd**2:
            found.append(name)
    return found


def has_moved(before: Now, after: Now, states: States) -> bool:
    """Say whether a state's mean or SD has changed enough to need a new grid."""
    for name in states.numeric:
        first, last = (np.array(_mean_and_sd(name, now, states)) for now in (before, after))
        if abs(last - first).max() > _MOVED * last[1] + 1e-6 * abs(last[0]):
            return True
    return False


def _mean_and_sd(name: str, now: Now, states: States) -> tuple[float, float]:
    animals, values = now.sum(1), _values(name, now, states)
    shares = animals / (animals.sum() if animals.sum() > 0 else np.inf)
    mean = float(shares @ values)
    return mean, max(float(shares @ (values - mean) ** 2), 0.0) ** 0.5


def _values(name: str, now: Now, states: States) -> Array:
    return now.grids[name].points[states.of[f"point {states.numeric.index(name)}"]]
