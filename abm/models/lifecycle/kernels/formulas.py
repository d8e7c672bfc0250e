"""Carry out the instructions of some formulas, one operation at a time on a batch of values.

This is a step of its own, before the event that needs its results. So a scenario with no formula
neither compiles it nor runs it.
"""

from typing import Any

import numpy as np
from numba import types

from abm.engine.arrays import Floats, Rows
from abm.engine.bits import lowest_bit
from abm.engine.copying import copy_values
from abm.engine.draws import YEAR, Stream, of_process
from abm.engine.groups import FEW_GROUPS, add_by_group, look_up
from abm.engine.jit import inline, leaf, step_kernel
from abm.engine.lanes import LANES, WORD, Window, on_lanes
from abm.engine.making import fill
from abm.engine.scratch import block_of
from abm.models.lifecycle.kernels import instructions as op
from abm.models.lifecycle.kernels.arithmetic import Operand, calculate
from abm.models.lifecycle.kernels.instructions import BATCH, Instruction, Place, Stage
from abm.models.lifecycle.kernels.layout import (
    AGE,
    CELL,
    FAULT,
    FAULT_AT,
    FAULT_OVER,
    FIRST_NEW,
    ID,
    SIZE,
    Codes,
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
            fill(work.cells, 0)
        first, stop = _ends(program, herd, stage.over)
        for start in range(first, stop, BATCH):
            _do_batch(program, herd, now, work, stage, start, min(stop - start, BATCH))
        if stage.sum != NONE:
            sums, ranges = work.sums[stage.sum], program.codes[stage.ranges]
            fill(sums, 0)
            for cell in range(ranges.size):
                sums[ranges[cell]] += work.cells[cell]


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

    numbers = block_of(np.float64)
    for index in range(stage.instructions.start, stage.instructions.stop):
        step = program.instructions[index]
        first = _operand(herd, work, step.first, start, numbers)
        second = _operand(herd, work, step.second, start, numbers[LANES:])
        third = _operand(herd, work, step.third, start, numbers[2 * LANES :])
        values, out = first[0][:size], _operand(herd, work, step.target, start, numbers)[0][:size]
        if step.is_mothers:
            _load_mothers(program, herd, work, step, start, out)
        elif step.operation < op.ADD:
            _load(program, herd, now, work, stage, step, start, keys, out)
        elif step.operation < op.UNIFORM:
            calculate(step.operation, first, second, third, out)
        elif step.operation < op.CHECK:
            fill_draws(step.operation, of_process(now, step.row), ids, values, second[0], out)
        elif step.operation == op.CHECK:
            if step.first.array != step.target.array or step.first.row != step.target.row:
                copy_values(values, out)
            _check(program, herd, work, stage, step.row, start, keys, out)
        else:
            _store(herd, work, stage, step, start, keys, values)


@inline
def _operand(herd: Herd, work: Work, place: Place, start: int, spare: Floats) -> Operand:
    """Give a batch's values at a place. A number is spread over the start of `spare`."""
    if place.array == op.REGISTERS:
        return work.registers[place.row], 1
    if place.array == op.STATES:
        return herd.states[place.row, start:], 1
    if place.array == op.RESULTS:
        return work.by_animal[place.row, start:], 1
    _spread(place.number, (spare, 0))
    return spare, 0


@on_lanes(types.float64, [types.float64])
def _spread(number: Any, out: Window) -> None:
    out.store(out.load().like(number))


@inline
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
    if operation in (op.NUMBER, op.THIS_YEAR):
        fill(out, step.first.number if operation == op.NUMBER else now[YEAR] + 1)
    elif operation in (op.LISTED, op.BY_CELL):
        table = program.lists[step.row :] if operation == op.LISTED else work.by_cell[step.row]
        entries = program.capacities.size if stage.over == op.EACH_RANGE else herd.counts.size
        look_up(table[:entries], keys, out)
    elif operation in (op.CONDITION, op.SUM):
        by_range = herd.conditions[step.row] if operation == op.CONDITION else work.sums[step.row]
        if stage.over == op.EACH_RANGE:
            copy_values(by_range[start : start + out.size], out)
        else:
            _look_up_ranges(by_range, program.codes[stage.ranges], keys, out)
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
def _look_up_ranges(by_range: Floats, ranges: Codes, cells: Rows, out: Floats) -> None:
    if ranges.size > FEW_GROUPS:
        for k in range(out.size):
            out[k] = by_range[ranges[cells[k]]]
        return
    by_cell = block_of(np.float64)[: ranges.size]
    for cell in range(ranges.size):
        by_cell[cell] = by_range[ranges[cell]]
    look_up(by_cell, cells, out)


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
        states = herd.states[step.row]
        for k in range(out.size):
            out[k] = states[mothers[k]]
    elif step.operation == op.REAL:
        values = herd.real[step.row]
        for k in range(out.size):
            out[k] = values[mothers[k]]
    else:
        raise AssertionError("a formula loads an unknown value of a mother's")


@on_lanes([types.float64], types.float64, types.float64)
def _lanes_outside(values: Window, low: Any, high: Any) -> Any:
    own, builder = values.load(), values.builder
    is_within = builder.and_(own.truths(">=", low), own.truths("<=", high))
    return builder.not_(builder.bitcast(is_within, WORD))


@inline
def _check(
    program: Program,
    herd: Herd,
    work: Work,
    stage: Stage,
    place: int,
    start: int,
    keys: Rows,
    values: Floats,
) -> None:
    """Stop at a value that is out of bounds, or make it 0 if it belongs to no animal."""
    low, high = program.lists[place], program.lists[place + 1]
    for first in range(0, values.size, LANES):
        outside = _lanes_outside((values, first), low, high)
        while outside:
            k = first + np.int64(lowest_bit(outside))
            if k >= values.size:
                return
            formula = int(program.lists[place + 2 + keys[k]])
            if formula and (stage.over != op.EACH_CELL or herd.counts[keys[k]]):
                herd.cursor[FAULT], herd.cursor[FAULT_AT] = place + formula - 1, start + k
                herd.cursor[FAULT_OVER] = stage.over
                work.draws[0] = values[k]
                raise FloatingPointError
            values[k] = 0
            outside &= outside - np.uint64(1)


@inline
def _store(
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
        copy_values(values, work.by_cell[step.row, start:])
    elif operation == op.TO_CONDITION:
        copy_values(values, herd.conditions[step.row, start:])
    elif operation == op.TO_STATE:
        copy_values(values, herd.states[step.row, start:])
    elif operation == op.TO_REAL:
        real = herd.real[step.row, start:]
        for k in range(values.size):
            real[k] = values[k]
    elif operation == op.TO_SUM and stage.over == op.EACH_CELL:
        for k in range(values.size):
            if herd.counts[start + k]:
                work.cells[start + k] = herd.counts[start + k] * values[k]
    elif operation == op.TO_SUM:
        add_by_group(values, keys, work.cells)
    elif operation == op.SHIFT_CELL:
        for k in range(values.size):
            if values[k]:
                herd.counts[keys[k]] -= 1
                keys[k] = np.int64(keys[k]) + np.int64(values[k])
                herd.counts[keys[k]] += 1
    else:
        raise AssertionError("a formula stores into an unknown place")
