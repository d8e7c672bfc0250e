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
"""Replicates before the first look: a spread that is small by luck would stop the study early."""


@dataclass(frozen=True)
class Precision:
    """The half-width of the 95% interval, to be reached at every point."""

    outcome: str
    within: float
    relative: bool

    @classmethod
    def parse(cls, text: str) -> Self:
        """From "total=50" or "total=1%"."""
        name, _, amount = (part.strip() for part in str(text).partition("="))
        within = parse_value(amount.removesuffix("%"))
        if not name or type(within) not in (int, float) or not 0 < within < math.inf:
            raise InputError(f"precision is OUTCOME=HALF_WIDTH, such as total=1%, not {text!r}")
        return cls(name, within / 100 if amount.endswith("%") else within, amount.endswith("%"))

    def shortfall(self, outcomes: pd.DataFrame) -> float:
        """The widest interval, in units of the width wanted."""
        table = estimate(outcomes, known_outcome(self.outcome, outcome_names(outcomes)))
        reach = (table["high"] - table["low"]) / 2
        ratios = reach / (self.within * (table["mean"].abs() if self.relative else 1))
        return float(np.max(ratios.where(reach != 0, 0).fillna(np.inf)))

    def next_size(self, outcomes: pd.DataFrame, replicates: int, most: int) -> int:
        """As many as seem needed, up to four times as many. It depends on the results alone."""
        if (ratio := self.shortfall(outcomes)) <= 1:
            return replicates
        return min(math.ceil(replicates * min(1.1 * ratio**2, 4)), most)


def known_outcome(name: str, known: list[str]) -> str:
    """The name, if there is such an outcome."""
    if name not in known:
        near = f"did you mean {meant}? " if (meant := nearest(name, known)) else ""
        raise InputError(f"there is no outcome {name!r}; {near}There are {', '.join(known)}")
    return name
