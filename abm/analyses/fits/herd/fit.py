"""This is `abm.fit_herd`, which fits a life cycle to a herd's surveys and bags."""

import logging
from collections.abc import Iterator, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from abm.analyses.fits.herd import scenarios
from abm.analyses.fits.herd.scenarios import LifecycleScenario
from abm.analyses.fits.result import FitResult, Output, Place, fit_function, path_of
from abm.errors import InputError
from abm.extras import optional
from abm.files.herds.records import read_herd
from abm.files.stored import check_free
from abm.files.tables.cells import tidy_name
from abm.files.tables.table import Reading
from abm.models.core.loading import ScenarioLike, load_scenario, source_files
from abm.models.core.words import Words
from abm.text import capital

if TYPE_CHECKING:
    from analytic.inference.herd.fit import HerdFit

_LOG = logging.getLogger("partmig")
_UNBEARABLE, _SURPRISING, _MOSTLY_PRIOR = 0.1, 4, 0.85
_MOST_NAMED = 5
"""At most so many odd values, and so many bags that are too large, are pointed out."""
_SLIP, _FEWEST_TO_COMPARE = 4, 5
"""A value so many times the next largest in its column is more likely mistyped than true."""


@fit_function
def fit_herd(
    scenario: ScenarioLike,
    data: Place,
    overrides: Mapping[str, Any] | None = None,
    *,
    year: str | None = None,
    sheet: str | None = None,
    hindcast: str | None = None,
    draws: int = 2500,
    seed: int = 0,
    fitted: Place | None = None,
    force: bool = False,
    out: Place | None = None,
    overwrite: bool = False,
) -> FitResult:
    """Estimate a `lifecycle` scenario's unknown keys, and its herd, from surveys and bags.

    Args:
        data: This table has a column `year`, and the columns that the scenario's surveys name.
        year: This is the column of years, if it has another name.
        sheet: This names the sheet of a workbook.
        hindcast: This count's column is also forecast, each value from the earlier rows.
        draws: So many are taken from each of ten chains, and up to five times as many until the
            chains have mixed.
        fitted: Write here the scenario that starts from the last year's herd.
        force: Write it even if the fit has not converged.
    """
    if not 20 <= draws <= 100_000:
        raise InputError(f"draws must be from 20 to 100,000, not {draws}")
    loaded = scenarios.check_can_be_fitted(load_scenario(scenario, overrides))
    path = path_of(data)
    output = Output([path, *loaded.input_files()], out, fitted, overwrite, "herd")
    if output.scenario:
        _check_places(output, source_files(scenario))
    elif force:
        raise InputError("force is for writing a scenario: name its file too")
    headers = scenarios.headers(loaded)
    herd = read_herd(
        path,
        headers,
        {name: series.column or name for name, series in loaded.weather.items() if series.file},
        Reading(sheet, columns={"year": year}),
    )
    counts = [
        name for each in loaded.survey.values() if each.kind == "count" for name in each.columns
    ]
    column = hindcast and _count_named(counts, headers, hindcast)
    if column and herd[column].count() < 4:
        raise InputError(
            f"a hindcast needs four values of {hindcast}, and has {herd[column].count()}"
        )
    weather = scenarios.known_weather(loaded, herd.index)
    output.notes += [*scenarios.switches(loaded), *scenarios.assumptions(loaded, herd)]
    for module in ("jax", "arviz"):
        optional(module, "fitting", load=False)
    from analytic.inference.herd.fit import HerdModel

    priors = scenarios.priors_of(loaded)
    with output.naming_the_file():
        _LOG.info("fitting the herd, which takes about a minute")
        model = HerdModel(loaded.settings(), loaded.plan().outline(), priors, list(weather))
        table = herd.join(weather)
        fit = model.fit(table, draws, seed)
        unused_keys = [key for key in priors if key not in model.keys]
        _describe(output, fit, herd, counts, unused_keys, loaded)
        if column:
            years = model.forecast_years(table, column)
            _LOG.info("forecasting %d counts, each from the years before it", len(years))
            rows = [model.forecast(table, column, year, draws // 5, seed) for year in years]
            _score(output, pd.DataFrame(rows), herd[column].dropna())
    output.data |= {"estimates": fit.estimates.to_dict("index"), "herd": fit.herd}
    output.data["confounded"] = list(map(list, fit.confounded))
    frames = {"estimates": fit.estimates.reset_index(names="key"), "posterior": fit.draws}
    frames |= {"herd": fit.herd, "surveys": fit.surveys}
    output.frames |= {f"{name}.csv": frame for name, frame in frames.items()}
    output.figures.insert(0, ("The herd", lambda draw: draw.herd_figures(fit.herd, herd[counts])))
    output.figures.append(("The surveys", lambda draw: draw.survey_figures(fit.surveys)))
    if output.scenario and output.alarms and not force:
        output.notes.append(
            "No scenario is written from this fit. --force writes one all the same."
        )
    elif output.scenario:
        output.written = partial(scenarios.fitted_text, loaded, fit.draws, herd, output.scenario)
        beside = scenarios.draws_beside(output.scenario)
        output.companions = {beside: scenarios.draws_text(fit.draws)}
    return output.finish()


def _check_places(output: Output, sources: list[Any]) -> None:
    beside = scenarios.draws_beside(output.scenario)
    for place in (output.scenario, beside):
        if place.resolve() in [file.resolve() for file in (*output.files, *sources)]:
            raise InputError(f"{place} is what the fit reads: choose another name for the scenario")
    check_free(beside, output.overwrite)


def _count_named(counts: list[str], headers: dict[str, str], given: str) -> str:
    for name in counts:
        if tidy_name(given) in (tidy_name(name), tidy_name(headers[name])):
            return name
    raise InputError(
        f"a hindcast is of a count, and {given} is not one: the scenario has "
        f"{', '.join(counts) or 'none'}"
    )


def _slips(records: pd.DataFrame, least: float) -> Iterator[str]:
    """Point out each value that is far above the rest of its column.

    A fit can explain one huge bag by a huge herd, which would then be overhunted.
    """
    for name, values in records.items():
        if values.count() >= _FEWEST_TO_COMPARE:
            (year, most), (_, second) = values.nlargest(2).items()
            if most > max(_SLIP * second, least):
                yield (
                    f"{name} is {most:,.0f} in {year}, and at most {second:,.0f} in any other "
                    "year. If that is mistyped, the whole fit is wrong: check that row."
                )


def _low_slips(counts: pd.DataFrame, odd: pd.DataFrame) -> Iterator[str]:
    """Point out each surprising count that is far below the rest of its column.

    A fit can explain one tiny count by a crash, if the model cannot call it an error.
    """
    for row in odd[odd["column"].isin(counts.columns)].itertuples():
        others = counts[row.column].drop(row.year).dropna()
        if len(others) >= _FEWEST_TO_COMPARE - 1 and _SLIP * row.observed < others.min():
            yield (
                f"{row.column} is {row.observed:,.0f} in {row.year}, and at least "
                f"{others.min():,.0f} in any other year. If that is mistyped, the whole fit is "
                "wrong: check that row."
            )


def _odd_values(surveys: pd.DataFrame, scenario: LifecycleScenario) -> pd.DataFrame:
    """Give the surprising values, the worst first.

    One wrong number in a sample makes its other columns look wrong too. So a sample gives only its
    worst, and what is expected of that is scaled to the other columns.
    """
    samples = {
        name: key
        for key, survey in scenario.events("survey")
        if survey.sample
        for name in survey.columns
    }
    table = surveys.assign(sample=surveys["column"].replace(samples))
    numbers = table[["observed", "expected"]]
    others = numbers.groupby([table["sample"], table["year"]]).transform("sum") - numbers
    scale = others["observed"] / others["expected"].clip(1e-9)
    table["expected"] *= scale.where(table["column"].isin(samples), 1)
    odd = table[table["surprise"].abs() > _SURPRISING]
    return odd.sort_values("surprise", key=abs, ascending=False).drop_duplicates(["sample", "year"])


def _describe(
    output: Output,
    fit: "HerdFit",
    herd: pd.DataFrame,
    counts: list[str],
    unused_keys: list[str],
    scenario: LifecycleScenario,
) -> None:
    first, last = herd.index[[0, -1]]
    now = fit.herd.query("animals == 'total'").iloc[-1]
    output.lines += [
        f"The herd is fitted to {herd.count().sum():,} values in {output.files[0].name}, "
        f"from {first} to {last}",
        f"At the census that ends {last} the herd had about {now['median']:,.0f} animals, with a "
        f"90% interval of {now['low']:,.0f} to {now['high']:,.0f}",
    ]
    _doubt_the_data(output, fit, herd, counts, _odd_values(fit.surveys, scenario), now["median"])
    _doubt_the_estimates(output, fit, unused_keys)
    _add_tables(output, fit, last, Words(scenario))


def _doubt_the_data(
    output: Output,
    fit: "HerdFit",
    herd: pd.DataFrame,
    counts: list[str],
    odd: pd.DataFrame,
    total: float,
) -> None:
    output.notes += [
        f"{row.column} in {row.year} is {row.observed:,.0f}, where the model expected about "
        f"{row.expected:,.0f}. Check that value, and leave it blank if the survey failed."
        for row in odd.head(_MOST_NAMED).itertuples()
    ]
    chances = fit.bags.stack().dropna()
    advice = "Check that row."
    if len(odd):
        worst = odd.iloc[0]
        advice = (
            f"Check that row, and first {worst['column']} in {worst['year']}, which looks wrong."
        )
    output.alarms = [
        f"The herd could not have borne the bag of {year}: {column} is "
        f"{herd.at[year, column]:,.0f}, and by the other data there were fewer such animals. "
        f"{advice}"
        for year, column in chances[chances < _UNBEARABLE].index[:_MOST_NAMED]
    ]
    output.alarms += [*_slips(herd[fit.bags.columns], 0.1 * total), *fit.problems]
    output.alarms += [*_slips(herd[counts], 0), *_low_slips(herd[counts], odd)]


def _doubt_the_estimates(output: Output, fit: "HerdFit", unused_keys: list[str]) -> None:
    output.notes += [
        f"The data cannot tell {one} from {other}: a change in one is made up by the other."
        for one, other in fit.confounded
    ]
    estimates = fit.estimates
    vague = list(estimates.index[estimates["prior_left"] > _MOSTLY_PRIOR])
    spreads = [key for key in vague if key.split(".")[2:3] == ["sd"]]
    if assumed := [key for key in vague if key not in spreads]:
        output.notes.append(
            f"The data say little of these, so they rest on what you assumed: {', '.join(assumed)}."
        )
    if spreads:
        output.notes.append(
            f"The data say little of how much these vary between years: {', '.join(spreads)}. "
            "Their priors allow rare, very bad years, which will show in forecasts. If you know "
            "better, give the event an sd."
        )
    if unused_keys:
        output.notes.append(
            f"These unknown keys have no part in the fit: {', '.join(unused_keys)}."
        )


def _add_tables(output: Output, fit: "HerdFit", last: int, words: Words) -> None:
    cells = [["parameter", "mean", "90% interval", "R-hat"]] + [
        [
            capital(words.key(str(row.Index))),
            f"{row.mean:,.4g}",
            f"{row.low:,.3g} to {row.high:,.3g}",
            f"{row.r_hat:.2f}",
        ]
        for row in fit.estimates.itertuples()
    ]
    classes = [["animals", "median", "90% interval"]] + [
        [
            f"{row.animals}, all ages" if row.animals in ("female", "male") else row.animals,
            f"{row.median:,.0f}",
            f"{row.low:,.0f} to {row.high:,.0f}",
        ]
        for row in fit.herd[fit.herd["year"] == last].itertuples()
    ]
    output.tables += [(f"The herd at the end of {last}", classes), ("Estimates", cells)]


def _score(output: Output, forecasts: pd.DataFrame, counts: pd.Series) -> None:
    if unsure := forecasts.loc[~forecasts.pop("converged"), "year"].tolist():
        output.alarms.append(
            f"The chains did not mix for the forecast of {', '.join(map(str, unsure))}."
        )
    years, observed = forecasts["year"], forecasts["observed"]
    forecasts["last_count"] = counts.shift()[years].to_numpy()
    forecasts["mean_count"] = counts.expanding().mean().shift()[years].to_numpy()
    rivals = {"model": "median", "last_count": "last_count", "mean_count": "mean_count"}
    errors = {
        name: float(np.mean(np.log(forecasts[column].clip(0.5) / observed.clip(0.5)) ** 2) ** 0.5)
        for name, column in rivals.items()
    }
    inside = int(observed.between(forecasts["lower"], forecasts["upper"]).sum())
    output.lines.append(
        f"Forecasts of {counts.name} miss by {errors['model']:.3f} (the root mean square of the "
        f"log errors). Repeating the last count would miss by {errors['last_count']:.3f}, and the "
        f"mean of earlier counts by {errors['mean_count']:.3f}. "
        f"The 90% intervals hold {inside} of the {len(years)} counts"
    )
    if errors["model"] > min(errors.values()):
        output.notes.append(
            "The model forecast this count worse than a rule that needs no model. "
            "Where the herd hardly changed, that is no fault. Otherwise look for a rate or a "
            "survey that the scenario has wrong, and rely on the intervals and not on "
            "the best guess."
        )
    cells = [["year", "observed", "forecast", "90% interval", "last count"]] + [
        [str(row.year), f"{row.observed:,.0f}", f"{row.median:,.0f}",
         f"{row.lower:,.0f} to {row.upper:,.0f}", f"{row.last_count:,.0f}"]
        for row in forecasts.itertuples()
    ]  # fmt: skip
    output.tables.append(("Forecasts from earlier years", cells))
    output.data |= {
        "forecasts": forecasts,
        "rms_log_error": errors,
        "coverage": inside / len(years),
    }
    output.frames["forecasts.csv"] = forecasts
    output.figures.append(("Hindcast", lambda draw: draw.hindcast_figures(forecasts, counts)))
