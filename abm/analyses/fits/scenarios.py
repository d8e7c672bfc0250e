"""This turns a fit into a scenario that can be run."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import special

from abm.errors import InputError
from abm.files.weather.covariates import COVARIATES
from abm.models.core.loading import load_scenario
from abm.models.published.ricker.parameters_ranges import Range
from abm.models.published.shag.parameters import OCCASIONS, Departure
from abm.models.published.shared.parameters import MOST_UNITS
from abm.models.published.utah.parameters import Growth, Survey
from abm.scenario.base import Scenario
from abm.scenario.writing import to_toml
from analytic.inference.counts.fit import CountFit
from analytic.inference.counts.forecasts import SIZE, TOTAL
from analytic.inference.marked.assignments import Comparison
from analytic.inference.marked.fits import Fit
from analytic.inference.marked.known_fates import STATES
from analytic.inference.marked.success import SuccessFit
from analytic.theory.strategies import STRATEGIES, fit_changes

_NOT_FITTED = {
    "highland.recruitment": "as in Eq. S3",
    "highland.initial": "as in Eq. S3",
    "years": "as long as the forecast",
    "climate.sequence": "every year is like the one that was fitted",
}
_RAREST, _DRAWS, _LANDSCAPE = 1e-3, 400, 20_000


def scenario_text(preset: str, fitted: dict[str, Any], data: str) -> str:
    """Give the text of the preset with the fitted values, each marked as fitted to `data`."""
    heading = f"The preset {preset}, with the values marked below fitted to {data}."
    sources = dict.fromkeys(fitted, f"fitted: to {data}")
    for key in fitted.keys() & _NOT_FITTED.keys():
        sources[key] = f"assumed: {_NOT_FITTED[key]}"
    if set(fitted.get("survey.helicopter", [])) == {round(np.mean(Survey().helicopter), 6)}:
        sources["survey.helicopter"] = "assumed: the mean of the paper's units"
    if sources.pop("lowland.initial_share", None):
        sources["lowland.initial"] = "assumed: a full lowland"
    return to_toml(_loaded(preset, fitted | {"sources": sources}), heading)


def shag_values(
    winters: Sequence[Fit], comparison: Comparison | None = None, success: SuccessFit | None = None
) -> dict[str, Any]:
    """Give the `shag` scenario's values from the fits to one or two winters.

    The first winter becomes the kind of year `good`, and a second the kind `poor`.
    """
    chances = [_winter(fit) for fit in winters]
    cuts = [special.ndtri(np.cumsum(shares)[:2]) for _, _, shares in chances]
    values: dict[str, Any] = {
        "migration.late_cut": cuts[0][0],
        "migration.early_cut": cuts[0][1],
        # Death and a missed last summer are hard to tell apart, so this is the rate of return.
        "survival.adult": np.mean([lived.prod() * seen[-1] for lived, seen, _ in chances]),
        "observer.detection": np.mean([seen[:OCCASIONS] for _, seen, _ in chances], axis=0),
    }
    if comparison is None:
        return _rounded(values) | {"climate.sequence": ["good"]}
    values["kinds.poor.late_shift"], values["kinds.poor.early_shift"] = cuts[0] - cuts[1]
    table = comparison.changes.query("table == 'observed'")["mean"].to_numpy().reshape(3, 3)
    try:
        repeatability = max(fit_changes(table).repeatability.estimate, 0.0)
    except ValueError as error:
        raise InputError(f"no scenario can be made: {error}") from None
    usual = Departure()
    inherited = usual.genetic_variance / (usual.genetic_variance + usual.permanent_variance)
    values["migration.genetic_variance"] = repeatability * inherited
    values["migration.permanent_variance"] = repeatability * (1 - inherited)
    values["migration.yearly_variance"] = 1 - repeatability
    warnings.warn(
        f"the scenario assumes that {inherited:.0%} of the repeatability is genetic, and that the "
        "two kinds of year are equally common",
        stacklevel=2,
    )
    if success:
        means = success.means["mean"].to_numpy().reshape(2, 3, 2)
        values["breeding.older_factor"] = np.mean(means[..., 1] / means[..., 0])
        for kind, by_strategy in zip(("good", "poor"), means[..., 0], strict=True):
            values |= {
                f"kinds.{kind}.{strategy}_success": young
                for strategy, young in zip(STRATEGIES, by_strategy, strict=True)
            }
    return _rounded(values)


def vega_values(fit: Fit) -> dict[str, Any]:
    """Give the `vega` scenario's values from a fit to known fates.

    A rate that no male was at risk of keeps its published value.
    """
    published = load_scenario("vega")

    def rates(parameter: str, **labels: str) -> Any:
        rows = fit.estimates[fit.estimates["parameter"] == parameter]
        return rows.loc[
            (rows[list(labels)] == list(labels.values())).all(axis=1), "estimate"
        ].to_numpy()

    at_two = rates("siring", age="2", state=STATES[0])
    found = {
        "hunting.calves": rates("hunting", age="1")[0],
        "males.natural_death": rates("natural_death"),
        "siring.age_2": at_two.sum(),
        "siring.age_2_many": at_two[1] / at_two.sum() if at_two.sum() > 0 else np.nan,
        "hunting.age_2": rates("hunting", age="2"),
    }
    for name, age in (("age_3", "3"), ("older", "4+")):
        found[f"hunting.{name}"] = rates("hunting", age=age)
        found[f"siring.{name}_few"] = rates("siring", age=age, to=STATES[1])
        found[f"siring.{name}_many"] = rates("siring", age=age, to=STATES[2])
        found[f"siring.early_{name}"] = rates("siring_by_first", age=age, first_sired="at 2")
        found[f"siring.late_{name}"] = rates(
            "siring_by_first", age=age, first_sired="later or never"
        )
    values, kept = {}, []
    for key, rate in found.items():
        if np.isnan(rate).any():
            kept.append(key)
        if not np.isnan(rate).all():  # Rounding down keeps a sum of chances at most 1.
            values[key] = np.where(np.isnan(rate), published.value(key), np.floor(rate * 1e6) / 1e6)
    if kept:
        warnings.warn(
            f"for want of males, published values remain in {', '.join(kept)}", stacklevel=2
        )
    return _rounded(values)


def check_utah(lags: Mapping[str, int], interactions: bool) -> None:
    """Refuse covariates that the `utah` model cannot feel."""
    for name, lag in lags.items():
        if name not in COVARIATES or lag != COVARIATES[name].lag:
            known = ", ".join(f"{known}:{covariate.lag}" for known, covariate in COVARIATES.items())
            raise InputError(f"a utah scenario has no {name}:{lag}; it has {known}")
        if interactions and f"{name}_density" not in Growth.model_fields:
            raise InputError(f"a utah scenario has no interaction of {name} with density")


def utah_values(fit: CountFit) -> dict[str, Any]:
    """Give the `utah` scenario's values: posterior means, and draws as deviations from them.

    An effect that was not fitted is 0.
    """
    draws = fit.draws.rename(columns=lambda name: name.replace(":", "_"))
    draws = draws[[name for name in draws if name in Growth.model_fields]]
    effects = {name: 0.0 for name in Growth.model_fields if name.startswith(tuple(COVARIATES))}
    values = {f"growth.{name}": mean for name, mean in (effects | draws.mean().to_dict()).items()}
    animals = fit.abundance.assign(median=fit.abundance["median"] * fit.scale)
    animals = animals[animals["unit"] != TOTAL]
    values["harvest.share"] = min(fit._panel.harvest.sum() / animals["median"].sum(), 1)
    stride = max(len(draws) // _DRAWS, 1)
    values["posterior.deviations"] = (draws - draws.mean()).to_numpy()[::stride]
    if len(units := fit._panel.units) > MOST_UNITS:
        raise InputError(
            f"a utah scenario has at most {MOST_UNITS} units, and the data have {len(units)}"
        )
    means = fit.draws.mean()
    usual = np.mean(Survey().helicopter)
    values["survey.helicopter"] = [
        means.get(f"detection:{unit}:helicopter", usual) for unit in units
    ]
    if SIZE + units[0] in means:
        values["units.sizes"] = [fit.draws[SIZE + unit].median() for unit in units]
    last = animals.groupby("unit")["median"].last()
    warnings.warn(
        f"the scenario has generated weather, and shoots {values['harvest.share']:.1%} of "
        "each unit a year: its total is not the forecast",
        stacklevel=2,
    )
    of_units = {"units.names": units, "units.initial": [round(last[unit]) for unit in units]}
    return _rounded(values) | of_units | {"posterior.keys": list(draws)}


def ricker_values(ratio: float) -> dict[str, Any]:
    """Give the landscape of Eq. S3, whose capacities are in this `ratio`.

    Its ranges have equal recruitment, and the highland has no residents.
    """
    if not 1e-4 <= ratio <= 1e4:
        raise InputError(
            f"nearly all the habitat is {'lowland' if ratio < 1 else 'highland'}, so there is "
            "no scenario"
        )
    lowland = _LANDSCAPE / (1 + ratio)
    warnings.warn(
        f"the scenario assumes a capacity of {_LANDSCAPE:,} animals in all, and equal recruitment",
        stacklevel=2,
    )
    capacities = {"lowland.capacity": lowland, "highland.capacity": lowland * ratio}
    return _rounded(capacities) | {
        "highland.recruitment": Range().recruitment,
        "highland.initial": 0,
        "lowland.initial_share": 1,
    }


def _winter(fit: Fit) -> tuple[Any, Any, Any]:
    """Give each interval's mean survival, the residents' detection, and the classes' shares."""
    model = fit._likelihood
    if fit.class_probabilities.shape[1] != 3 or len(model.cells.intervals) != OCCASIONS + 1:
        raise InputError(f"a shag scenario needs three classes and {OCCASIONS + 2} occasions")
    if len(model.cells.profiles.covariates.columns) or model.cells.profiles.first[0] != 0:
        raise InputError(
            "a shag scenario needs a fit with no covariates, of animals seen in the first summer"
        )
    survival, detection, shares = model.chances(fit._free)
    names = tuple(fit.class_probabilities)
    if names != STRATEGIES and (
        set(names) & set(STRATEGIES) or (np.diff(detection[0].mean(axis=0)) > 0).any()
    ):
        raise InputError(f"a shag scenario needs the classes in the order {', '.join(STRATEGIES)}")
    if shares.min() < _RAREST:
        raise InputError("a class has no animals, so a shag scenario has no cut point for it")
    return survival[0] @ shares, detection[0, :, 0], shares


def _loaded(preset: str, values: dict[str, Any]) -> Scenario:
    try:
        return load_scenario(preset, values)
    except InputError as error:
        raise InputError(f"the fit gives no valid scenario: {error}") from None


def _rounded(values: dict[str, Any]) -> dict[str, Any]:
    return {key: np.round(value, 6).tolist() for key, value in values.items()}
