"""What a scenario's tables mean: which animals each of their numbers is for."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.text import first_few, nearest

OLDEST = 200
SEXES = ("female", "male")
NOBODY = -1
_KINDS = ("age class", "sex", "tactic", "range")


def unknown(name: str, known: Iterable[str], what: str) -> str:
    """The words for a name that is none of those known, with any that is near."""
    known = list(known)
    if near := nearest(name, known):
        return f"{name} is not {what}; did you mean {near}?"
    listed = first_few(known, 12)
    return f"{name} is not {what}; " + (f"there are {listed}" if known else "there are none")


class Classes:
    """Its arrays have the axes age class, sex and tactic. A season is given by its place."""

    def __init__(self, scenario: Any) -> None:
        self.ages = dict(sorted(scenario.ages.items(), key=lambda entry: entry[1]))
        self.sexes = SEXES[: len(scenario.sexes)]
        self.tactics, self.ranges = list(scenario.tactics), list(scenario.ranges)
        self.seasons: list[str] = scenario.seasons
        self.shape = len(self.ages), len(self.sexes), len(self.tactics)
        axes = self.ages, self.sexes, self.tactics, self.ranges
        self.names = {n: (axis, k) for axis, names in enumerate(axes) for k, n in enumerate(names)}
        """Each name's axis, and its place on it."""
        self.where = np.array(
            [
                [
                    self.names[s if isinstance(s, str) else s[season]][1]
                    for s in scenario.tactics.values()
                ]
                for season in self.seasons
            ]
        )
        """The range, by season and tactic."""
        self.moves = (self.where != self.where[0]).any(axis=0)
        """For each tactic, this says whether it uses more than one range, as migrants do."""
        self.oldest = scenario.max_age or max(*self.ages.values(), 1)
        """The last age that is told from the next."""
        self.class_of_age = np.digitize(range(self.oldest + 1), list(self.ages.values())) - 1

    def season_of(self, event: Any) -> int:
        """When an event happens."""
        return self.seasons.index(event.season or self.seasons[0])

    def leaves(self, table: Any, key: str, season: int) -> Iterator[tuple[str, Any, Any]]:
        """Each value of a table, with its dotted key and the index of its animals."""
        everyone = slice(None), slice(None), np.arange(self.shape[2])
        return self._leaves(table, key, season, everyone, ())

    def _leaves(
        self, table: Any, key: str, season: int, index: Any, used: tuple[int, ...]
    ) -> Iterator[tuple[str, Any, Any]]:
        if not isinstance(table, dict):
            yield key, table, index
            return
        for name, inner in table.items():
            if name not in self.names:
                if name == SEXES[1]:
                    raise ValueError(
                        f'{key}: only females are followed; for males, add sexes = ["female", '
                        '"male"] above the first [table]'
                    )
                what = "an age class, a sex, a tactic or a range"
                raise ValueError(f"{key}: {unknown(name, self.names, what)}")
            axis, place = self.names[name]
            if axis in used:
                raise ValueError(f"{key}.{name} is for nobody: it names a second {_KINDS[axis]}")
            narrowed = list(index)
            if axis < 2:
                narrowed[axis] = slice(place, place + 1)
            else:
                tactics = index[2]
                narrowed[2] = tactics[
                    (tactics if axis == 2 else self.where[season, tactics]) == place
                ]
            yield from self._leaves(inner, f"{key}.{name}", season, tuple(narrowed), (*used, axis))

    def groups(self, table: Any, key: str, season: int) -> tuple[NDArray[np.int32], list[Any]]:
        """For each class, which of the table's values is its own, or `NOBODY`; and those values."""
        groups, keys, values = np.full(self.shape, NOBODY, np.int32), list[str](), []
        for leaf, value, index in self.leaves(table, key, season):
            if (other := groups[index].max(initial=NOBODY)) != NOBODY:
                raise ValueError(
                    f"{keys[other]} and {leaf} overlap, so some animals would have both: put one "
                    "table inside the other, as in { female = { ... }, male = { ... } }"
                )
            groups[index] = len(keys)
            keys.append(leaf)
            values.append(value)
        return groups, values

    def numbers(
        self, table: Any, key: str, season: int, absent: float = 0.0
    ) -> NDArray[np.float64]:
        """For each class, its number. Those that the table leaves out have `absent`."""
        if table is None or isinstance(table, float):
            return np.full(self.shape, absent if table is None else table, float)
        groups, values = self.groups(table, key, season)
        return np.array([*values, absent], float)[groups]

    def choosers(self, choice: Any) -> NDArray[np.bool_]:
        """Those that make a choice. Names of one kind are alternatives, and each kind must fit."""
        chosen = np.zeros(self.shape, bool)
        chosen[..., [self.names[name][1] for name in choice.among or self.tactics]] = True
        for axis, size in enumerate(self.shape):
            if places := [self.names[n][1] for n in choice.who if self.names[n][0] == axis]:
                np.moveaxis(chosen, axis, 0)[~np.isin(range(size), places)] = False
        return chosen

    def by_cell(self, array: NDArray[Any]) -> NDArray[Any]:
        """From age classes to single ages, as one row."""
        return array[self.class_of_age].ravel()

    def in_words(self, chosen: NDArray[np.bool_]) -> str:
        """Some classes, by the names that tell them from the rest."""
        axes = list(self.ages), self.sexes, self.tactics
        parts = []
        for axis, names in enumerate(axes):
            has: Any = np.moveaxis(chosen, axis, 0).reshape(len(names), -1).any(axis=1)
            listed = [name for name, is_in in zip(names, has, strict=True) if is_in]
            if len(listed) > 6:
                listed = [*listed[:6], "others"]
            if not has.all():
                parts.append(" or ".join(listed))
        return ", ".join(parts) or "all classes"
