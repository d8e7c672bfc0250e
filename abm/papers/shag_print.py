"""This module holds the numbers that Reid et al. 2020 print.

Strategies are in the order resident, late migrant, early migrant.
"""

PAPER = "Reid et al. 2020"
NAMES = "resident", "late migrant", "early migrant"
WINTERS = "2017-18", "2018-19"

BIRDS = 103
TABLE_1A = (
    (("22.4", "21", "24"), ("19.1", "17", "21"), ("3.1", "2", "4")),
    (("2.0", "1", "3"), ("17.3", "14", "20"), ("8.7", "6", "11")),
    (("0.0", "0", "0"), ("4.1", "2", "6"), ("26.3", "24", "29")),
)
CHANGED = "0.36", "0.32", "0.40"
"""`TABLE_1A` and `CHANGED` have 95% intervals, which show the doubt about each bird's class."""

SHARES = (
    (("0.42", 0.05), ("0.26", 0.04), ("0.32", 0.06)),
    (("0.22", 0.04), ("0.39", 0.05), ("0.39", 0.06)),
)
"""Section 3b gives these shares of the strategies by winter, with standard errors."""

BROODS = (2018, "1.1", "1.1"), (2019, "1.0", "1.1")
"""Section 3c gives this mean and SD of the broods in each summer."""

TABLE_S9 = (
    ("0.78 1.01 0.83", "0.66 0.89 0.71", "0.47 0.70 0.52"),
    ("1.22 1.58 1.30", "1.03 1.40 1.11", "0.74 1.10 0.82"),
)
"""Young birds come first and then older ones. The rows are the first winter's strategies."""


def table_s8_terms(year: int, older: int) -> list[list[str]]:
    """List for each strategy the terms of Table S8C that sum to its log success.

    The years are 0 and 1.
    """
    common = ["0.06", "-0.76"] if year else ["0.06"]
    if older:
        common.append("0.45")
    if year:
        return [common, [*common, "-0.25", "0.92"], [*common, "-0.87", "1.06"]]
    return [common, [*common, "-0.25"], [*common, "-0.87"]]
