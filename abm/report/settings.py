"""Name a study's settings in a sentence."""

from collections.abc import Sequence
from typing import Any

import pandas as pd

from abm.models.core.words import Words
from abm.report.summary import shown
from abm.runs.design import LABEL
from abm.runs.tables import POINT
from abm.text import in_a_row

_MOST_NAMED = 12


def rounded(value: Any) -> str:
    """Write one of a design's values, with few enough digits for a sentence."""
    return shown(float(f"{value:.4g}") if isinstance(value, float) and abs(value) < 1e3 else value)


def under(options: Sequence[object]) -> str:
    """Name some options, as in 'under "a" and "b"'."""
    names = [f'"{option}"' for option in options]
    return f"under {in_a_row(names)}"


def one_setting(design: pd.DataFrame, words: Words, most_keys: int, point: int) -> str:
    """Say what sets one setting apart, in words that can follow a verb."""
    if len(design.columns) > most_keys + 1:
        return f"in setting {point}"
    row = design[design[POINT] == point].to_dict("records")[0]
    values = [
        f"the {words.key(key, unit=False)} is {rounded(row[key])}"
        for key in row
        if key not in (POINT, LABEL)
    ]
    parts = [under([row[LABEL]])] if LABEL in row else []
    if values:
        parts.append(f"where {in_a_row(values)}")
    return " ".join(parts)


def some_settings(design: pd.DataFrame, words: Words, points: Sequence[int]) -> str:
    """Say which settings these are, or how many, in words that can follow a verb.

    The `design` has `point` and the columns that tell the settings apart.
    """
    if len(points) > _MOST_NAMED:
        return f"in {len(points):,} of the {len(design):,} settings"
    keys = list(design.columns[1:])
    if len(keys) != 1:
        noun = "setting" if len(points) == 1 else "settings"
        return f"in {noun} {in_a_row([str(point) for point in sorted(points)])}"
    values = design.loc[design[POINT].isin(points), keys[0]].tolist()
    if keys == [LABEL]:
        return under(values)
    either = in_a_row([rounded(value) for value in values], "or")
    return f"where the {words.key(keys[0], unit=False)} is {either}"
