"""Each table `[births.NAME]` is one time of giving birth."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BeforeValidator

from abm.engine.arrays import Counts, Floats
from abm.models.lifecycle.compiling.builder import Builder, Call, Moment
from abm.models.lifecycle.compiling.storage import Need
from abm.models.lifecycle.events.assigning import calls_at
from abm.models.lifecycle.events.base import LifeCycle, Phase, Step, Words
from abm.models.lifecycle.events.mating import mating_of
from abm.models.lifecycle.events.ranking import check_rank, with_rank
from abm.models.lifecycle.events.rate_event import RateEvent
from abm.models.lifecycle.kernels.records import (
    BREEDING,
    NO_QUOTAS,
    NONE,
    Foreseen,
    Outcomes,
    Quotas,
    Young,
)
from abm.models.lifecycle.tables.classes import MALE, NOBODY, Mask, check_known
from abm.models.lifecycle.tables.fields import (
    ASSUMED,
    DEEPEST,
    FormulaTable,
    Table,
    formulas,
    table,
    with_stand_ins,
)
from abm.models.lifecycle.variables.memories import NEW_YOUNG
from abm.models.lifecycle.variables.states import AS_MOTHER
from abm.scenario.checking import dotted
from abm.scenario.parameter import parameter

SEX_DRAW = "sex"
"""The byte that settles a newborn's sex goes by this name."""
_LARGEST_LITTER = 1000
_EARLY = 0.15
"""A few calves may conceive. A higher birth rate at age 1 is more likely a slip."""


def _as_litters(given: object, depth: int = 0) -> object:
    if isinstance(given, dict) and depth < DEEPEST:
        return {name: _as_litters(value, depth + 1) for name, value in given.items()}
    if given == "poisson" and not depth:
        return given
    if not (
        isinstance(given, list)
        and 0 < len(given) <= _LARGEST_LITTER
        and all(type(x) in (int, float) and 0 <= x <= 1 for x in given)
    ):
        raise ValueError(
            f'expected "poisson", or the chances of 1, 2 and more young as in [0.7, 0.3], '
            f"not {repr(given)[:60]}"
        )
    if not math.isclose(sum(given), 1, abs_tol=1e-6):
        raise ValueError(f"the chances of each litter size must sum to 1, not {sum(given):.7g}")
    return list(map(float, given))


class Births(RateEvent):
    """Females give birth at one time of the year."""

    rate: FormulaTable = formulas(
        ..., "The chance that a female breeds; with a Poisson litter, her mean number of young.", 0
    )
    litter: Annotated[Any, BeforeValidator(_as_litters)] = parameter(
        [1.0],
        'The chances of 1, 2 and more young, or a table of such lists; or "poisson".',
        ASSUMED,
    )
    male_share: Table | None = table(
        None, "The share of the young that are male. If absent, half.", 0, 1
    )
    young_tactic: str | None = parameter(
        None, "The tactic of the young. If absent, their mother's."
    )
    most_breeders: Table | None = table(None, "The most mothers that a range has room for.")
    rank: FormulaTable | None = formulas(
        None, "The highest females get those places. If absent, chance decides."
    )

    phase = Phase.BIRTHS
    can_be_foreseen = True
    adds_animals = True
    key_words: ClassVar[Words] = {
        "births.*.rate": "{event}",
        "births.*.season": 'season of the births in "{0}"',
        "births.*.litter": 'distribution of litter sizes in "{0}"',
        "births.*.male_share": 'share of males among the young born in "{0}"',
        "births.*.young_tactic": 'tactic of the young born in "{0}"',
        "births.*.most_breeders": 'largest number of mothers on a range in "{0}"',
        "births.*.rank": 'rank of a female for a breeding place in "{0}"',
    }

    def describe(self, key: str, cycle: LifeCycle) -> str:
        """Say how many young a female has, and by whom."""
        if self.is_chance():
            young = "a female breeds with the given chance, and draws the size of her litter"
        else:
            young = "each female has a Poisson number of young"
        return f"{young}.{self.dependence()} {mating_of(cycle).describe('mating', cycle)}"

    def is_chance(self) -> bool:
        """Say no for a Poisson litter, whose rate is its mean."""
        return bool(self.litter != "poisson")

    def can_meet(self, cycle: LifeCycle) -> Mask:
        """Mark the classes that hold females of age 1 or more."""
        met = np.ones(cycle.classes.shape, bool)
        met[:, MALE:] = False
        if cycle.classes.first_class_is_only_young:
            met[0] = False
        return met

    def cells_met(self, key: str, cycle: LifeCycle) -> Mask:
        """Leave out age 0 too, where it shares a class with older ages."""
        met = super().cells_met(key, cycle)
        met[: math.prod(cycle.classes.shape[1:])] = False
        return met

    def why_idle(self) -> str:
        """Add who can breed."""
        return f"{super().why_idle()}, and only females of age 1 or more breed"

    def limits_population(self, cycle: LifeCycle) -> bool:
        """Say yes also if the breeders are limited."""
        return super().limits_population(cycle) or self.most_breeders is not None

    def leads_to(self, key: str, cycle: LifeCycle, reached: Mask) -> Mask:
        """Mark the first age class, with the labels and tactics that the young would have."""
        young = np.zeros(cycle.classes.shape, bool)
        sets, tactics = np.nonzero(reached.any(axis=(0, 1)))
        if self.young_tactic:
            tactics[:] = cycle.classes.place_of(self.young_tactic)
        young[0, :, _label_sets_of_young(cycle)[sets], tactics] = True
        return young

    def check(self, key: str, cycle: LifeCycle) -> None:
        """Also check the litters, and the tactic and sex of the young."""
        super().check(key, cycle)
        if self.is_chance():
            self._check_chances(key, cycle)
        elif self.link == "logit":
            raise ValueError(f'{key}.link must be "log" for a Poisson litter')
        if self.young_tactic is not None:
            check_known(f"{key}.young_tactic", self.young_tactic, cycle.classes.tactics, "a tactic")
        if self.rank is not None:
            if self.most_breeders is None:
                raise ValueError(f"{key}.rank needs most_breeders, whose places it gives out")
            season = self.season_of(cycle)
            competing = cycle.classes.covered(self.most_breeders, key, season)
            competing &= self.can_meet(cycle) & (self.rough_rates(cycle) > 0)
            check_rank(key, self.rank, competing, season, cycle)
        if self.male_share is not None and not cycle.classes.has_males:
            raise ValueError(
                f'{key}.male_share needs sexes = ["female", "male"]; with one sex, all young are '
                "daughters"
            )

    def _check_chances(self, key: str, cycle: LifeCycle) -> None:
        for leaf, value in dotted({f"{key}.rate": with_stand_ins(self.rate)}).items():
            if value > 1:
                raise ValueError(
                    f"{leaf} must be a chance from 0 to 1, not {value:g}; for a mean number "
                    'of young, add litter = "poisson"'
                )
        cycle.memo.get((key, "check of litters"), lambda: self._check_litters(key, cycle))

    def _check_litters(self, key: str, cycle: LifeCycle) -> None:
        classes, season = cycle.classes, self.season_of(cycle)
        lacking = classes.groups(self.litter, f"{key}.litter", season)[0] == NOBODY
        lacking &= self.rough_rates(cycle) > 0
        lacking[:, MALE:] = False
        if lacking.any():
            raise ValueError(
                f"{key}.litter has nothing for some that breed: {classes.in_words(lacking)}"
            )

    def warnings(self, key: str, cycle: LifeCycle) -> Iterator[str]:
        """Also warn of yearlings that give birth, when they were probably meant to conceive."""
        yield from super().warnings(key, cycle)
        if not (isinstance(self.rate, dict) and cycle.classes.ages.get("yearling") == 1):
            return
        for leaf, rate in dotted(self.rate).items():
            if not isinstance(rate, str) and rate > _EARLY and "yearling" in leaf.split("."):
                yield (
                    f"{key}.rate.{leaf} makes females give birth on their first birthday. If it is "
                    "the pregnancy rate of yearlings, give it to a class that starts at age 2"
                )
                return

    def fertile(self, cycle: LifeCycle) -> Mask:
        """Mark the cells of females whose rate is a formula, or is above 0."""
        return self.cells_met("", cycle) & cycle.classes.by_cell(self.rough_rates(cycle) > 0)

    def compile(self, step: Step, cycle: LifeCycle, builder: Builder) -> list[Call]:
        """Give the call that adds the young, and those that give them their variables."""
        from abm.models.lifecycle.kernels.births import BirthsRecord, breed

        key, mating, storage = step.keys[0], mating_of(cycle), builder.storage
        if Need.EARLY_MATES in storage.needs:  # The rut has met its effects already.
            mating = mating.model_copy(update={"effects": {}})
        ruts = mating.ruts(cycle)
        rate = self.compile_rate(key, cycle, builder)
        litters, mean_litter = self._litters(step.season, builder)
        young = self._young(step.season, mean_litter, cycle, builder)
        territories = self._territories(step.season, builder)
        fertile = cycle.memo.get((key, "fertile"), lambda: self.fertile(cycle))
        territories = with_rank(territories, key, self.rank, step.season, cycle, builder, fertile)
        of_the_young = calls_at(Moment.BIRTH, step.season, cycle, builder)
        record = BirthsRecord(
            season=step.season,
            rate=rate,
            mating=mating.record(step.season if step.season in ruts else ruts[0], cycle, builder),
            territories=territories,
            litters=litters,
            young=young,
            sex_byte=storage.draw_bytes[SEX_DRAW] if cycle.classes.has_males else NONE,
            young_this_season=storage.real.get(NEW_YOUNG.name, NONE),
            notes_mothers=bool(of_the_young),
        )
        foreseen = Foreseen(BREEDING, step.season, rate, territories, young=young)
        return [Call(breed, record, (foreseen,)), *of_the_young]

    def _litters(self, season: int, builder: Builder) -> tuple[Outcomes, Floats]:
        """Give the sizes of litter with their chances, and each cell's mean size."""
        single: Any = [1.0]
        listed = self.litter if self.is_chance() else single
        groups, litters = builder.classes.groups(listed, "", season)
        groups = builder.classes.by_cell(groups)
        sizes = [list(enumerate(chances, start=1)) for chances in (*litters, single)]
        means = np.array([sum(size * chance for size, chance in own) for own in sizes])
        return builder.add_outcomes(groups, sizes), means[groups]

    def _young(self, season: int, mean_litter: Floats, cycle: LifeCycle, builder: Builder) -> Young:
        males, daughters = np.zeros(builder.age.size), builder.tactic
        if builder.classes.has_males:
            males = builder.numbers(self.male_share, season, absent=0.5)
        if self.young_tactic:
            daughters = np.full(builder.age.size, builder.classes.place_of(self.young_tactic))
        of_young = cycle.memo.get("label sets of young", lambda: _label_sets_of_young(cycle))
        label_sets = of_young[builder.label_set]
        return Young(
            is_poisson=not self.is_chance(),
            mean_litter=builder.add_table(mean_litter),
            male_share=builder.add_table(males),
            daughters=builder.add_codes(label_sets * len(builder.classes.tactics) + daughters),
        )

    def _territories(self, season: int, builder: Builder) -> Quotas:
        """Give each number of `most_breeders` a group on each range."""
        if self.most_breeders is None:
            return NO_QUOTAS
        groups, most = builder.groups(self.most_breeders, season)
        ranges = len(builder.classes.ranges)
        is_limited = groups != NOBODY
        pairs = groups[is_limited] * ranges + builder.ranges(season)[is_limited]
        kinds, groups[is_limited] = np.unique(pairs, return_inverse=True)
        return builder.add_quotas(groups, np.floor(most[kinds // ranges] + 0.5))


def _label_sets_of_young(cycle: LifeCycle) -> Counts:
    """For each set of labels that a mother may have, give the set of her young."""
    classes = cycle.classes
    own = {}
    for name, labels in classes.labels.items():
        newborn = cycle.variables.states[name].newborn or labels[0]
        own[name] = classes.label_in_set[name] if newborn == AS_MOTHER else labels.index(newborn)
    return np.broadcast_to(classes.sets_of(own), classes.shape[2])
