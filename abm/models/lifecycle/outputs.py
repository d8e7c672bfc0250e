"""This is the one table of a run's census columns, which its events and variables declare."""

from abm.models.lifecycle.compiling.columns import Column, Topic
from abm.models.lifecycle.events.base import name_in
from abm.models.lifecycle.events.ceiling import CEILING_COLUMN
from abm.models.lifecycle.kernels.records import ANIMALS, ANIMALS_BY_CODE
from abm.models.lifecycle.plan import Plan
from abm.models.lifecycle.tables.classes import Classes

BORN_COLUMN = Column("born", Topic.BIRTHS)
OLD_AGE_COLUMN = Column("died_old_age", Topic.OLD_AGE)
_NEWER_TOPICS = Topic.SHORTFALL, Topic.RULE_QUOTAS, Topic.PERMITS, Topic.CHOICES, Topic.MEANS


class Outputs:
    """A column that any year needs is there in all years."""

    def __init__(self, plan: Plan) -> None:
        classes = plan.cycle.classes
        declared = [*_numbers(classes), BORN_COLUMN]
        for cycle in (plan.cycle, *plan.epochs):
            for key, event in cycle.events.items():
                declared += event.census_columns(name_in(key), classes)
        for declarations in plan.declarations.values():
            for variable in declarations:
                declared += variable.columns
        for name in classes.labels:
            declared += plan.cycle.variables.states[name].census_columns(name)
        if plan.has_ceiling:
            declared.append(CEILING_COLUMN)
        if classes.max_age:
            declared.append(OLD_AGE_COLUMN)

        self.columns: dict[str, Column] = {}
        """They go by name, in the order of the census."""
        for column in sorted(declared, key=lambda column: column.topic):
            self.columns.setdefault(column.name, column)

    def names(self, *topics: Topic) -> list[str]:
        """Name the columns of these topics, taking the topics in the order given."""
        return [own.name for topic in topics for own in self.columns.values() if own.topic is topic]

    def deaths(self) -> list[str]:
        """Name the columns of deaths other than by hunting."""
        return self.names(Topic.DEATHS, Topic.OLD_AGE)

    def newer_columns(self) -> list[str]:
        """Name the columns that the census of a model saved by an earlier release may lack."""
        return self.names(*_NEWER_TOPICS)


def _numbers(classes: Classes) -> list[Column]:
    """Declare the columns that count the living animals."""
    by_code = {"tactic": classes.tactics, "class": list(classes.ages)}
    if classes.has_males:
        by_code["sex"] = list(classes.sexes)
        by_code["sex_and_class"] = [f"{sex}_{age}" for sex in classes.sexes for age in classes.ages]
    columns = [Column("total", Topic.NUMBERS, ANIMALS)]
    for code, names in by_code.items():
        columns += [Column(name, Topic.NUMBERS, ANIMALS_BY_CODE, code) for name in names]
    return columns
