"""The variables that effects may depend on, and the names of the outputs."""

import re
from typing import Any, NamedTuple

from abm.scenario.checking import dotted

LONGEST_LAG = 50
SHARED = ("density", "advantage")
OWN = ("last_density", "last_young", "with_young", "orphan", "inbreeding")
_LAGGED = re.compile(r"(.+)_lag([1-9]\d{0,3})")


class Variable(NamedTuple):
    """What a name in `effects` stands for."""

    kind: str
    """A built-in name, or one of count, weather, trait, was and mother."""
    of: str = ""
    lag: int = 0

    @property
    def is_own(self) -> bool:
        """Whether it differs between the animals of one class on one range."""
        return self.kind not in (*SHARED, "count", "weather")


def variable(scenario: Any, name: str) -> Variable | None:
    """`None` if there is no such variable."""
    if name in SHARED or name in OWN:
        return Variable(name)
    for kind, names in (
        ("count", scenario.counts),
        ("weather", scenario.weather),
        ("trait", scenario.traits),
    ):
        if name in names:
            return Variable(kind, name)
    if (lagged := _LAGGED.fullmatch(name)) and lagged[1] in scenario.weather:
        return Variable("weather", lagged[1], int(lagged[2]))
    kind, _, tactic = name.partition("_")
    return (
        Variable(kind, tactic) if kind in ("was", "mother") and tactic in scenario.tactics else None
    )


def every_name(scenario: Any) -> list[str]:
    """Of the variables that the scenario could use, without lags."""
    memories = (f"{kind}_{tactic}" for kind in ("was", "mother") for tactic in scenario.tactics)
    return [*scenario.weather, *scenario.traits, *scenario.counts, *SHARED, *OWN, *memories]


def used(scenario: Any) -> dict[str, Variable]:
    """Those that some effect depends on, in any year."""
    return {name: found for name in scenario.variables() if (found := variable(scenario, name))}


def weather_columns(scenario: Any) -> dict[str, Variable]:
    """Each weather variable, and each lag of one that is used."""
    lagged = {name: found for name, found in used(scenario).items() if found.lag}
    return {name: Variable("weather", name) for name in scenario.weather} | lagged


def heritable(scenario: Any) -> list[str]:
    """The traits that have a genetic variance in some year."""
    return [n for n in scenario.traits if scenario.ever(f"traits.{n}.genetic_variance")]


def follows_inbreeding(scenario: Any) -> bool:
    """Whether the run keeps the animals' coancestry."""
    return bool(scenario.pedigree or "inbreeding" in scenario.variables())


def causes(scenario: Any) -> list[str]:
    """The census columns of deaths other than by hunting."""
    has_ceiling = any(r.ceiling is not None for s in scenario.stages() for r in s.ranges.values())
    names = list(scenario.survival)
    if has_ceiling:
        names.append("ceiling")
    if scenario.max_age:
        names.append("old_age")
    return [f"died_{name}" for name in names]


def bags(scenario: Any) -> list[str]:
    """The census columns of animals shot."""
    return [f"shot_{name}" for name in scenario.hunt]


def transfers(scenario: Any) -> list[str]:
    """The census columns of animals removed and released."""
    return [
        f"{kind}_{n}"
        for kind, table in (("removed", scenario.removal), ("released", scenario.release))
        for n in table
    ]


def quotas(scenario: Any) -> list[str]:
    """The census columns of the quotas that control rules set."""
    return [f"quota_{name}" for name, hunt in scenario.hunt.items() if hunt.rule]


def class_columns(name: str, hunt: Any) -> list[str]:
    """Name the census columns of a hunt's permits and bag, for each class of its quota in turn.

    They hold a colon, so that no name of a user's can clash with them. They do not begin with
    `shot_`, so that a sum of those columns still counts each animal once.
    """
    table = hunt.quota if hunt.split is None else hunt.split
    classes = [key.replace(".", ":") for key in dotted(table)] if isinstance(table, dict) else []
    return [f"{kind}:{name}:{each}" for each in classes for kind in ("permits", "bag")]


def permits(scenario: Any) -> list[str]:
    """Name the census columns of every quota in any year, with those of their classes."""
    columns = quotas(scenario)
    for stage in scenario.stages():
        for name, hunt in stage.hunt.items():
            if hunt.rate is None:
                columns += [f"quota_{name}", *class_columns(name, hunt)]
    return list(dict.fromkeys(columns))


def choices_of_migration(scenario: Any) -> list[str]:
    """Name the choices that are between migrating and staying."""
    classes = scenario.classes()
    moves = dict(zip(classes.tactics, classes.moves.tolist(), strict=True))
    return [
        name
        for name, choice in scenario.choice.items()
        if len({moves[tactic] for tactic in choice.among or classes.tactics}) == 2
    ]


def choosers_column(choice: str) -> str:
    """Name the census column of the animals that made a choice."""
    return f"choosers:{choice}"


def migrants_column(choice: str) -> str:
    """Name the census column of those of them that chose to migrate."""
    return f"migrants:{choice}"


def choice_columns(scenario: Any) -> list[str]:
    """Name those two columns for each choice that has them."""
    names = choices_of_migration(scenario)
    return [column(name) for name in names for column in (choosers_column, migrants_column)]
