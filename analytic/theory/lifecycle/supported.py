"""Refuse, by name, whatever in a scenario the theory does not follow."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence

from analytic.theory.lifecycle.carrying import order_at_birth
from analytic.theory.lifecycle.formulas import DRAWS, functions_in
from analytic.theory.lifecycle.life import EVENT_KINDS
from analytic.theory.lifecycle.states import (
    OTHER_KEYS,
    NoTheoryError,
    Settings,
    loci_felt,
    variables_of,
)

_OF_NAMED_TABLES: dict[str, tuple[str, ...]] = {
    "ranges": ("capacity", "ceiling", "rank"),
    "states": ("labels", "start", "newborn"),
    "stocks": ("start",),
    "loci": ("frequency", "count"),
    "counts": ("of", "per"),
    "weather": ("mean", "sd", "autocorrelation", "trend", "chance", "file", "column"),
    "traits": ("mean", "genetic_variance", "permanent_variance", "yearly_variance"),
}
_OF_SINGLE_TABLES = {
    "mating": ("season", "effects", "at", "weights", "most_mates", "assortment"),
    "founders": ("file",),
}
_RULES = {
    "choice": ("threshold", "ideal_free", "markov"),
    "hunt": ("proportion", "threshold", "target"),
}
_BUILT_IN = "density", "advantage", "inbreeding", "last_density", "last_young", "age", "year"
_TIES = "orphan", "with_young"
_MOST_CHOICES, _MOST_NUMERIC_STATES = 60, 2


def check_supported(epochs: Sequence[Settings]) -> None:
    """Raise `NoTheoryError` with the first reason why these epochs cannot be projected."""
    for settings in epochs:
        for key in _unknown_keys(settings):
            raise NoTheoryError(f"it does not follow {key}")
    for reason in _limits(epochs[0], variables_of(epochs)):
        raise NoTheoryError(reason)


def stocks_with_draws(settings: Settings, *, within_sums: bool = False) -> list[str]:
    """Name the stocks whose formulas hold a draw."""
    tables = [(name, stock.get("start")) for name, stock in settings["stocks"].items()]
    tables += [(change["of"], change.get("to")) for change in settings["change"].values()]
    return [
        name
        for name, table in tables
        if name in settings["stocks"]
        and not functions_in(table, {}, within_sums=within_sums).isdisjoint(DRAWS)
    ]


def _unknown_keys(settings: Settings) -> Iterator[str]:
    """Name each key or rule that is set, and is not listed here or in `EVENT_KINDS`."""
    named_tables = {name: kind.keys for name, kind in EVENT_KINDS.items()} | _OF_NAMED_TABLES
    for key, value in settings.items():
        if key in named_tables:
            for name, table in value.items():
                yield from _others(f"{key}.{name}", table, named_tables[key])
                if "rule" in table and table["rule"] not in _RULES.get(key, [table["rule"]]):
                    yield f"the rule {table['rule']} of {key}.{name}"
        elif key in _OF_SINGLE_TABLES:
            yield from _others(key, value, _OF_SINGLE_TABLES[key])
        elif key not in OTHER_KEYS and _is_set(value):
            yield f"{key}.{next(iter(value))}" if isinstance(value, Mapping) else key


def _others(key: str, table: Settings, known: Collection[str]) -> list[str]:
    return [f"{key}.{name}" for name, x in table.items() if name not in known and _is_set(x)]


def _is_set(value: object) -> bool:
    """Say whether a key is neither switched off nor empty. The number 0 counts as set."""
    return value is not None and value is not False and value not in ({}, [])


def _limits(settings: Settings, used: set[str]) -> Iterator[str]:
    """Give the reasons against what the theory knows of, but cannot project."""
    for name in _TIES:
        if name in used:
            yield f"{name} ties each animal to another one"
    if any(choice["young_follow"] for choice in settings["choice"].values()):
        yield "young_follow ties each animal to another one"
    for name in sorted(used):
        if not _is_known_variable(name, settings):
            yield f"it does not know the variable {name}"

    numeric = [name for name, state in settings["states"].items() if "labels" not in state]
    if len(numeric) > _MOST_NUMERIC_STATES:
        yield f"it follows {_MOST_NUMERIC_STATES} numeric states, and there are {len(numeric)}"
    order_at_birth(settings, numeric)
    felt = loci_felt(settings, used)
    if (loci := sum(settings["loci"][name]["count"] for name in felt)) > 1:
        yield f"it follows one locus that has an effect, and {felt[-1]} makes {loci:,}"
    if felt and settings["homogeneous"]:
        yield f"it does not follow {felt[0]} in a homogeneous twin"

    seasons = [births.get("season") for births in settings["births"].values()]
    if "last_young" in used and len(set(seasons)) < len(seasons):
        yield "last_young sums several births of one season"
    if "season" in settings["mating"] and len(set(seasons)) > 1:
        yield "one rut serves the births of several seasons"
    for name, choice in settings["choice"].items():
        tactics = choice["among"] or settings["tactics"]
        if choice["rule"] != "markov" and len(tactics) > _MOST_CHOICES:
            yield f"choice.{name} is among more than {_MOST_CHOICES} tactics"


def _is_known_variable(name: str, settings: Settings) -> bool:
    labels = [label for state in settings["states"].values() for label in state.get("labels", ())]
    tables = "counts", "traits", "weather", "variables", "states", "stocks"
    tables_of_classes = "ages", "sexes", "tactics", "ranges"
    if name in (*_BUILT_IN, *labels) or any(
        name in settings[x] for x in (*tables, *tables_of_classes)
    ):
        return True
    if loci_felt(settings, {name}) or name in (
        f"mother_{x}" for x in (*settings["states"], *labels)
    ):
        return True
    kind, _, tactic = name.partition("_")
    is_memory = kind in ("was", "mother") and tactic in settings["tactics"]
    return is_memory or re.sub(r"_lag\d+$", "", name) in settings["weather"]
