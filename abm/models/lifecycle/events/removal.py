"""Each table `[removal.NAME]` takes away animals that are no part of the yield."""

from typing import ClassVar

from abm.models.lifecycle.compiling.builder import Builder, Call
from abm.models.lifecycle.compiling.columns import SHORTFALL_COLUMN, Column, Topic
from abm.models.lifecycle.events.base import LifeCycle, Phase, Step, Words, name_in
from abm.models.lifecycle.events.ranking import check_rank, with_rank
from abm.models.lifecycle.events.survey import Survey
from abm.models.lifecycle.events.transfer import Transfer
from abm.models.lifecycle.kernels.records import TAKEN_BY_QUOTA, Foreseen
from abm.models.lifecycle.tables.classes import Classes
from abm.models.lifecycle.tables.fields import FormulaTable, formulas


class Removal(Transfer):
    """A removal takes animals that are not part of the yield."""

    rank: FormulaTable | None = formulas(
        None, "The highest animals are the first taken. If absent, chance decides."
    )

    phase = Phase.REMOVAL
    can_be_foreseen = True
    key_words: ClassVar[Words] = {
        "removal.*.number": "size of the {event} (animals)",
        "removal.*.rank": "rank of an animal for being taken in the {event}",
        "removal.*.years": "list of years of the {event}",
    }
    column_words: ClassVar[Words] = {"removed_*": 'number taken by the removal "{0}" (a year)'}

    def describe(self, key: str, cycle: LifeCycle) -> str:
        """Say how the animals are picked."""
        how = "at random" if self.rank is None else "by their rank"
        words = self.in_its_years(f"a set number of animals is taken away {how}")
        return words + self.formulas_in_words()

    def check(self, key: str, cycle: LifeCycle) -> None:
        """Also check that all who may be taken have a rank, if any have."""
        super().check(key, cycle)
        season = self.season_of(cycle)
        check_rank(key, self.rank, cycle.classes.covered(self.number, key, season), season, cycle)

    def census_columns(self, name: str, classes: Classes) -> list[Column]:
        """Count the animals that it takes, and those that it could not find."""
        return [Column(f"removed_{name}", Topic.TRANSFERS), SHORTFALL_COLUMN]

    def steps(self, key: str, cycle: LifeCycle) -> list[Step]:
        """Give its own step, between those that keep a collar survey from taking it for deaths."""
        steps = super().steps(key, cycle)
        for own, survey in cycle.events_of(Survey).items():
            if collaring := survey.collaring(own, cycle):
                before, after = collaring.steps_around(key, cycle)
                steps = [before, *steps, after]
        return steps

    def compile(self, step: Step, cycle: LifeCycle, builder: Builder) -> list[Call]:
        """Give the one call. Choosers foresee it only if it is made every year."""
        from abm.models.lifecycle.kernels.removal import RemovalRecord, take_away

        key = step.keys[0]
        groups, numbers = builder.groups(self.number, step.season)
        quotas = builder.add_quotas(groups, numbers)
        record = RemovalRecord(
            season=step.season,
            years=builder.add_list(self.years or []),
            risk=builder.add_even_risk(key, step.season, groups),
            quotas=with_rank(quotas, key, self.rank, step.season, cycle, builder),
            removed=builder.year_total(f"removed_{name_in(key)}"),
        )
        if self.years:
            return [Call(take_away, record)]
        foreseen = Foreseen(TAKEN_BY_QUOTA, step.season, record.risk, record.quotas)
        return [Call(take_away, record, (foreseen,))]
