"""Find how far a rate or a capacity must move to turn selection at an end of the interval."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache, reduce
from operator import getitem
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

from analytic.theory.lifecycle.evolution.contest import SHORT, Contest
from analytic.theory.lifecycle.evolution.selection import Sample, Selection
from analytic.theory.lifecycle.states import NoTheoryError, Settings

_MILLISECONDS, _YEARS_FOR_A_NUMBER = 10_000, 600
"""So much of `Course.effort` may be spent, and one number takes about so many years."""
_FACTORS = (0.85, 0.5), (1.15, 2.0)
"""A number is multiplied by these, downwards and then upwards."""


class Tip(NamedTuple):
    """If `key` went from `before` to `after`, selection on the residents at `end` would turn."""

    key: str
    before: float
    after: float
    end: Sample


class Tips(NamedTuple):
    """These are the changes that were found, the smallest first, and the keys that were tried."""

    found: list[Tip]
    tried: list[str]


def tips(contest: Contest, key: str, ends: Sequence[Sample], low: float, high: float) -> Tips:
    """Halve and double as many of the rates and capacities as there is time for."""
    settings = contest.first.life(0).settings
    years = _YEARS_FOR_A_NUMBER * (SHORT.years / 12 if contest.has_weather else 1)
    places = {*settings["tactics"], *settings["ranges"]}
    paths = [path for path in _numbers(settings) if not key.startswith(".".join(path))]
    paths.sort(key=lambda path: path[0] == "ranges" or places.isdisjoint(path))
    paths = paths[: int(_MILLISECONDS / (years * contest.first.effort))]
    found: list[Tip] = []
    for path in paths:
        for end in ends:
            with suppress(NoTheoryError):  # The population does not survive the change.
                found += _tips_of(contest, path, end, low, high)
    found.sort(key=lambda tip: abs(np.log(tip.after / tip.before)))
    return Tips(found, [".".join(path) for path in paths])


def _tips_of(
    contest: Contest, path: tuple[str, ...], end: Sample, low: float, high: float
) -> Iterator[Tip]:
    settings = contest.first.life(0).settings
    before: Any = reduce(getitem, path, settings)
    is_a_chance = path[0] != "ranges" and settings[path[0]][path[1]].get("litter") != "poisson"

    @cache
    def gradient(number: float) -> float:
        if number == before:
            return end.gradient
        changed = Contest(
            lambda value: _with(contest.settings_at(value), path, number), low, contest.climate
        )
        return Selection(changed, low, high).at(end.value, end).gradient

    def defined(number: float) -> float:
        if np.isnan(gradient(number)):
            raise NoTheoryError("there are no residents")
        return gradient(number)

    for factors in _FACTORS:
        for number in (min(x * before, 1.0 if is_a_chance else np.inf) for x in factors):
            if gradient(number) * end.gradient < 0:
                after = optimize.brentq(defined, before, number, rtol=1e-3)
                yield Tip(".".join(path), before, after, end)
                break


def _numbers(settings: Settings) -> Iterator[tuple[str, ...]]:
    """Give the path of each rate that has no `sd` to keep within, and of each capacity."""
    for kind in ("survival", "hunt", "births"):
        for name, event in settings[kind].items():
            if "rate" in event and not event.get("sd"):
                yield from _leaves(event["rate"], (kind, name, "rate"))
    for name, place in settings["ranges"].items():
        yield from _leaves(place.get("capacity"), ("ranges", name, "capacity"))


def _leaves(table: object, path: tuple[str, ...]) -> Iterator[tuple[str, ...]]:
    if isinstance(table, Mapping):
        for name, inner in table.items():
            yield from _leaves(inner, (*path, name))
    elif isinstance(table, int | float) and table > 0:
        yield path


def _with(table: Settings, path: Sequence[str], number: float) -> Settings:
    first, *rest = path
    return {**table, first: _with(table[first], rest, number) if rest else number}
