"""A control rule sets a hunt's quota each year, from what the surveys have seen."""

import math
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING, Literal

import numpy as np

from abm.models.lifecycle.compiling.builder import Builder
from abm.models.lifecycle.events.base import LifeCycle, name_in
from abm.models.lifecycle.events.survey import Survey
from abm.models.lifecycle.kernels.records import FEMALES, MALES, OTHERS, RECRUITS
from abm.models.lifecycle.tables.classes import FEMALE, MALE, Classes, Mask, check_known
from abm.models.lifecycle.tables.fields import ASSUMED, LARGEST, ByClass, refuse_keys
from abm.scenario.parameter import Section, chance, number, parameter

if TYPE_CHECKING:
    from abm.models.lifecycle.kernels.control_rule import ControlRule, SexRatioAim

OF_ONE_RULE = ("proportion", "threshold", "target", "growth")
OF_ANY_RULE = (
    "survey",
    "assumed_detection",
    "assumed_success",
    "most",
    "males_per_female",
    "sex_survey",
)
_NEEDED = {
    "proportion": ("proportion",),
    "threshold": ("threshold",),
    "target": ("target", "growth"),
}
_RULES_IN_WORDS = {
    "proportion": "a proportion of that",
    "threshold": "a proportion of what that has above a threshold",
    "target": "what should leave the target, after the growth that managers expect",
}


class RuleKeys(Section):
    """These are the keys of a hunt that belong to its control rule."""

    rule: Literal["proportion", "threshold", "target"] | None = parameter(
        None,
        "The quota is a share of the latest count, a share of what it has above a threshold, or "
        "what should bring the herd to a target.",
        ASSUMED,
    )
    survey: str | None = parameter(
        None, "The count that the rule sees. With only one, it may be left out."
    )
    assumed_detection: float | None = parameter(
        None, "The rule divides the count by this. If absent, 1.", ASSUMED, gt=0, le=1
    )
    assumed_success: float | None = parameter(
        None,
        "The rule divides its quota by this, to allow for unfilled permits. If absent, 1.",
        ASSUMED,
        gt=0,
        le=1,
    )
    proportion: float | None = chance(
        None, "The share to shoot. Above a threshold it is 1 if absent.", ASSUMED
    )
    threshold: float | None = number(
        None, "Nothing is shot below this number.", 0, LARGEST, ASSUMED
    )
    target: float | None = number(
        None, "The number that the hunt should leave.", 0, LARGEST, ASSUMED
    )
    growth: float | None = number(
        None,
        "The factor by which the herd is believed to grow from count to hunt.",
        0,
        100,
        ASSUMED,
    )
    most: float | None = number(None, "The largest quota that a rule may set.", 0, LARGEST, ASSUMED)
    males_per_female: float | None = number(
        None, "The ratio, from age 1, that a rule steers towards.", 0, 100, ASSUMED
    )
    sex_survey: str | None = parameter(
        None, "The sample that gives the sex ratio. With only one that can, it may be left out."
    )

    def describe_rule(self) -> str:
        """Give the ODD's sentences on the rule, each with a space before it."""
        if self.rule is None:
            return ""
        words = (
            " The quota is set from the latest count, never from the true number: it is "
            f"{_RULES_IN_WORDS[self.rule]}."
        )
        if self.assumed_success is not None:
            words += " It is raised to allow for the permits that managers expect to go unfilled."
        if self.males_per_female is not None:
            words += " Its split between the sexes aims at a set sex ratio, by the latest sample."
        return words

    def check_rule(self, key: str, split: ByClass, season: int, cycle: LifeCycle) -> None:
        """Raise `ValueError` if the rule lacks a key or a survey, or has another rule's key."""
        if self.rule is None:
            reason = "is for a control rule, and there is no rule"
            refuse_keys(key, self, OF_ONE_RULE + OF_ANY_RULE, reason)
            return
        others = set(OF_ONE_RULE) - set(_NEEDED[self.rule])
        if self.rule == "threshold":
            others.remove("proportion")
        refuse_keys(key, self, sorted(others), f'is not for the rule "{self.rule}"')
        for name in _NEEDED[self.rule]:
            if dict(self)[name] is None:
                raise ValueError(f'{key}.{name} is missing, and the rule "{self.rule}" needs it')
        self._count(key, cycle)
        if self.males_per_female is None:
            refuse_keys(key, self, ["sex_survey"], "is for a rule with males_per_female")
            return
        self._sample(key, cycle)
        if not set(_groups_of_shares(key, split, season, cycle)) >= {FEMALES, MALES}:
            raise ValueError(
                f"{key}.males_per_female needs a split with a share for females and one for males, "
                "both of age 1 or more"
            )

    def warn_of_rule(self, key: str, success: float | None, cycle: LifeCycle) -> Iterator[str]:
        """Warn of a rule that acts just as the manual says, and yet surprises."""
        if self.rule == "target" and success not in (None, 1) and not self.assumed_success:
            yield (
                f"{key} issues a permit for each animal above its target, but only "
                f"{success:.0%} are filled, so the herd will stay above it. To issue more, "
                f"add assumed_success = {success:g}"
            )
        if self.rule and (every := self._count(key, cycle).every) > 1:
            yield (
                f"{key} sees a new count only every {every} years. Until the next it repeats its "
                "quota, and takes no account of what has been shot"
            )

    def compile_rule(
        self, key: str, split: ByClass, season: int, cycle: LifeCycle, builder: Builder
    ) -> "ControlRule":
        """Put any of the three rules into the one form that the kernel follows."""
        from abm.models.lifecycle.kernels.control_rule import ControlRule

        growth = 1.0 if self.growth is None else self.growth
        proportion = 1.0 if self.proportion is None else self.proportion
        return ControlRule(
            counted=self._count(key, cycle).results(builder),
            scale=growth / (self.assumed_detection or 1.0),
            threshold=self.threshold or self.target or 0.0,
            proportion=proportion / (self.assumed_success or 1.0),
            most=math.inf if self.most is None else self.most,
            aim=self._aim(key, split, season, cycle, builder),
        )

    def _aim(
        self, key: str, split: ByClass, season: int, cycle: LifeCycle, builder: Builder
    ) -> "SexRatioAim":
        from abm.models.lifecycle.kernels.control_rule import NO_AIM, SexRatioAim

        if self.males_per_female is None:
            return NO_AIM
        name, sample = self._sample(key, cycle)
        seasons = len(cycle.classes.seasons)
        after_the_sample = sample.season_of(cycle) + 1
        until_the_birthday = (cycle.birthday() - after_the_sample) % seasons
        until_the_hunt = (season - after_the_sample) % seasons
        young = RECRUITS if until_the_birthday <= until_the_hunt else OTHERS
        sampled = sample.weights(f"survey.{name}", cycle).values()
        return SexRatioAim(
            males_per_female=self.males_per_female,
            detection=(self.assumed_detection or 1.0) * (self.assumed_success or 1.0),
            sampled=sample.results(builder),
            groups_sampled=builder.add_list(
                _group_of(x > 0, cycle.classes, young) for x in sampled
            ),
            groups_hunted=builder.add_list(_groups_of_shares(key, split, season, cycle)),
        )

    def _count(self, key: str, cycle: LifeCycle) -> Survey:
        """Give the count that the rule sees, or raise `ValueError`."""
        surveys = cycle.events_of(Survey).items()
        counts = {name_in(own): survey for own, survey in surveys if survey.kind == "count"}
        return counts[_chosen(f"{key}.survey", self.survey, counts, "a survey that is a count")]

    def _sample(self, key: str, cycle: LifeCycle) -> tuple[str, Survey]:
        """Name and give the survey that has the rule's sex ratio, or raise `ValueError`."""
        able = cycle.memo.get("surveys of the sexes", lambda: _surveys_of_the_sexes(cycle))
        what = "a count or a sample with a column of females and one of males"
        name = _chosen(f"{key}.sex_survey", self.sex_survey, able, what)
        return name, cycle.events_of(Survey)[f"survey.{name}"]


def _surveys_of_the_sexes(cycle: LifeCycle) -> list[str]:
    """Name the counts and samples that have a column of females and one of males."""
    names = []
    for key, survey in cycle.events_of(Survey).items():
        groups = {_group_of(x > 0, cycle.classes) for x in survey.weights(key, cycle).values()}
        if survey.kind in ("count", "sample") and groups >= {FEMALES, MALES}:
            names.append(name_in(key))
    return names


def _chosen(key: str, given: str | None, able: Collection[str], what: str) -> str:
    if given is not None:
        check_known(key, given, able, what)
        return given
    if len(able) != 1:
        choices = f"you must name one of {', '.join(able)}" if able else "the scenario has none"
        raise ValueError(f"{key} is missing: the rule needs {what}, and {choices}")
    return next(iter(able))


def _group_of(chosen: Mask, classes: Classes, young: int = OTHERS) -> int:
    """Say whether these classes are of one sex. If all are of age 0, give `young`."""
    if not chosen[classes.class_of_age[1:]].any():
        return young
    sexes = np.flatnonzero(chosen.any(axis=(0, 2, 3))).tolist()
    if classes.has_males and sexes == [FEMALE]:
        return FEMALES
    return MALES if sexes == [MALE] else OTHERS


def _groups_of_shares(key: str, split: ByClass, season: int, cycle: LifeCycle) -> list[int]:
    """Say of each share of a hunt's split whether it is of one sex."""

    def find() -> list[int]:
        groups, shares = cycle.classes.groups(split, "", season)
        return [
            _group_of(groups == place, cycle.classes) if share else OTHERS
            for place, share in enumerate(shares)
        ]

    return cycle.memo.get((key, "sexes of the shares"), find)
