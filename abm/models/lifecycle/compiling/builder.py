"""Collect the tables and lists that records point into, for one set of a scenario's parameters."""

import math
import zlib
from collections import Counter as Tally
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from enum import Enum, auto
from itertools import accumulate
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from abm.engine.arrays import Floats
from abm.engine.records import Record
from abm.models.lifecycle.compiling.expressions import Expression
from abm.models.lifecycle.compiling.storage import Storage
from abm.models.lifecycle.kernels import layout
from abm.models.lifecycle.kernels.instructions import Instruction, Stage
from abm.models.lifecycle.kernels.records import (
    LOG_WEIGHT,
    LOGIT,
    NONE,
    PLAIN,
    Climate,
    Counter,
    Feed,
    Foreseen,
    Outcomes,
    Quotas,
    Rate,
    Span,
    Term,
    TraitRecord,
)
from abm.models.lifecycle.tables.classes import NOBODY, Classes, Groups
from abm.models.lifecycle.tables.fields import ByClass, Formulas
from abm.scenario.memo import Memo

Made = TypeVar("Made")


class Call(NamedTuple):
    """The year calls this kernel with this record."""

    kernel: Callable[..., None]
    record: Record
    foreseen: tuple[Foreseen, ...] = ()
    """This is what choosers expect of the call."""


class Moment(Enum):
    """A variable can be given a value at these times."""

    RUN_START = auto()
    FOUNDING = auto()
    BIRTH = auto()
    YEAR_START = auto()
    ARRIVAL = auto()
    AFTER_BIRTHS = auto()
    SEASON_END = auto()
    REDRAWING = auto()
    """This comes before each event of the homogeneous twin."""
    CENSUS = auto()


class Assignment(NamedTuple):
    """A variable is given the value of a number, a formula or a table of them."""

    name: str
    key: str
    table: Formulas
    is_mothers: bool


class Watch(NamedTuple):
    """This is what the message needs, if a formula's result is out of bounds."""

    checked: Expression
    season: int
    rows: dict[Expression, int]
    """The formula's sums are in these rows of `Work.sums`."""


def process_of(key: str) -> int:
    """Give the number of the stream of draws that belongs to a key."""
    return zlib.crc32(f"lifecycle: {key}".encode())


def logit(chances: ArrayLike) -> Floats:
    """Give the log odds, which are infinite at 0 and 1."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.divide(chances, np.subtract(1, chances))))


class Builder:
    """Each `add_` method keeps some values, and returns their place for a record to hold."""

    def __init__(self, classes: Classes, storage: Storage, memo: Memo) -> None:
        self.classes, self.storage = classes, storage
        shape = classes.oldest + 1, *classes.shape[1:]
        cells = memo.get("cells", lambda: tuple(np.indices(shape).reshape(4, -1)))
        self.age, self.sex, self.label_set, self.tactic = cells
        """Those four give each cell's age, sex, set of labels and tactic."""

        self.tables: list[ArrayLike] = []
        self.codes: list[Any] = list(memo.get("first codes", self._first_codes))
        self.lists: list[float] = []
        self.terms: list[Term] = []
        self.rates: list[Rate] = []
        self.foreseen: list[Foreseen] = []

        self.instructions: list[Instruction] = []
        self.stages: list[Stage] = []
        self.watches: dict[int, Watch] = {}
        """They go by their checks' places in `lists`."""
        self.preparations: list[Call] = []
        """These calls work out the formulas of the step that is being compiled."""
        self.most_rows = Tally[str]()
        """For each array of `Work` that formulas use, this has the most rows that a step needs."""
        self._rows_taken = Tally[str]()

        self.assignments: dict[Moment, list[Assignment]] = defaultdict(list)
        self.calls: dict[Moment, list[Call]] = defaultdict(list)
        self.traits: dict[str, TraitRecord] = {}
        self.climates: dict[str, Climate] = {}
        self.feeds: list[Feed] = []
        self.counters: list[list[Counter]] = [[] for _ in classes.seasons]
        self._made: dict[str, object] = {}

    def _first_codes(self) -> list[ArrayLike]:
        classes = self.classes
        cells, cells_of_one_age = np.arange(self.age.size), math.prod(classes.shape[1:])
        age_class = classes.class_of_age[self.age]
        after_the_oldest = NONE if classes.max_age else cells
        # Age 0 stands apart from the rest of its class, since it does not breed.
        first_age = np.maximum(np.array(list(classes.ages.values()))[age_class], self.age > 0)
        rows = {
            layout.AGE_OF: self.age,
            layout.SEX_OF: self.sex,
            layout.TACTIC_OF: self.tactic,
            layout.CLASS_OF: age_class,
            layout.SEX_AND_CLASS_OF: self.sex * len(classes.ages) + age_class,
            layout.LABELS_OF: self.label_set,
            layout.OLDER: np.where(
                self.age < classes.oldest, cells + cells_of_one_age, after_the_oldest
            ),
            layout.LIKE: cells - (self.age - first_age) * cells_of_one_age,
        }
        return [*(rows[row] for row in range(layout.RANGES)), *classes.where[:, self.tactic]]

    def numbers(self, table: ByClass | None, season: int, absent: float = 0.0) -> Floats:
        """Give each cell its number from a table. Those that it leaves out have `absent`."""
        return self.classes.by_cell(self.classes.numbers(table, "", season, absent))

    def groups(self, table: ByClass, season: int) -> tuple[Groups, Floats]:
        """Give each cell the place of its number among a table's, or `NOBODY`; and the numbers."""
        groups, numbers = self.classes.groups(table, "", season)
        return self.classes.by_cell(groups), np.array(numbers, float)

    def newcomers(self, table: ByClass, season: int) -> tuple[Groups, Floats]:
        """Give the same for the numbers of a start or a release, which have the first labels."""
        groups, numbers = self.classes.newcomers(table, "", season)
        return self.classes.by_cell(groups), np.array(numbers, float)

    def ranges(self, season: int) -> Groups:
        """Give the range of each cell in a season."""
        return np.asarray(self.codes[layout.RANGES + season])

    def year_total(self, column: str) -> int:
        """Give the place in `Herd.year_totals` of a census column."""
        return self.storage.year_totals[column]

    def once(self, key: str, make: Callable[[], Made]) -> Made:
        """Make something that several steps share, or give that which was made before."""
        if key not in self._made:
            self._made[key] = make()
        return cast(Made, self._made[key])

    def add_table(self, by_cell: ArrayLike) -> int:
        """Keep a number for each cell, as a row of `Program.tables`."""
        self.tables.append(by_cell)
        return len(self.tables) - 1

    def add_codes(self, by_cell: ArrayLike) -> int:
        """Keep a whole number for each cell, as a row of `Program.codes`."""
        self.codes.append(by_cell)
        return len(self.codes) - 1

    def add_list(self, numbers: Iterable[float]) -> Span:
        """Keep some numbers in `Program.lists`."""
        return _extend(self.lists, numbers)

    def add_terms(self, terms: Iterable[Term]) -> Span:
        """Keep some terms in `Program.terms`."""
        return _extend(self.terms, terms)

    def add_instructions(self, instructions: Iterable[Instruction]) -> Span:
        """Keep some instructions in `Program.instructions`."""
        return _extend(self.instructions, instructions)

    def add_rates(self, rates: Iterable[Rate]) -> Span:
        """Keep some rates in `Program.rates`."""
        return _extend(self.rates, rates)

    def add_quotas(self, groups: Groups, numbers: Iterable[float]) -> Quotas:
        """Keep each cell's group, and each group's number."""
        return Quotas(self.add_codes(groups), self.add_list(numbers))

    def add_rate(self, key: str, season: int, by_cell: ArrayLike, link: int) -> Rate:
        """Keep a rate that has no effects. The `key` names its draws."""
        stated = np.full(self.age.size, by_cell, float)
        if link == PLAIN:
            linked = stated
        elif link == LOGIT:
            linked = logit(stated)
        else:
            with np.errstate(divide="ignore"):
                linked = np.log(stated)
        return Rate(
            process=process_of(key),
            byte=self.storage.draw_bytes.get(key, NONE),
            ranges=layout.RANGES + season,
            link=link,
            stated=self.add_table(stated),
            linked=self.add_table(linked),
        )

    def add_even_risk(self, key: str, season: int, groups: Groups) -> Rate:
        """Keep the risk under which `cull` takes any animal of a group as soon as any other."""
        return self.add_rate(key, season, groups != NOBODY, LOG_WEIGHT)

    def add_outcomes(
        self, groups: Groups, chances: Sequence[Sequence[tuple[int, float]]]
    ) -> Outcomes:
        """Keep each group's outcomes with their chances. The last are for `NOBODY`."""
        spans = []
        for own in chances:
            possible = [(outcome, chance) for outcome, chance in own if chance > 0]
            sums = list(accumulate(chance for _, chance in possible))
            entries = []
            for (outcome, _), reach in zip(possible, sums, strict=True):
                entries += [reach / sums[-1], outcome]
            spans.append(self.add_list(entries))
        starts, stops = np.array(spans)[groups].T
        is_varied = bool((stops - starts > 2).any())
        return Outcomes(self.add_codes(starts), self.add_codes(stops), is_varied)

    def take_row(self, array: str) -> int:
        """Give the step that is being compiled a row of its own, in an array of `Work`."""
        self._rows_taken[array] += 1
        self.most_rows[array] = max(self.most_rows[array], self._rows_taken[array])
        return self._rows_taken[array] - 1

    def take_preparations(self) -> list[Call]:
        """Give the calls that must come before the step's own, and free its rows for the next."""
        calls, self.preparations = self.preparations, []
        self._rows_taken.clear()
        return calls


def _extend(kept: list[Made], more: Iterable[Made]) -> Span:
    start = len(kept)
    kept.extend(more)
    return Span(start, len(kept))
