"""Each table `[survival.NAME]` is a cause of death, and a season's causes act at once."""

from dataclasses import dataclass
from typing import ClassVar

from abm.models.lifecycle.compiling.builder import Builder, Call, process_of
from abm.models.lifecycle.compiling.columns import Column, Topic
from abm.models.lifecycle.events.base import Action, LifeCycle, Phase, Step, Words, name_in
from abm.models.lifecycle.events.calendar import redrawing_calls
from abm.models.lifecycle.events.rate_event import RateEvent
from abm.models.lifecycle.kernels.records import NONE, SURVIVING, Foreseen
from abm.models.lifecycle.tables.classes import Classes, Mask
from abm.models.lifecycle.tables.fields import FormulaTable, formulas


class Survival(RateEvent):
    """This is one cause of death."""

    rate: FormulaTable = formulas(..., "The chance of surviving this cause.", 0, 1)

    phase = Phase.SURVIVAL
    label = "risk"
    rate_if_left_out = 1.0
    can_be_foreseen = True
    key_words: ClassVar[Words] = {
        "survival.*.rate": "{event}",
        "survival.*.season": 'season of the risk "{0}"',
    }

    def describe(self, key: str, cycle: LifeCycle) -> str:
        """Say how the causes compete."""
        return (
            "an independent risk of death. The season's causes share its deaths in proportion to "
            f"their hazards.{self.dependence()}"
        )

    def census_columns(self, name: str, classes: Classes) -> list[Column]:
        """Count its deaths."""
        return [Column(f"died_{name}", Topic.DEATHS)]

    def kills(self, cycle: LifeCycle) -> Mask:
        """Mark the classes whose survival is below 1, or may fall below it on the log link."""
        if self.link == "log" and self.effects:
            return self.applies_to("", cycle)
        return self.rough_rates(cycle) < 1

    def steps(self, key: str, cycle: LifeCycle) -> list[Step]:
        """Give none, since `risks_in` makes one step of all a season's causes."""
        return []

    def compile(self, step: Step, cycle: LifeCycle, builder: Builder) -> list[Call]:
        """Refuse, since `Risks` compiles all a season's causes together."""
        raise TypeError("a cause of death is no step of its own")


@dataclass(frozen=True)
class Risks(Action):
    """The animals meet all of a season's causes of death."""

    causes: dict[str, Survival]
    redraws_traits: bool

    def has_draw_byte(self) -> bool:
        """Take one byte for all the causes, if there are any."""
        return bool(self.causes)

    def compile(self, step: Step, cycle: LifeCycle, builder: Builder) -> list[Call]:
        """Give the one call, which counts the animals at risk even if there is no cause."""
        from abm.models.lifecycle.kernels.survival import RisksRecord, survive

        rates, totals = [], []
        for key, cause in self.causes.items():
            rates.append(cause.compile_rate(key, cycle, builder)._replace(is_of_escaping=True))
            if self.redraws_traits and rates[-1].formula.row != NONE:
                builder.preparations += redrawing_calls(process_of(f"after {key}"), builder)
            totals.append(builder.year_total(f"died_{name_in(key)}"))
        record = RisksRecord(
            step.season, builder.add_rates(rates), builder.add_list(totals), self.redraws_traits
        )
        foreseen = tuple(Foreseen(SURVIVING, step.season, rate) for rate in rates)
        return [Call(survive, record, foreseen)]


def risks_in(season: int, cycle: LifeCycle, *, is_twin: bool) -> Step:
    """Give the step in which the animals meet a season's causes of death."""
    everywhere = cycle.events_of(Survival).items()
    causes = {key: cause for key, cause in everywhere if cause.season_of(cycle) == season}
    return Step("survival", Phase.SURVIVAL, season, Risks(causes, is_twin), tuple(causes))
