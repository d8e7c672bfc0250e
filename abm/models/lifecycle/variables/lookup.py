"""Find the variable that a name stands for."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from abm.models.lifecycle.tables.fields import ByClass, Formulas
from abm.models.lifecycle.variables import built_in, memories
from abm.models.lifecycle.variables.base import Owner, Variable
from abm.models.lifecycle.variables.counts import Count
from abm.models.lifecycle.variables.loci import GENOTYPES, Loci
from abm.models.lifecycle.variables.states import State, Stock, users_column
from abm.models.lifecycle.variables.traits import Trait
from abm.models.lifecycle.variables.weather import Weather

_IN_EVERY_SCENARIO = {
    variable.name: variable
    for variable in (
        built_in.DENSITY,
        built_in.ADVANTAGE,
        memories.LAST_DENSITY,
        memories.LAST_YOUNG,
        memories.NEW_YOUNG,
        memories.MARKED,
        built_in.WITH_YOUNG,
        built_in.ORPHAN,
        built_in.INBREEDING,
    )
}
_UNLESS_TAKEN = {variable.name: variable for variable in (built_in.AGE, built_in.YEAR)}
"""A user's own name wins over these."""
_OF_A_TACTIC = {"was": memories.former_tactic, "mother": memories.mothers_tactic}
_LAGGED = re.compile(r"(.+)_lag([1-9]\d{0,3})")


@dataclass(frozen=True, kw_only=True)
class Variables:
    """These are all the variables that a scenario could use."""

    ages_and_sexes: list[str]
    tactics: list[str]
    ranges: list[str]
    weather: Mapping[str, Weather]
    traits: Mapping[str, Trait]
    counts: Mapping[str, Count]
    states: Mapping[str, State]
    stocks: Mapping[str, Stock]
    loci: Mapping[str, Loci]
    named: Mapping[str, Formulas]
    """These are the entries of the table `[variables]`."""
    correlations: Mapping[str, ByClass]
    columns: Mapping[str, float] | None
    """These are the defaults of the columns of a user's class, or `None` if it is not at hand."""

    @cached_property
    def labels(self) -> dict[str, str]:
        """Give the state that each label belongs to."""
        return {label: name for name, own in self.states.items() for label in own.labels or ()}

    @cached_property
    def numeric_states(self) -> list[str]:
        """Name the states that are numbers, in the order written."""
        return [name for name, state in self.states.items() if not state.labels]

    def find(self, name: str) -> Variable | None:
        """Give the variable that has this name, if there is one."""
        if variable := self._built_in(name) or self._declared(name) or self._of_a_class(name):
            return variable
        if name in _UNLESS_TAKEN:
            return _UNLESS_TAKEN[name]
        column = name.removesuffix(":read")
        if self.columns is None:
            return users_column(column, 0.0)
        return users_column(column, self.columns[column]) if column in self.columns else None

    def __getitem__(self, name: str) -> Variable:
        if (variable := self.find(name)) is None:
            raise KeyError(name)
        return variable

    def usable_names(self) -> list[str]:
        """Name all that a formula may hold, but for lags and mothers' states."""
        genotypes = [f"{name}_{genotype}" for name in self.loci for genotype in GENOTYPES]
        return [
            *(*self.weather, *self.traits, *self.counts, *self.named, *self.numeric_states),
            *(*self.labels, *self.stocks, *self.loci, *genotypes, *(self.columns or ())),
            *(*self.built_in_names(), *_UNLESS_TAKEN),
            *(*self.ages_and_sexes, *self.tactics, *self.ranges),
        ]

    def built_in_names(self) -> list[str]:
        """Name those that need no table and that no table may have, without lags."""
        names = [name for name in _IN_EVERY_SCENARIO if ":" not in name]
        return names + [f"{prefix}_{tactic}" for prefix in _OF_A_TACTIC for tactic in self.tactics]

    def _built_in(self, name: str) -> Variable | None:
        if name.startswith(memories.COHORT):
            return memories.cohort_in(name.removeprefix(memories.COHORT))
        prefix, _, tactic = name.partition("_")
        if prefix in _OF_A_TACTIC and tactic in self.tactics:
            return _OF_A_TACTIC[prefix](tactic)
        return _IN_EVERY_SCENARIO.get(name)

    def _declared(self, name: str) -> Variable | None:
        for sections in (self.counts, self.weather, self.traits, self.loci):
            if name in sections:
                return sections[name].declare(name)
        if name in self.numeric_states:
            return self.states[name].declare(name)
        if name in self.stocks:
            return self.stocks[name].declare(name, self.ranges)
        if name in self.named:
            return Variable(name, "formula", Owner.NOBODY, of=name)
        if (lagged := _LAGGED.fullmatch(name)) and lagged[1] in self.weather:
            return self.weather[lagged[1]].declare(lagged[1], int(lagged[2]))
        loci, _, genotype = name.rpartition("_")
        if loci in self.loci and genotype in GENOTYPES:
            return self.loci[loci].declare_genotype(loci, genotype)
        return None

    def _of_a_class(self, name: str) -> Variable | None:
        if name in (*self.ages_and_sexes, *self.tactics, *self.ranges, *self.labels):
            return Variable(name, "class", Owner.NOBODY, of=self.labels.get(name, ""))
        prefix, _, hers = name.partition("_")
        if prefix == "mother" and (hers in self.numeric_states or hers in self.labels):
            return Variable(name, "mother", Owner.NOBODY, of=hers)
        return None
