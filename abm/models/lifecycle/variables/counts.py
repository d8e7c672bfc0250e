"""A count is a variable of each range, and the kernel `density.py` measures it."""

from abm.models.lifecycle.compiling.builder import Builder, Moment
from abm.models.lifecycle.kernels.records import NONE, Counter
from abm.models.lifecycle.tables.fields import Table, table
from abm.models.lifecycle.variables.base import Owner, Source, Variable
from abm.scenario.parameter import Section


class Count(Section, Source):
    """This variable counts some of the animals on a range."""

    of: Table = table(..., "The weight of each animal that is counted.")
    per: Table | None = table(None, "The weights of those to divide by. If absent, the capacity.")

    def declare(self, name: str) -> Variable:
        """Declare the variable that has this name."""
        return Variable(name, "count", Owner.RANGE, updates={Moment.ARRIVAL: self}, of=name)

    def compile(self, variable: Variable, moment: Moment, builder: Builder) -> None:
        """Add a counter for each season, since its tables may go by range."""
        condition = builder.storage.conditions[variable.name]
        for season, counters in enumerate(builder.counters):
            weights, divisor = builder.add_table(builder.numbers(self.of, season)), NONE
            if self.per is not None:
                divisor = builder.add_table(builder.numbers(self.per, season))
            counters.append(Counter(condition, weights, divisor))
