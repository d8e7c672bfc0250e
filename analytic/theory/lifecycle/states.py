"""These are the classes that the projection tells apart, and what a scenario says of each."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from analytic.theory.grid import Array
from analytic.theory.lifecycle.detail import FINE, Detail
from analytic.theory.lifecycle.formulas import formulas_of, names_in

Settings = Mapping[str, Any]
Codes = NDArray[np.int64]
Mask = NDArray[np.bool_]
Matrix = Any
"""This is one of SciPy's sparse arrays, which have no types."""
OTHER_KEYS = (
    *("format", "model", "years", "replicates", "seed", "max_animals", "schedule", "sources"),
    *("species", "about", "seasons", "sexes", "ages", "max_age", "first_year", "pedigree"),
    *("homogeneous", "tactics", "start", "correlations", "unknown", "draws", "founders", "known"),
    *("ranges", "counts", "weather", "traits", "mating", "variables", "states", "stocks", "loci"),
    "fit",
    *("model_class", "own"),  # A user's subclass is shown beside the theory of its parent.
)
"""The theory knows these top-level keys, beside the kinds of event."""
_LARGEST_LITTER, _MOST_ROWS = 20, 200_000
_FEWEST_POINTS = 36
_NAMED_BY_USERS = "ages", "tactics", "ranges", "counts", "weather", "traits"
_FURTHER_AGES = 100
"""Where `age` is read and there is no greatest age, so many more ages are told apart."""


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
    """Name all the variables that some effect or formula depends on."""
    events = [event for epoch in epochs for event in events_of(epoch).values()]
    names = {name for event in events for term in event["effects"] for name in term.split(":")}
    return names.union(*(names_in(formulas_of(epoch), epoch["variables"]) for epoch in epochs))


def loci_felt(settings: Settings, used: set[str]) -> list[str]:
    """Name the loci that one of these variables is counted from."""
    endings = "", "_homozygous", "_heterozygous"
    return [name for name in settings["loci"] if any(name + end in used for end in endings)]


class States:
    """There is a row for each age, sex and tactic.

    Unless it is `plain`, there is also one for each remembered past, label and genotype. Those make
    a class, within which there is a row for each point of the numeric states' grids.
    """

    def __init__(
        self, epochs: Sequence[Settings], *, plain: bool = False, detail: Detail = FINE
    ) -> None:
        first, self.detail = epochs[0], detail
        used = set() if plain else variables_of(epochs)
        self.seasons: list[str] = list(first["seasons"])
        self.tactics: list[str] = list(first["tactics"])
        self.ranges: list[str] = list(first["ranges"])
        self.sexes = ["female", "male"][: len(first["sexes"])]
        self.classes = sorted(first["ages"], key=first["ages"].get)
        self.is_mortal = "max_age" in first
        self.oldest: int = first.get("max_age", max(*first["ages"].values(), 1))
        self.oldest_founder = self.oldest
        is_taken = any("age" in first[key] for key in _NAMED_BY_USERS)
        if "age" in used and not (self.is_mortal or is_taken) and _reads_later_ages(epochs):
            self.oldest += _FURTHER_AGES
        self.labels: dict[str, list[str]] = {
            name: state["labels"] for name, state in first["states"].items() if "labels" in state
        }
        self.numeric = [] if plain else [x for x in first["states"] if x not in self.labels]
        self.locus = next(iter(loci_felt(first, used)), None)
        self.remembered = {
            kind: [k for k, name in enumerate(self.tactics) if f"{kind}_{name}" in used]
            for kind in ("was", "mother")
        }
        """These tactics are remembered. On their axes, 0 stands for any other."""
        sizes = {"age": self.oldest + 1, "sex": len(self.sexes), "tactic": len(self.tactics)}
        sizes |= {kind: len(tactics) + 1 for kind, tactics in self.remembered.items()}
        sizes["last_young"] = _largest_litter(epochs) + 1 if "last_young" in used else 1
        sizes["last_tactic"] = len(self.tactics) if "last_density" in used else 1
        for name, labels in self.labels.items():
            is_read_at_birth = any(f"mother_{label}" in used for label in labels)
            sizes[f"label {name}"] = 1 if plain else len(labels)
            sizes[f"mother's {name}"] = len(labels) if is_read_at_birth else 1
        may_miss_the_rut = not plain and "season" in first["mating"] and first["release"]
        sizes["unmated"] = 2 if may_miss_the_rut else 1
        sizes["copies"] = 3 if self.locus else 1
        self.grid_shape = self._grid_shape(
            math.prod(sizes.values()), bool(used & set(first["traits"]))
        )
        sizes["point 0"], sizes["point 1"] = self.grid_shape
        self.points = math.prod(self.grid_shape)
        """Each class has so many rows."""
        self.sizes, self.size = sizes, math.prod(sizes.values())
        if self.size > _MOST_ROWS:
            raise NoTheoryError(
                f"its classes, memories and states make {self.size:,} kinds of animal"
            )
        self.stride = math.prod(list(sizes.values())[3:])
        """Rows that differ only in their tactic are so far apart."""
        axes = np.indices(list(sizes.values())).reshape(len(sizes), -1)
        self.of: dict[str, Codes] = dict(zip(sizes, axes, strict=True))
        """This gives each row's place on each axis."""
        self.age, self.sex, self.tactic = self.of["age"], self.of["sex"], self.of["tactic"]
        firsts = [first["ages"][name] for name in self.classes]
        self.age_class = np.searchsorted(firsts, self.age, "right") - 1
        self._names = {name: (self.age_class, k) for k, name in enumerate(self.classes)}
        self._names |= {name: (self.sex, k) for k, name in enumerate(self.sexes)}
        self._names |= {name: (self.tactic, k) for k, name in enumerate(self.tactics)}
        for state, labels in self.labels.items():
            self._names |= {name: (self.of[f"label {state}"], k) for k, name in enumerate(labels)}
        self._range = {name: k for k, name in enumerate(self.ranges)}

    def _grid_shape(self, classes: int, has_traits: bool) -> tuple[int, int]:
        if not (count := len(self.numeric)):
            return 1, 1
        room = int((_MOST_ROWS / classes) ** (1 / count))
        points = min(self.detail.points[count, has_traits], max(room, _FEWEST_POINTS))
        return points, points if count == 2 else 1

    def has_name(self, name: str) -> bool:
        """Say whether this is the name of an age class, a sex, a tactic, a label or a range."""
        return name in self._names or name in self._range

    def marks_of(self, name: str, places: Codes) -> list[Any]:
        """Give arrays by row that tell apart any two classes in which this variable may differ."""
        marks: list[Any] = [self.named(name, places)] if self.has_name(name) else []
        if name == "age":
            marks.append(self.age)
        is_a_memory = name.startswith(("was_", "mother_", "last_"))
        if is_a_memory or (self.locus and name.startswith(self.locus)):
            marks += [self.of[axis] for axis in list(self.of)[3:-2] if not axis.startswith("label")]
        return marks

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

    def sum_by(self, codes: Codes, values: Array, size: int) -> Array:
        """Sum the rows' values by their codes, which must be alike within each class."""
        if self.points > 1:
            codes, values = codes[:: self.points], values.reshape(-1, self.points).sum(axis=1)
        return np.asarray(np.bincount(codes, values, size), float)

    def rows(self, **changes: int | Codes) -> Codes:
        """Give each row's number, once some of its axes have new values."""
        values = [
            changes.get(name, axis) if self.sizes[name] > 1 else axis
            for name, axis in self.of.items()
        ]
        sizes = list(self.sizes.values())
        return np.asarray(np.ravel_multi_index(np.broadcast_arrays(*values), sizes))

    def as_founders(self) -> Codes:
        """Give each row's number, for an animal that counts its own tactic as its past.

        It has no genotype or numeric state as yet, and so is at the first place on those axes.
        """
        own: dict[str, Any] = {kind: self.memory_of(kind) for kind in self.remembered}
        own |= dict.fromkeys(
            ["unmated", "copies", "point 0", "point 1", *(f"mother's {x}" for x in self.labels)], 0
        )
        return self.rows(last_young=0, last_tactic=self.tactic, **own)

    def newcomers(self, table: object, places: Codes) -> Iterator[tuple[float, Mask]]:
        """Give each number of a start or a release with its rows.

        Those have the first label of each state, unless the number names another.
        """
        is_new = (self.as_founders() == np.arange(self.size)) & (self.age <= self.oldest_founder)
        for key, number, rows in self.leaves(table, places):
            rows = rows & is_new
            for labels in self.labels.values():
                if not set(labels) & set(key.split(".")):
                    rows &= self.named(labels[0], None)
            if rows.any():
                yield number, rows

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


def _reads_later_ages(epochs: Sequence[Settings]) -> bool:
    """Say whether `age` is read of any animals but founders in their classes' first ages."""
    if epochs[0].get("known"):
        return True
    without_starts = []
    for epoch in epochs:
        states = {name: {**state, "start": 0.0} for name, state in epoch["states"].items()}
        without_starts.append({**epoch, "states": states})
    return "age" in variables_of(without_starts)


def _largest_litter(epochs: Sequence[Settings]) -> int:
    def size(litter: Any) -> int:
        if isinstance(litter, Mapping):
            return max(map(size, litter.values()), default=0)
        return _LARGEST_LITTER if litter == "poisson" else len(litter)

    litters = [births["litter"] for epoch in epochs for births in epoch["births"].values()]
    return max(map(size, litters), default=0)
