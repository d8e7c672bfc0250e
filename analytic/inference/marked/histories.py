"""This turns encounter histories into arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from analytic.inference.errors import FitError

UNSEEN, MISSED = -1, -2
"""These codes stand for a 0, and for a dot, when nobody looked. The states count from 0."""
_NOT_COVARIATES = ("history", "count", "id")


@dataclass(frozen=True)
class Histories:
    """This holds encounter histories, with a row for each row of the user's table."""

    codes: Any
    states: list[str]
    counts: Any
    lost: Any
    """This is true for animals that were not released after their last capture."""
    table: pd.DataFrame
    intervals: Any

    @classmethod
    def of(cls, table: pd.DataFrame, intervals: Sequence[float] | None = None) -> Self:
        """Read the column `history`, and `count` if it is there. A loss has a negative count."""
        symbols, counts = as_symbols(table), counts_of(table)
        if (short := (symbols == 0).any(axis=1)).any():
            raise FitError("the histories are of unequal length", table.index[short.argmax()])
        states = [chr(code) for code in np.unique(symbols) if chr(code) not in "0."]
        lookup = np.full(128, UNSEEN, np.int8)
        lookup[ord(".")] = MISSED
        lookup[list(map(ord, states))] = range(len(states))
        codes = lookup[symbols]
        if (never := (codes < 0).all(axis=1)).any():
            raise FitError("this animal was never seen", table.index[never.argmax()])
        if not (codes[:, :-1] >= 0).any():
            raise FitError("no animal was marked before the last occasion")
        given = table.attrs.get("intervals") if intervals is None else intervals
        gaps = np.ones(codes.shape[1] - 1) if given is None else np.asarray(given, float)
        if gaps.shape != (codes.shape[1] - 1,) or not (np.isfinite(gaps) & (gaps > 0)).all():
            raise FitError(
                f"{codes.shape[1]} occasions need {codes.shape[1] - 1} intervals, each above 0"
            )
        return cls(codes, states, np.abs(counts), counts < 0, table, gaps)

    @property
    def occasions(self) -> int:
        """Give the number of occasions."""
        return int(self.codes.shape[1])

    @property
    def releases(self) -> float:
        """Count the releases of animals that could be met again: the effective sample size."""
        seen = self.codes >= 0
        return float(self.counts @ (seen[:, :-1].sum(axis=1) - (self.lost & ~seen[:, -1])))

    def profiles(self, names: Sequence[str]) -> "Profiles":
        """Group the animals that share a first occasion, missed occasions and these covariates."""
        covariates = self.table[list(names)].reset_index(drop=True)
        for name, values in covariates.items():
            gaps = ~np.isfinite(values) if values.dtype.kind in "iuf" else values.isna()
            if gaps.any():
                raise FitError(f"{name} is missing", self.table.index[np.argmax(gaps)])
        first = (self.codes >= 0).argmax(axis=1)
        missed = (self.codes == MISSED) & (np.arange(self.occasions) > first[:, None])
        keys = [first, *(pd.factorize(covariates[name], sort=True)[0] for name in names)]
        firsts, of_row = distinct(np.column_stack([*keys, np.packbits(missed, axis=1)]))
        return Profiles(of_row, first[firsts], missed[firsts], covariates.iloc[firsts])

    @property
    def covariates(self) -> list[str]:
        """List the names of the covariates that a formula may use."""
        return [str(name) for name in self.table if name not in _NOT_COVARIATES]


@dataclass(frozen=True)
class Profiles:
    """A profile is a group of animals that have the same parameters."""

    of_row: Any
    first: Any
    missed: Any
    covariates: pd.DataFrame


def as_symbols(table: pd.DataFrame) -> Any:
    """Give the histories' characters as numbers, with zeros after the end of a short one."""
    if "history" not in table or table.empty:
        raise FitError("the data need a column `history`, with at least one row")
    texts = table["history"]
    if pd.api.types.infer_dtype(texts) != "string":
        raise FitError("histories must be text: as numbers they lose their leading zeros")
    if (odd := ~texts.str.fullmatch("[0-9A-Za-z.]+").fillna(False).to_numpy(bool)).any():
        raise FitError("a history is made of digits, letters and dots", table.index[odd.argmax()])
    return texts.to_numpy(object).astype("S").view(np.uint8).reshape(len(table), -1)


def counts_of(table: pd.DataFrame) -> Any:
    """Give the number of animals that each row stands for."""
    counts = table["count"].to_numpy(float) if "count" in table else np.ones(len(table))
    if (odd := ~np.isfinite(counts) | (counts != np.round(counts)) | (counts == 0)).any():
        raise FitError("a count must be a whole number, and not 0", table.index[odd.argmax()])
    return counts


def distinct(rows: Any) -> tuple[Any, Any]:
    """Give the place of one of each distinct row, in sorted order, and which one each row is."""
    order = np.lexsort(rows.T[::-1])
    fresh = np.append(True, (np.diff(rows[order], axis=0) != 0).any(axis=1))
    which = np.empty(len(rows), np.intp)
    which[order] = np.cumsum(fresh) - 1
    return order[fresh], which
