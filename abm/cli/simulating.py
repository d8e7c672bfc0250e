"""These commands simulate a scenario."""

import json
import operator
from pathlib import Path
from typing import Any

import abm
from abm.cli import options as o
from abm.cli.options import Option, takes
from abm.cli.terminal import print_notes, print_table, with_progress
from abm.errors import InputError

_MOST_ROWS = 30
_START = o.SCENARIO, o.MODEL, o.SET
_VARY = o.VARY.but("A range. Add :log for a log scale.", metavar="KEY=LOW:HIGH")
_REPLICATES = Option("replicates", int, "Independent repeats.")
_OUTCOME = Option("outcomes", list[str], "Show this outcome or census column.", "NAME", "--outcome")
_FLOOR = Option("floor", float, "Report the risk of falling below this number. By default 1.")
_BURN_IN = Option(
    "burn_in", int, "Years that the summary leaves out. By default means are of the last fifth."
)
_WORK = (
    o.SEED,
    Option("workers", int, "Cores to use. By default all, for a long run."),
    Option("scheduler", str, "Run on this Dask scheduler's workers.", "ADDRESS"),
    Option("report", bool, "Leave out report.html.", flag="--no-report", read=operator.not_),
    o.OUT,
    o.OVERWRITE,
)
_RUN = (
    o.YEARS, _REPLICATES, _OUTCOME, o.THEORY, _FLOOR, _BURN_IN,
    Option("floor_of", str, "The census column that the floor is for. By default total.", "NAME"),
    Option("acceptable_risk", float, "Say whether the risk is within this chance, such as 0.05."),
    Option(
        "precision", str,
        "Add replicates until the 95% interval has this half-width: total=1%, extinct=0.02.",
        "OUTCOME=WIDTH",
    ),
    Option("max_replicates", int, "Where --precision stops. By default 10,000."),
    Option("individuals", bool, "Write every animal at every census."),
    *_WORK,
)  # fmt: skip


@takes(
    *_START, *_RUN, Option("twin", bool, "Also run it with no lasting differences between animals.")
)
def run(**given: Any) -> None:
    """Simulate a scenario, and write its census and report."""
    from abm.models.core.catalogue import predict
    from abm.report.summary import extinction_line, run_cells

    result = _simulated(abm.run, given)
    if given.get("twin"):
        _print_points(result, given)
        return
    _print_decision(result)
    print(f"{result._caption.heading}, seed {result.scenario.seed}")
    print_table(run_cells(result._findings.summary, predict(result.scenario).inputs()))
    print(extinction_line(result._findings.summary, result._words))
    if "report" in given:  # The only flag that sets it is --no-report.
        print(f"Census: {result.folder / 'census.csv'}")
    else:
        print(f"Report: {result.folder / 'report.html'}")


@takes(
    o.SCENARIO.but("A preset, a scenario or study file, or a saved model."),
    o.MODEL,
    o.SET,
    o.VARY.but("A,B,C, or LOW:HIGH:COUNT, or LOW:HIGH for a sample. Add :log for a log scale."),
    Option("design", str, "grid (the default), lhs or sobol."),
    Option("points", int, "The size of an lhs or sobol design."),
    Option("baseline", int, "The setting that differences are from. By default 0."),
    Option("theory_only", bool, "Simulate nothing, and give each setting's equilibrium in theory."),
    *_RUN,
)
def sweep(**given: Any) -> None:
    """Simulate many settings under the same random numbers. The same command again resumes."""
    result = _simulated(abm.sweep, given)
    if "theory_only" not in given:
        _print_points(result, given)
        return
    print(result)
    print(f"Table: {result.folder / 'theory.csv'}")
    if "report" not in given:
        print(f"Report: {result.folder / 'report.html'}")


def _print_decision(result: Any) -> None:
    if result._decision and (sentences := result._decision.sentences()):
        print(*sentences, "", sep="\n")


def _print_options(options: Any) -> None:
    from abm.report.option_sentences import option_sentences

    print(*option_sentences(options), "", sep="\n")
    print_table(options.cells())
    print(f"{options.key()}\n")
    for title, cells, key in options.quota_tables():
        print(f"{title}:")
        print_table(cells)
        print(f"{key}\n")


def _print_points(result: Any, given: dict[str, Any]) -> None:
    from abm.report.summary import SWEEP_KEY, risk_line, sweep_cells

    words = result._words
    _print_decision(result)
    if options := result._options:
        _print_options(options)
        print(f"The seed is {result.scenario.seed}.")
    outcomes = result._caption.outcomes if options else result._headlines
    if outcomes:
        print(f"{result._caption.heading} of each setting, seed {result.scenario.seed}")
        print(SWEEP_KEY)
    design = result.design[["point", "treatment"]] if options else result.design
    for name in outcomes:
        print()
        print_table(
            sweep_cells(design[:_MOST_ROWS], result.summary, result.differences, name, words)
        )
    if len(result.design) > _MOST_ROWS:
        print(f"These are the first {_MOST_ROWS} of {len(result.design):,} settings.")
    if not options and (no_risk := risk_line(result.summary, words)):
        print(f"\n{no_risk}")
    print(f"Summary: {result.folder / 'summary.csv'}")
    if "report" not in given:
        print(f"Report: {result.folder / 'report.html'}")


@takes(
    *_START,
    o.file_argument("").but("Such as burn-in.partmig.", is_required=False),
    o.YEARS,
    o.SEED,
    o.OVERWRITE,
)
def save(scenario: str | None = None, file: Any = None, **given: Any) -> None:
    """Simulate one replicate and save it. `run` and `sweep` can then branch from the file."""
    if file is None:
        if not (scenario and "model" in given):
            raise InputError("name a scenario, and then the file to save it in")
        scenario, file = None, scenario
    model = with_progress("Simulating", abm.save, scenario=scenario, file=file, **given)
    print(f"Saved {len(model.animals):,} animals in year {model.year}, seed {model.seed}: {file}")


@takes(
    *_START,
    _VARY,
    Option("method", str, "sobol (the default) or morris."),
    Option("samples", int, "Sobol's base sample (128), or Morris's paths (20)."),
    _OUTCOME.but("By default total."),
    _REPLICATES.but("At each point. By default 2."),
    o.YEARS,
    o.THEORY,
    _FLOOR,
    _BURN_IN,
    *_WORK,
    o.JSON,
)
def sensitivity(**given: Any) -> None:
    """Find which parameters matter, and how much is noise. The same command again resumes."""
    _analyse(abm.sensitivity, **given)


@takes(
    *_START,
    _VARY,
    Option("counts", Path, "A table with year and count.", "FILE"),
    Option("counted", str, "The census column that was counted. By default total."),
    Option("count_cv", float, "The CV of the counts' error. By default 0."),
    Option("first_year", int, "The calendar year of year 0. By default the first count's."),
    Option("share", str, "The migrant share in the last year: 0.4, or 48/120."),
    Option("changes", Path, "3 x 3 animals, by their strategy in the last two years.", "FILE"),
    Option("simulations", int, "How many to run in all. By default 2,000."),
    o.YEARS,
    *_WORK,
    o.JSON,
)
def calibrate(**given: Any) -> None:
    """Estimate parameters from counts, a migrant share or a table of changes, by simulation."""
    _analyse(abm.calibrate, **given)


@takes(
    *_START,
    _FLOOR.but("Animals that the total must not fall below. By default 1."),
    Option("risk", float, "The highest chance of that allowed. By default 0.05."),
    Option("bulls_per_cow", float, "The least ratio, in a model with sexes. By default 0.3."),
    _VARY,
    Option("maximise", str, "yield (the default), bag, or a census column of your own."),
    o.YEARS.but("Years of hunting."),
    _BURN_IN.but("Years before the hunt. By default those needed to grow."),
    _REPLICATES.but("For each harvest that is tried. By default 20."),
    Option("confirm", int, "Replicates on fresh seeds. By default 30 / risk."),
    *_WORK,
    o.JSON,
)
def harvest(**given: Any) -> None:
    """Find the harvest with the highest mean yield whose risk stays under a limit."""
    _analyse(abm.optimise_harvest, **given)


def _simulated(function: Any, given: dict[str, Any]) -> Any:
    from abm.results.folder import DEFAULT_FOLDER

    if "overwrite" in given and "out" not in given:
        raise InputError("--overwrite needs --out, to say which results to replace")
    result = with_progress("Simulating", function, **{"out": DEFAULT_FOLDER} | given)
    print_notes(result.notes)
    return result


def _analyse(function: Any, as_json: bool = False, **given: Any) -> None:
    found = _simulated(function, {"scenario": None, "vary": {}} | given)
    if as_json:
        estimates = json.loads(found.estimates.to_json(orient="records", double_precision=15))
        answer = {"notes": found.notes, "estimates": estimates, "folder": str(found.folder)}
        print(json.dumps(answer, indent=2))
    else:
        print(found._lead)
        print_table(found._cells)
        print(f"Results: {found.folder}")
