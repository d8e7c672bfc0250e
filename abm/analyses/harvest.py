"""`abm.optimise_harvest`."""

import math
import os
import warnings
from collections.abc import Mapping
from typing import Any

import pandas as pd

from abm.analyses.analysis import Analysis, fresh_source, with_sources
from abm.analyses.harvest_search import TAIL, Search, Trial
from abm.analyses.hunts import Hunts, levers_of
from abm.analyses.searching import searching
from abm.errors import InputError
from abm.models.core.catalogue import ModelLike, predict
from abm.models.core.loading import ScenarioLike
from abm.models.core.words import Words
from abm.report.summary import digits, interval, number
from abm.results.outcomes import Reading, outcome_names_of
from abm.results.study import RunOptions
from abm.runs.design import Design
from abm.runs.plan import Plan
from abm.runs.runner import Progress
from abm.text import in_a_row, percent, spoken

_BULLS_PER_COW = 0.3
"""Assumed. It is well above the ratio at which the model's cows begin to go unserved."""
_NEAR = 1.15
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
    """The harvest with the highest mean yield whose risk of falling below `floor` is under `risk`.

    Args:
        floor: Animals. A replicate falls if its total is ever below this during the hunt.
        risk: The highest chance of that which is allowed.
        vary: Up to three keys with their ranges. By default, the proportion shot on each range.
        maximise: "yield"; "bag", where the two differ; or a census column of your own.
        years: Of hunting. Yield is the mean of their second half.
        burn_in: Years before that, under the scenario's own harvest.
            By default, as many as a small start needs to grow.
        replicates: For each harvest that the search tries.
        confirm: Replicates of the test on fresh seeds. By default 30 / `risk`.
        bulls_per_cow: The least mean ratio in January, in a model with sexes. By default 0.3.
    """
    if not 0 < risk <= 1:
        raise InputError(f"risk must be above 0 and at most 1, not {risk}")
    confirm = math.ceil(30 / risk) if confirm is None else confirm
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
    base, prediction, known = plan.first, predict(plan.first), outcome_names_of(plan)
    goals = [name for name in (*prediction.yields, *plan.added) if name in known]
    if maximise == "yield" and maximise not in goals:
        raise InputError(f"the model {base.model} has no hunt: its census has no column `shot`")
    if maximise not in goals:
        raise InputError(f"maximise must be {' or '.join(goals or ['yield'])}, not {maximise!r}")
    levers = levers_of(base, vary)
    if bulls_per_cow is not None and not (prediction.sex_ratio and 0 <= bulls_per_cow <= 10):
        raise InputError("bulls_per_cow is from 0 to 10, and needs a model with bulls and cows")
    least = bulls_per_cow
    if least is None:
        least = _BULLS_PER_COW if prediction.sex_ratio else 0.0
    is_dated = base.is_bound_to_a_record()
    if is_dated and burn_in:  # The burn-in and the hunt must both fit in the weather record.
        given = "years" in source.changes
        whole = source.scenario({"years": burn_in + base.years}) if given else base
        base = source.scenario({"years": max(whole.years - burn_in, 0)})
    if base.years < 2:
        raise InputError("there must be at least 2 years of hunting")
    for key in (key for lever in levers for key in lever.keys):
        if key in source.changes or any(change.key == key for change in base.schedule):
            raise InputError(f"{key} is what the search chooses, so it cannot be set or scheduled")

    asked = {"floor": floor, "risk": risk, "vary": levers, "maximise": maximise, "burn_in": burn_in}
    asked |= {"replicates": replicates, "confirm": confirm, "bulls_per_cow": least}
    means, runs = RunOptions(workers, scheduler, out, overwrite), confirm + 100 * replicates
    with searching(source, Plan, "harvest search", asked, means, runs) as kept:
        hunts = Hunts(source := kept.source, levers, base, floor, maximise, kept, progress)
        ends = [hunts.changes(hunts.values((end,) * len(levers))) for end in (0, 1)]
        Plan(source, Design(ends)).warn()
        hunts.burn_in = burn_in or 0
        if burn_in is None and not is_dated:
            hunts.burn_in, settled = hunts.years_to_grow(min(replicates, 20))
            if not settled:
                warnings.warn(
                    "the population never stopped growing: choose a burn-in", stacklevel=2
                )
        search = Search(hunts.attempt, len(levers), risk, least)
        effort, last_seed, passed = search.confirm(search.best(replicates), confirm)
        rows = {CHOSEN: hunts.tried[-1]}
        if prediction.has_msy and not (vary or source.definition.user_class):
            best = prediction.msy()
            harvest = [round(best[lever.name], 6) for lever in levers]
            rows[MSY] = hunts.run([harvest], confirm, last_seed)
            level = {
                "mean": best["bag" if maximise == "bag" else "yield_in_animals"],
                "total": best["total"],
            }
            rows[MSY_IN_THEORY] = rows[MSY][[lever.name for lever in levers]].assign(**level)
        analysis = _analysed(hunts, rows, hunts.values(effort), search, passed)
        tables = {"harvest.csv": analysis.estimates, "search.csv": analysis.samples}
        heading = "The chosen harvest." if passed else "A harvest NOT shown to be safe."
        kept.write(analysis, tables, heading, report, inputs=plan.inputs, floor=floor, risk=risk)
    return analysis


def _analysed(
    hunts: Hunts, rows: dict[str, pd.DataFrame], values: list[float], search: Search, passed: bool
) -> Analysis:
    risk, least, ratio = search.limit, search.least_ratio, predict(hunts.base).sex_ratio
    names, last = [lever.name for lever in hunts.levers], hunts.burn_in + hunts.base.years
    estimates = pd.concat(rows, names=["harvest", None]).reset_index(level=0).reset_index(drop=True)
    estimates = estimates.drop(columns=["seed", "falls"]).assign(
        confirmed=[passed, *[False] * (len(rows) - 1)]
    )
    samples = pd.concat(hunts.tried, ignore_index=True).drop(columns="falls")
    limit = f"the risk of falling below {hunts.floor:,g} animals under {risk:g}"
    if least:
        limit += f", and at least {least:g} bulls a cow"
    lightest = values == [lever.span.low for lever in hunts.levers]
    notes = []
    if not passed:
        who = "Not even the lightest harvest" if lightest else "No harvest that was tested"
        notes.append(f"{who} could be shown to keep {limit}. Do not act on the one below.")
    bounds = [
        f"{lever.name} is at the {'top' if value == lever.span.high else 'bottom'} "
        f"of its range, {value:g}"
        for lever, value in zip(hunts.levers, values, strict=True)
        if value in (lever.span.low, lever.span.high)
    ]
    if least and estimates.at[0, ratio] < _NEAR * least:
        bounds.append(f"the ratio of bulls to cows is at its least, {least:g}")
    better = samples[samples["mean"] > estimates.at[0, "high"]]
    if len(better) and (better["risk"] > risk).mean() > 0.5:
        bounds.append("a harder hunt would yield more, but at too high a risk")
    estimates["on_a_bound"] = [bool(bounds), *[False] * (len(rows) - 1)]
    if bounds:
        notes.append(
            f"The best harvest lies on a bound: {'; '.join(bounds)}. It is only the best that the "
            "limits allow, and not a peak of the yield."
        )
    if hunts.burn_in:
        notes.append(f"The hunt opens in year {hunts.burn_in}, after a burn-in.")
    notes += filter(None, [predict(hunts.base).yields.get(hunts.goal)])
    cells = [["", *names, hunts.goal, "95% interval", "risk", "95% interval", "animals"]]
    for _, row in estimates.iterrows():
        places, simulated = digits(row["mean"]), not math.isnan(row["risk"])
        chance = interval({"low": row["risk_low"], "high": row["risk_high"]}, 3)
        cells.append(
            [row["harvest"], *(f"{row[name]:.4g}" for name in names), number(row["mean"], places)]
        )
        cells[-1] += [interval(row, places) * simulated, number(row["risk"], 3), chance * simulated]
        cells[-1] += [number(row["total"], 0), *([number(row[ratio], 2)] if ratio else [])]
    if ratio:
        cells[0].append("bulls a cow")
    first = hunts.burn_in + hunts.base.years // 2
    best, words = estimates.iloc[0], Words(hunts.base)
    labels = [
        words.key(x.keys[0], unit=False) if len(x.keys) == 1 else f"share shot ({spoken(x.name)})"
        for x in hunts.levers
    ]
    levels = [f"the {x} is {best[n]:.3g}" for n, x in zip(names, labels, strict=True)]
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

    def sections() -> list[Any]:
        from abm.analyses.figures import harvest_sections

        return harvest_sections(
            estimates, samples, dict(zip(names, labels, strict=True)), hunts.goal, risk, cells
        )

    keys = [] if hunts.burn_in else [key for lever in hunts.levers for key in lever.keys]
    sources = dict.fromkeys(keys, "calibrated: by the harvest search")
    scenario = with_sources(hunts.source.scenario(hunts.changes(values)), sources)
    return Analysis(estimates, samples, scenario, notes + scenario.notes(), lead, cells, sections)
