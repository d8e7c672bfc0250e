"""Carry a run or a sweep through: resume, simulate, summarise and write."""

import json
import logging
import os
import warnings
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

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
from abm.results.result import Caption, Result, from_manifest
from abm.results.writing import write_results
from abm.runs.design import LABEL
from abm.runs.pieces import Pieces
from abm.runs.plan import Plan
from abm.runs.runner import Progress, Store, fill, workers_for
from abm.runs.source import Source
from abm.runs.workers import Workers
from abm.scenario.base import LARGEST_SEED

_log = logging.getLogger("partmig")

_MOST_REPLICATES = 10_000


@dataclass(frozen=True)
class Request:
    """All that is asked, apart from the scenario and the design."""

    kind: str
    reading: Reading
    precision: str | None = None
    max_replicates: int | None = None
    outcomes: list[str] = field(default_factory=list)
    baseline: int = 0
    theory: bool | None = None
    individuals: bool = False
    report: bool = True


@dataclass(frozen=True)
class RunOptions:
    """Where the work is done and kept. None of this changes a result."""

    workers: int | None = None
    scheduler: Any = None
    out: str | os.PathLike[str] | None = None
    overwrite: bool = False
    progress: Progress | None = None


def run_study(
    source: Source,
    make_plan: Callable[[Source], Plan],
    request: Request,
    means: RunOptions,
    finish: Callable[[Result, Path], None] | None = None,
) -> Result:
    """`finish` writes a report and files of its own in place of the usual report."""

    request = replace(request, theory=source.definition.shows_theory(request.theory))

    @cache
    def planned(seed: int) -> tuple[Plan, dict[str, Any]]:
        plan = make_plan(replace(source, seed=seed))
        _check(plan, request, means)
        return plan, identity(plan, request.kind, request.individuals) if means.out else {}

    if means.out is None:
        plan = planned(source.seed)[0]
        with _workers(plan, request, means, plan.first.replicates) as workers:
            return _simulate(plan, request, means, Store(), workers)

    folder = Path(means.out).expanduser()
    if means.out is DEFAULT_FOLDER:
        folder = folder_for(source.name, lambda old: planned(seed_for(source, old))[1])
    plan, who = planned(seed_for(source, begun(folder, means.overwrite)))
    asked = json.loads(
        json.dumps(asdict(request) | {"replicates": plan.first.replicates}, default=int)
    )
    with journal_in(folder, who, _most(plan, request), means.overwrite) as journal:
        if manifest := journal.answer(asked):
            _log.info(f"{folder} is complete already")
            return from_manifest(folder, manifest, source.definition)
        with _workers(plan, request, means, plan.first.replicates) as workers:
            journal.open()  # Only now, with nothing left to refuse, may it discard other work.
            if held := sum(piece.batch.runs for piece in journal.pieces):
                _log.info(f"resuming {folder}, where {held:,} replicates are done")
            result = _simulate(plan, request, means, journal, workers)

        def write(stage: Path) -> dict[str, Any]:
            facts = write_results(
                result, plan, stage, request.report and not finish, _entries(request)
            )
            if finish:
                finish(result, stage)
            return facts | {"asked": asked}

        return from_manifest(folder, journal.publish(write), source.definition)


def seed_for(source: Source, old: dict[str, Any] | None) -> int:
    """A command with no seed goes on with the one that was drawn for it."""
    seed = (old or {}).get("seed")
    usable = source.seed_was_drawn and type(seed) is int and 0 <= seed <= LARGEST_SEED
    return seed if usable and seed is not None else source.seed


def _check(plan: Plan, request: Request, means: RunOptions) -> None:
    request.reading.check(plan)
    if request.baseline not in range(len(plan.points)):
        raise InputError(f"baseline must be a point from 0 to {len(plan.points) - 1}")
    if request.max_replicates is not None:
        if not request.precision:
            raise InputError("max_replicates is the limit for a precision: give that too")
        if request.max_replicates < max(plan.first.replicates, 2):
            raise InputError(f"max_replicates must be at least {max(plan.first.replicates, 2):,}")
    if wanted := _wanted(request):
        known = outcome_names_of(plan)
        for name in wanted:
            known_outcome(name, known)
    plan.check_room(plan.first.replicates, in_memory=not means.out, individuals=request.individuals)


def _workers(plan: Plan, request: Request, means: RunOptions, replicates: int) -> Any:
    plan.warn()
    expected = max(replicates, 10 * FEWEST) if request.precision else replicates
    return workers_for(plan, expected, means.workers, means.scheduler)


def _simulate(
    plan: Plan, request: Request, means: RunOptions, store: Store, workers: Workers
) -> Result:
    """Each round of a precision reads only its own replicates, so a resumed study stops alike."""
    replicates, notes = plan.first.replicates, []
    reading = replace(request.reading, also=tuple(_wanted(request)))

    def run_up_to(count: int) -> Pieces:
        plan.check_room(count, in_memory=not means.out, individuals=request.individuals)
        fill(store, plan, count, workers, means.progress, individuals=request.individuals)
        return Pieces(store.pieces, plan.table)

    if request.precision:
        precision, most = Precision.parse(request.precision), _most(plan, request)
        held = max((piece.batch.replicates.stop for piece in store.pieces), default=0)
        replicates = min(max(replicates, FEWEST), most)
        while True:
            outcomes = read_outcomes(run_up_to(replicates), plan, reading, replicates)
            more = precision.next_size(outcomes, replicates, most)
            if more == replicates >= held:
                break
            replicates = held if more == replicates else more
        if (ratio := precision.shortfall(outcomes)) > 1:
            why = f"is {ratio:.2g} times as wide" if ratio < float("inf") else "cannot be found"
            notes = [
                f"The precision {request.precision} was not reached in {most:,} replicates: "
                f"the widest interval {why}."
            ]
            warnings.warn(notes[0], stacklevel=4)
    pieces = run_up_to(replicates)
    find = partial(
        Findings.of,
        pieces,
        plan,
        replicates,
        reading,
        baseline=request.baseline,
        theory=bool(request.theory),
        notes=notes,
    )
    scenario = plan.source.scenario(plan.changes(0) | {"replicates": replicates})
    caption = _caption(plan, request, replicates)
    if plan.design is None:
        return Result(scenario, plan.table, pieces, partial(find, Workers()), caption)
    findings = find(workers)
    return Result(scenario, plan.table, pieces, lambda: findings, caption)


def _most(plan: Plan, request: Request) -> int:
    if not request.precision:
        return plan.first.replicates
    return request.max_replicates or max(_MOST_REPLICATES, plan.first.replicates)


def _entries(request: Request) -> dict[str, Any]:
    """Those of a study file. A precision is left out: the file gives the replicates it took."""
    reading = request.reading
    shown = _wanted(request) or None
    return {
        "floor": reading.floor,
        "floor_of": None if reading.floor_of == "total" else reading.floor_of,
        "burn_in": reading.burn_in,
        "baseline": int(request.baseline),
        "outcomes": shown,
    }


def _wanted(request: Request) -> list[str]:
    aimed = [Precision.parse(request.precision).outcome] if request.precision else []
    return list(dict.fromkeys(request.outcomes + aimed))


def _caption(plan: Plan, request: Request, replicates: int) -> Caption:
    years, saved, layout = plan.first.years, plan.source.saved, None
    span: Any = request.reading.first_year(years, saved.year if saved else None), years
    if any(size.rows != years + 1 for size in plan.sizes):
        span = None, None
    if design := plan.design:
        factors = list(design.recipe.get("vary", design.keys))
        if design.labels:
            factors.append(LABEL)
        on_grid = design.method == "grid"
        layout = {"factors": factors, "on_grid": on_grid, "log_keys": list(design.log_keys)}
    words = heading(span[0], span[1], replicates)
    options = range(min(len(plan.points), MOST_OPTIONS) if design and design.labels else 0)
    bags = dict.fromkeys(name for point in options for name in predict(plan.scenario(point)).bags)
    source, reading, wanted = plan.source, request.reading, _wanted(request)
    return Caption(
        source.name,
        source.seed,
        words,
        reading.floor,
        wanted,
        layout,
        tuple(bags),
        reading.floor_of,
        saved.year + 1 if saved else 1,
    )
