"""These are the arrays that every kernel is given: the scenario, the herd, and room to work in.

A cell is one age, sex, set of labels and tactic, and the cells are numbered in that order. The
oldest cell holds every later age too. Whatever a scenario's tables say is kept as one value for
each cell.
"""

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm.engine.arrays import Counts, Floats, Rows
from abm.engine.records import ArrayOf
from abm.models.lifecycle.kernels.instructions import Instruction, Stage
from abm.models.lifecycle.kernels.records import (
    CensusEntry,
    Climate,
    Counter,
    Feed,
    Foreseen,
    Options,
    Rate,
    Term,
    TraitRecord,
)

Codes = NDArray[np.int32]
Records = NDArray[Any]
Sightings = NDArray[np.uint32]

# These are the rows of `Herd.whole`. From `FIRST_BITS` on come the draw bits, and then alleles.
ID, CELL, AGE, SEX, TACTIC, MOTHER, FATHER, MATE, ORIGIN = range(9)
SLOT, MATES_SLOT, DAMS_SLOT, SIRES_SLOT, FIRST_BITS = range(9, 14)

# These are the entries of `Herd.cursor`.
SIZE, LAST_ID, FIRST_NEW, ROWS_NEEDED, SLOTS_NEEDED, YEAR, CALL, ROWS_WITH_BITS = range(8)
CENSUS_ROW, FAULT, FAULT_AT, FAULT_OVER, SIGHTINGS, SIGHTINGS_NEEDED = range(8, 14)
CURSOR_SIZE = 14

# These are the rows of `Herd.totals_by_cell`, for each season.
AT_RISK, DEAD, BREEDERS, YOUNG, COUNTED = range(5)

# These are the first entries of `Herd.year_totals`.
BORN, TOO_OLD, SHORTFALL, FOUNDED = range(4)

# These are the first rows of `Herd.conditions`. The first is always 1.
ONE, DENSITY, ADVANTAGE = range(3)

# These are the first columns of `Herd.weather`. Earlier years' values follow the last of them.
SCORE, SUMMED_TREND, PRESENT = range(3)

# These are the rows of `Herd.survey_results`.
THIS_YEAR, LATEST, ERROR = range(3)

# These are the columns of `Herd.sightings`. The call tells a year's surveys apart.
SEEN_YEAR, SEEN_CALL, SEEN_ID, SEEN_MOTHER, SEEN_FATHER, SEEN_AGE, SEEN_CELL = range(7)
SIGHTING_SIZE = 7

# These are the first rows of `Program.codes`. Each gives a whole number for each cell.
AGE_OF, SEX_OF, TACTIC_OF, CLASS_OF, SEX_AND_CLASS_OF, LABELS_OF = range(6)
OLDER = 6
"""This gives the cell that is a year older, or `NONE` at the greatest age."""
LIKE = 7
"""This gives the first cell that must have the same rates, since it is of the same class."""
RANGES = 8
"""From this row on, there is one for each season, which gives the range."""


class Program(NamedTuple):
    """This is one set of a scenario's parameters, which a run does not change."""

    options: Annotated[Records, ArrayOf(Options)]
    """This has one entry."""
    tables: Annotated[Floats, ArrayOf(np.float64, 2)]
    """Each row has a number for each cell."""
    codes: Annotated[Codes, ArrayOf(np.int32, 2)]
    """Each row has a whole number for each cell."""
    lists: Annotated[Floats, ArrayOf(np.float64)]
    """Short lists of numbers lie here end to end."""
    terms: Annotated[Records, ArrayOf(Term)]
    rates: Annotated[Records, ArrayOf(Rate)]
    """These are for the steps that have any number of rates."""
    foreseen: Annotated[Records, ArrayOf(Foreseen)]
    capacities: Annotated[Floats, ArrayOf(np.float64)]
    counters: Annotated[Records, ArrayOf(Counter, 2)]
    """Each season has a row."""
    stages: Annotated[Records, ArrayOf(Stage)]
    instructions: Annotated[Records, ArrayOf(Instruction)]
    traits: Annotated[Records, ArrayOf(TraitRecord)]
    """The heritable ones come first."""
    genetics: Annotated[Floats, ArrayOf(np.float64, 2)]
    """This turns independent normal draws into founders' breeding values."""
    climates: Annotated[Records, ArrayOf(Climate)]
    mixing: Annotated[Floats, ArrayOf(np.float64, 3)]
    """This turns independent draws into the weather's scores, in the first and in later years."""
    on_record: Annotated[Floats, ArrayOf(np.float64, 2)]
    """The first series of weather come from files, and this has their values by year."""
    feeds: Annotated[Records, ArrayOf(Feed)]
    census_entries: Annotated[Records, ArrayOf(CensusEntry)]


class Herd(NamedTuple):
    """This is all that changes during a run."""

    whole: Annotated[NDArray[np.uint32], ArrayOf(np.uint32, 2)]
    real: Annotated[NDArray[np.float32], ArrayOf(np.float32, 2)]
    states: Annotated[Floats, ArrayOf(np.float64, 2)]
    """Those three have a column for each animal, and spare ones. `states` has `LANES` more."""
    kept_whole: Annotated[Counts, ArrayOf(np.int64)]
    kept_real: Annotated[Counts, ArrayOf(np.int64)]
    """Those list the rows that must move with an animal."""
    cursor: Annotated[Counts, ArrayOf(np.int64)]
    """This says how far the run has come, how many animals there are, and what room is needed."""
    counts: Annotated[Counts, ArrayOf(np.int64)]
    """This has the number of animals in each cell."""
    year_totals: Annotated[Counts, ArrayOf(np.int64)]
    """These count the births, deaths and so on since the last census."""
    totals_by_cell: Annotated[Counts, ArrayOf(np.int64, 3)]
    """These are sums over the whole run, by season and cell, which give the realised rates."""
    conditions: Annotated[Floats, ArrayOf(np.float64, 2)]
    """This has the variables that the animals on a range share, by variable and range."""
    weather: Annotated[Floats, ArrayOf(np.float64, 2)]
    """Each series of weather has a row."""
    survey_results: Annotated[Floats, ArrayOf(np.float64, 2)]
    """This year's are NaN where there was no survey. The errors are standard normal scores."""
    kinship: Annotated[NDArray[np.float32], ArrayOf(np.float32, 2)]
    """This is the coancestry, by the animals' slots."""
    census: Annotated[Floats, ArrayOf(np.float64, 2)]
    """Each year that is to be lived has a row to fill."""
    sightings: Annotated[Sightings, ArrayOf(np.uint32, 2)]
    """Each marking or sighting fills a row. Python takes them whenever the loop has finished."""


class Work(NamedTuple):
    """These arrays are scratch, which any step may overwrite."""

    rows: Annotated[Rows, ArrayOf(np.uint32)]
    """This lists the animals that an event has picked."""
    targets: Annotated[Rows, ArrayOf(np.uint32)]
    """This has room for a second whole number for each animal."""
    draws: Annotated[Floats, ArrayOf(np.float64)]
    """This has a draw for each animal that is listed in `rows`."""
    values: Annotated[Floats, ArrayOf(np.float64, 2)]
    """Each of its rows, which are at least three, can hold rates by cell or by animal."""
    every_row: Annotated[Rows, ArrayOf(np.uint32)]
    """This is 0, 1, 2 and so on, if any rate is by animal."""
    cells: Annotated[Floats, ArrayOf(np.float64)]
    """This has room for a number for each cell."""
    ranges: Annotated[Floats, ArrayOf(np.float64, 2)]
    """This has room for two numbers for each range."""
    registers: Annotated[Floats, ArrayOf(np.float64, 2)]
    """Each row has a batch of the values within a formula."""
    by_animal: Annotated[Floats, ArrayOf(np.float64, 2)]
    by_cell: Annotated[Floats, ArrayOf(np.float64, 2)]
    """Those two keep what formulas have given, until the end of the step that they are for.

    The rows of `by_animal` are of whole `LANES`.
    """
    sums: Annotated[Floats, ArrayOf(np.float64, 2)]
    """Each row has a formula's `sum` on each range."""
