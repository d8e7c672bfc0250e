"""Find the harvests whose yield cannot be told apart from that of the chosen one."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from abm.analyses.harvest_search import Search
from abm.analyses.hunts import Hunts
from abm.models.core.catalogue import predict
from abm.runs.intervals import mean_interval
from abm.runs.plan import other_seed
from abm.text import in_a_row


@dataclass(frozen=True)
class Ties:
    """This holds the other harvests that were compared with the chosen one."""

    is_tied: pd.Series
    """This has a value for each of them, by its row among all the harvests tried."""
    levels: pd.DataFrame
    """These are the levers' values in the chosen harvest and in those that tie with it."""

    def sentences(self, goal: str, labels: dict[str, str]) -> list[str]:
        """Say which harvests tie. The `labels` have the words for the levers."""
        if self.is_tied.empty:
            return []
        compared = (
            f"Of the other harvests within the limits that the search compared closely, "
            f"{self.is_tied.sum():,} of {len(self.is_tied):,}"
        )
        said = [f"{compared} cannot be told apart from it in {goal}."]
        if self.is_tied.any():
            spans = [f"the {label} {_span(self.levels[name])}" for name, label in labels.items()]
            said.append(
                f"In this tie, {in_a_row(spans)}. More replicates may narrow it. Only the chosen "
                "harvest was tested for safety."
            )
        return said


def ties_with(chosen: list[float], hunts: Hunts, search: Search, replicates: int) -> Ties:
    """Compare the chosen harvest with those that met the limits in all the search's replicates.

    They share a seed, so a harvest ties if the 95% interval of the paired differences holds 0.
    A chosen harvest that was lightened after the search is first run under that seed too.
    """
    levers = [lever.name for lever in hunts.levers]
    if not (_searched(hunts, replicates)[levers] == chosen).all(axis=1).any():
        hunts.run([chosen], replicates, 0)
    rows = _searched(hunts, replicates).drop_duplicates(levers)
    is_chosen = (rows[levers] == chosen).all(axis=1)
    is_allowed = rows["risk"] <= search.limit
    if ratio := predict(hunts.base).sex_ratio:
        is_allowed &= rows[ratio] >= search.least_ratio

    others = rows.index[is_allowed & ~is_chosen]
    own = rows.index[is_chosen][0]
    gaps = np.array([hunts.goals[row] - hunts.goals[own] for row in others])
    interval = mean_interval(gaps.reshape(len(others), replicates))
    is_tied = ((interval["low"] <= 0) & (interval["high"] >= 0)).set_axis(others)
    return Ties(is_tied, rows.loc[[own, *others[is_tied]], levers])


def _searched(hunts: Hunts, replicates: int) -> pd.DataFrame:
    tried = pd.concat(hunts.tried, ignore_index=True)
    has_first_seed = tried["seed"] == other_seed(hunts.source.seed, 0)
    return tried[has_first_seed & (tried["replicates"] == replicates)]


def _span(values: pd.Series) -> str:
    low, high = values.min(), values.max()
    return f"is {low:g}" if low == high else f"ranges from {low:g} to {high:g}"
