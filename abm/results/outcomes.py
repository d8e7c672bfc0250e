"""Find each replicate's outcomes: its late means, its yield, and whether and when it died out."""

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
    """A reading says how a census is turned into outcomes."""

    floor: float = 1
    """The outcome `extinct` is 1 once `floor_of` is below this."""
    burn_in: int | None = None
    """This many years are left out at the start.

    Without a burn-in, means are of the last fifth of the years, and risk is of all years.
    """
    also: tuple[str, ...] = ()
    """These census columns are averaged, besides those that the theory compares."""
    means_from: int | None = None
    """This is the first year of the means, where that is later than the burn-in."""
    floor_of: str = "total"
    """The floor applies to this census column."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "floor", float(self.floor))
        if self.burn_in is not None and self.burn_in == int(self.burn_in):
            object.__setattr__(self, "burn_in", int(self.burn_in))

    def check(self, plan: Plan) -> None:
        """Refuse a floor, a floor's column or a burn-in that leaves nothing to read."""
        if not 1 <= self.floor < np.inf:
            raise InputError(f"floor must be at least 1 animal, not {self.floor}")
        if self.floor_of != "total":
            for point in {0, len(plan.points) - 1}:
                self._check_floor_column(plan, point)
        if self.burn_in is not None:
            self._check_burn_in(plan)

    def _check_floor_column(self, plan: Plan, point: int) -> None:
        model = plan.source.start(plan.scenario(point), 0)
        whole = [name for name, value in model.census[0].items() if isinstance(value, Integral)]
        counts = whole[1:]  # The first is the year.
        model.release_memory()
        if self.floor_of not in counts:
            raise InputError(
                f"floor_of must be a census column that counts animals, not {self.floor_of!r}: "
                f"there are {', '.join(counts)}"
            )

    def _check_burn_in(self, plan: Plan) -> None:
        saved = plan.source.saved
        first = saved.year + 1 if saved else 0
        last = min(size.rows for size in plan.sizes) - 1
        if self.burn_in not in range(first, last + 1):
            why = ", after the saved past" if saved else ""
            raise InputError(
                f"burn_in must be from {first} to {last} years{why}, not {self.burn_in}"
            )

    def cautions(self, outcomes: pd.DataFrame, plan: Plan) -> list[str]:
        """Say how the risk is counted where some replicates start below the floor."""
        start = self.first_year_of_risk(plan)
        when = plan.first.calendar().year(start)
        notes = []
        never_reached = pd.Series(False, outcomes.index)
        if FLOOR_REACHED in outcomes:
            never_reached = outcomes[FLOOR_REACHED].isna()
            if (outcomes[FLOOR_REACHED] > start).any():
                notes.append(
                    f"A replicate that starts below the floor of {self.floor:,g} is at risk only "
                    "from when it first reaches it. To count every replicate from one year, as is "
                    "fairer when options are compared, give a burn-in."
                )
            if never_reached.any():
                shares = never_reached.groupby(outcomes[POINT]).mean()
                most = percent(shares.max())
                if len(shares) > 1:
                    most = f"In {plan.describe(int(shares.idxmax()))}, {most}"
                notes.append(
                    f"{most} of the replicates never reach the floor of {self.floor:,g}. Any that "
                    f"do not are counted as lost from {when}."
                )
        if ((outcomes[EXTINCTION_YEAR] == start) & ~never_reached).any():
            notes.append(
                f"Some replicates are already below the floor of {self.floor:,g} in {when}, "
                "and count towards the risk."
            )
        return notes

    def first_year_of_risk(self, plan: Plan) -> int:
        """Give the year from which a fall counts, which is after any burn-in or saved past."""
        if self.burn_in:
            return self.burn_in
        return plan.source.saved.year if plan.source.saved else 0

    def first_year(self, years: int, saved_in: int | None = None) -> int:
        """Give the first year of the means.

        A saved past, which every replicate shares, is no part of them.
        """
        if self.burn_in is not None:
            return self.means_from or self.burn_in
        start_of_last_fifth = years - years // 5
        earliest = 0 if saved_in is None else saved_in + 1
        return max(start_of_last_fifth, earliest)


class Columns(dict[str, Any]):
    """This holds census columns as arrays of replicates by years, each made when first read."""

    def __init__(self, rows: pa.Table, years: int) -> None:
        self._rows = rows
        self._shape = (-1, years + 1)
        self._names = set(rows.column_names)

    def __contains__(self, name: object) -> bool:
        return name in self._names and not self._rows[name].null_count

    def has_blanks(self, name: str) -> bool:
        """Say whether there is such a column, but without a value in every year."""
        return name in self._names and name not in self

    def __missing__(self, name: str) -> Any:
        self[name] = np.asarray(self._rows[name].to_numpy(), float).reshape(self._shape)
        return self[name]


def read_outcomes(pieces: Pieces, plan: Plan, reading: Reading, replicates: int) -> pd.DataFrame:
    """Give a row of outcomes for each of the first `replicates` of each point."""
    saved_in = plan.source.saved.year if plan.source.saved else None
    averaged = list(dict.fromkeys([*plan.outcomes, *reading.also]))
    risk_from = reading.first_year_of_risk(plan)
    size = len(plan.points) * replicates

    found: dict[str, Any] = {}
    filled = 0
    for prediction, years, rows in _with_predictions(pieces, plan, CENSUS, replicates):
        columns = Columns(rows, years)
        late = slice(reading.first_year(years, saved_in), None)
        outcomes = late_means(columns, averaged, late) | prediction.derived(columns, late)
        for name in filter(columns.has_blanks, reading.also):  # A survey is not made every year.
            values = columns[name][:, late]
            outcomes[name] = share(np.nansum(values, axis=1), np.isfinite(values).sum(axis=1))
        outcomes |= _risks(
            columns[reading.floor_of], reading.floor, risk_from, has_burn_in=bool(reading.burn_in)
        )
        if prediction.has_viability:
            outcomes |= _viability(columns, prediction.bags, risk_from)
        for name, values in outcomes.items():
            if name not in found:
                found[name] = np.full(size, np.nan)
            found[name][filled : filled + len(values)] = values
        filled += len(columns["total"])
    if filled != size:
        raise AssertionError(f"{filled} replicates were read, of {size}")

    if (found[FLOOR_REACHED] <= risk_from).all():
        del found[FLOOR_REACHED]
    table = _as_table(found, averaged, len(plan.points), replicates)
    return _with_further(table, pieces, plan, replicates)


def _as_table(
    outcomes: dict[str, Any], leading: list[str], points: int, replicates: int
) -> pd.DataFrame:
    index = {
        POINT: np.repeat(np.arange(points), replicates),
        "replicate": np.tile(np.arange(replicates), points),
    }
    order = [name for name in leading if name in outcomes]
    order += [name for name in outcomes if name not in leading]
    return pd.DataFrame(index | {name: outcomes[name] for name in order}, copy=False)


def outcome_names_of(plan: Plan) -> list[str]:
    """Name the outcomes that can be asked for, going by year 0 of the first and the last point."""
    names = list(plan.outcomes)
    for scenario in map(plan.scenario, {0, len(plan.points) - 1}):
        model = plan.source.start(scenario, 0)
        prediction = predict(scenario)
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
    """Average each named column over the `late` years.

    A column that is itself a mean or a variance counts only in years with animals: an extinct
    population has no mean of anything, though its census says zero.
    """
    means = {}
    for name in filter(columns.__contains__, names):
        values = columns[name][..., late]
        if name.startswith("mean_") or name.endswith(("_mean", "_genetic_variance")):
            alive = columns["total"][..., late] > 0
            means[name] = share(np.where(alive, values, 0).sum(-1), alive.sum(-1))
        else:
            means[name] = values.mean(-1)
    return means


def _risks(totals: Any, floor: float, first_year: int, has_burn_in: bool) -> dict[str, Any]:
    """Find whether and when each replicate fell below the floor, from `first_year` on.

    The years in which a new herd grows towards the floor are no fall below it. If the user has set
    a burn-in, only the years before the first animals are spared.
    """
    enough_to_begin = 1 if has_burn_in else floor
    begun = np.maximum.accumulate(totals >= enough_to_begin, axis=1)
    never_begun = ~begun[:, -1:]
    below = ((totals < floor) & (begun | never_begun))[:, first_year:]
    extinct = below.any(axis=1)
    year_of_fall = first_year + below.argmax(axis=1)
    last_year = totals.shape[1] - 1
    return {
        EXTINCT: extinct,
        EXTINCTION_YEAR: np.where(extinct, year_of_fall, np.nan),
        PERSISTENCE: np.where(extinct, year_of_fall, last_year),
        FLOOR_REACHED: np.where(begun[:, -1], begun.argmax(axis=1), np.nan),
    }


def _viability(columns: Any, bags: tuple[str, ...], first_year: int) -> dict[str, Any]:
    """Find each replicate's smallest size, its growth rate, and the variation of any yield.

    Growth is the mean of log N(t + 1) / N(t), over the years that begin and end with animals.
    """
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
    name = predict(plan.first).further_table
    if name is None:
        return table
    parts = [
        prediction.further_outcomes(as_frame(rows)).assign(point=rows[POINT][0].as_py())
        for prediction, _, rows in _with_predictions(pieces, plan, name, replicates)
    ]
    parts = [part.reset_index() for part in parts if len(part)]
    if not parts:
        return table
    return table.merge(pd.concat(parts), how="left", on=[POINT, "replicate"])


def _with_predictions(
    pieces: Pieces, plan: Plan, name: str, replicates: int
) -> Iterator[tuple[Prediction[Any], int, pa.Table]]:
    for point, parts in itertools.groupby(pieces.by_point(name), key=lambda part: part[0]):
        scenario = plan.scenario(point)
        prediction = predict(scenario)
        for _, rows in parts:
            kept = first_replicates(rows, replicates)
            if kept.num_rows:
                labelled = kept.append_column(POINT, pa.repeat(point, kept.num_rows))
                yield prediction, scenario.years, labelled
