"""This lays out counts, harvests and weather as arrays of units by years."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from analytic.inference.errors import FitError

FIXED_WING, HELICOPTER = "fixed_wing", "helicopter"
_PLANES_SEE = 0.56
"""Planes see this share of what helicopters see (Ruprecht et al. 2020)."""
_FEWEST_COUNTS, _MOST_YEARS, _MOST_CELLS = 4, 500, 20_000


@dataclass(frozen=True)
class Panel:
    """This holds counts and harvests by unit and year.

    A year with no count is NaN. A year's harvest comes off in the step to the next.
    """

    units: list[str]
    years: Any
    counts: Any
    errors: Any
    """These are the SDs of the log counts, or `None` if no errors were given."""
    harvest: Any
    harvest_given: Any
    """This is false where the harvest is 0 for want of a value."""
    aircraft: Any
    first: Any
    last: Any
    """`first` and `last` give, for each unit, the places of its first row and of its last count."""

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self:
        """Read a table of `year` and `count`, and any of `unit`, `harvest`, `se` and `aircraft`."""
        if not {"year", "count"} <= set(table):
            raise FitError("the counts need the columns year and count")
        table = table.assign(unit=table["unit"].astype(str) if "unit" in table else "all")
        _check_rows(table)
        counted = table["count"].notna()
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
        year_index = table["year"].to_numpy(int) - start

        def grid(name: str, absent: Any) -> Any:
            dtype = object if isinstance(absent, str) else float
            cells = np.full((units.size, span), absent, dtype)
            if name in table:
                cells[unit, year_index] = table[name].fillna(absent)
            return cells

        counts, harvest = grid("count", np.nan), grid("harvest", np.nan)
        first = np.array([year_index[unit == k].min() for k in range(units.size)])
        last = span - 1 - np.isfinite(counts)[:, ::-1].argmax(axis=1)
        if (np.isfinite(counts).sum(axis=1) < 2).all():
            raise FitError("no unit is counted twice, so the counts say nothing of growth")
        during = (np.arange(span) >= first[:, None]) & (np.arange(span) < span - 1)
        if (unknown := np.isnan(harvest[during]).sum()) and np.nansum(harvest):
            warnings.warn(
                f"the harvest of {unknown} unit-years is not given, and is taken as 0", stacklevel=3
            )
        errors = None
        if "se" in table:
            with np.errstate(divide="ignore", invalid="ignore"):
                cv = np.where(counts == 0, 0, grid("se", np.nan) / counts)
                errors = np.sqrt(np.log1p(cv**2))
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
        """Mark the units and years that have a count."""
        return np.isfinite(self.counts)

    @property
    def logs(self) -> Any:
        """Give the logs of the counts. A count of 0 is taken as half an animal."""
        return np.log(np.where(self.counts == 0, 0.5, self.counts))

    @property
    def sampling(self) -> Any:
        """Give the variance that chance adds to the log counts, or 0 unless some count is 0."""
        if not (self.counts == 0).any():
            return np.zeros(self.counts.shape)
        return np.nan_to_num(1 / (self.counts + 0.5))

    @property
    def differ_in_size(self) -> bool:
        """Say whether the units' levels lie further apart than their ups and downs can explain."""
        levels = np.nanmean(self.logs, axis=1)
        if len(levels) < 2:
            return False
        within = np.nansum((self.logs - levels[:, None]) ** 2) / (self.counted.sum() - len(levels))
        return bool(levels.var(ddof=1) > 1.5**2 * within and np.ptp(levels) > np.log(2))

    def harvest_ahead(self, years: int, each: float | None) -> Any:
        """Give the harvest by step from the last year on, and by unit.

        It is `each`, or else the unit's latest harvest. The harvest of the last year itself stays
        as it is given.
        """
        latest = self.years.size - 1 - self.harvest_given[:, ::-1].argmax(axis=1)
        usual = self.harvest[np.arange(len(self.units)), latest] if each is None else each
        shot = np.full((years, len(self.units)), usual, float)
        shot[0] = np.where(self.harvest_given[:, -1], self.harvest[:, -1], shot[0])
        return shot

    def between_counts(self, values: Any) -> Any:
        """Join the values at the counts by straight lines, and keep them level beyond the ends."""
        pairs = zip(values, self.counted, strict=True)
        return np.array([np.interp(self.years, self.years[seen], row[seen]) for row, seen in pairs])

    def detection_priors(self, table: pd.DataFrame) -> tuple[pd.DataFrame, Any]:
        """Give a beta prior for each unit and aircraft that made a count, and each count's row."""
        shapes = table[["alpha", "beta"]]
        if not ((shapes > 0) & np.isfinite(shapes)).all(axis=None):
            raise FitError("each prior of detection needs an alpha and a beta above 0")
        table = table.assign(unit=table["unit"].astype(str) if "unit" in table else None)
        table = table.assign(
            aircraft=table["aircraft"].fillna(HELICOPTER) if "aircraft" in table else HELICOPTER
        )
        if table.duplicated(["unit", "aircraft"]).any():
            raise FitError("the priors of detection have a unit and aircraft twice")
        known = {(row.unit, row.aircraft): (row.alpha, row.beta) for row in table.itertuples()}
        rows: dict[tuple[str, str], tuple[float, float]] = {}
        of_count = np.zeros(self.counts.shape, int)
        for i, t in zip(*np.nonzero(self.counted), strict=True):
            unit, aircraft = self.units[i], self.aircraft[i, t]
            key = unit, aircraft
            prior = known.get(key) or known.get((None, aircraft))
            if not prior and aircraft == FIXED_WING:
                prior = _scaled(known.get((unit, HELICOPTER)) or known.get((None, HELICOPTER)))
            if not prior:
                raise FitError(f"there is no prior of detection for the unit {unit} by {aircraft}")
            rows[key] = prior
            of_count[i, t] = list(rows).index(key)
        priors = pd.DataFrame(
            [(*key, *prior) for key, prior in rows.items()],
            columns=["unit", "aircraft", "alpha", "beta"],
        )
        return priors, of_count


def _check_rows(table: pd.DataFrame) -> None:
    numbers = table.filter(["count", "harvest", "se"]).astype(float)
    is_invalid = (numbers < 0) | np.isinf(numbers)
    faults = {
        "the year must be a whole number": table["year"].fillna(0.5) % 1 != 0,
        "this unit and year came before": table.duplicated(["unit", "year"]),
        "a count, a harvest or an error cannot be negative": is_invalid.any(axis=1),
    }
    if "se" in table:
        faults["a count needs a standard error above 0"] = (table["count"] > 0) & ~(table["se"] > 0)
    for reason, rows in faults.items():
        if rows.any():
            raise FitError(reason, rows.idxmax())


def standardised(climate: pd.DataFrame | None, lags: Mapping[str, int]) -> pd.DataFrame:
    """Standardise each covariate over the whole record, and move it on by its lag.

    Each value then stands at the year of the count in which it shows.
    """
    columns = {}
    for name, lag in lags.items():
        if climate is None or name not in climate:
            raise FitError(f"the climate has no {name}")
        if not (values := climate[name].dropna()).std() > 0:
            raise FitError(f"{name} does not vary, so it can have no effect")
        columns[name] = ((values - values.mean()) / values.std()).set_axis(values.index + lag)
    return pd.DataFrame(columns)


def _scaled(prior: tuple[float, float] | None) -> tuple[float, float] | None:
    """Give a plane's beta prior, by scaling down the mean and the SD of the helicopter's."""
    if prior is None:
        return None
    mean = prior[0] / sum(prior)
    variance = _PLANES_SEE**2 * mean * (1 - mean) / (sum(prior) + 1)
    mean *= _PLANES_SEE
    size = mean * (1 - mean) / variance - 1
    return mean * size, (1 - mean) * size
