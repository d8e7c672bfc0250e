"""Make a change on the page part of the scenario."""

from collections.abc import Collection, Mapping
from typing import Any

from abm.browser.watch.controls import controls_of
from abm.errors import InputError
from abm.models.core.branching import branched
from abm.models.core.catalogue import definition_for, definition_of
from abm.models.core.loading import load_scenario
from abm.scenario.base import Change, Scenario
from abm.scenario.checking import nested, overlay


def at_start(
    start: dict[str, Any], changes: Mapping[str, Any], model: type | None
) -> dict[str, Any]:
    """Give the settings with changes that are made in year 0.

    Raw settings stay raw, so that a start given as a share follows a new capacity.
    """
    tables = nested(changes)
    return dict(overlay(definition_for(start, tables, model).scenario_type, start, tables))


def later_changes(scenario: Scenario, year: int, keys: Collection[str]) -> list[Change]:
    """List the scheduled changes that would undo, in whole or in part, a change made now."""
    first = scenario.first_open_year(year) + 1 if year else 0
    return [
        change
        for change in scenario.schedule
        if change.year >= first
        and (is_within(change, keys) or any(key.startswith(f"{change.key}.") for key in keys))
    ]


def is_within(change: Change, keys: Collection[str]) -> bool:
    """Say whether a scheduled change touches nothing but these keys."""
    return any(f"{change.key}.".startswith(f"{key}.") for key in keys)


def without_changes(scenario: Scenario, changes: list[Change]) -> Scenario:
    """Take some entries out of a scenario's schedule."""
    if not changes:
        return scenario
    kept = [change.model_dump() for change in scenario.schedule if change not in changes]
    return load_scenario(scenario, {"schedule": kept})


def in_mid_run(
    scenario: Scenario, year: int, changes: Mapping[str, Any], drawn: Collection[str]
) -> Scenario:
    """Schedule the changes as soon as can be, in place of any earlier steps of that year.

    A change to a key that was `drawn` acts even if it gives the value that the scenario states.
    """
    _check_mid_run(scenario, year, changes)
    settings = scenario.settings()
    model = definition_of(scenario).user_class
    first = scenario.first_open_year(year)
    settings["schedule"] = [
        entry
        for entry in settings["schedule"]
        if entry["key"] not in changes or entry["year"] != first or entry["ramp_years"]
    ]
    try:
        changed = branched(settings, year, changes, model)
    except InputError as error:
        raise InputError(str(error).removeprefix(f"schedule, year {first}: ")) from None
    otherwise = _or_none(scenario, {"schedule": settings["schedule"]})
    is_undoing = otherwise and all(
        key not in drawn and otherwise.at(first).value(key) == changed.at(first).value(key)
        for key in changes
    )
    return otherwise if otherwise and is_undoing else changed


def _check_mid_run(scenario: Scenario, year: int, changes: Mapping[str, Any]) -> None:
    controls = controls_of(scenario.drawn(0)[0])
    for key, value in changes.items():
        if controls[key].only_at_start:
            raise InputError(f"{key} can be set only in year 0: reset the run first")
        if value is None:
            raise InputError(f"{key} needs a value")
        if key == "years" and isinstance(value, int | float) and value < year:
            raise InputError(f"years must be at least {year}, which the run has reached")


def as_far_as(scenario: Scenario, year: int) -> Scenario:
    """Give the scenario as one replicate that ends in this year.

    Before the first step it keeps its whole length.
    """
    single = load_scenario(scenario, {"replicates": 1})
    # A weather record's gaps can be too large a share of a shorter run.
    return _or_none(single, {"years": year or scenario.years}) or single


def _or_none(scenario: Scenario, changes: dict[str, Any]) -> Scenario | None:
    try:
        return load_scenario(scenario, changes)
    except InputError:
        return None
