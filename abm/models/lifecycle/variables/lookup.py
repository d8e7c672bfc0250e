"""Find the variable that a name stands for."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

from abm.models.lifecycle.tables.fields import ByClass
from abm.models.lifecycle.variables import built_in, memories
from abm.models.lifecycle.variables.base import Variable
from abm.models.lifecycle.variables.counts import Count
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
        built_in.WITH_YOUNG,
        built_in.ORPHAN,
        built_in.INBREEDING,
    )
}
_OF_A_TACTIC = {"was": memories.former_tactic, "mother": memories.mothers_tactic}
_LAGGED = re.compile(r"(.+)_lag([1-9]\d{0,3})")


@dataclass(frozen=True)
class Variables:
    """These are all the variables that a scenario could use."""

    tactics: list[str]
    weather: Mapping[str, Weather]
    traits: Mapping[str, Trait]
    counts: Mapping[str, Count]
    correlations: Mapping[str, ByClass]

    def find(self, name: str) -> Variable | None:
        """Give the variable that has this name, if there is one."""
        if name in _IN_EVERY_SCENARIO:
            return _IN_EVERY_SCENARIO[name]
        for sections in (self.counts, self.weather, self.traits):
            if name in sections:
                return sections[name].declare(name)
        if (lagged := _LAGGED.fullmatch(name)) and lagged[1] in self.weather:
            return self.weather[lagged[1]].declare(lagged[1], int(lagged[2]))
        prefix, _, tactic = name.partition("_")
        if prefix in _OF_A_TACTIC and tactic in self.tactics:
            return _OF_A_TACTIC[prefix](tactic)
        return None

    def __getitem__(self, name: str) -> Variable:
        if (variable := self.find(name)) is None:
            raise KeyError(name)
        return variable

    def declared_names(self) -> list[str]:
        """Name those that have a table in the scenario."""
        return [*self.weather, *self.traits, *self.counts]

    def built_in_names(self) -> list[str]:
        """Name those that need no table, without lags."""
        names = [name for name in _IN_EVERY_SCENARIO if ":" not in name]
        return names + [f"{prefix}_{tactic}" for prefix in _OF_A_TACTIC for tactic in self.tactics]
