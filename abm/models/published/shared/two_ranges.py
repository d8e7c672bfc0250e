"""This holds what moose on a lowland and a highland do alike, whatever their life cycle."""

from typing import Any, ClassVar, TypeVar

import numpy as np

from abm.engine.agent import Animal
from abm.engine.arrays import Counts, Floats, Values
from abm.engine.draws import struck
from abm.engine.tally import count_codes
from abm.models.core.model import Model
from abm.models.published.shared.moose import Moose, Season, Strategy, rule_of
from abm.processes.choice import STRATEGIES, crossing_chances, decide, turn_back

S = TypeVar("S", bound=Any)
"""The scenario must have the tables `lowland`, `highland`, `barrier` and `migration`."""


class TwoRangeModel(Model[S]):
    """This is the base of models with two ranges. Rates come in threes, ordered as `Strategy`."""

    agent_type: ClassVar[type[Animal]] = Moose

    def avoid_barrier(self) -> None:
        """Turn each would-be migrant back with probability b. Nobody chooses again."""
        avoidance = float(self.parameters.barrier.avoidance)
        turn_back(self._now, avoidance, self.animals["id"], self.animals["strategy"])

    def return_to_lowland(self) -> None:
        """Bring migrants and their young back across the barrier, where they pay its cost."""
        self.season = Season.WINTER
        if cost := self.parameters.barrier.cost + self.parameters.barrier.hidden_cost:
            self._kill("crossing", crossing_chances(cost))

    def sample_liabilities(self, most: int) -> Values:
        """Sample the lowland population only, since highland residents make no choice."""
        strategies = self.animals["strategy"][:: len(self.animals) // most + 1]
        choosers = strategies != Strategy.HIGHLAND_RESIDENT
        return np.compress(choosers, super().sample_liabilities(most))

    def _settle_founders(self) -> None:
        """Put the founders on their winter ranges."""
        lowland, highland = self.settings.lowland.initial, self.settings.highland.initial
        self.found(self.agent_type, self.animals.append(lowland + highland))
        self.animals["strategy"][lowland:] = Strategy.HIGHLAND_RESIDENT

    def _decide(self, advantage: float, crowding: float) -> None:
        """Let each lowland moose decide whether to set out.

        The first migrant gains `advantage`, and each one lowers it by `crowding` for the next.
        """
        columns = (self.animals[name] for name in ("id", "liability", "strategy"))
        decide(self._now, rule_of(self.parameters.migration), advantage, crowding, *columns)

    def _toll(self, shot_on_lowland: float, shot_on_highland: float) -> float:
        """Give the log fitness that a migrant knowingly loses to the cost and a heavier hunt."""
        toll = self.parameters.barrier.cost
        if shot_on_lowland != shot_on_highland:
            with np.errstate(divide="ignore"):
                toll += np.log1p(-shot_on_lowland) - np.log1p(-shot_on_highland)
        return float(toll)

    def _numbers(self) -> Counts:
        return count_codes(self.animals["strategy"], STRATEGIES)

    def _kill(self, process: str, chance: Floats) -> None:
        """Kill each moose with the chance for its strategy."""
        ids, strategies = self.animals["id"], self.animals["strategy"]
        self.animals.remove_rows(struck(self._stream(process), ids, strategies, chance))
