"""Each table `[removal.NAME]` takes away animals that are no part of the yield."""

from typing import ClassVar

from abm.models.lifecycle.compiling.builder import Builder, Call
from abm.models.lifecycle.compiling.columns import SHORTFALL_COLUMN, Column, Topic
from abm.models.lifecycle.events.base import LifeCycle, Phase, Step, Words, name_in
from abm.models.lifecycle.events.transfer import Transfer
from abm.models.lifecycle.kernels.records import TAKEN_BY_QUOTA, Foreseen
from abm.models.lifecycle.tables.classes import Classes


class Removal(Transfer):
    """A removal takes animals that are not part of the yield."""

    phase = Phase.REMOVAL
    can_be_foreseen = True
    key_words: ClassVar[Words] = {
        "removal.*.number": "number removed by {0} (animals)",
        "removal.*.years": "years of the removal {0}",
    }
    column_words: ClassVar[Words] = {"removed_*": "number removed by {0} (a year)"}

    def describe(self, key: str, cycle: LifeCycle) -> str:
        """Say that the animals are taken at random."""
        return self.in_its_years("a set number of animals is taken away at random")

    def census_columns(self, name: str, classes: Classes) -> list[Column]:
        """Count the animals that it takes, and those that it could not find."""
        return [Column(f"removed_{name}", Topic.TRANSFERS), SHORTFALL_COLUMN]

    def compile(self, step: Step, cycle: LifeCycle, builder: Builder) -> list[Call]:
        """Give the one call. Choosers foresee it only if it is made every year."""
        from abm.models.lifecycle.kernels.removal import RemovalRecord, take_away

        key = step.keys[0]
        groups, numbers = builder.groups(self.number, step.season)
        record = RemovalRecord(
            season=step.season,
            years=builder.add_list(self.years or []),
            risk=builder.add_even_risk(key, step.season, groups),
            quotas=builder.add_quotas(groups, numbers),
            removed=builder.year_total(f"removed_{name_in(key)}"),
        )
        if self.years:
            return [Call(take_away, record)]
        foreseen = Foreseen(TAKEN_BY_QUOTA, step.season, record.risk, record.quotas)
        return [Call(take_away, record, (foreseen,))]
