"""Refuse a `lifecycle` scenario whose parts do not fit together, naming the key and the cause."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from abm.models.lifecycle import unknowns, variables
from abm.models.lifecycle.checks_management import check_management
from abm.models.lifecycle.checks_shape import check_names, check_shape
from abm.models.lifecycle.covariances import genetic_mixing, weather_mixing
from abm.models.lifecycle.tables import Classes, unknown
from abm.models.lifecycle.variation import is_too_wide
from abm.scenario.checking import dotted
from abm.scenario.parameter import Section


def check(s: Any) -> None:
    """Raises `ValueError`."""
    check_names(s)
    check_shape(s)
    classes = s.classes()
    if (s.start is None) == (s.founders.file is None):
        raise ValueError(
            "a scenario needs either start, with the animals at the first census, or founders.file"
        )
    _check_table(classes, s.start or 0.0, "start", -1, (0, np.inf))
    timed = [
        (key, e)
        for key, e in s.events("removal", "release", "survey")
        if not getattr(e, "hunt", None)
    ]
    for key, event in (*s.events(), *timed):
        if event.season is None and s.seasons[1:] and key != "mating":
            raise ValueError(f"{key}.season is missing: it is one of {', '.join(s.seasons)}")
        if event.season not in (None, *s.seasons):
            raise ValueError(f"{key}.season: {unknown(event.season, s.seasons, 'a season')}")
    for key, choice in s.events("choice"):
        for name in choice.among:
            if name not in s.tactics:
                raise ValueError(f"{key}.among: {unknown(name, s.tactics, 'a tactic')}")
        for name in choice.who:
            if name not in (known := [*s.ages, *s.sexes, *s.tactics]):
                raise ValueError(
                    f"{key}.who: {unknown(name, known, 'an age class, a sex or a tactic')}"
                )
    for key, event in s.events():
        _check_regression(s, key, event)
    for name, key in crowded_ranges(s):
        if s.ranges[name].capacity is None:
            raise ValueError(f"ranges.{name}.capacity is missing, and {key} needs it")
    for name, count in s.counts.items():
        for season in range(len(s.seasons)):
            _check_tables(classes, count, f"counts.{name}", season)
    for kind, check_one in (("births", _check_births), ("choice", _check_choice)):
        for key, event in s.events(kind):
            check_one(s, key, event)
    _check_mating(s)
    for key, event in s.events("removal", "release"):
        _check_tables(classes, event, key, classes.season_of(event))
    check_management(s)
    unknowns.priors(s)
    genetic_mixing(s, list(s.traits))
    weather_mixing(s, list(s.weather))


def _check_table(classes: Classes, table: Any, key: str, season: int, bounds: Any) -> None:
    if isinstance(table, dict):
        classes.groups(table, key, season)
    for leaf, value in dotted({key: table}).items():
        if not bounds[0] <= value <= bounds[1]:
            allowed = "a chance from 0 to 1" if bounds[1] == 1 else "0 or more"
            raise ValueError(f"{leaf} must be {allowed}, not {value:g}")


def _check_tables(classes: Classes, section: Section, key: str, season: int) -> None:
    """All of a section's keys that are tables of classes and no more."""
    for name, field in type(section).model_fields.items():
        extra: Any = field.json_schema_extra
        is_plain = "reach" in extra and name not in ("effects", "at", "switch", "assortment")
        if is_plain and (table := getattr(section, name)) is not None:
            _check_table(classes, table, f"{key}.{name}", season, extra["reach"])


def _check_regression(s: Any, key: str, event: Any) -> None:
    classes, is_choice = s.classes(), key.startswith("choice.")
    season = classes.season_of(event) - is_choice
    _check_tables(classes, event, key, season)
    for term, coefficient in event.effects.items():
        if len(factors := term.split(":")) > 2:
            raise ValueError(f"{key}.effects.{term}: a product is of two variables")
        classes.numbers(coefficient, f"{key}.effects.{term}", season)
        for name in factors:
            if (found := variables.variable(s, name)) is None:
                words = unknown(name, variables.every_name(s), "a variable")
                if name in s.classes().names:
                    words = (
                        f"{name} names some animals, and is not a variable. To treat them "
                        "differently, put a table in rate, or for a threshold in at, as in "
                        "at.urge = { female = -0.5, male = 0 }"
                    )
                raise ValueError(f"{key}.effects: {words}")
            if found.lag > variables.LONGEST_LAG:
                raise ValueError(
                    f"{key}.effects.{term}: a lag is at most {variables.LONGEST_LAG} years"
                )
            if name == "advantage" and not (is_choice and len(event.among or s.tactics) == 2):
                raise ValueError(
                    f"{key}.effects: advantage is only for a choice between two tactics"
                )
    centred = list(event.effects)
    for term in event.effects:
        if not isinstance(event.at.get(term), float):
            centred += term.split(":")
    for term, level in event.at.items():
        if term not in centred:
            raise ValueError(f"{key}.at: {unknown(term, event.effects, f'in {key}.effects')}")
        classes.numbers(level, f"{key}.at.{term}", season)
    if getattr(event, "sd", None) is not None and getattr(event, "rate", None) is not None:
        rate, sd = (classes.numbers(getattr(event, n), key, season, np.nan) for n in ("rate", "sd"))
        is_chance = getattr(event, "litter", None) != "poisson"
        if is_chance and (wide := (sd > 0) & (rate > 0) & is_too_wide(rate, sd)).any():
            raise ValueError(
                f"{key}.sd is too large: a chance of {rate[wide][0]:g} cannot vary by "
                f"{sd[wide][0]:g} "
                "and stay from 0 to 1"
            )


def applies(classes: Classes, key: str, event: Any) -> Any:
    """The classes that an event does not leave alone."""
    if key.startswith("choice."):
        return classes.choosers(event)
    tables = (getattr(event, name, None) for name in ("rate", "split", "quota", "weights"))
    table = next((table for table in tables if table is not None), 1.0)
    return ~np.isnan(classes.numbers(table, key, classes.season_of(event), np.nan))


def crowded_ranges(s: Any) -> Iterator[tuple[str, str]]:
    """Each range whose capacity matters, with the key of an effect that makes it matter."""
    classes = s.classes()
    for key, event in s.events():
        now = classes.season_of(event)
        season = now - key.startswith("choice.")
        for term, table in event.effects.items():
            felt = (classes.numbers(table, key, season) != 0) & applies(classes, key, event)
            for name in term.split(":"):
                is_density = name == "density" or (name in s.counts and s.counts[name].per is None)
                if is_density or name == "last_density":
                    places = classes.where[season if is_density else now - 1]
                    if not is_density and s.choice:  # The animal may have had another tactic.
                        felt = felt | felt.any(axis=2, keepdims=True)
                    for place in np.unique(places[felt.any(axis=(0, 1))]):
                        yield classes.ranges[place], f"{key}.effects.{term}"


def _check_births(s: Any, key: str, births: Any) -> None:
    classes, season = s.classes(), s.classes().season_of(births)
    if births.litter == "poisson":
        if births.link == "logit":
            raise ValueError(f'{key}.link must be "log" for a Poisson litter')
    else:
        for leaf, value in dotted({f"{key}.rate": births.rate}).items():
            if value > 1:
                raise ValueError(
                    f"{leaf} must be a chance from 0 to 1, not {value:g}; for a mean number "
                    'of young, add litter = "poisson"'
                )
        lacking = classes.groups(births.litter, f"{key}.litter", season)[0] < 0
        lacking &= classes.numbers(births.rate, key, season) > 0
        lacking[:, 1:] = False
        if lacking.any():
            raise ValueError(
                f"{key}.litter has nothing for some that breed: {classes.in_words(lacking)}"
            )
    if births.young_tactic not in (None, *s.tactics):
        raise ValueError(
            f"{key}.young_tactic: {unknown(births.young_tactic, s.tactics, 'a tactic')}"
        )
    if births.male_share is not None and len(s.sexes) == 1:
        raise ValueError(
            f'{key}.male_share needs sexes = ["female", "male"]; with one sex, all young are '
            "daughters"
        )


def _check_choice(s: Any, key: str, choice: Any) -> None:
    among, classes = choice.among or list(s.tactics), s.classes()
    if len(among) < 2 or len(set(among)) < len(among):
        raise ValueError(f"{key}.among needs two or more tactics, each named once")
    for name, rule in (("cuts", "threshold"), ("switch", "markov")):
        if getattr(choice, name) is not None and choice.rule != rule:
            raise ValueError(
                f'{key}.{name} is for the rule "{rule}", and this one is "{choice.rule}"'
            )
    if choice.rule == "ideal_free" and choice.effects:
        raise ValueError(
            f'{key}.effects cannot act under the rule "ideal_free": use "threshold" with the '
            "variable advantage"
        )
    if choice.rule == "threshold":
        cuts = [0.0] if choice.cuts is None else choice.cuts
        if len(cuts) != len(among) - 1:
            raise ValueError(
                f"{key}.cuts needs {len(among) - 1} numbers for {len(among)} tactics, not "
                f"{len(cuts)}"
            )
        if any(low >= high for low, high in itertools.pairwise(cuts)):
            raise ValueError(
                f"{key}.cuts are out of order: each must be above the one before, in {cuts[:12]}"
            )
    if choice.rule == "markov":
        _check_switch(classes, key, choice, among)
    season = classes.season_of(choice)
    if any(name in ("density", *s.counts) for term in choice.effects for name in term.split(":")):
        for other, first in itertools.takewhile(lambda pair: pair[0] != key, s.events("choice")):
            theirs = [classes.names[name][1] for name in first.among or s.tactics]
            is_apart = len(set(classes.where[season - 1, theirs])) > 1
            if (
                classes.season_of(first) == season
                and is_apart
                and (classes.choosers(first) & classes.choosers(choice)).any()
            ):
                raise ValueError(
                    f"{key} depends on the range that an animal stands on, which {other} may just "
                    "have changed: put it first, or in a season of its own"
                )


def _check_switch(classes: Classes, key: str, choice: Any, among: list[str]) -> None:
    if not choice.switch:
        raise ValueError(f'{key}.switch is missing, and the rule "markov" needs it')
    known, season = set(among), classes.season_of(choice) - 1
    for origin, ways in choice.switch.items():
        if not isinstance(ways, dict):
            raise ValueError(
                f"{key}.switch.{origin} must be a table of the tactics that it leads to, as in "
                f"{{ {among[origin == among[0]]} = 0.1 }}"
            )
        for name in (origin, *ways):
            if name not in known:
                raise ValueError(f"{key}.switch: {unknown(name, among, 'a tactic of this choice')}")
        total = np.zeros(classes.shape[:2])
        for name, table in ways.items():
            _check_table(classes, table, leaf := f"{key}.switch.{origin}.{name}", season, (0, 1))
            total += (
                table
                if isinstance(table, float)
                else classes.numbers(table, leaf, season)[..., classes.names[origin][1]]
            )
        if total.max() > 1 + 1e-9:
            raise ValueError(
                f"{key}.switch.{origin}: its chances sum to {total.max():.6g}, which is past 1"
            )


def _check_mating(s: Any) -> None:
    mating = s.mating
    for name in ("season", "weights", "most_mates"):
        if getattr(mating, name) is not None and len(s.sexes) == 1:
            raise ValueError(f'mating.{name} needs sexes = ["female", "male"]')
    if len(mating.assortment) > 1:
        raise ValueError(
            "mating.assortment can be reached in one trait, and not in "
            f"{' and '.join(mating.assortment)} at once"
        )
    for name, rho in mating.assortment.items():
        if name not in s.traits:
            raise ValueError(f"mating.assortment: {unknown(name, s.traits, 'a trait')}")
        if not (isinstance(rho, float) and -1 <= rho <= 1):
            raise ValueError(
                f"mating.assortment.{name} must be one correlation from -1 to 1, not {rho}"
            )
        trait = s.traits[name]
        if rho and not (
            trait.genetic_variance or trait.permanent_variance or trait.yearly_variance
        ):
            raise ValueError(
                f"mating.assortment.{name} cannot be reached, since {name} has no variance"
            )
