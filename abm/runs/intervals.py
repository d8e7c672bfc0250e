"""Give the 95% intervals of means over replicates, and of paired differences between chances."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

_UPPER_QUANTILE = 0.975
"""A 95% interval ends at this quantile."""
_Z = float(special.ndtri(_UPPER_QUANTILE))


def mean_interval(values: Any) -> dict[str, Any]:
    """Give each row's mean, with its interval by Student's t. Values that are NaN are left out."""
    frame = pd.DataFrame(values)
    count = frame.count(axis=1)
    mean = frame.mean(axis=1)
    sd = frame.std(axis=1)
    half_width = sd / np.sqrt(count) * special.stdtrit(count - 1, _UPPER_QUANTILE)
    return {"n": count, "mean": mean, "low": mean - half_width, "high": mean + half_width, "sd": sd}


def paired_chances(gaps: Any) -> tuple[Any, Any]:
    """Give Wald's interval for the difference between two paired chances.

    A pair is added to each kind of disagreement, so that the interval is never empty.
    """
    pairs = gaps.shape[1] + 2
    more = (np.sum(gaps == 1, axis=1) + 1) / pairs
    fewer = (np.sum(gaps == -1, axis=1) + 1) / pairs
    difference = more - fewer
    half_width = _Z * np.sqrt((more + fewer - difference**2) / pairs)
    return np.maximum(difference - half_width, -1), np.minimum(difference + half_width, 1)
