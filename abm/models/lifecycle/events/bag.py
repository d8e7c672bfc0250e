"""A `[survey.NAME]` that has `hunt` records that hunt's bag."""

from dataclasses import dataclass

from abm.models.lifecycle.compiling.builder import Builder, Call, process_of
from abm.models.lifecycle.events.base import Action, LifeCycle, Step
from abm.models.lifecycle.events.survey import Survey


@dataclass(frozen=True)
class Bag(Action):
    """The animals of a bag's columns are counted, just before its hunt or just after."""

    survey: Survey
    is_before: bool

    def only_prepares(self) -> bool:
        """Say yes for the count before the hunt."""
        return self.is_before

    def compile(self, step: Step, cycle: LifeCycle, builder: Builder) -> list[Call]:
        """Give the one call."""
        from abm.models.lifecycle.kernels.survey import BagRecord, record_bag

        key, survey = step.keys[0], self.survey
        record = BagRecord(
            columns=builder.once(key, lambda: survey.compile_columns(key, cycle, builder)),
            is_before=self.is_before,
            process=process_of(key),
            detection=survey.detection or 1.0,
            error=survey.error,
        )
        return [Call(record_bag, record)]
