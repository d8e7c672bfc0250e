"""A formula gives a variable its values, for new animals or at a set moment of the year."""

from dataclasses import dataclass

from abm.engine.arrays import Floats
from abm.models.lifecycle.compiling.builder import Assignment, Builder, Moment
from abm.models.lifecycle.tables.classes import LAST_SEASON
from abm.models.lifecycle.tables.fields import Formulas
from abm.models.lifecycle.variables.base import Source, Variable


@dataclass(frozen=True)
class Formula(Source):
    """The value is a number, a formula or a table of them. Those that it leaves out have 0."""

    table: Formulas
    key: str = ""
    """This is where the scenario gives it, unless it is built in."""
    is_mothers: bool = False
    """This says that a newborn takes the value that its mother has."""

    def compile(self, variable: Variable, moment: Moment, builder: Builder) -> None:
        """Leave it for `events/assigning.py`, which knows the season."""
        assignment = Assignment(variable.name, self.key, self.table, self.is_mothers)
        builder.assignments[moment].append(assignment)

    def typical(self, builder: Builder) -> Floats:
        """Give the numbers of its table. `typical.py` works out those that are formulas."""
        assert not isinstance(self.table, str)
        return builder.numbers(self.table, LAST_SEASON)


ZERO = Formula(0.0)
