"""The state of all the animals of one species is kept as one narrow array for each trait."""

import operator
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from abm.engine.arrays import Rows
from abm.engine.rows import Layout, close_rows, fill_from_end, layout_of, open_rows
from abm.engine.tally import rows_where
from abm.engine.threads import PART, each
from abm.errors import InputError, PopulationLimitError

LAST_ID = 2**32 - 1
HEADROOM = 1.25
"""Columns that must grow are given this many rows for each animal."""
_LENT_ROOM = 1.5


class Limit(NamedTuple):
    """This holds the most animals that there may be, and what to name when there are more."""

    animals: int
    set_by: str


class IdSupply:
    """This hands out lifelong ids from 1, and never the same one twice."""

    def __init__(self) -> None:
        self.last = 0

    def take(self, count: int) -> int:
        """Take the next `count` ids, and give the first of them."""
        if self.last + count > LAST_ID:
            raise PopulationLimitError(
                f"more than {LAST_ID:,} animals were born in one replicate, so the ids ran out: "
                "use fewer years or a smaller population"
            )
        self.last += count
        return self.last - count + 1


class Columns:
    """This table has a row for each living animal. `columns["age"]` is a writable view.

    The last rows move into the places of the dead, so a view or a row number holds only until the
    next birth or death. The `id` column is what identifies an animal.
    """

    def __init__(
        self, traits: Mapping[str, tuple[DTypeLike, Any]], ids: IdSupply, limit: Limit
    ) -> None:
        """Make empty columns. `traits` gives each column's type and a newcomer's value."""
        self._defaults = {name: default for name, (_, default) in traits.items()}
        self._arrays: dict[str, NDArray[Any]] = {"id": np.empty(0, np.uint32)}
        self._arrays |= {name: np.empty(0, dtype) for name, (dtype, _) in traits.items()}
        self._dropped: set[str] = set()
        self._ids = ids
        self._limit = limit
        self._size = 0
        self._row_of: dict[int, int] | None = None
        self.version = 0
        """This rises whenever animals come or go."""
        self._idle: tuple[str, ...] = ()
        self._layout: Layout | None = None
        self._views: dict[str, NDArray[Any]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_layout": None, "_views": {}}  # A copy has arrays of its own.

    def __len__(self) -> int:
        return self._size

    def __getitem__(self, trait: str) -> NDArray[Any]:
        if (view := self._views.get(trait)) is not None:
            return view
        try:
            view = self._views[trait] = self._arrays[trait][: self._size]
            return view
        except KeyError:
            raise KeyError(f"no column {trait!r}; there are {', '.join(self._arrays)}") from None

    def __setitem__(self, trait: str, values: ArrayLike) -> None:
        self[trait][:] = values

    @property
    def names(self) -> tuple[str, ...]:
        """Give the names of the columns."""
        return tuple(self._arrays)

    def __contains__(self, trait: str) -> bool:
        return trait in self._arrays

    def add(self, trait: str, values: NDArray[Any]) -> None:
        """Keep one more column, which is 0 for a newcomer."""
        self._arrays[trait] = np.empty(self._arrays["id"].size, values.dtype)
        self._forget_arrays()
        self._defaults[trait] = 0
        self[trait] = values

    def leave_be(self, traits: Iterable[str]) -> None:
        """Let births and deaths skip these columns, which are not read until written anew."""
        if (names := tuple(traits)) != self._idle:
            self._idle, self._layout = names, None

    def drop(self, traits: Iterable[str]) -> None:
        """Stop keeping these columns."""
        for name in self._arrays.keys() & traits:
            del self._arrays[name], self._defaults[name]
            self._dropped.add(name)
            self._forget_arrays()

    def lend(self, traits: Iterable[str]) -> tuple[tuple[NDArray[Any], ...], int]:
        """Lend whole columns to a kernel that adds and removes rows.

        The most rows that it may use are given with them.
        """
        if self._arrays["id"].size < min(_LENT_ROOM * self._size + 32, self._limit.animals):
            self._resize(min(2 * self._size + 64, self._limit.animals))
        rows = min(self._arrays["id"].size, self._limit.animals)
        return tuple(self._arrays[name] for name in traits), rows

    def take_back(self, size: int, last_id: int) -> None:
        """Record the number of animals and the last id that a kernel left in the lent columns."""
        self._ids.last = last_id
        self._set_size(size)

    def check_room(self, count: float) -> None:
        """Raise unless `count` more animals fit under the limit."""
        if not self._size + count <= self._limit.animals:
            raise PopulationLimitError(
                f"the population would grow past the limit of {self._limit.animals:,} animals "
                f"set by {self._limit.set_by}"
            )

    def append(self, count: int, /, **traits: ArrayLike) -> slice:
        """Add `count` animals with new ids and otherwise default traits, and return their rows."""
        if (count := operator.index(count)) < 0:
            raise InputError(f"append() takes a number of animals from 0 up, not {count}")
        self.check_room(count)
        if traits and (unknown := traits.keys() - self._defaults.keys() - self._dropped):
            raise InputError(f"no column {min(unknown)!r}; there are {', '.join(self._defaults)}")
        rows = slice(self._size, self._size + count)
        first = self._ids.take(count)
        if rows.stop > self._arrays["id"].size:
            self._resize(min(int(rows.stop * HEADROOM) + 16, self._limit.animals))
        open_rows(self._laid_out(), self._arrays["id"], rows.start, rows.stop, first)
        for name, values in traits.items():
            if name in self._arrays:
                self._arrays[name][rows] = values
        self._set_size(rows.stop)
        return rows

    def remove(self, dying: ArrayLike) -> None:
        """Remove the animals for which `dying`, a boolean for each row, is true."""
        mask = np.asarray(dying)
        if mask.dtype != np.bool_ or mask.shape != (self._size,):
            raise InputError(
                f"remove() takes one True or False for each of the {self._size} animals, "
                f"not {mask.dtype} values of shape {mask.shape}"
            )
        self.remove_rows(rows_where(mask.view(np.uint8) != 0))

    def remove_rows(self, rows: Rows, beside: NDArray[Any] | None = None) -> Any:
        """Remove the given rows, which must be distinct and rising, as kernels return them.

        An array `beside` the columns loses the same rows, and is returned.
        """
        if rows.size:
            layout, size = self._laid_out(), self._size
            if size > PART:
                each(lambda column: close_rows(column, size, rows), layout[:, None], size)
            else:
                close_rows(layout, size, rows)
            if beside is not None:
                fill_from_end(beside, size, rows)
            self._set_size(size - rows.size)
        return None if beside is None else beside[: self._size]

    def remove_all(self) -> None:
        """Remove everyone, and keep the room for those to come."""
        self._set_size(0)

    def remove_one(self, row: int) -> None:
        """Remove one row, in a time that does not grow with the population."""
        row_of, ids = self._row_of, self._arrays["id"]
        if row_of is not None:
            row_of[int(ids[self._size - 1])] = row
            del row_of[int(ids[row])]
        self.remove_rows(np.array([row], np.uint32))
        self._row_of = row_of

    def find(self, animal: int, guess: int) -> int | None:
        """Give the row of the animal with this id, or `None` if it is dead. Try `guess` first."""
        if guess < self._size and self._arrays["id"][guess] == animal:
            return guess
        if self._row_of is None:
            self._row_of = dict(zip(self["id"].tolist(), range(self._size), strict=True))
        return self._row_of.get(animal)

    def restore(self, arrays: Mapping[str, NDArray[Any]]) -> None:
        """Take these arrays, one for each column, in place of the present animals."""
        size = arrays["id"].size
        self.remove_all()
        self.check_room(size)
        self._resize(size)
        for name, array in self._arrays.items():
            np.copyto(array, arrays[name].reshape(size), casting="safe")
        self._set_size(size)

    def clear(self) -> None:
        """Remove everyone and give the memory back."""
        self.remove_all()
        self._resize(0)

    def _forget_arrays(self) -> None:
        self._layout, self._views = None, {}

    def _laid_out(self) -> Layout:
        if self._layout is None:
            self._layout = layout_of(
                (array, self._defaults.get(name, 0))
                for name, array in self._arrays.items()
                if name not in self._idle
            )
        return self._layout

    def _set_size(self, size: int) -> None:
        self._size, self._row_of, self._views = size, None, {}
        self.version += 1

    def _resize(self, room: int) -> None:
        self._forget_arrays()
        for name, old in self._arrays.items():
            self._arrays[name] = np.empty(room, old.dtype)
            self._arrays[name][: self._size] = old[: self._size]
