"""Work out which animals each number of a scenario's tables is for."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from abm.engine.arrays import Floats
from abm.models.lifecycle.tables.fields import ByClass, tables_by_class
from abm.scenario.checking import dotted
from abm.scenario.parameter import Section
from abm.text import first_few, nearest

OLDEST = 200
SEXES = ("female", "male")
FEMALE, MALE = range(2)
NOBODY = -1
"""This is the group of the classes that a table leaves out."""
LAST_SEASON = -1
"""At the census, animals stand where they spent this season."""

Mask = NDArray[np.bool_]
Groups = NDArray[np.int32]
Item = TypeVar("Item", bound=np.generic)

_AGE, _SEX, _TACTIC, _RANGE = range(4)
_AXES = ("age class", "sex", "tactic", "range")
_MOST_NAMED = 6


def unknown(name: str, known: Iterable[str], what: str) -> str:
    """Say that a name is none of those known, and give any that is near."""
    known = list(known)
    if near := nearest(name, known):
        return f"{name} is not {what}; did you mean {near}?"
    if not known:
        return f"{name} is not {what}; there are none"
    return f"{name} is not {what}; there are {first_few(known, 12)}"


def check_known(key: str, name: str, known: Collection[str], what: str) -> None:
    """Raise `ValueError` if the name that a key gives is none of those known."""
    if name not in known:
        raise ValueError(f"{key}: {unknown(name, known, what)}")


class Selection(NamedTuple):
    """This picks some classes out of an array by class."""

    ages: slice
    sexes: slice
    tactics: NDArray[np.int64]


class Classes:
    """These are a scenario's age classes, sexes, tactics, ranges and seasons.

    An array by class has the axes age class, sex and tactic. A season is given by its place.
    """

    def __init__(
        self,
        ages: Mapping[str, int],
        sexes: int,
        tactics: Mapping[str, str | Mapping[str, str]],
        ranges: Iterable[str],
        seasons: list[str],
        max_age: int | None,
    ) -> None:
        self.ages = dict(sorted(ages.items(), key=lambda entry: entry[1]))
        self.sexes = SEXES[:sexes]
        self.tactics = list(tactics)
        self.ranges = list(ranges)
        self.seasons = seasons
        self.max_age = max_age
        self.shape = len(self.ages), len(self.sexes), len(self.tactics)

        self.names: dict[str, tuple[int, int]] = {}
        """Each name has an axis, and a place on it."""
        for axis, names in enumerate((self.ages, self.sexes, self.tactics, self.ranges)):
            self.names |= {name: (axis, place) for place, name in enumerate(names)}

        self.where = np.empty((len(seasons), len(tactics)), np.int64)
        """This gives the range, by season and tactic."""
        for tactic, places in enumerate(tactics.values()):
            if isinstance(places, str):
                self.where[:, tactic] = self.place_of(places)
            else:
                self.where[:, tactic] = [self.place_of(places[season]) for season in seasons]
        self.moves: Mask = (self.where != self.where[0]).any(axis=0)
        """For each tactic, this says whether it uses more than one range, as migrants do."""

        self.oldest = max_age or max(*self.ages.values(), 1)
        """This is the last age that is told from the next."""
        self.class_of_age = np.digitize(range(self.oldest + 1), list(self.ages.values())) - 1

    @property
    def has_males(self) -> bool:
        """Say whether both sexes are followed."""
        return len(self.sexes) == 2

    @property
    def first_class_is_only_young(self) -> bool:
        """Say whether the first age class holds only animals of age 0."""
        return bool(self.class_of_age[1] != 0)

    def place_of(self, name: str) -> int:
        """Give the place of an age class, a sex, a tactic or a range among its own kind."""
        return self.names[name][1]

    def leaves(self, table: ByClass, key: str, season: int) -> Iterator[tuple[str, Any, Selection]]:
        """Give each value of a table, with its dotted key and the classes that it is for."""
        everyone = Selection(slice(None), slice(None), np.arange(len(self.tactics)))
        return self._leaves(table, key, season, everyone, ())

    def _leaves(
        self, table: ByClass, key: str, season: int, chosen: Selection, used: tuple[int, ...]
    ) -> Iterator[tuple[str, Any, Selection]]:
        if not isinstance(table, dict):
            yield key, table, chosen
            return
        for name, inner in table.items():
            if name == SEXES[MALE] and not self.has_males:
                raise ValueError(
                    f'{key}: only females are followed; for males, add sexes = ["female", '
                    '"male"] above the first [table]'
                )
            check_known(key, name, self.names, "an age class, a sex, a tactic or a range")
            axis, place = self.names[name]
            if axis in used:
                raise ValueError(f"{key}.{name} is for nobody: it names a second {_AXES[axis]}")
            ages, sexes, tactics = chosen
            if axis == _AGE:
                ages = slice(place, place + 1)
            elif axis == _SEX:
                sexes = slice(place, place + 1)
            elif axis == _TACTIC:
                tactics = tactics[tactics == place]
            else:
                tactics = tactics[self.where[season, tactics] == place]
            narrowed = Selection(ages, sexes, tactics)
            yield from self._leaves(inner, f"{key}.{name}", season, narrowed, (*used, axis))

    def groups(self, table: ByClass, key: str, season: int) -> tuple[Groups, list[Any]]:
        """Give each class the place of its value among the table's, or `NOBODY`; and the values."""
        groups = np.full(self.shape, NOBODY, np.int32)
        keys: list[str] = []
        values = []
        for leaf, value, chosen in self.leaves(table, key, season):
            if (other := groups[chosen].max(initial=NOBODY)) != NOBODY:
                raise ValueError(
                    f"{keys[other]} and {leaf} overlap, so some animals would have both: put one "
                    "table inside the other, as in { female = { ... }, male = { ... } }"
                )
            groups[chosen] = len(keys)
            keys.append(leaf)
            values.append(value)
        return groups, values

    def numbers(self, table: ByClass | None, key: str, season: int, absent: float = 0.0) -> Floats:
        """Give each class its number. Those that the table leaves out have `absent`."""
        if table is None:
            return np.full(self.shape, absent, float)
        if isinstance(table, float):
            return np.full(self.shape, table)
        groups, values = self.groups(table, key, season)
        return np.array([*values, absent], float)[groups]

    def covered(self, table: ByClass, key: str, season: int) -> Mask:
        """Mark the classes that a table does not leave out."""
        return ~np.isnan(self.numbers(table, key, season, np.nan))

    def named(self, names: Iterable[str]) -> Mask:
        """Mark some classes by name. Names of one kind are alternatives, and each kind must fit."""
        chosen, places = np.ones(self.shape, bool), [self.names[name] for name in names]
        for axis, size in enumerate(self.shape):
            if listed := [place for own_axis, place in places if own_axis == axis]:
                np.moveaxis(chosen, axis, 0)[~np.isin(range(size), listed)] = False
        return chosen

    def by_cell(self, array: NDArray[Item]) -> NDArray[Item]:
        """Turn an array by class into one row, in which each single age has its own entries."""
        return array[self.class_of_age].ravel()

    def in_words(self, chosen: Mask) -> str:
        """Describe some classes by the names that tell them from the rest."""
        parts = []
        for axis, names in enumerate((list(self.ages), self.sexes, self.tactics)):
            has: Any = np.moveaxis(chosen, axis, 0).reshape(len(names), -1).any(axis=1)
            listed = [name for name, is_in in zip(names, has, strict=True) if is_in]
            if len(listed) > _MOST_NAMED:
                listed = [*listed[:_MOST_NAMED], "others"]
            if not has.all():
                parts.append(" or ".join(listed))
        return ", ".join(parts) or "all classes"

    def check_table(
        self, table: ByClass, key: str, season: int, bounds: tuple[float, float]
    ) -> None:
        """Raise `ValueError` if a table names no classes, or has a number out of bounds."""
        if isinstance(table, dict):
            self.groups(table, key, season)
        for leaf, value in dotted({key: table}).items():
            if not bounds[0] <= value <= bounds[1]:
                raise ValueError(f"{leaf} must be {_allowed(*bounds)}, not {value:g}")

    def check_tables(self, section: Section, key: str, season: int) -> None:
        """Check each of a section's tables by class."""
        for name, table, bounds in tables_by_class(section):
            self.check_table(table, f"{key}.{name}", season, bounds)


def _allowed(low: float, high: float) -> str:
    if (low, high) == (0, 1):
        return "a chance from 0 to 1"
    if high == np.inf:
        return f"{low:g} or more"
    return f"from {low:g} to {high:g}"
