"""Read a studbook, and work out its inbreeding by the tabular method."""

import graphlib
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from abm.errors import InputError
from abm.files.herds.families import name_by_family, plink_table
from abm.files.herds.ids import (
    DAM,
    SIRE,
    WILD_AS_A_NAME,
    is_no_animal,
    likeness,
    note_lookalikes,
    parents_under,
    without_decimals,
)
from abm.files.tables.cells import is_missing
from abm.files.tables.reading import AS_USUAL, Reading
from abm.files.tables.table import Table
from abm.text import first_few

MOST_RELATED = 20_000
UNKNOWN = -1
_MOST_BYTES = 50_000_000
_MOST_IN_DOUBLE_PRECISION = 5000
_ID = (
    "id", "animal", "individual", "studbook", "stud_id", "animal_id", "studbook_id", "studbook_no",
    "studbook_number", "individual_id", "indiv", "ind", "iid", "progeny", "offspring",
)  # fmt: skip
_PAIRS = (
    ("mat", "pat"), ("mid", "pid"), ("mid", "fid"), ("cow", "bull"), ("ewe", "ram"),
    ("doe", "buck"), ("mare", "stallion"), ("parent2", "parent1"), ("par2", "par1"),
)  # fmt: skip
"""These name the dam and the sire only where both are there, and no usual name is."""
_EVENT = ("event", "event_type", "transaction", "transaction_type")
_IF_A_CODE = "If that stands for an unknown parent, give it to --missing or founders.missing"
_SEXES = {"f": "female", "m": "male"}


class Pedigree(NamedTuple):
    """A pedigree holds the file's animals in its order, and then any parents that have no row."""

    ids: list[str]
    dams: Any
    sires: Any
    """Dams and sires are given by their places among the ids, or as `UNKNOWN`."""
    order: list[int]
    """Parents come before their young."""
    listed: int

    def coancestry(self, wanted: Any) -> Any:
        """Give the matrix of coancestry between the animals at these places."""
        kinship, slots = self._tabulated(wanted)
        return kinship[np.ix_(slots[wanted], slots[wanted])]

    def inbreeding(self) -> Any:
        """Give each animal's inbreeding coefficient F, which is the coancestry of its parents."""
        kinship, slots = self._tabulated([])
        return kinship[slots[self.dams], slots[self.sires]].astype(float)

    def _tabulated(self, wanted: Any) -> tuple[Any, Any]:
        """Give the table of coancestry, and each animal's slot in it.

        Only parents and the `wanted` get a slot. Slot 0 stands for an unknown animal.
        """
        needed = {*self.dams.tolist(), *self.sires.tolist(), *wanted}
        order = [animal for animal in self.order if animal in needed]
        if len(order) > MOST_RELATED:
            raise InputError(
                f"the pedigree has {len(order):,} parents and living animals, and the limit "
                f"is {MOST_RELATED:,}"
            )
        slots = np.zeros(len(self.ids) + 1, int)
        slots[order] = range(1, len(order) + 1)
        precision = np.float32 if len(order) > _MOST_IN_DOUBLE_PRECISION else float
        kinship = np.zeros((len(order) + 1, len(order) + 1), precision)
        for own, animal in enumerate(order, 1):
            dam, sire = slots[self.dams[animal]], slots[self.sires[animal]]
            kinship[own, :own] = kinship[:own, own] = (kinship[dam, :own] + kinship[sire, :own]) / 2
            kinship[own, own] = (1 + kinship[dam, sire]) / 2
        return kinship, slots


def read_pedigree(path: Path, reading: Reading = AS_USUAL) -> Pedigree:
    """Read a pedigree from `id`, `dam` and `sire`, in any order of rows.

    An unknown parent is blank, 0, or a word such as UNK or WILD.
    """
    table, roles = studbook(path, reading)
    if lacking := [role for role in ("dam", "sire", "id") if role not in roles]:
        raise InputError(
            f"{path} needs the columns id, dam and sire, and has no {lacking[0]}: "
            f"name it with --{lacking[0].replace('id', 'animal')}, by its header or number"
        )
    if table.first_of(_EVENT):
        _leave_out_later_events(table, roles)
    return pedigree_of(table, roles)


def _leave_out_later_events(table: Table, roles: Mapping[str, str]) -> None:
    """Keep one row for each animal of a studbook that has a row for each event in its life."""
    seen, later = {("", "", "")}, []
    for animal, dam, sire in zip(
        *(table.text(roles[x]) for x in ("id", "dam", "sire")), strict=True
    ):
        later.append((animal, dam, sire) in seen)
        seen |= {(animal, dam, sire), (animal, "", "")}
    table.leave_out(later, "are an animal's later events")


def studbook(path: Path, reading: Reading) -> tuple[Table, dict[str, str]]:
    """Read a studbook's table, and name those of its columns of id, dam and sire that it has."""
    keys = ("id", "dam", "sire", *_ID, *DAM, *SIRE)
    table = plink_table(path, _MOST_BYTES, reading) or Table(path, _MOST_BYTES, keys, reading)
    found = _parent_columns(table)
    if name := _id_column(table, list(found.values())):
        found["id"] = name
        ids = table.text(name)
        table.leave_out([cell.casefold() in ("total", "sum") for cell in ids], "are totals")
        names = {"0"} if _is_wild_a_code(table, found) else {"0", WILD_AS_A_NAME}
        stand_ins = [
            is_no_animal(cell) and not (is_missing(cell) or cell in names) and _has_no_parent(row)
            for cell, *row in zip(*map(table.text, reversed(found.values())), strict=True)
        ]
        table.leave_out(stand_ins, "stand for an unknown parent")
        name_by_family(table, found)
    return table, found


def _parent_columns(table: Table) -> dict[str, str]:
    roles = {"dam": table.first_of([*DAM, "mat"]), "sire": table.first_of([*SIRE, "pat"])}
    if found := {role: name for role, name in roles.items() if name}:
        return found
    for pair in _PAIRS:
        dam, sire = (table.first_of([name]) for name in pair)
        if dam and sire:
            table.note(f"{dam} is taken to be the dam, and {sire} the sire")
            return {"dam": dam, "sire": sire}
    return {}


def _is_wild_a_code(table: Table, roles: Mapping[str, str]) -> bool:
    """Say whether Wild is both a dam and a sire, as no animal of that name could be."""
    return all(x in roles and WILD_AS_A_NAME in table.text(roles[x]) for x in ("dam", "sire"))


def _has_no_parent(cells: list[str]) -> bool:
    return all(map(is_no_animal, cells))


def _id_column(table: Table, of_parents: list[str]) -> str | None:
    """Find the column of ids by its name, unless the parents are found only in another."""
    usual = table.first_of(_ID)
    if "id" in table.reading.named:
        return usual
    parents = {likeness(x) for name in of_parents for x in table.text(name) if not is_no_animal(x)}
    if usual and not parents.isdisjoint(map(likeness, table.text(usual))):
        return usual
    holders = []
    for place, name in enumerate(table.names):
        keys = set(map(likeness, table.at(place)))
        is_distinct = name and name not in of_parents and len(keys) == len(table.lines)
        if is_distinct and 2 * len(keys & parents) > len(parents):
            holders.append(name)
    if len(holders) != 1:
        return usual
    table.note(f"{holders[0]} is taken to be the id, since the parents are found in it")
    return holders[0]


def sexes_of(table: Table) -> list[str]:
    """Give each row's sex in lower case, with F and M spelt out."""
    cells = table.text("sex") if "sex" in table.names else [""] * len(table.lines)
    return [_SEXES.get(cell.casefold(), cell.casefold()) for cell in cells]


def pedigree_of(table: Table, roles: Mapping[str, str]) -> Pedigree:
    """Read the pedigree from the columns that `studbook` has named."""
    ids = [
        "" if is_no_animal(cell) and cell != WILD_AS_A_NAME else without_decimals(cell)
        for cell in table.text(roles["id"])
    ]
    places = _places(table, ids)
    dams, sires = (
        parents_under(table, roles[role], role, ids) if role in roles else [""] * len(ids)
        for role in ("dam", "sire")
    )
    _check_sexes(table, ids, set(dams), set(sires))
    young = Counter(parent for parent in dams + sires if parent and parent not in places)
    added = list(young)
    if added:
        shown = [f"{parent} ({count:,} young)" for parent, count in young.most_common()]
        table.note(
            f"{len(added):,} parents have no row of their own, and are taken as founders: "
            f"{first_few(shown, 8)}. {_IF_A_CODE}"
        )
    note_lookalikes(table, ids + added)
    places |= {animal: place for place, animal in enumerate(added, len(ids))}
    unknown = [""] * len(added)
    parents = np.array(
        [[places.get(parent, UNKNOWN) for parent in side + unknown] for side in (dams, sires)], int
    )
    order = _parents_first(table, ids + added, parents)
    return Pedigree(ids + added, parents[0], parents[1], order, len(ids))


def _places(table: Table, ids: list[str]) -> dict[str, int]:
    places: dict[str, int] = {}
    for line, animal in zip(table.lines, ids, strict=True):
        if not animal:
            raise table.fault(line, "the id is missing or 0, which stands for an unknown animal")
        if animal in places:
            raise table.fault(
                line, f"the id {animal} is repeated from line {table.lines[places[animal]]}"
            )
        places[animal] = len(places)
    return places


def _check_sexes(table: Table, ids: list[str], dams: set[str], sires: set[str]) -> None:
    if both := sorted((dams & sires) - {""}):
        raise InputError(
            f"{table.path}: {', '.join(both[:8])} cannot be both a dam and a sire. {_IF_A_CODE}"
        )
    for line, animal, sex in zip(table.lines, ids, sexes_of(table), strict=True):
        if (sex == "male" and animal in dams) or (sex == "female" and animal in sires):
            role = "dam" if sex == "male" else "sire"
            raise table.fault(line, f"{animal} is {sex}, but is the {role} of another animal")


def _parents_first(table: Table, ids: list[str], parents: Any) -> list[int]:
    graph = {place: {*pair} - {UNKNOWN} for place, pair in enumerate(parents.T.tolist())}
    try:
        return list(graphlib.TopologicalSorter(graph).static_order())
    except graphlib.CycleError as error:
        loop = [ids[place] for place in error.args[1]]
        raise InputError(
            f"{table.path}: the pedigree has a loop, in which {loop[0]} is its own ancestor: "
            f"{' > '.join(loop[:12])}"
        ) from None
