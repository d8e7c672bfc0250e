"""This is `abm.fit_counts`, which fits a model of growth to yearly counts."""

import logging
import signal
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import pandas as pd

from abm.analyses.fits.result import FitResult, Output, Place, fit_function, listed, path_of
from abm.analyses.fits.scenarios import check_utah, utah_values
from abm.analyses.fits.tables import count_tables, ranking
from abm.errors import InputError
from abm.extras import optional
from abm.files.counts.units import read_counts, read_detection
from abm.files.tables.cells import tidy_name
from abm.files.tables.other_files import OtherFiles, Settings
from abm.files.tables.reading import Codes, Reading
from abm.files.weather.climate import read_climate
from abm.files.weather.covariates import COVARIATES
from abm.text import counted, in_a_row, spoken
from analytic import inference
from analytic.inference.counts.fit import CLIMATE_MODELS, CountFit, lagged_weather
from analytic.inference.counts.forecasts import SIZE, growth_responses
from analytic.inference.counts.panel import Panel
from analytic.inference.counts.sightability import detection_priors
from analytic.inference.diagnostics import by_chain_and_iteration
from analytic.inference.errors import FitError

_LONGEST_FORECAST = 200
_BEST = "summer rainfall + winter ticks"
_OF_CLIMATE = ("year", "month", "date", "station", "snwd", "prcp", "tmax")
_OF_DETECTION = ("unit", "aircraft", "alpha", "beta", "mean", "sd", "canopy")
_LOG = logging.getLogger("partmig")


@fit_function
def fit_counts(
    file: Place,
    *,
    count: str = "count",
    se: str | None = None,
    harvest: str | None = None,
    unit: str | None = None,
    year: str | None = None,
    dates: str | None = None,
    sheet: str | None = None,
    missing: Codes = (),
    read: Settings | None = None,
    equilibria: str | None = None,
    scale: float | None = None,
    climate: Place | Sequence[Place] = (),
    months: Sequence[int] | None = None,
    detection: Place | None = None,
    sightability: Sequence[float] = (),
    covariates: str | Sequence[str] = (),
    interactions: bool = False,
    rank: bool = False,
    priors: Mapping[str, str] | None = None,
    draws: int = 1000,
    forecast: int = 10,
    forecast_harvest: float | None = None,
    seed: int = 0,
    scenario: Place | None = None,
    out: Place | None = None,
    overwrite: bool = False,
) -> FitResult:
    """Fit the Gompertz state-space model of Ruprecht et al. 2020 to counts.

    Each of the `covariates` is "NAME:LAG". `sightability` is the intercept and slope of a logistic
    model of detection on canopy cover, their standard errors, and their correlation.
    `equilibria` is "shared" or "own". By default, units of clearly different sizes get their own.
    A climate index is averaged over `months`, such as [12, 1, 2, 3], or else over all twelve.
    `read` names the other files' sheets and columns, as {"detection.sheet": 2, "climate.year": 1}.

    `r_max` is the growth rate of a population of one animal, `density` is the effect of log N on
    growth, and `process_sd` is the yearly noise. `f` is the share of the posterior that has the
    mean's sign. The posterior predictive p is near 0.5 for a good fit. The forecast is for 10
    years, at each management unit's latest harvest, with weather resampled from the record.

    These are the priors, which `--prior` changes. The first four are the paper's, and the others
    are assumed.

    - `r_max`: `normal(0.304, 0.08)`.
    - `density`: `normal(0, 2, -2, 2)`.
    - `process_variance`: `uniform(0, 2)`.
    - `climate`, or one effect by name: `normal(0, 10)`.
    - `observation_sd`, of log counts: `normal(0, 0.5, 0, inf)`.
    - `initial`, log N of a unit that begins before its first count: `uniform(0, 12)`, or wider for
      large counts.

    A normal's third and fourth numbers truncate it. NumPyro's NUTS samples four chains, of 1,000
    draws by default. Abundance is continuous, where the paper rounds it up, and a harvest of over
    90% of a unit is approximated.
    """
    if not 1 <= forecast <= _LONGEST_FORECAST or (forecast_harvest or 0) < 0:
        raise InputError(
            f"a forecast is of 1 to {_LONGEST_FORECAST} years, and its harvest 0 or more"
        )
    path, climates = path_of(file), list(map(path_of, listed(climate)))
    output = Output(
        [path, *climates, *map(path_of, listed(detection))], out, scenario, overwrite, "field"
    )
    roles = {"count": None if count == "count" else count, "se": se, "harvest": harvest}
    reading = Reading(sheet, dates, roles | {"unit": unit, "year": year}, missing=missing)
    others = OtherFiles(read, {"climate": climates, "detection": detection})
    lags = _lags(listed(covariates))
    weather_columns: tuple[str, ...] = ()
    if not climates and (rank or lags):
        weather_columns = (*lags, *COVARIATES)
    data = read_counts(path, reading, whole=scale is None, others=weather_columns)
    beside = Reading(sheet, dates, {"year": year}, missing=missing)
    if months is not None and not climates:
        raise InputError("--months is for a climate index: give its file with --climate")
    if rank and (lags or interactions):
        raise InputError(
            "--rank fits the paper's own models, so it takes no --covariate or --interactions"
        )
    if rank:
        models = CLIMATE_MODELS
    elif lags or not climate:
        models = {"": lags}
    else:
        models = {_BEST: CLIMATE_MODELS[_BEST]}
    names = list(dict.fromkeys(name for model in models.values() for name in model))
    weather = None
    if climates:
        of_climate = others.reading("climate", [*_OF_CLIMATE, *names], beside)
        weather = read_climate(climates, names, of_climate, months)
    elif names:
        weather = read_climate([path], names, beside, are_columns=True)
    if rank:
        models = _models_to_rank(output, weather, names)
    if scenario:
        for model in models.values():
            check_utah(model, interactions)
    for module in ("numpyro", "arviz"):
        optional(module, "fitting", load=False)
    of_units = Reading(columns={"unit": unit}, missing=missing)
    of_detection = others.reading("detection", _OF_DETECTION, of_units)
    chances = _detection_chances(detection, of_detection, sightability)
    options: dict[str, Any] = {"scale": scale, "draws": draws, "seed": seed, "priors": priors or {}}
    fit_one = partial(
        inference.fit_counts,
        data,
        climate=weather,
        detection=chances,
        equilibria=equilibria,
        **options,
    )
    with output.naming_the_file(), _stoppable():
        with warnings.catch_warnings(action="ignore"):  # Each fit gives the same warnings.
            for model in models.values():  # A gap in the climate shows before any sampling.
                lagged_weather(Panel.of(data), weather, model, binomial=bool(detection))
        fits = {}
        for title, model in models.items():
            _LOG.info("fitting %s, which can take minutes", title or "the model")
            crossed = interactions or (rank and title != "heat stress")
            fits[title] = fit_one(covariates=model, interactions=crossed)
        title = min(fits, key=lambda name: (bool(fits[name].problems), fits[name].predictive_loss))
        fit = fits[title]
        ahead = fit.forecast(forecast, forecast_harvest, seed)
    output.alarms = [
        f"{name}: {problem}" if name else problem
        for name, each in fits.items()
        for problem in each.problems
    ]
    _describe(output, data, fit, models[title], is_binomial=bool(detection))
    results = {"abundance": fit.abundance, "forecast": ahead}
    if rank:
        results["models"] = _rank(output, fits, title)
    output.tables += count_tables(fit, ahead)
    output.data |= results
    results |= {
        "estimates": fit.estimates.reset_index(names="name"),
        "posterior": _in_order(fit.draws, draws),
    }
    output.frames = {f"{name}.csv": table for name, table in results.items()}
    output.figures.append(("Abundance", lambda draw: draw.abundance_figures(fit.abundance, ahead)))
    output.figures.append(("Effects", lambda draw: draw.effect_figures(fit.estimates)))
    if models[title]:
        curves = growth_responses(fit.draws, fit.abundance, fit._panel, models[title], fit.scale)
        output.frames["responses.csv"] = curves
        output.figures.append(("Weather", lambda draw: draw.response_figures(curves)))
    if scenario and fit.problems:
        output.notes.append("No scenario is written from chains with these problems.")
    elif scenario:
        output.fitted = "utah", utah_values(fit) | {"years": forecast}
    return output.finish()


def _models_to_rank(
    output: Output, weather: pd.DataFrame | None, names: list[str]
) -> dict[str, dict[str, int]]:
    models = {
        title: model
        for title, model in CLIMATE_MODELS.items()
        if weather is not None and model.keys() <= set(weather)
    }
    if not models:
        raise InputError(f"--rank needs a climate with some of {', '.join(names)}")
    if lacking := sorted(CLIMATE_MODELS.keys() - models.keys()):
        output.notes.append(
            f"For want of their covariates, these are not ranked: {', '.join(lacking)}."
        )
    return models


def _detection_chances(
    detection: Place | None, reading: Reading, sightability: Sequence[float]
) -> pd.DataFrame | None:
    if not detection:
        if sightability:
            raise InputError("--sightability needs --detection, with each unit's canopy cover")
        return None
    try:
        table = read_detection(path_of(detection), reading)
        return detection_priors(table, sightability)
    except FitError as fault:
        raise InputError(f"{detection}: {fault}") from None


def _describe(
    output: Output, data: pd.DataFrame, fit: CountFit, lags: Mapping[str, int], is_binomial: bool
) -> None:
    terms = ", ".join(f"{name} at a lag of {lag}" for name, lag in lags.items())
    if any(fit.estimates.index.str.endswith(":density")):
        terms += ", each also with log N"
    units = counted(len(fit._panel.units), "unit")
    if is_binomial:
        observation = "Counts are binomial, with the priors of detection"
    else:
        error = "from their standard errors" if "se" in data else "of a size that is estimated"
        observation = (
            "With no priors of detection, the counts are taken as estimates with lognormal "
            f"error {error}"
        )
    output.lines += [
        f"{output.files[0].name}: {data['count'].count():,} counts of {units}, "
        f"{'with' if 'harvest' in data else 'with no'} harvest, and {terms or 'no covariates'}",
        observation,
        f"The posterior predictive check gives p = {fit.predictive_p:.2f}. A value near 0 or 1 "
        "means a poor fit",
        _clear_effects(fit.estimates),
    ]
    if fit.estimates.index.str.startswith(SIZE).any():
        output.lines.append(
            "Each unit has its own equilibrium, and its `size` is that against the typical unit's"
        )
    if not 0.025 < fit.predictive_p < 0.975:
        output.notes.append("The model fits the counts poorly.")
    output.data |= {"observation": observation, "estimates": fit.estimates.to_dict("index")}
    output.data |= {
        name: getattr(fit, name)
        for name in ("divergences", "predictive_p", "predictive_loss", "scale")
    }


def _rank(output: Output, fits: dict[str, CountFit], title: str) -> pd.DataFrame:
    ranked, cells = ranking(fits)
    best = fits[title]
    output.lines.append(f"The posterior is that of the model {title}")
    margin = 2 * (ranked["error"] ** 2 + best.loss_error**2) ** 0.5
    close = ranked["loss"] - best.predictive_loss < margin
    if rivals := "; ".join(ranked.loc[close & (ranked["model"] != title), "model"]):
        output.notes.append(f"Within Monte Carlo error, these do at least as well: {rivals}.")
    output.tables.append(("Models, by posterior predictive loss", cells))
    return ranked


@contextmanager
def _stoppable() -> Iterator[None]:
    """Let Ctrl-C kill the process, since Python cannot see it while compiled chains run.

    Nothing is written yet, so that is safe. It is for the command alone, which also takes SIGTERM
    as Ctrl-C: a notebook must live on.
    """
    stops = (signal.SIGINT, signal.SIGTERM)
    if not all(signal.getsignal(stop) is signal.default_int_handler for stop in stops):
        yield
        return
    for stop in stops:
        signal.signal(stop, signal.SIG_DFL)
    try:
        yield
    finally:
        for stop in stops:
            signal.signal(stop, signal.default_int_handler)


def _lags(given: list[str]) -> dict[str, int]:
    lags = {}
    for text in given:
        label, _, lag = text.partition(":")
        name = tidy_name(label)
        lag = lag.strip()
        if not lag and name in COVARIATES:
            lag = str(COVARIATES[name].lag)
        if not (name and lag.isdecimal() and len(lag) < 3) or name in lags:
            raise InputError(f"--covariate takes NAME:LAG, with each name once, not {text!r}")
        lags[name] = int(lag)
    return lags


def _clear_effects(estimates: Any) -> str:
    """Say which effects of density and the covariates have intervals that leave out zero."""
    rows = estimates[estimates.index.str.fullmatch(r"(?!r_max|.*_sd$|detection|size)[^:]+")]
    if estimates.index.str.endswith(":density").any():
        return "With interactions, the effect of each covariate depends on abundance"
    effects = [
        f"{'rises' if row.low > 0 else 'falls'} with {spoken(row.Index)}"
        for row in rows.itertuples()
        if row.low * row.high > 0
    ]
    if not effects:
        return "No effect on growth has a 95% interval that leaves out zero"
    return f"By their 95% intervals, growth {in_a_row(effects)}"


def _in_order(posterior: pd.DataFrame, draws: int) -> pd.DataFrame:
    """Give each draw its chain and iteration."""
    return posterior.set_axis(by_chain_and_iteration(len(posterior) // draws, draws)).reset_index()
