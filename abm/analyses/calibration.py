"""`abm.calibrate`."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.analyses.analysis import Analysis, fresh_source, with_sources
from abm.analyses.observations import Observations, parse_share, year_zero
from abm.analyses.searching import searching
from abm.errors import InputError
from abm.files.counts.units import read_count_series
from abm.files.marked.changes import read_changes
from abm.files.stored import input_checksums
from abm.models.core.catalogue import ModelLike, predict
from abm.models.core.loading import ScenarioLike
from abm.models.core.words import Words
from abm.results.outcomes import Columns
from abm.results.study import RunOptions
from abm.runs.design import MOST_POINTS, Design, Span, spans, values_at
from abm.runs.plan import Plan, other_seed
from abm.runs.runner import Progress
from abm.runs.source import Source
from abm.runs.tables import CENSUS
from abm.scenario.weather import WeatherScenario
from abm.text import counted as so_many
from analytic.inference.calibration import FEWEST_SIMULATIONS, Posterior, approximate_posterior

_POOR_FIT, _NEAR_AN_END = 0.01, 0.03


def calibrate(
    scenario: ScenarioLike | None,
    vary: Mapping[str, Any],
    overrides: Mapping[str, Any] | None = None,
    *,
    counts: Any = None,
    counted: str = "total",
    count_cv: float = 0.0,
    first_year: int | None = None,
    share: float | str | None = None,
    changes: Any = None,
    simulations: int = 2000,
    years: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    out: str | os.PathLike[str] | None = None,
    report: bool = True,
    overwrite: bool = False,
    model: ModelLike | None = None,
    progress: Progress | None = None,
) -> Analysis:
    """The posterior of some parameters given field data, by approximate Bayesian computation.

    Args:
        vary: Each key's uniform prior: "LOW:HIGH", "LOW:HIGH:log", or the two ends.
        counts: A file with the columns `year` and `count`, or counts by year.
        counted: The census column that was counted.
        count_cv: The coefficient of variation of the counts' error.
        first_year: The calendar year of year 0. By default that of the first count.
        share: The migrant share in the last year, as 0.4, or with its sample as "48/120".
        changes: Animals by their strategy in the last two years: a file, or a 3 x 3 table.
        simulations: How many to run in all.
        years: By default up to the last count, or else the scenario's.
    """
    if not FEWEST_SIMULATIONS <= simulations <= MOST_POINTS:
        raise InputError(f"simulations must be from {FEWEST_SIMULATIONS} to {MOST_POINTS:,}")
    given = fresh_source(scenario, overrides, model, years=years, seed=seed)
    priors = spans(given.definition.scenario_type, vary)
    if "years" in priors:
        raise InputError("years cannot be calibrated: every simulation must match the data")
    files = [Path(f).expanduser() for f in (counts, changes) if isinstance(f, str | os.PathLike)]
    if isinstance(counts, str | os.PathLike):
        counts = read_count_series(files[0])
    if isinstance(changes, str | os.PathLike):
        changes = read_changes(files[-1])

    def points(shares: Any) -> list[dict[str, Any]]:
        return [
            dict(zip(priors, values_at(list(priors.values()), row), strict=True)) for row in shares
        ]

    ends = points([[0.5] * len(priors), [0] * len(priors), [1] * len(priors)])
    try:
        series = pd.Series(counts, dtype=float).dropna().sort_index()
        table = None if changes is None else np.asarray(changes, float).ravel()
    except (ValueError, TypeError):
        raise InputError("counts must be numbers by year, and changes a table of numbers") from None
    given = given.on_one_scale(priors, ends[0])
    middle = given.scenario(ends[0])
    if (zero := year_zero(series, middle, first_year)) and isinstance(middle, WeatherScenario):
        if middle.weather.first_year not in (None, zero):
            raise InputError(
                f"first_year is {zero}, but weather.first_year is {middle.weather.first_year}"
            )
        given = given.changed({"weather.first_year": zero})
    series = series.set_axis(series.index - zero) if zero else series
    data = Observations(
        series, counted, count_cv, *parse_share(share), table, predict(middle), zero
    )
    source = _long_enough(given, data)
    plan = Plan(source, Design(ends))
    plan.check_room(simulations // len(ends), in_memory=True)
    data.check(source.start(plan.first, 0).census[0], plan.first.model)
    plan.warn()

    ranges = {key: vars(span) for key, span in priors.items()}
    asked = {"vary": ranges, "simulations": simulations, "counted": counted, "count_cv": count_cv}
    asked |= {"share": share, "data": [series.index.tolist(), data.observed.tolist()]}
    means, make_plan = (
        RunOptions(workers, scheduler, out, overwrite),
        partial(Plan, design=Design(ends)),
    )
    with searching(
        source, make_plan, "calibration", asked, means, simulations // len(ends)
    ) as kept:
        source, given = kept.source, replace(given, seed=kept.source.seed)
        simulated: list[Any] = []

        def simulate(shares: Any, number: int) -> Any:
            seeded = replace(source, seed=other_seed(source.seed, number, 0))
            batch = Plan(seeded, Design(points(shares.tolist())), seed_block=1)
            before, rows = len(simulated), plan.first.years + 1
            told = progress and (lambda done, _: progress(before * rows + done, simulations * rows))
            rng = np.random.default_rng(seeded.seed)
            for _, census in kept.run(batch, 1, told).by_point(CENSUS):
                simulated.append(data.simulated(Columns(census, rows - 1), rng))
            return data.summaries(np.array(simulated[before:]))

        observed = data.summaries(data.observed[None])[0]
        posterior = approximate_posterior(simulate, observed, len(priors), simulations, source.seed)
        draws = pd.DataFrame(points(posterior.draws.tolist()))
        analysis = _analysed(
            given, source, priors, posterior, draws, data, np.array(simulated), files
        )
        tables = {"posterior.csv": draws, "estimates.csv": analysis.estimates}
        facts = {"inputs": plan.inputs | input_checksums(files), "priors": ranges}
        kept.write(
            analysis, tables, "A calibrated scenario.", report, **facts, simulations=simulations
        )
    return analysis


def _long_enough(source: Source, data: Observations) -> Source:
    if data.counts.empty:
        return source
    last = int(data.counts.index.max())
    if source.changes.get("years", last) < last:
        raise InputError(
            f"years is {source.changes['years']}, but the last count is in year {last}"
        )
    return source.changed({"years": source.changes.get("years", last)})


def _analysed(
    given: Source,
    source: Source,
    priors: dict[str, Span],
    posterior: Posterior,
    draws: pd.DataFrame,
    data: Observations,
    simulated: Any,
    files: list[Path],
) -> Analysis:
    middle, (low, high) = (
        np.median(posterior.draws, 0),
        np.quantile(posterior.draws, [0.025, 0.975], 0, method="weibull"),
    )
    axes = list(priors.values())
    levels = {
        n: values_at(axes, x.tolist())
        for n, x in (("median", middle), ("low", low), ("high", high))
    }
    estimates = pd.DataFrame({"parameter": list(priors), **levels})
    estimates["mean"], estimates["sd"] = draws.mean().to_numpy(), draws.std().to_numpy()
    notes = []
    if posterior.fit < _POOR_FIT:
        notes.append(
            "The simulations do not resemble the data, so the posterior cannot be trusted. Widen "
            "the priors, vary other parameters, or allow for error in the data."
        )
    for key, a, b in zip(priors, low, high, strict=True):
        if b - a > 0.8:
            notes.append(f"The data say little about {key}: its posterior is about its prior.")
        elif a < _NEAR_AN_END * (b - a) or 1 - b < _NEAR_AN_END * (b - a):
            notes.append(f"The posterior of {key} reaches an end of its prior.")
    if len(data.counts) and not data.count_cv:
        notes.append(
            "The counts were taken as exact. If they are not, give their error as count_cv."
        )
    cells = [["parameter", "median", "95% interval", "prior"]]
    for (key, span), row in zip(priors.items(), estimates.itertuples(), strict=True):
        prior = f"{span.low:g} to {span.high:g}"
        if span.log:
            prior += ", log"
        cells.append([key, f"{row.median:.5g}", f"{row.low:.5g} to {row.high:.5g}", prior])
    to = " and ".join(file.name for file in files) or "the observations that were given"
    words = Words(given.scenario({}))
    found = (
        f"The {words.key(row.parameter, unit=False)} is about {row.median:,.4g} "
        f"(95% interval {row.low:,.4g} to {row.high:,.4g})."
        for row in estimates.itertuples()
    )
    lead = (
        f"This fits {so_many(len(priors), 'parameter')} to {to}, by keeping the {len(draws):,} of "
        f"{len(simulated):,} simulations that are most like them. The seed is {source.seed}."
    )
    if data.year_zero:
        lead += f" Year 0 is {data.year_zero}."
    lead += (
        f"\n{' '.join(found)}\nThe check of fit gives p = {posterior.fit:.2g}. A value under "
        f"{_POOR_FIT:g} means that the model cannot produce data like these."
    )

    def sections() -> list[Any]:
        from abm.analyses.figures import calibration_sections

        return calibration_sections(draws, priors, data, simulated[posterior.kept], cells, words)

    sources = dict.fromkeys(priors, f"fitted: to {to}, by simulation")
    values = dict(zip(priors, levels["median"], strict=True))
    scenario = with_sources(given.scenario(values), sources)
    return Analysis(estimates, draws, scenario, notes + scenario.notes(), lead, cells, sections)
