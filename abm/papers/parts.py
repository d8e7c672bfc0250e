"""This module holds what each part of the reproduction is given, and what it hands back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from abm.models.core.loading import ScenarioLike
from abm.papers.claims import Claim
from abm.runs.pieces import Pieces
from abm.runs.plan import Plan
from abm.runs.runner import Store, fill
from abm.runs.source import Source
from abm.runs.validation import simulate
from abm.runs.workers import Workers
from analytic.convergence.bench import Bench


class Lab:
    """A lab runs the simulator, with a seed of its own for each run."""

    def __init__(self, seed: list[int], *, quick: bool) -> None:
        self.quick = quick
        self.bench = Bench(simulate, [*seed, 0], quick=quick)
        self._seeds = np.random.default_rng([*seed, 1])

    def seed(self) -> int:
        """Draw a new seed at each call."""
        return int(self._seeds.integers(2**31))

    def run(
        self, scenario: ScenarioLike, changes: Mapping[str, Any], replicates: int = 1
    ) -> tuple[Any, Pieces]:
        """Simulate a scenario, and give the resolved scenario and all its tables."""
        plan = Plan(Source.of(scenario, changes, replicates=replicates, seed=self.seed()))
        store = Store()
        fill(store, plan, replicates, Workers())
        return plan.first, Pieces(store.pieces, plan.table)


@dataclass(frozen=True)
class Part:
    """A part holds some of a paper's claims, with the figures behind them."""

    paper: str
    claims: Sequence[Claim]
    figures: Sequence[Mapping[str, str]]
    """The figures are in the form that `shown_figures` gives."""
    warnings: Sequence[str] = ()
