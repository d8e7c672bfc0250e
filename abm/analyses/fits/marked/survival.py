"""These are `abm.fit_cmr` and `abm.fit_multistate`, which estimate marked animals' survival."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from abm.analyses.fits.life_cycles import from_marked
from abm.analyses.fits.result import (
    FitResult,
    Output,
    Place,
    fit_function,
    listed,
    path_of,
    plain_name,
)
from abm.analyses.fits.scenarios import shag_values, vega_values
from abm.analyses.fits.tables import fit_findings, fit_line, fit_tables, model_cells, vega_rankings
from abm.errors import InputError
from abm.files.marked.histories import read_histories
from abm.files.marked.parameter_table import read_parameter_table
from abm.files.marked.simulated import has_header_of_a_run
from analytic import inference
from analytic.inference.errors import NotConvergedError
from analytic.inference.marked.constrained_fates import rank_known_fates
from analytic.inference.marked.fits import Fit, aicc_table

Formulas = str | Sequence[str] | None
_MOST_MODELS = 200
_READING = (
    "groups",
    "covariates",
    "states",
    "occasions",
    "period",
    "where",
    "animal",
    "history",
    "frequency",
    "state_column",
    "dates",
    "sheet",
    "missing",
    "live_dead",
)
_FITTING = ("intervals", "age_classes", "c_hat", "starts", "seed")


@fit_function
def fit_cmr(
    file: Place,
    *,
    classes: int | Sequence[int] | None = None,
    survival: Formulas = None,
    detection: Formulas = None,
    survival_table: Place | None = None,
    detection_table: Place | None = None,
    bootstrap: int | None = None,
    fix: Sequence[str] = (),
    scenario: Place | None = None,
    lifecycle: Place | None = None,
    out: Place | None = None,
    overwrite: bool = False,
    **options: Any,
) -> FitResult:
    """Estimate survival and detection from marked animals, with latent classes if wanted.

    Several classes or formulas give every combination, ranked by AICc. `options` are those of
    `abm.read_histories`, and `intervals`, `age_classes`, `c_hat`, `starts` and `seed`.

    With `--out`, `classes.csv` gives each animal's probability of being in each class. The JSON has
    `deviance` (-2 log likelihood), `parameters`, `aicc`, and the lists `survival`, `detection` and
    `class_shares`, which the rows of `estimates` label.
    """
    output = Output([path_of(file)], out, _one_of(scenario, lifecycle), overwrite)
    data = _read(file, options)
    fit = _with_options(inference.fit_cmr, fix, options)
    symbols = sorted(set("".join(data["history"])) - {"0", "."})
    if len(symbols) > 1:
        output.notes.append(
            f"The states {', '.join(symbols)} all count as seen: `fit multistate` tells them apart."
        )
    if survival_table == "reid":
        raise InputError("Reid's Table S3 is a table of detection")
    choices = {
        "classes": listed(classes),
        "survival": listed(survival) + list(map(parameter_table, listed(survival_table))),
        "detection": listed(detection) + list(map(parameter_table, listed(detection_table))),
    }
    best = _best_of(output, fit, data, _combinations(choices))
    if best.class_probabilities.shape[1] > 1:
        output.frames["classes.csv"] = output.data["animals"] = class_frame(best, data)
    if scenario:
        output.fitted = "shag", shag_values([best])
    if lifecycle:
        output.written = partial(from_marked, best)
    if bootstrap is not None:
        _test_fit(output, best, bootstrap, options.get("seed", 0))
    return output.finish()


@fit_function
def fit_multistate(
    file: Place,
    *,
    vega: bool = False,
    survival: Formulas = None,
    detection: Formulas = None,
    transition: Formulas = None,
    fix: Sequence[str] = (),
    scenario: Place | None = None,
    lifecycle: Place | None = None,
    out: Place | None = None,
    overwrite: bool = False,
    **options: Any,
) -> FitResult:
    """Estimate survival, detection and transitions by state and age.

    The options are those of `fit_cmr`.

    With `vega`, it gives the rates of hunting, natural death and siring for each age and state of
    the study's Table A2a. Each is a share of the males at risk, with a Wilson interval. If no male
    was at risk, the scenario keeps the published rate. `siring_by_first` is Table A2b, for males
    that ever sired; the scenario takes its rows "later or never", which hold for all males.
    Unfinished lives make the age at first reproduction a little too young.

    As in Table A1, simpler models are also ranked by AICc: 32 for all males, and 4 for those that
    ever sired. A star marks the study's best models.
    """
    fit = _with_options(inference.fit_multistate, fix, options)
    choices = {"survival": survival, "detection": detection, "transition": transition}
    shaping = [*choices.values(), fix, *map(options.get, ("intervals", "age_classes", "states"))]
    if vega and (any(shaping) or options.get("c_hat", 1) != 1):
        raise InputError("--vega has a fixed model, and takes no formulas, fixed values or states")
    if scenario and not vega:
        raise InputError("--scenario needs --vega: for any other model, --lifecycle writes one")
    if lifecycle and vega:
        raise InputError("--lifecycle is not for --vega, whose scenario --scenario writes")
    output = Output([path_of(file)], out, _one_of(scenario, lifecycle), overwrite)
    if not vega:
        best = _best_of(output, fit, _read_with_states(file, options), _combinations(choices))
        output.written = partial(from_marked, best) if lifecycle else None
        return output.finish()
    data = _read(file, options | {"states": list("12345")}, ragged=True)
    best = _best_of(output, inference.fit_known_fates, data, [{}])
    ranked = output.data["models"] = output.frames["models.csv"] = rank_known_fates(data)
    output.tables += vega_rankings(ranked)
    output.fitted = ("vega", vega_values(best)) if scenario else None
    return output.finish()


def _test_fit(output: Output, fit: Fit, bootstrap: int, seed: int) -> None:
    with output.naming_the_file():
        test = inference.goodness_of_fit(fit, bootstrap, seed)
    p_value, c_hat = test.p_value, test.c_hat
    output.lines.append(
        f"A bootstrap test of fit, with {bootstrap:,} simulations, gives "
        f"p = {p_value:.3g} and c-hat {c_hat:.3f}"
    )
    output.data["bootstrap"] = {"replicates": bootstrap, "p_value": p_value, "c_hat": c_hat}
    if p_value <= 0.05:
        output.notes.append("The model fits poorly: improve it, or give --c-hat.")
    output.figures.append(("Fit", lambda draw: [draw.bootstrap_figure(test)]))


def _one_of(scenario: Place | None, lifecycle: Place | None) -> Place | None:
    if scenario and lifecycle:
        raise InputError("give either --scenario or --lifecycle, not both")
    return scenario or lifecycle


def parameter_table(source: Place) -> Any:
    """Read a file's table of parameters, or pass on the name of the built-in one."""
    return source if source == "reid" else read_parameter_table(path_of(source))


def _read(file: Place, options: dict[str, Any], ragged: bool = False) -> pd.DataFrame:
    return read_histories(
        file, ragged=ragged, **{name: options[name] for name in _READING if name in options}
    )


def _read_with_states(file: Place, options: dict[str, Any]) -> pd.DataFrame:
    """Read the histories. The states of a run's marked animals are their tactics, by default."""
    if not options.get("state_column") and has_header_of_a_run(path_of(file)):
        options = options | {"state_column": "tactic"}
    return _read(file, options)


def _with_options(fit: Callable[..., Fit], fix: Any, options: dict[str, Any]) -> Callable[..., Fit]:
    if unknown := options.keys() - {*_READING, *_FITTING}:
        raise InputError(f"there is no option {min(unknown)}: the command's --help lists them")
    return partial(
        fit, fixed=listed(fix), **{name: options[name] for name in _FITTING if name in options}
    )


def _combinations(choices: Mapping[str, Any]) -> list[dict[str, Any]]:
    given = {name: listed(values) for name, values in choices.items() if listed(values)}
    return [dict(zip(given, each, strict=True)) for each in itertools.product(*given.values())]


def _best_of(
    output: Output, fit: Callable[..., Fit], data: pd.DataFrame, models: Sequence[dict[str, Any]]
) -> Fit:
    """Fit each model, describe the best, and give it.

    A model that does not converge is named in a note. Two that are the same count once.
    """
    fits = _distinct_fits(output, fit, data, models)
    if len(fits) > 1:
        ranked = aicc_table(fits)
        best = fits[int(ranked.index[0])]
        opening = f"The best of {len(fits)} models is "
    else:
        ranked = None
        best = fits[0]
        opening = "The model is "
    output.lines += [describe(output.files[0], data), *fit_findings(best), opening + fit_line(best)]
    output.notes += best.warnings
    output.data |= fit_data(best)
    output.frames["estimates.csv"] = best.estimates
    if len(best.coefficients):
        output.frames["coefficients.csv"] = best.coefficients
    if ranked is not None:
        output.tables.append(("Models", model_cells(ranked, best.c_hat)))
        output.data["models"] = output.frames["models.csv"] = ranked
    output.tables += fit_tables(best)
    output.figures.append(("Figures", lambda draw: draw.fit_figures(best, data)))
    return best


def _distinct_fits(
    output: Output, fit: Callable[..., Fit], data: pd.DataFrame, models: Sequence[dict[str, Any]]
) -> list[Fit]:
    if len(models) > _MOST_MODELS:
        raise InputError(f"the options make {len(models)} models, over the limit of {_MOST_MODELS}")
    fits: list[Fit] = []
    with output.naming_the_file():
        for model in models:
            try:
                found = fit(data, **model)
                scores = ((other.parameters, round(other.deviance, 5)) for other in fits)
                if (found.parameters, round(found.deviance, 5)) not in scores:
                    fits.append(found)
            except NotConvergedError:
                if not fits and model is models[-1]:
                    raise
                words = ", ".join(
                    f"{name} {value}"
                    for name, value in model.items()
                    if isinstance(value, str | int)
                )
                output.notes.append(f"A model did not converge, and is left out: {words}.")
    return fits


def describe(file: Path, data: pd.DataFrame) -> str:
    """Say what was read, so that a misreading shows."""
    parts = [
        f"{data['count'].abs().sum():,} animals",
        f"{data['history'].str.len().max()} occasions",
        *data.attrs.get("reading", []),
    ]
    if lost := -data["count"].clip(upper=0).sum():
        parts.append(f"{lost:,} lost on capture")
    if others := [name for name in data if name not in ("history", "count", "id")]:
        parts.append(f"with {', '.join(others)}")
    return f"{plain_name(file)}: {', '.join(parts)}"


def fit_data(fit: Fit) -> dict[str, Any]:
    """Give a fit's entries for --json. Each parameter's list is in the order of `estimates`."""
    scores = {
        name: getattr(fit, name)
        for name in ("model", "deviance", "parameters", "aicc", "sample_size", "c_hat")
    }
    lists = {name: fit.values(name) for name in fit.estimates["parameter"].unique()}
    if fit.class_probabilities.size:
        lists["class_shares"] = lists.pop("class_share", [1.0])
    return scores | lists | {"estimates": fit.estimates, "coefficients": fit.coefficients}


def class_frame(fit: Fit, data: pd.DataFrame) -> pd.DataFrame:
    """Give each row of the data, with its class probabilities."""
    chances = fit.class_probabilities
    table = data[[name for name in ("id", "history", "count") if name in data]].reset_index()
    table["class"] = chances.idxmax(axis=1).to_numpy()
    return table.join(chances.add_prefix("p_").reset_index(drop=True))
