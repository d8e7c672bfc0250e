"""One timing of each kind. An agent-year is one animal in one census, apart from the last."""

import gc
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import abm


def ours(scenario: Any, replicates: int | None, cores: int = 1, **options: Any) -> float:
    """Nanoseconds an agent-year through `abm.run`, from the scenario to the census."""
    gc.collect()
    with warnings.catch_warnings(action="ignore"):
        start = time.perf_counter()
        census = abm.run(scenario, replicates=replicates, seed=1, workers=cores, **options).census
        seconds = time.perf_counter() - start
    return 1e9 * seconds / int(census.loc[census["year"] < census["year"].max(), "total"].sum())


def peer(simulate: Any, settings: dict[str, Any], replicates: int) -> float:
    """The same for a version in Python."""
    gc.collect()
    start = time.perf_counter()
    animals = sum(row[0] for seed in range(replicates) for row in simulate(settings, seed)[:-1])
    return 1e9 * (time.perf_counter() - start) / int(animals)


def preset_in(checkout: Path, preset: str) -> float:
    """As `ours`, for the partmig that is in this folder."""
    words, path = [sys.executable, __file__, preset], {"PYTHONPATH": str(checkout)}
    return float(subprocess.check_output(words, env=os.environ | path))


def process(*words: str, **variables: str) -> tuple[float, float]:
    """The seconds and the peak resident gigabytes of a new Python with these arguments."""
    with tempfile.TemporaryDirectory() as folder:
        start, quiet = time.perf_counter(), subprocess.DEVNULL
        child = subprocess.Popen(
            [sys.executable, *words],
            cwd=folder,
            env=os.environ | variables,
            stdout=quiet,
            stderr=quiet,
        )
        _, status, usage = os.wait4(child.pid, 0)
        child.returncode = os.waitstatus_to_exitcode(status)
        if child.returncode:
            sys.exit(f"python {' '.join(words)} failed")
        return time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e9


if __name__ == "__main__":
    ours(sys.argv[1], 1)
    print(ours(sys.argv[1], None))
