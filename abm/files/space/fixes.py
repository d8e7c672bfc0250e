"""Find the GPS fixes that are not to be believed."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage

from abm.files.tables.table import Table

_FLAGS = dict.fromkeys(("true", "t", "1", "1.0", "yes", "y", "x"), True)
_FLAGS |= dict.fromkeys(("false", "f", "0", "0.0", "no", "n"), False)
_OUTLIER = ("manually_marked_outlier", "algorithm_marked_outlier", "import_marked_outlier")
_AGAINST = (
    (("valid", "validated", "is_valid", "keep", "use"), [x for x in _FLAGS if not _FLAGS[x]]),
    (
        ("exclude", "excluded", "bad", "bad_fix", "remove", "invalid"),
        [x for x in _FLAGS if _FLAGS[x]],
    ),
    (("flag", "flagged", "quality", "qc", "status"), ["bad", "outlier", "invalid", "error"]),
    (("flag", "flagged"), ["true", "yes"]),
)
"""Columns that users add, with the values that speak against a fix."""
_STATUS = ("gps_fix_attempt", "fix_status", "fix_type", "navigation")
_FAILED = r"fail|unresolved|^no\b|^no ?(?:fix|sats)|time ?out|invalid"
_EARTH = 6371.0
_NEIGHBOURS, _USUAL_STEPS, _LONGEST_GAP = 7, 20, 31
"""The fixes that one is judged among; how many of an animal's usual steps are far; and the
days beyond which a gap may hide a whole migration, so that twice the speed is allowed."""


def flagged(table: Table) -> Iterator[tuple[str, Any]]:
    """Each reason that Movebank, a collar or the user gives against fixes, with those rows."""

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
            np.array([x[:1] in ("Y", "y") for x in table.text(name)]),
        )
    for name in table.all_of(_STATUS):
        yield "failed", pd.Series(table.text(name)).str.contains(_FAILED, case=False).to_numpy()


def unreachable(fixes: pd.DataFrame, in_degrees: bool, speed: float) -> Any:
    """Up to three fixes together that lie far from the track on both sides, and too soon."""
    places = fixes[["x", "y"]].to_numpy() / 1000
    if in_degrees:
        east, north = np.radians(1000 * places).T
        places = _EARTH * np.transpose(
            [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
        )
    days, wild = fixes["date"].to_numpy("datetime64[D]").astype(int), np.zeros(len(fixes), bool)
    for rows in fixes.groupby("id", observed=True).indices.values():
        if rows.size >= _NEIGHBOURS:
            forward = rows[::-1] if days[rows[0]] > days[rows[-1]] else rows
            in_order = forward[np.argsort(days[forward], kind="stable")]
            wild[in_order] = _astray(places[in_order], days[in_order], speed)
    return wild


def _astray(places: Any, days: Any, speed: float) -> Any:
    track = ndimage.median_filter(places, (_NEIGHBOURS, 1), mode="mirror")
    ends = _NEIGHBOURS // 2
    track[:ends], track[-ends:] = track[ends], track[-ends - 1]
    usual = np.quantile(np.linalg.norm(np.diff(places, axis=0), axis=1), 0.6)
    far = np.linalg.norm(places - track, axis=1) > max(_USUAL_STEPS * usual, speed)
    good, astray = np.flatnonzero(~far), np.zeros(len(places), bool)
    for row in np.flatnonzero(far) if good.size else []:
        after = np.searchsorted(good, row)
        sides = good[max(after - 1, 0) : after + 1]
        apart = np.linalg.norm(places[sides] - places[row], axis=1)
        gaps = np.maximum(abs(days[sides] - days[row]), 1)
        limits = np.where(gaps > _LONGEST_GAP, 2 * speed, speed)
        is_return = np.linalg.norm(places[sides[0]] - places[sides[-1]]) < apart.min() / 2
        astray[row] = is_return and (apart / gaps > limits).any()
    return astray
