"""Refuse a `[variables]` entry, a `start` or a `newborn` that reads what it cannot know."""

from abm.models.lifecycle.events.base import LifeCycle
from abm.models.lifecycle.tables import syntax
from abm.models.lifecycle.tables.classes import LAST_SEASON
from abm.models.lifecycle.variables.base import Variable
from abm.models.lifecycle.variables.lookup import Variables
from abm.models.lifecycle.variables.reading import (
    Reading,
    Rule,
    check_formulas,
    no_draws,
    no_mothers,
)

_OF_A_FOUNDER = "age", "class", "trait", "locus", "state", "formula"
"""A state's `start` may read these kinds of variable."""


def check_variables(cycle: LifeCycle) -> None:
    """Raise `ValueError` at the first fault in the table `[variables]`."""
    variables = cycle.variables
    for name, table in variables.named.items():
        if isinstance(table, dict):
            for season in range(len(cycle.classes.seasons)):
                cycle.classes.groups(table, f"variables.{name}", season)
    for name, table in variables.named.items():
        check_formulas(f"variables.{name}", table, variables, no_draws)


def check_first_values(cycle: LifeCycle) -> None:
    """Raise `ValueError` at the first fault in what the states and stocks begin with."""
    classes, variables = cycle.classes, cycle.variables
    for name in variables.numeric_states:
        key, state = f"states.{name}", variables.states[name]
        for season in [LAST_SEASON, *cycle.birth_seasons()]:
            classes.check_tables(state, key, season)
        in_order = _written_before(name, variables.numeric_states)
        rules = no_mothers, _of_a_founder(variables), in_order
        check_formulas(f"{key}.start", state.start, variables, *rules)
        check_formulas(f"{key}.newborn", state.newborn, variables, _one_mother, in_order)
    for name, stock in variables.stocks.items():
        key = f"stocks.{name}.start"
        classes.check_by_range(stock.start, key)
        rules_of_stock = (
            _of_an_empty_range(variables),
            _written_before(name, list(variables.stocks)),
        )
        check_formulas(key, stock.start, variables, *rules_of_stock)


def _written_before(name: str, names: list[str]) -> Rule:
    def rule(reading: Reading, variable: Variable | None) -> str | None:
        if reading.is_summed or reading.name not in names[names.index(name) :]:
            return None
        if reading.name == name:
            return f"{name} has no value yet, and so cannot be read"
        return f"{reading.name} has no value yet, since its table comes after that of {name}"

    return rule


def _of_a_founder(variables: Variables) -> Rule:
    def rule(reading: Reading, variable: Variable | None) -> str | None:
        if variable is None:
            is_allowed = reading.name[:-2] in syntax.DRAWS
        else:
            is_a_range = variable.kind == "class" and variable.name in variables.ranges
            is_allowed = variable.kind in _OF_A_FOUNDER and not is_a_range
        if is_allowed:
            return None
        return (
            f"a start cannot read {reading.name}, but only the animal's age, classes, traits, loci "
            "and earlier states, and nothing of a range"
        )

    return rule


def _one_mother(reading: Reading, variable: Variable | None) -> str | None:
    if variable and variable.kind == "mother" and reading.is_summed:
        return f"{reading.name} is only known of the newborn, and so cannot be in a sum or a mean"
    return None


def _of_an_empty_range(variables: Variables) -> Rule:
    def rule(reading: Reading, variable: Variable | None) -> str | None:
        known = *variables.ranges, *variables.stocks, *variables.named
        if reading.name in known or (variable is None and reading.name[:-2] in syntax.DRAWS):
            return None
        return (
            f"a stock's start cannot read {reading.name}, but only numbers, the ranges' names and "
            "earlier stocks"
        )

    return rule
