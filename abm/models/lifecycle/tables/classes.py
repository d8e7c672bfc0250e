"""Work out which animals each number of a scenario's tables is for."""

import math
from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from abm.engine.arrays import Floats
from abm.models.lifecycle.tables.fields import ByClass, Formulas, tables_by_class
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

_AGE, _SEX, _TACTIC, _RANGE, _FIRST_STATE = range(5)
"""These are the kinds of name. Each state that has labels is one more."""
_KINDS = ("age class", "sex", "tactic", "range")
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


def _layout(table: Formulas, values: list[Any]) -> Hashable:
    """Give a table's names without its values, which are added to the list in their order."""
    if isinstance(table, dict):
        return tuple((name, _layout(inner, values)) for name, inner in table.items())
    values.append(table)
    return None


@lru_cache(maxsize=4)
def _groups_of_layouts(names: str, ranges: bytes) -> dict[Hashable, Groups]:
    """Give a store for all scenarios with these classes, such as the points of a sweep."""
    return {}


class Selection(NamedTuple):
    """This picks some classes out of an array by class."""

    ages: slice
    sexes: slice
    label_sets: NDArray[np.int64]
    """This is a column, so that each is taken with each of the tactics."""
    tactics: NDArray[np.int64]


class Classes:
    """These are a scenario's age classes, sexes, labels, tactics, ranges and seasons.

    An array by class has the axes age class, sex, set of labels and tactic. A set has one label of
    each state, and the first set has their first labels. A season is given by its place.
    """

    def __init__(
        self,
        ages: Mapping[str, int],
        sexes: int,
        tactics: Mapping[str, str | Mapping[str, str]],
        ranges: Iterable[str],
        seasons: list[str],
        max_age: int | None,
        labels: Mapping[str, list[str]],
    ) -> None:
        self.ages = dict(sorted(ages.items(), key=lambda entry: entry[1]))
        self.sexes = SEXES[:sexes]
        self.tactics = list(tactics)
        self.ranges = list(ranges)
        self.seasons = seasons
        self.max_age = max_age
        self.labels = labels
        """Each state that has labels has them here."""
        sizes = [len(own) for own in labels.values()]
        self.shape = len(self.ages), len(self.sexes), math.prod(sizes), len(self.tactics)
        self.label_in_set = dict(
            zip(labels, np.indices(sizes).reshape(-1, self.shape[2]), strict=True)
        )
        """For each such state, this gives the place of the label that each set has."""

        self.names: dict[str, tuple[int, int]] = {}
        """Each name has a kind, and a place among those of its kind."""
        self._kinds = [list(self.ages), self.sexes, self.tactics, self.ranges, *labels.values()]
        for kind, names in enumerate(self._kinds):
            self.names |= {name: (kind, place) for place, name in enumerate(names)}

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
        """Give the place of an age class, a sex, a tactic, a range or a label in its own kind."""
        return self.names[name][1]

    def sets_with(self, label: str) -> Mask:
        """Mark the sets of labels that have this one."""
        kind, place = self.names[label]
        return np.asarray(list(self.label_in_set.values())[kind - _FIRST_STATE] == place)

    def sets_of(self, columns: Mapping[str, Any]) -> Any:
        """Give each animal's set of labels, from each state's column or else its first label."""
        sets = 0
        for name, labels in self.labels.items():
            sets = sets * len(labels) + columns.get(name, 0)
        return sets

    def cell_offset(self, name: str) -> int:
        """Say how much higher a cell is with this tactic or label, than with the first of them."""
        if name in self.tactics:
            return self.place_of(name)
        return int(self.sets_with(name).argmax()) * len(self.tactics)

    def leaves(
        self, table: Formulas, key: str, season: int
    ) -> Iterator[tuple[str, Any, Selection]]:
        """Give each value of a table, with its dotted key and the classes that it is for."""
        sets, tactics = np.arange(self.shape[2])[:, None], np.arange(len(self.tactics))
        everyone = Selection(slice(None), slice(None), sets, tactics)
        return self._leaves(table, key, season, everyone, ())

    def _leaves(
        self, table: Formulas, key: str, season: int, chosen: Selection, used: tuple[int, ...]
    ) -> Iterator[tuple[str, Any, Selection]]:
        if not isinstance(table, dict):
            yield key, table, chosen
            return
        for name, inner in table.items():
            kind, place = self._kind_and_place(name, key)
            if kind in used:
                second = [*_KINDS, *(f"label of {state}" for state in self.labels)][kind]
                raise ValueError(f"{key}.{name} is for nobody: it names a second {second}")
            ages, sexes, sets, tactics = chosen
            if kind == _AGE:
                ages = slice(place, place + 1)
            elif kind == _SEX:
                sexes = slice(place, place + 1)
            elif kind == _TACTIC:
                tactics = tactics[tactics == place]
            elif kind == _RANGE:
                tactics = tactics[self.where[season, tactics] == place]
            else:
                sets = sets[self.sets_with(name)[sets[:, 0]]]
            narrowed = Selection(ages, sexes, sets, tactics)
            yield from self._leaves(inner, f"{key}.{name}", season, narrowed, (*used, kind))

    def _kind_and_place(self, name: str, key: str) -> tuple[int, int]:
        if name == SEXES[MALE] and not self.has_males:
            raise ValueError(
                f'{key}: only females are followed; for males, add sexes = ["female", '
                '"male"] above the first [table]'
            )
        what = "a tactic, a range or a label" if self.labels else "a tactic or a range"
        check_known(key, name, self.names, f"an age class, a sex, {what}")
        return self.names[name]

    def groups(self, table: Formulas, key: str, season: int) -> tuple[Groups, list[Any]]:
        """Give each class the place of its value among the table's, or `NOBODY`; and the values."""
        values: list[Any] = []
        layout = _layout(table, values), season
        if layout not in self._known_groups:
            self._known_groups[layout] = self._groups(table, key, season)
        return self._known_groups[layout].copy(), values

    @cached_property
    def _known_groups(self) -> dict[Hashable, Groups]:
        return _groups_of_layouts(repr((self._kinds, list(self.labels))), self.where.tobytes())

    def _groups(self, table: Formulas, key: str, season: int) -> Groups:
        groups = np.full(self.shape, NOBODY, np.int32)
        keys: list[str] = []
        for leaf, _, chosen in self.leaves(table, key, season):
            if (other := groups[chosen].max(initial=NOBODY)) != NOBODY:
                raise ValueError(
                    f"{keys[other]} and {leaf} overlap, so some animals would have both: put one "
                    "table inside the other, as in { female = { ... }, male = { ... } }"
                )
            groups[chosen] = len(keys)
            keys.append(leaf)
        return groups

    def newcomers(self, table: ByClass, key: str, season: int) -> tuple[Groups, list[Any]]:
        """Give the `groups` of founders, who have first labels unless their number names others."""
        groups, numbers = self.groups(table, key, season)
        if self.labels:
            for _, _, (ages, sexes, sets, tactics) in self.leaves(table, key, season):
                groups[ages, sexes, sets[1:], tactics] = NOBODY
        return groups, numbers

    def numbers(self, table: ByClass | None, key: str, season: int, absent: float = 0.0) -> Floats:
        """Give each class its number. Those that the table leaves out have `absent`."""
        if table is None:
            return np.full(self.shape, absent, float)
        if isinstance(table, float):
            return np.full(self.shape, table)
        groups, values = self.groups(table, key, season)
        if any(isinstance(value, str) for value in values):
            raise TypeError(f"{key} has a formula, which only a `Scope` can work out")
        return np.array([*values, absent], float)[groups]

    def covered(self, table: Formulas, key: str, season: int) -> Mask:
        """Mark the classes that a table does not leave out."""
        return np.asarray(self.groups(table, key, season)[0] != NOBODY)

    def named(self, names: Iterable[str]) -> Mask:
        """Mark some classes by name. Names of one kind are alternatives, and each kind must fit."""
        chosen, places = np.ones(self.shape, bool), [self.names[name] for name in names]
        for kind in {kind for kind, _ in places}:
            chosen &= np.isin(self._places(kind), [x for own, x in places if own == kind])
        return chosen

    def _places(self, kind: int) -> NDArray[np.int64]:
        """Give each class's place among the names of one kind, as an array that broadcasts."""
        ages, sexes, sets, tactics = np.indices(self.shape, sparse=True)
        if kind >= _FIRST_STATE:
            return np.asarray(list(self.label_in_set.values())[kind - _FIRST_STATE][sets])
        return np.asarray({_AGE: ages, _SEX: sexes, _TACTIC: tactics}[kind])

    def by_cell(self, array: NDArray[Item]) -> NDArray[Item]:
        """Turn an array by class into one row, in which each single age has its own entries."""
        return array.take(self.class_of_age, axis=0).ravel()

    def in_words(self, chosen: Mask) -> str:
        """Describe some classes by the names that tell them from the rest."""
        parts, described = [], np.ones(self.shape, bool)
        kinds = [kind for kind in range(len(self._kinds)) if kind != _RANGE]
        for kind in kinds:
            places, names = np.broadcast_to(self._places(kind), self.shape), self._kinds[kind]
            has = np.isin(range(len(names)), places[chosen])
            described &= has[places]
            listed = [name for name, is_in in zip(names, has, strict=True) if is_in]
            if len(listed) > _MOST_NAMED:
                listed = [*listed[:_MOST_NAMED], "others"]
            if not has.all():
                parts.append(" or ".join(listed))
        if (described != chosen).any():  # Those names would take in other classes too.
            return self._in_several_phrases(chosen, kinds)
        return ", ".join(parts) or "all classes"

    def _in_several_phrases(self, chosen: Mask, kinds: list[int]) -> str:
        """Describe the classes of each sex apart, or else those of each name of another kind."""
        for kind in [_SEX, *kinds]:
            places = np.broadcast_to(self._places(kind), self.shape)
            if len(own := np.unique(places[chosen])) > 1:
                phrases = [self.in_words(chosen & (places == x)) for x in own[:_MOST_NAMED]]
                return "; and ".join(phrases + ["others"] * (len(own) > _MOST_NAMED))
        raise ValueError("one class is always described in one phrase")

    def check_table(
        self, table: Formulas, key: str, season: int, bounds: tuple[float, float]
    ) -> None:
        """Raise `ValueError` if a table names no classes, or has a number out of bounds."""
        if isinstance(table, dict):
            self.groups(table, key, season)
        for leaf, value in dotted({key: table}).items():
            if not (isinstance(value, str) or bounds[0] <= value <= bounds[1]):
                raise ValueError(f"{leaf} must be {_allowed(*bounds)}, not {value:g}")

    def check_by_range(self, table: Formulas | None, key: str) -> None:
        """Raise `ValueError` unless a stock's table goes by range, and by nothing else."""
        if not isinstance(table, dict):
            return
        for name, inner in table.items():
            check_known(key, name, self.ranges, "a range, and a stock's table goes by range")
            if isinstance(inner, dict):
                raise ValueError(f"{key}.{name} must be a number or a formula, and is a table")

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
