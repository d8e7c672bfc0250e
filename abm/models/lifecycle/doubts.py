"""What in a `lifecycle` scenario is allowed, but cannot act or is probably not meant."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from abm.models.lifecycle import records, variables
from abm.models.lifecycle.checks import applies, crowded_ranges
from abm.models.lifecycle.steps import birthday
from abm.scenario.checking import dotted
from abm.text import first_few

_CROWDING = ("density", "last_density")
_CROWDED, _SHIFTED = 10, 1
"""A density, and an average effect, so large that their units are in doubt."""
_EARLY = 0.15
"""A few calves may conceive. A higher birth rate at age 1 is more likely a slip."""
_UNDONE = 0.1
"""The change in a tactic's share at which the first choice is said to undo the start."""


def doubts(scenario: Any) -> list[str]:
    """Those that hold in every year of the run."""
    stages = scenario.stages()
    finders = _deathless, _unreached, _idle_tables, _wrong_units, _unused, _traps, _one_sex
    by_stage = [
        [note for find in finders for note in find(stage)]
        for stage in (stages if len(stages) < 20 else stages[:: len(stages) // 10] + stages[-1:])
    ]
    lasting = [note for note in by_stage[0] if all(note in notes for notes in by_stage)]
    return [*lasting, *_undone_start(stages[0])]


def _listed(names: Any) -> str:
    return first_few(list(names), 8)


def _deathless(s: Any) -> Iterator[str]:
    """A survival of 1 that is written out is taken as meant, unless it lasts for ever."""
    classes = s.classes()
    named, dies = np.zeros((2, *classes.shape), bool)
    for key, event in s.events("survival", "hunt"):
        is_hunt, own = key.startswith("hunt."), applies(classes, key, event)
        rates = classes.numbers(event.rate, key, classes.season_of(event), 1)
        dies |= own & (
            (rates > 0) if is_hunt else (rates < 1) | (event.link == "log" and bool(event.effects))
        )
        named |= own & (not is_hunt)
    spared = ~named & ~dies
    spared[-1] |= ~dies[-1] & (not s.max_age)
    if (spared := spared & _reached(s)).any():
        yield (
            "some animals never die, since no survival rate is below 1 for "
            f"{classes.in_words(spared)}"
        )
    felt = {
        name
        for _, e in s.events("births", "survival", "hunt")
        for term, table in e.effects.items()
        for name in term.split(":")
        if any(dotted({"": table}).values())
    }
    is_limited = (
        felt & {*_CROWDING, *s.counts}
        or any(place.ceiling is not None for place in s.ranges.values())
        or any(hunt.rule in ("threshold", "target") for hunt in s.hunt.values())
        or any(births.most_breeders is not None for births in s.births.values())
    )
    if s.births and not is_limited:
        yield (
            "nothing limits this population, so it will grow or decline for ever: give a rate an "
            "effect of density, or a range a ceiling"
        )


def _reached(s: Any) -> Any:
    """The classes that some animal may come to be in."""
    classes, known = s.classes(), records.known_animals(s)
    reached = classes.numbers(s.start, "start", -1) > 0
    for key, release in s.events("release"):
        reached |= classes.numbers(release.number, key, classes.season_of(release)) > 0
    if known:
        ages = classes.class_of_age[known.columns["age"].clip(max=classes.oldest)]
        reached[ages, known.columns["sex"], known.columns["tactic"]] = True
    for _ in range(min(len(s.choice), 3) + 2):
        for births in s.births.values():
            mothers = reached.any(axis=(0, 1))
            reached[
                0, :, classes.names[births.young_tactic][1] if births.young_tactic else mothers
            ] = True
        reached = np.logical_or.accumulate(reached)
        for choice in s.choice.values():
            ends = (
                {n for ways in choice.switch.values() for n in ways}
                if choice.switch
                else choice.among or s.tactics
            )
            choosing = (reached & classes.choosers(choice)).any(axis=2, keepdims=True)
            reached |= choosing & np.isin(classes.tactics, list(ends))
    return reached


def _unreached(s: Any) -> Iterator[str]:
    classes, reached = s.classes(), _reached(s)
    start = classes.numbers(s.start, "start", -1)
    if not (start.any() or s.founders.file or s.release):
        yield "start has no animals"
    had = {name for name, cells in zip(s.tactics, reached.T, strict=True) if cells.any()}
    if lacking := [name for name in s.tactics if name not in had]:
        yield f"no animal starts in or can take the tactic {_listed(lacking)}"
    visited = {classes.ranges[place] for place in np.unique(classes.where)}
    if empty := [name for name in s.ranges if name not in visited]:
        yield f"nobody uses the range {_listed(empty)}, since no tactic goes there"
    if len(s.sexes) == 2 and s.births and start.any() and not (start[:, 1].any() or s.release):
        yield "start has no males, and without males there are no young"


def _idle_tables(s: Any) -> Iterator[str]:
    classes = s.classes()
    for key, event in s.events():
        season, own = (
            classes.season_of(event) - key.startswith("choice."),
            applies(classes, key, event),
        )
        able = np.ones(classes.shape, bool)
        if key.startswith("births."):
            able[:, 1:] = False
            able[0] &= bool((classes.class_of_age[1:] == 0).any())
        elif key == "mating" and len(s.sexes) == 2:
            able[:, 0] = False
        elif key.startswith("choice."):
            if classes.season_of(event) == birthday(s):
                able[0] = (classes.class_of_age[1:] == 0).any()
            if not (own & able).any():
                yield (
                    f"{key} has no effect, since it meets nobody: all animals have just become a "
                    "year older, and the young are not yet born"
                )
        tables = {
            n: getattr(event, n, None)
            for n in ("rate", "quota", "split", "weights", "sd", "male_share", "most_breeders")
        }
        tables |= {f"effects.{term}": table for term, table in event.effects.items()}
        idle = [
            leaf
            for name, table in tables.items()
            if isinstance(table, dict)
            for leaf, value, index in classes.leaves(table, f"{key}.{name}", season)
            if value and not (own & able)[index].any()
        ]
        if idle:
            rule = ", and only females of age 1 or more breed" * key.startswith("births.")
            yield f"{_listed(idle)} can have no effect, since the event meets no such animal{rule}"
        if (
            getattr(event, "rate", None) is not None
            and event.link != "log"
            and getattr(event, "litter", 0) != "poisson"
        ):
            certain = able & (classes.numbers(event.rate, key, season) == 1)
            for term, table in event.effects.items():
                if (stuck := certain & (classes.numbers(table, key, season) != 0)).any():
                    yield (
                        f"{key}.effects.{term} cannot act on {classes.in_words(stuck)}, since a "
                        "rate of 1 cannot take effects on the logit link: use a rate below "
                        '1, or link = "log"'
                    )
        if key == "mating" or (key.startswith("hunt.") and event.rate is None):
            for term, table in event.effects.items():
                kinds = {found.kind for n in term.split(":") if (found := variables.variable(s, n))}
                if kinds == {"weather"} and not isinstance(table, dict):
                    yield (
                        f"{key}.effects.{term} has no effect, since it is alike for all who compete"
                    )


def _wrong_units(s: Any) -> Iterator[str]:
    for key, event in s.events("births", "survival", "hunt"):
        for leaf, value in dotted({f"{key}.quota": getattr(event, "quota", None) or 0}).items():
            if 0 < value < 1:
                yield (
                    f"{leaf} is {value:g}, but a quota is a number of animals, so one is shot in "
                    f"{value:.0%} of years: use rate for a share"
                )
        for term, levels in event.at.items():
            level = max(dotted({"": levels}).values(), default=0)
            if term in _CROWDING and level > _CROWDED:
                yield (
                    f"{key}.at.{term} is {level:,g}, but density is the animals over the range's "
                    "capacity, and so is usually near 1"
                )
        for term, table in event.effects.items():
            found = variables.variable(s, term)
            if found and found.kind in ("weather", "trait") and term not in event.at:
                mean = (s.weather | s.traits)[found.of].mean or records.mean_on_record(s).get(
                    found.of, 0
                )
                shift = max(dotted({"": table}).values(), key=abs, default=0) * mean
                if abs(shift) > _SHIFTED and event.rate is not None:
                    yield (
                        f"{key}.rate is the rate when {term} is 0, and its mean of {mean:.4g} "
                        f"moves that by {shift:.3g} on the link's scale: if the rate is for "
                        f"average conditions, add at.{term} = {mean:.4g}"
                    )


def _unused(s: Any) -> Iterator[str]:
    used = variables.used(s).values()
    felt = {found.of for found in used} | set(s.mating.assortment)
    correlated = {name for key, value in s.correlations.items() if value for name in key.split(":")}
    for kind in ("weather", "counts", "traits"):
        for name in getattr(s, kind):
            if name not in felt:
                aside = ""
                if kind == "traits" and name in correlated:
                    aside = "; it changes only by drift or by its correlations"
                yield f"nothing uses {kind}.{name}, since it is in no table of effects{aside}"
    for key in s.correlations:
        for name in set(key.split(":")) & s.traits.keys():
            if not s.traits[name].genetic_variance:
                yield f'correlations."{key}" has no effect, since {name} has no genetic variance'
    for name, weather in s.weather.items():
        if weather.autocorrelation and not (weather.sd or weather.chance):
            yield f"weather.{name}.autocorrelation has no effect, since its sd is 0"
    crowded = {name for name, _ in crowded_ranges(s)}
    if names := [
        f"ranges.{n}.capacity" for n, r in s.ranges.items() if r.capacity and n not in crowded
    ]:
        yield f"{_listed(names)} can have no effect, since no rate there depends on density"
    lasting = {n for n, own in s.traits.items() if own.genetic_variance or own.permanent_variance}
    if s.homogeneous and not felt & lasting:
        yield (
            "homogeneous has no effect, since no rate depends on a trait with genetic or "
            "permanent variance"
        )
    if s.first_year is not None and not any(weather.file for weather in s.weather.values()):
        yield "first_year has no effect, since nothing is read from a file"
    births = [s.classes().season_of(event) for event in s.births.values()]
    for key, choice in s.events("choice"):
        if choice.young_follow and s.classes().season_of(choice) == min(births, default=0):
            yield (
                f"{key}.young_follow has no effect, since all animals have just become a year older"
            )
        if choice.rule == "threshold" and not choice.effects:
            yield f"{key} has no effects, so all animals have a score of 0 and choose alike"
    for key, event in s.events("removal", "release"):
        if late := [year for year in event.years or [] if year > s.years]:
            yield f"{key}.years has {late[0]}, and the run's years are 1 to {s.years}"
    if s.draws.fixed and not s.draws.file:
        yield "draws.fixed has no effect, since there is no draws.file"
    if not s.births and any(dotted(s.mating.model_dump()).values()):
        yield "mating has no effect, since there are no births"


def _traps(s: Any) -> Iterator[str]:
    """What acts just as the manual says, and yet surprises."""
    classes = s.classes()
    for key, births in s.events("births"):
        rates = births.rate if isinstance(births.rate, dict) else {}
        named = [k for k, x in dotted(rates).items() if x > _EARLY and "yearling" in k.split(".")]
        if named and classes.ages.get("yearling") == 1:
            yield (
                f"{key}.rate.{named[0]} makes females give birth on their first birthday. If it is "
                "the pregnancy rate of yearlings, give it to a class that starts at age 2"
            )
    used = s.variables()
    foresees = "advantage" in used or any(each.rule == "ideal_free" for each in s.choice.values())
    if foresees and (unforeseen := [name for name in used if name in variables.OWN]):
        yield (
            f"animals that weigh up the tactics take {_listed(unforeseen)} to be 0, so they do not "
            "foresee those effects"
        )
    counts = [name for name, survey in s.survey.items() if survey.kind == "count"]
    for key, hunt in s.events("hunt"):
        if hunt.rule == "target" and hunt.success not in (None, 1) and not hunt.assumed_success:
            yield (
                f"{key} issues a permit for each animal above its target, but only "
                f"{hunt.success:.0%} are filled, so the herd will stay above it. To issue more, "
                f"add assumed_success = {hunt.success:g}"
            )
        if hunt.rule and (every := s.survey[hunt.survey or counts[0]].every) > 1:
            yield (
                f"{key} sees a new count only every {every} years. Until the next it repeats its "
                "quota, and takes no account of what has been shot"
            )


def _one_sex(s: Any) -> Iterator[str]:
    """Mothers stand in for fathers, so there are half the parents, and each is selected twice."""
    if len(s.sexes) == 2 or not s.births or s.homogeneous:
        return
    changed = []
    if variables.follows_inbreeding(s):
        changed.append("inbreeding rises about twice as fast")
    if any(trait.genetic_variance for trait in s.traits.values()):
        changed.append(
            "genetic drift is about twice as strong, and selection that acts on females alone, "
            "as on their births, is doubled"
        )
    if changed:
        yield (
            "only females are followed, so other mothers stand in for the fathers. Beside the same "
            f"herd with both sexes, {', '.join(changed)}. Unless the species is hermaphrodite, add "
            'sexes = ["female", "male"], and count males too in the births, the start, and any '
            "capacity, ceiling or quota"
        )


def _undone_start(s: Any) -> Iterator[str]:
    """Founders' traits ignore their tactic. Their scores are taken as normal."""
    classes = s.classes()
    start = np.zeros(classes.shape)
    for _, number, index in classes.leaves(s.start or 0.0, "start", -1):
        start[index] += number / max(start[index].size, 1)
    for key, choice in s.events("choice"):
        by_tactic = (start * classes.choosers(choice)).sum(axis=(0, 1))
        is_plain = all(
            name in s.traits and isinstance(x, float) for name, x in choice.effects.items()
        )
        if (
            choice.rule != "threshold"
            or choice.who
            or not (by_tactic.any() and is_plain and choice.effects)
        ):
            continue
        mean = variance = 0.0
        for name, slope in choice.effects.items():
            trait, level = s.traits[name], choice.at.get(name, 0.0)
            mean += slope * (trait.mean - (level if isinstance(level, float) else 0))
            variance += slope**2 * (
                trait.genetic_variance + trait.permanent_variance + trait.yearly_variance
            )
        scale = math.sqrt(2 * variance) or 1e-12
        below = [0, *(math.erfc((mean - cut) / scale) / 2 for cut in choice.cuts or [0.0]), 1]
        among = choice.among or list(s.tactics)
        before = by_tactic[[classes.names[name][1] for name in among]] / by_tactic.sum()
        after = np.diff(below)
        if abs(after - before)[worst := abs(after - before).argmax()] > _UNDONE:
            yield (
                "the first choice will undo the starting shares: founders' traits ignore "
                f"their tactic, so {key} "
                f"takes {among[worst]} from {before[worst]:.0%} to about {after[worst]:.0%}. "
                "To keep "
                "the shares, move the cuts or the trait's mean"
            )
