"""Refuse, by name, whatever in a scenario the theory does not follow."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence

from analytic.theory.lifecycle.life import EVENT_KINDS
from analytic.theory.lifecycle.states import (
    OTHER_KEYS,
    NoTheoryError,
    Settings,
    variables_of,
)

_OF_NAMED_TABLES: dict[str, tuple[str, ...]] = {
    "ranges": ("capacity", "ceiling"),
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
_BUILT_IN = "density", "advantage", "inbreeding", "last_density", "last_young"
_TIES = "orphan", "with_young"
_MOST_CHOICES = 60


def check_supported(epochs: Sequence[Settings]) -> None:
    """Raise `NoTheoryError` with the first reason why these epochs cannot be projected."""
    for settings in epochs:
        for key in _unknown_keys(settings):
            raise NoTheoryError(f"it does not follow {key}")
    for reason in _limits(epochs[0], variables_of(epochs)):
        raise NoTheoryError(reason)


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
    if name in (*_BUILT_IN, *settings["counts"], *settings["traits"], *settings["weather"]):
        return True
    kind, _, tactic = name.partition("_")
    is_memory = kind in ("was", "mother") and tactic in settings["tactics"]
    return is_memory or re.sub(r"_lag\d+$", "", name) in settings["weather"]
