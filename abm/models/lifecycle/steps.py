"""The order of a year's events. It stands here and nowhere else."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from abm.models.lifecycle import kernels_data as d
from abm.models.lifecycle.variables import causes

METHODS = ("age", "choose", "move", "mate", "breed", "survive", "hunt", "transfer", "survey")
"""The parts of a season, in the order in which `year_of` gives them."""


class Step(NamedTuple):
    """One thing that the interpreter does."""

    method: str
    """The model's method that runs it, which a subclass may extend."""
    kind: int
    season: int
    keys: tuple[str, ...] = ()
    """Its events."""
    detail: int = 0


def birthday(scenario: Any) -> int:
    """The season in which animals become a year older."""
    return min(map(scenario.classes().season_of, scenario.births.values()), default=0)


def ruts(scenario: Any) -> list[int]:
    """The seasons in which mates are chosen."""
    classes = scenario.classes()
    if scenario.births and scenario.mating.season:
        return [classes.season_of(scenario.mating)]
    return sorted(set(map(classes.season_of, scenario.births.values())))


def mates_early(scenario: Any) -> bool:
    """Whether all females must be paired at the rut, and not just the mothers at the births."""
    births = set(map(scenario.classes().season_of, scenario.births.values()))
    return births != set(ruts(scenario)) or scenario.ever("mating.most_mates")


def ages_of_first_choice(scenario: Any) -> dict[str, int]:
    """For each sex that chooses, give the age at the first census that follows a choice."""
    classes, ageing, found = scenario.classes(), birthday(scenario), dict[str, int]()
    born = max(map(classes.season_of, scenario.births.values()), default=0)
    for choice in scenario.choice.values():
        season = classes.season_of(choice)
        chooses = classes.choosers(choice).any(axis=2)[classes.class_of_age]
        for age, sex in np.argwhere(chooses).tolist():
            if season < ageing:  # Its birthday comes between the choice and the census.
                age += 1
            elif age == 0 and season <= born:  # It is not yet born.
                continue
            name = classes.sexes[sex]
            found[name] = min(age, found.get(name, age))
    return found


def year_of(scenario: Any) -> Iterator[Step]:
    """From just after one census to the next."""
    for step in _events(scenario):
        if scenario.homogeneous and step.keys:
            yield Step(step.method, d.REDRAW, step.season)
        yield step


def chances(scenario: Any) -> list[str]:
    """What is settled by an animal's luck: its sex, and events, of which the hunts come last.

    So options that differ in their hunts give an animal the same luck in all else.
    """
    kinds = d.BIRTHS, d.SURVIVAL, d.CHOICE
    keys = [s.keys[0] for kind in kinds for s in _events(scenario) if s.kind == kind and s.keys]
    sure = {key for key, choice in scenario.events("choice") if choice.rule != "markov"}
    keys = [key for key in keys if key not in sure]
    if len(scenario.sexes) == 2:
        keys.insert(0, "sex")
    return keys + [key for key, _ in scenario.events("hunt")]


def _events(scenario: Any) -> Iterator[Step]:
    classes, used = scenario.classes(), scenario.variables()
    ageing, pairing = birthday(scenario), ruts(scenario) * mates_early(scenario)
    has_ceiling = "ceiling" not in scenario.survival and "died_ceiling" in causes(scenario)
    yield Step("open_year", d.WEATHER, 0)
    yield Step("open_year", d.RENEW, 0)
    for season in range(len(classes.seasons)):

        def now(kind: str, season: int = season) -> tuple[str, ...]:
            return tuple(k for k, e in scenario.events(kind) if classes.season_of(e) == season)

        if season == ageing:
            yield Step("age", d.AGEING, season)
        yield from (Step("choose", d.CHOICE, season, (key,)) for key in now("choice"))
        yield Step("move", d.MOVE, season)
        if season in pairing:
            yield Step("mate", d.RUT, season, (f"mating.{season}",))
        yield from (Step("breed", d.BIRTHS, season, (key,)) for key in now("births"))
        if now("births") and "last_young" in used:
            yield Step("breed", d.REMEMBER, season, detail=d.LAST_YOUNG)
        yield Step("survive", d.SURVIVAL, season, now("survival"))
        if has_ceiling:
            yield Step("survive", d.THINNING, season, (f"ceiling.{season}",))
        for key in now("hunt"):
            bags = [
                (k,) for k, e in scenario.events("survey") if f"hunt.{e.hunt}" == key and e.hunt
            ]
            yield from (Step("hunt", d.BEFORE_HUNT, season, bag) for bag in bags)
            yield Step("hunt", d.THINNING, season, (key,))
            yield from (Step("hunt", d.SURVEY, season, bag) for bag in bags)
        yield from (Step("transfer", d.THINNING, season, (key,)) for key in now("removal"))
        yield from (Step("transfer", d.RELEASE, season, (key,)) for key in now("release"))
        seeing = (key for key in now("survey") if not scenario.value(key).hunt)
        yield from (Step("survey", d.SURVEY, season, (key,)) for key in seeing)
        if "last_density" in used:
            yield Step("survey", d.REMEMBER, season, detail=d.LAST_DENSITY)
    yield Step("count", d.CENSUS, 0)
