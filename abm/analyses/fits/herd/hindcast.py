"""Forecast a herd's past counts from the rows before them, and score that against simple rules."""

import logging
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from abm.analyses.fits.herd.inputs import Inputs
from abm.analyses.fits.result import Output
from abm.errors import InputError
from abm.files.tables.cells import tidy_name
from abm.text import counted, ends

if TYPE_CHECKING:
    from analytic.inference.herd.fit import HerdModel

_LOG = logging.getLogger("partmig")
_BEFORE_A_FORECAST = 3
_TIED = 0.005


def years_to_forecast(inputs: Inputs, given: str, horizon: int) -> tuple[str, list[int]]:
    """Give the count that the user named, and the years that have three old enough before them."""
    counts = [each for each in inputs.wanted if each.kind == "count"]
    named = [x.name for x in counts if tidy_name(given) in map(tidy_name, (x.name, x.header))]
    if not named:
        raise InputError(
            f"a hindcast is of a count, and {given} is not one: the scenario has "
            f"{', '.join(each.name for each in counts) or 'none'}"
        )
    years = inputs.surveys[named[0]].dropna().index
    if len(years) <= _BEFORE_A_FORECAST:
        raise InputError(f"a hindcast needs four values of {given}, and has {len(years)}")
    found = [year for year in years if (years <= year - horizon).sum() >= _BEFORE_A_FORECAST]
    if not found:
        raise InputError(
            f"no value of {given} has three others at least {counted(horizon, 'year')} before it"
        )
    return named[0], found


def add_hindcast(
    output: Output,
    model: "HerdModel",
    table: pd.DataFrame,
    column: str,
    years: list[int],
    horizon: int,
    draws: int,
    seed: int,
) -> None:
    """Forecast each count, and set the last count before it beside the forecast."""
    _LOG.info("forecasting %d counts, each from the years before it", len(years))
    counts = table[column].dropna()
    forecasts = pd.DataFrame(
        [model.forecast(table, column, x, draws, seed, horizon) for x in years]
    )
    if unsure := forecasts.loc[~forecasts.pop("converged"), "year"].tolist():
        output.alarms.append(
            f"The chains did not mix for the forecast of {', '.join(map(str, unsure))}."
        )
    earlier = [counts.loc[: year - horizon] for year in years]
    forecasts["last_count"] = [values.iloc[-1] for values in earlier]
    forecasts["mean_count"] = [values.mean() for values in earlier]
    _score(output, forecasts, counts, horizon)


def _score(output: Output, forecasts: pd.DataFrame, counts: pd.Series, horizon: int) -> None:
    years, observed = forecasts["year"], forecasts["observed"]
    rivals = {"model": "median", "last_count": "last_count", "mean_count": "mean_count"}
    errors = {
        name: float(np.mean(np.log(forecasts[column].clip(0.5) / observed.clip(0.5)) ** 2) ** 0.5)
        for name, column in rivals.items()
    }
    inside = int(observed.between(forecasts["lower"], forecasts["upper"]).sum())
    verdict = (
        "The model did better"
        if errors["model"] < errors["last_count"]
        else "The last count did better"
    )
    if abs(errors["model"] - errors["last_count"]) < _TIED:
        verdict = "The model and the last count did equally well"
    output.lines.append(
        f"Forecasts of {counts.name} from at least {counted(horizon, 'year')} before miss "
        f"by {errors['model']:.3f} (the root mean square of the "
        f"log errors). Repeating the last count would miss by {errors['last_count']:.3f}, and the "
        f"mean of earlier counts by {errors['mean_count']:.3f}. {verdict}. "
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
         ends(row.lower, row.upper, ",.0f"), f"{row.last_count:,.0f}"]
        for row in forecasts.itertuples()
    ]  # fmt: skip
    output.tables.append(("Forecasts from earlier years", cells))
    output.data |= {
        "forecasts": forecasts,
        "rms_log_error": errors,
        "coverage": inside / len(years),
        "horizon": horizon,
    }
    output.frames["forecasts.csv"] = forecasts
    output.figures.append(("Hindcast", lambda draw: draw.hindcast_figures(forecasts, counts)))
