"""Run every part, and judge all their claims together."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from itertools import groupby
from typing import Any

from abm.papers import barriers, harvest, ideal_free, shag_classes, shags, utah, vega
from abm.papers.claims import Row, Verdict, judge
from abm.papers.parts import Lab, Part
from abm.runs.workers import local_workers, usable_cores
from abm.text import aligned

Reproduce = Callable[[Lab], Part]

_MOST_WORKERS = 4
PARTS: tuple[Reproduce, ...] = (
    ideal_free.migration,
    harvest.yields,
    barriers.reference_barriers,
    barriers.poor_barriers,
    barriers.both_barriers,
    ideal_free.density,
    shag_classes.assignments,
    shags.colonies,
    vega.bulls,
    utah.true_numbers,
    utah.survey,
)
"""The parts are in the order of the page. The last is the longest, and is started first."""


@dataclass(frozen=True, repr=False)
class Reproduction:
    """A reproduction holds the verdicts, and the parts that they came from."""

    rows: Sequence[Row]
    parts: Sequence[Part]
    seed: int
    quick: bool

    @property
    def passed(self) -> bool:
        """Say whether every number that was computed and should agree does so."""
        return all(row.verdict != Verdict.FAILED for row in self.rows)

    @property
    def warnings(self) -> list[str]:
        """List what a reader must know before trusting the table."""
        return [warning for part in self.parts for warning in part.warnings]

    def tally(self) -> str:
        """Say how many rows have each verdict."""
        counts = Counter(row.verdict for row in self.rows)
        found = ", ".join(f"{verdict} {counts[verdict]}" for verdict in Verdict if counts[verdict])
        return f"Of {len(self.rows)} numbers: {found}."

    def __repr__(self) -> str:
        cells = [["number", "printed", "ours", "tolerance", ""]]
        for paper, rows in groupby(self.rows, lambda row: row.paper):
            cells.append([paper, "", "", "", ""])
            for row in rows:
                cells.append([f"  {row.place}: {row.quantity}", *row.numbers(), row.verdict])
        return f"{aligned(cells)}\n{self.tally()}"

    def as_json(self) -> dict[str, Any]:
        """Give what `--json` prints."""
        return {
            "passed": self.passed,
            "complete": all(row.verdict != Verdict.NOT_COMPUTED for row in self.rows),
            "seed": self.seed,
            "quick": self.quick,
            "warnings": self.warnings,
            "numbers": [row.record() for row in self.rows],
        }


def reproduce(*, quick: bool, seed: int, progress: Callable[[int, int], None]) -> Reproduction:
    """Run every part and judge its claims.

    `progress` is told the parts done and their total. The cores used change no result.
    """
    done: dict[int, Part] = {}
    tasks = list(enumerate(PARTS))
    progress(0, len(tasks))
    with closing(local_workers(min(usable_cores(), len(tasks), _MOST_WORKERS))) as workers:
        work = partial(_run, seed, quick)
        for (place, _), part in workers.as_finished(work, [tasks[-1], *tasks[:-1]]):
            done[place] = part
            progress(len(done), len(tasks))
    parts = [done[place] for place in sorted(done)]
    claims = [(part.paper, claim) for part in parts for claim in part.claims]
    estimates = [estimate for _, claim in claims for estimate in claim.estimates]
    uncertain = sum(estimate.standard_error != 0 for estimate in estimates)
    rows = [judge(paper, claim, max(uncertain, 1)) for paper, claim in claims]
    return Reproduction(rows, parts, seed, quick)


def _run(seed: int, quick: bool, task: tuple[int, Reproduce]) -> Part:
    _, part = task
    return part(Lab([seed, *part.__name__.encode()], quick=quick))
