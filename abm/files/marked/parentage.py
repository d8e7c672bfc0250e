"""Read who is whose parent, from a table in which an animal may have many rows."""

import graphlib
import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.errors import InputError
from abm.files.herds.pedigrees import UNKNOWN
from abm.files.tables.cells import is_missing, label_key
from abm.files.tables.table import Table
from abm.text import first_few

PARENTS = {
    "mother": ("mother", "dam", "mother_id", "dam_id"),
    "father": ("father", "sire", "father_id", "sire_id"),
}
_UNKNOWN_WORDS = re.compile(r"unk|unkn|unknown|notknown|missing|\?+|\*")
_NO_PARENT = re.compile(r"0+|-1")
_MOST_SHOWN = 5


class Parentage(NamedTuple):
    """This holds every animal that has a row or is a parent, in the order of their ids."""

    ids: list[str]
    mothers: NDArray[np.int_]
    fathers: NDArray[np.int_]
    """Mothers and fathers are given by their places among the ids, or as `UNKNOWN`."""


def is_unknown(cell: str) -> bool:
    """Say whether a cell is missing, or has a word such as "unknown"."""
    return is_missing(cell) or bool(_UNKNOWN_WORDS.fullmatch(label_key(cell)))


def without_decimals(cell: str) -> str:
    """Write 12.0 as 12, since a program may do either to a whole number. 007 stays as it is."""
    whole = re.fullmatch(r"(-?\d+)[.,]0{1,2}", cell)
    return whole[1] if whole else cell


def read_parentage(table: Table, ids: list[str], sexes: dict[str, str]) -> Parentage:
    """Read the parents of the animals with these ids, of which each row has one.

    A parent need be given in only one of an animal's rows, and need have no row itself.
    """
    spellings = _by_likeness(set(ids))
    mothers, fathers = (_parents(table, role, ids, spellings) for role in PARENTS)
    _check_sexes(table, set(mothers.values()), set(fathers.values()), sexes)
    _check_for_loops(table, mothers, fathers)
    animals = sorted({*ids, *mothers.values(), *fathers.values()})
    if alike := [names for names in _by_likeness(set(animals)).values() if len(names) > 1]:
        shown = first_few([" and ".join(names) for names in alike], _MOST_SHOWN)
        table.note(f"these ids look alike, but are read as different animals: {shown}")
    places = {animal: place for place, animal in enumerate(animals)}

    def places_of(parents: dict[str, str]) -> NDArray[np.int_]:
        return np.array([places[parents[each]] if each in parents else UNKNOWN for each in animals])

    return Parentage(animals, places_of(mothers), places_of(fathers))


def _likeness(animal: str) -> str:
    """Give a key that is the same whatever an id's letter case, spaces and leading zeros."""
    return label_key(animal).lstrip("0")


def _by_likeness(ids: set[str]) -> dict[str, list[str]]:
    spellings = defaultdict(list)
    for animal in sorted(ids):
        spellings[_likeness(animal)].append(animal)
    return dict(spellings)


def _parents(
    table: Table, role: str, ids: list[str], spellings: dict[str, list[str]]
) -> dict[str, str]:
    """Give the mother, or the father, of each animal that has a known one."""
    if not (column := table.first_of(PARENTS[role])):
        return {}
    cells = table.text(column)
    named = _named_parents(table, role, set(cells), spellings)
    parents: dict[str, str] = {}
    first_lines: dict[str, int] = {}
    for line, animal, cell in zip(table.lines, ids, cells, strict=True):
        if cell not in named:
            continue
        first_lines.setdefault(animal, line)
        if parents.setdefault(animal, named[cell]) != named[cell]:
            raise table.fault(
                line,
                f"{animal} has two {role}s: {named[cell]} here, and {parents[animal]} on line "
                f"{first_lines[animal]}",
            )
    return parents


def _named_parents(
    table: Table, role: str, cells: set[str], spellings: dict[str, list[str]]
) -> dict[str, str]:
    """Give the id that each cell names, leaving out the cells that stand for an unknown parent."""
    named, respelt, codes = {}, [], []
    for cell in sorted(cells):
        parent = without_decimals(cell)
        alike = spellings.get(_likeness(parent), [])
        if is_unknown(parent) or _NO_PARENT.fullmatch(parent):
            if not is_missing(parent):
                codes.append(cell)
        elif len(alike) == 1 and alike != [parent]:
            named[cell] = alike[0]
            respelt.append(f"{parent} is {alike[0]}")
        else:
            named[cell] = parent
    if codes:
        table.note(f"a {role} written as {' or '.join(codes[:_MOST_SHOWN])} is read as unknown")
    if respelt:
        table.note(
            f"{role}s are matched to ids whatever their letter case, spaces and leading zeros: "
            f"{first_few(respelt, _MOST_SHOWN)}"
        )
    return named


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
