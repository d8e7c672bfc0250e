"""This module defines the yearly weather covariates of Ruprecht et al. 2020, Table 1."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

from abm.errors import InputError


class Covariate(NamedTuple):
    """This says how a covariate is made from a station's record."""

    months: tuple[int, ...]
    lag: int
    """This many calendar years lie between the weather and the January count that it shows in."""
    daily: str
    monthly: str
    """`daily` and `monthly` name NOAA's columns in GHCN-Daily and in GSOM."""
    most: float


COVARIATES = {
    "snow_days": Covariate((2, 3), 2, "snwd", "dsnd", 60),
    "summer_rain": Covariate((7, 8), 2, "prcp", "prcp", math.inf),
    "snow_depth": Covariate((1, 2, 3), 1, "snwd", "emsd", math.inf),
    "warm_winter_days": Covariate((1, 2, 3), 1, "tmax", "dx32", 91),
    "hot_summer_days": Covariate((6, 7, 8), 1, "tmax", "dx90", 92),
}
ROLES = ("date", "year", "month", "day", "station", "prcp", "snwd", "tmax", *COVARIATES)
"""A user may name the column for each of these in a file of weather."""


def check_months(months: Sequence[int]) -> None:
    """Refuse months that are not in the order of time, within twelve months."""
    if not months or any(month not in range(1, 13) for month in months):
        raise InputError(f"months are numbers from 1 to 12, such as 12, 1, 2, 3, not {months}")
    span = sum((later - month) % 12 or 12 for month, later in itertools.pairwise(months))
    is_split_winter = (months[0], months[-1]) == (1, 12) and len(months) < 12
    if span >= 12 or is_split_winter:
        raise InputError(
            f"give the months once each and in the order of time, such as 12, 1, 2, 3, not {months}"
        )
