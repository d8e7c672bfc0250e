"""Change a scenario in mid-run, in a way that leaves its past as it was."""

import warnings
from collections.abc import Mapping
from typing import Any

from abm.errors import InputError
from abm.models.core.loading import load_scenario
from abm.scenario.base import Scenario, first_year_changed
from abm.scenario.checking import dotted, nested

_OF_THE_WHOLE_RUN = ("years", "replicates", "max_animals", "weather.file", "model_class")


def branched(
    settings: dict[str, Any], year: int, overrides: Mapping[str, Any], model: type | None
) -> Scenario:
    """Give the scenario with each change scheduled as soon as can be.

    The scenario then tells the whole history of the run.
    """
    changes = dotted(nested(overrides))
    if changes.pop("seed", settings["seed"]) != settings["seed"]:
        raise InputError(
            f"a saved model keeps its seed, {settings['seed']}: its replicates give other futures"
        )
    direct = {key: changes.pop(key) for key in _OF_THE_WHOLE_RUN if key in changes}
    added = changes.pop("schedule", [])
    if not isinstance(added, list):
        raise InputError("schedule must be a list")
    first = load_scenario(settings, direct, model=model).first_open_year(year)
    for earlier in settings["schedule"]:
        if earlier["key"] in changes and earlier["year"] > first:
            note = f"the schedule changes {earlier['key']} again from year {earlier['year']}"
            warnings.warn(note, stacklevel=2)
    added += [{"key": key, "year": first, "value": value} for key, value in changes.items()]
    scenario = load_scenario(
        settings, direct | {"schedule": settings["schedule"] + added}, model=model
    )
    if scenario.years < year:
        raise InputError(f"years counts from year 0, and the model was saved in year {year}")
    for change in scenario.schedule[len(settings["schedule"]) :]:
        if first_year_changed(change) < first:
            raise InputError(
                f"schedule: {change.key} cannot change in year {change.year}, since the model "
                f"was saved in year {year}"
            )
    return scenario
