"""What unknown keys add to a replicate: python -m experiments.benchmark.replicates

Each herd runs for ten years with exact values, with its priors, and with a file of as many draws
as a fit writes. The three take turns, and times are those of the processor.
"""

import tempfile
import time
import warnings
from pathlib import Path
from typing import Any

import pandas as pd

import abm

HERDS = ("caribou", "reindeer")
YEARS, REPLICATES, DRAWS = 10, 2000, 1000


def milliseconds(settings: dict[str, Any], replicates: int, seed: int) -> float:
    """Time one replicate, from the scenario to the census."""
    start = time.process_time()
    abm.run(settings, years=YEARS, replicates=replicates, seed=seed, theory=False, workers=1)
    return 1000 * (time.process_time() - start) / replicates


def versions(preset: str, file: Path, seed: int) -> dict[str, dict[str, Any]]:
    """Give a preset's settings with exact values, with priors, and with draws from those."""
    scenario = abm.load_scenario(preset, {"seed": seed})
    pd.DataFrame(scenario.drawn(row)[1] for row in range(DRAWS)).to_csv(file, index=False)
    exact: dict[str, Any] = scenario.settings() | {"unknown": {}}
    on_file = exact | {"draws": {"file": str(file)}}
    return {"exact": exact, "`unknown` keys": scenario.settings(), "a file of draws": on_file}


def rows(rounds: int = 2) -> dict[str, str]:
    """Give rows for the table of workloads. Each round has its own draws, so reuses no result."""
    found = {}
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for preset in HERDS:
            abm.run(preset, replicates=1, theory=False)  # This loads the kernels.
            times = []
            for number in range(rounds):
                made = versions(preset, Path(folder) / f"{preset}{number}.csv", rounds + number)
                times.append({x: milliseconds(made[x], REPLICATES, number) for x in made})
            best = pd.DataFrame(times).min()
            exact = best.pop("exact")
            found[f"a ten-year replicate of `{preset}`, with exact values"] = f"{exact:.2f} ms"
            for name, own in best.items():
                found[f"a replicate of `{preset}` with {name}"] = f"{own / exact:.1f} times as long"
    return found


if __name__ == "__main__":
    for workload, result in rows().items():
        print(f"{workload}: {result}")
