"""Check the names that users give to files, and find names that are free."""

import itertools
import re
from collections.abc import Callable

from abm.errors import InputError

_LONGEST_NAME = 100
_NOT_IN_A_NAME = re.compile(r'[\\/:*?"<>|\x00-\x1f]|^[. ]|[. ]$')
_DEVICE = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?")
"""Windows takes these names for devices."""


def check_file_name(name: str) -> None:
    """Refuse a name that is a path, or that some system cannot give to a file."""
    if not name:
        raise InputError("Type a name first.")
    is_plain = name.isprintable() and not (_NOT_IN_A_NAME.search(name) or _DEVICE.fullmatch(name))
    if not is_plain or len(name.encode()) > _LONGEST_NAME:
        raise InputError(
            f"{name[:_LONGEST_NAME]!r} cannot be the name of a file. Use a short name with no "
            'folder, no dot at either end, and none of \\ / : * ? " < > |'
        )


def free_name(name: str, is_taken: Callable[[str], bool]) -> str:
    """Give the name, or else the first of NAME-2, NAME-3 and so on that is free."""
    numbered = (f"{name}-{number}" for number in itertools.count(2))
    return next(each for each in itertools.chain([name], numbered) if not is_taken(each))
