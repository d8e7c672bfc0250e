"""This is `abm.fit_herd`, which fits a life cycle to a herd's records."""

import logging
from collections.abc import Mapping
from functools import partial
from typing import Any

from threadpoolctl import threadpool_limits

from abm.analyses.fits.herd import doubts, scenarios
from abm.analyses.fits.herd.findings import Findings
from abm.analyses.fits.herd.hindcast import add_hindcast, years_to_forecast
from abm.analyses.fits.herd.inputs import Inputs
from abm.analyses.fits.result import FitResult, Output, Place, fit_function, path_of
from abm.errors import InputError
from abm.extras import optional
from abm.files.stored import check_free
from abm.files.tables.reading import Codes, Reading
from abm.models.core.loading import ScenarioLike, load_scenario, source_files

_LOG = logging.getLogger("partmig")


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
    where: Mapping[str, object] | None = None,
    horizon: int | None = None,
    missing: Codes = (),
) -> FitResult:
    """Estimate a `lifecycle` scenario's unknown keys, and its herd, from an agency's records.

    The result's `data`, which `--json` prints, has these entries:

    - `years`: for each row, the `total` at its end, its factor of `growth`, and its `rates` by key.
      Each has a `median`, and a 90% interval from `lower` to `upper`. With no count or bag, `total`
      is null. `years.csv` has the same.
    - `growth`: the geometric mean of those factors.
    - `contributions`: each rate's share of the variance in log growth between years, by its effect
      within the same year, scaled down if the shares pass 1. The rest comes from chance, bags,
      transfers and the herd's structure.
    - `treatments`: for each variable that is 0 in some years, what it added to `growth` in the
      others, and the last `total_without` it.
    - `recent`: the events whose last three or five years differ from the rest, by over one SD and
      with a probability of 95%. A forecast then gives the risk both ways: if the difference fades,
      and if it lasts.
    - `estimates`: each key's posterior, beside its prior. A warning names any prior that the data
      contradict. `posterior.csv` has 1,000 draws, by `chain` and `iteration`.
    - `forecasts`: with `--hindcast COLUMN`, a forecast of each value that has three before it,
      beside the last count. `--horizon N` uses only the rows at least N years older, with the bags
      and treatments since.

    In `surveys.csv`, `surprise` is how many standard deviations a value lies from what the earlier
    years led the model to expect. A sample's column is judged beside its other columns. If a sample
    has only two columns, their ratio cannot show which is wrong, so the larger surprise is given to
    the one that differs more from its numbers in other years.

    Args:
        data: This table has a column `year`, and the columns that the scenario's surveys name.
        year: This is the column of years, if it has another name.
        sheet: This names the sheet of a workbook.
        hindcast: This count's column is also forecast, each value from the earlier rows.
        draws: So many are taken from each of four chains, and up to eight times as many until the
            chains have mixed.
        fitted: Write here the scenario that starts from the last year's herd.
        force: Write it even if the fit has not converged.
        where: Only the rows with these values are read, which picks one herd from many.
        horizon: Each forecast of the hindcast uses the rows at least so many years before it.
        missing: These codes in the data stand for no value.
    """
    if horizon is not None and (not hindcast or horizon < 1):
        raise InputError("--horizon is a number of years from 1, and needs --hindcast COLUMN")
    if not 20 <= draws <= 100_000:
        raise InputError(f"draws must be from 20 to 100,000, not {draws}")
    loaded = scenarios.check_can_be_fitted(load_scenario(scenario, overrides))
    path = path_of(data)
    output = Output([path, *loaded.input_files()], out, fitted, overwrite, "herd")
    if output.scenario:
        _check_places(output, source_files(scenario))
    elif force:
        raise InputError("force is for writing a scenario: name its file too")
    chosen = {name: str(value) for name, value in (where or {}).items()}
    inputs = Inputs(loaded, path, Reading(sheet, columns={"year": year}, missing=missing), chosen)
    to_forecast = years_to_forecast(inputs, hindcast, horizon or 1) if hindcast else None
    output.notes += [*scenarios.switches(loaded), *inputs.notes]
    for module in ("jax", "arviz"):
        optional(module, "fitting", load=False)
    from analytic.inference.herd.fit import HerdModel

    priors = scenarios.priors_of(loaded)
    with output.naming_the_file(), threadpool_limits(1):
        _LOG.info("fitting the herd, which takes about a minute")
        steps = loaded.plan().outline()
        model = HerdModel(loaded.settings(), steps, priors, inputs.known, has_size=inputs.has_size)
        fit = model.fit(inputs.table, draws, seed, inputs.treatments)
        doubts.doubt_the_data(output, fit, inputs, loaded)
        doubts.doubt_the_estimates(output, fit, list(priors))
        findings = Findings(loaded, inputs, fit, path, chosen)
        findings.add_to(output)
        if to_forecast:
            add_hindcast(output, model, inputs.table, *to_forecast, horizon or 1, draws // 5, seed)
    if output.scenario and output.alarms and not force:
        output.notes.append(
            "No scenario is written from this fit. --force writes one all the same."
        )
    elif output.scenario:
        output.written = partial(
            scenarios.fitted_text,
            loaded,
            fit.draws,
            inputs.table,
            output.scenario,
            record=findings.record(output),
        )
        beside = scenarios.draws_beside(output.scenario)
        output.companions = {beside: scenarios.draws_text(fit.draws)}
    return output.finish()


def _check_places(output: Output, sources: list[Any]) -> None:
    beside = scenarios.draws_beside(output.scenario)
    for place in (output.scenario, beside):
        if place.resolve() in [file.resolve() for file in (*output.files, *sources)]:
            raise InputError(f"{place} is what the fit reads: choose another name for the scenario")
    check_free(beside, output.overwrite)
