"""Give the rows of the description's two tables: the parameters, and the schedule."""

from abm.scenario.base import Change, Scenario
from abm.scenario.writing import parameter_rows, shown

_OWN = "assumed: set by the scenario"


def parameter_table(scenario: Scenario) -> list[tuple[str, ...]]:
    """Give each parameter's key, value, meaning and source, except in parts that are turned off."""
    left_out = (*scenario.idle(), "weather.file")  # Files are named under input data.
    return [
        (key, value, meaning, source)
        for key, value, meaning, source in parameter_rows(scenario)
        if source and not key.startswith(left_out)
    ]


def schedule_table(scenario: Scenario) -> list[tuple[str, ...]]:
    """Give the key, new value, timing and source of each scheduled change."""
    return [
        (change.key, shown(change.value), _timing(change, scenario), _source(change, scenario))
        for change in sorted(scenario.schedule, key=lambda change: change.year)
    ]


def _timing(change: Change, scenario: Scenario) -> str:
    timing = f"from year {change.year}"
    if change.ramp_years:
        timing = f"in a straight line {timing}, arriving in year {change.year + change.ramp_years}"
    if change.year + change.ramp_years > scenario.years:
        return f"{timing}, after the run ends"
    return timing


def _source(change: Change, scenario: Scenario) -> str:
    if change.key.rpartition(".")[2].isdecimal():
        return _OWN
    definition = scenario.definition_of(change.key)
    return (definition and definition.source_of(change.value)) or _OWN
