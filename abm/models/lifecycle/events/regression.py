"""These are the events whose rates, scores or weights depend on variables."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from abm.engine.arrays import Floats
from abm.models.lifecycle.compiling.builder import Builder
from abm.models.lifecycle.compiling.expressions import FINITE, Check, Expression, apply, fixed
from abm.models.lifecycle.compiling.stages import work_out
from abm.models.lifecycle.events.base import Event, LifeCycle
from abm.models.lifecycle.kernels import instructions as op
from abm.models.lifecycle.kernels.layout import ONE
from abm.models.lifecycle.kernels.records import (
    CAPPED_LOG,
    LOG_WEIGHT,
    LOGIT,
    NONE,
    PLAIN,
    Rate,
    Term,
)
from abm.models.lifecycle.tables.classes import Mask, unknown
from abm.models.lifecycle.tables.fields import ByClass, Tables, named_tables, tables_by_class
from abm.models.lifecycle.variables.base import Owner, Variable
from abm.models.lifecycle.variables.lookup import Variables
from abm.models.lifecycle.variables.reading import check_variable, names_read, no_mothers
from abm.models.lifecycle.variables.scope import Scope
from abm.text import code_list, first_few

_OF_TERMS = "density", "advantage", "weather", "count", "trait", "memory", "tie", "inbreeding"
"""The terms of `kernels/rates.py` can read these kinds of variable, which choosers foresee."""
_LARGEST_EXPONENT = 300.0


class Effect(NamedTuple):
    """This is one entry of `effects`."""

    term: str
    names: list[str]
    """These are the variables whose product the term is."""
    coefficients: ByClass


class Regression(Event):
    """These keys say what a rate, a score or a weight depends on."""

    effects: Tables = named_tables(
        {}, "The coefficient of each variable, on the link's scale.", -math.inf
    )
    at: Tables = named_tables(
        {},
        "The value of a variable at which it has no effect, alone or in a product. If absent, 0.",
        -math.inf,
    )

    def terms(self) -> list[Effect]:
        """List its effects."""
        return [Effect(term, term.split(":"), table) for term, table in self.effects.items()]

    def variable_names(self) -> list[str]:
        """Name the variables that it depends on."""
        return [name for effect in self.terms() for name in effect.names]

    def reads(self, variables: Variables) -> list[str]:
        """Add the variables of its effects."""
        names = self.variable_names()
        for name in self.variable_names():
            names += names_read(variables.named.get(name), variables)
        return names + super().reads(variables)

    def applies_to(self, key: str, cycle: LifeCycle) -> Mask:
        """Mark the classes that it does not leave alone."""
        return np.ones(cycle.classes.shape, bool)

    def can_meet(self, cycle: LifeCycle) -> Mask:
        """Mark the classes that it could act on, whatever its tables say."""
        return np.ones(cycle.classes.shape, bool)

    def cells_met(self, key: str, cycle: LifeCycle) -> Mask:
        """Mark the cells whose animals its formulas must have a value for."""
        return cycle.classes.by_cell(self.applies_to(key, cycle) & self.can_meet(cycle))

    def dependence(self) -> str:
        """Give the ODD's sentences on what it depends on, each with a space before it."""
        words = self.formulas_in_words()
        return f"{words} It depends on {code_list(self.effects)}." if self.effects else words

    def check(self, key: str, cycle: LifeCycle) -> None:
        """Also check that each effect is of known variables, and that each `at` has an effect."""
        super().check(key, cycle)
        cycle.memo.get((key, "check of effects"), lambda: self._check_effects(key, cycle))

    def _check_effects(self, key: str, cycle: LifeCycle) -> None:
        season, centred = self.season_of_place(cycle), list(self.effects)
        for term, names, coefficients in self.terms():
            if len(names) > 2:
                raise ValueError(f"{key}.effects.{term}: a product is of two variables")
            cycle.classes.numbers(coefficients, f"{key}.effects.{term}", season)
            for name in names:
                self._check_variable(key, name, cycle)
            if not isinstance(self.at.get(term), float):
                centred += names
        for term, level in self.at.items():
            if term not in centred:
                raise ValueError(f"{key}.at: {unknown(term, self.effects, f'in {key}.effects')}")
            cycle.classes.numbers(level, f"{key}.at.{term}", season)

    def _check_variable(self, key: str, name: str, cycle: LifeCycle) -> None:
        check_variable(f"{key}.effects", name, cycle.variables, no_mothers)
        if name == "advantage" and not self.has_advantage(cycle):
            raise ValueError(f"{key}.effects: advantage is only for a choice between two tactics")

    def has_advantage(self, cycle: LifeCycle) -> bool:
        """Say whether the variable `advantage` has a meaning for it."""
        return False

    def beyond_foresight(self, key: str, cycle: LifeCycle) -> str | None:
        """Also name an effect that is worked out as a formula."""
        for name in self.variable_names():
            if not self._can_be_a_term(name, cycle):
                return f"the effect of {name} in {key}"
        return super().beyond_foresight(key, cycle)

    def warnings(self, key: str, cycle: LifeCycle) -> Iterator[str]:
        """Warn of numbers for animals that it never meets."""
        season = self.season_of_place(cycle)
        met = self.applies_to(key, cycle) & self.can_meet(cycle)
        tables = {name: table for name, table, _ in tables_by_class(self)}
        tables |= {f"effects.{term}": table for term, table in self.effects.items()}
        idle = []
        for name, table in tables.items():
            if isinstance(table, dict):
                leaves = cycle.classes.leaves(table, f"{key}.{name}", season)
                idle += [leaf for leaf, value, chosen in leaves if value and not met[chosen].any()]
        if idle:
            yield f"{first_few(idle, 8)} can have no effect, since {self.why_idle()}"

    def why_idle(self) -> str:
        """Say why a number for animals that it never meets has no effect."""
        return "the event meets no such animal"

    def warn_of_effects_on_all_alike(self, key: str, cycle: LifeCycle) -> Iterator[str]:
        """Warn of weather in a contest, where only the differences between animals matter."""
        for term, names, coefficients in self.terms():
            is_weather = all(cycle.variables[name].kind == "weather" for name in names)
            if is_weather and not isinstance(coefficients, dict):
                yield f"{key}.effects.{term} has no effect, since it is alike for all who compete"

    def with_effects(self, rate: Rate, key: str, cycle: LifeCycle, builder: Builder) -> Rate:
        """Give a rate this event's effects: as the terms of `kernels/rates.py`, or as a formula."""
        if not self.has_only_terms(cycle):
            scope = cycle.scope(self.season_of_place(cycle))
            stated = fixed(builder.tables[rate.stated])
            value = linked(stated, self.score(key, cycle, scope), rate.link)
            return rate._replace(formula=work_out(value, scope.season, builder))

        constant = np.zeros(builder.age.size)
        terms, needs_ties = [], False
        for slopes, names in self._multiplied_out(key, cycle, builder):
            variables = []
            for name in names:
                if cycle.variables[name].kind in _OF_TERMS:
                    variables.append(cycle.variables[name])
                else:
                    slopes = slopes * self._value_of(name, cycle).values
            if variables:
                terms.append(_term(slopes, variables, builder))
                needs_ties |= any(variable.kind == "tie" for variable in variables)
            else:
                constant += slopes
        if constant.any():
            terms.append(_term(constant, [], builder))
        return rate._replace(
            shared_terms=builder.add_terms(term for term in terms if term.first_own == NONE),
            own_terms=builder.add_terms(term for term in terms if term.first_own != NONE),
            needs_ties=needs_ties,
        )

    def has_only_terms(self, cycle: LifeCycle) -> bool:
        """Say whether its effects need no formula."""
        return all(self._can_be_a_term(name, cycle) for name in self.variable_names())

    def _can_be_a_term(self, name: str, cycle: LifeCycle) -> bool:
        if cycle.variables[name].kind in _OF_TERMS:
            return True
        value = self._value_of(name, cycle)
        return value.is_fixed and bool(np.isfinite(value.values).all())

    def _value_of(self, name: str, cycle: LifeCycle) -> Expression:
        season = self.season_of_place(cycle)
        return cycle.memo.get(
            ("value", name, season), lambda: cycle.scope(season).value(name), cycle.variables.named
        )

    def score(self, key: str, cycle: LifeCycle, scope: Scope) -> Expression:
        """Give the sum of the effects, as an expression."""
        classes, met = cycle.classes, self.cells_met(key, cycle)

        def numbers(table: ByClass | None, absent: float = 0.0) -> Floats:
            return classes.by_cell(classes.numbers(table, "", scope.season, absent))

        total = fixed(0)
        for term, names, coefficients in self.terms():
            slopes, level = numbers(coefficients) * met, numbers(self.at.get(term), math.nan)
            product = fixed(1)
            for name in names:
                value = _finite(name, slopes != 0, scope)
                product *= value - numbers(self.at.get(name)) * np.isnan(level)
            total += (product - np.nan_to_num(level)) * slopes
        if any(cycle.variables[name].is_precise for name in self.reads(cycle.variables)):
            return scope.checked(
                total, Check(f"{key}.effects", "", FINITE, met)
            )  # It may overflow.
        return total

    def _multiplied_out(
        self, key: str, cycle: LifeCycle, builder: Builder
    ) -> Iterator[tuple[Floats, list[str]]]:
        """Give the effects as coefficients by cell, each of a product of up to two variables.

        A product is of each variable less its `at`, unless the product has an `at` of its own.
        """
        if not self.effects:
            return
        season = self.season_of_place(cycle)
        met = cycle.classes.by_cell(self.applies_to(key, cycle))
        for term, names, coefficients in self.terms():
            slopes = builder.numbers(coefficients, season) * met
            level = builder.numbers(self.at.get(term), season, math.nan)
            has_no_level = np.isnan(level)
            yield slopes, names
            yield -slopes * np.where(has_no_level, 0, level), []
            if len(names) == 2:
                first = builder.numbers(self.at.get(names[0]), season) * has_no_level
                second = builder.numbers(self.at.get(names[1]), season) * has_no_level
                if second.any():
                    yield -slopes * second, names[:1]
                if first.any():
                    yield -slopes * first, names[1:]
                yield slopes * first * second, []


def linked(stated: Expression, score: Expression, link: int) -> Expression:
    """Give the rate that comes of adding a score to the stated one, on the link's scale."""
    if link == PLAIN:
        return stated + score
    if link == LOG_WEIGHT:
        return apply(op.LOG, stated) + score
    if score.is_fixed and not score.values.any():
        return stated
    if link == LOGIT:
        return apply(op.LOGISTIC, apply(op.LOG, stated / (fixed(1) - stated)) + score)
    scaled = stated * apply(op.EXP, apply(op.LEAST, score, _LARGEST_EXPONENT))
    return apply(op.LEAST, scaled, 1.0) if link == CAPPED_LOG else scaled


def _finite(name: str, covered: Mask, scope: Scope) -> Expression:
    """Give a variable of an effect. A formula must be finite wherever it has the effect."""
    if (table := scope.variables.named.get(name)) is None:
        return scope.value(name)
    text = table if isinstance(table, str) else ""
    return scope.checked(scope.value(name), Check(f"variables.{name}", text, FINITE, covered))


def _term(slopes: Floats, variables: list[Variable], builder: Builder) -> Term:
    """Point a coefficient at the rows in which its variables are kept."""
    shared, own = [], []
    typical: float | Floats = 1.0
    for variable in variables:
        if variable.owner is Owner.ANIMAL:
            own.append(builder.storage.real[variable.name])
            typical = typical * variable.typical(builder)
        else:
            shared.append(builder.storage.conditions[variable.name])
    coefficient = builder.add_table(slopes)
    typical_row = builder.add_table(slopes * typical) if own else coefficient
    first_shared, second_shared = [*shared, ONE, ONE][:2]
    return Term(coefficient, typical_row, first_shared, second_shared, *own)
