"""Read a studbook, and work out its inbreeding by the tabular method."""

import graphlib
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from abm.errors import InputError
from abm.files.tables.cells import is_missing, label_key, tidy_name
from abm.files.tables.table import AS_USUAL, Reading, Table

MOST_RELATED = 20_000
UNKNOWN = -1
_MOST_BYTES = 50_000_000
_MOST_IN_DOUBLE_PRECISION = 5000
_LARGEST_VALUE = 1e9
_ROLES = {
    "id": ("id", "animal", "individual", "studbook", "stud_id", "animal_id"),
    "dam": ("dam", "mother", "dam_id", "mother_id"),
    "sire": ("sire", "father", "sire_id", "father_id"),
}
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

    An unknown parent is blank, 0 or NA.
    """
    table = Table(path, _MOST_BYTES, [name for names in _ROLES.values() for name in names], reading)
    if lacking := [role for role, names in _ROLES.items() if not table.first_of(names)]:
        raise InputError(
            f"{path} needs the columns id, dam and sire, and has no {lacking[0]}: "
            f"name it with --{lacking[0].replace('id', 'animal')}"
        )
    ids = table.text(table.first_of(_ROLES["id"]) or "")
    table.leave_out([cell.casefold() in ("total", "sum") for cell in ids], "are totals")
    return _pedigree(table)


def _sexes(table: Table) -> list[str]:
    cells = table.text("sex") if "sex" in table.names else [""] * len(table.lines)
    return [_SEXES.get(cell.casefold(), cell.casefold()) for cell in cells]


def _pedigree(table: Table) -> Pedigree:
    ids, dams, sires = (_ids_under(table, role) for role in _ROLES)
    places = _places(table, ids)
    dams, sires = _spelt_as_ids(table, ids, dams, sires)
    _check_sexes(table, ids, set(dams), set(sires))
    added = [parent for parent in dict.fromkeys(dams + sires) if parent and parent not in places]
    if added:
        note = (
            f"{table.path.name}: {len(added):,} parents have no row of their own, and are "
            "taken as founders"
        )
        warnings.warn(f"{note}: {', '.join(added[:8])}", stacklevel=3)
    places |= {animal: place for place, animal in enumerate(added, len(ids))}
    unknown = [""] * len(added)
    parents = np.array(
        [[places.get(parent, UNKNOWN) for parent in side + unknown] for side in (dams, sires)], int
    )
    order = _parents_first(table, ids + added, parents)
    return Pedigree(ids + added, parents[0], parents[1], order, len(ids))


def _ids_under(table: Table, role: str) -> list[str]:
    name = table.first_of(_ROLES[role])
    texts = table.text(name) if name else [""] * len(table.lines)
    texts = [text.removesuffix(".0") if text[:-2].isdecimal() else text for text in texts]
    return ["" if is_missing(text) or text == "0" else text for text in texts]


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


def _spelt_as_ids(
    table: Table, ids: list[str], dams: list[str], sires: list[str]
) -> tuple[list[str], list[str]]:
    listed = {label_key(animal): animal for animal in ids}
    respelt = {
        parent: listed[label_key(parent)]
        for parent in {*dams, *sires}.difference(ids)
        if label_key(parent) in listed
    }
    if respelt:
        pairs = "; ".join(f"{old} is {new}" for old, new in sorted(respelt.items())[:5])
        table.note(f"parents are matched to ids whatever their letter case and spaces: {pairs}")
    return [respelt.get(dam, dam) for dam in dams], [respelt.get(sire, sire) for sire in sires]


def _check_sexes(table: Table, ids: list[str], dams: set[str], sires: set[str]) -> None:
    if both := sorted((dams & sires) - {""}):
        raise InputError(f"{table.path}: {', '.join(both[:8])} cannot be both a dam and a sire")
    for line, animal, sex in zip(table.lines, ids, _sexes(table), strict=True):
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


def read_animals(
    path: Path, labels: Mapping[str, Sequence[str]], values: Sequence[str], oldest: int
) -> tuple[Pedigree, Any, dict[str, Any]]:
    """Read the pedigree, the places of the rows that have an age, and those animals' columns.

    Each column of `labels` holds one of its own. Only the sex and the tactic must be there.
    """
    table = Table(path, _MOST_BYTES, _ROLES["id"])
    pedigree = _pedigree(table)
    ages = np.array(table.numbers(table.column("age"), 0, oldest))
    if not (living := np.flatnonzero(~np.isnan(ages))).size:
        raise InputError(f"{path}: no animal has an age, so none is alive")
    if (odd := ages[living] % 1 != 0).any():
        raise table.fault(table.lines[living[odd.argmax()]], "the age must be in whole years")
    columns: dict[str, Any] = {"age": ages[living].astype(int)}
    for name, own in labels.items():
        if tidy_name(name) in table.names or (name in ("sex", "tactic") and len(own) > 1):
            columns[name] = _codes(table, tidy_name(name), own, living)
        elif len(own) == 1:
            columns[name] = np.zeros_like(living)
    for name in values:
        if tidy_name(name) in table.names:
            numbers = table.numbers(tidy_name(name), -_LARGEST_VALUE, _LARGEST_VALUE)
            columns[name] = np.array(numbers)[living]
    read = {"age", *map(tidy_name, [*labels, *values]), *map(table.first_of, _ROLES.values())}
    if unused := [name for name in table.names if name not in read]:
        warnings.warn(f"{path.name}: these columns are not used: {', '.join(unused)}", stacklevel=3)
    return pedigree, living, columns


def _codes(table: Table, name: str, labels: Sequence[str], living: Any) -> Any:
    codes = {label.casefold(): code for code, label in enumerate(labels)}
    cells = table.text(table.column(name))
    words = _sexes(table) if name == "sex" else [cell.casefold() for cell in cells]
    for row in living:
        if words[row] not in codes:
            raise table.fault(
                table.lines[row],
                f"the {name} must be {' or '.join(labels[:12])}, not {cells[row]!r}",
            )
    return np.array([codes[words[row]] for row in living])
