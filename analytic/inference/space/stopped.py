"""Find the collars that have stopped moving: dropped ones, and those on dead animals."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

_REACH = 150
"""Nearly all the fixes of a collar on the ground lie within this many metres."""
_SCATTER = 50
"""Half the fixes of a collar on the ground lie within this many metres."""
_FEWEST_FIXES = 5
_FEWEST_DAYS = 14
_MOST_CARRIED = 5
_METRES_A_DEGREE = 111_195


def stopping_days(
    ids: pd.Series, dates: pd.Series, places: Any, in_degrees: bool
) -> dict[str, Any]:
    """Give, by animal, the first day of a stillness that lasts to the end of its track.

    A few fixes may follow it, as the collar is carried home. A den that is left does not count.
    """
    days = dates.to_numpy("datetime64[D]")
    rows_by_animal = pd.DataFrame({"id": ids.array}).groupby("id", observed=True).indices
    found = {}
    for animal, rows in rows_by_animal.items():
        own = rows[np.argsort(days[rows], kind="stable")]
        metres = places[own]
        if in_degrees:
            metres = metres * _METRES_A_DEGREE * [np.cos(np.radians(metres[-1, 1])), 1]
        for end in range(own.size, max(own.size - _MOST_CARRIED, _FEWEST_FIXES) - 1, -1):
            if (start := _still_from(metres[:end], days[own[:end]])) is not None:
                found[str(animal)] = days[own[start]]
                break
    return found


def _still_from(places: Any, days: Any) -> int | None:
    apart = np.hypot(*(places - np.median(places[-_FEWEST_FIXES:], axis=0)).T)
    away = np.flatnonzero(ndimage.median_filter(apart, 5, mode="nearest") > _REACH)
    start = int(away[-1]) + 1 if away.size else 0
    if len(places) - start < _FEWEST_FIXES:
        return None
    if days[-1] - days[start] < np.timedelta64(_FEWEST_DAYS, "D"):
        return None
    if np.median(apart[start:]) > _SCATTER:
        return None
    steps = np.hypot(*np.diff(places, axis=0).T)
    if start < _FEWEST_FIXES:  # A place that is always the very same did not come from a collar.
        return start if steps[start:].any() else None
    # An animal with so small a range was no more active before.
    return start if np.median(steps[: start - 1]) > 3 * np.median(steps[start:]) else None
