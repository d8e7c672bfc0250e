"""Collect the tables and lists that records point into, for one set of a scenario's parameters."""

import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from enum import Enum, auto
from typing import NamedTuple, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from abm.engine.arrays import Floats
from abm.engine.records import Record
from abm.models.lifecycle.compiling.storage import Storage
from abm.models.lifecycle.kernels import layout
from abm.models.lifecycle.kernels.records import (
    LOG_WEIGHT,
    LOGIT,
    NONE,
    PLAIN,
    Assignment,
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
from abm.models.lifecycle.tables.fields import ByClass

Made = TypeVar("Made")


class Call(NamedTuple):
    """The year calls this kernel with this record."""

    kernel: Callable[..., None]
    record: Record
    foreseen: tuple[Foreseen, ...] = ()
    """This is what choosers expect of the call."""


class Moment(Enum):
    """A variable can be given a value at these times."""

    FOUNDING = auto()
    BIRTH = auto()
    YEAR_START = auto()
    ARRIVAL = auto()
    AFTER_BIRTHS = auto()
    SEASON_END = auto()


def process_of(key: str) -> int:
    """Give the number of the stream of draws that belongs to a key."""
    return zlib.crc32(f"lifecycle: {key}".encode())


def logit(chances: ArrayLike) -> Floats:
    """Give the log odds, which are infinite at 0 and 1."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(np.divide(chances, np.subtract(1, chances))))


class Builder:
    """Each `add_` method keeps some values, and returns their place for a record to hold."""

    def __init__(self, classes: Classes, storage: Storage) -> None:
        self.classes, self.storage = classes, storage
        shape = classes.oldest + 1, *classes.shape[1:]
        self.age, self.sex, self.tactic = np.indices(shape).reshape(3, -1)
        """Those three give each cell's age, sex and tactic."""

        self.tables: list[ArrayLike] = []
        self.codes: list[ArrayLike] = self._first_codes()
        self.lists: list[float] = []
        self.terms: list[Term] = []
        self.rates: list[Rate] = []
        self.foreseen: list[Foreseen] = []

        self.assignments: dict[Moment, list[Assignment]] = defaultdict(list)
        self.traits: dict[str, TraitRecord] = {}
        self.climates: dict[str, Climate] = {}
        self.feeds: list[Feed] = []
        self.counters: list[list[Counter]] = [[] for _ in classes.seasons]
        self._made: dict[str, object] = {}

    def _first_codes(self) -> list[ArrayLike]:
        classes = self.classes
        cells, cells_of_one_age = np.arange(self.age.size), classes.shape[1] * classes.shape[2]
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

    def add_rates(self, rates: Iterable[Rate]) -> Span:
        """Keep some rates in `Program.rates`."""
        return _extend(self.rates, rates)

    def add_quotas(self, groups: Groups, numbers: Iterable[float]) -> Quotas:
        """Keep each cell's group, and each group's number."""
        return Quotas(self.add_codes(groups), self.add_list(numbers))

    def add_rate(self, key: str, season: int, by_cell: ArrayLike, link: int) -> Rate:
        """Keep a rate that has no effects. The `key` names its draws."""
        stated = np.asarray(by_cell, float)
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
            sums = np.cumsum([chance for _, chance in possible])
            entries = []
            for (outcome, _), reach in zip(possible, sums, strict=True):
                entries += [reach / sums[-1], outcome]
            spans.append(self.add_list(entries))
        starts, stops = np.array(spans)[groups].T
        is_varied = bool((stops - starts > 2).any())
        return Outcomes(self.add_codes(starts), self.add_codes(stops), is_varied)

    def span_of(self, moment: Moment) -> Span:
        """Say where a moment's assignments lie, once all the variables have been compiled."""
        start = sum(len(self.assignments[each]) for each in Moment if each.value < moment.value)
        return Span(start, start + len(self.assignments[moment]))


def _extend(kept: list[Made], more: Iterable[Made]) -> Span:
    start = len(kept)
    kept.extend(more)
    return Span(start, len(kept))
