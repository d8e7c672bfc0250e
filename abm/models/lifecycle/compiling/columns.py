"""This is how an event or a variable declares a column of the census."""

from enum import IntEnum, auto
from typing import NamedTuple

from abm.models.lifecycle.kernels.records import YEAR_TOTAL


class Topic(IntEnum):
    """A column is about one of these, and the census has them in this order."""

    NUMBERS = auto()
    LABELS = auto()
    BIRTHS = auto()
    SHORTFALL = auto()
    DEATHS = auto()
    BAGS = auto()
    TRANSFERS = auto()
    RULE_QUOTAS = auto()
    PERMITS = auto()
    CHOICES = auto()
    GENETICS = auto()
    MEANS = auto()
    STATES = auto()
    STOCKS = auto()
    LOCI = auto()
    INBREEDING = auto()
    WEATHER = auto()
    SURVEYS = auto()
    OLD_AGE = auto()


class Column(NamedTuple):
    """By default a column is a year total, which a kernel adds to and each census clears."""

    name: str
    topic: Topic
    source: int = YEAR_TOTAL
    """This is one of the sources of a `CensusEntry`."""
    of: str = ""
    """This names what the source reads, if that is not the column's own name."""
    is_blank_at_start: bool = False
    has_fractions: bool = False
    """This says that a survey's result is not a whole number, as a ratio is not."""


SHORTFALL_COLUMN = Column("shortfall", Topic.SHORTFALL)
"""All the events that may find too few animals add to this one column."""
