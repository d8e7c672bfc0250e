"""Hand a plan's batches to workers, and keep each as it arrives."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import pyarrow as pa

from abm.errors import InputError
from abm.runs.batches import Batch, cut, missing
from abm.runs.pieces import HeldPiece, Piece
from abm.runs.plan import Plan
from abm.runs.replicates import Task
from abm.runs.workers import Workers, local_workers

Progress = Callable[[int, int], None]
"""Such a function is told how many censuses have been taken, and how many there will be."""


class Store:
    """A store keeps finished work in memory. A results folder's `Journal` keeps it on the disk."""

    def __init__(self) -> None:
        self.pieces: list[Piece] = []

    def draft(self) -> Path | None:
        """Name a new folder in which a worker may begin a piece. A store in memory has none."""
        return None

    def keep(self, batch: Batch, tables: dict[str, pa.Table], draft: Path | None) -> None:
        """Add a finished batch."""
        self.pieces.append(HeldPiece(batch, tables))


@contextmanager
def workers_for(
    plan: Plan, replicates: int, workers: int | None, scheduler: Any
) -> Iterator[Workers]:
    """Provide local processes or a Dask cluster, and close them afterwards.

    Each point is expected to need about as many as `replicates`.
    """
    if scheduler is None:
        chosen = local_workers(*plan.workers(workers, replicates))
    elif workers is not None:
        raise InputError("give either workers or a scheduler: a cluster has its own workers")
    else:
        from abm.runs.cluster import Cluster

        chosen = Cluster(scheduler, plan.data_files)
    with closing(chosen):
        yield chosen


def fill(
    store: Store,
    plan: Plan,
    replicates: int,
    workers: Workers,
    progress: Progress | None = None,
    *,
    individuals: bool = False,
) -> None:
    """Run those of each point's first `replicates` that the store lacks."""
    gaps = missing((piece.batch for piece in store.pieces), len(plan.points), replicates)
    rows = [size.rows for size in plan.sizes]
    total = replicates * sum(rows)
    to_do = sum(len(gap) * each for left, each in zip(gaps, rows, strict=True) for gap in left)
    done = total - to_do
    in_hand = 0

    def advance(censuses: int) -> None:
        nonlocal in_hand
        in_hand += censuses
        if progress:
            progress(done + in_hand, total)

    tasks = (
        Task(
            plan.source,
            batch,
            list(map(plan.changes, batch.points)),
            individuals,
            sample_liabilities=plan.design is None,
            draft=store.draft() if workers.share_our_disk else None,
            threads=workers.threads,
        )
        for batch in cut(gaps, [size.seconds for size in plan.sizes], rows, workers.count)
    )
    work = partial(Task.run, on_years=advance) if workers.in_process else Task.run
    with closing(workers.as_finished(work, tasks)) as finished:
        for task, tables in finished:
            store.keep(task.batch, tables, task.draft)
            done += len(task.batch.replicates) * sum(rows[point] for point in task.batch.points)
            in_hand = 0
            advance(0)
