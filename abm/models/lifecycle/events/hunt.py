"""Each table `[hunt.NAME]` shoots animals by a rate, by a quota, or by a control rule."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, ClassVar

from abm.models.lifecycle.compiling.builder import Builder, Call, logit
from abm.models.lifecycle.compiling.columns import SHORTFALL_COLUMN, Column, Topic
from abm.models.lifecycle.events.bag import Bag
from abm.models.lifecycle.events.base import LifeCycle, Phase, Step, Words, name_in
from abm.models.lifecycle.events.control_rule import OF_ANY_RULE, OF_ONE_RULE, RuleKeys
from abm.models.lifecycle.events.ranking import check_rank, with_rank
from abm.models.lifecycle.events.rate_event import RateEvent
from abm.models.lifecycle.events.survey import Survey
from abm.models.lifecycle.kernels.records import TAKEN_BY_CHANCE, TAKEN_BY_QUOTA, Foreseen
from abm.models.lifecycle.tables.classes import Classes, Mask
from abm.models.lifecycle.tables.fields import (
    ASSUMED,
    ByClass,
    FormulaTable,
    Table,
    formulas,
    numbers_in,
    refuse_keys,
    table,
)
from abm.models.lifecycle.tables.variation import is_too_wide, varying
from abm.scenario.checking import dotted
from abm.scenario.parameter import chance, number

_OF_RATES = ("sd", "autocorrelation", "latest", "link")
_OF_QUOTAS = ("split", "rank", "success", "success_sd")


class _RateOrQuota(RateEvent):
    """These keys stand in a class of their own so that files list them before the rule's."""

    rate: FormulaTable | None = formulas(None, "The chance of being shot.", 0, 1)
    quota: Table | None = table(
        None, "Animals to shoot. Effects then say who is more likely to be."
    )


class Hunt(RuleKeys, _RateOrQuota):
    """A hunt goes by a rate, by a quota, or by a control rule that sets each year's quota."""

    split: Table | None = table(
        None, "Each class's share of the quota. If absent, animals are shot at random."
    )
    rank: FormulaTable | None = formulas(
        None, "The highest animals are the first shot under a quota."
    )
    success: float | None = chance(
        None, "The chance that a permit is filled. If absent, 1.", ASSUMED
    )
    success_sd: float | None = number(None, "Its standard deviation between years.", 0, 1, ASSUMED)

    phase = Phase.HUNT
    can_be_foreseen = True
    key_words: ClassVar[Words] = {
        "hunt.*.effects.*": "effect of {variable} on the risk in the {event}",
        "hunt.*.rate": "share shot in the {event}",
        "hunt.*.quota": "quota of the {event} (animals)",
        "hunt.*.rule": "control rule of the {event}",
        "hunt.*.survey": "count that sets the quota of the {event}",
        "hunt.*.assumed_detection": "detection assumed for the quota of the {event}",
        "hunt.*.assumed_success": "share of permits assumed to be filled in the {event}",
        "hunt.*.proportion": "proportion that sets the quota of the {event}",
        "hunt.*.threshold": "threshold of the {event} (animals)",
        "hunt.*.target": "target population after the {event} (animals)",
        "hunt.*.growth": "growth assumed between the count and the {event}",
        "hunt.*.most": "largest quota of the {event} (animals)",
        "hunt.*.males_per_female": "target sex ratio of the {event} (males a female)",
        "hunt.*.sex_survey": "sample that gives the sex ratio for the {event}",
        "hunt.*.split": "share of the quota of the {event}",
        "hunt.*.rank": "rank of an animal for being shot in the {event}",
        "hunt.*.success": "share of permits filled in the {event}",
        "hunt.*.success_sd": "SD between years of the share of permits filled in the {event}",
    }
    column_words: ClassVar[Words] = {
        "permits:*:*": 'quota for {1} in the hunt "{0}" (animals a year)',
        "bag:*:*": 'bag of {1} in the hunt "{0}" (animals a year)',
        "quota_*": 'quota of the hunt "{0}" (animals a year)',
        "shot_*": 'bag of the hunt "{0}" (animals a year)',
    }

    @classmethod
    def make_way(cls, given: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        """Let a new way of hunting take the place of the old one."""
        gone: list[str] = []
        if changes.get("rule") not in (None, given.get("rule")):
            gone = ["rate", "quota", *_OF_RATES, *OF_ONE_RULE]
        elif "quota" in changes and "quota" not in given:
            gone = ["rate", "rule", *_OF_RATES, *OF_ONE_RULE, *OF_ANY_RULE]
        elif "rate" in changes and "rate" not in given:
            gone = ["quota", "rule", *OF_ONE_RULE, *OF_ANY_RULE, *_OF_QUOTAS]
        if isinstance(changes.get("quota"), dict) and "split" in given:
            gone += ["split", "quota"]
        return {name: value for name, value in given.items() if name not in gone}

    def describe(self, key: str, cycle: LifeCycle) -> str:
        """Say how many are shot, and how any quota is set and filled."""
        if self.rate is not None:
            return f"each animal is shot with the given chance.{self.dependence()}"
        words = "a quota of animals is shot, or all if there are fewer."
        words += self.dependence() + self.describe_rule()
        if self.success is not None:
            words += " Each permit is filled with a given chance."
        return words

    def census_columns(self, name: str, classes: Classes) -> list[Column]:
        """Count the bag, and for a quota, the permits and each class's permits and bag.

        The columns by class hold a colon, so that no name of a user's can clash with them. They do
        not begin with `shot_`, so that a sum of those columns still counts each animal once.
        """
        columns = [Column(f"shot_{name}", Topic.BAGS)]
        if self.rate is None:
            topic = Topic.RULE_QUOTAS if self.rule else Topic.PERMITS
            columns += [SHORTFALL_COLUMN, Column(f"quota_{name}", topic)]
            for group in self._group_names():
                columns.append(Column(f"permits:{name}:{group}", Topic.PERMITS))
                columns.append(Column(f"bag:{name}:{group}", Topic.PERMITS))
        return columns

    def _by_group(self) -> ByClass:
        """Give the table whose numbers are the quota's groups, or their shares of it."""
        for given in (self.split, self.quota):
            if given is not None:
                return given  # type: ignore[no-any-return]
        return 1.0

    def _group_names(self) -> list[str]:
        given = self._by_group()
        return [leaf.replace(".", ":") for leaf in dotted(given)] if isinstance(given, dict) else []

    def applies_to(self, key: str, cycle: LifeCycle) -> Mask:
        """Mark the classes that have a rate, or a part of the quota."""
        given = self._by_group() if self.rate is None else self.rate
        return cycle.classes.covered(given, key, self.season_of(cycle))

    def kills(self, cycle: LifeCycle) -> Mask:
        """Mark the classes that have a rate above 0, or a part of the quota."""
        if self.rate is None:
            return self.applies_to("", cycle)
        return self.rough_rates(cycle) > 0

    def limits_population(self, cycle: LifeCycle) -> bool:
        """Say yes also for a rule that spares a small herd."""
        return super().limits_population(cycle) or self.rule in ("threshold", "target")

    def check(self, key: str, cycle: LifeCycle) -> None:
        """Also check that it has one way of hunting, and only that way's keys."""
        super().check(key, cycle)
        if sum(way is not None for way in (self.rate, self.quota, self.rule)) != 1:
            raise ValueError(
                f"{key} needs either a rate or a quota or a rule, and only one of them"
            )
        if self.rate is None:
            refuse_keys(key, self, _OF_RATES, "is for a rate, and this hunt has a quota")
        else:
            refuse_keys(key, self, _OF_QUOTAS, "is for a quota, and this hunt has a rate")
        if self.split is not None and isinstance(self.quota, dict):
            raise ValueError(f"{key}.split needs one number as the quota, and that is a table")
        if self.split is not None and not any(numbers_in(self.split)):
            raise ValueError(f"{key}.split needs a share above 0")
        if self.rank is not None and self.effects:
            raise ValueError(f"{key} may have a rank or effects, and not both")
        check_rank(key, self.rank, self.applies_to(key, cycle), self.season_of(cycle), cycle)
        success = 1.0 if self.success is None else self.success
        if self.success_sd and is_too_wide(success, self.success_sd):
            raise ValueError(f"{key}.success_sd is too large for its success to stay from 0 to 1")
        self.check_rule(key, self._by_group(), self.season_of(cycle), cycle)

    def warnings(self, key: str, cycle: LifeCycle) -> Iterator[str]:
        """Also warn of a quota that looks like a share, and of a rule that will surprise."""
        yield from super().warnings(key, cycle)
        if self.rate is None:
            yield from self.warn_of_effects_on_all_alike(key, cycle)
        for leaf, value in dotted({f"{key}.quota": self.quota or 0}).items():
            if 0 < value < 1:
                yield (
                    f"{leaf} is {value:g}, but a quota is a number of animals, so one is shot in "
                    f"{value:.0%} of years: use rate for a share"
                )
        yield from self.warn_of_rule(key, self.success, cycle)

    def steps(self, key: str, cycle: LifeCycle) -> list[Step]:
        """Give its own step, between those that count the animals for its bags."""
        season = self.season_of(cycle)
        before, after = [], []
        for own, survey in cycle.events_of(Survey).items():
            if survey.hunt == name_in(key):
                before.append(Step("bag", self.phase, season, Bag(survey, is_before=True), (own,)))
                after.append(Step("bag", self.phase, season, Bag(survey, is_before=False), (own,)))
        return [*before, *super().steps(key, cycle), *after]

    def compile(self, step: Step, cycle: LifeCycle, builder: Builder) -> list[Call]:
        """Give the one call."""
        from abm.models.lifecycle.kernels.hunt import HuntByRate, hunt_by_rate

        if self.rate is None:
            return [self._by_quota(step, cycle, builder)]
        key = step.keys[0]
        rate = self.compile_rate(key, cycle, builder)
        record = HuntByRate(step.season, rate, builder.year_total(f"shot_{name_in(key)}"))
        return [Call(hunt_by_rate, record, (Foreseen(TAKEN_BY_CHANCE, step.season, rate),))]

    def _by_quota(self, step: Step, cycle: LifeCycle, builder: Builder) -> Call:
        """Give the call of a quota. Choosers do not foresee one that a rule sets."""
        from abm.models.lifecycle.kernels.control_rule import NO_RULE
        from abm.models.lifecycle.kernels.hunt import HuntByQuota, hunt_by_quota

        key, name, season = step.keys[0], name_in(step.keys[0]), step.season
        groups, numbers = builder.groups(self._by_group(), season)
        rule = NO_RULE
        if self.rule:
            rule = self.compile_rule(key, self._by_group(), season, cycle, builder)
            numbers /= numbers.sum()
        elif self.split is not None:
            numbers *= self.quota / numbers.sum()
        success, success_spread = self._success_as_logit()
        permits = [builder.year_total(f"permits:{name}:{x}") for x in self._group_names()]
        bags = [builder.year_total(f"bag:{name}:{x}") for x in self._group_names()]
        quotas = builder.add_quotas(groups, numbers)
        record = HuntByQuota(
            season=season,
            risk=self.with_effects(builder.add_even_risk(key, season, groups), key, cycle, builder),
            quotas=with_rank(quotas, key, self.rank, season, cycle, builder),
            has_rule=bool(self.rule),
            rule=rule,
            success=success,
            success_spread=success_spread,
            permits=builder.year_total(f"quota_{name}"),
            bag=builder.year_total(f"shot_{name}"),
            permits_by_group=builder.add_list(permits),
            bag_by_group=builder.add_list(bags),
        )
        if self.rule:
            return Call(hunt_by_quota, record)
        foreseen = Foreseen(TAKEN_BY_QUOTA, season, record.risk, record.quotas, success)
        return Call(hunt_by_quota, record, (foreseen,))

    def _success_as_logit(self) -> tuple[float, float]:
        if self.success is None:
            return math.inf, 0.0
        if self.success_sd:
            return varying(self.success, self.success_sd, False)
        return float(logit(self.success)), 0.0
