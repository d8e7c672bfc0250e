"""Cut the work that is left into batches of about equal length.

A batch lasts a second or so, and longer in a study of hours.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

_SHORTEST_SECONDS = 0.4
"""Batches are not too short, since each finished one is a folder on the disk."""
_LONGEST_SECONDS = 60.0
"""Batches are not too long, since a crash loses those in hand."""
_FEWEST_BATCHES_PER_WORKER = 4
_MOST_BATCHES = 5000
_MOST_ROWS = 100_000


class Batch(NamedTuple):
    """A batch is a range of replicates at each of a range of points."""

    points: range
    replicates: range

    @property
    def runs(self) -> int:
        """Count the replicates at all the points together."""
        return len(self.points) * len(self.replicates)


def missing(done: Iterable[Batch], points: int, replicates: int) -> list[list[range]]:
    """List, for each point, the ranges of replicates that no batch holds."""
    gaps: list[list[range]] = [[] for _ in range(points)]
    reached = [0] * points
    end = Batch(range(points), range(replicates, replicates))  # It closes each point's last gap.
    for batch in sorted([*done, end], key=lambda batch: batch.replicates.start):
        for point in batch.points:
            if gap := range(reached[point], min(batch.replicates.start, replicates)):
                gaps[point].append(gap)
            reached[point] = max(reached[point], batch.replicates.stop)
    return gaps


def cut(
    gaps: Sequence[Sequence[range]], seconds: Sequence[float], rows: Sequence[int], workers: int
) -> Iterator[Batch]:
    """Cut the gaps into batches, which short points share.

    The `seconds` and `rows` are those of one replicate at each point.
    """
    total = sum(len(gap) * each for left, each in zip(gaps, seconds, strict=True) for gap in left)
    batch_seconds = min(
        max(total / _MOST_BATCHES, _SHORTEST_SECONDS),
        _LONGEST_SECONDS,
        total / (_FEWEST_BATCHES_PER_WORKER * workers),
    )
    held: Batch | None = None
    for point, left in enumerate(gaps):
        for gap in left:
            most_by_time = math.floor(batch_seconds / seconds[point])
            most_by_rows = _MOST_ROWS // rows[point]
            size = max(min(most_by_time, most_by_rows), 1)
            if held and held.points.stop == point and held.replicates == gap:
                longer = Batch(range(held.points.start, point + 1), gap)
                if longer.runs <= size:
                    held = longer
                    continue
            for start in range(gap.start, gap.stop, size):
                if held:
                    yield held
                held = Batch(range(point, point + 1), range(start, min(start + size, gap.stop)))
    if held:
        yield held
