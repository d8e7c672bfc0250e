"""Refuse hunts, surveys and translocations whose keys do not fit together."""

from typing import Any

from abm.models.lifecycle import surveys
from abm.models.lifecycle.parameters_management import NEEDED, OF_ANY_RULE, OF_ONE_RULE, OF_QUOTAS
from abm.models.lifecycle.tables import unknown
from abm.models.lifecycle.variation import is_too_wide
from abm.scenario.checking import dotted


def check_management(s: Any) -> None:
    """Raises `ValueError`."""
    for key, survey in s.events("survey"):
        _check_survey(s, key, survey)
    for key, hunt in s.events("hunt"):
        _check_hunt(s, key, hunt)
    for key, event in s.events("removal", "release"):
        if event.years is not None and min(event.years, default=0) < 1:
            raise ValueError(f"{key}.years must list years of the run, of which the first is 1")


def _refuse(key: str, section: Any, names: Any, reason: str) -> None:
    for name in names:
        if getattr(section, name) is not None:
            raise ValueError(f"{key}.{name} {reason}")


def _check_survey(s: Any, key: str, survey: Any) -> None:
    if survey.hunt is not None:
        if survey.hunt not in s.hunt:
            raise ValueError(f"{key}.hunt: {unknown(survey.hunt, s.hunt, 'a hunt')}")
        reason = "cannot be given for a bag, which is known exactly and has its hunt's season"
        _refuse(key, survey, ("season", "sample", "detection", "cv", "autocorrelation"), reason)
    elif survey.sample:
        _refuse(key, survey, ("detection", "autocorrelation"), "is for a count, not a sample")
    elif survey.cv is None:
        _refuse(key, survey, ["autocorrelation"], "is of the error, and so needs a cv")
    if len(survey.columns) < 1 + bool(survey.sample):
        raise ValueError(f"{key}.columns needs {'two columns' if survey.sample else 'a column'}")
    for name in survey.headers:
        if name not in survey.columns:
            raise ValueError(
                f"{key}.headers: {unknown(name, survey.columns, 'one of its columns')}"
            )
    is_plain = all(isinstance(x, float) and x >= 0 for x in survey.latest.values())
    if survey.latest and not (is_plain and survey.latest.keys() == survey.columns.keys()):
        raise ValueError(f"{key}.latest needs a number for each of {', '.join(survey.columns)}")
    for leaf, value in dotted({f"{key}.columns": survey.columns}).items():
        if survey.hunt and value != 1:
            raise ValueError(f"{leaf} must be 1, since a bag holds all the animals that were shot")
        if value < 0 or (survey.kind == "count" and value * (survey.detection or 1) > 1):
            raise ValueError(f"{leaf} is {value:g}, which makes no chance of being seen")
    seen: dict[str, Any] = {}
    for name, weights in surveys.weights(s, key).items():
        if not weights.any():
            raise ValueError(f"{key}.columns.{name} names no animals")
        for other in (other for other in seen if (seen[other] * weights).any()):
            raise ValueError(
                f"{key}.columns: {other} and {name} overlap, and an animal can be in only one "
                "column of a survey"
            )
        seen[name] = weights


def _check_hunt(s: Any, key: str, hunt: Any) -> None:
    if sum(way is not None for way in (hunt.rate, hunt.quota, hunt.rule)) != 1:
        raise ValueError(f"{key} needs either a rate or a quota or a rule, and only one of them")
    if hunt.rate is None:
        _refuse(key, hunt, ("sd", "link"), "is for a rate, and this hunt has a quota")
    else:
        _refuse(key, hunt, OF_QUOTAS, "is for a quota, and this hunt has a rate")
    if hunt.split is not None:
        if isinstance(hunt.quota, dict):
            raise ValueError(f"{key}.split needs one number as the quota, and that is a table")
        if not any(dotted({"": hunt.split}).values()):
            raise ValueError(f"{key}.split needs a share above 0")
    if hunt.success_sd and is_too_wide(
        1.0 if hunt.success is None else hunt.success, hunt.success_sd
    ):
        raise ValueError(f"{key}.success_sd is too large for its success to stay from 0 to 1")
    if hunt.rule is None:
        _refuse(key, hunt, OF_ONE_RULE + OF_ANY_RULE, "is for a control rule, and there is no rule")
        return
    needed = NEEDED[hunt.rule]
    others = {*OF_ONE_RULE} - {*needed}
    if hunt.rule == "threshold":
        others.discard("proportion")
    _refuse(key, hunt, sorted(others), f'is not for the rule "{hunt.rule}"')
    for name in (name for name in needed if getattr(hunt, name) is None):
        raise ValueError(f'{key}.{name} is missing, and the rule "{hunt.rule}" needs it')
    surveys.count_of(s, key)
    if hunt.males_per_female is None:
        _refuse(key, hunt, ["sex_survey"], "is for a rule with males_per_female")
        return
    surveys.sample_of(s, key)
    if not set(surveys.sexes_of_shares(s, key)) >= {0, 1}:
        raise ValueError(
            f"{key}.males_per_female needs a split with a share for females and one for males, "
            "both of age 1 or more"
        )
