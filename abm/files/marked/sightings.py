"""Encounter histories from a table with a row for each sighting."""

import datetime
import re
import warnings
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


def from_sightings(
    table: Table, who: str, when: str, period: int | None, live_dead: bool | None
) -> pd.DataFrame:
    """Whole-numbered occasions with no row at all become dots. Dates give unequal intervals."""
    if live_dead is not False:
        _leave_out_the_dead(table, who, is_allowed=bool(live_dead))
    state, seen = table.first_of(_STATE), table.first_of(_SEEN)
    attributes: dict[str, Any] = {"reading": [f"by {when}"]}
    if len(
        stems := {re.sub(r"\d{1,4}$", "", x) for x in set(table.text(when))}
    ) == 1 and re.fullmatch(r"[^\W\d]+ ?", min(stems)):
        table.respell(when, lambda cell: cell.removeprefix(min(stems)))  # Such as S7 or Year 2.
    cells = table.text(when)
    if seen:
        table.respell(
            seen, lambda x: "1" if x.casefold() in YES else "0" if x.casefold() in NO else x
        )
    elif len(cells) == len(set(cells)) * len(set(table.text(who))):  # Then rows are no sightings.
        seen = next(
            (
                x
                for k, x in enumerate(table.names)
                if x not in (when, who, state)
                and set(table.at(k)) == {"0", "1"}
                and len(set(zip(table.text(who), table.at(k), strict=True)))
                > len(set(table.text(who)))
            ),
            None,
        )
    numbers = list(map(year_of, set(cells)))
    is_serial = bool(re.search("date|time", when)) and all(
        (x or 0) > _FIRST_SERIAL for x in numbers
    )
    if None not in numbers and period is None and not is_serial:
        times = np.array(table.years(when))
        marks = np.arange(times.min(), times.max() + 1)
        if "year" in table.names and len(set(zip(times, table.text("year"), strict=True))) > len(
            set(times)
        ):
            raise InputError(
                f"{table.path}: the same {when} comes in several years; choose one with --where, "
                "or make the years the occasions with --occasions year"
            )
    else:
        times = np.array([date.toordinal() for date in read_dates(table, when)])
        if period is not None and period < 1:
            raise InputError(f"a period is 1 day or more, not {period}")
        start = _start_of_periods(times, period or 1)
        times = (times - start) // (period or 1)
        if period:
            attributes["reading"] = [f"of {period} days from {datetime.date.fromordinal(start)}"]
        marks = np.arange(times.max() + 1) if period else np.unique(times)
        if period is None and marks[1:].size:
            unit = float(np.median(np.diff(marks)))
            attributes["intervals"] = (np.diff(marks) / unit).tolist()
            note = f"each of {marks.size} dates is an occasion, and survival is for {unit:g} days"
            warnings.warn(f"{table.path}: {note}; a period groups the dates", stacklevel=4)
    if marks.size > MOST_OCCASIONS:
        raise InputError(
            f"{table.path} has {marks.size:,} occasions, over the limit of {MOST_OCCASIONS:,}"
        )
    rows = pd.DataFrame(
        {"id": table.categories(who), "at": np.searchsorted(marks, times)}, table.lines
    )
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
    sighted = rows[~rows["symbol"].isin(["0", "."])].drop_duplicates()
    if (twice := sighted.duplicated(["id", "at"])).any():
        raise table.fault(twice.idxmax(), "this animal is in two states on one occasion")
    animal, ids = pd.factorize(rows["id"])
    if ids.size * marks.size > 10**8:
        raise InputError(f"{table.path} has more than the limit of 100,000,000 animal-occasions")
    grid = np.tile(np.where(np.isin(marks, times), b"0", b"."), (ids.size, 1))
    for part in (rows, sighted):
        grid[ids.get_indexer(part["id"]), part["at"]] = part["symbol"].to_numpy("S1")
    lines = rows.index[np.unique(animal, return_index=True)[1]]
    frame = pd.DataFrame(
        {
            "history": grid.view(f"S{marks.size}").ravel().astype(str),
            "count": 1,
            "id": ids.to_numpy(),
        },
        lines,
    )
    unused = []
    for name in table.names:
        if name not in (who, when, state, seen, "", "id", *(set(WHEN) - {"year"})):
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
            stacklevel=4,
        )
    frame.attrs = attributes
    return frame


def _leave_out_the_dead(table: Table, who: str, is_allowed: bool) -> None:
    """A column that is the same in all of an animal's rows gives its fate, and not a row's."""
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
    """The first date; or for yearly periods, the middle of the longest break between seasons."""
    if period < _YEARLY:
        return int(days.min())
    places = np.unique((days - days.min()) % period)
    breaks = np.diff(places, append=period)
    return int(days.min() + places[breaks.argmax()] + (breaks.max() + 1) // 2 - period)


def _state_symbols(table: Table, name: str) -> list[str]:
    """States with longer names become A, B, C... in alphabetical order."""
    cells = table.text(name)
    cells = cells if all(len(cell) <= 1 for cell in set(cells)) else table.categories(name)
    states = sorted({cell for cell in set(cells) if not is_missing(cell)})
    symbols = {state: state[0] for state in states}
    if not all(map(SYMBOL.fullmatch, states)):
        if len(states) > 26:
            raise InputError(f"{table.path} has {len(states)} values of {name}: rename that column")
        symbols = {state: chr(ord("A") + k) for k, state in enumerate(states)}
        key = ", ".join(f"{symbol} is {state}" for state, symbol in symbols.items())
        warnings.warn(f"{table.path}: among the states, {key}", stacklevel=5)
    return [symbols.get(cell, "") for cell in cells]
