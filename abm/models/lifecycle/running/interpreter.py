"""Hand a model's animals to the compiled loop, and give it room when it asks."""

from collections.abc import Mapping
from typing import ClassVar

import numpy as np

from abm.engine.arrays import Floats
from abm.engine.bits import SPARE
from abm.engine.lanes import LANES, aligned_zeros, whole_lanes
from abm.errors import FormulaError, InputError, PopulationLimitError
from abm.models.lifecycle.compiling.storage import WHOLE_ROWS, Need, Storage
from abm.models.lifecycle.kernels import layout
from abm.models.lifecycle.kernels.instructions import BATCH
from abm.models.lifecycle.kernels.layout import Herd, Sightings, Work
from abm.models.lifecycle.kernels.loop import Arrays, live
from abm.models.lifecycle.running.blocks import Blocks
from abm.models.lifecycle.running.compiled import Compiled
from abm.models.lifecycle.running.faults import explain_fault
from abm.models.lifecycle.running.linking import Calls
from abm.models.lifecycle.running.overwriting import Guard
from abm.models.lifecycle.variables.memories import MARKED

MOST_SLOTS = 20_000
"""The coancestry of so many parents is followed at once, which takes 1.6 GB."""
_NO_CENSUS = np.empty((0, 0))


class Interpreter:
    """This holds the part of a run's state that is not in the animals' columns.

    Its arrays are described in `Herd`.
    """

    saved_attributes: ClassVar[dict[str, str]] = {
        "tallies": "year_totals",
        "ledger": "totals_by_cell",
        "conditions": "conditions",
        "sky": "weather",
        "seen": "survey_results",
        "kinship": "kinship",
    }
    """Saved models hold the arrays under these keys."""

    def __init__(
        self, animals: Blocks, storage: Storage, first: Compiled, refused: dict[str, str]
    ) -> None:
        self._animals, self._storage = animals, storage
        self.guard = Guard(animals, refused)
        self.has_marks = MARKED.name in storage.real
        seasons, cells = len(first.program.counters), first.program.codes.shape[1]
        self.counts = np.zeros(cells, np.int64)
        self.year_totals = np.zeros(len(storage.year_totals), np.int64)
        self.totals_by_cell = np.zeros((seasons, layout.COUNTED + 1, cells), np.int64)
        self.conditions = np.zeros((len(storage.conditions), first.program.capacities.size))
        self.conditions[layout.ONE] = 1
        self.weather = np.zeros(
            (len(storage.weather), layout.PRESENT + storage.years_of_past_weather)
        )
        self.survey_results = np.zeros((layout.ERROR + 1, len(storage.survey_results)))
        self.kinship = np.zeros((1, 1), np.float32)
        self._cursor = np.zeros(layout.CURSOR_SIZE, np.int64)
        self._sightings = np.empty((0, layout.SIGHTING_SIZE), np.uint32)
        self._work: Arrays = ()
        self._work_fits: tuple[int, int, Mapping[str, int]] = 0, 0, {}
        self._watch(watched=True)
        self._forms = self._forms_now()

    @property
    def year(self) -> int:
        """Give the year in which the last run ended."""
        return int(self._cursor[layout.YEAR])

    @property
    def sightings(self) -> Sightings:
        """Give the markings and sightings of the last run, which the next one overwrites."""
        return self._sightings[: self._cursor[layout.SIGHTINGS]]

    def check_restored(self) -> None:
        """Refuse restored arrays that the kernels, which check no bounds, would misread."""
        for name, found in self._forms_now().items():
            if found != self._forms[name]:
                raise InputError(
                    f"the saved model does not fit this scenario: its array {name} has {found}, "
                    f"and needs {self._forms[name]}"
                )
        self.guard.remember()
        slots = len(self.kinship)
        names = [name for name in WHOLE_ROWS if name.endswith("slot")]
        used = max(self._animals[name].max(initial=0) for name in names)
        if (
            self.kinship.shape != (slots, slots)
            or self.kinship.dtype != np.float32
            or used >= slots
        ):
            raise InputError("the saved model's coancestry does not fit its animals")

    def census_only(self, now: Compiled) -> None:
        """Take it that from now on nobody reads or changes the animals between two runs."""
        if self._watched:
            self._put_into_cells(now)
            self._watch(watched=False)
            self._animals.keep_only(*self._kept)

    def forget(self) -> None:
        """Be as new, for another replicate."""
        for totals in (self.counts, self.year_totals, self.totals_by_cell):
            totals.fill(0)
        for state in (self.weather, self.survey_results, self.kinship):
            state.fill(0)
        self.conditions[layout.DENSITY :] = 0

    def run(
        self,
        now: Compiled,
        stream: tuple[int, int, int],
        calls: Calls,
        span: range,
        census: Floats = _NO_CENSUS,
        first_new: int = 0,
    ) -> None:
        """Make a span of some calls. The `stream` is the seed, the replicate and the year."""
        animals, cursor = self._animals, self._cursor
        cursor.fill(0)
        cursor[layout.SIZE], cursor[layout.LAST_ID] = len(animals), animals.last_id
        cursor[layout.YEAR], cursor[layout.CALL] = stream[2], span.start
        cursor[layout.FIRST_NEW] = first_new
        if self._watched:
            self.guard.check()
            self._put_into_cells(now)
        try:
            while True:
                arrays = now.arrays[self._watched], self._herd(census), self._scratch(now)
                live(arrays, calls.linked, stream[:2], span.stop)
                animals.take_back(int(cursor[layout.SIZE]), int(cursor[layout.LAST_ID]))
                if cursor[layout.CALL] >= span.stop:
                    return
                self._make_room()
        except FloatingPointError:
            animals.take_back(int(cursor[layout.SIZE]), int(cursor[layout.LAST_ID]))
            herd, work = Herd(*self._herd(census)), Work(*self._work)
            words = explain_fault(now.watches, now.cycle, self._storage, herd, work)
            raise FormulaError(f"replicate {stream[1]}, year {self.year + 1}: {words}") from None
        finally:
            if self._watched:
                self._read_from_cells(now)
                self.guard.remember()

    def _forms_now(self) -> dict[str, str]:
        arrays = {
            "year_totals": self.year_totals,
            "totals_by_cell": self.totals_by_cell,
            "conditions": self.conditions,
            "weather": self.weather,
            "survey_results": self.survey_results,
        }
        return {name: f"{array.dtype} in the shape {array.shape}" for name, array in arrays.items()}

    def _watch(self, *, watched: bool) -> None:
        self._watched = watched
        self._kept = self._storage.kept(watched=watched, origins=bool(self._animals.others))

    def _herd(self, census: Floats) -> Arrays:
        """Give the fields of `Herd` as a plain tuple, which is quicker to make and to hand over."""
        return (
            self._animals.whole,
            self._animals.real,
            self._animals.states,
            self._kept[0],
            self._kept[1],
            self._cursor,
            self.counts,
            self.year_totals,
            self.totals_by_cell,
            self.conditions,
            self.weather,
            self.survey_results,
            self.kinship,
            census,
            self._sightings,
        )

    def _put_into_cells(self, now: Compiled) -> None:
        """Put each animal in its cell, since a user may have changed any column that says which."""
        animals, classes = self._animals, now.classes
        _, sexes, label_sets, tactics = classes.shape
        ends = {"age": np.inf, "sex": sexes, "tactic": tactics}
        ends |= {name: len(labels) for name, labels in classes.labels.items()}
        for name, end in ends.items():
            if len(animals) and not 0 <= animals[name].min() <= animals[name].max() < end:
                raise InputError(f"the column {name} holds a value that no animal can have")
        for name in self._storage.states:
            if not np.isfinite(animals[name]).all():
                raise InputError(f"the column {name} holds a value that is not finite")
        sets = classes.sets_of({name: animals[name] for name in classes.labels})
        ages = np.minimum(animals["age"], classes.oldest)
        cells = ((ages * sexes + animals["sex"]) * label_sets + sets) * tactics + animals["tactic"]
        animals[":cell"] = cells
        self.counts[:] = np.bincount(cells, minlength=self.counts.size)
        animals.show_users_columns()
        animals.mark_origins()

    def _read_from_cells(self, now: Compiled) -> None:
        """Bring up to date the columns that the kernels do not keep."""
        animals, codes = self._animals, now.program.codes
        animals["sex"] = codes[layout.SEX_OF].take(animals[":cell"])
        animals["tactic"] = codes[layout.TACTIC_OF].take(animals[":cell"])
        for name, labels in now.classes.label_in_set.items():
            animals[name] = labels[codes[layout.LABELS_OF]].take(animals[":cell"])
        animals.follow_origins()
        for name in self._storage.scratch:
            animals[name] = 0

    def _make_room(self) -> None:
        cursor = self._cursor
        if more := int(cursor[layout.ROWS_NEEDED]):
            self._animals.follow_origins()
            self._animals.mark_origins()
            self._animals.make_room(more)
        if (slots := int(cursor[layout.SLOTS_NEEDED])) > MOST_SLOTS:
            raise PopulationLimitError(
                f"inbreeding can be followed among {MOST_SLOTS:,} parents, and there would be "
                f"{slots:,}: in so large a population it is slight, so leave out `inbreeding` and "
                "`pedigree`"
            )
        if slots:
            size = min(int(1.1 * slots) + 16, MOST_SLOTS)
            self.kinship = np.pad(self.kinship, (0, size - len(self.kinship)))
        if rows := int(cursor[layout.SIGHTINGS_NEEDED]):
            noted = self.sightings
            self._sightings = np.empty((2 * rows, layout.SIGHTING_SIZE), np.uint32)
            self._sightings[: len(noted)] = noted
            cursor[layout.SIGHTINGS_NEEDED] = 0
        cursor[[layout.ROWS_NEEDED, layout.SLOTS_NEEDED, layout.ROWS_WITH_BITS]] = 0

    def _scratch(self, now: Compiled) -> Arrays:
        room = self._animals.whole.shape[1] + 1
        if self._work_fits != (room, now.most_causes, now.most_rows):
            work = self._new_work(room, now)
            if self._work and self._work_fits[2] == now.most_rows:
                # A step that asked for room is called again, but the formulas before it are not.
                old = Work(*self._work)
                size = min(old.by_animal.shape[1], len(self._animals))
                work.by_animal[:, :size] = old.by_animal[:, :size]
                work.by_cell[:] = old.by_cell
            self._work, self._work_fits = tuple(work), (room, now.most_causes, now.most_rows)
        return self._work

    def _new_work(self, room: int, now: Compiled) -> Work:
        cells, ranges, rows = self.counts.size, self.conditions.shape[1], now.most_rows
        by_animal = room if Need.RATES_BY_ANIMAL in self._storage.needs else 0
        return Work(
            rows=np.empty(room + SPARE, np.uint32),
            targets=np.empty(room + SPARE, np.uint32),
            draws=np.zeros(room + LANES),
            values=np.empty((max(now.most_causes + 1, 3), max(cells, by_animal))),
            every_row=np.arange(by_animal, dtype=np.uint32),
            cells=np.empty(cells),
            ranges=np.empty((2, ranges)),
            registers=aligned_zeros(rows.get("registers", 0), BATCH),
            by_animal=aligned_zeros(rows.get("by_animal", 0), whole_lanes(room)),
            by_cell=np.empty((rows.get("by_cell", 0), cells)),
            sums=np.empty((rows.get("sums", 0), ranges)),
        )
