"""Read TOML files and single TOML values."""

import itertools
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from abm.errors import InputError
from abm.files.text import read_text

_MOST_BYTES = 4_000_000
_DEEPEST = 40
_WORDS = re.compile(
    r'''"""(?:[^\\]|\\.)*?"""|\'{3}.*?\'{3}|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'|#[^\n]*''', re.DOTALL
)
"""This matches strings and comments."""


def read_toml(path: Path) -> dict[str, Any]:
    """Read the file's tables. A fault is reported with its line."""
    text = read_text(path, _MOST_BYTES)
    if _is_too_deep(text):
        raise InputError(
            f"{path} has keys or lists nested over {_DEEPEST} deep, which is the limit"
        )
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        lines = text.rstrip("\n").split("\n")
        found = re.search(r"at line (\d+)", str(error))
        number = min(int(found[1]), len(lines)) if found else len(lines)
        reason = re.sub(r" \(at .*\)$", "", str(error))
        raise InputError(
            f"{path}, line {number}: not valid TOML ({reason}): {lines[number - 1].strip()[:80]!r}"
        ) from None


def _is_too_deep(text: str) -> bool:
    """Say whether keys or lists are nested beyond the limit.

    The time to parse a dotted key grows with the square of its length.
    """
    code = _WORDS.sub("x", text)
    steps = (1 if mark in "[{" else -1 for mark in re.findall(r"[\[\]{}]", code))
    dots = (part.count(".") for part in re.split(r"[\n,=]", code))
    return max(itertools.accumulate(steps), default=0) > _DEEPEST or max(dots) > _DEEPEST


def parse_value(text: str) -> Any:
    """Parse a value from a command line as TOML, or as any number, or else as the bare text."""
    with suppress(ValueError, RecursionError):
        parsed = {} if _is_too_deep(text) else tomllib.loads(f"value = {text}")
        if len(parsed) == 1:
            return parsed["value"]
    for number in (int, float):
        with suppress(ValueError):
            return number(text)
    return {"true": True, "false": False}.get(text.strip().lower(), text.strip())
