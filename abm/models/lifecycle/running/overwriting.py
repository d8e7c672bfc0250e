"""Refuse a user's write to a column that the model works out for itself, and would overwrite."""

from typing import ClassVar

import numpy as np

from abm.engine.columns import Columns
from abm.errors import InputError
from abm.models.lifecycle.compiling.storage import Storage
from abm.models.lifecycle.parameters import LifecycleScenario
from abm.models.lifecycle.variables.traits import breeding_value, permanent_effect

_A_STATE = "For a value that you change, declare a state, as in [states.NAME], and write that"


def refusals(storage: Storage, loci: list[str]) -> dict[str, str]:
    """For each column that may not be written, say why, and what to write instead."""
    found = {}
    for name in storage.traits:
        parts = [breeding_value(name)] if name in storage.heritable else []
        if permanent_effect(name) in storage.real:
            parts.append(permanent_effect(name))
        found[name] = f"{name} is a trait, which is made anew from its parts each year. "
        if parts:
            found[name] += f"Write {' or '.join(parts)} instead. "
        found[name] += _A_STATE
        if name not in storage.heritable:
            found[breeding_value(name)] = (
                f"{breeding_value(name)} is always 0, since traits.{name} has no genetic_variance. "
                f"{_A_STATE}"
            )
    for name in loci:
        found[name] = f"{name} is counted from the animal's alleles, which are fixed. {_A_STATE}"
    return found


def other_refusals(scenario: LifecycleScenario) -> dict[str, str]:
    """Do the same for the variables that are no attribute of an agent, and that a user may try."""
    variables = scenario.life_cycle().variables
    found = {"range": "an animal's range follows from its tactic. Write tactic instead"}
    for label, state in variables.labels.items():
        found[label] = f'{label} is a label. Write {state} = "{label}" instead'
    for name in variables.stocks:
        found[name] = f"{name} is a stock of each range. Give the scenario a change of it instead"
    for name in variables.named:
        found[name] = f"{name} is worked out from the scenario. Set variables.{name} instead"
    for name, variable in scenario.read_variables().items():
        if variable.kind in ("memory", "tie", "locus"):
            found[name] = f"{name} is worked out by the model. {_A_STATE}"
    return found


class Guard:
    """This notices a write to such a column, by any means, between two calls of the kernels."""

    saved_attributes: ClassVar[dict[str, str]] = {}

    def __init__(self, animals: Columns, refusals: dict[str, str]) -> None:
        self._animals, self._refusals = animals, refusals
        self.remember()

    def remember(self) -> None:
        """Take the columns' present values as the model's own."""
        self._ids = self._animals["id"].copy()
        self._values = {name: self._animals[name].copy() for name in self._refusals}

    def check(self) -> None:
        """Raise `InputError` if any of those has been changed."""
        if not self._refusals:
            return
        ids = self._animals["id"]
        before = now = np.arange(ids.size)
        if not np.array_equal(ids, self._ids):
            _, before, now = np.intersect1d(self._ids, ids, assume_unique=True, return_indices=True)
        for name, values in self._values.items():
            if (values[before] != self._animals[name][now]).any():
                self._animals[name][now] = values[before]
                raise InputError(self._refusals[name])
