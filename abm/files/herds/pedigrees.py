"""Read a studbook, and work out its inbreeding by the tabular method."""

import graphlib
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from abm.errors import InputError
from abm.files.tables.cells import is_missing, label_key, tidy_name
from abm.files.tables.table import AS_USUAL, Reading, Table

MOST_RELATED = 20_000
_MOST_BYTES, UNKNOWN = 50_000_000, -1
_ROLES = {
    "id": ("id", "animal", "individual", "studbook", "stud_id", "animal_id"),
    "dam": ("dam", "mother", "dam_id", "mother_id"),
    "sire": ("sire", "father", "sire_id", "father_id"),
}
_SEXES = {"f": "female", "m": "male"}


class Pedigree(NamedTuple):
    """The file's animals in its order, and then any parents that have no row of their own."""

    ids: list[str]
    dams: Any
    sires: Any
    """Places among the ids, or `UNKNOWN`."""
    order: list[int]
    """Parents come before their young."""
    listed: int

    def coancestry(self, wanted: Any) -> Any:
        """The matrix of the animals at these places."""
        kinship, slots = self._tabulated(wanted)
        return kinship[np.ix_(slots[wanted], slots[wanted])]

    def inbreeding(self) -> Any:
        """Each animal's coefficient F, which is the coancestry of its parents."""
        kinship, slots = self._tabulated([])
        return kinship[slots[self.dams], slots[self.sires]].astype(float)

    def _tabulated(self, wanted: Any) -> tuple[Any, Any]:
        """Only parents and the `wanted` get a slot. Slot 0 is of an unknown animal."""
        needed = {*self.dams.tolist(), *self.sires.tolist(), *wanted}
        order = [animal for animal in self.order if animal in needed]
        if len(order) > MOST_RELATED:
            raise InputError(
                f"the pedigree has {len(order):,} parents and living animals, and the limit "
                f"is {MOST_RELATED:,}"
            )
        slots = np.zeros(len(self.ids) + 1, int)
        slots[order] = range(1, len(order) + 1)
        kinship = np.zeros((len(order) + 1,) * 2, np.float32 if len(order) > 5000 else float)
        for own, animal in enumerate(order, 1):
            dam, sire = slots[self.dams[animal]], slots[self.sires[animal]]
            kinship[own, :own] = kinship[:own, own] = (kinship[dam, :own] + kinship[sire, :own]) / 2
            kinship[own, own] = (1 + kinship[dam, sire]) / 2
        return kinship, slots


def read_pedigree(path: Path, reading: Reading = AS_USUAL) -> Pedigree:
    """From `id`, `dam` and `sire`, in any order of rows. An unknown parent is blank, 0 or NA."""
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
    def cells(role: str) -> list[str]:
        texts = (
            table.text(name) if (name := table.first_of(_ROLES[role])) else [""] * len(table.lines)
        )
        texts = [text.removesuffix(".0") if text[:-2].isdecimal() else text for text in texts]
        return ["" if is_missing(text) or text == "0" else text for text in texts]

    ids, dams, sires = map(cells, _ROLES)
    places: dict[str, int] = {}
    for line, animal in zip(table.lines, ids, strict=True):
        if not animal:
            raise table.fault(line, "the id is missing or 0, which stands for an unknown animal")
        if animal in places:
            raise table.fault(
                line, f"the id {animal} is repeated from line {table.lines[places[animal]]}"
            )
        places[animal] = len(places)
    listed = {label_key(animal): animal for animal in ids}
    respelt = {
        a: listed[label_key(a)] for a in {*dams, *sires} - places.keys() if label_key(a) in listed
    }
    if respelt:
        pairs = "; ".join(f"{a} is {b}" for a, b in sorted(respelt.items())[:5])
        table.note(f"parents are matched to ids whatever their letter case and spaces: {pairs}")
    dams, sires = ([respelt.get(a, a) for a in side] for side in (dams, sires))
    is_dam, is_sire = set(dams), set(sires)
    if both := sorted(is_dam & is_sire - {""}):
        raise InputError(f"{table.path}: {', '.join(both[:8])} cannot be both a dam and a sire")
    for line, animal, sex in zip(table.lines, ids, _sexes(table), strict=True):
        if animal in {"male": is_dam, "female": is_sire}.get(sex, ()):
            role = "dam" if sex == "male" else "sire"
            raise table.fault(line, f"{animal} is {sex}, but is the {role} of another animal")
    if added := [a for a in dict.fromkeys(dams + sires) if a and a not in places]:
        note = (
            f"{table.path.name}: {len(added):,} parents have no row of their own, and are "
            "taken as founders"
        )
        warnings.warn(f"{note}: {', '.join(added[:8])}", stacklevel=3)
    places |= {animal: place for place, animal in enumerate(added, len(ids))}
    parents = np.array(
        [[places.get(a, UNKNOWN) for a in side + [""] * len(added)] for side in (dams, sires)], int
    )
    graph = {place: {*pair} - {UNKNOWN} for place, pair in enumerate(parents.T.tolist())}
    try:
        order = list(graphlib.TopologicalSorter(graph).static_order())
    except graphlib.CycleError as error:
        loop = [(ids + added)[place] for place in error.args[1]]
        raise InputError(
            f"{table.path}: the pedigree has a loop, in which {loop[0]} is its own ancestor: "
            f"{' > '.join(loop[:12])}"
        ) from None
    return Pedigree(ids + added, parents[0], parents[1], order, len(ids))


def read_animals(
    path: Path, sexes: Sequence[str], tactics: Sequence[str], values: Sequence[str], oldest: int
) -> tuple[Pedigree, Any, dict[str, Any]]:
    """The pedigree, the places of the rows that have an age, and those animals' columns."""
    table = Table(path, _MOST_BYTES, _ROLES["id"])
    pedigree, ages = _pedigree(table), np.array(table.numbers(table.column("age"), 0, oldest))
    if not (living := np.flatnonzero(~np.isnan(ages))).size:
        raise InputError(f"{path}: no animal has an age, so none is alive")
    if (odd := ages[living] % 1 != 0).any():
        raise table.fault(table.lines[living[odd.argmax()]], "the age must be in whole years")
    columns: dict[str, Any] = {"age": ages[living].astype(int)}
    for name, labels in (("sex", sexes), ("tactic", tactics)):
        if len(labels) == 1 and name not in table.names:
            columns[name] = 0 * living
            continue
        codes, cells = (
            {label.casefold(): k for k, label in enumerate(labels)},
            table.text(table.column(name)),
        )
        every = _sexes(table) if name == "sex" else [cell.casefold() for cell in cells]
        words = [every[row] for row in living]
        for row, word in zip(living, words, strict=True):
            if word not in codes:
                raise table.fault(
                    table.lines[row],
                    f"the {name} must be {' or '.join(labels[:12])}, not {cells[row]!r}",
                )
        columns[name] = np.array([codes[word] for word in words])
    for name in (name for name in values if tidy_name(name) in table.names):
        columns[name] = np.array(table.numbers(tidy_name(name), -1e9, 1e9))[living]
    read = {"age", "sex", "tactic", *map(tidy_name, values), *map(table.first_of, _ROLES.values())}
    if unused := [name for name in table.names if name not in read]:
        warnings.warn(f"{path.name}: these columns are not used: {', '.join(unused)}", stacklevel=3)
    return pedigree, living, columns
