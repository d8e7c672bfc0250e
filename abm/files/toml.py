"""Read TOML files and single TOML values."""

import itertools
import re
import tomllib
from collections.abc import Mapping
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
_KEYS_OF_PATHS = ("file", "scenario", "model")
_ESCAPES = {"\b": r"\b", "\t": r"\t", "\n": r"\n", "\f": r"\f", "\r": r"\r"}
_BACKSLASH_HINT = (
    "Between double quotes a backslash starts a special character, so write a path with forward "
    'slashes, as in "C:/data/herd.csv", or between single quotes'
)


def read_toml(path: Path) -> dict[str, Any]:
    """Read the file's tables. A fault is reported with its line."""
    return parse_toml(toml_text(path), str(path))


def toml_text(path: Path) -> str:
    """Read a TOML file's text, unless it is too large to be a scenario or a study."""
    return read_text(path, _MOST_BYTES)


def parse_toml(text: str, where: str) -> dict[str, Any]:
    """Give the text's tables. `where` names the text in any message."""
    if _is_too_deep(text):
        raise InputError(
            f"{where} has keys or lists nested over {_DEEPEST} deep, which is the limit"
        )
    try:
        tables = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        lines = text.rstrip("\n").split("\n")
        found = re.search(r"at line (\d+)", str(error))
        number = min(int(found[1]), len(lines)) if found else len(lines)
        reason = re.sub(r" \(at .*\)$", "", str(error))
        line = lines[number - 1].strip()
        fault = f"{where}, line {number}: not valid TOML ({reason})"
        if "\\" in line and line.isprintable():
            raise InputError(f"{fault}: {line[:80]}. {_BACKSLASH_HINT}") from None
        raise InputError(f"{fault}: {line[:80]!r}") from None
    check_paths(tables, where)
    return tables


def check_paths(value: Any, where: str, key: str = "") -> None:
    r"""Refuse a path such as "data\new.csv", in which TOML has taken `\n` for a new line."""
    if isinstance(value, Mapping):
        for name, inner in value.items():
            if name.partition(".")[0] != "sources":  # These are prose, under the same keys.
                check_paths(inner, where, f"{key}.{name}" if key else name)
    elif isinstance(value, list):
        for inner in value:
            check_paths(inner, where, key)
    elif isinstance(value, str) and re.split(r"[._]", key)[-1] in _KEYS_OF_PATHS:
        typed = value.translate(str.maketrans(_ESCAPES))
        if typed != value and typed.isprintable():
            raise InputError(f'{where}: {key} = "{typed}" names no file. {_BACKSLASH_HINT}')


def in_ascii(text: str) -> str:
    """Write each letter beyond ASCII as an escape, which TOML reads between double quotes."""

    def escape(letter: re.Match[str]) -> str:
        code = ord(letter[0])
        return f"\\u{code:04x}" if code <= 0xFFFF else f"\\U{code:08x}"

    return re.sub(r"[^\x00-\x7f]", escape, text)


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
