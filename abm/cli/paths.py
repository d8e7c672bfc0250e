"""Expand `~` and wildcards in the names of files, since no Windows shell does it for a program."""

import glob
import os
import re

from abm.errors import InputError
from abm.text import first_few

_EXCELS_LOCK = "~$"
"""While a workbook is open, Excel keeps a hidden file beside it whose name begins with this."""
_MOST_FILES_NAMED = 3


def from_home(name: str) -> str:
    """Put the home folder in the place of a `~` that is the whole first part of a path."""
    if name == "~" or name.startswith(("~/", f"~{os.sep}")):
        return os.path.expanduser(name)  # noqa: PTH111
    return name


def matching_files(name: str) -> list[str]:
    """Give the files that a name with `*` or `?` stands for, in order. Any other name is kept."""
    name = from_home(name)
    has_wildcard = re.search(r"[*?]", name.removeprefix("\\\\?\\"))  # That begins a long path.
    if not has_wildcard or os.path.lexists(name):
        return [name]
    pattern = name.replace("[", "[[]")  # A bracket is part of a name, as it is in Windows.
    found = [
        file
        for file in sorted(glob.glob(pattern))  # noqa: PTH207 (Path.glob takes no absolute pattern)
        if not os.path.basename(file).startswith(_EXCELS_LOCK)  # noqa: PTH119
    ]
    if not found:
        raise InputError(f"no file matches {name}")
    return found


def matching_file(name: str) -> str:
    """Give the one file that a name stands for, and refuse a name that stands for several."""
    found = matching_files(name)
    if len(found) > 1:
        raise InputError(
            f"{name} matches {first_few(found, _MOST_FILES_NAMED)}, where only one file is taken"
        )
    return found[0]
