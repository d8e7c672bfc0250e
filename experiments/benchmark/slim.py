"""Run threshold.slim and sized.slim, where SLiM is installed."""

import math
import shutil
import subprocess
from pathlib import Path
from typing import Any

from experiments.benchmark import sized

PROGRAM = shutil.which("slim")


def _of_threshold(settings: dict[str, Any]) -> dict[str, Any]:
    lowland, highland, trait = settings["lowland"], settings["highland"], settings["migration"]
    return {
        "INITIAL": lowland["initial"],
        "SURVIVAL": math.exp(-lowland["winter_mortality"]),
        "MEAN": trait["mean"],
        **{
            key.upper(): f"c({lowland[key]},{highland[key]})" for key in ("recruitment", "capacity")
        },
        **{part.upper(): trait[f"{part}_variance"] for part in ("genetic", "permanent", "yearly")},
    }


def _of_sized(settings: dict[str, Any]) -> dict[str, Any]:
    return {
        "INITIAL": settings["start"]["adult"]["resident"],
        "CAPACITY": settings["ranges"]["low"]["capacity"],
        **{name.upper(): value for name, value in sized.NUMBERS.items()},
    }


def timed(settings: dict[str, Any], seed: int) -> tuple[list[tuple[int, int, float]], float]:
    """The census, and the seconds by SLiM's own clock, which leave out its start."""
    if settings["model"] == "lifecycle":
        script, constants = "sized.slim", _of_sized(settings)
    else:
        script, constants = "threshold.slim", _of_threshold(settings)
    words = [str(PROGRAM), "-s", str(seed), "-d", f"YEARS={settings['years']}"]
    words += [word for name, value in constants.items() for word in ("-d", f"{name}={value}")]
    words.append(str(Path(__file__).with_name(script)))
    lines = subprocess.run(words, capture_output=True, text=True, check=True).stdout.splitlines()
    rows = [line.split()[1:] for line in lines if line.startswith("census")]
    return [(int(a), int(b), float(c)) for a, b, c in rows], float(lines[-1].split()[1])


def simulate(settings: dict[str, Any], seed: int) -> list[tuple[int, int, float]]:
    """The total, the migrants and the mean breeding value or mass in each year."""
    return timed(settings, seed)[0]


def nanoseconds(settings: dict[str, Any], replicates: int) -> float:
    """For an agent-year."""
    runs = [timed(settings, seed) for seed in range(replicates)]
    animals = sum(row[0] for census, _ in runs for row in census[:-1])
    return 1e9 * sum(seconds for _, seconds in runs) / animals
