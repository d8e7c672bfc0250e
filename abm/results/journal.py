"""Keep a study's finished batches in its folder, so that the same command can go on from them.

Each batch is a folder of Parquet files that appears in `.unfinished` by one rename. The results
are put together from these, and only then does `.unfinished` go, again by one rename.
"""

import json
import os
import secrets
import shutil
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from abm.errors import InputError
from abm.files.stored import cannot_write, check_format, checksum, flush, replacing
from abm.results import folder as results
from abm.results.folder import RESULTS_FORMAT, UNFINISHED
from abm.results.identity import difference, other_libraries
from abm.results.outputs import table_file
from abm.runs.batches import Batch
from abm.runs.interrupts import deferred_interrupt
from abm.runs.pieces import StoredPiece
from abm.runs.runner import Store
from abm.runs.tables import ROWS_AT_ONCE

_STUDY = "study.json"
_PIECE = "piece.json"
_KEPT = "; finished work is kept, and the same command will go on from it"


def folder_for(name: str, identity_of: Callable[[dict[str, Any]], dict[str, Any]]) -> Path:
    """Find the first default folder that is new, or holds this study unfinished and not in use."""

    def is_free(folder: Path) -> bool:
        if not (folder / UNFINISHED).exists() or results.in_use(folder):
            return not folder.exists()
        old = begun(folder, overwrite=True)
        if not old:
            return False
        return not _mismatch(old, identity_of(old))

    return next(filter(is_free, results.default_folders(name)))


def begun(folder: Path, overwrite: bool) -> dict[str, Any] | None:
    """Give what the folder says of its study: the unfinished one, or else the finished one."""
    path = folder / UNFINISHED / _STUDY
    if not os.path.exists(path.parent):  # noqa: PTH110 (Path.exists raises on an overlong name)
        if overwrite and results.is_manifest_damaged(folder):
            return None
        manifest = results.read_manifest(folder)
        return None if overwrite else manifest
    try:
        return dict(json.loads(path.read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        if not path.parent.exists():  # Another process has just finished it.
            return begun(folder, overwrite)
        if overwrite:
            return None
        raise InputError(
            f"{path} is damaged, so nothing says which study the work beside it belongs to: "
            "restore that file, or start again with --overwrite"
        ) from None


def _mismatch(old: dict[str, Any], identity: dict[str, Any]) -> str | None:
    """Say why the study with this identity cannot go on from the `old` one, if it cannot."""
    try:
        check_format(old["format"], RESULTS_FORMAT)
        return difference(old, identity)
    except InputError as error:
        return str(error)
    except (LookupError, TypeError):
        return "its description is incomplete"


@contextmanager
def journal_in(
    folder: Path, identity: dict[str, Any], most_replicates: int, overwrite: bool
) -> Iterator["Journal"]:
    """Lock the folder and find the work in it. A folder that is refused is not touched."""
    _study_to_continue(folder, identity, most_replicates, overwrite)  # Refuse before locking.
    with results.claimed(folder) as scratch:
        old = _study_to_continue(folder, identity, most_replicates, overwrite)
        journal = Journal(folder, scratch, identity, old)
        try:
            yield journal
        except OSError as error:
            raise cannot_write(folder, error, _KEPT if journal.has_news else "") from None
        finally:
            journal.forget_if_empty()


def _study_to_continue(
    folder: Path, identity: dict[str, Any], most_replicates: int, overwrite: bool
) -> dict[str, Any] | None:
    """Give the folder's study if this one can go on from it. Refuse another, unless overwriting."""
    old = begun(folder, overwrite)
    if not old:
        return old

    if reason := _mismatch(old, identity):
        if overwrite:
            return None
        raise InputError(
            f"{folder} already holds results of another study: {reason}. "
            "Choose another folder, or --overwrite"
        )

    reached = _most_replicates(folder, old)
    if reached > most_replicates:
        if overwrite:
            return None
        raise InputError(
            f"{folder} holds this study, but it has reached {reached:,} replicates: "
            "ask for at least as many"
        )
    return old


class Journal(Store):
    """A journal keeps finished batches on the disk. Its caller holds the folder's lock."""

    def __init__(
        self, folder: Path, scratch: Path, identity: dict[str, Any], old: dict[str, Any] | None
    ) -> None:
        super().__init__()
        self._folder = folder
        self._scratch = scratch
        self._home = folder / UNFINISHED
        self._study = {"format": RESULTS_FORMAT, **identity, "replaces": self._replaceable()}
        self.has_news = bool(old) and self._home.exists()
        """This says whether the journal holds work that the folder's results do not."""
        self._finished = None if self.has_news else old
        self._identity = identity
        self._old = old
        self._began = False

    def answer(self, asked: dict[str, Any]) -> dict[str, Any] | None:
        """Give the manifest, if the folder already holds all that is asked, undamaged."""
        if not (self._finished and self._finished.get("asked") == asked):
            return None
        if broken := results.damaged(self._folder, self._finished["files"]):
            note = f"{self._folder / broken[0]} is missing or changed: writing it again"
            warnings.warn(note, stacklevel=4)
            return None
        return self._finished

    def open(self) -> None:
        """Find the finished batches, and make ready for more."""
        results.check_replaceable(self._folder, self._study["replaces"])
        if self._old:
            for note in other_libraries(self._old):
                warnings.warn(f"{note}: the census may differ from an unbroken run's", stacklevel=2)
        if not self.has_news:
            self._begin()
        for path in sorted(self._home.glob("points-*")):
            try:
                listed = json.loads((path / _PIECE).read_text(encoding="utf-8"))
                batch = Batch(range(*listed["points"]), range(*listed["replicates"]))
                if _name(batch) != path.name or results.damaged(path, listed["files"]):
                    raise ValueError
            except (OSError, ValueError, LookupError, TypeError, AttributeError):
                warnings.warn(f"{path} is damaged, so its replicates are run again", stacklevel=2)
                self._discard(path)
            else:
                self._add(batch, list(listed["files"]))

    def draft(self) -> Path:
        """Give an unused name in the scratch folder, which the next run empties."""
        return self._scratch / secrets.token_hex(6)

    def keep(self, batch: Batch, tables: dict[str, pa.Table], draft: Path | None) -> None:
        """Add a finished batch, which is on the disk before this returns."""
        draft = draft or self.draft()
        with deferred_interrupt():
            draft.mkdir(exist_ok=True)
            for name, table in tables.items():
                pq.write_table(table, draft / f"{name}.parquet", row_group_size=ROWS_AT_ONCE)
            files = {path.name: checksum(path) for path in sorted(draft.glob("*.parquet"))}
            _seal(draft, batch, files, self._home)
            self.has_news = True
            self._add(batch, list(files))

    def publish(self, write: Callable[[Path], dict[str, Any]]) -> dict[str, Any]:
        """Put the results in the place of the pieces, and return their manifest.

        `write` fills a folder with their files, and returns facts for the manifest.
        """
        stage = self.draft()
        stage.mkdir()
        manifest = results.write_manifest(stage, **write(stage), **self._identity)
        results.check_no_clash(stage, self._folder, self._study["replaces"])
        self._study["replaces"] = sorted({*self._study["replaces"], *results.files_in(stage)})
        self._describe(self._home)
        self.has_news = True
        results.publish(stage, self._folder, self._study["replaces"])
        self._discard(self._home)
        return manifest

    def forget_if_empty(self) -> None:
        """Remove the journal if this run began it and finished no batch."""
        if self._began and not self.has_news and self._home.exists():
            self._discard(self._home)

    def _begin(self) -> None:
        """Start a new journal, whose first piece is any finished results that it goes on from."""
        home = self.draft()
        home.mkdir()
        self._describe(home)
        if self._finished:
            self._link_as_piece(self._finished, home)
        if self._home.exists():
            self._discard(self._home)
        self._began = True
        home.rename(self._home)

    def _link_as_piece(self, manifest: dict[str, Any], home: Path) -> None:
        files = {name: table_file(name) for name in manifest["tables"]}
        checksums = {f"{name}.parquet": manifest["files"][file] for name, file in files.items()}
        draft = self.draft()
        draft.mkdir()
        for name, file in files.items():
            _link(self._folder / file, draft / f"{name}.parquet")
        batch = Batch(range(manifest["points"]), range(manifest["replicates"]))
        _seal(draft, batch, checksums, home)

    def _replaceable(self) -> list[str]:
        """List the files that an earlier run put in the folder, or had begun to."""
        names = results.listed_files(self._folder)
        with suppress(OSError, ValueError, LookupError, TypeError):
            names += json.loads((self._home / _STUDY).read_text(encoding="utf-8"))["replaces"]
        return names

    def _describe(self, home: Path) -> None:
        with replacing(home / _STUDY) as draft:
            draft.write_text(json.dumps(self._study, indent=2), encoding="utf-8")

    def _add(self, batch: Batch, files: list[str]) -> None:
        paths = {Path(file).stem: self._home / _name(batch) / file for file in files}
        self.pieces.append(StoredPiece(batch, paths))

    def _discard(self, path: Path) -> None:
        shutil.rmtree(path.rename(self.draft()), ignore_errors=True)


def _seal(draft: Path, batch: Batch, files: dict[str, str], home: Path) -> None:
    ends = {name: [part.start, part.stop] for name, part in batch._asdict().items()}
    (draft / _PIECE).write_text(json.dumps(ends | {"files": files}), encoding="utf-8")
    for path in draft.iterdir():
        flush(path)
    draft.rename(home / _name(batch))


def _link(source: Path, target: Path) -> None:
    """Link to a file, or else copy it. A missing source shows later, as damage."""
    if source.is_file():
        try:
            target.hardlink_to(source)
        except OSError:
            shutil.copyfile(source, target)


def _name(batch: Batch) -> str:
    points, replicates = batch
    return f"points-{points[0]}-{points[-1]}-replicates-{replicates[0]}-{replicates[-1]}"


def _most_replicates(folder: Path, old: dict[str, Any]) -> int:
    ends = [path.name.rpartition("-")[2] for path in (folder / UNFINISHED).glob("points-*")]
    return max([old.get("replicates", 0), *(int(end) + 1 for end in ends if end.isdecimal())])
