"""What each replicate came to: its late means, its yield, and whether and when it died out."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from abm.errors import InputError
from abm.models.core.catalogue import predict
from abm.models.core.theory import Prediction, share
from abm.runs.pieces import Pieces, first_replicates
from abm.runs.plan import Plan
from abm.runs.tables import (
    CENSUS,
    EXTINCT,
    EXTINCTION_YEAR,
    FLOOR_REACHED,
    GROWTH,
    MINIMUM,
    PERSISTENCE,
    POINT,
    RISKS,
    YIELD_CV,
    as_frame,
)
from abm.text import percent


@dataclass(frozen=True)
class Reading:
    """How a census is turned into outcomes."""

    floor: float = 1
    """The outcome `extinct` is 1 once `floor_of` is below this."""
    burn_in: int | None = None
    """Years to leave out. Without it, means are of the last fifth, and risk is of all years."""
    also: tuple[str, ...] = ()
    """Census columns to average, besides those that the theory compares."""
    means_from: int | None = None
    """The first year of the means, where that is later than the burn-in."""
    floor_of: str = "total"
    """The census column that the floor is for."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "floor", float(self.floor))
        if self.burn_in is not None and self.burn_in == int(self.burn_in):
            object.__setattr__(self, "burn_in", int(self.burn_in))

    def check(self, plan: Plan) -> None:
        """Refuse a reading that leaves nothing to read."""
        if not 1 <= self.floor < np.inf:
            raise InputError(f"floor must be at least 1 animal, not {self.floor}")
        for point in {0, len(plan.points) - 1} if self.floor_of != "total" else ():
            model = plan.source.start(plan.scenario(point), 0)
            counts = [name for name, x in model.census[0].items() if isinstance(x, Integral)][1:]
            model.release_memory()
            if self.floor_of not in counts:
                raise InputError(
                    f"floor_of must be a census column that counts animals, not {self.floor_of!r}: "
                    f"there are {', '.join(counts)}"
                )
        saved, last = plan.source.saved, min(size.rows for size in plan.sizes) - 1
        first, why = (saved.year + 1, ", after the saved past") if saved else (0, "")
        if self.burn_in is not None and self.burn_in not in range(first, last + 1):
            raise InputError(
                f"burn_in must be from {first} to {last} years{why}, not {self.burn_in}"
            )

    def cautions(self, outcomes: pd.DataFrame, plan: Plan) -> list[str]:
        """Say how the risk is counted where some replicates start below the floor."""
        start, notes = self.first_year_of_risk(plan), []
        never = pd.Series(False, outcomes.index)
        if FLOOR_REACHED in outcomes:
            never = outcomes[FLOOR_REACHED].isna()
            if (outcomes[FLOOR_REACHED] > start).any():
                notes.append(
                    f"A replicate that starts below the floor of {self.floor:,g} is at risk only "
                    "from when it first reaches it. To count every replicate from one year, as is "
                    "fairer when options are compared, give a burn-in."
                )
            if never.any():
                shares = never.groupby(outcomes[POINT]).mean()
                most = percent(shares.max())
                if len(shares) > 1:
                    most = f"In {plan.describe(int(shares.idxmax()))}, {most}"
                notes.append(
                    f"{most} of the replicates never reach the floor of {self.floor:,g}. Any that "
                    f"do not are counted as lost from year {start}."
                )
        if ((outcomes[EXTINCTION_YEAR] == start) & ~never).any():
            notes.append(
                f"Some replicates are already below the floor of {self.floor:,g} in year {start}, "
                "and count towards the risk."
            )
        return notes

    def first_year_of_risk(self, plan: Plan) -> int:
        """Give the year from which a fall counts, which is after any burn-in or saved past."""
        return self.burn_in or (plan.source.saved.year if plan.source.saved else 0)

    def first_year(self, years: int, saved_in: int | None = None) -> int:
        """Of the means. A saved past, which every replicate shares, is no part of them."""
        if self.burn_in is not None:
            return self.means_from or self.burn_in
        return max(years - years // 5, 0 if saved_in is None else saved_in + 1)


class Columns(dict[str, Any]):
    """Census columns as arrays of replicates by years, made when first read."""

    def __init__(self, rows: pa.Table, years: int) -> None:
        self._rows, self._shape = rows, (-1, years + 1)
        self._names = set(rows.column_names)

    def __contains__(self, name: object) -> bool:
        return name in self._names and not self._rows[name].null_count

    def __missing__(self, name: str) -> Any:
        self[name] = np.asarray(self._rows[name].to_numpy(), float).reshape(self._shape)
        return self[name]


def read_outcomes(pieces: Pieces, plan: Plan, reading: Reading, replicates: int) -> pd.DataFrame:
    """A row for each point and each of its first `replicates`."""
    saved_in = plan.source.saved.year if plan.source.saved else None
    names = list(dict.fromkeys([*plan.outcomes, *reading.also]))
    found: dict[str, Any] = {}
    start = reading.first_year_of_risk(plan)
    size, at = len(plan.points) * replicates, 0
    for prediction, years, rows in _with_predictions(pieces, plan, CENSUS, replicates):
        columns, late = Columns(rows, years), slice(reading.first_year(years, saved_in), None)
        outcomes = late_means(columns, names, late) | prediction.derived(columns, late)
        outcomes |= _risks(columns[reading.floor_of], reading.floor, start, bool(reading.burn_in))
        if prediction.has_viability:
            outcomes |= _viability(columns, prediction.bags, start)
        for name, values in outcomes.items():
            if name not in found:
                found[name] = np.full(size, np.nan)
            found[name][at : at + len(values)] = values
        at += len(columns["total"])
    if at != size:
        raise AssertionError(f"{at} replicates were read, of {size}")
    if (found[FLOOR_REACHED] <= start).all():
        del found[FLOOR_REACHED]
    index = {
        POINT: np.repeat(np.arange(len(plan.points)), replicates),
        "replicate": np.tile(np.arange(replicates), len(plan.points)),
    }
    order = sorted(found, key=lambda name: names.index(name) if name in names else len(names))
    table = pd.DataFrame(index | {name: found[name] for name in order}, copy=False)
    return _with_further(table, pieces, plan, replicates)


def outcome_names_of(plan: Plan) -> list[str]:
    """All that can be asked for, by the census of year 0 at the first and the last point."""
    names = list(plan.outcomes)
    for scenario in map(plan.scenario, {0, len(plan.points) - 1}):
        model, prediction = plan.source.start(scenario, 0), predict(scenario)
        columns = {
            name: np.zeros(scenario.years + 1)
            for name, value in model.census[0].items()
            if name != "year" and not isinstance(value, str)
        }
        model.release_memory()
        if prediction.has_viability:
            names += [MINIMUM, GROWTH]
            if prediction.bags[0] in columns:
                names.append(YIELD_CV)
        names += [*prediction.derived(columns, slice(None)), *prediction.further_names(), *columns]
    return list(dict.fromkeys([*names, *RISKS]))


def late_means(columns: Any, names: list[str], late: slice) -> dict[str, Any]:
    """An extinct population has no mean of anything, though its census says zero."""
    means = {}
    for name in filter(columns.__contains__, names):
        values = columns[name][..., late]
        if name.startswith("mean_") or name.endswith(("_mean", "_genetic_variance")):
            alive = columns["total"][..., late] > 0
            means[name] = share(np.where(alive, values, 0).sum(-1), alive.sum(-1))
        else:
            means[name] = values.mean(-1)
    return means


def _risks(totals: Any, floor: float, first_year: int, is_set: bool) -> dict[str, Any]:
    """The years in which a new herd grows towards the floor are no fall below it.

    If the first year `is_set` by the user, only the years before the first animals are spared.
    """
    begun = np.maximum.accumulate(totals >= (1 if is_set else floor), axis=1)
    below = ((totals < floor) & (begun | ~begun[:, -1:]))[:, first_year:]
    extinct, year = below.any(axis=1), first_year + below.argmax(axis=1)
    return {
        EXTINCT: extinct,
        EXTINCTION_YEAR: np.where(extinct, year, np.nan),
        PERSISTENCE: np.where(extinct, year, totals.shape[1] - 1),
        FLOOR_REACHED: np.where(begun[:, -1], begun.argmax(axis=1), np.nan),
    }


def _viability(columns: Any, bags: tuple[str, ...], first_year: int) -> dict[str, Any]:
    """Growth is the mean of log N(t + 1) / N(t), over the years that begin and end with animals."""
    totals = columns["total"][:, first_year:]
    begun = np.maximum.accumulate(totals > 0, axis=1)
    alive = (totals[:, 1:] > 0) & (totals[:, :-1] > 0)
    steps = np.diff(np.log(np.maximum(totals, 1))) * alive
    found = {
        MINIMUM: np.where(begun, totals, totals.max(axis=1, keepdims=True)).min(axis=1),
        GROWTH: share(steps.sum(axis=1), alive.sum(axis=1)),
    }
    if bags[0] in columns and totals.shape[1] > 1:
        shot = np.sum([columns[name] for name in bags], axis=0)[:, first_year + 1 :]
        found[YIELD_CV] = share(shot.std(axis=1), shot.mean(axis=1))
    return found


def _with_further(table: pd.DataFrame, pieces: Pieces, plan: Plan, replicates: int) -> pd.DataFrame:
    if (name := predict(plan.first).further_table) is None:
        return table
    parts = [
        prediction.further_outcomes(as_frame(rows)).assign(point=rows[POINT][0].as_py())
        for prediction, _, rows in _with_predictions(pieces, plan, name, replicates)
    ]
    if not (parts := [part.reset_index() for part in parts if len(part)]):
        return table
    return table.merge(pd.concat(parts), how="left", on=[POINT, "replicate"])


def _with_predictions(
    pieces: Pieces, plan: Plan, name: str, replicates: int
) -> Iterator[tuple[Prediction[Any], int, pa.Table]]:
    for point, parts in itertools.groupby(pieces.by_point(name), key=lambda part: part[0]):
        scenario = plan.scenario(point)
        prediction = predict(scenario)
        for _, rows in parts:
            if size := (rows := first_replicates(rows, replicates)).num_rows:
                yield prediction, scenario.years, rows.append_column(POINT, pa.repeat(point, size))
