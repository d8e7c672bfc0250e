"""How a sweep scales: python -m experiments.benchmark.studies

Each figure is a ratio of two measurements from this run. Times are of the whole command.
"""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any
from unittest import mock

import abm

SWEEP = ["sweep", "threshold", "--vary", "barrier.cost=0,0.05", "--seed", "1"]


def command(*options: object) -> tuple[float, int]:
    """The seconds and the peak resident memory of a sweep, with its report."""
    with tempfile.TemporaryDirectory() as out:
        words = [sys.executable, "-m", "abm", *SWEEP, "--out", out, *map(str, options)]
        start = time.perf_counter()
        process = subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            sys.exit(f"{' '.join(words)} failed")
        return time.perf_counter() - start, usage.ru_maxrss


def capacity(animals: int) -> list[str]:
    return [f"--set={side}.capacity={animals}" for side in ("lowland", "highland")]


def writing_share(preset: str, key: str, values: list[float], replicates: int) -> float:
    """Pieces, tables, checksums and flushes, over the whole sweep. The report is left out."""
    from abm.results import folder, study
    from abm.results.journal import Journal

    spent = 0.0

    def timed(function: Callable[..., Any]) -> Callable[..., Any]:
        def call(*arguments: Any, **options: Any) -> Any:
            nonlocal spent
            start = time.perf_counter()
            result = function(*arguments, **options)
            spent += time.perf_counter() - start
            return result

        return call

    writers = (
        (Journal, "keep"),
        (study, "write_results"),
        (folder, "write_manifest"),
        (folder, "publish"),
    )
    with ExitStack() as stack:
        for home, name in writers:
            stack.enter_context(mock.patch.object(home, name, timed(getattr(home, name))))
        out = stack.enter_context(tempfile.TemporaryDirectory())
        abm.run(preset, years=2, replicates=1)  # Compile before the clock runs.
        start = time.perf_counter()
        abm.sweep(
            preset,
            {key: values},
            replicates=replicates,
            workers=1,
            out=out,
            report=False,
            theory=False,
        )
        return spent / (time.perf_counter() - start)


def main() -> None:
    print("| measure | ratio |\n|---|---|")
    # A child's peak starts from its parent's size, so this comes before the simulator is imported.
    few, many = (
        command(*capacity(100), "--years", 10, "--replicates", n // 2)[1] for n in (10**4, 10**5)
    )
    print(f"| peak memory at 100,000 replicates over that at 10,000 | {many / few:.2f} |")
    for preset, key, values, replicates in (
        ("threshold", "lowland.capacity", [100.0, 1000.0], 100),
        ("shag-buchan", "survival.first_year", [0.4, 0.5], 300),
        ("vega", "hunting.calves", [0.3, 0.5], 50),
    ):
        share = writing_share(preset, key, values, replicates)
        print(f"| writing, as a share of a sweep of `{preset}` | {share:.3f} |", flush=True)
    one, two = (command(*capacity(10_000), "--replicates", 2000, "--workers", n)[0] for n in (1, 2))
    print(f"| speed of two workers over one ({one:.0f} s) | {one / two:.2f} |", flush=True)


if __name__ == "__main__":
    main()
