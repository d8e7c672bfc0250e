"""Take a file that a user uploads into the working folder, without replacing any other."""

import base64
import binascii
from pathlib import Path

from abm.browser.naming import check_file_name, free_name
from abm.errors import InputError
from abm.files.stored import cannot_write
from abm.text import in_a_row

MOST_BYTES = 20_000_000
SCENARIOS = (".toml",)
TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet", ".data")
_SIGNATURES = {".xlsx": b"PK\x03\x04", ".parquet": b"PAR1"}
_MARKS_OF_WIDE_TEXT = (b"\xff\xfe", b"\xfe\xff")


def receive(folder: Path, name: str, size: str, content: str, kinds: tuple[str, ...]) -> Path:
    """Write an upload, whose content is in Base64, and give its file.

    If the name is taken by a file with other contents, the upload gets a number.
    """
    check_file_name(name)
    stem, suffix = Path(name).stem, Path(name).suffix.lower()
    if suffix not in kinds:
        raise InputError(
            f"{name} is the wrong kind of file. Choose a {in_a_row(kinds, 'or')} file."
        )
    try:
        data = base64.b64decode(content, validate=True)
        stated = int(size)
    except (binascii.Error, ValueError):
        raise InputError(f"{name} did not arrive whole. Try again.") from None
    if max(stated, len(data)) > MOST_BYTES:
        raise InputError(f"{name} is larger than the limit of {MOST_BYTES // 10**6} MB.")
    _check_contents(name, suffix, data)

    def is_taken(each: str) -> bool:
        file = folder / f"{each}{suffix}"
        is_same = file.is_file() and file.stat().st_size == len(data) and file.read_bytes() == data
        return (file.exists() or file.is_symlink()) and not is_same

    file = folder / f"{free_name(stem, is_taken)}{suffix}"
    if not file.exists():
        try:
            with file.open("xb") as new:
                new.write(data)
        except OSError as error:
            raise cannot_write(file, error) from None
    return file


def tables_in(folder: Path) -> list[str]:
    """Name the files of a folder that may hold data."""
    files = (file for file in folder.iterdir() if file.suffix.lower() in TABLES and file.is_file())
    return sorted((file.name for file in files), key=str.casefold)


def _check_contents(name: str, suffix: str, data: bytes) -> None:
    if not data:
        raise InputError(f"{name} is empty.")
    if suffix in _SIGNATURES:
        is_right = data.startswith(_SIGNATURES[suffix])
    else:
        is_right = data.startswith(_MARKS_OF_WIDE_TEXT) or b"\0\0" not in data[:4096]
    if not is_right:
        raise InputError(f"{name} is not really a {suffix} file. Save it again as one.")
