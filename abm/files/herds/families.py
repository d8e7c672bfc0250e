"""Read pedigrees in the layout of PLINK and LINKAGE, in which an id belongs to a family."""

import itertools
import warnings
from collections import Counter
from collections.abc import Mapping
from pathlib import Path

from abm.files.herds.ids import is_no_animal
from abm.files.tables.reading import Reading
from abm.files.tables.rows import Row, read_rows
from abm.files.tables.table import Table

_HEADER = ["family", "id", "sire", "dam", "sex"]
_FAMILY = ("family", "family_id", "fam", "famid", "fid", "ped", "pedigree", "ped_id")
_SEXES = {"1": "male", "2": "female", "0": "", "-9": ""}
_ROWS_SEARCHED = 5000


def plink_table(path: Path, most_bytes: int, reading: Reading) -> Table | None:
    """Read a .fam or .ped file that has no header, or give `None` if it is laid out otherwise."""
    places = {"id": "2", "animal": "2", "sire": "3", "dam": "4"}
    if path.suffix.lower() not in (".fam", ".ped") or reading.named.items() - places.items():
        return None
    with warnings.catch_warnings(action="ignore"):
        rows = read_rows(path, most_bytes, reading.sheet)
        top = [row.cells for row in itertools.islice(rows, _ROWS_SEARCHED)]
    if not top or not all(len(cells) > len(_HEADER) and cells[4] in _SEXES for cells in top):
        return None
    ids = {cells[1] for cells in top}
    parents = {cell for cells in top for cell in cells[2:4]} - {"0"}
    if "0" in ids or 2 * len(parents & ids) < len(parents):
        return None
    body = [
        Row(line, [*cells[:4], *(_SEXES.get(sex, sex) for sex in cells[4:5])])
        for line, cells in read_rows(path, most_bytes)
    ]
    table = Table.of_rows(path, [Row(0, _HEADER), *body], Reading(missing=reading.missing))
    table.note("the columns are read as PLINK's: family, id, sire, dam and sex")
    return table


def name_by_family(table: Table, roles: Mapping[str, str]) -> None:
    """Put the family before each id that is used in several, and before that id as a parent."""
    family = table.first_of(name for name in _FAMILY if name not in roles.values())
    if not family:
        return
    families = table.text(family)
    pairs = set(zip(families, table.text(roles["id"]), strict=True))
    uses = Counter(animal for _, animal in pairs if not is_no_animal(animal))
    if not (shared := {animal for animal, count in uses.items() if count > 1}):
        return
    named = (pair for x in roles.values() for pair in zip(families, table.text(x), strict=True))
    if any(animal in shared and (own, animal) not in pairs for own, animal in named):
        return  # The ids do not belong to the families, so they are simply repeated.
    for name in roles.values():
        _prefix(table, name, families, shared)
    table.note(
        f"ids that come in several families are read as different animals, such as "
        f"{min(f'{own}:{animal}' for own, animal in pairs if animal in shared)}: {len(shared):,}"
    )


def _prefix(table: Table, name: str, families: list[str], shared: set[str]) -> None:
    spelt = (
        f"{own}:{cell}" if cell in shared else cell
        for own, cell in zip(families, table.text(name), strict=True)
    )
    table.respell(name, lambda _: next(spelt))
