"""What the theory adds to a run: python -m experiments.benchmark --theory

Each figure is a ratio of the processor's time for two whole commands, on one core, in this run.
"""

import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from abm.models.core.catalogue import PRESETS

HERD = """
model = "lifecycle"
years = 80
replicates = 100
seed = 1
seasons = ["summer", "autumn", "winter"]
sexes = ["female", "male"]
ages = { calf = 0, yearling = 1, adult = 2 }
ranges = { valley = { capacity = 1000 }, hills = { capacity = 800 } }
tactics.resident = "valley"
tactics.migrant = { summer = "hills", autumn = "hills", winter = "valley" }
start = { resident = 500, migrant = 500 }
births.calving = { season = "summer", rate = { yearling = 0.3, adult = 0.9 } }
survival.summer = { season = "summer", rate.calf = 0.7, effects.density = -1.5, at.density = 0.6 }
survival.winter.season = "winter"
survival.winter.rate = { calf = 0.7, yearling = 0.86, adult = 0.88 }
survival.winter.effects.density = -1
survival.winter.at.density = 1
hunt.autumn.season = "autumn"
hunt.autumn.rate = { resident = 0.04, migrant = 0.06 }
"""
URGE = """
traits.urge = { genetic_variance = 0.4, permanent_variance = 0.3, yearly_variance = 0.3 }
choice.leaving = { season = "summer", rule = "threshold", effects.urge = 1 }
"""
QUALITY = """
traits.quality = { genetic_variance = 0.1, permanent_variance = 0.5 }
survival.winter.effects.quality = 0.3
"""
BOLDNESS = """
traits.boldness = { genetic_variance = 0.3, permanent_variance = 0.3 }
hunt.autumn.effects.boldness = 0.4
"""
MASS = """
states.mass = { start = "normal(100 + 150 * adult, 20)", newborn = "normal(60, 8)" }
change.growth.season = "autumn"
change.growth.of = "mass"
change.growth.to = "0.6 * mass + 110 - 20 * density + normal(0, 10)"
survival.winter.effects.mass = 0.01
survival.winter.at.mass = 200
"""
SNOW = """
weather.snow = { sd = 1, autocorrelation = 0.3 }
survival.winter.effects.snow = -0.4
"""
HERDS = {
    "one trait": HERD + URGE,
    "two traits": HERD + URGE + QUALITY,
    "three traits": HERD + URGE + QUALITY + BOLDNESS,
    "a state": HERD + MASS,
}


def command(*words: str, scenario: str = "") -> tuple[float, str]:
    """Give the seconds of the processor that a command takes, and what it prints."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "herd.toml").write_text(scenario, encoding="utf-8")
        before = os.times()
        printed = subprocess.check_output(
            [sys.executable, "-m", "abm", *words],
            cwd=folder,
            env=os.environ | {"OMP_NUM_THREADS": "1"},
            stderr=subprocess.STDOUT,
            text=True,
        )
        after = os.times()
    user = after.children_user - before.children_user
    return user + after.children_system - before.children_system, printed


def run_ratio(scenario: str, rounds: int) -> float:
    """Give the best time of a run with its theory, over the best without. Neither has a report."""
    run = "run", "herd.toml", "--workers", "1", "--no-report"
    with_theory = without = math.inf
    for _ in range(rounds):
        without = min(without, command(*run, "--no-theory", scenario=scenario)[0])
        seconds, printed = command(*run, scenario=scenario)
        if "No theory is shown" in printed or "no answer" in printed:
            sys.exit(f"a run went on without its theory:\n{printed}")
        with_theory = min(with_theory, seconds)
    return with_theory / without


def main(rounds: int) -> None:
    """Print the table of runs, and that of the presets' answers."""
    print("| a run with its theory, times as long | no weather | weather |\n|---|---|---|")
    for name, herd in HERDS.items():
        calm, snowy = (run_ratio(scenario, rounds) for scenario in (herd, herd + SNOW))
        print(f"| {name} | {calm:.2f} | {snowy:.2f} |", flush=True)
    best = {name: min(command("theory", name)[0] for _ in range(rounds)) for name in PRESETS}
    quickest = min(best.values())
    print(f"\n| `partmig theory` | times as long as the quickest, of {quickest:.1f} s |\n|---|---|")
    for name in sorted(best, key=best.__getitem__, reverse=True):
        print(f"| `{name}` | {best[name] / quickest:.1f} |")
