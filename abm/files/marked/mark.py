"""Read program MARK's .inp files and E-SURGE's headed format."""

import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.files.tables.cells import lone_number, tidy_name
from abm.files.tables.rows import rows_of_text
from abm.files.tables.table import Table

_CHARACTERS_SAMPLED = 100_000
_CHARACTERS_OF_HEADING = 2000
_MOST_ANIMALS = 1e12
_LARGEST_NUMBER = 1e15
_STATEMENT = re.compile(r"(?i)(proc|glabel|time|icovariates?|strata|groups?)\b")
_GROUP_LABEL = re.compile(r"(?i)glabel\s*\(\s*(\d{1,3})\s*\)\s*=\s*([^;\n*]*)")


class _Record(NamedTuple):
    line: int
    words: list[str]
    comment: str
    openers: frozenset[int]
    """These are the places of the words that begin a line."""


def looks_like_inp(text: str) -> bool:
    """Say whether some line is a history, numbers and a semicolon."""
    return bool(
        re.search(
            r"(?m)(^|\*/)[ \t]*[\w.]++\s++-?\d[-+.\d\s]{0,500}+;[ \t]*(/\*|$)",
            text[:_CHARACTERS_SAMPLED],
        )
    )


def has_records(text: str) -> bool:
    """Say whether any line ends with a semicolon, or there are MARK's comments."""
    return bool(re.search(r"(?m);[ \t]*$|/\*", text[:_CHARACTERS_SAMPLED]))


def looks_headed(text: str) -> bool:
    """Say whether a line begins with E-SURGE's H:, and has an S: too."""
    return bool(re.search(r"(?im)^[ \t]*[\"']?H:.*[ \t,;\"']S:", text[:_CHARACTERS_SAMPLED]))


def read_inp(
    path: Path, text: str, groups: Sequence[str] | None, covariates: Sequence[str] | None
) -> pd.DataFrame:
    """Read the histories in an .inp file.

    The file does not say which numbers are groups' frequencies, and which are covariates.
    """
    everything = list(_records(path, text))
    records = _joined([record for record in everything if not _STATEMENT.match(record.words[0])])
    statements = ";".join(
        " ".join(record.words) for record in everything if _STATEMENT.match(record.words[0])
    )
    labels = {int(number): name.strip(" '\"") for number, name in _GROUP_LABEL.findall(text)}
    if labels and not groups and len(set(labels.values()) - {""}) == len(labels):
        groups = [labels.get(number, str(number)) for number in range(1, max(labels) + 1)]
    _check_widths(path, records)
    numbers = _numbers(path, records)
    count = _group_count(path, text, numbers, groups, covariates)
    unnamed = [f"cov{place + 1}" for place in range(numbers.shape[1] - count)]
    names = list(map(tidy_name, covariates or unnamed))
    if len(set(names) - {"history", "count", "id", "group", ""}) < len(names):
        raise InputError(
            "each covariate needs a name of its own, and not history, count, id or group"
        )
    table = pd.DataFrame(numbers[:, count:], [record.line for record in records], names)
    table.insert(0, "history", [record.words[0] for record in records])
    if all(record.comment for record in records):
        table["id"] = [record.comment for record in records]
    table = by_group(path, table, numbers[:, :count], groups)
    if kind := re.search(r"(?i)etype\s*=\s*(\w+)", statements):
        table.attrs["kind"] = kind[1]
    if found := re.search(r"(?i)time interval([ \d.]+)", statements):
        intervals = [lone_number(word) or 0.0 for word in found[1].split()]
        table.attrs["intervals"] = intervals
        table.attrs["reading"] = [f"at intervals of {', '.join(found[1].split())}"]
    return table


def _check_widths(path: Path, records: list[_Record]) -> None:
    if not records:
        raise InputError(f"{path} has no histories")
    widths = pd.Series([len(record.words) for record in records])
    for record in records:
        if len(record.words) < 2:
            raise InputError(f"{path}, line {record.line}: a history needs a frequency after it")
    usual = widths.mode()[0]
    odd = widths[widths != usual]
    if len(odd):
        hint = "; is a semicolon missing?" if odd.iloc[0] > usual else ""
        raise InputError(
            f"{path}, line {records[odd.index[0]].line}: this record has {odd.iloc[0]} entries, "
            f"and the others {usual}{hint}"
        )


def _joined(records: list[_Record]) -> list[_Record]:
    """Join up histories that go on in the next line.

    They show by a leading 0 there, as no number has one.
    """
    while all(1 in record.openers for record in records) and any(
        re.fullmatch(r"0[\w.]*\w", record.words[1]) and record.words[1][1] != "."
        for record in records
    ):
        records = [
            record._replace(
                words=[record.words[0] + record.words[1], *record.words[2:]],
                openers=frozenset(place - 1 for place in record.openers),
            )
            for record in records
        ]
    return records


def read_headed(path: Path, text: str) -> pd.DataFrame:
    """Read the histories in E-SURGE's headed format.

    H: columns are the history, each S: is a group's count, RC: is a loss and COV: a covariate.
    """
    lines = "\n".join(code for _, code, _ in _without_comments(path, text))
    start = re.search(r"(?im)^[ \t]*[\"']?H:", lines)
    first = lines.count("\n", 0, start.start() if start else 0) + 1
    rows = [row for row in rows_of_text(path, lines.replace("\t", " ")) if row.line >= first]
    if not rows:
        raise InputError(f"{path} has no histories")
    table = Table.of_rows(path, rows)
    kinds = [label.partition(":")[0].upper() for label in table.labels]
    own = [tidy_name(label.partition(":")[2]) for label in table.labels]
    for label, kind in zip(table.labels, kinds, strict=True):
        if kind not in ("H", "S", "RC", "COV", "$COV"):
            raise InputError(f"{path}: the header {label!r} is not H:, S:, RC:, COV: or $COV:")
    if "S" not in kinds:
        raise InputError(f"{path} has no column S:, for the number of animals")
    table.names = [f"{kind}: in column {index + 1}" for index, kind in enumerate(kinds)]

    def of_kind(wanted: str) -> list[str]:
        return [name for name, kind in zip(table.names, kinds, strict=True) if kind == wanted]

    parts = list(map(table.text, of_kind("H")))
    for line, cells in zip(table.lines, zip(*parts, strict=True), strict=True):
        if len(parts) > 1 and set(map(len, cells)) != {1}:
            raise table.fault(line, "each H: column must hold one symbol")
    frame = pd.DataFrame({"history": list(map("".join, zip(*parts, strict=True)))}, table.lines)
    for name, kind, label in zip(table.names, kinds, own, strict=True):
        if kind.endswith("COV"):
            numeric = kind == "COV"
            frame[label or f"cov{frame.shape[1]}"] = (
                table.numbers(name, -np.inf, np.inf)
                if numeric
                else [cell or None for cell in table.categories(name)]
            )
    counts = np.column_stack(
        [table.numbers(name, -_MOST_ANIMALS, _MOST_ANIMALS, screen=False) for name in of_kind("S")]
    )
    for name in of_kind("RC"):
        counts = np.where(np.array(table.numbers(name, -1, 1))[:, None] != 0, -abs(counts), counts)
    groups = [label for label, kind in zip(own, kinds, strict=True) if kind == "S"]
    return by_group(path, frame, counts, groups if all(groups) else None)


def by_group(
    path: Path, table: pd.DataFrame, counts: Any, groups: Sequence[str] | None
) -> pd.DataFrame:
    """Make a row for each record and each group in which it has animals."""
    if (odd := (counts != np.round(counts)).any(axis=1)).any():
        raise InputError(
            f"{path}, line {table.index[odd.argmax()]}: a frequency must be a whole number"
        )
    row, group = np.nonzero(counts)
    table = table.iloc[row].copy()
    table.insert(1, "count", counts[row, group].astype(np.int64))
    if counts.shape[1] > 1:
        names = list(groups or map(str, range(1, counts.shape[1] + 1)))
        table.insert(2, "group", pd.Categorical.from_codes(group, names))
    return table


def _without_comments(path: Path, text: str) -> Iterator[tuple[int, str, str]]:
    """Yield each line's number, its text outside comments, and the first comment begun on it."""
    opened = 0
    for number, line in enumerate(text.split("\n"), 1):
        if not opened and "*" not in line:
            yield number, line, ""
            continue
        code, comments = "", []
        for piece in re.split(r"(/\*|\*/)", line):
            if piece == "/*" and opened:
                raise InputError(f"{path}, line {opened}: this comment is not closed with */")
            if piece == "*/" and not opened:
                raise InputError(f"{path}, line {number}: */ closes no comment")
            if piece in ("/*", "*/"):
                opened = number if piece == "/*" else 0
                code += " "
            elif not opened:
                code += piece
            elif opened == number:
                comments.append(piece.strip())
        yield number, code, comments[0] if comments else ""
    if opened:
        raise InputError(f"{path}, line {opened}: this comment is not closed with */")


def _records(path: Path, text: str) -> Iterator[_Record]:
    """Yield the records. Each runs to its semicolon, over any number of lines."""
    words: list[str] = []
    openers: set[int] = set()
    start, label = 0, ""
    for number, code, comment in _without_comments(path, text.rstrip("\x1a")):
        for place, part in enumerate(code.split(";")):
            if place and words:
                yield _Record(start, words, label or comment, frozenset(openers))
                words, openers = [], set()
            if more := part.split():
                if not words:
                    start, label = number, comment
                openers.add(len(words))
                words += more
    if words:
        raise InputError(f"{path}, line {start}: this record does not end with a semicolon")


def _numbers(path: Path, records: list[_Record]) -> Any:
    known: dict[str, float] = {".": np.nan}
    for record in records:
        for word in record.words[1:]:
            if word not in known:
                try:
                    value = lone_number(word)
                except ValueError:
                    value = None
                if value is None or abs(value) > _LARGEST_NUMBER:
                    raise InputError(f"{path}, line {record.line}: {word[:40]!r} is not a number")
                known[word] = value
    return np.array([[known[word] for word in record.words[1:]] for record in records])


def _group_count(
    path: Path,
    text: str,
    numbers: Any,
    groups: Sequence[str] | None,
    covariates: Sequence[str] | None,
) -> int:
    columns = numbers.shape[1]
    if groups or covariates:
        count = len(groups) if groups else columns - len(covariates or [])
        if not 1 <= count <= columns or (covariates and count + len(covariates) != columns):
            raise InputError(
                f"{path} has {columns} numbers after each history, "
                "which the groups and covariates named do not fit"
            )
        if groups and len(set(groups)) < count:
            raise InputError("each group needs a name of its own")
        return count
    stated = re.search(r"(?i)\bgroups\s*=\s*(\d{1,3})\b", text[:_CHARACTERS_OF_HEADING])
    if stated and 1 <= int(stated[1]) <= columns:
        return int(stated[1])
    whole = max(int(np.cumprod((numbers == np.round(numbers)).all(axis=0)).sum()), 1)
    animals = np.abs(numbers[:, :whole]).cumsum(axis=1)
    singly = np.flatnonzero((animals == 1).all(axis=0))
    count = int(singly[0]) + 1 if singly.size else whole
    if columns > 1 and not (singly.size and count == columns):
        warnings.warn(
            f"{path}: the {columns} numbers after each history are read as the frequencies of "
            f"{count} group(s) and {columns - count} covariate(s). If that is wrong, name the "
            "groups or the covariates",
            stacklevel=3,
        )
    return count


def write_inp(ids: Iterable[int], histories: Iterable[str], path: Path) -> None:
    """Write the histories for program MARK, with each animal's id as a comment."""
    path.parent.mkdir(exist_ok=True)
    pairs = zip(ids, histories, strict=True)
    path.write_bytes("".join(f"/* {who} */ {history} 1;\n" for who, history in pairs).encode())
