"""These are the events whose rates, scores or weights depend on variables."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from abm.engine.arrays import Floats
from abm.models.lifecycle.compiling.builder import Builder
from abm.models.lifecycle.events.base import Event, LifeCycle
from abm.models.lifecycle.kernels.layout import ONE
from abm.models.lifecycle.kernels.records import NONE, Rate, Term
from abm.models.lifecycle.tables.classes import Mask, unknown
from abm.models.lifecycle.tables.fields import ByClass, Tables, named_tables, tables_by_class
from abm.models.lifecycle.variables.base import Owner, Variable
from abm.models.lifecycle.variables.weather import LONGEST_LAG
from abm.text import code_list, first_few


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

    def applies_to(self, key: str, cycle: LifeCycle) -> Mask:
        """Mark the classes that it does not leave alone."""
        return np.ones(cycle.classes.shape, bool)

    def can_meet(self, cycle: LifeCycle) -> Mask:
        """Mark the classes that it could act on, whatever its tables say."""
        return np.ones(cycle.classes.shape, bool)

    def dependence(self) -> str:
        """Give the ODD's sentence on what it depends on, with a space before it."""
        return f" It depends on {code_list(self.effects)}." if self.effects else ""

    def check(self, key: str, cycle: LifeCycle) -> None:
        """Also check that each effect is of known variables, and that each `at` has an effect."""
        super().check(key, cycle)
        season, centred = self.season_of_place(cycle), list(self.effects)
        for term, names, coefficients in self.terms():
            if len(names) > 2:
                raise ValueError(f"{key}.effects.{term}: a product is of two variables")
            cycle.classes.numbers(coefficients, f"{key}.effects.{term}", season)
            for name in names:
                self._check_variable(key, term, name, cycle)
            if not isinstance(self.at.get(term), float):
                centred += names
        for term, level in self.at.items():
            if term not in centred:
                raise ValueError(f"{key}.at: {unknown(term, self.effects, f'in {key}.effects')}")
            cycle.classes.numbers(level, f"{key}.at.{term}", season)

    def _check_variable(self, key: str, term: str, name: str, cycle: LifeCycle) -> None:
        variable = cycle.variables.find(name)
        if variable is None and name in cycle.classes.names:
            raise ValueError(
                f"{key}.effects: {name} names some animals, and is not a variable. To treat them "
                "differently, put a table in rate, or for a threshold in at, as in "
                "at.urge = { female = -0.5, male = 0 }"
            )
        if variable is None:
            known = [*cycle.variables.declared_names(), *cycle.variables.built_in_names()]
            raise ValueError(f"{key}.effects: {unknown(name, known, 'a variable')}")
        if variable.lag > LONGEST_LAG:
            raise ValueError(f"{key}.effects.{term}: a lag is at most {LONGEST_LAG} years")
        if name == "advantage" and not self.has_advantage(cycle):
            raise ValueError(f"{key}.effects: advantage is only for a choice between two tactics")

    def has_advantage(self, cycle: LifeCycle) -> bool:
        """Say whether the variable `advantage` has a meaning for it."""
        return False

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
        """Give a rate this event's effects, as the terms that `kernels/rates.py` sums."""
        constant = np.zeros(builder.age.size)
        terms, needs_ties = [], False
        for slopes, names in self._multiplied_out(key, cycle, builder):
            if names:
                variables = [cycle.variables[name] for name in names]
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


def crowded_ranges(cycle: LifeCycle) -> Iterator[tuple[str, str]]:
    """Give each range whose capacity matters, with the key of an effect that makes it matter."""
    classes, counts = cycle.classes, cycle.variables.counts
    tactics_change = any(key.startswith("choice.") for key in cycle.events)
    for key, event in cycle.events_of(Regression).items():
        season = event.season_of_place(cycle)
        for term, names, coefficients in event.terms():
            felt = (classes.numbers(coefficients, key, season) != 0) & event.applies_to(key, cycle)
            tactics = felt.any(axis=(0, 1))
            for name in names:
                if name == "density" or (name in counts and counts[name].per is None):
                    places = classes.where[season, tactics]
                elif name == "last_density":
                    places = classes.where[event.season_of(cycle) - 1]
                    if not (tactics_change and tactics.any()):
                        places = places[tactics]
                else:
                    continue
                for place in np.unique(places):
                    yield classes.ranges[place], f"{key}.effects.{term}"
