"""Each table `[change.NAME]` gives a state or a stock new values, or switches a state's labels."""

from collections.abc import Iterator
from typing import ClassVar, Literal

import numpy as np

from abm.models.lifecycle.compiling.builder import Builder, Call
from abm.models.lifecycle.compiling.stages import Stages
from abm.models.lifecycle.events.base import Event, LifeCycle, Phase, Step, Words
from abm.models.lifecycle.events.switching import check_switch, switching_calls, ways_of
from abm.models.lifecycle.kernels.instructions import EACH_ANIMAL
from abm.models.lifecycle.tables.classes import Mask, check_known
from abm.models.lifecycle.tables.fields import (
    Formulas,
    FormulaTable,
    FormulaTables,
    formulas,
    named_formulas,
    refuse_keys,
    table_in_words,
)
from abm.models.lifecycle.variables.reading import Rule, check_formulas, no_mothers, only_of_ranges
from abm.scenario.parameter import parameter
from abm.text import code

_PHASES = {"start": Phase.CHANGE, "end": Phase.LATE_CHANGE}


class Change(Event):
    """A state or a stock is changed. All read the values from before the change."""

    when: Literal["start", "end"] = parameter(
        "start",
        "start: after the animals have moved, and before the births. end: after the hunts, "
        "removals and releases.",
    )
    of: str = parameter(..., "The state or the stock that changes.")
    to: FormulaTable | None = formulas(None, "The new value of a number.")
    switch: FormulaTables | None = named_formulas(
        None, "From a label, to a label: the chance.", 0, 1
    )

    phase = Phase.CHANGE
    can_be_foreseen = True
    key_words: ClassVar[Words] = {
        "change.*.switch.*.*": "chance of switching from {1} to {2} in the {event}",
        "change.*.switch": "chance of switching in the {event}",
        "change.*.when": "timing of the {event} within its season",
        "change.*.of": "state or stock set by the {event}",
        "change.*.to": "new value set by the {event}",
    }

    def describe(self, key: str, cycle: LifeCycle) -> str:
        """Say what becomes of the value, with each formula as it is written."""
        if self.switch is not None:
            ways = [
                f"from {code(origin)} to {code(target)} with the chance {table_in_words(table)}"
                for origin, target, table in ways_of(self.switch)
            ]
            return f"an animal's {code(self.of)} switches {', and '.join(ways)}."
        owner = "range" if self.of in cycle.variables.stocks else "animal"
        return f"each {owner}'s {code(self.of)} becomes {table_in_words(self.to)}."

    def has_draw_byte(self) -> bool:
        """Take no byte, since its formulas make their own draws."""
        return False

    def steps(self, key: str, cycle: LifeCycle) -> list[Step]:
        """Give its step, at the start or the end of its season."""
        return [Step("change", _PHASES[self.when], self.season_of(cycle), self, (key,))]

    def formulas(self) -> dict[str, Formulas]:
        """Add the chances of switching."""
        ways = ways_of(self.switch or {})
        return super().formulas() | {f"switch.{a}.{b}": table for a, b, table in ways}

    def check(self, key: str, cycle: LifeCycle) -> None:
        """Also check that it has the key that suits what it changes."""
        variables, classes = cycle.variables, cycle.classes
        if self.of in variables.traits:
            raise ValueError(
                f"{key}.of: {self.of} is a trait, which cannot be changed: make it a state, whose "
                "start and newborn may read a trait"
            )
        known = [*variables.states, *variables.stocks]
        check_known(f"{key}.of", self.of, known, "a state or a stock")
        if labels := classes.labels.get(self.of):
            refuse_keys(key, self, ["to"], f"is for a number, and {self.of} has labels: use switch")
            if not self.switch:
                raise ValueError(f"{key}.switch is missing, and a change of labels needs it")
            what = f"a label of {self.of}"
            check_switch(key, self.switch, labels, what, self.season_of(cycle), classes)
            super().check(key, cycle)
            return
        refuse_keys(key, self, ["switch"], f"is for labels, and {self.of} is a number: use to")
        if self.to is None:
            raise ValueError(f"{key}.to is missing, and a change of a number needs it")
        rules: list[Rule] = [no_mothers]
        if self.of in variables.stocks:
            classes.check_by_range(self.to, f"{key}.to")
            rules.append(only_of_ranges(variables))
        classes.check_tables(self, key, self.season_of(cycle))
        check_formulas(f"{key}.to", self.to, variables, *rules)

    def warnings(self, key: str, cycle: LifeCycle) -> Iterator[str]:
        """Warn of an entry for animals that are not there in its season."""
        if self.of in cycle.variables.stocks or not isinstance(self.to, dict):
            return
        for leaf, _, chosen in cycle.classes.leaves(self.to, f"{key}.to", self.season_of(cycle)):
            if not chosen.tactics.size:
                yield f"{leaf} can have no effect, since the event meets no such animal"

    def leads_to(self, key: str, cycle: LifeCycle, reached: Mask) -> Mask:
        """Mark the classes that differ from those reached only in this state's label."""
        classes, found = cycle.classes, np.zeros(cycle.classes.shape, bool)
        for origin, target, _ in ways_of(self.switch or {}):
            sources, targets = classes.sets_with(origin), classes.sets_with(target)
            found[:, :, targets] |= reached[:, :, sources]
        return found

    def compile(self, step: Step, cycle: LifeCycle, builder: Builder) -> list[Call]:
        """Give the call that works out the new values and stores them."""
        key = step.keys[0]
        scope = cycle.scope(step.season, by_range=self.of in cycle.variables.stocks)
        if self.switch is not None:
            return switching_calls(key, self.switch, scope, builder)
        stages = Stages(step.season, builder)
        value = scope.table(f"{key}.to", self.to, otherwise=scope.value(self.of))
        stages.assign(self.of, value, EACH_ANIMAL)
        return stages.calls()
