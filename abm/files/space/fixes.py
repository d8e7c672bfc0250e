"""Find the GPS fixes that are not to be believed."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from abm.files.tables.table import Table

_TRUE = ["true", "t", "1", "1.0", "yes", "y", "x"]
_FALSE = ["false", "f", "0", "0.0", "no", "n"]
_FLAGS = dict.fromkeys(_TRUE, True) | dict.fromkeys(_FALSE, False)
_OUTLIER = ("manually_marked_outlier", "algorithm_marked_outlier", "import_marked_outlier")
_AGAINST = (
    (("valid", "validated", "is_valid", "keep", "use"), _FALSE),
    (("exclude", "excluded", "bad", "bad_fix", "remove", "invalid"), _TRUE),
    (("flag", "flagged", "quality", "qc", "status"), ["bad", "outlier", "invalid", "error"]),
    (("flag", "flagged"), ["true", "yes"]),
)
"""These are columns that users add, with the values that speak against a fix."""
_STATUS = ("gps_fix_attempt", "fix_status", "fix_type", "navigation")
_FAILED = r"fail|unresolved|^no\b|^no ?(?:fix|sats)|time ?out|invalid"
_EARTH_RADIUS_KM = 6371.0
_NEIGHBOURS = 7
"""A fix is judged among this many."""
_USUAL_QUANTILE = 0.6
"""An animal's usual step is this quantile of its steps."""
_USUAL_STEPS = 20
"""This many of an animal's usual steps are far."""
_LONGEST_GAP = 31
"""A gap of more days than this may hide a whole migration, so twice the speed is allowed."""


def flagged(table: Table) -> Iterator[tuple[str, Any]]:
    """Yield each reason that Movebank, a collar or the user gives against fixes, with its rows."""

    def flags(name: str, blank: bool) -> Any:
        cells = pd.Series(table.text(name), table.lines).str.casefold()
        values = cells.map(_FLAGS | dict.fromkeys(("", "na", "n/a", "nan"), blank))
        if values.isna().any():
            raise table.fault(values.isna().idxmax(), f"{name} must be true or false")
        return np.asarray(values, bool)

    valid = flags(name, False) if (name := table.first_of(["manually_marked_valid"])) else np.False_
    for name in table.all_of([*_OUTLIER, "outlier", "is_outlier", "marked_outlier"]):
        yield "are marked as outliers", flags(name, False) & ~valid
    for name in table.all_of(["visible"]):
        yield "are not visible", ~flags(name, True)
    for names, against in _AGAINST:
        for name in table.all_of(names):
            yield f"are marked under {name}", np.isin(np.char.lower(table.text(name)), against)
    for name in table.all_of(["predeployment_data"]):
        yield (
            "are from before deployment",
            np.array([cell[:1] in ("Y", "y") for cell in table.text(name)]),
        )
    for name in table.all_of(_STATUS):
        yield "failed", pd.Series(table.text(name)).str.contains(_FAILED, case=False).to_numpy()


def unreachable(fixes: pd.DataFrame, in_degrees: bool, speed: float) -> Any:
    """Mark the fixes that the animal could not have reached.

    These are up to three fixes together that lie far from the track on both sides, and too soon.
    """
    places = fixes[["x", "y"]].to_numpy() / 1000
    if in_degrees:
        east, north = np.radians(1000 * places).T
        places = _EARTH_RADIUS_KM * np.transpose(
            [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
        )
    days = fixes["date"].to_numpy("datetime64[D]").astype(int)
    astray = np.zeros(len(fixes), bool)
    for rows in fixes.groupby("id", observed=True).indices.values():
        if rows.size >= _NEIGHBOURS:
            forward = rows[::-1] if days[rows[0]] > days[rows[-1]] else rows
            in_order = forward[np.argsort(days[forward], kind="stable")]
            astray[in_order] = _astray(places[in_order], days[in_order], speed)
    return astray


def _astray(places: Any, days: Any, speed: float) -> Any:
    track = ndimage.median_filter(places, (_NEIGHBOURS, 1), mode="mirror")
    ends = _NEIGHBOURS // 2
    track[:ends], track[-ends:] = track[ends], track[-ends - 1]
    usual = np.quantile(np.linalg.norm(np.diff(places, axis=0), axis=1), _USUAL_QUANTILE)
    far = np.linalg.norm(places - track, axis=1) > max(_USUAL_STEPS * usual, speed)
    good = np.flatnonzero(~far)
    astray = np.zeros(len(places), bool)
    if not good.size:
        return astray
    for row in np.flatnonzero(far):
        after = np.searchsorted(good, row)
        sides = good[max(after - 1, 0) : after + 1]
        apart = np.linalg.norm(places[sides] - places[row], axis=1)
        gaps = np.maximum(abs(days[sides] - days[row]), 1)
        limits = np.where(gaps > _LONGEST_GAP, 2 * speed, speed)
        is_return = np.linalg.norm(places[sides[0]] - places[sides[-1]]) < apart.min() / 2
        astray[row] = is_return and (apart / gaps > limits).any()
    return astray
