"""Read a text file as editors on any system save it."""

import codecs
import re
import warnings
from pathlib import Path

from abm.errors import InputError
from abm.files.kinds import kind_of

# UTF-32 comes first: its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BYTES_SAMPLED, _BYTES_SEARCHED = 200, 4000
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_MOST_CONTROLS = 5


def read_text(path: Path, most_bytes: int, *, code_page: bool = False) -> str:
    """Read the file's text, with plain line ends and no byte-order mark.

    With `code_page`, what is not UTF-8 is taken as Windows-1252. That can garble only labels.
    """
    if (kind := kind_of(path)) != "text":
        raise InputError(f"{path} is a {kind.replace('parquet', 'Parquet file')}, and not text")
    try:
        size = path.stat().st_size
        if size > most_bytes:
            raise InputError(f"{path} is larger than the limit of {most_bytes:,} bytes")
        with path.open("rb") as file:
            # Windows sets aside all the memory that a read asks for. A pipe's size is 0.
            data = file.read(size + 1)
            if len(data) > size:
                data += file.read(most_bytes + 1 - len(data))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > most_bytes:
        raise InputError(f"{path} is larger than the limit of {most_bytes:,} bytes")
    encoding = _encoding(data)
    start = data[:_BYTES_SEARCHED].decode(encoding, "replace")
    if len(_CONTROL.findall(start)) > max(_MOST_CONTROLS, len(start) / 20):
        raise InputError(f"{path} is a binary file, and not text: export it as CSV")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        if not code_page or encoding != "utf-8" or b"\0" in data:
            raise InputError(
                f"{path}, line {line}: this is not {encoding.upper()} text; save the file as UTF-8"
            ) from None
        warnings.warn(
            f"{path} is not UTF-8 (line {line}), so it is read as Windows-1252", stacklevel=1
        )
        text = data.decode("cp1252", "replace")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside every ASCII character.
    start = data[:_BYTES_SAMPLED]
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
