"""Do the arithmetic of a formula on whole `LANES` of values. No operation hides a NaN."""

import inspect
import math
from collections.abc import Callable
from typing import Any

from numba import types
from numba.core import cgutils

from abm.engine import functions
from abm.engine.arrays import Floats
from abm.engine.jit import inline, leaf
from abm.engine.lanes import LANES, WORD, Lanes, Window, on_lanes
from abm.engine.on_demand import on_demand
from abm.models.lifecycle.kernels import instructions as op

Operand = tuple[Floats, int]
"""These are values and their stride. That is 0 for a number, where one `LANES` serves for all."""


@inline
def calculate(operation: int, a: Operand, b: Operand, c: Operand, out: Floats) -> None:
    """Fill `out` with an operation's results. The rest of its last `LANES` is spoilt."""
    strides = a[1], b[1], c[1]
    if not _operate(operation, (a[0], 0), (b[0], 0), (c[0], 0), strides, (out, 0), out.size):
        raise AssertionError("a formula has an unknown operation")
    if operation == op.POWER:
        _finish_powers(a, b, out)


@on_demand
@leaf
def _finish_powers(a: Operand, b: Operand, out: Floats) -> None:
    """Work out, one by one, the powers that `functions.power` has left."""
    (bases, base_stride), (exponents, exponent_stride) = a, b
    for k in range(out.size):
        if math.isnan(out[k]):
            base, exponent = bases[k * base_stride], exponents[k * exponent_stride]
            if not (math.isnan(base) or math.isnan(exponent)):
                out[k] = base**exponent


def _unless_nan(result: Lanes, a: Lanes, b: Lanes) -> Lanes:
    return result.replaced(a.builder.fcmp_unordered("uno", a.value, b.value), math.nan)


def _compared(relation: str) -> Callable[[Lanes, Lanes], Lanes]:
    return lambda a, b: _unless_nan(a.like(0.0).replaced(a.truths(relation, b), 1.0), a, b)


def _deviate(mean: Lanes, sd: Lanes, score: Lanes) -> Lanes:
    return (mean + sd * score).replaced(sd.truths("<", 0.0), math.nan)


_OPERATIONS: dict[int, Callable[..., Lanes]] = {
    op.ADD: lambda a, b: a + b,
    op.SUBTRACT: lambda a, b: a - b,
    op.MULTIPLY: lambda a, b: a * b,
    op.DIVIDE: lambda a, b: a / b,
    op.POWER: functions.power,
    op.LESS: _compared("<"),
    op.AT_MOST: _compared("<="),
    op.EQUAL: _compared("=="),
    op.LEAST: lambda a, b: _unless_nan(a.replaced(b.truths("<", a), b), a, b),
    op.MOST: lambda a, b: _unless_nan(a.replaced(b.truths(">", a), b), a, b),
    op.EXP: functions.exp,
    op.LOG: functions.log,
    op.SQRT: lambda a: a.call("sqrt"),
    op.ABS: lambda a: a.call("fabs"),
    op.LOGISTIC: functions.logistic,
    op.WHERE: lambda a, b, c: b.replaced(a.truths("==", 0.0), c),
    op.MULTIPLY_ADD: lambda a, b, c: a * b + c,
    op.DEVIATE: _deviate,
}
_DOUBLES, _STRIDES = [types.float64], types.UniTuple(types.int64, 3)


@on_lanes(types.int64, _DOUBLES, _DOUBLES, _DOUBLES, _STRIDES, _DOUBLES, types.int64)
def _operate(
    operation: Any, a: Window, b: Window, c: Window, strides: Any, out: Window, size: Any
) -> Any:
    """Write a loop for each operation. Return 1 if this one is among them."""
    builder, is_known = out.builder, cgutils.false_bit
    operands = list(zip((a, b, c), cgutils.unpack_tuple(builder, strides), strict=True))
    for code, function in _OPERATIONS.items():
        is_this = builder.icmp_signed("==", operation, WORD(code))
        is_known = builder.or_(is_known, is_this)
        read = operands[: len(inspect.signature(function).parameters)]
        with (
            builder.if_then(is_this),
            cgutils.for_range_slice(builder, WORD(0), size, WORD(LANES)) as (start, _),
        ):
            values = [each.moved(builder.mul(start, stride)).load() for each, stride in read]
            out.moved(start).store(function(*values))
    return builder.zext(is_known, WORD)
