"""Find the layout of a table of encounters, and read those with a row for each history."""

import re
import warnings
from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.files.marked.animals import ID, NO, SYMBOL, YES, animal_column, covariate
from abm.files.marked.mark import by_group
from abm.files.marked.sightings import WHEN, from_sightings
from abm.files.marked.simulated import from_simulated, is_simulated
from abm.files.tables.cells import is_missing, stem_of, tidy_name
from abm.files.tables.header import with_any_header
from abm.files.tables.reading import Reading, header_test
from abm.files.tables.rows import Row, read_rows
from abm.files.tables.table import Table

_HISTORY = ("ch", "history", "capture_history", "encounter_history", "histories", "eh", "h")
_FREQUENCY = ("freq", "frequency")
_PERHAPS_FREQUENCY = ("count", "n", "number")
_MOST_TITLES = 50
_ROWS_SAMPLED = 2000
_MOST_ANIMALS = 1e12
_FEWEST_TO_REPEAT, _LONGEST_TO_REPEAT = 8, 12
"""Among so many single animals, with histories no longer than this, a repeat is expected."""
_TALLY = re.compile(r"anzahl|antall?|nombre|((n|no|num|number)(_of)?_)?(animals|birds|individuals)")
_MONTH = (
    r"(jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?|oct(ober)?"
    r"|nov(ember)?|dec(ember)?)(?![a-z])"
)
_OCCASION = re.compile(rf"(?!cov).*\d|{_MONTH}")


def read_history_table(
    path: Path,
    most_bytes: int,
    where: Mapping[str, str],
    occasions: str | None,
    period: int | None,
    reading: Reading,
    live_dead: bool | None,
) -> pd.DataFrame:
    """Read a table as the columns `history` and `count`, any `id`, and the rest as covariates."""
    is_header = header_test((*_HISTORY, *ID, *(occasions or "ch").split(":")), reading)
    rows = list(read_rows(path, most_bytes, reading.sheet, is_header))
    frequency = reading.named.get("freq")
    reading = replace(reading, columns={**reading.columns, "freq": None})
    table = Table.of_rows(path, _with_header(path, rows, occasions, reading), reading)
    table.leave_out(
        (tidy_name(cell) in ("total", "totals", "sum", "grand_total") for cell in table.at(0)),
        "are totals",
    )
    if is_simulated(table):
        _refuse_other_layouts(table, occasions, period, frequency)
        return from_simulated(table, where)
    table.keep(where)
    history, when = table.first_of(_HISTORY), table.first_of(WHEN)
    if occasions and ":" not in occasions and (who := animal_column(table, repeats=True)):
        return from_sightings(table, who, table.column(occasions), period, live_dead)
    columns = [] if history and not occasions else _occasion_columns(table, occasions)
    if period is not None and (history or columns):
        raise InputError(f"a period is for a table with a row for each sighting, and {path} is not")
    if columns:
        frame = _with_the_rest(table, _joined(table, columns), columns, frequency)
        frame.attrs["reading"].insert(0, f"from {columns[0]} to {columns[-1]}")
        frame.attrs |= _intervals(table, columns)
        return frame
    if history:
        return _with_the_rest(table, table.text(history), [history], frequency)
    if when and (who := animal_column(table, repeats=True)):
        return from_sightings(table, who, when, period, live_dead)
    raise InputError(
        f"{path} has no column ch or history, no columns for occasions, and no id with an "
        f"occasion or date; its columns are {', '.join(table.names)[:200]}. Name them with "
        "--history, or with --animal and --occasions"
    )


def _refuse_other_layouts(
    table: Table, occasions: str | None, period: int | None, frequency: str | None
) -> None:
    """Refuse the options that cannot apply to a run's marked animals."""
    are_given = {
        "--occasions": tidy_name(occasions or "year") != "year",
        "--animal": tidy_name(table.reading.named.get("animal", "id")) != "id",
        "--period": period is not None,
        "--history": "ch" in table.reading.named,
        "--frequency": frequency not in (None, "none"),
        "--dates": table.reading.dates is not None,
    }
    for option, is_given in are_given.items():
        if is_given:
            raise InputError(
                f"{table.path} has a run's marked animals, by id and year: leave out {option}"
            )


def _is_symbol(cell: str) -> bool:
    return bool(SYMBOL.fullmatch(cell)) or cell.casefold() in YES | NO


def _with_header(path: Path, rows: list[Row], occasions: str | None, reading: Reading) -> list[Row]:
    """Give the rows from the header on, with a header made up if there is none.

    RMark's text may have no header, and so may a bare grid of symbols.
    """
    keys = {*_HISTORY, *map(tidy_name, (occasions or "ch").split(":"))}
    keys |= set(map(tidy_name, reading.named.values()))
    if rows and reading.has_numbers:
        is_header = header_test((*_HISTORY, *ID, *WHEN), reading)
        for at, row in enumerate(rows[:_MOST_TITLES]):
            if is_header(row.cells):
                return rows[at:]
        return with_any_header(path, rows)
    ids, times = set(map(stem_of, ID)), set(map(stem_of, WHEN))
    for at, row in enumerate(rows[:_MOST_TITLES]):
        cells, names = row.cells, list(map(tidy_name, row.cells))
        while not cells[-1]:
            cells = cells[:-1]
        following = rows[min(at + 1, len(rows) - 1)].cells
        is_data = len(cells) > 1 and all(
            SYMBOL.fullmatch(cell) or is_missing(cell) for cell in cells
        )
        numbers = [str(place + 1) for place in range(len(cells))]
        if is_data and cells != numbers:
            return [Row(0, [f"t{number}" for number in numbers]), *rows[at:]]
        dated = sum(bool(_OCCASION.match(name)) for name in names)
        if (
            keys & set(names)
            or (ids & set(map(stem_of, cells)) and times & set(map(stem_of, cells)))
            or (dated > 1 and sum(_is_symbol(cell) or cell == "-" for cell in following) > 1)
        ):
            return rows[at:]
        if re.fullmatch(r"(?=.*[01])[0-9A-Z.]{2,}", cells[0]) and re.fullmatch(
            r"[\w.+]+", following[0]
        ):
            if any(re.fullmatch(r"-?\d+", cell) for cell in cells[1:]):
                raise InputError(
                    f"{path}, line {row.line}: a number after a history may be a frequency or a "
                    "covariate: add a header such as `ch freq`, or end each line with a semicolon"
                )
            others = [
                "group" if place == 1 else f"cov{place - 1}" for place in range(1, len(cells))
            ]
            return [Row(0, ["ch", *others]), *rows[at:]]
    raise InputError(
        f"{path} has no encounter histories, and no header with ch, with columns for occasions, "
        "or with an id and a date. Name the columns with --history, or with --animal and "
        "--occasions"
    )


def _occasion_columns(table: Table, occasions: str | None) -> list[str]:
    """List the columns of the occasions.

    Unless `occasions` names them, they stand side by side, with a number or a month in their name
    and single symbols under it.
    """
    if occasions:
        ends = occasions.split(":")
        if len(ends) != 2 or not all(map(table.has, ends)):
            raise InputError(f"occasions are FIRST:LAST, two of {', '.join(table.names)[:200]}")
        first, last = (table.names.index(table.column(end)) for end in ends)
        columns = table.names[first : last + 1]
        if not columns:
            raise InputError(f"the occasion {ends[0]} comes after {ends[1]}")
        return columns

    def holds_symbols(name: str) -> bool:
        cells = [cell for cell in table.text(name)[:_ROWS_SAMPLED] if not is_missing(cell)]
        return sum(map(_is_symbol, cells)) >= 0.5 * len(cells)

    places = [
        place
        for place, name in enumerate(table.names)
        if _OCCASION.match(name) and holds_symbols(name)
    ]
    if len(places) < 2:
        return []
    columns = [table.names[place] for place in places]
    stems = Counter(re.sub(rf"[\d_]|{_MONTH}", "", name) for name in columns)
    series = {re.sub(r"\d+", "0", name) for name in columns}
    has_odd = sum(re.sub(r"\d+", "0", name) in series for name in table.names) > len(places)
    has_gaps = places[-1] - places[0] >= len(places)
    if has_odd or has_gaps or min(stems.values()) == 1:
        raise InputError(
            f"{table.path}: it is unclear which columns are the occasions: give them as FIRST:LAST"
        )
    return columns


def _intervals(table: Table, columns: list[str]) -> dict[str, list[float]]:
    """Give the intervals between occasions, if the headers show unequal ones.

    Where the headers are numbers or dates of one kind, they must rise, and may skip.
    """
    parts = [re.fullmatch(r"(\D*)(\d{4}_\d\d?_\d\d?|\d{1,8})(\D*)", name) for name in columns]
    if not all(parts) or len({(part[1], part[3]) for part in parts if part}) > 1:
        return {}
    texts = pd.Series([part[2] for part in parts if part])
    if dated := texts.str.len().ge(8).all():
        days = pd.to_datetime(texts.str.replace("_", "-"), format="mixed", errors="coerce")
        gaps = days.diff().dt.days.to_numpy()[1:]
    else:
        gaps = pd.to_numeric(texts, errors="coerce").diff().to_numpy()[1:]
    if (gaps <= 0).any():
        raise InputError(f"{table.path}: the occasions must run from the earliest to the latest")
    if not np.ptp(gaps) > 0:
        return {}
    unit = float(np.median(gaps))
    note = f"the headers give unequal intervals, and survival is for {unit:g}"
    if dated:
        note += " days"
    warnings.warn(f"{table.path}: {note}", stacklevel=4)
    return {"intervals": (gaps / unit).tolist()}


def _joined(table: Table, columns: list[str]) -> list[str]:
    """Join each row's symbols into a history.

    A blank is a 0 in a table that has no 0, and otherwise an occasion that was missed.
    """
    texts = list(map(table.text, columns))
    found = {cell for cells in texts for cell in set(cells)}
    symbols = {cell: cell[0] for cell in found if SYMBOL.fullmatch(cell)}
    words = {cell.casefold() for cell in found if not is_missing(cell)}
    if (
        words <= (YES | NO) - {"0", "1"}
        and words & YES
        and (words & NO or len(min(words)) > 1)
        and not (words == {"j", "a"} or (words == {"p", "a"} and "" in found))
    ):
        symbols = {
            cell: "1" if cell.casefold() in YES else "0" for cell in found if not is_missing(cell)
        }
    blanks = {cell for cell in found if is_missing(cell)}
    has_zeros = "0" in symbols.values()
    if blanks - {"."}:
        meaning = "occasions on which nobody looked" if has_zeros else "0, not seen"
        warnings.warn(f"{table.path}: blank or missing cells are read as {meaning}", stacklevel=4)
    symbols |= {cell: "." if has_zeros or cell == "." else "0" for cell in blanks}
    for name, cells in zip(columns, texts, strict=True):
        if odd := set(cells) - symbols.keys():
            at = min(map(cells.index, odd))
            raise table.fault(
                table.lines[at], f"{cells[at][:20]!r} under {name} is an unknown symbol"
            )
    return ["".join(map(symbols.__getitem__, cells)) for cells in zip(*texts, strict=True)]


def _with_the_rest(
    table: Table, histories: list[str], used: list[str], frequency: str | None
) -> pd.DataFrame:
    who = animal_column(table)
    if frequency == "none":
        counted = []
    elif frequency:
        counted = list(map(table.column, frequency.split("+")))
    else:
        counted = _frequency_columns(table, histories, [*used, who or ""])
    frame = pd.DataFrame({"history": [text.lstrip("'") for text in histories]}, table.lines)
    if who:
        frame["id"] = table.text(who)
    for name in table.names:
        if name not in (*used, *counted, who, "", "history", "count", "id"):
            frame[name] = covariate(table, name)
    columns = [table.numbers(name, -_MOST_ANIMALS, _MOST_ANIMALS, whole=True) for name in counted]
    counts = np.transpose(columns or [[1.0] * len(frame)])
    if who and not frequency and set(counted) - set(_FREQUENCY) and (np.abs(counts) > 1).any():
        raise InputError(
            f"{table.path} has ids, so {counted[0]} may not be a number of animals: give "
            f"--frequency {counted[0]} if it is, and --frequency none if not"
        )
    if len(counted) > 1:
        counts = np.nan_to_num(counts)
    frame = by_group(table.path, frame, counts, counted)
    frame.attrs["reading"] = [f"counted by {' and '.join(counted)}"] if counted else []
    return frame


def _frequency_columns(table: Table, histories: list[str], taken: list[str]) -> list[str]:
    """Find the columns that give the number of animals in a row.

    Short histories of single animals repeat. Where none does, the rows are likely tallies.
    """
    if usual := table.first_of(_FREQUENCY + _PERHAPS_FREQUENCY):
        return [usual]
    if taken[-1]:
        return []
    rest = {
        name: table.at(place)
        for place, name in enumerate(table.names)
        if name and name not in taken
    }
    whole = [
        name
        for name, cells in rest.items()
        if all(re.fullmatch(r"-?\d{0,9}", cell) for cell in cells)
    ]
    if len(named := list(filter(_TALLY.fullmatch, whole))) == 1:
        return named
    rows = set(zip(histories, *(rest[name] for name in rest if name not in whole), strict=True))
    tallies = [
        name
        for name in whole
        if {"", "0", "1"} & set(rest[name]) and set(rest[name]) - {"", "0", "1"}
    ]
    if (
        tallies
        and len(rows) == len(histories) >= _FEWEST_TO_REPEAT
        and len(histories[0]) <= _LONGEST_TO_REPEAT
    ):
        raise InputError(
            f"{table.path}: no history comes twice, so {' and '.join(tallies)} may be numbers of "
            f"animals: give --frequency {'+'.join(tallies)} if so, and --frequency none if not"
        )
    return []
