"""Read encounter histories from a table with a row for each sighting."""

import datetime
import re
import warnings
from string import ascii_uppercase
from typing import Any

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.files.marked.animals import LIVE_ONLY, MOST_OCCASIONS, NO, SYMBOL, YES, covariate
from abm.files.tables.cells import is_missing, year_of
from abm.files.tables.dates import read_dates
from abm.files.tables.table import YEAR, Table

WHEN = ("occasion", "session", "date", "timestamp", *YEAR, "time")
_STATE = ("state", "stratum", "site")
_SEEN = (
    "seen",
    "detected",
    "observed",
    "captured",
    "present",
    "resighted",
    "sighted",
    "recaptured",
    "detection",
    "encountered",
)
_DEAD = re.compile(
    r"(?i)(found |reported )?(dead|died|death|shot|killed|harvested|recover(y|ed)|mort(ality)?)"
)
_YEARLY = 300
"""From this many days, a period is meant to hold one field season."""
_FIRST_SERIAL = 10_000
"""A spreadsheet may save a date as the days since 1900."""
_MOST_ANIMAL_OCCASIONS = 10**8


def from_sightings(
    table: Table, who: str, when: str, period: int | None, live_dead: bool | None
) -> pd.DataFrame:
    """Make a history for each animal from its sightings.

    Whole-numbered occasions with no row at all become dots. Dates give unequal intervals.
    """
    if live_dead is not False:
        _leave_out_the_dead(table, who, is_allowed=bool(live_dead))
    state = table.first_of(_STATE)
    _remove_common_prefix(table, when)
    is_numbered = period is None and _has_numbered_occasions(table, when)
    seen = _seen_column(table, who, when, state)
    attributes: dict[str, Any] = {"reading": [f"by {when}"]}
    if is_numbered:
        times, occasions = _numbered_occasions(table, when)
    else:
        times, occasions, of_dates = _dated_occasions(table, when, period)
        attributes |= of_dates
    taken = {when, *(set(WHEN) - {"year"})}
    places = np.searchsorted(occasions, times)
    frame = histories_of(table, who, seen, places, np.isin(occasions, times), taken)
    frame.attrs = attributes
    return frame


def histories_of(
    table: Table, who: str, seen: str | None, places: Any, is_surveyed: Any, taken: set[str]
) -> pd.DataFrame:
    """Give each animal its history, and as covariates the columns that are not `taken`.

    Each row has one of the `places` among the occasions. Those that were not surveyed become dots.
    """
    if is_surveyed.size > MOST_OCCASIONS:
        raise InputError(
            f"{table.path} has {is_surveyed.size:,} occasions, over the limit of {MOST_OCCASIONS:,}"
        )
    state = table.first_of(_STATE)
    rows = _symbols(table, who, state, seen, places)
    animal, ids = pd.factorize(rows["id"])
    histories = _histories(table, rows, ids, is_surveyed)
    lines = rows.index[np.unique(animal, return_index=True)[1]]
    frame = pd.DataFrame({"history": histories, "count": 1, "id": ids.to_numpy()}, lines)
    others = [name for name in table.names if name not in {*taken, who, state, seen, "", "id"}]
    _add_covariates(frame, table, others, animal, ids)
    return frame


def _remove_common_prefix(table: Table, when: str) -> None:
    """Leave only the numbers of occasions that are named like S7 or Year 2."""
    stems = {re.sub(r"\d{1,4}$", "", cell) for cell in set(table.text(when))}
    if len(stems) == 1 and re.fullmatch(r"[^\W\d]+ ?", prefix := min(stems)):
        table.respell(when, lambda cell: cell.removeprefix(prefix))


def _has_numbered_occasions(table: Table, when: str) -> bool:
    numbers = list(map(year_of, set(table.text(when))))
    is_serial = bool(re.search("date|time", when)) and all(
        (number or 0) > _FIRST_SERIAL for number in numbers
    )
    return None not in numbers and not is_serial


def _seen_column(table: Table, who: str, when: str, state: str | None) -> str | None:
    """Find the column that says whether the animal was seen, and spell its values as 1 and 0."""
    if seen := table.first_of(_SEEN):
        table.respell(seen, _as_flag)
        return seen
    cells, ids = table.text(when), table.text(who)
    if len(cells) != len(set(cells)) * len(set(ids)):
        return None
    # Every animal has a row on every occasion, so a row need not be a sighting.
    for place, name in enumerate(table.names):
        if (
            name not in (when, who, state)
            and set(table.at(place)) == {"0", "1"}
            and len(set(zip(ids, table.at(place), strict=True))) > len(set(ids))
        ):
            return name
    return None


def _as_flag(cell: str) -> str:
    if cell.casefold() in YES:
        return "1"
    return "0" if cell.casefold() in NO else cell


def _numbered_occasions(table: Table, when: str) -> tuple[Any, Any]:
    times = np.array(table.years(when))
    occasions = np.arange(times.min(), times.max() + 1)
    if "year" in table.names:
        pairs = set(zip(times, table.text("year"), strict=True))
        if len(pairs) > len(set(times)):
            raise InputError(
                f"{table.path}: the same {when} comes in several years; choose one with --where, "
                "or make the years the occasions with --occasions year"
            )
    return times, occasions


def _dated_occasions(
    table: Table, when: str, period: int | None
) -> tuple[Any, Any, dict[str, Any]]:
    """Give each row's time, the times of the occasions, and the attributes that describe them."""
    days = np.array([date.toordinal() for date in read_dates(table, when)])
    if period is not None and period < 1:
        raise InputError(f"a period is 1 day or more, not {period}")
    start = _start_of_periods(days, period or 1)
    times = (days - start) // (period or 1)
    if period:
        reading = f"of {period} days from {datetime.date.fromordinal(start)}"
        return times, np.arange(times.max() + 1), {"reading": [reading]}
    occasions = np.unique(times)
    if occasions.size < 2:
        return times, occasions, {}
    unit = float(np.median(np.diff(occasions)))
    note = f"each of {occasions.size} dates is an occasion, and survival is for {unit:g} days"
    warnings.warn(f"{table.path}: {note}; a period groups the dates", stacklevel=5)
    return times, occasions, {"intervals": (np.diff(occasions) / unit).tolist()}


def _symbols(
    table: Table, who: str, state: str | None, seen: str | None, occasion: Any
) -> pd.DataFrame:
    rows = pd.DataFrame({"id": table.categories(who), "at": occasion}, table.lines)
    rows["symbol"] = _state_symbols(table, state) if state else "1"
    if seen:
        flags = pd.Series(table.numbers(seen, 0, 1), rows.index)
        rows["symbol"] = rows["symbol"].where(flags > 0, "0").where(flags.notna(), ".")
    for fault, reason in (
        (rows["id"].map(is_missing), f"{who} is missing"),
        (rows["symbol"] == "", f"{state} is missing"),
    ):
        if fault.any():
            raise table.fault(fault.idxmax(), reason)
    return rows


def _histories(table: Table, rows: pd.DataFrame, ids: pd.Index, is_surveyed: Any) -> Any:
    sighted = rows[~rows["symbol"].isin(["0", "."])].drop_duplicates()
    if (twice := sighted.duplicated(["id", "at"])).any():
        raise table.fault(twice.idxmax(), "this animal is in two states on one occasion")
    if ids.size * is_surveyed.size > _MOST_ANIMAL_OCCASIONS:
        raise InputError(
            f"{table.path} has more than the limit of {_MOST_ANIMAL_OCCASIONS:,} animal-occasions"
        )
    grid = np.tile(np.where(is_surveyed, b"0", b"."), (ids.size, 1))
    for part in (rows, sighted):
        grid[ids.get_indexer(part["id"]), part["at"]] = part["symbol"].to_numpy("S1")
    return grid.view(f"S{is_surveyed.size}").ravel().astype(str)


def _add_covariates(
    frame: pd.DataFrame, table: Table, names: list[str], animal: Any, ids: pd.Index
) -> None:
    unused = []
    for name in names:
        values = pd.Series(covariate(table, name)).groupby(animal)
        if (varies := values.nunique().to_numpy() > 1).any():
            if name != "year":
                unused.append(f"{name} (as for {ids[varies.argmax()]})")
        elif name in ("history", "count"):
            unused.append(name)
        elif name != "year" or len(set(table.text(name))) == 1:
            frame[name] = values.first().to_numpy()
    if unused:
        warnings.warn(
            f"{table.path}: every row is read as a live sighting. Columns that change within an "
            f"animal are not used: {', '.join(unused)}",
            stacklevel=5,
        )


def _leave_out_the_dead(table: Table, who: str, is_allowed: bool) -> None:
    """Leave out the rows of dead animals, or refuse them unless `is_allowed`.

    A column that is the same in all of an animal's rows gives its fate, and not a row's.
    """
    for place, name in enumerate(table.names):
        cells, ids = table.at(place), table.text(who)
        dead = {cell for cell in set(cells) if _DEAD.fullmatch(cell)}
        if name in ("dead", "died", "recovered"):
            dead = {cell for cell in set(cells) if cell.casefold() in ("1", "true", "yes", "y")}
        elif name in ("alive", "live"):
            dead = {cell for cell in set(cells) if cell.casefold() in NO - {"a"}}
        elif name in ("status", "fate", "condition") and set(cells) <= set("ALDald") | {""}:
            dead = {"D", "d"}
        marks = [cell in dead for cell in cells]
        if name != who and len(set(zip(ids, marks, strict=True))) > len(set(ids)):
            if not is_allowed:
                raise table.fault(
                    table.lines[marks.index(True)],
                    f"by {name}, this animal was found dead. {LIVE_ONLY}",
                )
            table.leave_out(marks, "are of dead animals")


def _start_of_periods(days: Any, period: int) -> int:
    """Give the day on which the first period begins.

    That is the first date or, for yearly periods, the middle of the longest break between seasons.
    """
    if period < _YEARLY:
        return int(days.min())
    places = np.unique((days - days.min()) % period)
    breaks = np.diff(places, append=period)
    return int(days.min() + places[breaks.argmax()] + (breaks.max() + 1) // 2 - period)


def _state_symbols(table: Table, name: str) -> list[str]:
    """Give each row's state as one symbol. Longer names become A, B, C... in alphabetical order."""
    cells = table.text(name)
    if any(len(cell) > 1 for cell in set(cells)):
        cells = table.categories(name)
    states = sorted({cell for cell in set(cells) if not is_missing(cell)})
    symbols = {state: state[0] for state in states}
    if not all(map(SYMBOL.fullmatch, states)):
        if len(states) > len(ascii_uppercase):
            raise InputError(f"{table.path} has {len(states)} values of {name}: rename that column")
        symbols = dict(zip(states, ascii_uppercase, strict=False))
        key = ", ".join(f"{symbol} is {state}" for state, symbol in symbols.items())
        warnings.warn(f"{table.path}: among the states, {key}", stacklevel=6)
    return [symbols.get(cell, "") for cell in cells]
