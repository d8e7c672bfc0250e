"""This runs the simulator for the checks, knowing only its scenario keys and census columns."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype

from analytic.convergence.verdicts import Estimate, Series
from analytic.theory import Conditions, Range, trajectory
from analytic.theory.grid import Array

Settings = dict[str, Any]
Simulate = Callable[[Settings], pd.DataFrame]
"""This takes a scenario as nested dictionaries, and returns its census."""

STRATEGIES = ("lowland_residents", "migrants", "highland_residents")
BIAS_IN_ANIMALS = 5.0
"""Chance lowers a Ricker population's mean by about its variance over its size, whatever its
capacity: 1 to 2 animals on these landscapes. Whole animals move the choice by up to 1 more."""


class Bench:
    """A bench gives each run its own seed, and sizes the runs for a quick or a full validation."""

    def __init__(self, simulate: Simulate, seed: list[int], *, quick: bool) -> None:
        self._simulate = simulate
        self._seeds = np.random.default_rng(seed)
        self.rng = np.random.default_rng([*seed, 1])
        """This serves the theory, where it follows its equations with noise of their own."""
        self.capacity = 10_000 if quick else 100_000
        self.replicates = 16 if quick else 32
        self.effort = 1 if quick else 5
        """This multiplies the replicates of comparisons whose populations must stay small."""
        self.resolved: Settings = {}
        """This is the latest run's scenario, with the simulator's defaults filled in."""
        self.tables: dict[str, pd.DataFrame] | None = None
        """These are the latest run's other tables, by name, if the simulator gave them."""
        self.per_animal = BIAS_IN_ANIMALS / self.capacity
        """This is the bias of a share, or of a mean over the animals."""

    def census(self, settings: Settings, years: int, replicates: int = 0) -> dict[str, Array]:
        """Run a scenario, and give each census column as an array by replicate and year."""
        replicates = replicates or self.replicates
        seed = int(self._seeds.integers(2**62))
        table = self._simulate(settings | {"years": years, "replicates": replicates, "seed": seed})
        self.resolved = table.attrs.pop("settings", settings)
        self.tables = table.attrs.pop("tables", None)
        table = table.sort_values(["replicate", "year"])
        columns = {}
        for name, column in table.items():
            if isinstance(name, str):
                dtype = float if is_numeric_dtype(column) else str
                columns[name] = column.to_numpy(dtype).reshape(replicates, -1)
        return columns

    def completed(self, settings: Settings) -> Settings:
        """Give a scenario with the simulator's defaults filled in."""
        self.census(settings, 0, 1)
        return self.resolved

    def trial(self, settings: Settings, years: int = 100, replicates: int = 0) -> "Trial":
        """Run a `ricker` scenario by the agents and by the theory."""
        start = settings["lowland"]["initial"], settings["highland"]["initial"]
        conditions = Conditions.from_settings(settings)
        theory = trajectory([conditions] * (years + 1), start)
        agents = self.census(settings, years, replicates)
        for census in (theory, agents):
            census["lowland"] = census["lowland_residents"] + census["migrants"]
            census["migrant_share"] = census["migrants"] / np.maximum(census["lowland"], 1)
        return Trial(agents, theory)


@dataclass(frozen=True)
class Trial:
    """A trial holds the agents' census beside the theory's."""

    agents: dict[str, Array]
    theory: dict[str, Array]

    @property
    def years(self) -> Array:
        """Give the years, from 0 to the last."""
        return np.asarray(self.agents["year"][0])

    @property
    def late(self) -> slice:
        """Give the slice for the second half of the run."""
        return slice(self.years.size // 2, None)

    def means(
        self, columns: Iterable[str], years: slice, case: str = "", bias: float = BIAS_IN_ANIMALS
    ) -> list[Estimate]:
        """Estimate each column's mean over some of the years."""
        return [
            Estimate.of_mean(
                _label(column, case),
                self.theory[column][years].mean(),
                self.agents[column][:, years].mean(1),
                bias,
            )
            for column in columns
        ]

    def late_means(
        self, columns: Iterable[str], case: str = "", animals: float = BIAS_IN_ANIMALS
    ) -> list[Estimate]:
        """Estimate means over the second half of the run, allowing a bias of so many `animals`."""
        estimates = []
        for column in columns:
            among = self.theory["lowland"][self.late].mean() if column == "migrant_share" else 1
            estimates += self.means([column], self.late, case, animals / among)
        return estimates

    def series(self, columns: Iterable[str], case: str = "") -> list[Series]:
        """Give each column's curve over time."""
        return [
            Series.of_means(
                _label(column, case), self.years, self.theory[column], self.agents[column]
            )
            for column in columns
        ]


def _label(column: str, case: str) -> str:
    return column.replace("_", " ") + (f", {case}" if case else "")


def side(home: Range, capacity: float, start: float) -> Settings:
    """Make the table of a range that starts at `start` times its capacity."""
    return {
        "recruitment": home.recruitment,
        "winter_mortality": home.winter_mortality,
        "capacity": capacity,
        "initial": round(start * capacity),
    }


def landscape(
    capacity: float, start: tuple[float, float] = (0.5, 0.2), phi: float = 0.5, **tables: Settings
) -> Settings:
    """Make the paper's landscape with ideal-free migration, apart from the `tables` given."""
    migration = {
        "rule": "ideal_free",
        "genetic_variance": 0.0,
        "permanent_variance": 0.0,
        "yearly_variance": 1.0,
    }
    return {
        "model": "ricker",
        "lowland": side(Range.from_seasonality(0.5, phi), capacity, start[0]),
        "highland": side(Range.from_seasonality(0.7, phi), capacity, start[1]),
        **tables,
        "migration": migration | tables.get("migration", {}),
    }


def single_range(home: Range, capacity: float, start: float) -> Settings:
    """Make a lowland that nobody leaves, beside an empty highland."""
    stay = {"rule": "fixed", "probability": 0.0}
    return landscape(capacity, (start, 0), lowland=side(home, capacity, start), migration=stay)
