"""Recover Table 3 of Ruprecht et al. 2020 from a simulated aerial survey."""

import math
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from abm.analyses.fits.field.figures import response_figures
from abm.errors import PartmigError
from abm.extras import optional
from abm.files.counts.units import read_counts, read_detection
from abm.files.weather.climate import read_climate
from abm.models.published.shared.moose import UNIT_NAMES
from abm.models.published.utah.parameters import Survey, UtahScenario
from abm.papers.claims import Claim, Ours, Verdict
from abm.papers.drawing import draw_recovery
from abm.papers.parts import Lab, Part
from abm.report.pages import shown_figures
from abm.results.outputs import write_field_files
from abm.runs.tables import CENSUS
from analytic.inference.counts.fit import CLIMATE_MODELS, fit_counts
from analytic.inference.counts.forecasts import growth_responses
from analytic.inference.counts.panel import FIXED_WING, HELICOPTER

_PAPER = "Ruprecht et al. 2020"
_LAGS = CLIMATE_MODELS["summer rainfall + winter ticks"]
_PLANE_YEARS = 6
_USUAL_SIZE, _LEAST_SIZE = 500, 100
_FROM_HELICOPTERS = "0.693 0.767 0.380 0.695 0.535 0.747 0.635 0.584 0.542 0.639"
TABLE_3 = {
    "r_max": ("r_max", "0.291"),
    "density": ("effect of log N", "-0.041"),
    "snow_days": ("effect of snow days", "0.116"),
    "snow_days:density": ("snow days x log N", "-0.003"),
    "summer_rain": ("effect of summer rain", "0.141"),
    "summer_rain:density": ("summer rain x log N", "-0.023"),
    "process_sd": ("process SD", "0.340"),
    f"detection:{UNIT_NAMES[0]}:{FIXED_WING}": ("seen from a plane", "0.388"),
} | {
    f"detection:{unit}:{HELICOPTER}": (f"seen from a helicopter, unit {number}", printed)
    for number, (unit, printed) in enumerate(
        zip(UNIT_NAMES, _FROM_HELICOPTERS.split(), strict=True), 1
    )
}
"""This gives each quantity and its printed mean, under the fit's name for it."""
_REAL_COUNTS = Claim(
    "Table 2",
    "predictive loss of the best model",
    "23488.2",
    intent=Verdict.UNPUBLISHED,
    note="It needs the Utah counts, as do the ranking of the models and Table 3's intervals.",
)


def survey(lab: Lab) -> Part:
    """Simulate a survey with the values of Table 3, and fit the paper's model to its counts."""
    try:
        for module in ("numpyro", "arviz"):
            optional(module, "fitting", load=False)
    except PartmigError as error:
        return _not_computed(error)
    scenario, counts, climate, detection = fly(lab)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "r_max is mostly its prior")  # Its row says so.
        fit = fit_counts(
            counts,
            climate=climate,
            covariates=_LAGS,
            interactions=True,
            detection=detection,
            draws=1000 if lab.quick else 2000,
            seed=lab.seed(),
        )
    draws = on_true_scale(fit.draws, climate, scenario)
    claims = recovered(draws)
    caption = (
        f"Posterior means with two SDs, from {counts['count'].count()} counts of ten simulated "
        f"units over {scenario.years + 1} years. The printed values were the simulation's inputs: "
        "this tests the simulator and the estimator against each other, and says nothing new of "
        "Utah's moose."
    )
    figure = draw_recovery("Table 3: recovered from a simulated survey", "Value", claims)
    doubts = [f"Table 3 is not to be trusted: {problem}" for problem in fit.problems]
    claims += at_usual_size(draws)
    if doubts:
        claims = [replace(claim, note=" ".join(doubts)) for claim in claims]
    curves = growth_responses(draws, fit.abundance, fit._panel, _LAGS, fit.scale)
    figures = [(figure, caption)] + [
        (drawn, f"Fig. 4, from the same simulated survey. {words}")
        for drawn, words in response_figures(curves)
    ]
    return Part(_PAPER, [*claims, _REAL_COUNTS], shown_figures(figures), doubts)


def _not_computed(error: PartmigError) -> Part:
    note = f"Not computed, as {error}"
    claims = [
        Claim("Table 3", quantity, printed, (), Verdict.NOT_COMPUTED, note)
        for quantity, printed in TABLE_3.values()
    ]
    return Part(_PAPER, [*claims, _REAL_COUNTS], [], [f"Table 3 is not computed, as {error}"])


def fly(lab: Lab) -> tuple[UtahScenario, pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Simulate a survey, and give its scenario, counts, climate and priors of detection.

    The tables are read from files, as a user's are.

    As in the study, planes count only one unit. The others' records begin with the helicopters.
    """
    usual = [{"key": "survey.frequency", "year": _PLANE_YEARS, "value": Survey().frequency}]
    changes = {"survey.fixed_wing_years": _PLANE_YEARS, "survey.frequency": 1, "schedule": usual}
    scenario, pieces = lab.run("utah", changes)
    with tempfile.TemporaryDirectory() as folder:
        write_field_files(scenario, pieces, Path(folder))
        files = Path(folder, "surveys", "replicate-0")
        counts = read_counts(files / "counts.csv")
        climate = read_climate([files / "climate.csv"], list(_LAGS))
        detection = read_detection(files / "detection.csv")
    kept = (counts["aircraft"] == HELICOPTER) | (counts["unit"] == UNIT_NAMES[0])
    return scenario, counts[kept], climate, detection


def on_true_scale(draws: pd.DataFrame, climate: pd.DataFrame, truth: UtahScenario) -> pd.DataFrame:
    """Put the draws on the simulator's scale of weather.

    The fit standardises weather by its record, and the simulator by its true mean and SD.
    """
    draws = draws.copy()
    for name in _LAGS:
        mean, sd = truth.baseline(name)
        record = climate[name]
        for effect, base in ((name, "r_max"), (f"{name}:density", "density")):
            draws[base] += draws[effect] * (mean - record.mean()) / record.std()
            draws[effect] *= sd / record.std()
    return draws


def recovered(draws: pd.DataFrame) -> list[Claim]:
    """Make a claim for each row of Table 3, with the posterior's SD as its standard error.

    The inputs were exact, so no rounding is allowed for.
    """
    claims = []
    for name, (quantity, printed) in TABLE_3.items():
        note = "An input, recovered from the counts."
        if name == "r_max" or name.startswith("detection:"):
            note = "An input, and much of it comes back through its prior."
        ours = Ours(draws[name].mean(), draws[name].std())
        claims.append(Claim.of("Table 3", quantity, printed, ours, Verdict.CALIBRATED, note, 0.0))
    return claims


def at_usual_size(draws: pd.DataFrame) -> Iterator[Claim]:
    """Make claims about the effects of weather on a unit of the usual size.

    Table 3's effects are those on a unit of one moose, of which a survey can say little.
    """
    log_size = math.log(_USUAL_SIZE)
    for name in _LAGS:
        printed = float(TABLE_3[name][1]) + log_size * float(TABLE_3[f"{name}:density"][1])
        ours = draws[name] + log_size * draws[f"{name}:density"]
        quantity = f"{TABLE_3[name][0]} in a unit of {_USUAL_SIZE}"
        note = "From the printed effect and its interaction, which are hard to tell apart."
        found = Ours(ours.mean(), ours.std())
        yield Claim.of("Table 3", quantity, f"{printed:.4f}", found, Verdict.CALIBRATED, note)


def true_numbers(lab: Lab) -> Part:
    """Fit Eq. 1 by least squares to the true numbers of many unhunted replicates.

    In a small unit, chance in births and deaths lowers log growth, so those are left out.
    """
    _, pieces = lab.run("utah", {"harvest.share": 0}, 100 if lab.quick else 400)
    units = pieces.frame("units")
    census = pieces.frame(CENSUS).drop(columns="year")
    units["before"] = units.groupby(["replicate", "unit"], observed=True)["animals"].shift()
    rows = units[units["before"] >= _LEAST_SIZE].merge(
        census.rename(columns={"calendar_year": "year"})
    )
    size = np.log(rows["before"].to_numpy(float))
    weather = [np.ones(len(rows)), rows["snow_days_lagged"], rows["summer_rain_lagged"]]
    design = np.column_stack([term for scores in weather for term in (scores, scores * size)])
    growth = np.log(rows["animals"].to_numpy(float)) - size
    effects, (squares,), *_ = np.linalg.lstsq(design, growth)
    sd = math.sqrt(squares / (len(rows) - effects.size))
    errors = sd * np.sqrt(np.diag(np.linalg.inv(design.T @ design)))
    found = [*map(Ours, effects, errors), Ours(sd, sd / math.sqrt(2 * len(rows)))]
    note = f"An input, given back by the true numbers of {len(rows):,} unit-years."
    claims = [
        Claim.of("Eq. 1", quantity, printed, ours, Verdict.CALIBRATED, note, 0.5 / _LEAST_SIZE)
        for (quantity, printed), ours in zip(TABLE_3.values(), found, strict=False)
    ]
    return Part(_PAPER, claims, [])
