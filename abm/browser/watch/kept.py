"""Keep a setting for comparison, and simulate it for the same years as the run in hand."""

from typing import Any, NamedTuple

import pandas as pd

from abm.errors import PartmigError
from abm.models.core.model import Model, checked_step
from abm.models.core.user_code import explained, users_line
from abm.scenario.base import Scenario
from abm.scenario.checking import dotted

_NOT_COMPARED = "schedule", "sources", "about", "replicates"


class Kept:
    """A kept setting has the seed that it had, so that the two runs share their weather."""

    def __init__(self, name: str, model: Model[Any]) -> None:
        self.name = name
        self.scenario = model.settings
        self._model = model
        self.failure = ""

    def census(self, year: int) -> pd.DataFrame:
        """Give the census up to this year, or as far as the model can go."""
        while not self.failure and self._model.year < min(year, self.scenario.years):
            try:
                checked_step(self._model)
            except Exception as error:
                if not (isinstance(error, PartmigError) or users_line(error)):
                    raise
                self.failure = f"The kept setting cannot go on: {explained(error)}"
        return pd.DataFrame(self._model.census[: year + 1])

    def release(self) -> None:
        """Free the model's memory, once it is no longer compared."""
        self._model.release_memory()


class Difference(NamedTuple):
    """From this year on, a key has these two values, until its next difference."""

    key: str
    year: int
    ours: Any
    theirs: Any


def differences(now: Scenario, kept: Scenario) -> list[Difference]:
    """List each time that a key comes to differ, differs anew, or comes to agree again.

    A ramp counts in the year in which it ends.
    """
    ends = {last for each in (now, kept) for _, last in each.spans_of_changes()}
    found: list[Difference] = []
    latest: dict[str, tuple[Any, Any]] = {}
    for year in sorted({0, *ends}):
        ours, theirs = (
            dotted(each.at(year).settings() | dict.fromkeys(_NOT_COMPARED)) for each in (now, kept)
        )
        for key in ours | theirs:
            pair = ours.get(key), theirs.get(key)
            before = latest.get(key, (None, None))
            if pair != before and (pair[0] != pair[1] or before[0] != before[1]):
                found.append(Difference(key, year, *pair))
            latest[key] = pair
    return found
