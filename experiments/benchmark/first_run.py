"""Time a first run, which compiles, on one core: python -m experiments.benchmark.first_run

Each herd is run with an empty cache and then again, here and at any older commit that is named.
The seconds are the processor's, so that other work on the machine matters less.
"""

import argparse
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from typing import Any

import tomli_w

from experiments.benchmark.life_cycles import deer

ROOT = Path(__file__).parents[2]


def herds() -> dict[str, dict[str, Any]]:
    """The benchmark's deer, and one that has weather, a heritable choice and a quota as well."""
    rich = deer(1000, 2)
    rich["weather.snow"] = {"mean": 0, "sd": 1}
    rich["traits.urge"] = {"genetic_variance": 0.5, "yearly_variance": 0.5}
    rich["choice.spring"] = {
        "season": "summer",
        "rule": "threshold",
        "cuts": [-0.5, 0.5],
        "effects": {"urge": 1},
    }
    rich["survival"]["cold"]["effects"] = {"snow": -0.3}
    rich["hunt.rifles"] = {"season": "autumn", "quota": {"female": 10, "male": 30}}
    return {"deer": deer(1000, 2), "deer with weather, a trait and a quota": rich}


def first_and_later(checkout: Path, settings: dict[str, Any]) -> tuple[float, float]:
    """The seconds of `partmig run` with an empty cache, and of the same command again."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "herd.toml").write_text(tomli_w.dumps(settings), encoding="utf-8")
        variables = os.environ | {"PYTHONPATH": str(checkout), "NUMBA_CACHE_DIR": folder}
        return _seconds(folder, "first", variables), _seconds(folder, "later", variables)


def _seconds(folder: str, out: str, variables: dict[str, str]) -> float:
    words = f"-m abm run herd.toml --replicates 1 --no-report --out {out}".split()
    core, before = max(os.sched_getaffinity(0)), os.times()
    done = subprocess.run(
        [sys.executable, *words],
        cwd=folder,
        env=variables,
        capture_output=True,
        text=True,
        preexec_fn=lambda: os.sched_setaffinity(0, {core}),
    )
    if done.returncode:
        sys.exit(done.stderr)
    after = os.times()
    user = after.children_user - before.children_user
    return user + after.children_system - before.children_system


def _at_commit(commit: str, settings: dict[str, Any]) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "source.tar")
        subprocess.run(["git", "archive", "--output", archive, commit], cwd=ROOT, check=True)
        with tarfile.open(archive) as source:
            source.extractall(folder, filter="data")
        return first_and_later(Path(folder), settings)


def rows(commit: str | None = None) -> dict[str, str]:
    """Give the rows of the performance page's second table."""
    found = {}
    for name, settings in herds().items():
        first, later = first_and_later(ROOT, settings)
        words = f"{first:.0f} s, or {first / later:.1f} times a later run"
        if commit:
            older, _ = _at_commit(commit, settings)
            words += f" and {first / older:.2f} of the {older:.0f} s at commit {commit}"
        found[f"the first run of {name}"] = words
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", help="an older commit to compare with")
    for workload, result in rows(parser.parse_args().commit).items():
        print(f"{workload}: {result}")
