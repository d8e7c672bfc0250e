"""A state is a number that each animal carries, or one of some labels. A stock is a range's."""

from typing import Self

from pydantic import model_validator

from abm.models.lifecycle.compiling.builder import Builder, Call, Moment
from abm.models.lifecycle.compiling.columns import Column, Topic
from abm.models.lifecycle.kernels.records import ANIMALS_BY_CODE, SUMMARY
from abm.models.lifecycle.tables.fields import FormulaTable, Names, formulas
from abm.models.lifecycle.variables.assigned import Formula
from abm.models.lifecycle.variables.base import Owner, Source, Variable
from abm.scenario.parameter import Section, parameter

AS_MOTHER = "mother"
"""With this as its `newborn`, the young have their mother's label."""


def labels_code(state: str) -> str:
    """Name the row of `codes` that gives each cell's label of a state."""
    return f"labels of {state}"


def mirror_of(column: str) -> str:
    """Name the hidden state through which the kernels read a column of a user's own class."""
    return f"{column}:read"


class State(Section, Source):
    """Each animal carries a number, or one of some labels, which a `change` may alter."""

    labels: Names | None = parameter(
        None, "The labels that it can have. If absent, it is a number."
    )
    start: FormulaTable | None = formulas(
        None, "The number that founders and released animals have. If absent, 0."
    )
    newborn: FormulaTable | None = formulas(
        None,
        'The number that the young have, which is 0 if absent. Or their label, or "mother" for '
        "hers; if absent, the first.",
    )

    @model_validator(mode="after")
    def _labels_fit(self) -> Self:
        if self.labels is None:
            return self
        if len(self.labels) < 2 or len(set(self.labels)) < len(self.labels):
            raise ValueError("labels needs two or more names, each given once")
        if AS_MOTHER in self.labels:
            raise ValueError(f"{AS_MOTHER} cannot be a label")
        if self.start is not None:
            raise ValueError(
                "start is for a number. Founders have the first label, unless the scenario's own "
                f"start names another, as in start = {{ {self.labels[0]} = 90, "
                f"{self.labels[1]} = 10 }}"
            )
        if self.newborn not in (None, AS_MOTHER, *self.labels):
            raise ValueError(
                f'newborn must be "{AS_MOTHER}" or one of {", ".join(self.labels[:12])}, not '
                f"{repr(self.newborn)[:60]}"
            )
        return self

    def census_columns(self, name: str) -> list[Column]:
        """Declare a count of each label, or else the mean and the standard deviation."""
        if self.labels:
            code = labels_code(name)
            return [Column(label, Topic.LABELS, ANIMALS_BY_CODE, code) for label in self.labels]
        return [Column(f"{name}_{moment}", Topic.STATES, SUMMARY) for moment in ("mean", "sd")]

    def declare(self, name: str) -> Variable:
        """Declare the variable of a state that is a number."""
        return Variable(
            name,
            "state",
            Owner.ANIMAL,
            founders=Formula(self.start or 0.0, f"states.{name}.start"),
            newborn=Formula(self.newborn or 0.0, f"states.{name}.newborn"),
            updates={Moment.CENSUS: self},
            of=name,
            columns=tuple(self.census_columns(name)),
            is_precise=True,
        )

    def compile(self, variable: Variable, moment: Moment, builder: Builder) -> None:
        """Add the call that fills its columns of the census."""
        from abm.models.lifecycle.kernels.summaries import Summary, note_state

        storage = builder.storage
        record = Summary(storage.states[variable.name], storage.census[variable.columns[0].name])
        builder.calls[moment].append(Call(note_state, record))


class Stock(Section, Source):
    """Each range has a number, such as its forage or its predators, which a `change` may alter."""

    start: FormulaTable | None = formulas(
        None, "Its value at the first census, or a table of them by range. If absent, 0."
    )

    def declare(self, name: str, ranges: list[str]) -> Variable:
        """Declare the variable that has this name."""
        return Variable(
            name,
            "stock",
            Owner.RANGE,
            updates={
                Moment.RUN_START: Formula(self.start or 0.0, f"stocks.{name}.start"),
                Moment.CENSUS: self,
            },
            of=name,
            columns=tuple(Column(f"{name}_{place}", Topic.STOCKS, SUMMARY) for place in ranges),
        )

    def compile(self, variable: Variable, moment: Moment, builder: Builder) -> None:
        """Add the call that fills its columns of the census."""
        from abm.models.lifecycle.kernels.summaries import Summary, note_stock

        storage, first_column = builder.storage, variable.columns[0].name
        record = Summary(storage.conditions[variable.name], storage.census[first_column])
        builder.calls[moment].append(Call(note_stock, record))


def users_column(name: str, default: float) -> Variable:
    """Declare a column of a user's own agent class. `Blocks` copies it before each step."""
    source = Formula(float(default))
    return Variable(
        mirror_of(name), "column", Owner.ANIMAL, source, source, of=name, is_precise=True
    )
