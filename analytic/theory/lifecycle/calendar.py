"""These are the steps that every year has: new yearly effects, ageing, moving and remembering."""

from functools import cached_property

import numpy as np

from analytic.theory.lifecycle.epoch import Epoch
from analytic.theory.lifecycle.flows import Flow, Step
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.states import Matrix


class Calendar:
    """Each method is an act of `Life`."""

    def __init__(self, epoch: Epoch) -> None:
        self._epoch, self._states = epoch, epoch.states

    def renew(self, now: Now, season: int, name: str) -> None:
        """Draw new yearly effects, and remember the tactics of the census."""
        nodes, settings = self._epoch.nodes, self._epoch.settings
        if nodes.size > 1:
            now.take(Step(lambda numbers: nodes.renew(settings, numbers), nodes.expect))
        if now.chance and nodes.size > nodes.lasting_size:
            deviations = now.dealt("yearly parts", nodes.by_part(now.numbers), 3)
            now.numbers = now.numbers + deviations.reshape(now.numbers.shape)
        if self._states.remembered["was"]:
            now.take(Step.of(Flow(matrices=[self._moves["renew"]])))

    def age(self, now: Now, season: int, name: str) -> None:
        """Make every animal a year older. Those that would pass the greatest age die."""
        if self._states.is_mortal:
            now.tallies["died_old_age"] = now.sum(1) @ (self._states.age == self._states.oldest)
        now.take(Step.of(Flow(matrices=[self._moves["age"]])))

    def move(self, now: Now, season: int, name: str) -> None:
        """Measure the ranges that the animals have gone to."""
        self._epoch.measure(now, season)

    def close(self, now: Now, season: int, name: str) -> None:
        """Remember the season's density, if anything depends on it."""
        if "last_density" in now.past:
            now.past["last_density"] = now.shared["density"][self._epoch.homes[season]]
            now.take(Step.of(Flow(matrices=[self._moves["close"]])))

    @cached_property
    def _moves(self) -> dict[str, Matrix]:
        states = self._states
        older = states.rows(age=np.minimum(states.age + 1, states.oldest))
        lives = (states.age < states.oldest) | (not states.is_mortal)
        return {
            "age": states.matrix(older, np.arange(states.size), lives.astype(float)),
            "renew": states.move(was=states.memory_of("was")),
            "close": states.move(last_tactic=states.tactic),
        }
