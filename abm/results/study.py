"""Carry a run or a sweep through: resume, simulate, summarise and write."""

import json
import logging
import math
import os
import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import cache, partial
from numbers import Real
from pathlib import Path
from typing import Any

import pandas as pd

from abm.errors import InputError
from abm.models.core.catalogue import predict
from abm.report.options import MOST_OPTIONS
from abm.report.summary import heading
from abm.results.findings import Findings
from abm.results.folder import DEFAULT_FOLDER
from abm.results.identity import identity
from abm.results.journal import begun, folder_for, journal_in
from abm.results.outcomes import Reading, outcome_names_of, read_outcomes
from abm.results.precision import FEWEST, Precision, known_outcome
from abm.results.recent import plan_recent_years, summarise_recent_years
from abm.results.result import Caption, Result, compares_options, from_manifest
from abm.results.writing import write_results
from abm.runs.design import LABEL, Design
from abm.runs.pieces import Pieces
from abm.runs.plan import Plan
from abm.runs.runner import Progress, Store, fill, workers_for
from abm.runs.source import Source
from abm.runs.workers import Workers
from abm.scenario.base import LARGEST_SEED

_log = logging.getLogger("partmig")

_MOST_REPLICATES = 10_000
_LIKELY_REPLICATES = 10 * FEWEST
"""A study with a precision is given enough workers for at least this many replicates."""


@dataclass(frozen=True)
class Request:
    """A request holds all that is asked of a study, apart from its scenario and its design."""

    kind: str
    reading: Reading
    precision: str | None = None
    max_replicates: int | None = None
    outcomes: list[str] = field(default_factory=list)
    baseline: int = 0
    theory: bool | None = None
    individuals: bool = False
    report: bool = True
    acceptable_risk: float | None = None

    def __post_init__(self) -> None:
        risk: object = self.acceptable_risk
        if risk is None:
            return
        if not (isinstance(risk, Real) and 0 < float(risk) < 1):
            raise InputError(
                f"acceptable_risk must be a chance between 0 and 1, such as 0.05, not {risk!r}"
            )
        object.__setattr__(self, "acceptable_risk", float(risk))


@dataclass(frozen=True)
class RunOptions:
    """These options say where the work is done and kept. None of them changes a result."""

    workers: int | None = None
    scheduler: Any = None
    out: str | os.PathLike[str] | None = None
    overwrite: bool = False
    progress: Progress | None = None


def run_study(
    source: Source,
    make_plan: Callable[[Source], Plan],
    request: Request,
    options: RunOptions,
    finish: Callable[[Result, Path], None] | None = None,
) -> Result:
    """Run a study in memory or in a folder, where it goes on from any work that is done.

    If `finish` is given, it writes a report and files of its own in place of the usual report.
    """
    if not source.definition.shows_theory(request.theory):
        request = replace(request, theory=False)

    @cache
    def plan_and_identity(seed: int) -> tuple[Plan, dict[str, Any]]:
        plan = make_plan(replace(source, seed=seed))
        _check(plan, request, options)
        if options.out is None:
            return plan, {}
        return plan, identity(plan, request.kind, request.individuals)

    def identity_for(old: dict[str, Any]) -> dict[str, Any]:
        return plan_and_identity(seed_for(source, old))[1]

    if options.out is None:
        plan, _ = plan_and_identity(source.seed)
        recent = _recent_plan(plan)
        with _workers(plan, request, options) as workers:
            return _simulate(plan, recent, request, options, Store(), workers)

    folder = Path(options.out).expanduser()
    if options.out is DEFAULT_FOLDER:
        folder = folder_for(source.name, identity_for)
    seed = seed_for(source, begun(folder, options.overwrite))
    plan, study_identity = plan_and_identity(seed)
    recent = _recent_plan(plan)
    asked = _as_stored(request, plan)
    most_replicates = _most_replicates(plan, request)

    with journal_in(folder, study_identity, most_replicates, options.overwrite) as journal:
        if manifest := journal.answer(asked):
            _log.info(f"{folder} is complete already")
            plan.warn()
            return from_manifest(folder, manifest, source.definition)

        with _workers(plan, request, options) as workers:
            journal.open()  # Only now, with nothing left to refuse, may it discard other work.
            if done := sum(piece.batch.runs for piece in journal.pieces):
                _log.info(f"resuming {folder}, where {done:,} replicates are done")
            result = _simulate(plan, recent, request, options, journal, workers)

        def write(stage: Path) -> dict[str, Any]:
            usual_report = request.report and not finish
            facts = write_results(result, plan, stage, usual_report, _study_entries(request))
            if finish:
                finish(result, stage)
            return facts | {"asked": asked}

        return from_manifest(folder, journal.publish(write), source.definition)


def seed_for(source: Source, old: dict[str, Any] | None) -> int:
    """Give a study's seed. A command with no seed goes on with the one drawn for its `old` work."""
    old_seed = (old or {}).get("seed")
    if source.seed_was_drawn and type(old_seed) is int and 0 <= old_seed <= LARGEST_SEED:
        return old_seed
    return source.seed


def _as_stored(request: Request, plan: Plan) -> dict[str, Any]:
    asked = asdict(request) | {"replicates": plan.first.replicates}
    if request.acceptable_risk is None:  # Folders that were written without the key must match.
        del asked["acceptable_risk"]
    asked["theory"] = request.theory is not False
    if request.theory:
        asked["theory_in_full"] = True
    if plan.source.title:
        asked["title"] = plan.source.title
    return dict(json.loads(json.dumps(asked, default=int)))


def _recent_plan(plan: Plan) -> Plan | None:
    """Plan to try a fit's recent years too, in a run or in a study of named options."""
    if plan.design and not compares_options(_layout(plan.design), plan.table):
        return None
    recent = plan_recent_years(plan)
    if recent:
        recent.check_room(plan.first.replicates, in_memory=True)
    return recent


def _check(plan: Plan, request: Request, options: RunOptions) -> None:
    request.reading.check(plan)
    if request.baseline not in range(len(plan.points)):
        raise InputError(f"baseline must be a point from 0 to {len(plan.points) - 1}")
    if request.max_replicates is not None:
        if not request.precision:
            raise InputError("max_replicates is the limit for a precision: give that too")
        least = max(plan.first.replicates, 2)
        if request.max_replicates < least:
            raise InputError(f"max_replicates must be at least {least:,}")
    if wanted := _wanted_outcomes(request):
        known = outcome_names_of(plan)
        for name in wanted:
            known_outcome(name, known)
    plan.check_room(
        plan.first.replicates, in_memory=options.out is None, individuals=request.individuals
    )


def _workers(plan: Plan, request: Request, options: RunOptions) -> Any:
    plan.warn()
    replicates = plan.first.replicates
    if request.precision:
        replicates = max(replicates, _LIKELY_REPLICATES)
    return workers_for(plan, replicates, options.workers, options.scheduler)


def _simulate(
    plan: Plan,
    recent: Plan | None,
    request: Request,
    options: RunOptions,
    store: Store,
    workers: Workers,
) -> Result:
    """Run the replicates that the store lacks, and as many more as any precision needs.

    Any `recent` plan then gets as many replicates, of which only the summary is kept.
    """
    reading = replace(request.reading, also=tuple(_wanted_outcomes(request)))

    def run_up_to(count: int) -> Pieces:
        plan.check_room(count, in_memory=options.out is None, individuals=request.individuals)
        fill(store, plan, count, workers, options.progress, individuals=request.individuals)
        return Pieces(store.pieces, plan.table)

    def outcomes_of_first(count: int) -> pd.DataFrame:
        return read_outcomes(run_up_to(count), plan, reading, count)

    replicates = plan.first.replicates
    notes = []
    if request.precision:
        most = _most_replicates(plan, request)
        replicates, shortfall = _add_replicates(
            Precision.parse(request.precision),
            outcomes_of_first,
            first=min(max(replicates, FEWEST), most),
            stored=max((piece.batch.replicates.stop for piece in store.pieces), default=0),
            most=most,
        )
        if shortfall > 1:
            note = _shortfall_note(request.precision, most, shortfall)
            notes.append(note)
            warnings.warn(note, stacklevel=4)

    pieces = run_up_to(replicates)
    recent_summary = None
    if recent:
        recent_summary = summarise_recent_years(
            recent, replicates, reading, workers, options.progress
        )
    find = partial(
        Findings.of,
        pieces,
        plan,
        replicates,
        reading,
        baseline=request.baseline,
        theory=request.theory,
        notes=notes,
        recent=recent_summary,
    )
    scenario = plan.source.scenario(plan.changes(0) | {"replicates": replicates})
    caption = _caption(plan, request, replicates)
    if plan.design is None:
        return Result(scenario, plan.table, pieces, partial(find, Workers()), caption)
    findings = find(workers)
    return Result(scenario, plan.table, pieces, lambda: findings, caption)


def _add_replicates(
    precision: Precision,
    outcomes_of_first: Callable[[int], pd.DataFrame],
    first: int,
    stored: int,
    most: int,
) -> tuple[int, float]:
    """Add replicates in rounds, and give their final number and the precision's shortfall.

    Each round reads only its own replicates, so a resumed study stops where an unbroken one would.
    """
    replicates = first
    while True:
        outcomes = outcomes_of_first(replicates)
        needed = precision.next_size(outcomes, replicates, most)
        if needed != replicates:
            replicates = needed
        elif replicates < stored:
            replicates = stored
        else:
            return replicates, precision.shortfall(outcomes)


def _shortfall_note(precision: str, replicates: int, shortfall: float) -> str:
    fault = f"is {shortfall:.2g} times as wide" if shortfall < math.inf else "cannot be found"
    return (
        f"The precision {precision} was not reached in {replicates:,} replicates: "
        f"the widest interval {fault}."
    )


def _most_replicates(plan: Plan, request: Request) -> int:
    if not request.precision:
        return plan.first.replicates
    return request.max_replicates or max(_MOST_REPLICATES, plan.first.replicates)


def _study_entries(request: Request) -> dict[str, Any]:
    """Give the entries of a study file that come from the request.

    A precision is left out, since the file gives the number of replicates that it took.
    """
    reading = request.reading
    return {
        "floor": reading.floor,
        "floor_of": None if reading.floor_of == "total" else reading.floor_of,
        "acceptable_risk": request.acceptable_risk,
        "burn_in": reading.burn_in,
        "baseline": int(request.baseline),
        "outcomes": _wanted_outcomes(request) or None,
    }


def _wanted_outcomes(request: Request) -> list[str]:
    names = request.outcomes
    if request.precision:
        names = [*names, Precision.parse(request.precision).outcome]
    return list(dict.fromkeys(names))


def _caption(plan: Plan, request: Request, replicates: int) -> Caption:
    source = plan.source
    return Caption(
        name=source.name,
        seed=source.seed,
        heading=_heading(plan, request.reading, replicates),
        floor=request.reading.floor,
        outcomes=_wanted_outcomes(request),
        layout=_layout(plan.design) if plan.design else None,
        bags=_bags_of_options(plan),
        floor_of=request.reading.floor_of,
        first_year=source.saved.year + 1 if source.saved else 1,
        acceptable_risk=request.acceptable_risk,
    )


def _heading(plan: Plan, reading: Reading, replicates: int) -> str:
    years = plan.first.years
    calendar = plan.first.calendar()
    if any(size.rows != years + 1 for size in plan.sizes):
        return heading(None, None, replicates, calendar)
    saved = plan.source.saved
    first_year = reading.first_year(years, saved.year if saved else None)
    return heading(first_year, years, replicates, calendar)


def _layout(design: Design) -> dict[str, Any]:
    factors = list(design.recipe.get("vary", design.keys))
    if design.labels:
        factors.append(LABEL)
    return {
        "factors": factors,
        "on_grid": design.method == "grid",
        "log_keys": list(design.log_keys),
    }


def _bags_of_options(plan: Plan) -> tuple[str, ...]:
    if not (plan.design and plan.design.labels):
        return ()
    points = range(min(len(plan.points), MOST_OPTIONS))
    names = (name for point in points for name in predict(plan.scenario(point)).bags)
    return tuple(dict.fromkeys(names))
