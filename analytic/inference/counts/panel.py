"""Counts, harvests and weather as arrays of units by years."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from analytic.inference.errors import FitError

FIXED_WING, HELICOPTER = "fixed_wing", "helicopter"
_PLANES_SEE = 0.56
"""Of what helicopters see (Ruprecht et al. 2020)."""
_FEWEST_COUNTS, _MOST_YEARS, _MOST_CELLS = 4, 500, 20_000


@dataclass(frozen=True)
class Panel:
    """A year with no count is NaN. A year's harvest comes off in the step to the next."""

    units: list[str]
    years: Any
    counts: Any
    errors: Any
    """SDs of the log counts, or `None`."""
    harvest: Any
    harvest_given: Any
    """False where the harvest is 0 for want of a value."""
    aircraft: Any
    first: Any
    last: Any
    """For each unit, the places of its first row and of its last count."""

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self:
        """From `year` and `count`, and any of `unit`, `harvest`, `se` and `aircraft`."""
        if not {"year", "count"} <= set(table):
            raise FitError("the counts need the columns year and count")
        table = table.assign(unit=table["unit"].astype(str) if "unit" in table else "all")
        counted, numbers = (
            table["count"].notna(),
            table.filter(["count", "harvest", "se"]).astype(float),
        )
        faults = {
            "the year must be a whole number": table["year"].fillna(0.5) % 1 != 0,
            "this unit and year came before": table.duplicated(["unit", "year"]),
            "a count, a harvest or an error cannot be negative": (
                (numbers < 0) | np.isinf(numbers)
            ).any(axis=1),
        }
        if "se" in table:
            faults["a count needs a standard error above 0"] = (table["count"] > 0) & ~(
                table["se"] > 0
            )
        for reason, rows in faults.items():
            if rows.any():
                raise FitError(reason, rows.idxmax())
        if counted.sum() < _FEWEST_COUNTS:
            raise FitError(
                f"there are {counted.sum()} counts, and a fit needs at least {_FEWEST_COUNTS}"
            )
        if empty := sorted(set(table["unit"]) - set(table.loc[counted, "unit"])):
            warnings.warn(f"units with no count are left out: {', '.join(empty)}", stacklevel=3)
            table = table[~table["unit"].isin(empty)]
        unit, units = pd.factorize(table["unit"], sort=True)
        start, span = int(table["year"].min()), int(np.ptp(table["year"])) + 1
        if span > _MOST_YEARS or span * units.size > _MOST_CELLS:
            raise FitError(
                f"{units.size} units over {span:,} years are past the limits of {_MOST_YEARS} "
                f"years and {_MOST_CELLS:,} unit-years"
            )
        at = table["year"].to_numpy(int) - start

        def grid(name: str, absent: Any) -> Any:
            cells = np.full(
                (units.size, span), absent, object if isinstance(absent, str) else float
            )
            if name in table:
                cells[unit, at] = table[name].fillna(absent)
            return cells

        counts, harvest = grid("count", np.nan), grid("harvest", np.nan)
        first = np.array([at[unit == k].min() for k in range(units.size)])
        last = span - 1 - np.isfinite(counts)[:, ::-1].argmax(axis=1)
        if (np.isfinite(counts).sum(axis=1) < 2).all():
            raise FitError("no unit is counted twice, so the counts say nothing of growth")
        during = (np.arange(span) >= first[:, None]) & (np.arange(span) < span - 1)
        if (unknown := np.isnan(harvest[during]).sum()) and np.nansum(harvest):
            warnings.warn(
                f"the harvest of {unknown} unit-years is not given, and is taken as 0", stacklevel=3
            )
        with np.errstate(divide="ignore", invalid="ignore"):
            errors = (
                np.sqrt(np.log1p((np.where(counts == 0, 0, grid("se", np.nan) / counts)) ** 2))
                if "se" in table
                else None
            )
        years = np.arange(start, start + span)
        return cls(
            list(units),
            years,
            counts,
            errors,
            np.nan_to_num(harvest),
            np.isfinite(harvest),
            grid("aircraft", HELICOPTER),
            first,
            last,
        )

    @property
    def counted(self) -> Any:
        """True where there is a count."""
        return np.isfinite(self.counts)

    @property
    def logs(self) -> Any:
        """Of the counts. One of 0 is taken as half an animal."""
        return np.log(np.where(self.counts == 0, 0.5, self.counts))

    @property
    def sampling(self) -> Any:
        """The variance that chance adds to those logs. It is left out unless some count is 0."""
        return np.nan_to_num((self.counts == 0).any() / (self.counts + 0.5))

    @property
    def differ_in_size(self) -> bool:
        """Whether the units' levels lie further apart than their ups and downs can explain."""
        levels = np.nanmean(self.logs, axis=1)
        if len(levels) < 2:
            return False
        within = np.nansum((self.logs - levels[:, None]) ** 2) / (self.counted.sum() - len(levels))
        return bool(levels.var(ddof=1) > 1.5**2 * within and np.ptp(levels) > np.log(2))

    def harvest_ahead(self, years: int, each: float | None) -> Any:
        """By step from the last year, and by unit: `each`, or else the unit's latest harvest.

        The harvest of the last year itself stays as it is given.
        """
        latest = self.years.size - 1 - self.harvest_given[:, ::-1].argmax(axis=1)
        usual = self.harvest[np.arange(len(self.units)), latest] if each is None else each
        shot = np.full((years, len(self.units)), usual, float)
        shot[0] = np.where(self.harvest_given[:, -1], self.harvest[:, -1], shot[0])
        return shot

    def between_counts(self, values: Any) -> Any:
        """The values at the counts, joined by straight lines and level beyond the ends."""
        pairs = zip(values, self.counted, strict=True)
        return np.array([np.interp(self.years, self.years[seen], row[seen]) for row, seen in pairs])

    def detection_priors(self, table: pd.DataFrame) -> tuple[pd.DataFrame, Any]:
        """A beta prior for each unit and aircraft that made a count, and each count's row."""
        if not ((table[["alpha", "beta"]] > 0) & np.isfinite(table[["alpha", "beta"]])).all(
            axis=None
        ):
            raise FitError("each prior of detection needs an alpha and a beta above 0")
        table = table.assign(unit=table["unit"].astype(str) if "unit" in table else None)
        table = table.assign(
            aircraft=table["aircraft"].fillna(HELICOPTER) if "aircraft" in table else HELICOPTER
        )
        if table.duplicated(["unit", "aircraft"]).any():
            raise FitError("the priors of detection have a unit and aircraft twice")
        known = {(r.unit, r.aircraft): (r.alpha, r.beta) for r in table.itertuples()}
        rows: dict[tuple[str, str], tuple[float, float]] = {}
        of_count = np.zeros(self.counts.shape, int)
        for i, t in zip(*np.nonzero(self.counted), strict=True):
            unit, craft = key = self.units[i], self.aircraft[i, t]
            prior = known.get(key) or known.get((None, craft))
            if not prior and craft == FIXED_WING:
                prior = _scaled(known.get((unit, HELICOPTER)) or known.get((None, HELICOPTER)))
            if not prior:
                raise FitError(f"there is no prior of detection for the unit {unit} by {craft}")
            rows[key] = prior
            of_count[i, t] = list(rows).index(key)
        priors = pd.DataFrame(
            [(*key, *prior) for key, prior in rows.items()],
            columns=["unit", "aircraft", "alpha", "beta"],
        )
        return priors, of_count


def standardised(climate: pd.DataFrame | None, lags: Mapping[str, int]) -> pd.DataFrame:
    """Over the whole record, and then by the year of the count in which each shows."""
    columns = {}
    for name, lag in lags.items():
        if climate is None or name not in climate:
            raise FitError(f"the climate has no {name}")
        if not (values := climate[name].dropna()).std() > 0:
            raise FitError(f"{name} does not vary, so it can have no effect")
        columns[name] = ((values - values.mean()) / values.std()).set_axis(values.index + lag)
    return pd.DataFrame(columns)


def _scaled(prior: tuple[float, float] | None) -> tuple[float, float] | None:
    """The beta distribution with the mean and the SD of that share of the helicopter's chance."""
    if prior is None:
        return None
    mean = prior[0] / sum(prior)
    variance = _PLANES_SEE**2 * mean * (1 - mean) / (sum(prior) + 1)
    mean *= _PLANES_SEE
    size = mean * (1 - mean) / variance - 1
    return mean * size, (1 - mean) * size
