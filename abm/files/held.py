"""Find the files that another program holds open, which Windows will not let partmig replace."""

import errno
import logging
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

from abm.text import in_a_row

_log = logging.getLogger("partmig")
_SHARING_AND_LOCK_VIOLATIONS = (32, 33)
_PAUSE_SECONDS = 0.2
_PAUSES_FOR_A_SCANNER = 5


class HeldOpenError(OSError):
    """Files cannot be replaced until another program closes them. The message names them."""

    def __init__(self, files: Sequence[Path]) -> None:
        verb, pronoun = ("is", "it") if len(files) == 1 else ("are", "them")
        names = in_a_row([str(file) for file in files])
        super().__init__(f"{names} {verb} open in another program, such as Excel: close {pronoun}")


def held_open(paths: Iterable[Path]) -> list[Path]:
    """List those of the files that are held open.

    Giving a file its own name changes nothing, but is refused just when moving it would be.
    """
    held = []
    for path in paths:
        try:
            path.rename(path)
        except OSError as error:
            is_shared = getattr(error, "winerror", None) in _SHARING_AND_LOCK_VIOLATIONS
            if is_shared or (error.errno == errno.EBUSY and path.is_file()):
                held.append(path)
    return held


def check_closed(paths: Iterable[Path]) -> None:
    """Refuse files that are held open for longer than the moment that a virus scanner takes."""
    held = held_open(paths)
    for _ in range(_PAUSES_FOR_A_SCANNER):
        if not held:
            return
        time.sleep(_PAUSE_SECONDS)
        held = held_open(held)
    if held:
        raise HeldOpenError(held)


def wait_until_closed(paths: Sequence[Path]) -> None:
    """Ask a user at a terminal to close the files, and wait, so that finished work is not wasted.

    Where nobody is there to ask, files that are held open are refused.
    """
    try:
        check_closed(paths)
    except HeldOpenError as error:
        if not (sys.stderr and sys.stderr.isatty()):
            raise
        _log.warning(f"{error}, and partmig will go on. Ctrl-C leaves the old files as they are.")
        while held_open(paths):
            time.sleep(_PAUSE_SECONDS)
