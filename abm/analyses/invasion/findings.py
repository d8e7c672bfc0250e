"""Search one scenario for its strategies, and keep what was found as plain data."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from abm.analyses.invasion.question import Question
from analytic.theory.lifecycle.evolution.residents import DIES_OUT
from analytic.theory.lifecycle.evolution.strategies import Search, Strategy

RESIDENT, BOTH, MIGRATORY = "resident", "partly migratory", "migratory"
BRANCHING, SEVERAL = "two kinds evolve", "depends on the start"
LOCAL = "stable against small changes"
AT_AN_END, STABLE = "at an end of the interval", "stable"
GONE, NO_STRATEGY = "dies out", "no strategy"
_SAME_SHARE = 1e-3
NEARLY_NONE = 0.05
"""At an end of the interval, a tactic that has less than this share is on its way out."""


class Failure(NamedTuple):
    """There are no settled residents at the values that were tried from `first` to `last`."""

    first: float
    last: float
    reason: str
    is_approached: bool = False
    """This says that selection leads towards those values."""


@dataclass(frozen=True)
class Finding:
    """This is what one scenario gave."""

    strategies: list[dict[str, Any]]
    failures: list[Failure]
    is_neutral: bool
    at_the_ends: tuple[float, float]
    """These are the selection gradients at the two ends of the interval."""

    @property
    def attracting(self) -> list[dict[str, Any]]:
        """Give the strategies that evolution leads to."""
        return [each for each in self.strategies if each["attracting"]]

    @property
    def outcome(self) -> str:
        """Say in a few words what evolves."""
        if len(self.attracting) > 1:
            return SEVERAL
        if self.attracting:
            return outcome_of(self.attracting[0])
        is_gone = self.failures and all(each.reason == DIES_OUT for each in self.failures)
        return GONE if is_gone and not self.is_neutral else NO_STRATEGY


def outcome_of(strategy: Mapping[str, Any]) -> str:
    """Say in a few words what an attracting strategy comes to."""
    share = strategy["migrant_share"] if strategy["key_changes_share"] else None
    if not strategy["at_an_end"]:
        if not strategy["uninvadable"]:
            return BRANCHING if strategy["branching"] or strategy["abrupt"] else LOCAL
        return STABLE if share is None else BOTH
    if share is not None and share < NEARLY_NONE:
        return RESIDENT
    if share is not None and share > 1 - NEARLY_NONE:
        return MIGRATORY
    return AT_AN_END


def searched(
    question: Question, points: int, progress: Callable[[], None] = lambda: None
) -> tuple[Finding, Search, list[Strategy]]:
    """Scan the interval at so many points, and close in on each strategy."""
    search = Search(question.contest, question.low, question.high, points, progress)
    strategies = search.strategies()
    failures = []
    samples = search.samples
    for reason, run in groupby(range(len(samples)), lambda k: samples[k].failure):
        places = list(run)
        if reason:
            below, above = samples[: places[0]][-1:], samples[places[-1] + 1 :][:1]
            leads = any(x.gradient > 0 for x in below) or any(x.gradient < 0 for x in above)
            failures.append(
                Failure(samples[places[0]].value, samples[places[-1]].value, reason, leads)
            )
    shares = [question.migrant_share(x.residents) or 0.0 for x in samples if x.residents]
    changes_share = len(shares) < 2 or bool(np.ptp(shares) > _SAME_SHARE)
    ends = search.even[0].gradient, search.even[-1].gradient
    rows = [
        _row(question, strategy) | {"key_changes_share": changes_share} for strategy in strategies
    ]
    return Finding(rows, failures, search.is_neutral, ends), search, strategies


def _row(question: Question, strategy: Strategy) -> dict[str, Any]:
    """Where selection jumps, the residents to either side say nothing of what evolves."""
    residents, is_known = strategy.residents, not strategy.is_abrupt
    places = 6 - int(np.floor(np.log10(question.high - question.low)))
    return {
        "value": strategy.value if strategy.is_at_an_end else round(strategy.value, places) + 0.0,
        "migrant_share": question.migrant_share(residents) if is_known else None,
        "attracting": strategy.is_attracting,
        "uninvadable": strategy.is_uninvadable and is_known,
        "branching": strategy.is_branching and is_known,
        "at_an_end": strategy.is_at_an_end,
        "abrupt": strategy.is_abrupt,
        "migrant_share_at_census": question.share_at_census(residents) if is_known else None,
        "total": residents.census["total"] if is_known else None,
        "residents": residents.kind,
    }
