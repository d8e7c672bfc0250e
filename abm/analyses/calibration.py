"""This is `abm.calibrate`, which fits parameters to field data by simulation."""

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
from abm.text import ends, form_for, with_ends
from analytic.inference.calibration import FEWEST_SIMULATIONS, Posterior, approximate_posterior

_POOR_FIT, _NEAR_AN_END = 0.01, 0.03
_MOST_OF_THE_PRIOR = 0.8
"""A 95% interval that covers more of its prior's range than this has learnt little."""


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
    """Estimate some parameters from field data, by approximate Bayesian computation.

    Args:
        vary: This gives each key's uniform prior: "LOW:HIGH", "LOW:HIGH:log", or the two ends.
        counts: This is a file with the columns `year` and `count`, or counts by year.
        counted: This names the census column that was counted.
        count_cv: This is the coefficient of variation of the counts' error.
        first_year: This is the calendar year of year 0. By default it is that of the first count.
        share: This is the last year's migrant share, as 0.4, or with its sample as "48/120".
        changes: This file or 3 x 3 table counts animals by their strategy in the last two years.
        simulations: So many are run in all.
        years: By default a run lasts until the last count, or else as long as the scenario says.
    """
    if not FEWEST_SIMULATIONS <= simulations <= MOST_POINTS:
        raise InputError(f"simulations must be from {FEWEST_SIMULATIONS} to {MOST_POINTS:,}")
    given = fresh_source(scenario, overrides, model, years=years, seed=seed)
    priors = spans(given.definition.scenario_type, vary)
    if "years" in priors:
        raise InputError("years cannot be calibrated: every simulation must match the data")
    files = [
        Path(file).expanduser() for file in (counts, changes) if isinstance(file, str | os.PathLike)
    ]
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
    zero = year_zero(series, middle, first_year)
    if zero and isinstance(middle, WeatherScenario):
        if middle.weather.first_year not in (None, zero):
            raise InputError(
                f"first_year is {zero}, but weather.first_year is {middle.weather.first_year}"
            )
        given = given.changed({"weather.first_year": zero})
    if zero:
        series = series.set_axis(series.index - zero)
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
    options = RunOptions(workers, scheduler, out, overwrite)
    make_plan = partial(Plan, design=Design(ends))
    with searching(
        source, make_plan, "calibration", asked, options, simulations // len(ends)
    ) as runs:
        source = runs.source
        given = replace(given, seed=source.seed)
        simulated: list[Any] = []

        def simulate(shares: Any, number: int) -> Any:
            seeded = replace(source, seed=other_seed(source.seed, number, 0))
            batch = Plan(seeded, Design(points(shares.tolist())), seed_block=1)
            before, rows = len(simulated), plan.first.years + 1

            def show_progress(done: int, _: int) -> None:
                if progress:
                    progress(before * rows + done, simulations * rows)

            rng = np.random.default_rng(seeded.seed)
            pieces = runs.run(batch, 1, show_progress if progress else None)
            for _, census in pieces.by_point(CENSUS):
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
        runs.write(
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


def _notes(
    priors: dict[str, Span], posterior: Posterior, lows: Any, highs: Any, data: Observations
) -> list[str]:
    notes = []
    if posterior.fit < _POOR_FIT:
        notes.append(
            "The simulations do not resemble the data, so the posterior cannot be trusted. Widen "
            "the priors, vary other parameters, or allow for error in the data."
        )
    for key, low, high in zip(priors, lows, highs, strict=True):
        width = high - low
        if width > _MOST_OF_THE_PRIOR:
            notes.append(f"The data say little about {key}: its posterior is about its prior.")
        elif low < _NEAR_AN_END * width or 1 - high < _NEAR_AN_END * width:
            notes.append(f"The posterior of {key} reaches an end of its prior.")
    if len(data.counts) and not data.count_cv:
        notes.append(
            "The counts were taken as exact. If they are not, give their error as count_cv."
        )
    return notes


def _cells(priors: dict[str, Span], estimates: pd.DataFrame) -> list[list[str]]:
    cells = [["parameter", "median", "95% interval", "prior"]]
    for (key, span), row in zip(priors.items(), estimates.itertuples(), strict=True):
        prior = f"{span.low:g} to {span.high:g}"
        if span.log:
            prior += ", log"
        form = form_for(row.low, row.high, ".5g")
        cells.append([key, f"{row.median:{form}}", ends(row.low, row.high, form), prior])
    return cells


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
    middle = np.median(posterior.draws, 0)
    low, high = np.quantile(posterior.draws, [0.025, 0.975], 0, method="weibull")
    axes = list(priors.values())
    levels = {
        name: values_at(axes, shares.tolist())
        for name, shares in (("median", middle), ("low", low), ("high", high))
    }
    estimates = pd.DataFrame({"parameter": list(priors), **levels})
    estimates["mean"] = draws.mean().to_numpy()
    estimates["sd"] = draws.std().to_numpy()
    notes = _notes(priors, posterior, low, high, data)
    cells = _cells(priors, estimates)
    data_name = " and ".join(file.name for file in files) or "the observations that were given"
    words = Words(given.scenario({}))
    found = (
        f"The {words.key(row.parameter, unit=False)} is about "
        f"{with_ends(row.median, row.low, row.high, ',.4g', '95% interval')}."
        for row in estimates.itertuples()
    )
    lead = (
        f"This fits {so_many(len(priors), 'parameter')} to {data_name}, by keeping the "
        f"{len(draws):,} of {len(simulated):,} simulations that are most like them. "
        f"The seed is {source.seed}."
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

    sources = dict.fromkeys(priors, f"fitted: to {data_name}, by simulation")
    values = dict(zip(priors, levels["median"], strict=True))
    scenario = with_sources(given.scenario(values), sources)
    return Analysis(estimates, draws, scenario, notes + scenario.notes(), lead, cells, sections)
