"""An expression is a formula whose names have been resolved, for the classes of one season.

Whatever needs only the scenario's numbers is worked out at once, so a formula such as
`"0.5 * fertility"` costs a run nothing.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import IntEnum, auto
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from abm.engine.arrays import Floats
from abm.models.lifecycle.kernels import instructions as op
from abm.models.lifecycle.tables.classes import Mask

_BIGGEST = float(np.finfo(float).max)
_OF_ANIMALS = op.REAL, op.STATE, op.TRUE_AGE, op.BY_ANIMAL


class Varies(IntEnum):
    """An expression is known before the run, or alike within a cell, or each animal's own."""

    NEVER = auto()
    BY_CELL = auto()
    BY_ANIMAL = auto()


class Bounds(NamedTuple):
    """A formula's result must lie between these, and the words say so."""

    low: float
    high: float
    words: str


FINITE = Bounds(-_BIGGEST, _BIGGEST, "a finite number")
CHANCE = Bounds(0.0, 1.0, "a chance from 0 to 1")
MEAN = Bounds(0.0, _BIGGEST, "a finite number from 0 up")


class Check(NamedTuple):
    """The formula at this key stops the run if it is out of bounds for a cell that it covers."""

    key: str
    text: str
    bounds: Bounds
    covered: Mask
    """This goes by cell, or in a stock's formula by range."""
    formulas: tuple["Check", ...] = ()
    """If several formulas are worked out as one, these are their own checks."""


@dataclass(frozen=True, eq=False)
class Expression:
    """This is one of the operations of `kernels/instructions.py`, with its arguments."""

    operation: int
    arguments: tuple["Expression", ...] = ()
    values: Any = None
    """These are the number, or the numbers by cell or by range, that `LISTED` loads.

    For `BY_ANIMAL`, this is the row in which an earlier formula has left its result.
    """
    row: str = ""
    """This names the row that is loaded, or the draws that are made."""
    is_mothers: bool = False
    check: Check | None = None
    shown_as: str = ""
    """A message about a result that is out of bounds gives its value under this name."""

    @cached_property
    def varies(self) -> Varies:
        """Say how often it must be worked out."""
        is_a_draw = op.UNIFORM <= self.operation <= op.BINOMIAL
        if self.is_mothers or is_a_draw or self.operation in _OF_ANIMALS:
            return Varies.BY_ANIMAL
        if self.operation == op.LISTED:
            return Varies.NEVER
        if self.operation == op.SUM:
            return Varies.BY_CELL
        return max([Varies.BY_CELL, *(argument.varies for argument in self.arguments)])

    @property
    def is_fixed(self) -> bool:
        """Say whether its values are known before the run."""
        return self.varies is Varies.NEVER

    @property
    def number(self) -> float | None:
        """Give its value if that is one number for all, which is known before the run."""
        if self.is_fixed and not self.values.ndim:
            return float(self.values)
        return None

    def parts(self, *, within_sums: bool = True) -> Iterator["Expression"]:
        """Give it and all that it is made from, each once."""
        waiting, seen = [self], {self}
        while waiting:
            yield (part := waiting.pop())
            if within_sums or part.operation != op.SUM:
                new = [each for each in dict.fromkeys(part.arguments) if each not in seen]
                seen.update(new)
                waiting += new[::-1]

    def __add__(self, other: "Operand") -> "Expression":
        return apply(op.ADD, self, other)

    def __sub__(self, other: "Operand") -> "Expression":
        return apply(op.SUBTRACT, self, other)

    def __mul__(self, other: "Operand") -> "Expression":
        return apply(op.MULTIPLY, self, other)

    def __truediv__(self, other: "Operand") -> "Expression":
        return apply(op.DIVIDE, self, other)


Operand = Expression | float | Floats | Mask


def _compared(relation: Callable[[Floats, Floats], Any]) -> Callable[[Floats, Floats], Any]:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, relation(a, b))


_AT_ONCE: dict[int, Callable[..., Any]] = {
    op.ADD: np.add,
    op.SUBTRACT: np.subtract,
    op.MULTIPLY: np.multiply,
    op.DIVIDE: np.divide,
    op.POWER: _compared(np.power),
    op.LESS: _compared(np.less),
    op.AT_MOST: _compared(np.less_equal),
    op.EQUAL: _compared(np.equal),
    op.LEAST: np.minimum,
    op.MOST: np.maximum,
    op.EXP: np.exp,
    op.LOG: np.log,
    op.SQRT: np.sqrt,
    op.ABS: np.abs,
    op.LOGISTIC: lambda x: 1 / (1 + np.exp(-x)),
    op.WHERE: np.where,
}
"""These do to fixed values what `kernels/arithmetic.py` does to the others."""

_SIMPLE_POWERS: dict[float, Callable[[Expression], Expression]] = {
    -1: lambda x: fixed(1) / x,
    0.5: lambda x: apply(op.SQRT, x),
    1: lambda x: x,
    2: lambda x: x * x,
    3: lambda x: x * x * x,
    4: lambda x: apply(op.POWER, x * x, 2),
}


def fixed(values: ArrayLike) -> Expression:
    """Make an expression of a number, or of a number for each cell."""
    array = np.asarray(values, float)
    if array.ndim and (array == array.flat[0]).all():
        array = np.asarray(array.flat[0])
    return Expression(op.LISTED, values=array)


def apply(operation: int, *operands: Operand) -> Expression:
    """Apply an operation of arithmetic, and leave out whatever would change nothing."""
    arguments = tuple(x if isinstance(x, Expression) else fixed(x) for x in operands)
    if all(argument.is_fixed for argument in arguments):
        with np.errstate(all="ignore"):
            return fixed(_AT_ONCE[operation](*(argument.values for argument in arguments)))
    first, last = arguments[0].number, arguments[-1].number
    if operation == op.WHERE and first is not None:
        return arguments[1] if first else arguments[2]
    if (operation, last) in ((op.ADD, 0), (op.SUBTRACT, 0), (op.MULTIPLY, 1), (op.DIVIDE, 1)):
        return arguments[0]
    if (operation, first) in ((op.ADD, 0), (op.MULTIPLY, 1)):
        return arguments[1]
    if operation == op.POWER and last in _SIMPLE_POWERS:
        return _SIMPLE_POWERS[last](arguments[0])
    if operation == op.ADD:
        for product, term in (arguments, arguments[::-1]):
            if product.operation == op.MULTIPLY and product.varies is Varies.BY_ANIMAL:
                return Expression(op.MULTIPLY_ADD, (*product.arguments, term))
    return Expression(operation, arguments)


def where(condition: Operand, chosen: Operand, other: Operand) -> Expression:
    """Take the first value where the condition is not 0, and the second elsewhere."""
    return apply(op.WHERE, condition, chosen, other)


def shifted(total: Expression, term: Expression) -> Expression:
    """Add a term to a sum. If it and the sum's last are both fixed, add those two at once.

    That may round differently, so it is not for the sums that a user has written.
    """
    if total.operation in (op.ADD, op.MULTIPLY_ADD) and term.is_fixed:
        *others, last = total.arguments
        if last.is_fixed:
            return Expression(total.operation, (*others, last + term))
    return total + term


def checked(value: Expression, check: Check) -> Expression:
    """Have the run stop at a value that is out of bounds. Those of no animal become 0."""
    if value.is_fixed:
        is_within = (value.values >= check.bounds.low) & (value.values <= check.bounds.high)
        if (is_within | ~check.covered).all():
            return where(is_within, value, 0.0)
    if value.operation == op.STATE and check.bounds is FINITE:  # It was checked when it was set.
        return value
    return Expression(op.CHECK, (value,), check=check)
