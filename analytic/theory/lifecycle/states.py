"""These are the classes that the projection tells apart, and what a scenario says of each."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from analytic.theory.grid import Array

Settings = Mapping[str, Any]
Codes = NDArray[np.int64]
Mask = NDArray[np.bool_]
Matrix = Any
"""This is one of SciPy's sparse arrays, which have no types."""
OTHER_KEYS = (
    *("format", "model", "years", "replicates", "seed", "max_animals", "schedule", "sources"),
    *("species", "about", "seasons", "sexes", "ages", "max_age", "first_year", "pedigree"),
    *("homogeneous", "tactics", "start", "correlations", "unknown", "draws", "founders", "known"),
    *("ranges", "counts", "weather", "traits", "mating"),
    *("model_class", "own"),  # A user's subclass is shown beside the theory of its parent.
)
"""The theory knows these top-level keys, beside the kinds of event."""
_LARGEST_LITTER, _MOST_ROWS = 20, 200_000


class NoTheoryError(ValueError):
    """The scenario has something that the projection cannot follow."""


def events_of(settings: Settings) -> dict[str, Settings]:
    """Give the events that may have effects, by key and with the mating last."""
    events = {}
    for kind, tables in settings.items():
        if kind not in OTHER_KEYS and isinstance(tables, Mapping):
            for name, event in tables.items():
                if isinstance(event, Mapping) and "effects" in event:
                    events[f"{kind}.{name}"] = event
    return events | {"mating": settings["mating"]}


def variables_of(epochs: Sequence[Settings]) -> set[str]:
    """Name all the variables that some effect depends on."""
    events = [event for epoch in epochs for event in events_of(epoch).values()]
    return {name for event in events for term in event["effects"] for name in term.split(":")}


class States:
    """There is a row for each age, sex and tactic, and unless `plain`, for each remembered past."""

    def __init__(self, epochs: Sequence[Settings], *, plain: bool = False) -> None:
        first = epochs[0]
        used = set() if plain else variables_of(epochs)
        self.seasons: list[str] = list(first["seasons"])
        self.tactics: list[str] = list(first["tactics"])
        self.ranges: list[str] = list(first["ranges"])
        self.sexes = ["female", "male"][: len(first["sexes"])]
        self.classes = sorted(first["ages"], key=first["ages"].get)
        self.is_mortal = "max_age" in first
        self.oldest: int = first.get("max_age", max(*first["ages"].values(), 1))
        self.remembered = {
            kind: [k for k, name in enumerate(self.tactics) if f"{kind}_{name}" in used]
            for kind in ("was", "mother")
        }
        """These tactics are remembered. On their axes, 0 stands for any other."""
        sizes = {"age": self.oldest + 1, "sex": len(self.sexes), "tactic": len(self.tactics)}
        sizes |= {kind: len(tactics) + 1 for kind, tactics in self.remembered.items()}
        sizes["last_young"] = _largest_litter(epochs) + 1 if "last_young" in used else 1
        sizes["last_tactic"] = len(self.tactics) if "last_density" in used else 1
        self.sizes, self.size = sizes, math.prod(sizes.values())
        if self.size > _MOST_ROWS:
            raise NoTheoryError(f"its classes and memories make {self.size:,} kinds of animal")
        axes = np.indices(list(sizes.values())).reshape(len(sizes), -1)
        self.of: dict[str, Codes] = dict(zip(sizes, axes, strict=True))
        """This gives each row's place on each axis."""
        self.age, self.sex, self.tactic = self.of["age"], self.of["sex"], self.of["tactic"]
        firsts = [first["ages"][name] for name in self.classes]
        self.age_class = np.searchsorted(firsts, self.age, "right") - 1
        self._names = {name: (self.age_class, k) for k, name in enumerate(self.classes)}
        self._names |= {name: (self.sex, k) for k, name in enumerate(self.sexes)}
        self._names |= {name: (self.tactic, k) for k, name in enumerate(self.tactics)}
        self._range = {name: k for k, name in enumerate(self.ranges)}

    def places(self, settings: Settings) -> Codes:
        """Give the range of each tactic, by season."""
        homes = np.empty((len(self.seasons), len(self.tactics)), np.int64)
        for tactic, plan in enumerate(settings["tactics"].values()):
            for season, name in enumerate(self.seasons):
                homes[season, tactic] = self._range[plan if isinstance(plan, str) else plan[name]]
        return homes

    def named(self, name: str, places: Codes | None) -> Mask:
        """Mark the rows that a name stands for. `places` is each row's range."""
        axis, k = self._names.get(name) or (places, self._range[name])
        return np.asarray(axis == k)

    def leaves(
        self, table: object, places: Codes, key: str = "", rows: Mask | bool = True
    ) -> Iterator[tuple[str, Any, Mask]]:
        """Give each value of a table, with its key and its rows."""
        if isinstance(table, Mapping):
            for name, inner in table.items():
                yield from self.leaves(
                    inner, places, f"{key}.{name}", rows & self.named(name, places)
                )
        elif table is not None:
            yield key, table, np.broadcast_to(rows, self.size)

    def numbers(self, table: object, places: Codes, absent: float = 0.0) -> Array:
        """Give a table's number for each row."""
        values = np.full(self.size, absent, float)
        for _, value, rows in self.leaves(table, places):
            values[rows] = value
        return values

    def groups(self, table: object, places: Codes) -> tuple[Codes, Array]:
        """Give each row's place among a table's numbers, and those. Rows left out come last."""
        leaves = list(self.leaves(table, places))
        groups = np.full(self.size, len(leaves))
        for k, (_, _, rows) in enumerate(leaves):
            groups[rows] = k
        return groups, np.array([value for _, value, _ in leaves], float)

    def rows(self, **changes: int | Codes) -> Codes:
        """Give each row's number, once some of its axes have new values."""
        values = [
            changes.get(name, axis) if self.sizes[name] > 1 else axis
            for name, axis in self.of.items()
        ]
        sizes = list(self.sizes.values())
        return np.asarray(np.ravel_multi_index(np.broadcast_arrays(*values), sizes))

    def as_founders(self) -> Codes:
        """Give each row's number, for an animal that counts its own tactic as its past."""
        own = {kind: self.memory_of(kind) for kind in self.remembered}
        return self.rows(last_young=0, last_tactic=self.tactic, **own)

    def move(self, **changes: int | Codes) -> Matrix:
        """Give the matrix that takes each row to where some of its axes have new values."""
        return self.matrix(self.rows(**changes), np.arange(self.size), np.ones(self.size))

    def matrix(self, targets: Codes, sources: Codes, shares: Array) -> Matrix:
        """Give the matrix that takes these shares of the sources to the targets."""
        return sparse.csr_array((shares, (targets, sources)), (self.size, self.size))

    def memory_of(self, kind: str) -> Codes:
        """Give each row's own tactic, as it would be remembered."""
        codes = np.zeros(len(self.tactics), int)
        codes[self.remembered[kind]] = range(1, len(self.remembered[kind]) + 1)
        return codes[self.tactic]


def _largest_litter(epochs: Sequence[Settings]) -> int:
    def size(litter: Any) -> int:
        if isinstance(litter, Mapping):
            return max(map(size, litter.values()), default=0)
        return _LARGEST_LITTER if litter == "poisson" else len(litter)

    litters = [births["litter"] for epoch in epochs for births in epoch["births"].values()]
    return max(map(size, litters), default=0)
