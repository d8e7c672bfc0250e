"""This holds the field data of a calibration, and takes the same data from a simulated census."""

import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.models.core.theory import Prediction
from abm.scenario.base import Scenario
from abm.scenario.weather import WeatherScenario

_CALENDAR = 1000
"""Years from this one up are the calendar's, and lower ones are the run's."""
_MOST_DRAWN_FROM = 10**9 - 1
_FEWEST_FOR_JITTER = 5
"""With fewer counts than this, the spread of their changes is not among the summaries."""


@dataclass(frozen=True)
class Observations:
    """These are the field data to which a calibration is fitted.

    A data set is a row: the counts, then the migrant share, then the nine shares of changes.
    """

    counts: pd.Series
    """These go by year of the run. There may be none."""
    counted: str
    count_cv: float
    share: float | None
    share_sample: int | None
    changes: Any
    """This holds nine numbers of animals, or is `None`."""
    prediction: Prediction[Any]
    """It names the census columns of the share and of the changes."""
    year_zero: int = 0
    """This is the calendar year of year 0, if the counts had a calendar."""

    def __post_init__(self) -> None:
        if self.counts.empty and self.share is None and self.changes is None:
            raise InputError(
                "give something observed: counts, a migrant share or a table of changes"
            )
        if not 0 <= self.count_cv <= 2:
            raise InputError(f"count_cv must be from 0 to 2, not {self.count_cv}")
        for name, values in (("counts", self.counts), ("changes", self.changes)):
            if values is not None and not (np.isfinite(values) & (values >= 0)).all():
                raise InputError(f"{name} must be numbers from 0 up")
        if self.changes is not None and (self.changes.size != 9 or self.changes.sum() < 1):
            raise InputError("changes must be a 3 x 3 table of animals")

    @property
    def names(self) -> list[str]:
        """Give the names of a data set's entries."""
        names = [f"{self.counted}, year {year}" for year in self.counts.index]
        if self.share is not None:
            names.append("migrant_share")
        if self.changes is not None:
            names += self.prediction.changes
        return names

    @property
    def observed(self) -> Any:
        """Give the real data set."""
        share = [] if self.share is None else [self.share]
        changes = [] if self.changes is None else self.changes / self.changes.sum()
        return np.concatenate([self.counts, share, changes])

    def check(self, census: dict[str, Any], model: str) -> None:
        """Refuse data that this model's census cannot give."""
        if len(self.counts) and not isinstance(census.get(self.counted), int | float | np.number):
            raise InputError(
                f"the census has no number {self.counted!r}: it has {', '.join(census)}"
            )
        shares = self.prediction.migrants + self.prediction.residents
        if self.share is not None and not census.keys() >= {*shares}:
            raise InputError(
                f"the model {model} has no migrants: its census lacks {' or '.join(shares)}"
            )
        if self.changes is not None and not self.prediction.changes:
            raise InputError(f"the census of the model {model} has no table of changes")

    def simulated(self, census: Any, rng: np.random.Generator) -> Any:
        """Give a data set from one replicate's census, with errors of counting and sampling."""
        parts = [np.empty(0)]
        if len(self.counts):
            spread = math.sqrt(math.log1p(self.count_cv**2))
            errors = rng.lognormal(-(spread**2) / 2, spread, len(self.counts))
            parts.append(census[self.counted][0, self.counts.index] * errors)
        if self.share is not None:
            groups = self.prediction.migrants, self.prediction.residents
            numbers = [sum(census[name][0, -1] for name in names) for names in groups]
            parts.append(_sampled(numbers, self.share_sample, rng)[:1])
        if self.changes is not None:
            animals = [census[name][0, -1] for name in self.prediction.changes]
            parts.append(_sampled(animals, round(self.changes.sum()), rng))
        return np.concatenate(parts)

    def summaries(self, data: Any) -> Any:
        """Give the summaries of each row of `data`, on scales where the noise is about even.

        Counts add their jitter, which is the spread of their first and second differences.
        """
        logs = np.arcsinh(data[:, : len(self.counts)])
        parts = [logs, np.arcsin(np.sqrt(data[:, len(self.counts) :]))]
        if len(self.counts) >= _FEWEST_FOR_JITTER:
            for order in (1, 2):
                parts.append(np.log(np.diff(logs, order).std(axis=1, keepdims=True) + 1e-4))
        return np.hstack(parts)


def year_zero(counts: pd.Series, scenario: Scenario, first_year: int | None) -> int:
    """Give year 0 of the run in the counts' own years.

    It is `first_year`, or else the start of the scenario's calendar, or else the first count's
    year.
    """
    if counts.empty:
        return 0
    if counts.index.dtype.kind not in "iu" or not counts.index.is_unique:
        raise InputError("counts must go by year, each year once")
    if first_year is None and counts.index.min() >= _CALENDAR:
        first_year = int(counts.index.min())
        if isinstance(scenario, WeatherScenario) and (
            scenario.weather.file or scenario.weather.first_year
        ):
            first_year = scenario.first_year()
    if counts.index.min() < (first_year or 0):
        raise InputError(f"the count of {counts.index.min()} is before year 0, {first_year or 0}")
    return first_year or 0


def parse_share(given: float | str | None) -> tuple[float | None, int | None]:
    """Read a share and its sample size from "48/120", or only a share from 0.4."""
    if given is None:
        return None, None
    if (found := re.fullmatch(r"\s*(\d{1,9})\s*/\s*(\d{1,9})\s*", str(given))) and int(found[2]):
        share, sample = int(found[1]) / int(found[2]), int(found[2])
    else:
        share, sample = float(pd.to_numeric(str(given), errors="coerce")), None
    if not 0 <= share <= 1:
        raise InputError(f"share must be from 0 to 1, or MIGRANTS/ANIMALS, not {given!r}")
    return share, sample


def _sampled(numbers: list[float], sample: int | None, rng: np.random.Generator) -> Any:
    """Give the shares in a sample of the animals, or among all of them if there are no more."""
    animals = np.array(numbers, np.int64)
    if sample and sample < animals.sum():
        animals //= int(animals.sum()) // _MOST_DRAWN_FROM + 1
        animals = rng.multivariate_hypergeometric(animals, sample)
    return animals / max(animals.sum(), 1)
