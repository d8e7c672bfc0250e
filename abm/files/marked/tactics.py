"""Read each marked animal's tactic in each year, with any parents, sex and age."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from abm.errors import InputError
from abm.files.herds.ids import is_unknown, without_decimals
from abm.files.marked.animals import ID, animal_column
from abm.files.marked.parentage import (
    PARENTS,
    Parentage,
    read_parentage,
)
from abm.files.tables.cells import as_number, label_key, tidy_name
from abm.files.tables.reading import Reading
from abm.files.tables.table import Table
from abm.text import counted, first_few, in_a_row

_MOST_BYTES = 200_000_000
_TACTIC = ("tactic", "strategy", "migrant", "migrant_by_distance", "migrant_by_overlap")
"""The last two are what `classify` writes."""
_VERDICTS = dict.fromkeys(("true", "yes", "1"), "migrant")
_VERDICTS |= dict.fromkeys(("false", "no", "0"), "resident")
_SEXES = {"f": "female", "m": "male", "u": None}
_MOST_LABELS = 12
_OLDEST = 1000


class Tactics(NamedTuple):
    """This holds what a table says of some animals' tactics and of their pedigree."""

    records: pd.DataFrame
    """An `animal`, by its place in the pedigree, has at most one record in a `year`.

    A record has the `tactic` and `is_migrant`, and where known a `sex`, and an `age` or `stage`.
    """
    parentage: Parentage


def read_tactics(
    path: Path,
    reading: Reading,
    migrant: Sequence[str] = (),
    where: Mapping[str, str] | None = None,
    min_age: float = 1,
) -> Tactics:
    """Read a table with a row for an animal in a year.

    `migrant` lists the labels that count as migrating. Rows that are left out for their tactic or
    their age still give their parents.
    """
    table = Table(path, _MOST_BYTES, ID + _TACTIC, reading)
    table.keep(where or {})
    _refuse_several_replicates(table)
    if not (id_column := animal_column(table, repeats=True)):
        raise table.lacking("column id: name it with --animal")
    if not (tactic_column := table.first_of(_TACTIC)):
        raise table.lacking("column tactic: name it with --tactic")
    table.leave_out(map(is_unknown, table.text(id_column)), "have no id")
    table.leave_out([x.casefold() in ("total", "sum") for x in table.text(id_column)], "are totals")
    year_column = table.year_column()
    used = [id_column, year_column, tactic_column, "replicate", *map(table.column, where or {})]
    _note_unused(table, used)

    ids = list(map(without_decimals, table.text(id_column)))
    sexes = _sexes(table, ids)
    parentage = read_parentage(table, ids, sexes)
    rows = pd.DataFrame(
        {"id": ids, "sex": list(map(sexes.get, ids)), **_ages(table)}, index=table.lines
    )
    table.leave_out(map(is_unknown, table.text(tactic_column)), "have no tactic")
    table.leave_out(map(is_unknown, table.text(year_column)), "have no year")
    table.leave_out(
        (rows.loc[table.lines, "age"] < min_age).tolist(),
        f"have an age under {min_age:g} (--min-age), when a tactic may just be the mother's,",
    )
    rows = rows.loc[table.lines]
    rows["year"] = table.years(year_column)
    rows["tactic"] = _tactics(table, tactic_column, migrant)
    rows["is_migrant"] = rows["tactic"].isin(_migrant_labels(table, set(rows["tactic"]), migrant))
    rows["animal"] = pd.Index(parentage.ids).get_indexer(rows["id"])
    return Tactics(_one_a_year(table, rows), parentage)


def _refuse_several_replicates(table: Table) -> None:
    if "replicate" not in table.names:
        return
    replicates = list(dict.fromkeys(table.text("replicate")))
    if len(replicates) > 1:
        raise InputError(
            f"{table.path} has {len(replicates):,} replicates, which are different populations: "
            f"choose one, as with --where replicate={replicates[0]}"
        )


def _note_unused(table: Table, used: list[str]) -> None:
    optional = map(table.first_of, [*PARENTS.values(), ["sex"], ["age"]])
    read = {*used, *optional}
    if others := [name for name in table.all_of(_TACTIC) if name not in read]:
        table.note(
            f"the tactic is read from {table.first_of(_TACTIC)}, and not {in_a_row(others)}; "
            "--tactic chooses"
        )
    unused = [name or "one with no name" for name in table.names if name not in {*read, *others}]
    if unused:
        table.note(f"these columns are not used: {first_few(unused, 20)}")


def _sexes(table: Table, ids: list[str]) -> dict[str, str]:
    """Give the sex of each animal whose rows have one, and agree on it."""
    if not (column := table.first_of(["sex"])):
        return {}
    found: dict[str, set[str]] = {}
    for animal, cell in zip(ids, table.text(column), strict=True):
        label = without_decimals(cell).casefold()
        if not is_unknown(cell) and (sex := _SEXES.get(label, label)):
            found.setdefault(animal, set()).add(sex)
    if doubtful := [animal for animal, sexes in found.items() if len(sexes) > 1]:
        table.note(
            f"the rows of these animals differ in sex, so it is unknown: {first_few(doubtful, 5)}"
        )
    known = {animal: min(sexes) for animal, sexes in found.items() if len(sexes) == 1}
    if len(labels := sorted(set(known.values()))) > 2:
        table.note(f"each label under sex gets its own threshold: {first_few(labels, 8)}")
    return known


def _ages(table: Table) -> dict[str, list[float] | list[str | None]]:
    """Give each row's `age` if that is a number, and its `stage` if it is a word such as adult."""
    if column := table.first_of(["age"]):
        table.check_in_years(column)
    cells = table.categories(column) if column else [""] * len(table.lines)
    ages: list[float] = []
    stages: list[str | None] = []
    for line, cell in zip(table.lines, cells, strict=True):
        is_known = not is_unknown(cell)
        age = as_number(cell.removesuffix("+")) if is_known else None
        if age is not None and not 0 <= age <= _OLDEST:
            raise table.fault(line, f"the age must be in years, from 0 to {_OLDEST}, not {cell}")
        ages.append(math.nan if age is None else age)
        stages.append(cell if is_known and age is None else None)
    if labels := sorted({stage for stage in stages if stage}):
        if len(labels) > _MOST_LABELS:
            raise InputError(
                f"{table.path}: an age must be in years, or one of at most {_MOST_LABELS} labels, "
                f"but there are {first_few(labels, 5)}"
            )
        table.note(
            f"these ages are not numbers, so each gets its own threshold, and --min-age does not "
            f"leave out their young: {', '.join(labels)}"
        )
    return {"age": ages, "stage": stages}


def _tactics(table: Table, column: str, migrant: Sequence[str]) -> list[str]:
    """Give each row's label. Under a header such as "migrant", true and false are spelt out."""
    labels = list(map(without_decimals, table.categories(column)))
    header = tidy_name(table.labels[table.names.index(column)])
    is_verdict = header.startswith("migrant") and {*map(label_key, labels)} <= _VERDICTS.keys()
    if is_verdict and not _VERDICTS.keys() & set(map(label_key, migrant)):
        return [_VERDICTS[label_key(label)] for label in labels]
    return labels


def _migrant_labels(table: Table, labels: set[str], chosen: Sequence[str]) -> list[str]:
    """Find the labels that count as migrating, or refuse if that is in doubt."""
    by_key = {label_key(label): label for label in labels}
    shown = first_few(sorted(labels), _MOST_LABELS)
    keys = [label_key(without_decimals(label)) for label in chosen]
    if len(labels) == 1 and keys in ([], ["migrant"]):
        return [by_key["migrant"]] if "migrant" in by_key else []
    if not chosen and len(labels) > 2:
        raise InputError(
            f"{table.path} has {len(labels):,} tactics: {shown}. Name each that migrates with "
            "--migrant LABEL, and the rest count as resident"
        )
    if not chosen and "migrant" not in by_key:
        raise InputError(
            f"{table.path} has no tactic called migrant, but {shown}: name it with --migrant LABEL"
        )
    for label, key in zip(chosen, keys, strict=True):
        if key not in by_key:
            raise InputError(f"--migrant {label} is not a tactic of {table.path}; it has {shown}")
    migrants = sorted({by_key[key] for key in keys or ["migrant"]})
    if len(labels) > 2:
        others = first_few(sorted(labels.difference(migrants)), _MOST_LABELS) or "none"
        table.note(f"the migrants are {in_a_row(migrants)}, and the residents are {others}")
    return migrants


def _one_a_year(table: Table, rows: pd.DataFrame) -> pd.DataFrame:
    """Keep one of an animal's rows in a year if they agree, and none if they do not."""
    keys = ["animal", "year"]
    is_conflict = rows.groupby(keys)["is_migrant"].transform("nunique") > 1
    if is_conflict.any():
        conflicts = rows[is_conflict].drop_duplicates(keys)
        words = (
            f"an animal is both migrant and resident in {counted(len(conflicts), 'animal-year')}, "
            f"first {conflicts['id'].iloc[0]} in {conflicts['year'].iloc[0]} on line "
            f"{conflicts.index[0]}"
        )
        if is_conflict.all():
            raise InputError(f"{table.path}: {words}, and there are no other rows")
        table.note(
            f"{words}. These are left out, which raises the repeatability if they are many. "
            "Give one tactic for each year"
        )
    agreeing = rows[~is_conflict].sort_values(["age", "stage", "tactic"])
    records = agreeing.drop_duplicates(keys).sort_index()
    if repeats := len(agreeing) - len(records):
        table.note(f"rows that repeat an animal's tactic in a year are counted once: {repeats:,}")
    return records
