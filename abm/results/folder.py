"""A folder of results has one writer, appears whole, and never replaces someone's files unasked."""

import itertools
import json
import os
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock

from abm.engine.release import versions
from abm.errors import InputError
from abm.files.held import check_closed, wait_until_closed
from abm.files.stored import cannot_write, checksum, flush, swapped_in
from abm.runs.interrupts import deferred_interrupt

RESULTS_FORMAT = 1
MANIFEST = "manifest.json"
UNFINISHED = ".unfinished"
"""This inner folder holds work in progress.

While it is there, no other study may use the folder.
"""
DEFAULT_FOLDER = Path("results", "<default>")
"""As `out`, this means the same study's unfinished folder in `results/`, or else a new one."""
ANY_NEW = "*"
"""Among the files to be replaced, this stands for whichever files the new results have."""
_LOCK = ".lock"
_SCRATCH = ".scratch"
_OURS = {UNFINISHED, _LOCK, _SCRATCH}
_MOST_FILES_NAMED = 8


def default_folders(name: str) -> Iterator[Path]:
    """Give the folders `results/NAME`, `results/NAME-2` and so on, without end."""
    names = itertools.chain([name], (f"{name}-{number}" for number in itertools.count(2)))
    return (Path("results", name) for name in names)


def in_use(folder: Path) -> bool:
    """Say whether a living process is writing to the folder."""
    try:
        with filelock.FileLock(folder / _LOCK, blocking=False):
            return False
    except OSError:
        return True


@contextmanager
def claimed(folder: Path) -> Iterator[Path]:
    """Lock the folder, making it if need be, and yield an empty scratch folder inside it.

    The system frees the lock of a process that is killed.
    """
    made: list[Path] = []
    lock = filelock.FileLock(folder / _LOCK, blocking=False)
    scratch = folder / _SCRATCH
    try:
        with deferred_interrupt():
            for path in (*folder.parents[::-1], folder):
                if not path.exists():
                    path.mkdir(exist_ok=True)
                    made.append(path)
            lock.acquire()
            shutil.rmtree(scratch, ignore_errors=True)
            scratch.mkdir(exist_ok=True)
        yield scratch
    except filelock.Timeout:
        raise InputError(f"{folder} is in use: another run is writing to it") from None
    except OSError as error:
        raise cannot_write(folder, error) from None
    finally:
        with deferred_interrupt():
            if lock.is_locked:
                shutil.rmtree(scratch, ignore_errors=True)
                with suppress(OSError):
                    (folder / _LOCK).unlink()
                lock.release()
            for path in reversed(made):
                with suppress(OSError):
                    path.rmdir()  # Only if empty.


@contextmanager
def writing(folder: Path, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a place to write files. They appear in `folder` together, once the block has ended.

    The files must include the manifest. Overwriting replaces only the files that the old manifest
    lists, and only after the new ones are complete.
    """
    check_writable(folder, overwrite)
    with claimed(folder) as scratch:
        old = check_writable(folder, overwrite)
        check_replaceable(folder, old)
        yield scratch
        check_no_clash(scratch, folder, old)
        publish(scratch, folder, old)


def try_writing(folder: Path, overwrite: bool) -> None:
    """Refuse a folder that `writing` would fail in, before any work is done for it."""
    check_writable(folder, overwrite)
    with claimed(folder):
        check_replaceable(folder, check_writable(folder, overwrite))


def check_replaceable(folder: Path, old: list[str]) -> None:
    """Refuse a folder while another program holds one of its `old` files open."""
    present = set(files_in(folder))
    check_closed(folder / name for name in sorted(present.intersection([MANIFEST, *old])))


def check_writable(folder: Path, overwrite: bool) -> list[str]:
    """Refuse a folder that `writing` may not use, or else give the files that it would replace."""
    if os.path.exists(folder / UNFINISHED):  # noqa: PTH110 (Path.exists raises on an overlong name)
        raise InputError(f"{folder} holds an unfinished study: choose another folder")
    if overwrite and is_manifest_damaged(folder):
        return [ANY_NEW]
    manifest = read_manifest(folder)
    if manifest and not overwrite:
        raise InputError(f"{folder} already holds results: choose another, or --overwrite")
    return list(manifest["files"]) if manifest else []


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """Give a folder's manifest, or `None` if the folder is new or empty.

    A folder that holds anything other than results is refused.
    """
    try:
        if folder.is_file():  # Not every system says so when it is listed.
            raise NotADirectoryError
        if not folder.exists() or all(path.name in _OURS for path in folder.iterdir()):
            return None
        manifest = json.loads((folder / MANIFEST).read_text(encoding="utf-8"))
        if manifest["versions"]["partmig"] and isinstance(manifest["files"], dict):
            return dict(manifest)
    except NotADirectoryError:
        raise InputError(f"{folder} is a file, not a folder") from None
    except (FileNotFoundError, LookupError, TypeError):
        pass
    except ValueError:
        raise InputError(
            f"{folder / MANIFEST} is damaged: it is not valid JSON. --overwrite writes "
            "the folder again"
        ) from None
    except OSError as error:
        raise InputError(f"cannot read {folder}: {error.strerror}") from None
    raise InputError(f"{folder} is not empty, and is not a folder of partmig's results")


def is_manifest_damaged(folder: Path) -> bool:
    """Say whether the manifest cannot be read, though it or its folder is plainly partmig's."""
    try:
        read_manifest(folder)
    except InputError:
        with suppress(OSError):
            text = (folder / MANIFEST).read_bytes()
            usual = ("scenario.toml", "fit.json", "validation.json")
            return b'"partmig"' in text or any((folder / name).is_file() for name in usual)
    return False


def listed_files(folder: Path) -> list[str]:
    """Give the files that the manifest lists. A damaged manifest gives `ANY_NEW` in their place."""
    try:
        return list((read_manifest(folder) or {})["files"])
    except (InputError, KeyError):
        return [ANY_NEW] if is_manifest_damaged(folder) else []


def write_manifest(folder: Path, **facts: Any) -> dict[str, Any]:
    """Describe the folder, with a checksum of every file now in it."""
    files = {name: checksum(folder / name) for name in files_in(folder)}
    manifest = {"format": RESULTS_FORMAT, "versions": versions(), **facts, "files": files}
    text = json.dumps(manifest, indent=2) + "\n"
    (folder / MANIFEST).write_text(text, encoding="utf-8")
    return dict(json.loads(text))


def damaged(folder: Path, checksums: dict[str, str]) -> list[str]:
    """Name the files that are missing or no longer match their checksums."""
    return [
        name
        for name, expected in checksums.items()
        if not (folder / name).is_file() or checksum(folder / name) != expected
    ]


def check_no_clash(stage: Path, folder: Path, old: list[str]) -> None:
    """Refuse to publish over a file that is not one of the `old`."""
    if ANY_NEW in old:
        left = [
            name
            for name in files_in(folder)
            if name.split("/")[0] not in _OURS and not (stage / name).exists()
        ]
        if left:
            note = (
                f"the damaged manifest of {folder} cannot say whose these are, so they stay: "
                f"{', '.join(left[:_MOST_FILES_NAMED])}"
            )
            warnings.warn(note, stacklevel=3)
        return
    for name in set(files_in(stage)) - {MANIFEST, *old}:
        if (folder / name).exists():
            raise InputError(f"{folder / name} was not written by partmig: move it first")


def publish(stage: Path, folder: Path, old: list[str]) -> None:
    """Move the files of the `stage` into the folder, in place of the `old` ones.

    The manifest goes first and comes last, so a folder that has one is whole. If any file cannot be
    replaced, the folder is left as it was.
    """
    new = files_in(stage)
    for name in new:
        if "/" not in name or name.endswith(".parquet"):  # The rest can be made again.
            flush(stage / name)
    old = sorted(set(old).intersection(files_in(folder)))
    drafts: dict[Path, Path | None] = dict.fromkeys(folder / name for name in (MANIFEST, *old))
    drafts |= {folder / name: stage / name for name in new}
    wait_until_closed(list(drafts))
    with deferred_interrupt():
        try:
            for name in new:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
            with swapped_in(drafts, aside=stage):
                pass
        finally:
            inner = {parent for name in (*old, *new) for parent in Path(name).parents[:-1]}
            for parent in sorted(inner, reverse=True):
                with suppress(OSError):
                    (folder / parent).rmdir()  # Only if empty.


def files_in(folder: Path) -> list[str]:
    """List every file in and under a folder, by its path from there."""
    files = (path for path in folder.rglob("*") if path.is_file())
    return sorted(file.relative_to(folder).as_posix() for file in files)
