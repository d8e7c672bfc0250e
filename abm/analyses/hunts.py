"""Simulate the harvests that a search asks for."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from abm.analyses.harvest_search import Effort, Trial
from abm.analyses.searching import Searching
from abm.engine.arrays import Floats
from abm.errors import InputError
from abm.models.core.catalogue import predict
from abm.results.estimates import by_point, estimate
from abm.results.outcomes import Reading, read_outcomes
from abm.runs.design import Design, Span, spans
from abm.runs.plan import Plan, other_seed
from abm.runs.runner import Progress
from abm.runs.source import Source
from abm.runs.tables import CENSUS, EXTINCT
from abm.scenario.base import Scenario

_MOST_LEVERS = 3
_GROWN, _PILOT_YEARS = 0.9, (100, 200, 400)


@dataclass(frozen=True)
class Lever:
    """A lever is one thing that a manager sets. Its keys all take the same value."""

    name: str
    keys: list[str]
    span: Span


def levers_of(scenario: Scenario, vary: Mapping[str, Any] | None) -> list[Lever]:
    """Give the levers that the user names, or else the model's own."""
    if vary:
        if len(vary) > _MOST_LEVERS:
            raise InputError(f"a harvest search takes at most {_MOST_LEVERS} keys")
        return [Lever(key, [key], span) for key, span in spans(type(scenario), vary).items()]
    if not (levers := scenario.levers()):
        raise InputError("name the keys of the hunt and their ranges, as --vary KEY=LOW:HIGH")
    proportion = Span(0, 1, None, log=False, whole=False)
    return [Lever(name, keys, proportion) for name, keys in levers.items()]


@dataclass
class Hunts:
    """This runs the harvests of one search, and keeps their results.

    The hunt opens after `burn_in` years and lasts `base.years`. Yield is the mean of their second
    half.
    """

    source: Source
    levers: list[Lever]
    base: Scenario
    floor: float
    goal: str
    runs: Searching
    progress: Progress | None
    burn_in: int = 0
    tried: list[pd.DataFrame] = field(default_factory=list)
    goals: list[Floats] = field(default_factory=list)
    """For each row of those tables, this has the goal's value in every replicate."""

    def years_to_grow(self, replicates: int) -> tuple[int, bool]:
        """Give the years until pilot runs near their later level, and whether they settle."""
        for years in _PILOT_YEARS:
            plan = Plan(self.source.changed({"years": years}))
            census = self.runs.run(plan, replicates).frame(CENSUS)
            totals = census.groupby("year")["total"].median().to_numpy()
            earlier, later = (part.mean() for part in np.array_split(totals, 4)[2:])
            if settled := bool(earlier >= _GROWN * later):
                break
        return int(np.argmax(totals >= _GROWN * later)), settled

    def values(self, effort: Effort) -> list[float]:
        """Give the levers' values at this effort, to four figures."""
        exact = (lever.span.at(share) for lever, share in zip(self.levers, effort, strict=True))
        return [value if isinstance(value, int) else float(f"{value:.4g}") for value in exact]

    def changes(self, values: list[float]) -> dict[str, Any]:
        """Give the changes that make the scenario of one harvest."""
        hunt = {
            key: value
            for lever, value in zip(self.levers, values, strict=True)
            for key in lever.keys
        }
        if not self.burn_in:
            return hunt
        opening = [
            {"key": key, "year": self.burn_in, "value": value} for key, value in hunt.items()
        ]
        return {
            "schedule": self.base.settings()["schedule"] + opening,
            "years": self.burn_in + self.base.years,
        }

    def attempt(self, efforts: list[Effort], replicates: int, seed: int) -> list[Trial]:
        """Run these efforts for the search, and give a trial for each."""
        table = self.run(list(map(self.values, efforts)), replicates, seed)
        columns = ["mean", "falls", "replicates"]
        if ratio := predict(self.base).sex_ratio:
            columns.append(ratio)
        return [Trial(*row) for row in table[columns].itertuples(index=False)]

    def run(self, harvests: list[list[float]], replicates: int, seed: int) -> pd.DataFrame:
        """Give each harvest's row: the goal's mean and interval, the risk and the numbers left."""
        plan = self._plan(harvests, seed)
        plan.check_room(replicates, in_memory=True)
        reading = Reading(self.floor, self.burn_in, means_from=self.burn_in + self.base.years // 2)
        pieces = self.runs.run(plan, replicates, self.progress)
        outcomes = read_outcomes(pieces, plan, reading, replicates)
        table = pd.DataFrame(harvests, columns=[lever.name for lever in self.levers])
        table[["mean", "low", "high"]] = estimate(outcomes, self.goal)[["mean", "low", "high"]]
        risks = estimate(outcomes, EXTINCT)
        table[["risk", "risk_low", "risk_high"]] = risks[["mean", "low", "high"]]
        table["total"] = by_point(outcomes, "total").mean(axis=1)
        if ratio := predict(self.base).sex_ratio:
            table[ratio] = np.nan_to_num(by_point(outcomes, ratio)).mean(axis=1)
        table["falls"] = by_point(outcomes, EXTINCT).sum(axis=1).astype(int)
        self.goals.extend(by_point(outcomes, self.goal))
        self.tried.append(table.assign(replicates=replicates, seed=plan.source.seed))
        return self.tried[-1]

    def _plan(self, harvests: list[list[float]], seed: int) -> Plan:
        points = list(map(self.changes, harvests))
        kept = {key: value for key, value in self.source.changes.items() if key not in points[0]}
        source = replace(self.source, changes=kept, seed=other_seed(self.source.seed, seed))
        return Plan(source, Design(points))
