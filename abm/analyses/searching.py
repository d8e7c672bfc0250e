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
    """`source` has the seed that an unfinished search in the folder drew, if none was given."""

    def __init__(
        self, source: Source, workers: Workers, journal: Journal | None, folder: Any
    ) -> None:
        self.source, self._workers, self._journal, self._folder = source, workers, journal, folder
        self._points = 0

    def run(self, plan: Plan, replicates: int, progress: Progress | None = None) -> Pieces:
        """The next runs of the search."""
        points = range(self._points, self._points + len(plan.points))
        store = _Part(self._journal, points) if self._journal else Store()
        self._points = points.stop
        fill(store, plan, replicates, self._workers, progress)
        return Pieces(store.pieces, plan.table)

    def write(
        self, analysis: Analysis, tables: Any, heading: str, report: bool, **facts: Any
    ) -> None:
        """The results take the place of the runs. `facts` go into the manifest."""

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
    means: RunOptions,
    replicates: int,
) -> Iterator[Searching]:
    """`asked` is all else that steers the search, and `replicates` about how many a point needs."""

    def who(old: dict[str, Any] | None) -> dict[str, Any]:
        found = identity(make_plan(replace(source, seed=seed_for(source, old))), kind, False)
        return found | {"settings": found["settings"] | json.loads(json.dumps(asked, default=repr))}

    with workers_for(make_plan(source), replicates, means.workers, means.scheduler) as workers:
        if means.out is None:
            yield Searching(source, workers, None, None)
            return
        folder = Path(means.out).expanduser()
        if means.out is DEFAULT_FOLDER:
            folder = folder_for(f"{source.name}-{kind.split()[0]}", who)
        if not (folder / UNFINISHED).exists():
            try_writing(folder, means.overwrite)
        found = who(begun(folder, means.overwrite))
        with journal_in(folder, found, sys.maxsize, means.overwrite) as journal:
            journal.open()
            if held := sum(piece.batch.runs for piece in journal.pieces):
                _log.info(f"resuming {folder}, where {held:,} replicates are done")
            yield Searching(replace(source, seed=found["seed"]), workers, journal, folder)


class _Part(Store):
    """Some of a journal's points, numbered from 0."""

    def __init__(self, journal: Journal, points: range) -> None:
        self._journal, self._points = journal, points
        self.pieces = [self._own(x) for x in journal.pieces if x.batch.points.start in points]

    def _own(self, piece: Any) -> Any:
        return replace(piece, batch=_moved(piece.batch, -self._points.start))

    def keep(self, batch: Batch, tables: dict[str, pa.Table], draft: Path | None) -> None:
        self._journal.keep(_moved(batch, self._points.start), tables, draft)
        self.pieces.append(self._own(self._journal.pieces[-1]))


def _moved(batch: Batch, by: int) -> Batch:
    return batch._replace(points=range(batch.points.start + by, batch.points.stop + by))
