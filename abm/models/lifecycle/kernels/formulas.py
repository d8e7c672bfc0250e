"""Carry out the instructions of some formulas, one operation at a time on a batch of values.

This is a step of its own, before the event that needs its results. So a scenario with no formula
neither compiles it nor runs it.
"""

import math

import numpy as np

from abm.engine.arrays import Floats, Rows
from abm.engine.draws import YEAR, Stream, of_process
from abm.engine.jit import inline, leaf, step_kernel
from abm.engine.scratch import block_of
from abm.models.lifecycle.kernels import instructions as op
from abm.models.lifecycle.kernels.instructions import BATCH, Instruction, Stage
from abm.models.lifecycle.kernels.layout import (
    AGE,
    CELL,
    FAULT,
    FAULT_AT,
    FAULT_OVER,
    FIRST_NEW,
    ID,
    SIZE,
    Herd,
    Program,
    Work,
)
from abm.models.lifecycle.kernels.records import NONE, Span
from abm.models.lifecycle.kernels.sampling import fill_draws


@step_kernel
def evaluate(program: Program, herd: Herd, now: Stream, work: Work, stages: Span) -> None:
    """Carry out these stages in order. Raise `FloatingPointError` at a value that fails a check."""
    for index in range(stages.start, stages.stop):
        stage = program.stages[index]
        if stage.sum != NONE:
            work.sums[stage.sum].fill(0)
        first, stop = _ends(program, herd, stage.over)
        for start in range(first, stop, BATCH):
            _do_batch(program, herd, now, work, stage, start, min(stop - start, BATCH))


@inline
def _ends(program: Program, herd: Herd, over: int) -> tuple[int, int]:
    if over == op.EACH_CELL:
        return 0, herd.counts.size
    if over == op.EACH_RANGE:
        return 0, program.capacities.size
    first = herd.cursor[FIRST_NEW] if over == op.NEWCOMERS else 0
    return first, herd.cursor[FIRST_NEW if over == op.EARLIER else SIZE]


@leaf
def _do_batch(
    program: Program, herd: Herd, now: Stream, work: Work, stage: Stage, start: int, size: int
) -> None:
    """Take one batch through a stage. Its `keys` are its cells, or in a stock's formula ranges."""
    if stage.over >= op.EACH_ANIMAL:
        keys, ids = herd.whole[CELL, start : start + size], herd.whole[ID, start : start + size]
    else:
        keys = ids = block_of(np.uint32)[:size]
        for k in range(size):
            keys[k] = start + k

    registers = work.registers
    for index in range(stage.instructions.start, stage.instructions.stop):
        step = program.instructions[index]
        out, first = registers[step.target, :size], registers[step.first, :size]
        if step.is_mothers:
            _load_mothers(program, herd, work, step, start, out)
        elif step.operation < op.ADD:
            _load(program, herd, now, work, stage, step, start, keys, out)
        elif step.operation < op.UNIFORM:
            _calculate(step.operation, first, registers[step.second], registers[step.third], out)
        elif step.operation < op.CHECK:
            stream = of_process(now, step.row)
            fill_draws(step.operation, stream, ids, first, registers[step.second], out)
        elif step.operation == op.CHECK:
            _check(program, herd, work, stage, step.row, start, keys, first, out)
        else:
            _store(program, herd, work, stage, step, start, keys, first)


@leaf
def _load(
    program: Program,
    herd: Herd,
    now: Stream,
    work: Work,
    stage: Stage,
    step: Instruction,
    start: int,
    keys: Rows,
    out: Floats,
) -> None:
    operation = step.operation
    if operation == op.NUMBER:
        out.fill(step.number)
    elif operation == op.THIS_YEAR:
        out.fill(now[YEAR] + 1)
    elif operation in (op.LISTED, op.BY_CELL):
        table = program.lists[step.row :] if operation == op.LISTED else work.by_cell[step.row]
        for k in range(out.size):
            out[k] = table[keys[k]]
    elif operation in (op.CONDITION, op.SUM):
        by_range = herd.conditions[step.row] if operation == op.CONDITION else work.sums[step.row]
        ranges = program.codes[stage.ranges]
        for k in range(out.size):
            out[k] = by_range[start + k if stage.over == op.EACH_RANGE else ranges[keys[k]]]
    elif operation == op.STATE:
        states = herd.states[step.row, start:]
        for k in range(out.size):
            out[k] = states[k]
    elif operation == op.REAL:
        values = herd.real[step.row, start:]
        for k in range(out.size):
            out[k] = values[k]
    elif operation == op.TRUE_AGE:
        ages = herd.whole[AGE, start:]
        for k in range(out.size):
            out[k] = ages[k]
    else:
        raise AssertionError("a formula loads from an unknown source")


@leaf
def _load_mothers(
    program: Program, herd: Herd, work: Work, step: Instruction, start: int, out: Floats
) -> None:
    """Load the values of the newborn's mothers, whose rows the births left in `work.targets`."""
    mothers = work.targets[start - herd.cursor[FIRST_NEW] :]
    if step.operation == op.LISTED:
        table, cells = program.lists[step.row :], herd.whole[CELL]
        for k in range(out.size):
            out[k] = table[cells[mothers[k]]]
    elif step.operation == op.STATE:
        for k in range(out.size):
            out[k] = herd.states[step.row, mothers[k]]
    elif step.operation == op.REAL:
        for k in range(out.size):
            out[k] = herd.real[step.row, mothers[k]]
    else:
        raise AssertionError("a formula loads an unknown value of a mother's")


@leaf
def _calculate(operation: int, a: Floats, b: Floats, c: Floats, out: Floats) -> None:
    """Give each operation a loop of its own, so that it vectorises. None of them hides a NaN."""
    size = out.size
    if operation == op.ADD:
        for k in range(size):
            out[k] = a[k] + b[k]
    elif operation == op.SUBTRACT:
        for k in range(size):
            out[k] = a[k] - b[k]
    elif operation == op.MULTIPLY:
        for k in range(size):
            out[k] = a[k] * b[k]
    elif operation == op.DIVIDE:
        for k in range(size):
            out[k] = a[k] / b[k]
    elif operation == op.POWER:
        for k in range(size):
            out[k] = _unless_nan(a[k] ** b[k], a[k], b[k])
    elif operation == op.LESS:
        for k in range(size):
            out[k] = _unless_nan(1.0 if a[k] < b[k] else 0.0, a[k], b[k])
    elif operation == op.AT_MOST:
        for k in range(size):
            out[k] = _unless_nan(1.0 if a[k] <= b[k] else 0.0, a[k], b[k])
    elif operation == op.EQUAL:
        for k in range(size):
            out[k] = _unless_nan(1.0 if a[k] == b[k] else 0.0, a[k], b[k])
    elif operation == op.LEAST:
        for k in range(size):
            out[k] = _unless_nan(min(a[k], b[k]), a[k], b[k])
    elif operation == op.MOST:
        for k in range(size):
            out[k] = _unless_nan(max(a[k], b[k]), a[k], b[k])
    elif operation == op.WHERE:
        for k in range(size):
            chosen, other = b[k], c[k]
            out[k] = chosen if a[k] != 0 else other
    else:
        _apply_function(operation, a, out)


@inline
def _unless_nan(result: float, a: float, b: float) -> float:
    return np.nan if math.isnan(a) | math.isnan(b) else result


@leaf
def _apply_function(operation: int, a: Floats, out: Floats) -> None:
    if operation == op.EXP:
        for k in range(out.size):
            out[k] = math.exp(a[k])
    elif operation == op.LOG:
        for k in range(out.size):
            out[k] = np.log(a[k])
    elif operation == op.SQRT:
        for k in range(out.size):
            out[k] = np.sqrt(a[k])
    elif operation == op.ABS:
        for k in range(out.size):
            out[k] = abs(a[k])
    elif operation == op.LOGISTIC:
        for k in range(out.size):
            out[k] = 1 / (1 + math.exp(-a[k]))
    else:
        raise AssertionError("a formula has an unknown operation")


@leaf
def _check(
    program: Program,
    herd: Herd,
    work: Work,
    stage: Stage,
    place: int,
    start: int,
    keys: Rows,
    values: Floats,
    out: Floats,
) -> None:
    """Pass the values on. One that is out of bounds becomes 0, if it belongs to no animal."""
    low, high, is_covered = (
        program.lists[place],
        program.lists[place + 1],
        program.lists[place + 2 :],
    )
    within = 0
    for k in range(out.size):
        out[k] = values[k]
        within += (values[k] >= low) & (values[k] <= high)
    if within == out.size:
        return
    for k in range(out.size):
        if low <= values[k] <= high:
            continue
        out[k] = 0
        if is_covered[keys[k]] and (stage.over != op.EACH_CELL or herd.counts[keys[k]]):
            herd.cursor[FAULT], herd.cursor[FAULT_AT] = place, start + k
            herd.cursor[FAULT_OVER] = stage.over
            work.draws[0] = values[k]
            raise FloatingPointError


@leaf
def _store(
    program: Program,
    herd: Herd,
    work: Work,
    stage: Stage,
    step: Instruction,
    start: int,
    keys: Rows,
    values: Floats,
) -> None:
    operation = step.operation
    if operation == op.TO_CELLS:
        _copy(values, work.by_cell[step.row, start:])
    elif operation == op.TO_ANIMALS:
        _copy(values, work.by_animal[step.row, start:])
    elif operation == op.TO_CONDITION:
        _copy(values, herd.conditions[step.row, start:])
    elif operation == op.TO_STATE:
        _copy(values, herd.states[step.row, start:])
    elif operation == op.TO_REAL:
        real = herd.real[step.row, start:]
        for k in range(values.size):
            real[k] = values[k]
    elif operation == op.TO_SUM:
        sums, ranges = work.sums[step.row], program.codes[stage.ranges]
        for k in range(values.size):
            animals = herd.counts[keys[k]] if stage.over == op.EACH_CELL else 1
            if animals:
                sums[ranges[keys[k]]] += animals * values[k]
    elif operation == op.SHIFT_CELL:
        for k in range(values.size):
            if values[k]:
                herd.counts[keys[k]] -= 1
                keys[k] = np.int64(keys[k]) + np.int64(values[k])
                herd.counts[keys[k]] += 1
    else:
        raise AssertionError("a formula stores into an unknown place")


@inline
def _copy(values: Floats, out: Floats) -> None:
    for k in range(values.size):
        out[k] = values[k]
