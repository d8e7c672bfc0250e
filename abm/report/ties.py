"""Find the settings that cannot be told apart from the highest, or from the lowest."""

import pandas as pd

from abm.runs.intervals import mean_interval, paired_chances
from abm.runs.tables import POINT


def by_replicate(outcomes: pd.DataFrame, name: str) -> pd.DataFrame:
    """Give one outcome, with a row for each point and a column for each replicate."""
    return outcomes.pivot(index=POINT, columns="replicate", values=name).astype(float)


def highest(shown: pd.Series, values: pd.DataFrame, *, is_chance: bool = False) -> list[int]:
    """Give the point whose `shown` value is the highest, and then the points that tie with it.

    A point ties if it shows the same value, or if the 95% interval of the paired differences
    between their `values` does not put it lower. The `values` are laid out by `by_replicate`.
    """
    shown = shown.dropna()
    leader = shown.idxmax()
    others = shown.index.drop(leader)
    gaps = values.loc[leader].to_numpy() - values.loc[others].to_numpy()
    least_lead = paired_chances(gaps)[0] if is_chance else mean_interval(gaps)["low"].to_numpy()
    is_behind = (least_lead > 0) & (shown[others] < shown[leader]).to_numpy()
    return [int(point) for point in (leader, *others[~is_behind])]


def lowest(shown: pd.Series, values: pd.DataFrame, *, is_chance: bool = False) -> list[int]:
    """Give the point whose `shown` value is the lowest, and then the points that tie with it."""
    return highest(-shown, -values, is_chance=is_chance)
