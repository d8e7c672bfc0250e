"""The tables of a `lifecycle` scenario for what people do: hunts, surveys and translocations."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from abm.models.lifecycle.parameters_parts import Event, File, Names, Table, Tables, table
from abm.scenario.parameter import Section, Whole, chance, number, parameter

_OWN, _MOST = "assumed: set by the scenario", 10**15
NEEDED = {
    "proportion": ("proportion",),
    "threshold": ("threshold",),
    "target": ("target", "growth"),
}
"""The keys that each control rule must have."""
OF_ONE_RULE = ("proportion", "threshold", "target", "growth")
OF_ANY_RULE = (
    "survey",
    "assumed_detection",
    "assumed_success",
    "most",
    "males_per_female",
    "sex_survey",
)
OF_QUOTAS = ("split", "success", "success_sd")


class Hunt(Event):
    """One hunt: by a rate, by a quota, or by a control rule that sets each year's quota."""

    rate: Table | None = table(None, "The chance of being shot.", 0, 1)
    quota: Table | None = table(
        None, "Animals to shoot. Effects then say who is more likely to be."
    )
    rule: Literal["proportion", "threshold", "target"] | None = parameter(
        None,
        "The quota is a share of the latest count, a share of what it has above a threshold, or "
        "what should bring the herd to a target.",
        _OWN,
    )
    survey: str | None = parameter(
        None, "The count that the rule sees. With only one, it may be left out."
    )
    assumed_detection: float | None = parameter(
        None, "The rule divides the count by this. If absent, 1.", _OWN, gt=0, le=1
    )
    assumed_success: float | None = parameter(
        None,
        "The rule divides its quota by this, to allow for unfilled permits. If absent, 1.",
        _OWN,
        gt=0,
        le=1,
    )
    proportion: float | None = chance(
        None, "The share to shoot. Above a threshold it is 1 if absent.", _OWN
    )
    threshold: float | None = number(None, "Nothing is shot below this number.", 0, _MOST, _OWN)
    target: float | None = number(None, "The number that the hunt should leave.", 0, _MOST, _OWN)
    growth: float | None = number(
        None, "The factor by which the herd is believed to grow from count to hunt.", 0, 100, _OWN
    )
    most: float | None = number(None, "The largest quota that a rule may set.", 0, _MOST, _OWN)
    males_per_female: float | None = number(
        None, "The ratio, from age 1, that a rule steers towards.", 0, 100, _OWN
    )
    sex_survey: str | None = parameter(
        None, "The sample that gives the sex ratio. With only one that can, it may be left out."
    )
    split: Table | None = table(
        None, "Each class's share of the quota. If absent, animals are shot at random."
    )
    success: float | None = chance(None, "The chance that a permit is filled. If absent, 1.", _OWN)
    success_sd: float | None = number(None, "Its standard deviation between years.", 0, 1, _OWN)

    @classmethod
    def make_way(cls, given: dict[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
        """A new way of hunting takes the place of the old one."""
        gone: tuple[str, ...] = ()
        if changes.get("rule") not in (None, given.get("rule")):
            gone = "rate", "quota", "sd", "link", *OF_ONE_RULE
        elif "quota" in changes and "quota" not in given:
            gone = "rate", "rule", "sd", "link", *OF_ONE_RULE, *OF_ANY_RULE
        elif "rate" in changes and "rate" not in given:
            gone = "quota", "rule", *OF_ONE_RULE, *OF_ANY_RULE, *OF_QUOTAS
        if isinstance(changes.get("quota"), dict):
            gone += ("split", "quota") if "split" in given else ("split",)
        return {name: value for name, value in given.items() if name not in gone}


class Survey(Section):
    """What is seen of the herd: a count, a sample of its composition, or a hunt's bag."""

    season: str | None = parameter(None, "It is made at the end of this season, after any hunt.")
    hunt: str | None = parameter(None, "In place of a season: the hunt whose bag it records.")
    columns: Tables = table(
        ...,
        "Under each column's name, the animals in it: 1, or how visible they are beside others.",
    )
    headers: dict[str, str] = parameter(
        {}, "A column's header in a file of data, where that is not its name."
    )
    sample: Whole | None = number(
        None, "So many animals are classified, which makes it a composition sample.", 1, 10**9, _OWN
    )
    detection: float | None = parameter(
        None, "The share of the animals that a count finds. If absent, 1.", _OWN, gt=0, le=1
    )
    cv: float | None = number(
        None, "The coefficient of variation of each column's error, beyond sampling.", 0, 3, _OWN
    )
    autocorrelation: float | None = chance(
        None, "Of a count's error from year to year, as when crews and methods last.", _OWN
    )
    latest: Tables = table(
        {}, "Each column's last result before the run, which a rule sees until the next."
    )
    every: Whole = number(1, "The years from one survey to the next.", 1, 1000, _OWN)

    @property
    def kind(self) -> str:
        """One of bag, sample and count."""
        return "bag" if self.hunt else "sample" if self.sample else "count"


def _as_years(given: Any) -> Any:
    return [given] if type(given) is int else given


class Transfer(Section):
    """A release of unrelated animals, or a removal that is not part of the yield."""

    season: str | None = parameter(None, "It is made after this season's hunts.")
    number: Table = table(..., "The animals each time.")
    years: Annotated[list[Whole], BeforeValidator(_as_years)] | None = parameter(
        None, "The years of the run in which it is made, from 1. If absent, all."
    )


class Draws(Section):
    """Sets of values, such as a posterior, of which each replicate takes one at random."""

    file: File | None = parameter(
        None, "A table with a column for each key, and a row for each set."
    )
    checksum: str | None = parameter(
        None, "The fit writes this, so that a run with other draws can say so.", max_length=64
    )
    fixed: Names = parameter([], "Columns to leave out. A key that is changed by hand joins them.")
