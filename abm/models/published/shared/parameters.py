"""Several models share these parameters of the liability to migrate and of the barrier."""

from typing import Any, Literal, Self

from pydantic import model_validator

from abm.scenario.parameter import Section, chance, number, parameter

_NO_CROSSING = {"barrier.", "barrier.cost"}
UNITS, MOST_UNITS = 10, 250
"""The Utah study has `UNITS` management units, and a scenario may have up to `MOST_UNITS`."""
TABLE_2 = "published: Van Moorter et al. 2020, Table 2"


class Liability(Section):
    """A liability is the mean + a breeding value + a permanent effect + a yearly effect."""

    mean: float = number(0.0, "Mean liability of the founders. The threshold is 0.", -1000, 1000)
    genetic_variance: float = number(
        0.5, "Variance of the founders' breeding values, which are inherited.", 0, 10_000
    )
    permanent_variance: float = number(
        0.25, "Variance of the effect drawn at birth and kept for life.", 0, 10_000
    )
    yearly_variance: float = number(0.25, "Variance of the effect drawn anew each year.", 0, 10_000)


class Migration(Liability):
    """This says how a lowland animal decides each spring whether to leave."""

    rule: Literal["ideal_free", "threshold", "fixed"] = parameter(
        "ideal_free",
        "ideal_free: leave until neither range is better. threshold: leave if liability + "
        "plasticity * advantage > 0. fixed: leave with `probability`.",
        "published: Van Moorter et al. 2020, Eq. 9",
    )
    plasticity: float = number(
        0.0,
        "Liability added by a unit of advantage (log summer fitness), under the threshold rule.",
        0,
        10**12,
    )
    probability: float | None = chance(None, "m, the chance of setting out under the fixed rule.")

    @model_validator(mode="after")
    def _fixed_needs_probability(self) -> Self:
        if self.rule == "fixed" and self.probability is None:
            raise ValueError('the rule "fixed" needs migration.probability')
        return self


class Barrier(Section):
    """A barrier lies between the ranges."""

    cost: float = number(
        0.0,
        "c: a migrant survives the way back with probability exp(-c), and allows for it.",
        0,
        100,
        TABLE_2,
    )
    hidden_cost: float = number(
        0.0, "A further cost that kills alike, but is not perceived.", 0, 100
    )
    avoidance: float = chance(0.0, "b: the chance that a would-be migrant turns back.", TABLE_2)


def idle_on_two_ranges(scenario: Any) -> dict[str, str]:
    """Give the keys of migration and the barrier that cannot act in this run, with the reasons."""
    rules = {epoch.migration.rule for epoch in scenario.epochs()}
    keys = {
        f"migration.{name}": f'migration.rule is not "{rule}"'
        for name, rule in (("plasticity", "threshold"), ("probability", "fixed"))
        if rule not in rules
    }
    if rules == {"fixed"}:
        parts = ("mean", "permanent_variance", "yearly_variance", "age_", "male_", "snow_", "calf_")
        keys |= {f"migration.{part}": 'the rule "fixed" ignores liability' for part in parts}
    elif "threshold" not in rules:
        why = 'the rule "ideal_free" uses only the order of the liabilities'
        keys |= dict.fromkeys(("migration.mean", "migration.snow_shift"), why)
    if rules == {"fixed"} and not scenario.ever("migration.probability"):
        keys["barrier."] = "nobody migrates while migration.probability is 0"
    elif all(epoch.barrier.avoidance == 1 for epoch in scenario.epochs()):
        costs = "barrier.cost", "barrier.hidden_cost"
        keys |= dict.fromkeys(costs, "nobody crosses while barrier.avoidance is 1")
    return keys


def empty_ranges(scenario: Any) -> dict[tuple[str, str], str]:
    """Give each season and range that no animal can be on, with the reason."""
    empty: dict[tuple[str, str], str] = {}
    if not scenario.lowland.initial:
        why = "nobody lives on the lowland while lowland.initial is 0"
        empty |= {("summer", "lowland"): why, ("winter", "lowland"): why}
    if not scenario.highland.initial:
        empty["winter", "highland"] = "nobody winters on the highland while highland.initial is 0"
        if not scenario.lowland.initial or idle_on_two_ranges(scenario).keys() & _NO_CROSSING:
            empty["summer", "highland"] = "nobody lives on the highland or migrates to it"
    return empty
