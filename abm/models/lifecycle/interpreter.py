"""Hand a model's animals to the compiled interpreter, and give it room when it asks."""

from typing import Any

import numpy as np

from abm.engine.arrays import Floats
from abm.engine.bits import SPARE
from abm.engine.lanes import LANES
from abm.errors import InputError, PopulationLimitError
from abm.models.lifecycle import kernels_data as d
from abm.models.lifecycle.kernels import live
from abm.models.lifecycle.program import Compiled
from abm.models.lifecycle.storage import Blocks, Storage

MOST_SLOTS = 20_000
"""The most parents whose coancestry is followed at once, which takes 1.6 GB."""
_NO_CENSUS = np.empty((0, 0))
_OF_FIXED_SHAPE = "ledger", "conditions", "sky", "seen"


class Interpreter:
    """Holds the part of a run's state that is not in the animals' columns."""

    saved_attributes = ("tallies", "ledger", "conditions", "sky", "seen", "kinship")

    def __init__(self, animals: Blocks, storage: Storage, first: Compiled) -> None:
        self._animals, self._storage, program = animals, storage, first.program
        self.counts = np.zeros(program.codes.shape[1], np.int64)
        self.tallies = np.zeros(len(storage.tallies), np.int64)
        self.ledger = np.zeros((len(program.counters), d.COUNTED + 1, self.counts.size), np.int64)
        self.conditions = np.zeros((len(storage.conditions), program.capacities.size))
        self.conditions[d.ONE] = 1
        self.sky = np.zeros((program.climates.size, 2 + storage.lead))
        self.seen = np.zeros((d.ERROR + 1, len(storage.seen)))
        self.kinship = np.zeros((1, 1), np.float32)
        self._books = np.zeros(d.LUCKY + 1, np.int64)
        self._work: tuple[Any, ...] = ()
        self._work_fits: tuple[Any, ...] = ()
        self._watch(watched=True)
        self._shapes = {name: getattr(self, name).shape for name in _OF_FIXED_SHAPE}

    def check_shapes(self) -> None:
        """Refuse restored arrays that the kernels, which check no bounds, would misread."""
        for name, shape in self._shapes.items():
            if (found := getattr(self, name).shape) != shape:
                raise InputError(
                    f"the saved model does not fit this scenario: its array {name} has the shape "
                    f"{found}, and {shape} is needed"
                )
        slots = len(self.kinship)
        names = [name for name in self._storage.whole if name.endswith("slot")]
        used = max(self._animals[name].max(initial=0) for name in names)
        if self.kinship.shape != (slots, slots) or used >= slots:
            raise InputError("the saved model's coancestry does not fit its animals")

    def look_away(self, now: Compiled) -> None:
        """From now on nobody reads or changes the animals between two calls."""
        self._sort(now.program)
        if self._watched:
            self._watch(watched=False)
            self._animals.keep_only(*self._kept)

    def forget(self) -> None:
        """Be as new, for another replicate."""
        for state in (self.counts, self.tallies, self.ledger, self.sky, self.seen, self.kinship):
            state.fill(0)
        self.conditions[d.DENSITY :] = 0

    def _watch(self, *, watched: bool) -> None:
        self._watched = watched
        self._kept = self._storage.kept(watched=watched, origins=bool(self._animals.others))

    def run(
        self,
        now: Compiled,
        stream: tuple[int, int, int],
        steps: Any,
        span: range,
        census: Floats = _NO_CENSUS,
        first_new: int = 0,
    ) -> None:
        """Carry out a span of the steps, in the year of the `stream`: seed, replicate and year."""
        animals, books, ids = self._animals, self._books, self._animals._ids
        books[:] = len(animals), ids.last, first_new, 0, 0, stream[2], span.start, 0
        self._sort(now.program)
        try:
            while True:
                state: Any = (
                    animals.whole,
                    animals.real,
                    *self._kept,
                    books,
                    self.counts,
                    self.tallies,
                )
                state += self.ledger, self.conditions, self.sky, self.seen, self.kinship
                parts = now.parts[self._watched], state, self._scratch(now)
                census = census[live(parts, steps, stream[:2], span.stop, census) :]
                animals.take_back(int(books[d.SIZE]), int(books[d.LAST_ID]))
                if books[d.STEP] >= span.stop:
                    return
                self._make_room()
        finally:
            self._label(now.program)

    @property
    def year(self) -> int:
        """In which the last call ended."""
        return int(self._books[d.YEAR])

    def _sort(self, program: d.Program) -> None:
        """Put each animal in its cell, since a user may have changed it."""
        if not self._watched:
            return
        animals, options = self._animals, program.options[0]
        ages, sexes, tactics = animals["age"], animals["sex"], animals["tactic"]
        for name, end in (
            ("age", np.inf),
            ("sex", options["sexes"]),
            ("tactic", options["tactics"]),
        ):
            if len(animals) and not 0 <= animals[name].min() <= animals[name].max() < end:
                raise InputError(f"the column {name} holds a value that no animal can have")
        cells = np.minimum(ages, program.codes[d.AGE_OF, -1]) * options["sexes"] + sexes
        animals[":cell"] = cells = cells * options["tactics"] + tactics
        self.counts[:] = np.bincount(cells, minlength=self.counts.size)
        if animals.others:
            animals[":origin"] = np.arange(1, len(animals) + 1)

    def _label(self, program: d.Program) -> None:
        if self._watched:
            cells = self._animals[":cell"]
            self._animals["sex"] = program.codes[d.SEX_OF].take(cells)
            self._animals["tactic"] = program.codes[d.TACTIC_OF].take(cells)
            self._animals.follow(self._animals[":origin"])
            for name in self._storage.scratch:
                self._animals[name] = 0

    def _make_room(self) -> None:
        books = self._books
        if more := int(books[d.ROWS_NEEDED]):
            if self._animals.others:
                self._animals.follow(self._animals[":origin"])
                self._animals[":origin"] = np.arange(1, len(self._animals) + 1)
            self._animals.make_room(more)
        if (slots := int(books[d.SLOTS_NEEDED])) > MOST_SLOTS:
            raise PopulationLimitError(
                f"inbreeding can be followed among {MOST_SLOTS:,} parents, and there would be "
                f"{slots:,}: in so large a population it is slight, so leave out `inbreeding` and "
                "`pedigree`"
            )
        if slots:
            self.kinship = np.pad(
                self.kinship, (0, min(int(1.1 * slots) + 16, MOST_SLOTS) - len(self.kinship))
            )
        books[d.ROWS_NEEDED] = books[d.SLOTS_NEEDED] = books[d.LUCKY] = 0

    def _scratch(self, now: Compiled) -> tuple[Any, ...]:
        room, cells = self._animals.whole.shape[1] + 1, self.counts.size
        if self._work_fits != (fits := (room, now.most_causes)):
            self._work_fits, own = fits, room * self._storage.by_animal
            self._work = tuple(
                d.Work(
                    rows=np.empty(room + SPARE, np.uint32),
                    targets=np.empty(room + SPARE, np.uint32),
                    draws=np.zeros(room + LANES),
                    values=np.empty((max(now.most_causes + 1, 3), max(cells, own))),
                    every=np.arange(own, dtype=np.uint32),
                    cells=np.empty(cells),
                    ranges=np.empty((2, self.conditions.shape[1])),
                )
            )
        return self._work
