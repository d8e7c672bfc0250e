"""This is `abm.sensitivity`, which finds the parameters that matter most."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.analyses.analysis import Analysis, fresh_source
from abm.analyses.indices import METHODS, MOST_NOISE, Experiment
from abm.errors import InputError
from abm.models.core.catalogue import ModelLike
from abm.models.core.loading import ScenarioLike
from abm.models.core.words import Words, without_unit
from abm.report.summary import digits, interval, number
from abm.results.estimates import by_point
from abm.results.outcomes import Reading
from abm.results.result import Result
from abm.results.study import Request, RunOptions, run_study
from abm.runs.design import spans
from abm.runs.plan import Plan
from abm.runs.runner import Progress
from abm.runs.source import Source
from abm.text import counted, ends, form_for, places_for, spoken

_MUCH_NOISE = 0.3
"""If noise makes more of the variance than this, the user is told to add replicates."""


def sensitivity(
    scenario: ScenarioLike | None,
    vary: Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    *,
    method: str = "sobol",
    samples: int | None = None,
    outcomes: Sequence[str] = ("total",),
    theory: bool | None = None,
    years: int | None = None,
    replicates: int = 2,
    seed: int | None = None,
    floor: float = 1,
    burn_in: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    report: bool = True,
    overwrite: bool = False,
    model: ModelLike | None = None,
    progress: Progress | None = None,
) -> Analysis:
    """Find how much each parameter matters to each outcome. It is a sweep, and resumes as one does.

    Args:
        vary: This gives each dotted key's range: "LOW:HIGH", "LOW:HIGH:log", or the two ends.
        method: "sobol" shares out the variance; "morris" screens, with far fewer runs.
        samples: This is Sobol's base sample, by default 128, or Morris's paths, by default 20.
        outcomes: These may be any that a sweep gives.
        replicates: So many are run at each point. Their spread measures the noise.
    """
    if replicates < 2:
        raise InputError("replicates must be at least 2, to measure the noise")
    source = fresh_source(scenario, overrides, model, years=years, replicates=replicates, seed=seed)
    ranges = spans(source.definition.scenario_type, vary)
    size = METHODS.get(method, 0) if samples is None else samples
    names = [outcomes] if isinstance(outcomes, str) else list(dict.fromkeys(outcomes))

    def make_plan(seeded: Source) -> Plan:
        experiment = Experiment(ranges, method, size, seeded.seed)
        return Plan(seeded, experiment.design(), experiment.seed_block)

    def analysed(result: Result) -> Analysis:
        notes = result.scenario.notes()
        notes += source.definition.theory_notes(source.definition.shows_theory(theory))
        return _analysed(
            result, Experiment(ranges, method, size, result._caption.seed), names, notes
        )

    def finish(result: Result, stage: Path) -> None:
        analysis = analysed(result)
        analysis._write(stage, source.name, {"sensitivity.csv": analysis.estimates}, report)

    request = Request(
        f"{method} sensitivity",
        Reading(floor, burn_in),
        outcomes=names,
        theory=theory,
        report=report,
    )
    options = RunOptions(workers, scheduler, out, overwrite, progress)
    result = run_study(source, make_plan, request, options, finish)
    return analysed(result)


def _analysed(
    result: Result, experiment: Experiment, names: list[str], notes: list[str]
) -> Analysis:
    estimates = _estimates(result, experiment, names, notes)
    cells = _cells(estimates)
    words = result._words
    lead = "\n".join(
        [
            f"This analysis varies {counted(len(experiment.spans), 'parameter')} together, over "
            f"{len(result.design):,} settings, to find which matter most. It uses "
            f"{experiment.method.capitalize()}'s method, with seed {experiment.seed}. "
            f"Each setting's result is the {result._caption.heading.lower()}.",
            *(
                _finding(str(name), rows, words)
                for name, rows in estimates.groupby("outcome", sort=False)
            ),
            "The ranking holds only for the ranges that were given.",
        ]
    )

    def sections() -> list[Any]:
        from abm.analyses.figures import sensitivity_sections

        return sensitivity_sections(estimates, experiment, cells, words)

    return Analysis(
        estimates, result.outcomes, result.scenario, notes, lead, cells, sections, result.folder
    )


def _estimates(
    result: Result, experiment: Experiment, names: list[str], notes: list[str]
) -> pd.DataFrame:
    tables = []
    for name in names:
        values = by_point(result.outcomes, name)
        if np.isnan(values).any() or np.ptp(values.mean(axis=1)) == 0:
            why = "has no value in some replicates" if np.isnan(values).any() else "never varies"
            notes.append(f"There are no indices for {name}, which {why}.")
            continue
        theory = result.summary.loc[result.summary["outcome"] == name, "theory"].to_numpy()
        table, noise = experiment.indices(values, theory)
        tables.append(table.assign(outcome=name))
        if noise > _MUCH_NOISE:
            doubt = "unknown" if noise > MOST_NOISE and experiment.method == "sobol" else "unsure"
            notes.append(
                f"Noise makes {min(noise, 1):.0%} of the variance of the means of {name}, "
                f"so its indices are {doubt}: add replicates."
            )
    columns = ["outcome", "parameter", "measure", "estimate", "low", "high", "theory"]
    if not tables:
        return pd.DataFrame(columns=columns)
    return pd.concat(tables, ignore_index=True)[columns]


def _cells(estimates: pd.DataFrame) -> list[list[str]]:
    cells = [["parameter", "outcome", "measure", "simulated", "95% interval", "theory"]]
    for _, row in estimates.iterrows():
        places = places_for(row["low"], row["high"], digits(row["estimate"], row["high"]))
        limits = "" if np.isnan(row["low"]) else interval(row, places)
        what = row["parameter"], spoken(row["outcome"]), spoken(row["measure"])
        cells.append(
            [*what, number(row["estimate"], places), limits, number(row["theory"], places)]
        )
    return cells


def _finding(outcome: str, rows: pd.DataFrame, words: Words) -> str:
    """Say which parameter matters most to one outcome, and whether it clearly does."""
    what = f"The {without_unit(words.outcome(outcome))}"
    rows = rows[rows["measure"].isin(["total", "mu_star"])].dropna(subset="estimate")
    if rows.empty:
        return f"{what} is too noisy to show what it depends on."
    first, *rest = rows.sort_values("estimate", ascending=False).to_dict("records")
    name = words.key(first["parameter"], unit=False)
    rounded = float(f"{first['estimate']:.3g}")
    size = f"which changes it by about {rounded:,.10g} over its range"
    if first["measure"] == "total":
        form = form_for(first["low"], first["high"], "z.0%")
        size = (
            f"which explains {first['estimate']:{form}} of its variance, interactions included "
            f"(95% interval {ends(first['low'], first['high'], form)})"
        )
    finding = f"{what} depends most on the {name}, {size}."
    if rest and rest[0]["high"] >= first["low"]:
        finding += f" The {words.key(rest[0]['parameter'], unit=False)} may matter as much."
    return finding
