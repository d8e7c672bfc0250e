"""All that the benchmark times, by name and size."""

import tempfile
from collections.abc import Callable
from functools import partial

import abm
from experiments.benchmark import slim, timing
from experiments.benchmark.agreement import PEERS
from experiments.benchmark.life_cycles import as_lifecycle, deer, simulate_deer, threshold, wide

YEARS = 100
REPLICATES = {100: 1000, 1000: 500, 10_000: 100, 100_000: 20}
"""By capacity. The slower versions run a twentieth as many."""
PRESETS = ("moose", "shag", "moose-ticks", "vega")
LARGE = 10**7
TENFOLD = {"ranges": (30, 3, 100), "tactics": (3, 30, 100), "years": (3, 3, 1000)}
_TINY = "-m abm run {} --years 2 --replicates 1 --no-report"
Key = tuple[str, int]


class Watched(abm.RickerModel):
    """A subclass goes step by step, and keeps ages and parents."""


def in_turns() -> dict[Key, Callable[[], float]]:
    """Those that are compared stand next to each other, and so meet the same load."""
    timed: dict[Key, Callable[[], float]] = {}
    for size, many in REPLICATES.items():
        moose, herd, few = threshold(size, YEARS), deer(size, YEARS), many // 20
        timed["NumPy", size] = partial(timing.peer, PEERS["NumPy"], moose, few)
        timed["threshold", size] = partial(timing.ours, moose, many)
        timed["as lifecycle", size] = partial(timing.ours, as_lifecycle(moose), many)
        if slim.PROGRAM:
            timed["SLiM", size] = partial(slim.nanoseconds, moose, few)
        timed["deer", size] = partial(timing.ours, herd, many)
        timed["NumPy's deer", size] = partial(timing.peer, simulate_deer, herd, few)
    timed["plain Mesa", 1000] = partial(timing.peer, PEERS["plain Mesa"], threshold(1000, YEARS), 1)
    timed["a subclass", 1000] = partial(timing.ours, threshold(1000, YEARS), 10, model=Watched)
    timed["narrow", 0] = partial(timing.ours, wide(3, 3, YEARS), 100)
    timed |= {(name, 0): partial(timing.ours, wide(*x), 100) for name, x in TENFOLD.items()}
    timed |= {(name, 0): partial(timing.ours, name, None) for name in PRESETS}
    for name, cores in (("threshold", 1), ("two threads", 2)):
        timed[name, LARGE] = partial(timing.ours, threshold(LARGE, 15), 1, cores)
    timed["import", 0] = lambda: timing.process("-c", "import mesa, numba")[0]
    timed["tiny", 0] = lambda: timing.process(*_TINY.format("threshold").split())[0]
    return timed


def once() -> dict[Key, float]:
    """The gigabytes of the largest runs, and the seconds of a first one."""
    found = {}
    for name, size, settings in (("threshold", 10**8, threshold), ("deer", 5 * 10**7, deer)):
        program = f"import abm; abm.run({settings(size, 4)!r}, replicates=1, seed=1).census"
        found[f"memory of {name}", 0] = timing.process("-c", program)[1]
    for name in ("threshold", "lifecycle"):
        with tempfile.TemporaryDirectory() as empty:
            words = _TINY.format(name).split()
            found[f"first {name}", 0] = timing.process(*words, NUMBA_CACHE_DIR=empty)[0]
    return found
