"""This tells migrants from residents by the distance and overlap between their seasonal ranges."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage, stats

from analytic.inference.errors import FitError
from analytic.inference.space.stopped import stopping_days

CRITERIA = ("distance", "overlap")
_GPS_ERROR = 0.01
"""A fix has an error of this many kilometres, which gives a range to an animal that never moved."""
_CELLS_A_BANDWIDTH, _MOST_CELLS = 3, 500
_WINTER, _SUMMER, _NEITHER = 0, 1, 2
_SUMMARY_COLUMNS = ["id", "year", "winter_fixes", "summer_fixes", "distance_km"]
_CENTRE_COLUMNS = ["winter_x", "winter_y", "summer_x", "summer_y"]
_COLUMNS = [*_SUMMARY_COLUMNS, "overlap", *_CENTRE_COLUMNS, "reason"]


@dataclass(frozen=True)
class Classification:
    """This says of each animal in each year whether it migrated."""

    animals: pd.DataFrame
    """Each row has `distance_km`, `overlap`, a verdict by each, and the seasons' fixes and centres.
    """
    skipped: pd.DataFrame
    """These are the animal-years with too few fixes, each with the `reason`."""
    stopped: dict[str, str] = field(default_factory=dict)
    """This gives the day from which each stopped collar lay still. Its later fixes are not used."""

    @property
    def agreement(self) -> float:
        """Give the share of animal-years on which the two criteria agree."""
        return float(
            (self.animals["migrant_by_distance"] == self.animals["migrant_by_overlap"]).mean()
        )

    def share(self, criterion: str) -> tuple[float, float, float]:
        """Give the migrant share, and Wilson's 95% interval.

        The interval allows for an animal's years not being independent.
        """
        if self.animals.empty:
            return math.nan, math.nan, math.nan
        by_animal = self.animals.groupby("id")[f"migrant_by_{criterion}"].agg(["sum", "size"])
        years, animals = by_animal["size"].sum(), len(by_animal)
        share = by_animal["sum"].sum() / years
        variance = np.square(by_animal["sum"] - share * by_animal["size"]).sum() / years**2
        size = np.clip(share * (1 - share) / variance, animals, years) if variance > 0 else animals
        z = stats.norm.ppf(0.975)
        centre = (share + z**2 / (2 * size)) / (1 + z**2 / size)
        reach = (
            z * math.sqrt(share * (1 - share) / size + (z / (2 * size)) ** 2) / (1 + z**2 / size)
        )
        return float(share), max(float(centre - reach), 0.0), min(float(centre + reach), 1.0)

    def switches(self, criterion: str) -> pd.DataFrame:
        """Count pairs of consecutive years by the verdicts in the first (rows) and the second."""
        verdict = f"migrant_by_{criterion}"
        now = self.animals.set_index(["id", "year"])[verdict]
        shifted = self.animals.assign(year=self.animals["year"] - 1)
        later = shifted.set_index(["id", "year"])[verdict]
        pairs = (2 * now.astype(int)).add(later.astype(int)).dropna().to_numpy(int)
        names = ["resident", "migrant"]
        return pd.DataFrame(np.bincount(pairs, minlength=4).reshape(2, 2), names, names)


def classify(
    fixes: pd.DataFrame,
    *,
    winter: Sequence[int] = (2, 3),
    summer: Sequence[int] = (7, 8),
    distance_km: float = 10.0,
    overlap: float = 0.05,
    min_fixes: int = 5,
) -> Classification:
    """Classify each animal in each year as a migrant or a resident, by two criteria.

    A migrant's centres are more than `distance_km` apart, or its overlap is under `overlap`.

    `fixes` has `id`, `date`, and either `longitude` and `latitude`, or `x` and `y` in metres. The
    seasons are months in order. A year is a winter and the summer after it, and is named for the
    year in which that winter ends.
    """
    winter, summer = list(winter), list(summer)
    are_months = {*winter, *summer} <= set(range(1, 13))
    if not (winter and summer and are_months) or set(winter) & set(summer):
        raise FitError("winter and summer must be months from 1 to 12, with none in both")
    if not (0 < distance_km < math.inf and 0 < overlap < 1 and min_fixes >= 3):
        raise FitError(
            "the distance must be above 0, the overlap between 0 and 1, and min_fixes 3 or more"
        )
    in_degrees = "longitude" in fixes
    places = fixes[["longitude", "latitude"] if in_degrees else ["x", "y"]].to_numpy(float)
    if not np.isfinite(places).all() or (in_degrees and (np.abs(places) > [360, 90]).any()):
        raise FitError("a position is missing or out of range")
    month = fixes["date"].dt.month.to_numpy()
    year = fixes["date"].dt.year.to_numpy() - (month < winter[0])
    if winter[-1] < winter[0]:  # The winter spans the new year.
        year = year + 1
    season = np.select(
        [np.isin(month, winter), np.isin(month, summer)], [_WINTER, _SUMMER], _NEITHER
    )
    stopped = stopping_days(fixes["id"], fixes["date"], places, in_degrees)
    days = fixes["date"].to_numpy("datetime64[D]")
    keys = pd.DataFrame({"id": fixes["id"].array, "year": year})
    measure = _on_the_earth if in_degrees else _on_a_map
    rows = []
    for (animal, when), own in keys.groupby(["id", "year"], observed=True).indices.items():
        stop = stopped.get(str(animal))
        is_cut = stop is not None and (days[own] >= stop).any()
        if is_cut:
            own = own[days[own] < stop]
        ranges = [places[own[season[own] == code]] for code in (_WINTER, _SUMMER)]
        row = {
            "id": str(animal),
            "year": when,
            "winter_fixes": len(ranges[0]),
            "summer_fixes": len(ranges[1]),
        }
        few = [
            f"{len(points)} {name} fixes"
            for name, points in zip(("winter", "summer"), ranges, strict=True)
            if len(points) < min_fixes
        ]
        if all(map(len, ranges)):
            centres, apart, flat = measure(*ranges)
            row |= dict(zip(_CENTRE_COLUMNS, np.ravel(centres), strict=True), distance_km=apart)
            row["overlap"] = math.nan if few else volume_of_intersection(*flat)
        if not few:
            reason = None
        elif is_cut:
            reason = f"the collar stopped moving on {stop}"
        else:
            reason = f"{' and '.join(few)}, of {min_fixes} needed"
        rows.append(row | {"reason": reason})
    table = pd.DataFrame(rows, columns=_COLUMNS).sort_values(["id", "year"], ignore_index=True)
    animals = table[table["reason"].isna()].drop(columns="reason").reset_index(drop=True)
    animals["migrant_by_distance"] = animals["distance_km"] > distance_km
    animals["migrant_by_overlap"] = animals["overlap"] < overlap
    skipped = table.loc[table["reason"].notna(), [*_SUMMARY_COLUMNS, "reason"]]
    skipped = skipped.reset_index(drop=True)
    return Classification(animals, skipped, {k: str(day) for k, day in stopped.items()})


def volume_of_intersection(first: Any, second: Any) -> float:
    """Integrate the lesser of two kernel densities. It is 1 if they are the same, 0 if apart."""
    narrow, wide = sorted(map(_Density, (first, second)), key=lambda density: density.cell_area)
    return float(
        np.minimum(narrow.heights.ravel(), wide.at(narrow.nodes())).sum() * narrow.cell_area
    )


class _Density:
    """This is a binned Gaussian kernel estimate with the reference bandwidth, on its own grid.

    The fixes are drawn in towards their mean by as much as the kernel spreads them. Otherwise every
    range would be too wide, and every overlap too large.
    """

    def __init__(self, places: Any) -> None:
        self._mean = places.mean(axis=0)
        bandwidth = len(places) ** (-1 / 6)
        spread = np.linalg.cholesky(np.cov(places.T) + _GPS_ERROR**2 * np.eye(2))
        scores = np.linalg.solve(spread, (places - self._mean).T).T
        self._corner = scores.min(axis=0) - 4.5 * bandwidth
        widths = scores.max(axis=0) + 4.5 * bandwidth - self._corner
        self._step = max(bandwidth / _CELLS_A_BANDWIDTH, widths.max() / _MOST_CELLS)
        self._axes = spread / math.sqrt(1 + bandwidth**2)
        self.cell_area = float(np.linalg.det(self._axes)) * self._step**2
        shape = np.ceil(widths / self._step).astype(int) + 1
        cells = np.rint((scores - self._corner) / self._step).astype(int)
        counts = np.bincount(np.ravel_multi_index(cells.T, shape), minlength=shape.prod()).reshape(
            shape
        )
        smooth = ndimage.gaussian_filter(
            counts.astype(float), bandwidth / self._step, mode="constant"
        )
        self.heights = smooth / smooth.sum() / self.cell_area

    def nodes(self) -> Any:
        scores = np.indices(self.heights.shape).reshape(2, -1).T * self._step + self._corner
        return scores @ self._axes.T + self._mean

    def at(self, places: Any) -> Any:
        scores = (places - self._mean) @ np.linalg.inv(self._axes).T
        return ndimage.map_coordinates(
            self.heights, ((scores - self._corner) / self._step).T, order=1
        )


def _on_a_map(*ranges: Any) -> tuple[list[Any], float, list[Any]]:
    """Give the centres, the kilometres between them, and the fixes in kilometres, from metres."""
    centres = [places.mean(axis=0) for places in ranges]
    return centres, math.dist(*centres) / 1000, [places / 1000 for places in ranges]


def _earth() -> Any:
    """Give the ellipsoid of GPS. Its library is not installed on every computer."""
    try:
        import pyproj
    except ImportError:
        raise FitError(
            "positions in degrees need the package pyproj, which is not installed. Install it with "
            "pip, or on an older Mac with conda; or give UTM positions, with --units m"
        ) from None
    return pyproj.Geod(ellps="WGS84")


def _on_the_earth(*ranges: Any) -> tuple[list[Any], float, list[Any]]:
    """Give the centres, the kilometres between them, and the fixes in kilometres, from degrees.

    Centres are means of directions, so the date line does no harm.
    """
    earth = _earth()
    centres, flat = [], []
    for east, north in (np.radians(places).T for places in ranges):
        x, y, z = np.mean(
            [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=1
        )
        centres.append(np.degrees([math.atan2(y, x), math.atan2(z, math.hypot(x, y))]))
    for places in ranges:
        bearing, _, metres = earth.inv(
            *np.tile(centres[0], (len(places), 1)).T.tolist(), *places.T.tolist()
        )
        direction = [np.sin(np.radians(bearing)), np.cos(np.radians(bearing))]
        flat.append(np.transpose(direction * np.array(metres)) / 1000)
    return centres, earth.inv(*centres[0], *centres[1])[2] / 1000, flat
