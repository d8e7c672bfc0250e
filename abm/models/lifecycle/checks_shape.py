"""Refuse a `lifecycle` scenario whose names clash, or whose shape is impossible or too large."""

from collections import Counter
from typing import Any

from abm.models.lifecycle import variables
from abm.models.lifecycle.tables import OLDEST, SEXES, unknown

LIMITS = {"seasons": 52, "ages": OLDEST, "ranges": 1000, "tactics": 1000, "traits": 50}
LIMITS |= dict.fromkeys(("choice", "births", "survival", "hunt", "counts", "weather"), 100)
LIMITS |= dict.fromkeys(("removal", "release", "survey"), 100)
MOST_CELLS, _MOST_VALUES, _LONGEST_NAME = 100_000, 30_000_000, 60
_OUTPUTS = (
    "replicate year total born point treatment shortfall mean_inbreeding yield migrant_share "
    "extinct extinction_year persistence bulls_per_cow males_per_female growth_rate equilibrium "
    "stable return_rate growth_by_tactic stable_structure elasticities reproductive_values "
    "generation_time minimum stochastic_growth yield_cv"
)
_OF_ANIMALS = (
    "id mother father age sex tactic range model pos unique_id alive random rng remove step"
)


def check_names(s: Any) -> None:
    """Each must be plain text, used once, and no output's."""
    named = {key: getattr(s, key) for key in LIMITS}
    named |= {f"{key}.columns": survey.columns for key, survey in s.events("survey")}
    for key, names in named.items():
        if len(names) > (most := LIMITS.get(key, 100)):
            raise ValueError(f"{key} has {len(names):,} entries, and the limit is {most:,}")
        for name in names:
            is_plain = name.isprintable() and name == name.strip() and not {".", ":"} & set(name)
            if not (is_plain and 0 < len(name) <= _LONGEST_NAME):
                raise ValueError(
                    f"{key}: {name[:80]!r} cannot be a name, which has 1 to {_LONGEST_NAME} "
                    "characters, no dot or colon, and no space at either end"
                )
    if sorted(s.sexes) not in (list(SEXES[:1]), list(SEXES)):
        raise ValueError(f'sexes must be ["female"] or ["female", "male"], not {s.sexes[:5]}')
    if twice := [name for name, count in Counter(s.seasons).items() if count > 1]:
        raise ValueError(f"seasons: the name {twice[0]} is used twice")
    outputs = [*_OUTPUTS.split(), *variables.bags(s), *variables.transfers(s)]
    outputs += [f"quota_{name}" for name in s.hunt]
    outputs += [f"died_{name}" for name in (*s.survival, "ceiling", "old_age")]
    outputs += [
        f"{n}_{part}"
        for n in s.traits
        for part in ("mean", "genetic_variance", "breeding_value", "permanent_effect")
    ]
    outputs += [f"{sex}_{name}" for sex in s.sexes for name in s.ages]
    taken = dict.fromkeys(outputs, "is the name of an output column")
    taken |= dict.fromkeys(SEXES, "is used twice, since it is the name of a sex")
    columns = [key for key in named if key not in LIMITS]
    for key in ("ages", "tactics", "ranges", *columns, "counts", "weather", "traits"):
        if key == "counts":
            memories = (f"{kind}_{tactic}" for kind in ("was", "mother") for tactic in s.tactics)
            built_in = *variables.SHARED, *variables.OWN, *memories
            taken = dict.fromkeys(built_in, "is the name of a built-in variable") | taken
        if key == "traits":
            taken = dict.fromkeys(_OF_ANIMALS.split(), "is a name that every animal has") | taken
        for name in named[key]:
            if name in taken:
                hint = ", and give the file's own in headers" if key in columns else ""
                raise ValueError(f"{key}: {name} {taken[name]}; choose another{hint}")
            taken[name] = f"is used twice, since it is also in {key}"
    has_ceiling = any(place.ceiling is not None for place in s.ranges.values())
    for name, is_there in (("ceiling", has_ceiling), ("old_age", s.max_age)):
        if is_there and name in s.survival:
            raise ValueError(f"survival: {name} clashes with the output column died_{name}")


def check_shape(s: Any) -> None:
    """The ages, and each tactic's ranges."""
    for key in ("seasons", "ranges", "tactics", "ages"):
        if not getattr(s, key):
            raise ValueError(f"{key} needs at least one entry")
    firsts = sorted(s.ages.values())
    if firsts[0] != 0 or len(set(firsts)) < len(firsts) or firsts[-1] > OLDEST:
        raise ValueError(
            "ages gives the first age of each class: one must be 0, each must differ, and "
            "none may "
            f"pass {OLDEST}; they are {', '.join(map(str, firsts))}"
        )
    if s.max_age is not None and s.max_age < firsts[-1]:
        raise ValueError(
            f"max_age is {s.max_age}, so nobody reaches the class that begins at {firsts[-1]}"
        )
    for name, places in s.tactics.items():
        if not isinstance(places, str | dict):
            raise ValueError(f"tactics.{name} must be a range's name, or a table of them by season")
        by_season = dict.fromkeys(s.seasons, places) if isinstance(places, str) else places
        for season, place in by_season.items():
            if season not in s.seasons:
                raise ValueError(f"tactics.{name}: {unknown(season, s.seasons, 'a season')}")
            if not isinstance(place, str) or place not in s.ranges:
                what = unknown(str(place)[:80], s.ranges, "a range")
                raise ValueError(f"tactics.{name}.{season}: {what}")
        if lacking := [season for season in s.seasons if season not in by_season]:
            raise ValueError(f"tactics.{name} has no range in the season {lacking[0]}")
    cells = ((s.max_age or max(firsts[-1], 1)) + 1) * len(s.sexes) * len(s.tactics)
    tables = sum(8 + 3 * len(event.effects) for _, event in s.events())
    if cells > MOST_CELLS:
        raise ValueError(
            f"the ages, sexes and tactics make {cells:,} kinds of animal, and the limit is "
            f"{MOST_CELLS:,}"
        )
    if cells * (tables + len(s.seasons) * (8 + 2 * len(s.counts))) > _MOST_VALUES:
        raise ValueError(
            f"with {cells:,} kinds of animal, the seasons, events and effects pass the limit of "
            f"{_MOST_VALUES:,} values"
        )
