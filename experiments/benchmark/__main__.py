"""Write the tables and the plot of the performance page: python -m experiments.benchmark

The contenders take turns, and each keeps its best time. It needs two idle cores and 6 GB.
"""

import argparse
import math
import re
import sys
from pathlib import Path

from abm.drawing import COLOURS, MARKERS, new_axes
from experiments.benchmark import replicates, slim, theory, timing, workloads
from experiments.benchmark.agreement import disagreements
from experiments.benchmark.workloads import LARGE, PRESETS, REPLICATES, TENFOLD

ROOT = Path(__file__).parents[2]
Times = dict[workloads.Key, float]
_ROWS = {
    "threshold": ("**`threshold`**, ns an agent-year", None),
    "NumPy": ("NumPy, times as long", "threshold"),
    "SLiM": ("SLiM, times as long", "threshold"),
    "as lifecycle": ("the same life cycle in `lifecycle`, times as long", "threshold"),
    "deer": ("**deer in `lifecycle`**, ns an agent-year", None),
    "NumPy's deer": ("NumPy, times as long", "deer"),
}
_CURVES = {
    "threshold": "partmig, threshold",
    "deer": "partmig, deer",
    "NumPy": "NumPy, threshold",
    "NumPy's deer": "NumPy, deer",
    "SLiM": "SLiM, threshold",
}


def tables(best: Times, more: dict[str, str]) -> str:
    lines = [["capacity", *(f"{size:,}" for size in REPLICATES)], ["---"] * (len(REPLICATES) + 1)]
    for name, (label, base) in _ROWS.items():
        if (name, 1000) in best:
            ratios = (best[name, n] / (best[base, n] if base else 1) for n in REPLICATES)
            lines.append([label, *(f"{ratio:.1f}" for ratio in ratios)])
    usual = best["threshold", 1000]
    others = {
        f"`threshold` at capacity 1,000 {words}": f"{best[name, 1000] / usual:,.0f} times as long"
        for name, words in (("plain Mesa", "in plain Mesa"), ("a subclass", "as a subclass"))
    }
    others |= {f"the preset `{name}`": f"{best[name, 0]:,.0f} ns an agent-year" for name in PRESETS}
    for name, (_, _, years) in TENFOLD.items():
        ratio = best[name, 0] / best["narrow", 0] * years / workloads.YEARS
        others[f"3,000 deer with ten times the {name}"] = f"{ratio:.1f} times as long"
    gain = best["threshold", LARGE] / best["two threads", LARGE]
    others |= {
        "`threshold` at capacity 10 million": f"{best['threshold', LARGE]:.1f} ns an agent-year",
        "the same on two threads": f"{gain:.1f} times as fast",
        "`threshold` at capacity 100 million": f"{best['memory of threshold', 0]:.1f} GB",
        "50 million deer": f"{best['memory of deer', 0]:.1f} GB",
        "a command for 2 years, with no report": f"{best['tiny', 0]:.1f} s",
        "of that, loading Mesa and Numba": f"{best['import', 0]:.1f} s",
    }
    for name in ("threshold", "lifecycle"):
        others[f"the first run of `{name}`, which compiles"] = f"{best[f'first {name}', 0]:.0f} s"
    second = [["workload", "result"], ["---", "---"], *map(list, (others | more).items())]
    return "\n\n".join("\n".join(f"| {' | '.join(row)} |" for row in t) for t in (lines, second))


def plot(best: Times, path: Path) -> None:
    figure, axes = new_axes("The cost of an animal's year", "Nanoseconds an agent-year", "Capacity")
    for (name, label), colour, marker in zip(_CURVES.items(), COLOURS, MARKERS, strict=False):
        if (name, 1000) in best:
            times, style = [best[name, n] for n in REPLICATES], "-" if "partmig" in label else "--"
            axes.loglog(list(REPLICATES), times, style, color=colour, marker=marker, label=label)
    figure.legend(loc="outside right upper", frameon=False)
    figure.savefig(path)


def against(checkout: Path, rounds: int) -> None:
    for name in PRESETS:
        pairs = [[timing.preset_in(x, name) for x in (checkout, ROOT)] for _ in range(rounds)]
        theirs, own = map(min, zip(*pairs, strict=True))
        print(f"{name}: {own:,.0f} ns against {theirs:,.0f}, or {theirs / own:.2f} times as fast")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--out", type=Path, default=ROOT / "docs", help="for the page and the plot")
    parser.add_argument("--against", type=Path, help="only time the presets, beside this checkout")
    parser.add_argument("--theory", action="store_true", help="only time what the theory adds")
    options = parser.parse_args()
    if options.theory:
        return theory.main(options.rounds)
    if options.against:
        return against(options.against.resolve(), options.rounds)
    if not slim.PROGRAM:
        print("SLiM is not on the PATH, so it is left out.", file=sys.stderr)
    if faults := disagreements():
        sys.exit("\n".join(faults))
    timed = workloads.in_turns()
    best = dict.fromkeys(timed, math.inf)
    for number in range(options.rounds):
        print(f"Round {number + 1} of {options.rounds}", file=sys.stderr)
        best = {key: min(best[key], measure()) for key, measure in timed.items()}
    print(text := tables(best := best | workloads.once(), replicates.rows()))
    page = (ROOT / "docs/performance.md").read_text(encoding="utf-8")
    page = re.sub(r"(?s)(?<=<!-- measured -->\n).*(?=\n<!-- end -->)", text, page)
    options.out.mkdir(parents=True, exist_ok=True)
    (options.out / "performance.md").write_text(page, encoding="utf-8")
    return plot(best, options.out / "scaling.png")


if __name__ == "__main__":
    main()
