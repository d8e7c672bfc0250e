"""This records the life of each male on Vega, as an encounter history in the paper's codes."""

from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from abm.engine.arrays import Ids
from abm.engine.columns import Columns
from abm.files.marked.mark import write_inp
from abm.models.core.definition import Tables
from abm.scenario.base import Scenario

NO_CALVES, FEW_CALVES, MANY_CALVES, SHOT, DIED = 1, 2, 3, 4, 5
"""These are the paper's codes. Few calves are 1-2, and many are 3 or more."""
_FATES = ["shot", "died", "removed", "alive"]
_NEVER = 2**30


class Lives:
    """This collects a code for each male and year."""

    saved_attributes: ClassVar[dict[str, str]] = {"_notes": "_notes", "_calves": "_calves"}

    def __init__(self) -> None:
        self._notes: list[dict[str, Any]] = []
        """Each entry has a value for each id, or one for them all."""
        self._calves: list[Ids] = []

    def note_calves(self, year: int, ids: Ids) -> None:
        """Start a history for each calf, with the code 1 unless the calf is then shot."""
        self._calves.append(ids)
        self.note_deaths(year, ids, NO_CALVES)

    def note_states(self, year: int, males: Columns) -> None:
        """Note each male's siring state, under the year in which the calves are born."""
        codes = males["sire_state"] + NO_CALVES
        self._note(year, males["id"].copy(), codes, males["calves_sired"].copy())

    def note_deaths(self, year: int, ids: Ids, code: int) -> None:
        """Note the code that ends each of these males' histories."""
        self._note(year, ids, code, 0)

    def _note(self, year: int, ids: Ids, codes: Any, calves: Any) -> None:
        self._notes.append({"id": ids, "year": year, "code": codes, "calves": calves})

    def _in_order(self) -> Any:
        """Give the ids, years, codes and calves, sorted, from each male's last note of a year."""
        ends = np.cumsum([note["id"].size for note in self._notes]).tolist()
        notes = np.empty((4, ends[-1]), np.int64)
        for column, name in zip(notes, ("id", "year", "code", "calves"), strict=True):
            for note, start, end in zip(self._notes, [0, *ends], ends, strict=False):
                column[start:end] = note[name]
        notes = notes[:, np.isin(notes[0], np.concatenate(self._calves))]  # Not released bulls.
        notes = notes.take(np.argsort(notes[0] << 31 | notes[1], kind="stable"), axis=1)
        return notes.compress(np.diff(notes[:2], append=-1).any(axis=0), axis=1)

    def table(self, last_year: int, living: Ids) -> pd.DataFrame:
        """Give a row for each male, with his history, his fate and his calves.

        Histories stop at `last_year`, so a bull shot in the last autumn has no 4 yet.
        """
        ids, years, codes, calves = self._in_order()
        starts = np.flatnonzero(np.diff(ids, prepend=-1))
        lasts = np.flatnonzero(np.diff(ids, append=-1))
        born = years[starts]
        last_code = codes[lasts]
        is_coded = years <= last_year
        digits = (codes[is_coded] + ord("0")).astype("u1").tobytes().decode()
        ends = np.cumsum(is_coded)[lasts].tolist()
        has_sired = (codes == FEW_CALVES) | (codes == MANY_CALVES)
        first = np.minimum.reduceat(np.where(has_sired, years, _NEVER), starts)
        # A bull is shot a year and a half before his 4, and dies half a year before his 5.
        death = np.maximum(years[lasts] - born - np.where(last_code == SHOT, 1.5, 0.5), 0.5)
        is_dead, is_alive = last_code >= SHOT, np.isin(ids[starts], living)
        other_fates = np.where(is_alive, _FATES.index("alive"), _FATES.index("removed"))
        fates = np.where(is_dead, last_code - SHOT, other_fates)
        histories = [digits[start:end] for start, end in zip([0, *ends], ends, strict=False)]
        return pd.DataFrame(
            {
                "id": ids[starts],
                "born": born.astype(np.int32),
                "history": pd.array(histories, "str"),
                "fate": pd.array(_FATES, "str").take(fates),
                "age_at_death": np.where(is_dead, death, np.nan),
                "lifetime_calves": np.maximum.reduceat(calves, starts).astype(np.int32),
                "first_sired_at": pd.arrays.IntegerArray(
                    (first - born).astype("i4"), first == _NEVER
                ),
            }
        )


def write_field_files(scenario: Scenario, tables: Tables, folder: Path) -> None:
    """Write each replicate's histories as a MARK file, padded with zeros to the run's length."""
    for lives in tables("lives"):
        for replicate, males in lives.groupby("replicate"):
            pairs = zip(males["born"], males["history"], strict=True)
            padded = (("0" * born + codes).ljust(scenario.years + 1, "0") for born, codes in pairs)
            write_inp(males["id"], padded, folder / f"encounters/replicate-{replicate}.inp")
