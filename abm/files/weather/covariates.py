"""This module defines the yearly weather covariates of Ruprecht et al. 2020, Table 1."""

import math
from typing import NamedTuple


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
