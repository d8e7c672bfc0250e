"""Write the estimates of a liability as a `lifecycle` scenario with a threshold trait."""

from typing import Any

from abm.analyses.fits.life_cycles import scenario_of
from abm.analyses.fits.marked.liability_cautions import alarms
from abm.errors import InputError
from analytic.inference.liability.fit import LiabilityFit

_FOUNDERS = 1000


def assumptions(fit: LiabilityFit) -> list[str]:
    """Say what the scenario assumes, where the estimates do not settle it."""
    said = [
        "The scenario has one threshold for all years, sexes and ages, which gives the migrant "
        "share of the records."
    ]
    if not fit.heritability:
        said.append("The scenario assumes that none of the repeatability is genetic.")
    elif not fit.repeatability:
        said.append("The scenario assumes that all the variance that is not genetic is yearly.")
    elif fit.heritability.estimate > fit.repeatability.estimate:
        said.append("The scenario's genetic variance is cut down to the repeatability.")
    if alarms(fit):
        said.append("The scenario's genetic variance may be too high, since mates are alike.")
    return said


def from_liability(fit: LiabilityFit, data: str) -> str:
    """Give the text of a scenario whose trait has variance 1, in the parts that were fitted."""
    if not (lasting := fit.repeatability or fit.heritability):
        raise InputError(
            "neither the repeatability nor the heritability can be estimated, so there is no "
            "scenario to write: leave out --scenario to see why"
        )
    genetic = min(fit.heritability.estimate, lasting.estimate) if fit.heritability else 0.0
    trait = {
        "mean": fit.mean,
        "genetic_variance": genetic,
        "permanent_variance": lasting.estimate - genetic,
        "yearly_variance": 1 - lasting.estimate,
    }
    fitted = ["mean"]
    if fit.heritability:
        fitted.append("genetic_variance")
    if fit.heritability and fit.repeatability:
        fitted.append("permanent_variance")
    if fit.repeatability:
        fitted.append("yearly_variance")
    migrants = round(_FOUNDERS * fit.migrant_share)
    settings: dict[str, Any] = {
        "seasons": ["summer", "winter"],
        "sexes": ["female", "male"],
        "ranges": {"winter_range": {}, "summer_range": {}},
        "tactics": {
            "resident": "winter_range",
            "migrant": {"summer": "summer_range", "winter": "winter_range"},
        },
        "start": {"resident": _FOUNDERS - migrants, "migrant": migrants},
        "traits": {"liability": {key: round(value, 6) for key, value in trait.items()}},
        "choice": {
            "spring": {"season": "summer", "rule": "threshold", "effects": {"liability": 1}}
        },
    }
    heading = (
        f"Fitted to {data}. An animal migrates in a year if its liability is above 0. "
        f"{' '.join(assumptions(fit))} The data say nothing of births and deaths: add "
        "[births.NAME] and [survival.NAME] tables."
    )
    keys = [f"traits.liability.{key}" for key in fitted]
    return scenario_of(heading, settings, f"fitted: to {data}", keys)
