"""Warn of what in a scenario is allowed, but cannot act or is probably not meant.

These are the warnings that span several events. Each event has its own too.
"""

import math
from collections.abc import Iterator
from statistics import NormalDist

import numpy as np

from abm.engine.arrays import Floats
from abm.models.lifecycle.events.ceiling import has_ceiling
from abm.models.lifecycle.events.choice import Choice
from abm.models.lifecycle.events.survival import Survival
from abm.models.lifecycle.schema.crowding import crowded_ranges
from abm.models.lifecycle.schema.keys import LifecycleKeys
from abm.models.lifecycle.schema.known_animals import known_animals
from abm.models.lifecycle.tables.classes import LAST_SEASON, MALE, Mask
from abm.text import first_few

_MOST_LISTED = 8
_MOST_EPOCHS = 20
"""Of more epochs than this, as in a long ramp, about ten are looked at."""
_UNFORESEEN = ("last_density", "last_young", "with_young", "orphan", "inbreeding")
_UNDONE = 0.1
"""If a tactic's share changes by more than this, the first choice is said to undo the start."""


def warnings_of(scenario: LifecycleKeys) -> list[str]:
    """List the warnings that hold in every year of the run."""
    epochs = scenario.epochs()
    if len(epochs) >= _MOST_EPOCHS:
        epochs = epochs[:: len(epochs) // 10] + epochs[-1:]
    by_epoch = [list(_in_one_epoch(epoch)) for epoch in epochs]
    lasting = [note for note in by_epoch[0] if all(note in notes for notes in by_epoch)]
    return [*lasting, *_undone_start(epochs[0])]


def _in_one_epoch(scenario: LifecycleKeys) -> Iterator[str]:
    cycle, reached = scenario.life_cycle(), _reached(scenario)
    yield from _endless_lives(scenario, reached)
    yield from _endless_growth(scenario)
    yield from _unreached(scenario, reached)
    for key, event in cycle.events.items():
        yield from event.warnings(key, cycle)
    yield from _unused_variables(scenario)
    yield from _unused_keys(scenario)
    yield from _unforeseen(scenario)
    yield from _one_sex(scenario)


def _reached(scenario: LifecycleKeys) -> Mask:
    """Mark the classes that some animal may come to be in."""
    cycle, classes = scenario.life_cycle(), scenario.classes()
    groups, numbers = classes.newcomers(scenario.start or 0.0, "start", LAST_SEASON)
    reached: Mask = np.append(numbers, 0)[groups] > 0
    if known := known_animals(scenario):
        ages = classes.class_of_age[known.columns["age"].clip(max=classes.oldest)]
        sets = classes.sets_of(known.columns)
        reached[ages, known.columns["sex"], sets, known.columns["tactic"]] = True

    while True:
        before = reached.sum()
        for key, event in cycle.events.items():
            reached |= event.leads_to(key, cycle, reached)
        reached = np.logical_or.accumulate(reached)  # Animals grow into each older class.
        if reached.sum() == before:
            return reached


def _endless_lives(scenario: LifecycleKeys, reached: Mask) -> Iterator[str]:
    """Warn of animals that nothing kills. A stated survival of 1 is meant, unless it never ends."""
    cycle, classes = scenario.life_cycle(), scenario.classes()
    stated, killed = np.zeros((2, *classes.shape), bool)
    for event in cycle.events.values():
        killed |= event.kills(cycle)
    for key, cause in cycle.events_of(Survival).items():
        stated |= cause.applies_to(key, cycle)
    spared = ~stated & ~killed
    if not scenario.max_age:
        spared[-1] = ~killed[-1]
    if (spared & reached).any():
        yield (
            "some animals never die, since no survival rate is below 1 for "
            f"{classes.in_words(spared & reached)}"
        )
    if stated.any() and (left_out := ~stated & ~spared & reached).any():
        yield (
            f"every table of survival leaves out {classes.in_words(left_out)}, so they have no "
            "natural deaths. If that is meant, give them a rate of 1"
        )


def _endless_growth(scenario: LifecycleKeys) -> Iterator[str]:
    cycle = scenario.life_cycle()
    is_limited = any(event.limits_population(cycle) for event in cycle.events.values())
    if scenario.births and not (is_limited or has_ceiling(cycle)):
        yield (
            "nothing limits this population, so it will grow or decline for ever: give a rate an "
            "effect of density, or a range a ceiling"
        )


def _unreached(scenario: LifecycleKeys, reached: Mask) -> Iterator[str]:
    classes = scenario.classes()
    start = classes.numbers(scenario.start, "start", LAST_SEASON)
    if not (start.any() or scenario.founders.file or scenario.release):
        yield "start has no animals"
    if lacking := [x for x in classes.tactics if not reached[..., classes.place_of(x)].any()]:
        yield f"no animal starts in or can take the tactic {first_few(lacking, _MOST_LISTED)}"
    for state, labels in classes.labels.items():
        if lacking := [x for x in labels if not reached[:, :, classes.sets_with(x)].any()]:
            listed = first_few(lacking, _MOST_LISTED)
            yield f"no animal starts with or can come to have the label {listed} of {state}"
    visited = {classes.ranges[place] for place in np.unique(classes.where)}
    if empty := [name for name in classes.ranges if name not in visited]:
        yield f"nobody uses the range {first_few(empty, _MOST_LISTED)}, since no tactic goes there"
    needs_males = classes.has_males and scenario.births and start.any()
    if needs_males and not (start[:, MALE].any() or scenario.release):
        yield "start has no males, and without males there are no young"


def _unused_variables(scenario: LifecycleKeys) -> Iterator[str]:
    felt = {variable.of for variable in scenario.read_variables().values()}
    felt |= scenario.mating.assortment.keys()
    pairs = [key.split(":") for key, value in scenario.correlations.items() if value]
    for kind in ("weather", "counts", "traits", "variables"):
        for name in scenario.value(kind):
            if name not in felt:
                words = (
                    f"nothing uses {kind}.{name}, since it is in no table of effects and no formula"
                )
                if kind == "traits" and any(name in pair for pair in pairs):
                    words += "; it changes only by drift or by its correlations"
                yield words
    changed = {change.of for change in scenario.change.values()}
    for name in scenario.stocks.keys() - felt - changed:
        yield f"nothing uses or changes stocks.{name}"
    traits = [trait for name, trait in scenario.traits.items() if name in felt]
    lasts = any(x.genetic_variance or x.permanent_variance for x in traits)
    if scenario.homogeneous and not (lasts or felt & scenario.loci.keys()):
        yield (
            "homogeneous has no effect, since no rate depends on a trait with genetic or "
            "permanent variance"
        )


def _unused_keys(scenario: LifecycleKeys) -> Iterator[str]:
    for key in scenario.correlations:
        for name in key.split(":"):
            if name in scenario.traits and not scenario.traits[name].genetic_variance:
                yield f'correlations."{key}" has no effect, since {name} has no genetic variance'
    for name, weather in scenario.weather.items():
        if weather.autocorrelation and not (weather.sd or weather.chance):
            yield f"weather.{name}.autocorrelation has no effect, since its sd is 0"
    crowded = {name for name, _ in crowded_ranges(scenario.life_cycle())}
    capacities = [
        f"ranges.{name}.capacity"
        for name, place in scenario.ranges.items()
        if place.capacity and name not in crowded
    ]
    if capacities:
        listed = first_few(capacities, _MOST_LISTED)
        yield f"{listed} can have no effect, since no rate there depends on density"
    if scenario.first_year is not None and not any(own.file for own in scenario.weather.values()):
        yield "first_year has no effect, since nothing is read from a file"
    if scenario.loci and (known := known_animals(scenario)) and known.kinship is not None:
        yield (
            f"the founders' alleles at {first_few(list(scenario.loci), _MOST_LISTED)} are drawn as "
            "if they were unrelated, so the pedigree in founders.file has no effect on them"
        )
    if scenario.draws.fixed and not scenario.draws.file:
        yield "draws.fixed has no effect, since there is no draws.file"


def _unforeseen(scenario: LifecycleKeys) -> Iterator[str]:
    """Warn of what the choosers' foresight, and the founders' stable structure, leave out."""
    variables = [name for name in scenario.used_variables() if name in _UNFORESEEN]
    if variables and any(choice.weighs_up_tactics() for choice in scenario.choice.values()):
        yield (
            f"animals that weigh up the tactics take {first_few(variables, _MOST_LISTED)} to be 0, "
            "so they do not foresee those effects"
        )
    events = [key for key, own in scenario.life_cycle().events.items() if not own.can_be_foreseen]
    if events and scenario.start:
        yield (
            "the founders are spread over the ages by a stable structure that leaves out "
            f"{first_few(events, _MOST_LISTED)}"
        )


def _one_sex(scenario: LifecycleKeys) -> Iterator[str]:
    """Warn that with mothers for fathers there are half the parents, each selected twice."""
    if scenario.classes().has_males or not scenario.births or scenario.homogeneous:
        return
    changed = []
    if scenario.follows_inbreeding():
        changed.append("inbreeding rises about twice as fast")
    if scenario.heritable_traits() or scenario.loci:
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


def _undone_start(scenario: LifecycleKeys) -> Iterator[str]:
    """Warn where the first choice will move many founders, whose traits ignore their tactic."""
    cycle, classes = scenario.life_cycle(), scenario.classes()
    start = np.zeros(classes.shape)
    for _, number, chosen in classes.leaves(scenario.start or 0.0, "start", LAST_SEASON):
        start[chosen] += number / max(start[chosen].size, 1)
    for key, choice in cycle.events_of(Choice).items():
        by_tactic = (start * choice.applies_to(key, cycle)).sum(axis=(0, 1, 2))
        after = _shares_by_threshold(scenario, choice)
        if after is None or not by_tactic.any():
            continue
        among = choice.tactics(classes)
        before = by_tactic[[classes.place_of(name) for name in among]] / by_tactic.sum()
        worst = int(abs(after - before).argmax())
        if abs(after[worst] - before[worst]) > _UNDONE:
            yield (
                "the first choice will undo the starting shares: founders' traits ignore their "
                f"tactic, so {key} takes {among[worst]} from {before[worst]:.0%} to about "
                f"{after[worst]:.0%}. To keep the shares, move the cuts or the trait's mean"
            )


def _shares_by_threshold(scenario: LifecycleKeys, choice: Choice) -> Floats | None:
    """Give the founders' shares of each tactic, if all choose by a plain sum of their traits."""
    effects = choice.effects.items()
    is_plain = all(name in scenario.traits and isinstance(x, float) for name, x in effects)
    if choice.rule != "threshold" or choice.who or not (effects and is_plain):
        return None
    mean = variance = 0.0
    for name, slope in effects:
        trait, level = scenario.traits[name], choice.at.get(name, 0.0)
        mean += slope * (trait.mean - (level if isinstance(level, float) else 0))
        variance += slope**2 * trait.variance()
    scores = NormalDist(mean, math.sqrt(variance) or 1e-12)
    return np.diff([0, *map(scores.cdf, choice.thresholds()), 1])
