"""Weather is a variable of the whole world, and the kernel `weather.py` draws it each year."""

import math
import zlib
from dataclasses import dataclass
from statistics import NormalDist
from typing import Annotated, Self

from pydantic import BeforeValidator, model_validator

from abm.models.lifecycle.compiling.builder import Builder, Moment
from abm.models.lifecycle.compiling.columns import Column, Topic
from abm.models.lifecycle.kernels.records import CONDITION, Climate, Feed
from abm.models.lifecycle.tables.fields import ASSUMED, LARGEST, File
from abm.models.lifecycle.variables.base import Owner, Source, Variable
from abm.models.lifecycle.variables.scores import correlation_of_scores
from abm.scenario.parameter import Section, Whole, chance, number, parameter
from abm.scenario.table_keys import (
    TABLE_KEYS,
    Label,
    Labels,
    as_list,
    headers_key,
    missing_key,
    sheet_key,
)

LONGEST_LAG = 50
ABOUT_THE_FILE = ("column", "months", *TABLE_KEYS)
_GOES_WITH = {"file": ABOUT_THE_FILE, "chance": ("autocorrelation",)}
"""Each of these sources allows only these other keys."""


class Weather(Section, Source):
    """This variable has one value a year for all animals."""

    mean: float | None = number(
        None, "Its mean in the first year. If absent, 0.", -LARGEST, LARGEST, ASSUMED
    )
    sd: float | None = number(None, "Its standard deviation between years.", 0, LARGEST, ASSUMED)
    autocorrelation: float = number(0.0, "Its correlation with the year before.", -1, 1, ASSUMED)
    trend: float | None = number(None, "The change in its mean a year.", -LARGEST, LARGEST, ASSUMED)
    chance: float | None = chance(None, "It is 1 in this share of years, and otherwise 0.", ASSUMED)
    file: File | None = parameter(
        None, "A table by year, a climate index or a station's file, to read it from."
    )
    column: Label | None = parameter(
        None, "Its column, by header or number. If absent, its own name, or the file's one series."
    )
    months: Annotated[list[Whole], BeforeValidator(as_list)] | None = parameter(
        None, "The months to average. With [12, 1, 2, 3], December counts with the next year."
    )
    sheet: Label | None = sheet_key()
    headers: dict[str, Label] | None = headers_key('year = "Winter"')
    missing: Labels | None = missing_key()

    @model_validator(mode="after")
    def _has_one_source(self) -> Self:
        given = {name for name, value in self if value is not None}
        if not self.autocorrelation:
            given.remove("autocorrelation")
        for source, others in _GOES_WITH.items():
            if source in given and (extra := given - {source, *others}):
                words = f"{min(extra)} cannot be given together with {source}"
                if source == "chance" and "trend" in extra:
                    words += "; to change a chance over time, ramp it in the schedule"
                raise ValueError(words)
        if "file" not in given and (idle := given.intersection(ABOUT_THE_FILE)):
            raise ValueError(f"{min(idle)} needs a file")
        return self

    def declare(self, name: str, lag: int = 0) -> Variable:
        """Declare the variable that is this weather as it was `lag` years ago."""
        own_name = f"{name}_lag{lag}" if lag else name
        is_blank_at_start = bool(self.file) and not lag
        return Variable(
            own_name,
            "weather",
            Owner.WORLD,
            updates={Moment.YEAR_START: self},
            of=name,
            lag=lag,
            columns=(Column(own_name, Topic.WEATHER, CONDITION, own_name, is_blank_at_start),),
        )

    def compile(self, variable: Variable, moment: Moment, builder: Builder) -> None:
        """Add the series, and the feed from it."""
        climate = Climate(
            process=zlib.crc32(variable.of.encode()),
            mean=self.mean or 0.0,
            sd=self.sd or 0.0,
            autocorrelation=self.autocorrelation_of_scores(variable.of),
            trend=self.trend or 0.0,
            cut=self._cut(),
        )
        _add_series(variable, climate, builder)

    def autocorrelation_of_scores(self, name: str) -> float:
        """Give the autocorrelation of the normal scores that lie behind it."""
        key = f"weather.{name}.autocorrelation"
        return correlation_of_scores(key, self.autocorrelation, self.chance, self.chance)

    def _cut(self) -> float:
        if self.chance is None:
            return math.nan
        if self.chance in (0, 1):
            return -math.inf if self.chance else math.inf
        return -NormalDist().inv_cdf(self.chance)


@dataclass(frozen=True)
class Noise(Source):
    """The value is a standard normal score, which may remember that of the year before."""

    autocorrelation: float = 0.0
    latest: float | None = None
    """This is the score of the year before the run, unless that is to be drawn."""

    def compile(self, variable: Variable, moment: Moment, builder: Builder) -> None:
        """Add the series, and the feed from it."""
        climate = Climate(
            process=zlib.crc32(variable.of.encode()),
            autocorrelation=self.autocorrelation,
            latest=math.nan if self.latest is None else self.latest,
        )
        _add_series(variable, climate, builder)


def yearly_noise(key: str, noise: Noise) -> Variable:
    """Declare the variable by which the rate of the event at this key varies between years."""
    return Variable(key, "noise", Owner.WORLD, updates={Moment.YEAR_START: noise}, of=key)


def _add_series(variable: Variable, climate: Climate, builder: Builder) -> None:
    storage = builder.storage
    builder.climates[variable.of] = climate
    feed = Feed(storage.conditions[variable.name], storage.weather[variable.of], variable.lag)
    builder.feeds.append(feed)
