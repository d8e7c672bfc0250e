"""Give the growth rate, stable structure and elasticities of a population on empty ranges."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from analytic.theory.grid import Array
from analytic.theory.lifecycle.course import Course
from analytic.theory.lifecycle.flows import (
    Flow,
    Step,
    backward,
    forward,
    in_the_long_run,
    may_leave_young,
    reachable,
)
from analytic.theory.lifecycle.formulas import formulas_of, functions_in
from analytic.theory.lifecycle.founders import by_tactic
from analytic.theory.lifecycle.life import CHANGING_TACTICS, Life
from analytic.theory.lifecycle.now import Now
from analytic.theory.lifecycle.rates import Regression
from analytic.theory.lifecycle.reading import FEW
from analytic.theory.lifecycle.settling import settled
from analytic.theory.lifecycle.states import Mask, Settings, variables_of

_MOST_DENSE, _MOST_YEARS, _MOST_RATES, _MOST_TACTICS = 700, 4000, 400, 30
_NUDGE, _MOST_SHIFTING_YEARS = 1e-6, 200


class _Growing(NamedTuple):
    """This population on empty ranges has reached its stable structure."""

    rate: float
    now: Now
    worth: Array
    """These are its reproductive values, by row and node."""
    shares: dict[str, float]
    """This is its census, as shares of the whole."""


def on_empty_ranges(course: Course, epoch: int) -> dict[str, Any]:
    """Describe growth in average weather and without quotas. The `course` must not be evolving."""
    states, growing = course.states, _growing(course, epoch)
    names = [*states.classes, *states.tactics]
    if len(states.sexes) == 2:
        names += states.sexes
    names += [label for labels in states.labels.values() for label in labels]
    return {
        "growth_rate": growing.rate,
        "growth_by_tactic": _by_tactic(course, epoch),
        "stable_structure": {name: round(growing.shares[name], 12) for name in names},
        "reproductive_values": _reproductive_values(course, growing),
        "generation_time": _generation_time(course, epoch, growing.now, growing.worth),
        "elasticities": _elasticities(course, epoch, growing) if growing.rate > 0 else {},
    }


def _by_tactic(course: Course, epoch: int) -> dict[str, float]:
    """Give the growth of females that keep to each tactic, where a line of them can."""
    life, tactics = course.life(epoch), course.states.tactics
    if any("young_tactic" in births for births in life.settings["births"].values()):
        return {}
    are_alike = course.nodes.size == 1 and course.states.size == life.plain.states.size
    if are_alike and not _has_to_settle(life.settings):
        growth, _ = by_tactic(life.settings, course.usual)
        return dict(zip(tactics, growth.tolist(), strict=True))
    if len(tactics) > _MOST_TACTICS:
        return {}
    # Animals differ in traits or memories, so the growth of a typical one would be wrong.
    settings: dict[str, Any] = {**life.settings} | {kind: {} for kind in CHANGING_TACTICS}
    found = {}
    for tactic, name in enumerate(tactics):
        if (
            not course.states.labels
        ):  # Otherwise the founders may bring something, such as a disease.
            settings |= {"known": None, "start": {name: 1.0}}
        alone = Course([settings], course.usual, evolving=False, detail=course.states.detail)
        found[name] = _growing(alone, 0, tactic).rate
    return found


def _has_to_settle(settings: Settings) -> bool:
    """Say whether a year's rates depend on states or stocks that earlier years have made."""
    return bool(settings["states"] or settings["stocks"] or formulas_of(settings))


def _growing(course: Course, epoch: int, tactic: int | None = None) -> _Growing:
    """Find the growth of the founders' line, or of one in which they all have this tactic."""
    states, life, now = course.states, course.life(epoch), course.start()
    if not now.numbers.any():
        for _, rows in states.newcomers(1.0, life.places[-1]):
            life.transferring.admit(now, -1, rows.astype(float))
    if tactic is not None:
        now.numbers = Flow(matrices=[states.move(tactic=tactic)]).forward(now.numbers)
    now.has_quotas = False
    attempts = 60  # Choices and ratios depend on the structure, even among few animals.
    if _has_to_settle(life.settings):
        now, attempts = settled(course, epoch, now), 1
    first = now.numbers / now.numbers.sum()
    stable, rate = first, np.nan
    for attempt in range(attempts):
        if now.past:
            later = course.pass_year(now.branch(FEW * stable), epoch)
            now.past = course.pass_year(later, epoch).past
        year = course.pass_year(now.branch(FEW * stable), epoch).steps
        found, worth = _dominant(year, first)
        rate, old = float(forward(year, found).sum()), rate
        stable = found if attempt < 4 else (stable + found) / 2
        if abs(rate - old) < 1e-11:
            break
    shares = course.census(now.branch(found), epoch)
    can_breed = may_leave_young(year, np.broadcast_to((states.age == 0)[:, None], worth.shape))
    if can_breed.any() and (found[:, 0] * can_breed).sum() < 1e-9:
        # Males or the old outlast the breeders, but it is the breeders' decline that matters.
        others, only = found * ~can_breed[:, None], [Step.of(Flow(can_breed))]
        if not (first := first * can_breed[:, None]).any():
            first = can_breed[:, None] * course.nodes.founders(life.settings)
        for _ in range(8):
            year = course.pass_year(now.branch(FEW * (stable + others)), epoch).steps
            stable, worth = _dominant(only + year + only, first)
        rate, found = float(forward(year + only, stable).sum()), stable + others
    return _Growing(rate, now.branch(FEW * found), worth, shares)


def _reproductive_values(course: Course, growing: _Growing) -> dict[str, float]:
    """Give a female's value in each age class and tactic, beside the youngest that has any."""
    states = course.states
    females = growing.now.numbers[:, 0] / FEW * (states.sex == 0)[:, None]
    axes = [(states.classes, states.age_class)]
    if len(states.tactics) > 1:
        axes.append((states.tactics, states.tactic))
    values = {}
    for names, codes in axes:
        sums = np.bincount(codes, (females * growing.worth).sum(axis=1))
        shares = np.bincount(codes, females.sum(axis=1))
        for name, summed, share in zip(names, sums, shares, strict=True):
            if share > 1e-12:
                values[name] = float(summed / share)
    unit = next((value for value in values.values() if value > 0), 1.0)
    return {name: value / unit for name, value in values.items()}


def _dominant(year: list[Step], start: Array) -> tuple[Array, Array]:
    """Give the structure that the start tends to, and each animal's worth in the long run."""
    rows, _, nodes = start.shape
    if start.size <= _MOST_DENSE:
        basis = np.eye(start.size).reshape(rows, nodes, -1).transpose(0, 2, 1)
        matrix = forward(year, basis).transpose(0, 2, 1).reshape(start.size, -1)
        reached = reachable(matrix, start.ravel() > 0)
        limit = in_the_long_run(matrix * reached * reached[:, None]) * reached
        stable = (limit @ start.ravel()).reshape(start.shape)
        worth = limit.sum(axis=0).reshape(rows, nodes)
        return stable / stable.sum(), worth / worth.max()
    stable, worth = start, np.ones((rows, nodes))
    for _ in range(_MOST_YEARS):
        later, reached = forward(year, stable), stable[:, 0] > 0
        earlier, old = backward(year, worth) * reached, (stable, worth)
        if not (later.any() and earlier.any()):
            break
        stable = stable / 4 + 0.75 * later / later.sum()
        worth = worth / 4 + 0.75 * earlier / (earlier * stable[:, 0]).sum()
        if abs(stable - old[0]).sum() + (abs(worth - old[1]) * stable[:, 0]).sum() < 1e-9:
            break
    return stable, worth


def _elasticities(course: Course, epoch: int, growing: _Growing) -> dict[str, float]:
    """Give one for each number in a table of rates. With very many, give one for each table."""
    life = course.life(epoch)
    by_life = _rates_by_key(life), _rates_by_key(life.plain)  # What choosers foresee changes too.
    years = _MOST_SHIFTING_YEARS if _depends_on_structure(life.settings) else 1
    unchanged = _yearly_growth(course, epoch, growing)
    steady = 2e-4 if course.states.numeric else 1e-5
    usual: list[float] = []
    found = {}
    for leaf in by_life[0]:
        changed, values = _yearly_growth(course, epoch, growing), []
        for year in range(years):
            if year == len(usual):
                usual.append(next(unchanged))
            for rates, rows in (leaves[leaf] for leaves in by_life):
                rates.nudge = 1 - _NUDGE * rows
            values.append((1 - next(changed) / usual[year]) / _NUDGE if usual[year] else 0.0)
            for rates, _ in (leaves[leaf] for leaves in by_life):
                rates.nudge = None
            if year > 5 and np.ptp(values[-6:]) < steady:
                break
        found[leaf] = round(values[-1], 6) + 0.0
    return found


def _rates_by_key(life: Life) -> dict[str, tuple[Regression, Mask]]:
    """Give each number of the tables of rates, or else each table, with the rows that it is for."""
    leaves, tables = {}, {}
    for key, rates in life.rates.items():
        kind, name = key.split(".")
        if (table := life.settings[kind][name].get("rate")) is not None:
            tables[f"{key}.rate"] = rates, np.ones(life.states.size, bool)
            for leaf, _, rows in life.states.leaves(table, rates.places, f"{key}.rate"):
                leaves[leaf] = rates, rows
    return tables if len(leaves) > _MOST_RATES else leaves


def _yearly_growth(course: Course, epoch: int, growing: _Growing) -> Iterator[float]:
    """Give the growth in reproductive value of one year after another, as the structure shifts."""
    now = growing.now
    while True:
        later = course.pass_year(now, epoch)
        before, after = (float((x.numbers[:, 0] * growing.worth).sum()) for x in (now, later))
        yield after / before if before else 0.0
        # Some of the old structure is kept, or a fixed lifespan would cycle.
        mixed = now.numbers / 4 + 0.75 * later.numbers * (before / after if after else 0)
        now = later.branch(mixed * FEW / mixed.sum())


def _depends_on_structure(settings: Settings) -> bool:
    """Say whether rates depend on the shares of the classes, so that one year cannot tell all."""
    has_ratios = any("per" in count for count in settings["counts"].values())
    has_ratios |= "mean" in functions_in(formulas_of(settings), settings["variables"])
    return (
        has_ratios or "most_mates" in settings["mating"] or "advantage" in variables_of([settings])
    )


def _generation_time(course: Course, epoch: int, now: Now, worth: Array) -> float | None:
    """Give the mean age of mothers, as one over the elasticity to the number of young."""
    life = course.life(epoch)
    births = dict(life.breeding.births)
    before = (course.pass_year(now, epoch).numbers[:, 0] * worth).sum()
    life.breeding.births |= {n: b._replace(young=b.young * (1 - _NUDGE)) for n, b in births.items()}
    after = (course.pass_year(now, epoch).numbers[:, 0] * worth).sum()
    life.breeding.births |= births
    share = (1 - after / before) / _NUDGE if before else 0
    return round(float(1 / share), 5) if share > 1e-6 else None
