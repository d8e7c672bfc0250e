"""Read who is whose parent, from a table in which an animal may have many rows."""

import graphlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.errors import InputError
from abm.files.herds.ids import DAM, SIRE, note_lookalikes, parents_under
from abm.files.herds.pedigrees import UNKNOWN
from abm.files.tables.table import Table
from abm.text import first_few

PARENTS = {"mother": ("mother", *DAM), "father": ("father", *SIRE)}
_MOST_SHOWN = 5


class Parentage(NamedTuple):
    """This holds every animal that has a row or is a parent, in the order of their ids."""

    ids: list[str]
    mothers: NDArray[np.int_]
    fathers: NDArray[np.int_]
    """Mothers and fathers are given by their places among the ids, or as `UNKNOWN`."""


def read_parentage(table: Table, ids: list[str], sexes: dict[str, str]) -> Parentage:
    """Read the parents of the animals with these ids, of which each row has one.

    A parent need be given in only one of an animal's rows, and need have no row itself.
    """
    mothers, fathers = (_parents(table, role, ids) for role in PARENTS)
    _check_sexes(table, set(mothers.values()), set(fathers.values()), sexes)
    _check_for_loops(table, mothers, fathers)
    animals = sorted({*ids, *mothers.values(), *fathers.values()})
    note_lookalikes(table, animals)
    places = {animal: place for place, animal in enumerate(animals)}

    def places_of(parents: dict[str, str]) -> NDArray[np.int_]:
        return np.array([places[parents[each]] if each in parents else UNKNOWN for each in animals])

    return Parentage(animals, places_of(mothers), places_of(fathers))


def _parents(table: Table, role: str, ids: list[str]) -> dict[str, str]:
    """Give the mother, or the father, of each animal that has a known one."""
    if not (column := table.first_of(PARENTS[role])):
        return {}
    named = parents_under(table, column, role, ids)
    parents: dict[str, str] = {}
    first_lines: dict[str, int] = {}
    for line, animal, parent in zip(table.lines, ids, named, strict=True):
        if not parent:
            continue
        first_lines.setdefault(animal, line)
        if parents.setdefault(animal, parent) != parent:
            raise table.fault(
                line,
                f"{animal} has two {role}s: {parent} here, and {parents[animal]} on line "
                f"{first_lines[animal]}",
            )
    return parents


def _check_sexes(table: Table, mothers: set[str], fathers: set[str], sexes: dict[str, str]) -> None:
    if both := sorted(mothers & fathers):
        raise InputError(
            f"{table.path}: {first_few(both, _MOST_SHOWN)} cannot be both a mother and a father. "
            "Give each animal its own id, and leave an unknown parent blank"
        )
    for role, parents, wrong_sex in (("mother", mothers, "male"), ("father", fathers, "female")):
        if wrong := sorted(parent for parent in parents if sexes.get(parent) == wrong_sex):
            raise InputError(f"{table.path}: {wrong[0]} is {wrong_sex}, but is named as a {role}")


def _check_for_loops(table: Table, mothers: dict[str, str], fathers: dict[str, str]) -> None:
    sorter: graphlib.TopologicalSorter[str] = graphlib.TopologicalSorter()
    for animal, parent in [*mothers.items(), *fathers.items()]:
        sorter.add(animal, parent)
    try:
        sorter.prepare()
    except graphlib.CycleError as error:
        loop = error.args[1]
        raise InputError(
            f"{table.path}: the pedigree has a loop, in which {loop[0]} is its own ancestor: "
            f"{' > '.join(loop[:12])}"
        ) from None
