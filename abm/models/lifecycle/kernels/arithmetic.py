"""Do the arithmetic of a formula on whole `LANES` of values. No operation hides a NaN."""

import inspect
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils

from abm.engine import functions
from abm.engine.arrays import Floats
from abm.engine.jit import inline
from abm.engine.lanes import LANES, WORD, Lanes, Window, on_lanes
from abm.engine.scratch import block_of
from abm.models.lifecycle.kernels import instructions as op
from abm.models.lifecycle.kernels.instructions import Instruction, Operand
from abm.models.lifecycle.kernels.records import NONE


@inline
def calculate(step: Instruction, registers: Floats, size: int) -> None:
    """Carry out an instruction on so many values. The rest of their last `LANES` is spoilt."""
    numbers, out = block_of(np.float64), registers[step.target]
    a, a_stride = _values_of(step.first, registers, numbers)
    b, b_stride = _values_of(step.second, registers, numbers[LANES:])
    c, c_stride = _values_of(step.third, registers, numbers[2 * LANES :])
    strides = a_stride, b_stride, c_stride
    if not _operate(step.operation, (a, 0), (b, 0), (c, 0), strides, (out, 0), size):
        raise AssertionError("a formula has an unknown operation")
    if step.operation == op.POWER:
        for k in range(size):
            if math.isnan(out[k]):
                base, exponent = a[k * a_stride], b[k * b_stride]
                if not (math.isnan(base) or math.isnan(exponent)):
                    out[k] = base**exponent


@inline
def _values_of(operand: Operand, registers: Floats, spare: Floats) -> tuple[Floats, int]:
    """Give the values and their stride, which is 0 for a number, since one `LANES` serves all."""
    if operand.register != NONE:
        return registers[operand.register], 1
    _spread(operand.number, (spare, 0))
    return spare, 0


@on_lanes(types.float64, [types.float64])
def _spread(number: Any, out: Window) -> None:
    out.store(out.load().like(number))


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
