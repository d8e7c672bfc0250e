"""Match the parents that a table names to its animals, however either is spelt."""

import re
from collections import defaultdict
from collections.abc import Collection
from decimal import Decimal

from abm.files.tables.cells import is_missing, label_key
from abm.files.tables.table import Table
from abm.text import first_few


def _with_endings(words: str) -> tuple[str, ...]:
    endings = ("", "_id", "_no", "_number", "_name", "_ring", "_tag", "_code", "_reg", "_reg_no")
    names = [word + ending for ending in endings for word in words.split()]
    starts = ("id_", "genetic_", "biological_")
    return (*names, *(start + word for start in starts for word in words.split()))


DAM = _with_endings(
    "dam mother mum mom female_parent maternal mor mutter moeder madre mère mere emä"
)
SIRE = _with_endings("sire father dad male_parent paternal far vater vader padre père pere isä")
_UNKNOWN = re.compile(r"unk\.?|unkn|unknown|notknown|missing|\?+|\*+")
_NO_PARENT = re.compile(r"0+|wild")
_NO_PARENT_UNLESS_LISTED = re.compile(
    r"-\d+|[\W_]+|[ux]+|w|\\n|#.+[!?]|n[./]?[dk]\.?|und|ind|nil|mult(iple)?\d*"
)
"""These stand for an unknown parent, unless an animal of that name has a row."""
_WORDS_FOR_NO_PARENT = re.compile(
    r"(unk(no?w?n?|own|onwn)?|missing|wild(caught|born)?|founder|undet(ermined)?|"
    r"indet(erminate)?|no(data|record|id|tavailable|trecorded|tknown)|un(identified|marked|"
    r"assigned|sampled|ringed|banded|tagged|recorded|registered)|ukjent|ukendt|okänd|unbekannt|"
    r"onbekend|inconnue?|desconocid[oa]|tuntematon){1,3}"
)
"""So do these, with any punctuation, and beside a word such as "sire"."""
_ROLES = re.compile(r"[\W_]|sire|dam|(fe)?male|father|mother|parent")
WILD_AS_A_NAME = "Wild"
_WITH_EXPONENT = re.compile(r"\d([.,]\d+)?e\+\d\d?")
_MOST_SHOWN = 5


def is_unknown(cell: str) -> bool:
    """Say whether a cell is missing, or has a word such as "unknown"."""
    return is_missing(cell) or bool(_UNKNOWN.fullmatch(label_key(cell)))


def is_no_animal(cell: str) -> bool:
    """Say whether a cell stands for an unknown parent wherever it is found."""
    return is_unknown(cell) or bool(_NO_PARENT.fullmatch(label_key(without_decimals(cell))))


def without_decimals(cell: str) -> str:
    """Write 12.0 as 12, since a program may do either to a whole number. 007 stays as it is."""
    whole = re.fullmatch(r"(-?\d+)[.,]0{1,2}", cell)
    return whole[1] if whole else cell


def likeness(animal: str) -> str:
    """Give a key that is the same whatever an id's letter case, spaces, # and form of number."""
    key = label_key(without_decimals(animal))
    if _WITH_EXPONENT.fullmatch(key):
        key = f"{Decimal(key.replace(',', '.')):f}"
    if re.fullmatch(r"\d{1,3}(,\d{3})+", key):
        key = key.replace(",", "")
    return re.sub(r"(?<=[^\W\d_])[-_]?0*(?=\d)", "", key).lstrip("#0")


def _is_like_a_code(key: str) -> bool:
    words = _ROLES.sub("", key)
    return bool(_NO_PARENT_UNLESS_LISTED.fullmatch(key) or _WORDS_FOR_NO_PARENT.fullmatch(words))


def by_likeness(ids: Collection[str]) -> dict[str, list[str]]:
    """Group the ids that look alike."""
    spellings = defaultdict(list)
    for animal in sorted(set(ids)):
        spellings[likeness(animal)].append(animal)
    return dict(spellings)


def note_lookalikes(table: Table, animals: Collection[str]) -> None:
    """Warn of ids that are read as different animals, but may be one."""
    if alike := [names for names in by_likeness(animals).values() if len(names) > 1]:
        shown = first_few([" and ".join(names) for names in alike], _MOST_SHOWN)
        table.note(f"these ids look alike, but are read as different animals: {shown}")


def parents_under(table: Table, column: str, role: str, ids: Collection[str]) -> list[str]:
    """Give the id of each row's parent in this column, or "" if that parent is unknown."""
    cells, spellings = table.text(column), by_likeness(ids)
    longest = max((len(key) for key in spellings if key.isdecimal()), default=1)
    named, respelt, codes, listed = {}, [], [], []
    for cell in sorted(set(cells)):
        parent, key = without_decimals(cell), likeness(cell)
        alike = spellings.get(key, [])
        is_nines = set(key) == {"9"} and len(key) > longest
        is_code = is_nines or _is_like_a_code(label_key(parent))
        if is_code and parent in alike and (cell == WILD_AS_A_NAME or not is_no_animal(cell)):
            named[cell] = parent
            listed.append(parent)
        elif is_no_animal(cell) or (is_code and not alike):
            if not is_missing(cell) and parent != "0":
                codes.append(cell)
        elif len(alike) == 1 and alike != [parent]:
            named[cell] = alike[0]
            respelt.append(f"{parent} is {alike[0]}")
        elif not alike and re.fullmatch(r"\d[.,]\d+E\+\d\d", cell):
            reason = f"the {role} {cell} has lost digits in a spreadsheet: save the ids as text"
            raise table.fault(table.lines[cells.index(cell)], reason)
        else:
            named[cell] = parent
    if codes:
        table.note(f"a {role} written as {' or '.join(codes[:_MOST_SHOWN])} is read as unknown")
    if listed:
        table.note(
            f"the {role} {first_few(listed, _MOST_SHOWN)} has a row, and so is read as an animal. "
            "Delete that row if it stands for an unknown parent"
        )
    if respelt:
        table.note(
            f"{role}s are matched to ids whatever their letter case, spaces and leading zeros: "
            f"{first_few(respelt, _MOST_SHOWN)}"
        )
    return [named.get(cell, "") for cell in cells]
