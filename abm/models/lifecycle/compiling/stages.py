"""Turn expressions into stages of instructions, and into the call that carries those out."""

from collections import Counter
from dataclasses import replace

import numpy as np

from abm.models.lifecycle.compiling.builder import Builder, Call, Watch, process_of
from abm.models.lifecycle.compiling.expressions import Check, Expression, Varies, apply, fixed
from abm.models.lifecycle.kernels import instructions as op
from abm.models.lifecycle.kernels.instructions import Instruction, Place, Stage
from abm.models.lifecycle.kernels.layout import RANGES
from abm.models.lifecycle.kernels.records import EMPTY, NONE, Result, Span

_TIES = "with_young", "orphan"


def work_out(value: Expression, season: int, builder: Builder) -> Result:
    """Have a value ready for the step that is being compiled, and say where it will be."""
    if _is_state(value):
        return Result(builder.storage.states[value.row], is_by_animal=True, is_state=True)
    stages = Stages(season, builder)
    is_by_animal = value.varies is Varies.BY_ANIMAL
    row = builder.take_row("by_animal" if is_by_animal else "by_cell")
    if is_by_animal:
        stages.add(value, op.EACH_ANIMAL, op.TO_ANIMALS, row)
    else:
        stages.add(value, op.EACH_CELL, op.TO_CELLS, row)
    builder.preparations += stages.calls()
    return Result(row, is_by_animal)


def chance_of_any(means: Result, season: int, builder: Builder) -> Result:
    """Have ready the chance that a Poisson count is above 0, from each animal's own mean."""
    minus_means = Expression(op.BY_ANIMAL, values=means.row) * -1.0
    return work_out(fixed(1) - apply(op.EXP, minus_means), season, builder)


class Stages:
    """These stages are carried out by one call, with the animals on one season's ranges.

    Each sum, and each part that is alike within a cell, gets a stage before the one that needs it.
    """

    def __init__(self, season: int, builder: Builder) -> None:
        self._season, self._builder = season % len(builder.classes.seasons), builder
        self._first = len(builder.stages)
        self._rows: dict[Expression, int] = {}
        """Earlier stages have left these parts in rows of `Work.sums` or `Work.by_cell`."""
        self._reads_ties = False

    def assign(self, name: str, value: Expression, over: int) -> None:
        """Give a variable this value, in whichever array holds it."""
        storage = self._builder.storage
        if name in storage.states:
            self.add(value, over, op.TO_STATE, storage.states[name])
        elif name in storage.real:
            self.add(value, over, op.TO_REAL, storage.real[name])
        else:
            self.add(value, op.EACH_RANGE, op.TO_CONDITION, storage.conditions[name])

    def add(self, value: Expression, over: int, store: int, row: int = NONE) -> None:
        """Add a stage that works a value out and stores it."""
        order = _in_order(value, over)
        for part in order:
            if part not in self._rows:
                self._prepare(part, over)

        uses = Counter(each for part in order for each in _arguments(part, over))
        results = []  # These parts are written where the result belongs.
        if store == op.TO_ANIMALS:
            results = [value, *value.arguments] if value.operation == op.CHECK else [value]
        places: dict[Expression, Place] = {}
        free: list[Place] = []
        instructions, registers = [], 0
        for part in order:
            if place := self._lying_at(part):
                places[part] = place
                continue
            arguments = _arguments(part, over)
            uses.subtract(arguments)
            spent = [places[each] for each in dict.fromkeys(arguments) if not uses[each]]
            spent = [place for place in spent if place.array == op.REGISTERS]
            if part in results:
                places[part] = Place(op.RESULTS, row)
            elif spent and part.operation == op.CHECK:  # It then has nothing to copy.
                places[part] = spent.pop()
            elif free:
                places[part] = free.pop()
            else:
                places[part], registers = Place(op.REGISTERS, registers), registers + 1
            instructions.append(self._instruction(part, over, places))
            free += spent
        if not results:
            instructions.append(Instruction(store, first=places[value], row=row))

        builder = self._builder
        builder.most_rows["registers"] = max(builder.most_rows["registers"], registers, 1)
        span = builder.add_instructions(instructions)
        cleared = row if store == op.TO_SUM else NONE
        builder.stages.append(Stage(span, over, RANGES + self._season, cleared))

    def calls(self) -> list[Call]:
        """Give the calls that carry out the stages, which are none if there are no stages."""
        if self._first == len(self._builder.stages):
            return []
        from abm.models.lifecycle.kernels.formulas import evaluate
        from abm.models.lifecycle.kernels.ties import update_ties

        call = Call(evaluate, Span(self._first, len(self._builder.stages)))
        return [Call(update_ties, EMPTY), call] if self._reads_ties else [call]

    def _prepare(self, part: Expression, over: int) -> None:
        """Add the stage of a sum, or of a part that the animals of a cell share."""
        if _is_shared(part, over):
            row = self._builder.take_row("by_cell")
            self.add(part, op.EACH_CELL, op.TO_CELLS, row)
            self._rows[part] = row
        elif part.operation == op.SUM:
            (summed,) = part.arguments
            among = op.EACH_ANIMAL if summed.varies is Varies.BY_ANIMAL else op.EACH_CELL
            if over in (op.NEWCOMERS, op.EARLIER):
                among = op.EARLIER
            self._rows[part] = self._builder.take_row("sums")
            self.add(summed, among, op.TO_SUM, self._rows[part])

    def _lying_at(self, part: Expression) -> Place | None:
        """Give the place of a part that is read where it lies, and so needs no instruction."""
        if _is_state(part):
            return Place(op.STATES, self._builder.storage.states[part.row])
        if part.operation == op.BY_ANIMAL:
            return Place(op.RESULTS, part.values)
        return None

    def _instruction(
        self, part: Expression, over: int, places: dict[Expression, Place]
    ) -> Instruction:
        target = places[part]
        if _is_shared(part, over):
            return Instruction(op.BY_CELL, target, row=self._rows[part])
        if part.number is not None:
            return Instruction(op.NUMBER, target, Place(op.ONE_NUMBER, number=part.number))
        operands = [Place()] * 3
        if part.operation != op.SUM:
            for index, each in enumerate(part.arguments):
                if each.number is not None and _takes_numbers(part):
                    operands[index] = Place(op.ONE_NUMBER, number=each.number)
                else:
                    operands[index] = places[each]
        first, second, third = operands
        row = self._row_of(part)
        return Instruction(part.operation, target, first, second, third, row, part.is_mothers)

    def _row_of(self, part: Expression) -> int:
        builder, operation = self._builder, part.operation
        if operation == op.LISTED:
            return builder.add_list(part.values.tolist()).start
        if operation == op.SUM:
            return self._rows[part]
        if operation in (op.CONDITION, op.REAL, op.STATE):
            self._reads_ties |= part.row in _TIES
            storage = builder.storage
            rows = {
                op.CONDITION: storage.conditions,
                op.REAL: storage.real,
                op.STATE: storage.states,
            }
            return rows[operation][part.row]
        if part.check:
            return self._add_check(part, part.check)
        return process_of(part.row) if part.row else NONE

    def _add_check(self, part: Expression, check: Check) -> int:
        """List the bounds and each cell's formula. A fault is noted by its place and formula."""
        builder, formulas = self._builder, check.formulas or (check,)
        numbers = np.zeros(check.covered.size)
        for number, own in enumerate(formulas, start=1):
            numbers[own.covered] = number
        place = builder.add_list([check.bounds.low, check.bounds.high, *numbers.tolist()]).start
        for index, own in enumerate(formulas):
            builder.watches[place + index] = Watch(
                replace(part, check=own), self._season, self._rows
            )
        return place


def _is_state(part: Expression) -> bool:
    return part.operation == op.STATE and not part.is_mothers


def _is_shared(part: Expression, over: int) -> bool:
    """Say whether a part of an animal's formula is better worked out once for each cell."""
    return over == op.EACH_ANIMAL and part.varies is Varies.BY_CELL and part.operation >= op.ADD


def _arguments(part: Expression, over: int) -> tuple[Expression, ...]:
    """Give the arguments that must be in registers, and are not the work of an earlier stage."""
    if part.operation == op.SUM or _is_shared(part, over):
        return ()
    if _takes_numbers(part):
        return tuple(each for each in part.arguments if each.number is None)
    return part.arguments


def _takes_numbers(part: Expression) -> bool:
    """Say whether it is arithmetic, whose instruction can hold a number in place of a register."""
    return op.ADD <= part.operation < op.UNIFORM


def _in_order(value: Expression, over: int) -> list[Expression]:
    """List the parts of one stage, each after its arguments."""
    done: dict[Expression, None] = {}
    waiting = [value]
    while waiting:
        lacking = [each for each in _arguments(waiting[-1], over) if each not in done]
        if lacking:
            waiting.append(lacking[0])
        else:
            done[waiting.pop()] = None
    return list(done)
