"""Sort records into classes by sex and age, and set aside those that can have no threshold."""

import numpy as np
import pandas as pd

_FIRST_AGES = (0, 1, 2, 3, 5, 9)
"""Age classes begin here. They widen, since tactics change most among the young."""
_FEWEST_IN_AN_AGE_CLASS = 60


def classes_of(records: pd.DataFrame) -> pd.Series:
    """Name each record's class, such as "female, age 3 to 4", by whatever differs among them."""
    ages = records["stage"].where(records["age"].isna(), _age_classes(records["age"]))
    parts = [
        labels.fillna(f"{name} unknown")
        for name, labels in (("sex", records["sex"]), ("age", ages))
        if labels.nunique() > 1
    ]
    if not parts:
        return pd.Series("all", records.index)
    return pd.Series(list(map(", ".join, zip(*parts, strict=True))), records.index)


def _age_classes(ages: pd.Series) -> pd.Series:
    """Name the class of each known age. A class with few records joins its neighbour."""
    known = np.floor(ages.dropna()).astype(int)
    firsts = [0]
    for first in _FIRST_AGES[1:]:
        younger = known.between(firsts[-1], first - 1).sum()
        if min(younger, (known >= first).sum()) >= _FEWEST_IN_AN_AGE_CLASS:
            firsts.append(first)
    names = pd.Series(None, ages.index, dtype=object)
    for _, members in known.groupby(np.digitize(known, firsts)):
        youngest, oldest = members.min(), members.max()
        names[members.index] = f"age {youngest}" + (f" to {oldest}" if oldest > youngest else "")
    return names


def with_both_tactics(records: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """Give the records of the years and classes that have both tactics, and name the others.

    Where all have one tactic the threshold is infinite, and a record says nothing of liability.
    """
    uniform: dict[str, list[str]] = {"year": [], "class": []}
    while True:
        before = len(records)
        for column, found in uniform.items():
            is_mixed = records.groupby(column)["is_migrant"].transform("nunique") > 1
            found += map(str, sorted(records.loc[~is_mixed, column].unique()))
            records = records[is_mixed]
        if len(records) == before:
            return records, uniform
