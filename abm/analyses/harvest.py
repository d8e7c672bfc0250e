"""This is `abm.optimise_harvest`, which finds the best harvest that is safe."""

import math
import os
import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd

from abm.analyses.analysis import Analysis, fresh_source, with_sources
from abm.analyses.harvest_search import TAIL, Search, Trial
from abm.analyses.harvest_ties import Ties, ties_with
from abm.analyses.hunts import Hunts, Lever, levers_of
from abm.analyses.searching import searching
from abm.errors import InputError
from abm.models.core.catalogue import ModelLike, predict
from abm.models.core.loading import ScenarioLike
from abm.models.core.theory import Prediction
from abm.models.core.words import Words
from abm.report.summary import digits, interval, number
from abm.results.outcomes import Reading, outcome_names_of
from abm.results.study import RunOptions
from abm.runs.design import Design
from abm.runs.plan import Plan
from abm.runs.runner import Progress
from abm.runs.source import Source
from abm.scenario.base import Scenario
from abm.text import in_a_row, percent, places_for, spoken

_BULLS_PER_COW = 0.3
"""This is assumed. It is well above the ratio at which the model's cows begin to go unserved."""
_NEAR = 1.15
"""A sex ratio within this factor of the least allowed is taken to lie on that bound."""
_FALLS_AT_THE_LIMIT = 30
"""By default a harvest is tested in enough replicates for so many to fall at the highest risk."""
_PILOT_REPLICATES = 20
_HARVESTS_TRIED = 100
"""A search tries roughly so many harvests."""
CHOSEN, MSY, MSY_IN_THEORY = "chosen", "deterministic MSY", "deterministic MSY, in theory"


def optimise_harvest(
    scenario: ScenarioLike | None = None,
    overrides: Mapping[str, Any] | None = None,
    *,
    floor: float = 1,
    risk: float = 0.05,
    vary: Mapping[str, Any] | None = None,
    maximise: str = "yield",
    years: int | None = None,
    burn_in: int | None = None,
    replicates: int = 20,
    confirm: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    report: bool = True,
    overwrite: bool = False,
    model: ModelLike | None = None,
    progress: Progress | None = None,
    bulls_per_cow: float | None = None,
) -> Analysis:
    """Find the harvest with the highest mean yield, among those that are safe enough.

    Args:
        floor: A replicate falls if its total is ever below so many animals during the hunt.
        risk: This is the highest chance of a fall that is allowed.
        vary: This gives up to three keys with their ranges. By default the search varies the
            proportion shot on each range.
        maximise: This is "yield"; "bag", where the two differ; or a census column of your own.
        years: The hunt lasts so many years. Yield is the mean of their second half.
        burn_in: So many years come before that, under the scenario's own harvest.
            By default there are as many as a small start needs to grow.
        replicates: So many are run for each harvest that the search tries.
        confirm: The test on fresh seeds has so many replicates, by default 30 / `risk`.
        bulls_per_cow: This is the least mean ratio in January, in a model with sexes.
            By default it is 0.3.
    """
    if not 0 < risk <= 1:
        raise InputError(f"risk must be above 0 and at most 1, not {risk}")
    if confirm is None:
        confirm = math.ceil(_FALLS_AT_THE_LIMIT / risk)
    if min(replicates, confirm) < 2:
        raise InputError("replicates and confirm must be at least 2")
    if Trial(0, 0, confirm).risk_bound(TAIL) > risk:
        fewest = math.ceil(math.log(TAIL) / math.log1p(-risk))
        raise InputError(f"confirm must be at least {fewest:,} to show a risk under {risk:g}")
    if burn_in is not None and burn_in < 0:
        raise InputError(f"burn_in must be 0 or more, not {burn_in}")
    source = fresh_source(scenario, overrides, model, years=years, seed=seed)
    plan = Plan(source)
    Reading(floor).check(plan)
    plan.check_room(confirm, in_memory=True)
    prediction = predict(plan.first)
    _check_goal(maximise, plan, prediction)
    levers = levers_of(plan.first, vary)
    least = _least_sex_ratio(bulls_per_cow, prediction)
    base = plan.first
    is_dated = base.is_bound_to_a_record()
    if is_dated and burn_in:  # The burn-in and the hunt must both fit in the weather record.
        given = "years" in source.changes
        whole = source.scenario({"years": burn_in + base.years}) if given else base
        base = source.scenario({"years": max(whole.years - burn_in, 0)})
    if base.years < 2:
        raise InputError("there must be at least 2 years of hunting")
    _check_levers_are_free(levers, source, base)

    asked = {"floor": floor, "risk": risk, "vary": levers, "maximise": maximise, "burn_in": burn_in}
    asked |= {"replicates": replicates, "confirm": confirm, "bulls_per_cow": least}
    options = RunOptions(workers, scheduler, out, overwrite)
    expected_runs = confirm + _HARVESTS_TRIED * replicates
    with searching(source, Plan, "harvest search", asked, options, expected_runs) as runs:
        source = runs.source
        hunts = Hunts(source, levers, base, floor, maximise, runs, progress)
        ends = [hunts.changes(hunts.values((end,) * len(levers))) for end in (0, 1)]
        Plan(source, Design(ends)).warn()
        hunts.burn_in = burn_in or 0
        if burn_in is None and not is_dated:
            hunts.burn_in, settled = hunts.years_to_grow(min(replicates, _PILOT_REPLICATES))
            if not settled:
                warnings.warn(
                    "the population never stopped growing: choose a burn-in", stacklevel=2
                )
        search = Search(hunts.attempt, len(levers), risk, least)
        effort, last_seed, passed = search.confirm(search.best(replicates), confirm)
        rows = {CHOSEN: hunts.tried[-1]}
        ties = ties_with(hunts.values(effort), hunts, search, replicates) if passed else None
        if prediction.has_msy and not (vary or source.definition.user_class):
            best = prediction.msy()
            harvest = [round(best[lever.name], 6) for lever in levers]
            rows[MSY] = hunts.run([harvest], confirm, last_seed)
            level = {
                "mean": best["bag" if maximise == "bag" else "yield_in_animals"],
                "total": best["total"],
            }
            rows[MSY_IN_THEORY] = rows[MSY][[lever.name for lever in levers]].assign(**level)
        analysis = _analysed(hunts, rows, hunts.values(effort), search, ties)
        tables = {"harvest.csv": analysis.estimates, "search.csv": analysis.samples}
        heading = "The chosen harvest." if passed else "A harvest NOT shown to be safe."
        runs.write(analysis, tables, heading, report, inputs=plan.inputs, floor=floor, risk=risk)
    return analysis


def _check_goal(maximise: str, plan: Plan, prediction: Prediction[Any]) -> None:
    known = outcome_names_of(plan)
    goals = [name for name in (*prediction.yields, *plan.added) if name in known]
    if maximise == "yield" and maximise not in goals:
        raise InputError(
            f"the model {plan.first.model} has no hunt: its census has no column `shot`"
        )
    if maximise not in goals:
        raise InputError(f"maximise must be {' or '.join(goals or ['yield'])}, not {maximise!r}")


def _least_sex_ratio(bulls_per_cow: float | None, prediction: Prediction[Any]) -> float:
    if bulls_per_cow is None:
        return _BULLS_PER_COW if prediction.sex_ratio else 0.0
    if not (prediction.sex_ratio and 0 <= bulls_per_cow <= 10):
        raise InputError("bulls_per_cow is from 0 to 10, and needs a model with bulls and cows")
    return bulls_per_cow


def _check_levers_are_free(levers: list[Lever], source: Source, base: Scenario) -> None:
    for key in (key for lever in levers for key in lever.keys):
        if key in source.changes or any(change.key == key for change in base.schedule):
            raise InputError(f"{key} is what the search chooses, so it cannot be set or scheduled")


def _analysed(
    hunts: Hunts,
    rows: dict[str, pd.DataFrame],
    values: list[float],
    search: Search,
    ties: Ties | None,
) -> Analysis:
    """Gather the results. There are no `ties` if the chosen harvest was not shown to be safe."""
    passed = ties is not None
    estimates = pd.concat(rows, names=["harvest", None]).reset_index(level=0).reset_index(drop=True)
    other_rows = [False] * (len(rows) - 1)
    estimates = estimates.drop(columns=["seed", "falls"]).assign(confirmed=[passed, *other_rows])
    samples = pd.concat(hunts.tried, ignore_index=True).drop(columns="falls")
    samples["tied"] = pd.Series(ties.is_tied if ties else None, samples.index, "boolean")
    bounds = _bounds_reached(hunts, values, search, estimates, samples)
    estimates["on_a_bound"] = [bool(bounds), *other_rows]
    limit = f"the risk of falling below {hunts.floor:,g} animals under {search.limit:g}"
    if search.least_ratio:
        limit += f", and at least {search.least_ratio:g} bulls a cow"
    notes = _notes(hunts, values, limit, bounds, passed)
    cells = _cells(hunts, estimates)
    labels = _labels(hunts)
    lead = _lead(hunts, estimates.iloc[0], labels, limit, bounds, passed)
    if ties and (tied := ties.sentences(hunts.goal, labels)):
        lead += f"\n{' '.join(tied)}"

    def sections() -> list[Any]:
        from abm.analyses.figures import harvest_sections

        return harvest_sections(estimates, samples, labels, hunts.goal, search.limit, cells)

    keys = [] if hunts.burn_in else [key for lever in hunts.levers for key in lever.keys]
    sources = dict.fromkeys(keys, "calibrated: by the harvest search")
    scenario = with_sources(hunts.source.scenario(hunts.changes(values)), sources)
    return Analysis(estimates, samples, scenario, notes + scenario.notes(), lead, cells, sections)


def _bounds_reached(
    hunts: Hunts,
    values: list[float],
    search: Search,
    estimates: pd.DataFrame,
    samples: pd.DataFrame,
) -> list[str]:
    bounds = [
        f"{lever.name} is at the {'top' if value == lever.span.high else 'bottom'} "
        f"of its range, {value:g}"
        for lever, value in zip(hunts.levers, values, strict=True)
        if value in (lever.span.low, lever.span.high)
    ]
    least = search.least_ratio
    if least and estimates.at[0, predict(hunts.base).sex_ratio] < _NEAR * least:
        bounds.append(f"the ratio of bulls to cows is at its least, {least:g}")
    better = samples[samples["mean"] > estimates.at[0, "high"]]
    if len(better) and (better["risk"] > search.limit).mean() > 0.5:
        bounds.append("a harder hunt would yield more, but at too high a risk")
    return bounds


def _notes(
    hunts: Hunts, values: list[float], limit: str, bounds: list[str], passed: bool
) -> list[str]:
    notes = []
    if not passed:
        is_lightest = values == [lever.span.low for lever in hunts.levers]
        who = "Not even the lightest harvest" if is_lightest else "No harvest that was tested"
        notes.append(f"{who} could be shown to keep {limit}. Do not act on the one below.")
    if bounds:
        notes.append(
            f"The best harvest lies on a bound: {'; '.join(bounds)}. It is only the best that the "
            "limits allow, and not a peak of the yield."
        )
    if hunts.burn_in:
        notes.append(f"The hunt opens in year {hunts.burn_in}, after a burn-in.")
    if about_goal := predict(hunts.base).yields.get(hunts.goal):
        notes.append(about_goal)
    return notes


def _cells(hunts: Hunts, estimates: pd.DataFrame) -> list[list[str]]:
    names = [lever.name for lever in hunts.levers]
    ratio = predict(hunts.base).sex_ratio
    header = ["", *names, hunts.goal, "95% interval", "risk", "95% interval", "animals"]
    if ratio:
        header.append("bulls a cow")
    cells = [header]
    for _, row in estimates.iterrows():
        places = places_for(row["low"], row["high"], digits(row["mean"]))
        goal_interval = risk_interval = ""
        if not math.isnan(row["risk"]):  # The theory's row has no risk, and no intervals.
            goal_interval = interval(row, places)
            risk_interval = interval({"low": row["risk_low"], "high": row["risk_high"]}, 3)
        line = [row["harvest"], *(f"{row[name]:.4g}" for name in names)]
        line += [number(row["mean"], places), goal_interval]
        line += [number(row["risk"], 3), risk_interval, number(row["total"], 0)]
        if ratio:
            line.append(number(row[ratio], 2))
        cells.append(line)
    return cells


def _labels(hunts: Hunts) -> dict[str, str]:
    words = Words(hunts.base)
    labels = {}
    for lever in hunts.levers:
        if len(lever.keys) == 1:
            labels[lever.name] = words.key(lever.keys[0], unit=False)
        else:
            labels[lever.name] = f"share shot ({spoken(lever.name)})"
    return labels


def _lead(
    hunts: Hunts,
    best: pd.Series,
    labels: dict[str, str],
    limit: str,
    bounds: list[str],
    passed: bool,
) -> str:
    first = hunts.burn_in + hunts.base.years // 2
    last = hunts.burn_in + hunts.base.years
    levels = [f"the {label} is {best[name]:.3g}" for name, label in labels.items()]
    lead = (
        f"This search looks for the highest mean {hunts.goal} of years {first}-{last} with "
        f"{limit}. The seed is {hunts.source.seed}.\n"
        f"In the best harvest that it found, {in_a_row(levels)}. That gives a {hunts.goal} of "
        f"about {best['mean']:,.1f} a year, from a population of about {best['total']:,.0f}."
    )
    if bounds:
        lead += " It lies on a bound of the search."
    lead += (
        f"\nIts safety was {'confirmed' if passed else 'NOT confirmed'} in "
        f"{best['replicates']:,.0f} replicates on a fresh seed. The risk there was "
        f"{percent(best['risk'])}, and is probably under {percent(best['risk_high'])}."
    )
    return lead
