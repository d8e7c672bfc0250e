"""Find the pairs of each kind, such as full siblings, without listing them one by one."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[np.floating[Any]]
Places = NDArray[np.int_]

UNKNOWN = -1
SAME_ANIMAL = "same animal"
MATES = "mates"
UNSURE_SIBLINGS = "siblings, other parent unknown"


@dataclass(frozen=True)
class Pairs:
    """A set of pairs is held as groups, in each of which every two members are a pair.

    So the cost of a sire's half siblings grows with their number, and not with its square. A
    group with a negative weight takes away pairs that another group has added.
    """

    members: sparse.csr_array
    """This has a row for each group, with a 1 in the column of each member."""
    weights: Array

    @classmethod
    def sharing(cls, labels: Places) -> Self:
        """Pair all those that have the same label, unless it is `UNKNOWN`."""
        known = np.flatnonzero(labels != UNKNOWN)
        _, groups, sizes = np.unique(labels[known], return_inverse=True, return_counts=True)
        members = sparse.csr_array(
            (np.ones(len(known)), (groups, known)), shape=(len(sizes), len(labels))
        )
        shared = np.flatnonzero(sizes > 1)
        return cls(members[shared], np.ones(len(shared)))

    @classmethod
    def between(cls, first: Places, second: Places, has_records: NDArray[np.bool_]) -> Self:
        """Pair each of the first animals with its second, once, if both have records."""
        ends = np.column_stack([first, second])
        ends = ends[(ends != UNKNOWN).all(axis=1)]
        ends = np.unique(ends[has_records[ends].all(axis=1)], axis=0)
        groups = np.repeat(np.arange(len(ends)), 2)
        members = sparse.csr_array(
            (np.ones(ends.size), (groups, ends.ravel())), shape=(len(ends), len(has_records))
        )
        return cls(members, np.ones(len(ends)))

    def __add__(self, other: "Pairs") -> "Pairs":
        members = sparse.vstack([self.members, other.members], format="csr")
        return Pairs(members, np.concatenate([self.weights, other.weights]))

    def __sub__(self, other: "Pairs") -> "Pairs":
        return self + other.times(-1)

    def times(self, factor: float) -> "Pairs":
        """Give the same pairs with so many times the weight."""
        return Pairs(self.members, factor * self.weights)

    @cached_property
    def _with_itself(self) -> Array:
        """Give the weight with which the groups would pair each member with itself."""
        return np.asarray(self.members.T @ self.weights)

    @cached_property
    def count(self) -> int:
        """Count the pairs."""
        partners = self.sum_over_partners(np.ones(self.members.shape[1]))
        return round(float(partners.sum()) / 2)

    def sum_over_partners(self, values: Array) -> Array:
        """Give each member the sum of the values of those that it is paired with."""
        sums = self.members.T @ (self.weights * (self.members @ values))
        return np.asarray(sums - self._with_itself * values)

    def sum_of_products(self, values: Array) -> Array:
        """For each column of values, sum the products over the pairs, taken both ways round."""
        sums = self.members @ values
        return np.asarray(self.weights @ sums**2 - self._with_itself @ values**2)

    def cross_table(self, values: sparse.csr_array) -> sparse.coo_array:
        """Give `sum_of_products` for every two columns of values."""
        sums = self.members @ values
        in_groups = sums.T @ sparse.diags_array(self.weights) @ sums
        with_itself = values.T @ sparse.diags_array(self._with_itself) @ values
        return (in_groups - with_itself).tocoo()


class Kin(NamedTuple):
    """These are the pairs of one kind, with the share of their genes that they have in common."""

    name: str
    relatedness: float
    pairs: Pairs


def find_kin(mothers: Places, fathers: Places, has_records: NDArray[np.bool_]) -> list[Kin]:
    """List the kinds of relatives, and mates, of which some pair has records of both animals.

    Siblings whose other parent is unknown count as half siblings, as they do in an animal model.
    """
    animals = np.arange(len(mothers))
    has_both = (mothers != UNKNOWN) & (fathers != UNKNOWN)

    def siblings(parents: Places, among: NDArray[np.bool_]) -> Pairs:
        return Pairs.sharing(np.where(among & has_records, parents, UNKNOWN))

    full = siblings(mothers * len(animals) + fathers, has_both)
    maternal, paternal = siblings(mothers, has_both), siblings(fathers, has_both)
    unsure = siblings(mothers, has_records) - maternal + siblings(fathers, has_records) - paternal
    grandparents = [
        np.where(parents == UNKNOWN, UNKNOWN, their_parents[parents])
        for parents in (mothers, fathers)
        for their_parents in (mothers, fathers)
    ]
    grandyoung = Pairs.between(np.tile(animals, 4), np.concatenate(grandparents), has_records)
    kinds = [
        Kin("mother and young", 0.5, Pairs.between(animals, mothers, has_records)),
        Kin("father and young", 0.5, Pairs.between(animals, fathers, has_records)),
        Kin("full siblings", 0.5, full),
        Kin("maternal half siblings", 0.25, maternal - full),
        Kin("paternal half siblings", 0.25, paternal - full),
        Kin(UNSURE_SIBLINGS, 0.25, unsure),
        Kin("grandparent and young", 0.25, grandyoung),
        Kin(MATES, 0.0, Pairs.between(mothers, fathers, has_records)),
    ]
    return [kind for kind in kinds if kind.pairs.count]


def pooled(kinds: Sequence[Kin]) -> Pairs:
    """Join the pairs of several kinds, each weighted by its relatedness."""
    first, *others = (kind.pairs.times(kind.relatedness) for kind in kinds)
    return sum(others, first)
