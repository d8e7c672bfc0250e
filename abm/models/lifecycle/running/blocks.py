"""Keep the animals' columns as the rows of three arrays, so that one kernel serves any number."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from abm.engine.arrays import Counts
from abm.engine.columns import Columns, IdSupply, Limit
from abm.engine.lanes import LANES, aligned_zeros, whole_lanes
from abm.errors import InputError
from abm.models.lifecycle.compiling.storage import Storage
from abm.models.lifecycle.variables.states import mirror_of


class Blocks(Columns):
    """The kernels know these columns as `Herd.whole`, `Herd.real` and `Herd.states`."""

    def __init__(
        self, traits: Mapping[str, Any], ids: IdSupply, limit: Limit, storage: Storage
    ) -> None:
        whole = {name: (np.uint32, 0) for name in storage.whole if name != "id"}
        real = dict.fromkeys(storage.real, (np.float32, 0))
        own = whole | real | dict.fromkeys(storage.states, (np.float64, 0))
        super().__init__({**own, **traits}, ids, limit)
        self._storage = storage
        self.others = [name for name in traits if name not in own]
        """These are the columns of a user's own agent class, which the kernels do not move."""
        self._resize(0)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Make a copy's columns rows of its own three arrays again."""
        vars(self).update(state)
        self._resize(self.whole.shape[1])

    @property
    def last_id(self) -> int:
        """Give the last id that was handed out."""
        return self._ids.last

    def keep_only(self, whole: Counts, real: Counts) -> None:
        """Say that no other rows will be read, so that growth need not touch their memory."""
        idle = [name for name, row in self._storage.whole.items() if row not in whole]
        idle += [name for name, row in self._storage.real.items() if row not in real]
        self.leave_be(idle)

    def make_room(self, more: int) -> None:
        """Make room for so many more animals, with some to spare."""
        self.check_room(more)
        self._ids.last = self._ids.take(more) - 1  # This refuses more ids than there are.
        self._resize(min(int(1.3 * (self._size + more)) + 64, self._limit.animals))

    def show_users_columns(self) -> None:
        """Copy those of a user's own columns that the scenario reads to where the kernels can."""
        for name in self.others:
            if mirror_of(name) in self._storage.states:
                if not np.isfinite(self[name]).all():
                    raise InputError(f"the column {name} holds a value that is not finite")
                self[mirror_of(name)] = self[name]

    def mark_origins(self) -> None:
        """Note each animal's row, counted from 1, so that a user's own columns can follow it."""
        if self.others:
            self[":origin"] = np.arange(1, len(self) + 1)

    def follow_origins(self) -> None:
        """Put a user's own columns in step with the rest. A newcomer has the origin 0."""
        for name in self.others:
            origins, column = self[":origin"].astype(np.int64), self._arrays[name]
            column[: len(self)] = np.where(origins, column[origins - 1], self._defaults[name])

    def _resize(self, room: int) -> None:
        self._forget_arrays()
        whole = self._storage.whole
        rows = max(self._storage.alleles.stop, 1 + max(whole.values()))
        self.whole = np.zeros((rows, room), np.uint32)
        self.states = aligned_zeros(len(self._storage.states), whole_lanes(room) + LANES)
        self.real = np.zeros((len(self._storage.real) + 1, room), np.float32)
        for name, old in self._arrays.items():
            if name in whole:
                new = self.whole[whole[name]].view(old.dtype)
            elif name in self._storage.states:
                new = self.states[self._storage.states[name], :room]
            elif name in self._storage.real:
                new = self.real[self._storage.real[name]]
            else:
                new = np.zeros(room, old.dtype)
            if name not in self._idle:
                new[: self._size] = old[: self._size]
            self._arrays[name] = new
