"""Give every file that partmig stores a whole write, a checksum and a format number."""

import hashlib
import os
import secrets
import stat
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from abm.errors import InputError, PartmigError
from abm.files.held import HeldOpenError, check_closed, held_open, wait_until_closed


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a path to write. It takes the place of `path` once the block has ended."""
    draft = _hidden_beside(path)
    try:
        yield draft
        flush(draft)
        wait_until_closed([path])
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def write_file(path: Path, text: str) -> None:
    """Write the text as UTF-8, completely or not at all."""
    try:
        with replacing(path) as draft:
            draft.write_text(text, encoding="utf-8")
    except OSError as error:
        raise cannot_write(path, error) from None


@contextmanager
def swapped_in(drafts: Mapping[Path, Path | None], aside: Path | None = None) -> Iterator[None]:
    """Put each draft in its file's place, or remove the file. If the block fails, undo it all.

    Until then the old files are kept under hidden names, in the folder `aside` if one is given.
    The first file goes first and comes last, so it is there only while the others are whole.
    """
    old: dict[Path, Path] = {}
    placed: list[Path] = []
    try:
        for path in drafts:
            if path.is_file() or path.is_symlink():
                old[path] = path.replace(_hidden_beside(aside / path.name if aside else path))
        for path, draft in reversed(list(drafts.items())):
            if draft:
                placed.append(draft.replace(path))
        yield
    except BaseException:
        for path in placed:
            path.unlink()
        for path, kept in reversed(old.items()):
            path.parent.mkdir(parents=True, exist_ok=True)
            kept.replace(path)
        raise
    for kept in old.values():
        _remove(kept)


def _remove(path: Path) -> None:
    try:
        path.unlink()
    except PermissionError:  # Windows will move a read-only file, but not remove it.
        path.chmod(stat.S_IWRITE)
        path.unlink()


@contextmanager
def drafted(texts: Mapping[Path, str]) -> Iterator[dict[Path, Path]]:
    """Write each text beside its file, as UTF-8, and yield those drafts for `swapped_in`."""
    drafts = {path: _hidden_beside(path) for path in texts}
    try:
        for path, draft in drafts.items():
            try:
                draft.write_text(texts[path], encoding="utf-8")
                flush(draft)
            except OSError as error:
                raise cannot_write(path, error) from None
        yield drafts
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink()


def _hidden_beside(path: Path) -> Path:
    return path.with_name(f".{secrets.token_hex(6)}.draft")


def check_free(path: Path, overwrite: bool) -> None:
    """Refuse a name that a file could not be written under, by trying to write one beside it."""
    try:
        if not path.parent.is_dir():
            raise InputError(f"there is no folder {path.parent}")
        if path.is_dir():
            raise InputError(f"{path} is a folder: give the name of a file")
        if path.exists() and not overwrite:
            raise InputError(f"{path} already exists: choose another name, or overwrite it")
        check_closed([path])
    except OSError as error:
        raise cannot_write(path, error) from None
    with drafted({path: ""}):
        pass


def marked_for_excel(csv: str) -> str:
    """Put a byte-order mark before the text of a CSV file, unless it is all ASCII.

    Without the mark, Excel garbles accents. With it, R misnames the first column in a locale that
    is not UTF-8, so a file that does not need it has none.
    """
    return csv if csv.isascii() else f"\ufeff{csv}"


def flush(path: Path) -> None:
    """Wait until the file is on the disk, so that it outlasts a power cut."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def cannot_write(path: Path, error: OSError, hint: str = "") -> PartmigError:
    """Make the error for a failed write.

    Arrow's own messages bury the cause, so they are not used.
    """
    if isinstance(error, PermissionError):
        files = [Path(name) for name in (error.filename, error.filename2) if name]
        if held := held_open(files):
            error = HeldOpenError(held)
    if isinstance(error, HeldOpenError):
        return PartmigError(f"{error}, and try again. Nothing was replaced{hint}")
    cause = os.strerror(error.errno) if error.errno else error
    return PartmigError(f"cannot write to {path}: {cause}{hint}")


def checksum(path: Path) -> str:
    """Give the file's SHA-256 checksum."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def input_checksums(files: list[Path]) -> dict[str, str]:
    """Give each file's checksum under its name, or under its whole path where two share a name."""
    names = [file.name for file in files]
    return {
        str(file) if names.count(file.name) > 1 else file.name: checksum(file) for file in files
    }


def check_format(version: Any, known: int, where: str = "") -> None:
    """Refuse a format that this release cannot read."""
    if type(version) is not int or version != known:
        hint = ": upgrade partmig" if type(version) is int and version > known else ""
        raise InputError(f"{where}format must be the number {known}, not {version!r}{hint}")
