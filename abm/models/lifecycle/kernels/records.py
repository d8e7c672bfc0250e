"""These are the records that several kernels share.

A record holds numbers, and places in the arrays of `layout.Program` and `layout.Herd`.
"""

import math
from typing import NamedTuple

NONE = -1
"""This stands in place of a row or a group that does not exist."""

LOCI_IN_A_WORD = 32
REPLICATES_IN_DETAIL = 20
"""Of so many replicates, a run keeps the realised rates, and the states by age class and tactic."""

# These are the links of a rate.
LOGIT, CAPPED_LOG, LOG, PLAIN, LOG_WEIGHT = range(5)
"""Weights are relative, so `LOG_WEIGHT` leaves them as logarithms, which cannot overflow."""


class Span(NamedTuple):
    """A span is the entries of an array from `start` up to, but not including, `stop`."""

    start: int
    stop: int


EMPTY = Span(0, 0)


class Result(NamedTuple):
    """A formula leaves its values in a row of `Work.by_animal` or of `Work.by_cell`."""

    row: int
    is_by_animal: bool
    is_state: bool = False
    """A formula that is just a state is read from that row of `Herd.states`."""


NO_RESULT = Result(NONE, is_by_animal=False)


class Rate(NamedTuple):
    """A regression gives each animal a chance, a mean, a score or a weight."""

    process: int
    """This names the event's own stream of draws."""
    byte: int
    """This is the event's own byte of each animal's draw bits, or `NONE`."""
    ranges: int
    """This row of `codes` gives the range that each cell stands on."""
    link: int
    stated: int
    """This row of `tables` has the rate before any effect."""
    linked: int
    """This row has the same on the link's scale."""
    noise: int = NONE
    """If the rate varies between years, this row of `conditions` has the year's normal score."""
    centre: int = NONE
    spread: int = NONE
    """Those two rows of `tables` turn that score into the year's rate, on the link's scale."""
    shared_terms: Span = EMPTY
    """These `terms` are alike for all the animals of a cell."""
    own_terms: Span = EMPTY
    """These follow them, and differ from animal to animal."""
    needs_ties: bool = False
    """This says that a term reads `with_young` or `orphan`."""
    formula: Result = NO_RESULT
    """If a formula gives the whole rate, there are no terms, and `stated` is a typical animal's."""
    is_of_escaping: bool = False
    """This says that the rate is the chance of not being hit, as a rate of survival is."""


NO_RATE = Rate(NONE, NONE, NONE, NONE, NONE, NONE)


class Term(NamedTuple):
    """A coefficient by cell multiplies two rows of `conditions`, and up to two rows of `real`."""

    coefficient: int
    typical: int
    """This row of `tables` is the coefficient times a typical animal's own values."""
    first_shared: int
    second_shared: int
    first_own: int = NONE
    second_own: int = NONE


class Quotas(NamedTuple):
    """The cells are put into groups, and each group has a number of animals."""

    groups: int
    """This row of `codes` gives each cell's group, or `NONE`."""
    numbers: Span
    """These entries of `lists` have the number for each group."""
    rank: Result = NO_RESULT
    """If there is a rank, the highest fill each group's number."""


NO_QUOTAS = Quotas(NONE, EMPTY)


class Outcomes(NamedTuple):
    """Each cell has its own chances of some outcomes, such as the sizes of a litter.

    In `lists`, each outcome follows the running sum of the chances up to and including it.
    """

    starts: int
    stops: int
    """Those two rows of `codes` say where each cell's entries lie in `lists`."""
    is_varied: bool
    """This says that some cell has more than one outcome."""


NO_OUTCOMES = Outcomes(NONE, NONE, is_varied=False)


class Young(NamedTuple):
    """This says what young a mother of each cell has."""

    is_poisson: bool
    mean_litter: int
    male_share: int
    """Those two are rows of `tables`."""
    daughters: int
    """This row of `codes` gives the cell that her daughters are born into."""


class Choosers(NamedTuple):
    """This says who makes a choice, among which tactics, and when."""

    cells: int
    """This row of `codes` is 1 for the cells that choose."""
    tactics: Span
    """These entries of `lists` are the tactics to choose among."""
    next_foreseen: int
    """This is the first entry of `foreseen` that comes after the choice."""


FEMALES, MALES, RECRUITS, OTHERS = range(4)
"""A sex ratio is made from these groups. Recruits are young that will be of age at the hunt."""

# These are the kinds of change that choosers can foresee.
AGEING, MOVING, BREEDING, SURVIVING, TAKEN_BY_CHANCE, TAKEN_BY_QUOTA, CAPPED = range(7)


class Foreseen(NamedTuple):
    """This is one change in the expected numbers by cell, as `foresight.py` follows it."""

    kind: int
    season: int
    rate: Rate = NO_RATE
    quotas: Quotas = NO_QUOTAS
    success: float = math.inf
    """This is the logit of the share of a quota that is filled."""
    young: Young = Young(is_poisson=False, mean_litter=NONE, male_share=NONE, daughters=NONE)


class TraitRecord(NamedTuple):
    """A trait is the sum of its mean, a breeding value, a permanent effect and a yearly effect."""

    value: int
    genetic: int
    permanent: int
    mates_genetic: int
    """Those four are rows of `real`. Its last row, which `NONE` gives, is all zeros."""
    process: int
    word: int
    """This row of `whole` has the draw bits of its yearly effect."""
    mean: float
    permanent_sd: float
    yearly_sd: float


class Climate(NamedTuple):
    """This says how one series of weather is drawn."""

    process: int
    mean: float = 0.0
    sd: float = 1.0
    autocorrelation: float = 0.0
    """This is of the normal scores that lie behind the series."""
    trend: float = 0.0
    cut: float = math.nan
    """If this is a number, the weather is 1 when its score is above it, and otherwise 0."""
    latest: float = math.nan
    """If this is a number, it is the score of the year before the run."""


class Feed(NamedTuple):
    """A row of `conditions` is filled from a series of weather, as it was `lag` years ago."""

    condition: int
    series: int
    lag: int


class Counter(NamedTuple):
    """A row of `conditions` is a weighted count of the animals on each range, in one season."""

    condition: int
    weights: int
    divisor: int
    """Those two are rows of `tables`. If the divisor is `NONE`, it is the range's capacity."""


# These are the sources of a census column.
ANIMALS, ANIMALS_BY_CODE, YEAR_TOTAL, GENETIC_MOMENTS, MEAN, CONDITION, SURVEY_RESULT = range(7)
SUMMARY = 7
"""A kernel of `summaries.py` fills such a column."""


class CensusEntry(NamedTuple):
    """One source fills the census from the column at `place`."""

    source: int
    of: int
    """This is the row, total, trait or survey column that the source reads."""
    place: int


class Options(NamedTuple):
    """These facts hold for all the steps of a year."""

    sexes: int
    tactics: int
    to_males: int
    """A male's cell is so much higher than that of a female who is otherwise the same."""
    keeps_ages: bool
    keeps_parents: bool
    needs_fathers: bool
    """This says that something depends on who the fathers are."""
    mates_early: bool
    """This says that mates are chosen at the rut, and not only once the mothers are known."""
    inbreeding: int
    with_young: int
    orphan: int
    """Those three are rows of `real`, or `NONE`."""
    bit_calls: int
    """So many calls of the generator give an animal its draw bits for a year."""
    reads_traits_of_young: bool
    """This says that a newcomer's yearly effects may be read before the next are drawn."""
    alleles: Span
    """These rows of `whole` hold an animal's alleles. As many more then hold a female's mate's."""


class Linked(NamedTuple):
    """This holds the addresses of a step's kernel and of its record."""

    kernel: int
    record: int


JUST_BORN = -1.0
"""An animal has this in place of its column of a collar survey, until it is given one."""
