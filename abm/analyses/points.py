"""Ask the theory the same thing at each point of a design, on several cores if that would gain."""

import time
from collections.abc import Callable, Sequence
from contextlib import closing
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from abm.errors import InputError
from abm.runs.runner import Progress
from abm.runs.source import Source
from abm.runs.workers import local_workers, usable_cores

T = TypeVar("T")
_SECONDS_TO_REPAY = 8
"""Starting workers pays if the points would otherwise take longer than this."""
_SECONDS_TO_JUDGE = 0.5


def at_each_point(
    work: Callable[[dict[str, Any]], T],
    source: Source,
    points: Sequence[dict[str, Any]],
    workers: int | None,
    progress: Progress | None,
) -> list[T]:
    """Give the results in order. The first few points show how long the rest will take."""
    if workers is not None and workers < 1:
        raise InputError(f"workers must be at least 1, not {workers}")
    for point in points:  # A value that is not allowed shows now, and not after a minute.
        source.scenario(point)
    found: list[T] = []

    def keep(result: T) -> None:
        found.append(result)
        if progress:
            progress(len(found), len(points))

    with threadpool_limits(1):
        start = time.monotonic()
        while workers is None and len(found) < len(points):
            keep(work(points[len(found)]))
            spent = time.monotonic() - start
            if (
                spent > _SECONDS_TO_JUDGE
                and spent * (len(points) / len(found) - 1) > _SECONDS_TO_REPAY
            ):
                workers = usable_cores()
        rest = points[len(found) :]
        with closing(local_workers(min(workers or 1, len(rest)))) as pool:
            for result in pool.in_order(work, rest):
                keep(result)
    return found
