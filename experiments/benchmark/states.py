"""Time states and formulas: python -m experiments.benchmark.states

The contenders take turns on one core, and each keeps its best processor time.
"""

import argparse
import gc
import math
import sys
import time
import tracemalloc
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import abm
from experiments.benchmark import sized, slim
from experiments.benchmark.agreement import Simulate, sized_disagreements

YEARS = 100
REPLICATES = {500: 1000, 100_000: 20}
"""By the size of the herd. The slower versions run a twentieth as many."""
Settings = dict[str, Any]


def with_states(number: int) -> Settings:
    """Each state grows with noise, is inherited and affects survival. Mass is one of them."""
    settings = sized.with_effects(10_000, YEARS)
    for name in (f"store{k}" for k in range(1, number)):
        settings[f"states.{name}"] = {"start": "normal(0, 1)", "newborn": f"0.5 * mother_{name}"}
        to = f"0.5 * {name} + normal(0, 1)"
        settings[f"change.{name}_gain"] = {"season": "summer", "of": name, "to": to}
        settings["survival.winter"]["effects"][name] = 0.001
    return settings


def with_formulas(number: int) -> Settings:
    """Each formula is a further change of mass, and a slight one."""
    settings = sized.with_effects(10_000, YEARS)
    for k in range(number):
        to = f"mass + 0.001 * (logistic(0.05 * (mass - {40 + k / number})) - density)"
        settings[f"change.feeding{k}"] = {"season": "summer", "of": "mass", "to": to}
    return settings


def with_loci(number: int) -> Settings:
    """There are two sexes, and each copy of an allele affects survival."""
    settings = sized.with_effects(10_000, YEARS)
    settings["sexes"] = ["female", "male"]
    settings["births.calving"]["rate"] = {"adult": 0.7}
    settings["loci.genes"] = {"count": number, "frequency": 0.5}
    settings["survival.winter"]["effects"]["genes"] = 0.001
    settings["survival.winter"]["at"]["genes"] = number
    return settings


TENFOLD = {"states": (with_states, 10), "formulas": (with_formulas, 40), "loci": (with_loci, 200)}
"""Each is run with so many, and with ten times as many."""


def _run(settings: Settings, replicates: int, **changes: Any) -> tuple[float, int]:
    """The processor's seconds from the scenario to the census, and the agent-years."""
    gc.collect()
    with warnings.catch_warnings(action="ignore"):
        start = time.process_time()
        census = abm.run(settings, replicates=replicates, seed=1, workers=1, **changes).census
        seconds = time.process_time() - start
    return seconds, int(census.loc[census["year"] < census["year"].max(), "total"].sum())


def _ours(settings: Settings, replicates: int) -> float:
    seconds, agent_years = _run(settings, replicates)
    return 1e9 * seconds / agent_years


def _peer(simulate: Simulate, settings: Settings, replicates: int) -> float:
    gc.collect()
    start = time.process_time()
    animals = sum(row[0] for seed in range(replicates) for row in simulate(settings, seed)[:-1])
    return 1e9 * (time.process_time() - start) / animals


def _set_up(settings: Settings) -> float:
    """The seconds to load, check and compile the scenario, and to run one year of a tiny herd."""
    return _run(settings | {"start": 10}, 1, years=1)[0]


def _memory(settings: Settings) -> float:
    """The most bytes that a run holds at once, beyond those of Python and the libraries."""
    tracemalloc.start()
    _run(settings, 1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _best(contenders: Mapping[Any, Callable[[], float]], rounds: int) -> dict[Any, float]:
    best = dict.fromkeys(contenders, math.inf)
    for _ in range(rounds):
        best = {key: min(best[key], measure()) for key, measure in contenders.items()}
    return best


def beside_peers(rounds: int) -> list[list[str]]:
    """Give the rows of a table, whose ratios are to the versions with effects and with formulas."""
    columns = []
    for size, many in REPLICATES.items():
        settings, few = sized.with_effects(size, YEARS), many // 20
        contenders = {
            "effects": partial(_ours, settings, many),
            "NumPy": partial(_peer, sized.simulate, settings, few),
            "formulas": partial(_ours, sized.with_formulas(size, YEARS), many),
            "bare NumPy": partial(_peer, sized.simulate_barely, settings, few),
        }
        if slim.PROGRAM:
            contenders["SLiM"] = partial(slim.nanoseconds, settings, few)
        best = _best(contenders, rounds)
        ours = best.pop("effects"), best.pop("formulas")
        column = {"animals": f"{size:,}", "---": "---"}
        column["ns an agent-year, with effects and with formulas"] = "{:.1f}, {:.1f}".format(*ours)
        for name, theirs in best.items():
            column[f"{name}, times as long"] = ", ".join(f"{theirs / own:.1f}" for own in ours)
        columns.append(column)
    return [[label, *(column[label] for column in columns)] for label in columns[0]]


def tenfold(rounds: int) -> list[list[str]]:
    """Give the rows of a table of how many times as much it costs to have ten times as many."""
    rows = [["ten times the", "time", "of that, set-up", "memory"], ["---"] * 4]
    for name, (scenario, number) in TENFOLD.items():
        pair = {size: scenario(size) for size in (number, 10 * number)}
        row = [f"{name}, from {number}"]
        for measure, times in (
            (partial(_ours, replicates=1), rounds),
            (_set_up, rounds),
            (_memory, 1),
        ):
            best = _best({size: partial(measure, each) for size, each in pair.items()}, times)
            row.append(f"{best[10 * number] / best[number]:.1f}")
        rows.append(row)
    return rows


def tables(rounds: int) -> str:
    both = beside_peers(rounds), tenfold(rounds)
    return "\n\n".join("\n".join(f"| {' | '.join(row)} |" for row in rows) for rows in both)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    rounds = parser.parse_args().rounds
    if not slim.PROGRAM:
        print("SLiM is not on the PATH, so it is left out.", file=sys.stderr)
    if faults := sized_disagreements():
        sys.exit("\n".join(faults))
    print(tables(rounds))


if __name__ == "__main__":
    main()
