"""Keep the runs of an analysis that chooses them as it goes, so that it can resume.

Its seed settles every choice. So the same command asks for the same runs in the same order, and
finds in the folder's journal those that were finished. Their points are numbered straight through.
"""

import json
import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import pyarrow as pa

from abm.analyses.analysis import Analysis
from abm.results.folder import DEFAULT_FOLDER, UNFINISHED, try_writing
from abm.results.identity import identity
from abm.results.journal import Journal, begun, folder_for, journal_in
from abm.results.outputs import SCENARIO
from abm.results.study import RunOptions, seed_for
from abm.results.writing import write_text
from abm.runs.batches import Batch
from abm.runs.pieces import Pieces
from abm.runs.plan import Plan
from abm.runs.runner import Progress, Store, fill, workers_for
from abm.runs.source import Source
from abm.runs.workers import Workers
from abm.scenario.writing import to_toml

_log = logging.getLogger("partmig")


class Searching:
    """This makes the runs of one search, and writes its results.

    `source` has the seed that an unfinished search in the folder drew, if none was given.
    """

    def __init__(
        self, source: Source, workers: Workers, journal: Journal | None, folder: Any
    ) -> None:
        self.source = source
        self._workers = workers
        self._journal = journal
        self._folder = folder
        self._points = 0

    def run(self, plan: Plan, replicates: int, progress: Progress | None = None) -> Pieces:
        """Make the next runs of the search, or read them from the journal."""
        points = range(self._points, self._points + len(plan.points))
        store = _Part(self._journal, points) if self._journal else Store()
        self._points = points.stop
        fill(store, plan, replicates, self._workers, progress)
        return Pieces(store.pieces, plan.table)

    def write(
        self, analysis: Analysis, tables: Any, heading: str, report: bool, **facts: Any
    ) -> None:
        """Write the results in place of the runs. `facts` go into the manifest."""

        def write(stage: Path) -> dict[str, Any]:
            analysis._write(stage, self.source.name, tables, report)
            write_text(stage / SCENARIO, to_toml(analysis.scenario, heading))
            return facts

        if self._journal:
            analysis.folder = self._folder
            self._journal.publish(write)


@contextmanager
def searching(
    source: Source,
    make_plan: Callable[[Source], Plan],
    kind: str,
    asked: dict[str, Any],
    options: RunOptions,
    replicates: int,
) -> Iterator[Searching]:
    """Start a search, or resume the one in its folder.

    `asked` is all else that steers the search, and `replicates` is about how many a point needs.
    """

    def identify(old: dict[str, Any] | None) -> dict[str, Any]:
        found = identity(make_plan(replace(source, seed=seed_for(source, old))), kind, False)
        return found | {"settings": found["settings"] | json.loads(json.dumps(asked, default=repr))}

    with workers_for(make_plan(source), replicates, options.workers, options.scheduler) as workers:
        if options.out is None:
            yield Searching(source, workers, None, None)
            return
        folder = Path(options.out).expanduser()
        if options.out is DEFAULT_FOLDER:
            folder = folder_for(f"{source.name}-{kind.split()[0]}", identify)
        if not (folder / UNFINISHED).exists():
            try_writing(folder, options.overwrite)
        found = identify(begun(folder, options.overwrite))
        with journal_in(folder, found, sys.maxsize, options.overwrite) as journal:
            journal.open()
            if held := sum(piece.batch.runs for piece in journal.pieces):
                _log.info(f"resuming {folder}, where {held:,} replicates are done")
            yield Searching(replace(source, seed=found["seed"]), workers, journal, folder)


class _Part(Store):
    """This holds some of a journal's points, numbered from 0."""

    def __init__(self, journal: Journal, points: range) -> None:
        self._journal, self._points = journal, points
        self.pieces = [
            self._own(piece) for piece in journal.pieces if piece.batch.points.start in points
        ]

    def _own(self, piece: Any) -> Any:
        return replace(piece, batch=_moved(piece.batch, -self._points.start))

    def keep(self, batch: Batch, tables: dict[str, pa.Table], draft: Path | None) -> None:
        self._journal.keep(_moved(batch, self._points.start), tables, draft)
        self.pieces.append(self._own(self._journal.pieces[-1]))


def _moved(batch: Batch, by: int) -> Batch:
    return batch._replace(points=range(batch.points.start + by, batch.points.stop + by))
