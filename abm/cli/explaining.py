"""These commands explain a scenario, or check partmig itself."""

import json
import sys
from collections.abc import Iterator, Mapping
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import typer

import abm
from abm.cli import options as o
from abm.cli.options import Option, takes
from abm.cli.terminal import print_notes, print_table, telling_of_compiling, with_progress
from abm.errors import InputError
from abm.files.toml import in_ascii

_CHECKING = (
    Option("quick", bool, "Smaller runs."),
    o.SEED.but("Any seed should pass. By default 0.", least=0),
    o.OVERWRITE,
    o.JSON,
)


@takes(
    o.SCENARIO,
    o.MODEL,
    o.SET,
    Option("msy", bool, "Also find the maximum sustainable yield."),
    o.JSON,
)
def theory(as_json: bool = False, **given: Any) -> None:
    """Print what the theory says of a scenario, without simulating."""
    answers = abm.theory(**given)
    if as_json:
        print(json.dumps(answers, indent=2, allow_nan=False))
    else:
        print_table(list(_rows(answers)))


@takes(
    o.SCENARIO,
    o.MODEL,
    o.SET,
    Option("key", str, "The number that evolves: traits.urge.mean.", "KEY", is_required=True),
    Option("resident", float, "The residents' value of the key.", "X"),
    Option("mutant", float, "The mutant's value of the key.", "Y"),
    Option("between", str, "Find the strategies in this interval.", "LOW:HIGH"),
    o.VARY.but("Find them at each of A,B,C or LOW:HIGH:COUNT. Two keys make a phase diagram."),
    o.SEED.but("Shifts the balanced weather. By default 0.", least=0),
    Option("workers", int, "Cores to use with --vary. By default all, if that would gain."),
    o.OUT.but("Write the report and its tables here."),
    o.OVERWRITE,
    o.JSON,
)
def invade(scenario: str | None = None, as_json: bool = False, **given: Any) -> None:
    """Find whether a rare mutant invades, or which strategies evolve, without simulating."""
    if "overwrite" in given and "out" not in given:
        raise InputError("--overwrite needs --out, to say which results to replace")
    found = with_progress("Searching", abm.invade, scenario=scenario, **given)
    if as_json:
        print(json.dumps(found, indent=2, allow_nan=False))
        return
    print(found)
    if found.get("command"):
        print(f"To let the agents evolve there: {found['command']}")
    if "out" in given:
        print(f"Report: {given['out'] / 'report.html'}")
    elif "between" in given:
        print("--out DIR writes a report with the figures and a table.")


def presets() -> None:
    """List the ready-made scenarios."""
    from abm.models.core.catalogue import PRESETS

    width = max(map(len, PRESETS)) + 2
    for name, file in PRESETS.items():
        about = file.read_text("utf-8").partition("\n")[0].removeprefix("# ")
        print(name.ljust(width) + about)
    print("\n`partmig run NAME` simulates one, and `partmig init NAME` prints it for you to edit.")


@takes(
    o.SCENARIO.but("Such as ideal-free.", keyword="preset", metavar="PRESET"),
    o.MODEL,
    Option("matrix", Path, "Start from this pre-breeding projection matrix.", "FILE"),
    Option("sheet", str, "The matrix's sheet of a workbook.", "NAME"),
)
def init(**given: Any) -> None:
    """Print a preset as a commented scenario file, to save and edit."""
    text = abm.init(**given)
    # On Windows, `> FILE` goes through a code page, which leaves only ASCII as it was.
    print(text if sys.stdout.encoding.lower() == "utf-8" else in_ascii(text), end="")


@takes(
    o.SCENARIO, o.MODEL, o.SET, o.OUT.but("By default it is printed.", metavar="FILE"), o.OVERWRITE
)
def describe(**given: Any) -> None:
    """Describe a scenario by the ODD protocol, in Markdown, with its values and their sources."""
    if "overwrite" in given and "out" not in given:
        raise InputError("--overwrite needs --out, to say which file to replace")
    text = abm.describe(**given)
    print(f"Description: {given['out']}\n" if "out" in given else text, end="")


@takes(
    o.SCENARIO.but("A preset or a file to watch. By default the start page opens."),
    o.MODEL,
    o.SET,
    o.YEARS,
    o.SEED,
    o.THEORY,
    Option("port", int, "The port on localhost, by default 8765. 0 takes any free one."),
)
def app(**given: Any) -> None:
    """Work in the browser: describe a herd, run it, fit it to records, and read the reports."""
    will_simulate = given.keys() - {"port", "theory"}
    with telling_of_compiling() if will_simulate else nullcontext():
        abm.app(**given)


@takes(
    o.SCENARIO.but("A scenario of your own. By default the whole suite."),
    o.MODEL,
    o.SET,
    o.OUT.but("Write each comparison's plot here."),
    *_CHECKING,
)
def validate(as_json: bool = False, **given: Any) -> None:
    """Check the agents against the theory. Exits 1 if a check fails."""
    found = with_progress("Validating", abm.validate, **given)
    if as_json:
        print(json.dumps(found, indent=2))
    else:
        _print_checks(found, given.get("out"))
    raise typer.Exit(0 if found["passed"] else 1)


def _print_checks(found: Mapping[str, Any], out: Path | None) -> None:
    checks = found["checks"]
    rows = [["check", "theory", "simulated", "tolerance", ""]]
    for check in checks:
        rows.append(
            [
                check["name"],
                f"{check['expected']:.6g}",
                f"{check['observed']:.6g}",
                f"{check['tolerance']:.3g}",
                "ok" if check["passed"] else "FAILED",
            ]
        )
    print_table(rows)
    for part in found["not_checked"]:
        print(f"Not checked: {part}.")
    passed = [check for check in checks if check["passed"]]
    plots = f"Plots: {out / 'validation.html'}" if out else "--out DIR writes their plots."
    print(f"{len(passed)} of {len(checks)} checks passed. {plots}")


@takes(o.OUT.but("Write the page and its table here.", is_required=True), *_CHECKING)
def reproduce(as_json: bool = False, **given: Any) -> None:
    """Recompute the papers' figures and tables. Exits 1 if a number fails to reproduce."""
    found = with_progress("Reproducing", abm.reproduce, **given)
    table = f"{found} Figures and reasons: {given['out'] / 'report.html'}"
    print(json.dumps(found.as_json(), indent=2) if as_json else table)
    print_notes(found.warnings)
    raise typer.Exit(0 if found.passed else 1)


def _rows(answers: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in answers.items():
        name = prefix + (key if "." in key else key.replace("_", " "))
        if key == "stable" and answers.get("invasion"):
            name = "stable without the absent tactics"
        if key == "sd" and "growth_by_tactic" in answers:
            name = "sd between years"
        if isinstance(value, Mapping):
            yield from _rows(value, f"{name}: ")
        elif isinstance(value, list) and isinstance(value[0], list):
            for index, row in enumerate(value):
                yield "" if index else name, "".join(f"{cell:8.3f}" for cell in row)
        else:
            yield name, _shown(value)


def _shown(value: Any) -> str:
    if isinstance(value, list):
        return " ".join(f"{item:.3f}" if isinstance(item, float) else item for item in value)
    if value is None:
        return "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:,.1f}" if abs(value) >= 100 else f"{round(value, 9):z.4g}"
    return str(value)
