"""Resolve the names in formulas, and turn a table of formulas into one expression."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from abm.models.lifecycle.compiling.expressions import (
    FINITE,
    Bounds,
    Check,
    Expression,
    Operand,
    apply,
    checked,
    fixed,
    where,
)
from abm.models.lifecycle.kernels import instructions as op
from abm.models.lifecycle.tables import syntax
from abm.models.lifecycle.tables.classes import Classes, Groups, Mask
from abm.models.lifecycle.tables.fields import Formulas
from abm.models.lifecycle.variables.base import Owner, Variable
from abm.models.lifecycle.variables.lookup import Variables
from abm.scenario.checking import dotted

_OPERATIONS = {
    "+": op.ADD,
    "-": op.SUBTRACT,
    "*": op.MULTIPLY,
    "/": op.DIVIDE,
    "^": op.POWER,
    "<": op.LESS,
    "<=": op.AT_MOST,
    "==": op.EQUAL,
    "min": op.LEAST,
    "max": op.MOST,
    "exp": op.EXP,
    "log": op.LOG,
    "sqrt": op.SQRT,
    "abs": op.ABS,
    "logistic": op.LOGISTIC,
}
_REVERSED = {">": op.LESS, ">=": op.AT_MOST}
_DRAWS = {"gamma": op.GAMMA, "poisson": op.POISSON, "binomial": op.BINOMIAL}


class _Formula(NamedTuple):
    """This entry of a table is for the cells, or the ranges, that it covers."""

    key: str
    text: str
    covered: Mask

    @property
    def tree(self) -> syntax.Node:
        return syntax.parse(self.key, self.text)


class Scope:
    """This gives formulas their meaning for the animals on one season's ranges.

    With `by_range`, it does so for the ranges themselves, as a stock's formula needs.
    """

    def __init__(
        self, variables: Variables, classes: Classes, season: int, *, by_range: bool = False
    ) -> None:
        self.variables, self.classes, self.season = variables, classes, season
        self._is_by_range = by_range
        self._values: dict[str, Expression] = {}
        self._draws = 0

    def table(
        self,
        key: str,
        table: Formulas | None,
        otherwise: Operand = 0.0,
        bounds: Bounds | None = FINITE,
        among: Mask | None = None,
    ) -> Expression:
        """Give each cell its entry of a table, if it is `among` those that the table is for.

        The others have `otherwise`. With `bounds`, each formula's result is checked.
        """
        groups, entries = self._groups({} if table is None else table)
        if among is not None:
            groups = np.where(among, groups, -1)
        numbers = np.array([np.nan if isinstance(x, str) else x for _, x in entries] + [np.nan])
        has_number = ~np.isnan(numbers[groups])
        value = where(has_number, np.nan_to_num(numbers[groups]), otherwise)
        formulas = [
            _Formula(f"{key}{path}", text, groups == group)
            for group, (path, text) in enumerate(entries)
            if isinstance(text, str) and (groups == group).any()
        ]
        for alike in self._by_form(formulas):
            covered = np.logical_or.reduce([each.covered for each in alike])
            self._draws = 0
            own = self._resolved(alike, [each.tree for each in alike])
            if bounds is not None:
                checks = tuple(Check(each.key, each.text, bounds, each.covered) for each in alike)
                own = self.checked(own, checks[0]._replace(covered=covered, formulas=checks))
            value = where(covered, own, value)
        return value

    def value(self, name: str) -> Expression:
        """Give the expression of the variable that has this name."""
        if name not in self._values:
            draws = self._draws
            self._values[name] = self._value(self.variables[name])
            self._draws = draws
        return self._values[name]

    def checked(self, value: Expression, check: Check) -> Expression:
        """Have a run stop where the value is out of bounds."""
        return checked(value, check)

    def kept(self, variable: Variable) -> Expression:
        """Give the expression of a variable whose values a run keeps."""
        if variable.kind == "year":
            operation = op.THIS_YEAR
        elif variable.kind == "age":
            operation = op.TRUE_AGE
        elif variable.owner is not Owner.ANIMAL:
            operation = op.CONDITION
        else:
            operation = op.STATE if variable.is_precise else op.REAL
        shown_as = variable.of if variable.kind == "column" else variable.name
        return Expression(operation, row=variable.name, shown_as=shown_as)

    def total(self, function: str, value: Expression, shown_as: str) -> Expression:
        """Give the sum or the mean of a value over the animals on each range."""
        if function == "sum":
            return Expression(op.SUM, (value,), shown_as=shown_as)
        animals = Expression(op.SUM, (fixed(1),), shown_as="sum(1)")
        summed = Expression(op.SUM, (value,), shown_as=shown_as.replace("mean", "sum", 1))
        return where(animals, summed / animals, 0.0)

    def draw(self, function: str, arguments: list[Expression], name: str) -> Expression:
        """Give a draw, from the stream that has this name."""
        if function == "normal":
            (mean, sd), score = arguments, Expression(op.NORMAL, row=name)
            if sd.is_fixed and (sd.values >= 0).all():  # Plain arithmetic can be simplified.
                return mean + sd * score
            return Expression(op.DEVIATE, (mean, sd, score))
        return Expression(_DRAWS[function], tuple(arguments), row=name)

    def of_animals(self) -> "Scope":
        """Give the scope of what stands inside a sum."""
        if self._is_by_range:
            return Scope(self.variables, self.classes, self.season)
        return self

    def _value(self, variable: Variable) -> Expression:
        if variable.kind == "class":
            return self.table(variable.name, {variable.name: 1.0})
        if variable.kind == "formula":
            table = self.variables.named[variable.name]
            return self.table(f"variables.{variable.name}", table, bounds=None)
        if variable.kind == "mother":
            hers = of_mother(self.value(variable.of))
            return replace(hers, shown_as=variable.name) if hers.shown_as else hers
        return self.kept(variable)

    def _by_form(self, formulas: list[_Formula]) -> list[list[_Formula]]:
        """Put together the formulas that differ only in their numbers, to be worked out as one."""
        if len(formulas) == 1:
            return [formulas]
        alike: dict[Hashable, list[_Formula]] = {}
        for formula in formulas:
            alike.setdefault(self._form(formula, formula.tree), []).append(formula)
        return list(alike.values())

    def _form(self, formula: _Formula, node: syntax.Node) -> Hashable:
        """Give what is left of a part of a formula without its numbers, or else `None`."""
        if isinstance(node, syntax.Number):
            return None
        if isinstance(node, syntax.Name):
            return None if self.value(node.name).is_fixed else node.name
        if node.function in syntax.TOTALS:  # Its numbers and draws are for other animals too.
            text = _call_at(formula.text, node.place)
            return (text, formula.key) if any(name in text for name in syntax.DRAWS) else text
        forms = [self._form(formula, each) for each in node.arguments]
        if any(forms) or node.function in syntax.DRAWS:
            return node.function, *forms
        return None

    def _resolved(self, alike: list[_Formula], nodes: list[Any]) -> Expression:
        """Give the expression of the same part of each formula. The first one names the draws."""
        node, (key, text, _) = nodes[0], alike[0]
        if len(alike) > 1 and self._form(alike[0], node) is None:
            numbers = self._resolved(alike[:1], [node])
            for formula, own in zip(alike[1:], nodes[1:], strict=True):
                numbers = where(formula.covered, self._resolved([formula], [own]), numbers)
            return numbers
        if isinstance(node, syntax.Number):
            return fixed(node.value)
        if isinstance(node, syntax.Name):
            return self.value(node.name)
        if node.function in syntax.TOTALS:
            inner = self.of_animals()
            inner._draws = self._draws
            summed = inner._resolved(alike[:1], [node.arguments[0]])
            self._draws = inner._draws
            return self.total(node.function, summed, _call_at(text, node.place))
        parts = zip(*(each.arguments for each in nodes), strict=True)
        arguments = [self._resolved(alike, list(each)) for each in parts]
        if node.function in syntax.DRAWS:
            self._draws += 1
            return self.draw(node.function, arguments, f"{key}: draw {self._draws}")
        if node.function in _REVERSED:
            return apply(_REVERSED[node.function], *arguments[::-1])
        return apply(_OPERATIONS[node.function], *arguments)

    def _groups(self, table: Formulas) -> tuple[Groups, list[tuple[str, Any]]]:
        """Give each cell, or each range, the place of its entry; and the entries, by their keys."""
        entries = list(dotted({"": table}).items())
        if not self._is_by_range:
            return self.classes.by_cell(self.classes.groups(table, "", self.season)[0]), entries
        groups = np.full(len(self.classes.ranges), -1, np.int32)
        for group, (path, _) in enumerate(entries):
            groups[self.classes.place_of(path[1:]) if path else slice(None)] = group
        return groups, entries


def of_mother(value: Expression) -> Expression:
    """Give the value that a newborn's mother has, of a table of numbers or of her own variable."""
    if value.is_fixed and not value.values.ndim:
        return value
    return replace(value, is_mothers=True)


def _call_at(text: str, place: int) -> str:
    """Give the text of the function that begins at a place, up to its closing bracket."""
    depth = 0
    for end in range(place, len(text)):
        depth += (text[end] == "(") - (text[end] == ")")
        if text[end] == ")" and not depth:
            return text[place : end + 1]
    return text[place:]
