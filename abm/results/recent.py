"""Simulate a fitted scenario a second time, with the rates of its recent years made to last."""

from collections.abc import Iterator

import pandas as pd

from abm.errors import InputError
from abm.results.estimates import summary_table
from abm.results.outcomes import Reading, read_outcomes
from abm.runs.pieces import Pieces
from abm.runs.plan import Plan
from abm.runs.runner import Progress, Store, fill
from abm.runs.workers import Workers
from abm.scenario.fitted import recent_years_caution

_KEY = "fit.if_recent_years_last"


def plan_recent_years(plan: Plan) -> Plan | None:
    """Give the same plan with the recent years' rates, or `None` if that would change nothing.

    The first plan's cautions then lose the advice to try those rates, and gain the second's.
    """
    advice = {recent_years_caution(plan.scenario(point)) for point in range(len(plan.points))}
    if not any(advice):
        return None
    plan.cautions = [caution for caution in plan.cautions if caution not in advice]
    changes = plan.first.fitted().recent_changes
    try:
        recent = Plan(plan.source.changed(changes), plan.design)
    except InputError as error:
        if plan.source.saved:  # Some keys cannot change once a run has begun.
            plan.cautions.append(f"{_KEY} is left out, since the model is a saved one: {error}")
            return None
        raise InputError(f"{_KEY}: {error}. To go on without it, add --set '{_KEY}=[]'") from None
    plan.cautions += [
        f"With the recent years' rates, {caution}"
        for caution in recent.cautions
        if caution not in plan.cautions and caution not in advice
        if not caution.startswith(tuple(changes))  # They are meant to be exact.
    ]
    plan.cautions += _overruled(plan, list(changes))
    return recent


def _overruled(plan: Plan, keys: list[str]) -> Iterator[str]:
    """Say so where an option sets one of these keys itself."""
    if not (plan.design and plan.design.labels):
        return
    for label, changes in zip(plan.design.labels, plan.points, strict=True):
        for own in changes:
            if any(f"{key}.".startswith(f"{own}.") for key in keys):
                yield f'The option "{label}" sets {own}, and keeps that value in place of {_KEY}.'


def summarise_recent_years(
    recent: Plan, replicates: int, reading: Reading, workers: Workers, progress: Progress | None
) -> pd.DataFrame:
    """Simulate the plan in memory, and give its summary by point and outcome."""
    store = Store()
    fill(store, recent, replicates, workers, progress)
    outcomes = read_outcomes(Pieces(store.pieces, recent.table), recent, reading, replicates)
    summary = summary_table(outcomes, [{} for _ in recent.points])
    return summary.drop(columns=["theory", "difference"])
