"""Read encounter histories, whatever the format."""

import os
import re
import warnings
from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from abm.errors import InputError
from abm.files.kinds import kind_of
from abm.files.marked.animals import LIVE_ONLY, MOST_OCCASIONS
from abm.files.marked.history_tables import read_history_table
from abm.files.marked.mark import has_records, looks_headed, looks_like_inp, read_headed, read_inp
from abm.files.marked.simulated import IS_SIMULATED
from abm.files.tables.reading import Codes, Reading
from abm.files.text import read_text

MOST_BYTES = 50_000_000
_FEWEST_OF_A_STATE = 5
_LEAST_SHARE = 0.02
_ENOUGH_OF_A_STATE = 20
"""A symbol in this many animals is not too rare, however small their share."""
_SHARE_PAIRED = 0.98
"""At least this share of the histories must fit pairs of live and dead, to be read as such."""


def read_histories(
    file: str | os.PathLike[str],
    *,
    groups: Sequence[str] | None = None,
    covariates: Sequence[str] | None = None,
    states: Sequence[str] | None = None,
    occasions: str | None = None,
    period: int | None = None,
    where: Mapping[str, object] | None = None,
    ragged: bool = False,
    animal: str | None = None,
    history: str | None = None,
    frequency: str | None = None,
    state_column: str | None = None,
    dates: str | None = None,
    sheet: str | None = None,
    missing: Codes = (),
    live_dead: bool | None = None,
) -> pd.DataFrame:
    """Read the columns `history`, `count` (negative for a loss), any `id`, and the covariates.

    The index is the line in the file. Animals that were never seen are left out, with a warning.

    Args:
        file: MARK's .inp, RMark's text, E-SURGE's headed format, or a table as text or .xlsx.
        groups: In an .inp file, names for the columns of frequencies.
        covariates: In an .inp file, names for the columns after those.
        states: The symbols to allow besides 0 and the dot. By default a rare one is an error.
        occasions: In a table with a column an occasion, the first and the last, as "y1981:y1987".
            In a table of sightings, the column that says when.
        period: In a table of dated sightings, the days in an occasion.
        where: In a table, keep only the rows with these values.
        ragged: Allow histories of unequal length, such as lives that begin at birth.
        animal: In a table, the column that names the animal, if it has no usual name.
        history: The column of the histories, if it has no usual name.
        frequency: The column of the number of animals in a row, if it has no usual name.
        state_column: The column of the state at a sighting, if it has no usual name.
        dates: "dmy", "mdy" or "ymd", where the file does not show which.
        sheet: The sheet to read, in a workbook.
        missing: In a table, your own codes for a missing value.
        live_dead: Leave out the dead encounters. By default a file with some is refused.
    """
    path = Path(file).expanduser()
    text = read_text(path, MOST_BYTES, code_page=True) if kind_of(path) == "text" else ""
    chosen = {name: str(value) for name, value in (where or {}).items()}
    is_inp = not looks_headed(text) and (
        looks_like_inp(text) or (path.suffix.lower() == ".inp" and has_records(text))
    )
    columns = {"animal": animal, "ch": history, "freq": frequency, "state": state_column}
    reading = Reading(sheet, dates, columns, missing=missing)
    if (groups or covariates) and not is_inp:
        raise InputError(
            f"groups and covariates name the columns of an .inp file, and {path} is not one"
        )
    if is_inp or looks_headed(text):
        if chosen or occasions or period or reading.named or sheet or dates or reading.codes:
            raise InputError(
                f"the options that choose rows and columns are for tables, and {path} is not one"
            )
        table = read_inp(path, text, groups, covariates) if is_inp else read_headed(path, text)
    else:
        table = read_history_table(path, MOST_BYTES, chosen, occasions, period, reading, live_dead)
    table = table.rename_axis("line")
    if table.empty:
        raise InputError(f"{path} has no animals")
    _check_digits(path, table["history"], is_inp, ragged)
    if table.attrs.get(IS_SIMULATED):
        _check_symbols(path, table, states or sorted(set("".join(table["history"]))))
    else:
        if live_dead is not False and not ragged:
            table = _without_the_dead(path, table, bool(live_dead), states)
        _check_symbols(path, table, states)
        _warn_of_slips(path, table)
    table = _without_the_unseen(path, table)
    factors = [
        name for name in table.columns[2:] if name != "id" and table[name].dtype.kind not in "iuf"
    ]
    if len(factors) == 1 and "group" not in table:
        table["group"] = table[factors[0]]
    return table


def _without_the_unseen(path: Path, table: pd.DataFrame) -> pd.DataFrame:
    if (never := table["history"].str.fullmatch("[0.]*")).any():
        if never.all():
            raise InputError(f"{path} has no animal that was ever seen")
        note = (
            f"{never.sum():,} histories with no sighting are left out, from line {never.idxmax()}"
        )
        warnings.warn(f"{path}: {note}", stacklevel=3)
    return table[~never]


def _check_digits(path: Path, histories: pd.Series, is_inp: bool, ragged: bool) -> None:
    def fault(rows: pd.Series, reason: str) -> InputError:
        at = rows.to_numpy().argmax()
        return InputError(
            f"{path}, line {rows.index[at]}: the history {histories.iloc[at][:40]!r} {reason}"
        )

    advice = "export the histories again from a column that is formatted as text"
    if (mangled := histories.str.fullmatch(r"\d([.,]\d+)?[eE]\+\d+")).any():
        raise fault(
            mangled, f"was turned into a number by a spreadsheet, and lost digits: {advice}"
        )
    lengths = histories.str.len()
    if (long := lengths > MOST_OCCASIONS).any():
        raise fault(long, f"is longer than the limit of {MOST_OCCASIONS:,} occasions")
    if (empty := lengths == 0).any():
        raise fault(empty, "is empty")
    if ragged or lengths.nunique() == 1:
        return
    usual = int(lengths.mode().max())
    eaten = histories.str.fullmatch(r"[1-9]\d*|0")
    if not is_inp and eaten.all():
        raise fault(
            lengths < lengths.max(),
            f"is shorter than the longest, of {lengths.max()}, and none begins with 0: "
            f"a spreadsheet has probably eaten the leading zeros; {advice}",
        )
    hint = ""
    if eaten[lengths != usual].all() and lengths.max() == usual:
        hint = "; a spreadsheet may have eaten its leading zeros"
    raise fault(lengths != usual, f"is of unequal length: the others have {usual} occasions{hint}")


def _without_the_dead(
    path: Path, table: pd.DataFrame, is_allowed: bool, states: Sequence[str] | None
) -> pd.DataFrame:
    """Leave out the dead encounters, or refuse them unless `is_allowed`.

    MARK gives each occasion a pair, of live and dead. Other programs give death a symbol.
    """
    texts = table["history"]
    kind = table.attrs.get("kind", "Live")
    length = len(texts.iloc[0])
    fits = texts.str.fullmatch(r"(?:[^0.][0.]|[0.][0.])*+(?:[^0.][^0.]|(?<=.)[0.][^0.])?[0.]*")
    deaths = texts.str[1::2].str.contains("[^0.]")
    is_paired = length % 2 == 0 and length >= 4 and fits.mean() >= _SHARE_PAIRED
    is_telling = is_allowed or (
        deaths.any() and table["count"].abs().sum() >= 10 and texts.nunique() > 3
    )
    if is_paired and (is_telling or kind != "Live"):
        if not is_allowed:
            raise InputError(
                f"{path}: no animal is seen again after an even occasion, so these are "
                f"pairs of live and dead encounters. {LIVE_ONLY}"
            )
        table = table.assign(history=texts.str[::2])
        table.attrs["intervals"] = table.attrs.get("intervals", [1.0] * length)[: length // 2 - 1]
        table.attrs["reading"] = [*table.attrs.get("reading", []), "without the dead encounters"]
        return table
    if not kind.casefold().startswith(("live", "multistr", "recapt")):
        raise InputError(f"{path} is for MARK's model {kind}. {LIVE_ONLY}")
    return _without_symbols_of_death(path, table, is_allowed, states)


def _without_symbols_of_death(
    path: Path, table: pd.DataFrame, is_allowed: bool, states: Sequence[str] | None
) -> pd.DataFrame:
    texts = table["history"]
    for symbol in sorted(set("".join(texts)) - {"0", ".", "1", *(states or [])}):
        own = texts[texts.str.contains(symbol, regex=False)]
        is_final = own.str.fullmatch(
            rf"[0.]*[^0.{re.escape(symbol)}][^{re.escape(symbol)}]*{re.escape(symbol)}[0.]*"
        ).all()
        if is_final and own.str[-1].ne(symbol).sum() >= _FEWEST_OF_A_STATE:
            if not is_allowed:
                raise InputError(
                    f"{path}: no animal is seen again after {symbol}, which may mean "
                    f"dead. {LIVE_ONLY}"
                )
            texts = texts.str.replace(symbol, "0")
            table.attrs["reading"] = [
                *table.attrs.get("reading", []),
                f"with {symbol} as dead, and left out",
            ]
    return table.assign(history=texts)


def _check_symbols(path: Path, table: pd.DataFrame, states: Sequence[str] | None) -> None:
    """Refuse unknown symbols. A symbol in only a few animals is more likely a slip than a state."""
    histories = table["history"]
    counts: Counter[str] = Counter()
    for text, animals in zip(histories, table["count"].abs(), strict=True):
        for symbol in set(text) - {"0", "."}:
            counts[symbol] += animals
    fewest = max(
        _FEWEST_OF_A_STATE, min(_LEAST_SHARE * table["count"].abs().sum(), _ENOUGH_OF_A_STATE)
    )
    usual = "1" if "1" in counts else max(counts, key=counts.__getitem__, default="")
    for symbol, count in sorted(counts.items(), key=lambda item: item[1]):
        is_valid = bool(re.fullmatch("[0-9A-Za-z]", symbol))
        is_rare = count < fewest or histories.str.contains(symbol, regex=False).sum() == 1
        is_unknown = symbol not in states if states else is_rare and symbol != usual
        if is_unknown or not is_valid:
            line = next(line for line, text in histories.items() if symbol in text)
            hint = ""
            if is_valid and not states:
                hint = "; if it is a rare state, list all the states with --states"
            raise InputError(f"{path}, line {line}: {symbol!r} is an unknown symbol{hint}")


def _warn_of_slips(path: Path, table: pd.DataFrame) -> None:
    """Warn of things that can be read, but are probably not meant."""
    if "id" in table:
        rows = table[~table.index.duplicated()].filter(["id", "year", "replicate"])
        if (twice := rows.assign(id=rows["id"].str.casefold()).duplicated()).any():
            note = f"line {twice.idxmax()}: the id {rows.at[twice.idxmax(), 'id']} came before"
            warnings.warn(f"{path}, {note}, and counts as another animal", stacklevel=3)
    texts = table["history"]
    if len(texts) >= 20 and texts.str.fullmatch(r"(?:[^0.]0|00){3,}").all():
        warnings.warn(
            f"{path}: no animal is seen on an even occasion. If these are MARK's pairs of live "
            "and dead encounters, give --live-dead",
            stacklevel=3,
        )
