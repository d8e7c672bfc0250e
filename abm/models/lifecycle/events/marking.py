"""A `[survey.NAME]` that has `mark` marks animals, and sees those that were marked before."""

from dataclasses import dataclass

from abm.models.lifecycle.compiling.builder import Builder, Call, process_of
from abm.models.lifecycle.compiling.expressions import CHANCE
from abm.models.lifecycle.compiling.stages import work_out
from abm.models.lifecycle.events.base import Action, LifeCycle, Step
from abm.models.lifecycle.tables.fields import ByClass, Formulas
from abm.models.lifecycle.variables.memories import MARKED


@dataclass(frozen=True)
class Marking(Action):
    """This is the step of a marking survey. All such surveys share their marks."""

    mark: ByClass
    detection: Formulas
    every: int

    def only_observes(self) -> bool:
        """Say yes, since a mark changes nothing else of an animal."""
        return True

    def compile(self, step: Step, cycle: LifeCycle, builder: Builder) -> list[Call]:
        """Give the one call. Animals that a table of detection leaves out are never seen."""
        from abm.models.lifecycle.kernels.marking import MarkingRecord, see_and_mark

        key = step.keys[0]
        chances = cycle.scope(step.season).table(f"{key}.detection", self.detection, 0.0, CHANCE)
        record = MarkingRecord(
            process=process_of(key),
            every=self.every,
            marks=builder.storage.real[MARKED.name],
            detection=work_out(chances, step.season, builder),
            quotas=builder.add_quotas(*builder.groups(self.mark, step.season)),
        )
        return [Call(see_and_mark, record)]
