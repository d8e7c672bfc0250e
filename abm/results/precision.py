"""Add replicates until an outcome is known well enough."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.files.toml import parse_value
from abm.results.estimates import estimate, outcome_names
from abm.text import nearest

FEWEST = 20
"""This many replicates come first, since a spread that is small by chance would end a study."""
_MARGIN = 1.1
"""A round aims at this many times the replicates that seem to be needed."""
_MOST_GROWTH = 4


@dataclass(frozen=True)
class Precision:
    """A precision is the half-width that an outcome's 95% interval must reach at every point."""

    outcome: str
    within: float
    relative: bool

    @classmethod
    def parse(cls, text: str) -> Self:
        """Read a precision from text such as "total=50" or "total=1%"."""
        name, _, amount = (part.strip() for part in str(text).partition("="))
        within = parse_value(amount.removesuffix("%"))
        if not name or type(within) not in (int, float) or not 0 < within < math.inf:
            raise InputError(f"precision is OUTCOME=HALF_WIDTH, such as total=1%, not {text!r}")
        if amount.endswith("%"):
            return cls(name, within / 100, relative=True)
        return cls(name, within, relative=False)

    def shortfall(self, outcomes: pd.DataFrame) -> float:
        """Give the width of the widest interval, as a multiple of the width that is wanted."""
        table = estimate(outcomes, known_outcome(self.outcome, outcome_names(outcomes)))
        half_width = (table["high"] - table["low"]) / 2
        wanted = self.within * table["mean"].abs() if self.relative else self.within
        ratios = half_width / wanted
        return float(np.max(ratios.where(half_width != 0, 0).fillna(np.inf)))

    def next_size(self, outcomes: pd.DataFrame, replicates: int, most: int) -> int:
        """Give as many replicates as seem needed, up to four times as many as there are now.

        The answer depends on the results alone.
        """
        shortfall = self.shortfall(outcomes)
        if shortfall <= 1:
            return replicates
        growth = min(_MARGIN * shortfall**2, _MOST_GROWTH)
        return min(math.ceil(replicates * growth), most)


def known_outcome(name: str, known: list[str]) -> str:
    """Give the name back if there is such an outcome, and refuse it otherwise."""
    if name not in known:
        meant = nearest(name, known)
        hint = f"did you mean {meant}? " if meant else ""
        raise InputError(f"there is no outcome {name!r}; {hint}There are {', '.join(known)}")
    return name
