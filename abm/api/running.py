"""This module holds `abm.run`, `abm.sweep` and `abm.save`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Literal, overload

from abm.analyses.theory_sweep import TheorySweep, sweep_theory
from abm.errors import InputError
from abm.files.stored import check_free
from abm.models.core.catalogue import ModelLike
from abm.models.core.loading import ScenarioLike, name_of
from abm.models.core.model import Model, checked_step
from abm.results.outcomes import Reading
from abm.results.result import Result
from abm.results.study import Request, RunOptions, run_study
from abm.results.study_file import read_study
from abm.runs.design import TWIN, Design, make_design
from abm.runs.interrupts import deferred_interrupt
from abm.runs.plan import Plan
from abm.runs.runner import Progress
from abm.runs.source import Source


def run(
    scenario: ScenarioLike | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    years: int | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    floor: float | None = None,
    burn_in: int | None = None,
    precision: str | None = None,
    max_replicates: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    individuals: bool = False,
    out: str | os.PathLike[str] | None = None,
    report: bool = True,
    overwrite: bool = False,
    model: ModelLike | None = None,
    progress: Progress | None = None,
    theory: bool | None = None,
    outcomes: Sequence[str] = (),
    twin: bool = False,
    floor_of: str = "total",
    acceptable_risk: float | None = None,
) -> Result:
    """Simulate a scenario. Nothing is written unless `out` is given.

    Args:
        scenario: A preset's name, a TOML file, nested dictionaries, a loaded scenario, or the file
            of a saved model, from which the replicates then branch.
        overrides: Changes by dotted key, such as `{"barrier.cost": 0.02}`.
        years: Replaces the scenario's.
        replicates: Replaces the scenario's.
        seed: Replaces the scenario's. With neither, one is drawn and recorded.
        floor: The risk that is reported is that of falling below this number. By default 1.
        burn_in: Years that the summary leaves out. By default means are of the last fifth.
        precision: Add replicates until a 95% interval has this half-width, such as "total=1%".
        max_replicates: Where that stops. By default 10,000.
        workers: Cores to use, as processes or threads. By default all that would gain.
        scheduler: A Dask scheduler's address, or a `Client`, in place of local workers.
        individuals: Keep a row for every animal at every census.
        out: A folder for the results. If it holds this study, the work there is not done again.
        report: Write `report.html` in that folder.
        overwrite: Replace earlier results in `out`.
        model: A class of your own, or "FILE.py:CLASS". With no `scenario`, it runs its defaults.
        progress: Called with the censuses taken so far, and how many there will be.
        theory: Set the theory beside the simulation. By default that is only for partmig's own
            classes, and only as far as it is quick.
        outcomes: Further census columns to summarise.
        twin: Also run it with no lasting differences between animals, as a sweep of two treatments.
        floor_of: The census column that the floor is for, such as "female_adult".
        acceptable_risk: A chance between 0 and 1. The report says whether the risk is within it.
    """
    source = Source.of(scenario, overrides, model, years=years, replicates=replicates, seed=seed)
    reading = Reading(1 if floor is None else floor, burn_in, floor_of=floor_of)
    plan: Any = Plan
    if twin:
        changes = source.scenario().twin()
        both = {TWIN: changes, "as given": dict.fromkeys(changes, False)}
        design = make_design(source.definition.scenario_type, {}, both, "grid", None, source.seed)
        plan = partial(Plan, design=design)
    request = Request(
        kind="sweep" if twin else "run",
        reading=reading,
        precision=precision,
        max_replicates=max_replicates,
        outcomes=_listed(outcomes),
        baseline=0,
        theory=theory,
        individuals=individuals,
        report=report,
        acceptable_risk=acceptable_risk,
    )
    return run_study(
        source, plan, request, RunOptions(workers, scheduler, out, overwrite, progress)
    )


@overload
def sweep(
    scenario: ScenarioLike | None = ...,
    vary: Mapping[str, Any] | None = ...,
    overrides: Mapping[str, Any] | None = ...,
    *,
    theory_only: Literal[False] = ...,
    **options: Any,
) -> Result: ...


@overload
def sweep(
    scenario: ScenarioLike | None = ...,
    vary: Mapping[str, Any] | None = ...,
    overrides: Mapping[str, Any] | None = ...,
    *,
    theory_only: Literal[True],
    **options: Any,
) -> TheorySweep: ...


def sweep(  # type: ignore[misc]
    scenario: ScenarioLike | None = None,
    vary: Mapping[str, Any] | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    treatments: Mapping[str, Mapping[str, Any]] | None = None,
    design: str | None = None,
    points: int | None = None,
    baseline: int | None = None,
    outcomes: Sequence[str] | None = None,
    theory: bool | None = None,
    years: int | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    floor: float | None = None,
    burn_in: int | None = None,
    precision: str | None = None,
    max_replicates: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    individuals: bool = False,
    out: str | os.PathLike[str] | None = None,
    report: bool = True,
    overwrite: bool = False,
    model: ModelLike | None = None,
    progress: Progress | None = None,
    floor_of: str | None = None,
    theory_only: bool = False,
    acceptable_risk: float | None = None,
) -> Result | TheorySweep:
    """Simulate each point of a design under the same random numbers. The rest is as in `abm.run`.

    Args:
        scenario: As for `abm.run`, or a study file, whose entries the arguments here replace.
        vary: By dotted key: the values to try, or "LOW:HIGH:COUNT", or for a sample "LOW:HIGH".
        overrides: Changes for every point.
        treatments: Named sets of changes, each of which is crossed with the design.
        design: "grid", the default; "lhs" for a Latin hypercube; or "sobol".
        points: The size of a sample.
        baseline: The point that differences are taken from. By default 0.
        outcomes: Those to show first. Any numeric census column may be named.
        theory: As for `abm.run`. With some models it takes seconds at each point.
        theory_only: Simulate nothing, and give what `abm.theory` says at each point.
    """
    study = read_study(scenario) or {}

    def chosen(name: str, argument: Any, default: Any = None) -> Any:
        return study.get(name, default) if argument is None else argument

    changes: dict[str, Any] = {
        key: study[key] for key in ("years", "replicates", "seed") if key in study
    }
    changes = {**study.get("set", {}), **changes, **(overrides or {})}
    source = Source.of(
        study.get("scenario", scenario),
        changes,
        model,
        years=years,
        replicates=replicates,
        seed=seed,
    )
    if study:
        files = [Path(str(scenario)).expanduser(), *source.files]
        source = replace(source, name=name_of(scenario), files=files, title=study.get("title", ""))

    def design_of(seeded: Source) -> Design:
        varied = {**study.get("vary", {}), **(vary or {})}
        named = chosen("treatments", treatments, {})
        method = chosen("design", design, "grid")
        size = chosen("points", points)
        return make_design(
            seeded.definition.scenario_type, varied, named, method, size, seeded.seed
        )

    options = RunOptions(workers, scheduler, out, overwrite, progress)
    if theory_only:
        of_simulations = {
            "baseline": baseline,
            "replicates": replicates,
            "floor": floor,
            "floor_of": floor_of,
            "acceptable_risk": acceptable_risk,
            "burn_in": burn_in,
            "precision": precision,
            "max_replicates": max_replicates,
            "scheduler": scheduler,
            "individuals": individuals or None,
            "no_theory": theory is False or None,
        }
        for name in (name for name, given in of_simulations.items() if given is not None):
            raise InputError(
                f"--{name.replace('_', '-')} is for simulations, and --theory-only makes none"
            )
        if source.saved:
            raise InputError(
                f"{source.saved.path} is a saved model, which the theory does not read"
            )
        shown = _listed(chosen("outcomes", outcomes, []))
        return sweep_theory(source, design_of(source), shown, options, report=report)

    request = Request(
        kind="sweep",
        reading=Reading(
            chosen("floor", floor, 1),
            chosen("burn_in", burn_in),
            floor_of=chosen("floor_of", floor_of, "total"),
        ),
        precision=chosen("precision", precision),
        max_replicates=chosen("max_replicates", max_replicates),
        outcomes=_listed(chosen("outcomes", outcomes, [])),
        baseline=chosen("baseline", baseline, 0),
        theory=theory,
        individuals=individuals,
        report=report,
        acceptable_risk=chosen("acceptable_risk", acceptable_risk),
    )
    return run_study(source, lambda seeded: Plan(seeded, design_of(seeded)), request, options)


def save(
    scenario: ScenarioLike | None,
    file: str | os.PathLike[str],
    overrides: Mapping[str, Any] | None = None,
    *,
    years: int | None = None,
    seed: int | None = None,
    overwrite: bool = False,
    model: ModelLike | None = None,
    progress: Progress | None = None,
) -> Model[Any]:
    """Simulate one replicate, save it, and return it. Runs and sweeps can branch from the file."""
    check_free(Path(file).expanduser(), overwrite)
    source = Source.of(scenario, overrides, model, years=years, seed=seed)
    plan = Plan(source)
    plan.warn()
    with deferred_interrupt() as stop_if_interrupted:
        replicate = source.start(plan.first, source.saved.replicate if source.saved else 0)
        while replicate.year < plan.first.years:
            checked_step(replicate)
            if progress:
                progress(replicate.year, plan.first.years)
            stop_if_interrupted()
    replicate.save(file, overwrite=overwrite)
    return replicate


def _listed(names: Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(map(str, names))
