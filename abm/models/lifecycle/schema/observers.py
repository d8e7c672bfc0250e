"""Refuse a marking survey whose formula would change the draws that the animals meet."""

from abm.models.lifecycle.events.survey import Survey
from abm.models.lifecycle.schema.keys import LifecycleKeys, names_used_in
from abm.models.lifecycle.variables.base import Variable
from abm.models.lifecycle.variables.memories import LAST_DENSITY, LAST_YOUNG

_WITH_STEPS_OF_THEIR_OWN = LAST_DENSITY.name, LAST_YOUNG.name
"""The homogeneous twin's draws go by each event's place among the steps of the year."""


def check_observers(scenario: LifecycleKeys) -> None:
    """Raise `ValueError` if a variable that only a `detection` reads would change the census."""
    cycle = scenario.life_cycle()
    surveys = {key: own for key, own in cycle.events_of(Survey).items() if own.only_observes()}
    if not surveys:
        return
    used = {name: cycle.variables[name] for name in names_used_in(cycle)}
    for key, survey in surveys.items():
        for name in survey.reads(cycle.variables):
            if name in used:
                continue
            if change := _change_by(cycle.variables[name], list(used.values()), scenario):
                raise ValueError(
                    f"{key}.detection is alone in reading {name}, which would change {change}, and "
                    f"marking must change nothing. Give some rate an effect of {name}, even of 0"
                )


def _change_by(variable: Variable, used: list[Variable], scenario: LifecycleKeys) -> str | None:
    """Say what would change if a run kept this variable as well as those that are `used`."""
    if scenario.homogeneous and variable.name in _WITH_STEPS_OF_THEIR_OWN:
        return "the draws of the homogeneous twin"
    if not variable.lag:
        return None
    is_longest = all(other.lag < variable.lag for other in used)
    if is_longest and any(weather.autocorrelation for weather in scenario.weather.values()):
        return "the year in which autocorrelated weather begins"
    is_its_longest = all(other.lag < variable.lag for other in used if other.of == variable.of)
    if is_its_longest and scenario.weather[variable.of].file and scenario.first_year is None:
        return "the first year that is read from the weather's file"
    return None
