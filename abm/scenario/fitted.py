"""Give the warnings that a fit leaves for every result that is made from its scenario."""

import shlex

from abm.scenario.base import Scenario
from abm.scenario.checking import dotted
from abm.scenario.writing import toml_value


def fit_cautions(scenario: Scenario) -> list[str]:
    """Give the fit's own warnings, and any advice to try the recent years' rates."""
    cautions = [f"The fit warns: {warning}" for warning in scenario.fitted().warnings]
    if advice := recent_years_caution(scenario):
        cautions.append(advice)
    return cautions


def recent_years_caution(scenario: Scenario) -> str | None:
    """Say how to make the recent years' rates last, unless the scenario has them already."""
    changes = dotted(scenario.fitted().recent_changes)
    if all(_is_in_force(scenario, key, value) for key, value in changes.items()):
        return None
    flags = (f"--set {shlex.quote(f'{key}={toml_value(value)}')}" for key, value in changes.items())
    return (
        "The recent years differ from the rest, and these results do not assume that their rates "
        f"last. To see what follows if they do, add {' '.join(flags)}"
    )


def _is_in_force(scenario: Scenario, key: str, value: object) -> bool:
    try:
        return bool(scenario.value(key) == value)
    except AttributeError:  # The key is for some animals, and the scenario has one number for all.
        return False
