"""Migrant or resident, from the distance and the overlap between an animal's seasonal ranges."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyproj
from scipy import ndimage, stats

from analytic.inference.errors import FitError
from analytic.inference.space.stopped import stopping_days

CRITERIA = ("distance", "overlap")
_EARTH = pyproj.Geod(ellps="WGS84")
_GPS_ERROR = 0.01
"""Kilometres. It gives a range to an animal that never moved."""
_CELLS_A_BANDWIDTH, _MOST_CELLS = 3, 500
_COLUMNS = [
    "id",
    "year",
    "winter_fixes",
    "summer_fixes",
    "distance_km",
    "overlap",
    "winter_x",
    "winter_y",
    "summer_x",
    "summer_y",
    "reason",
]


@dataclass(frozen=True)
class Classification:
    """Of animal-years."""

    animals: pd.DataFrame
    """`distance_km`, `overlap`, the verdict by each, and the seasons' fixes and centres."""
    skipped: pd.DataFrame
    """Those with too few fixes, and the `reason`."""
    stopped: dict[str, str] = field(default_factory=dict)
    """The day from which each such collar lay still. Its later fixes are not used."""

    @property
    def agreement(self) -> float:
        """The share on which the two criteria agree."""
        return float(
            (self.animals["migrant_by_distance"] == self.animals["migrant_by_overlap"]).mean()
        )

    def share(self, criterion: str) -> tuple[float, float, float]:
        """The migrant share, and Wilson's 95% interval. An animal's years are not independent."""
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
        """Pairs of consecutive years, by the first (rows) and the second."""
        now = self.animals.set_index(["id", "year"])[f"migrant_by_{criterion}"]
        later = self.animals.assign(year=self.animals["year"] - 1).set_index(["id", "year"])[
            now.name
        ]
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
    """A migrant's centres are more than `distance_km` apart, or its overlap is under `overlap`.

    `fixes` has `id`, `date`, and either `longitude` and `latitude`, or `x` and `y` in metres. The
    seasons are months in order. A year is a winter and the summer after it, and is named for the
    year in which that winter ends.
    """
    winter, summer = list(winter), list(summer)
    if not (winter and summer and {*winter, *summer} <= set(range(1, 13))) or set(winter) & set(
        summer
    ):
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
    year = fixes["date"].dt.year.to_numpy() - (month < winter[0]) + (winter[-1] < winter[0])
    season = np.select([np.isin(month, winter), np.isin(month, summer)], [0, 1], 2)
    stopped, rows = stopping_days(fixes["id"], fixes["date"], places, in_degrees), []
    days = fixes["date"].to_numpy("datetime64[D]")
    for (animal, when), at in (
        pd.DataFrame({"id": fixes["id"].array, "year": year})
        .groupby(["id", "year"], observed=True)
        .indices.items()
    ):
        stop = stopped.get(str(animal))
        is_cut = stop is not None and (days[at] >= stop).any()
        at = at[days[at] < stop] if is_cut else at
        ranges = [places[at[season[at] == k]] for k in (0, 1)]
        row = {
            "id": str(animal),
            "year": when,
            "winter_fixes": len(ranges[0]),
            "summer_fixes": len(ranges[1]),
        }
        few = [
            f"{len(r)} {name} fixes"
            for name, r in zip(("winter", "summer"), ranges, strict=True)
            if len(r) < min_fixes
        ]
        if all(map(len, ranges)):
            centres, apart, flat = (_on_the_earth if in_degrees else _on_a_map)(*ranges)
            row |= dict(zip(_COLUMNS[6:10], np.ravel(centres), strict=True), distance_km=apart)
            row["overlap"] = math.nan if few else volume_of_intersection(*flat)
        reason = (
            f"the collar stopped moving on {stop}"
            if is_cut
            else f"{' and '.join(few)}, of {min_fixes} needed"
        )
        rows.append(row | {"reason": reason if few else None})
    table = pd.DataFrame(rows, columns=_COLUMNS).sort_values(["id", "year"], ignore_index=True)
    animals = table[table["reason"].isna()].drop(columns="reason").reset_index(drop=True)
    animals["migrant_by_distance"] = animals["distance_km"] > distance_km
    animals["migrant_by_overlap"] = animals["overlap"] < overlap
    skipped = table.loc[table["reason"].notna(), [*_COLUMNS[:5], "reason"]].reset_index(drop=True)
    return Classification(animals, skipped, {k: str(day) for k, day in stopped.items()})


def volume_of_intersection(first: Any, second: Any) -> float:
    """The integral of the lesser of two kernel densities: 1 if they are the same, 0 if apart."""
    narrow, wide = sorted(map(_Density, (first, second)), key=lambda density: density.cell_area)
    return float(
        np.minimum(narrow.heights.ravel(), wide.at(narrow.nodes())).sum() * narrow.cell_area
    )


class _Density:
    """A binned Gaussian kernel estimate with the reference bandwidth, on a grid of its own.

    The fixes are drawn in towards their mean by as much as the kernel spreads them. Otherwise every
    range would be too wide, and every overlap too large.
    """

    def __init__(self, places: Any) -> None:
        self._mean, bandwidth = places.mean(axis=0), len(places) ** (-1 / 6)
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
    """The centres, the kilometres between them, and the fixes in kilometres."""
    centres = [places.mean(axis=0) for places in ranges]
    return centres, math.dist(*centres) / 1000, [places / 1000 for places in ranges]


def _on_the_earth(*ranges: Any) -> tuple[list[Any], float, list[Any]]:
    """The same from degrees. Centres are means of directions, so the date line does no harm."""
    centres, flat = [], []
    for east, north in (np.radians(places).T for places in ranges):
        x, y, z = np.mean(
            [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=1
        )
        centres.append(np.degrees([math.atan2(y, x), math.atan2(z, math.hypot(x, y))]))
    for places in ranges:
        bearing, _, metres = _EARTH.inv(
            *np.tile(centres[0], (len(places), 1)).T.tolist(), *places.T.tolist()
        )
        flat.append(
            np.transpose(
                [np.sin(np.radians(bearing)), np.cos(np.radians(bearing))] * np.array(metres)
            )
            / 1000
        )
    return centres, _EARTH.inv(*centres[0], *centres[1])[2] / 1000, flat
