"""List the variables that formulas read, and refuse those that may not be read in their place."""

from collections.abc import Callable, Iterator, Mapping
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from abm.models.lifecycle.tables import syntax
from abm.models.lifecycle.tables.classes import unknown
from abm.models.lifecycle.tables.fields import Formulas, formulas_in
from abm.models.lifecycle.variables.base import Owner, Variable
from abm.models.lifecycle.variables.lookup import Variables
from abm.models.lifecycle.variables.weather import LONGEST_LAG
from abm.text import first_few


class Reading(NamedTuple):
    """A formula or a table reads this name. That of a `sum`, a `mean` or a draw ends in `()`."""

    name: str
    key: str
    where: str
    """These words give its place in the formula, and are empty for a table's key."""
    is_summed: bool

    def refusal(self, words: str, hint: str = "") -> ValueError:
        """Make the error that says what is wrong with it, and where."""
        return ValueError(f"{self.key}: {words}{', ' if self.where else ''}{self.where}{hint}")


Rule = Callable[[Reading, Variable | None], str | None]
"""From a reading and its variable, if it is of one, this says why it is not allowed."""


def readings(key: str, table: Formulas | None, variables: Variables) -> Iterator[Reading]:
    """Give all that a table reads, both itself and through the scenario's `[variables]`."""
    waiting, seen = [(key, table, False)], set()
    while waiting:
        for reading in _own_readings(*waiting.pop()):
            yield reading
            way = reading.name, reading.is_summed
            if reading.name in variables.named and way not in seen:
                seen.add(way)
                inner = variables.named[reading.name]
                waiting.append((f"variables.{reading.name}", inner, reading.is_summed))


def names_read(table: Formulas | None, variables: Variables) -> list[str]:
    """Name the variables that the formulas in a table read, by any way."""
    found = readings("", table, variables)
    return [each.name for each in found if each.where and not each.name.endswith("()")]


def check_formulas(key: str, table: Formulas | None, variables: Variables, *rules: Rule) -> None:
    """Raise `ValueError` at a name that is unknown, or that one of the rules does not allow."""
    for reading in readings(key, table, variables):
        variable = None if reading.name.endswith("()") else _variable_of(reading, variables)
        for rule in rules:
            if reason := rule(reading, variable):
                is_indirect = not f"{reading.key}.".startswith(f"{key}.")
                raise reading.refusal(reason, f"; {key} uses it" if is_indirect else "")
    depths = depths_of(variables.named)
    for leaf, text in formulas_in(key, table).items():
        _depth(leaf, syntax.parse(leaf, text), depths)


def check_variable(key: str, name: str, variables: Variables, *rules: Rule) -> None:
    """Raise `ValueError` unless the name is of a variable that the rules allow."""
    reading = Reading(name, key, "", is_summed=False)
    variable = _variable_of(reading, variables)
    for rule in rules:
        if reason := rule(reading, variable):
            raise reading.refusal(reason)


def depths_of(named: Mapping[str, Formulas]) -> dict[str, int]:
    """Give the nesting of each entry of `[variables]`. Raise `ValueError` at a circle."""
    needs = {
        name: [x.name for x in _own_readings(f"variables.{name}", table, False) if x.name in named]
        for name, table in named.items()
    }
    try:
        order = list(TopologicalSorter(needs).static_order())
    except CycleError as error:
        circle = error.args[1][::-1]
        own = _own_readings(f"variables.{circle[0]}", named[circle[0]], False)
        reading = next(each for each in own if each.name == circle[1])
        words = f"the variables name each other in a circle ({first_few(circle, 8)})"
        raise reading.refusal(words, "; a value that lasts must be a state or a stock") from None
    depths: dict[str, int] = {}
    for name in order:
        own_depths = [
            _depth(leaf, syntax.parse(leaf, text), depths)
            for leaf, text in formulas_in(f"variables.{name}", named[name]).items()
        ]
        depths[name] = 1 + max(own_depths, default=0)
    return depths


def no_draws(reading: Reading, variable: Variable | None) -> str | None:
    """Refuse a draw."""
    if reading.name.endswith("()") and reading.name[:-2] in syntax.DRAWS:
        return f"{reading.name[:-2]} is a draw, which may only be in a start, a newborn or a to"
    return None


def no_mothers(reading: Reading, variable: Variable | None) -> str | None:
    """Refuse a mother's state."""
    if variable and variable.kind == "mother":
        return f"{reading.name} can only be read in a state's newborn, which can keep it for later"
    return None


def only_of_ranges(variables: Variables) -> Rule:
    """Refuse an animal's own value, outside a sum."""

    def rule(reading: Reading, variable: Variable | None) -> str | None:
        if variable is None or reading.is_summed:
            return None
        is_a_class = variable.kind == "class" and variable.name not in variables.ranges
        if is_a_class or variable.owner is Owner.ANIMAL:
            return (
                f"{reading.name} is an animal's own value, and a stock belongs to a range, so it "
                f"needs sum({reading.name}) or mean({reading.name})"
            )
        return None

    return rule


def _variable_of(reading: Reading, variables: Variables) -> Variable:
    name = reading.name
    if name in variables.states and (labels := variables.states[name].labels):
        raise reading.refusal(f"{name} has labels, so name one of them, such as {labels[-1]}")
    if ":" in name or (variable := variables.find(name)) is None:
        words, _, hint = unknown(name[:80], variables.usable_names(), "a variable").partition("; ")
        odd = [each for each in variables.usable_names() if not each.isidentifier()]
        if whole := min((each for each in odd if name in each), key=len, default=None):
            hint = f"did you mean `{whole}`, in backticks?"
        raise reading.refusal(words, f"; {hint}")
    if variable.lag > LONGEST_LAG:
        raise reading.refusal(f"a lag is at most {LONGEST_LAG} years")
    if variable.kind == "advantage" and reading.where:
        raise reading.refusal("advantage can only stand in a choice's effects")
    return variable


def _own_readings(key: str, table: Formulas | None, is_summed: bool) -> Iterator[Reading]:
    if isinstance(table, Mapping):
        for name, inner in table.items():
            yield Reading(name, key, "", is_summed)
            yield from _own_readings(f"{key}.{name}", inner, is_summed)
    elif isinstance(table, str):
        for node, is_inside in syntax.parts_of(syntax.parse(key, table), is_summed=is_summed):
            if isinstance(node, syntax.Name):
                yield Reading(node.name, key, syntax.at_place(table, node.place), is_inside)
            elif (
                isinstance(node, syntax.Operation) and node.function in syntax.TOTALS | syntax.DRAWS
            ):
                where = syntax.at_place(table, node.place)
                yield Reading(f"{node.function}()", key, where, is_inside)


def _depth(key: str, node: syntax.Node, depths: Mapping[str, int]) -> int:
    """Give the nesting of a formula, with that of the variables in it, unless it is too deep."""
    depth = depths.get(node.name, 1) if isinstance(node, syntax.Name) else 1
    if isinstance(node, syntax.Operation):
        depth += max(_depth(key, argument, depths) for argument in node.arguments)
    if depth > syntax.DEEPEST_FORMULA:
        raise ValueError(
            f"{key}: with the variables that it uses, the formula's nesting passes the limit of "
            f"{syntax.DEEPEST_FORMULA} operations within each other"
        )
    return depth
