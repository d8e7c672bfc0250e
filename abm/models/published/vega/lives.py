"""The life of each male on Vega, as an encounter history in the paper's codes."""

from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from abm.engine.arrays import Ids
from abm.engine.columns import Columns
from abm.files.marked.mark import write_inp
from abm.models.core.definition import Tables
from abm.scenario.base import Scenario

NO_CALVES, SHOT, DIED = 1, 4, 5
"""Codes 2 and 3 are for 1-2 calves, and for 3 or more."""
_NEVER = 2**30


class Lives:
    """Collects a code for each male and year."""

    saved_attributes: ClassVar[dict[str, str]] = {"_notes": "_notes", "_calves": "_calves"}

    def __init__(self) -> None:
        self._notes: list[dict[str, Any]] = []
        """Each entry has a value for each id, or one for them all."""
        self._calves: list[Ids] = []

    def note_calves(self, year: int, ids: Ids) -> None:
        """A history starts with 1, unless the calf is then shot."""
        self._calves.append(ids)
        self.note_deaths(year, ids, NO_CALVES)

    def note_states(self, year: int, males: Columns) -> None:
        """The states that go with that spring's calves."""
        self._note(year, males["id"].copy(), males["sire_state"] + 1, males["calves_sired"].copy())

    def note_deaths(self, year: int, ids: Ids, code: int) -> None:
        """The last code of a history."""
        self._note(year, ids, code, 0)

    def _note(self, year: int, ids: Ids, codes: Any, calves: Any) -> None:
        self._notes.append({"id": ids, "year": year, "code": codes, "calves": calves})

    def _in_order(self) -> Any:
        """The ids, years, codes and calves, with the last note of each male and year."""
        ends = np.cumsum([note["id"].size for note in self._notes]).tolist()
        notes = np.empty((4, ends[-1]), np.int64)
        for column, name in zip(notes, ("id", "year", "code", "calves"), strict=True):
            for note, start, end in zip(self._notes, [0, *ends], ends, strict=False):
                column[start:end] = note[name]
        notes = notes[:, np.isin(notes[0], np.concatenate(self._calves))]  # Not released bulls.
        notes = notes.take(np.argsort(notes[0] << 31 | notes[1], kind="stable"), axis=1)
        return notes.compress(np.diff(notes[:2], append=-1).any(axis=0), axis=1)

    def table(self, last_year: int, living: Ids) -> pd.DataFrame:
        """Histories stop at `last_year`, so a bull shot in the last autumn has no 4 yet."""
        ids, years, codes, calves = self._in_order()
        starts = np.flatnonzero(np.diff(ids, prepend=-1))
        lasts = np.flatnonzero(np.diff(ids, append=-1))
        born, code, is_coded = years[starts], codes[lasts], years <= last_year
        digits = (codes[is_coded] + ord("0")).astype("u1").tobytes().decode()
        ends = np.cumsum(is_coded)[lasts].tolist()
        first = np.minimum.reduceat(np.where((codes == 2) | (codes == 3), years, _NEVER), starts)
        # A bull is shot a year and a half before his 4, and dies half a year before his 5.
        death = np.maximum(years[lasts] - born - np.where(code == SHOT, 1.5, 0.5), 0.5)
        fates = np.where(code >= SHOT, code - SHOT, 2 + np.isin(ids[starts], living))
        histories = [digits[a:b] for a, b in zip([0, *ends], ends, strict=False)]
        return pd.DataFrame(
            {
                "id": ids[starts],
                "born": born.astype(np.int32),
                "history": pd.array(histories, "str"),
                "fate": pd.array(["shot", "died", "removed", "alive"], "str").take(fates),
                "age_at_death": np.where(code >= SHOT, death, np.nan),
                "lifetime_calves": np.maximum.reduceat(calves, starts).astype(np.int32),
                "first_sired_at": pd.arrays.IntegerArray(
                    (first - born).astype("i4"), first == _NEVER
                ),
            }
        )


def write_field_files(scenario: Scenario, tables: Tables, folder: Path) -> None:
    """The histories of each replicate, padded with zeros to the length of the run."""
    for lives in tables("lives"):
        for replicate, males in lives.groupby("replicate"):
            pairs = zip(males["born"], males["history"], strict=True)
            padded = (("0" * born + codes).ljust(scenario.years + 1, "0") for born, codes in pairs)
            write_inp(males["id"], padded, folder / f"encounters/replicate-{replicate}.inp")
