"""What the kernels are given: a scenario as arrays, the animals, and room to work in.

A cell is one age, sex and tactic, numbered (age * sexes + sex) * tactics + tactic. The oldest cell
holds every later age too. Whatever a scenario's tables say is kept as one value for each cell.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.engine.arrays import Counts, Floats, Rows

# The kinds of step.
WEATHER, RENEW, AGEING, CHOICE, MOVE, RUT, BIRTHS, SURVIVAL, THINNING = range(9)
RELEASE, ENDOW, REDRAW, REMEMBER, CENSUS, SURVEY, BEFORE_HUNT = range(9, 16)
# Links, rules of choice, and kinds of memory.
LOGIT, CAPPED_LOG, LOG, PLAIN, LOG_WEIGHT = range(5)
"""Weights are relative, so `LOG_WEIGHT` leaves them as logarithms, which cannot overflow."""
THRESHOLD, MARKOV, IDEAL_FREE = range(3)
WAS, MOTHERS, LAST_DENSITY, LAST_YOUNG = range(4)
# The kinds of survey, the rows of `Herd.seen`, and the groups that a sex ratio is made from.
COUNT, SAMPLE, BAG = range(3)
THIS_YEAR, LATEST, ERROR = range(3)
FEMALES, MALES, RECRUITS, OTHERS = range(4)
# The rows of `Herd.whole`.
ID, CELL, AGE, SEX, TACTIC, MOTHER, FATHER, MATE, ORIGIN = range(9)
SLOT, MATES_SLOT, DAMS_SLOT, SIRES_SLOT, LUCK = range(9, 14)
# The entries of `Herd.books`.
SIZE, LAST_ID, FIRST_NEW, ROWS_NEEDED, SLOTS_NEEDED, YEAR, STEP, LUCKY = range(8)
# The rows of `Herd.ledger`, for each season.
AT_RISK, DEAD, BREEDERS, YOUNG, COUNTED = range(5)
# The first rows of `Program.codes`, of `Herd.conditions` and of `Herd.tallies`.
AGE_OF, SEX_OF, TACTIC_OF, CLASS_OF, OLDER, LIKE, PLACES = range(7)
ONE, DENSITY, ADVANTAGE = range(3)
BORN, TOO_OLD, SHORTFALL = range(3)
NONE = -1


def _record(whole: str, real: str = "") -> np.dtype[Any]:
    fields = [(name, "i8") for name in whole.split()] + [(name, "f8") for name in real.split()]
    return np.dtype(fields)


STEPS = _record("kind season first end")
"""A step carries out the events from `first` up to `end`."""
EVENTS = _record(
    "process place link rate base noise centre spread first own end ties tally rule outcomes "
    "groups quotas group_count among choices cuts advantage follow choosing choosers "
    "males young litter poisson mating could_breed ceiling "
    "years year_count seen columns every sample quota_tally sexes "
    "sampled sampled_columns groups_seen byte is_varied order group_tallies migrates",
    "detection error memory scale threshold proportion most ratio success success_spread",
)
"""`rate`, `base`, `centre`, `spread`, `choosing`, `males` and `litter` are rows of `tables`.
`place`, `outcomes`, `groups`, `follow`, `choosers`, `young` and `could_breed` are rows of `codes`.
`quotas`, `among` and `cuts` are places in `lists`. The terms from `first` to `own` are alike
within a cell, and those from there to `end` are not.

A survey's `columns` have their weights from the table `rate` on, and their results from `seen` on.
A control rule sums those `columns` from `seen`, and takes the sex ratio from those at `sampled`.
`years`, and the groups of the quotas (`sexes`) and of those columns (`groups_seen`), are in
`lists`. `success` is a logit. `byte` is the event's own in an animal's luck. `is_varied` says that
some cell has several `outcomes`.

A release fills the cells in the `order` of that row of `codes`. A hunt's `group_tallies`, in
`lists`, are the tallies of each group's permits and bag. A choice's row `migrates` marks the cells
of migrants, and its `tally` and the next count its choosers and those that chose to migrate."""
TERMS = _record("table usual first second own other")
"""A coefficient by cell, times two rows of `conditions`, times up to two rows of `real`. `usual`
is the coefficient times a typical animal's values of the last two."""
TRAITS = _record("value genetic permanent mates process word", "mean permanent_sd yearly_sd")
"""The first four are rows of `real`, whose last row, `NONE`, is all zeros. `word` is the row of
`whole` that gives its yearly effect."""
CLIMATES = _record("process", "mean sd memory trend cut")
"""With a `cut`, the variable is 1 when its normal score is above that."""
OPTIONS = _record(
    "sexes tactics classes weathers parents ages origins fathers early most_mates assorted "
    "inbreeding with_young orphan new_young luck_calls sex_byte young_express homogeneous",
    "assortment",
)
"""`fathers` says whether anything depends on who they are. `early` says that mates are chosen at
the rut, and not only once the mothers are known. `young_express` says that the yearly effects of
the young may be read before the next are drawn."""


class Program(NamedTuple):
    """One set of parameters."""

    options: Any
    events: Any
    terms: Any
    tables: Floats
    codes: NDArray[np.int32]
    lists: Floats
    capacities: Floats
    counters: Counts
    """For each season and count: its row of `conditions`, and the tables `of` and `per`."""
    traits: Any
    genetics: Floats
    """Turns independent normal draws into founders' breeding values."""
    memories: Counts
    """Each one's kind, its row of `real`, and its tactic."""
    climates: Any
    mixing: Floats
    """Turns independent draws into the weather's scores: the first year's, and later ones."""
    record: Floats
    """By year, the first weather variables, which are those that come from files."""
    feeds: Counts
    """A row of `conditions`, with the weather variable and the lag that fill it."""


class Herd(NamedTuple):
    """All that changes during a run."""

    whole: NDArray[np.uint32]
    real: NDArray[np.float32]
    """Those two have a column for each animal, and spare ones."""
    kept_whole: Counts
    kept_real: Counts
    """The rows that must move with an animal."""
    books: Counts
    counts: Counts
    tallies: Counts
    ledger: Counts
    conditions: Floats
    """The variables that the animals on a range share, by variable and range."""
    sky: Floats
    """For each weather variable: its score, its summed trend, and its values from now backwards."""
    seen: Floats
    """The surveys' columns. Those of this year are NaN where there was no survey. Errors are
    standard normal scores."""
    kinship: NDArray[np.float32]
    """Coancestry, by the animals' slots."""


class Work(NamedTuple):
    """Scratch."""

    rows: Rows
    targets: Rows
    draws: Floats
    values: Floats
    """Rates, by cell or by animal."""
    every: Rows
    """0, 1, 2 and so on, where any rate is by animal."""
    cells: Floats
    ranges: Floats
