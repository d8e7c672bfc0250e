"""Say what in a run's census would surprise its reader, and why it may have happened."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from abm.models.core.theory import Curves
from abm.models.lifecycle.compiling.columns import Topic
from abm.models.lifecycle.events.choice import (
    choices_of_migration,
    choosers_column,
    migrants_column,
)
from abm.models.lifecycle.events.rate_event import has_yearly_variation
from abm.models.lifecycle.parameters import LifecycleScenario
from abm.models.lifecycle.schema.known_animals import known_animals
from abm.scenario.checking import dotted
from abm.text import first_few, in_a_row, percent

Column = Callable[[str], Any]
"""This gives a census column by its name, with a row for each replicate."""
_FAR, _ERRORS, _FEW = 0.1, 2.5, 3
"""A gap is far if it is over this share of the larger number, so many standard errors, and so many
animals. For a tactic it must also be half that share of the whole."""
_SMALL = 200
"""Chance matters in a group of fewer animals than this."""
_NEARLY_ALL, _PEAK, _MOST_COURSES = 0.995, 0.15, 5
_FAR_APART = 0.05
"""Two shares of migrants that differ by more than this need a word."""


def barren(scenario: LifecycleScenario, column: Column) -> Iterator[str]:
    """Say so where most founders are too old to breed, or no young were ever born."""
    classes, founders = scenario.classes(), column("total")[0, 0]
    cycle, events = scenario.life_cycle(), scenario.at(0).births.values()
    rates = [births.rough_rates(cycle) for births in events]
    fertile = np.flatnonzero(sum(rate[:, 0].sum(axis=(1, 2)) for rate in rates))
    if not (founders and fertile.size):
        return
    old = sum(column(name)[0, 0] for name in list(classes.ages)[fertile[-1] + 1 :]) / founders
    if old > 0.75:
        yield (
            f"{old:.0%} of the founders are past breeding age. That is the stable structure "
            "when breeders decline faster than the old die; to avoid it, give start by class."
        )
    elif not column("born").any():
        words = "No young were born in any year."
        if len(scenario.sexes) == 2:
            words += (
                " A father must be of age 1 or more at the rut, unless mating.weights says "
                "otherwise."
            )
        yield words


def all_young(scenario: LifecycleScenario, column: Column) -> Iterator[str]:
    """Say so where formulas have left the founders with no stable structure to be spread by."""
    youngest, *older = scenario.classes().ages
    named = {name for key in dotted({"start": scenario.start}) for name in key.split(".")}
    is_spread = scenario.start and older and scenario.births and not named & scenario.ages.keys()
    has_formulas = (
        scenario.states
        or scenario.stocks
        or any(event.formulas() for event in scenario.life_cycle().events.values())
    )
    founders = column("total")[0, 0]
    if is_spread and has_formulas and column(youngest)[0, 0] > _NEARLY_ALL * founders:
        yield (
            f"Nearly all the founders are in the class {youngest}. They are spread over the ages "
            "as if the ranges were empty and each state and stock stayed at its start, and the "
            "formulas then let hardly any grow older or breed. To avoid that, give start by class."
        )


def fade_outs(scenario: LifecycleScenario, column: Column) -> Iterator[str]:
    """Count the living replicates that have lost a label, such as that of an infection."""
    is_alive = column("total")[:, -1] > 0
    for state, labels in scenario.classes().labels.items():
        lost = {
            x: (is_alive & column(x).any(axis=1) & (column(x)[:, -1] == 0)).sum() for x in labels
        }
        if listed := [f"{label} in {count:,}" for label, count in lost.items() if count]:
            yield (
                f"Of the {is_alive.sum():,} replicates that are alive at the end, some have lost a "
                f"label of {state} that they once had: {first_few(listed, 6)}."
            )


def courses_of_states(scenario: LifecycleScenario, census: pd.DataFrame) -> list[str]:
    """Say where the states, the stocks and the alleles begin and end, and any peak between."""
    alive = census[census["total"] > 0]
    courses: dict[str, tuple[pd.Series, Callable[[float], str]]] = {}
    for name, state in scenario.states.items():
        for label in (state.labels or [])[1:]:
            courses[f"The share that is {label}"] = alive[label] / alive["total"], percent
        if not state.labels:
            courses[f"The mean of {name}"] = alive[f"{name}_mean"], _three_figures
    for name in scenario.stocks:
        levels = alive[[f"{name}_{place}" for place in scenario.ranges]].sum(axis=1)
        courses[f"The stock {name}, summed over the ranges,"] = levels, _three_figures
    for name in scenario.loci:
        courses[f"The frequency of {name}"] = alive[f"{name}_frequency"], _three_figures

    sentences = []
    calendar = scenario.calendar()
    for subject, (values, shown) in list(courses.items())[:_MOST_COURSES]:
        means = values.groupby(alive["year"]).mean()
        years = [means.index[0], means.index[-1]] if len(means) else []
        if years and means.max() > means[years].max() + _PEAK * abs(means[years].max()):
            years.insert(1, means.idxmax())
        if len(set(years)) > 1:
            levels_said = [f"{shown(means[year])} in {calendar.year(year)}" for year in years]
            sentences.append(f"{subject} is {in_a_row(levels_said)}.")
    return sentences


def _three_figures(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.12g}"


def undecided(scenario: LifecycleScenario, last_year: pd.DataFrame) -> Iterator[str]:
    """Say so where the migrant share at the census is not the share that chose to migrate."""
    migrants = np.array(scenario.classes().tactics)[scenario.classes().moves].tolist()
    for name in choices_of_migration(scenario.life_cycle()):
        choosers, alive = last_year[choosers_column(name)].sum(), last_year["total"].sum()
        if not (choosers and alive):
            continue
        chose = last_year[migrants_column(name)].sum() / choosers
        counted = last_year[migrants].to_numpy().sum() / alive
        if abs(chose - counted) > _FAR_APART:
            yield (
                f"In the last year, {percent(chose)} of the animals that made the choice {name} "
                f"chose to migrate. The migrant share is {percent(counted)}, because it is of all "
                "those alive at the census. That includes any that do not make this choice, and "
                "young that still have the tactic that they were born to, and leaves out those "
                "that have died since the choice."
            )


def strays(scenario: LifecycleScenario, column: Column, curves: Curves, followed: int) -> list[str]:
    """Compare the last fifth of the run. The theory has `followed` so many replicates' weather."""
    late = slice(scenario.years - scenario.years // 5, None)
    whole = max(column("total")[:, late].mean(), curves["total"][late].mean())
    for name in ("total", *scenario.tactics):
        values, expected = column(name)[:, late].mean(axis=1), curves[name][late].mean()
        error = 2 * max(expected, 0) ** 0.5  # One replicate cannot show its own chance.
        if values.size > 1:
            others = values.size / followed - 1  # Their weather is no part of the theory's mean.
            error = values.std(ddof=1) * (max(others, 0) + 1) ** 0.5 / values.size**0.5
            error *= max(special.stdtrit(values.size - 1, 0.99) / _ERRORS, 1)
        least = _FAR * max(values.mean(), expected, whole / 2), _ERRORS * error, _FEW
        if abs(values.mean() - expected) > max(least):
            what = "number" if name == "total" else f"number with the tactic {name}"
            reasons = list(_reasons(scenario, column, curves, name)) or [
                "No usual cause applies, so check the scenario with `partmig validate`."
            ]
            return [
                f"The simulation strays far from the theory: late in the run the mean {what} is "
                f"{values.mean():,.0f}, where the theory has {expected:,.0f}. {' '.join(reasons)}"
            ]
    return []


def _reasons(
    scenario: LifecycleScenario, column: Column, curves: Curves, name: str
) -> Iterator[str]:
    known = known_animals(scenario)
    numbers = [*scenario.life_cycle().variables.numeric_states, *scenario.loci]
    if known and (unread := [name for name in numbers if name in known.columns]):
        yield f"The founders have {unread[0]} from their file, and the theory does not read it."
    if any(fade_outs(scenario, column)):
        yield "By chance some replicates lose a label, as when an infection fades out."
    if (share := _without_males(scenario, column)) > 0.02:
        yield (
            f"About {percent(share)} of the time a female has no male on her range at the rut, "
            "and so no young, whereas the theory's infinite population always has some."
        )
    if (lost := np.mean(column(name)[:, -1] == 0)) > 0.05 and curves[name][-1] > 1:
        what = "die out" if name == "total" else "lose that tactic"
        yield f"By chance {percent(lost)} of the replicates {what}, which the theory cannot."
    elif curves[name][1:].min(initial=np.inf) < _SMALL:
        yield "In so small a group chance has lasting effects, which the theory leaves out."
    if (
        "inbreeding" in scenario.used_variables()
        and (level := column("mean_inbreeding").mean(0).max()) > 0.005
    ):
        yield f"Mean inbreeding reaches {level:.2f}, and the theory leaves its effects out."
    if set(scenario.heritable_traits()) & set(scenario.used_variables()):
        yield "Genetic drift changes the traits, and the theory only approximates their evolution."
    if scenario.has_unknowns():
        yield "Each replicate draws its own unknown values, and the theory uses the stated ones."
    if has_yearly_variation(scenario.life_cycle()) or any(
        hunt.success_sd for hunt in scenario.hunt.values()
    ):
        yield "Some rates vary between years, and the theory uses their means."
    if scenario.outputs().names(Topic.RULE_QUOTAS):
        yield "The control rules act on surveys with errors, which the theory leaves out."
    elif scenario.removal or scenario.outputs().names(Topic.PERMITS):
        yield "A fixed quota drives down any replicate that chance has made small."


def _without_males(scenario: LifecycleScenario, column: Column) -> float:
    """Estimate the share of females' years with no male at the rut, from the census.

    The census has no sexes by tactic, so each male is taken to be on a range by its share of all.
    """
    if len(scenario.sexes) == 1 or not scenario.births:
        return 0.0
    classes, total = scenario.classes(), np.maximum(column("total"), 1)
    grown = list(classes.ages)[1:] if 1 in classes.ages.values() else list(classes.ages)
    males, females = (sum(column(f"{sex}_{age}") for age in grown) for sex in ("male", "female"))
    places = classes.where[scenario.mating.ruts(scenario.life_cycle())[0]]
    lacking = np.zeros(total.shape)
    for place in np.unique(places):
        there = sum(
            column(t) for t, own in zip(scenario.tactics, places, strict=True) if own == place
        )
        lacking += there / total * (1 - there / total) ** males
    has_females = np.asarray(females) > 0
    return float(lacking[has_females].mean()) if has_females.any() else 0.0
