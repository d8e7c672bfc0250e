"""A formula is compiled into instructions, each of which works on a whole batch of values.

An instruction reads up to three places, and writes another. Most places are rows of
`Work.registers`, but a state is read where it lies, and a result is written where it is wanted.
"""

from typing import NamedTuple

from abm.models.lifecycle.kernels.records import NONE, Span

BATCH = 512
"""So many animals go through a formula together, so that its registers stay in the cache."""

# These operations load values. `row` says from where. `BY_ANIMAL` needs no instruction, and
# `STATE` needs one only for a mother's.
NUMBER, LISTED, BY_CELL, CONDITION, SUM, THIS_YEAR, REAL, STATE, TRUE_AGE, BY_ANIMAL = range(10)

# These operations are arithmetic.
ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, LESS, AT_MOST, EQUAL, LEAST, MOST = range(10, 20)
EXP, LOG, SQRT, ABS, LOGISTIC, WHERE = range(20, 26)
MULTIPLY_ADD = 26
"""This rounds twice, just as the two operations would."""
DEVIATE = 27
"""This makes a normal draw from a mean, an sd and a standard score."""

# These operations draw, and `row` is their process. `NORMAL` gives standard scores.
UNIFORM, NORMAL, GAMMA, POISSON, BINOMIAL = range(30, 35)

CHECK = 40
"""This stops the run at a value that is out of bounds. Its `row` is a place in `Program.lists`.

There lie the lowest and highest values allowed, and then for each cell or range the number of the
formula that covers it, which counts from 1, or else 0.
"""

# These operations store values. `row` says where. `TO_ANIMALS` needs no instruction.
TO_CELLS, TO_ANIMALS, TO_CONDITION, TO_SUM, TO_REAL, TO_STATE, SHIFT_CELL = range(50, 57)

# A place is in `Work.registers`, `Herd.states` or `Work.by_animal`, or is a number.
REGISTERS, STATES, RESULTS, ONE_NUMBER = range(4)

# A stage works through one of these. `EARLIER` are the animals that precede the newcomers.
EACH_CELL, EACH_RANGE, EACH_ANIMAL, NEWCOMERS, EARLIER = range(5)


class Place(NamedTuple):
    """A batch of values lies in a row of an array. Arithmetic may also read one number."""

    array: int = REGISTERS
    row: int = 0
    number: float = 0.0


class Instruction(NamedTuple):
    """One operation is carried out on a batch."""

    operation: int
    target: Place = Place()
    first: Place = Place()
    second: Place = Place()
    third: Place = Place()
    row: int = NONE
    is_mothers: bool = False
    """This says that a newborn loads the value that its mother has."""


class Stage(NamedTuple):
    """Some instructions are carried out for all cells, ranges or animals, a batch at a time."""

    instructions: Span
    over: int
    ranges: int
    """This row of `codes` gives the range that each cell stands on."""
    sum: int = NONE
    """This row of `Work.sums` is what it fills."""
