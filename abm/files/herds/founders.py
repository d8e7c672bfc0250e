"""Read the animals that a run starts from: a studbook with the age of each living animal."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.files.herds.pedigrees import UNKNOWN, Pedigree, pedigree_of, sexes_of, studbook
from abm.files.tables.cells import is_missing, tidy_name
from abm.files.tables.reading import AS_USUAL, Reading
from abm.files.tables.table import Table
from abm.text import first_few

_LARGEST_VALUE = 1e9
_AGE = ("age", "age_years", "age_yrs", "age_in_years")
_STATUS = ("status", "fate", "life_status", "vital_status", "current_status", "live_dead")
_IS_ALIVE = ("alive", "living", "live", "is_alive", "is_living", "present")
_DEATH = (
    "dead", "is_dead", "died", "deceased", "death", "death_date", "date_of_death", "dod",
    "date_died", "death_year", "year_of_death", "year_died", "yod", "cause_of_death",
    "death_cause", "age_at_death", "exit", "exit_date", "departure", "departure_date",
)  # fmt: skip
_ALIVE = {"alive", "living", "live", "a", "l", "present", "levende", "lebend", "vivant", "vivo"}
_ALIVE |= {"active"}
_PLAINLY_DEAD = {"dead", "died", "deceased"}
"""One of these, alone in a cell, tells of a death in a column of any name."""
_OF_ANOTHER = re.compile(r"dam|sire|mother|father|mum|dad|parent|mate|calf|young|offspring|twin")
_NO_DATE = re.compile(r"0[0\W]+|9999\D.*")
"""Databases write such dates for a death that has not come."""
_DEAD = {"dead", "died", "d", "deceased", "death", "shot", "killed", "culled", "harvested"}
_DEAD |= {"euthanised", "euthanized", "død", "död", "tot", "mort", "muerto", "\u2020"}
_YES, _NO = {"1", "1.0", "true", "t", "yes", "y", "x"}, {"0", "0.0", "false", "f", "no", "n"}


def read_animals(
    path: Path,
    labels: Mapping[str, Sequence[str]],
    values: Sequence[str],
    oldest: int,
    reading: Reading = AS_USUAL,
) -> tuple[Pedigree, Any, dict[str, Any]]:
    """Read the pedigree, the places of the living animals, and those animals' columns.

    An animal lives if it has an age and is not marked as dead. Each column of `labels` holds one of
    its own. Only the sex and the tactic must be there.
    """
    own_columns = list(map(tidy_name, [*labels, *values]))
    reading.check_roles("founders.headers", ["id", "dam", "sire", "age", "status", *own_columns])
    table, roles = studbook(path, reading)
    if "id" not in roles:
        raise table.lacking("column id: name it in founders.headers")
    if not (age := table.first_of(_AGE)):
        raise table.lacking("column age: name it in founders.headers")
    pedigree = pedigree_of(table, roles)
    table.check_in_years(age)
    is_dead, about_death = _the_dead(table, [*own_columns, *roles.values()])
    ages = np.where(is_dead, np.nan, table.numbers(age, 0, math.inf))
    if about_death and (ageless := np.flatnonzero(np.isnan(ages) & ~is_dead)).size:
        table.note(
            "animals that are not marked as dead, but have no age, count only as ancestors: "
            f"{first_few([pedigree.ids[row] for row in ageless], 8)}"
        )
    if not (living := np.flatnonzero(~np.isnan(ages))).size:
        raise InputError(f"{path}: no animal has an age and is not dead, so none is alive")
    if (odd := ages > oldest).any():
        reason = f"age must be a number from 0 to {oldest}, not {ages[odd][0]:g}"
        raise table.fault(table.lines[odd.argmax()], reason)
    if (odd := ages[living] % 1 != 0).any():
        raise table.fault(table.lines[living[odd.argmax()]], "the age must be in whole years")
    _check_ages(table, pedigree, ages)
    columns: dict[str, Any] = {"age": ages[living].astype(int)}
    for name, own in labels.items():
        if table.has(name) or (name in ("sex", "tactic") and len(own) > 1):
            columns[name] = _codes(table, tidy_name(name), own, living)
        elif len(own) == 1:
            columns[name] = np.zeros_like(living)
    for name in values:
        if tidy_name(name) in table.names:
            numbers = table.numbers(tidy_name(name), -_LARGEST_VALUE, _LARGEST_VALUE)
            columns[name] = np.array(numbers)[living]
    read = {"", age, *own_columns, *roles.values(), *about_death}
    if unused := [name for name in table.names if name not in read]:
        words = f"these columns are not used: {', '.join(unused)}"
        if lacking := [role for role in ("dam", "sire") if role not in roles]:
            words += f". No {' or '.join(lacking)} is known, unless you name its column in "
            words += "founders.headers"
        table.note(words)
    return pedigree, living, columns


def _the_dead(table: Table, taken: Collection[str]) -> tuple[Any, list[str]]:
    """Say which rows are marked as dead, and name the columns that were read for that."""
    is_dead, read = np.zeros(len(table.lines), bool), []
    for names in (_STATUS, _IS_ALIVE, _DEATH):
        for name in table.all_of(names):
            words = list(map(_word_in, table.text(name)))
            if name in taken or (dead := _words_for_dead(table, name, names, {*words})) is None:
                continue
            read.append(name)
            is_dead |= np.array([word in dead for word in words])
    for place, name in enumerate(table.names):
        if name not in (*read, *taken) and not _OF_ANOTHER.search(name):
            cells = table.at(place)
            if dead := {cell for cell in set(cells) if _word_in(cell) in _PLAINLY_DEAD}:
                read.append(name)
                is_dead |= np.array([cell in dead for cell in cells])
    if is_dead.any():
        table.note(
            f"animals that are dead by {' or '.join(read)} count only as ancestors: "
            f"{is_dead.sum():,} of {is_dead.size:,}"
        )
    return is_dead, read


def _word_in(cell: str) -> str:
    """Give a cell in lower case, without a date that follows a word, as in "dead (2019)"."""
    return "" if is_missing(cell) else re.sub(r"(?<=[^\W\d]) [\d\W]+$", "", cell.casefold())


def _words_for_dead(
    table: Table, name: str, kind: Sequence[str], words: set[str]
) -> set[str] | None:
    """Give those of a column's words that mean dead, or `None` if it is about something else."""
    words = words - {""}
    if kind == _DEATH:  # Anything else, such as a date, tells of a death.
        return {word for word in words - _NO - _ALIVE if not _NO_DATE.fullmatch(word)}
    if kind == _IS_ALIVE:
        dead, alive = _DEAD | _NO, _ALIVE | _YES
    elif words & (_DEAD | _ALIVE | _YES | _NO) or name in table.reading.named:
        dead, alive = _DEAD, _ALIVE
    else:
        return None
    if unclear := sorted(words - dead - alive):
        raise InputError(
            f"{table.path}: under {name}, {first_few(unclear, 5)} does not say whether an animal "
            "is in the herd: write alive or dead"
        )
    return dead


def _check_ages(table: Table, pedigree: Pedigree, ages: Any) -> None:
    """Refuse an animal that is as old as one of its living ancestors."""
    youngest: dict[int, int] = {}  # This is each animal's youngest living ancestor, or itself.
    for animal in pedigree.order:
        parents = {pedigree.dams[animal], pedigree.sires[animal]} - {UNKNOWN}
        elders = [youngest[parent] for parent in parents if parent in youngest]
        if elders:
            youngest[animal] = min(elders, key=ages.__getitem__)
        if animal >= pedigree.listed or np.isnan(ages[animal]):
            continue
        if elders and ages[animal] >= ages[elder := youngest[animal]]:
            kin = {pedigree.dams[animal]: "dam", pedigree.sires[animal]: "sire"}
            raise table.fault(
                table.lines[animal],
                f"{pedigree.ids[animal]} is {ages[animal]:g} years old, and so no younger than its "
                f"{kin.get(elder, 'ancestor')} {pedigree.ids[elder]}, who is {ages[elder]:g}. If "
                "that one is dead, leave its age blank",
            )
        youngest[animal] = animal


def _codes(table: Table, name: str, labels: Sequence[str], living: Any) -> Any:
    codes = {label.casefold(): code for code, label in enumerate(labels)}
    cells = table.text(table.column(name))
    words = sexes_of(table) if name == "sex" else [cell.casefold() for cell in cells]
    for row in living:
        if words[row] not in codes:
            raise table.fault(
                table.lines[row],
                f"the {name} must be {' or '.join(labels[:12])}, not {cells[row]!r}",
            )
    return np.array([codes[words[row]] for row in living])
